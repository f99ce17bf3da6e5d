"""Conservation, and what must hold for any parameters."""

import numpy as np
import pytest
from cell.cells import FARADAY, GAS_CONSTANT, impedance, reference_case, solve, worst
from scipy.integrate import simpson

import pemfc_framework as pf

HERTZ = np.geomspace(1e4, 0.1, 11)
MOLAR_FLUX = "mol/(cm^2*s)"


@pytest.fixture(scope="module", params=["published", "equal_flux", "net_flux"])
def wet(request):
    """Its segments are so short that the mean of a product is the product of the means."""
    return solve(reference_case(f"wet_{request.param}").replace({"channel.segments": 400}), refine=2)


def local_current(state):
    return state.along_channel()["current_density"].m_as("A/cm^2")


def test_charge(wet):
    ccl = wet.profile("ccl", 201)
    tafel = 1e-3 * ccl["oxygen"].m_as("mol/cm^3") / 7e-6 * np.exp(ccl["overpotential"].m_as("V") / 0.045)
    assert worst(simpson(tafel, x=ccl["x"].m_as("cm")), local_current(wet)) < 1e-6
    assert local_current(wet).mean() == pytest.approx(0.8, rel=1e-9)


def test_oxygen(wet):
    oxygen = wet.profile("gdl")["oxygen"].m_as("mol/cm^3")
    assert worst(0.03 * (oxygen[:, -1] - oxygen[:, 0]) / 0.0235, local_current(wet) / (4 * FARADAY)) < 1e-6

    remaining = (wet.along_channel()["channel.oxygen"] / wet.operation.inlet_oxygen).m_as("")
    used = (np.cumsum(local_current(wet)) - local_current(wet) / 2) / local_current(wet).sum()
    assert worst(remaining, 1 - used / 2) < 1e-6


def test_water(wet):
    current, ccl = local_current(wet), wet.profile("ccl")
    through_membrane = wet.profile("membrane")["water_content_flux"].m_as(MOLAR_FLUX)
    drained = -6e-15 / (18 * 3.55e-4) * ccl["pressure_gradient"][:, -1].m_as("Pa/cm")
    assert worst(through_membrane, 0.2 * current[:, None] / FARADAY) < 1e-6
    assert worst(drained, (0.2 + 0.5) * current / FARADAY) < 1e-6


@pytest.mark.parametrize(
    "changes", [{}, {"cell.ohmic": "distributed"}, {"cell.water_coupling": "sorption"}], ids=str
)
def test_static_resistance_is_the_polarisation_slope_at_fixed_flow(changes):
    flow = {"operation.minimum_flow_current": "1 A/cm^2", "operation.stoichiometry": 1.6}
    case = reference_case("wet_net_flux").replace(flow | changes)
    currents = ["0.799 A/cm^2", "0.801 A/cm^2"]
    curve = case.cell.polarisation(case.operation, currents, open_circuit_voltage="1.2 V")
    slope = -np.diff(curve.voltage.m_as("V")) / 0.002
    assert worst(impedance(case, [0, 1e-6]), slope) < 1e-4


def test_polarisation_curve_passes_through_the_reference_state():
    case = reference_case("base")
    curve = case.cell.polarisation(case.operation, ["6 kA/m^2", "0.1 A/cm^2"], open_circuit_voltage="1200 mV")
    assert curve.current_density.m_as("A/cm^2") == pytest.approx([0.1, 0.6])
    assert curve.ir_corrected[1].m_as("V") == pytest.approx(1.2 - 0.616996, abs=2e-4)
    assert (curve.ir_corrected - curve.voltage).m_as("V") == pytest.approx([0.005, 0.03])


@pytest.mark.parametrize("area", [1, 300])
def test_series_elements_add_exactly_their_values(area):
    bare = pf.Case().replace({"cell.hf_resistance": "0 ohm*cm^2", "cell.cable_inductance": "0 H"})
    added = {"cell.hf_resistance": "70 mΩ·cm²", "cell.cable_inductance": "5 nH", "cell.area": f"{area} cm2"}
    shift = impedance(bare.replace(added), HERTZ) - impedance(bare, HERTZ)
    assert shift == pytest.approx(0.07 + 2j * np.pi * HERTZ * 5e-9 * area, abs=1e-13)


def test_segments_in_parallel_make_the_cell():
    found = pf.standard_cell().impedance(pf.Operation(), HERTZ)
    parallel = 1 / (1 / found.segments.m_as("ohm*cm^2")).mean(axis=0)
    assert worst(parallel + 0.05 + 2j * np.pi * HERTZ * 25e-8, found.impedance.m_as("ohm*cm^2")) < 1e-12


def test_a_stack_has_the_impedance_of_one_cell():
    assert worst(impedance(pf.Case().replace({"cell.cells": 40}), HERTZ), impedance(pf.Case(), HERTZ)) < 1e-12


@pytest.mark.parametrize(("current", "stoichiometry"), [(0.1, 4), (0.2, 2), (0.4, 2)])
def test_minimum_flow(current, stoichiometry):
    case = pf.Case().replace({"operation.current_density": f"{current} A/cm^2"})
    limited = case.replace({"operation.minimum_flow_current": "200 mA/cm^2"})
    stated = case.replace({"operation.stoichiometry": stoichiometry})
    assert worst(impedance(limited, HERTZ), impedance(stated, HERTZ)) < 1e-7


def test_in_the_papers_form_oxygen_acts_as_air_at_the_same_partial_pressure():
    dry = pf.Case().replace({"operation.cathode_humidity": 0, "operation.current_density": "0.2 A/cm^2"})
    air = dry.replace({"operation.pressure": "5 bar"})
    oxygen = dry.replace({"operation.pressure": "1.05 bar", "operation.oxygen_fraction": "100 %"})
    oxygen = oxygen.replace({"operation.gas_transport": "dilute"})
    assert oxygen.operation.inlet_oxygen.m_as("mol/m^3") == pytest.approx(1.05e5 / (GAS_CONSTANT * 353.15))
    assert worst(impedance(oxygen, HERTZ), impedance(air, HERTZ)) < 1e-5


@pytest.mark.parametrize(
    ("celsius", "pascal", "density", "millipascal_seconds"),
    [(25, 3169.9, 997.00, 0.8900), (60, 19946, 983.16, 0.4660), (80, 47414, 971.77, 0.3540)],
)
def test_water_properties_match_the_steam_tables(celsius, pascal, density, millipascal_seconds):
    operation = pf.Operation(temperature=f"{celsius} degC")
    oxygen = 0.21 * (1.5e5 - pascal) / (GAS_CONSTANT * (273.15 + celsius))
    assert operation.saturation_pressure.m_as("Pa") == pytest.approx(pascal, rel=1e-4)
    assert operation.water_molar_volume.m_as("cm^3/mol") == pytest.approx(18015.27 / density, rel=1e-4)
    assert operation.water_viscosity.m_as("mPa*s") == pytest.approx(millipascal_seconds, rel=0.011)
    assert operation.inlet_oxygen.m_as("mol/m^3") == pytest.approx(oxygen, rel=1e-4)

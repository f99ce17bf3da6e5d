"""The effect `pores`, alone and with the others, against closed forms and an independent simulation."""

import json

import numpy as np
import pytest
from cell.cells import FARADAY, GAS_CONSTANT, NO_CHANNEL, impedance, solve, worst
from effects.test_effects import BLOCKING, CAPACITANCE, CURRENT, EVEN, HERTZ, PROTON_RESISTANCE, SLOPE, S
from scipy.optimize import brentq

import pemfc_framework as pf

RESISTANCE, PHI, PSI = 0.08, 0.3, 0.15
THERMAL_VOLTAGE = GAS_CONSTANT * 353.15 / FARADAY


def pores(*others, resistance=RESISTANCE, phi=PHI, psi=PSI):
    values = {"resistance": f"{resistance} ohm*cm^2", "outer_capacitance": phi, "outer_reaction": psi}
    return {"cell.effects": ["pores", *others], "cell.pores": values}


def two_sites(outer, inner, charging):
    """The admittance of the surface, from that of the whole reaction at each site."""
    return PSI * outer + PHI * charging + 1 / (RESISTANCE + 1 / ((1 - PSI) * inner + (1 - PHI) * charging))


def rates(overpotential_of):
    """The current that all the catalyst would carry at each site."""

    def outer(inner):
        return (CURRENT - (1 - PSI) * inner) / PSI

    def mismatch(inner):
        return overpotential_of(outer(inner)) - overpotential_of(inner) - RESISTANCE * (1 - PSI) * inner

    inner = brentq(mismatch, 0.3, CURRENT)
    return outer(inner), inner


@pytest.mark.parametrize("exponent", [1, 0.85])
def test_a_blocking_layer_is_a_line_of_two_capacitances_that_both_disperse(exponent):
    surface = two_sites(0, 0, 600 * CAPACITANCE * (S / 600) ** exponent)
    root = np.sqrt(PROTON_RESISTANCE * surface)
    found = impedance(BLOCKING | pores("dispersion") | {"cell.dispersion.exponent": exponent}, HERTZ)
    assert worst(found, PROTON_RESISTANCE / (root * np.tanh(root))) < 1e-4


def test_each_site_has_its_own_tafel_rate():
    outer, inner = rates(lambda rate: SLOPE * np.log(rate))
    expected = 1 / two_sites(outer / SLOPE, inner / SLOPE, S * CAPACITANCE)
    assert worst(impedance(EVEN | pores(), HERTZ[8:]), expected[8:]) < 1e-4
    added = solve(EVEN | pores()).voltage_loss - solve(EVEN).voltage_loss
    assert added.m_as("V") == pytest.approx(SLOPE * np.log(outer / CURRENT), rel=1e-4)


def test_each_site_has_its_own_oxide():
    gain = 0.3 / THERMAL_VOLTAGE
    outer, inner = rates(lambda rate: np.log(rate) / (1 / SLOPE + gain))
    steepness = 1 / SLOPE + gain / (1 + 0.1 * S)
    expected = 1 / two_sites(outer * steepness, inner * steepness, S * CAPACITANCE)
    assert worst(impedance(EVEN | pores("oxide") | {"cell.oxide.gain": 0.3}, HERTZ[8:]), expected[8:]) < 1e-4


def test_each_site_has_its_own_film():
    limit = 4 * FARADAY * pf.Operation().inlet_oxygen.magnitude / 100 * 1e-4
    both = rates(lambda rate: SLOPE * np.log(rate / (1 - rate / limit)))
    expected = 1 / two_sites(*(rate * (1 - rate / limit) / SLOPE for rate in both), S * CAPACITANCE)
    found = impedance(EVEN | pores("film") | {"cell.film.resistance": "100 s/m"}, HERTZ[8:])
    assert worst(found, expected[8:]) < 1e-4


@pytest.mark.parametrize("limit", [{"resistance": 1e-8}, {"phi": 1, "psi": 1}])
def test_it_leaves_no_trace_in_its_limits_whatever_else_is_there(limit):
    others = ["hydration", "oxide", "dispersion", "graded", "film"]
    assert worst(impedance(pores(*others, **limit), HERTZ), impedance({"cell.effects": others}, HERTZ)) < 1e-4


def test_the_whole_reaction_uses_oxygen_and_makes_water():
    profile = solve(NO_CHANNEL | pores("oxide", "film")).profile("ccl")
    oxygen, water = (
        profile[f"{name}_flux"].m_as("mol/(cm^2*s)")[0] for name in ("oxygen", "liquid_pressure")
    )
    assert -oxygen[-1] == pytest.approx(CURRENT / (4 * FARADAY), rel=1e-6)
    assert water[-1] - water[0] == pytest.approx(CURRENT / (2 * FARADAY), rel=1e-6)


def test_the_quantities_keep_their_meaning():
    quantities = solve({"ccl.retention": "constant"} | pores("oxide", "dispersion")).quantities
    assert quantities["ccl.area_capacitance"].m_as("F/cm^2") == pytest.approx(CAPACITANCE)
    assert quantities["ccl.proton_resistance"].m_as("ohm*cm^2") == pytest.approx(PROTON_RESISTANCE)
    assert quantities["ccl.tafel_slope"].magnitude == pytest.approx(1e3 * SLOPE * np.log(10))


def test_its_loss_is_a_share_of_its_own():
    outer, _ = rates(lambda rate: SLOPE * np.log(rate))
    quantities = solve(EVEN | pores()).quantities
    assert quantities["loss.pores"].m_as("V") == pytest.approx(SLOPE * np.log(outer / CURRENT), rel=1e-3)
    assert quantities["resistance.kinetic"].m_as("ohm*cm^2") == pytest.approx(SLOPE / CURRENT, rel=1e-3)


def test_an_offset_of_an_unknown_that_the_layer_lacks_is_refused():
    with pytest.raises(pf.ModelError, match="Pores shifts 'overpotential', which its layer lacks"):
        pf.standard_cell().replace({"cell.effects": "pores", "cell.pores.layer": "gdl"})


def known_case(entry):
    """The cell of an entry of truth.json, but for its cable's inductance, which that does not give."""
    truth, more, current = entry["truth"], entry["more"], entry["current_density"]
    slope, boost = truth["ccl.tafel_slope"] / 1e3 / np.log(10), 1
    effects = {}
    if "Ra" in more:
        effects["anode"] = pf.effects.Anode(resistance=f"{more['Ra']} ohm*cm^2", frequency=f"{more['fa']} Hz")
    if "disp" in more:
        effects["dispersion"] = pf.effects.Dispersion(exponent=1 - more["disp"])
    if "kh" in more:
        gain = more["kh"] * (current + 0.2) / current
        effects["hydration"] = pf.effects.Hydration(gain=gain, time=f"{more['th']} s")
        boost = (1 + current / 0.2) ** gain
    if "kox" in more:
        effects["oxide"] = pf.effects.Oxide(
            gain=more["kox"] / (1 - more["kox"]) * THERMAL_VOLTAGE / slope, time=f"{more['tox']} s"
        )
    effects["pores"] = pf.effects.Pores(
        resistance=f"{more['ri'] * boost} ohm*cm^2", outer_capacitance=more["phi"], outer_reaction=more["psi"]
    )
    return pf.Case().replace(
        NO_CHANNEL
        | {f"cell.{name}": part for name, part in effects.items()}
        | {
            "operation": {"current_density": f"{current} A/cm^2", "pressure": "2 bar"},
            "operation.cathode_humidity": entry["humidity"],
            "cell": {"hf_resistance": f"{truth['cell.hf_resistance']} ohm*cm^2", "cable_inductance": "0 H"},
            "ccl.retention": "constant",
            "ccl.kinetics.slope": f"{slope} V",
            "ccl.capacitance": f"{truth['ccl.area_capacitance']} F/cm^3",
            "ccl.conductivity.coefficient": f"{1e-3 / truth['ccl.proton_resistance'] / 0.38 / boost} S/cm",
            "ccl.diffusivity.dry": f"{1e-5 / truth['ccl.oxygen_resistance'] / 0.62**3} m^2/s",
            "gdl.diffusivity": f"{235e-6 / truth['gdl.oxygen_resistance']} m^2/s",
        }
    )


@pytest.mark.parametrize("cell", ["03", "04", "08", "09", "10"])
def test_independently_simulated_cells_are_met_within_their_noise(shared, cell):
    entries = json.loads((shared / "known_cells" / "truth.json").read_bytes())
    for name in (f"{cell}_{current}.csv" for current in ("0100", "0500", "1000")):
        data = pf.read(shared / "known_cells" / name)
        hertz, measured = data.frequency.m_as("Hz"), data.impedance.m_as("ohm*cm^2")
        miss = (measured - impedance(known_case(entries[name]), hertz)) / np.abs(measured)
        cable = (2j * np.pi * hertz) ** (1 - entries[name]["more"].get("cab", 0)) / np.abs(measured)
        miss -= cable * np.vdot(cable, miss).real / np.vdot(cable, cable).real
        assert np.sqrt(np.mean(np.abs(miss) ** 2)) < 0.0025, name

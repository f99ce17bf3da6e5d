"""The default resolution is good enough, or the result says that it is not."""

import numpy as np
import pytest
from cell.cells import FARADAY, NO_CHANNEL, FrozenSaturation, impedance, reference_case, solve, worst

import pemfc_framework as pf
from pemfc_framework._units.parse import with_unit
from pemfc_framework.cell import paths

HERTZ = np.geomspace(1e4, 0.1, 11)
BARE = {"cell.hf_resistance": "0 ohm*cm^2", "cell.cable_inductance": "0 H"}


def random_case(generator):
    """It has no channel, so that refine changes the nodes alone."""
    free = {
        path: with_unit(np.exp(generator.uniform(*np.log(field.spec.bounds))), field.spec.unit)
        for path, field in paths.fields(pf.standard_cell()).items()
        if getattr(field.spec, "free", False)
    }
    others = {
        "ccl.thickness": f"{generator.choice([10, 20, 40])} um",
        "cell.water_coupling": generator.choice(["published", "equal_flux", "net_flux"]),
        "operation.current_density": f"{generator.choice([0.05, 0.2, 0.6, 1.2])} A/cm^2",
        "operation.cathode_humidity": generator.choice([0.32, 0.5, 1]),
    }
    return pf.Case().replace(free | others | BARE).replace(NO_CHANNEL)


@pytest.mark.filterwarnings("ignore::pemfc_framework.PemfcWarning")
def test_default_nodes_over_the_range_of_a_fit():
    generator, errors = np.random.default_rng(1), []
    for case in (random_case(generator) for _ in range(24)):
        try:
            found = case.cell.impedance(case.operation, HERTZ)
        except pf.NoSolutionError:
            continue
        if not any("inaccurate" in text for text in found.warnings):
            errors.append(worst(found.impedance.magnitude, impedance(case, HERTZ, refine=5)))
    assert len(errors) >= 16
    assert max(errors) < 5e-3


def test_a_thick_poor_conductor_becomes_a_transmission_line():
    changes = {
        "ccl.thickness": "50 um",
        "ccl.retention": FrozenSaturation(value=0.5),
        "ccl.conductivity.coefficient": "2 mS/cm",
        "operation.current_density": "1 mA/cm^2",
    }
    expected = 1 / np.sqrt(2j * np.pi * HERTZ[:3] * 1e-3 * 25)
    assert worst(impedance(pf.Case().replace(changes | BARE), HERTZ[:3]), expected) < 5e-3


def test_a_layer_that_cannot_be_resolved_is_named():
    case = pf.Case().replace(NO_CHANNEL)
    with pytest.warns(pf.PemfcWarning, match="do not resolve ccl"):
        impedance(case, [1e12])


@pytest.mark.filterwarnings("ignore::pemfc_framework.PemfcWarning")
@pytest.mark.parametrize(("permeability", "warned"), [(3e-14, False), (7e-15, True), (2e-15, False)])
def test_r_is_reported_and_warned_of_near_one(permeability, warned):
    state = solve(reference_case("base").replace({"ccl.permeability": f"{permeability} cm^2"}))
    water = state.profile("membrane")["water_content"].magnitude[:, -1]
    pressure = state.profile("ccl")["liquid_pressure"].m_as("Pa")[:, 0] - 1.5e5
    diffusivity = 4.1e-6 * (water / 25) ** 0.15 * (1 + np.tanh((water - 2.5) / 1.4))
    slope = 0.45 / 5e4 / np.cosh((pressure - 2e4) / 5e4) ** 2
    expected = 2 / 1100 * 10 * diffusivity * slope * 18 * 3.55e-4 / permeability
    assert state.quantities["cell.water_coupling.r"].magnitude == pytest.approx(expected.mean(), rel=1e-4)
    assert any("near 1" in text for text in state.warnings) == warned


def test_a_growing_mode_is_warned_of():
    case = pf.Case().replace(
        {"operation.cathode_humidity": 0.32, "membrane.wetting": 3, "ccl.permeability": "1.6e-15 cm^2"}
    )
    with pytest.warns(pf.PemfcWarning) as caught:
        impedance(case, HERTZ)
    assert any("growing mode" in str(warning.message) for warning in caught)
    assert solve(case.replace({"cell.water_coupling": "net_flux"})).growth_rate.magnitude == 0


def operating_case(generator):
    """Anywhere up to 95 % of the current that the GDL and the flow allow, where the outlet starves."""
    stoichiometry, diffusivity = 1 + 10 ** generator.uniform(-1, 0.5), generator.choice([0.01, 0.02])
    operation = pf.Operation(stoichiometry=stoichiometry, cathode_humidity=generator.uniform(0.7, 1))
    at_the_inlet = 4 * FARADAY * diffusivity * operation.inlet_oxygen.m_as("mol/cm^3") / 0.0235
    limit = at_the_inlet / (-stoichiometry * np.log(1 - 1 / stoichiometry))
    changes = {
        "gdl.diffusivity": f"{diffusivity} cm^2/s",
        "cell.ohmic": str(generator.choice(["lumped", "distributed"])),
        "cell.hf_resistance": f"{generator.choice([0.02, 0.1])} ohm*cm^2",
        "operation.current_density": f"{limit * min(0.95, generator.uniform(0.05, 1.5))} A/cm^2",
    }
    return pf.Case(operation=operation).replace(changes)


def assert_converged(case, refine):
    hertz = np.geomspace(3e3, 0.03, 8)
    usual, fine = (case.cell.impedance(case.operation, hertz, refine=each) for each in (1, refine))
    merged = 1 / (1 / fine.segments.magnitude).reshape(8, refine, -1).mean(axis=1)
    assert worst(usual.impedance.magnitude, fine.impedance.magnitude) < 5e-3
    assert worst(usual.segments.magnitude, merged) < 2e-2
    assert not usual.warnings


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 10))]
)
def test_total_and_local_spectra_over_the_operating_range(seed):
    assert_converged(operating_case(np.random.default_rng(seed)), 3)


@pytest.mark.slow
@pytest.mark.parametrize("changes", [{}, {"cell.ohmic": "distributed", "cell.hf_resistance": "0.1 ohm*cm^2"}])
def test_a_starved_outlet_gets_its_nodes(changes):
    starved = {"operation.current_density": "1.5 A/cm^2", "operation.stoichiometry": 1.2}
    assert_converged(pf.Case().replace(starved | changes), 5)

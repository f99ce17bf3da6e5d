"""Transport at any oxygen fraction, against closed forms."""

import numpy as np
import pytest
from cell.cells import FARADAY, GAS_CONSTANT, NO_CHANNEL, impedance, solve, worst
from scipy.optimize import brentq

import pemfc_framework as pf

HERTZ = np.geomspace(1e4, 0.01, 19)
DRY_GAS, CURRENT, SLOPE = 1.5e5 / (GAS_CONSTANT * 353.15), 6e3, 0.04
USE = CURRENT / (4 * FARADAY)
# A dry feed, and a catalyst layer that is one Tafel reaction.
THIN = {
    "operation.cathode_humidity": 0,
    "ccl.retention": "constant",
    "ccl.diffusivity.dry": "1e3 cm^2/s",
    "ccl.conductivity.coefficient": "1e4 S/cm",
    "cell.hf_resistance": "0 ohm*cm^2",
    "cell.cable_inductance": "0 H",
    "membrane": None,
    "cell.water_coupling": "inflow",
}
SLOW = {"operation.current_density": "0.15 A/cm^2"}
NO_SUPPLY_LOSS = {"channel": None, "gdl": None, "supply": "reservoir", "supply.after": "ccl"}


def feed(fraction, form="auto"):
    return {"operation.oxygen_fraction": fraction, "operation.gas_transport": form}


@pytest.mark.parametrize("humidity", [0, 1])
@pytest.mark.parametrize("design", [{}, {"channel.counterflow": True}, {"operation.stoichiometry": 1.1}])
def test_nothing_thins_pure_oxygen(humidity, design):
    conditions = feed(1) | {"operation.cathode_humidity": humidity, "cell.water_coupling": "net_flux"}
    state = solve(conditions | design)
    assert worst(state.along_channel()["channel.oxygen"].m, state.operation.inlet_oxygen.m) < 1e-9
    for share in ("resistance.channel", "resistance.gdl_oxygen", "loss.channel", "loss.gdl_oxygen"):
        assert abs(state.quantities[share].magnitude) < 1e-7, share
    assert worst(state.impedance(HERTZ).impedance.m, impedance(conditions | NO_SUPPLY_LOSS, HERTZ)) < 1e-4


@pytest.mark.parametrize("fraction", [0.21, 0.5, 0.9])
def test_the_inert_gas_piles_up_exponentially_in_the_gdl(fraction):
    state = solve(
        THIN | NO_CHANNEL | feed(fraction, "concentrated") | {"gdl.diffusivity": "2e-7 m^2/s"} | SLOW
    )
    depth = np.linspace(235e-6, 0, 9)
    inert = (1 - fraction) * np.exp(USE / 4 * depth / (2e-7 * DRY_GAS))
    assert worst(state.profile("gdl", points=9)["oxygen"].m_as("mol/m^3")[0], DRY_GAS * (1 - inert)) < 1e-5


def test_the_spectrum_of_the_gdl_is_that_of_an_inert_gas_that_is_swept_in():
    """With u = 1 - c/c_d, its flux is u N - c_d D u', and zero at the catalyst. N is the same throughout."""
    fraction, diffusivity, length = 0.6, 3e-7, 235e-6
    peclet, hertz = USE * length / (diffusivity * DRY_GAS), HERTZ[6::3]
    inert, expected = (1 - fraction) * np.exp(peclet), []  # at the catalyst
    for s in 2j * np.pi * hertz:
        # For N¹ = N⁰ and x from the catalyst, u¹ is a multiple of u⁰ plus two exponentials.
        rate = s * length * DRY_GAS / USE
        roots, multiple = np.roots([1, peclet, -peclet * rate]), -peclet / rate
        weights = np.linalg.solve(
            [roots + peclet, np.exp(roots)], [-peclet * inert, -multiple * (1 - fraction)]
        )
        depletion = (multiple * inert + weights.sum()) / (1 - inert)
        expected.append(1e4 / (CURRENT / SLOPE / (1 + depletion) + s * 250))
    design = {
        "gdl.diffusivity": f"{diffusivity} m^2/s",
        "ccl.thickness": "0.1 um",
        "ccl.capacitance": "2500 F/cm^3",
    }
    assert worst(impedance(THIN | NO_CHANNEL | feed(fraction) | design, hertz), expected) < 2e-4


@pytest.mark.parametrize(("fraction", "stoichiometry"), [(0.21, 2), (0.6, 1.5), (0.95, 1.2)])
def test_the_channel_has_the_loss_of_a_plug_flow_that_slows(fraction, stoichiometry):
    """With n the oxygen flow over the inlet's and a that of the inert gas, dn/dz = -k n/(n + a)."""
    inert = (1 - fraction) / fraction

    def needed(left):
        return 1 - left - inert * np.log(left)

    def loss(current):
        return SLOPE * np.log(needed(1 - current / stoichiometry) * stoichiometry * fraction)

    conditions = THIN | feed(fraction, "concentrated") | {"operation.stoichiometry": stoichiometry}
    state = solve(conditions | {"gdl": None, "channel.segments": 100})
    reference = solve(conditions | NO_SUPPLY_LOSS).voltage_loss
    assert (state.voltage_loss - reference).m_as("V") == pytest.approx(loss(1), rel=2e-3)
    slope = (loss(1.0001) - loss(0.9999)) / 2e-4 / 0.6
    assert state.quantities["resistance.total"].m_as("ohm*cm^2") == pytest.approx(slope, rel=2e-3)
    left = brentq(lambda n: needed(n) - 0.495 * needed(1 - 1 / stoichiometry), 1e-6, 1)
    speed = state.along_channel()["channel.relative_velocity"].magnitude[49]
    assert speed == pytest.approx(fraction * (left + inert), rel=2e-3)


def test_a_trace_of_oxygen_is_dilute():
    lean = {"operation.current_density": "0.001 A/cm^2"}
    both = (impedance(lean | feed(1e-3, form), HERTZ) for form in ("concentrated", "dilute"))
    assert worst(*both) < 1e-3


def test_air_keeps_the_papers_form_and_a_richer_feed_does_not():
    for fraction, form in [(0.21, "dilute"), (0.3, "concentrated")]:
        assert worst(impedance(feed(fraction), HERTZ), impedance(feed(fraction, form), HERTZ)) < 1e-12
    assert worst(*(impedance(feed(0.3, form), HERTZ) for form in ("concentrated", "dilute"))) > 0.02


def test_a_sweep_of_the_gas_uses_one_form():
    sweep = pf.standard_cell().sweep(pf.Operation(), HERTZ, {"operation.oxygen_fraction": [0.21, 1]})
    assert worst(sweep[0].impedance.m, impedance(feed(0.21, "concentrated"), HERTZ)) < 1e-6


def test_the_gradient_by_the_oxygen_fraction_matches_a_difference():
    path = "operation.oxygen_fraction"
    found = solve(feed(0.6)).impedance(HERTZ, gradients=[path]).gradients[path].m_as("ohm*cm^2")
    expected = (impedance(feed(0.6001), HERTZ) - impedance(feed(0.5999), HERTZ)) / 2e-4
    assert np.abs(found - expected).max() < 1e-3 * np.abs(expected).max()


def test_a_gdl_cut_in_two_is_the_same_gdl():
    halves = {"gdl.thickness": "135 um", "second": pf.GDL(thickness="100 um"), "second.after": "gdl"}
    assert worst(impedance(feed(0.6) | halves, HERTZ), impedance(feed(0.6), HERTZ)) < 1e-4


def own_gdl(**members):
    def balances(self, point):
        return pf.GDL.balances(self, point)

    return pf.define(type("OwnGDL", (pf.GDL,), {"balances": balances} | members))()


def test_a_layer_with_balances_of_its_own_is_warned_of_until_it_chooses(recwarn):
    with pytest.warns(pf.PemfcWarning, match="'gdl' has balances of its own"):
        silent = impedance(feed(0.6) | {"gdl": own_gdl()}, HERTZ)
    recwarn.clear()
    assert worst(impedance(feed(0.6) | {"gdl": own_gdl(bulk_flow=False)}, HERTZ), silent) < 1e-9
    assert (
        worst(impedance(feed(0.6) | {"gdl": own_gdl(bulk_flow=True)}, HERTZ), impedance(feed(0.6), HERTZ))
        < 1e-9
    )
    assert not recwarn

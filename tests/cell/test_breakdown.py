"""The split of the impedance and of the voltage loss by process. Units are cm, s, A, V and mol."""

from pathlib import Path

import numpy as np
import pytest
from cell.cells import FARADAY, NO_CHANNEL, NO_GDL, NO_MEMBRANE, solve
from cell.test_closed_forms import (
    CAPACITANCE,
    CCL,
    CONDUCTIVITY,
    D_CCL,
    HERTZ,
    IW,
    LIMIT,
    OXYGEN,
    SLOPE,
    gdl_alone,
    limiting_case,
)
from pytest import approx
from scipy.optimize import brentq

import pemfc_framework as pf

PLUGINS = Path(__file__).parents[2] / "plugins"
USUAL = ["ohmic", "kinetic", "proton", "ccl_oxygen", "gdl_oxygen", "channel"]
REVERSIBLE = {"ccl.kinetics": "butler_volmer"}
BLOCKING = {"operation.oxygen_fraction": 0}


def split(case):
    """The resistances and the losses, once it is checked that they add up."""
    state = solve(case)
    resistance, loss = (
        {
            name.removeprefix(kind): v.m_as(unit)
            for name, v in state.quantities.items()
            if name.startswith(kind)
        }
        for kind, unit in (("resistance.", "ohm*cm^2"), ("loss.", "V"))
    )
    assert list(resistance) == list(loss)
    hertz = [0, 0.1, 10, 1e4]
    impedance, processes = state.impedance(hertz).impedance.m, state.processes(hertz)
    assert sum(processes.values()).m_as("ohm*cm^2") == approx(impedance, rel=1e-9)
    total, lost = resistance.pop("total"), loss.pop("total")
    assert sum(resistance.values()) == approx(total, rel=1e-10)
    assert total == approx(impedance[0].real, rel=1e-4)
    assert sum(loss.values()) == approx(lost, abs=1e-10) and lost == state.voltage_loss.m_as("V")
    for name, value in resistance.items():
        assert processes[name].m[0].real == approx(value, abs=1e-4 * total)
    return resistance, loss


@pytest.mark.parametrize(
    ("changes", "names"),
    [
        ({}, USUAL),
        ({"cell.ohmic": "distributed"}, USUAL),
        ({"cell.water_coupling": "net_flux", "channel.counterflow": True}, USUAL),
        (NO_MEMBRANE | NO_CHANNEL, USUAL[:5]),
        (NO_GDL, USUAL[:4]),
        ({"gdl": None}, [*USUAL[:4], "channel"]),
        ({"operation.voltage": "0.6 V", "operation.open_circuit_voltage": "1.2 V"}, USUAL),
        (REVERSIBLE | {"operation.current_density": "-0.05 A/cm^2"}, USUAL),
        (REVERSIBLE | {"operation.current_density": "0 A/cm^2"}, USUAL),
        ({"cell.effects": "dispersion,cable,graded"}, USUAL),
        ({"cell.effects": "film,oxide,hydration,anode"}, [*USUAL, "film", "oxide", "hydration", "anode"]),
    ],
)
def test_the_shares_add_up_with_nothing_left_over(changes, names):
    resistance, loss = split(changes)
    assert list(resistance) == names
    assert resistance["ohmic"] == approx(0.05)
    assert loss["ohmic"] == approx(0.05 * solve(changes).current_density.m)


@pytest.mark.parametrize("diffusivity", [1e-5, 1e-6])
def test_a_starved_layer_keeps_all_its_shares(diffusivity):
    changes = {"ccl.diffusivity.dry": f"{diffusivity} cm^2/s", "operation.current_density": "1 A/cm^2"}
    assert solve(changes).profile("ccl")["oxygen"].m.min() < 0
    _, loss = split(changes)
    assert list(loss) == USUAL
    # Oxygen falls exponentially from the face, so the rate-weighted mean of ln(c1/c) is one.
    assert loss["ccl_oxygen"] == approx(0.04, rel=0.03)


def test_the_limits_at_low_current():
    current = 1e-3
    resistance, loss = split(limiting_case(current, NO_GDL, CONDUCTIVITY, D_CCL))
    assert resistance["kinetic"] == approx(SLOPE / current, rel=1e-7)
    assert loss["kinetic"] == approx(SLOPE * np.log(current / (1e-3 * CCL)), rel=1e-6)
    for name, expected in (
        ("proton", CCL / (3 * CONDUCTIVITY)),
        ("ccl_oxygen", SLOPE * CCL / (12 * FARADAY * D_CCL * OXYGEN)),
    ):
        assert resistance[name] == approx(expected, rel=2e-3)
        assert loss[name] == approx(expected * current, rel=2e-3)


def test_the_proton_share_at_high_current():
    load = CCL / (CONDUCTIVITY * SLOPE)
    beta = brentq(lambda beta: beta * np.tan(beta / 2) - load, 0, 3)
    resistance, _ = split(limiting_case(1, NO_GDL, CONDUCTIVITY))
    whole = CCL / CONDUCTIVITY * 2 * (load + 2) / (beta**2 + load**2 + 2 * load)
    assert resistance["proton"] == approx(whole - SLOPE, rel=1e-5)


@pytest.mark.parametrize("current", [0.1, 1])
def test_the_gdl_and_the_channel(current):
    resistance, loss = split(limiting_case(current, NO_CHANNEL))
    assert resistance["gdl_oxygen"] == approx(SLOPE / (LIMIT - current), rel=1e-5)
    assert loss["gdl_oxygen"] == approx(-SLOPE * np.log(1 - current / LIMIT), rel=1e-5)
    # At a stoichiometry of 2 the current at the inlet is 2 ln 2 times the mean, and c/c_in = 2^(-z/L).
    resistance, loss = split(limiting_case(current, {}))
    inlet = 2 * np.log(2) * current
    assert sum(resistance.values()) == approx(SLOPE / (current * np.log(2) * (1 - inlet / LIMIT)), rel=1e-5)
    assert loss["gdl_oxygen"] == approx(-SLOPE * np.log(1 - inlet / LIMIT), rel=1e-5)
    assert loss["channel"] == approx(SLOPE * (1 - np.log(2)), rel=1e-5)
    resistance, _ = split(limiting_case(current, {"gdl": None}))
    assert resistance["channel"] == approx(SLOPE / current * (1 / np.log(2) - 1), rel=1e-4)


def test_the_arcs_of_the_reaction_and_of_the_cable():
    state = solve(limiting_case(1, NO_CHANNEL | {"cell.cable_inductance": "10 nH"}))
    processes, faradaic = state.processes(HERTZ), 1 - IW * CAPACITANCE * CCL * gdl_alone(1)
    assert processes["kinetic"].m == approx(SLOPE * faradaic, rel=1e-4)
    assert processes["gdl_oxygen"].m == approx(gdl_alone(1) - SLOPE * faradaic, abs=1e-6)
    assert processes["cable"].m == approx(IW * 1e-8 * 25)


def test_effects_take_their_own_share():
    effects = {"cell.effects": "film,anode", "cell.film.resistance": "20 s/m"}
    resistance, loss = split(limiting_case(1, NO_GDL | effects))
    limit = 4 * FARADAY * OXYGEN / 0.2
    assert resistance["film"] == approx(SLOPE / (limit - 1), rel=1e-4)
    assert loss["film"] == approx(-SLOPE * np.log(1 - 1 / limit), rel=1e-4)
    assert (resistance["anode"], loss["anode"]) == approx((0.01, 0.01))
    resistance, _ = split(limiting_case(1, NO_GDL | {"cell.effects": "oxide"}))
    steady_slope = 1 / (1 / SLOPE + 0.05 * FARADAY / (8.314463 * 353.15))
    assert (resistance["kinetic"], resistance["oxide"]) == approx((SLOPE, steady_slope - SLOPE), rel=1e-4)
    effects = {"cell.effects": "hydration", "cell.hydration.onset": "1 mA/cm^2"}
    resistance, loss = split(limiting_case(1e-3, NO_GDL | effects, CONDUCTIVITY))
    assert resistance["proton"] == approx(CCL / (3 * CONDUCTIVITY * 2**0.3), rel=2e-3)
    assert resistance["hydration"] == approx(-0.3 / 2 * resistance["proton"], rel=2e-3)


def test_kinetics_of_another_order():
    @pf.define
    class HalfOrder(pf.closures.TafelKinetics):
        def evaluate(self, overpotential, oxygen):
            return super().evaluate(overpotential, np.sqrt(oxygen * self.reference_concentration))

    resistance, loss = split(limiting_case(1, NO_CHANNEL | {"ccl.kinetics": HalfOrder(slope=f"{SLOPE} V")}))
    assert resistance["gdl_oxygen"] == approx(SLOPE / 2 / (LIMIT - 1), rel=1e-5)
    assert loss["gdl_oxygen"] == approx(-SLOPE / 2 * np.log(1 - 1 / LIMIT), rel=1e-5)


def test_the_layers_of_plugins(monkeypatch):
    for source in PLUGINS.glob("*/src"):
        monkeypatch.syspath_prepend(source)
    from pemfc_microporous import Microporous
    from pemfc_oxide import OxideCCL
    from pemfc_resistive_membrane import ResistiveMembrane

    changes = {"membrane": ResistiveMembrane(), "mpl": Microporous(), "mpl.after": "ccl"} | NO_CHANNEL
    resistance, loss = split(changes | {"ccl": OxideCCL()})
    assert set(resistance) == {*USUAL[:5], "membrane", "mpl_oxygen", "coverage"}
    assert resistance["coverage"] < 0 < resistance["mpl_oxygen"]
    state = solve(changes | {"ccl": OxideCCL()})
    assert loss["membrane"] == approx(0.6 * state.quantities["membrane.resistance"].m, rel=1e-5)


@pf.define
class Electrode(pf.Layer):
    """It knows no oxygen."""

    unknowns = {"overpotential": pf.Unknown("0.04 V", flux="1 A/cm^2")}
    thickness = pf.parameter(f"{CCL} cm")
    conductivity = pf.parameter(f"{CONDUCTIVITY} S/cm")
    capacitance = pf.parameter("20 F/cm^3")
    exchange = pf.parameter("1 A/cm^3")
    slope = pf.parameter(f"{SLOPE} V")

    def balances(self, point):
        flux = -self.conductivity * point.gradient.overpotential
        source = -self.exchange * np.exp(point.overpotential / self.slope)
        return {"overpotential": pf.Balance(self.capacitance * point.overpotential, flux, source)}


@pf.define
class Contact(pf.Coupler):
    resistance = pf.parameter("0.02 ohm*cm^2")

    def conditions(self, left, right):
        return [
            right.condition("overpotential", right.flux.overpotential, right.current_density),
            right.terminal(right.overpotential + self.resistance * right.current_density),
        ]


def test_a_layer_in_two_halves_with_no_oxygen_behind_a_contact():
    def of(parts):
        cell = pf.Cell(parts | {"end": pf.Sealed(unknown="overpotential")})
        return split(pf.Case(cell, pf.Operation(current_density="0.5 A/cm^2")))

    half = Electrode(thickness=f"{CCL / 2} cm")
    whole = of({"terminal": pf.Terminal(), "electrode": Electrode()})
    halves = of({"contact": Contact(), "front": half, "back": half})
    assert list(whole[0]) == USUAL[:3] and whole[0]["kinetic"] == approx(SLOPE / 0.5)
    assert halves[0] == approx(whole[0] | {"other": 0.02}, rel=1e-5)
    assert halves[1] == approx(whole[1] | {"other": 0.01}, rel=1e-5)


def test_a_blocking_cathode_has_only_what_is_finite():
    state = solve(limiting_case(0, BLOCKING | {"cell.hf_resistance": "0.05 ohm*cm^2"}, CONDUCTIVITY))
    found = {name: v.m for name, v in state.quantities.items() if name.startswith(("resistance.", "loss."))}
    assert found == approx(
        {"resistance.ohmic": 0.05, "resistance.proton": CCL / (3 * CONDUCTIVITY)}, rel=1e-5
    )
    processes = state.processes(HERTZ)
    assert list(processes) == ["ohmic", "proton", "double_layer", "cable"]
    assert processes["double_layer"].m == approx(1 / (IW * CAPACITANCE * CCL), rel=1e-6)


def test_a_leak_is_not_called_kinetic():
    changes = BLOCKING | {"cell.effects": "leak", "cell.leak.conductance": "0.01 S/cm^2"}
    state = solve(limiting_case(0, changes, CONDUCTIVITY))
    assert state.quantities["resistance.leak"].m == approx(100, rel=1e-4)
    assert "resistance.kinetic" not in state.quantities
    assert list(state.processes(HERTZ)) == ["ohmic", "proton", "leak", "cable"]


def test_a_capacitor_in_series_leaves_no_total_resistance():
    @pf.define
    class Capacitor(pf.SeriesElement):
        capacitance = pf.parameter("1 F/cm^2")

        def impedance(self, omega):
            return 1 / (1j * omega * self.capacitance)

    quantities = solve({"cell.stray": Capacitor()}).quantities
    assert not {"resistance.total", "resistance.stray"} & set(quantities)
    assert quantities["loss.stray"].m == 0 and quantities["resistance.kinetic"].m == approx(0.04 / 0.6)


def test_a_design_with_no_potential_gets_totals_and_the_reason():
    @pf.define
    class Unnamed(Electrode):
        unknowns = {"overpotential": pf.Unknown("0.04 V", flux="1 A/cm^2", role="none")}

    cell = pf.Cell({"terminal": pf.Terminal(), "layer": Unnamed(), "end": pf.Sealed(unknown="overpotential")})
    state = cell.solve(pf.Operation())
    with pytest.warns(pf.PemfcWarning, match="not split by process, since the terminal"):
        shares = {
            name: v.m for name, v in state.quantities.items() if name.startswith(("resistance.", "loss."))
        }
    assert shares == approx(
        {"resistance.total": state.impedance([0]).impedance.m[0].real, "loss.total": state.voltage_loss.m}
    )

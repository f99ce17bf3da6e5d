"""Transients and transfer functions, against each other, steady states, closed forms and balances."""

import numpy as np
import pytest
from cell.cells import FARADAY, solve, worst
from cell.test_channel import CAPACITANCE, DEPTH, SLOPE, THIN
from pytest import approx
from scipy.integrate import trapezoid

import pemfc_framework as pf

CURRENT, FRACTION = "operation.current_density", "operation.oxygen_fraction"
IN_TIME = pf.Case().replace({"cell.water_coupling": "net_flux"})
AMPERES = pf.quantity("1 A/cm^2")


def measured(case, path, hertz, output="voltage_loss", settling=3, samples=32):
    """The response to a small sine, from its last period. The sine sets in smoothly."""
    phases = np.arange((settling + 1) * samples + 1) / samples
    envelope = np.sin(np.pi / 2 * np.minimum(phases / (settling - 1), 1)) ** 2
    steady = pf.quantity(case[path])
    values = steady * (1 + 1e-4 * envelope * np.sin(2 * np.pi * phases))
    run = case.cell.transient(case.operation, phases / hertz, {path: values})
    response = run.quantities.get(output, getattr(run, output, None))
    last = slice(-samples - 1, None)
    drift = [(phases[last] - phases[-1]) ** power for power in range(3)]
    basis = np.column_stack([np.cos(2 * np.pi * phases[last]), np.sin(2 * np.pi * phases[last]), *drift])
    cosine, sine = np.linalg.lstsq(basis, response.magnitude[last])[0][:2]
    return (sine + 1j * cosine) / (1e-4 * steady.magnitude)


@pytest.mark.parametrize("hertz", [pytest.param(0.1, marks=pytest.mark.slow), 3, 30, 1000])
def test_a_small_sine_gives_the_impedance(hertz):
    case = IN_TIME.replace({"cell.effects": "anode"})
    expected = case.cell.impedance(case.operation, [hertz]).impedance.m[0]
    assert abs(measured(case, CURRENT, hertz, samples=48) / expected - 1) < 5e-3


def test_a_step_ends_on_the_steady_state_and_conserves():
    case = IN_TIME.replace({"operation.minimum_flow_current": "1 A/cm^2"})
    times = np.r_[0, 0, np.geomspace(1e-6, 30, 1500)]
    run = case.cell.transient(case.operation, times, {CURRENT: np.r_[0.6, np.ones(1501)] * AMPERES})
    first, last = (case.cell.solve(case.operation.replace({CURRENT: j * AMPERES})) for j in (0.6, 1))
    assert run.voltage_loss.m[[0, -1]] == approx([first.voltage_loss.m, last.voltage_loss.m], rel=1e-5)
    assert run.voltage_loss.m[1] - run.voltage_loss.m[0] == approx(0.4 * 0.05, rel=1e-3)
    assert run.quantities["ccl.saturation"].m[-1] == approx(last.quantities["ccl.saturation"].m, rel=1e-5)

    def gained(*names):
        return sum(np.diff(run.stored[name].to_base_units().m[[0, -1]])[0] for name in names)

    def passed(inward, outward):
        net = run.fluxes[inward] - run.fluxes[outward]
        return trapezoid(net.to_base_units().m, times)

    charge = passed("ccl.overpotential.left", "ccl.overpotential.right")
    assert charge == approx(30e4)
    reacted = (charge - gained("ccl.overpotential")) / FARADAY
    oxygen = gained("ccl.oxygen", "gdl.oxygen", "channel.oxygen")
    assert passed("channel.oxygen.inlet", "channel.oxygen.outlet") - reacted / 4 == approx(oxygen, rel=5e-3)
    water = gained("membrane.water_content", "ccl.liquid_pressure")
    assert passed("membrane.water_content.left", "ccl.liquid_pressure.right") + reacted / 2 == approx(
        water, rel=5e-3
    )


def test_a_large_step_follows_the_closed_form_of_a_tafel_capacitor():
    """C dη/dt = J - J0 exp(η/b) is a logistic equation in exp(η/b)."""
    case = IN_TIME.replace(THIN | {"operation.stoichiometry": 1e6, CURRENT: "0.1 A/cm^2"})
    times = np.linspace(0, 0.01, 41)
    run = case.cell.transient(case.operation, times, {CURRENT: np.ones(41) * AMPERES})
    rise = -SLOPE * np.log(0.1 + 0.9 * np.exp(-1e4 * times / (SLOPE * CAPACITANCE)))
    assert run.voltage_loss.m - case.cell.solve(case.operation).voltage_loss.m == approx(rise, abs=1e-4)


def test_a_potential_sweep_of_a_blocking_cathode_gives_its_capacitance():
    case = IN_TIME.replace({FRACTION: 0, "operation.open_circuit_voltage": "0.5 V"})
    volts = 0.5 - np.r_[np.linspace(0, 0.2, 11), np.linspace(0.18, 0, 10)]
    run = case.cell.transient(
        case.operation, np.linspace(0, 4, 21), {"operation.voltage": volts * pf.quantity("1 V")}
    )
    assert run.current_density.m[[5, 15]] == approx([0.025 * 0.1, -0.025 * 0.1], rel=1e-4)


@pytest.mark.slow
def test_a_voltage_sine_gives_the_admittance():
    case = IN_TIME.replace({"operation.open_circuit_voltage": "1.2 V", "operation.voltage": "0.55 V"})
    case = case.replace({"cell.effects": "lead,anode", "cell.cable_inductance": "100 nH"})
    expected = -1 / case.cell.impedance(case.operation, [200]).impedance.m[0]
    assert abs(measured(case, "operation.voltage", 200, "current_density", samples=48) / expected - 1) < 5e-3


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cell.water_coupling": "published"}, "'published'.*no meaning in time.*net_flux"),
        ({"cell.water_coupling": "equal_flux"}, "'equal_flux'.*net_flux"),
        ({"cell.effects": "dispersion"}, "cell.dispersion.*pores"),
        ({"cell.effects": "cable"}, "cell.cable.*lead"),
    ],
)
def test_a_part_with_no_meaning_in_time_is_named(changes, words):
    case = IN_TIME.replace(changes)
    with pytest.raises(pf.InputError, match=words):
        case.cell.transient(case.operation, [0, 1], {CURRENT: [0.6, 1] * AMPERES})


@pytest.mark.parametrize(
    ("times", "inputs", "words"),
    [
        ([0, 2, 1], {CURRENT: [1, 1, 1] * AMPERES}, "must not fall"),
        ([0, 1], {CURRENT: [1, 1, 1] * AMPERES}, "each of the 2 times"),
        ([0, 1], {CURRENT: [1, 1]}, "needs a unit"),
        ([0, 1], {"operation.voltage": ["0.6 V", "0.5 V"]}, "open_circuit_voltage"),
        ([0, 1], {"operation.stoichiometri": [2, 3]}, "Did you mean"),
        ([0, 1], {"operation.cathode_humidity": [1, 0.5]}, "cell.water_coupling reads it directly"),
    ],
)
def test_bad_inputs_are_named(times, inputs, words):
    with pytest.raises(pf.InputError, match=words):
        IN_TIME.cell.transient(IN_TIME.operation, times, inputs)


def test_a_step_beyond_the_flow_says_when_the_oxygen_runs_out():
    with pytest.raises(pf.NoSolutionError, match=r"ends at 0\.\d+ s: oxygen runs out"):
        IN_TIME.cell.transient(IN_TIME.operation, [0, 5], {CURRENT: [1.5, 1.5] * AMPERES})


def test_the_impedance_is_one_transfer_function():
    state, hertz = pf.Case().replace({"cell.effects": "dispersion,anode"}), [0.1, 10, 1e3]
    state = state.cell.solve(state.operation)
    impedance = state.impedance(hertz).impedance
    assert worst(state.transfer(hertz, CURRENT, "voltage_loss").m_as("ohm*cm^2"), impedance.m) < 1e-4
    assert (
        worst(state.transfer(hertz, "operation.voltage", "current_density").m_as("S/cm^2"), -1 / impedance.m)
        < 1e-4
    )
    assert worst(state.transfer(hertz, "operation.current", "voltage").m_as("ohm"), -impedance.m / 25) < 1e-4


def test_a_wave_of_oxygen_matches_the_closed_form():
    """The relative amplitude u of the oxygen obeys u' = -a η/b - iωτ u, from u = 1 at the inlet."""
    hertz, decay, z = np.geomspace(0.01, 100, 13), np.log(2), np.linspace(0, 1, 20001)[:, None]
    operation = pf.Operation(current_density="1 A/cm^2")
    delay = 2j * np.pi * hertz * (DEPTH + 1e-5) * 4 * FARADAY * operation.inlet_oxygen.m / 2e4
    local = 2e4 * decay * np.exp(-decay * z)
    by_inlet = trapezoid(local * np.exp(-delay * z), z, axis=0)
    by_voltage = trapezoid(local * (1 + decay * np.expm1(-delay * z) / delay), z, axis=0) / SLOPE
    expected = -by_inlet / (by_voltage + 2j * np.pi * hertz * CAPACITANCE) / 0.21
    found = pf.standard_cell().replace(THIN).solve(operation).transfer(hertz, FRACTION, "voltage_loss")
    assert worst(found.m_as("V"), expected) < 1e-3


INPUTS = [FRACTION, "operation.stoichiometry", "operation.pressure", "operation.temperature"]


@pytest.mark.parametrize(
    "changes", [{}, {FRACTION: 0.6}, {"operation.voltage": "0.55 V"}], ids=["air", "rich", "held"]
)
@pytest.mark.parametrize("path", INPUTS)
def test_at_zero_frequency_it_is_a_steady_difference(path, changes):
    case = IN_TIME.replace({"operation.open_circuit_voltage": "1.2 V"} | changes)
    state, outputs = case.cell.solve(case.operation), ["voltage_loss", "ccl.saturation"]
    if "operation.voltage" in changes:
        outputs[0] = "current_density"
    flow = {"operation.minimum_flow_current": 2 * state.current_density, "operation.stoichiometry": 1}
    case = case.replace(flow)
    state = case.cell.solve(case.operation)

    def moved(factor):
        same_flow = {"operation.stoichiometry": factor} if path == FRACTION else {}
        near = case.cell.solve(case.operation.replace({path: case[path] * factor} | same_flow))
        return [near.quantities.get(name, getattr(near, name, None)).m for name in outputs]

    expected = np.subtract(moved(1 + 1e-4), moved(1 - 1e-4)) / (2e-4 * pf.quantity(case[path]).m)
    assert [state.transfer([0], path, name).m[0] for name in outputs] == approx(expected, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("path", INPUTS)
def test_at_a_higher_frequency_it_matches_the_transient(path):
    expected = IN_TIME.cell.solve(IN_TIME.operation).transfer([2], path, "voltage_loss").m[0]
    assert abs(measured(IN_TIME, path, 2, samples=64) / expected - 1) < 5e-3


def test_a_quick_rise_in_pressure_compresses_the_gas_at_once():
    """The outflow stalls, so the channel gains gas as rich as its outlet's: ln 2 times its mean."""
    case = IN_TIME.replace(THIN | {"ccl.capacitance": "1e-3 F/cm^3", CURRENT: "0.01 A/cm^2"})
    state, dry = solve(case), 1.5e5 - case.operation.saturation_pressure.m_as("Pa")
    found = state.transfer([10], "operation.pressure", "voltage_loss").m_as("V/Pa")[0]
    assert found == approx(-SLOPE / dry * np.log(2) * DEPTH / (DEPTH + 1e-5), rel=3e-3)


@pytest.mark.parametrize(
    ("path", "output", "words"),
    [
        ("operation.cathode_humidity", "voltage_loss", "reads it directly"),
        ("operation.pressure", "voltage_loss", "'published'.*net_flux"),
        ("ccl.thickness", "voltage_loss", "cannot be an input"),
        (FRACTION, "ccl.saturaton", "Did you mean"),
    ],
)
def test_what_a_design_cannot_answer_is_refused(path, output, words):
    with pytest.raises(pf.InputError, match=words):
        pf.standard_cell().solve(pf.Operation()).transfer([1], path, output)

"""Limits in which the equations can be solved by hand. Units are cm, s, A, V and mol."""

import numpy as np
import pytest
from cell import cells
from cell.cells import FARADAY, NO_CHANNEL, NO_GDL, NO_MEMBRANE, impedance, solve, worst
from scipy.optimize import brentq

import pemfc_framework as pf

SLOPE, CAPACITANCE, CCL, GDL, DEPTH = 0.03, 20, 1e-3, 0.0235, 0.1
CONDUCTIVITY, D_CCL, D_GDL, OXYGEN = 0.015, 2e-4, 0.02, 7e-6
FAST = 1e3  # as a conductivity or a diffusivity, it leaves about a millionth of the impedance
LIMIT = 4 * FARADAY * D_GDL * OXYGEN / GDL
HERTZ = np.geomspace(0.1, 1000, 17)
IW = 2j * np.pi * HERTZ
Q = GDL * np.sqrt(IW / D_GDL)
R_GDL = GDL / D_GDL * np.tanh(Q) / Q

currents = pytest.mark.parametrize("current", [0.01, 0.1, 1])


def limiting_case(current, design, conductivity=FAST, diffusivity=FAST):
    values = {
        "operation.current_density": f"{current} A/cm^2",
        "operation.cathode_humidity": 0,
        "operation.pressure": f"{OXYGEN * 1e6 * cells.GAS_CONSTANT * 353.15 / 0.21} Pa",
        "cell.hf_resistance": "0 ohm*cm^2",
        "cell.cable_inductance": "0 H",
        "ccl.retention": cells.FrozenSaturation(value=0.5),
        "ccl.kinetics.slope": f"{SLOPE} V",
        "ccl.capacitance": f"{CAPACITANCE} F/cm^3",
        "ccl.conductivity.coefficient": f"{2 * conductivity} S/cm",
        "ccl.diffusivity.dry": f"{8 * diffusivity} cm^2/s",
        "gdl.diffusivity": f"{D_GDL} cm^2/s",
        "channel.depth": f"{DEPTH} cm",
    }
    return pf.Case().replace(values).replace(design)


def fast_oxygen(current):
    load = current * CCL / (CONDUCTIVITY * SLOPE)
    beta = brentq(lambda beta: beta * np.tan(beta / 2) - load, 0, np.pi - 1e-9)
    k = np.sqrt(IW * CAPACITANCE * CCL**2 / CONDUCTIVITY)
    denominator = (k**2 + (beta**2 + load**2) / 4) * np.tanh(k) + load * k / 2
    return CCL / CONDUCTIVITY * (k + load / 2 * np.tanh(k)) / denominator


def fast_protons(current):
    load = current * CCL / (4 * FARADAY * D_CCL * OXYGEN * (1 - current / LIMIT))
    phi = brentq(lambda phi: phi * np.tanh(phi) - load, 0, 100)
    y, g = IW * CCL**2 / D_CCL, R_GDL * D_CCL / CCL
    psi = np.sqrt(phi**2 + y)
    ratio = phi / np.tanh(phi) * np.tanh(psi) / psi * (1 + g * load) / (1 + g * psi * np.tanh(psi))
    return 1 / (IW * CAPACITANCE * CCL + current / SLOPE * (1 - phi**2 / y * (1 - ratio)))


def gdl_alone(current):
    warburg = SLOPE / (LIMIT - current) * np.tanh(Q) / Q
    return 1 / (IW * CAPACITANCE * CCL + 1 / (SLOPE / current + warburg / (1 + IW * CCL * R_GDL)))


def gdl_and_channel(current, stoichiometry=2):
    def mean_decay(x):
        return (1 - np.exp(-x)) / x

    u = -np.log(1 - 1 / stoichiometry)
    inlet = stoichiometry * u * current
    k = inlet / (4 * FARADAY * OXYGEN * (1 - inlet / LIMIT))
    flow = stoichiometry * current / (4 * FARADAY * OXYGEN)
    m = 1 + (k + IW * CCL) * R_GDL
    g = 1 / (m * np.cosh(Q) ** 2)
    p = (IW * DEPTH + D_GDL / GDL * Q * np.tanh(Q) + (k + IW * CCL) * g) / flow
    local = (1 + IW * CCL * R_GDL) * mean_decay(u)
    carried = k * g / flow * (mean_decay(u) - mean_decay(p)) / (p - u)
    return 1 / (IW * CAPACITANCE * CCL + inlet / (SLOPE * m) * (local - carried))


@pytest.mark.parametrize(
    ("formula", "milliohm_cm2"),
    [
        (fast_oxygen, 44.72690 - 1.04100j),
        (fast_protons, 83.94771 - 30.10353j),
        (gdl_alone, 44.67895 - 12.01485j),
        (gdl_and_channel, 55.10109 - 22.76910j),
    ],
)
def test_the_formulas_give_their_check_values_at_10_hz(formula, milliohm_cm2):
    assert 1000 * formula(1)[8] == pytest.approx(milliohm_cm2, rel=1e-6)


@currents
def test_fast_oxygen(current):
    case = limiting_case(current, NO_MEMBRANE | NO_GDL, conductivity=CONDUCTIVITY)
    assert worst(impedance(case, HERTZ, refine=2), fast_oxygen(current)) < 1e-3


@currents
def test_fast_protons(current):
    case = limiting_case(current, NO_MEMBRANE | NO_CHANNEL, diffusivity=D_CCL)
    assert worst(impedance(case, HERTZ, refine=2), fast_protons(current)) < 1e-3


@currents
def test_gdl_with_a_fast_catalyst_layer(current):
    case = limiting_case(current, NO_MEMBRANE | NO_CHANNEL)
    assert worst(impedance(case, HERTZ, refine=2), gdl_alone(current)) < 1e-3


@currents
@pytest.mark.parametrize("stoichiometry", [2, 9.5])
def test_gdl_and_channel(current, stoichiometry):
    design = NO_MEMBRANE | {"channel.segments": 32, "operation.stoichiometry": stoichiometry}
    found = impedance(limiting_case(current, design), HERTZ, refine=2)
    assert worst(found, gdl_and_channel(current, stoichiometry)) < 1e-3


@pytest.mark.parametrize("segments", [2, 8, 300])
def test_the_total_does_not_depend_on_the_segments(segments):
    case = limiting_case(1, NO_MEMBRANE | {"channel.segments": segments})
    assert worst(impedance(case, HERTZ, refine=2), gdl_and_channel(1)) < 1e-4


def test_one_segment_is_a_stirred_channel_at_the_mean_of_inlet_and_outlet():
    values = solve({"channel.segments": 1}).along_channel()
    assert values["channel.oxygen"][0] / pf.Operation().inlet_oxygen == pytest.approx((1 + 1 / 2) / 2)
    assert values["outlet_current_density"].m_as("A/cm^2") == pytest.approx(0.6)


def test_current_and_oxygen_fall_exponentially_along_the_channel():
    values = solve(limiting_case(1, NO_MEMBRANE | {"channel.segments": 32})).along_channel()
    decay = 2 ** -values["position"].magnitude
    assert worst(values["current_density"].m_as("A/cm^2"), 2 * np.log(2) * decay) < 1e-3
    assert worst(values["channel.oxygen"].m_as("mol/cm^3"), OXYGEN * decay) < 1e-3


@pytest.mark.parametrize("hertz", [0.1, 3, 100])
def test_amplitude_of_the_water_content(hertz):
    design = NO_CHANNEL | {"cell.water_coupling": "net_flux", "operation.cathode_humidity": 1}
    case = limiting_case(0.1, design | {"membrane.diffusivity": cells.EvenWaterDiffusivity()})
    found = solve(case).perturbation("membrane", hertz, amplitude="2 mA/cm^2")
    k, anode_gradient = np.sqrt(2j * np.pi * hertz / 5e-6), (1 - 0.2) * 2e-3 / (FARADAY * 2 / 1100 * 5e-6)
    expected = anode_gradient * np.sinh(k * found["x"].m_as("cm")) / (k * np.cosh(k * 0.0018))
    assert np.abs(found["water_content"].magnitude - expected).max() < 1e-3 * np.abs(expected).max()


def test_amplitudes_of_overpotential_and_oxygen():
    state, index = solve(limiting_case(1, NO_MEMBRANE | NO_CHANNEL)), 10
    ccl, gdl = (state.perturbation(layer, HERTZ[index]) for layer in ("ccl", "gdl"))
    overpotential, q = 1e-3 * gdl_alone(1)[index], Q[index]
    assert worst(ccl["overpotential"].m_as("V"), overpotential) < 1e-3

    reaction = (1e-3 - IW[index] * CAPACITANCE * CCL * overpotential) / (4 * FARADAY)
    at_ccl = -reaction / (1 / R_GDL[index] + IW[index] * CCL)
    expected = at_ccl * np.sinh(q * np.linspace(1, 0, 41)) / np.sinh(q)
    assert np.abs(gdl["oxygen"].m_as("mol/cm^3") - expected).max() < 1e-3 * abs(at_ccl)

"""The paper's method: a hand linearisation of the standard cell, solved by solve_bvp.

There is one solve for each segment and frequency. As the baseline for speed it has two advantages: its
steady state is handed to it free, and the GDL is eliminated in closed form.
"""

import numpy as np
from scipy.integrate import solve_bvp
from scipy.interpolate import CubicSpline

import pemfc_framework as pf

FARADAY = 96485.33212
SCALES = np.array([0.04, 1e4, 5, 0.02, 2e4, 0.05])  # of η, j, c, the oxygen flux, p_L and the water flux
FIRST_MESH = np.linspace(0, 1, 11)


def si(value):
    return pf.quantity(value).to_base_units().magnitude


class Segment:
    """The linear problem y' = (A + iωB) y across the catalyst layer of one segment, in scaled variables."""

    def __init__(self, state, profile, index):
        cell, operation = state.cell, state.operation
        ccl, membrane, retention = cell.ccl, cell.membrane, cell.ccl.retention
        steady = {name: si(values[index]) for name, values in profile.items() if name != "x"}
        s, reaction = steady["saturation"], -steady["overpotential_source"]
        step = np.tanh(
            (steady["liquid_pressure"] - si(operation.pressure + retention.midpoint)) / si(retention.width)
        )
        ds_dp = (1 - retention.residual) / 2 * (1 - step**2) / si(retention.width)
        volume = si(operation.water_molar_volume)
        mobility = si(ccl.permeability / operation.water_viscosity) / volume
        sigma, diffusivity = steady["proton_conductivity"], steady["oxygen_diffusivity"]

        a, b = np.zeros((2, len(s), 6, 6))
        a[:, 0, 1], a[:, 0, 4] = -1 / sigma, steady["overpotential_flux"] * ds_dp / (s * sigma)
        a[:, 2, 3] = -1 / diffusivity
        a[:, 2, 4] = -ccl.diffusivity.exponent * steady["oxygen_flux"] * ds_dp / ((1 - s) * diffusivity)
        a[:, 4, 5] = -1 / mobility
        for row, factor in [(1, -1), (3, -1 / (4 * FARADAY)), (5, 1 / (2 * FARADAY))]:
            a[:, row, 0] = factor * reaction / si(ccl.kinetics.slope)
            a[:, row, 2] = factor * reaction / steady["oxygen"]
        b[:, 1, 0], b[:, 3, 2], b[:, 5, 4] = -si(ccl.capacitance), -1, -ds_dp / volume
        scaling = si(ccl.thickness) * SCALES / SCALES[:, None]
        self.coefficients = CubicSpline(np.linspace(0, 1, len(s)), np.stack([a, b], axis=1) * scaling)

        # The published water condition at the membrane, as a row that multiplies y(0).
        content = membrane.isotherm(operation.cathode_humidity) + membrane.wetting * s[0]
        below, transport, above = si(
            membrane.acid_concentration * membrane.diffusivity(content + np.r_[-1e-3, 0, 1e-3])
        )
        drag = membrane.drag.value
        content_gradient = (
            (drag - membrane.net_water_transfer) * steady["overpotential_flux"][0] / FARADAY / transport
        )
        curvature = -2 * step[0] * ds_dp[0] / si(retention.width)
        on_pressure = transport * curvature * steady["pressure_gradient"][0]
        on_pressure += (above - below) / 2e-3 * content_gradient * ds_dp[0]
        ratio = membrane.wetting * transport * ds_dp[0] / mobility
        row = np.array([0, -drag / FARADAY, 0, 0, membrane.wetting * on_pressure, 1 - ratio])
        self.water_condition = row * SCALES / SCALES[5]

    def solve(self, omega, oxygen_condition, inlet_term, tuned):
        left, right = np.zeros((2, 6, 6), complex)
        left[0, 0] = left[1, 3] = right[3, 1] = right[4, 4] = 1
        left[2], right[5] = self.water_condition, oxygen_condition
        forcing = np.array([1, 0, 0, 0, 0, inlet_term])

        def matrix(x):
            pair = self.coefficients(x)
            return (pair[:, 0] + 1j * omega * pair[:, 1]).transpose(1, 2, 0)

        tuning = {
            "fun_jac": lambda x, _: matrix(x),
            "bc_jac": lambda *_: (left, right),
            "tol": 1e-1,
            "bc_tol": 1e-6,
        }
        return solve_bvp(
            lambda x, y: np.einsum("ijn,jn->in", matrix(x), y),
            lambda first, last: left @ first + right @ last - forcing,
            FIRST_MESH,
            np.zeros((6, len(FIRST_MESH)), complex),
            **(tuning if tuned else {}),
        )


def spectrum(state: pf.SteadyState, frequencies: np.ndarray, tuned: bool = False) -> np.ndarray:
    """Z in Ω cm², for frequencies in falling order.

    By default solve_bvp runs as it comes. Tuned, it has analytic Jacobians and a looser tolerance.
    """
    cell, operation, profile = state.cell, state.operation, state.profile("ccl")
    count, thickness, diffusivity = cell.channel.segments, si(cell.gdl.thickness), si(cell.gdl.diffusivity)
    flow = (
        operation.effective_stoichiometry
        * si(operation.current_density / operation.inlet_oxygen)
        / (4 * FARADAY)
    )
    depth = si(cell.channel.depth)
    omegas = 2 * np.pi * frequencies[::-1]
    admittance, inlets = np.zeros((2, len(omegas)), complex)
    for index in range(count):
        segment = Segment(state, profile, index)
        for k, omega in enumerate(omegas):
            q = thickness * np.sqrt(1j * omega / diffusivity)
            # The channel's concentration and the flux into it, from c and the oxygen flux at the CCL's face.
            channel = np.array([0, 0, 1, -thickness * np.tanh(q) / (diffusivity * q), 0, 0]) * SCALES
            flux = np.array([0, 0, -diffusivity * q * np.tanh(q) / thickness, 1, 0, 0]) * SCALES
            exchange = 1j * omega * depth + 2 * flow * count
            upstream = 2 * flow * count * inlets[k] / (exchange * np.cosh(q))
            solution = segment.solve(
                omega, (channel - flux / exchange) / SCALES[2], upstream / SCALES[2], tuned
            )
            # At high frequency nothing gets through, and cosh would only magnify the solver's error.
            outflow = np.cosh(q) * flux @ solution.y[:, -1] if abs(q) < 10 else 0
            inlets[k] = 2 * (outflow + 2 * flow * count * inlets[k]) / exchange - inlets[k]
            admittance[k] += solution.y[1, 0] * SCALES[1] / SCALES[0] / count
    series = si(cell.hf_resistance) + 1j * omegas * si(cell.cable_inductance * cell.area)
    return 1e4 * (1 / admittance + series)[::-1]

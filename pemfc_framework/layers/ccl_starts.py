"""Where the steady solve and a fit of a catalyst layer start. Nothing here affects a converged result."""

from typing import Any

import numpy as np

from pemfc_framework.parts.point import Point
from pemfc_framework.parts.starts import SpectrumFeatures
from pemfc_framework.typing import EquationValue

_STARVED = 0.1  # keeps the guessed oxygen profile no steeper than the first mesh can hold
_SPACING, _BISECTIONS = 24.0, 4
_TRIALS = np.arange(-60, 133, _SPACING)  # overpotentials, in RT/F
_TYPICAL_SATURATION = 0.4
_USUAL_CAPACITANCE = (5e6, 1e8)  # F/m³


def steady_guess(ccl: Any, point: Point) -> dict[str, EquationValue]:
    """An even overpotential, with half the inlet's oxygen diffusing in against a first-order reaction."""
    operation, faraday = point.operation, ccl.constants.faraday
    oxygen, current = operation.inlet_oxygen / 2, operation.current_density
    if not np.any(current):
        no_loss = 0 * point.overpotential
        return {"overpotential": no_loss, "oxygen": 2 * oxygen, "liquid_pressure": operation.pressure}
    drainage = current * ccl.thickness / (4 * faraday * ccl.mobility(point))
    saturation = ccl.retention(drainage / 2, temperature=point.temperature)
    supply = 4 * faraday * ccl.diffusivity(saturation, temperature=point.temperature) * oxygen / ccl.thickness
    load = 1 / (supply / np.abs(current) + _STARVED)
    thiele = np.sqrt(load * (1 + load)) * (np.sign(current) > 0) + 1e-9
    return {
        "overpotential": _overpotential(ccl, point, oxygen * np.tanh(thiele) / thiele),
        "oxygen": oxygen * np.cosh(thiele * point.position) / np.cosh(thiele),
        "liquid_pressure": operation.pressure + drainage * (1 - point.position**2),
    }


def _overpotential(ccl: Any, point: Point, oxygen: EquationValue) -> EquationValue:
    """That at which the kinetics carry the current, by inverse interpolation in the logarithm of the rate."""
    thermal_voltage = ccl.constants.gas_constant * point.temperature / ccl.constants.faraday
    current = point.operation.current_density

    def surplus(trial: EquationValue) -> EquationValue:
        rate = ccl.kinetics(trial * thermal_voltage, oxygen, temperature=point.temperature)
        share = np.arcsinh(1e6 * rate * ccl.thickness / np.abs(current))
        return np.minimum(np.fmax(share, -1e3), 1e3) - np.arcsinh(1e6) * np.sign(current)

    low: EquationValue = _TRIALS[-1]
    for trial in _TRIALS[:0:-1]:  # the first crossing, since a rate may fall again
        low = np.where(surplus(trial) > 0, trial - _SPACING, low)
    width = _SPACING
    for _ in range(_BISECTIONS):
        width /= 2
        low = np.where(surplus(low + width) > 0, low, low + width)
    below, above = surplus(low), surplus(low + width)
    return (low + width * np.clip(below / (below - above - 1e-12), 0, 1)) * thermal_voltage


def fit_estimates(thickness: float, features: SpectrumFeatures) -> dict[str, float]:
    """The main arc is about b/J wide and peaks at J/(b C l); the 45° branch gives σ C."""
    capacitance = 1 / (features.peak_omega * 0.7 * features.arc_resistance * thickness)
    capacitance = float(np.clip(capacitance, *_USUAL_CAPACITANCE))
    if not features.current_density and features.lowest_admittance.imag > 0:  # no arc, but a capacitor
        capacitance = features.lowest_admittance.imag / (features.lowest_omega * thickness)
    return {
        "kinetics.slope": features.arc_resistance * abs(features.current_density) / 1.6,
        "capacitance": capacitance,
        "conductivity.coefficient": 1
        / (2 * features.line_coefficient**2 * capacitance * _TYPICAL_SATURATION),
    }

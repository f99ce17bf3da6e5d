"""How to tell the spectrum of a blocking cathode, as under H2/N2, from one with a reaction."""

import numpy as np

from pemfc_framework._units.parse import read_si, to_si
from pemfc_framework.cell.case.case import Case
from pemfc_framework.data.spectrum import AREA_SPECIFIC, Spectrum
from pemfc_framework.typing import ComplexArray, RealArray

from ..findings import Finding

SETTING = "--set operation.oxygen_fraction=0"
MOST_CROSSOVER = "15 mA/cm^2"
_STEEPEST_SLOPE = 0.2  # V for each e-fold of current
_STEEP = np.radians(70)
_ADMITTANCE_ERROR = 0.01


def on_the_gas(case: Case, data: Spectrum) -> list[Finding]:
    """A reaction closes its arc at about b/J, however far below the sweep that happens."""
    least = least_parallel_resistance(
        data.frequency.magnitude, to_si(data.impedance.magnitude, AREA_SPECIFIC)
    )
    if least is None or case.operation.blocking or case.operation.current_density is None:
        return []
    current = abs(read_si(case.operation.current_density, "A/cm^2"))
    if least * current > _STEEPEST_SLOPE:
        text = (
            "This is the spectrum of a blocking cathode, as under H2/N2: a reaction at this current would "
            f"close its arc. No value from this fit should be used. Fit it with {SETTING}, or else check the "
            "current and the area."
        )
        return [Finding("wrong_gas", "severe", text)]
    text = f"The arc is far from closing. If the cathode had nitrogen, fit with {SETTING}."
    return [Finding("open_arc", "warning", text)] if current < read_si(MOST_CROSSOVER, "A/cm^2") else []


def least_parallel_resistance(hertz: RealArray, impedance: ComplexArray) -> float | None:
    """If the spectrum ends as a capacitor's does, the least resistance that can lie across that capacitor."""
    lowest = np.argsort(hertz)[:3]
    admittance = 1 / (impedance[lowest] - max(float(np.quantile(impedance.real, 0.1)), 0) + 1e-300)
    if np.median(np.angle(admittance)) < _STEEP:
        return None
    return float(1 / np.median(np.abs(admittance.real) + _ADMITTANCE_ERROR * np.abs(admittance)))

"""What a spectrum shows with no model of the cell: its ends and its arcs, with intervals.

The spectrum is made again many times, as its Kramers-Kronig fit plus noise of the size that the fit left.
How far a value moves among these copies gives its interval.
"""

import contextlib
import math

import attrs
import numpy as np

from pemfc_framework.errors import InputError
from pemfc_framework.typing import ComplexArray, RealArray

from .arcs import Arc, arcs_of
from .kramers_kronig import KramersKronig, kramers_kronig
from .samples import part_of
from .spectrum import Spectrum

_COPIES = 400
_COPIES_FOR_ARCS = 24  # each costs a DRT
_NEIGHBOURS = 5  # to each side, whose residuals tell the noise at a frequency
_STUDENT = 1.1  # the noise is known from some twenty residuals only
_PRECISION = 1e-3  # of |Z|: no instrument is better
_OPEN_ARC = 0.2  # of the highest arc: with more -Im Z left at the lowest frequency, Re Z is still rising
_NAMES = {
    "hf_intercept": "high-frequency intercept",
    "lf_resistance": "low-frequency resistance",
    "polarisation_resistance": "polarisation resistance",
    "arc_height": "height of the highest arc",
}


@attrs.frozen
class MeasuredValue:
    """A value read off a spectrum, as :func:`measured_values` gives it.

    Attributes:
        value: In ``unit``.
        unit: That of the spectrum for a resistance, ``"Hz"``, and ``"mF"`` or ``"mF/cm^2"``.
        interval: The 95 % interval. Its ends are None if there are too few points to tell the noise.
        remark: What to know before relying on it, or nothing.
    """

    value: float
    unit: str
    interval: tuple[float | None, float | None]
    remark: str = ""


def measured_values(spectrum: Spectrum, regularisation: float | None = None) -> dict[str, MeasuredValue]:
    """Read off the values that need no model and no operating conditions.

    Args:
        spectrum: In any order of frequency. The same spectrum always gives the same intervals.
        regularisation: That of :func:`drt`, which finds the arcs.

    Returns:
        By name: ``hf_intercept``, where the spectrum crosses the real axis, or else Re Z at the top
        frequency; ``lf_resistance``, the largest Re Z; ``polarisation_resistance``, their difference;
        ``arc_height``, the largest -Im Z; and ``arc_1_resistance``, ``arc_1_frequency``,
        ``arc_1_capacitance`` and so on for each capacitive peak of the DRT, from the highest frequency down.
    """
    test = kramers_kronig(spectrum)
    order = np.argsort(spectrum.frequency.magnitude, kind="stable")
    spectrum = part_of(spectrum, order)
    impedance = spectrum.impedance.magnitude
    smooth = impedance + test.residuals[order] * np.abs(impedance)
    noise = _noise(test, order) * np.abs(impedance)
    scatter = np.random.default_rng(0).normal(size=(_COPIES, impedance.size, 2)) @ [1, 1j]
    copies = smooth + noise * scatter
    is_tested = test.verdict != "untested"
    values = {}
    for name, (value, errors) in _ends(impedance, smooth, copies).items():
        low, high = value - _STUDENT * np.quantile(errors, [0.975, 0.025])
        margin = _PRECISION * abs(value) + _between_points(name, smooth)
        interval = (float(min(low, value) - margin), float(max(high, value) + margin))
        remark = _remark(name, impedance)
        values[name] = MeasuredValue(value, spectrum.unit, interval if is_tested else (None, None), remark)
    with contextlib.suppress(InputError):  # there are too few frequencies for a DRT
        for number, arc in enumerate(arcs_of(spectrum, copies[:_COPIES_FOR_ARCS], regularisation), 1):
            values |= _arc_values(f"arc_{number}", arc, spectrum.unit, is_tested)
    return values


def measured_in(spectrum: Spectrum, used: np.ndarray | None = None) -> dict[str, MeasuredValue]:
    """For a fit, which must not fail on their account: those of the points used that have a size."""
    usable = (spectrum.frequency.magnitude > 0) & (np.abs(spectrum.impedance.magnitude) > 0)
    usable &= True if used is None else used
    plain = Spectrum(spectrum.frequency[usable], spectrum.impedance[usable]) if usable.any() else None
    return {} if plain is None else measured_values(plain)


def in_words(name: str) -> str:
    return _NAMES.get(name, name.replace("_", " "))


def _noise(test: KramersKronig, order: np.ndarray) -> RealArray:
    """The standard deviation of each part of Z at each frequency, relative to |Z|."""
    squares = np.abs(test.residuals[order]) ** 2
    window = np.ones(min(2 * _NEIGHBOURS + 1, squares.size))
    local = np.convolve(squares, window, "same") / np.convolve(np.ones(squares.size), window, "same")
    # The fit has taken up one residual for each of its elements, and three for its R, L and C.
    left = max(2 * squares.size - test.elements - 3, 1)
    return np.sqrt(np.maximum(local, squares.mean() / 2) * squares.size / left)


def _ends(
    impedance: ComplexArray, smooth: ComplexArray, copies: ComplexArray
) -> dict[str, tuple[float, RealArray]]:
    """Each value, and by how much each copy misses that of the smooth spectrum."""
    spectra = np.vstack([impedance, smooth, copies])
    intercept, largest = _intercepts(spectra), spectra.real.max(axis=1)
    values = {
        "hf_intercept": intercept,
        "lf_resistance": largest,
        "polarisation_resistance": largest - intercept,
        "arc_height": -spectra.imag.min(axis=1),
    }
    return {name: (float(each[0]), each[2:] - each[1]) for name, each in values.items()}


def _between_points(name: str, impedance: ComplexArray) -> float:
    """How far the top of the arc may lie above the highest point, by the curvature there."""
    top = int(np.argmin(impedance.imag))
    is_inside = name == "arc_height" and 0 < top < impedance.size - 1
    return float(np.diff(impedance.imag[top - 1 : top + 2], 2)[0] / 8) if is_inside else 0.0


def _crossings(spectra: ComplexArray) -> np.ndarray:
    """For each row, by rising frequency, the last point before it turns inductive, or -1.

    Noise may cross the axis elsewhere, so this is the crossing that best parts the two kinds of point.
    """
    is_inductive = spectra.imag > 0
    agreement = np.cumsum(np.where(is_inductive, -1, 1), axis=1)
    last = agreement.shape[1] - 1
    best = last - np.argmax(agreement[:, ::-1], axis=1)
    return np.where((best < last) & ~is_inductive[np.arange(best.size), best], best, -1)


def _intercepts(spectra: ComplexArray) -> RealArray:
    rows, before = np.arange(len(spectra)), _crossings(spectra)
    below, above = spectra[rows, before], spectra[rows, np.where(before < 0, -1, before + 1)]
    share = below.imag / np.where(before < 0, 1, below.imag - above.imag)
    return (below + share * (above - below)).real


def _remark(name: str, impedance: ComplexArray) -> str:
    if name == "hf_intercept" and _crossings(impedance[None])[0] < 0:
        return "the spectrum does not cross the real axis, so this is Re Z at the top frequency"
    is_open = impedance.imag[0] < _OPEN_ARC * impedance.imag.min()
    if name in ("lf_resistance", "polarisation_resistance") and is_open:
        return "the last arc is still open at the lowest frequency, so the steady value is larger"
    return ""


def _arc_values(name: str, arc: Arc, unit: str, is_tested: bool) -> dict[str, MeasuredValue]:
    millifarad = 1e3 / (2 * math.pi * arc.frequency * arc.resistance)
    values = {
        "resistance": (arc.resistance, unit, arc.resistance_factor),
        "frequency": (arc.frequency, "Hz", arc.frequency_factor),
        "capacitance": (millifarad, "mF" if unit == "ohm" else "mF/cm^2", arc.capacitance_factor),
    }
    remark = "" if arc.is_resolved else "the noise may have made this peak, or parted it from a neighbour"
    return {
        f"{name}_{kind}": MeasuredValue(
            value, own, (value / factor, value * factor) if is_tested else (None, None), remark
        )
        for kind, (value, own, factor) in values.items()
    }

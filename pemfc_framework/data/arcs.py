"""The arcs of a spectrum, as the peaks of its DRT, and how sure each is."""

import math
from typing import NamedTuple

import numpy as np

from pemfc_framework.typing import ComplexArray, RealArray

from .drt import drt, solver_for
from .peaks import find_peaks
from .spectrum import Spectrum

_SMOOTHNESS = (1e-2, 10.0)  # the data do not settle it, so the copies range over these multiples of it
_TAIL = 1.0  # in ln τ: how far an arc may reach under its neighbour, at the height of the valley between them
_SIDE_LOBE = 0.2  # of a peak's area: a smaller neighbour may be no more than the tail of a depressed arc
_BROAD_TAILS = 0.04  # times the square of a peak's width: the share that smoothing may move to a neighbour
_RESOLVED = 0.8  # the share of copies that must show a peak
_COVERAGE = 2.1  # Student's 95 % for the number of copies
_LEAST_SHIFT = 0.04  # in ln f: a peak is placed no better than a quarter of a step of the DRT


class Arc(NamedTuple):
    """Each factor reaches from the value to either end of its 95 % interval."""

    frequency: float
    resistance: float
    frequency_factor: float
    resistance_factor: float
    capacitance_factor: float
    is_resolved: bool


def arcs_of(spectrum: Spectrum, copies: ComplexArray, regularisation: float | None) -> list[Arc]:
    """From the highest frequency down. ``copies`` has the spectrum with other noise in each row."""
    times = drt(spectrum, regularisation)
    hertz, nodes, heights = (
        spectrum.frequency.magnitude,
        times.frequency.magnitude,
        times.distribution.magnitude,
    )
    is_arc = times.peak_resistances.magnitude > 0
    peaks, areas = times.peak_frequencies.magnitude[is_arc], times.peak_resistances.magnitude[is_arc]
    if not peaks.size:
        return []
    valleys = [_valley(nodes, heights, *pair) for pair in zip([0, *peaks], [*peaks, np.inf], strict=True)]
    weights = times.regularisation * np.geomspace(*_SMOOTHNESS, len(copies))
    found = [
        find_peaks(nodes, solver_for(hertz, copy, nodes)(weight)[0][2:], nodes[0], nodes[-1])
        for copy, weight in zip(copies, weights, strict=True)
    ]
    widths = areas / np.interp(peaks, nodes, heights)  # in ln τ
    tails = _BROAD_TAILS * widths**2 * areas
    arcs = []
    for index, (peak, area) in enumerate(zip(peaks.tolist(), areas.tolist(), strict=True)):
        low, high = valleys[index : index + 2]
        again = np.array([_within(*each, nodes[low], nodes[high], peak) for each in found])
        is_resolved = bool(np.mean(again[:, 1] > 0) >= _RESOLVED)
        near = slice(max(index - 1, 0), index + 2)
        neighbours = areas[near]
        if area < _SIDE_LOBE * neighbours.max() and not is_resolved:
            continue
        # What the copies cannot show: resistance that may belong to this arc or to another.
        unassigned = math.hypot(
            _TAIL * np.abs(heights[[low, high]]).sum(),
            _unmeasured(nodes, heights, low, high, hertz),
            neighbours[neighbours < _SIDE_LOBE * area].sum(),
            *tails[near],
        )
        shifts, changes = np.log(again[:, 0] / peak), again[:, 1] / area - 1
        factors = [
            _factor(_COVERAGE * math.sqrt(np.mean(errors**2)), least, unassigned / area)
            for errors, least in [(shifts, _LEAST_SHIFT), (changes, 0.01), (shifts + changes, _LEAST_SHIFT)]
        ]
        arcs.append(Arc(peak, area, factors[0], factors[1], factors[2], is_resolved))
    return arcs[::-1]


def _valley(nodes: RealArray, heights: RealArray, low: float, high: float) -> int:
    """The lowest node between two frequencies, and of several the middle one."""
    between = np.flatnonzero((nodes > low) & (nodes < high))
    clipped = np.clip(heights[between], 0, None)
    lowest = between[clipped == clipped.min()]
    return int(lowest[lowest.size // 2])


def _within(
    peaks: RealArray, areas: RealArray, low: float, high: float, default: float
) -> tuple[float, float]:
    """The mean frequency and the total area of the peaks between two frequencies."""
    own = (peaks >= low) & (peaks < high) & (areas > 0)
    if not own.any():
        return default, 0.0
    return float(np.exp(np.average(np.log(peaks[own]), weights=areas[own]))), float(areas[own].sum())


def _unmeasured(nodes: RealArray, heights: RealArray, low: int, high: int, hertz: RealArray) -> float:
    """The part of a peak's area that lies beyond the measured frequencies."""
    outside = (nodes < hertz.min()) | (nodes > hertz.max())
    return float(np.abs(heights * outside)[low : high + 1].sum() * math.log(nodes[1] / nodes[0]))


def _factor(*widths: float) -> float:
    return math.exp(min(math.hypot(*widths), 10))

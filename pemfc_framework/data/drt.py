"""The distribution of relaxation times, by non-negative least squares with a smoothness penalty."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import attrs
import numpy as np
from scipy.optimize import nnls

from pemfc_framework._units.parse import parse_unit, registry
from pemfc_framework.errors import InputError
from pemfc_framework.typing import Quantity

from .peaks import find_peaks
from .samples import relaxations, rms_of, samples_of, stacked
from .spectrum import Spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEWEST_FREQUENCIES = 5
_NODES_PER_DECADE = 15
_MOST_NODES = 200
_REACH = 5.0  # how far the distribution extends past the measured frequencies, as a factor
_REGULARISATIONS = np.logspace(-8, 0, 33)
_SLACK = 1.1  # smoothing may raise the residual by this factor
_PRECISION = 1e-3  # no measurement is better, and an exact spectrum would otherwise give only spikes


@attrs.frozen(eq=False, repr=False)
class RelaxationTimes:
    """The outcome of :func:`drt`. Resistances are in the spectrum's unit, Ω or Ω cm².

    Attributes:
        spectrum: The spectrum that was analysed.
        frequency: The characteristic frequencies 1/(2πτ), in Hz, rising.
        distribution: The resistance per unit of ln τ at each. It is negative in an inductive loop.
        regularisation: The weight of smoothness, without unit. Pass it to :func:`drt` to treat another
            spectrum alike.
        peak_frequencies: The peaks within the measured range, in Hz, rising.
        peak_resistances: The area under each peak.
        series_resistance: What remains at high frequency.
        inductance: The series inductance, in H or H cm².
        rms: sqrt(mean(|Z_DRT - Z|²/|Z|²)), without unit.
    """

    spectrum: Spectrum
    frequency: Quantity
    distribution: Quantity
    regularisation: float
    peak_frequencies: Quantity
    peak_resistances: Quantity
    series_resistance: Quantity
    inductance: Quantity
    rms: float

    def plot(self, ax: "Axes | None" = None, **style: object) -> "Axes":
        """Draw the distribution as a line of this ``style`` on ``ax``, or new axes, and return the axes."""
        from pemfc_framework.plots.diagnostics import plot_drt

        return plot_drt(self, ax, **style)

    def __repr__(self) -> str:
        peaks = ", ".join(f"{hertz:.4g} Hz" for hertz in self.peak_frequencies.magnitude)
        return f"<RelaxationTimes {self.spectrum.label!r}: {f'peaks at {peaks}' if peaks else 'no peak'}>"


def drt(spectrum: Spectrum, regularisation: float | None = None) -> RelaxationTimes:
    """Resolve a spectrum into a series resistance, an inductance and a distribution of relaxation times.

    Args:
        spectrum: With five or more different frequencies, in any order.
        regularisation: The weight of smoothness, a plain number that is usually 1e-7 to 1e-2. By default it
            is the largest that raises the residual by no more than a tenth.

    Raises:
        InputError: There are too few frequencies.
    """
    frequency, impedance = samples_of(spectrum)
    if np.unique(frequency).size < _FEWEST_FREQUENCIES:
        raise InputError(
            f"{spectrum.label}: a DRT needs at least {_FEWEST_FREQUENCIES} different frequencies."
        )
    check_regularisation(regularisation)
    nodes = nodes_for(frequency)
    solve = solver_for(frequency, impedance, nodes)
    weight = _smoothest(lambda weight: solve(weight)[1]) if regularisation is None else float(regularisation)
    unknowns, rms = solve(weight)
    resistance, reactance, distribution = unknowns[0], unknowns[1], unknowns[2:]
    peaks, areas = find_peaks(nodes, distribution, frequency.min(), frequency.max())
    hertz, unit = parse_unit("Hz"), spectrum.impedance.units
    return RelaxationTimes(
        spectrum=spectrum,
        frequency=registry.Quantity(nodes, hertz),
        distribution=registry.Quantity(distribution, unit),
        regularisation=weight,
        peak_frequencies=registry.Quantity(peaks, hertz),
        peak_resistances=registry.Quantity(areas, unit),
        series_resistance=registry.Quantity(resistance, unit),
        inductance=registry.Quantity(reactance / (2 * math.pi * frequency.max()), unit * parse_unit("H/ohm")),
        rms=rms,
    )


def check_regularisation(value: object) -> None:
    if value is not None and not (isinstance(value, int | float) and 0 < value <= 1e6):
        raise InputError(f"regularisation must be a positive number such as 1e-4, not {value!r:.40}.")


def nodes_for(frequency: np.ndarray) -> np.ndarray:
    low, high = frequency.min() / _REACH, frequency.max() * _REACH
    return np.geomspace(low, high, min(_MOST_NODES, math.ceil(_NODES_PER_DECADE * math.log10(high / low))))


def solver_for(
    frequency: np.ndarray, impedance: np.ndarray, nodes: np.ndarray
) -> Callable[[float], tuple[np.ndarray, float]]:
    """A function from the weight to the unknowns (R, the top reactance, the distribution) and the rms."""
    step, size = math.log(nodes[1] / nodes[0]), np.abs(impedance)
    scale = float(np.sqrt(size.min() * size.max()))
    series = np.column_stack([np.ones(frequency.size), 1j * frequency / frequency.max()])
    basis = np.hstack([series, step * relaxations(frequency, nodes)]) * (scale / size)[:, None]
    target = impedance / size
    signs = np.r_[1, 1, np.where(nodes < _loop_limit(frequency, impedance), -1, 1)]
    # Reduced once to a triangle, so that the search does not grow with the number of points.
    system = stacked(np.column_stack([basis, target])) / math.sqrt(frequency.size)
    triangle = np.asarray(np.linalg.qr(system, mode="r"))
    slope = np.diff(np.eye(nodes.size + 2)[2:], axis=0, prepend=0, append=0) / math.sqrt(step)

    def solve(weight: float) -> tuple[np.ndarray, float]:
        matrix = np.vstack([triangle[:, :-1], math.sqrt(weight) * slope]) * signs
        right = np.r_[triangle[:, -1], np.zeros(len(slope))]
        unknowns = signs * nnls(matrix, right, maxiter=100 * signs.size)[0]
        return scale * unknowns, rms_of(basis @ unknowns - target)

    return solve


def _loop_limit(frequency: np.ndarray, impedance: np.ndarray) -> float:
    """The frequency below which the spectrum is inductive, or zero if it has no low-frequency loop."""
    order = np.argsort(frequency)
    capacitive = np.flatnonzero(impedance.imag[order] < 0)
    return float(frequency[order][capacitive[0]]) if capacitive.size and capacitive[0] > 0 else 0.0


def _smoothest(rms_at: Callable[[float], float]) -> float:
    """The discrepancy principle, by bisection, with the noise taken from the roughest fit."""
    allowed = max(_SLACK * rms_at(_REGULARISATIONS[0]), _PRECISION)
    good, bad = 0, _REGULARISATIONS.size
    while bad - good > 1:
        middle = (good + bad) // 2
        good, bad = (middle, bad) if rms_at(_REGULARISATIONS[middle]) <= allowed else (good, middle)
    return float(_REGULARISATIONS[good])

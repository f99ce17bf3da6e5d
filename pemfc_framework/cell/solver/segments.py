"""The local impedance of each segment of a channel.

Errors along the channel that cancel in the total stand in full in one segment, so it needs a mesh of its own.
"""

import itertools
from collections.abc import Sequence

import numpy as np

from pemfc_framework.typing import ComplexArray, RealArray

from .accuracy import more_stations, resolve_signal
from .doubts import Doubt
from .small_signal import SmallSignal, Span, local_stations
from .steady import Solved, solve

_TOLERANCE = 5e-3  # of the change from one mesh to the next
_MOST_ROUNDS, _MOST_WAVE_POINTS = 4, 160


def local_impedances(
    solved: Solved, omega: RealArray, total: ComplexArray, count: int
) -> tuple[ComplexArray, list[Doubt]]:
    """The shared voltage over each segment's mean current density, as (segment, frequency).

    In parallel, and with what stands in series, they give the cell's impedance ``total``.
    """
    parallel = total - SmallSignal(solved).frequency_terms(omega).series
    edges = np.linspace(0, 1, count + 1).tolist()
    _, currents, doubts = resolve_segments(solved, omega, list(itertools.pairwise(edges)))
    return parallel * currents.mean(axis=0) / currents, doubts


def resolve_segments(
    solved: Solved, omega: RealArray, spans: Sequence[Span]
) -> tuple[Solved, ComplexArray, list[Doubt]]:
    """The state on a mesh that a finer one confirms, and the finer one's admittance of each span."""
    signal, doubts = resolve_signal(solved, omega, locally=True)
    solved, currents = signal.solved, _currents(signal, omega, spans)
    for _ in range(_MOST_ROUNDS):
        if doubts or solved.model.layout.stations.points == 1:
            return solved, currents, doubts
        layout = solved.model.layout
        waves = min(round(1.5 * local_stations(layout).size), _MOST_WAVE_POINTS)
        finer = solve(
            solved.model.at(layout.resolution._replace(stations=more_stations(solved), wave_points=waves)),
            solved,
        )
        signal, doubts = resolve_signal(finer, omega, locally=True)
        coarser, currents = currents, _currents(signal, omega, spans)
        if (change := np.abs(coarser / currents - 1).max()) < _TOLERANCE:
            return solved, currents, doubts
        solved = signal.solved
    text = (
        f"The local spectra may be inaccurate: they still change by {change:.1%} between the finest meshes "
        "along the channel. Use fewer segments; if a property jumps, choose them so that one ends there."
    )
    return solved, currents, [*doubts, Doubt("unresolved_mesh", text)]


def _currents(signal: SmallSignal, omega: RealArray, spans: Sequence[Span]) -> ComplexArray:
    fine = local_stations(signal.layout)
    starts, ends = np.array(spans).T
    means = (fine.integration(ends) - fine.integration(starts)) / (ends - starts)[:, None]
    return np.asarray(means @ signal.wave(signal.spectrum(omega).transfer, fine).currents[:, : len(omega)])

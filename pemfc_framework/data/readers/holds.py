"""Find the holds in a log of a staircase of currents or voltages."""

import math

import numpy as np

from pemfc_framework.typing import RealArray

SETTLED_SHARE = 0.3  # of each hold, at its end
_FEWEST_ROWS = 4  # fewer are repeated readings, or the points of curves whose rows alternate
_STEADY = 0.004  # a controller keeps its value within this fraction, noise aside
_WIDEST = 0.05  # of the range: more scatter than this is no noise
_NOISE_REACH = 15  # how many reversals, to each side, tell the noise at a row


def find_holds(current: RealArray, voltage: RealArray) -> list[slice]:
    """Those of whichever was controlled, or none if most rows belong to no hold."""
    by_current, by_voltage = _holds(current), _holds(voltage)
    rows = [sum(hold.stop - hold.start for hold in holds) for holds in (by_current, by_voltage)]
    # What is not controlled drifts as it settles, which breaks its holds or takes rows from them.
    is_voltage = rows[1] > 1.2 * rows[0] or (
        rows[1] >= rows[0] and 2 < len(by_voltage) < 0.8 * len(by_current)
    )
    return (by_voltage if is_voltage else by_current) if rows[is_voltage] > 0.6 * current.size else []


def settled_end(hold: slice) -> slice:
    return slice(hold.stop - math.ceil(SETTLED_SHARE * (hold.stop - hold.start)), hold.stop)


def _holds(values: RealArray) -> list[slice]:
    noise = _noise(values)
    floor = np.maximum(_STEADY * np.abs(values), 1e-4 * np.ptp(values))
    tolerance = np.maximum(np.minimum(5 * noise, _WIDEST * np.ptp(values)), floor)
    holds: list[slice] = []
    for run in _level_runs(values, tolerance):
        size, last = run.stop - run.start, run.stop - 1
        if size < _FEWEST_ROWS:
            continue
        early, late = np.array_split(values[run], 2)
        if abs(late.mean() - early.mean()) > tolerance[last] / 3 + 6 * noise[last] / math.sqrt(size):
            continue  # a piece of a ramp
        is_resumed = holds and run.start - holds[-1].stop < _FEWEST_ROWS  # after a spike
        if is_resumed and abs(np.median(values[holds[-1]]) - late.mean()) <= tolerance[last] / 2:
            run = slice(holds.pop().start, run.stop)
        holds.append(run)
    return holds


def _level_runs(values: RealArray, tolerance: RealArray) -> list[slice]:
    """A run ends at the first value that is too far from its mean so far."""
    starts, total = [0], 0.0
    for index, (value, allowed) in enumerate(zip(values.tolist(), tolerance.tolist(), strict=True)):
        if index and abs(value - total / (index - starts[-1])) > allowed:
            starts.append(index)
            total = 0.0
        total += value
    return [slice(start, stop) for start, stop in zip(starts, [*starts[1:], values.size], strict=True)]


def _noise(values: RealArray) -> RealArray:
    """About one standard deviation at each row, from where the value turns back. Steps and ramps do not."""
    moves = np.flatnonzero(np.diff(values))
    steps = np.diff(values)[moves]
    turns = np.flatnonzero(steps[:-1] * steps[1:] < 0)
    if turns.size < max(4, 0.25 * steps.size):
        return np.zeros(values.size)
    sizes = np.minimum(np.abs(steps[turns]), np.abs(steps[turns + 1]))
    windows = np.lib.stride_tricks.sliding_window_view(
        np.pad(sizes, _NOISE_REACH, "reflect"), 2 * _NOISE_REACH + 1
    )
    return 1.3 * np.interp(np.arange(values.size), moves[turns], np.median(windows, axis=1))

"""The polarisation curves in a trace of current and voltage."""

import itertools

import numpy as np

from pemfc_framework._limits import MAX_POINTS, MAX_SWEEPS
from pemfc_framework.errors import InputError
from pemfc_framework.typing import RealArray

from ...legs import Leg, legs_of
from ...polarisation_curve import PolarisationCurve
from ..holds import SETTLED_SHARE, find_holds, settled_end
from ..options import Options
from ..rows import name_rows
from .mixed_rows import find_series, labels_in
from .trace import Trace

_JITTER = (
    0.02  # of the range: a smaller step back is no turn, and a smaller current of the other sign is zero
)
_FEWEST_POINTS = 3  # of a sweep one way; with fewer it is a jump
_LEAST_CHANGE = 0.05  # of the current along a curve, relative to its largest
_LOWEST_VOLTAGE = 0.2  # V: no cell stays below it, but an uncertainty or a sensor's signal does
_HYDROGEN_SIDE = 0.7  # V: a cell on oxygen already gives current here
_UNSETTLED = 0.005  # a relative change within the averaged part that is worth a word
_RAMP_POINTS = 1000


def curves_in(trace: Trace, options: Options) -> list[PolarisationCurve]:
    series = _series(_under_load(trace))
    pieces = [piece for each in series for piece in _restarts(_steady_points(each, options))]
    if len(pieces) > MAX_SWEEPS:
        raise InputError(f"it has {len(pieces)} curves, and the limit is {MAX_SWEEPS}. Split the file.")
    faults = [_fault(each) for each in pieces]
    if all(faults):
        raise trace.no_curve(faults[0])
    skipped = [
        f"Skipped {name_rows([trace.block.rows[row].number for row in each.rows])}: {fault}."
        for each, fault in zip(pieces, faults, strict=True)
        if fault
    ]
    sound = sorted(
        (each for each, fault in zip(pieces, faults, strict=True) if not fault), key=lambda t: t.rows[0]
    )
    curves = [_curve(way.told(*skipped)) for each in sound for way in _in_direction(each, options.direction)]
    if not curves:
        raise InputError(f"the current never goes {options.direction}. Leave out --direction.")
    return curves


def _under_load(trace: Trace) -> Trace:
    """With the current positive, and without the rows that no working cell gives."""
    trace = trace.without(trace.voltage <= 0, "the voltage is zero or has the other sign")
    trace = trace.without(trace.voltage > 4 * np.quantile(trace.voltage, 0.75), "the voltage is far too high")
    loaded = trace.current[np.abs(trace.current) >= np.median(np.abs(trace.current))]
    trace = trace.reversed("current") if np.median(loaded) < 0 else trace
    if np.mean(reverse := trace.current < -_JITTER * trace.current.max()) > 0.3:
        raise trace.no_curve("the current has both signs, yet there is no cycle up and down")
    return trace.without(reverse, "the current has the other sign")


def _series(trace: Trace) -> list[Trace]:
    """By a column of cycles, or by the columns that tell apart the alternating rows of a sorted table."""
    block = trace.block
    labels: np.ndarray = np.zeros(len(trace))
    if "cycle" in trace.columns:
        labels = labels_in(block, trace.columns["cycle"].index)[trace.rows]
    elif trace.time is None and len(trace) <= MAX_POINTS:
        taken, mixed = (
            [each.index for each in trace.columns.values()],
            np.isin(range(len(block.rows)), trace.rows),
        )
        for x, y in itertools.permutations([trace.current, trace.voltage]):
            if len(legs_of(x, 0)) == 1 and (found := find_series(block, taken, mixed, x, y)):
                labels, trace = found[0][trace.rows], trace.told(found[1])
                break
    names = dict.fromkeys(labels.tolist())
    if len(names) > min(len(trace) / 2, MAX_SWEEPS):  # the column counts points
        return [trace]
    series = [trace.select(labels == name) for name in names]
    return [trace] if all(_is_one_level(each.current) for each in series) else series  # or it counts holds


def _steady_points(trace: Trace, options: Options) -> Trace:
    """A point for each hold of a log. A ramp that has too many rows is averaged in even parts."""
    holds = [] if options.average is False else find_holds(trace.current, trace.voltage)
    if holds:
        parts = [settled_end(hold) for hold in holds]
        between = len(trace) - sum(hold.stop - hold.start for hold in holds)
        left_out = f", and {between} rows between holds are left out" if between else ""
        notice = (
            f"The {len(trace)} rows are a log of {len(holds)} holds. Each point is the mean of the last "
            f"{100 * SETTLED_SHARE:.0f} % of a hold{left_out}.{_unsettled(trace, parts)} "
            "--no-average keeps every row."
        )
        if len(holds) < _FEWEST_POINTS:
            raise trace.no_curve(f"they log {'one current' if len(holds) == 1 else 'two currents'} only")
    elif len(trace) <= MAX_POINTS:
        return trace
    elif options.average is False:
        raise InputError(
            f"a curve has {len(trace)} rows, and the limit is {MAX_POINTS}. Leave out --no-average."
        )
    else:
        size = -(-len(trace) // _RAMP_POINTS)
        parts = [slice(start, min(start + size, len(trace))) for start in range(0, len(trace), size)]
        notice = f"The {len(trace)} rows have no holds. Each point is the mean of {size} rows of a ramp."
    ends = trace.rows[[part.stop - 1 for part in parts]]
    return trace.mapped(lambda values: np.array([_mean(values[part]) for part in parts]), ends).told(notice)


def _mean(values: RealArray) -> float:
    known = values[np.isfinite(values)]
    return float(known[0] + np.mean(known - known[0])) if known.size else np.nan


def _unsettled(trace: Trace, parts: list[slice]) -> str:
    halves = [np.array_split(trace.voltage[part], 2) for part in parts if part.stop - part.start > 5]
    drift = max((2 * abs(late.mean() - early.mean()) for early, late in halves), default=0)
    is_large = drift > _UNSETTLED * trace.voltage.max()
    return f" The voltage still moves by up to {1e3 * drift:.0f} mV in that part." if is_large else ""


def _restarts(trace: Trace) -> list[Trace]:
    """A new curve begins where a condition changes at a turn, and where the current jumps back."""
    legs = [leg for values in (trace.current, trace.voltage) for leg in legs_of(values, _JITTER)[1:]]
    turns = {leg.first + step for leg in legs for step in (0, 1)}
    if len(legs_of(trace.current, _JITTER)) > 0.6 * len(trace):  # the points are in no order
        return trace.by_conditions(lambda starts: _are_apart(starts, len(trace)))
    pieces = trace.by_conditions(lambda starts: turns.issuperset(starts) and _are_apart(starts, len(trace)))
    return [each for piece in pieces for each in piece.split(_jumps(piece.current))]


def _are_apart(starts: list[int], size: int) -> bool:
    return bool(np.diff([0, *starts, size]).min() >= _FEWEST_POINTS)


def _jumps(current: RealArray) -> list[int]:
    """The points after a single step that undoes most of a sweep, where another sweep follows."""

    def span(leg: Leg) -> float:
        return float(abs(current[leg.last] - current[leg.first]))

    legs = legs_of(current, _JITTER)
    return [
        jump.last
        for before, jump, after in zip(legs, legs[1:], legs[2:], strict=False)
        if jump.size == 2 and min(before.size, after.size) >= _FEWEST_POINTS
        if span(jump) > 0.5 * min(span(before), span(after)) and span(jump) > 0.25 * span(before)
    ]


def _is_one_level(values: RealArray, least: float = _LEAST_CHANGE) -> bool:
    return bool(np.ptp(values) <= least * np.abs(values).max())


def _fault(trace: Trace) -> str:
    """Why this is no polarisation curve, or nothing."""
    if _is_one_level(trace.current):
        return "they hold one current only"
    if trace.voltage.max() < _LOWEST_VOLTAGE:
        return f"the voltage stays below {_LOWEST_VOLTAGE} V"
    if _is_one_level(trace.voltage, _UNSETTLED):
        return "the current changes at one voltage only"
    if _is_hydrogen_branch(trace):
        return "the current peaks or sets in near 0 V, as on one branch of a voltammogram"
    correlation = np.corrcoef(trace.current, trace.voltage)[0, 1]
    if correlation > 0.5:
        return "the voltage rises with the current, which a fuel cell's does not"
    return "" if correlation < -0.5 else "the voltage does not fall as the current rises"


def _is_hydrogen_branch(trace: Trace) -> bool:
    """A cell at its limiting current reaches the same voltages, but its current levels off there."""
    if trace.voltage.min() > _LOWEST_VOLTAGE or trace.voltage.max() > _HYDROGEN_SIDE:
        return False
    order = np.argsort(trace.voltage)
    voltage, current = trace.voltage[order], trace.current[order]
    halfway = np.interp(voltage[[0, -1]].mean(), voltage, current)
    return len(legs_of(current, 0.25)) > 1 or halfway < np.quantile(current[[0, -1]], 0.35)


def _in_direction(trace: Trace, wanted: str | None) -> list[Trace]:
    """Each sweep that goes the way wanted, or the whole trace."""
    legs = legs_of(trace.current, _JITTER)
    sweeps = [leg for leg in legs if leg.size >= _FEWEST_POINTS] or legs[:1] * (len(legs) == 1)
    if wanted is None:
        ways = list(dict.fromkeys("up" if leg.rises else "down" for leg in sweeps))
        notice = f"The current goes {' and then '.join(ways)}. Both ways are kept; --direction chooses one."
        return [trace.told(notice) if len(ways) > 1 else trace]
    chosen = [leg for leg in sweeps if leg.rises == (wanted == "up")]
    if chosen and len(legs) == 1:
        return [trace]
    return [
        trace.select(leg.points).told(f"Only the way {wanted} is kept: {leg.size} of {len(trace)} points.")
        for leg in chosen
    ]


def _curve(trace: Trace) -> PolarisationCurve:
    has_hfr = trace.hfr is not None and np.isfinite(trace.hfr).any()
    return PolarisationCurve(
        trace.quantity("current"),
        trace.quantity("voltage"),
        hfr=trace.quantity("hfr") if has_hfr else None,
        label=trace.label,
        area=trace.stated_area,
        notices=trace.notices,
    )

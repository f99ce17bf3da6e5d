"""The voltammograms in a trace of current and voltage."""

import re

import attrs
import numpy as np

from ...voltammetry import DOUBLE_LAYER_WINDOW, is_voltammogram, last_cycle
from ...voltammogram import Voltammogram
from ..numbers import number
from ..options import Options
from .trace import Trace

_NUMBER, _RATE = r"(\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?)", r"(m?)V ?(?:/ ?s(?:ec)?|[ ·]?s\^?[-⁻][1¹])(?![a-z])"
_RATE_AFTER_NUMBER = re.compile(rf"{_NUMBER}[ _]?{_RATE}")
_RATE_BEFORE_NUMBER = re.compile(rf"(?i:rate)\W*{_RATE}[\s)\]:=]*{_NUMBER}")
_SAME_RATE = 0.05
_LOWEST, _HIGHEST = -0.1, 1.8  # V, of one cathode against hydrogen


def voltammograms_in(trace: Trace, options: Options, stated_rate: float | None) -> list[Voltammogram]:
    """None if the trace is something else. All cycles of one run make one voltammogram."""
    if not is_voltammogram(trace.voltage, trace.current):
        return []

    def each_is_one(starts: list[int]) -> bool:
        return all(is_voltammogram(each.voltage, each.current) for each in trace.split(starts))

    return [_voltammogram(each, options, stated_rate) for each in trace.by_conditions(each_is_one)]


def _voltammogram(trace: Trace, options: Options, stated_rate: float | None) -> Voltammogram:
    cycle = last_cycle(trace.voltage, trace.current)
    if cycle is None:
        raise trace.no_curve("a part of them has no complete cycle")
    if cycle.sign < 0:
        trace = trace.reversed("current", "is lower on the way up than on the way down")
    found = Voltammogram(
        trace.quantity("voltage"),
        trace.quantity("current"),
        time=None if trace.time is None else trace.quantity("time"),
        label=trace.label,
        area=trace.stated_area,
    )
    rate, notices = _scan_rate(trace, found, options, stated_rate or _rate_in_text(trace))
    if found.cycles > 1:
        notices.append(f"The values are those of the last of {found.cycles} complete cycles.")
    if cycle.window != DOUBLE_LAYER_WINDOW:
        notices.append(
            "The sweep does not cover {:g} to {:g} V, so the double layer is read from {:.3g} to {:.3g} V, "
            "where other charge may add to it.".format(*DOUBLE_LAYER_WINDOW, *cycle.window)
        )
    elif cycle.voltage[0] < _LOWEST or cycle.voltage[-1] > _HIGHEST:
        notices.append(
            "The voltage does not seem that of one cell against hydrogen, which the values assume."
        )
    return attrs.evolve(found, scan_rate=rate and f"{rate!r} V/s", notices=(*trace.notices, *notices))


def _scan_rate(
    trace: Trace, found: Voltammogram, options: Options, written: float | None
) -> tuple[float | None, list[str]]:
    """In V/s: the user's, or else that of the time column, or else the one that the file writes."""
    timed = None if found.scan_rate is None else float(found.scan_rate.magnitude)
    clock = trace.columns.get("time")
    sources = [
        (timed, f"{clock}" + " taken as seconds" * bool(clock and not clock.unit)),
        (written, "the header"),
    ]
    if clock and not clock.unit:
        sources.reverse()
    rates = [(rate, source) for rate, source in [(options.scan_rate, "scan_rate"), *sources] if rate]
    if not rates:
        return None, [
            "There is no time or scan rate, so the capacitance and the charge are unknown. "
            'Give one, as in --scan-rate "50 mV/s" (scan_rate in a study or in Python).'
        ]
    (rate, source), *others = rates
    unlike = [
        f" It would be {1e3 * other:.3g} mV/s from {where}."
        for other, where in others
        if not np.isclose(other, rate, rtol=_SAME_RATE, atol=0)
    ]
    return rate, [f"The scan rate is {1e3 * rate:.3g} mV/s, from {source}.{''.join(unlike)}"]


def _rate_in_text(trace: Trace) -> float | None:
    """From the series' label, or the columns' names, or the text around them, if that has just one."""
    block, own = trace.block, [trace.columns[role] for role in ("current", "voltage")]
    for texts in (
        [trace.label],
        *([f"{each.name} {block.heading(each.index)}"] for each in own),
        [" ".join(map(str, row.cells))[:500] for row in block.remarks],
    ):
        pairs = [pair for text in texts for pair in _RATE_AFTER_NUMBER.findall(text)]
        pairs += [pair[::-1] for text in texts for pair in _RATE_BEFORE_NUMBER.findall(text)]
        if rates := {(number(value) or 0) / (1000 if prefix else 1) for value, prefix in pairs}:
            return rates.pop() if len(rates) == 1 else None
    return None

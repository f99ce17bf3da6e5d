"""Which changes along a series exceed the intervals."""

import itertools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pemfc_framework.fitting.result import Estimate
from pemfc_framework.plots.arrangement import Arrangement, Member, spaced
from pemfc_framework.plots.labels import flag_of, is_share, results_of, summary_units
from pemfc_framework.plots.measured import measured_estimates, with_failed_fits

_MOST_COMPARED = 40
_Interval = tuple[float | None, float | None]


class Change(NamedTuple):
    text: str
    exceeds: bool = False


def changes(study: Arrangement) -> dict[str, dict[str, Change]]:
    """By path, and then by the name of the curve."""
    if not study.series:
        return {}
    fits = [member.fit for member in study.members]
    shares = (path for fit in fits for path in fit.quantities if is_share(path))
    own = (path for fit in fits for path in fit.parameters if path.split(".")[1] in fit.effects)
    paths = (*summary_units(fits), *dict.fromkeys(shares), *dict.fromkeys(own))
    results = {fit.label: results_of(fit) for fit in fits}
    fitted = {path: {label: each[path] for label, each in results.items() if path in each} for path in paths}
    whole = with_failed_fits(study)
    found = {
        path: {
            curve.name: _change(by_label, curve.members) for curve in whole.curves if len(curve.members) > 1
        }
        for path, by_label in (measured_estimates(whole) | fitted).items()
    }
    return {path: row for path, row in found.items() if any(change.text for change in row.values())}


def _change(by_label: Mapping[str, Estimate], members: Sequence[Member]) -> Change:
    """From the first usable value to the last. If those overlap, the largest change that does not."""
    found = [(member.name, each) for member in members if (each := by_label.get(member.fit.label))]
    usable = [(name, each) for name, each in found if each.determined and not flag_of(each) and each.value]
    if len(usable) < 2:
        return Change("not determined" if any(each.method != "fixed" for _, each in found) else "")
    if all(each.shared > 1 and each.value == usable[0][1].value for _, each in usable):
        return Change("shared")
    whole = usable[0], usable[-1]
    apart = [
        (first, last)
        for first, last in (whole, *itertools.combinations(spaced(usable, _MOST_COMPARED), 2))
        if _are_apart(first[1].interval, last[1].interval)
    ]
    largest = max(apart, key=lambda pair: abs(pair[1][1].value - pair[0][1].value), default=whole)
    (start, before), (end, after) = whole if whole in apart else largest
    text = f"{100 * (after.value - before.value) / abs(before.value):+z.1f} %"
    text += f" from {start} to {end}" * ((start, end) != (members[0].name, members[-1].name))
    if not apart and _are_apart(before.noise_interval, after.noise_interval):
        text += ", beyond the noise only"
    return Change(text, bool(apart))


def _are_apart(first: _Interval, second: _Interval) -> bool:
    ends = (first[1], second[0]), (second[1], first[0])
    return any(high is not None and low is not None and high < low for high, low in ends)

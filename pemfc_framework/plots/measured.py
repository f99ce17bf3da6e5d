"""The values that need no model, as estimates that can be set side by side across a study."""

import collections

from pemfc_framework.data.measured_values import MeasuredValue
from pemfc_framework.fitting.result import Estimate

from .arrangement import Arrangement, Member, arrange

PREFIX = "measured."
ENDS = tuple(
    PREFIX + name for name in ("hf_intercept", "lf_resistance", "polarisation_resistance", "arc_height")
)
_WIDEST = 4  # between the ends of an arc's interval, as a factor; a wider one says little


def with_failed_fits(study: Arrangement) -> Arrangement:
    """Their spectra were measured too."""
    return arrange(study.fits, study.series, keeps_failed=True) if study.fits else study


def measured_estimates(study: Arrangement) -> dict[str, dict[str, Estimate]]:
    """By path, and then by the label of the spectrum.

    Arcs are numbered within each spectrum, so they count only where their number is the usual one.
    One that is determined nowhere is left out.
    """
    found: dict[str, dict[str, Estimate]] = {path: {} for path in ENDS}
    for curve in study.curves:
        ((usual, count),) = collections.Counter(map(_arc_count, curve.members)).most_common(1)
        for member in curve.members:
            for name, value in member.fit.measured.items():
                if PREFIX + name in ENDS or (_arc_count(member) == usual and count > 1):
                    found.setdefault(PREFIX + name, {})[member.fit.label] = _estimate(name, value)
    known = {path.split("_")[1] for path, row in found.items() if any(x.determined for x in row.values())}
    return {path: row for path, row in found.items() if path in ENDS or path.split("_")[1] in known}


def _arc_count(member: Member) -> int:
    return sum(name.endswith("_frequency") for name in member.fit.measured)


def _estimate(name: str, value: MeasuredValue) -> Estimate:
    low, high = value.interval
    is_known = low is not None and high is not None
    if low and high and PREFIX + name not in ENDS:
        is_known = high < _WIDEST * low and not value.remark
    return Estimate(value.value, value.unit, value.interval, is_known, method="measured")

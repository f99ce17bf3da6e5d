"""Fit simulated cells, and score the estimates against their true values."""

import math
import statistics
from typing import Any

import pemfc_framework as pf

from . import recipes
from .page import percent
from .simulated import Known


def fitted(cells: list[Known], *names: str, grouped: bool = True, **options: Any) -> pf.StudyResult:
    entries = [
        {"spectrum": each.spectrum, **each.conditions} | ({"group": each.cell} if grouped else {})
        for each in cells
    ]
    return pf.fit_study(
        pf.Study(entries, **options), out=recipes.folder_for(*names), overwrite=True, report=False
    )


def scores(cells: list[Known], fits: Any) -> dict[str, str]:
    """The rows of a table. A fit that failed would stop this, and so cannot be passed over."""
    values = [
        (fit.quantities[name], truth)
        for each, fit in zip(cells, fits, strict=True)
        for name, truth in each.truth.items()
    ]
    held = [each.interval[0] <= truth <= each.interval[1] for each, truth in values if each.determined]
    return {
        "values determined": share([each.determined for each, _ in values]),
        "their intervals hold the truth": share(held),
        "median error of all values": percent(statistics.median(abs(e.value / t - 1) for e, t in values), 1),
        "median half-width": percent(statistics.median(half_width(each) for each, _ in values), 0),
        "median rms": percent(statistics.median(fit.rms for fit in fits)),
    }


def half_width(estimate: pf.Estimate) -> float:
    low, high = estimate.interval
    return math.inf if low is None or high is None else (high - low) / 2 / abs(estimate.value)


def share(flags: list[bool]) -> str:
    return f"{percent(statistics.mean(flags), 0)} of {len(flags)}" if flags else "no cases"

"""What changed along a series."""

from collections.abc import Mapping, Sequence

from pemfc_framework.fitting.result import FitResult
from pemfc_framework.plots import labels
from pemfc_framework.plots.arrangement import Arrangement
from pemfc_framework.plots.measured import ENDS

from ..changes import Pair, pairs
from .wording import in_lab_unit, listed, main_paths, named, sentence, series_point, with_unit

_READ_OFF = (ENDS[0], ENDS[1], ENDS[3])  # the polarisation resistance is the difference of the first two


def changed(done: Sequence[FitResult], study: Arrangement) -> list[str]:
    if not study.series:
        return []
    found, clear, steady = pairs(study), [], []
    for path in (*_READ_OFF, *main_paths(done)):
        compared = {curve: pair for curve, pair in found.get(path, {}).items() if isinstance(pair, Pair)}
        if any(pair.exceeds for pair in compared.values()):
            size = max(abs(pair.change) for pair in compared.values() if pair.exceeds)
            clear.append((size, _change(path, compared, study.series.name)))
        elif compared:
            steady.append(named(path))
    said = [text for _, text in sorted(clear, reverse=True)]
    if steady:
        said.append(f"No change in {listed(steady, 'or')} exceeds the intervals.")
    return said or [
        "No two spectra with a known value share their other conditions, so none can be compared."
    ]


def _change(path: str, compared: Mapping[str, Pair], series: str) -> str:
    """The largest, and what the other sets of conditions do."""
    clear = {curve: pair for curve, pair in compared.items() if pair.exceeds}
    curve = max(clear, key=lambda each: abs(clear[each].change))
    pair = clear[curve]
    text = f"{named(path)}{' (no model)' * (path in ENDS)} {'rose' if pair.change > 0 else 'fell'} by "
    text += f"{labels.number(100 * abs(pair.change), 2)} %"
    if pair.before.determined and pair.after.determined:
        before, after = in_lab_unit(pair.before), in_lab_unit(pair.after)
        text += (
            ", from "
            + with_unit(f"{labels.number(before.value)} to {labels.number(after.value)}", after)
            + ","
        )
    text += f" between {series_point(series, pair.start)} and {series_point(series, pair.end)}"
    text += f" at {curve}" * bool(curve)
    for verb, is_rise in (("rose", True), ("fell", False)):
        if others := [name for name, each in clear.items() if name != curve and (each.change > 0) == is_rise]:
            where = listed(others) if len(others) < 3 else f"{len(others)} other conditions"
            text += f"; it {'also ' * (is_rise == (pair.change > 0))}{verb} at {where}"
    return sentence(text)

"""summary.xlsx: the main results of each spectrum, its losses, and its data beside the fit."""

import contextlib
import itertools
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from pemfc_framework import __version__
from pemfc_framework._files import writing_into
from pemfc_framework.data.measured_values import in_words
from pemfc_framework.data.spectrum import AREA_SPECIFIC
from pemfc_framework.errors import InputError, PemfcWarning
from pemfc_framework.fitting.result import Estimate, FitResult, curves_of
from pemfc_framework.plots import labels
from pemfc_framework.plots.arrangement import CONDITIONS, Arrangement, Fits

from . import verdict
from .estimates import has_interval, in_shown_unit, share_paths
from .workbook import Sheet, Value, write_workbook

SUMMARY = "summary.xlsx"
MOST_COLUMNS = 30
_COMMAND = "summary"
_MEASURED = ("hf_intercept", "lf_resistance", "polarisation_resistance")
_ENDS = ("95 % from", "95 % to")
_READ_ME = (
    "Each fitted value is followed by the two ends of its 95 % interval. An open end is empty.",
    "The measured values need no model. The sheet Measured has their intervals, and the arcs of the DRT.",
    "A value that the data do not determine is empty, and so is every fitted value of a poor fit.",
    "Resistances and losses are those of one cell. Im Z is negative where the cell is capacitive.",
    "The kinetic and the total loss are empty unless the exchange current was stated or fitted to a curve.",
    "report.html says what to beware of and what was assumed. results.csv has every value.",
)
Columns = dict[str, Sequence[Value]]  # by title, a value for each fit


def write_summary(fits: Fits, study: Arrangement, folder: Path) -> None:
    """A workbook that the user has changed or made is kept under another name."""

    def write() -> None:
        with writing_into(folder, _COMMAND) as drafts:
            write_workbook(drafts / SUMMARY, _sheets(fits, study))

    try:
        try:
            write()
        except InputError:
            names = (folder / f"summary-kept-{number}.xlsx" for number in itertools.count(1))
            kept = (folder / SUMMARY).rename(next(name for name in names if not name.exists()))
            warnings.warn(f"Your own {SUMMARY} is kept as {kept}.", PemfcWarning, stacklevel=2)
            write()
    except PermissionError:  # as on Windows, while Excel has it open
        message = f"{folder / SUMMARY} is out of date and cannot be replaced. Close it, and run pemfc report."
        warnings.warn(message, PemfcWarning, stacklevel=2)


def discard_summary(folder: Path) -> None:
    """Unless the user has changed it."""
    if (folder / SUMMARY).exists():
        with contextlib.suppress(PermissionError), writing_into(folder, _COMMAND, prune=True):
            pass


def _sheets(fits: Fits, study: Arrangement) -> Iterator[Sheet]:
    done, columns = verdict.succeeded(fits), _summary(fits, study)
    yield Sheet("Summary", list(columns), zip(*columns.values(), strict=True))
    shares = [*_titles("Resistance", "mΩ cm²"), *_titles("Loss", "mV")]
    yield Sheet("Losses", ["Spectrum", "Process", *shares, "Notes"], _losses(done))
    parts = [f"{side}{part} Z (Ω cm²)" for side in ("", "Fitted ") for part in ("Re", "Im")]
    yield Sheet("Data and fit", ["Spectrum", "Frequency (Hz)", *parts, "Used"], _points(done))
    yield Sheet("Measured", ["Spectrum", "Quantity", "Value", *_ENDS, "Unit", "Notes"], _measured(fits))
    if curves_of(done):
        header = ["Curve", "Current density (A/cm²)", "Voltage (V)", "Fitted voltage (V)", "Used"]
        yield Sheet("Curves", header, _curve_points(done))
    yield Sheet("About", [f"Written by pemfc-framework {__version__}"], [[line] for line in _READ_ME])


def _summary(fits: Fits, study: Arrangement) -> Columns:
    """Where the columns run out, conditions after the first and the last of the estimates give way."""

    def column(read: Callable[[FitResult], Value]) -> list[Value]:
        return [read(fit) if isinstance(fit, FitResult) else None for fit in fits]

    conditions = [
        {_title(*each.axis.split(" / ")): column(each.of)}
        for each in dict.fromkeys([CONDITIONS[0], *study.varied])
    ]
    first = {"Spectrum": [fit.label for fit in fits], **_series(fits, study), **conditions[0]}
    quality: Columns = {
        "Fit": [verdict.grade(fit) for fit in fits],
        "rms (%)": column(lambda fit: 100 * fit.rms),
    }
    results = [labels.results_of(fit) if isinstance(fit, FitResult) else {} for fit in fits]
    paths = [*labels.summary_units(verdict.succeeded(fits)), "resistance.total"]
    estimates = {path: found for path in paths if (found := _estimate_columns(path, results))}
    measured = _merged([_measured_column(name, fits) for name in _MEASURED])
    room = MOST_COLUMNS - len(first) - len(measured) - len(quality) - 2  # the effects and the notes come last
    varied = _merged(conditions[1:][: max(room - sum(map(len, list(estimates.values())[:6])), 1)])
    shown = list(estimates)[: (room - len(varied)) // 3]
    notes = [
        _notes(fit, {labels.name_of(path).words: own[path] for path in shown if path in own})
        if isinstance(fit, FitResult)
        else fit.message
        for fit, own in zip(fits, results, strict=True)
    ]
    last: Columns = {"Effects": column(lambda fit: ", ".join(fit.effects)), "Notes": notes}
    return _merged([first, varied, measured, quality, *(estimates[path] for path in shown), last])


def _merged(groups: Sequence[Mapping[str, Sequence[Value]]]) -> Columns:
    return {title: values for group in groups for title, values in group.items()}


def _series(fits: Fits, study: Arrangement) -> Columns:
    if (series := study.series) is None or study.along:
        return {}
    places = [series.places.get(fit.label) for fit in fits]
    named: list[Value] = [None if place is None else series.texts[place] for place in places]
    return {_title(f"Series: {series.name}", series.unit): named if series.is_named else places}


def _measured_column(name: str, fits: Fits) -> Columns:
    """In ohms only if no spectrum has an area."""
    found = [fit.measured.get(name) for fit in fits]
    if not (units := {each.unit for each in found if each}):
        return {}
    unit = AREA_SPECIFIC if AREA_SPECIFIC in units else units.pop()
    title = _title(f"Measured {in_words(name)}", labels.shown_unit(unit))
    return {title: [each.value if each and each.unit == unit else None for each in found]}


def _estimate_columns(path: str, results: Sequence[Mapping[str, Estimate]]) -> Columns:
    found = [in_shown_unit(path, own[path]) if path in own else None for own in results]
    found = [each if each and each.method != "fixed" else None for each in found]
    if not (unit := next((each.unit for each in found if each), None)) and not any(found):
        return {}
    name = labels.name_of(path)
    titles = _titles(
        name.words if name.letter or labels.is_share(path) else path, labels.shown_unit(unit or "")
    )
    cells = [_numbers(each if each and each.unit == unit else None) for each in found]
    return dict(zip(titles, zip(*cells, strict=True), strict=True))


def _numbers(estimate: Estimate | None) -> tuple[Value, Value, Value]:
    """An undetermined value would be plotted like any other, so only its interval is given."""
    if estimate is None:
        return None, None, None
    if estimate.method == "fixed":
        return estimate.value, None, None
    low, high = estimate.interval if has_interval(estimate) else (None, None)
    return estimate.value if estimate.determined else None, low, high


def _notes(fit: FitResult, estimates: Mapping[str, Estimate]) -> str:
    notes = ["Simulated data."] * verdict.is_simulated(fit)
    notes += ["A poor fit determines nothing."] * labels.is_poor(fit)
    return " ".join([*notes, *_doubts(estimates)])


def _doubts(estimates: Mapping[str, Estimate]) -> Iterator[str]:
    if names := [name for name, each in estimates.items() if labels.state_of(each) == "undetermined"]:
        yield f"Undetermined: {', '.join(names)}."
    if names := [name for name, each in estimates.items() if labels.flag_of(each)]:
        yield f"On a bound or implausible, so do not quote: {', '.join(names)}."


def _losses(fits: Sequence[FitResult]) -> Iterator[list[Value]]:
    for fit in fits:
        known = {path: in_shown_unit(path, each) for path, each in labels.results_of(fit).items()}
        for path, process in share_paths([fit], "resistance").items():
            resistance, loss = known[path], known.get(path.replace("resistance.", "loss.", 1))
            doubts = _doubts({"resistance": resistance} | ({"loss": loss} if loss else {}))
            yield [fit.label, process, *_numbers(resistance), *_numbers(loss), " ".join(doubts)]


def _measured(fits: Fits) -> Iterator[list[Value]]:
    for fit in fits:
        for name, each in fit.measured.items():
            yield [
                fit.label,
                in_words(name),
                each.value,
                *each.interval,
                labels.shown_unit(each.unit),
                each.remark,
            ]


def _points(fits: Sequence[FitResult]) -> Iterator[list[Value]]:
    for fit in fits:
        data, model = fit.spectrum.impedance.magnitude, fit.fitted.impedance.magnitude
        columns = (fit.spectrum.frequency.magnitude, data.real, data.imag, model.real, model.imag, fit.used)
        yield from ([fit.label, *row] for row in zip(*(each.tolist() for each in columns), strict=True))


def _curve_points(fits: Sequence[FitResult]) -> Iterator[list[Value]]:
    for fit in curves_of(fits):
        columns = (fit.curve.current.magnitude, fit.curve.voltage.magnitude, fit.fitted, fit.used)
        yield from ([fit.label, *row] for row in zip(*(each.tolist() for each in columns), strict=True))


def _titles(name: str, unit: str) -> list[str]:
    return [_title(name, unit), *(_title(f"{name}, {end}", unit) for end in _ENDS)]


def _title(name: str, unit: str = "") -> str:
    return f"{name} ({unit.removeprefix('(').removesuffix(')')})" if unit else name

"""The spectra that a study lists, each read and checked as a fit would."""

import functools
import hashlib
from collections.abc import Iterator
from pathlib import Path

import attrs
import numpy as np

from pemfc_framework._files import file_hash, relative_name
from pemfc_framework.cell.case.case import Case, to_tables
from pemfc_framework.data.kramers_kronig import kramers_kronig
from pemfc_framework.data.readers.options import Options
from pemfc_framework.data.readers.read import measurements_of
from pemfc_framework.data.selection import selected
from pemfc_framework.data.spectrum import Spectrum
from pemfc_framework.errors import InputError
from pemfc_framework.fitting.options import FitOptions, options_table
from pemfc_framework.fitting.problem.task import Task
from pemfc_framework.fitting.result import FailedFit
from pemfc_framework.study import plan
from pemfc_framework.study.companions import Listed
from pemfc_framework.study.inputs.entry import Entry, Measurement
from pemfc_framework.study.study import Study
from pemfc_framework.typing import BoolArray, Table

_NO_SPECTRUM = "Only spectra are drawn here. Fit all uses this with the spectra of its conditions."
Stamp = tuple[int, ...]
checked = functools.lru_cache(maxsize=4096)(kramers_kronig)


@attrs.frozen(eq=False, slots=False)
class Row:
    number: int  # of the [[spectra]] table that lists it
    keys: Table  # a table that would list it alone
    data: plan.Data
    setting: plan.Setting
    format: str  # of its file, if it is a spectrum

    @property
    def label(self) -> str:
        return self.data.label

    @property
    def source(self) -> tuple[Path | str, int | None]:
        """The file and the sweep. Stored results have no file."""
        file, sweep = self.data.origin.file, self.data.origin.sweep
        return (file.resolve(), sweep) if file else (self.keys["spectrum"].label, 1)

    @property
    def reading(self) -> Measurement | InputError:
        return self.data.spectrum

    @property
    def case(self) -> Case:
        return self.setting.case

    @property
    def options(self) -> FitOptions:
        return self.setting.options

    @property
    def is_companion(self) -> bool:
        """Whether it is no spectrum, and counts only beside spectra."""
        return not isinstance(self.reading, Spectrum | InputError)

    @functools.cached_property
    def planned(self) -> Task | Listed | FailedFit:
        return plan.task_of(self.data, self.setting)

    @property
    def task(self) -> Task | InputError:
        """Or why the sliders have none."""
        if isinstance(self.planned, Task):
            return self.planned
        return InputError(self.planned.message if isinstance(self.planned, FailedFit) else _NO_SPECTRUM)

    @functools.cached_property
    def fingerprint(self) -> str:
        """Of all that the row gives to a fit."""
        settled = self.task.case if isinstance(self.task, Task) else None  # with what the file recorded
        cases = [case and to_tables(case) for case in (self.case, settled)]
        origin, read = (
            self.data.origin,
            sorted(item for item in self.setting.read.items() if item[0] != "sweep"),
        )
        inputs = (origin.sha256, origin.group, read, cases, options_table(self.options))
        return hashlib.sha256(repr(inputs).encode()).hexdigest()

    @property
    def spectrum(self) -> Spectrum | None:
        """In Ω cm² once the conditions allow it."""
        if isinstance(self.task, Task):
            return self.task.spectrum
        return self.reading if isinstance(self.reading, Spectrum) else None

    @property
    def used(self) -> BoolArray:
        if isinstance(self.task, Task):
            return self.task.used
        if self.spectrum is None:
            return np.zeros(0, bool)
        hertz, window = self.spectrum.frequency.magnitude, self.options.window
        window = checked(self.spectrum).window if isinstance(window, str) else window
        return selected(hertz, window) & ~np.isin(hertz, self.options.exclude)


def rows_of(entry: Entry, number: int, study: Study, folder: Path) -> Iterator[Row]:
    """One for each sweep. A mistake in the entry is raised; one in its file stays with the row."""
    setting, source, formats = plan.setting_of(study, entry), entry.source, list[str]()

    def load(file: Path, options: plan.ReadOptions) -> tuple[list[Measurement], str]:
        found, formats[:], digest = read_file(file, stamp(file), options)
        return found, digest

    keys: Table = {"label": entry.label, "group": entry.group}
    if study._against and study._against in entry.tags:
        keys[study._against] = entry.tags[study._against]
    keys |= {key.removeprefix("read."): value for key, value in entry.changes.items()}
    keys = {key: value for key, value in keys.items() if value is not None}
    origin = {"file": relative_name(source, folder)} if isinstance(source, Path) else {"spectrum": source}
    for data in plan.data_of(entry, setting.read, load):
        sweep = data.origin.sweep
        own: Table = {"sweep": sweep} if sweep and len(formats) > 1 else {}
        own |= {"label": data.label} if entry.label else {}
        yield Row(
            number, origin | keys | own, data, setting, formats[sweep - 1] if sweep else "stored results"
        )


def stamp(file: Path) -> Stamp:
    """It changes with the file, also if an older one takes its place."""
    try:
        status = file.stat()
    except OSError:
        return ()
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


@functools.lru_cache(maxsize=4096)
def read_file(
    file: Path, _stamp: Stamp, options: plan.ReadOptions
) -> tuple[list[Measurement], list[str], str]:
    """What it holds, the format of each of those, and its hash."""
    keywords: Table = {key: dict(value) if isinstance(value, tuple) else value for key, value in options}
    readings, others = measurements_of(file, Options(**keywords))
    formats = [each.format for each in readings] + [""] * len(others)
    return [*(each.spectrum for each in readings), *others], formats, file_hash(file)

"""The spectra that a study lists, each read and checked as a fit would."""

import functools
import hashlib
from collections.abc import Iterator
from pathlib import Path

import attrs
import numpy as np

from pemfc_framework._files import file_hash, relative_name
from pemfc_framework._limits import MAX_FILE_BYTES
from pemfc_framework.cell.case.case import Case, to_tables
from pemfc_framework.data.kramers_kronig import kramers_kronig
from pemfc_framework.data.readers.options import Options
from pemfc_framework.data.readers.points import DirectCurrent
from pemfc_framework.data.readers.read import Reading, measurements_of, sweep_index
from pemfc_framework.data.selection import selected
from pemfc_framework.data.spectrum import Spectrum
from pemfc_framework.errors import InputError
from pemfc_framework.fitting.options import FitOptions, options_table
from pemfc_framework.fitting.problem.task import Task, prepare
from pemfc_framework.study.inputs.entry import READ_KEYS, Entry, changed_options, checked_read, split
from pemfc_framework.study.study import Study
from pemfc_framework.typing import BoolArray, Table

_CURVE = "A curve is not drawn here. Fit all fits it with the spectra of its conditions; the report plots it."
Stamp = tuple[int, ...]
checked = functools.lru_cache(maxsize=4096)(kramers_kronig)


@attrs.frozen(eq=False, slots=False)
class Row:
    number: int  # of the [[spectra]] table that lists it
    keys: Table  # a table that would list it alone
    source: tuple[Path | str, int | None]  # the file and the sweep
    label: str
    reading: Reading | DirectCurrent | InputError
    case: Case
    options: FitOptions
    content: str  # the hash of its data when they were read

    @functools.cached_property
    def fingerprint(self) -> str:
        """Of all that the row gives to a fit."""
        read = {key: self.keys.get(key) for key in (*READ_KEYS, "group")}
        settled = self.task.case if isinstance(self.task, Task) else None  # with what the file recorded
        cases = [case and to_tables(case) for case in (self.case, settled)]
        inputs = (self.content, read, cases, options_table(self.options))
        return hashlib.sha256(repr(inputs).encode()).hexdigest()

    @property
    def is_companion(self) -> bool:
        """Whether it is no spectrum, and counts only beside spectra."""
        return not isinstance(self.reading, Reading | InputError)

    @functools.cached_property
    def task(self) -> Task | InputError:
        if isinstance(self.reading, InputError):
            return self.reading
        if isinstance(self.reading, DirectCurrent):
            return InputError(_CURVE)
        try:
            return prepare(self.case, self.reading.spectrum, self.options)
        except InputError as error:
            return InputError(str(error).removeprefix(f"{self.reading.spectrum.label}: "))

    @property
    def spectrum(self) -> Spectrum | None:
        """In Ω cm² once the conditions allow it."""
        if isinstance(self.task, Task):
            return self.task.spectrum
        return self.reading.spectrum if isinstance(self.reading, Reading) else None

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
    changes, fit, read = split(entry.changes)
    case, options = study.case.replace(changes), changed_options(study.options, fit)
    read, source = checked_read({**study._read, **read}), entry.source
    keys: Table = {"label": entry.label, "group": entry.group}
    if study._against and study._against in entry.tags:
        keys[study._against] = entry.tags[study._against]
    keys |= {key.removeprefix("read."): value for key, value in entry.changes.items()}
    keys = {key: value for key, value in keys.items() if value is not None}
    if not isinstance(source, Path):
        assert isinstance(source, Spectrum)
        label, stored = entry.label or source.label, Reading(source, "stored results", None)
        yield Row(number, {"spectrum": source} | keys, (source.label, 1), label, stored, case, options, "")
        return
    keys = {"file": relative_name(source, folder)} | keys
    sweep, content = read.pop("sweep", None), _content(source, stamp(source))
    try:
        readings = read_file(source, **read)
        count = sum(isinstance(each, Reading) for each in readings) or len(readings)  # as a fit counts
        chosen = range(count) if sweep is None else [sweep_index(sweep, len(readings), source)]
    except InputError as error:
        label = entry.label or source.stem
        yield Row(number, keys, (source.resolve(), None), label, error, case, options, content)
        return
    for index in chosen:
        label = (found.spectrum if isinstance(found := readings[index], Reading) else found).label
        own: Table = {"sweep": index + 1} if len(readings) > 1 else {}
        if entry.label:
            label = own["label"] = entry.label + label.removeprefix(source.stem) * (len(chosen) > 1)
        yield Row(number, keys | own, (source.resolve(), index + 1), label, found, case, options, content)


def read_file(file: Path, **options: object) -> list[Reading | DirectCurrent]:
    plain = ((k, tuple(v.items()) if isinstance(v, dict) else v) for k, v in options.items())
    return _read(file, stamp(file), tuple(plain))


def stamp(file: Path) -> Stamp:
    """It changes with the file, also if an older one takes its place."""
    try:
        status = file.stat()
    except OSError:
        return ()
    return status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino


@functools.lru_cache(maxsize=4096)
def _content(file: Path, _stamp: Stamp) -> str:
    try:
        return file_hash(file) if file.stat().st_size <= MAX_FILE_BYTES else ""
    except OSError:  # the reader says why
        return ""


@functools.lru_cache(maxsize=4096)
def _read(
    file: Path, _stamp: Stamp, options: tuple[tuple[str, object], ...]
) -> list[Reading | DirectCurrent]:
    keywords: Table = {key: dict(value) if isinstance(value, tuple) else value for key, value in options}
    spectra, curves = measurements_of(file, Options(**keywords))
    return [*spectra, *curves]

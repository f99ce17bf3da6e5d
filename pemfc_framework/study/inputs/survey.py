"""Find out what the files of a folder hold."""

import contextlib
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pemfc_framework.data.readers.read import read_measurements
from pemfc_framework.data.spectrum import Spectrum
from pemfc_framework.data.voltammogram import Voltammogram
from pemfc_framework.errors import InputError

from ..storage.folder import FITS, RESULTS
from .conditions_table import read_conditions
from .entry import Measurement
from .names import Clue, clues_in
from .patterns import find_files

_DEEPEST = 3  # levels of folders below the one that was named
_MOST_REMARKS = 20


class DataFile(NamedTuple):
    name: str  # relative to the folder
    content: Sequence[Measurement]  # all of one kind
    clues: Sequence[Clue]
    tabled: frozenset[str]  # the keys that a table of conditions gives it, with "file"

    @property
    def kind(self) -> str:
        if isinstance(self.content[0], Spectrum):
            return "spectrum"
        return "voltammogram" if isinstance(self.content[0], Voltammogram) else "polarisation curve"

    @property
    def description(self) -> str:
        several = f" in {len(self.content)} sweeps, all under these conditions" * (len(self.content) > 1)
        return f"a {self.kind}{several}{'; the file records its current' * self.has_current}"

    @property
    def is_per_area(self) -> bool:
        return all(
            "cm" in (each.unit if isinstance(each, Spectrum) else each.current_unit) for each in self.content
        )

    @property
    def has_area(self) -> bool:
        return all(each.area is not None for each in self.content)

    @property
    def has_current(self) -> bool:
        return all(isinstance(each, Spectrum) and bool(each.current) for each in self.content)

    @property
    def lacks_scan_rate(self) -> bool:
        return any(isinstance(each, Voltammogram) and each.capacitance is None for each in self.content)


class Survey(NamedTuple):
    folder: Path
    files: list[DataFile]
    tables: list[str]  # of conditions
    remarks: list[str]  # on what was left out, or read with a doubt


def survey(folder: Path) -> Survey:
    """Raises an InputError if the folder holds no spectrum."""
    paths, remarks = list(_paths_in(folder)), dict[str, str]()
    tables = {path: rows for path in paths if (rows := _rows_in(path))}
    tabled = {file: keys for rows in tables.values() for file, keys in rows.items()}
    files: dict[Path, DataFile] = {}
    for path in (path for path in paths if path not in tables):
        name = path.relative_to(folder).as_posix()
        try:
            content = read_measurements(path)
            name.encode()  # a study is UTF-8, so it cannot hold every name
        except (InputError, UnicodeEncodeError) as error:
            remarks[name] = f"Left out: {name}: {str(error).removeprefix(f'{path}: ')}"
            continue
        content = [each for each in content if type(each) is type(content[0])]
        clues = clues_in(name.removesuffix(path.suffix))
        file = DataFile(name, content, clues, tabled.get(path.resolve(), frozenset()))
        if (first := files.setdefault(path.with_suffix(""), file)) is not file:
            if _is_copy(file, first):
                remarks[name] = f"Left out: {name} holds the same data as {first.name}."
                continue
            files[path] = file
        for notice in (notice for each in content for notice in each.notices if "If that is wrong" in notice):
            remarks.setdefault(notice, f"On reading {name}, and perhaps others: {notice}")
    told = list(remarks.values())
    if not any(file.kind == "spectrum" for file in files.values()):
        raise InputError(" ".join([f"{folder} holds no spectrum that can be read.", *told[:3]]))
    more = [f"There are {len(told) - _MOST_REMARKS} more such remarks."] * (len(told) > _MOST_REMARKS)
    names = [path.relative_to(folder).as_posix() for path in tables]
    return Survey(folder, list(files.values()), names, told[:_MOST_REMARKS] + more)


def _paths_in(folder: Path) -> Iterator[Path]:
    for name, inner, _ in os.walk(folder):
        here = Path(name)
        is_last = len(here.relative_to(folder).parts) == _DEEPEST
        inner[:] = [] if is_last else sorted(each for each in inner if not _is_not_data(here / each))
        with contextlib.suppress(InputError):  # an empty folder
            yield from (file for file, _ in find_files(".", here))


def _is_not_data(folder: Path) -> bool:
    is_output = (folder / RESULTS).exists() or (folder.parent / RESULTS).exists() or (folder / FITS).is_dir()
    return is_output or folder.name.startswith((".", "__"))


def _rows_in(table: Path) -> Mapping[Path, frozenset[str]]:
    """The keys that it gives to each file. Empty unless it is a table of conditions whose files exist."""
    try:
        rows = read_conditions(table)
    except InputError:
        return {}
    found = {
        (table.parent / row.file.replace("\\", "/")).resolve(): frozenset({"file", *row.keys}) for row in rows
    }
    return found if all(file.is_file() for file in found) else {}


def _is_copy(file: DataFile, other: DataFile) -> bool:
    """As an instrument's own file and its export as text are."""
    mine, theirs = (
        np.concatenate(
            [(m.impedance if isinstance(m, Spectrum) else m.voltage).magnitude for m in each.content]
        )
        for each in (file, other)
    )
    return mine.shape == theirs.shape and bool(np.allclose(mine, theirs, rtol=1e-3, atol=0))

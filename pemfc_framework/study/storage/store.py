"""Finished steps, each a list of records in a file named after everything that went into it."""

import contextlib
import hashlib
import json
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

from pemfc_framework.cell.case.case import to_tables
from pemfc_framework.fitting.options import options_table
from pemfc_framework.fitting.problem.task import Task
from pemfc_framework.typing import Table

from .folder import FITS
from .plugin_code import PluginCode
from .provenance import Origin, core_hash, data_hash, versions
from .strict_json import write_json

T = TypeVar("T")


class Store:
    """With no folder, nothing is kept. A problem is one file with all its spectra."""

    def __init__(self, out: Path | None) -> None:
        self._folder = out and out / FITS
        self._code = PluginCode()
        if self._folder:
            self._folder.mkdir(parents=True, exist_ok=True)

    def file_for(self, members: Sequence[tuple[Task, Origin]], hints: object = None) -> Path | None:
        """For the fit of these spectra; with ``hints``, for one that draws on others' solutions."""
        if self._folder is None:
            return None
        inputs = [
            [
                [origin.sha256, task.group, dict(task.tags), data_hash(task.spectrum), task.spectrum.label],
                [to_tables(task.case), options_table(task.options), task.assumed],
                [[finding.text for finding in task.findings], task.spectrum.notices],
                [piece.inputs() for piece in task.companions],
                [self._code.sources(task.case), self._code.behaviours(task), versions(), core_hash()],
            ]
            for task, origin in members
        ]
        name = f"{hashlib.sha256(json.dumps([inputs, hints]).encode()).hexdigest()[:32]}.json"
        return self._folder / name if hints is None else self._folder / "steps" / name


def read_records(file: Path | None, convert: Callable[[Table], T]) -> list[T] | None:
    """None if the file is absent or damaged."""
    try:
        return None if file is None else [convert(record) for record in json.loads(file.read_bytes())]
    except (OSError, ValueError, LookupError, TypeError):
        return None


def write_records(file: Path | None, records: Iterable[Table]) -> None:
    if file:
        file.parent.mkdir(exist_ok=True)
        write_json(file, list(records))


def discard_steps(folder: Path | None) -> None:
    """Remove the numbered steps of a problem that is finished."""
    if folder:
        with contextlib.suppress(OSError):
            for file in folder.glob("[0-9]*.json"):
                file.unlink()
            folder.rmdir()

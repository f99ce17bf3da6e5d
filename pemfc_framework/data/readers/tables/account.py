"""Read every table of a file, and name each sheet, table and column that gave nothing.

Spectra, curves and voltammograms all pass through here, so that none can lose data in silence. The rows
that a table leaves out are named where it is found, in `blocks`, and by `skipped_rows`.
"""

import abc
from collections.abc import Iterable, Mapping, Sequence
from typing import Generic, Protocol, TypeVar

import attrs

from pemfc_framework.errors import InputError

from ..options import Options
from ..points import Measured, with_notices
from ..rows import Row, listed
from .block import Block
from .blocks import NoTableError, find_blocks
from .headers import Column

_MOST_COMPARED = 50
_MOST_CAUSES = 5


class ColumnSet(Protocol):
    """The columns of one measurement. As text, it names those that tell it from its neighbours."""

    @property
    def columns(self) -> list[Column]: ...

    @property
    def label(self) -> str: ...


Chosen = TypeVar("Chosen", bound=ColumnSet)


@attrs.frozen
class Kind(abc.ABC, Generic[Chosen, Measured]):
    """What is particular to the tables of one kind of measurement."""

    options: Options

    @abc.abstractmethod
    def is_header(self, names: list[str]) -> bool: ...

    @abc.abstractmethod
    def column_sets(self, block: Block) -> list[Chosen]: ...

    @abc.abstractmethod
    def repeats(self, block: Block, chosen: Chosen, earlier: Chosen) -> bool:
        """Whether these columns hold the earlier measurement again, in another unit or form."""

    @abc.abstractmethod
    def read(self, block: Block, chosen: Chosen) -> list[Measured]:
        """Raises NoTableError if the numbers are no measurement of this kind."""


def read_sheets(
    sheets: Mapping[str, Sequence[Row]], kind: Kind[Chosen, Measured], part: str
) -> list[Measured]:
    """``part`` is what the format calls one of several tables. The one table of a text file has no title."""
    found: list[Measured] = []
    failures: dict[str, InputError] = {}
    for title, rows in sheets.items():
        try:
            found += [
                attrs.evolve(each, label=f"{title} {each.label}".strip()) for each in _sheet(rows, kind)
            ]
        except InputError as error:
            failures[title] = error
    if not found:
        title, first = min(failures.items(), key=lambda item: _vagueness(item[1]))
        raise type(first)(f"{part} {title!r}: {first}" if title else str(first))
    skipped = _skipped(part, [(repr(title), error) for title, error in failures.items()])
    return [with_notices(each, *skipped) for each in found]


def _sheet(rows: Sequence[Row], kind: Kind[Chosen, Measured]) -> list[Measured]:
    found: list[Measured] = []
    failures: list[tuple[str, InputError]] = []
    for block in find_blocks(rows, kind.options, kind.is_header):
        try:
            found += _side_by_side(block, kind)
        except NoTableError as error:
            failures.append((f"from row {block.rows[0].number}", error))
    if not found:
        raise min((error for _, error in failures), key=_vagueness)
    skipped = _skipped("table", failures)
    return [with_notices(each, *skipped) for each in found]


def _side_by_side(block: Block, kind: Kind[Chosen, Measured]) -> list[Measured]:
    read: list[tuple[Chosen, list[Measured]]] = []
    failures: list[tuple[str, InputError]] = []
    for chosen in kind.column_sets(block):
        try:
            if not any(kind.repeats(block, chosen, earlier) for earlier, _ in read[:_MOST_COMPARED]):
                read.append((chosen, kind.read(block, chosen)))
        except InputError as error:
            if not read and not isinstance(error, NoTableError):
                raise
            failures.append((str(chosen), error))
    if not read:
        raise failures[0][1]
    used = {column.index for chosen, _ in read for column in chosen.columns}
    skipped = [*_skipped("", failures), *block.unused_notice(used)]
    found: list[Measured] = []
    for chosen, measurements in read:
        label, place = (
            (chosen.label, [f"One of {len(read)} side by side: {chosen}."]) if read[1:] else ("", [])
        )
        found += [
            with_notices(attrs.evolve(each, label=f"{label} {each.label}".strip()), *place, *skipped)
            for each in measurements
        ]
    return found


def _vagueness(error: InputError) -> tuple[bool, bool]:
    return isinstance(error, NoTableError), type(error) is NoTableError


def _skipped(part: str, failures: Iterable[tuple[str, InputError]]) -> list[str]:
    """One notice for each cause, and only a few."""
    by_cause: dict[str, list[str]] = {}
    for name, error in failures:
        by_cause.setdefault(str(error), []).append(name)
    groups = list(by_cause.items())
    if rest := groups[_MOST_CAUSES:]:
        groups[_MOST_CAUSES:] = [(f"the first because {rest[0][0]}", [n for _, names in rest for n in names])]
    return [
        f"Skipped {part}{'s' * bool(part and names[1:])}".strip() + f" {listed(names, 8)}: {cause}"
        for cause, names in groups
    ]

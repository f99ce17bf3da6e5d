"""A cell together with its operating point."""

import os
from pathlib import Path
from typing import Any

import attrs
import tomli_w

from pemfc_framework.errors import InputError
from pemfc_framework.parts import registry
from pemfc_framework.parts.operation import Operation
from pemfc_framework.typing import Changes, Table

from .. import paths
from ..cell import Cell, suited
from ..gas_transport import in_form, is_concentrated
from ..presets import standard_cell
from .tables import case_tables
from .toml_file import read_toml

FORMAT_VERSION = 1


@attrs.frozen
class Case:
    """What a case file holds. ``case["ccl.thickness"]`` finds any field.

    Attributes:
        cell: The `Cell`; by default the standard one.
        operation: The `Operation`.
    """

    cell: Cell = attrs.field(factory=standard_cell)
    operation: Operation = attrs.field(factory=Operation)

    def __getitem__(self, path: str) -> Any:
        return paths.lookup(self.cell, self.operation, path)

    def replace(self, changes: Changes) -> "Case":
        """A copy with changes by dotted path, as in `Cell.replace`, those under ``operation.`` included."""
        running = {key: value for key, value in changes.items() if str(key).partition(".")[0] == "operation"}
        rest = {key: value for key, value in changes.items() if key not in running}
        cell = self.cell.replace(rest) if rest else self.cell
        operation = suited(cell, self.operation)
        return Case(cell, operation.replace(running) if running else operation)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a case file with every value, which `load_case` reads back exactly."""
        Path(path).write_text(tomli_w.dumps(to_tables(self)), encoding="utf-8")


def load_case(path: str | os.PathLike[str]) -> Case:
    """Read a case file. Keys left out keep their defaults; the tables of a study are passed over."""
    return from_tables(read_toml(path), str(path))


def to_tables(case: Case) -> Table:
    return {"format_version": FORMAT_VERSION} | case_tables(case.cell, case.operation)


def from_tables(tables: Table, origin: str) -> Case:
    """A case from parsed TOML. ``origin`` starts each error message."""
    version = tables.get("format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise InputError(
            f"{origin} has format_version {version!r}; this release reads {FORMAT_VERSION}. "
            "Upgrade pemfc-framework."
        )
    try:
        return Case().replace(
            {k: v for k, v in tables.items() if k not in ("format_version", *paths.STUDY_TABLES)}
        )
    except InputError as error:
        raise type(error)(f"{origin}: {error}") from error.__cause__


def from_stored(tables: Table, origin: str) -> Case:
    """The inverse of `to_tables`, whatever plugins have taken a built-in name since."""
    with registry.built_in_first():
        case = from_tables(tables, origin)
    # A release that stored no form of transport had only the paper's.
    if "gas_transport" not in tables.get("operation", {}) and is_concentrated(case.operation):
        return Case(case.cell, in_form(case.operation, "dilute"))
    return case

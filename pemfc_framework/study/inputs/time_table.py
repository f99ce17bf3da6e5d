"""A table of inputs against time, for a transient."""

import re
from pathlib import Path

from pemfc_framework._units.parse import quantity
from pemfc_framework.data.readers.rows import Row
from pemfc_framework.errors import InputError
from pemfc_framework.typing import Quantity

from .conditions_table import name_and_unit, plain_numbers
from .table_cells import KeyColumn, table_rows

_TITLE = re.compile(r"#?\s*time\s*(?:\(\w+\)|\[\w+\]|/\s*\w+)?", re.IGNORECASE)
_TIME = KeyColumn("time", _TITLE, "time (s), current density (A/cm^2)")


def read_inputs(path: Path) -> tuple[Quantity, dict[str, Quantity]]:
    """The times, and each other column by its dotted path."""
    try:
        columns = _columns(*table_rows(path, _TIME))
        return quantity(columns.pop("time"), "s", name="time"), columns
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _columns(header: Row, rows: list[Row]) -> dict[str, Quantity]:
    titles = [name_and_unit(str(title).lstrip("# ")) for title in header.cells]
    named = {name: (index, unit) for index, (name, unit) in enumerate(titles) if name}
    if len(named) < 2 or len(named) < sum(bool(name) for name, _ in titles) or len(rows) < 2:
        raise InputError(
            f"give each input once, with two rows or more, under a header such as: {_TIME.example}"
        )
    for row in rows:
        if any(cell != "" and header.cell(index) == "" for index, cell in enumerate(row.cells)):
            raise InputError(f"row {row.number} has a value under no name. Check its separators.")
    cells = [([row.cell(index) for row in rows], unit) for index, unit in named.values()]
    texts = plain_numbers(cells, [row.number for row in rows])
    return {
        name: quantity(
            [
                quantity(text, name=f"{name} in row {row.number}")
                for text, row in zip(column, rows, strict=True)
            ],
            name=name,
        )
        for name, column in zip(named, texts, strict=True)
    }

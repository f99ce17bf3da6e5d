"""A table with a row of conditions for each file."""

import math
import re
import unicodedata
import warnings
from pathlib import Path
from typing import NamedTuple

from pemfc_framework.data.readers.numbers import Cell, as_written, decimal_mark_of, is_number, parse_columns
from pemfc_framework.data.readers.rows import Row, name_rows
from pemfc_framework.errors import InputError, PemfcWarning
from pemfc_framework.parts.fields import specs
from pemfc_framework.parts.operation import CONTROLS, Operation

from .entry import READ_KEYS
from .table_cells import FILE_HEADER, table_rows

TEXT_COLUMNS = ("file", "label", "group", "segment", *READ_KEYS)
_UNIT = re.compile(r"([^(\[/]+)(?:\((.*)\)|\[(.*)\]|/(.*))")
_NUMBER_FIRST = re.compile(r"([-+−]?[\d.,]+(?:[eE][-+]?\d+)?)\s*([^\d\s.,].*)")


class Conditions(NamedTuple):
    row: int
    file: str
    keys: dict[str, str]  # as a [[spectra]] entry would have them
    fields: dict[str, str]  # the other columns, for use as {name}
    tags: dict[str, str]  # the same with their units, to plot against


def read_conditions(path: Path) -> list[Conditions]:
    try:
        header, body = table_rows(path)
        rows = _conditions(header, body)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    # A merged cell leaves such gaps when its sheet is saved as text.
    for name in filter(_is_condition, (name_and_unit(str(title))[0] for title in header.cells)):
        if empty := [row.row for row in rows if name not in row.keys]:
            message = f"{name} is empty in {name_rows(empty)}, so the study or the default gives it there."
            warnings.warn(f"{path}: {message}", PemfcWarning, stacklevel=2)
    return rows


def _is_condition(key: str) -> bool:
    """One that every measurement has, unlike the current, which a curve lacks."""
    root, _, name = key.partition(".")
    return root == "operation" and name not in CONTROLS


def _conditions(header: Row, rows: list[Row]) -> list[Conditions]:
    if not rows:
        raise InputError("there is no row below the header.")
    titles = [str(cell) for cell in header.cells]
    for row in rows:
        stray = [cell for index, cell in enumerate(row.cells) if cell != "" and header.cell(index) == ""]
        if stray and len(row.cells) > len(titles):
            raise InputError(
                f"row {row.number} has more values than the header has names. "
                "Put a value that holds the separator in quotes."
            )
    columns: dict[str, list[str]] = {}
    numeric: dict[str, tuple[list[Cell], str]] = {}
    units: dict[str, str] = {}
    for index, title in enumerate(titles):
        name, unit = name_and_unit(title)
        cells = [row.cell(index) for row in rows]
        if name in columns:
            raise InputError(f"the column {name} is there twice. Remove one.")
        if "." in name:
            numeric[name] = cells, unit
        if name:
            columns[name], units[name] = [_text(cell) for cell in cells], unit
    columns.update(
        zip(numeric, plain_numbers(list(numeric.values()), [row.number for row in rows]), strict=True)
    )
    return [
        _row(row.number, {name: cells[index] for name, cells in columns.items()}, units)
        for index, row in enumerate(rows)
    ]


def _row(number: int, cells: dict[str, str], units: dict[str, str]) -> Conditions:
    file = cells.pop("file")
    if not file:
        raise InputError(f"row {number} names no file. Name one, or remove the row.")
    keys = {name: text for name, text in cells.items() if "." in name or name in TEXT_COLUMNS}
    fields = {name: text for name, text in cells.items() if name not in keys}
    tags = {name: f"{text} {units[name] * is_number(text)}".strip() for name, text in fields.items() if text}
    return Conditions(number, file, {name: text for name, text in keys.items() if text}, fields, tags)


def name_and_unit(title: str) -> tuple[str, str]:
    """``Current density (mA/cm²)`` is operation.current_density, in that unit."""
    if FILE_HEADER.fullmatch(title):
        return "file", ""
    parts = _UNIT.fullmatch(unicodedata.normalize("NFKC", title.replace("º", "°")))
    name, unit = (parts[1], parts[parts.lastindex or 0].strip()) if parts else (title, "")
    name = re.sub(r"[\s-]+", "_", name.strip().lower()).strip(".")
    return f"operation.{name}" if name in specs(Operation) else name, "" if unit == "-" else unit


def plain_numbers(columns: list[tuple[list[Cell], str]], rows: list[int]) -> list[list[str]]:
    """Numbers with a decimal point, and with their column's unit unless they have their own."""
    pairs = [[_number_and_unit(cell, unit) for cell in cells] for cells, unit in columns]
    written = [[number for number, _ in column] for column in pairs]
    if not any(
        isinstance(cell, str) and decimal_mark_of(as_written(cell)) for cells in written for cell in cells
    ):
        # Nothing shows the decimal mark. Beside examples of both, a number such as 150,000 is refused.
        written += [[example] * len(rows) for example in ("0.5", "0,5")]
    return [
        [
            _text(cell) if math.isnan(number) else f"{_text(float(number))} {unit}".strip()
            for cell, number, (_, unit) in zip(cells, numbers, column, strict=True)
        ]
        for (cells, _), numbers, column in zip(columns, parse_columns(written, rows), pairs, strict=False)
    ]


def _number_and_unit(cell: Cell, unit: str) -> tuple[Cell, str]:
    parts = None if is_number(cell) else _NUMBER_FIRST.fullmatch(str(cell))
    return (parts[1], parts[2]) if parts else (cell, unit)


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")

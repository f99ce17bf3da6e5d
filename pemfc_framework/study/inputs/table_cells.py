"""The cells of a conditions table, from text or from a workbook."""

import csv
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from pemfc_framework._units.parse import quantity
from pemfc_framework.data.readers.numbers import is_number
from pemfc_framework.data.readers.read import content_of
from pemfc_framework.data.readers.rows import Row, listed, name_rows
from pemfc_framework.data.readers.tables.delimited import check_size
from pemfc_framework.data.readers.text import encoding_doubt, lines_of
from pemfc_framework.data.readers.workbooks.sheet import RECALCULATE, Sheet, column_letters
from pemfc_framework.data.readers.workbooks.workbook import is_workbook, sheets_of
from pemfc_framework.errors import InputError, PemfcWarning

FILE_HEADER = re.compile(r"#?\s*file(?:[ _]?name)?", re.IGNORECASE)
_NO_UNIT = re.compile(r"#?\s*[(\[]?(?:|[-–—]+|1(?:\.0)?|units?:?|text|name|n/?a|none)[)\]]?", re.IGNORECASE)


class KeyColumn(NamedTuple):
    """The column by which a table's header is found."""

    name: str
    title: re.Pattern[str]
    example: str  # of a whole header


FILES = KeyColumn("file", FILE_HEADER, "file, current density (A/cm^2)")


def table_rows(path: Path, key: KeyColumn = FILES) -> tuple[Row, list[Row]]:
    """The header, which is the first row that names the key column, and the filled rows below it."""
    content = content_of(path)
    if is_workbook(content):
        table, remarks = _from_workbook(sheets_of(content), key)
    else:
        table, remarks = (
            next(filter(None, (_table(rows, key) for rows in _splits(lines_of(content)))), None),
            [encoding_doubt(content)],
        )
    if table is None:
        raise InputError(
            f"no column is named {key.name}. Start the table with a header such as: {key.example}"
        )
    for remark in filter(None, remarks):
        warnings.warn(f"{path}: {remark}", PemfcWarning, stacklevel=2)
    return table


def _table(rows: list[Row], key: KeyColumn) -> tuple[Row, list[Row]] | None:
    rows = [row for row in rows if any(cell != "" for cell in row.cells)]
    for index, row in enumerate(rows):
        if any(key.title.fullmatch(str(cell)) for cell in row.cells):
            header, body = row, [each for each in rows[index + 1 :] if each.cells != row.cells]
            if body and _holds_units(_below_names(body[0], row), row):
                header = _with_units(row, _below_names(body[0], row))
                body = [each for each in body if each.cells != body[0].cells]
            elif index and _holds_units(rows[index - 1], row) and _all_units(rows[index - 1]):
                header = _with_units(row, rows[index - 1])
            return header, body
    return None


def _below_names(row: Row, header: Row) -> Row:
    """A name that has no unit is often merged down over the row of units."""
    return row._replace(
        cells=["" if cell == header.cell(index) else cell for index, cell in enumerate(row.cells)]
    )


def _from_workbook(sheets: list[Sheet], key: KeyColumn) -> tuple[tuple[Row, list[Row]] | None, list[str]]:
    """The table as its owner sees it, and what must be said of what they do not see."""
    with_table = [sheet for sheet in sheets if any(map(key.title.fullmatch, _texts(sheet)))]
    visible = [sheet for sheet in with_table if not sheet.is_hidden]
    if with_table and not visible:
        raise InputError(
            f"only the hidden sheet {with_table[0].title!r} has a column named {key.name}. Unhide it."
        )
    if not visible:
        return None, []
    sheet, remarks = visible[0], []
    table = _table([row for row in sheet.rows if row.number not in sheet.hidden_rows], key)
    if table is None:
        raise InputError(f"the header of sheet {sheet.title!r} is in a hidden row. Unhide it.")
    if uncomputed := sheet.uncomputed:
        raise InputError(f"no value is stored for the formula in {listed(uncomputed, 5)}. {RECALCULATE}")
    if hidden := [index for index in sorted(sheet.hidden_columns) if table[0].cell(index)]:
        column = f"{column_letters(hidden[0])} ({table[0].cell(hidden[0])!s:.40})"
        raise InputError(f"column {column} is hidden. Unhide it if it applies, or else clear its name.")
    if not sheet.shows_percentages:
        _refuse_hidden_percentages(*table)
    if hidden := [row.number for row in sheet.rows if row.number in sheet.hidden_rows]:
        remarks.append(f"Hidden, and so left out: {name_rows(hidden)}.")
    if others := [repr(each.title) for each in visible[1:]]:
        remarks.append(
            f"The conditions are read from the sheet {sheet.title!r}, not from {listed(others, 5)}."
        )
    return table, remarks


def _texts(sheet: Sheet) -> Iterator[str]:
    return (cell for row in sheet.rows for cell in row.cells if isinstance(cell, str))


def _splits(lines: list[str]) -> Iterator[list[Row]]:
    """The text cut at each usual separator. Only the right one sets the key column's name apart."""
    check_size(len(lines), 0, 0)
    for separator in ",;\t|":
        reader = csv.reader((f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True)
        try:
            yield [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
        except csv.Error:
            continue


def _holds_units(row: Row, header: Row) -> bool:
    """Whether it names no file and holds no value."""
    files = [row.cell(index) for index, title in enumerate(header.cells) if FILE_HEADER.fullmatch(str(title))]
    has_value = any(
        is_number(cell) or re.match(r"[-+]?[\d.,]+(?![\d/])", str(cell))
        for cell in row.cells
        if cell not in ("1", 1)
    )
    has_unit = not all(_NO_UNIT.fullmatch(str(cell)) for cell in row.cells)
    return all(_NO_UNIT.fullmatch(str(file)) for file in files[:1]) and has_unit and not has_value


def _all_units(row: Row) -> bool:
    """Above the names, words could be titles just as well."""
    try:
        for cell in (str(cell) for cell in row.cells if not _NO_UNIT.fullmatch(str(cell))):
            quantity(f"1 {cell.strip('()[]')}")
    except InputError:
        return False
    return True


def _with_units(header: Row, units: Row) -> Row:
    titles = []
    for index, title in enumerate(map(str, header.cells)):
        unit = str(units.cell(index))
        unit = unit[1:-1].strip() if unit[:1] + unit[-1:] in ("()", "[]") else unit
        if (
            not title
            or _NO_UNIT.fullmatch(unit)
            or title.rstrip(")]").endswith((f"({unit}", f"[{unit}", f"/{unit}", f"/ {unit}"))
        ):
            titles.append(title)
        elif re.search(r"[(\[/]", title):
            raise InputError(
                f"the column '{title:.40}' has another unit, {unit:.20}, in row {units.number}. Keep one."
            )
        else:
            titles.append(f"{title} [{unit}]")
    return header._replace(cells=titles)


def _refuse_hidden_percentages(header: Row, rows: list[Row]) -> None:
    """A binary workbook does not tell whether a cell that holds 0.5 shows 0.5 or 50 %."""
    for index, title in enumerate(header.cells):
        values = [cell for row in rows if isinstance(cell := row.cell(index), float)]
        if re.search("%|percent", str(title)) and any(0 < value <= 1.5 for value in values):
            raise InputError(
                f"the column '{title:.40}' holds small numbers that may be shown as percentages, which this "
                "kind of workbook does not tell. Save it as .xlsx or CSV."
            )

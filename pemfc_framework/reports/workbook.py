"""Write tables as a workbook in which text stays text."""

import itertools
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from openpyxl import Workbook
from openpyxl.cell import Cell, WriteOnlyCell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

Value = str | float | bool | None
_MOST_ROWS = 2**20 - 1  # below the header; a longer table continues on another sheet
_NOT_XML = re.compile(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_ESCAPE_LIKE = re.compile(r"_(?=x[0-9A-Fa-f]{4}_)")  # Excel would show _x0041_ as A
_SAMPLED_ROWS, _NARROWEST, _WIDEST = 200, 14, 100


class Sheet(NamedTuple):
    name: str
    header: Sequence[str]
    rows: Iterable[Sequence[Value]]


def write_workbook(path: Path, sheets: Iterable[Sheet]) -> None:
    book = Workbook(write_only=True)
    for name, header, rows in sheets:
        for number, part in enumerate(_parts(iter(rows)), 1):
            _fill(book.create_sheet(name if number == 1 else f"{name} {number}"), header, part)
    book.save(path)


def _parts(rows: Iterator[Sequence[Value]]) -> Iterator[list[Sequence[Value]]]:
    yield list(itertools.islice(rows, _MOST_ROWS))
    while part := list(itertools.islice(rows, _MOST_ROWS)):
        yield part


def _fill(sheet: Worksheet, header: Sequence[str], rows: Sequence[Sequence[Value]]) -> None:
    for number, column in enumerate(zip(header, *rows[:_SAMPLED_ROWS], strict=True), 1):
        longest = max((len(each) for each in column[1:] if isinstance(each, str)), default=0)
        sheet.column_dimensions[get_column_letter(number)].width = min(max(longest + 2, _NARROWEST), _WIDEST)
    sheet.freeze_panes = "B2"
    titles = [_text(sheet, title) for title in header]
    for title in titles:
        title.font, title.alignment = Font(bold=True), Alignment(wrap_text=True, vertical="top")
    sheet.append(titles)
    for row in rows:
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Worksheet, value: Value) -> Cell | Value:
    if isinstance(value, str):
        return _text(sheet, value) if value else None
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _text(sheet: Worksheet, text: str) -> Cell:
    """Neither a formula nor an error code, also after the user has edited the cell."""
    cell = WriteOnlyCell(sheet, _ESCAPE_LIKE.sub("_x005F_", _NOT_XML.sub(" ", text)))
    cell.data_type = "s"
    if text.startswith(("=", "+", "-", "@", "#")):
        cell.quotePrefix = True
    return cell

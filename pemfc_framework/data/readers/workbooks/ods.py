"""OpenDocument's .ods, streamed. It stores empty rows and cells as counts, which are never spelled out."""

import io
import zipfile

import attrs

from pemfc_framework._limits import MAX_FILE_ROWS, MAX_TABLE_COLUMNS

from ..tables.delimited import check_size
from .sheet import UNCOMPUTED, Sheet, parse_xml, percentage

_CELLS = ("table-cell", "covered-table-cell")
_NOT_SHOWN_IN_CELL = ("annotation", "frame", "custom-shape", "shapes", "dde-links")


def ods_sheets(content: bytes) -> list[Sheet]:
    document = _Document()
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        parse_xml(archive.open("content.xml"), document.start, document.end, document.text)
    return document.sheets


@attrs.define
class _Document:
    """Handlers for its XML."""

    sheets: list[Sheet] = attrs.Factory(list)
    hidden_styles: set[str] = attrs.Factory(set)
    merged: list[tuple[int, int, int, int]] = attrs.Factory(list)
    style: str = ""
    skipped_depth: int = 0
    row: int = 1
    height: int = 1  # how often the row repeats
    column: int = 0
    is_row_hidden: bool = False
    cell: dict[str, str] = attrs.Factory(dict)
    paragraphs: list[str] = attrs.Factory(list)
    is_in_paragraph: bool = False
    filled: int = 0

    def start(self, name: str, given: dict[str, str]) -> None:
        is_hidden = given.get("visibility") in ("collapse", "filter")
        if self.skipped_depth or name in _NOT_SHOWN_IN_CELL:
            self.skipped_depth += 1
        elif name == "style":
            self.style = given.get("name", "")
        elif name == "table-properties" and given.get("display") == "false":
            self.hidden_styles.add(self.style)
        elif name == "table":
            self.sheets.append(Sheet(given.get("name", ""), given.get("style-name") in self.hidden_styles))
            self.row, self.column, self.merged = 1, 0, []
        elif name == "table-column":
            first, self.column = self.column, self.column + _count(given, "columns-repeated")
            self.sheets[-1].hidden_columns.update(
                range(first, min(self.column, MAX_TABLE_COLUMNS) * is_hidden)
            )
        elif name == "table-row":
            self.column, self.height, self.is_row_hidden = 0, _count(given, "rows-repeated"), is_hidden
        elif name in _CELLS:
            self.cell, self.paragraphs = given, []
        elif name == "p":
            self.paragraphs.append("")
            self.is_in_paragraph = True
        elif name in ("s", "tab", "line-break"):
            self.text(" ")

    def text(self, text: str) -> None:
        if self.is_in_paragraph and not self.skipped_depth:
            self.paragraphs[-1] += text

    def end(self, name: str) -> None:
        if self.skipped_depth:
            self.skipped_depth -= 1
        elif name == "p":
            self.is_in_paragraph = False
        elif name in _CELLS:
            self._end_cell()
        elif name == "table-row":
            self.row += self.height
        elif name == "table":
            self.sheets[-1].merge(self.merged)

    def _end_cell(self) -> None:
        sheet, value, width = self.sheets[-1], self._value(), _count(self.cell, "columns-repeated")
        if value != "":
            self.filled += self.height * width
            check_size(self.height, self.column + width, self.filled)
            rows = range(self.row, self.row + min(self.height, MAX_FILE_ROWS))
            for row in rows:
                for column in range(self.column, self.column + width):
                    sheet.put(row, column, value)
            sheet.hidden_rows.update(rows if self.is_row_hidden else ())
            down, across = (_count(self.cell, f"{way}-spanned") - 1 for way in ("rows", "columns"))
            if down or across:
                self.merged.append((self.row, self.column, self.row + down, self.column + across))
        self.column += width

    def _value(self) -> str | float:
        cell = self.cell
        if "value" in cell and cell.get("value-type") != "error":
            number = float(cell["value"])
            return percentage(number) if cell.get("value-type") == "percentage" else number
        if "formula" in cell and not (self.paragraphs or "string-value" in cell):
            return UNCOMPUTED
        return cell.get("date-value") or " ".join(self.paragraphs) or cell.get("string-value", "")


def _count(given: dict[str, str], what: str) -> int:
    return max(1, int(given.get(f"number-{what}", 1)))

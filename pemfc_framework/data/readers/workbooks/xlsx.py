"""Excel's .xlsx. openpyxl streams the values, but tells nothing of merged, hidden or uncomputed cells."""

import io
import re
import zipfile
from collections.abc import Iterator

import attrs

from pemfc_framework._limits import MAX_TABLE_COLUMNS

from ..tables.delimited import check_size
from .sheet import UNCOMPUTED, Sheet, parse_xml, percentage

_TRUE = ("1", "true")
_HAS_LAYOUT = re.compile(rb"""mergeCell|hidden=["'][1t]|[<:]f[ >/]""")


def xlsx_sheets(content: bytes) -> Iterator[Sheet]:
    import openpyxl  # slow to import, and most files are text

    book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True, keep_links=False)
    archive = zipfile.ZipFile(io.BytesIO(content))
    parts, is_stale = _sheet_parts(archive)
    for source in book.worksheets:
        source.reset_dimensions()  # some writers state a wrong size
        sheet, cells = Sheet(source.title, is_hidden=source.sheet_state != "visible"), 0
        for number, row in enumerate(source.iter_rows(), 1):
            check_size(0, len(row), cells := cells + len(row) + 1)
            for column, cell in enumerate(row):
                sheet.put(number, column, _as_shown(cell.value, cell.number_format))
        if _HAS_LAYOUT.search(xml := archive.read(parts[source.title])):
            layout = _Layout(sheet, is_stale)
            parse_xml(io.BytesIO(xml), layout.start, layout.end, layout.text)
            sheet.merge(layout.merged)
        yield sheet


def _as_shown(value: object, number_format: str | None) -> object:
    if number_format and "%" in number_format and isinstance(value, int | float):
        return percentage(value) if "%" in re.sub(r'"[^"]*"|\\.', "", number_format) else value
    return value


def _sheet_parts(archive: zipfile.ZipFile) -> tuple[dict[str, str], bool]:
    """The member that holds each sheet, and whether the writer left the formulas for Excel to compute."""
    elements: dict[str, list[dict[str, str]]] = {"sheet": [], "Relationship": [], "calcPr": []}
    for member in archive.namelist():
        if re.fullmatch(r"xl/(?:_rels/)?workbook[^/]*\.(?:xml|rels)", member):
            parse_xml(archive.open(member), lambda name, given: elements.get(name, []).append(given))
    targets = {each["Id"]: each["Target"] for each in elements["Relationship"]}
    paths = {each["name"]: targets.get(each.get("id", ""), "") for each in elements["sheet"]}
    parts = {title: path[1:] if path.startswith("/") else f"xl/{path}" for title, path in paths.items()}
    return parts, any(each.get("fullCalcOnLoad") in _TRUE for each in elements["calcPr"])


@attrs.define
class _Layout:
    """Handlers for the XML of one sheet."""

    sheet: Sheet
    is_stale: bool
    merged: list[tuple[int, int, int, int]] = attrs.Factory(list)
    row: int = 0
    column: int = -1
    element: str = ""
    is_formula: bool = False
    is_text: bool = False
    stored: str | None = None

    def start(self, name: str, given: dict[str, str]) -> None:
        from openpyxl.utils import range_boundaries

        self.element, is_hidden = name, given.get("hidden") in _TRUE
        if name == "c":
            self.column = range_boundaries(given["r"])[0] - 1 if "r" in given else self.column + 1
            self.is_formula, self.is_text, self.stored = False, given.get("t") in ("str", "inlineStr"), None
        elif name == "f":
            self.is_formula = True
        elif name in ("v", "is"):
            self.stored = ""
        elif name == "row":
            self.row, self.column = int(given.get("r", self.row + 1)), -1
            self.sheet.hidden_rows |= {self.row} if is_hidden else set()
        elif name == "col" and is_hidden:
            last = min(int(given["max"]), MAX_TABLE_COLUMNS)
            self.sheet.hidden_columns.update(range(max(int(given["min"]) - 1, 0), last))
        elif name == "mergeCell":
            left, top, right, bottom = range_boundaries(given["ref"])
            self.merged.append((top, left - 1, bottom, right - 1))

    def text(self, text: str) -> None:
        if self.element == "v":
            self.stored = f"{self.stored}{text}".strip()

    def end(self, name: str) -> None:
        # A program that cannot compute stores nothing, or a zero, and asks for all to be computed on loading.
        is_blank = self.stored is None or (self.stored == "" and not self.is_text)
        if name == "c" and self.is_formula and (is_blank or (self.is_stale and self.stored == "0")):
            self.sheet.put(self.row, self.column, UNCOMPUTED)

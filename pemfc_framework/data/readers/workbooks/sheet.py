"""One sheet of any kind of workbook."""

from collections.abc import Callable, Iterable
from typing import IO
from xml.parsers import expat

import attrs

from ..numbers import Cell
from ..rows import Row
from ..tables.delimited import check_size

UNCOMPUTED = "#no value"  # stands for a formula that was saved without its result
RECALCULATE = "Open the workbook in a spreadsheet program and save it, so that its formulas have values."


@attrs.define
class Sheet:
    """Rows count from 1 and columns from 0, as in `Row`."""

    title: str
    is_hidden: bool = False
    hidden_rows: set[int] = attrs.Factory(set)
    hidden_columns: set[int] = attrs.Factory(set)
    shows_percentages: bool = True  # whether a cell that shows 50 % is known to
    _cells: dict[int, list[Cell]] = attrs.field(factory=dict, init=False)
    _width: int = attrs.field(default=0, init=False)

    def put(self, row: int, column: int, value: object) -> None:
        """The size is checked first, so that a far cell costs nothing."""
        if value is None or value == "":
            return
        if row not in self._cells or column >= self._width:
            height, self._width = len(self._cells) + (row not in self._cells), max(self._width, column + 1)
            check_size(height, self._width, height * self._width)
        cells = self._cells.setdefault(row, [])
        cells += [""] * (column + 1 - len(cells))
        is_number = isinstance(value, int | float) and not isinstance(value, bool)
        cells[column] = float(str(value)) if is_number else str(value).strip()

    def merge(self, ranges: Iterable[tuple[int, int, int, int]]) -> None:
        """Each is a first row and column and a last row and column. It shows its first cell throughout."""
        filled = 0
        for top, left, bottom, right in ranges:
            value = Row(top, self._cells.get(top, [])).cell(left)
            columns = range(left, min(right + 1, self._width))
            check_size(bottom - top, 0, filled := filled + (bottom + 1 - top) * len(columns))
            for row in filter(self._cells.__contains__, range(top, bottom + 1)):
                for column in columns:
                    self.put(row, column, value)

    @property
    def rows(self) -> list[Row]:
        """Those that are filled, all equally wide."""
        return [
            Row(number, [*cells, *[""] * (self._width - len(cells))])
            for number, cells in sorted(self._cells.items())
        ]

    @property
    def uncomputed(self) -> list[str]:
        """The addresses of the formulas that have no value."""
        rows = (row for row in self._cells.items() if UNCOMPUTED in row[1])
        return [
            f"{column_letters(index)}{number}"
            for number, cells in rows
            for index, cell in enumerate(cells)
            if cell == UNCOMPUTED
        ]


def column_letters(index: int) -> str:
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)


def percentage(value: float) -> str:
    """A cell that shows 50 % holds 0.5, which under a header in % would be a hundred times too small."""
    return f"{100 * value:.15g} %"


def parse_xml(
    file: IO[bytes],
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str], None] = lambda name: None,
    text: Callable[[str], None] | None = None,
) -> None:
    """Stream it through the handlers, with every name cut free of its prefix."""

    def refuse_entities(*_: object) -> None:
        raise ValueError("a workbook declares no entities")

    def local(name: str) -> str:
        return name.rpartition(":")[2]

    parser = expat.ParserCreate()
    parser.StartElementHandler = lambda name, given: start(local(name), {local(k): given[k] for k in given})
    parser.EndElementHandler = lambda name: end(local(name))
    parser.CharacterDataHandler = text
    parser.EntityDeclHandler = refuse_entities
    parser.ParseFile(file)

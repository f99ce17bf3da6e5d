"""Instruments whose files may also hold a run of direct current."""

import abc

from ..options import Options
from ..points import DirectCurrent
from ..reader import Reader
from ..rows import Row
from ..tables.account import read_sheets
from ..tables.curves import CurveTables, Settings


class LoggingReader(Reader):
    @abc.abstractmethod
    def log(self, content: bytes) -> tuple[list[Row], Settings]:
        """The run as a table under its names, and what the file states beside it."""

    def read_curves(self, content: bytes, options: Options) -> list[DirectCurrent]:
        rows, settings = self.log(content)
        return read_sheets({"": rows}, CurveTables(options, settings), "")


def with_points(rows: list[Row]) -> list[Row]:
    """An instrument writes no thousands separators, so a comma is a decimal mark."""
    return [row._replace(cells=[str(cell).replace(",", ".").strip() for cell in row.cells]) for row in rows]

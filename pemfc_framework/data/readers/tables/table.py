"""What text tables, workbooks and MATLAB files share."""

import abc
from collections.abc import Iterable

import attrs

from ...spectrum import Spectrum
from ..options import Options
from ..points import DirectCurrent
from ..reader import Reader
from ..rows import Row
from .account import read_sheets
from .curves import CurveTables, Settings
from .spectra import SpectrumTables


@attrs.frozen
class TableReader(Reader):
    """A reader of tables, which heeds what the user states about them."""

    options: Options
    known_sign: int | None = None  # where the program that wrote the table settles it
    needs_header: bool = False
    _parsed: dict[bytes, dict[str, list[Row]]] = attrs.field(factory=dict, init=False, eq=False, repr=False)

    part = "sheet"  # what the format calls one of several tables

    @abc.abstractmethod
    def sheets(self, content: bytes) -> dict[str, list[Row]]:
        """The rows of each table, by its title. The one table of a text file has none."""

    def read(self, content: bytes) -> Iterable[Spectrum]:
        kind = SpectrumTables(self.options, self.known_sign, self.needs_header)
        return read_sheets(self._sheets(content), kind, self.part)

    def read_curves(self, content: bytes) -> list[DirectCurrent]:
        return read_sheets(self._sheets(content), CurveTables(self.options, Settings()), self.part)

    def _sheets(self, content: bytes) -> dict[str, list[Row]]:
        if content not in self._parsed:
            self._parsed[content] = self.sheets(content)
        return self._parsed[content]

"""What text tables, workbooks and MATLAB files share."""

import abc
from collections.abc import Iterable
from typing import NamedTuple

import attrs

from pemfc_framework.errors import InputError

from ...spectrum import Spectrum
from ..options import Options
from ..points import DirectCurrent, Measured, with_notices
from ..reader import Reader
from ..rows import Row
from .account import Chosen, Kind, read_sheets
from .curves import CurveTables, Settings
from .spectra import SpectrumTables


class Tables(NamedTuple):
    rows: dict[str, list[Row]]  # of each table, by its title; the one table of a text file has none
    notices: list[str]  # about the file as a whole


@attrs.frozen
class TableReader(Reader):
    """A reader of tables, which heeds what the user states about them."""

    options: Options
    known_sign: int | None = None  # where the program that wrote the table settles it
    needs_header: bool = False
    _parsed: dict[bytes, Tables] = attrs.field(factory=dict, init=False, eq=False, repr=False)

    part = "sheet"  # what the format calls one of several tables

    @abc.abstractmethod
    def tables(self, content: bytes) -> Tables: ...

    def read(self, content: bytes) -> Iterable[Spectrum]:
        return self._read(content, SpectrumTables(self.options, self.known_sign, self.needs_header))

    def read_curves(self, content: bytes) -> list[DirectCurrent]:
        return self._read(content, CurveTables(self.options, Settings()))

    def _read(self, content: bytes, kind: Kind[Chosen, Measured]) -> list[Measured]:
        if content not in self._parsed:
            self._parsed[content] = self.tables(content)
        rows, notices = self._parsed[content]
        try:
            return [with_notices(each, *notices) for each in read_sheets(rows, kind, self.part)]
        except InputError as error:
            raise type(error)(" ".join([str(error), *notices])) from None

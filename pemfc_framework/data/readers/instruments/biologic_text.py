"""BioLogic EC-Lab and BT-Lab text exports (.mpt). One without its header block is a plain table."""

import re
from collections.abc import Iterable

import attrs

from ...spectrum import Spectrum
from ..numbers import number
from ..options import Options
from ..points import as_polar
from ..rows import Row, no_column_names, split_rows
from ..tables.blocks import NoTableError
from ..tables.curves import Settings
from ..tables.delimited import TextTable, rows_of
from ..text import find_line, lines_of, opening, setting
from ..units import AREAS, DEGREE
from .log import LoggingReader, with_points
from .named import NamedTable


class BioLogicText(LoggingReader):
    name = "BioLogic text"

    def recognises(self, content: bytes) -> bool:
        return opening(content).startswith(("ec-lab ascii file", "bt-lab ascii file"))

    def read(self, content: bytes) -> Iterable[Spectrum]:
        lines = lines_of(content)
        # The stated number of header lines goes wrong as soon as someone edits the header.
        header = find_line(lines, r"(?:.*\t)?freq/Hz(?:\t|$)")
        if header is None:
            if len(lines) <= (number(setting(lines, r"Nb header lines\s*:").strip(';,"')) or len(lines)):
                raise no_column_names()
            raise NoTableError(
                "it has no frequency column 'freq/Hz'. Export the impedance technique with it."
            )
        area = _area(lines[:header])
        # A stack has a pair of columns for each cell.
        if re.search(r"Re\(Z(?:stack|\d+)\)", lines[header], re.IGNORECASE):
            stated = f"{area} cm^2" if area and area > 0 else None
            return [attrs.evolve(each, area=stated) for each in TextTable(Options()).read(content)]
        table = NamedTable(lines[header].rstrip().split("\t"), split_rows(lines, header + 1, None, "\t"))
        milliamperes = table.find("<I>/mA", "I/mA")
        current = None if milliamperes is None else milliamperes / 1000
        if table.find("Re(Z)/Ohm") is None and table.find("|Z|/Ohm") is not None:
            points = as_polar(table.points("freq/Hz", "|Z|/Ohm", "Phase(Z)/deg", current), DEGREE)
        else:
            points = table.points("freq/Hz", "Re(Z)/Ohm", "-Im(Z)/Ohm", current)
            points = attrs.evolve(points, impedance=points.impedance.conj())
        points = attrs.evolve(points, cycle=table.find("cycle number"))
        return points.spectra(area=area, notices=table.unused_notice())

    def log(self, content: bytes) -> tuple[list[Row], Settings]:
        lines = lines_of(content)
        header = find_line(lines, r"(?=.*\t)(?:.*\t)?<?I>?/mA(?:\t|$)")
        if header is None:  # a spreadsheet has saved it again
            return rows_of(lines), Settings()
        return with_points(split_rows(lines, header, None, "\t")), Settings(_area(lines[:header]))


def _area(lines: list[str]) -> float | None:
    match = re.match(r"(\S+)\s*(cm|mm|m)", setting(lines, r"Electrode surface area\s*:"))
    value = number(match[1]) if match else None
    return value * AREAS[match[2]] if match and value else None

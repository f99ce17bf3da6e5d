"""Gamry .DTA."""

from collections.abc import Iterable, Iterator

from ...spectrum import Spectrum
from ..numbers import is_number, number
from ..rows import Row, split_rows, truncated
from ..tables.blocks import NoTableError
from ..tables.curves import Settings
from ..text import find_line, lines_of, opening, setting
from .log import LoggingReader, with_points
from .named import NamedTable


class Gamry(LoggingReader):
    name = "Gamry DTA"

    def recognises(self, content: bytes) -> bool:
        text = opening(content)
        return (
            text.startswith("explain") and "\ntag\t" in text.replace("\r", "\n")
        ) or "zcurve\ttable" in text

    def read(self, content: bytes) -> Iterable[Spectrum]:
        lines = lines_of(content)
        area, final = _setting(lines, "AREA"), _setting(lines, "FREQFINAL")
        aborted = find_line(lines, r"EXPERIMENTABORTED\tTOGGLE\tT") is not None
        spectra = []
        for rows in _tables(lines, "ZCURVE"):
            has_units = not any(map(is_number, rows[1].cells))
            table = NamedTable([str(name) for name in rows[0].cells], rows[1 + has_units :])
            points = table.points("Freq", "Zreal", "Zimag", table.find("Idc"))
            notices = []
            if aborted:
                notices.append("The run was aborted. These are the points measured until then.")
            elif final and (last := points.frequency[-1]) > 0 and not 0.5 < last / final < 2:
                notices.append(
                    f"The sweep ends at {last:g} Hz, not the planned {final:g} Hz: it may be truncated."
                )
            if table.find("ZrealDrCor") is not None:
                notices.append("The file has drift-corrected columns too. The uncorrected ones are read.")
            spectra += points.spectra(area=area, notices=[*notices, *table.unused_notice()])
        if not spectra:
            raise NoTableError(
                "it has no ZCURVE table, so it is truncated or not an impedance run. Choose the EIS file."
            )
        return spectra

    def log(self, content: bytes) -> tuple[list[Row], Settings]:
        """A voltammogram has a table for each cycle."""
        lines = lines_of(content)
        rows: list[Row] = []
        for table in _tables(lines, "CURVE"):
            is_continued = rows and table[0].cells == rows[0].cells
            rows += table[1 + (not any(map(is_number, table[1].cells))) :] if is_continued else table
        rows = [row._replace(cells=row.cells[1:]) for row in with_points(rows)]  # each is indented
        rate = _setting(lines, "SCANRATE")  # in mV/s
        return rows, Settings(_setting(lines, "AREA"), rate and rate / 1000)


def _setting(lines: list[str], key: str) -> float | None:
    return number(setting(lines[:500], rf"{key}\t\w+\t").split("\t")[0])


def _tables(lines: list[str], name: str) -> Iterator[list[Row]]:
    """The rows of each, from its names on."""
    stop = 0
    while (start := find_line(lines, rf"{name}\d*\tTABLE", stop)) is not None:
        ends = (index for index in range(start + 1, len(lines)) if lines[index][:1].strip())
        stop = next(ends, len(lines))
        rows = split_rows(lines, start + 1, stop, "\t")
        if len(rows) < 2:
            raise truncated(f"the table in row {start + 1} has no header")
        yield rows

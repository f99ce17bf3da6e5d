"""Excel's binary workbooks, .xls and .xlsb, which calamine reads."""

import io
import struct
import zipfile
from collections.abc import Iterator

from ..tables.delimited import check_size
from .sheet import Sheet

_ROW_RECORD, _FILLED_CELL_RECORDS = 0, range(2, 12)  # of .xlsb; each begins with its row or its column


def binary_sheets(content: bytes) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    if content.startswith(b"PK"):
        _check_extents(zipfile.ZipFile(io.BytesIO(content)))
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for each in book.sheets_metadata:
        source = book.get_sheet_by_name(each.name)
        height, width = (index + 1 for index in source.end or (0, 0))
        check_size(height, width, height * width)
        sheet = Sheet(each.name, each.visible != SheetVisibleEnum.Visible, shows_percentages=False)
        for number, row in enumerate(source.to_python(skip_empty_area=False), 1):
            for column, value in enumerate(row):
                sheet.put(number, column, value)
        sheet.merge((a[0] + 1, a[1], b[0] + 1, b[1]) for a, b in source.merged_cell_ranges or ())
        yield sheet


def _check_extents(archive: zipfile.ZipFile) -> None:
    """calamine fills the whole rectangle out to the farthest cell before it tells the size."""
    for member in archive.namelist():
        if member.startswith("xl/worksheets/sheet") and member.endswith(".bin"):
            data, position, row, width = archive.read(member), 0, 0, 0
            while position < len(data):
                kind, position = _short_integer(data, position)
                size, position = _short_integer(data, position)
                if kind == _ROW_RECORD:
                    row = struct.unpack_from("<I", data, position)[0] + 1
                elif kind in _FILLED_CELL_RECORDS:
                    width = max(width, struct.unpack_from("<I", data, position)[0] + 1)
                    check_size(row, width, row * width)
                position += size


def _short_integer(data: bytes, position: int) -> tuple[int, int]:
    """Seven bits to a byte, lowest first, and the position after it."""
    value = 0
    for count, byte in enumerate(data[position : position + 4]):
        value |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            break
    return value, position + count + 1

"""Tell the kinds of workbook apart, and read each sheet as a table."""

import io
import warnings
import zipfile
from collections.abc import Iterable

from pemfc_framework._limits import MAX_UNPACKED_WORKBOOK_BYTES
from pemfc_framework.errors import InputError

from ..rows import Row, listed
from ..tables.delimited import rows_of
from ..tables.table import TableReader, Tables
from .binary import binary_sheets
from .ods import ods_sheets
from .sheet import RECALCULATE, Sheet
from .xlsx import xlsx_sheets

_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


class Workbook(TableReader):
    name = "Excel workbook"

    def recognises(self, content: bytes) -> bool:
        return is_workbook(content)

    def tables(self, content: bytes) -> Tables:
        """Measurements are read even where they are hidden, since nothing stands in for them."""
        sheets = sheets_of(content)
        hidden = [
            repr(each.title)
            for each in sheets
            if each.is_hidden or each.hidden_rows & {row.number for row in each.rows}
        ]
        notices = [f"Hidden sheets or rows are read too, in {listed(hidden, 8)}."] if hidden else []
        if uncomputed := [f"{each.title}!{address}" for each in sheets for address in each.uncomputed]:
            notices.append(f"No value is stored for the formula in {listed(uncomputed, 5)}. {RECALCULATE}")
        return Tables({each.title: _unpasted(each.rows) for each in sheets}, notices)


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLD_OFFICE))


def sheets_of(content: bytes) -> list[Sheet]:
    """Those that are filled. A merged cell fills its range, and a percentage is text such as ``50 %``."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which hold no data
            filled = [sheet for sheet in _all_sheets(content) if sheet.rows]
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException as error:  # each library raises several kinds, and a panic in Rust is no Exception
        cause = (
            "larger than the limit" if "limit" in str(error) else "damaged, truncated or password-protected"
        )
        raise InputError(f"the workbook is {cause}. Save it as .xlsx again, or the table as CSV.") from None
    if not filled:
        raise InputError("the workbook is empty. Copy or export it again.")
    return filled


def _all_sheets(content: bytes) -> Iterable[Sheet]:
    """Refuses an archive that is no workbook of any kind, or that unpacks too large."""
    if not content.startswith(_ZIP):
        return binary_sheets(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names, size = archive.namelist(), sum(member.file_size for member in archive.infolist())
    if size > MAX_UNPACKED_WORKBOOK_BYTES:
        limit = MAX_UNPACKED_WORKBOOK_BYTES // 2**20
        raise InputError(f"the workbook unpacks to more than the limit of {limit} MB. Save the sheet as CSV.")
    if "content.xml" in names:
        return ods_sheets(content)
    if "xl/workbook.bin" in names:
        return binary_sheets(content)
    if not any(name.startswith("xl/") and name.endswith(".xml") for name in names):
        raise InputError("this zip archive is not a workbook. Unpack it, or save it as .xlsx or CSV.")
    return xlsx_sheets(content)


def _unpasted(rows: list[Row]) -> list[Row]:
    """A CSV opened in another locale lands whole in the first column."""
    if len(rows[0].cells) > 1:
        return rows
    split = rows_of([" ".join(str(row.cells[0]).splitlines()) for row in rows] + [""])
    return [Row(rows[row.number - 1].number, row.cells) for row in split if row.number <= len(rows)]

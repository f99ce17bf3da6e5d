"""BioLogic .mpr."""

import struct
from collections.abc import Iterable

import numpy as np

from pemfc_framework._limits import MAX_FILE_ROWS
from pemfc_framework.errors import InputError

from ...spectrum import Spectrum
from ..points import Points, complex_from
from ..rows import Row, truncated
from ..tables.blocks import NoTableError
from ..tables.curves import Settings
from ..tables.trace import CurveError
from .log import LoggingReader

_FREQUENCY, _REAL, _MINUS_IMAG, _MODULUS, _MEAN_CURRENT, _CURRENT, _CYCLE = 32, 37, 38, 36, 76, 8, 24
_FLAGS = {1, 2, 3, 21, 31, 65}  # these share one byte
# The file does not store widths, so the columns after an unknown one cannot be found.
_TYPES = {
    **dict.fromkeys([5, 6, 8, 9, 16, 17, 19, 20, *range(32, 39), 70, 76, 77, 169, 172, 174, 434], "<f4"),
    **dict.fromkeys([4, 7, 11, 13, 23, 24, 74], "<f8"),
    **dict.fromkeys([39, 131], "<u2"),
}
_LOGGED = {4: "time/s", 6: "Ewe/V", 77: "<Ewe>/V", 174: "<Ewe>/V", 8: "I/mA", 11: "<I>/mA", 76: "<I>/mA"}
_LOGGED |= {_CYCLE: "cycle number"}
# By the version of the data module: where the column ids begin, and where the rows do.
_OFFSETS = {2: (5, 405), 3: (5, 406), 10: (6, 1007), 11: (6, 1007)}


def _uncertain(cause: str) -> InputError:
    return InputError(
        f"this .mpr file cannot be read with certainty: {cause}. In EC-Lab, export it as text (.mpt)."
    )


class BioLogicBinary(LoggingReader):
    name = "BioLogic binary"

    def recognises(self, content: bytes) -> bool:
        return content.startswith(b"BIO-LOGIC MODULAR FILE")

    def read(self, content: bytes) -> Iterable[Spectrum]:
        ids, columns = _columns(*_data_module(content))
        if _FREQUENCY not in ids:
            raise NoTableError(
                "it has no frequency column, so it is not an impedance run. Choose the PEIS or GEIS file."
            )
        if not {_FREQUENCY, _REAL, _MINUS_IMAG, _MODULUS} <= columns.keys():
            raise _uncertain("its impedance columns are missing, or follow a column of unknown width")
        impedance = complex_from(columns[_REAL], -columns[_MINUS_IMAG])
        # The file states the modulus too, which proves that the columns were found.
        measured = (columns[_FREQUENCY] != 0) & np.isfinite(impedance)
        if not np.allclose(np.abs(impedance[measured]), columns[_MODULUS][measured], rtol=1e-3, atol=0):
            raise _uncertain("its modulus disagrees with its real and imaginary parts")
        milliamperes = columns.get(_MEAN_CURRENT, columns.get(_CURRENT))
        current = None if milliamperes is None else milliamperes / 1000
        rows = np.arange(impedance.size) + 1
        return Points(rows, columns[_FREQUENCY], impedance, current, columns.get(_CYCLE)).spectra()

    def log(self, content: bytes) -> tuple[list[Row], Settings]:
        ids, columns = _columns(*_data_module(content))
        if _FREQUENCY in ids:
            raise NoTableError("it holds impedance spectra, not a polarisation curve. Read it with pf.read.")
        found = {name: columns[column] for column, name in _LOGGED.items() if column in columns}
        # Nothing in the file proves that the columns were found, so the clock must at least run forward.
        if len(found) < 3 or not (np.diff(found.get("time/s", [1, 0])) >= 0).all():
            raise CurveError(str(_uncertain("its time, voltage or current is missing or cannot be found")))
        values = np.column_stack(list(found.values())).tolist()
        return [Row(number, cells) for number, cells in enumerate([list(found), *values])], Settings()


def _data_module(content: bytes) -> tuple[int, bytes]:
    position = 52
    while position + 65 <= len(content):
        if not content.startswith(b"MODULE", position):
            raise _uncertain("its modules are laid out in an unknown way")
        since_11_50 = content.startswith(b"\xff" * 4, position + 41)
        header = struct.Struct("<6x10s29xI4xI8x" if since_11_50 else "<6x10s25xII8x")
        name, length, version = header.unpack_from(content, position)
        position += header.size + length
        if name.startswith(b"VMP data") and position <= len(content):
            return version, content[position - length : position]
    raise truncated("it ends before its data do")


def _columns(version: int, payload: bytes) -> tuple[tuple[int, ...], dict[int, np.ndarray]]:
    """The id of every column, and the numbers of those that can be found."""
    if version not in _OFFSETS or len(payload) <= _OFFSETS[version][1]:
        raise _uncertain(f"its data module (version {version}) is empty or of an unknown kind")
    ids_at, rows_at = _OFFSETS[version]
    count, column_count = struct.unpack_from("<IB", payload)
    if count > MAX_FILE_ROWS:
        raise InputError(
            f"it states {count} rows, and the limit is {MAX_FILE_ROWS}. Export the impedance part as text."
        )
    width, spare = divmod(len(payload) - rows_at, max(count, 1))
    if spare or not count or ids_at + 2 * column_count > rows_at:
        raise _uncertain("its rows do not fill the data module")
    ids = struct.unpack_from(f"<{column_count}H", payload, ids_at)
    columns, offset, has_flags = {}, 0, False
    for column in ids:
        if column in _FLAGS:
            offset, has_flags = offset + (not has_flags), True
            continue
        if column not in _TYPES or offset + (kind := np.dtype(_TYPES[column])).itemsize > width:
            break
        columns[column] = np.ndarray(count, kind, payload, rows_at + offset, (width,)).astype(float)
        offset += kind.itemsize
    return ids, columns

"""MATLAB .mat files. The vectors of the workspace, and those of each struct, are the columns of a table."""

import io
import re
import struct
import subprocess
import sys
import warnings
import zlib
from collections.abc import Iterator, Mapping

import numpy as np

from pemfc_framework._limits import MAX_SWEEPS, MAX_UNPACKED_WORKBOOK_BYTES
from pemfc_framework.errors import InputError

from ..numbers import Cell
from ..rows import Row
from .delimited import check_size
from .headers import interpret
from .table import TableReader, Tables

_HEADER_BYTES, _COMPRESSED = 128, 15
_TRIAL_LOAD = "import io, sys, scipy.io; scipy.io.loadmat(io.BytesIO(sys.stdin.buffer.read()))"
_NAME = re.compile("name|label|title|sample|file|^id$", re.IGNORECASE)
_Variables = Mapping[str, object]


class Matlab(TableReader):
    name = "MATLAB"
    part = "variable"

    def recognises(self, content: bytes) -> bool:
        return content.startswith(b"MATLAB ") and b"MAT-file" in content[:30]

    def tables(self, content: bytes) -> Tables:
        from scipy.io import loadmat  # slow to import

        if content.startswith(b"MATLAB 7.3"):
            raise InputError("this MATLAB file is in the HDF5 format. Save it with save(name, '-v7').")
        try:
            if not _is_checksummed(content):  # scipy's loader can crash the interpreter on a damaged file
                trial = [sys.executable, "-P", "-c", _TRIAL_LOAD]
                subprocess.run(trial, input=content, capture_output=True, check=True, timeout=60)
            with warnings.catch_warnings(action="ignore"):
                workspace = loadmat(io.BytesIO(content), simplify_cells=True)
            tables = dict(_tables("", {key: each for key, each in workspace.items() if key[:2] != "__"}, {}))
        except InputError:
            raise
        except Exception:  # the loader raises many kinds
            raise InputError("the MATLAB file is damaged or truncated. Save it again with '-v7'.") from None
        if not 0 < len(tables) <= MAX_SWEEPS:
            raise InputError(
                f"it holds {len(tables) or 'no'} sets of equally long vectors, not 1 to {MAX_SWEEPS}. "
                "Save the frequency and the impedance as plain arrays, or a table with writetable."
            )
        return Tables({title or "workspace": rows for title, rows in tables.items()}, [])


def _is_checksummed(content: bytes) -> bool:
    """Whether every variable is compressed, as MATLAB does by default. Refuses what unpacks too large."""
    kinds = set()
    order, start, room = "<" if content[126:128] == b"IM" else ">", _HEADER_BYTES, MAX_UNPACKED_WORKBOOK_BYTES
    while start < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, start)
        start += 8 + size
        kinds.add(kind)
        if kind == _COMPRESSED:
            room -= len(zlib.decompressobj().decompress(content[start - size : start], room + 1))
        if room < 0:
            limit = MAX_UNPACKED_WORKBOOK_BYTES // 2**20
            raise InputError(f"it unpacks to more than the limit of {limit} MB. Save the spectra alone.")
    return kinds == {_COMPRESSED}


def _tables(title: str, variables: _Variables, inherited: _Variables) -> Iterator[tuple[str, list[Row]]]:
    """A struct that has no frequency of its own takes the one beside it."""
    arrays = {
        name: each
        for name, each in variables.items()
        if isinstance(each, np.ndarray) and each.dtype.kind in "fiuc" and each.size > 1 and each.ndim < 3
    }
    frequencies = {name: each for name, each in arrays.items() if interpret(0, name).role == "frequency"}
    shared = frequencies or {name: np.asarray(each) for name, each in inherited.items()}
    if arrays.keys() - frequencies.keys():
        yield from _grids(title, shared | arrays, shared)
    lists = {
        name: list(each)
        for name, each in variables.items()
        if isinstance(each, list) or (isinstance(each, np.ndarray) and each.dtype == object)
    }
    for name, each in variables.items():
        if (fields := _fields(each)) is not None:
            yield from _tables(f"{title} {name}".strip(), fields, shared)
    # Cell arrays run in step, as f{i} and Z{i} do.
    elements = [
        {name: each[index] for name, each in lists.items() if index < len(each)}
        for index in range(max(map(len, lists.values()), default=0))
    ]
    for members, own_name in zip(elements, _element_names(elements), strict=True):
        fields = _fields(*members.values()) if len(members) == 1 else None
        yield from _tables(f"{title} {own_name}".strip(), fields or members, shared)


def _fields(value: object) -> _Variables | None:
    """Of a struct."""
    return value if isinstance(value, Mapping) else vars(value) if hasattr(value, "_fieldnames") else None


def _element_names(elements: list[dict[str, object]]) -> list[str]:
    """From the text that tells the elements apart best, with their numbers where it does not suffice."""
    texts: dict[str, dict[int, str]] = {}
    for index, members in enumerate(elements):
        for name, each in members.items():
            for field, value in (_fields(each) or {name: each}).items():
                if isinstance(value, str) and value.strip():
                    texts.setdefault(field, {})[index] = " ".join(value.split())[:80]
    telling = {field: count for field, values in texts.items() if (count := len(set(values.values()))) > 1}
    best = max(telling, key=lambda field: (bool(_NAME.search(field)), telling[field]), default="")
    names = [texts.get(best, {}).get(index, "") for index in range(len(elements))]
    if all(names) and len(set(names)) == len(names):
        return names
    return [f"{number} {name}".strip() for number, name in enumerate(names, 1)]


def _grids(
    title: str, arrays: dict[str, np.ndarray], frequencies: Mapping[str, np.ndarray]
) -> Iterator[tuple[str, list[Row]]]:
    """Arrays as long as the frequency make one table. Any other matrix is a table with no header."""
    length = max(next(iter((frequencies or arrays).values())).shape)
    columns: list[tuple[str, np.ndarray]] = []
    for name, array in arrays.items():
        if length in array.shape and (frequencies or array.ndim == 1):
            matrix = (array if array.shape[0] == length else array.T).reshape(length, -1)
            columns += [(name, column) for column in matrix.T]
        else:
            matrix = np.atleast_2d(array if array.shape[0] <= array.shape[-1] else array.T)
            yield f"{title} {name}".strip(), _rows(list(matrix))
    if len(columns) > 1:
        yield title, [Row(0, [name for name, _ in columns]), *_rows([column for _, column in columns])]


def _rows(columns: list[np.ndarray]) -> list[Row]:
    check_size(columns[0].size, len(columns), columns[0].size * len(columns))
    cells = zip(*(map(_cell, column.tolist()) for column in columns), strict=True)
    return [Row(number, list(row)) for number, row in enumerate(cells, 1)]


def _cell(value: complex) -> Cell:
    return f"{value.real!r}{value.imag:+}j" if isinstance(value, complex) else float(value)

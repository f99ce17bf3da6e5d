"""The rows of data under one header, and their columns as numbers."""

import re
from collections.abc import Collection, Sequence

import attrs
import numpy as np

from pemfc_framework.errors import InputError, suggest
from pemfc_framework.typing import BoolArray, RealArray

from ..numbers import Cell, parse_columns
from ..rows import Row, listed, refuse_cut_row
from ..units import Unit
from .cells import is_value, number_and_suffix, unit_of_suffix
from .headers import UNIT_PARSERS, Column, interpret

# A word that no value precedes, with the area that may follow it.
_WORD_IN_PROSE = re.compile(r"(?<![\w.])(?<!\d )[^\W\d]{2,9}(?:/s|[ *·._/-]?[cm]?m\^?-?[2²])?")
_MARKS = [
    *(float(f"{'9' * digits}.{'9' * decimals}") for digits in range(2, 10) for decimals in range(5)),
    *(9.999, 9.9999, 32767, 32768, 65535),
]


@attrs.define
class Block:
    header: Row | None
    names: list[str]
    remarks: list[Row]  # the text above, between and below the data
    rows: list[Row] = attrs.Factory(list)
    notices: list[str] = attrs.Factory(list)
    headings: list[str] = attrs.Factory(list)  # what the rows above and below the names say of each column

    @property
    def width(self) -> int:
        return max(len(row.cells) for row in self.rows)

    @property
    def row_numbers(self) -> list[int]:
        return [row.number for row in self.rows]

    def column(self, index: int) -> list[Cell]:
        return [row.cell(index) for row in self.rows]

    def name(self, index: int) -> str:
        return self.names[index] if index < len(self.names) else ""

    def heading(self, index: int) -> str:
        return self.headings[index] if index < len(self.headings) else ""

    def index_of(self, which: str) -> int:
        """The column with this number, counted from 1, or this name."""
        if which.isdecimal() and len(which) < 6 and 1 <= int(which) <= self.width:
            return int(which) - 1
        for fold in (str, str.casefold):
            if fold(which) in (names := [fold(name) for name in self.names]):
                return names.index(fold(which))
        known = (
            suggest(which, filter(None, self.names)) if self.names else "It has no header, so count from 1."
        )
        raise InputError(f"the table of {self.width} columns has no column '{which:.40}'. {known}")

    def describe(self) -> str:
        if self.header is None:
            return "the table"
        return f"the header in row {self.header.number} ({', '.join(filter(None, self.names)):.100})"

    def unit_of(self, column: Column, remedy: str, usual: Unit | None = None) -> Unit | None:
        """From the name, or else the cells. Text nearby that speaks of an unusual unit stops the reading."""
        if column.unit_unknown:
            raise InputError(f"the unit of {column} is unknown or ambiguous. Give {remedy}.")
        parser = UNIT_PARSERS[column.role]
        suffixes = {number_and_suffix(cell)[1] for cell in self.column(column.index)}
        in_cells = next(filter(None, map(parser, sorted(suffixes))), None)
        if column.unit or in_cells:
            return column.unit or (in_cells and in_cells._replace(factor=1.0))
        for row in (*self.remarks, self.rows[0]) if usual else ():
            for word in _WORD_IN_PROSE.findall(" ".join(map(str, row.cells))[:500]):
                if (parser(word) or parser(word.lower())) not in (usual, None) and _spells_unit(word):
                    raise InputError(
                        f"{column} has no unit, but row {row.number} mentions {word}. Give {remedy}."
                    )
        return None

    def numbers(self, columns: Sequence[Column], units: Sequence[Unit]) -> list[RealArray]:
        """Each column in the base of its unit, with NaN where it has none. A cell's own unit comes first."""
        refuse_cut_row(self.rows, [column.index for column in columns])
        split = [
            [number_and_suffix(cell, UNIT_PARSERS[column.role]) for cell in self.column(column.index)]
            for column in columns
        ]
        parsed = parse_columns([[number for number, _ in cells] for cells in split], self.row_numbers)
        for values, column in zip(parsed, columns, strict=True):
            if column.role not in ("frequency", "time"):
                values[_is_mark(values)] = np.nan
        return [
            values * self._factors(column, unit, [suffix for _, suffix in cells])
            for values, column, unit, cells in zip(parsed, columns, units, split, strict=True)
        ]

    def _factors(self, column: Column, unit: Unit, suffixes: list[str]) -> RealArray:
        factors = {"": unit.factor}
        for suffix in filter(None, dict.fromkeys(suffixes)):
            own = unit_of_suffix(suffix, UNIT_PARSERS[column.role])
            if own is None or own.base not in ("", unit.base):
                raise InputError(
                    f"row {self.rows[suffixes.index(suffix)].number}: the unit '{suffix}' does not suit "
                    f"{column}. Mend the cell, or choose another column with --columns."
                )
            factors[suffix] = own.factor if own.base else own.factor * unit.factor
        return np.array([factors[suffix] for suffix in suffixes])

    def unused_notice(self, used: Collection[int]) -> list[str]:
        """Names the columns of numbers that nothing was read from."""
        indices = [
            each
            for each in range(self.width)
            if each not in used and any(is_value(row.cell(each)) for row in self.rows)
        ]
        # A long list is cut short, so parts of an impedance come first.
        indices.sort(key=lambda each: interpret(0, self.name(each)).role not in ("real", "imag"))
        unused = [f"{each + 1} ({self.name(each):.40})".removesuffix(" ()") for each in indices]
        return [f"Not used: column{'s' * (len(unused) > 1)} {listed(unused, 20)}."] if unused else []


def _is_mark(values: RealArray) -> BoolArray:
    """Where a logger wrote a number such as -999 for no reading, far outside the readings."""
    marks = np.isin(np.abs(values), _MARKS)
    others = values[~marks & np.isfinite(values)]
    return (
        marks
        & ((values < 2 * others.min(initial=0)) | (values > 2 * others.max(initial=0)))
        & bool(others.size)
    )


def _spells_unit(word: str) -> bool:
    """The header's parser also takes the remains of a garbled Ω, which in prose are ordinary letters."""
    return bool(re.search("ohm|ω|hz|rad/s|^mv$", word.lower()))

"""Text tables, with any usual separator."""

import csv
import itertools
import re
from collections.abc import Iterator

from pemfc_framework._limits import MAX_TABLE_CELLS, MAX_TABLE_COLUMNS, MAX_TABLE_ROWS
from pemfc_framework.errors import InputError

from ..rows import Row
from ..text import encoding_doubt, lines_of, opening
from .cells import is_value
from .line_up import joinings, named_column
from .table import TableReader, Tables

_SEPARATORS = ("\t", ";", ",", "|", " ")
# Spaces also stand before a unit, within one, and within a complex number.
_SPACED_CELL = re.compile(
    r'"([^"]*)"(?!\S)|(\S+(?:(?<=\d) [-+] \S+[ij]\b|(?<=\d) [kmMµμu]?(?:Hz|[Oo]hms?|Ω|V|A(?:/cm\S+)?)(?!\S))?'
    r"(?:(?<=[mΩA]) cm\^?[-⁻]?[2²]\S*)?)"
)


class TextTable(TableReader):
    name = "text table"

    def recognises(self, content: bytes) -> bool:
        text = opening(content).rstrip("\0")
        return len(re.findall(r"[\x00-\x08\x0e-\x19\x1b-\x1f]", text)) <= len(text) / 200

    def tables(self, content: bytes) -> Tables:
        return Tables({"": rows_of(lines_of(content))}, list(filter(None, [encoding_doubt(content)])))


def rows_of(lines: list[str]) -> list[Row]:
    sample = [line[:2000] for line in lines[:: len(lines) // 200 + 1]]
    separator = max(_SEPARATORS, key=lambda separator: _score(sample, separator))
    widths = [len(line.split(None if separator == " " else separator, MAX_TABLE_COLUMNS)) for line in lines]
    check_size(len(lines) - 1, max(widths), sum(widths))
    rows = [Row(number, cells, number == len(lines)) for number, cells in _records(lines, separator)]
    return [
        _realigned(row, lines[row.number - 1], separator, width)
        for row, width in zip(rows, _table_widths(rows), strict=True)
    ]


def _table_widths(rows: list[Row]) -> list[int]:
    """For each row, the usual width of the table that it is in or above. A file may hold several."""

    def kind(row: Row) -> tuple[bool, bool]:
        return sum(map(is_value, row.cells[:9])) > 1, is_value(row.cells[0])

    runs = [(key[0], list(run)) for key, run in itertools.groupby(filter(lambda row: row.cells, rows), kind)]
    tables = [run for is_data, run in runs if is_data]
    tables = [run for run in tables if len(run) > 2] or [[row for run in tables for row in run]]
    widths: list[int] = []
    for run in filter(None, tables):
        usual = sorted(len(row.cells) for row in run)[len(run) // 2]
        while len(widths) < len(rows) and rows[len(widths)].number <= run[-1].number:
            widths.append(usual)
    return widths + (widths[-1:] or [0]) * (len(rows) - len(widths))


def check_size(rows: int, columns: int, cells: int) -> None:
    limits = {
        "rows": (rows, MAX_TABLE_ROWS),
        "columns": (columns, MAX_TABLE_COLUMNS),
        "cells": (cells, MAX_TABLE_CELLS),
    }
    for name, (count, limit) in limits.items():
        if count > limit:
            raise InputError(f"the table has more than {limit} {name}, which is the limit. Split it.")


def _score(lines: list[str], separator: str) -> float:
    """How much of the text falls apart into numbers."""
    rows = [_split(line, separator) for line in lines]
    counts = [(sum(map(is_value, cells)), sum(map(bool, cells))) for cells in rows]
    return sum(min(numbers, 3) + numbers / filled for numbers, filled in counts if numbers > 1)


def _records(lines: list[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator != " ":
        # A quoted name may hold a line break. A stray quote, though, would swallow the rows after it.
        reader = csv.reader(
            (f"{line}\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=True
        )
        try:
            records = [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
            if len(lines) - len(records) < 20:
                return iter(records)
        except csv.Error:
            pass
    return enumerate((_split(line, separator) for line in lines), 1)


def _split(line: str, separator: str) -> list[str]:
    if separator == " ":
        return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True, strict=True), [])
    except csv.Error:
        cells = line.split(separator)
    return [cell.strip() for cell in cells]


def _realigned(row: Row, line: str, separator: str, width: int) -> Row:
    """Mend a row whose cells do not line up with the data."""
    if separator == " " and len(row.cells) < width and any(map(is_value, row.cells)) and not row.unterminated:
        return row._replace(cells=[line.strip()])  # with spaces there is no telling which value is missing
    if not row.cells or any(map(is_value, row.cells)) or (separator != " " and len(row.cells) >= width):
        return row
    # Names may hold spaces, or be separated otherwise than the numbers.
    text = line[:5000].strip().lstrip("#%!/ ").strip('"')
    spaced = re.findall(r"\S+(?:\s+(?:/\s*\S+|\([^()]*\)|\[[^][]*\]))?", text)
    at_units = re.split(r"(?<=[)\]])\s+", text)
    splits = [*(text.split(each) for each in "\t;,"), re.split(r"\s{2,}", text)]
    for names in (*splits, spaced, *joinings(spaced), at_units):
        if len(names) == width and sum(bool(named_column(name.strip()).role) for name in names) > 1:
            return row._replace(cells=[name.strip() for name in names])
    return row

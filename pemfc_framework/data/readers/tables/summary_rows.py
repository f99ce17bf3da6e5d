"""Totals, means and extremes that a spreadsheet's user has put among the data."""

import re
from collections.abc import Sequence

import numpy as np

from ..numbers import Cell, as_written, number
from ..rows import Row
from .cells import is_value, is_word

_LABEL = re.compile(
    r"\W*(?:(?:grand|sub|column|overall)\W?)?(?:totals?|sum(?:me?a?|mary)?|somme|gesamt|σ|mean|average|avg|"
    r"mittel(?:wert)?|moyenne|median|m(?:ax|in)(?:imum)?|st(?:an)?d(?:ard)?\W*(?:dev\w*)?|sd|variance|count)\W*",
    re.IGNORECASE,
)
_MOST = 10
_STATISTICS = (np.sum, np.mean, np.max, np.min)


def summary_rows(rows: Sequence[Row]) -> set[int]:
    """Their numbers. One is known by its label, by being the only kind with a label, or by its values."""
    named = {row.number for row in rows if any(_LABEL.fullmatch(str(cell)) for cell in row.cells)}
    found = named if len(named) < len(rows) / 3 or len(named) == 1 < len(rows) else set()
    rest = [row for row in rows if row.number not in found]
    unlabelled = len(rest)
    while unlabelled and _is_labelled(rest[unlabelled - 1]):
        unlabelled -= 1
    if len(rest) - unlabelled <= min(_MOST, unlabelled / 2) and not any(map(_is_labelled, rest[:unlabelled])):
        found |= {row.number for row in rest[unlabelled:]}
        rest = rest[:unlabelled]
    return found | {row.number for row in rest[len(rest) - _count_computed(rest) :]}


def _words(cells: Sequence[Cell]) -> list[str]:
    return [str(cell) for cell in cells if is_word(cell)]


def _is_labelled(row: Row) -> bool:
    """Whether a word stands before its first number."""
    first = next((index for index, cell in enumerate(row.cells) if is_value(cell)), 0)
    return bool(_words(row.cells[:first]))


def _count_computed(rows: Sequence[Row]) -> int:
    """How many of the last rows are each one statistic of the rows above them."""
    if not 6 <= len(rows) <= 2000:
        return 0
    width = min(len(rows[-1].cells), 12)
    values = np.array([[_float(row.cell(index)) for index in range(width)] for row in rows])
    for count in range(min(len(_STATISTICS), len(rows) - 5), 0, -1):
        body, last = values[:-count], values[-count:]
        varying = np.isfinite(body).all(axis=0) & (np.ptp(body, axis=0) > 0.01 * np.abs(body).max(axis=0))
        statistics = np.array([statistic(body, axis=0) for statistic in _STATISTICS])
        compared = varying & np.isfinite(last).all(axis=0)
        agree = np.isclose(last[:, None, compared], statistics[:, compared], rtol=1e-3, atol=0).all(axis=2)
        repeats = any((body[:, compared] == row[compared]).all(axis=1).any() for row in last)
        if compared.sum() > 1 and agree.any(axis=1).all() and not repeats:
            return count
    return 0


def _float(cell: Cell) -> float:
    value = number(as_written(cell)) if isinstance(cell, str) else cell
    return np.nan if value is None else value

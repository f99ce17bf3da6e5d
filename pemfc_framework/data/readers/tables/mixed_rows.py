"""Tell apart measurements whose rows are mixed in one long table."""

import itertools
import re
from collections.abc import Collection

import numpy as np

from pemfc_framework.typing import BoolArray, IndexArray, RealArray

from ..numbers import as_written, number
from ..rows import listed
from .block import Block

_FEWEST_POINTS = 3
_MOST_COLUMNS = 30
_COUNTER = re.compile(r"time|zeit|elapsed|[(\[/]s\b|index|point|^pt\b", re.IGNORECASE)
_MOST_RUNS = 1000
_NO_CONDITION = re.compile(
    r"range|^over\b|flag|status|mode\b|count|ox/red|chang|error|direction", re.IGNORECASE
)
_WAY = re.compile(
    r"(?:up|down|forw|fwd|back|bwd|rev|asc|desc|incr|decr|ris|fall|anodic|cathodic|auf|ab$)", re.IGNORECASE
)


def labels_in(block: Block, index: int) -> np.ndarray:
    labels = [""]
    for cell in block.column(index):
        labels.append(str(cell).strip()[:100] or labels[-1])  # often written on a sweep's first row only
    return np.array(labels[1:])


def find_series(
    block: Block, data_columns: Collection[int], mixed: BoolArray, x: RealArray, y: np.ndarray
) -> tuple[IndexArray, str] | None:
    """A number for each row that says which series it is in, and a notice, if other columns tell.

    They do if they leave no ``x`` twice in a series, or alternate and smooth ``y``. Both are given for the
    ``mixed`` rows.
    """
    others = _others(block, data_columns)
    position = _levels(x, 1e-3)
    repeats = position.max() + 1 < 0.67 * x.size
    candidates = [
        (index, codes)
        for index in others
        for codes in _codings(labels_in(block, index))
        if 1 < np.unique(codes[mixed]).size <= x.size / _FEWEST_POINTS
    ]
    for count in (1, 2, 3) if repeats else (1,):
        for chosen in itertools.islice(itertools.combinations(candidates, count), 500):
            codes = np.unique([codes for _, codes in chosen], axis=1, return_inverse=True)[1].ravel()
            own, sizes = codes[mixed], np.unique(codes[mixed], return_counts=True)[1]
            distinct = repeats and np.unique(own * x.size + position).size > 0.95 * x.size
            alternates = np.mean(np.diff(own[np.argsort(x, kind="stable")]) != 0) > 0.5
            smoother = alternates and _path_length(x, y, own) < 0.5 * _path_length(x, y, 0 * own)
            if np.median(sizes) >= _FEWEST_POINTS and (distinct or smoother):
                return codes, _notice(block, [index for index, _ in chosen], codes)
    return None


def condition_columns(
    block: Block, data_columns: Collection[int], rows: IndexArray
) -> dict[int, dict[int, str]]:
    """The other columns that change seldom among these rows. Each has its values, by where they begin."""
    found = {}
    for index in _others(block, data_columns):
        sample = {block.rows[row].cell(index) for row in rows[:: rows.size // _MOST_RUNS + 1]}
        if len(sample) > _MOST_RUNS / 2 or _NO_CONDITION.search(block.name(index)):
            continue
        labels = labels_in(block, index)[rows]
        for codes in _codings(labels):
            starts = np.r_[0, np.flatnonzero(np.diff(codes)) + 1]
            is_way = all(_WAY.match(label) for label in labels[starts[:_MOST_RUNS]])
            if 1 < starts.size <= min(_MOST_RUNS, rows.size / _FEWEST_POINTS) and not is_way:
                found[index] = {int(start): f"{labels[start]:.20}".removesuffix(".0") for start in starts}
                break
    return found


def _others(block: Block, data_columns: Collection[int]) -> list[int]:
    others = [index for index in range(block.width) if index not in data_columns]
    return [index for index in others if not _COUNTER.search(block.name(index))][:_MOST_COLUMNS]


def _codings(labels: np.ndarray) -> list[IndexArray]:
    """By the exact text, and for a measured quantity by the level that it scatters about."""
    texts, codes = np.unique(labels, return_inverse=True)
    values = np.array([number(as_written(text)) for text in texts], dtype=float)
    return [codes, _levels(values, 0.03)[codes]] if np.isfinite(values).all() else [codes]


def _levels(values: RealArray, gap: float) -> IndexArray:
    distinct, codes = np.unique(values, return_inverse=True)
    return np.r_[0, np.cumsum(np.diff(distinct) > gap * np.abs(distinct[1:]))][codes]


def _path_length(x: RealArray, y: np.ndarray, series: IndexArray) -> float:
    order = np.lexsort((x, series))
    return float(np.abs(np.diff(y[order]))[np.diff(series[order]) == 0].sum())


def _notice(block: Block, columns: list[int], codes: IndexArray) -> str:
    firsts = np.sort(np.unique(codes, return_index=True)[1])
    labels = [labels_in(block, index) for index in columns]
    values = ["/".join(f"{each[row]:.20}" for each in labels) for row in firsts]
    return told_apart(block, columns, values)


def told_apart(block: Block, columns: list[int], values: list[str]) -> str:
    names = " and ".join(f"column {index + 1} ({block.name(index):.40})" for index in columns)
    return f"The rows are told apart by {names.replace(' ()', '')}, in the order {listed(values, 20)}."

"""Tables and figures for the page."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import pemfc_framework as pf

PAGE = Path(__file__).parents[2] / "docs" / "validation.md"
FOLDER = PAGE.with_suffix("")
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7")


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def table_of(columns: Mapping[str, Mapping[str, str]]) -> str:
    """From the cells of each column, by the name of their row."""
    rows = next(iter(columns.values()))
    return table(["", *columns], ([row, *(column[row] for column in columns.values())] for row in rows))


def percent(fraction: float, digits: int = 2) -> str:
    return f"{100 * fraction:.{digits}f} %"


def with_interval(estimate: pf.Estimate) -> str:
    low, high = ("open" if end is None else f"{end:.2f}" for end in estimate.interval)
    return f"{estimate.value:.2f} ({low} to {high}{'' if estimate.determined else ', undetermined'})"


def save(figure: Figure, name: str) -> None:
    figure.savefig(FOLDER / f"{name}.png", dpi=110)

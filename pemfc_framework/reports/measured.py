"""The values that need no model, as the rows of a table."""

from collections.abc import Mapping
from typing import NamedTuple

from pemfc_framework.data.measured_values import MeasuredValue, in_words
from pemfc_framework.plots.labels import number, shown_unit


class Shown(NamedTuple):
    words: str
    value: str
    unit: str
    interval: str
    remark: str


def shown(name: str, measured: MeasuredValue) -> Shown:
    """Resistances are in milliohm, as a lab quotes them."""
    is_resistance = measured.unit.startswith("ohm")
    scale, unit = (1e3, f"m{measured.unit}") if is_resistance else (1, measured.unit)
    low, high = measured.interval
    interval = "" if low is None or high is None else f"{number(scale * low)} to {number(scale * high)}"
    words = in_words(name)
    return Shown(
        words[0].upper() + words[1:],
        number(scale * measured.value),
        shown_unit(unit),
        interval,
        measured.remark,
    )


def ends(measured: Mapping[str, MeasuredValue]) -> list[Shown]:
    return [shown(name, value) for name, value in measured.items() if not _is_of_arc(name)]


def arcs(measured: Mapping[str, MeasuredValue]) -> list[list[Shown]]:
    """The resistance, frequency and capacitance of each."""
    cells = [shown(name, value) for name, value in measured.items() if _is_of_arc(name)]
    return [cells[start : start + 3] for start in range(0, len(cells), 3)]


def _is_of_arc(name: str) -> bool:
    return name.split("_")[1].isdecimal()

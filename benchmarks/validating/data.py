"""The third-party spectra, and the conditions that are known or assumed for each."""

import os
import re
from pathlib import Path
from typing import Any, NamedTuple

FOLDER = Path(os.environ.get("PEMFC_SHARED", Path(__file__).parents[3] / "shared")) / "measured"
LOGGED_STOICHIOMETRY = 3.9
_FIXED_FLOW = 30  # A/cm² times the stoichiometry; assumed, since no channel arc shows


class Measured(NamedTuple):
    file: Path
    series: str  # one cell, or the stack at one age
    humidity: int  # %
    current: float  # A/cm²
    conditions: dict[str, Any]


def describe(file: Path) -> Measured:
    if found := re.match(r"Cell_(\d+)_RH(\d+)_(\d+)", file.name):
        series, humidity, current = f"cell {found[1]}", int(found[2]), int(found[3]) / 1000
        rig = {
            "operation.temperature": "80 degC",
            "operation.pressure": "2 bar",
            "operation.stoichiometry": _FIXED_FLOW / current,
            "cell.area": "12 cm^2",
        }
    else:
        amperes, hours = map(int, re.findall(r"EIS(\d+)A.*_T(\d+)", file.name)[0])
        series, humidity, current = f"stack, {hours} h", 50, amperes / 100
        rig = {
            "operation.temperature": "55 degC",
            "operation.pressure": "1.3 bar",
            "operation.stoichiometry": LOGGED_STOICHIOMETRY,
            "cell.area": "100 cm^2",
            "cell.cells": 5,
            "channel.depth": "0.5 mm",
        }
    point = {"operation.current_density": f"{current} A/cm^2", "operation.cathode_humidity": humidity / 100}
    return Measured(file, series, humidity, current, rig | point)


def cells() -> list[Measured]:
    return [describe(file) for file in sorted(FOLDER.glob("*/Cell_*mAcm2.csv"), key=lambda file: file.name)]


def stack() -> list[Measured]:
    found = map(describe, FOLDER.glob("fclab/*.xlsx"))
    return sorted(found, key=lambda each: (each.series, each.current))

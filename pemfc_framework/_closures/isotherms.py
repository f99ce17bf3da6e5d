"""Sorption isotherms, Λ(a)."""

from typing import Any

from .._parts.part import define
from .._parts.roles import Isotherm
from .._parts.sources import PAPER


@define(name="kulikovsky2026")
class Kulikovsky2026Isotherm(Isotherm):
    """The paper's cubic fit to Hinatsu's Nafion data at 80 °C."""

    source = PAPER
    validity = {"activity": (0, 1)}

    def evaluate(self, activity: Any) -> Any:
        return 0.1446 + 11.57 * activity - 17.99 * activity**2 + 16.12 * activity**3

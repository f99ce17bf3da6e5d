"""Electro-osmotic drag coefficients, n_d(λ)."""

from typing import Any

from .._parts.fields import parameter
from .._parts.part import define
from .._parts.roles import Drag
from .._parts.sources import PAPER


@define(name="constant")
class ConstantDrag(Drag):
    """The same drag at any water content, as the paper assumes."""

    source = PAPER
    value: Any = parameter(1, bounds=(0.2, 3), doc="water molecules for each proton, n_d")

    def evaluate(self, water_content: Any) -> Any:
        return self.value

"""Oxygen diffusivities of the catalyst layer, D_ox(s)."""

from typing import Any

from .._parts.fields import parameter
from .._parts.part import define
from .._parts.roles import OxygenDiffusivity
from .._parts.sources import PAPER


@define(name="power")
class PowerDiffusivity(OxygenDiffusivity):
    """D_ox = dry (1 - s)^exponent. The paper's exponent is 3, its predecessors' 2."""

    source = PAPER
    validity = {"saturation": (0, 1)}
    dry: Any = parameter(
        "0.0006 cm^2/s",
        valid="positive",
        bounds=("1e-5 cm^2/s", "0.1 cm^2/s"),
        free=True,
        doc="diffusivity with no liquid, D_ox,d",
    )
    exponent: Any = parameter(3, bounds=(0.5, 6), doc="how steeply liquid blocks the pores")

    def evaluate(self, saturation: Any) -> Any:
        return self.dry * (1 - saturation) ** self.exponent

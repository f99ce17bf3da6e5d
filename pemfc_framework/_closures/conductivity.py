"""Proton conductivities of the catalyst layer, σ_p(s)."""

from typing import Any

from .._parts.fields import parameter
from .._parts.part import define
from .._parts.roles import ProtonConductivity
from .._parts.sources import PAPER


@define(name="linear")
class LinearConductivity(ProtonConductivity):
    """σ_p = coefficient × s, as in the paper."""

    source = PAPER
    validity = {"saturation": (0, 1)}
    coefficient: Any = parameter(
        "0.04 S/cm",
        valid="positive",
        bounds=("1e-3 S/cm", "1 S/cm"),
        free=True,
        doc="conductivity at s = 1, k_σ",
    )

    def evaluate(self, saturation: Any) -> Any:
        return self.coefficient * saturation

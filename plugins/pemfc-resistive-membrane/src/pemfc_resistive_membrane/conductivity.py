"""A new role, σ(λ), and Springer's law for it."""

from abc import abstractmethod
from typing import Any

import numpy as np

import pemfc_framework as pf


class MembraneConductivity(pf.Closure):
    """Proton conductivity of the membrane, σ in S/cm, from the water content λ."""

    inputs = {"water_content": (1, 22)}
    output = "S/cm"
    output_range = (0, None)
    trend = 1

    @abstractmethod
    def evaluate(self, water_content: Any, /, *args: Any, **kwargs: Any) -> Any: ...


@pf.define(name="springer")
class SpringerConductivity(MembraneConductivity):
    """A straight line in λ, fitted to Nafion 117, with an Arrhenius factor."""

    source = "T. E. Springer, T. A. Zawodzinski and S. Gottesfeld, J. Electrochem. Soc. 138, 2334 (1991)"
    validity = {"water_content": (1, 22)}
    scale: Any = pf.parameter(
        1, valid="positive", bounds=(0.05, 20), free=True, doc="conductivity relative to Nafion 117"
    )

    @pf.bare_numbers(temperature="K", output="S/cm")
    def evaluate(self, water_content: Any, temperature: Any) -> Any:
        at_303_kelvin = 0.005139 * water_content - 0.00326
        return self.scale * at_303_kelvin * np.exp(1268 * (1 / 303 - 1 / temperature))

"""A proton conductivity that varies in time or across the layer."""

import numpy as np

from pemfc_framework.parts.addon import AddOn
from pemfc_framework.parts.fields import parameter
from pemfc_framework.parts.layer import Balance, Unknown
from pemfc_framework.parts.part import define
from pemfc_framework.parts.point import Point
from pemfc_framework.parts.priors import Prior
from pemfc_framework.parts.sources import FROM_CELLS
from pemfc_framework.parts.starts import Start
from pemfc_framework.typing import Parameter, QuantityLike, Value

from .sources import RESHETENKO, SETZLER


@define
class Hydration(AddOn):
    """Product water raises the proton conductivity after a delay, which gives an inductive loop.

    σ_p is multiplied by (1 + w)^gain, where τ ∂w/∂t = j/j_w - w. For a small signal,
    σ¹/σ⁰ = k (j¹/j⁰)/(1 + iωτ) with k = gain j/(j + j_w).
    """

    source = SETZLER
    prevalence = 0.2
    unknowns = {"product_water": Unknown(1, per_site=False)}

    gain: Parameter = parameter(
        0.3,
        bounds=(0.005, 5),
        plausible=(None, 3),
        free=True,
        prior=Prior(0.4, factor=2.5, drift=0.4, source=FROM_CELLS),
        doc="how steeply σ_p rises with the current",
    )
    time: Parameter = parameter(
        "0.1 s",
        valid="positive",
        bounds=("3e-3 s", "10 s"),
        free=True,
        prior=Prior("0.15 s", factor=3.3, drift=0.4, source=FROM_CELLS),
        doc="the delay, τ",
    )
    onset: Parameter = parameter(
        "0.2 A/cm^2", valid="positive", doc="current density at which product water starts to count, j_w"
    )

    def flux_factors(self, point: Point) -> dict[str, Value]:
        return {"overpotential": np.maximum(1 + point.product_water, 1e-3) ** self.gain}

    def balances(self, point: Point) -> dict[str, Balance]:
        uptake = (point.current_density / self.onset - point.product_water) / self.time
        return {"product_water": Balance(storage=point.product_water, source=uptake)}

    def guess(self, point: Point) -> dict[str, Value]:
        return {"product_water": point.current_density / self.onset}

    def limits(self, point: Point) -> dict[str, Value]:
        return {
            "the effect hydration dries the layer out, since the current is reversed": 1 + point.product_water
        }

    def fit_starts(self) -> list[Start]:
        return [Start({"time": "0.02 s"}), Start({"time": "0.5 s"})]

    def fit_dispensable(self) -> dict[str, QuantityLike | None]:
        return {"gain": 0, "time": None}


@define
class Graded(AddOn):
    """The proton conductivity changes exponentially across the layer, which bends the 45° branch.

    σ_p is multiplied by exp(steepness (1/2 - x/l)).
    """

    source = RESHETENKO
    prevalence = 0.2

    steepness: Parameter = parameter(
        1,
        bounds=(-6, 6),
        plausible=(-4, 4),
        free=True,
        prior=Prior(0, deviation=1.5, drift=0.13, source=FROM_CELLS),
        doc="e-folds by which σ_p falls from the membrane to the GDL; negative if it rises",
    )

    def flux_factors(self, point: Point) -> dict[str, Value]:
        return {"overpotential": np.exp(self.steepness * (0.5 - point.position))}

    def fit_starts(self) -> list[Start]:
        return [Start({"steepness": -1})]

    def fit_dispensable(self) -> dict[str, QuantityLike | None]:
        return {"steepness": 0}

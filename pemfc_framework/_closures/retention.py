"""Water retention curves, s(p_c), with p_c = p_L - p_cell."""

from typing import Any

import numpy as np

from .._parts.fields import parameter
from .._parts.part import define
from .._parts.roles import Retention
from .._parts.sources import PAPER


@define(name="tanh")
class TanhRetention(Retention):
    """The paper's smooth step from a residual saturation to 1.

    s = s_0 + (1 - s_0) (1 + tanh((p_c - p_c0)/k_pc))/2
    """

    source = PAPER
    residual: Any = parameter(0.1, valid=(0, 1), bounds=(0, 0.9), doc="saturation of the drained layer, s_0")
    midpoint: Any = parameter("20000 Pa", bounds=("-1e5 Pa", "2e5 Pa"), doc="centre of the step, p_c0")
    width: Any = parameter(
        "50000 Pa", valid="positive", bounds=("2e3 Pa", "1e6 Pa"), doc="width of the step, k_pc"
    )

    def evaluate(self, capillary_pressure: Any) -> Any:
        step = 1 + np.tanh((capillary_pressure - self.midpoint) / self.width)
        return self.residual + (1 - self.residual) / 2 * step


@define(name="constant")
class ConstantRetention(Retention):
    """The same saturation at any pressure: the single-phase limit, in which water leaves no trace in Z."""

    value: Any = parameter(0.38, valid=(0, 1), bounds=(0.01, 0.95), doc="the saturation, s")

    def evaluate(self, capillary_pressure: Any) -> Any:
        return self.value

"""Water diffusivities of the membrane, D_w(λ)."""

from typing import Any

import numpy as np

from .._parts.closure import bare_numbers
from .._parts.part import define
from .._parts.roles import WaterDiffusivity


@define(name="kulikovsky2003")
class Kulikovsky2003Diffusivity(WaterDiffusivity):
    """A smooth fit to van Bussel's Nafion data, used by the paper."""

    source = "A. A. Kulikovsky, J. Electrochem. Soc. 150, A1432 (2003)"

    @bare_numbers(output="cm^2/s")
    def evaluate(self, water_content: Any) -> Any:
        return 4.1e-6 * (water_content / 25) ** 0.15 * (1 + np.tanh((water_content - 2.5) / 1.4))

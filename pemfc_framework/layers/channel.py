"""The cathode channel."""

import numpy as np

from pemfc_framework.errors import NoSolutionError
from pemfc_framework.parts.fields import parameter
from pemfc_framework.parts.layer import Balance, FlowLayer
from pemfc_framework.parts.operation import Operation
from pemfc_framework.parts.part import define
from pemfc_framework.parts.point import Point
from pemfc_framework.parts.priors import Prior
from pemfc_framework.parts.sources import FROM_PRACTICE, PAPER
from pemfc_framework.typing import Parameter, Value

from .gdl import OXYGEN


@define
class Channel(FlowLayer):
    """Solves for ``oxygen``, c_h, in a plug flow that follows the mean steady current."""

    source = PAPER
    bulk_flow = True
    unknowns = {"oxygen": OXYGEN}

    depth: Parameter = parameter(
        "0.102 cm", valid="positive", prior=Prior(factor=1.6, drift=0, source=FROM_PRACTICE), doc="h"
    )

    @property
    def thickness(self) -> Value:
        return self.depth

    def balances(self, point: Point) -> dict[str, Balance]:
        return {"oxygen": Balance(storage=point.oxygen, flux=point.operation.cathode_flow * point.oxygen)}

    def inlet(self, operation: Operation) -> dict[str, Value]:
        if np.any((operation.effective_stoichiometry <= 1) & (np.sign(operation.current_density) > 0)):
            raise NoSolutionError(
                f"No steady state: the stoichiometry is {np.min(operation.effective_stoichiometry):g}, so "
                "the flow brings no more oxygen than the current uses. Set operation.stoichiometry above 1."
            )
        return {"oxygen": operation.inlet_oxygen}

    def guess(self, point: Point) -> dict[str, Value]:
        return {"oxygen": point.operation.inlet_oxygen}

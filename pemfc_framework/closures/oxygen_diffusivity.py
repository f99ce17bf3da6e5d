"""Oxygen diffusivities of the catalyst layer, D_ox(s)."""

import numpy as np

from pemfc_framework.parts.fields import parameter
from pemfc_framework.parts.part import define
from pemfc_framework.parts.priors import Prior
from pemfc_framework.parts.roles import OxygenDiffusivity
from pemfc_framework.parts.sources import FROM_THE_PAPER, PAPER
from pemfc_framework.typing import Parameter, Range, Value

from .sources import THRESHOLD_LAW


@define
class ScaledOxygenDiffusivity(OxygenDiffusivity):
    """Laws that share ``dry``, which therefore keeps its value when one replaces another."""

    validity = {"saturation": (0, 1)}
    dry: Parameter = parameter(
        "0.0006 cm^2/s",
        valid="positive",
        bounds=("1e-5 cm^2/s", "0.1 cm^2/s"),
        plausible=("5e-5 cm^2/s", "0.05 cm^2/s"),
        free=True,
        prior=Prior("2 cm/s", factor=4.5, drift=0.3, source=FROM_THE_PAPER),
        doc="diffusivity with no liquid, D_ox,d",
    )


@define(name="power")
class PowerOxygenDiffusivity(ScaledOxygenDiffusivity):
    """D_ox = dry (1 - s)^exponent. The paper's exponent is 3, its predecessors' 2."""

    source = PAPER
    exponent: Parameter = parameter(3, bounds=(0.5, 6), doc="how steeply liquid blocks the pores")

    def evaluate(self, saturation: Value) -> Value:
        return self.dry * (1 - saturation) ** self.exponent


@define(name="percolation")
class PercolationOxygenDiffusivity(ScaledOxygenDiffusivity):
    """D_ox = dry ((1 - s - threshold)/(1 - threshold))^exponent, and zero once the gas pores disconnect."""

    source = THRESHOLD_LAW
    threshold: Parameter = parameter(
        0.1, valid=(0, 0.99), bounds=(0, 0.6), doc="gas fraction, 1 - s, at which the pores connect"
    )
    exponent: Parameter = parameter(2, valid="positive", bounds=(0.5, 6), doc="critical exponent")

    def evaluate(self, saturation: Value) -> Value:
        connected = np.maximum(1 - saturation - self.threshold, 0) / (1 - self.threshold)
        return self.dry * connected**self.exponent

    def valid_ranges(self) -> dict[str, Range]:
        return {"saturation": (0, 1 - self.threshold)}

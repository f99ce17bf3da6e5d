"""Proton conductivities of the catalyst layer, σ_p(s)."""

import numpy as np

from pemfc_framework.parts.fields import parameter
from pemfc_framework.parts.part import define
from pemfc_framework.parts.priors import Prior
from pemfc_framework.parts.roles import ProtonConductivity
from pemfc_framework.parts.sources import FROM_THE_PAPER, PAPER
from pemfc_framework.typing import Parameter, Range, Value

from .sources import THRESHOLD_LAW, VETTER


@define
class ScaledConductivity(ProtonConductivity):
    """Laws that share ``coefficient``, which therefore keeps its value when one replaces another."""

    validity = {"saturation": (0, 1)}
    coefficient: Parameter = parameter(
        "0.04 S/cm",
        valid="positive",
        bounds=("1e-3 S/cm", "1 S/cm"),
        plausible=("1.5e-3 S/cm", "0.5 S/cm"),
        free=True,
        prior=Prior("33 S/cm^2", factor=4.5, drift=0.3, source=FROM_THE_PAPER),
        doc="conductivity at s = 1, k_σ",
    )


@define(name="linear")
class LinearConductivity(ScaledConductivity):
    """σ_p = coefficient × s, as in the paper."""

    source = PAPER

    def evaluate(self, saturation: Value) -> Value:
        return self.coefficient * saturation


@define(name="power")
class PowerConductivity(ScaledConductivity):
    """σ_p = coefficient × s^exponent. The default exponent is Bruggeman's."""

    source = f"Bruggeman's law, as in {VETTER}"
    exponent: Parameter = parameter(1.5, bounds=(0.2, 4), doc="how steeply it rises with the liquid")

    def evaluate(self, saturation: Value) -> Value:
        return self.coefficient * saturation**self.exponent


@define(name="percolation")
class PercolationConductivity(ScaledConductivity):
    """σ_p = coefficient × ((s - threshold)/(1 - threshold))^exponent, and zero below the threshold."""

    source = THRESHOLD_LAW
    threshold: Parameter = parameter(
        0.05, valid=(0, 0.99), bounds=(0, 0.6), doc="s at which the liquid connects"
    )
    exponent: Parameter = parameter(1.5, valid="positive", bounds=(0.5, 4), doc="critical exponent")

    def evaluate(self, saturation: Value) -> Value:
        connected = np.maximum(saturation - self.threshold, 0) / (1 - self.threshold)
        return self.coefficient * connected**self.exponent

    def valid_ranges(self) -> dict[str, Range]:
        return {"saturation": (self.threshold, 1)}

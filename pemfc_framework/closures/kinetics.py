"""Kinetics of oxygen reduction, Q(η, c)."""

import numpy as np

from pemfc_framework.parts.fields import parameter
from pemfc_framework.parts.part import define
from pemfc_framework.parts.priors import Prior
from pemfc_framework.parts.roles import Kinetics
from pemfc_framework.parts.sources import FROM_THE_PAPER, PAPER
from pemfc_framework.typing import Parameter, Value


@define(name="tafel")
class TafelKinetics(Kinetics):
    """Q = i* (c/c_ref) exp(η/b). No spectrum determines i* or c_ref: they only shift η."""

    source = PAPER
    slope: Parameter = parameter(
        "0.04 V",
        valid="positive",
        bounds=("15 mV", "150 mV"),
        plausible=("50 mV/decade", "160 mV/decade"),
        free=True,
        prior=Prior("88 mV/decade", factor=1.3, drift=0.08, source=FROM_THE_PAPER),
        doc='b, per e-fold, or "92 mV/decade"',
    )
    exchange_current: Parameter = parameter(
        "0.001 A/cm^3", valid="positive", doc="volumetric exchange current, i*"
    )
    reference_concentration: Parameter = parameter("7e-06 mol/cm^3", valid="positive", doc="c_ref")

    def evaluate(self, overpotential: Value, oxygen: Value) -> Value:
        return (
            self.exchange_current / self.reference_concentration * oxygen * np.exp(overpotential / self.slope)
        )


@define(name="butler_volmer")
class ButlerVolmerKinetics(TafelKinetics):
    """Q = i* (c/c_ref) (exp(η/b) - exp(-η/b_a)): the Tafel law with the reverse reaction.

    It vanishes at η = 0 for any oxygen concentration, so it holds at open circuit and for either sign of
    the current.
    """

    source = "A. J. Bard and L. R. Faulkner, Electrochemical Methods, 2nd ed., Wiley (2001)"

    anodic_slope: Parameter = parameter(
        "0.04 V", valid="positive", bounds=("15 mV", "150 mV"), doc="of the reverse reaction, b_a"
    )

    def evaluate(self, overpotential: Value, oxygen: Value) -> Value:
        exchange = self.exchange_current / self.reference_concentration * oxygen
        return exchange * (
            np.expm1(overpotential / self.slope) - np.expm1(-overpotential / self.anodic_slope)
        )

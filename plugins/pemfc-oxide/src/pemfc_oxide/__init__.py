"""A catalyst layer in which platinum oxide slows the reaction."""

from typing import Any

import numpy as np

import pemfc_framework as pf

__all__ = ["OxideCCL"]


@pf.define(name="oxide")
class OxideCCL(pf.CCL):
    """Also solves for the oxide ``coverage`` θ, which multiplies the reaction by exp(-inhibition × θ).

    The coverage relaxes towards an equilibrium that falls as the overpotential rises. The reaction therefore
    gains on a step in η after a delay, which is an inductive loop.
    """

    unknowns = pf.CCL.unknowns | {"coverage": pf.Unknown(0.5)}

    inhibition: Any = pf.parameter(
        2, bounds=(0.01, 30), free=True, doc="e-folds by which a full oxide layer slows the reaction"
    )
    relaxation_time: Any = pf.parameter(
        "1 s", valid="positive", bounds=("1e-3 s", "100 s"), free=True, doc="of the coverage, τ"
    )
    oxide_midpoint: Any = pf.parameter("0.6 V", bounds=("0.1 V", "1.5 V"), doc="η at half coverage")
    oxide_width: Any = pf.parameter(
        "0.15 V", valid="positive", bounds=("0.02 V", "1 V"), doc="η for each e-fold of θ/(1 - θ)"
    )

    def balances(self, point: pf.Point) -> dict[str, pf.Balance]:
        growth = (self.equilibrium_coverage(point.overpotential) - point.coverage) / self.relaxation_time
        return super().balances(point) | {"coverage": pf.Balance(storage=point.coverage, source=growth)}

    def reaction(self, point: pf.Point) -> Any:
        return super().reaction(point) * np.exp(-self.inhibition * point.coverage)

    def equilibrium_coverage(self, overpotential: Any) -> Any:
        """The coverage that an overpotential leads to if it is held."""
        return (1 - np.tanh((overpotential - self.oxide_midpoint) / (2 * self.oxide_width))) / 2

    def guess(self, point: pf.Point) -> dict[str, Any]:
        # Raise the oxide-free overpotential until the kinetics make up for the inhibition.
        start, temperature = super().guess(point), point.temperature
        thermal_voltage = self.constants.gas_constant * temperature / self.constants.faraday
        trials = start["overpotential"] + np.linspace(0, 50, 101) * thermal_voltage
        rates = self.kinetics(trials, point.operation.inlet_oxygen, temperature=temperature)
        surplus = np.log(rates / rates[0]) - self.inhibition * self.equilibrium_coverage(trials)
        overpotential = np.interp(0, surplus, trials)
        return start | {"overpotential": overpotential, "coverage": self.equilibrium_coverage(overpotential)}

    def outputs(self, point: pf.Point) -> dict[str, tuple[Any, str]]:
        return super().outputs(point) | {"oxide_coverage": (point.coverage, "")}

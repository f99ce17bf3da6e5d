"""The standard membrane, with Ohm's law added."""

from typing import Any

import pemfc_framework as pf

from .conductivity import MembraneConductivity


@pf.define(name="resistive")
class ResistiveMembrane(pf.Membrane):
    """Also solves for ``overpotential``, which falls by j ∫dx/σ(λ) from the anode to the catalyst layer.

    ``cell.hf_resistance`` then stands for the contacts and plates alone.
    """

    nodes = 10
    unknowns = pf.Membrane.unknowns | {"overpotential": pf.CCL.unknowns["overpotential"]}

    conductivity: Any = pf.closure(MembraneConductivity, "springer", doc="σ(λ)")

    def balances(self, point: pf.Point) -> dict[str, pf.Balance]:
        protons = pf.Balance(flux=-self._conductivity(point) * point.gradient.overpotential)
        return super().balances(point) | {"overpotential": protons}

    def outputs(self, point: pf.Point) -> dict[str, tuple[Any, str]]:
        conductivity = self._conductivity(point)
        return {
            "proton_conductivity": (conductivity, "S/cm"),
            "resistance": (self.thickness / conductivity, "ohm*cm^2"),  # its mean is ∫dx/σ
        }

    def limits(self, point: pf.Point) -> dict[str, Any]:
        # Measured against a wet membrane, so that the margin is of order one.
        wet = self.conductivity(14, temperature=point.temperature)
        return super().limits(point) | {
            "the membrane dries until it stops conducting": self._conductivity(point) / wet
        }

    def _conductivity(self, point: pf.Point) -> Any:
        return self.conductivity(point.water_content, temperature=point.temperature)

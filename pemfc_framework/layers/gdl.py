"""The gas diffusion layer."""

from pemfc_framework.parts.fields import parameter
from pemfc_framework.parts.layer import Balance, Layer, Unknown
from pemfc_framework.parts.part import define
from pemfc_framework.parts.point import Point
from pemfc_framework.parts.priors import Prior
from pemfc_framework.parts.sources import FROM_THE_PAPER, PAPER
from pemfc_framework.typing import Outputs, Parameter, Value

OXYGEN = Unknown("5 mol/m^3", flux="0.02 mol/(m^2*s)")
WARBURG_PEAK = 0.404  # f l²/D where -Im Z of a finite Warburg element is largest


@define
class GDL(Layer):
    """Solves for ``oxygen``, c_b, which diffuses and does not react.

    This is the gas diffusion layer. Its outputs are ``diffusivity``, ``frequency`` and ``oxygen_resistance``.
    """

    source = PAPER
    nodes = 6
    bulk_flow = True
    unknowns = {"oxygen": OXYGEN}

    thickness: Parameter = parameter("0.0235 cm", valid="positive", doc="l_b")
    diffusivity: Parameter = parameter(
        "0.03 cm^2/s",
        valid="positive",
        bounds=("2e-3 cm^2/s", "0.3 cm^2/s"),
        plausible=("3e-3 cm^2/s", "0.28 cm^2/s"),
        free=True,
        prior=Prior("1.3 cm/s", factor=2, drift=0.15, source=FROM_THE_PAPER),
        doc="of oxygen, D_b",
    )

    def balances(self, point: Point) -> dict[str, Balance]:
        return {"oxygen": Balance(storage=point.oxygen, flux=-self.diffusivity * point.gradient.oxygen)}

    def guess(self, point: Point) -> dict[str, Value]:
        return {"oxygen": point.operation.inlet_oxygen}

    def outputs(self, point: Point) -> Outputs:
        diffusivity = point.transport_coefficient("oxygen")
        return {
            "diffusivity": (diffusivity, "cm^2/s"),
            "frequency": (WARBURG_PEAK * diffusivity / self.thickness**2, "Hz"),
            "oxygen_resistance": (self.thickness / diffusivity, "s/m"),
        }

"""The membrane: water moves by diffusion and electro-osmotic drag."""

from pemfc_framework.parts.fields import closure, parameter
from pemfc_framework.parts.layer import Balance, Layer, Unknown
from pemfc_framework.parts.part import define
from pemfc_framework.parts.point import Point
from pemfc_framework.parts.priors import Prior
from pemfc_framework.parts.roles import Drag, Isotherm, WaterDiffusivity
from pemfc_framework.parts.sources import FROM_THE_PAPER, PAPER
from pemfc_framework.typing import Parameter, Slot, Value


@define
class Membrane(Layer):
    """Solves for ``water_content``, λ. Its resistance is part of ``cell.hf_resistance``."""

    source = PAPER
    unknowns = {"water_content": Unknown(3, flux="0.05 mol/(m^2*s)")}

    thickness: Parameter = parameter("0.0018 cm", valid="positive", doc="l_m")
    dry_density: Parameter = parameter("2 g/cm^3", valid="positive", doc="ρ_m")
    equivalent_weight: Parameter = parameter("1100 g/mol", valid="positive", doc="W_m")
    net_water_transfer: Parameter = parameter(
        0.2, bounds=(-0.5, 1), doc="net water flux for each proton, α_w"
    )
    wetting: Parameter = parameter(
        10,
        bounds=(1, 30),
        free=True,
        prior=Prior(10, factor=2, drift=0.2, source=FROM_THE_PAPER),
        doc="α_s in λ = Λ(RH) + α_s s at the cathode face",
    )
    drag: Slot[Drag] = closure(Drag, "constant", doc="n_d(λ)")
    isotherm: Slot[Isotherm] = closure(Isotherm, "kulikovsky2026", doc="Λ(a)")
    diffusivity: Slot[WaterDiffusivity] = closure(WaterDiffusivity, "kulikovsky2003", doc="D_w(λ)")

    @property
    def acid_concentration(self) -> Value:
        """Sulfonic groups in a unit of volume, ρ_m/W_m."""
        return self.dry_density / self.equivalent_weight

    def balances(self, point: Point) -> dict[str, Balance]:
        diffusivity = self.diffusivity(point.water_content, temperature=point.temperature)
        drag = self.drag(point.water_content, temperature=point.temperature)
        diffusion = -self.acid_concentration * diffusivity * point.gradient.water_content
        return {
            "water_content": Balance(
                storage=self.acid_concentration * point.water_content,
                flux=diffusion + drag / self.constants.faraday * point.current_density,
            )
        }

    def guess(self, point: Point) -> dict[str, Value]:
        equilibrium = self.isotherm(point.operation.cathode_humidity, temperature=point.temperature)
        return {"water_content": equilibrium + self.wetting / 2}

    def limits(self, point: Point) -> dict[str, Value]:
        return {"the water content λ falls to zero inside the membrane": point.water_content / 10}

"""A microporous layer between the catalyst layer and the gas diffusion layer."""

from typing import Any

import pemfc_framework as pf

__all__ = ["Microporous"]


@pf.define
class Microporous(pf.Layer):
    """Solves for ``oxygen``, which diffuses through fine pores and does not react."""

    nodes = 6
    bulk_flow = True
    unknowns = {"oxygen": pf.Unknown("5 mol/m^3", flux="0.02 mol/(m^2*s)")}

    thickness: Any = pf.parameter("0.003 cm", valid="positive", bounds=("5 um", "200 um"), doc="of the layer")
    diffusivity: Any = pf.parameter(
        "0.01 cm^2/s",
        valid="positive",
        bounds=("2e-4 cm^2/s", "0.3 cm^2/s"),
        free=True,
        doc="effective, of oxygen",
    )
    porosity: Any = pf.parameter(
        1, valid=(0, 1), bounds=(0.1, 1), doc="share of the volume that stores oxygen; the GDL has 1"
    )

    def balances(self, point: pf.Point) -> dict[str, pf.Balance]:
        flux = -self.diffusivity * point.gradient.oxygen
        return {"oxygen": pf.Balance(storage=self.porosity * point.oxygen, flux=flux)}

    def guess(self, point: pf.Point) -> dict[str, Any]:
        return {"oxygen": point.operation.inlet_oxygen}

    def outputs(self, point: pf.Point) -> dict[str, tuple[Any, str]]:
        return {"transport_resistance": (self.thickness / self.diffusivity, "s/cm")}

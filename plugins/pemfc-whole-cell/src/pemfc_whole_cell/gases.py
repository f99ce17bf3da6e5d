"""The channels and the diffusion layers, each with a reactant and vapour."""

import numpy as np

import pemfc_framework as pf
from pemfc_framework.typing import Outputs, Parameter, Value

from .feeds import cathode_vapour, feeds, humidity

HYDROGEN = pf.Unknown("15 mol/m^3", flux="0.04 mol/(m^2*s)", role="reactant")
VAPOUR = pf.Unknown("8 mol/m^3", flux="0.04 mol/(m^2*s)")


def anode_feed(operation: pf.Operation) -> dict[str, Value]:
    return {"hydrogen": feeds(operation).inlet_hydrogen, "vapour": feeds(operation).anode_vapour}


def carried(concentration: Value, flow: Value) -> pf.Balance:
    return pf.Balance(storage=concentration, flux=flow * concentration)


@pf.define
class AirChannel(pf.Channel):
    """Also carries ``vapour``."""

    unknowns = pf.Channel.unknowns | {"vapour": VAPOUR}

    def balances(self, point: pf.Point) -> dict[str, pf.Balance]:
        return super().balances(point) | {"vapour": carried(point.vapour, point.operation.cathode_flow)}

    def inlet(self, operation: pf.Operation) -> dict[str, Value]:
        return super().inlet(operation) | {"vapour": cathode_vapour(operation)}

    def guess(self, point: pf.Point) -> dict[str, Value]:
        return super().guess(point) | {"vapour": cathode_vapour(point.operation)}

    def outputs(self, point: pf.Point) -> Outputs:
        return {"humidity": (humidity(point), "")}


@pf.define
class HydrogenChannel(pf.FlowLayer):
    """Carries ``hydrogen`` and ``vapour`` in a plug flow. ``counterflow`` turns it against the air."""

    unknowns = {"hydrogen": HYDROGEN, "vapour": VAPOUR}

    thickness: Parameter = pf.parameter("0.05 cm", valid="positive", doc="the depth")

    def balances(self, point: pf.Point) -> dict[str, pf.Balance]:
        flow = feeds(point.operation).anode_flow
        return {"hydrogen": carried(point.hydrogen, flow), "vapour": carried(point.vapour, flow)}

    def inlet(self, operation: pf.Operation) -> dict[str, Value]:
        operation = feeds(operation)
        supply = operation.anode_flow * operation.inlet_hydrogen
        if np.any(2 * self.constants.faraday * supply <= operation.current_density * (1 + 1e-9)):
            raise pf.NoSolutionError(
                "No steady state: the flow brings no more hydrogen than the current uses. "
                "Set operation.hydrogen_stoichiometry above 1."
            )
        return anode_feed(operation)

    def guess(self, point: pf.Point) -> dict[str, Value]:
        return anode_feed(point.operation)

    def outputs(self, point: pf.Point) -> Outputs:
        return {"humidity": (humidity(point), "")}


@pf.define
class CathodeGDL(pf.GDL):
    """``vapour`` diffuses beside the oxygen."""

    unknowns = pf.GDL.unknowns | {"vapour": VAPOUR}

    vapour_ratio: Parameter = pf.parameter(
        1.3, valid="positive", doc="diffusivity of vapour over that of oxygen"
    )

    def balances(self, point: pf.Point) -> dict[str, pf.Balance]:
        flux = -self.vapour_ratio * self.diffusivity * point.gradient.vapour
        return super().balances(point) | {"vapour": pf.Balance(storage=point.vapour, flux=flux)}

    def guess(self, point: pf.Point) -> dict[str, Value]:
        return super().guess(point) | {"vapour": cathode_vapour(point.operation)}


@pf.define
class AnodeGDL(pf.Layer):
    """``hydrogen`` and ``vapour`` diffuse, and do not react."""

    nodes = 6
    unknowns = HydrogenChannel.unknowns

    thickness: Parameter = pf.parameter("0.0235 cm", valid="positive", doc="of the layer")
    diffusivity: Parameter = pf.parameter(
        "0.1 cm^2/s", valid="positive", bounds=("5e-3 cm^2/s", "1 cm^2/s"), doc="of both gases"
    )

    def balances(self, point: pf.Point) -> dict[str, pf.Balance]:
        return {
            "hydrogen": pf.Balance(storage=point.hydrogen, flux=-self.diffusivity * point.gradient.hydrogen),
            "vapour": pf.Balance(storage=point.vapour, flux=-self.diffusivity * point.gradient.vapour),
        }

    def guess(self, point: pf.Point) -> dict[str, Value]:
        return anode_feed(point.operation)

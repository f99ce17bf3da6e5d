"""The flow of the gas as a whole, which counts where oxygen is no small part of it.

The pressure and the humidity are the same everywhere, so oxygen and the inert gas together have a fixed
concentration, c_d. Whatever oxygen is used is then made up by a flow of both.
"""

from pemfc_framework.parts.addon import AddOn
from pemfc_framework.parts.coupler import Coupler
from pemfc_framework.parts.fields import option, parameter
from pemfc_framework.parts.layer import Balance, Unknown
from pemfc_framework.parts.operation import Operation
from pemfc_framework.parts.part import define
from pemfc_framework.parts.point import Condition, Face, Point
from pemfc_framework.typing import Parameter, Value

from .gdl import OXYGEN

_DRIVE, _SPEED = "bulk_flow_potential", "relative_velocity"


def _dry_gas(operation: Operation) -> Value:
    return operation.inlet_oxygen / operation.oxygen_fraction


@define(listed=False)
class StefanFlow(AddOn):
    """In a porous layer, the oxygen flux gains N c/c_d, where N is the flux of all the dry gas.

    N is written as the flux of a potential, since it is the faces that set it.
    """

    unknowns = {_DRIVE: OXYGEN}

    conductance: Parameter = parameter("1 cm/s", doc="it only scales the potential")

    def balances(self, point: Point) -> dict[str, Balance]:
        dry_gas = _dry_gas(point.operation)
        flow = -self.conductance * point.layer.thickness * point.gradient.bulk_flow_potential
        return {"oxygen": Balance(flux=flow * point.oxygen / dry_gas), _DRIVE: Balance(dry_gas, flow)}

    def guess(self, point: Point) -> dict[str, Value]:
        flow = point.current_density / (4 * self.constants.faraday)
        return {_DRIVE: flow / self.conductance * (point.position - 1)}


@define(listed=False)
class Slowing(AddOn):
    """In a channel, the gas slows as it is used: all that it carries is multiplied by v/v_in."""

    unknowns = {_SPEED: Unknown(1, flux=OXYGEN.flux)}

    def flux_factors(self, point: Point) -> dict[str, Value]:
        return {name: point.relative_velocity for name in point.layer.unknowns if name != _SPEED}

    def balances(self, point: Point) -> dict[str, Balance]:
        dry_gas, flow = _dry_gas(point.operation), point.layer_balances["oxygen"].flux / point.oxygen
        return {_SPEED: Balance(dry_gas, flow * dry_gas)}

    def inlet(self, operation: Operation) -> dict[str, Value]:
        return {_SPEED: 1}


@define(listed=False)
class BulkFlowFace(Coupler):
    """The flow passes between two layers that have one. From any other layer only oxygen comes."""

    replaces_oxygen: bool = option(True, doc="if not, as in a dilute gas, only compression moves the gas")

    def conditions(self, left: Face, right: Face) -> list[Condition]:
        before, after = _unknown_at(left), _unknown_at(right)
        conditions = []
        if before == _DRIVE:
            conditions.append(left.condition(_DRIVE, left.bulk_flow_potential, 0))
        if after:
            arriving = getattr(left.flux, before) if before else right.flux.oxygen * self.replaces_oxygen
            conditions.append(right.condition(after, getattr(right.flux, after), arriving))
        if before == _SPEED and right is not None:
            conditions.append(
                left.condition(_SPEED, left.flux.relative_velocity, left.flux.oxygen * self.replaces_oxygen)
            )
        return conditions


@define(listed=False)
class LeftDilute(Coupler):
    """Warns of a layer that has not said whether its equations allow for a bulk flow."""

    layer: str = option("")

    def conditions(self, left: Face, right: Face) -> list[Condition]:
        return []

    def cautions(self, left: Face, right: Face) -> list[str]:
        return [
            f"The layer '{self.layer}' has balances of its own, so no bulk flow was added there. If they "
            "hold only for a dilute gas, its oxygen loss is too large: set bulk_flow = True in its class. "
            "Otherwise set it False."
        ]


def _unknown_at(face: Face | None) -> str:
    return "" if face is None else next((name for name in (_DRIVE, _SPEED) if name in vars(face.flux)), "")

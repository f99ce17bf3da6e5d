"""Choose between the paper's transport of a dilute gas and that of any oxygen fraction."""

import itertools
from collections.abc import Iterable, Mapping

from pemfc_framework.errors import InputError
from pemfc_framework.layers.bulk_flow import BulkFlowFace, LeftDilute, Slowing, StefanFlow
from pemfc_framework.parts.layer import FlowLayer, Layer
from pemfc_framework.parts.operation import Operation
from pemfc_framework.parts.part import Part

_RICHEST_AIR = 0.215  # so that any way of rounding air's 0.2095 is still air


def is_concentrated(operation: Operation) -> bool:
    """With no oxygen nothing is used, and the two forms are the same."""
    if operation.gas_transport == "auto":
        return is_rich([operation.oxygen_fraction])
    return operation.gas_transport == "concentrated" and not operation.blocking


def is_rich(oxygen_fractions: Iterable[float]) -> bool:
    return any(fraction > _RICHEST_AIR for fraction in oxygen_fractions)


def in_form(operation: Operation, form: str) -> Operation:
    """With this form of transport, unless it has been given one."""
    return operation.replace({"gas_transport": form}) if operation.gas_transport == "auto" else operation


def with_bulk_flow(parts: Mapping[str, Part], replaces_oxygen: bool = True) -> dict[str, Part]:
    """These parts, and those that give the gas its bulk flow. No user's part can have one of their names."""
    route, extended, previous = _oxygen_route(parts), dict[str, Part](), None
    face = BulkFlowFace(replaces_oxygen=replaces_oxygen)
    for name, part in parts.items():
        if not isinstance(part, Layer):
            extended[name] = part
            continue
        flows = _takes_bulk_flow(part) if name in route else False
        if flows or previous:
            extended[f"bulk flow before {name}"] = face
        extended[name], previous = part, flows
        if flows:
            extended[f"bulk flow in {name}"] = (Slowing if isinstance(part, FlowLayer) else StefanFlow)(
                layer=name
            )
        elif flows is None:
            extended[f"no bulk flow in {name}"] = LeftDilute(layer=name)
    return extended | ({"bulk flow at the end": face} if previous else {})


def compressible(parts: Mapping[str, Part], operation: Operation, cause: str) -> dict[str, Part]:
    """The same steady state, in a gas that flows in as its density rises. ``cause`` is what changes that."""
    route = _oxygen_route(parts)
    for name, part in parts.items():
        if not isinstance(part, Layer) or not (name in route or isinstance(part, FlowLayer)):
            continue
        if (takes := _takes_bulk_flow(part)) is None or (takes and name not in route):
            raise InputError(
                f"This design cannot answer {cause} truly: it compresses the gas, and the balances of "
                f"'{name}' have no flow that could follow. Set bulk_flow = True in its class to have one "
                "added where it carries oxygen, or False if it has its own."
            )
    return dict(parts) if operation.blocking else with_bulk_flow(parts, is_concentrated(operation))


def _oxygen_route(parts: Mapping[str, Part]) -> list[str]:
    """The layers that oxygen crosses on its way to the catalyst."""
    layers = [(name, part.unknowns) for name, part in parts.items() if isinstance(part, Layer)]
    catalysts = [index for index, (_, each) in enumerate(layers) if {"overpotential", "oxygen"} <= set(each)]
    beyond = layers[catalysts[-1] + 1 :] if catalysts else []
    return [name for name, _ in itertools.takewhile(lambda layer: "oxygen" in layer[1], beyond)]


def _takes_bulk_flow(layer: Layer) -> bool | None:
    """A subclass with balances of its own may have written that flow itself, so it does not inherit this."""
    writer = next(cls for cls in type(layer).__mro__ if {"bulk_flow", "balances"} & vars(cls).keys())
    declared = vars(writer).get("bulk_flow")
    return declared if isinstance(declared, bool) else None

"""Build the points and faces that equations are given."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from pemfc_framework.typing import EquationValue, RealArray

from .layer import FlowLayer, Layer
from .operation import Operation
from .point import ConditionKey, Face, Fields, Point

SIDES = ("left", "right")
_ENDS = {"left": np.float64(0), "right": np.float64(1)}
FacePair = tuple[Any, Any]  # two Faces, of which one is None at an outer face
Values = Sequence[EquationValue] | RealArray


class Surroundings(NamedTuple):
    """What all the points and faces of one evaluation share."""

    operation: Operation
    current_density: EquationValue
    along: RealArray
    small_signal: bool
    coordinates_read: set[str]

    def attributes(self) -> dict[str, object]:
        return {
            "operation": self.operation,
            "temperature": self.operation.temperature,
            "current_density": self.current_density,
            "_along": self.along,
            "_hold": self.small_signal,
            "_coordinates_read": self.coordinates_read,
        }


def make_point(
    layer: Layer, values: Values, gradients: Values, position: RealArray, around: Surroundings
) -> Point:
    point, gradient = Point(), Fields()
    vars(gradient).update(zip(layer.unknowns, gradients, strict=False))
    state = vars(point)
    state.update(around.attributes(), gradient=gradient, layer=layer, _position=position)
    state.update(zip(layer.unknowns, values, strict=False))
    return point


def flow_position(layer: FlowLayer, along: RealArray) -> RealArray:
    return 1 - along if layer.counterflow else along


def make_faces(layers: Mapping[str, Layer], inputs: Values, around: Surroundings) -> list[FacePair]:
    """The left and right `Face` at each of the cell's faces.

    ``inputs`` holds the values and then the fluxes, each in the order of `face_inputs`.
    """
    values = iter(inputs)
    fluxes = iter(inputs[sum(2 * len(layer.unknowns) for layer in layers.values()) :])
    common = around.attributes()
    sides: list[Any] = [None]
    for name, layer in layers.items():
        along = flow_position(layer, around.along) if isinstance(layer, FlowLayer) else None
        for side in SIDES:
            face, flux, position = Face(), Fields(), _ENDS[side] if along is None else along
            state, flows = vars(face), vars(flux)
            state.update(common, flux=flux, layer=layer, _place=(name, side), _position=position)
            for key, unknown in layer.unknowns.items():
                state[key] = next(values)
                if unknown.flux is not None:
                    flows[key] = next(fluxes)
            face.layer = layer._at(face)
            sides.append(face)
        sides[-1].opposite, sides[-2].opposite = sides[-2], sides[-1]
    pairs = list(zip(sides[::2], [*sides[1::2], None], strict=True))
    for left, right in pairs:
        if left is not None:
            left.neighbour = right
        if right is not None:
            right.neighbour = left
    return pairs


def face_inputs(layers: Mapping[str, Layer], with_flux: bool = False) -> Iterator[ConditionKey]:
    """Layer, side and name of every unknown at every face, or only of those that have a flux."""
    for name, layer in layers.items():
        for side in SIDES:
            for unknown, declared in layer.unknowns.items():
                if declared.flux is not None or not with_flux:
                    yield name, side, unknown

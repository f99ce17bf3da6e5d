"""What an equation is given: the state at a point inside a layer, or at a face of one."""

import functools
from types import SimpleNamespace
from typing import Any, NamedTuple, Self

import numpy as np

from pemfc_framework._units.parse import difference_unit
from pemfc_framework.errors import suggest
from pemfc_framework.typing import EquationValue, RealArray

from .operation import Operation

ConditionKey = tuple[str, str, str]  # layer, side, unknown
TERMINAL: ConditionKey = ("", "", "terminal")
_NUDGE = 1e-3  # of an unknown's scale


class UnknownNameError(AttributeError):
    def __str__(self) -> str:  # worded only when shown, so that hasattr stays quick
        name, values = self.args
        return f"there is no '{name}' here. {suggest(name, [key for key in values if key[0] != '_'])}"


class Fields(SimpleNamespace):
    """Values by the name of their unknown."""

    def __getattr__(self, name: str) -> EquationValue:
        raise UnknownNameError(name, vars(self))


class State(Fields):
    operation: Operation
    current_density: EquationValue
    layer: Any  # of the user's own class
    _hold: bool
    _position: RealArray
    _along: RealArray
    _coordinates_read: set[str]  # an equation that reads one may vary in ways that the mesh cannot see

    @functools.cached_property
    def temperature(self) -> EquationValue:
        """The layer's unknown of that name if it has one, and otherwise that of the operation."""
        return self.operation.temperature

    @property
    def position(self) -> RealArray:
        """From 0 at the face nearer the anode to 1 at the other; in a `FlowLayer`, inlet to outlet."""
        self._coordinates_read.add("position")
        return self._position

    @property
    def along(self) -> RealArray:
        """From 0 at the cathode inlet to 1 at its outlet."""
        self._coordinates_read.add("along")
        return self._along

    def steady(self, value: EquationValue) -> EquationValue:
        """Hold an expression at its steady value: it counts in the steady problem but does not oscillate."""
        if self._hold and hasattr(value, "held"):  # while the equation is traced
            return value.held()
        # Along the first axis lie the perturbed copies of the state, with the unperturbed one first.
        return value[:1] if self._hold and 0 < np.ndim(value) == np.ndim(self.current_density) else value

    def replace(self, **values: object) -> Self:
        """The same place with other values, as in ``point.replace(oxygen=surface_oxygen)``."""
        state = type(self)()
        vars(state).update(vars(self), **values)
        return state


class Point(State):
    """The state inside a layer. Each unknown is an attribute, as in ``point.oxygen``.

    Values are arrays that cover many points at once, in SI; treat each element alone.

    Attributes:
        gradient: The derivative of each unknown along x, as in ``point.gradient.oxygen``.
        current_density: The local current density, j.
        operation: The `Operation`. Its ``current_density`` is the steady mean, J.
        layer: The layer, with its add-ons applied.
        layer_balances: In `AddOn.balances` alone, the layer's own `Balance` of each unknown, with the
            factors of all its add-ons.
    """

    gradient: Fields
    layer_balances: dict[str, Any]

    def transport_coefficient(self, unknown: str) -> EquationValue:
        """-∂(flux)/∂(gradient) of an unknown: its conductivity or diffusivity, whatever was overridden."""
        step, gradients = self._nudge(unknown) / self.layer.thickness, vars(self.gradient)
        steeper = self.replace(gradient=Fields(**gradients | {unknown: gradients[unknown] + step}))
        return (self.layer.balances(self)[unknown].flux - self.layer.balances(steeper)[unknown].flux) / step

    def storage_coefficient(self, unknown: str) -> EquationValue:
        """∂(storage)/∂(unknown), such as a capacitance, whatever was overridden."""
        step = self._nudge(unknown)
        lower, upper = (
            self.layer.balances(self.replace(**{unknown: getattr(self, unknown) + shift}))[unknown].storage
            for shift in (-step, step)
        )
        return (upper - lower) / (2 * step)

    def _nudge(self, name: str) -> EquationValue:
        unknown = self.layer.unknowns[name]
        return self.layer._system.attach(_NUDGE * unknown.si_scale, difference_unit(unknown.unit))


class Condition(NamedTuple):
    """One equation at a face. Make it with `Face.condition` or `Face.terminal`."""

    slot: ConditionKey
    value: EquationValue
    equals: EquationValue


class Face(State):
    """The state at one side of a layer. Each unknown is an attribute, as in ``face.oxygen``.

    Attributes:
        flux: The flux of each unknown, positive along x (towards the channel), as in ``face.flux.oxygen``.
        layer: The layer, for its fields and methods.
        opposite: The other face of the same layer.
        neighbour: The face of the next layer that touches this one, or None at an outer face.
        current_density: The local current density, j.
        operation: The `Operation`.
    """

    flux: Fields
    opposite: "Face"
    neighbour: "Face | None"
    _place: tuple[str, str]

    @property
    def small_signal(self) -> bool:
        """True while the small-signal problem is built, in which only the slopes of a condition count."""
        return self._hold

    def flux_factor(self, unknown: str) -> EquationValue:
        """What the layer's add-ons multiply the flux of an unknown by at this face, taken at no gradient."""
        return self.layer._flux_factor(self, unknown)

    def condition(self, unknown: str, value: EquationValue, equals: EquationValue) -> Condition:
        """The equation ``value = equals``, as the one condition that ``unknown`` needs at this face."""
        return Condition((*self._place, unknown), value, equals)

    def terminal(self, voltage_loss: EquationValue) -> Condition:
        """State the local voltage loss, without ``cell.hf_resistance``. A cell needs exactly one."""
        return Condition(TERMINAL, voltage_loss, 0)


RESERVED_NAMES = {
    name
    for kind in (State, Point, Face)
    for name in (*kind.__annotations__, *dir(kind))
    if name != "temperature"
}

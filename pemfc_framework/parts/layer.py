"""A layer of the cell: its unknowns and their balances."""

import functools
from abc import abstractmethod
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

import attrs

from pemfc_framework._limits import MAX_SEGMENTS
from pemfc_framework._units.parse import read_si, unit_of
from pemfc_framework.errors import ModelError
from pemfc_framework.typing import EquationValue, Outputs, QuantityLike

from .fields import option
from .operation import Operation
from .part import Part, define
from .point import Point, State

POTENTIAL, REACTANT = "potential", "reactant"
_USUAL_ROLES = {"overpotential": POTENTIAL, "oxygen": REACTANT}


@attrs.frozen
class Unknown:
    """Declares a field that a layer solves for.

    Args:
        scale: A change in it that matters, with its unit, such as ``"5 mol/m^3"``. It sets the unit of
            profiles, the numerical scaling, and the starting value unless `Layer.guess` gives one.
        flux: A typical flux with its unit, such as ``"0.02 mol/(m^2*s)"``. Leave it out for an unknown that
            does not move, such as a surface coverage; that one needs no conditions at the faces.
        per_site: Whether one with no flux has a value of its own at an `InnerSite`. Setting it False saves
            time where the balance does not depend on anything that differs there.
        role: How the split of the losses treats it. A ``"potential"`` is followed from the terminal to the
            reaction, and a ``"reactant"`` from there to its inlet. Unknowns named ``overpotential`` and
            ``oxygen`` have these roles unless they state another; ``"none"`` is no role.
    """

    scale: QuantityLike
    flux: QuantityLike | None = None
    per_site: bool = attrs.field(default=True, kw_only=True)
    role: str | None = attrs.field(default=None, kw_only=True)

    def __attrs_post_init__(self) -> None:
        if self.role not in (None, POTENTIAL, REACTANT, "none"):
            raise ModelError(
                f'The role of an Unknown is "potential", "reactant" or "none", not {self.role!r}.'
            )
        if self.si_scale <= 0 or (self.flux is not None and self.si_flux <= 0):
            raise ModelError(
                f"The scale and flux of an Unknown must be positive, not {self.scale}, {self.flux}."
            )

    @functools.cached_property
    def unit(self) -> str:
        return unit_of(self.scale)

    @functools.cached_property
    def flux_unit(self) -> str:
        return unit_of(self.flux)

    @functools.cached_property
    def si_scale(self) -> float:
        return float(read_si(self.scale, self.unit))

    @functools.cached_property
    def si_flux(self) -> float:
        return float(read_si(self.flux, self.flux_unit))


class Balance(NamedTuple):
    """The terms of ∂(storage)/∂t + ∂(flux)/∂x = source, for one unknown. A term left out is zero."""

    storage: EquationValue = 0
    flux: EquationValue = 0
    source: EquationValue = 0


class Layer(Part):
    """A slab of the cell. A subclass declares a ``thickness`` parameter, ``unknowns`` and `balances`.

    Attributes:
        unknowns: The `Unknown` of each name. Neighbouring layers that share a name are joined by
            `Continuous` unless a coupler says otherwise.
        nodes: The number of nodes across the layer to start from. More are added where needed.
        bulk_flow: Whether its ``oxygen`` is part of a gas, so that `Operation.gas_transport` may add the flow
            of that gas as a whole. A subclass with ``balances`` of its own must set it again.
        origin: Whether profiles count x from this layer's left face. Otherwise they start at the first layer.
        source: The work to cite. Reports list it.
    """

    origin: ClassVar[bool] = False
    bulk_flow: ClassVar[bool] = False
    unknowns: ClassVar[dict[str, Unknown]] = {}
    nodes: ClassVar[int] = 8

    if TYPE_CHECKING:
        thickness: EquationValue

    @abstractmethod
    def balances(self, point: Point) -> dict[str, Balance]:
        """The `Balance` of each unknown. The flux must depend on a gradient, as in a diffusion law."""

    def guess(self, point: Point) -> dict[str, EquationValue]:
        """Starting values for the steady solve, for the unknowns whose ``scale`` is too far off."""
        return {}

    def outputs(self, point: Point) -> Outputs:
        """Derived values by name, each with the unit to show it in. They become profiles and means."""
        return {}

    def limits(self, point: Point) -> dict[str, EquationValue]:
        """Margins of order one that must stay positive, each under the words for what happens at zero."""
        return {}

    def _at(self, state: State) -> Self:
        """The layer as it is at one place, which only add-ons make differ."""
        return self

    def _flux_factor(self, face: State, unknown: str) -> EquationValue:
        return 1


def unknowns_in_role(layer: Layer, role: str) -> list[str]:
    return [
        name for name, unknown in layer.unknowns.items() if (unknown.role or _USUAL_ROLES.get(name)) == role
    ]


@define
class FlowLayer(Layer):
    """A layer whose unknowns are carried along the cell, and uniform across it.

    Its flux is the amount carried past a point for each unit of the cell's active area, so it has the unit
    of a through-plane flux. What crosses its faces is added to its balance.
    """

    segments: int = option(8, choices=range(1, MAX_SEGMENTS + 1), doc="segments of equal area in the results")
    counterflow: bool = option(False, doc="whether it enters at the far end, against the usual flow")

    @abstractmethod
    def inlet(self, operation: Operation) -> dict[str, EquationValue]:
        """The steady value of each unknown at the inlet. Raise `NoSolutionError` if it cannot suffice."""

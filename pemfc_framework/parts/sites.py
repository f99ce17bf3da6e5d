"""How an `InnerSite` divides a layer's balances between two places at one point."""

from collections.abc import Sequence
from typing import NamedTuple

from pemfc_framework.errors import ModelError, suggest
from pemfc_framework.typing import EquationValue

from .addon import AddOn, InnerSite
from .layer import Balance, Layer, Unknown
from .point import Point


class Site(NamedTuple):
    addon: InnerSite
    copies: dict[str, str]  # for each unknown that has a second value here, the name of that value

    def inside(self, point: Point) -> Point:
        """The state at the inner site."""
        values = vars(point)
        shifted = {name: values[name] + values[offset] for name, offset in self.addon.offsets.items()}
        return point.replace(**shifted, **{name: values[copy] for name, copy in self.copies.items()})

    def combined(
        self, outer: dict[str, Balance], inner: dict[str, Balance], point: Point
    ) -> dict[str, Balance]:
        """From the balances of the whole layer in each state. A shifted unknown has the sum of both sites."""
        stored, made = self.addon.shares(point)
        balances = {}
        for name, (storage, flux, source) in outer.items():
            if name in self.copies:
                balances[name], balances[self.copies[name]] = outer[name], inner[name]
                continue
            share = Balance(_times(stored, inner[name].storage), 0, _times(made, inner[name].source))
            rest = Balance(_times(1 - stored, storage), flux, _times(1 - made, source))
            balances[name] = Balance(*map(added, rest, share))
            if name in self.addon.offsets:
                balances[self.addon.offsets[name]] = share
        return balances

    def exchange(self, point: Point, flux_factors: dict[str, EquationValue]) -> dict[str, Balance]:
        """The add-on's own terms. What eases a flux through the layer eases its way to the site too."""
        balances = dict(self.addon.balances(point))
        for name, offset in self.addon.offsets.items():
            if offset not in balances:
                raise ModelError(f"{type(self.addon).__name__}: balances must give the source of {offset}.")
            if name in flux_factors:
                storage, flux, source = balances[offset]
                balances[offset] = Balance(storage, flux, _times(flux_factors[name], source))
        return balances


def sites_of(layer: Layer, addons: Sequence[AddOn]) -> tuple[dict[str, Unknown], list[Site]]:
    """All the unknowns of a layer with these add-ons, and its inner sites."""
    unknowns, sites = dict(layer.unknowns), []
    for addon in sorted(addons, key=lambda addon: isinstance(addon, InnerSite)):
        if isinstance(addon, InnerSite):
            _check_offsets(addon, unknowns)
            local = [name for name, each in unknowns.items() if each.flux is None and each.per_site]
            copies = {name: f"{name}_in_{addon.type_name}" for name in local if name not in addon.offsets}
            sites.append(Site(addon, copies))
            unknowns |= {copy: unknowns[name] for name, copy in copies.items()}
        unknowns |= addon.unknowns
    return unknowns, sites


def added(first: EquationValue, second: EquationValue) -> EquationValue:
    return second if _is_absent(first) else first if _is_absent(second) else first + second


def _times(share: EquationValue, term: EquationValue) -> EquationValue:
    return term if _is_absent(term) else share * term


def _is_absent(term: EquationValue) -> bool:
    """A term that was left out is a bare zero, which has no unit to match."""
    return isinstance(term, int) and not term


def _check_offsets(addon: InnerSite, unknowns: dict[str, Unknown]) -> None:
    for name, offset in addon.offsets.items():
        if name not in unknowns:
            raise ModelError(
                f"{type(addon).__name__} shifts '{name}', which its layer lacks. {suggest(name, unknowns)}"
            )
        if offset not in addon.unknowns:
            raise ModelError(f"{type(addon).__name__} must declare its offset '{offset}' among its unknowns.")

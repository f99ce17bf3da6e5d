"""A layer with its add-ons applied, which the rest of the package takes for one layer.

It is a copy of the layer, of the same class, whose methods are shadowed by ones that include the add-ons.
So a subclass, its closures and any number of add-ons combine without knowing of each other.
"""

import functools
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from pemfc_framework._units.systems import UnitSystem
from pemfc_framework.errors import ModelError, suggest
from pemfc_framework.typing import EquationValue

from .addon import AddOn, InnerSite
from .layer import Balance, FlowLayer, Layer
from .operation import Operation
from .point import Face, Fields, Point
from .sites import Site, added, sites_of

L = TypeVar("L", bound=Layer)


def extended(layer: L, addons: Sequence[AddOn]) -> L:
    return _Extension(layer, addons).unscaled if addons else layer


def storage_factors(layer: Layer, omega: EquationValue) -> dict[str, EquationValue]:
    """The complex factor on each storage that the add-ons of an extended layer disperse, by unknown."""
    extension = vars(layer).get("_extension")
    return extension.storage_factors(omega) if extension else {}


def declared_unknown(layer: Layer, unknown: str) -> str:
    """The declared unknown of which this one is the value at an inner site, or else the unknown itself."""
    extension = vars(layer).get("_extension")
    for site in reversed(extension.sites) if extension else ():
        unknown = next((name for name, copy in site.copies.items() if copy == unknown), unknown)
    return unknown


def is_ignored(layer: Layer, name: str, point: Point) -> bool:
    """Whether a closure or method has no bearing on the layer's balances."""
    if not callable(getattr(layer, name)):
        return False
    views = (_Extension(layer, ()).view({name: factor}) for factor in (1.0, 2.0))
    plain, doubled = (type(layer).balances(view, point.replace(layer=view)).values() for view in views)
    return all(
        np.array_equal(*terms)
        for pair in zip(plain, doubled, strict=True)
        for terms in zip(*pair, strict=True)
    )


class _Extension:
    def __init__(self, layer: Any, addons: Sequence[AddOn]) -> None:
        self._layer, self._addons = layer, addons
        self._plain_addons: list[AddOn] = [addon for addon in addons if not isinstance(addon, InnerSite)]
        self._unknowns, self.sites = sites_of(layer, addons)
        # A cached value may rest on a parameter that an add-on scales.
        self._state = layer.__getstate__()

    @functools.cached_property
    def unscaled(self) -> Any:
        return self.view({})

    def view(self, factors: dict[str, EquationValue]) -> Any:
        view = object.__new__(type(self._layer))
        state = vars(view)
        state |= self._state
        state |= {"balances": self._balances, "guess": self._guess, "_at": self._at, "_in": self._in}
        state |= {"outputs": functools.partial(self._merged, "outputs"), "limits": self._limits}
        state |= {"unknowns": self._unknowns, "_extension": self, "_flux_factor": self._flux_factor}
        if isinstance(view, FlowLayer):
            state["inlet"] = self._inlet
        for name, factor in factors.items():
            member = getattr(view, name)
            state[name] = _Scaled(member, factor) if callable(member) else member * factor
        return view

    def _in(self, system: UnitSystem) -> Layer:
        return extended(self._layer._in(system), [addon._in(system) for addon in self._addons])

    def _at(self, point: Point) -> Any:
        factors = _product(addon.factors(point) for addon in self._addons)
        for name in factors:
            if getattr(self._layer, name, None) is None or name == "thickness":
                known = {key for key in dir(self._layer) if key[0] != "_" and not hasattr(Layer, key)}
                raise ModelError(
                    f"An add-on scales '{name}', but {type(self._layer).__name__} has no such closure, "
                    "method or parameter that may vary. Write one, and call it in the balances. "
                    + suggest(name, sorted(known - {"thickness"}))
                )
        return self.view(factors) if factors else self.unscaled

    def _local(self, point: Point) -> Point:
        return point.replace(layer=self._at(point))

    def storage_factors(self, omega: EquationValue) -> dict[str, EquationValue]:
        factors = _product(addon.dispersion(omega) for addon in self._addons)
        for site in self.sites:
            inner = site.addon.offsets | site.copies
            factors = _product([factors, {inner[name]: factors[name] for name in inner if name in factors}])
        return factors

    def _balances(self, point: Point) -> dict[str, Balance]:
        return self._balances_with(self.sites, point)

    def _balances_with(self, sites: Sequence[Site], point: Point) -> dict[str, Balance]:
        """Each inner site divides all that comes before it, other inner sites included."""
        local = self._local(point)
        factors = _product(addon.flux_factors(local) for addon in self._addons)
        for name in factors.keys() - self._unknowns.keys():
            raise ModelError(f"An add-on scales the flux of '{name}'. {suggest(name, self._unknowns)}")
        if sites:
            *others, site = sites
            outer, inner = (self._balances_with(others, each) for each in (point, site.inside(point)))
            own = site.combined(outer, inner, local)
        else:
            own = _scaled(type(self._layer).balances(local.layer, local), factors)
        if "layer_balances" not in self._unknowns:
            local.layer_balances = own
        additions = (
            [site.exchange(local, factors)]
            if sites
            else [each.balances(local) for each in self._plain_addons]
        )
        balances = dict(own)
        for addition in additions:
            for name, terms in _scaled(addition, factors).items():
                balances[name] = Balance(*map(added, balances[name], terms)) if name in balances else terms
        return balances

    def _flux_factor(self, face: Face, unknown: str) -> EquationValue:
        flat = {name: 0 * getattr(face, name) / self._layer.thickness for name in self._unknowns}
        point = Point(**vars(face), gradient=Fields(**flat))
        return _product(addon.flux_factors(point) for addon in self._addons).get(unknown, 1)

    def _inlet(self, operation: Operation) -> dict[str, EquationValue]:
        return dict(self._layer.inlet(operation)) | self._added_inlet(operation)

    def _added_inlet(self, operation: Operation) -> dict[str, EquationValue]:
        return {name: value for addon in self._addons for name, value in addon.inlet(operation).items()}

    def _guess(self, point: Point) -> dict[str, EquationValue]:
        guesses = dict(self._layer.guess(point)) | self._added_inlet(point.operation)
        for addon in (*(site.addon for site in self.sites), *self._plain_addons):
            guesses |= addon.guess(point.replace(**guesses))
        for site in self.sites:
            inside = site.inside(point.replace(**guesses))
            known = guesses | {k: v for addon in self._plain_addons for k, v in addon.guess(inside).items()}
            guesses |= {copy: known[name] for name, copy in site.copies.items() if name in known}
        return guesses

    def _limits(self, point: Point) -> dict[str, EquationValue]:
        points = [point]
        for site in reversed(self.sites):
            points += [site.inside(each) for each in points]
        found = [self._merged("limits", each) for each in points]
        return {words: functools.reduce(np.minimum, (each[words] for each in found)) for words in found[0]}

    def _merged(self, method: str, point: Point) -> dict[str, Any]:
        point = self._local(point)
        values = dict(getattr(type(self._layer), method)(point.layer, point))
        for addon in self._addons:
            values |= getattr(addon, method)(point)
        return values


class _Scaled:
    """A closure or method whose result is multiplied. Its fields stay within reach."""

    def __init__(self, law: Callable[..., EquationValue], factor: EquationValue) -> None:
        self._law, self._factor = law, factor

    def __call__(self, *inputs: object, **keywords: object) -> EquationValue:
        return self._law(*inputs, **keywords) * self._factor

    def __getattr__(self, name: str) -> object:
        return getattr(self._law, name)


def _product(tables: Iterable[dict[str, EquationValue]]) -> dict[str, EquationValue]:
    product: dict[str, EquationValue] = {}
    for table in tables:
        for name, factor in table.items():
            product[name] = product[name] * factor if name in product else factor
    return product


def _scaled(balances: dict[str, Balance], factors: dict[str, EquationValue]) -> dict[str, Balance]:
    return {
        name: each._replace(flux=each.flux * factors[name]) if name in factors else each
        for name, each in balances.items()
    }

"""Run each closure, layer and coupler once on sample values, to find what is wrong with it before a solve."""

import contextlib
import functools
from collections.abc import Callable, Collection, Iterator, Mapping

import numpy as np
import pint

from pemfc_framework._units.dimensions import Term, check_dimensions, failure
from pemfc_framework._units.parse import difference_unit, quantity, unit_of
from pemfc_framework._units.systems import SI, UnitSystem
from pemfc_framework.errors import ModelError, suggest
from pemfc_framework.typing import EquationValue, Outputs, RealArray

from .addon import AddOn, SeriesElement
from .closure import Closure, bare_units, call_evaluate, input_units
from .coupler import Coupler
from .extension import extended, is_ignored
from .fields import read_range
from .later_names import LATER_NAMES, share
from .layer import Balance, FlowLayer, Layer, Unknown
from .operation import Operation
from .part import Part, walk
from .point import RESERVED_NAMES, TERMINAL, Condition, Face, Point
from .states import FacePair, Surroundings, face_inputs, make_faces, make_point

# Shaped like the solver's batches. The first two rows check that elements do not affect each other.
_SPREAD = np.linspace(0.02, 0.98, 24).reshape(2, 3, 4)
Run = Callable[[UnitSystem, RealArray], list[Term]]


def check_closures(part: Part, path: str) -> None:
    for closure_path, owner, name, _ in walk(part, path):
        if isinstance(getattr(owner, name), Closure):
            check_closure(getattr(owner, name), f"{type(getattr(owner, name)).__name__} ({closure_path})")


def check_closure(closure: Closure, owner: str) -> None:
    bare = bare_units(type(closure))
    units = input_units(type(closure))
    ranges = {name: read_range(ends, units[name], owner) for name, ends in closure.inputs.items()}
    for name in [*closure.validity, *closure._plain.valid_ranges()]:
        if name not in units:
            raise ModelError(
                f"{owner}: validity names '{name}', which is not an input. {suggest(name, units)}"
            )
    for name, ends in closure.validity.items():
        read_range(ends, units[name], f"{owner}: the validity of {name}")

    def run(system: UnitSystem, spread: RealArray) -> list[Term]:
        inputs = [
            system.attach(low + (high - low) * spread, units[name]) for name, (low, high) in ranges.items()
        ]
        law, temperature = closure._in(system), system.attach(353.15, "K")
        with _left_alone(dict(zip(ranges, inputs, strict=True)), owner):
            result = (
                law(*inputs, temperature=temperature) if bare else call_evaluate(law, inputs, temperature)
            )
        return [Term("its result", result, closure.output)] + [
            Term(f"the valid range of {name}", end, units[name])
            for name, ends in law.valid_ranges().items()
            for end in ends
            if end is not None
        ]

    _check(owner, run)


def check_layer(layer: Layer, name: str, operation: Operation, owner: str = "") -> None:
    """With an ``owner``, it is a layer that has passed alone, and now has add-ons."""
    is_new, owner = not owner, owner or f"{type(layer).__name__} ({name})"
    _check_declarations(layer, owner)
    if is_new:
        check_closures(layer, name)

    def run(system: UnitSystem, spread: RealArray) -> list[Term]:
        part = layer._in(system)
        point = sample_point(layer, operation, system, spread)
        gradients = {f"the gradient of {key}": value for key, value in vars(point.gradient).items()}
        with _left_alone(vars(point) | gradients, owner):
            terms = [Term("its thickness", part.thickness, "m"), *_balance_terms(part, point, system, owner)]
        starts = {"guess": part.guess(point.replace(temperature=point.operation.temperature))}
        if isinstance(part, FlowLayer):
            starts["inlet"] = _one_each(part.inlet(point.operation), layer, f"{owner}: inlet")
        for method, values in starts.items():
            for unknown, value in values.items():
                terms.append(Term(f"the {method} of {unknown}", value, layer.unknowns[unknown].unit))
        terms += [Term(f"the limit '{words}'", margin, "") for words, margin in part.limits(point).items()]
        return terms + _output_terms(part.outputs(point), owner)

    _check(owner, run)


def check_coupler(
    coupler: Coupler, name: str, layers: Mapping[str, Layer], face: int, operation: Operation
) -> list[Condition]:
    """Returns its conditions on the sample values."""
    owner = f"{type(coupler).__name__} ({name})"
    check_closures(coupler, name)
    found: list[list[Condition]] = []

    def run(hold: bool, system: UnitSystem, spread: RealArray) -> list[Term]:
        left, right = _sample_faces(layers, operation, system, spread, hold)[face]
        part = coupler._in(system)
        conditions = part.conditions(left, right)
        if not isinstance(conditions, list | tuple) or not all(isinstance(c, Condition) for c in conditions):
            raise ModelError(
                f"{owner}: conditions must return a list, each item made by face.condition(...)."
            )
        found.append(list(conditions))
        return _output_terms(part.outputs(left, right), owner) + [
            Term("the terminal's voltage loss", value, "V")
            if slot == TERMINAL
            else Term(f"the condition on {slot[2]}", value, match=equals)
            for slot, value, equals in conditions
        ]

    for hold in (False, True):
        _check(owner, functools.partial(run, hold))
    if [condition.slot for condition in found[0]] != [condition.slot for condition in found[-1]]:
        raise ModelError(f"{owner} must set the same unknowns in the steady and the small-signal problem.")
    return found[0]


def check_addons(layer: Layer, addons: Mapping[str, AddOn], name: str, operation: Operation) -> None:
    """That they fit the layer, which has been checked alone."""
    taken = dict.fromkeys(layer.unknowns, name)
    for key, addon in addons.items():
        check_closures(addon, f"cell.{key}")
        _check_inlet(addon, f"{type(addon).__name__} (cell.{key})", layer, name, operation)
        for unknown in addon.unknowns:
            if taken.setdefault(unknown, key) != key:
                raise ModelError(
                    f"{key} adds the unknown '{unknown}' to {name}, but {taken[unknown]} has it too."
                )
    whole = extended(layer, list(addons.values()))
    owners = " and ".join(f"{type(addon).__name__} (cell.{key})" for key, addon in addons.items())
    owner = f"{owners}, added to {name},"

    def run(system: UnitSystem, spread: RealArray) -> list[Term]:
        point = sample_point(whole, operation, system, spread)
        point.layer = layer._in(system)
        return [
            Term(f"the factor on {key}", factor, "")
            for addon in addons.values()
            for method in (addon._in(system).factors, addon._in(system).flux_factors)
            for key, factor in method(point).items()
        ]

    _check(owner, run)
    check_layer(whole, name, operation, owner)
    point = sample_point(whole, operation, SI, _SPREAD)
    for key, addon in addons.items():
        for scaled in addon._plain.factors(point):
            if is_ignored(layer._plain, scaled, point):
                raise ModelError(
                    f"cell.{key} scales {name}.{scaled}, but the balances of {type(layer).__name__} "
                    f"never call self.{scaled}, so it would do nothing. Call it there, or leave {key} out."
                )


def _check_inlet(addon: AddOn, owner: str, layer: Layer, name: str, operation: Operation) -> None:
    try:
        given = addon._plain.inlet(operation._plain)
    except AttributeError as error:  # which may ask for a subclass of Operation
        raise failure(owner, error) from error
    if not isinstance(layer, FlowLayer):
        if given:
            raise ModelError(f"{owner} gives an inlet, but {name} is no FlowLayer. Set the add-on's layer.")
    elif missing := [unknown for unknown in addon.unknowns if unknown not in given]:
        raise ModelError(
            f"{owner} adds {', '.join(missing)} to the flow of {name}, so it needs a method "
            f"inlet(self, operation) that gives the value there, as in {{'{missing[0]}': ...}}."
        )


def check_dispersion(addon: AddOn, name: str, allowed: Collection[str]) -> list[str]:
    """Returns the names of the storages that it acts on."""
    owner = f"{type(addon).__name__} (cell.{name})"
    _check_response(owner, lambda system, omega: addon._in(system).dispersion(omega), "")
    keys = list(addon._plain.dispersion(_SPREAD))
    for key in keys:
        if key not in allowed:
            raise ModelError(f"{owner}: dispersion names '{key}'. {suggest(key, allowed)}")
    return keys


def check_series(element: SeriesElement, name: str) -> None:
    check_closures(element, f"cell.{name}")
    owner = f"{type(element).__name__} (cell.{name})"
    _check_response(
        owner, lambda system, omega: {"impedance": element._in(system).impedance(omega)}, "ohm*cm^2"
    )


def _check_response(
    owner: str, response: Callable[[UnitSystem, EquationValue], Mapping[str, EquationValue]], unit: str
) -> None:
    def run(system: UnitSystem, spread: RealArray) -> list[Term]:
        values = response(system, system.attach(1e5**spread, "1/s")).items()
        return [Term(f"its {key}", (value * turn).real, unit) for key, value in values for turn in (1, 1j)]

    _check(owner, run)


def _check(owner: str, run: Run) -> None:
    check_dimensions(owner, lambda system: run(system, _SPREAD))
    with np.errstate(all="ignore"):
        together, alone = run(SI, _SPREAD), run(SI, _SPREAD[:1, :2, :3])
    for whole, part in zip(together, alone, strict=True):
        try:
            expected = np.broadcast_to(whole.value, _SPREAD.shape)[:1, :2, :3]
            pointwise = np.allclose(
                np.broadcast_to(part.value, expected.shape), expected, 1e-7, 0, equal_nan=True
            )
        except ValueError:
            pointwise = False
        if not pointwise:
            raise ModelError(
                f"{owner}: {whole.name} must keep the shape of the inputs, and each element must depend "
                "on its own inputs alone. Use np.maximum for np.max, and no sums, means or gradients over "
                "the array."
            )


@contextlib.contextmanager
def _left_alone(inputs: Mapping[str, EquationValue], owner: str) -> Iterator[None]:
    """Other equations go on to use the same arrays, so changing one in place would corrupt them unseen."""
    copies = {name: value.copy() for name, value in inputs.items() if isinstance(value, np.ndarray)}
    yield
    for name, copy in copies.items():
        if not np.array_equal(inputs[name], copy, equal_nan=True):
            raise ModelError(f"{owner} changes {name} in place. Write x = x - y, not x -= y.")


def _check_declarations(layer: Layer, owner: str) -> None:
    if not layer.unknowns or not all(isinstance(item, Unknown) for item in dict(layer.unknowns).values()):
        raise ModelError(f'{owner} must declare unknowns = {{"name": pf.Unknown(...)}}.')
    if not hasattr(layer, "thickness"):
        raise ModelError(f'{owner} must declare a thickness, such as thickness = pf.parameter("20 um").')
    for name, unknown in layer.unknowns.items():
        if name in LATER_NAMES:
            for kind in (Point, Face):
                share(kind, name)
        elif name in RESERVED_NAMES or not name.isidentifier():
            raise ModelError(f"{owner}: an unknown cannot be called '{name}'. Choose another name.")
        if unknown.flux is None and isinstance(layer, FlowLayer):
            raise ModelError(f"{owner}: every unknown of a FlowLayer needs a flux, but '{name}' has none.")


def _one_each(values: object, layer: Layer, owner: str) -> dict[str, EquationValue]:
    if not isinstance(values, dict) or set(values) != set(layer.unknowns):
        given = f", not for {', '.join(map(str, values))}" if isinstance(values, dict) and values else ""
        raise ModelError(
            f"{owner} must return a dict with one entry for each of {', '.join(layer.unknowns)}{given}."
        )
    return values


def _balance_terms(layer: Layer, point: Point, system: UnitSystem, owner: str) -> list[Term]:
    terms = []
    for name, balance in _one_each(layer.balances(point), layer, f"{owner}: balances").items():
        if not isinstance(balance, Balance):
            raise ModelError(f"{owner}: the balance of {name} must be a pf.Balance.")
        unknown = layer.unknowns[name]
        has_flux = isinstance(balance.flux, pint.Quantity) or bool(np.any(balance.flux))
        if unknown.flux is None and has_flux:
            raise ModelError(f"{owner}: {name} has a flux, so declare it with pf.Unknown(..., flux=...).")
        if unknown.flux is None:
            rate = balance.storage / system.attach(1.0, "s") if np.any(balance.storage) else 0
            terms.append(
                Term(f"the source of {name}, which must match ∂(storage)/∂t,", balance.source, match=rate)
            )
            continue
        flux_unit = unknown.flux_unit or "1"
        terms += [
            Term(f"the flux of {name}", balance.flux, unknown.flux_unit),
            Term(f"the source of {name}", balance.source, _simplified(f"{flux_unit}/m")),
            Term(f"the storage of {name}", balance.storage, _simplified(f"{flux_unit}*s/m")),
        ]
    return terms


@functools.cache
def _simplified(unit: str) -> str:
    return unit_of(quantity(f"1 {unit}").to_reduced_units())


def _output_terms(outputs: Outputs, owner: str) -> list[Term]:
    if not all(
        isinstance(item, tuple) and len(item) == 2 and isinstance(item[1], str) for item in outputs.values()
    ):
        raise ModelError(
            f'{owner}: each output must be a value and a unit, as in {{"name": (value, "S/cm")}}.'
        )
    return [Term(f"the output {name}", value, unit) for name, (value, unit) in outputs.items()]


def start_values(
    layer: Layer, operation: Operation, position: RealArray, along: RealArray
) -> list[EquationValue]:
    """For an SI copy, the starting value of each unknown."""
    scales = [unknown.si_scale + 0 * position for unknown in layer.unknowns.values()]
    around = Surroundings(operation, operation.current_density + 0 * position, along, False, set())
    point = make_point(layer, scales, [0 * scale for scale in scales], position, around)
    guess = layer.guess(point.replace(temperature=operation.temperature))
    if "temperature" in layer.unknowns:
        guess = {"temperature": operation.temperature} | guess
    for name in guess:
        if name not in layer.unknowns:
            raise ModelError(f"{type(layer).__name__}: guess names '{name}'. {suggest(name, layer.unknowns)}")
    return [guess.get(name, scale) for name, scale in zip(layer.unknowns, scales, strict=True)]


def _sample_values(layer: Layer, operation: Operation, spread: RealArray) -> dict[str, RealArray]:
    starts = start_values(layer._plain, operation._plain, spread, 1 - spread)
    return {
        name: start + 0.2 * unknown.si_scale * (spread - 0.3)
        for (name, unknown), start in zip(layer.unknowns.items(), starts, strict=True)
    }


def sample_point(layer: Layer, operation: Operation, system: UnitSystem, spread: RealArray) -> Point:
    samples, unknowns = _sample_values(layer, operation, spread), layer.unknowns
    values = [system.attach(samples[name], unknown.unit) for name, unknown in unknowns.items()]
    gradients = [
        system.attach(
            u.si_scale * (0.4 - spread) / layer._plain.thickness, f"{difference_unit(u.unit) or 1}/m"
        )
        for u in unknowns.values()
    ]
    return make_point(layer._in(system), values, gradients, spread, _surroundings(operation, system, spread))


def _sample_faces(
    layers: Mapping[str, Layer], operation: Operation, system: UnitSystem, spread: RealArray, hold: bool
) -> list[FacePair]:
    samples = {name: _sample_values(layer, operation, spread) for name, layer in layers.items()}
    inputs = [
        system.attach(samples[layer][name], layers[layer].unknowns[name].unit)
        for layer, _, name in face_inputs(layers)
    ]
    for layer, _, name in face_inputs(layers, with_flux=True):
        unknown = layers[layer].unknowns[name]
        inputs.append(system.attach(unknown.si_flux * (0.4 - spread), unknown.flux_unit))
    copies = {name: layer._in(system) for name, layer in layers.items()}
    return make_faces(copies, inputs, _surroundings(operation, system, spread, hold))


def _surroundings(
    operation: Operation, system: UnitSystem, spread: RealArray, hold: bool = False
) -> Surroundings:
    current = system.attach(6e3 * (0.5 + spread), "A/cm^2")
    return Surroundings(operation._in(system), current, 1 - spread, hold, set())

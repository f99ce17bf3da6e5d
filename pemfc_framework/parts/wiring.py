"""Work out which coupler acts at which face, and check that every flux has exactly one condition."""

import functools
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any, TypeVar

import attrs
import numpy as np

from pemfc_framework._units.systems import SI
from pemfc_framework.errors import ModelError, suggest

from . import registry
from .addon import AddOn, SeriesElement
from .coupler import Coupler
from .extension import extended, storage_factors
from .fields import specs
from .layer import FlowLayer, Layer
from .operation import Operation
from .part import Part
from .point import TERMINAL, ConditionKey
from .states import face_inputs
from .validation import check_addons, check_coupler, check_dispersion, check_layer, check_series

_REMEMBERED = 256
_wirings: dict[Hashable, "Wiring"] = {}
_passed: dict[Hashable, Any] = {}  # the result of each check, which designs that share parts need not repeat

T = TypeVar("T")
Givers = dict[ConditionKey, list[str]]  # the couplers that give each condition


@attrs.frozen(eq=False)
class Wiring:
    """What depends only on the classes of the parts and their order. Face 0 lies before the first layer."""

    layers: dict[str, Layer]  # stand-ins with their add-ons, for their class attributes and options only
    couplers: dict[str, int]  # the face of each
    joints: list[tuple[Coupler, int]]  # the SI copy and face of each Continuous that was left implicit
    walls: list[ConditionKey]  # the outer faces of flow layers, where no coupler gave a condition
    addons: dict[str, list[str]]  # by the layer that they act on, or "cell"
    series: list[str]
    dispersed: list[tuple[str, str]]  # layer and unknown
    operation: type[Operation]  # the class that has the fields which the parts read


def wire(parts: Mapping[str, Part]) -> Wiring:
    """The wiring of these parts. A design is checked once, however often its numbers change."""
    key = tuple((name, part._structure) for name, part in parts.items())
    if key not in _wirings:
        if len(_wirings) >= _REMEMBERED:
            _wirings.clear()
            _passed.clear()
        _wirings[key] = with_any_operation(functools.partial(_wire, parts), parts.values())
    return _wirings[key]


def with_any_operation(check: Callable[[Operation], T], parts: Iterable[Part]) -> T:
    """A part may read a field that only a subclass of Operation has. One from its own package comes first."""
    packages = {registry.package_of(type(part)) for part in parts}
    kind, tried = Operation, [Operation]
    while True:
        try:
            return check(_sample_operation(kind))
        except ModelError as error:
            cause = error.__cause__
            if not (isinstance(cause, AttributeError) and isinstance(cause.obj, Operation) and cause.name):
                raise
            known = [each for each in registry.available(Operation) if each not in tried]
            if not (having := [each for each in known if cause.name in {*specs(each), *dir(each)}]):
                raise
            having = [each for each in having if not set(each.__mro__[1:]) & set(having)]  # the plainest
            tried.append(
                kind := max(reversed(having), key=lambda each: registry.package_of(each) in packages)
            )


def _sample_operation(kind: type[Operation]) -> Operation:
    required = [field.name for field in attrs.fields(kind) if field.default is attrs.NOTHING]  # type: ignore[arg-type]
    return kind(**{name: f"1 {getattr(specs(kind)[name], 'unit', '')}" for name in required})


def _once(key: Hashable, check: Callable[..., T], *arguments: object) -> T:
    if key not in _passed:
        _passed[key] = check(*arguments)
    result: T = _passed[key]
    return result


def _wire(parts: Mapping[str, Part], operation: Operation) -> Wiring:
    layers: dict[str, Layer] = {}
    couplers, series = {}, []
    for name, part in parts.items():
        if isinstance(part, Layer):
            _once((part._structure, type(operation)), check_layer, part, name, operation)
            layers[name] = part
        elif isinstance(part, Coupler):
            couplers[name] = len(layers)
        elif isinstance(part, SeriesElement):
            _once(part._structure, check_series, part, name)
            series.append(name)
    if not layers:
        raise ModelError("A cell needs at least one layer.")
    designs = tuple((name, layer._structure) for name, layer in layers.items())
    addons, dispersed = _attach(parts, layers, operation)
    givers: Givers = {slot: [] for slot in [*face_inputs(layers, with_flux=True), TERMINAL]}

    def place(coupler: Coupler, name: str, face: int) -> None:
        key = (coupler._structure, face, designs, tuple(givers), type(operation))
        for slot, _, _ in _once(key, check_coupler, coupler, name, layers, face, operation):
            if slot not in givers:
                raise ModelError(f"{name} sets {_describe(slot, layers)}, but that layer has no such flux.")
            givers[slot].append(name)

    for name, face in couplers.items():
        place(parts[name], name, face)  # type: ignore[arg-type]
    joints = []
    for joint, name, face in _implicit_joints(layers, givers):
        place(joint, name, face)
        joints.append((joint._plain, face))
    names = list(layers)
    outer = [(names[0], "left"), (names[-1], "right")]
    walls = [s for s in givers if not givers[s] and s[:2] in outer and isinstance(layers[s[0]], FlowLayer)]
    faults = [_fault(slot, by, layers) for slot, by in givers.items() if len(by) != 1 and slot not in walls]
    if faults:
        raise ModelError(
            f"The parts of the cell do not fit: {'; '.join(faults)}. Each flux needs exactly one "
            "condition at each face: add, move or remove a coupler (pf.Sealed stops a flux)."
        )
    return Wiring(layers, couplers, joints, walls, addons, series, dispersed, type(operation))


def _attach(
    parts: Mapping[str, Part], layers: dict[str, Layer], operation: Operation
) -> tuple[dict[str, list[str]], list[tuple[str, str]]]:
    """Extend the layers by their add-ons. Returns those by host, and the storages that have dispersion."""
    hosts: dict[str, dict[str, AddOn]] = {}
    for name, part in parts.items():
        if isinstance(part, AddOn):
            if part.layer not in (*layers, "cell"):
                raise ModelError(
                    f"cell.{name} acts on the layer '{part.layer}', which the cell lacks. "
                    f"Set cell.{name}.layer. {suggest(part.layer, layers)}"
                )
            hosts.setdefault(part.layer, {})[name] = part
    dispersed: list[tuple[str, str]] = []
    for host, addons in hosts.items():
        storages = ("cable_inductance",)
        if host in layers:
            key = (layers[host]._structure, *(addon._structure for addon in addons.values()), type(operation))
            _once(key, check_addons, layers[host], addons, host, operation)
            layers[host] = extended(layers[host], list(addons.values()))
            storages = tuple(layers[host].unknowns)  # type: ignore[assignment]
        for name, addon in addons.items():
            found = _once((addon._structure, storages), check_dispersion, addon, name, storages)
            if host not in layers and (not found or addon.unknowns):
                raise ModelError(f"cell.{name} can act on the cell only through dispersion: name a layer.")
        if host in layers:
            dispersed += [(host, unknown) for unknown in storage_factors(layers[host]._in(SI), np.ones(1))]
    return {host: list(addons) for host, addons in hosts.items()}, dispersed


def _implicit_joints(layers: dict[str, Layer], givers: Givers) -> Iterator[tuple[Coupler, str, int]]:
    names = list(layers)
    for face in range(1, len(names)):
        for unknown in layers[names[face]].unknowns:
            slots = [(names[face - 1], "right", unknown), (names[face], "left", unknown)]
            if all(givers.get(slot) == [] for slot in slots):
                with registry.built_in_first():
                    joint = registry.find(Coupler, "continuous", "")(unknown=unknown)
                yield joint, f"{unknown} between {names[face - 1]} and {names[face]}", face


def _fault(slot: ConditionKey, givers: list[str], layers: dict[str, Layer]) -> str:
    if not givers:
        return f"the condition for {_describe(slot, layers)} is missing"
    return f"the condition for {_describe(slot, layers)} is doubled, by {' and '.join(givers)}"


def _describe(slot: ConditionKey, layers: dict[str, Layer]) -> str:
    if slot == TERMINAL:
        return "the voltage loss (pf.Terminal gives it)"
    layer, side, unknown = slot
    names = ["the outside", *layers, "the outside"]
    other = names[names.index(layer) + (1 if side == "right" else -1)]
    return f"'{unknown}' at the {side} face of {layer} (towards {other})"

"""Change a cell's fields, and swap, add, remove or reorder its parts."""

from collections.abc import Collection
from typing import TypeVar

from pemfc_framework.errors import InputError, suggest
from pemfc_framework.parts import registry
from pemfc_framework.parts.changes import Change, build, by_first_key, flatten, rebuild
from pemfc_framework.parts.coupler import Coupler
from pemfc_framework.parts.fields import specs
from pemfc_framework.parts.layer import Layer
from pemfc_framework.parts.part import Part
from pemfc_framework.typing import Changes

from . import paths
from .effects import ATTACHED, effect_names, effects_in, named_effects

C = TypeVar("C", bound=paths.Assembly)


def replace(cell: C, changes: Changes) -> C:
    parts = dict(cell.parts)
    own: list[Change] = []
    of_parts: list[Change] = []
    order = None
    for keys, value in flatten(changes):
        if keys in ((), ("cell",)):
            raise InputError(
                f"{'cell' if keys else 'type'} cannot be {value!r:.60}: set a key inside a table."
            )
        if keys[0] == "operation":
            raise InputError(f"{'.'.join(keys)} is not part of the cell: set it on the Operation.")
        if keys == ("cell", "parts"):
            order = value
        elif keys == ("cell", "effects") and not _has_part_called_effects(parts, changes):
            effects = named_effects(parts, effect_names(value, "cell.effects"), "cell.effects")
            parts = {name: part for name, part in parts.items() if name not in effects_in(parts)} | effects
        elif keys[0] == "cell" and keys[1] in specs(cell):
            own.append((keys[1:], value))
        else:
            of_parts.append((keys[1:] if keys[0] == "cell" else keys, value))
    under_cell = {keys[1] for keys, _ in flatten(changes) if keys[0] == "cell"}
    places: dict[str, object] = {}
    for name, group in by_first_key(of_parts).items():
        if neighbours := [value for keys, value in group if keys == ("after",)]:
            places[name] = neighbours[-1]
        group = [(keys, value) for keys, value in group if keys != ("after",)]
        new_types = [value for keys, value in group if not keys]
        is_placed = name in parts or name in places or order is not None
        attaches = bool(new_types) and _attaches(
            new_types[-1], parts.get(name), name in under_cell and name not in places
        )
        if isinstance(parts.get(name), Layer) and (
            attaches or (name in under_cell and f"{name}_effect" in parts)
        ):
            raise InputError(f"cell.{name}: '{name}' is a layer here. Call the effect cell.{name}_effect.")
        if name not in parts and not (new_types and (is_placed or attaches)):
            raise _unknown(cell, name, group, changes)
        if new_types and (new_types[-1] is None or new_types[-1] == "none"):
            parts.pop(name, None)
        else:
            parts[name] = build(
                ATTACHED
                if attaches or (not new_types and isinstance(parts[name], ATTACHED))
                else (Layer, Coupler),
                parts.get(name),
                group,
                f"cell.{name}" if attaches else paths.part_path(name, parts.get(name)),
            )
    if order is not None:
        parts = _ordered(parts, order, by_first_key(of_parts), places)
    # Layers first, so that a coupler can follow a new layer whatever the order of the tables.
    for name, after in sorted(places.items(), key=lambda item: not isinstance(parts.get(item[0]), Layer)):
        parts = _moved(parts, name, after)
    changed: C = rebuild(type(cell), cell, by_first_key(own), "cell", parts=parts)
    return changed


def _has_part_called_effects(parts: Collection[str], changes: Changes) -> bool:
    """If so, ``cell.effects`` means that part, and not the list of effects."""
    order = dict(flatten(changes)).get(("cell", "parts"))
    return "effects" in parts or (isinstance(order, list | tuple) and "effects" in order)


def _attaches(new_type: object, old: Part | None, unplaced_under_cell: bool) -> bool:
    """Whether it is an add-on or a series element, which needs no place. A layer may share its type name."""
    if not isinstance(new_type, str):
        return issubclass(new_type if isinstance(new_type, type) else type(new_type), ATTACHED)
    if old is not None:
        return isinstance(old, ATTACHED)
    placed = registry.matching((Layer, Coupler), new_type)
    is_clear = not placed or (unplaced_under_cell and all(issubclass(kind, Layer) for kind in placed))
    return is_clear and bool(registry.matching(ATTACHED, new_type))


def _unknown(cell: paths.Assembly, name: str, group: list[Change], changes: Changes) -> InputError:
    under_cell = any(keys[:2] == ("cell", name) for keys, _ in flatten(changes))
    path = ".".join([*["cell"] * under_cell, name, *(group[0][0] if group else ())])
    roots = [paths.part_path(*item) for item in cell.parts.items()]
    known = [*paths.fields(cell, paths.Operation()), *roots]
    same_name = [item for item in known if item.endswith(f".{path}")]
    hint = f"Did you mean '{same_name[0]}'?" if same_name else suggest(path, known)
    if not hint.startswith("Did"):
        hint = f"The tables are operation, cell, {', '.join(root for root in roots if '.' not in root)}."
    return InputError(
        f'{path} is not a known key. {hint} A new part needs a type and a place, such as after = "ccl"; '
        "an effect is added by cell.effects or --effects."
    )


def _moved(parts: dict[str, Part], name: str, after: object) -> dict[str, Part]:
    names = [other for other in parts if other != name]
    if name not in parts:
        return parts
    if after not in names:
        raise InputError(f"{name}.after: there is no part {after!r}. {suggest(str(after), names)}")
    index = names.index(after) + 1
    while isinstance(parts[name], Layer) and index < len(names) and isinstance(parts[names[index]], Coupler):
        index += 1
    return {key: parts[key] for key in [*names[:index], name, *names[index:]]}


def _ordered(
    parts: dict[str, Part], order: object, changed: Collection[str], placed: Collection[str]
) -> dict[str, Part]:
    """The parts listed, and then those that have a place of their own."""
    if not isinstance(order, list | tuple) or not all(isinstance(name, str) for name in order):
        raise InputError("cell.parts must be a list of the names of the parts, from anode to cathode.")
    order = [name for name in order if name in parts or name not in changed]  # less those just removed
    order += [
        n for n, part in parts.items() if n not in order and (n in placed or isinstance(part, ATTACHED))
    ]
    for name in changed:
        if name in parts and name not in order:
            raise InputError(
                f"{name} has values but is not in cell.parts: list it there, or remove its table."
            )
    for name in order:
        if name not in parts or order.count(name) > 1:
            raise InputError(
                f"cell.parts: '{name}' must be listed once and have a type. {suggest(name, parts)}"
            )
    return {name: parts[name] for name in order}

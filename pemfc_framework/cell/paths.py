"""Dotted paths: the one way in which files, flags and fits name a field."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pint

from pemfc_framework.errors import InputError, suggest
from pemfc_framework.parts.fields import ClosureSpec, LawSpec, ParameterSpec, Spec
from pemfc_framework.parts.layer import Layer
from pemfc_framework.parts.operation import Operation
from pemfc_framework.parts.part import Part, walk

STUDY_TABLES = ("fit", "spectra", "read", "trends")
RESERVED_ROOTS = ("cell", "operation", "format_version", *STUDY_TABLES)


class Assembly(Part):
    """What a cell is to the code that finds and changes its fields."""

    parts: Mapping[str, Part]


class Field(NamedTuple):
    owner: Part
    name: str
    spec: Spec

    @property
    def value(self) -> Any:
        return getattr(self.owner, self.name)

    @property
    def stated(self) -> bool:
        """Whether somebody set it, as against relying on the default."""
        return self.name in self.owner._stated

    @property
    def text(self) -> str:
        if isinstance(self.spec, ClosureSpec):
            return str(self.value.type_name)
        if isinstance(self.spec, ParameterSpec) and self.value is not None and not self.spec.array:
            magnitude = self.value.magnitude if isinstance(self.value, pint.Quantity) else self.value
            return f"{magnitude:.6g} {self.spec.unit}".strip()
        return "not set" if self.value is None else str(self.value)


def part_path(name: str, part: object) -> str:
    return name if part is None or isinstance(part, Layer) else f"cell.{name}"


def fields(cell: Assembly, operation: Operation | None = None) -> dict[str, Field]:
    roots: list[tuple[Part, str]] = [] if operation is None else [(operation, "operation")]
    roots += [(cell, "cell"), *((part, part_path(name, part)) for name, part in cell.parts.items())]
    return {path: field for part, root in roots for path, field in fields_of(part, root).items()}


def fields_of(part: Part, root: str) -> dict[str, Field]:
    return {path: Field(owner, name, spec) for path, owner, name, spec in walk(part, root)}


def parts_and_closures(cell: Assembly) -> list[tuple[str, Part]]:
    """The cell, each of its parts and each closure, with its path."""
    parts = [(part_path(name, part), part) for name, part in cell.parts.items()]
    closures = [
        (path, each.value) for path, each in fields(cell).items() if isinstance(each.spec, ClosureSpec)
    ]
    return [("cell", cell), *parts, *closures]


def levels(cell: Assembly) -> list[str]:
    """The paths of the parameters that only shift the voltage."""
    known = fields(cell)
    return [
        number_at(known, path) for path, field in known.items() if field.name == field.owner.voltage_level
    ]


def number_at(known: Mapping[str, Field], path: str) -> str:
    """The path of a parameter's number, which for a law is that of its value."""
    return (
        number_at(known, f"{path}.value") if path in known and isinstance(known[path].spec, LawSpec) else path
    )


def lookup(cell: Assembly, operation: Operation | None, path: str) -> Any:
    known = {part_path(name, part): part for name, part in cell.parts.items()}
    known |= {name: field.value for name, field in fields(cell, operation).items()}
    if path not in known:
        raise InputError(f"{path} is not a known key. {suggest(path, known)}")
    return known[path]


def variable(known: dict[str, Field], path: str, needs_value: bool = True) -> ParameterSpec:
    """The spec of a parameter that can be varied, as a fit or a gradient does."""
    if path not in known or not _is_single(known[path].spec):
        single = [name for name, field in known.items() if _is_single(field.spec)]
        kind = (
            "is not a single number, so it cannot be varied" if path in known else "is not a known parameter"
        )
        inside = [name for name in single if name.startswith(f"{path}.")]
        raise InputError(f"{path} {kind}. {suggest(path, inside or single)}")
    spec = known[path].spec
    assert isinstance(spec, ParameterSpec)
    if needs_value and known[path].value is None:
        raise InputError(f"{path} has no value to start from: give it one.")
    return spec


def _is_single(spec: Spec) -> bool:
    return isinstance(spec, ParameterSpec) and not spec.array

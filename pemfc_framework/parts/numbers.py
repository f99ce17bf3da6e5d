"""Split a part into its single numbers, which are a tape's inputs, and all else, which makes it a design."""

from collections.abc import Hashable
from typing import NamedTuple

import attrs
import numpy as np

from pemfc_framework.typing import EquationValue

from .fields import ClosureSpec, ParameterSpec, specs

Keys = tuple[str, ...]  # the way from a part to a field, through its closures


class Numbers(NamedTuple):
    values: dict[Keys, EquationValue]
    specs: dict[Keys, ParameterSpec]
    design: Hashable  # the same for parts that differ in nothing but the values
    classes: list[type]  # its own, and those of all that it holds


def numbers_of(plain: object) -> Numbers:
    values, declared, known = dict[Keys, EquationValue](), dict[Keys, ParameterSpec](), specs(plain)
    classes = [type(plain)]
    design: list[Hashable] = [type(plain)]
    for field in attrs.fields(type(plain)):  # type: ignore[arg-type]
        spec, value = known.get(field.name), getattr(plain, field.name, None)
        if isinstance(spec, ClosureSpec):
            inner: Numbers = value._numbers  # type: ignore[union-attr]
            values |= {(field.name, *keys): each for keys, each in inner.values.items()}
            declared |= {(field.name, *keys): each for keys, each in inner.specs.items()}
            design.append(inner.design)
            classes += inner.classes
        elif isinstance(spec, ParameterSpec) and value is not None and not spec.array:
            values[field.name,], declared[field.name,] = value, spec
            design.append(field.name)
        elif field.init and not field.metadata.get("holds_parts"):
            design.append(_identity(value))
    return Numbers(values, declared, tuple(design), classes)


@attrs.frozen
class _SameObject:
    value: object = attrs.field(eq=id)


def _identity(value: object) -> Hashable:
    if isinstance(value, np.ndarray):
        return value.tobytes()
    return value if isinstance(value, str | int | float | None) else _SameObject(value)

"""Leave a closure, or else a whole group of equations, in NumPy, for the tape to call."""

import functools
import math
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from pemfc_framework._numerics.tracing.calls import Call, Size, results_of
from pemfc_framework._numerics.tracing.graph import Graph, Node
from pemfc_framework._numerics.tracing.symbols import node_of
from pemfc_framework._units.dimensions import failure
from pemfc_framework.errors import PemfcError
from pemfc_framework.parts.closure import Closure
from pemfc_framework.parts.fields import read_range
from pemfc_framework.parts.part import with_numbers
from pemfc_framework.typing import EquationValue, RealArray, Value

from .equations import Equations, Group
from .points import input_scales

if TYPE_CHECKING:
    from .trace import Trace

_SMALLEST_SHARE = (
    1e-3  # a concentration gets a smaller step when it is small, down to this share of its scale
)
_COPIES_KEPT = 64  # a part may take long to build, as one with a spline does


def closure_node(
    graph: Graph, closure: Closure, inputs: Sequence[EquationValue], temperature: EquationValue
) -> Node:
    """The result of a closure whose fields are symbols."""
    numbers, count = closure._numbers, len(inputs)
    given = [*inputs, 0 if temperature is None else temperature, *numbers.values.values()]

    @functools.lru_cache(maxsize=_COPIES_KEPT)
    def copy_with(*fields: float) -> Closure:
        return with_numbers(closure, dict(zip(numbers.values, fields, strict=True)))

    def function(values: list[Value]) -> RealArray:
        arrays = [np.array(each, ndmin=2) for each in values[:count]]
        try:
            result = copy_with(*map(float, values[count + 1 :]))._law(
                arrays, None if temperature is None else values[count]
            )
        except PemfcError:
            raise
        except Exception as error:
            raise failure(type(closure).__name__, error) from error
        return _stacked([result], values)

    sizes: list[Size] = [*_input_sizes(closure), np.abs, *(spec.size for spec in numbers.specs.values())]
    key = numbers.design, temperature is None
    return results_of(Call(function, 1, sizes, False), key, [node_of(each, graph) for each in given])[0]


def group_nodes(trace: "Trace", group: Group, keys: list[Hashable]) -> dict[Hashable, Node]:
    design, scales, roots = trace.design, input_scales(trace.wiring, group.domain), _parts_read(trace, group)
    specs = {column: spec for column, (path, spec) in enumerate(design.specs.items()) if path[0] in roots}

    @functools.lru_cache(maxsize=_COPIES_KEPT)
    def equations_with(*numbers: float) -> Equations:
        values = trace.values.copy()
        values[list(specs)] = numbers
        return Equations(design.wiring, design.parts_with(values))

    def function(values: list[Value]) -> RealArray:
        results = group(
            equations_with(*map(float, values[len(scales) :])), dict(zip(scales, values, strict=False))
        )
        return _stacked([results.get(key, math.nan) for key in keys], values)

    sizes = [
        _size_near(scale, label.kind in ("value", "node")) if scale else None
        for label, scale in scales.items()
    ]
    call = Call(function, len(keys), [*sizes, *(spec.size for spec in specs.values())], True)
    operands = [*trace.leaves(group.domain).values(), *(trace.parameters[column] for column in specs)]
    return dict(zip(keys, results_of(call, group, operands), strict=True))


def _parts_read(trace: "Trace", group: Group) -> set[str]:
    wiring = trace.wiring
    if group.domain in wiring.layers:
        return {group.domain, *wiring.addons.get(group.domain, ()), "operation"}
    if group.method is Equations.element:
        return {str(group.arguments[0]), "operation"}
    return set(trace.equations.parts)


def _stacked(results: Sequence[EquationValue], operands: list[Value]) -> RealArray:
    shape = next((each.shape for each in operands if isinstance(each, np.ndarray)), (1, 1))
    stack = np.empty((len(results), *shape))
    for index, result in enumerate(results):
        stack[index] = result
    return stack


def _input_sizes(closure: Closure) -> list[Size]:
    ranges = [read_range(ends, closure._units[name], name) for name, ends in closure.inputs.items()]
    return [_size_near((high - low) / 4, low >= 0) for low, high in ranges]


def _size_near(scale: float, shrinks: bool) -> Size:
    smallest = _SMALLEST_SHARE * scale if shrinks else scale
    return lambda value: np.minimum(np.maximum(np.abs(value), smallest), scale)

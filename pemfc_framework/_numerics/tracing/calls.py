"""A function that cannot be traced stays in NumPy, and the tape calls it. Its slopes are differences.

Real central differences are right for any NumPy or SciPy call, where a complex step is silently wrong through
abs, interp, clip or a spline.
"""

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, cast

import numpy as np

from pemfc_framework._numerics.kernels.tables import Op
from pemfc_framework.typing import EquationValue, RealArray, Value

from .graph import RESULT, Node

# Truncation is near 1e-9 and smooth; rounding is near 1e-12, which leaves room to difference once more.
_FIRST_STEP, _SECOND_STEP = 1e-4, 4e-4

Size = Callable[[EquationValue], Value]  # of a change that matters, near a value


class Call(NamedTuple):
    """A pointwise function.

    Attributes:
        function: Takes a float for each operand that is one number, and else an array (copy, point).
            It gives (result, copy, point). A value that it holds steady is that of the first copy.
        sizes: For each operand; None for one that nothing moves.
    """

    function: Callable[[list[Value]], RealArray]
    results: int
    sizes: Sequence[Size | None]
    can_hold: bool
    step: float = _FIRST_STEP


def results_of(call: Call, key: Hashable, operands: Sequence[Node]) -> list[Node]:
    """Calls with the same key and operands are one."""
    graph, operands = operands[0].graph, tuple(operands)
    node = graph.intern((Op.CALL, key, operands), Op.CALL, operands, call)
    return [_result(node, index) for index in range(call.results)]


def call_slope(result: Node, operand: int, holding: bool) -> Node:
    """One call gives the slopes with all the operands that vary. Each parameter needs calls of its own."""
    (node,), call = result.operands, cast(Call, result.operands[0].data)
    if call.sizes[operand] is None:
        return node.graph.zero
    holding, moved = holding and call.can_hold, [operand]
    function = functools.partial(_by_parameter, call, operand)
    if node.operands[operand].domain:
        moved = [index for index, each in enumerate(node.operands) if each.domain and call.sizes[index]]
        function = functools.partial(_by_inputs, call, moved, holding)
    slopes = Call(function, call.results * len(moved), call.sizes, False, _SECOND_STEP)
    derived = node.graph.intern((node, holding, *moved), Op.CALL, node.operands, slopes)
    return _result(derived, cast(int, result.data) * len(moved) + moved.index(operand))


def _result(call: Node, index: int) -> Node:
    return call.graph.intern((RESULT, call, index), RESULT, (call,), index)


def _step(call: Call, operand: int, value: Value) -> Value:
    return (value + call.step * cast(Size, call.sizes[operand])(value)) - value  # exactly representable


def _by_parameter(call: Call, operand: int, values: list[Value]) -> RealArray:
    def moved(shift: Value) -> RealArray:
        return call.function([*values[:operand], float(values[operand] + shift), *values[operand + 1 :]])

    step = _step(call, operand, values[operand])
    return _central(moved(step), moved(-step), lambda: moved(0)) / step


def _by_inputs(call: Call, moved: list[int], holding: bool, values: list[Value]) -> RealArray:
    """All the moved copies go through the function at once."""
    count = len(moved)
    steps = np.array([_step(call, operand, values[operand]) for operand in moved])[:, 0]
    copies = [value if isinstance(value, float) else value.repeat(2 * count + 1, axis=0) for value in values]
    for place, operand in enumerate(moved):
        stack = cast(RealArray, copies[operand])
        stack[1 + place] += steps[place]
        stack[1 + count + place] -= steps[place]
    if not holding:  # side by side, so that each is its own first copy
        copies = [value if isinstance(value, float) else value.reshape(1, -1) for value in copies]
    results = call.function(copies).reshape(call.results, 2 * count + 1, -1)
    changes = _central(results[:, 1 : 1 + count], results[:, 1 + count :], lambda: results[:, :1])
    return (changes / steps).reshape(call.results * count, 1, -1)


def _central(upper: RealArray, lower: RealArray, centre: Callable[[], RealArray]) -> RealArray:
    change = (upper - lower) / 2
    if np.isfinite(change).all():
        return change
    middle = centre()  # at the edge of a law's domain, use the side that exists
    return np.where(np.isfinite(change), change, np.where(np.isfinite(upper), upper - middle, middle - lower))

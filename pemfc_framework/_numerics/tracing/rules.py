"""NumPy's and SciPy's functions of real numbers, in the few operations that a tape has."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from pemfc_framework._numerics.kernels.tables import Op
from pemfc_framework.typing import RealArray

from .graph import Node


def _direct(op: Op) -> Callable[..., Node]:
    return lambda first, *others: first.apply(op, *others)


greater, equal, maximum, where = map(_direct, (Op.GREATER, Op.EQUAL, Op.MAXIMUM, Op.WHERE))
exp, expm1, log, log1p, sqrt = map(_direct, (Op.EXP, Op.EXPM1, Op.LOG, Op.LOG1P, Op.SQRT))
sin, cos, arctan2, floor = map(_direct, (Op.SIN, Op.COS, Op.ARCTAN2, Op.FLOOR))


def truth(value: Node) -> Node:
    return where(value, 1, 0)


def minimum(first: Node, second: Node) -> Node:
    return -maximum(-first, -second)


def absolute(value: Node) -> Node:
    return maximum(value, -value)


def sign(value: Node) -> Node:
    return greater(value, 0) - greater(-value, 0)


def _ignoring_nan(pick: Callable[[Node, Node], Node]) -> Callable[[Node, Node], Node]:
    return lambda a, b: where(equal(a, a), where(equal(b, b), pick(a, b), a), b)


# By the name of the ufunc. A truth value is 1 or 0.
REAL: dict[str, Callable[..., Node]] = {
    **{
        op.name.lower(): _direct(op)
        for op in Op
        if op not in (Op.CHAIN, Op.SPREAD, Op.CALL, Op.SEARCH, Op.TAKE)
    },
    "float_power": lambda a, b: a**b,
    "positive": lambda a: a,
    "conjugate": lambda a: a,
    "negative": lambda a: -a,
    "reciprocal": lambda a: 1 / a,
    "square": lambda a: a * a,
    "cbrt": lambda a: sign(a) * absolute(a) ** (1 / 3),
    "hypot": lambda a, b: sqrt(a * a + b * b),
    "absolute": absolute,
    "fabs": absolute,
    "sign": sign,
    "minimum": minimum,
    "fmax": _ignoring_nan(maximum),
    "fmin": _ignoring_nan(minimum),
    "ceil": lambda a: -floor(-a),
    "heaviside": lambda a, at_zero: where(a, greater(a, 0), at_zero),
    "less": lambda a, b: greater(b, a),
    "greater_equal": lambda a, b: greater(a, b) + equal(a, b),
    "less_equal": lambda a, b: greater(b, a) + equal(a, b),
    "not_equal": lambda a, b: 1 - equal(a, b),
    "isnan": lambda a: 1 - equal(a, a),
    "isfinite": lambda a: greater(-absolute(a), -math.inf),
    **dict.fromkeys(("logical_and", "bitwise_and"), lambda a, b: where(a, truth(b), 0)),
    **dict.fromkeys(("logical_or", "bitwise_or"), lambda a, b: where(a, 1, truth(b))),
    **dict.fromkeys(("logical_not", "invert"), lambda a: equal(a, 0)),
    "exp2": lambda a: exp(a * math.log(2)),
    "log2": lambda a: log(a) / math.log(2),
    "log10": lambda a: log(a) / math.log(10),
    "logaddexp": lambda a, b: maximum(a, b) + log1p(exp(-absolute(a - b))),
    "sinh": lambda a: (expm1(a) - expm1(-a)) / 2,
    "cosh": lambda a: (exp(a) + exp(-a)) / 2,
    "arccosh": lambda a: log(a + sqrt(a * a - 1)),
    "arctanh": lambda a: (log1p(a) - log1p(-a)) / 2,
    "tan": lambda a: sin(a) / cos(a),
    "arctan": lambda a: arctan2(a, 1),
    "arcsin": lambda a: arctan2(a, sqrt(1 - a * a)),
    "arccos": lambda a: arctan2(sqrt(1 - a * a), a),
    **dict.fromkeys(("radians", "deg2rad"), lambda a: a * (math.pi / 180)),
    "expit": lambda a: 1 / (1 + exp(-a)),
    "logit": lambda a: log(a / (1 - a)),
}


def interpolated(value: Node, knots: RealArray, heights: RealArray) -> Node:
    """As `np.interp`. Before the first knot and after the last lies a level piece."""
    table = value.graph.table
    piece = value.apply(Op.SEARCH, table(knots))
    with np.errstate(all="ignore"):  # a repeated knot is a piece in which no value falls
        slopes = np.r_[0, np.diff(heights) / np.diff(knots), 0]
    start, height, slope = (
        piece.apply(Op.TAKE, table(each))
        for each in (np.r_[knots[0], knots], np.r_[heights[0], heights], slopes)
    )
    return height + slope * (value - start)


def interpolated_among(value: Node, knots: Sequence[Node], heights: Sequence[Node]) -> Node:
    """As `np.interp`, where the table itself depends on parameters."""

    def beyond(result: Node, index: int) -> Node:
        slope = (heights[index + 1] - heights[index]) / (knots[index + 1] - knots[index])
        return where(greater(value, knots[index]), heights[index] + slope * (value - knots[index]), result)

    return where(
        greater(value, knots[-1]), heights[-1], functools.reduce(beyond, range(len(knots) - 1), heights[0])
    )

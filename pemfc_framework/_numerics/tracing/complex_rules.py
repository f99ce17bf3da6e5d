"""NumPy's functions of complex numbers, on a real and an imaginary expression."""

import functools
from collections.abc import Callable
from typing import NamedTuple

from pemfc_framework._numerics.kernels.tables import Op

from . import rules
from .graph import Node


class Pair(NamedTuple):
    real: Node
    imag: Node


def _real(value: Node) -> Pair:
    return Pair(value, value.graph.zero)


def _add(a: Pair, b: Pair) -> Pair:
    return Pair(a.real + b.real, a.imag + b.imag)


def _scaled(a: Pair, factor: Node | float) -> Pair:
    return Pair(a.real * factor, a.imag * factor)


def _multiply(a: Pair, b: Pair) -> Pair:
    return Pair(a.real * b.real - a.imag * b.imag, a.real * b.imag + a.imag * b.real)


def _modulus_squared(a: Pair) -> Node:
    return a.real * a.real + a.imag * a.imag


def _reciprocal(a: Pair) -> Pair:
    if a.imag is a.imag.graph.zero:
        return _real(1 / a.real)
    return _scaled(Pair(a.real, -a.imag), 1 / _modulus_squared(a))


def _exp(a: Pair) -> Pair:
    return _scaled(Pair(rules.cos(a.imag), rules.sin(a.imag)), rules.exp(a.real))


def _log(a: Pair) -> Pair:
    return Pair(rules.log(_modulus_squared(a)) / 2, rules.arctan2(a.imag, a.real))


def _power(a: Pair, exponent: Pair) -> Pair:
    if exponent.imag is a.real.graph.zero and not exponent.real.leaves and exponent.real.data in (1, 2, 3, 4):
        return functools.reduce(_multiply, [a] * int(exponent.real.data))
    return _exp(_multiply(exponent, _log(a)))


def _sinh(a: Pair) -> Pair:
    return Pair(
        rules.REAL["sinh"](a.real) * rules.cos(a.imag), rules.REAL["cosh"](a.real) * rules.sin(a.imag)
    )


def _cosh(a: Pair) -> Pair:
    return Pair(
        rules.REAL["cosh"](a.real) * rules.cos(a.imag), rules.REAL["sinh"](a.real) * rules.sin(a.imag)
    )


def _tanh(a: Pair) -> Pair:
    """By the addition theorem, which cannot overflow at a high frequency."""
    tanh, sin, cos = a.real.apply(Op.TANH), rules.sin(a.imag), rules.cos(a.imag)
    return _multiply(Pair(tanh * cos, sin), _reciprocal(Pair(cos, tanh * sin)))


COMPLEX: dict[str, Callable[..., Pair | Node]] = {
    "add": _add,
    "subtract": lambda a, b: _add(a, _scaled(b, -1)),
    "multiply": _multiply,
    "divide": lambda a, b: _multiply(a, _reciprocal(b)),
    "positive": lambda a: a,
    "negative": lambda a: _scaled(a, -1),
    "conjugate": lambda a: Pair(a.real, -a.imag),
    "reciprocal": _reciprocal,
    "square": lambda a: _multiply(a, a),
    "absolute": lambda a: rules.sqrt(_modulus_squared(a)),
    "power": _power,
    "sqrt": lambda a: _exp(_scaled(_log(a), 0.5)),
    "exp": _exp,
    "log": _log,
    "sinh": _sinh,
    "cosh": _cosh,
    "tanh": _tanh,
    "where": lambda condition, a, b: Pair(
        *(rules.where(condition.real, *each) for each in zip(a, b, strict=True))
    ),
}

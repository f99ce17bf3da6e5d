"""A tape computes what NumPy and SciPy do, and its derivatives are those of differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from pemfc_framework._numerics.tracing.complex_rules import COMPLEX
from pemfc_framework._numerics.tracing.derivatives import derivatives
from pemfc_framework._numerics.tracing.graph import Graph, UntraceableError
from pemfc_framework._numerics.tracing.rules import REAL
from pemfc_framework._numerics.tracing.symbols import Symbol, node_of
from pemfc_framework._numerics.tracing.tape import Routine, Tape

POINTS, PARAMETER = np.array([-1.7, -0.6, 0.23, 0.81, 1.4, 3.3]), 0.37
LOGICAL = {"bitwise_and", "bitwise_or", "invert"}


def on_tape(function, points=POINTS):
    """Its values, and their slopes with the input and with the parameter."""
    graph = Graph(bool)
    leaves = [graph.leaf("x", "points"), graph.leaf("p", None)]
    node = node_of(function(*map(Symbol, leaves)), graph)
    (slopes,), tape = derivatives([node], leaves), Tape(leaves[1:])
    slots = [
        tape.slot(each, "points") for each in (node, slopes.get(0, graph.zero), slopes.get(1, graph.zero))
    ]
    routine = Routine(tape, {"points": len(points)})
    return routine.evaluate(np.array([PARAMETER]), leaves={"x": points})[routine.spans(slots)]


def assert_as_numpy(function):
    def plain(dx, dp):
        return np.asarray(function(POINTS + dx, PARAMETER + dp), float) + 0 * POINTS

    with np.errstate(all="ignore"):
        expected = [
            plain(0, 0),
            (plain(1e-6, 0) - plain(-1e-6, 0)) / 2e-6,
            (plain(0, 1e-6) - plain(0, -1e-6)) / 2e-6,
        ]
    values, *slopes = on_tape(function)
    np.testing.assert_allclose(values, expected[0], rtol=1e-12, atol=1e-15)
    for found, difference in zip(slopes, expected[1:], strict=True):
        exists = np.isfinite(difference)
        np.testing.assert_allclose(found[exists], difference[exists], rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize("name", sorted(REAL.keys() - {"where"}))
def test_each_real_function(name):
    ufunc = getattr(np, name, None) or getattr(special, name)
    if name in LOGICAL:
        assert_as_numpy(lambda x, p: ufunc(*[x > p, x < 1][: ufunc.nin]))
    else:
        assert_as_numpy(lambda x, p: ufunc(*([x, p] if ufunc.nin == 2 else [x + p])))


@pytest.mark.parametrize("part", [np.real, np.imag])
@pytest.mark.parametrize("name", sorted(COMPLEX.keys() - {"where"}))
def test_each_complex_function(name, part):
    ufunc = getattr(np, name)
    assert_as_numpy(lambda x, p: part(ufunc(*[p + 1j * x, p - 0.5j][: ufunc.nin])))


@pytest.mark.parametrize(
    "function",
    [
        lambda x, p: np.where(x > p, np.sqrt(x), p * x),
        lambda x, p: np.clip(x, -p, None) + (x * p).clip(0, 1),
        lambda x, p: np.interp(x * p, [-0.5, 0, 0.4, 1], [3, 1, 2, 5]),
        lambda x, p: np.interp(x, p * np.array([-2, 1, 3]), [p, 1, 2]),
        lambda x, p: np.select([x < 0, x < 1], [p, x], x**2),
        lambda x, p: np.polyval([p, 2, -1], x) + np.polynomial.Polynomial([1, 2, 3])(x),
        lambda x, p: np.full_like(x, 2) * np.ones_like(x) + np.zeros_like(x) + np.mean(p),
        lambda x, p: np.maximum(x, 0) ** 0.5 + np.sqrt(np.maximum(x, 0)) * p,
        lambda x, p: 1 / (1 + np.exp(900 * x * p)),
        lambda x, p: np.real(np.tanh(np.sqrt(1e8j * abs(x) * p)) * (1j * x) ** (p - 1)),
    ],
)
def test_other_functions_and_their_edges(function):
    assert_as_numpy(function)


def test_a_slope_exactly_on_a_kink_is_the_mean_of_its_sides():
    assert list(on_tape(lambda x, p: np.maximum(3 * x, x), np.array([-1.0, 0, 1]))[1]) == [1, 2, 3]


EXPRESSIONS = st.recursive(
    st.sampled_from([lambda x, p: x, lambda x, p: p + 0 * x, lambda x, p: 0 * x, lambda x, p: x * 0 + 1]),
    lambda inner: st.builds(
        lambda outer, a, b: lambda x, p: outer(a(x, p), b(x, p)),
        st.sampled_from([np.add, np.subtract, np.multiply, lambda a, b: np.tanh(a) / (2 + np.sin(b))]),
        inner,
        inner,
    ),
    max_leaves=8,
)


@given(EXPRESSIONS)
def test_simplifying_changes_no_value(function):
    assert_as_numpy(function)


@pytest.mark.parametrize(
    "function",
    [
        lambda x, p: float(p) * x,
        lambda x, p: x if x > 0 else p,
        lambda x, p: x * np.ones(6),
        lambda x, p: np.max(x),
        lambda x, p: special.gamma(x),
        lambda x, p: np.add(x, p, out=x),
    ],
)
def test_what_a_tape_cannot_hold_is_refused(function):
    with pytest.raises(UntraceableError):
        on_tape(function)

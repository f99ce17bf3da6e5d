"""The linear algebra of a step."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from pemfc_framework.fitting.problem.arrow import Arrow, shape_of
from pemfc_framework.fitting.search.descent import Stepper


@pytest.mark.parametrize("seed", range(10))
def test_a_minimum_on_the_bounds_is_that_of_scipy(seed):
    random = np.random.default_rng(seed)
    matrix, data = random.normal(size=(12, 6)) + 3 * random.normal(size=(12, 1)), 5 * random.normal(size=12)
    bounds, x = np.array([[-0.5] * 6, [0.5] * 6]), np.zeros(6)
    normal = Arrow(shape_of([np.arange(6)]), [matrix.T @ matrix])
    for _ in range(15):
        x = x + Stepper(normal, matrix.T @ (matrix @ x - data), bounds - x, 1).limited(1e-4)[0]
        assert (np.abs(x) <= 0.5 + 1e-12).all()
    assert x == pytest.approx(lsq_linear(matrix, data, bounds, method="bvls").x, abs=1e-4)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.lists(st.sets(st.integers(0, 11), min_size=1), min_size=1, max_size=4), st.integers(0, 99))
def test_a_block_arrow_matrix_acts_as_the_dense_one(sets, seed):
    random, used = np.random.default_rng(seed), sorted(set().union(*sets))
    shape = shape_of([np.searchsorted(used, sorted(each)) for each in sets])
    slopes = [random.normal(size=(len(block.columns), 3)) for block in shape.blocks]
    arrow, ridge = Arrow(shape, [each @ each.T for each in slopes]), random.uniform(0.1, 1, len(used))
    dense, right = np.diag(ridge), random.normal(size=(len(used), 2))
    for block, matrix in zip(shape.blocks, arrow.matrices, strict=True):
        dense[np.ix_(block.columns, block.columns)] += matrix
    covariances, log_determinant = arrow.inverse(ridge)
    assert arrow.solve(ridge, right) == pytest.approx(np.linalg.solve(dense, right))
    assert log_determinant == pytest.approx(np.linalg.slogdet(dense)[1])
    for block, covariance in zip(shape.blocks, covariances, strict=True):
        assert covariance == pytest.approx(np.linalg.inv(dense)[np.ix_(block.columns, block.columns)])

"""The linear fit, against generalized least squares written out with NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mvrfast.model._design import Design
from mvrfast.model._linear import ErrorModel, LinearFit

N = 12
BLOCKS = np.array([0, 0, 0, 1, 1, 2, 3, 3, 4, 4, 5, 5], np.int32)
CONTRAST = np.array([[1.0, -1, 0, 0], [1, 0, -1, 0]])


def problem(seed, share, n_features=25):
    random = np.random.default_rng(seed)
    matrix = np.column_stack([np.repeat(np.eye(3), 4, axis=0), random.normal(50, 1, N)])
    values = random.normal(9, 1, (N, n_features))
    values[random.random(values.shape) < share] = np.nan
    weights = random.uniform(0.1, 2, N), random.uniform(0.1, 2, values.shape)
    return values, Design(matrix, list(range(4))), weights


def squares_and_rank(matrix, y):
    fitted, _, rank, _ = np.linalg.lstsq(matrix, y, rcond=1e-10)
    return ((y - matrix @ fitted) ** 2).sum(), rank


@pytest.mark.parametrize("blocked", [False, True])
@given(st.integers(0, 10**6), st.floats(0, 0.6))
def test_every_number_is_that_of_generalized_least_squares(blocked, seed, share):
    values, design, weights = problem(seed, share)
    fit = LinearFit(values, design, ErrorModel(*weights, BLOCKS if blocked else None, 1.5), 1)
    estimate, (_, leverages) = fit.estimate(CONTRAST), fit.with_leverages()
    for j in np.flatnonzero(~np.isnan(values).all(axis=0)):
        seen = ~np.isnan(values[:, j])
        covariance = np.diag(1 / (weights[0] * weights[1][:, j]))
        covariance += blocked * 1.5 * (BLOCKS[:, None] == BLOCKS)
        root = np.linalg.cholesky(covariance[np.ix_(seen, seen)])
        X, y = np.linalg.solve(root, design.matrix[seen]), np.linalg.solve(root, values[seen, j])
        squares, rank = squares_and_rank(X, y)
        smaller, smaller_rank = squares_and_rank(np.column_stack([X[:, :3].sum(1), X[:, 3]]), y)
        assert (fit.residuals.df[j], estimate.df[j]) == (seen.sum() - rank, rank - smaller_rank)
        assert_allclose(fit.residuals.squares[j], squares, rtol=1e-6, atol=1e-12)
        assert_allclose(estimate.squares[j], smaller - squares, rtol=1e-5, atol=1e-9)
        assert_allclose(np.nansum(leverages[:, j]), rank)
        assert_allclose(np.nansum(fit.by_sample()[:, j] ** 2), squares, rtol=1e-6, atol=1e-12)
        inverse = np.linalg.pinv(X, rcond=1e-10)
        for row, c in enumerate(CONTRAST):
            known = np.allclose(c @ inverse @ X, c)
            expected = (c @ inverse @ y, ((c @ inverse) ** 2).sum()) if known else (np.nan, np.nan)
            assert_allclose((estimate.effect[row, j], estimate.unscaled[row, j]), expected, 1e-5)


def test_a_scale_of_zero_leaves_what_varies_within_blocks():
    values, design, weights = problem(1, 0.15)
    errors = ErrorModel(weights[0], None, BLOCKS, 1.5, between_scale=0)
    found = LinearFit(values, design, errors, 1).residuals
    for j, y in enumerate(values.T):
        seen, root = ~np.isnan(y), np.sqrt(weights[0])
        matrix = np.column_stack([design.matrix, np.eye(6)[BLOCKS]]) * root[:, None]
        squares, rank = squares_and_rank(matrix[seen], (y * root)[seen])
        assert found.df[j] == seen.sum() - rank
        assert_allclose(found.squares[j], squares, atol=1e-12)


def test_threads_change_no_bit():
    values, design, weights = problem(2, 0.1, n_features=9000)
    fits = [LinearFit(values, design, ErrorModel(*weights, BLOCKS, 1.0), n) for n in (1, 4)]
    one, four = (np.vstack([fit.estimate(CONTRAST).effect, fit.by_sample()]) for fit in fits)
    assert_array_equal(one, four)

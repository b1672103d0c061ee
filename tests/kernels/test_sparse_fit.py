"""The fit of large designs, against generalized least squares written out with NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg

import mvrfast as mf
from mvrfast import _core
from mvrfast.model._design import Design
from mvrfast.model._linear import ErrorModel, LinearFit
from mvrfast.model._sparse_design import null_space

N, LEVELS = 72, 24
TREATMENTS, PLATES = np.eye(LEVELS)[np.arange(N) // 3], np.eye(5)[np.arange(N) % 5]
DATES = 2e6 + np.random.default_rng(0).normal(0, 30, (N, 1))
DESIGNS = {
    "means": TREATMENTS,
    "crossed": np.hstack([np.ones((N, 1)), TREATMENTS[:, 1:], PLATES[:, 1:]]),
    "covariate": np.hstack([TREATMENTS, DATES]),
    "slopes": np.hstack([TREATMENTS, TREATMENTS[:, :9] * (np.arange(N) % 3)[:, None]]),
    "dense": TREATMENTS @ linalg.helmert(LEVELS, full=True).T,
}
BLOCKS = {"none": None, "nested": np.arange(N) // 3 * 2 + (np.arange(N) % 3 > 0)}
BLOCKS["crossed"] = np.arange(N) % 7


def fitted(kind, blocks, seed=0, share=0.3, n_features=11, workers=1, scale=1.0):
    random, matrix = np.random.default_rng(seed), DESIGNS[kind]
    values = random.normal(9, 1, (N, n_features))
    values[random.random(values.shape) < share] = np.nan
    weights = random.uniform(0.1, 2, N), random.uniform(0.1, 2, values.shape)
    codes = None if BLOCKS[blocks] is None else BLOCKS[blocks].astype(np.int32)
    design = Design(matrix, list(range(matrix.shape[1])))
    return LinearFit(values, design, ErrorModel(*weights, codes, 1.5, scale), workers)


def whitened(fit, matrix, j):
    """By the symmetric root of the correlations, which keeps each residual with its sample."""
    errors, seen = fit.errors, ~np.isnan(fit.values[:, j])
    roots = np.sqrt(errors.sample_weights * errors.value_weights[:, j])
    shared = 0 if errors.blocks is None else 1.5 * (errors.blocks[:, None] == errors.blocks)
    sizes, axes = np.linalg.eigh((np.eye(N) + shared * np.outer(roots, roots))[np.ix_(seen, seen)])
    whiten = (axes / np.sqrt(sizes)) @ axes.T * roots[seen]
    return whiten @ matrix[seen], whiten @ fit.values[seen, j], np.log(sizes).sum()


@pytest.mark.parametrize("blocks", BLOCKS)
@pytest.mark.parametrize("kind", DESIGNS)
@pytest.mark.parametrize("share", [0, 0.45])
def test_every_number_is_that_of_generalized_least_squares(kind, blocks, share):
    fit = fitted(kind, blocks, share=share)
    assert fit.large
    basis, triangle = np.linalg.qr(DESIGNS[kind])
    rows = DESIGNS[kind][[3, 6, 15, 30]] - DESIGNS[kind][0]
    together, *alone = fit.estimates([rows, *rows[:, None]])
    residuals, leverages = fit.with_leverages()
    rows = np.linalg.solve(triangle.T, rows.T).T
    for j, seen in enumerate(~np.isnan(fit.values.T)):
        X, y, _ = whitened(fit, basis, j)
        inverse, smaller = np.linalg.pinv(X, 1e-9), X @ linalg.null_space(rows)
        left = y - X @ inverse @ y
        left_without = y - smaller @ np.linalg.pinv(smaller, 1e-9) @ y
        rank, lower = (np.linalg.matrix_rank(x, 1e-9) for x in (X, smaller))
        assert (fit.residuals.df[j], together.df[j]) == (seen.sum() - rank, rank - lower)
        assert_allclose(fit.residuals.squares[j], left @ left, 1e-8)
        assert_allclose(together.squares[j], left_without @ left_without - left @ left, 1e-6, 1e-9)
        assert_allclose(residuals[seen, j], left, atol=1e-8)
        assert_allclose(leverages[seen, j], np.diag(X @ inverse), atol=1e-8)
        assert np.isnan([residuals[~seen, j], leverages[~seen, j]]).all()
        for c, found in zip(rows, alone, strict=True):
            known = np.allclose(c @ inverse @ X, c, atol=1e-7)
            expected = (c @ inverse @ y, ((c @ inverse) ** 2).sum()) if known else (np.nan, np.nan)
            assert_allclose((found.effect[0, j], found.unscaled[0, j]), expected, 1e-6, 1e-9)
    assert np.isnan(together.effect).any() == bool(share)


def test_the_residual_likelihood_of_blocks():
    fit = fitted("crossed", "crossed", share=0.1)
    expected = []
    for j in range(11):
        X, _, log_determinant = whitened(fit, DESIGNS["crossed"], j)
        expected.append(log_determinant + np.linalg.slogdet(X.T @ X)[1])
    assert np.ptp(fit.likelihood_terms()[1] - expected) < 1e-9 < np.ptp(expected)


@pytest.mark.parametrize("blocks", ["nested", "crossed"])
def test_a_scale_of_zero_leaves_what_varies_within_blocks(blocks):
    fit = fitted("crossed", blocks, share=0.1, scale=0.0)
    matrix = np.hstack([DESIGNS["crossed"], np.eye(N)[BLOCKS[blocks]]])
    for j, y in enumerate(fit.values.T):
        roots = np.sqrt(fit.errors.sample_weights * fit.errors.value_weights[:, j])[~np.isnan(y)]
        X, y = matrix[~np.isnan(y)] * roots[:, None], y[~np.isnan(y)] * roots
        best, _, rank, _ = np.linalg.lstsq(X, y, rcond=1e-10)
        assert fit.residuals.df[j] == len(y) - rank
        assert_allclose(fit.residuals.squares[j], ((y - X @ best) ** 2).sum(), atol=1e-10)


@pytest.mark.parametrize("kind", DESIGNS)
def test_a_feature_that_the_design_fits_exactly_shows_no_noise(kind):
    matrix = DESIGNS[kind]
    values = np.linalg.qr(matrix)[0] @ np.random.default_rng(0).normal(size=(matrix.shape[1], 9))
    values = values if kind != "covariate" else TREATMENTS @ values[:LEVELS]
    fit = LinearFit(values + 1e4, Design(matrix, list(range(matrix.shape[1]))), ErrorModel(), 1)
    assert_array_equal([fit.residuals.df, fit.residuals.flat_df], [[0] * 9, [fit.full_df] * 9])


def test_threads_and_instruction_sets_change_no_bit(use_isa):
    found = []
    for workers, name in enumerate(_core.supported_instruction_sets() * 2, start=1):
        use_isa(name)
        fit = fitted("crossed", "nested", n_features=803, workers=workers)
        estimate = fit.estimate(np.eye(1, 28, 2))
        found.append(np.vstack([estimate.effect, estimate.unscaled, *fit.with_leverages()]))
    for other in found[1:]:
        assert_array_equal(found[0], other)


@given(st.integers(0, 10**6), st.integers(1, 9), st.floats(0.1, 1), st.booleans())
def test_the_null_space_is_scipys(seed, n_rows, density, sparse):
    random = np.random.default_rng(seed)
    rows = random.integers(-3, 4, (n_rows, 7)) * (random.random((n_rows, 7)) < density) + 0.0
    found, expected = null_space(rows, sparse), linalg.null_space(rows)
    found = found.toarray() if sparse else found
    assert found.shape == expected.shape
    assert_allclose(found @ np.linalg.pinv(found), expected @ expected.T, atol=1e-9)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (TREATMENTS[:, [1]] + TREATMENTS[:, [2]], "column 24 is a combination of 1, 2"),
        (np.zeros((N, 1)), "column 24 is all zeros"),
        (np.random.default_rng(0).normal(size=(N, 48)), "no residual degrees of freedom"),
    ],
)
def test_a_design_that_cannot_be_fitted_is_refused_by_name(extra, message):
    values = np.random.default_rng(0).normal(size=(N, 60))
    with pytest.raises(mf.InputError, match=message):
        mf.fit_model(values, np.hstack([TREATMENTS, extra]))

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import logsumexp

import mvrfast as mf
from mvrfast.kernels import MaxentMesh

GRID = np.linspace(-7, 7, 141)


def naive_pass(x, y, weights, stops, multipliers):
    a, b = np.meshgrid(x, y, indexing="ij")
    kept = np.arange(len(y)) < stops[:, None]
    a, b = a[kept], b[kept]
    terms = np.array([a, b, a * a, a * b, b * b, a**3, a * a * b, a * b * b, b**3])[
        : len(multipliers)
    ]
    logs = multipliers @ terms + np.log(weights[kept])
    mass = np.exp(logs - logsumexp(logs))
    centered = terms - (terms @ mass)[:, None]
    return logsumexp(logs), terms @ mass, (centered * mass) @ centered.T


@given(
    st.integers(1, 70),
    st.integers(1, 70),
    st.sampled_from([5, 9]),
    st.sampled_from([0, 0.1, 3, 1e4]),
    st.sampled_from([1e-8, 1, 1e25]),
)
def test_one_pass_matches_numpy(isa, n_rows, n_columns, n_terms, scale, unit):
    random = np.random.default_rng([n_rows, n_columns])
    x, y = (np.sort(random.uniform(-4, 4, n)) for n in (n_rows, n_columns))
    x_weights, y_weights = (random.lognormal(0, 3, n) for n in (n_rows, n_columns))
    stops = random.integers(0, n_columns + 1, n_rows)
    stops[0] = n_columns
    multipliers = scale * random.standard_normal(n_terms) * (random.random(n_terms) < 0.8)
    mesh = MaxentMesh(x * unit, y * unit, x_weights=x_weights, y_weights=y_weights, stops=stops)
    units = float(unit) ** np.repeat([1, 2, 3], [2, 3, 4])[:n_terms]
    log_partition, means, covariance = mesh.evaluate(multipliers / units)
    found = log_partition, means / units, covariance / np.outer(units, units)
    expected = naive_pass(x, y, np.outer(x_weights, y_weights), stops, multipliers)
    for part, other in zip(found, expected, strict=True):
        assert_allclose(part, other, rtol=1e-8, atol=1e-7)


def test_workers_change_no_bit():
    mesh, multipliers = MaxentMesh(np.linspace(-1, 1, 900), GRID), np.linspace(-1, 0.1, 9)
    for one, five in zip(*(mesh.evaluate(multipliers, workers=n) for n in (1, 5)), strict=True):
        assert_array_equal(one, five)


def test_two_moments_give_the_normal_law():
    covariance = np.array([[1, -0.8], [-0.8, 1]])
    fit, precision = MaxentMesh(GRID, GRID).fit([0, 0, 1, -0.8, 1]), np.linalg.inv(covariance)
    assert fit.converged
    expected = [0, 0, -precision[0, 0] / 2, -precision[0, 1], -precision[1, 1] / 2]
    assert_allclose(fit.multipliers, expected, atol=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_a_cubic_law_is_recovered_from_its_moments(isa, seed):
    x, y, stops = np.linspace(-1, 6, 150), GRID, np.linspace(141, 60, 150).astype(int)
    multipliers = np.array([0, 0, -0.7, -0.4, -0.5, 0, 0, 0, 0])
    multipliers += np.random.default_rng(seed).normal(0, 0.02, 9)
    moments = naive_pass(x, y, np.ones((150, 141)), stops, multipliers)[1]
    fit = MaxentMesh(x, y, stops=stops).fit(moments, tolerance=1e-10)
    assert fit.converged
    assert_allclose(fit.multipliers, multipliers, atol=1e-6)


@pytest.mark.parametrize(
    "moments",
    [[0, 0, 1, 0, 1, 7.5, 0, 0, 0], [0, 0, 1, 1.1, 1], [9, 0, 82, 0, 1], [0, 0, -1, 0, 1]],
)
def test_impossible_moments_are_proven_so(moments):
    fit = MaxentMesh(GRID, GRID).fit(moments)
    assert (fit.status, fit.converged) == ("infeasible", False)


def test_running_out_of_iterations_is_not_convergence():
    fit = MaxentMesh(GRID[::4], GRID[::4]).fit([0, 0, 1, 0, 1, 2, 0, 0, 0], max_iterations=2)
    assert (fit.status, fit.n_iterations, fit.error > 1e-3) == ("too many iterations", 2, True)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MaxentMesh([], GRID), "list of nodes"),
        (lambda: MaxentMesh([0, np.nan], GRID), "list of nodes"),
        (lambda: MaxentMesh(GRID, [1, 1]), "must increase"),
        (lambda: MaxentMesh([0, 1], GRID, x_weights=[1, 0]), "x_weights"),
        (lambda: MaxentMesh([0, 1], GRID, stops=[1, 142]), "stops"),
        (lambda: MaxentMesh([0, 1], GRID, stops=[0, 0]), "stops"),
        (lambda: MaxentMesh(GRID, GRID).evaluate([1, 2]), "5 numbers"),
        (lambda: MaxentMesh(GRID, GRID).fit([np.inf] * 5), "5 numbers"),
        (lambda: MaxentMesh(GRID, GRID).fit([0] * 5, start=[0] * 9), "start must have 5"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(mf.InputError, match=message):
        call()

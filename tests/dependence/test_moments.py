import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mvrfast as mf
from mvrfast.dependence import _moments, _quadrature


def products(f, c):
    return np.array([f * f, f * c, c * c, f**3, f * f * c, f * c * c, c**3])


@pytest.mark.parametrize(
    ("n_features", "alpha", "mean", "second", "third"),
    [
        (
            3226,
            17.77,
            [20.0324, 2202.36],
            [296.448, -2757.90, 33117.9],
            [10970, -68704, 393518, -1.34877e6],
        ),
        (
            7680,
            3.51,
            [47.6902, 5243.06],
            [7076.38, -53288.3, 755160],
            [2.9008e6, -1.28522e7, 6.1030e7, -2.8197e8],
        ),
    ],
)
def test_moments_match_an_independent_quadrature(n_features, alpha, mean, second, third):
    found = mf.count_moments(n_features, alpha, tail="left")
    assert_allclose([*found.mean, *found.second, *found.third], mean + second + third, rtol=1e-4)


@pytest.mark.parametrize(("tail", "alpha"), [("left", 1), ("right", 3), ("both", 0.5)])
def test_moments_match_a_simulation_of_the_inverse_wishart_model(tail, alpha):
    n_features, n_matrices, random = 30, 8000, np.random.default_rng(0)
    precision = stats.wishart(n_features + 2 * alpha + 1, np.eye(n_features)).rvs(
        n_matrices, random
    )
    roots = np.linalg.inv(np.linalg.cholesky(precision))
    z = random.standard_normal((n_matrices, 20, n_features)) @ roots
    z /= np.linalg.norm(roots, axis=1)[:, None]
    depth = {"left": -z, "right": z, "both": np.abs(z)}[tail]
    counts = np.array([(depth >= 1.3).sum(axis=2), (np.abs(z) <= 0.7).sum(axis=2)])

    found = mf.count_moments(n_features, alpha, threshold=1.3, tail=tail, center=0.7)
    draws = np.vstack([counts, products(*(counts - found.mean[:, None, None]))]).mean(axis=2)
    errors = draws.mean(axis=1) - [*found.mean, *found.second, *found.third]
    assert (np.abs(errors) < 4 * stats.sem(draws, axis=1)).all()
    assert (stats.sem(draws, axis=1)[2:6] < 0.03 * np.abs(draws.mean(axis=1)[2:6])).all()


@pytest.mark.parametrize("alpha", [1e12, 1e29, 1e300, np.inf])
def test_without_dependence_the_counts_are_multinomial(alpha):
    found = mf.count_moments(40, alpha, threshold=1.5)
    p = [2 * stats.norm.sf(1.5), 1 - 2 * stats.norm.sf(1)]
    f, c = np.array([(f, c) for f in range(41) for c in range(41 - f)]).T
    mass = stats.multinomial.pmf(np.array([f, c, 40 - f - c]).T, 40, [*p, 1 - sum(p)])
    expected = products(f - 40 * p[0], c - 40 * p[1]) @ mass
    assert_allclose([*found.second, *found.third], expected, rtol=1e-8)


@pytest.mark.parametrize("alpha", [0, 1, 2.1, 8.1, 41, 1e4])
@pytest.mark.parametrize("threshold", [1.5, 4])
def test_more_nodes_change_nothing(monkeypatch, alpha, threshold):
    found = mf.count_moments(10**6, alpha, threshold=threshold)
    path = _moments._path
    monkeypatch.setattr(_moments, "_path", lambda n: path(n + 6))
    monkeypatch.setattr(_moments, "triple_rule", lambda a, n: _quadrature.triple_rule(a, n + 5))
    assert_allclose(
        found.third, mf.count_moments(10**6, alpha, threshold=threshold).third, rtol=1e-3
    )

"""The kernel for counts, against its bound maximized by SciPy and against the exact likelihood."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special

from mvrfast import _core
from mvrfast.model._sparse_design import sparse_rows

DESIGN = np.column_stack([np.ones(8), np.arange(8) >= 4, np.tile([0, 1, 3, -1], 2)]).astype(float)
EXPOSURES = np.array([[0.1, 1, 3, 0.5, 2, 0.02, 1, 8]]).T
WEIGHTS = np.array([1, 1, 0.5, 1, 1, 1, 0.2, 1])


def fit(counts, variance, design=DESIGN, exposures=EXPOSURES, weights=WEIGHTS, workers=1):
    order, variances = np.arange(8, dtype=np.int32), np.full(counts.shape[1], variance)
    arguments = order, weights, variances, True, False, 1e-9, workers
    return _core.fit_counts(
        counts / exposures, exposures, sparse_rows(design), design.shape[1], *arguments
    )[:3]


def coefficients(working, weights):
    roots = np.sqrt(weights * WEIGHTS)
    return np.linalg.lstsq(DESIGN * roots[:, None], working * roots)[0]


def draw(level, variance, n=4):
    random = np.random.default_rng(0)
    means = (
        level * EXPOSURES * np.exp(DESIGN[:, 1:2] + np.sqrt(variance) * random.normal(size=(8, n)))
    )
    return random.poisson(means) + 0.05


def bound(y, variance, design):
    """Twice the negative bound at its best, over the coefficients and each sample's normal."""
    p = design.shape[1]

    def loss(x):
        center, spread = x[p : p + 8], np.exp(x[p + 8 :])
        poisson = y * center - EXPOSURES[:, 0] * np.exp(center + spread / 2)
        prior = ((center - design @ x[:p]) ** 2 + spread) / variance - np.log(spread)
        return WEIGHTS @ (prior - 2 * poisson)

    logs = np.log((y + 0.5) / EXPOSURES[:, 0])
    start = np.r_[np.linalg.lstsq(design, logs)[0], logs, -np.log(y + 1 / variance)]
    found = optimize.minimize(loss, start, method="BFGS", jac="3-point", tol=1e-9)
    return found.fun, found.x[:p]


@pytest.mark.parametrize(("level", "variance"), [(0.5, 0.3), (5, 0.05), (40, 1.5)])
def test_the_fit_maximizes_the_bound(level, variance):
    counts, smaller = draw(level, variance), DESIGN[:, [0, 2]]
    deviance, working, weights = fit(counts, variance)
    gains = fit(counts, variance, smaller)[0] - deviance
    for g, y in enumerate(counts.T):
        least, best = bound(y, variance, DESIGN)
        assert_allclose(coefficients(working[:, g], weights[:, g]), best, atol=2e-4)
        assert_allclose(gains[g], bound(y, variance, smaller)[0] - least, atol=1e-4)


def test_the_bound_is_near_the_exact_likelihood():
    counts, (nodes, masses) = draw(3, 0.3), np.polynomial.hermite_e.hermegauss(150)
    _, working, weights = fit(counts, 0.3)
    for g, y in enumerate(counts.T):

        def loss(beta, y=y):
            logs = (DESIGN @ beta)[:, None] + np.sqrt(0.3) * nodes
            return -WEIGHTS @ special.logsumexp(
                y[:, None] * logs - EXPOSURES * np.exp(logs), 1, masses
            )

        ours = coefficients(working[:, g], weights[:, g])
        assert_allclose(ours, optimize.minimize(loss, ours).x, atol=0.02)


@pytest.mark.parametrize("level", [1e6, 1e15, 1e60])
def test_large_counts_give_the_linear_model_of_their_logarithms(level):
    logs = np.log(level) + np.random.default_rng(0).normal(size=(8, 5))
    counts = np.exp(logs) * EXPOSURES
    deviance, working, weights = fit(counts, 0.1)
    assert_allclose(working, logs, atol=5e-3)
    assert_allclose(weights, 10, rtol=0.01)
    roots = np.sqrt(WEIGHTS)[:, None]
    squares = [np.linalg.lstsq(x * roots, logs * roots)[1] for x in (DESIGN, DESIGN[:, :1])]
    assert_allclose(
        fit(counts, 0.1, DESIGN[:, :1])[0] - deviance, np.diff(squares, axis=0)[0] * 10, rtol=0.01
    )


def test_a_gap_is_a_sample_without_weight():
    counts = draw(5, 0.2)
    gappy = np.where(np.arange(8)[:, None] == 2, np.nan, counts)
    without = fit(counts, 0.2, weights=np.where(np.arange(8) == 2, 1e-14, WEIGHTS))
    deviance, working, _ = fit(gappy, 0.2)
    assert_allclose(deviance, without[0], rtol=1e-6)
    assert_array_equal(np.isnan(working), np.isnan(gappy))
    gappy[4:] = np.nan
    assert np.isfinite(fit(gappy, 0.2)[0]).all()


def test_threads_and_the_form_of_the_exposures_change_nothing():
    counts = draw(5, 0.2, 5000)
    others = fit(counts, 0.2, exposures=np.tile(EXPOSURES, 5000), workers=3)
    for ours, theirs in zip(fit(counts, 0.2), others, strict=True):
        assert_array_equal(ours, theirs)


def test_all_instruction_sets_give_the_same_bits(use_isa):
    counts, found = draw(5, 0.2, 1003), []
    for name in _core.supported_instruction_sets():
        use_isa(name)
        found.append(fit(counts, 0.2))
    for other in found[1:]:
        for ours, theirs in zip(found[0], other, strict=True):
            assert_array_equal(ours, theirs)

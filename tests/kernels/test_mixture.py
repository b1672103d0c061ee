"""The mixture of effects, against SciPy's densities and a plain EM."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from mvrfast import _core

COMPONENTS = np.array(
    [[0, 0, 0, 0], [3, 0, 0.6, 0], [-3, 0, 0.6, 0], [0, 5, 0, 2], [0, -5, 0, 2], [0, 0, 9, 1.0]]
)
PRIOR = np.array([10, 0.2, 0.2, 0.2, 0.2, 0.2])


def features(n, seed=0):
    random = np.random.default_rng(seed)
    df = random.choice([3.0, 9.5, 400], n)
    z = random.standard_t(df) + random.choice([0, 0, 0, 4, -6], n)
    return np.stack([z, random.lognormal(0, 0.5, n), df, np.ones(n), random.uniform(1, 2, n)])


def densities(points):
    z, precision, df, _, noise = points
    mean, mean_in_se, sd, sd_in_se = COMPONENTS.T[:, :, None]
    scale = np.sqrt(noise + (sd * precision) ** 2 + sd_in_se**2)
    return stats.t.pdf(z, df, mean * precision + mean_in_se, scale)


def plain_em(points, weights, ties):
    each, counts = densities(points), np.where(ties < 0, 0, PRIOR)
    for _ in range(3000):
        own = counts * (each @ (weights / (counts @ each))) + PRIOR
        counts = np.array([own[ties == tie].mean() * (tie >= 0) for tie in ties])
    return counts, weights @ np.log(counts @ each / counts.sum())


@pytest.mark.parametrize("n", [1, 63, 700])
def test_the_fit_is_that_of_a_plain_em(n, isa):
    points, weights = features(n), np.random.default_rng(1).uniform(1, 3, n)
    ties = np.array([[0, -1, -1, -1, -1, -1], [0, 1, 1, 2, 2, -1], [0, 1, 2, 3, 4, 5]])
    ours = _core.fit_mixtures(points, weights, COMPONENTS, PRIOR, ties.tolist(), 2)
    theirs = [plain_em(points, weights, row) for row in ties]
    for (counts, likelihood), (expected, expected_likelihood) in zip(ours, theirs, strict=True):
        assert_allclose(counts, expected, rtol=0.02, atol=0.3)
        assert likelihood - ours[0][1] == pytest.approx(expected_likelihood - theirs[0][1], abs=0.1)


def test_the_odds_leave_each_feature_out(isa):
    points, counts = features(300), np.array([200, 30, 0.9, 12, 40, 0.5])
    each = densities(points)
    own = counts[:, None] * each / (counts @ each)
    others = np.maximum(counts[:, None] - own, PRIOR[:, None]) * each / (counts[0] * each[0])
    expected = np.log([others[[1, 3, 5]].sum(axis=0), others[[2, 4]].sum(axis=0)])
    found = _core.mixture_odds(points, COMPONENTS, counts, PRIOR, 1)
    assert_allclose(found[expected > -30], expected[expected > -30], atol=2e-4)


def test_an_f_test_has_a_scaled_f_distribution():
    f, rank, df = np.array([0.2, 3, 40]), 3, 11
    points = np.stack([np.sqrt(rank * f), *np.outer([1, df, rank, 1], np.ones(3))])
    components, counts = np.array([[0, 0, 0, 0], [0, 0, 0, 2.0]]), np.ones(2)
    expected = stats.f.logpdf(f, rank, df, scale=5) - stats.f.logpdf(f, rank, df)
    assert_allclose(
        _core.mixture_odds(points, components, counts, counts, 1)[0], expected, atol=1e-5
    )


def test_extreme_features_have_finite_odds(isa):
    points = features(6)
    points[0], points[1, :3] = [1e300, -1e300, 0, 1e-300, 60, -60], [1e300, 1e-300, 1e300]
    points[2, 4:] = np.inf
    ((counts, _),) = _core.fit_mixtures(points, np.ones(6), COMPONENTS, PRIOR, [[*range(6)]], 1)
    odds = special.logsumexp(_core.mixture_odds(points, COMPONENTS, np.array(counts), PRIOR, 1), 0)
    assert np.isfinite(odds).all()
    assert (odds[4:] > 100).all()


def test_the_same_bits_on_any_threads_and_instruction_set(use_isa):
    points, found = features(20_000), []
    for name in _core.supported_instruction_sets():
        use_isa(name)
        for workers in (1, 3):
            ties = [[0, 1, 1, 2, 2, 3], [*range(6)]]
            fits = _core.fit_mixtures(points, np.ones(20_000), COMPONENTS, PRIOR, ties, workers)
            found.append(
                _core.mixture_odds(points, COMPONENTS, np.array(fits[1][0]), PRIOR, workers)
            )
    for odds in found[1:]:
        assert_array_equal(odds, found[0])

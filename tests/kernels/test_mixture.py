"""The mixture of effects, against SciPy's densities, a plain EM and numerical integrals."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from mvrfast import _core

# Mean in typical and in own standard errors, sd over mean, grade, count and prior count.
COMPONENTS = np.array(
    [
        [0, 0, 0, 0, 200, 10],
        [3, 0, 0.2, 1, 30, 0.2],
        [0, 1, 0.5, 0.5, 0.9, 0.2],
        [2, 5, 0.3, 2, 12, 0.01],
    ]
)
WIDTH = 1.4


def features(n, seed=0):
    random = np.random.default_rng(seed)
    df = random.choice([3.0, 9.5, 400], n)
    z = random.standard_t(df) + random.choice([0, 0, 0, 4, -6], n)
    return np.stack([z, random.lognormal(0, 0.5, n), df, *random.normal(0, 0.5, (2, n))])


def means(points):
    sizes = np.outer(COMPONENTS[:, 0], points[1]) + COMPONENTS[:, [1]]
    return np.array([sizes, -sizes])


def densities(points):
    scale = np.sqrt(WIDTH + (means(points) * COMPONENTS[:, [2]]) ** 2)
    return stats.t.pdf(points[0], points[2], means(points), scale)


def prior_weights(points):
    own = COMPONENTS[:, [4]] * densities(points).sum(axis=0)
    others = np.maximum(COMPONENTS[:, [4]] - own / own.sum(axis=0), COMPONENTS[:, [5]])
    tilts = np.array([points[3] + points[4], points[3] - points[4]])
    weights = others * np.exp(COMPONENTS[:, [3]] * tilts[:, None])
    return weights / weights.sum(axis=(0, 1))


def posterior(points, threshold=0.0, workers=1):
    return _core.mixture_posterior(points, COMPONENTS, WIDTH, WIDTH, threshold, True, workers)


@pytest.mark.parametrize("n", [1, 63, 700])
def test_the_fit_is_that_of_a_plain_em(n, isa):
    points, weights = features(n), np.random.default_rng(1).uniform(1, 3, n)
    each, counts = densities(points).sum(axis=0), COMPONENTS[:, 5]
    for _ in range(5000):
        counts = counts * (each @ (weights / (counts @ each))) + COMPONENTS[:, 5]
    assert_allclose(_core.fit_mixture(points, weights, COMPONENTS, WIDTH), counts, rtol=2e-3)


def test_the_likelihood_and_its_slopes(isa):
    def likelihood(points):
        mixed = (prior_weights(points) * densities(points)).sum(axis=(0, 1))
        return np.log(mixed / stats.t.pdf(0, points[2]))

    points = features(300)
    found = posterior(points)
    assert_allclose(found[2], likelihood(points), atol=2e-4)
    for row in (3, 4):
        step = 1e-6 * np.eye(5)[:, [row]]
        slope = (likelihood(points + step) - likelihood(points - step)) / 2e-6
        assert_allclose(found[row], slope, atol=2e-4)


@pytest.mark.parametrize("threshold", [0, 1.5])
def test_the_local_rate_is_an_integral_over_the_error_variance(threshold, isa):
    points = features(40)
    z, precision, df = points[:3]
    # Given the ratio of the true variance to the estimated one, everything is normal.
    steps = special.expit(np.linspace(-45, 15, 1500))
    ratios = df / stats.chi2.ppf(steps[:, None, None, None], df)
    spread = (means(points) * COMPONENTS[:, [2]]) ** 2
    joint = stats.norm.pdf(z, means(points), np.sqrt(ratios * (WIDTH + spread)))
    joint *= prior_weights(points) * (steps * (1 - steps))[:, None, None, None]
    kept = spread[:, 1:] / (spread[:, 1:] + WIDTH)
    center = np.sign(z) * (kept * z + (1 - kept) * means(points)[:, 1:])
    short = stats.norm.cdf(threshold * precision, center, np.sqrt(ratios * kept * WIDTH))
    errors = joint[:, :, 0].sum(axis=(0, 1)) + 2 * (joint[:, :, 1:] * short).sum(axis=(0, 1, 2))
    expected = np.minimum(errors / joint.sum(axis=(0, 1, 2)), 1)
    assert_allclose(np.exp(posterior(points, threshold)[0]), expected, rtol=0.05)


def test_extreme_features_have_finite_results(isa):
    points = features(6)
    points[0], points[1, :3] = [1e300, -1e300, 0, 1e-300, 60, -60], [1e300, 1e-300, 1e300]
    points[2, 4:], points[3:, :2] = np.inf, [1e300, -1e300]
    assert np.isfinite(_core.fit_mixture(points, np.ones(6), COMPONENTS, WIDTH)).all()
    for threshold in (1e300, 0):
        assert np.isfinite(found := posterior(points, threshold)).all()
    assert (found[0, 4:] < -100).all()


def test_the_same_bits_on_any_threads_and_instruction_set(use_isa):
    points, found = features(20_000), []
    for name in _core.supported_instruction_sets():
        use_isa(name)
        counts = _core.fit_mixture(points, np.ones(20_000), COMPONENTS, WIDTH)
        found += [np.append(counts, posterior(points, workers=workers)) for workers in (1, 3)]
    for other in found[1:]:
        assert_array_equal(other, found[0])

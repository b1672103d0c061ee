"""The small kernels that each contrast calls, against SciPy and plain NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

from mvrfast import _core
from mvrfast._support.components import leading_axes
from mvrfast._support.quantiles import median, row_quantiles, weighted_quantile
from mvrfast._support.totals import Totals
from mvrfast.model._t_test import t_test


@pytest.mark.parametrize("one_sided", [False, True])
def test_pvalues_are_scipys_for_few_and_many_degrees_of_freedom(one_sided):
    random = np.random.default_rng(0)
    df, t = np.exp(random.uniform(0, 18, 5000)), 36 * random.uniform(-1, 1, 5000) ** 3
    df[:2], t[2:5] = np.nan, (np.nan, np.inf, 0)
    assert 1000 < np.isnan(_core.t_below(t, df)).sum() < 2500
    expected = stats.t.sf(t, df) if one_sided else 2 * stats.t.sf(np.abs(t), df)
    assert_allclose(t_test(t, np.ones(5000), df, 0, one_sided)[1], expected, 2e-12)


def test_peaks_are_those_of_the_smoothed_density(isa):
    random = np.random.default_rng(0)
    se = random.uniform(0.1, 0.2, 1001)
    effect = np.where(np.arange(1001) < 400, 2.0, -0.3) + se * random.normal(size=1001)
    effect[0], se[1], se[2] = np.nan, 0, np.nan
    ((peaks, center),) = _core.find_peaks(effect[None], se[None], 1)
    sds = np.maximum(se[3:], np.quantile(se[3:], 0.25))
    assert len(peaks) == 2
    for (place, height), near in zip(peaks, (-0.3, 2), strict=True):
        best = optimize.minimize_scalar(
            lambda x: -stats.norm.pdf(x, effect[3:], sds).mean(), (near - 0.1, near + 0.1)
        )
        assert_allclose([place, height], [best.x, -best.fun * np.sqrt(2 * np.pi)], 1e-6)
    assert abs(center + 0.3) < 0.02
    ((scaled, _),) = _core.find_peaks(effect[None] * 1e-200, se[None] * 1e-200, 1)
    assert_allclose(scaled[0][0], peaks[0][0] * 1e-200)
    assert _core.find_peaks(np.full((1, 3), np.nan), np.ones((1, 3)), 1) == [([(0, 0)], 0)]


def test_the_center_of_a_broad_peak_is_not_its_chance_top():
    effects = np.random.default_rng(0).normal(size=(40, 2000))
    found = _core.find_peaks(effects, np.full(effects.shape, 0.03), 2)
    assert np.std([center for _, center in found]) < 0.04 < np.std([x[0][0] for x, _ in found]) / 3


@pytest.mark.parametrize("trials", [3, 40, 3000])
def test_the_detection_curve_maximizes_the_beta_binomial_likelihood(trials):
    random = np.random.default_rng(0)
    predictors = np.stack([np.ones(300), random.choice([-1.0, 1], 300), random.normal(size=300)])
    chance = random.beta(4 * special.expit(predictors[2] - 1), 4 * special.expit(1 - predictors[2]))
    gaps = np.where(random.random(300) < 0.1, trials, random.binomial(trials, chance))
    confirmed, weights = random.choice([0, 0.5, 1], 300), random.uniform(1, 3, 300)

    def loss(x):
        mean, total = special.expit(x[:3] @ predictors), np.exp(x[3:5] @ predictors[:2])
        share = special.expit(x[5:] @ predictors[:2])
        off, by_chance = share * confirmed, (gaps, trials, mean * total, (1 - mean) * total)
        logs = np.log((1 - off) * stats.betabinom.pmf(*by_chance) + off * (gaps == trials))
        return x @ x / 4 - weights @ (logs + 0.01 * np.log(share) + 0.15 * np.log1p(-share))

    outcomes = np.stack([confirmed, np.full(300, trials), gaps, weights])
    found = np.array(_core.fit_detection(predictors, outcomes, 0.01, 0.15, [0] * 7, [0.5] * 7))
    best = optimize.minimize(loss, found)
    assert loss(found) - best.fun < 1e-3
    assert_allclose(found, best.x, atol=0.02)


def test_all_instruction_sets_give_the_same_bits(use_isa):
    random, found = np.random.default_rng(0), []
    rows = np.stack([random.chisquare(1, 1003), np.full(1003, 7.0), np.ones(1003), np.ones(1003)])
    for name in _core.supported_instruction_sets():
        use_isa(name)
        found.append((_core.central_width(rows, 2, 1.7), _core.find_peaks(rows[:1], rows[2:3], 1)))
    assert found[1:] == found[:-1]


def test_totals_and_quantiles_are_numpys():
    random = np.random.default_rng(0)
    values = np.where(random.random((9, 41)) < 0.3, np.nan, random.normal(size=(9, 41)))
    totals, some = Totals.of(values, np.array([7, 2, 3])), values[[7, 2, 3]]
    assert_allclose(totals.sums, np.nansum(some, axis=0))
    assert_array_equal(totals.counts, (~np.isnan(some)).sum(axis=0))
    assert_array_equal(totals.sizes, (~np.isnan(some)).sum(axis=1))
    shares = [0, 0.1, 0.5, 0.99, 1]
    assert_allclose(row_quantiles(values.copy(), shares), np.nanquantile(values, shares, axis=1))
    for n in (1, 2, 7, 8):
        vector, weights = random.normal(size=n), random.integers(1, 5, n)
        assert median(vector) == np.median(vector)
        expected = np.quantile(vector, 0.3, weights=weights, method="inverted_cdf")
        assert weighted_quantile(vector, weights, 0.3) == expected


def test_leading_axes_of_many_rows_are_those_that_stand_out():
    random = np.random.default_rng(0)
    matrix = random.normal(size=(500, 300))
    matrix += random.normal(size=(500, 2)) * [0.5, 0.25] @ random.normal(size=(2, 300))
    (sizes, axes), (exact, singular, _) = leading_axes(matrix, 2), np.linalg.svd(matrix)
    assert_allclose(sizes, singular[:2] ** 2, 1e-3)
    assert_allclose(np.abs(np.diag(axes.T @ exact)), 1, 1e-3)

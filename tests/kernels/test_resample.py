import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from mvrfast import InputError
from mvrfast.kernels import resample
from mvrfast.kernels._splits import Resamples


def labels_for(sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


def naive_statistic(x, labels, statistic):
    groups = [x[(labels == g) & ~np.isnan(x)] for g in np.unique(labels)]
    if min(map(len, groups)) < 2:
        return np.nan
    means, sizes = np.array([g.mean() for g in groups]), np.array(list(map(len, groups)))
    variances = np.array([g.var(ddof=1) for g in groups])
    if statistic == "welch":
        return (means[0] - means[1]) / np.sqrt((variances / sizes).sum())
    between = (sizes * (means - np.nanmean(x)) ** 2).sum() / (len(groups) - 1)
    return between / np.average(variances, weights=sizes - 1)


@pytest.mark.parametrize(
    ("statistic", "sizes"), [("welch", (3, 3)), ("welch", (5, 3)), ("f", (2, 3, 2))]
)
def test_exact_pvalues_match_every_relabelling(isa, statistic, sizes):
    random = np.random.default_rng(0)
    X, labels = random.normal(1e4, 1, (sum(sizes), 12)), labels_for(sizes)
    X[random.random(X.shape) < 0.08] = np.nan
    result = resample(X, labels, statistic=statistic)
    assert result.exact
    relabellings = np.array(list(set(itertools.permutations(labels))))
    for x, found, pvalue in zip(X.T, result.statistic, result.pvalue, strict=True):
        observed = naive_statistic(x, labels, statistic)
        if np.isnan(observed):
            assert np.isnan([found, pvalue]).all()
            continue
        null = np.abs([naive_statistic(x, other, statistic) for other in relabellings])
        share = np.mean(null[~np.isnan(null)] >= abs(observed) - 1e-7)
        assert_allclose([found, pvalue], [observed, share], rtol=1e-8)


@given(p=st.integers(1, 150), a=st.integers(2, 9), b=st.integers(2, 9))
def test_statistics_match_scipy(isa, p, a, b):
    X, labels = np.random.default_rng(p).standard_normal((a + b, p)), labels_for((a, b))
    welch = stats.ttest_ind(X[:a], X[a:], equal_var=False).statistic
    assert_allclose(resample(X, labels, n_resamples=1).statistic, welch, rtol=1e-9)
    anova = resample(X, labels, statistic="f", n_resamples=1).statistic
    assert_allclose(anova, stats.f_oneway(X[:a], X[a:]).statistic, rtol=1e-6)


@given(p=st.integers(1, 150), a=st.integers(2, 9), b=st.integers(2, 9), gaps=st.floats(0, 0.6))
def test_statistics_allow_for_gaps_and_ties(isa, p, a, b, gaps):
    random, labels = np.random.default_rng(p), labels_for((a, b))
    X = random.integers(5, size=(a + b, p)).astype(float)
    X[random.random(X.shape) < gaps] = np.nan
    for statistic in ("welch", "f"):
        with np.errstate(divide="ignore", invalid="ignore"):
            expected = np.array([naive_statistic(x, labels, statistic) for x in X.T])
        enough = np.min([np.isfinite(group).sum(axis=0) for group in (X[:a], X[a:])], axis=0) > 1
        expected[enough & np.isnan(expected)] = 0
        found = resample(X, labels, statistic=statistic, n_resamples=1).statistic
        assert_allclose(found, expected, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("null", ["permutation", "bootstrap"])
def test_random_draws_match_the_kept_null_and_the_planned_orders(isa, null):
    X = np.random.default_rng(1).standard_normal((17, 70))
    X = X[np.r_[np.argsort(X[:8, 0]), 8 + np.argsort(X[8:, 0])]]
    result = resample(X, labels_for((8, 9)), null=null, n_resamples=2100, keep_null=True, rng=3)
    drawn = X[np.array(list(Resamples.plan([8, 9], null, 2100, 3)))]
    expected = stats.ttest_ind(drawn[:, :8], drawn[:, 8:], axis=1, equal_var=False).statistic
    assert_allclose(result.null, expected, atol=1e-10)
    n_extreme = (np.abs(expected) >= np.abs(result.statistic) - 1e-9).sum(axis=0)
    assert_array_equal(result.pvalue, (1 + n_extreme) / 2101)


@pytest.mark.parametrize("sizes", [[3, 3], [2, 5], [2, 2, 2], [2, 3, 2], [2, 2, 2, 2]])
def test_every_other_split_comes_up_once(sizes):
    def split(order):
        return frozenset(map(frozenset, np.split(np.array(order), np.cumsum(sizes)[:-1])))

    samples = range(sum(sizes))
    expected = set(map(split, itertools.permutations(samples))) - {split(samples)}
    plan = Resamples.plan(sizes, "permutation", 10**6, 0)
    assert plan.count == len(expected)
    assert Counter(map(split, plan)) == Counter(expected)


@pytest.mark.parametrize(("scheme", "n_outcomes"), [("permutation", 24), ("bootstrap", 256)])
def test_random_draws_are_uniform(scheme, n_outcomes):
    counts = Counter(map(tuple, Resamples([2, 2], scheme, 20_000, 0)))
    assert len(counts) == n_outcomes
    assert stats.chisquare(list(counts.values())).pvalue > 0.01


def test_features_without_spread(isa):
    X = np.array([[0.1] * 6, [0.1] * 3 + [0.7] * 3, [1e90, 2e90, 3e90, 4e90, 5e90, 6e90]]).T
    result = resample(X, list("bbbaaa"))
    assert_allclose(result.statistic, [0, np.inf, 3 / np.sqrt(2 / 3)])
    assert_allclose(result.pvalue, [1, 0.1, 0.1])


def test_bad_input():
    with pytest.raises(InputError, match="needs 2 groups, not 3"):
        resample(np.eye(6), list("aabbcc"))
    with pytest.raises(InputError, match="null must be one of"):
        resample(np.eye(4), list("aabb"), null=None)

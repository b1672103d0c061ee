import naive
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

import mvrfast as mf
from mvrfast.dependence._scores import t_to_z

GROUPS = np.repeat(["a", "b"], [5, 7])


def data(n_features=1000, alpha=5, seed=0):
    return naive.correlated(12, n_features, alpha, np.random.default_rng(seed))


def test_z_is_the_pooled_t_of_standardized_samples():
    X = data() * np.arange(1, 13)[:, None] + 3
    before, scores = X.copy(), stats.zscore(X, axis=1)
    expected = stats.norm.ppf(stats.t.cdf(stats.ttest_ind(scores[:5], scores[5:]).statistic, 10))
    found = mf.false_discoveries(X, GROUPS)
    assert_allclose(found.z, expected, atol=1e-9)
    assert_array_equal(X, before)
    assert (found.groups, found.n_discoveries) == (("a", "b"), (np.abs(expected) >= 2.5).sum())


@pytest.mark.parametrize(("t", "df"), [(8, 4), (1e5, 13), (1e80, 6), (60, 2000), (400, 300)])
def test_z_is_accurate_where_the_tail_underflows(t, df):
    def log_density(x):
        constant = -special.betaln(df / 2, 0.5) - np.log(df) / 2
        return constant - (df + 1) / 2 * np.log1p(x * x / df)

    ratio = integrate.quad(lambda u: np.exp(log_density(t * u) - log_density(t)), 1, np.inf)[0]
    z = t_to_z(np.array([t, -t], float), np.array([df, df], float))
    assert z[0] == -z[1]
    assert special.log_ndtr(-z[0]) == pytest.approx(log_density(t) + np.log(t * ratio), rel=1e-7)


@pytest.mark.parametrize("route", ["pairs", "gram"])
@pytest.mark.parametrize(("alpha", "n_samples"), [(3, 30), (10, 6), (20, 15), (100, 10)])
def test_alpha_is_recovered(route, alpha, n_samples):
    random, groups = np.random.default_rng(0), np.arange(n_samples) % 2
    variances = []
    for _ in range(20):
        X = naive.correlated(n_samples, 1000, alpha, random) + random.normal(8, 6, 1000)
        found = mf.false_discoveries(X, groups, route=route, order=2, truncation=20)
        variances.append(1 / (2 * found.alpha + 3))
    assert np.mean(variances) == pytest.approx(1 / (2 * alpha + 3), abs=3 * stats.sem(variances))
    assert stats.sem(variances) < 0.12 * np.mean(variances)


@pytest.mark.parametrize("route", ["pairs", "gram"])
@pytest.mark.parametrize("n_samples", [5, 6, 40])
def test_independent_data_give_the_independent_answer(route, n_samples):
    X = np.random.default_rng(0).standard_normal((n_samples, 3000))
    found = mf.false_discoveries(X, np.arange(n_samples) % 2, route=route)
    share = 2 * stats.norm.sf(2.5) / (2 * stats.norm.sf(1))
    assert found.alpha == np.inf
    assert_allclose(
        found.pmf, stats.binom.pmf(found.support, 3000 - found.n_center, share), atol=5e-4
    )


def test_large_tables_take_the_linear_route():
    assert mf.false_discoveries(data(31_000), GROUPS).route == "gram"
    assert mf.false_discoveries(data(), GROUPS).route == "pairs"


def test_shuffled_samples_other_groups_and_a_swapped_contrast():
    X, order = data(), np.random.default_rng(0).permutation(14)
    frame = pd.DataFrame(np.vstack([X, X[:2] * 50])[order]).add_prefix("f")
    groups = np.array([*GROUPS, "c", "c"])[order]
    found = mf.false_discoveries(frame, groups, contrast=("b", "a"), tail="right")
    expected = mf.false_discoveries(X, GROUPS, tail="left")
    assert_array_equal(found.z, -expected.z)
    assert found.mean == pytest.approx(expected.mean)
    assert list(found.to_frame().index[found.discoveries]) == [
        f"f{j}" for j in np.flatnonzero(expected.z <= -2.5)
    ]


def test_constant_features_and_gaps_are_counted_and_change_no_others():
    X, extra = data(), data(4, seed=1)
    extra[:, 0], extra[:4, 1], extra[6:8, 2], extra[:, 3] = 7.1, np.nan, np.nan, GROUPS == "a"
    with pytest.warns(mf.MvrfastWarning):
        found = mf.false_discoveries(np.hstack([extra, X]), GROUPS)
    expected = mf.false_discoveries(X, GROUPS)
    assert_allclose(found.z[4:], expected.z)
    assert (found.alpha, found.n_features) == (pytest.approx(expected.alpha), 1001)
    assert found.notes == (
        "no z-value for 1 feature with fewer than 2 values in a group",
        "no z-value for 2 features with no variance within groups",
        "alpha leaves out 1 feature with missing values, whose z-values are counted",
    )
    standardized = (extra[:, 2] - X.mean(axis=1)) / X.std(axis=1)
    pvalue = stats.ttest_ind(standardized[:5], standardized[5:], nan_policy="omit").pvalue
    assert 2 * stats.norm.sf(abs(found.z[2])) == pytest.approx(pvalue)


def test_repeated_rows_do_not_swamp_alpha():
    X = data(alpha=20)
    with pytest.warns(mf.MvrfastWarning, match="435 pairs"):
        found = mf.false_discoveries(X[:, [0] * 29 + [*range(1000)]], GROUPS)
    assert found.alpha == pytest.approx(mf.false_discoveries(X, GROUPS).alpha, rel=0.1)

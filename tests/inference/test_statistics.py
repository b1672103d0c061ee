import naive
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import mvrfast as mf

pytestmark = pytest.mark.filterwarnings("ignore:no result for", "ignore:.*leaves out groups")


def with_gaps(X, share=0.15):
    return np.where(np.random.default_rng(9).random(X.shape) < share, np.nan, X)


def observed(X, groups, feature):
    return [x[~np.isnan(x)] for x in (X[groups == g, feature] for g in np.unique(groups))]


def quick_fit(X, groups, k=8):
    return mf.regularize(X, groups, n_clusters=k, n_starts=5, n_references=1)


def any_test(X, groups, **options):
    return (mf.ttest if len(set(groups)) == 2 else mf.ftest)(X, groups, **options)


@pytest.mark.parametrize("sizes", [(3, 5), (3, 4, 5)])
def test_welch_matches_scipy(sizes):
    X, groups = naive.log_scale_data(sizes, n_features=60, n_changed=10)
    X = with_gaps(X)
    result = any_test(X, groups, method="welch")
    for j in range(60):
        samples = [x for x in observed(X, groups, j) if len(x) > 1]
        if len(samples) < 2:
            assert np.isnan([result.effect[j], result.statistic[j], result.pvalue[j]]).all()
            assert result.note[j].startswith("fewer than 2 values in ")
            continue
        means = [sample.mean() for sample in samples]
        test = stats.ttest_ind if len(sizes) == 2 else stats.f_oneway
        effect = means[0] - means[1] if len(sizes) == 2 else np.ptp(means)
        expected = [effect, *test(*samples, equal_var=False)[:2]]
        found = [result.effect[j], result.statistic[j], result.pvalue[j]]
        assert_allclose(found, expected, rtol=1e-7)


@pytest.mark.parametrize("sizes", [(3, 5), (3, 4, 5)])
def test_moderated_follows_smyths_formulas(sizes):
    X, groups = naive.log_scale_data(sizes, n_changed=10)
    X = with_gaps(X)
    result = any_test(X, groups, method="moderated")
    features = [[x for x in observed(X, groups, j) if len(x)] for j in range(300)]
    df = np.array([sum(len(x) - 1 for x in samples) for samples in features])
    variance = np.array([sum(len(x) * x.var() for x in samples) for samples in features]) / df
    e = np.log(variance) - special.digamma(df / 2) + np.log(df / 2)
    excess = e.var(ddof=1) - special.polygamma(1, df / 2).mean()
    d0 = 2 * optimize.brentq(lambda x: special.polygamma(1, x) - excess, 0.01, 1e4)
    s0 = np.exp(e.mean() + special.digamma(d0 / 2) - np.log(d0 / 2))
    tested = [j for j in range(300) if sum(len(x) > 1 for x in features[j]) > 1]
    plain = np.array([stats.f_oneway(*features[j]).statistic for j in tested])
    f = plain * (variance * (d0 + df) / (d0 * s0 + df * variance))[tested]
    between_df = [len(features[j]) - 1 for j in tested]
    assert_array_equal(np.flatnonzero(result.note == ""), tested)
    assert result.prior_df == pytest.approx(d0)
    assert_allclose(result.statistic[tested] ** (2 if len(sizes) == 2 else 1), f, rtol=1e-6)
    assert_allclose(result.pvalue[tested], stats.f.sf(f, between_df, df[tested] + d0), rtol=1e-6)


def test_trend_recovers_the_simulated_prior():
    X, groups = naive.log_scale_data((4, 4), n_features=20_000)
    assert mf.ttest(X, groups, method="moderated").prior_df < 5
    result = mf.ttest(X, groups, method="moderated", trend=True)
    assert result.prior_df == pytest.approx(6, rel=0.1)
    assert stats.kstest(result.pvalue, "uniform").pvalue > 0.01


def test_one_feature_or_equal_variances_give_the_ordinary_t():
    X, groups = naive.log_scale_data((3, 4), n_features=1)
    expected = stats.ttest_ind(X[:3], X[3:])
    assert_allclose(mf.ttest(X, groups, method="moderated").pvalue, expected.pvalue)
    copies = mf.ttest(X + np.arange(50), groups, method="moderated")
    assert copies.prior_df == np.inf
    assert_allclose(copies.statistic, expected.statistic[0])


def test_mvr_is_equation_12():
    X, groups = naive.log_scale_data((3, 5), n_changed=30)
    fit = quick_fit(X, groups)
    result = mf.ttest(X, groups, method="mvr", null=None, fit=fit)
    assert_allclose(result.statistic, naive.equation_12(X[:3], X[3:], fit.labels))
    assert np.isnan(result.pvalue).all()


def test_mvr_f_weights_the_cluster_means():
    X, groups = naive.log_scale_data((3, 4, 5), n_changed=30)
    fit = quick_fit(X, groups, k=3)
    blocks = [X[groups == g] for g in "abc"]
    means = np.array([naive.by_cluster(x.mean(axis=0), fit.labels) for x in blocks])
    weights = np.array(
        [len(x) / naive.by_cluster(x.var(axis=0, ddof=1), fit.labels) for x in blocks]
    )
    expected = (weights * (means - np.average(means, 0, weights)) ** 2).sum(axis=0) / 2
    assert_allclose(mf.ftest(X, groups, method="mvr", null=None, fit=fit).statistic, expected)


def test_shrunk_follows_its_documented_formula():
    X, groups = naive.log_scale_data((4, 4), n_changed=100, effect=1.5)
    fit = quick_fit(X, groups, k=3)
    result = mf.ttest(X, groups, null=None, fit=fit)
    v_a, v_b = X[:4].var(axis=0, ddof=1), X[4:].var(axis=0, ddof=1)
    pooled, d = (v_a + v_b) / 2, X[:4].mean(axis=0) - X[4:].mean(axis=0)
    a, b = (profile.labels for profile in fit.profiles.values())
    by_group = (naive.by_cluster(v_a, a) + naive.by_cluster(v_b, b)) / 2
    clustered = (by_group + naive.by_cluster(pooled, fit.labels)) / 2

    # The moderated t of data whose means are the normal scores has the same trend.
    scores = stats.norm.ppf((stats.rankdata(X.mean(axis=0)) - 0.5) / 300)
    smyth = mf.ttest(X - X.mean(axis=0) + scores, groups, method="moderated", trend=True)
    w = 6 / (6 + smyth.prior_df)
    variance = 2 * (d / smyth.statistic) ** 2 + w * (1 - w) * (clustered - pooled)

    se = np.sqrt(np.maximum(variance, 6 * pooled / stats.chi2.isf(1 / 301, 6)) / 2)
    move = (naive.by_cluster(d, fit.labels) - d) / (1 + 2 * d**2 / by_group)
    assert np.any(np.abs(move) > 2 * se)
    assert_allclose(result.statistic, (d + np.clip(move, -2 * se, 2 * se)) / se, rtol=1e-7)


@pytest.mark.parametrize("sizes", [(3, 3), (3, 3, 3)])
def test_features_without_variance(sizes):
    X, groups = naive.log_scale_data(sizes, n_changed=5, effect=1)
    X[:, -1], X[:, -2] = 5.1, 9.3 * (groups == "a")
    with pytest.warns(mf.MvrfastWarning, match="without spread"):
        fit = quick_fit(X, groups, k=20)
    for method in ("shrunk", "mvr", "moderated"):
        statistic = any_test(X, groups, method=method, null=None, fit=fit).statistic
        assert np.isfinite(statistic).all()
        assert abs(statistic[-2]) > 3 * np.quantile(np.abs(statistic), 0.95)
        # Equation 12 gives a flat feature its cluster's value.
        assert statistic[-1] == 0 or method == "mvr"
    result = any_test(X, groups, method="welch")
    assert_array_equal(np.flatnonzero(np.isnan(result.pvalue)), [298, 299])
    assert result.note[-1].startswith("no variance")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("welch", {"method": "welch"}),
        ("moderated", {"method": "moderated"}),
        ("trend", {"method": "moderated", "trend": True}),
    ],
)
def test_matches_r(shared, study, name, options):
    table, r = study("brca"), pd.read_csv(shared / "expected/brca_tests.tsv.gz", sep="\t")
    result = mf.ttest(table.X, table.groups, contrast=("BRCA1", "BRCA2"), log2=True, **options)
    assert_allclose(result.statistic, r[f"{name}_t"], rtol=3e-11)
    assert_allclose(result.pvalue, r[f"{name}_p"], rtol=3e-11)

import itertools
import tracemalloc

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mvrfast as mf
from mvrfast.inference._exchangeable import Exchangeable
from mvrfast.inference._pooled import PooledNull
from mvrfast.inference._tally import PooledTally
from mvrfast.kernels._splits import Resamples
from mvrfast.regularization._observed import Observed

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")


def run(X, groups, k=10, **options):
    fit = mf.regularize(X, groups, n_clusters=k, n_starts=20, n_references=1)
    return (mf.ttest if len(fit.profiles) == 2 else mf.ftest)(X, groups, fit=fit, **options)


@pytest.mark.parametrize("method", ["mvr", "shrunk"])
def test_own_null_is_the_whole_procedure_on_every_split(method):
    X, groups = naive.log_scale_data((3, 3), n_features=80, n_changed=10, effect=1)
    result = run(X, groups, k=3, method=method, pool_null=False)
    splits = [np.isin(range(6), (0, *rest)) for rest in itertools.combinations(range(1, 6), 2)]
    others = [run(X, split, k=3, method=method, null=None) for split in splits]
    scores = np.abs([other.statistic for other in others])
    if method == "shrunk":
        scores = -stats.t.logsf(scores, [[4 + other.prior_df] for other in others])
    assert (result.exact, result.n_resamples) == (True, 9)
    assert_allclose(result.pvalue, (scores >= scores[0] - 1e-9).mean(axis=0))


@pytest.mark.parametrize(
    ("sizes", "options"),
    [
        ((3, 3), {}),
        ((3, 6), {}),
        ((3, 3, 3), {}),
        ((6, 6), {"null": "bootstrap"}),
    ],
)
@pytest.mark.parametrize("missing", [0, 0.2])
def test_pvalues_are_uniform_when_nothing_changed(sizes, options, missing):
    X, groups = naive.log_scale_data(sizes, n_features=3000)
    X[np.random.default_rng(0).random(X.shape) < missing] = np.nan
    result = run(X, groups, **options)
    assert_array_equal(np.isnan(result.pvalue), result.note != "")
    p = result.pvalue[result.note == ""]
    assert np.mean(p <= 0.05) == pytest.approx(0.05, abs=0.02)
    assert stats.kstest(p, "uniform").statistic < 0.04


@pytest.mark.parametrize(("sizes", "factor"), [((3, 3), 1), ((3, 6), 2.5), ((3, 6), 0.4)])
def test_unchanged_features_stay_calibrated_among_changed_ones(sizes, factor):
    X, groups = naive.log_scale_data(sizes, n_features=20_000)
    X[:3] += (factor - 1) * (X[:3] - naive.true_levels(20_000))
    X[:3, :4000] += 3
    p = run(X, groups, n_resamples=12).pvalue
    assert 0.005 < np.mean(p[4000:] <= 0.01) < 0.0125
    assert np.mean(mf.adjust_pvalues(p)[:4000] <= 0.1) > 0.85


def test_one_strong_change_among_thousands_is_called_at_3_against_3():
    X, groups = naive.log_scale_data((3, 3), n_features=5000, n_changed=1, effect=4)
    result = run(X, groups, k=30)
    assert_array_equal(np.flatnonzero(mf.adjust_pvalues(result.pvalue) <= 0.01), [0])
    assert result.notes == ()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"pool_null": False}, "10 splits allow no p-value below 0.1, .* nothing can be called"),
        ({"method": "mvr"}, "no p-value below 0.00037, .* takes 3 features"),
        ({"null": "bootstrap", "pool_null": False, "n_resamples": 4}, "below 0.2.*more resamples"),
    ],
)
def test_a_design_that_cannot_give_small_pvalues_says_so(options, message):
    with pytest.warns(mf.MvrfastWarning, match=message):
        assert run(*naive.log_scale_data((3, 3)), **options).pvalue.min() > 0


@pytest.mark.parametrize("method", ["shrunk", "mvr"])
def test_constant_features_leave_the_null_of_the_others_alone(method):
    X, groups = naive.log_scale_data((3, 3), n_features=1500)
    p = run(np.hstack([X, np.zeros((6, 4500))]), groups, k=30, method=method).pvalue
    assert np.mean(p[:1500] <= 0.05) < 0.08
    assert np.all(p[1500:] > 0.99)


@pytest.mark.parametrize("sizes", [(3, 3), (2, 4), (2, 2, 3)])
def test_a_feature_whose_values_stay_together_keeps_its_split(sizes):
    random, groups = np.random.default_rng(0), np.repeat(range(len(sizes)), sizes)
    X = np.where(random.random((len(groups), 99)) < 0.2, np.nan, 1.0)
    X = X[:, np.min([np.nansum(X[groups == g], axis=0) for g in groups], axis=0) >= 2]
    source = Exchangeable.as_given(np.split(X, np.cumsum(sizes)[:-1]))

    def split(order, x):
        return {frozenset(i for i in order[groups == g] if x[i] == 1) for g in groups}

    given = np.arange(len(groups))
    for order in (given, *(random.permutation(given) for _ in range(50))):
        expected = [split(order, x) == split(given, x) for x in X.T]
        assert_array_equal(source.keeps_split(order), expected)


def test_a_random_draw_of_the_observed_split_stays_out_of_the_pooled_null():
    X, groups = naive.log_scale_data((3, 3))
    for seed in range(6):
        orders = Resamples.plan([3, 3], "permutation", 8, seed)
        n_other = sum(set(order[:3]) not in ({0, 1, 2}, {3, 4, 5}) for order in orders)
        with pytest.warns(mf.MvrfastWarning, match=f"below {1 / (1 + 300 * n_other):.2g},"):
            run(X, groups, method="mvr", n_resamples=8, rng=seed)


def test_one_outlying_value_is_no_difference():
    for seed in range(8):
        X = np.random.default_rng(seed).normal(10, 1, (6, 500))
        X[0, 0] += 30
        assert mf.adjust_pvalues(run(X, list("aaabbb"), k=3).pvalue)[0] > 0.2


def test_reselecting_k_reuses_the_reference(monkeypatch):
    data = mf.simulate(n_features=150, n_samples=(3, 3))
    fit = mf.regularize(data.X, data.groups, n_clusters=range(1, 9), n_starts=5, n_references=5)
    options = {"method": "mvr", "pool_null": False, "fit": fit}
    held = mf.ttest(data.X, data.groups, **options)

    tried, real = [], mf._core.rough_inertia
    monkeypatch.setattr(mf._core, "rough_inertia", lambda *a: tried.append(a[1]) or real(*a))
    monkeypatch.setattr("mvrfast.regularization._reference._cache", {})
    monkeypatch.delattr("mvrfast._core.gaussian_reference")
    again = mf.ttest(data.X, data.groups, reselect=True, **options)
    assert sorted(tried) == sorted(list(range(1, 9)) * 2 * 9)
    assert_array_equal(again.statistic, held.statistic)
    assert not np.array_equal(again.pvalue, held.pvalue)


def test_reselecting_k_with_an_empty_sample_compares_like_with_like(monkeypatch):
    data = mf.simulate(n_features=150, n_samples=(3, 3))
    X = data.X.copy()
    X[0] = np.nan
    fit = mf.regularize(X, data.groups, n_clusters=range(1, 9), n_starts=5, n_references=5)
    shapes, real = set(), Observed.of

    def spy(values, n_dims, *rest):
        observed = real(values, n_dims, *rest)
        shapes.add((n_dims, observed.points.shape))
        return observed

    monkeypatch.setattr(Observed, "of", spy)
    mf.ttest(X, data.groups, method="mvr", pool_null=False, reselect=True, fit=fit)
    assert shapes == {(2, (150, 2)), (3, (150, 3))}


def test_given_labels_warn_that_resamples_are_clustered_otherwise():
    data = mf.simulate(n_features=150, n_samples=(3, 3))
    fit = mf.regularize(data.X, data.groups, n_clusters=4, labels={"G2": np.arange(150) % 4})
    with pytest.warns(mf.MvrfastWarning, match="given its labels for 'G2', but"):
        mf.ttest(data.X, data.groups, fit=fit, pool_null=False)
    assert not mf.ttest(data.X, data.groups, fit=fit).notes


def test_memory_does_not_grow_with_resamples():
    X, groups = naive.log_scale_data((6, 6), n_features=2000)
    peaks = []
    for n_resamples in (5, 5, 80):
        tracemalloc.start()
        run(X, groups, k=2, n_resamples=n_resamples, workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


def test_pooled_counts_and_the_fitted_tail():
    null = np.random.default_rng(0).exponential(2, (20, 500))
    observed = np.array([np.nan, 0, null[3, 3], *np.linspace(1, 30, 497)])
    counted = PooledTally(observed)
    for scores in null:
        counted.add(scores)
    expected = (1 + (null.ravel() >= observed[1:, None]).sum(axis=1)) / 10_001
    assert_array_equal(counted.pvalues(), [np.nan, *expected])

    fitted = PooledNull.of(null.ravel(), np.ones(null.size, int)).pvalues(observed)
    countable = expected > 12 / 10_001
    assert np.isnan(fitted[0])
    assert np.all(np.abs((fitted[1:] - expected)[countable] * 10_001 - 0.5) < 0.5001)
    assert np.all(np.diff(fitted[3:]) < 0)
    assert_allclose(-np.log(fitted[3:]), observed[3:] / 2, rtol=0.1)


def test_the_fitted_tail_does_not_deny_a_null_score_that_occurred():
    null = np.append(np.random.default_rng(0).exponential(1, 9997), [40, 41, 42])
    pooled = PooledNull.of(null, np.ones(len(null), int))
    assert pooled.pvalues(np.array([30.0]))[0] >= 3 / 10_001 * 0.8

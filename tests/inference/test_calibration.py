"""Error rates where Benjamini-Hochberg looks: in the far tail, on data as users bring it."""

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvrfast as mf

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")

RECORDED = {
    "normal": lambda X, random: X,
    "centered": lambda X, random: X - X.mean(axis=0),
    "z-scored": lambda X, random: (X - X.mean(axis=0)) / X.std(axis=0),
    "rounded": lambda X, random: np.round(2 * X) / 2,
    "floored": lambda X, random: np.maximum(X, 6.5),
    "log counts": lambda X, random: np.log2(random.poisson(np.exp2(X - 5)) + 1),
    "mostly zeros": lambda X, random: np.log2(random.poisson(np.exp(X - 9)) + 1),
    "small counts": lambda X, random: naive.log_or_missing(random.poisson(np.exp2(X - 8))),
    "gappy": lambda X, random: np.where(random.random(X.shape) < 0.25, np.nan, X),
}


def draw(sizes, seed, kind="normal", n_features=1000):
    random = np.random.default_rng(seed)
    level = random.normal(8, 1.8, n_features)
    sd = (0.2 + 0.2 / (1 + np.exp(level - 7))) * np.sqrt(4 / random.chisquare(4, n_features))
    X = level + np.minimum(sd, 3) * random.standard_normal((sum(sizes), n_features))
    return RECORDED[kind](X, random), np.repeat(list("abcdefghi"[: len(sizes)]), sizes)


def run(X, groups, **options):
    fit = mf.regularize(X, groups, n_clusters=10, n_starts=2, n_references=1, workers=1)
    test = mf.ttest if len(set(groups)) == 2 else mf.ftest
    return test(X, groups, **{"fit": fit, "workers": 1} | options)


def assert_tail_holds(pvalues):
    """40 tables without a change. Each bound is about three standard errors above nominal."""
    pooled = np.concatenate(pvalues)
    assert (pooled <= 0.001).sum() < 1.6 * 0.001 * np.isfinite(pooled).sum()
    assert sum(np.nanmin(mf.adjust_pvalues(p)) <= 0.1 for p in pvalues) <= 9


@pytest.mark.parametrize("kind", RECORDED)
@pytest.mark.parametrize("sizes", [(3, 3), (3, 6), (3, 3, 3)])
def test_the_default_holds_its_rate_in_the_tail(sizes, kind):
    results = [run(*draw(sizes, seed, kind), n_resamples=99) for seed in range(40)]
    assert_tail_holds([result.pvalue for result in results])
    assert not any("noisier" in note for result in results for note in result.notes)


def test_the_bootstrap_holds_its_rate_in_the_tail():
    options = {"null": "bootstrap", "n_resamples": 99}
    assert_tail_holds([run(*draw((4, 4), seed), **options).pvalue for seed in range(40)])


@pytest.mark.parametrize("trend", [False, True])
@pytest.mark.parametrize("kind", list(RECORDED)[3:])
def test_the_two_moderated_tests_are_one_and_hold_their_rate(kind, trend):
    pvalues = []
    for seed in range(40):
        X, groups = draw((3, 3), seed, kind)
        one = mf.ttest(X, groups, method="moderated", trend=trend)
        other = mf.joint_test(mf.Dataset(X, groups), trend=trend)
        tested = one.note == ""
        assert one.prior_df == pytest.approx(other.prior_df)
        assert_allclose(one.pvalue[tested], other.pvalue[tested], rtol=1e-6)
        assert 1.5 < one.prior_df < 40
        pvalues.append(other.pvalue)
    assert_tail_holds(pvalues)


def test_rounding_leaves_the_prior_near_that_of_the_exact_values():
    exact, rounded = (
        mf.joint_test(mf.Dataset(*draw((3, 3), 0, kind, 20_000)), trend=True).prior_df
        for kind in ("normal", "rounded")
    )
    assert rounded == pytest.approx(exact, rel=0.3)


@pytest.mark.parametrize("method", ["shrunk", "moderated"])
def test_filled_in_rows_leave_the_prior_alone(method):
    X, groups = draw((3, 3), 0)
    padded = np.hstack([X, np.tile(np.arange(300) % 7, (6, 1))])
    priors = [run(values, groups, method=method).prior_df for values in (X, padded)]
    assert priors[1] == pytest.approx(priors[0], rel=0.02)


def test_ties_do_not_make_a_small_group_look_noisier():
    X, groups = draw((3, 9), 0, "rounded", 40_000)
    p = run(X, groups, n_resamples=50).pvalue
    assert np.mean(p <= 0.01) == pytest.approx(0.0095, abs=0.002)


def test_the_seed_does_not_decide_how_many_are_called(study):
    table = study("brca")
    X, counts = np.log2(table.X), []
    for seed in range(10):
        result = run(X, table.groups, rng=seed)
        counts.append((mf.adjust_pvalues(result.pvalue) <= 0.05).sum())
    assert np.median(counts) > 70
    assert_allclose(counts, np.median(counts), rtol=0.1)


@pytest.mark.parametrize(
    ("sizes", "clustered"), [((3, 3), True), ((8, 8), False), ((3, 3, 3), False)]
)
def test_clusters_order_the_features_of_small_designs_only(sizes, clustered):
    X, groups = draw(sizes, 0)
    fits = [mf.regularize(X, groups, n_clusters=k, n_references=1, n_starts=2) for k in (3, 30)]
    first, second = (run(X, groups, fit=fit) for fit in fits)
    assert_allclose(np.sort(first.pvalue), np.sort(second.pvalue))
    assert np.array_equal(first.pvalue, second.pvalue) != clustered
    assert first.clustered == clustered
    assert np.all(np.diff(first.pvalue[np.argsort(-np.abs(first.statistic))]) >= 0)


def test_centered_features_get_no_order_from_clusters():
    assert not run(*draw((3, 3), 0, "centered")).clustered


def test_the_clusters_order_ranks_real_spike_ins_better(study, shared):
    precisions = []
    for name in ("spike_choe", "spike_latin133", "spike_ups2x"):
        table = study(name)
        fit = mf.regularize(table.X, table.groups, n_clusters=30, n_starts=10, n_references=1)
        truth = np.isin(table.features, (shared / f"data/{name}.truth.txt").read_text().split("\n"))
        hits = truth[np.argsort(mf.ttest(table.X, table.groups, fit=fit).pvalue, kind="stable")]
        precisions.append((np.cumsum(hits) / np.arange(1, len(hits) + 1))[hits].mean())
    # Without the clusters it is 0.73.
    assert np.mean(precisions) > 0.74


@pytest.mark.parametrize("sizes", [(5, 20), (4, 10, 10)])
def test_features_that_are_noisier_in_a_small_group_are_noticed(sizes):
    for seed in range(10):
        X, groups = draw(sizes, seed)
        assert run(X, groups, n_resamples=20).notes == ()
        level = X[:, :100].mean(axis=0)
        X[: sizes[0], :100] = level + 3 * (X[: sizes[0], :100] - level)
        (note,) = run(X, groups, n_resamples=20).notes
        assert "some features are much noisier in 'a' than" in note


def test_the_papers_statistic_and_the_smallest_design_come_with_a_warning():
    with pytest.warns(mf.MvrfastWarning, match="p-value of its cluster.*false discovery rate"):
        run(*draw((3, 3), 0), method="mvr")
    assert run(*draw((3, 3), 0), method="mvr", null=None).notes == ()
    assert "reselect has no effect" in run(*draw((3, 3), 0), reselect=True).notes[0]
    with pytest.warns(mf.MvrfastWarning, match="only 2 other splits"):
        run(*draw((2, 2), 0))


@pytest.mark.parametrize("method", ["shrunk", "mvr", "welch", "moderated"])
def test_a_sparse_group_leaves_the_other_groups_their_f_test(method):
    X, groups = draw((3,) * 6, 0)
    X[:, :40] += np.repeat(np.arange(6), 3)[:, None] * 2
    X[:6, :30] = X[6:8, :20] = X[:15, 39] = np.nan
    result = run(X, groups, method=method, n_resamples=40)
    assert_array_equal(np.flatnonzero(result.note != ""), [39])
    assert np.median(result.pvalue[:30]) < 0.01
    assert_allclose(
        result.effect[20:30], np.ptp(X[6:, 20:30].reshape(4, 3, 10).mean(axis=1), axis=0)
    )
    assert any("for 30 features, the F test leaves out groups" in note for note in result.notes)


def test_an_f_test_needs_no_feature_that_every_group_has():
    X, groups = draw((3, 3, 3), 0, n_features=3000)
    for g in range(3):
        X[3 * g : 3 * g + 3, g::3] = np.nan
    result = mf.ftest(X, groups)
    assert result.fit is None
    assert np.mean(result.pvalue <= 0.05) == pytest.approx(0.05, abs=0.015)

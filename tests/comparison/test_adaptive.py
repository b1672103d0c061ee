"""The adaptive test, on experiments whose truth is known."""

import numpy as np
import pytest
from experiments import calls, codes, compare, experiment, note, with_dropouts
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mvrfast as mf


def precision(result, n_changed):
    hits = np.argsort(-np.nan_to_num(result.score, nan=-9), kind="stable") < n_changed
    return (np.cumsum(hits) / np.arange(1, len(hits) + 1))[hits].mean()


def both(*arguments, **options):
    return (compare(*arguments, method=x, **options)[0] for x in ("adaptive", "moderated"))


@pytest.mark.parametrize("sizes", [(2, 2), (3, 3), (3, 3, 3), (8, 8)])
def test_error_rates_hold(sizes):
    shares, covered, small, intervals = [], [], [], []
    for seed in range(12):
        X, groups = experiment(sizes, 2000, 0, seed=seed)
        effect = np.append(np.random.default_rng([seed, 2]).normal(0, 1, 300), np.zeros(1700))
        X[: sizes[0]] += effect
        found = compare(with_dropouts(X, 0.15, seed), groups)[0]
        false = found.significant[300:].sum()
        shares.append(false / found.significant.sum())
        covered += [*((found.low < effect) & (effect < found.high))[found.se > 0]]
        small += [p < 0.01 for p in found.pvalue[300:] if p >= 0]
        low, high = found.false_discoveries.interval(0.9)
        intervals.append(low <= false <= high)
    assert 0.01 < np.mean(shares) < 0.065
    assert len(sizes) > 2 or 0.94 < np.mean(covered) < 0.96
    assert 0.006 < np.mean(small) < 0.013
    assert sum(intervals) >= 10


def test_effects_of_one_size_and_direction_are_learned():
    X, groups = experiment(n_features=3000, n_changed=0)
    X[:3, :300] += 0.6
    ours, theirs = both(X, groups, normalize="none")
    assert precision(ours, 300) > precision(theirs, 300) + 0.05
    assert 0.08 < ours.changed_share < 0.2


def test_changes_among_bright_features_are_learned():
    X, groups = experiment(n_features=3000, n_changed=300, effect=0.7)
    X[:, :300] += 4
    ours, theirs = both(X, groups)
    assert precision(ours, 300) > precision(theirs, 300) + 0.1


def test_the_variance_prior_finds_its_covariates_and_df():
    random = np.random.default_rng(0)
    peptides = random.geometric(0.15, 6000)
    sd = 0.5 / np.sqrt(peptides) * np.sqrt(12 / random.chisquare(12, 6000))
    X = random.normal(22, 2, 6000) + sd * random.standard_normal((6, 6000))
    X[:, :3] += 5 * random.standard_normal((6, 3))
    informed, blind = (compare(X, list("aaabbb"), support=x)[0] for x in (peptides, None))
    assert informed.prior_df == pytest.approx(12, rel=0.2)
    assert blind.prior_df < 5
    assert_allclose(informed.df[:3], 4 + 2, atol=0.1)
    assert np.median(informed.se[peptides == 9]) == pytest.approx(0.5 / 3 * (2 / 3) ** 0.5, rel=0.1)


def test_a_noisy_sample_costs_little():
    X, groups = experiment((4, 4), 2000, 200, 1.0)
    clean, without = compare(X, groups), compare(X[1:], groups[1:])
    X[0] += np.random.default_rng(1).normal(0, 1, 2000)
    noisy = compare(X, groups)
    assert_array_equal(clean.sample_checks.weight, 1)
    assert noisy.sample_checks.weight[0] < 0.2
    assert_array_equal(noisy.sample_checks.weight[1:], 1)
    assert "weights" in codes(noisy)
    assert calls(noisy, 200)[0] > 0.9 * calls(without, 200)[0]
    assert calls(compare(X, groups, method="moderated"), 200)[0] < 0.7 * calls(noisy, 200)[0]


def test_features_that_are_noisier_in_the_small_group():
    X, groups = experiment((5, 20), 3000, 100)
    assert "unequal_groups" not in codes(compare(X, groups))
    X[:5, -300:] += np.random.default_rng(1).normal(0, 0.8, (5, 300))
    ours, theirs = compare(X, groups), compare(X, groups, method="moderated")
    assert "unequal_groups" in codes(ours)
    assert calls(ours)[0] >= 95
    assert calls(ours)[1] < 10 < 30 < calls(theirs)[1]


def test_hidden_factors_do_not_raise_the_share_of_false_calls():
    shares = []
    for seed in range(30):
        X, groups = experiment((4, 4), 1000, 100, effect=1.0, seed=seed)
        random = np.random.default_rng([seed, 1])
        X += random.normal(size=(8, 2)) @ random.normal(0, 0.15, (2, 1000))
        found = (calls(compare(X, groups, empirical_null=x)) for x in (True, False))
        shares.append([false / max(true + false, 1) for true, false in found])
    cautious, plain = np.mean(shares, axis=0)
    assert cautious < 0.06
    assert plain > 1.5 * cautious


def test_nearly_balanced_groups_of_unequal_variance_keep_their_degrees_of_freedom():
    X, groups = experiment((20, 21), 2000, 0)
    X[:20, :400] += np.random.default_rng(1).normal(0, 0.5, (20, 400))
    result = compare(X, groups)
    assert np.median(result[0].df) == pytest.approx(39 + result[0].prior_df)
    assert np.mean(result[0].pvalue[:400] < 0.05) < 0.08


def test_a_slight_change_in_most_features_is_found_with_enough_samples():
    X, groups = experiment((8, 8), 3000, 0)
    X[:8] += np.random.default_rng(1).normal(0, 0.2, 3000)
    ours, theirs = both(X, groups)
    assert ours.significant.sum() > 0.8 * theirs.significant.sum() > 100


def test_features_that_are_switched_off_are_called_with_a_bound():
    X, groups = experiment(n_features=3000, n_changed=0)
    X[:, :30] = X[:, :30] - X[:, :30].mean(axis=0) + 25
    X = with_dropouts(X, 0.1)
    X[3:, :20] = X[:3, 20:30] = np.nan
    found = compare(X, groups)[0]
    assert found.significant[:30].all()
    assert found.significant[30:].sum() <= 4
    assert np.isnan(found.effect[:30]).all()
    assert_array_equal(found.high[:20], np.inf)
    assert_array_equal(found.low[20:30], -np.inf)
    # The values that drop out lie near 19.4.
    assert_allclose(np.append(found.low[:20], -found.high[20:30]), 25 - 19.4, atol=0.8)


def test_six_values_against_none_are_called_at_any_level():
    X, groups = experiment((6, 6), 2000, 100)
    X = with_dropouts(X, 0.15)
    whole = 100 + np.flatnonzero(~np.isnan(X[:, 100:]).any(axis=0))[:12]
    X[:6, whole[:6]] = X[6:, whole[6:]] = np.nan
    assert compare(X, groups)[0].significant[whole].sum() >= 10


def test_absences_in_a_table_without_other_gaps_are_called():
    X, groups = experiment(n_changed=0)
    X[3:, :5] = X[:3, 5:10] = np.nan
    found = compare(X, groups)[0]
    assert_array_equal(np.flatnonzero(found.significant), np.arange(10))
    assert (found.pvalue[:10] < 0.05).all()


@pytest.mark.parametrize("share", [0, 0.15])
def test_a_least_effect_never_favours_an_absence(share):
    X, groups = experiment((6, 6), n_changed=0)
    X = with_dropouts(X, share)
    X[6:, :60] = np.nan
    pvalues = [compare(X, groups, min_effect=least)[0].pvalue[:60] for least in (0, 1, 10)]
    assert not np.less(pvalues[1:], pvalues[0]).any()
    assert not share or np.nanmin(pvalues[2]) > 0.5


@pytest.mark.parametrize("at_random", [False, True])
def test_absences_by_chance_are_not_called_and_have_uniform_pvalues(at_random):
    X, groups = experiment(n_features=8000, n_changed=400)
    random = np.random.default_rng(1)
    if at_random:
        X[random.random(X.shape) < 0.45] = np.nan
    else:
        # Replicates go missing together.
        X[
            2 * X + random.logistic(size=(2, 8000)).repeat(3, axis=0) + random.random(X.shape) < 42
        ] = np.nan
    found = compare(X, groups)[0]
    alone = found.one_group_only & (np.arange(8000) >= 400)
    assert alone.sum() > 500
    assert found.significant[alone].sum() <= 3
    assert np.mean(found.pvalue[alone] < 0.1) < 0.13
    assert stats.kstest(found.pvalue[alone], "uniform", alternative="greater").statistic < 0.06


@pytest.mark.parametrize("sizes", [(3, 3), (3,) * 6])
def test_features_that_single_samples_have_are_not_called(sizes):
    X, groups = experiment(sizes, 2000, 0)
    X = with_dropouts(X, 0.1)
    X[:, :200] = np.where(np.arange(len(X))[:, None] == np.arange(200) % len(X), 25, np.nan)
    assert not compare(X, groups, contrasts=["group"])[0].significant.any()


def test_random_gaps_in_a_group_of_one_are_left_to_chance():
    for seed in range(10):
        X, groups = experiment((3, 1), 2000, 0, seed=seed)
        X[np.random.default_rng(seed + 50).random(X.shape) < 0.05] = np.nan
        assert not compare(X, groups)[0].significant.any()


def test_counts_from_libraries_of_unequal_depth():
    random = np.random.default_rng(0)
    mean = np.outer([0.2, 1, 5, 5, 1, 0.2], np.exp2(random.normal(5, 3, 4000)))
    mean[:3, :400] *= np.exp2(random.choice([-1.5, 1.5], 400))
    counts = random.poisson(random.gamma(25, mean / 25))
    ours, theirs = (
        compare(counts, list("aaabbb")),
        compare(counts, list("aaabbb"), method="moderated"),
    )
    assert calls(ours, 400)[0] > calls(theirs, 400)[0]
    assert calls(ours, 400)[1] < 0.07 * ours[0].significant.sum()
    faint = counts.sum(axis=0) < 6
    assert set(ours[0].note[faint]) == {"too few reads"}
    assert ours[0].score[faint].max() < ours[0].score[~faint].min()
    assert str(faint.sum()) in note(ours, "few_reads")


def test_a_least_effect_holds_its_rate():
    X, groups = experiment((5, 5), 3000, 0)
    effect = np.random.default_rng(1).normal(0, 0.8, 3000) * (np.arange(3000) < 900)
    X[:5] += effect
    found = compare(X, groups, min_effect=0.6)[0]
    assert found.significant.sum() > 100
    assert np.mean(np.abs(effect[found.significant]) <= 0.6) < 0.05


@pytest.mark.parametrize("n_features", [10, 150, 2000])
def test_tables_of_any_size_get_the_model_and_the_moderated_statistics(n_features):
    result = compare(*experiment(n_features=n_features, n_changed=n_features // 5))
    found = result[0]
    true, false = calls(result, n_features // 5)
    assert true >= 0.9 * (n_features // 5)
    assert false <= 1 + 0.05 * true
    assert_allclose(found.statistic, found.effect / found.se)
    assert_allclose(found.pvalue, 2 * stats.t.sf(abs(found.statistic), found.df))
    assert_allclose(found.high, stats.t.ppf(0.975, found.df, found.effect, found.se))


def test_the_columns_agree_on_real_counts(shared):
    stem = shared / "biology/pasilla"
    found = compare(mf.read_table(f"{stem}.tsv.gz", f"{stem}.samples.tsv"))[0]
    at = found.se > 0
    assert found.null.width > 1.2
    assert_array_equal(np.sign(found.statistic[at]), np.sign(found.effect[at]))
    assert_array_equal((found.low * found.high > 0)[at], found.pvalue[at] < 0.05)
    assert (found.shrunk_effect[at] * found.effect[at] >= 0).all()


def test_a_few_rows_less_make_no_cliff_and_a_time_course_keeps_its_list(shared):
    folder = shared / "inputs/analyses"
    whole, most = (
        compare(mf.read_table(folder / f"cliff_{part}.tsv.gz"))[0].significant.sum()
        for part in ("all", "99pct")
    )
    assert whole > 219
    assert most == pytest.approx(whole, rel=0.05)
    table = mf.read_table(folder / "stages.tsv", folder / "stages.sheet.csv")
    called = compare(table, contrasts=[("late", "early")])[0].significant
    changed = np.isin(table.features, (folder / "stages.truth.txt").read_text().split())
    assert (called & changed).sum() >= 186
    assert (called & ~changed).sum() <= 0.05 * called.sum()


def test_one_absent_feature_leaves_the_others_alone():
    X, groups = experiment(n_features=2000, n_changed=0)
    X[:3] += np.random.default_rng(1).normal(0, 0.18, 2000)
    before = compare(X, groups)[0].qvalue
    X[3:, 0] = np.nan
    # The absent feature may head the list, and so lower its mean.
    rest = before[1:] > np.sort(before)[20]
    assert_allclose(compare(X, groups)[0].qvalue[1:][rest], before[1:][rest], atol=0.03)


def test_an_absent_feature_does_not_vouch_for_itself():
    X, groups = experiment((6, 6), 2000, 0)
    X[:, :2] += 26 - X[:, :2].mean(axis=0)
    X, odds = with_dropouts(X, 0.1), []
    for feature in (0, 1):
        X[6:, feature] = np.nan
        odds.append(mf.fit_model(X, groups).estimate().absences.odds_of_off[0])
    # Alone it has the prior's tenth of a feature, and then a whole one more.
    assert 6 < odds[1] / odds[0] < 14


@pytest.mark.parametrize("n_gone", [25, 300])
def test_many_absences_are_not_taken_for_chance(n_gone):
    X, groups = experiment(n_features=3000, n_changed=0)
    X[:, :n_gone] += 25 - X[:, :n_gone].mean(axis=0)
    X = with_dropouts(X, 0.1)
    X[3:, :n_gone] = np.nan
    true, false = calls(compare(X, groups), n_gone)
    assert true == n_gone
    assert false <= 0.06 * n_gone


def test_the_result_ignores_threads_order_units_and_sign():
    X, groups = experiment(n_features=6000, n_changed=600, effect=0.8)
    X = with_dropouts(X, 0.1)
    plain = {"scale": "as-is", "normalize": "none"}
    found = compare(X, groups, workers=1, **plain)[0]
    assert_array_equal(compare(X, groups, workers=3, **plain)[0].score, found.score)
    others = [
        compare(X[::-1], groups[::-1], **plain)[0].qvalue,
        compare(X[:, ::-1], groups, **plain)[0].qvalue[::-1],
        compare(X * 1e-30, groups, **plain)[0].qvalue,
        compare(X, groups, contrasts=[("b", "a")], **plain)[0].qvalue,
    ]
    for qvalue in others:
        assert_allclose(qvalue, found.qvalue, atol=2e-3)


@given(
    sizes=st.lists(st.integers(1, 4), min_size=2, max_size=4).filter(lambda x: max(x) > 1),
    changed=st.sampled_from([0, 3, 100, 400]),
    effect=st.sampled_from([0.5, 3, 1e6]),
    missing=st.sampled_from([0, 0.02, 0.5]),
    step=st.sampled_from([1e-9, 0.5]),
    least=st.sampled_from([0, 1]),
)
def test_score_qvalue_and_calls_agree(sizes, changed, effect, missing, step, least):
    X, groups = experiment(sizes, 400, changed, effect)
    X = with_dropouts(np.round(X / step) * step, missing)
    result = compare(X, groups, scale="log2", min_effect=least, support=np.arange(400) % 7)
    for found in result.contrasts:
        assert_array_equal(np.isnan(found.score), np.isnan(X).all(axis=0))
        assert_array_equal(np.isnan(found.qvalue), np.isnan(found.pvalue))
        ranked = np.nan_to_num(found.qvalue, nan=2)[np.argsort(-found.score)]
        assert (np.diff(ranked) >= -1e-12).all()
        assert_array_equal(found.significant, found.qvalue <= 0.05)
        low, high = found.false_discoveries.interval(0.9)
        assert 0 <= low <= high <= found.false_discoveries.n_discoveries == found.significant.sum()


def test_the_interval_of_false_calls_is_negative_binomial():
    false = mf.FalseCalls(40.0, 310, 15.5, 0.3)
    law = stats.nbinom(1 / 0.3, 1 / (1 + 0.3 * 40))
    low, high = map(int, law.interval(0.9))
    assert false.interval(0.9) == (low, high)
    assert str(false) == (
        f"About 40 of these 310 features are likely false (90% interval {low} to {high})."
    )
    assert mf.FalseCalls(40.0, 50, 2.5, 0.3).interval(0.99)[1] == 50

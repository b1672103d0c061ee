"""Many samples, groups and contrasts: the same answers as the small route's, at a linear cost."""

import logging
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mvrfast as mf
from mvrfast import _core
from mvrfast._support import progress
from mvrfast.model._design import Design
from mvrfast.model._formula import formula_design
from mvrfast.model._group_variances import GroupVariances
from mvrfast.model._linear import ErrorModel, LinearFit
from mvrfast.model._statistic import ErrorVariance

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
ARRAYS = ["effect", "se", "low", "high", "statistic", "df", "pvalue", "qvalue", "significant"]
ARRAYS += ["score", "note", "one_group_only", "shrunk_effect", "local_fdr"]


def screen(n_treatments=24, n_features=400, counts=False, level=50, seed=0):
    """Every other treatment changes a tenth of the features. Plates shift them all."""
    random, n = np.random.default_rng(seed), 3 * n_treatments + 12
    sheet = pd.DataFrame({"plate": [f"p{i % 4}" for i in range(n)]})
    sheet["group"] = [f"t{i // 3:02}" for i in range(n - 12)] + ["ctl"] * 12
    effects = random.normal(0, 2, (n_treatments, n_features))
    effects *= (random.random(effects.shape) < 0.1) * (np.arange(n_treatments) % 2)[:, None]
    logs = np.vstack([effects.repeat(3, axis=0), np.zeros((12, n_features))])
    logs += random.normal(0, 0.3, logs.shape) + random.normal(0, 0.3, (n, 1))
    logs += random.normal(0, 0.2, (4, n_features))[np.arange(n) % 4]
    logs += random.normal(np.log2(level), 2, n_features)
    if counts:
        return random.poisson(np.exp2(logs)), sheet, effects
    return np.where(random.random(logs.shape) < 0.1, np.nan, logs + 15), sheet, effects


def stacked(results, name):
    return np.array([getattr(x, name) for x in results])


def assert_same(first, second):
    assert [x.name for x in first.contrasts] == [x.name for x in second.contrasts]
    for name in ARRAYS:
        assert_array_equal(stacked(first.contrasts, name), stacked(second.contrasts, name), name)


@pytest.mark.parametrize("counts", [False, True])
def test_a_screen_finds_its_changes_and_leaves_inert_treatments_alone(counts):
    X, sheet, effects = screen(40, 1000, counts)
    result = mf.compare(X, "~ group + plate", sheet, reference="ctl")
    called = result.to_matrix("significant").to_numpy().T
    assert called[np.abs(effects) > 1.5].mean() > 0.85
    assert (effects[called] == 0).mean() < 0.07
    assert called[::2].any(axis=1).sum() <= 2
    assert result[3].groups == ("t03", "ctl")
    assert_array_equal(result.to_matrix()["t03 minus ctl"], result[3].effect)
    with pytest.raises(mf.InputError, match="column must be"):
        result.to_matrix("name")


@pytest.mark.parametrize("counts", [False, True])
@pytest.mark.parametrize("blocks", [None, np.arange(84) % 7], ids=["independent", "blocks"])
def test_the_large_route_gives_the_small_routes_estimates(counts, blocks, monkeypatch):
    X, sheet, _ = screen(counts=counts)
    asked = [("t01", "ctl"), "group", ("p1", "p0"), {"t01": 0.5, "t03": 0.5, "ctl": -1}]

    def estimates():
        prepared = mf.normalize(X, "~ group + plate", sheet, method="median")
        return list(mf.fit_model(prepared, block=blocks).estimates(asked))

    large = estimates()
    monkeypatch.setattr("mvrfast.model._basis.MOST_FOR_SMALL", 100)
    for ours, theirs in zip(large, estimates(), strict=True):
        assert_allclose(ours.effect, theirs.effect, 1e-6, 1e-9)
        assert_allclose(ours.statistic, theirs.statistic, 0.01 if counts else 1e-5, 1e-3)
        assert_allclose(ours.df, theirs.df, 1e-4)
        assert abs(ours.correlation - theirs.correlation) < 1e-6


@pytest.mark.parametrize(("formula", "most"), [("~ group", 0.01), ("~ group + plate", 0.03)])
def test_few_reads_get_the_likelihood_ratio_of_a_whole_new_fit(formula, most, monkeypatch):
    X, sheet, _ = screen(counts=True, level=2)
    fit = mf.fit_model(mf.normalize(X, formula, sheet, scale="counts"))
    local = stacked(list(fit.estimates(reference="ctl")), "statistic")
    monkeypatch.setattr("mvrfast.model._sides._SMALL_SIDE", 0)
    exact = stacked(list(fit.estimates(reference="ctl")), "statistic")
    monkeypatch.setattr("mvrfast.model._counts.CountFit.likelihood_ratio", lambda *_: 1)
    wald = stacked(list(fit.estimates(reference="ctl")), "statistic")
    errors = [np.quantile(np.abs(x / exact - 1)[np.abs(exact) > 2], 0.99) for x in (local, wald)]
    assert 0 < errors[0] < most < 0.2 < errors[1]


def test_a_contrast_of_counts_between_blocks_is_judged_between_them():
    random, donors = np.random.default_rng(0), np.arange(24) // 4
    # In half of the genes, donors do not differ.
    sd = np.repeat([0, 0.6], 750)
    logs = random.normal(4, 1, 1500) + random.normal(0, sd, (6, 1500))[donors]
    X = random.poisson(np.exp(logs + random.normal(0, 0.1, logs.shape)))
    found = mf.compare(X, np.where(donors < 3, "a", "b"), block=donors)[0]
    assert 0.03 < np.mean(found.pvalue[750:] < 0.05) < 0.11
    assert np.nanmax(found.df) < 10


@pytest.mark.parametrize("counts", [False, True])
def test_threads_executors_and_other_contrasts_change_no_bit(counts):
    X, sheet, _ = screen(counts=counts)
    design = "~ group + plate", sheet
    result = mf.compare(X, *design, reference="ctl", workers=1)
    assert_same(result, mf.compare(X, *design, reference="ctl", workers=3))
    with ThreadPoolExecutor(2) as executor:
        assert_same(result, mf.compare(X, *design, reference="ctl", executor=executor))
    alone = mf.compare(X, *design, contrasts=[("t19", "ctl")])[0]
    assert_array_equal(alone.qvalue, result["t19 minus ctl"].qvalue)
    order = np.random.default_rng(0).permutation(len(X))
    shuffled = mf.compare(X[order], design[0], sheet.iloc[order], reference="ctl")
    assert_allclose(shuffled.to_matrix("pvalue"), result.to_matrix("pvalue"), 1e-6)


def test_the_values_are_read_once_for_many_contrasts(monkeypatch):
    X, sheet, _ = screen(60)
    fit, calls, kernel = mf.fit_model(X, sheet.group), [], _core.sparse_least_squares
    fit.estimate(("t00", "ctl"))
    monkeypatch.setattr(_core, "sparse_least_squares", lambda *x: calls.append(1) or kernel(*x))
    assert len(list(fit.estimates(reference="ctl"))) == 60
    assert len(calls) == 1
    monkeypatch.setattr("mvrfast.model._fit._RESULTS_AT_ONCE", 0)
    assert [x.name for x in fit.estimates(reference="ctl")][-1] == "t59 minus ctl"
    assert len(calls) == 1 + 4


@pytest.mark.parametrize(
    "options", [{}, {"method": "moderated"}, {"min_effect": 0.5}, {"pull_down": "ctl"}]
)
def test_compact_results_have_the_same_numbers_in_less_room(options, monkeypatch):
    X, sheet, _ = screen()
    X[:3, :5] = np.nan
    full = mf.compare(X, sheet.group, reference="ctl", **options)
    monkeypatch.setattr("mvrfast.comparison._compact._MOST_IN_FULL", 0)
    monkeypatch.setattr("mvrfast.comparison._compact._FEW_CONTRASTS", 0)
    compact = mf.compare(X, sheet.group, reference="ctl", **options)
    assert_same(full, pickle.loads(pickle.dumps(compact)))
    pd.testing.assert_frame_equal(full.to_frame(), compact.to_frame())
    assert len(pickle.dumps(compact.contrasts)) < 0.7 * len(pickle.dumps(full.contrasts))
    for name in ("pvalue", "effect"):
        with pytest.raises(ValueError, match="read-only"):
            getattr(compact[0], name)[0] = 1
    assert not hasattr(compact[0], "pvalues")


def test_only_the_noisy_ones_of_many_groups_are_weighted_down():
    random, groups = np.random.default_rng(0), np.arange(1200) // 2
    X = random.normal(20, 2, 300) + random.normal(0, 0.3, (1200, 300))
    X[:2] += random.normal(0, 0.5, (2, 300))
    weights = mf.fit_model(X, groups).weights
    assert weights[:2].max() < 0.5
    assert (weights < 1).mean() < 0.02


def test_a_small_group_among_many_gets_the_caution_of_a_small_experiment():
    X, sheet, _ = screen()
    estimates = mf.fit_model(mf.normalize(X, sheet.group)).estimate(("t01", "ctl"))
    assert (estimates.residual_df, estimates.own_df) == (59, pytest.approx(7.6))
    found = mf.shrink_effects(estimates).null
    assert found.correlation == pytest.approx(estimates.correlation + 0.3 / 7.6)
    assert mf.fit_model(X[:9], sheet.group[:9]).estimate(("t01", "t00")).own_df is None


def test_notes_of_many_contrasts_are_merged():
    X, sheet, _ = screen()
    X[:-12, 0] = np.nan
    result = mf.compare(X, sheet.group, reference="ctl")
    (note,) = (x for x in result.notes if x.code == "one_group_only")
    assert note.startswith("in 24 contrasts, such as t00 minus ctl: ")
    assert all(any(x.code == note.code for x in each.notes) for each in result.contrasts)


def test_each_of_many_treatments_is_aligned_by_its_unchanged_features():
    random, groups = np.random.default_rng(0), np.repeat(np.arange(30), 3)
    shifts = random.normal(size=90)
    X = random.normal(20, 2, 1500) + random.normal(0, 0.2, (90, 1500)) + shifts[:, None]
    X[groups % 3 == 1, :600] += random.uniform(0.5, 3, 600)
    errors = {
        way: np.ptp(mf.normalize(X, groups, method=way).shifts - shifts)
        for way in ("auto", "median")
    }
    assert errors["auto"] < 0.08 < 0.15 < errors["median"]


def cohort(n, n_features=600, seed=0):
    random, groups = np.random.default_rng(seed), np.repeat(["a", "b"], n // 2)
    X = random.normal(20, 2, n_features) + random.normal(0, 0.4, (n, n_features))
    X[groups == "b"] += random.normal(0, 1, n_features) * (random.random(n_features) < 0.2)
    return np.where(random.random(X.shape) < 0.1, np.nan, X), groups


def test_faulty_samples_are_found_among_many():
    X, groups = cohort(1200)
    clean = mf.check_samples(X, groups)
    assert (clean.swaps, clean.duplicates, clean.outliers) == ({}, [], [])
    random = np.random.default_rng(1)
    X[[5, 700]] = X[[700, 5]]
    X[40] += random.normal(0, 1.2, 600)
    for k in range(10):
        X[300 + k] = X[100 + k] + random.normal(0, 0.12, 600)
        X[300 + k, random.random(600) < 0.05] = np.nan
    checks = mf.check_samples(X, groups)
    assert (checks.swaps, checks.outliers) == ({5: "b", 700: "a"}, [40])
    assert checks.duplicates == [(100 + k, 300 + k) for k in range(10)]
    assert 0.05 < checks.weight[40] < 0.2
    assert_allclose(checks.noise[40], np.sqrt(10), 0.15)
    assert abs(np.corrcoef(checks.components[:, 0], groups == "a")[0, 1]) > 0.95


def test_a_swap_is_found_in_a_screen():
    X, sheet, _ = screen(600, 2000)
    assert not mf.check_samples(mf.normalize(X, "~ group + plate", sheet)).swaps
    X[[3, 15]] = X[[15, 3]]
    assert mf.check_samples(mf.normalize(X, "~ group + plate", sheet)).swaps == {
        3: "t05",
        15: "t01",
    }


@pytest.mark.parametrize(("n_groups", "sd"), [(22, 0.7), (60, 0.4), (200, 0.2)])
def test_a_hidden_batch_is_no_swap(n_groups, sd):
    random, groups = np.random.default_rng(0), np.arange(3 * n_groups) // 3
    X = random.normal(20, 2, 800) + random.normal(0, 0.4, (len(groups), 800))
    X += np.outer(random.random(len(groups)) < 0.3, random.normal(0, sd, 800))
    assert mf.check_samples(X, groups).swaps == {}


def test_a_duplicate_is_found_under_many_gaps_and_large_differences():
    random, groups = np.random.default_rng(0), np.arange(80) // 40
    X = random.normal(20, 2, (2, 800))[groups] + random.normal(0, 0.4, (80, 800))
    X[9] = X[3] + random.normal(0, 0.05, 800)
    X[random.random(X.shape) < 0.4] = np.nan
    assert mf.check_samples(X, groups).duplicates == [(3, 9)]


def test_contrasts_keep_the_variances_of_their_own_groups():
    random, groups = np.random.default_rng(0), np.minimum(np.arange(100) // 4, 20)
    X = random.normal(20, 2, 2000) + random.normal(0, 0.3, (100, 2000))
    X[:4, :300] += random.normal(0, 1, (4, 300))
    X[random.random(X.shape) < 0.3 * (X < 19)] = np.nan
    noisy, usual = (fit := mf.fit_model(X, groups)).estimates([(0, 20), (1, 20)])
    ratios = noisy.se / usual.se
    assert 1.3 * np.nanmedian(ratios[300:]) < np.nanmedian(ratios[:300])
    # A feature's pooled variance counts for the groups that are like the others.
    assert np.nanmin(ratios[~np.isnan(X).any(axis=0)]) > 0.8
    assert_array_equal(mf.fit_model(X, groups).estimate((1, 20)).se, usual.se)
    for x in (noisy, usual):
        known = ~np.isnan(x.effect)
        assert_allclose((x.high - x.effect)[known], (x.se * stats.t.ppf(0.975, x.df))[known], 1e-5)
    # Noise in a group that takes no part does not count in an F test either.
    among = fit.estimate([[(1, 20), (2, 20)]])
    assert_allclose(among.df[known], usual.df[known])


def test_a_groups_own_variance_counts_by_its_share_of_the_contrast():
    design, ones = Design.of_labels([0] * 20 + [1] * 60), np.ones(1)
    fit = LinearFit(np.zeros((80, 1)), design, ErrorModel(), 1)
    own = GroupVariances(
        [np.arange(20)], 5 * ones[None], 10 * ones[None], ErrorVariance(ones, ones)
    )
    assert_allclose(own.of(fit, np.array([[1.0, -1]])).variance, 5 * 3 / 4 + 1 / 4)


def test_the_noisy_one_of_many_pairs_is_named():
    X, groups = cohort(200)
    random, sheet = np.random.default_rng(1), {"group": groups, "pair": [*map(str, range(100))] * 2}
    X += np.tile(random.normal(0, 0.3, (100, 600)), (2, 1))
    X[130] += random.normal(0, 1.5, 600)
    assert mf.check_samples(X, "~ pair + group", sheet).outliers == [130]
    (note,) = (x for x in mf.check_samples(X, "~ group", sheet).notes if x.code == "unused_column")
    assert "'pair' looks like pairs, and explains part" in note


def test_correlations_of_many_samples_are_worked_out_when_read():
    X, groups = cohort(300)
    X = np.nan_to_num(X, nan=20)
    result = mf.compare(X, groups, keep_filled=True)
    assert len(pickle.dumps(result.sample_checks)) < X.nbytes + 8 * 300**2 / 2
    checks = pickle.loads(pickle.dumps(result.sample_checks))
    assert_allclose(checks.correlation, np.corrcoef(result.normalized))
    assert checks.correlation is checks.correlation


def test_correlation_between_features_is_measured_among_many_samples():
    X, groups = cohort(600)
    X += np.outer(np.random.default_rng(1).normal(0, 0.4, 600), np.arange(600) % 2 - 0.5) * 2
    found = mf.fit_model(X, groups, method="moderated").estimate()
    assert_allclose(found.correlation, 0.45**2, 0.15)
    signs = np.sign(found.loadings) * (np.arange(600) % 2 - 0.5)
    assert len(set(signs[~np.isnan(signs)])) == 1


def test_gaps_that_were_filled_are_found_among_many_samples():
    X, groups = cohort(400)
    prepared = mf.normalize(np.nan_to_num(X, nan=12.5), groups)
    assert_array_equal(np.isnan(prepared.values), np.isnan(X))


def test_level_means_in_an_interaction_are_those_over_all_samples():
    sheet = pd.DataFrame({"a": list("xyz") * 5, "dose": [0, 1, 1, 4, 4] * 3, "age": range(15)})
    design = formula_design("~ a * dose + age", sheet, None, (15, 1))
    named = dict(zip(design.columns, design.factors["a"]["y"], strict=True))
    expected = {"a[T.y]": 1, "a[T.z]": 0, "dose": 2, "age": 7, "a[T.y]:dose": 2, "a[T.z]:dose": 0}
    assert named == pytest.approx({"Intercept": 1} | expected)


NAMES = [f"g{i // 2}" for i in range(44_000)]


@pytest.mark.parametrize(
    ("n", "arguments", "message"),
    [
        (100_002, {"design": ["a", "b"] * 50_001}, "100,002 samples, and the limit is 100,000"),
        (44_000, {"design": NAMES}, "22,000 levels, and the limit is 20,000"),
        (36_000, {"design": NAMES[:36_000]}, "limit of their product is 500,000,000"),
        (44_000, {"design": "~ g", "samples": {"g": NAMES}}, "term 'g' has 22,000 levels"),
        (44_000, {"design": "~ C(g)", "samples": {"g": np.arange(44_000)}}, "44,000 levels"),
        (400, {"design": "~ a:b", "samples": {"a": NAMES[:400], "b": NAMES[:400]}}, "40,000"),
        (1000, {"design": NAMES[:1000], "contrasts": "all"}, "500 groups are 124,750 contrasts"),
    ],
)
def test_input_past_a_limit_is_refused(n, arguments, message):
    with pytest.raises(mf.InputError, match=message):
        mf.compare(np.random.default_rng(0).normal(20, 1, (n, 2)), **arguments)


def test_a_second_factor_past_its_limit_is_refused(monkeypatch):
    monkeypatch.setattr("mvrfast.model._basis.MOST_UNABSORBED", 3)
    X, sheet, _ = screen()
    with pytest.raises(mf.InputError, match="4 columns beside those of its largest factor"):
        mf.compare(X, "~ group + plate", sheet)


@pytest.mark.parametrize(("seconds_each", "said"), [(0.1, None), (10, "about 3 hours more")])
def test_a_slow_start_does_not_pass_for_the_pace(seconds_each, said, monkeypatch, caplog):
    now = [0.0]
    monkeypatch.setattr(progress.time, "monotonic", lambda: now[0])
    with caplog.at_level(logging.WARNING, "mvrfast"), progress.tracking(False, "step") as report:
        for k in range(1, 1001):
            now[0] = 60 + k * seconds_each
            report(k / 1000)
    assert len(caplog.messages) == bool(said)
    assert (said or "") in caplog.text

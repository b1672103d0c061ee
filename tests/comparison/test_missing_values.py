"""Gaps as evidence: censored features, uneven loading, pull-downs and `min_values`."""

import shlex

import numpy as np
import pandas as pd
import pytest
from experiments import calls, codes, compare, experiment, note, with_dropouts
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mvrfast as mf
from mvrfast.cli import main


def censored(n_features=6000, size=4, seed=0):
    """A tenth change by 1 to 8, and the lowest fifth of the values are mostly lost."""
    X, groups = experiment((size, size), n_features, 0, seed=seed)
    random = np.random.default_rng([seed, 2])
    truth = random.uniform(1, 8, n_features) * random.choice(
        [-1, 0, 1], n_features, p=[0.05, 0.9, 0.05]
    )
    X[size:] -= np.maximum(truth, 0)
    X[:size] += np.minimum(truth, 0)
    return with_dropouts(X, 0.2, seed), groups, truth


def test_an_absent_feature_has_an_estimate_an_interval_and_a_pvalue_that_agree():
    X, groups, truth = censored()
    found = compare(X, groups)[0]
    alone, called = found.one_group_only, found.one_group_only & found.significant
    assert np.isnan(found.effect[alone]).all()
    assert np.isfinite([found.shrunk_effect[alone], found.pvalue[alone], found.qvalue[alone]]).all()
    assert called.sum() > 200
    assert np.mean(truth[called] == 0) < 0.08
    assert found.pvalue[called].max() < 0.06
    assert stats.spearmanr(found.pvalue[alone], found.qvalue[alone]).statistic > 0.9
    covered = (found.low <= truth) & (truth <= found.high)
    assert covered[alone].mean() > 0.88
    assert covered[called].mean() > 0.8
    assert np.median(np.abs(np.where(truth > 0, found.low, found.high))[called]) > 0.5
    assert np.sqrt(np.mean((found.shrunk_effect - truth)[alone] ** 2)) < 0.55 * np.std(truth[alone])


def test_min_effect_holds_for_absent_features():
    X, groups, truth = censored()
    plain, found = (compare(X, groups, min_effect=least)[0] for least in (0, 3))
    called = found.one_group_only & found.significant
    assert 30 < called.sum() < 0.7 * plain.significant[found.one_group_only].sum()
    assert np.mean(np.abs(truth[called]) < 3) < 0.08


@pytest.mark.parametrize("size", [3, 8])
@pytest.mark.parametrize("softness", [0.0, 0.7])
def test_a_poorer_limit_of_detection_is_no_change(size, softness):
    absent, others = 0, 0
    for seed in range(5):
        X, groups = experiment((size, size), 3000, 0, seed=seed, sd=0.4)
        X[:size] -= 1.5
        X[X + softness * np.random.default_rng([seed, 1]).logistic(size=X.shape) < 19] = np.nan
        found = compare(X, groups)[0]
        absent += found.significant[found.one_group_only].sum()
        others += found.significant.sum()
    assert absent <= 1
    assert others <= 4


@pytest.mark.parametrize(
    ("depths", "real"), [((3, 3, 3, 0, 0, 0), True), ((6, 2, 0.5, 1, -2, 0), False)]
)
def test_many_more_gaps_in_one_group_are_real_unless_depth_varies_as_much(depths, real):
    X, groups = experiment(n_features=1500, n_changed=0)
    random = np.random.default_rng(1)
    X[
        np.array(depths)[:, None] + 3 * random.logistic(size=1500) + random.logistic(size=X.shape)
        < 0
    ] = np.nan
    found = compare(X, groups)[0]
    assert (found.significant[found.one_group_only].sum() > 20) == real


@pytest.mark.parametrize(("limit", "softness"), [(20.5, 0.7), (20.5, 1.2)])
def test_a_poorer_limit_that_takes_replicates_together_is_no_change(limit, softness):
    X, groups = experiment((6, 6), 3000, 0, sd=0.4)
    random = np.random.default_rng(1)
    signal = X[:6].mean(axis=0) + softness * random.logistic(size=3000)
    X = with_dropouts(X, 0.1)
    X[:6][signal + 0.3 * random.normal(size=(6, 3000)) < limit] = np.nan
    found = compare(X, groups)[0]
    assert found.significant[found.one_group_only].sum() <= 2


def factorial():
    X = with_dropouts(experiment((3, 3, 3, 3), 2000, 0)[0], 0.1)
    X[:, :12] = experiment((3, 3, 3, 3), 12, 0)[0] * 0.1 + 23
    X[:3, :3] = np.nan  # All but one cell.
    X[np.ix_(np.r_[0:3, 6:12], range(3, 6))] = np.nan  # One cell.
    X[6:, 6:9] = np.nan  # One strain, with or without the drug.
    X[np.ix_(np.r_[3:9], range(9, 12))] = np.nan  # Opposite corners.
    return X, {"strain": list("aaaaaabbbbbb"), "drug": list("uuuvvvuuuvvv"), "day": list("xyz" * 4)}


@pytest.mark.parametrize("formula", ["~ strain * drug", "~ day + C(drug) * strain"])
def test_absences_in_an_interaction(formula):
    X, sheet = factorial()
    term = formula.split(" + ")[-1].strip("~ ").replace(" * ", ":")
    found = compare(X, formula, sheet, contrasts=[term])[0]
    assert_array_equal(
        np.sign(np.nan_to_num(found.shrunk_effect[:12])), np.repeat([-1, -1, 0, 1], 3)
    )
    assert_array_equal(found.significant[:12], np.repeat([1, 1, 0, 1], 3))
    assert found.significant[12:].sum() <= 2
    assert found.note[0] in ("absent from a:u", "absent from u:a")
    assert found.note[3] in ("only in a:v (3 of 3 samples)", "only in v:a (3 of 3 samples)")
    # Two cells without values each add their distance from the limit.
    assert found.low[9] > -1.5 * found.high[0] > 5


def test_a_feature_needs_two_values_in_a_group_unless_told_otherwise():
    X, groups = experiment(n_changed=100)
    X[:, :40:2] += 4
    X[np.ix_([1, 2, 4, 5], range(20))] = np.nan
    X[np.ix_([2, 5], range(20, 40))] = np.nan
    n_called = {}
    for least in (None, 1, 3):
        for method in ("adaptive", "moderated"):
            result = compare(X, groups, min_values=least, method=method)
            n_called[least, method] = (
                np.add.reduceat(result[0].significant[:40], [0, 20], dtype=int)
                .astype(bool)
                .tolist()
            )
            assert np.isfinite(result[0].pvalue[:40]).all()
    assert n_called[None, "adaptive"] == [False, True]
    assert n_called[1, "adaptive"] == n_called[None, "moderated"] == [True, True]
    assert n_called[3, "adaptive"] == n_called[3, "moderated"] == [False, False]
    assert result[0].note[30] == "under 3 values in every group"
    assert "40 features" in note(result, "min_values")
    with pytest.raises(mf.InputError, match="no group of this contrast has over 3"):
        compare(X, groups, min_values=4)


def pull_down():
    """Over half of the proteins bind the bait, and are enriched alike, as a complex is."""
    X, _ = experiment((3, 3, 3), 600, 0)
    random = np.random.default_rng(5)
    X[:3, :330] += random.normal(2.5, 0.3, 330)
    X[3:, :100] = np.nan
    X[3:6, 500:510] -= 3
    X = X + random.normal(0, 0.5, (9, 1))
    return X, ["bait"] * 3 + ["other"] * 3 + ["IgG beads"] * 3


@pytest.mark.parametrize("method", ["adaptive", "moderated"])
def test_a_pull_down_is_aligned_on_its_background_and_tested_one_way(method):
    X, groups = pull_down()
    X[:3, :100] = np.nan if method == "moderated" else X[:3, :100]
    X[:3, 430:] = np.nan
    X[:3, 430:450] = X[6:, 430:450] - 4
    result = compare(X, groups, pull_down="IgG beads", method=method)
    assert [x.name for x in result.contrasts] == ["bait minus IgG beads", "other minus IgG beads"]
    assert abs(np.nanmedian(result[0].effect[330:430])) < 0.1
    assert result[0].significant[100:330].mean() > 0.97
    assert not result[0].significant[430:].any()
    assert not result[1].significant.any()
    assert_allclose(
        result[0].pvalue[330:450], stats.t.sf(result[0].statistic, result[0].df)[330:450]
    )
    assert (result.normalization, result.one_sided) == ("background", True)


def test_the_advice_for_a_pull_down_works(tmp_path, capsys):
    X, groups = pull_down()
    X[6:, 100:200] = np.nan
    names = [f"s{i}" for i in range(9)]
    pd.DataFrame(X.T, [f"p{j}" for j in range(600)], names).to_csv(tmp_path / "x.csv")
    pd.DataFrame({"sample": names, "group": groups}).to_csv(tmp_path / "s.csv", index=False)
    advice = note(compare(X, groups), "normalization_doubtful")
    flag = shlex.split(advice[advice.index("--pull-down") : advice.index("; else")])
    command = ["compare", str(tmp_path / "x.csv"), "--samples", str(tmp_path / "s.csv")]
    assert main([*command, *flag, "-o", str(tmp_path / "out")]) == 0
    assert "may have removed" not in capsys.readouterr().err
    found = pd.read_csv(tmp_path / "out/results.tsv", sep="\t")[:600]
    assert found.significant[:330].mean() > 0.95
    assert found.significant[330:].sum() < 25
    assert "one-sided" in (tmp_path / "out/run.json").read_text()


def test_a_pull_down_refuses_what_has_no_direction():
    X, groups = pull_down()
    with pytest.raises(mf.InputError, match=r"pull_down names the control group.*'beads'"):
        compare(X, groups, pull_down="beads")
    with pytest.raises(mf.InputError, match="cannot be one-sided"):
        compare(X, groups, pull_down="IgG beads", contrasts=["group"])


def test_a_table_without_gaps_gets_no_word_of_them():
    result = compare(*experiment())
    assert not codes(result) & {"min_values", "one_group_only", "normalization_doubtful"}
    assert calls(result)[0] > 95


def test_a_few_proteins_that_the_bait_displaces_are_not_its_background():
    X, groups = experiment(n_features=600, n_changed=0)
    X[:3, :40] -= 3
    found = compare(X, groups, pull_down="b")[0]
    assert abs(np.median(found.effect[40:])) < 0.1


def test_the_pvalue_of_an_absence_is_that_of_a_z_test_with_its_odds():
    X, groups = experiment(n_changed=0)
    X[3:, :30] = np.nan
    absent = mf.fit_model(X, groups).estimate().absences
    # A fifth of the features change, and their z have an sd of 3.
    z = stats.norm.isf(absent.pvalue / 2)
    odds = [np.exp(stats.norm.logpdf(x, scale=3) - stats.norm.logpdf(x)) / 4 for x in (z, 0)]
    assert_allclose(odds[0] - odds[1], absent.odds_of_off, rtol=1e-6)

"""Designs, contrasts, blocks and borrowed variances."""

import numpy as np
import pandas as pd
import pytest
from experiments import calls, codes, compare, experiment, note
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mvrfast as mf

X, GROUPS = experiment((3, 3, 3))
PLAIN = {"normalize": "none", "method": "moderated"}


def names(**options):
    return [contrast.name for contrast in compare(X, GROUPS, **options).contrasts]


def test_the_ways_to_ask_for_contrasts():
    pairs = ["a minus b", "a minus c", "b minus c"]
    assert names() == ["any difference in group", *pairs]
    assert names(contrasts="all") == pairs
    assert names(reference="b") == ["a minus b", "c minus b"]
    assert names(contrasts=("c", "a")) == names(contrasts=[("c", "a")] * 2) == ["c minus a"]
    assert names(contrasts=[("c", "a"), "group"]) == ["c minus a", "any difference in group"]


def test_an_effect_is_positive_where_the_first_named_is_higher():
    result = compare(
        X, GROUPS, contrasts=[("a", "b"), ("b", "a"), {"a": 1, "b": -0.5, "c": -0.5}], **PLAIN
    )
    means = result.group_means
    assert_allclose(means["a"], X[:3].mean(axis=0))
    assert_allclose(result["a minus b"].effect, means["a"] - means["b"], atol=1e-12)
    assert_allclose(result["b minus a"].effect, means["b"] - means["a"], atol=1e-12)
    assert_allclose(result[2].effect, means["a"] - (means["b"] + means["c"]) / 2, atol=1e-12)


def test_a_contrast_does_not_depend_on_the_others_in_the_run():
    alone, among = (
        compare(X, GROUPS, contrasts=asked)["a minus c"] for asked in ([("a", "c")], None)
    )
    assert alone.to_frame().equals(among.to_frame())


@pytest.mark.parametrize("gap", [None, *range(3)])
def test_the_effect_of_an_f_test_is_the_range_of_the_groups(gap):
    values = X.copy()
    if gap is not None:
        values[3 * gap : 3 * gap + 3, :50] = np.nan
    result = compare(values, GROUPS, **PLAIN)
    means = np.array(list(result.group_means.values()))
    assert_allclose(result[0].effect, np.nanmax(means, axis=0) - np.nanmin(means, axis=0))


def test_covariates_and_interactions_agree_with_least_squares():
    values, _ = experiment((6, 6))
    samples = pd.DataFrame(
        {"group": ["a"] * 6 + ["b"] * 6, "sex": list("fm") * 6, "age": np.arange(12.0) ** 2}
    )
    result = compare(
        values, "~ age + group * sex", samples, contrasts=["age", "group:sex"], **PLAIN
    )
    b, m = samples.group == "b", samples.sex == "m"
    fitted = np.linalg.lstsq(np.column_stack([np.ones(12), samples.age, b, m, b & m]), values)[0]
    assert_allclose([contrast.effect for contrast in result.contrasts], fitted[[1, 4]], atol=1e-10)


def test_pairs_take_out_the_subjects():
    values, groups = experiment((4, 4))
    values += np.tile(np.random.default_rng(0).normal(0, 2, (4, 1000)), (2, 1))
    samples = {"group": groups, "patient": list("pqrs") * 2}
    assert calls(compare(values, groups))[0] < 10
    assert calls(compare(values, "~ patient + group", samples))[0] > 95
    assert calls(compare(values, samples=samples, block="patient"))[0] > 95


@pytest.mark.parametrize("copies", [[3] * 6, [1, 2, 4, 3, 1, 2]])
def test_blocks_hold_the_false_discovery_rate_of_technical_replicates(copies):
    shares = {"block": [], "plain": []}
    for seed in range(12):
        subjects, groups = experiment(seed=seed, effect=1.5)
        random, blocks = np.random.default_rng(seed + 100), np.repeat(range(6), copies)
        noise = 0.15 * np.sqrt(8 / random.chisquare(8, 1000))
        values = subjects[blocks] + noise * random.standard_normal((len(blocks), 1000))
        for name, block in [("block", blocks), ("plain", None)]:
            true, false = calls(compare(values, np.array(groups)[blocks], block=block))
            assert true > 85
            shares[name].append(false / (true + false))
    assert np.mean(shares["block"]) < 0.065
    assert np.mean(shares["plain"]) > 0.2


def test_unchanged_features_have_uniform_pvalues_and_intervals_that_cover():
    values, groups = experiment((2, 3), 5000, n_changed=0)
    (result,) = compare(values, groups).contrasts
    assert stats.kstest(result.pvalue, "uniform").statistic < 0.03
    assert ((result.low < 0) & (result.high > 0)).mean() == pytest.approx(0.95, abs=0.012)


@pytest.mark.parametrize("rule", ["auto", "mrpp"])
def test_another_experiment_lends_its_variances_if_they_agree(rule):
    values, _ = experiment((2, 2, 6, 6), 3000, 300, effect=1.0, seed=1)
    own, groups, others = values[:4], list("aabb"), list("c" * 6 + "d" * 6)
    options = {"borrow_rule": rule, "method": "moderated"}
    alone = compare(own, groups, **options)
    alike = compare(own, groups, borrow=[mf.Dataset(values[4:], others)], **options)
    assert calls(alike, 300)[0] > calls(alone, 300)[0]
    assert "borrowed" in codes(alike)
    quiet = values[4:].mean(axis=0) + (values[4:] - values[4:].mean(axis=0)) / 4
    unlike = compare(own, groups, borrow=mf.Dataset(quiet, others), **options)
    assert_array_equal(unlike[0].pvalue, alone[0].pvalue)
    assert note(unlike, "borrowed") != note(alike, "borrowed")


def test_an_interaction_with_an_empty_cell_is_refused_plainly():
    X, groups = experiment((4, 4, 2))
    sheet = {"group": groups, "batch": list("xxyyxxyyxx")}
    with pytest.raises(mf.InputError, match="batch"):
        compare(X, "~ batch * group", sheet, contrasts=["batch:group"])

"""Values that are not measurements: fills, codes, copies, pools, and changed scales."""

import numpy as np
import pytest
from experiments import calls, codes, compare, experiment, note, with_dropouts
from numpy.testing import assert_allclose, assert_array_equal

import mvrfast as mf

FILLS = {
    "table's minimum": lambda x: np.nanmin(x),
    "half of that": lambda x: np.nanmin(x) - 1,
    "one": lambda _: 1.0,
    "table's median": lambda x: np.nanmedian(x),
    "sample's minimum": lambda x: np.nanmin(x, axis=1, keepdims=True),
    "feature's minimum": lambda x: np.nanmin(x, axis=0),
    "half of the feature's": lambda x: np.nanmin(x, axis=0) - 1,
    "a fifth of it": lambda x: np.nanmin(x, axis=0) - np.log2(5),
    "feature's mean": lambda x: np.nanmean(x, axis=0),
    "feature's linear mean": lambda x: np.log2(np.nanmean(np.exp2(x), axis=0)),
    "feature's median": lambda x: np.nanmedian(x, axis=0),
}


def gappy(size=4):
    X, groups = experiment((size, size), 2000)
    X[:size] -= 0.4
    X = with_dropouts(X, 0.15)
    return X[:, (~np.isnan(X)).sum(axis=0) > 1], groups


@pytest.mark.parametrize("linear", [False, True])
@pytest.mark.parametrize("fill", FILLS)
def test_filled_gaps_are_taken_as_missing(fill, linear):
    X, groups = gappy()
    filled = np.where(np.isnan(X), FILLS[fill](X), X)
    filled = np.exp2(filled).round(1) if linear else filled.round(4)
    result = compare(filled, groups)
    assert "--keep-filled" in note(result, "filled_gaps")
    assert "filled-in values as missing" in " ".join(result.methods)
    gaps, found = np.isnan(X), np.isnan(result.normalized)
    # A value that was used as the fill cannot be told from its copies.
    ambiguous = fill in ("feature's minimum", "feature's median")
    assert found[gaps].mean() > (0.9 if ambiguous else 0.99)
    assert found[~gaps].mean() < (0.06 if ambiguous else 0.004)
    assert not np.isnan(compare(filled, groups, keep_filled=True).normalized).any()


@pytest.mark.parametrize("digits", [0, 1, 2, 3])
@pytest.mark.parametrize("size", [2, 5, 40])
def test_rounding_is_no_fill(size, digits):
    X, groups = experiment((size, size), 3000)
    assert not np.isnan(compare(X.round(digits), groups, scale="log2").normalized).any()


@pytest.mark.parametrize("code", [999, -999, 99, -1, 9999])
@pytest.mark.parametrize("n_coded", [1, 2000])
def test_a_code_among_logarithms_is_missing(code, n_coded):
    X, groups = experiment()
    X.ravel()[np.random.default_rng(0).permutation(X.size)[:n_coded]] = np.nan
    result = compare(np.nan_to_num(X, nan=code), groups)
    assert f"of {code}" in note(result, "coded_gaps")
    assert_array_equal(result[0].qvalue, compare(X, groups)[0].qvalue)


def test_such_a_number_among_intensities_or_log_ratios_stays():
    X, groups = experiment()
    for values, code in ((np.exp2(X - 15), 999), (X - 22, -1)):
        values[0, 0] = code
        assert not np.isnan(compare(values, groups).normalized).any()


@pytest.mark.parametrize(("n_copies", "noise"), [(1, 0), (1, 0.02), (3, 0)])
def test_copies_count_as_one_sample(n_copies, noise):
    X, groups = experiment((3, 4), 2000, effect=1.2)
    copies = X[:1] + noise * np.random.default_rng(1).normal(size=(n_copies, 2000)) + 0.5
    result, once = compare(np.vstack([X, copies]), groups + ["a"] * n_copies), compare(X, groups)
    share = 1 / (n_copies + 1)
    assert_allclose(result.sample_checks.weight, [share, *[1] * 6, *[share] * n_copies])
    assert "count as one sample" in note(result, "duplicates_merged")
    assert_allclose(result[0].effect, once[0].effect, atol=0.02)
    assert_allclose(result[0].df, once[0].df, rtol=0.1)
    assert "filled_gaps" not in codes(result)


def test_copies_in_different_groups_are_named_but_not_merged():
    X, groups = experiment((4, 4), 2000, 0)
    X[7] = X[0]
    result = compare(X, groups)
    assert codes(result) & {"duplicate_samples", "duplicates_merged"} == {"duplicate_samples"}


@pytest.mark.parametrize("n_pools", [3, 5, 14])
def test_pooled_controls_change_neither_weights_nor_variances(n_pools):
    X, groups = experiment((5, 5), 2000, effect=1)
    pools = X.mean(axis=0) + np.random.default_rng(1).normal(0, 0.04, (n_pools, 2000))
    result = compare(np.vstack([X, pools]), groups + ["QC"] * n_pools, contrasts=[("a", "b")])
    assert_array_equal(result.sample_checks.weight, 1)
    assert "'QC'" in note(result, "quiet_group")
    assert not result.sample_checks.outliers
    assert_allclose(result[0].se, compare(X, groups)[0].se, rtol=0.03)


def test_one_noisy_group_does_not_make_the_others_pools():
    X, groups = experiment((4, 4, 4), 2000)
    X[8:] += np.random.default_rng(1).normal(size=(4, 2000))
    result = compare(X, groups)
    assert "quiet_group" not in codes(result)
    assert result.sample_checks.weight[8:].max() < 0.2


@pytest.mark.parametrize("ddof", [0, 1])
def test_z_scores_get_the_plain_t_test(ddof):
    X, groups = experiment((4, 4), 3000, 300, effect=1.5)
    result = compare(((X - X.mean(axis=0)) / X.std(axis=0, ddof=ddof)).round(3), groups)
    true, false = calls(result, 300)
    assert "z-scores" in note(result, "standardized")
    assert true > 250
    assert false < 0.1 * true
    assert_array_equal(result[0].df, 6)


@pytest.mark.parametrize("whole", [1, 100])
def test_shares_of_each_feature_are_linear(whole):
    X, groups = experiment((4, 4))
    result = compare((np.exp2(X) / np.exp2(X).sum(axis=0) * whole).round(4), groups)
    assert "shares" in codes(result)
    assert_allclose(result[0].effect, compare(X, groups)[0].effect, atol=0.02)


def test_percentages_near_their_top_get_a_warning():
    X, groups = experiment()
    assert "logits" in note(compare(100 / (1 + np.exp(22 - X)), groups), "percentages")


@pytest.mark.parametrize("base", [2, 10])
@pytest.mark.parametrize("odd", ["unlogged values", "logarithms"])
def test_a_sample_on_another_scale_is_named(odd, base):
    X, groups = experiment()
    values = np.where(
        (np.arange(6) == 4)[:, None] == (odd == "logarithms"), X / np.log2(base), np.exp2(X)
    )
    with pytest.raises(mf.InputError, match=f"different scales: 4 has {odd}"):
        compare(values, groups)
    assert f"4 has {odd}" in note(compare(values, groups, scale="linear"), "mixed_scales")


def test_ratios_to_one_sample_give_the_same_list():
    X, groups = experiment(n_features=2000)
    result = compare(np.exp2(X - X[5]), groups)
    assert "sample 5" in note(result, "constant_sample")
    assert_array_equal(result.sample_checks.weight, 1)
    assert np.sum(result[0].significant != compare(X, groups)[0].significant) <= 3


def test_a_sample_that_measures_nothing_is_named():
    X, groups = experiment()
    X[5] = 20
    with pytest.raises(mf.InputError, match="sample 5 has one value for all features"):
        compare(X, groups)


@pytest.mark.parametrize("share", [0.03, 0.2])
@pytest.mark.parametrize("at_random", [False, True])
def test_whole_intensities_with_zeros_for_gaps_are_not_counts(share, at_random):
    X, groups = experiment((4, 4), 3000)
    lost = np.random.default_rng(1).random(X.shape) < share
    X = np.where(lost, np.nan, X) if at_random else with_dropouts(X, share)
    result = compare(np.ceil(np.nan_to_num(np.exp2(X - 15.5))), groups)
    assert result.scale == "linear"
    assert_array_equal(np.isnan(result.normalized), np.isnan(X))


def test_two_replicates_far_from_all_other_samples_are_no_copies():
    X, groups = experiment((2, 4), 2000, 1000, effect=4)
    assert not compare(X, groups).sample_checks.duplicates


def test_a_few_ties_are_no_fill():
    X, groups = experiment(n_features=200)
    X[1, :6] = X[0, :6]
    assert not np.isnan(compare(X, groups).normalized).any()

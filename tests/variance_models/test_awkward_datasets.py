"""What must not change a result: order, coding, and other features' troubles."""

import pickle

import naive
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mvrfast as mf

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
MATRICES = naive.related_matrices((8, 12), (1, 1.2), n_features=60)


def by_feature(datasets, moderate=True):
    """Every kind of result, stacked as rows by features."""
    rows = [
        mf.select_variance_model(datasets, criterion=name).scores for name in ("bic", "press", "cv")
    ]
    rows += [
        mf.spread_test(datasets, method=method, per_feature=True, n_resamples=99).pvalue
        for method in ("mrpp", "levene")
    ]
    rows += [mf.joint_test(datasets, variance="pooled", moderate=moderate).pvalue]
    return np.vstack(rows)


def datasets_of(matrices):
    return [mf.Dataset(*matrix) for matrix in matrices]


@given(st.integers(0, 10**6), st.sampled_from([0, 0.1]), st.sampled_from([0, 9]))
def test_shuffling_samples_changes_no_bit(seed, share, decimals):
    random = np.random.default_rng(seed)
    matrices = [
        (np.where(random.random(X.shape) < share, np.nan, X.round(decimals)), groups)
        for X, groups in MATRICES
    ]
    orders = [random.permutation(len(X)) for X, _ in matrices]
    shuffled = [(X[at], groups[at]) for (X, groups), at in zip(matrices, orders, strict=True)]
    assert_array_equal(by_feature(datasets_of(shuffled)), by_feature(datasets_of(matrices)))


def test_coding_effects_and_the_order_of_features_change_nothing():
    recoded = [
        mf.Dataset((X + 5 * (groups == "a")[:, None])[:, ::-1], "~ g", samples={"g": groups})
        for X, groups in MATRICES
    ]
    expected = datasets_of(MATRICES)
    assert_allclose(by_feature(recoded)[:-1, ::-1], by_feature(expected)[:-1])
    assert mf.spread_test(recoded).statistic == pytest.approx(mf.spread_test(expected).statistic)


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_units_change_no_pvalue(scale):
    scaled = datasets_of([(X * scale, groups) for X, groups in MATRICES])
    assert_allclose(by_feature(scaled)[-3:], by_feature(datasets_of(MATRICES))[-3:])


def test_constant_and_empty_features_enter_no_sum():
    bad = [np.full(3, np.nan), np.array([0, 0.1, 1e9])]
    padded = datasets_of(
        [(np.hstack([np.tile(np.hstack(bad), (len(X), 1)), X]), groups) for X, groups in MATRICES]
    )
    clean = datasets_of(MATRICES)
    assert np.isnan(by_feature(padded)[:, :3]).all()
    assert_allclose(by_feature(padded)[:, 6:], by_feature(clean))
    for name in ("aic", "press", "cv"):
        totals = [mf.select_variance_model(d, criterion=name).totals for d in (padded, clean)]
        assert_allclose(*totals)
    assert mf.spread_test(padded).statistic == pytest.approx(mf.spread_test(clean).statistic)
    result = mf.joint_test(padded)
    assert_allclose(result.pvalue[6:], mf.joint_test(clean).pvalue)
    assert result.note[2] == "too many missing values to estimate the contrast"
    assert list(result.pvalue[3:6]) == [1, 1, 1]


def test_gaps_change_only_their_own_features():
    gappy = [(X.copy(), groups) for X, groups in MATRICES]
    gappy[0][0][1, :3] = gappy[1][0][:4, 2:5] = np.nan
    found, expected = (
        by_feature(datasets_of(given), moderate=False) for given in (gappy, MATRICES)
    )
    assert np.isfinite(found).all()
    assert_allclose(found[:, 5:], expected[:, 5:])


def test_a_feature_that_is_constant_elsewhere_borrows_nothing():
    floored = MATRICES[1][0].copy()
    floored[:, 0] = 3
    datasets = datasets_of([MATRICES[0], (floored, MATRICES[1][1])])
    pooled, separate = (
        mf.joint_test(datasets, variance=v, moderate=False) for v in ("pooled", "separate")
    )
    assert pooled.pvalue[0] == separate.pvalue[0]
    assert list(pooled.df[:2]) == [6, 16]


def test_a_difference_without_noise_is_judged_by_the_prior_alone():
    X, groups = MATRICES[0][0].copy(), MATRICES[0][1]
    X[:, 0] = 4 * (groups == "a")
    dataset = mf.Dataset(X, groups)
    result = mf.joint_test(dataset)
    assert result.df[0] == result.prior_df
    assert result.significant[0]
    assert mf.joint_test(dataset, moderate=False).note[0] == "no residual variance"


def test_features_are_aligned_by_id_and_the_rest_is_counted():
    (a, groups), (b, others) = MATRICES
    ids = np.array([f"g{j}" for j in range(60)])
    first = mf.Dataset(pd.DataFrame(a, columns=ids).iloc[:, 2:], groups)
    second = mf.Dataset(b[:, 54::-1], others, features=ids[54::-1])
    expected = datasets_of(MATRICES)
    with pytest.warns(mf.MvrfastWarning, match="53 features matched.*5 of dataset 0, 2 of"):
        found = mf.select_variance_model([first, second])
    assert (found.n_unmatched, list(found.to_frame().index)) == ((5, 2), list(ids[2:55]))
    assert_allclose(found.scores, mf.select_variance_model(expected).scores[:, 2:55])

    pooled, separate = (
        mf.joint_test(expected, variance=v, moderate=False).pvalue for v in ("pooled", "separate")
    )
    result = mf.joint_test([first, second], variance="pooled", moderate=False)
    assert list(result.to_frame().index) == list(ids[2:])
    assert_allclose(result.pvalue, [*pooled[2:55], *separate[55:]])
    each = mf.joint_test([first, second], variance=found, per_feature=True, moderate=False)
    assert_allclose(each.pvalue[:53], np.where(found.per_feature, separate[2:55], pooled[2:55]))


def test_repeated_ids_match_only_in_identical_lists():
    ids = ["x", "x", *range(58)]
    first, second = (mf.Dataset(*matrix, features=ids) for matrix in MATRICES)
    assert mf.spread_test([first, second]).n_unmatched == (0, 0)
    with pytest.warns(mf.MvrfastWarning, match="ids that repeat.*'x'"):
        found = mf.spread_test([first, mf.Dataset(*MATRICES[1], features=ids[::-1])])
    assert found.n_unmatched == (2, 2)


def test_datasets_that_cannot_be_aligned_are_refused():
    (a, groups), (b, others) = MATRICES
    with pytest.raises(mf.InputError, match="60 in dataset 0, 59 in dataset 1"):
        mf.joint_test([mf.Dataset(a, groups), mf.Dataset(b[:, 1:], others)])
    named = [mf.Dataset(a, groups, features=range(k, k + 60)) for k in (0, 60)]
    with pytest.raises(mf.InputError, match="share no feature id"):
        mf.joint_test(named)
    with pytest.raises(mf.InputError, match="list of Dataset"):
        mf.joint_test([a, b])


def test_a_pickled_dataset_is_fitted_again():
    dataset = mf.Dataset(*MATRICES[0])
    expected = mf.joint_test(dataset).pvalue
    # As an earlier release would have left its fit.
    del dataset._fit.values
    assert_allclose(mf.joint_test(pickle.loads(pickle.dumps(dataset))).pvalue, expected)

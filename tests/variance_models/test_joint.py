import re

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mvrfast as mf

pytestmark = pytest.mark.filterwarnings("ignore:pooling with:mvrfast.MvrfastWarning")


def with_effects(sizes, ratios, seed=0):
    matrices = naive.related_matrices(sizes, ratios, n_features=2000, seed=seed)
    matrices[0][0][::2, :200] += np.sqrt(ratios[0])
    return [mf.Dataset(*matrix) for matrix in matrices]


def test_a_partition_pools_only_the_tested_datasets_block():
    matrices = naive.related_matrices((6, 8, 5), (1, 2, 3), n_features=20)
    datasets = [mf.Dataset(*matrix) for matrix in matrices]
    result = mf.joint_test(datasets, dataset=2, variance=[[1], [2, 0]], moderate=False)
    values = np.vstack([matrices[2][0], matrices[0][0]])
    design = np.eye(4)[[0, 1, 0, 1, 0, 2, 3, 2, 3, 2, 3]]
    assert result.variance_model == [[0, 2], [1]]
    for j, y in enumerate(values.T):
        beta, _, squares, df = naive.least_squares(y, design)
        t = (beta[0] - beta[1]) / np.sqrt(squares / df * (1 / 3 + 1 / 2))
        assert_allclose([result.statistic[j], result.pvalue[j]], [t, 2 * stats.t.sf(abs(t), df)])


def test_pooling_with_moderation_is_one_large_linear_model():
    (a, groups), (b, _) = naive.related_matrices((6, 6), (1, 1))
    joint = mf.joint_test([mf.Dataset(a, groups), mf.Dataset(b, groups)], variance="pooled")
    single = mf.Dataset(np.vstack([a, b]), [*groups, *"cdcdcd"])
    assert_allclose(joint.pvalue, mf.joint_test(single, contrast=("a", "b")).pvalue)


@pytest.mark.parametrize("fdr", [0.05, 0.2])
def test_the_hybrid_takes_its_count_from_one_analysis_and_its_order_from_the_other(fdr):
    datasets = with_effects((6, 6), (4, 1))
    hybrid, separate, pooled = (
        mf.joint_test(datasets, variance=v, fdr=fdr) for v in ("hybrid", "separate", "pooled")
    )
    top = np.argsort(pooled.pvalue)[: separate.significant.sum()]
    assert_array_equal(np.flatnonzero(hybrid.significant), np.sort(top))
    assert (hybrid.significant != separate.significant).any()
    assert_array_equal(hybrid.pvalue, separate.pvalue)


@pytest.mark.parametrize(
    ("ratios", "model", "reason"),
    [
        ((1, 1), [[0, 1]], "dataset 1 is pooled"),
        ((2, 1), [[0], [1]], "kept apart.* typically 0.[45].* times the nominal"),
        ((1, 2), [[0], [1]], "kept apart.*cost power"),
        ((1, np.resize([0.1, 10], 2000)), [[0], [1]], "kept apart.*factor of (9|10).*nominal"),
        ((1, np.resize([0.3, 3.3], 2000)), [[0], [1]], "kept apart.*less accurate"),
        ((1, 5, 1, 5), [[0, 2], [1], [3]], "1 is kept apart.*2 is pooled.*3 is kept apart"),
        ((1, 1, 1), [[0, 1, 2]], "together with"),
    ],
)
def test_auto_pools_what_is_alike_and_says_why(ratios, model, reason):
    datasets = with_effects([6] * len(ratios), ratios)
    result = mf.joint_test(datasets)
    assert result.variance_model == model
    assert re.search(reason, result.reason)
    assert_array_equal(result.pvalue, mf.joint_test(datasets, variance=model).pvalue)


def test_auto_holds_the_rate_that_pooling_breaks_and_gains_power_where_it_can():
    def calls(ratio, variance):
        runs = [with_effects((6, 6), (ratio, 1), seed) for seed in range(10)]
        return np.array([mf.joint_test(r, variance=variance, fdr=0.1).significant for r in runs])

    def false_share(called):
        return called[:, 200:].sum() / called.sum()

    assert false_share(calls(10, "pooled")) > 0.25
    assert max(false_share(calls(ratio, "auto")) for ratio in (1, 10)) < 0.12
    assert calls(1, "auto")[:, :200].sum() > 1.08 * calls(1, "separate")[:, :200].sum()


@pytest.mark.parametrize("ratio", [0.1, 10])
def test_auto_ranks_with_a_dataset_that_differs_by_a_common_factor(ratio):
    datasets = with_effects((6, 30), (1, ratio))
    auto, separate = (mf.joint_test(datasets, variance=v) for v in ("auto", "separate"))
    assert (auto.hybrid, auto.significant.sum()) == (True, separate.significant.sum())
    matched = mf.joint_test(with_effects((6, 30), (1, 1)), variance="pooled")
    assert (np.diff(auto.qvalue[np.argsort(matched.pvalue)]) < -0.01).sum() == 0
    assert auto.significant[200:].sum() < separate.significant[200:].sum()


def test_auto_does_not_rank_with_unrelated_variances():
    assert not mf.joint_test(with_effects((6, 6), (1, np.resize([0.1, 10], 2000)))).hybrid


def test_auto_does_not_pool_without_evidence_or_with_shared_samples(related):
    few = mf.joint_test(related((6, 6), (1, 1), n_features=10))
    assert (few.variance_model, "10 features" in few.reason) == ([[0], [1]], True)
    (a, groups), (b, _) = naive.related_matrices((6, 6), (1, 1))
    b[::2] = a[::2]
    shared = mf.joint_test([mf.Dataset(a, groups), mf.Dataset(b, groups)])
    assert (shared.variance_model, "3 samples" in shared.reason) == ([[0], [1]], True)


def test_auto_notices_shared_samples_that_were_processed_again():
    (a, groups), (b, _) = naive.related_matrices((6, 6), (1, 1), n_features=5000)
    b[::2] = a[::2].round(3) + 0.01
    result = mf.joint_test([mf.Dataset(a, groups), mf.Dataset(b, groups)])
    assert (result.variance_model, result.hybrid) == ([[0], [1]], False)


def test_a_selection_is_refused_for_other_datasets():
    matrices = naive.related_matrices((6, 6, 6), (1, 1, 9))
    datasets = [
        mf.Dataset(*matrix, name=name) for matrix, name in zip(matrices, "abc", strict=True)
    ]
    with pytest.raises(mf.InputError, match="in that order"):
        mf.joint_test(datasets[::-1], variance=mf.select_variance_model(datasets))


def test_only_unsafe_pooling_warns(related):
    datasets = related((6, 6), (10, 1))
    with pytest.warns(mf.MvrfastWarning, match="too many false discoveries"):
        mf.joint_test(datasets, variance="pooled")
    assert mf.joint_test(datasets, dataset=1, variance="pooled").notes == ()


def test_a_selected_model_overall_and_per_feature(related):
    datasets = related((6, 6), (1, 4))
    selection = mf.select_variance_model(datasets, criterion="hqic")
    pooled, separate = (mf.joint_test(datasets, variance=v).pvalue for v in selection.models)
    for variance in (selection, "selected"):
        options = {"variance": variance, "criterion": "hqic"}
        assert_array_equal(mf.joint_test(datasets, **options).pvalue, separate)
        with pytest.warns(mf.MvrfastWarning, match="does not control"):
            each = mf.joint_test(datasets, per_feature=True, **options)
        assert_array_equal(each.pvalue, np.where(selection.per_feature, separate, pooled))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variance": "aic"}, "variance must be one of"),
        ({"variance": [[0]]}, "each of the 2 datasets once"),
        ({"variance": None}, "list of lists"),
        ({"dataset": "x"}, "no dataset 'x'"),
        ({"dataset": -1}, "no dataset -1"),
        ({"fdr": 5}, "between 0 and 1"),
        ({"per_feature": True}, "needs variance='selected'"),
        ({"trend": True, "moderate": False}, "needs moderate"),
    ],
)
def test_bad_options_are_refused(related, options, message):
    with pytest.raises(mf.InputError, match=message):
        mf.joint_test(related((6, 6), (1, 1)), **options)

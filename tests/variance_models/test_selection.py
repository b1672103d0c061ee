import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mvrfast as mf

CRITERIA = ["aic", "aicc", "bic", "caic", "hqic", "press", "cv"]


def naive_score(criterion, residuals, model, focus):
    """One feature's criterion from each dataset's reduced residuals."""
    total, n = 0, sum(map(len, residuals))
    for block in model:
        z = np.concatenate([residuals[k] for k in block])
        owners = np.repeat(block, [len(residuals[k]) for k in block])
        if criterion in ("press", "cv"):
            for i in np.flatnonzero((owners == focus) | (focus is None)):
                u, guess = z[i] ** 2, np.mean(np.delete(z, i) ** 2)
                press = (u - guess) ** 2 * (len(z) - 1) / (2 * len(z))
                total += press if criterion == "press" else np.log(guess) + u / guess
            continue
        penalties = {"aic": 2, "aicc": 2 * len(z) / (len(z) - 2), "bic": np.log(n)}
        penalties |= {"caic": np.log(n) + 1, "hqic": 2 * np.log(np.log(n))}
        total += penalties[criterion] - 2 * stats.norm.logpdf(z, 0, np.sqrt(np.mean(z**2))).sum()
    return total


@pytest.mark.parametrize(
    ("criterion", "focus"), [*((name, None) for name in CRITERIA), ("press", 1), ("cv", 2)]
)
def test_scores_match_their_definitions(criterion, focus):
    matrices = naive.related_matrices((7, 6, 9), (1, 2, 1), n_features=12)
    matrices[0][0][2, 3] = matrices[2][0][:3, 5] = np.nan
    datasets = [mf.Dataset(*matrix) for matrix in matrices]
    found = mf.select_variance_model(datasets, criterion=criterion, dataset=focus)
    assert len(found.models) == (5 if focus is None else 4)
    for j in range(12):
        residuals = [z[~np.isnan(z)] for z in (dataset._fit.reduced[:, j] for dataset in datasets)]
        expected = [naive_score(criterion, residuals, model, focus) for model in found.models]
        assert_allclose(found.scores[:, j], expected)
        assert found.per_feature[j] == np.argmin(expected)


def test_reduced_residuals_are_an_orthonormal_basis_of_the_residual_space():
    design = np.column_stack([np.repeat(np.eye(3), 3, axis=0), np.arange(9) ** 2])
    seen = [3, 5, 6, 7, 8]
    gappy = np.full((9, 5), np.nan)
    gappy[seen] = np.eye(5)
    reduced = mf.Dataset(np.hstack([np.eye(9), gappy]), design)._fit.reduced
    assert_allclose(reduced[:, :9] @ reduced[:, :9].T, np.eye(5), atol=1e-12)
    assert_allclose(reduced[:, :9] @ design, 0, atol=1e-12)
    partial = reduced[:2, 9:]
    assert np.isnan(reduced[2:, 9:]).all()
    assert_allclose(partial @ partial.T, np.eye(2), atol=1e-12)
    assert_allclose(partial @ design[seen], 0, atol=1e-12)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_the_true_partition_is_found_by_both_searches(related, criterion):
    datasets = related([30] * 4, (1, 9, 1, 9))
    every = mf.select_variance_model(datasets, criterion=criterion)
    greedy = mf.select_variance_model(datasets, criterion=criterion, max_exhaustive=3)
    assert (every.search, len(every.models)) == ("exhaustive", 15)
    assert (greedy.search, [len(model) for model in greedy.models]) == ("greedy", [1, 2, 3, 4])
    assert every.best == greedy.best == [[0, 2], [1, 3]]
    assert_allclose(greedy.scores, every.scores[[every.models.index(m) for m in greedy.models]])


def test_many_datasets_are_searched_greedily(related):
    found = mf.select_variance_model(related([12] * 12, [1, 5, 25] * 4))
    assert found.best == [list(range(first, 12, 3)) for first in range(3)]


def test_weights_and_totals(related):
    datasets = related((6, 6), (1, 3), n_features=10)
    found = mf.select_variance_model(datasets)
    assert found.models == [[[0, 1]], [[0], [1]]]
    assert_allclose(found.weights, np.exp(-found.scores / 2) / np.exp(-found.scores / 2).sum(0))
    product = found.weights.prod(axis=1)
    assert_allclose(found.overall_weights, product / product.sum())
    assert found.best == found.models[found.scores.sum(axis=1).argmin()]
    assert list(found.to_frame().best) == [str(found.models[m]) for m in found.per_feature]


def test_press_is_a_vote_that_one_loud_feature_cannot_win():
    (a, groups), (b, _) = naive.related_matrices((20, 20), (1, 9))
    a[:, 0], b[:, 0] = 1e6 * a[:, 1], 1e6 * a[::-1, 1]
    found = mf.select_variance_model([mf.Dataset(x, groups) for x in (a, b)], criterion="press")
    assert found.scores.sum(axis=1).argmin() == 0
    assert found.best == [[0], [1]]
    assert_array_equal(found.totals, np.bincount(found.per_feature))


def test_own_models_may_name_datasets_and_avoid_small_blocks():
    matrices = naive.related_matrices((4, 4, 8), (1, 1, 9))
    datasets = [
        mf.Dataset(*matrix, name=name) for matrix, name in zip(matrices, "xyz", strict=True)
    ]
    with pytest.raises(mf.InputError, match="dataset 'x': AICc is undefined with 2 residual"):
        mf.select_variance_model(datasets, criterion="aicc")
    models = [[["z"], ["y", 0]], "pooled"]
    found = mf.select_variance_model(datasets, criterion="aicc", models=models)
    assert found.models == [[[0, 1], [2]], [[0, 1, 2]]]
    assert found.best == [[0, 1], [2]]


def test_aicc_is_nan_where_gaps_leave_two_degrees_of_freedom():
    matrices = naive.related_matrices((5, 5), (1, 1))
    matrices[1][0][0, 7] = np.nan
    with pytest.warns(mf.MvrfastWarning, match="no aicc for 1 feature"):
        found = mf.select_variance_model(
            [mf.Dataset(*matrix) for matrix in matrices], criterion="aicc"
        )
    assert np.flatnonzero(found.per_feature < 0).tolist() == [7]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"criterion": "AIC"}, "criterion must be one of"),
        ({"dataset": 0}, "only 'press' and 'cv'"),
        ({"criterion": "cv", "dataset": 2}, "no dataset 2"),
        ({"criterion": "cv"}, "dataset 0: cross-validation is undefined with 1 residual degree "),
        ({"models": []}, "must be a list"),
        ({"models": [[0, 1]]}, "list of lists"),
        ({"models": [[[0], [0, 1]]]}, "each of the 2 datasets once"),
        ({"models": ["pooled", [[1, 0]]]}, "twice"),
        ({"max_exhaustive": 11}, "at most 10"),
    ],
)
def test_bad_options_are_refused(related, options, message):
    with pytest.raises(mf.InputError, match=message):
        mf.select_variance_model(related((3, 6), (1, 1)), **options)

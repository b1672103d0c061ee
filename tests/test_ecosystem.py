"""pandas, AnnData, scikit-learn and notebooks."""

import anndata
import naive
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import check_estimator

import mvrfast as mf

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
X, GROUPS = naive.log_scale_data((6, 6), n_features=120, n_changed=8)
FRAME = pd.DataFrame(X, [f"s{i}" for i in range(12)], ["<b>x</b>", *(f"g{j}" for j in range(119))])
QUICK = {"n_clusters": 3, "n_starts": 3, "n_references": 2}


def test_frames_keep_their_labels():
    fit = mf.regularize(FRAME, GROUPS, **QUICK)
    pd.testing.assert_frame_equal(fit.transformed_frame(), (FRAME - fit.center) / fit.scale)
    pd.testing.assert_frame_equal(fit.transformed_frame(FRAME[3:5]), fit.transformed_frame()[3:5])


@pytest.mark.parametrize("form", [np.array, sparse.csc_matrix])
def test_anndata_works_with_a_column_of_obs(form):
    obs = pd.DataFrame({"arm": pd.Categorical(GROUPS), "age": np.arange(12) ** 2}, FRAME.index)
    data = anndata.AnnData(form(X), obs, pd.DataFrame(index=FRAME.columns))
    calls = [
        lambda values, groups: mf.regularize(values, groups, **QUICK),
        lambda values, groups: mf.ttest(values, groups, method="moderated"),
        lambda values, groups: mf.false_discoveries(values, groups, alpha=5),
        lambda values, groups: mf.joint_test(mf.Dataset(values, groups)),
    ]
    for call in calls:
        pd.testing.assert_frame_equal(call(data, "arm").to_frame(), call(FRAME, GROUPS).to_frame())
    assert mf.Dataset(data, "~ arm + age").coefficients == ["Intercept", "arm[T.b]", "age"]
    assert list(calls[0](data, "arm").transformed_frame(data[:2]).index) == ["s0", "s1"]
    with pytest.raises(mf.InputError, match="no column 'group'; it has 'arm', 'age'"):
        mf.ttest(data, "group")


def test_notebooks_get_an_escaped_table_of_the_top_features():
    html = mf.ttest(FRAME * np.linspace(1, 2, 120), GROUPS, method="welch")._repr_html_()
    assert "&lt;b&gt;x&lt;/b&gt;" in html
    assert "<b>" not in html
    assert html.count("<tr") == 11
    datasets = [mf.Dataset(FRAME[i::2], GROUPS[i::2]) for i in (0, 1)]
    results = [call(datasets) for call in (mf.joint_test, mf.select_variance_model, mf.spread_test)]
    assert all("<table" in result._repr_html_() for result in results)


@pytest.mark.parametrize("log2", [False, True])
def test_the_scaler_passes_scikit_learns_checks(log2):
    outcomes = check_estimator(
        mf.MVRScaler(log2=log2, n_starts=3, n_references=3), on_skip=None, on_fail=None
    )
    assert [
        (outcome["check_name"], outcome["exception"])
        for outcome in outcomes
        if outcome["status"] == "failed"
    ] == []
    assert sum(outcome["status"] == "passed" for outcome in outcomes) > 40


@pytest.mark.parametrize("use_groups", [False, True])
def test_the_scaler_is_the_regularization_and_works_in_a_pipeline(use_groups):
    scaler = mf.MVRScaler(use_groups=use_groups, **QUICK).set_output(transform="pandas")
    expected = mf.regularize(FRAME, GROUPS if use_groups else None, **QUICK).transformed_frame()
    found = scaler.fit_transform(FRAME, GROUPS)
    pd.testing.assert_frame_equal(found, expected)
    assert_allclose(scaler.inverse_transform(found), X)
    scores = cross_val_score(make_pipeline(scaler, LogisticRegression()), FRAME, GROUPS, cv=3)
    assert_array_equal(scores, 1)

"""Agreement with what R's packages gave for the made-up data of make.R."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvrfast as mf

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")


def recorded(name):
    return pd.read_csv(Path(__file__).with_name(f"{name}.tsv"), sep="\t")


BOTH = recorded("matrix").to_numpy().T
X, GROUPS = BOTH[:7], list("aaabbbb")


@pytest.mark.parametrize("name", ["welch", "moderated", "trend"])
def test_t_tests_match_stats_and_limma(name):
    options = {"method": "moderated", "trend": True} if name == "trend" else {"method": name}
    result, r = mf.ttest(X, GROUPS, contrast=("a", "b"), **options), recorded("tests")
    assert_allclose(result.statistic, r[f"{name}_t"], rtol=1e-9)
    assert_allclose(result.pvalue, r[f"{name}_p"], rtol=1e-9)


@pytest.mark.parametrize(
    ("column", "options", "tolerance"),
    [
        ("bh", {}, 1e-10),
        ("by", {"method": "by"}, 1e-10),
        ("storey", {"method": "storey"}, 5e-5),
        ("storey_half", {"method": "storey", "lambda_": 0.5}, 1e-10),
    ],
)
def test_adjustments_match_stats_and_qvalue(column, options, tolerance):
    r = recorded("tests")
    assert_allclose(mf.adjust_pvalues(r.moderated_p, **options), r[column], rtol=tolerance)


def test_variance_models_match_nlme():
    r = recorded("variance_models")
    first, second = np.split(BOTH[:, : len(r)], [7])
    datasets = [mf.Dataset(first, GROUPS), mf.Dataset(second, list("aaaaabbbbb"))]
    for criterion in ("aic", "bic"):
        pooled, separate = mf.select_variance_model(datasets, criterion=criterion).scores
        assert_allclose(pooled - separate, r[f"{criterion}_gain"], atol=1e-5)
    pooled, separate = (
        mf.joint_test(datasets, contrast=("a", "b"), variance=variance, moderate=False)
        for variance in ("pooled", "separate")
    )
    assert_allclose(pooled.pvalue, r.pooled_p, rtol=1e-9)
    assert_allclose(separate.statistic, r.separate_t, rtol=1e-4)


def test_the_clusters_of_r_mvr_give_its_center_scale_and_t():
    r = recorded("regularization")
    fit = mf.regularize(X, GROUPS, labels={"a": r.cluster_a, "b": r.cluster_b}, scale="mean")
    result = mf.ttest(X, GROUPS, contrast=("a", "b"), method="mvr", null=None, fit=fit)
    assert_allclose(fit.center, r.center, rtol=1e-10)
    assert_allclose(fit.scale, r.scale, rtol=1e-10)
    assert_allclose(result.statistic, r.t, rtol=1e-10)


def test_the_profile_is_close_to_that_of_r_mvr():
    r = recorded("profile")
    fit = mf.regularize(X, GROUPS, n_clusters=range(1, 9), scale="mean", full_budget=True)
    for group, profile in fit.profiles.items():
        gaps = np.abs(profile.similarity - r[f"similarity_{group}"])
        # From k = 6, R's own seeds find optima that lie up to 0.2 apart.
        assert gaps[:4].max() < 0.04
        assert gaps.max() < 0.2
        assert_allclose(profile.se, r[f"se_{group}"], rtol=0.3)


def test_the_reference_is_close_to_that_of_r_mvr():
    r = recorded("reference")
    draws = mf.kernels.gaussian_reference(X.shape[1], 4, r.k)
    assert (np.abs(draws.mean(axis=0) - r.mean_log_w) < 0.5 * r.sd_log_w).all()
    assert_allclose(draws.std(axis=0), r.sd_log_w, rtol=0.3)

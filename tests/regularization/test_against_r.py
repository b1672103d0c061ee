import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvrfast as mf

# R's clusters leave a trend on these raw data.
pytestmark = pytest.mark.filterwarnings("ignore:the transformed values still have noise")


@pytest.mark.filterwarnings("ignore:the values look unlogged", "ignore:the samples are shifted")
def test_r_clusters_give_r_center_scale_and_t(shared, study):
    table = study("proteomics")
    r = pd.read_csv(shared / "expected/proteomics_fit.tsv.gz", sep="\t")
    labels = {"M": r.cluster_M, "S": r.cluster_S}
    fit = mf.regularize(table.X, table.groups, labels=labels, scale="mean")
    result = mf.ttest(table.X, table.groups, contrast=("M", "S"), method="mvr", null=None, fit=fit)
    assert_allclose(fit.center, r.center, rtol=1e-10)
    assert_allclose(fit.scale, r.scale, rtol=1e-10)
    assert_allclose(result.statistic, r.t_M_minus_S, rtol=1e-10)


def test_profile_is_close_to_r(shared, study):
    table = study("proteomics")
    r = pd.read_csv(shared / "expected/proteomics_profile.tsv", sep="\t")
    fit = mf.regularize(table.X, table.groups, scale="mean", full_budget=True)
    for group, profile in fit.profiles.items():
        assert np.median(np.abs(profile.similarity - r[f"similarity_{group}"])) <= 0.04
        assert_allclose(profile.se, r[f"se_{group}"], rtol=0.3)

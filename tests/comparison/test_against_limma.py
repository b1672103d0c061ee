"""With its extras off, `compare` gives what limma recorded in variance_models/limma/make.R."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from experiments import compare
from numpy.testing import assert_allclose

import mvrfast as mf

FOLDER = Path(__file__).parents[1] / "variance_models/limma"
PLAIN = {"scale": "as-is", "normalize": "none", "method": "moderated"}


def recorded(name):
    return pd.read_csv(FOLDER / f"{name}.tsv", sep="\t")


@pytest.fixture(scope="module")
def data():
    return recorded("matrix").set_index("id").T, recorded("samples").set_index("sample")


def test_intervals_and_adjusted_pvalues(data):
    result = compare(data[0], "~ patient + drug", data[1], contrasts=[("low", "high")], **PLAIN)
    (ours,), theirs = result.contrasts, recorded("intervals")
    for name, column in [("effect", "logFC"), ("low", "CI.L"), ("high", "CI.R")]:
        assert_allclose(getattr(ours, name), theirs[column], rtol=1e-6, atol=1e-9)
    assert_allclose(ours.qvalue, theirs["adj.P.Val"], rtol=1e-6)
    assert_allclose(ours.effect / ours.se, recorded("expected")["trend.t"], rtol=1e-6, atol=1e-9)


def test_a_least_effect_is_treat(data):
    options = PLAIN | {"contrasts": [("low", "high")], "min_effect": 0.5}
    (ours,), theirs = (
        compare(data[0], "~ patient + drug", data[1], **options).contrasts,
        recorded("intervals"),
    )
    assert_allclose(ours.statistic, theirs.t, rtol=1e-6)
    assert_allclose(ours.pvalue, theirs["P.Value"], rtol=1e-6)


def test_quantile_normalization_with_gaps(data):
    result = compare(data[0], "drug", data[1], scale="as-is", normalize="quantile")
    assert_allclose(result.normalized, recorded("quantiles").T, rtol=1e-7)


def test_the_moderated_t_with_a_trend_on_real_data(shared, study):
    table = study("brca")
    theirs = pd.read_csv(shared / "expected/brca_tests.tsv.gz", sep="\t")
    (ours,) = compare(np.log2(table.X), table.groups, **PLAIN).contrasts
    assert_allclose(ours.pvalue, theirs.trend_p, rtol=1e-6)


def test_pairs_with_gaps_give_what_the_linear_model_does(shared):
    stem = shared / "truth/paired_ccrcc"
    X = pd.read_csv(f"{stem}.tsv.gz", sep="\t", index_col=0).T
    samples = pd.read_csv(f"{stem}.samples.tsv", sep="\t", index_col=0)
    (ours,) = compare(X, "~ patient + group", samples, **PLAIN).contrasts
    theirs = mf.joint_test(mf.Dataset(X, "~ patient + group", samples=samples), trend=True)
    assert_allclose(ours.pvalue, theirs.pvalue, rtol=1e-9)

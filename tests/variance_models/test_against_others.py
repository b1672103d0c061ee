from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvrfast as mf

LIMMA = Path(__file__).with_name("limma")


@pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
def test_criteria_and_pvalues_match_nlme(shared):
    expected = pd.read_csv(shared / "expected/leukemia_variance_models.tsv", sep="\t")
    X = mf.read_table(shared / "data/leukemia_population.tsv.gz").X[:, :200]
    datasets = [mf.Dataset(X[:6], list("aaabbb")), mf.Dataset(X[6:16], list("aaaaabbbbb"))]
    for criterion in ("aic", "bic"):
        pooled, separate = mf.select_variance_model(datasets, criterion=criterion).scores
        assert_allclose(pooled - separate, expected[f"{criterion}_gain"], atol=1e-5)
    for variance in ("pooled", "separate"):
        result = mf.joint_test(datasets, variance=variance, moderate=False)
        assert_allclose(result.pvalue, expected[f"{variance}_p"], atol=1e-5)


def limma_dataset(formula):
    matrix, samples = (
        pd.read_csv(LIMMA / name, sep="\t", index_col=0) for name in ("matrix.tsv", "samples.tsv")
    )
    return mf.Dataset(matrix.T, formula, samples=samples[::-1])


@pytest.mark.parametrize(
    ("name", "formula", "contrast"),
    [
        ("paired", "~ patient + drug", ("low", "high")),
        ("paired", "~ 0 + drug + patient", {"drug[low]": 1, "drug[high]": -1}),
        ("trend", "~ patient + drug", "drug[T.low]"),
        ("adjusted", "age + C(drug, contr.sum)", ("drug", "low", "high")),
        ("slope", "~ age + drug", "age"),
    ],
)
def test_moderated_t_matches_limma(name, formula, contrast):
    expected = pd.read_csv(LIMMA / "expected.tsv", sep="\t")
    result = mf.joint_test(limma_dataset(formula), contrast=contrast, trend=name == "trend")
    assert_allclose(result.effect, expected[f"{name}.logFC"], rtol=1e-7, atol=1e-12)
    assert_allclose(result.statistic, expected[f"{name}.t"], rtol=1e-6, atol=1e-12)
    assert_allclose(result.pvalue, expected[f"{name}.P.Value"], rtol=1e-6)


def test_moderated_f_matches_limma():
    # With a gap, limma's F takes the coefficients' correlation from the whole design.
    whole = [*range(40), *range(50, 60)]
    expected = pd.read_csv(LIMMA / "expected.tsv", sep="\t").iloc[whole]
    result = mf.joint_test(limma_dataset("~ patient + drug"), contrast="drug")
    assert result.contrast_df == 2
    assert_allclose(result.statistic[whole], expected["f.F"], rtol=1e-6)
    assert_allclose(result.pvalue[whole], expected["f.P.Value"], rtol=1e-6)


def test_two_groups_match_the_moderated_ttest(study):
    table = study("spike_ups2x")
    expected = mf.ttest(table.X, table.groups, method="moderated")
    result = mf.joint_test(mf.Dataset(table.X, table.groups))
    assert_allclose(result.statistic, expected.statistic, atol=1e-9)
    assert result.prior_df == pytest.approx(expected.prior_df)

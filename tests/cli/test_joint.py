import json
from pathlib import Path

import naive
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mvrfast as mf
from mvrfast.cli import main

MATRICES = naive.related_matrices((8, 6, 6), (1, 1, 9))
IDS = [f"f{j}" for j in range(400)]
ALL = "x.tsv y.tsv z.tsv --samples x.csv --samples y.csv --samples z.csv"


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, (X, groups) in zip("xyz", MATRICES, strict=True):
        samples = [f"{name}{i}" for i in range(len(X))]
        matrix = pd.DataFrame(X.T, IDS, samples)
        (matrix if name == "x" else matrix[::-1]).to_csv(f"{name}.tsv", sep="\t")
        sheet = {"sample": samples, "group": groups, "patient": np.arange(len(X)) // 2}
        pd.DataFrame(sheet)[::-1].to_csv(f"{name}.csv", index=False)


def joint(arguments, *more):
    return main(["joint", *arguments.split(), *more, "-o", "out", "--no-report"])


def table(name):
    return pd.read_csv(f"out/{name}.tsv", sep="\t")


def test_results_and_criteria_are_those_of_the_library(capsys):
    assert joint(f"{ALL} --contrast b a") == 0
    datasets = [mf.Dataset(*matrix) for matrix in MATRICES]
    expected = mf.joint_test(datasets, contrast=("b", "a"))
    assert list(table("results").id) == IDS
    assert_allclose(table("results").statistic, expected.statistic)
    criteria = table("criteria").set_index("criterion")
    assert_allclose(
        criteria.total["bic"], mf.select_variance_model(datasets, criterion="bic").totals
    )
    assert (len(criteria), criteria.query("best == 1").model["aic"]) == (35, "x + y, z")
    record = json.loads(Path("out/run.json").read_text())
    assert (record["format_version"], record["test"]["variance_model"]) == (1, [["x", "y"], ["z"]])
    assert record["spread_tests"]["mrpp"]["pvalue"] < 0.05
    assert "dataset 'z' is kept apart" in capsys.readouterr().err


def test_a_term_may_have_as_numbers_the_levels_that_the_groups_have_as_text():
    sheet = pd.read_csv("x.csv").sort_values("sample").assign(group=[1, 1, 2, 2] * 2)
    sheet.assign(dose=[1, 2] * 4).to_csv("x.csv", index=False)
    assert joint("x.tsv --samples x.csv --design ~group+dose --term dose --contrast 2 1") == 0
    X = MATRICES[0][0]
    assert_allclose(table("results").effect, (X[1::2] - X[::2]).mean(axis=0))


def test_another_dataset_under_a_given_partition():
    assert joint(f"{ALL} --dataset y --variance 1,y+3 --no-moderate") == 0
    datasets = [mf.Dataset(*matrix) for matrix in MATRICES]
    expected = mf.joint_test(datasets, dataset=1, variance=[[0], [1, 2]], moderate=False)
    assert_allclose(table("results").pvalue, expected.pvalue[::-1])


def test_a_paired_design_needs_no_group_column():
    sheet = pd.read_csv("x.csv")
    sheet.assign(time=(sheet.pop("group") == "b") * 24).to_csv("x.csv", index=False)
    assert joint("x.tsv --samples x.csv --contrast 24.0 00 --design", "~ C(patient) + C(time)") == 0
    X = MATRICES[0][0]
    expected = mf.joint_test(mf.Dataset(X[1::2] - X[::2]), contrast=[1])
    assert_allclose(table("results").statistic, expected.statistic)
    assert table("criteria").empty


def test_an_undefined_criterion_is_left_out_with_its_reason(capsys):
    assert joint(ALL, "--design", "~ C(patient) + group") == 0
    assert "': AICc is undefined with 2" in capsys.readouterr().err
    assert set(table("criteria").criterion) == {"aic", "bic", "caic", "hqic", "press", "cv"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("x.tsv y.tsv --samples x.csv", "once for each matrix"),
        (f"{ALL} --design ~group --design ~group", "give --design once"),
        (f"{ALL} --dataset 0", "number from 1 to 3"),
        (f"{ALL} --variance poled", "--variance takes"),
        (f"{ALL} --variance 1+2", "each of the 3 datasets once"),
        (f"{ALL} --contrast a c", "dataset 'x': the contrast ('a', 'c') cannot be estimated"),
        (f"{ALL} --design ~sample", "dataset 'x': no residual degrees of freedom"),
        (f"{ALL} --design ~batch", "dataset 'x': the formula"),
    ],
)
def test_bad_input_gives_status_2_and_no_files(arguments, message, capsys):
    assert joint(arguments) == 2
    assert message in capsys.readouterr().err
    assert not Path("out").exists()

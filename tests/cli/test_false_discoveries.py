import json
from pathlib import Path

import naive
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvrfast as mf
from mvrfast.cli import main

GROUPS = list("aaaaabbbbb")
X = naive.correlated(10, 1000, 20, np.random.default_rng(0))
X[:5, :40] += np.resize([4, -4], 40)
FILES = ["m.tsv", "--samples", "s.tsv", "-o", "out", "--no-report"]
ANALYZE = ["analyze", *FILES, "--method", "moderated", "--clusters", "2", "--references", "2"]


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(X, GROUPS)


def save(values, groups):
    samples = [f"s{i}" for i in range(len(values))]
    pd.DataFrame(values, samples).add_prefix("f").T.to_csv("m.tsv", sep="\t")
    pd.DataFrame({"sample": samples, "group": groups}).to_csv("s.tsv", sep="\t", index=False)


def table(name):
    return pd.read_csv(f"out/{name}.tsv", sep="\t")


def record():
    return json.loads(Path("out/run.json").read_text())


def test_the_command_writes_the_librarys_estimate():
    options = "--contrast b a --tail left --threshold 2 --order 2 --control 0.2 0.3"
    assert main(["false-discoveries", *FILES, *options.split()]) == 0
    expected = mf.false_discoveries(
        X, GROUPS, contrast=("b", "a"), tail="left", threshold=2, order=2
    )
    assert_allclose(table("results").z, expected.z)
    assert_array_equal(table("results").controlled, expected.control(0.2, 0.3).discoveries)
    assert_allclose(table("distribution").probability, expected.pmf)
    found = record()["false_discoveries"]
    assert found["mean"] == pytest.approx(expected.mean)
    assert found["list"] == "z <= -2 by the ordinary t of b minus a, in standardized samples"
    assert record()["control"]["n_discoveries"] == table("results").controlled.sum() > 10


def test_analyze_gives_the_estimate_beside_its_own_list(capsys):
    assert main(ANALYZE) == 0
    expected, results = mf.false_discoveries(X, GROUPS), table("results")
    assert_allclose(results.qvalue, mf.adjust_pvalues(results.pvalue))
    assert_allclose(results.ordinary_z, expected.z)
    assert record()["false_discoveries"]["mean"] == pytest.approx(expected.mean)
    assert (
        f"ordinary t of a minus b, in standardized samples: {expected.n_discoveries}."
        in capsys.readouterr().err
    )


@pytest.mark.parametrize(
    ("values", "groups", "assumption"),
    [
        (X[3:7], GROUPS[3:7], "samples"),
        (X[:, :50], GROUPS, "features"),
        (X, list("aaabbbcccc"), "groups"),
    ],
)
def test_analyze_finishes_where_the_command_refuses(values, groups, assumption, capsys):
    save(values, groups)
    assert main(["false-discoveries", *FILES]) == 2
    assert not Path("out").exists()
    assert main(ANALYZE) == 0
    found = record()["false_discoveries"]
    assert found["failed"] == assumption
    assert found["reason"] in capsys.readouterr().err
    assert table("results").ordinary_z.isna().all()

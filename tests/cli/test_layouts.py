"""The two layouts of a comparison's folder, and what is limited in a large one."""

import hashlib
import json
import shutil
import sys
import tracemalloc
from dataclasses import replace
from pathlib import Path

import anndata
import numpy as np
import openpyxl
import pandas as pd
import pytest
from experiments import compare, experiment, with_dropouts
from numpy.testing import assert_allclose, assert_array_equal
from screens import screen, screen_values

import mvrfast as mf
from mvrfast._support.notes import Note
from mvrfast.cli import main
from mvrfast.comparison import _regularized
from mvrfast.io import _binary, _tsv
from mvrfast.workflow import _comparison_files, _for_papers
from mvrfast.workflow._compare import CompareOptions
from mvrfast.workflow._internal import JOB_OUTPUTS, Run, save_comparison
from mvrfast.workflow._result_rows import estimated_bytes, result_rows

STATISTICS = ["effect", "se", "statistic", "pvalue", "qvalue", "significant", "score"]
STATISTICS += ["shrunk_effect", "local_fdr"]
COMMAND = ["compare", "matrix.tsv", "--samples", "samples.tsv", "-o", "out", "--no-report"]


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_inputs(*experiment((3, 3, 3), 200, 30))


def write_inputs(X, groups):
    names = [f"s{i}" for i in range(len(X))]
    pd.DataFrame(X.T, columns=names).rename("p{}".format).to_csv("matrix.tsv", sep="\t")
    pd.DataFrame({"sample": names, "group": groups}).to_csv("samples.tsv", sep="\t", index=False)


@pytest.fixture(scope="module")
def result():
    X = with_dropouts(experiment((3, 3, 3), 200, 30, effect=5)[0], 0.15)
    frame = pd.DataFrame(X, columns=["=1+1", *(f"p{j}" for j in range(1, 200))])
    found = compare(frame, ["id"] * 3 + ["a/b"] * 3 + ["c,d"] * 3)
    annotations = {"MS/MS": [f"x{j}" for j in range(200)], "effect": ["a\tb"] * 200}
    return replace(found, annotations=annotations)


def save(result, report=False, figures=None, xlsx=False, workers=2, **options):
    save_comparison(result, "out", report, figures, xlsx, workers, **options)
    record = json.loads(Path("out/run.json").read_text())
    assert {x.name for x in Path("out").iterdir()} == {*record["outputs"], "run.json"}
    for name, listed in record["outputs"].items():
        assert hashlib.sha256(Path("out", name).read_bytes()).hexdigest() == listed["sha256"]
        assert name in JOB_OUTPUTS or name.startswith("figure-")
    return record


def read(name):
    if name.endswith(".parquet"):
        return pd.read_parquet(f"out/{name}").set_index("id")
    options = {"keep_default_na": False, "na_values": "NA", "float_precision": "round_trip"}
    return pd.read_csv(f"out/{name}", sep="\t", index_col=0, **options)


def stacked(result, name):
    return np.array([getattr(contrast, name) for contrast in result.contrasts])


@pytest.mark.parametrize(("workers", "kept"), [(1, 2**27), (3, 2**27), (2, 1)])
def test_rows_written_in_parts_are_the_whole_frame(result, monkeypatch, workers, kept):
    monkeypatch.setattr(_tsv, "_CELLS_AT_ONCE", 1)
    monkeypatch.setattr(_tsv, "_MOST_KEPT", kept)
    assert save(result, workers=workers)["layout"] == {"name": "rows"}
    expected = result.to_frame().astype({"significant": int}).rename({"=1+1": "'=1+1"})
    pd.testing.assert_frame_equal(read("results.tsv"), expected, check_names=False, rtol=0, atol=0)
    assert_array_equal(read("normalized.tsv").T, result.normalized)
    size = estimated_bytes(result_rows(result, list(result.features)))
    assert size == pytest.approx(Path("out/results.tsv").stat().st_size, rel=0.05)


@pytest.mark.parametrize("kind", ["tsv", "parquet"])
def test_matrices_hold_the_results(result, kind, monkeypatch):
    monkeypatch.setattr(_tsv, "_CELLS_AT_ONCE", 1)
    record = save(result, matrix_format=kind)
    assert record["layout"] == {"name": "matrices", "format": kind, "format_version": 1}
    for name in STATISTICS:
        matrix = read(f"results-{name}.{kind}")
        assert list(matrix) == [contrast.name for contrast in result.contrasts]
        assert list(matrix.index[1:]) == list(result.features[1:])
        assert_allclose(matrix.T, stacked(result, name), rtol=5e-6)
    texts = read("results-note_codes.tsv").note.to_numpy()
    assert len(texts) > 3
    assert_array_equal(texts[read(f"results-note.{kind}").T], stacked(result, "note"))
    for name in ("group_means", "group_counts"):
        matrix = read(f"results-{name}.{kind}")
        assert list(matrix) == ["a/b", "c,d", "id (2)"]
        assert_allclose(matrix.T, list(getattr(result, name).values()), rtol=5e-6)
    assert read(f"results-features.{kind}").to_dict("list") == result.annotations
    assert_array_equal(read(f"normalized.{kind}").T, result.normalized)


def test_anndata_holds_the_results(result):
    save(result, matrix_format="h5ad")
    found = anndata.read_h5ad("out/results.h5ad")
    assert list(found.obs_names) == [contrast.name for contrast in result.contrasts]
    assert list(found.var_names) == list(result.features)
    for name in STATISTICS:
        matrix = found.X if name == "effect" else found.layers[name]
        assert_allclose(matrix, stacked(result, name), rtol=1e-7)
    assert_array_equal(found.layers["pvalue"], stacked(result, "pvalue"))
    assert_array_equal(found.uns["notes"][found.layers["note"]], stacked(result, "note"))
    for group, means in zip(found.uns["groups"], found.varm["group_means"].T, strict=True):
        assert_allclose(means, result.group_means[group], rtol=1e-7)
    assert list(found.var["MS_MS"]) == result.annotations["MS/MS"]
    assert list(found.obs.n_significant) == list(stacked(result, "significant").sum(axis=1))
    assert_array_equal(mf.read_table("out/normalized.h5ad").X, result.normalized)


def test_values_beyond_single_precision_keep_double():
    X, groups = experiment(n_features=100, n_changed=10)
    save(result := compare(X * 1e60, groups, scale="as-is"), matrix_format="parquet")
    assert_array_equal(read("results-effect.parquet").iloc[:, 0], result[0].effect)


def test_the_summary_has_a_row_for_each_contrast(result):
    save(result, layout="matrices")
    summary = read("results-contrasts.tsv")
    assert list(summary.statistic) == ["F", "t", "t", "t"]
    for contrast in result.contrasts[1:]:
        row, rows = summary.loc[contrast.name], contrast.to_frame().query("significant")
        assert (row.n_tested, row.n_significant) == (np.isfinite(contrast.qvalue).sum(), len(rows))
        assert [row.n_up, row.n_down] == [(sign * rows.shrunk_effect > 0).sum() for sign in (1, -1)]
        assert row.false_discoveries == contrast.false_discoveries.mean
        assert (row.false_low, row.false_high) == contrast.false_discoveries.interval(0.9)


def test_text_has_six_digits_at_any_size():
    random = np.random.default_rng(0)
    values = random.normal(size=2000) * 10.0 ** random.integers(-30, 30, 2000)
    values[:6] = 0, np.inf, -np.inf, 5e-324, 1.7e308, 9.9999996
    parts = _tsv.matrix_parts(["x"] * 2000, ["a"], values[None], 6, 1, lambda _: None)
    assert b"".join(parts).decode().split()[3::2] == [repr(float(f"{x:.6g}")) for x in values]


def test_rows_give_way_only_when_too_large_and_not_asked_for(result, monkeypatch):
    save(result)
    size = Path("out/results.tsv").stat().st_size
    monkeypatch.setattr(_comparison_files, "_MOST_BYTES_IN_ROWS", 1.1 * size)
    assert "layout_changed" not in save(result)["note_codes"]
    monkeypatch.setattr(_comparison_files, "_MOST_BYTES_IN_ROWS", 0.9 * size)
    with pytest.warns(mf.MvrfastWarning, match="written as matrices"):
        record = save(result)
    assert "layout_changed" in record["note_codes"]
    assert "results.tsv" not in record["outputs"]
    assert "results.tsv" in save(result, layout="rows")["outputs"]
    usage = shutil.disk_usage(".")._replace(free=size // 2)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(mf.InputError, match="GB free; choose the layout 'matrices'"):
        save(result, layout="rows")


def test_a_rerun_leaves_nothing_of_another_layout_but_edits_and_inputs(result):
    for kind in (None, "tsv", "h5ad", "parquet", None, "tsv"):
        save(result, matrix_format=kind)
    Path("out/results-se.tsv").write_text("mine")
    assert main(["regularize", "out/results-group_means.tsv", "-o", "out", "--no-report"]) == 0
    left = {path.name for path in Path("out").glob("results-*")}
    assert left == {"results-se.tsv", "results-group_means.tsv"}


def test_a_layout_that_cannot_be_written_is_refused(result, monkeypatch, capsys):
    assert main([*COMMAND, "--layout", "rows", "--matrix-format", "h5ad"]) == 2
    assert "is for the layout 'matrices'" in capsys.readouterr().err
    with pytest.raises(mf.InputError, match="layout must be"):
        save(result, layout="wide")
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(mf.InputError, match=r"mvrfast\[parquet\]"):
        save(result, matrix_format="parquet")
    assert not Path("out").exists()


def test_repeated_names_are_told_apart():
    assert _binary.distinct(["a", "a (2)", "a", "id"], ["id"]) == ["a", "a (2)", "a (3)", "id (2)"]


def test_a_batch_takes_matrices_as_finished():
    jobs = [{"name": "a", "matrix": "matrix.tsv", "samples": "samples.tsv"}]
    for layout, status in (("matrices", "done"), ("matrices", "skipped"), ("rows", "done")):
        options = {"layout": layout, "report": False}
        batch = mf.run_batch(jobs, "out", command="compare", options=options, workers=1)
        assert batch.jobs[0].status == status
        assert bool(list(Path("out/a").glob("results-*"))) == (layout == "matrices")


@pytest.mark.parametrize("layout", ["rows", "matrices"])
def test_results_are_never_held_whole(layout, monkeypatch):
    monkeypatch.setattr(_tsv, "_CELLS_AT_ONCE", 5000)
    found = screen(3, 500)
    save(found := replace(found, contrasts=found.contrasts * 30), layout=layout)
    assert found.regularization
    tracemalloc.start()
    save_comparison(found, "out", False, None, False, 1, layout)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < sum(path.stat().st_size for path in Path("out").iterdir()) / 3


def test_a_screen_is_summed_up_in_the_terminal_and_the_record(capsys, monkeypatch):
    monkeypatch.setattr(_comparison_files, "_MOST_PRIORS", 25)
    write_inputs(*screen_values(26, 200, (7,), size=2))
    assert main([*COMMAND, "--reference", "control", "--layout", "matrices"]) == 0
    said, calls = capsys.readouterr().err, read("results-significant.tsv").sum()
    assert f"{(calls > 0).sum()} of 26 contrasts have features that differ" in said
    assert said.count(" tested features") == 5
    assert f"{calls.idxmax()}: {calls.max()} of 200" in said
    record = json.loads(Path("out/run.json").read_text())
    assert record["test"]["effect"].endswith("t0004 minus control; and 21 more")
    assert [(x["n_significant"], x["prior"]) for x in record["contrasts"]] == [
        (n, None) for n in calls
    ]


def test_the_terminal_gets_a_few_of_many_warnings():
    told, options = [], CompareOptions(matrix=Path("m"), output=Path("out"))
    run = Run(options, tell=told.append)
    run.warn([*(Note("noisy_sample", f"s{k % 500}") for k in range(1000)), Note("other", "last")])
    assert len(run.notes) == 501
    assert told[23:] == ["Warning: s23 (run.json has 476 more like this)", "Warning: last"]


def test_workbook_and_figures_keep_the_contrasts_with_most_calls(monkeypatch):
    for name, most in (("_MOST_DRAWN", 1), ("_MOST_WORKSHEETS", 2), ("_MOST_CELLS", 1000)):
        monkeypatch.setattr(_for_papers, name, most)
    found = screen(110, 100, (2,))
    found = replace(found, contrasts=found.contrasts[::-1])
    with pytest.warns(mf.MvrfastWarning) as caught:
        record = save(found, figures="svg", xlsx=True, layout="matrices")
    assert [x.message.code for x in caught] == ["workbook_limited", "figures_limited"]
    assert len([name for name in record["outputs"] if name.endswith(".svg")]) == 6 + 4
    (volcano,) = Path("out").glob("*volcano.svg")
    assert volcano.name.startswith(("figure-109-t0001", "figure-110-t0000"))
    book = openpyxl.load_workbook("out/results.xlsx")
    assert book.sheetnames == ["1 t0001 minus control", "2 t0000 minus control"]
    assert book.worksheets[0].max_column == 14


def test_many_groups_are_regularized_by_the_clusters_of_some(monkeypatch):
    monkeypatch.setattr(_regularized, "_MOST_GROUPS", 3)
    found = screen(25, 100, (5,), n_contrasts=1)
    record = save(found, report=True)
    assert len(record["profiles"]) == len(record["n_clusters"]) == 3
    assert "clustered in 3 of the 26 groups" in record["notes"][-1]
    assert "clustered in 3 of the 26 groups" in Path("out/report.html").read_text()
    frame = pd.DataFrame(found.normalized)
    errors = frame - frame.groupby(found.sample_checks.groups).transform("mean")
    variance, labels = (errors**2).sum() / (len(frame) - 26), found.regularization.labels
    center, pooled = (x.groupby(labels).transform("mean") for x in (frame.mean(), variance))
    assert_allclose(read("transformed.tsv").T, (frame - center) / np.sqrt(pooled), atol=1e-9)


def test_a_large_group_chooses_its_clusters_on_some_samples(monkeypatch):
    monkeypatch.setattr(_regularized, "_MOST_SAMPLES", 10)
    fit = screen(1, 100, n_controls=40, missing=0.02).regularization
    assert fit._records["control"].reference.n_dims == 10
    assert fit._records["control"].moments.count.max() == 40
    assert "chosen on 10 samples" in fit.notes[-1]

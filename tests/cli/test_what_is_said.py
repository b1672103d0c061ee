"""Commands drop nothing in silence, and their reports say what was done."""

import json
import re
from pathlib import Path

import pytest

from mvrfast.cli import main

INPUTS = Path(__file__).parents[1] / "released/inputs"
QUICK = ["--clusters=3", "--starts=2", "--references=2"]


def files(name):
    return [str(INPUTS / f"{name}.tsv"), "--samples", str(INPUTS / f"{name}.samples.tsv")]


@pytest.mark.parametrize("command", ["analyze", "joint", "false-discoveries", "batch"])
def test_a_second_contrast_is_refused(command, tmp_path, capsys):
    given = [str(INPUTS / "manifest.tsv")] if command == "batch" else files("three")
    contrasts = ["--contrast", "a", "b", "--contrast", "a", "c"]
    assert main([command, *given, "-o", str(tmp_path), *contrasts]) == 2
    assert "--contrast is given more than once ('a b', 'a c')" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_another_repeated_option_overrides_with_a_warning(tmp_path, capsys):
    repeats = ["--fdr=0.2", "--fdr", "0.1", *["--contrast", "a", "b"] * 2]
    assert main(["joint", *files("three"), "-o", str(tmp_path), "-q", "--no-report", *repeats]) == 0
    assert capsys.readouterr().err == (
        "Warning: --fdr is given more than once ('0.2', '0.1'); the last holds\n"
    )
    assert json.loads((tmp_path / "run.json").read_text())["options"]["fdr"] == 0.1


@pytest.mark.parametrize("command", [["joint"], ["analyze", *QUICK]])
def test_a_report_counts_the_zeros_that_became_missing(command, tmp_path):
    matrix, *sheet = files("two")
    text = re.sub(r"(?m)^(f1?9\t)[\d.]+", r"\g<1>0", Path(matrix).read_text())
    (tmp_path / "zeros.tsv").write_text(text)
    assert main([*command, str(tmp_path / "zeros.tsv"), *sheet, "--log2", "-o", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text()
    assert "2 (0.2%), including 2 zeros that log2 made missing" in page
    assert ("were extrapolated from an exponential tail" in page) == (command[0] == "analyze")


def test_an_f_test_does_not_claim_to_lack_results_that_it_has(tmp_path, capsys):
    matrix, *sheet = files("three")
    text = re.sub(r"(?m)^(f1\t)(\S+\t){3}", r"\1NA\tNA\tNA\t", Path(matrix).read_text())
    (tmp_path / "sparse.tsv").write_text(text)
    assert main(["analyze", str(tmp_path / "sparse.tsv"), *sheet, *QUICK, "-o", str(tmp_path)]) == 0
    said = capsys.readouterr().err
    assert "of 150 tested features" in said
    assert "no transformed values for 1 feature" in said
    assert "no result" not in said


@pytest.mark.parametrize("method", ["shrunk", "moderated"])
def test_a_group_with_one_usable_sample_does_not_stop_an_f_test(method, tmp_path, capsys):
    matrix, *sheet = files("three")
    text = re.sub(r"(?m)^(f\d+\t)(\S+\t){2}", r"\1NA\tNA\t", Path(matrix).read_text())
    (tmp_path / "sparse.tsv").write_text(text)
    flags = [*QUICK, "--log2", "--method", method, "-o", str(tmp_path)]
    assert main(["analyze", str(tmp_path / "sparse.tsv"), *sheet, *flags]) == 0
    said = capsys.readouterr().err
    assert "the regularization leaves out 'a'" in said
    assert "of 150 tested features" in said

"""Options so large that they are likely mistakes."""

import itertools
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import mvrfast as mf
from mvrfast.cli import main

X = np.random.default_rng(0).standard_normal((6, 1000))


@pytest.mark.parametrize("option", ["starts", "references"])
@pytest.mark.parametrize("number", [10**6 + 1, 10**9])
def test_the_command_refuses(option, number, tmp_path, capsys):
    matrix = Path(__file__).parents[1] / "examples/matrix.tsv"
    given = [str(matrix), "--samples", str(matrix.with_name("samples.tsv")), "-o", str(tmp_path)]
    assert main(["analyze", *given, f"--{option}={number}"]) != 0
    assert option[:-1] in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("option", ["n_starts", "n_references"])
def test_python_refuses_too(option):
    with pytest.raises(mf.InputError, match=option):
        mf.regularize(X, n_clusters=2, **{option: 10**6 + 1})


def test_a_step_of_days_says_so_once_and_a_short_one_never(monkeypatch, caplog):
    def run(seconds_per_look, n_resamples):
        def clock():
            if (look := next(looks)) > 5:
                raise KeyboardInterrupt
            return look * seconds_per_look

        looks = itertools.count()
        monkeypatch.setattr("mvrfast._support.progress.time", SimpleNamespace(monotonic=clock))
        with pytest.raises(KeyboardInterrupt):
            mf.kernels.resample(X, [0, 1] * 3, null="bootstrap", n_resamples=n_resamples)
        return caplog.messages

    assert run(1, 10**9) == []
    (message,) = run(100, 10**9)
    assert "days more. Ctrl-C stops it." in message

from concurrent.futures import ThreadPoolExecutor

import pytest
from batches import QUICK

import mvrfast as mf
from mvrfast.cli import main


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch, capfd):
    """in/a, in/b and in/c have one shape, and in/jobs.tsv lists them."""
    monkeypatch.chdir(tmp_path)
    for seed, name in enumerate("abc"):
        main(["simulate", "-o", f"in/{name}", "--features=90", "--sizes=3,3", f"--seed={seed}"])
    rows = [f"{name}\t{name}/matrix.tsv\t{name}/samples.tsv\n" for name in "abc"]
    (tmp_path / "in/jobs.tsv").write_text("name\tmatrix\tsamples\n" + "".join(rows))
    capfd.readouterr()


@pytest.fixture
def run():
    """A batch in a thread of this process, which starts sooner than workers do."""

    def run(manifest="in/jobs.tsv", output="out", force=False, **options):
        with ThreadPoolExecutor(1) as pool:
            return mf.run_batch(
                manifest, output, options=QUICK | options, executor=pool, force=force
            )

    return run

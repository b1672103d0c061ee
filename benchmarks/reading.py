"""read_table against pandas.read_csv, on a TSV of 500,000 features by 12 samples; a long report."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _common import cold, peak_megabytes, print_machine, silence, timed
from _record import report

import mvrfast as mf


def compare(name: str, values: np.ndarray, decimal: str = ".") -> list[object]:
    ids = [f"ENSG-{j:011}.1" for j in range(len(values))]
    frame = pd.DataFrame(values, ids).add_prefix("sample")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "matrix.tsv")
        frame.to_csv(path, sep="\t", na_rep="NA", decimal=decimal)
        ours = theirs = np.inf
        for _ in range(5):
            seconds, table = timed(lambda: mf.read_table(path))
            other, read = timed(lambda: pd.read_csv(path, sep="\t", index_col=0, decimal=decimal))
            ours, theirs = min(ours, seconds), min(theirs, other)
    known = ~np.isnan(values)
    inexact = [
        f"{np.mean(found[known] != values[known]):.0%}" for found in (table.X.T, read.to_numpy())
    ]
    return [name, f"{ours:.2f}", f"{theirs:.2f}", f"{ours / theirs:.2f}", *inexact]


def read_long(path: Path) -> list[object]:
    seconds, table = timed(lambda: mf.read_table(path))
    size = f"{path.stat().st_size / 1e9:.1f}"
    return [size, *table.X.shape, f"{seconds:.0f}", f"{peak_megabytes():,.0f}"]


def long_report(n_runs: int) -> list[object]:
    """As DIA-NN writes it, with 100,000 precursors in each run, and 50 other columns."""
    header = "Run\tProtein.Group\tGenes\tPrecursor.Id\tQ.Value\tPG.MaxLFQ"
    others = "\t0.12345678" * 50
    run = "".join(
        f"@\tP{k // 10}\tG{k // 10}\tPEPTIDE{k}\t0.001\t{k // 10 + 1.5}{others}\n"
        for k in range(100_000)
    )
    with tempfile.TemporaryDirectory() as folder:
        with (path := Path(folder, "report.tsv")).open("w") as file:
            file.write(header + "".join(f"\tScore.{k}" for k in range(50)) + "\n")
            file.writelines(run.replace("@", f"run{k}") for k in range(n_runs))
        return cold(read_long, path)


if __name__ == "__main__":
    silence()
    print_machine()
    random = np.random.default_rng(0)
    X = random.normal(8, 2, (500_000, 12))
    gappy = np.where(random.random(X.shape) < 0.2, np.nan, X.round(4))
    cases = [("4 decimals", X.round(4)), ("17 digits", X), ("20% NA", gappy)]
    cases.append(("decimal commas", X.round(4), ","))
    header = ["values", "mvrfast s", "pandas s", "ratio", "inexact", "in pandas"]
    report("Reading", header, (compare(*case) for case in cases))
    report("A long report", ["GB", "runs", "proteins", "seconds", "peak MB"], [long_report(85)])

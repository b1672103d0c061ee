"""read_table against pandas.read_csv, on a TSV of 500,000 features by 12 samples."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from _common import print_machine, silence, timed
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

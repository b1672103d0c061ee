"""Time and memory of the default test, given its fit, and how much the seed moves its list."""

import argparse
import json
import subprocess
import sys
from collections.abc import Iterator

import numpy as np
from _common import peak_megabytes, print_machine, read_study, silence, timed
from _peers import has_shared_data
from _record import report
from scaling import make_data

import mvrfast as mf

# Features, group sizes, and the share of values that are missing.
CASES = [
    (3000, (7, 8), 0),
    (20_000, (3, 3), 0),
    (20_000, (10, 10), 0),
    (20_000, (10, 10), 0.2),
    (20_000, (100, 100), 0.2),
    (20_000, (4, 4, 4), 0),
    (1_000_000, (3, 3), 0),
]


def measure(n_features: int, sizes: tuple[int, ...], missing: float) -> tuple[float, float]:
    X, groups = make_data(n_features, sum(sizes)), np.repeat(range(len(sizes)), sizes)
    if missing:
        X[np.random.default_rng(1).random(X.shape) < missing] = np.nan
    fit = mf.regularize(X, groups, n_clusters=30, n_starts=5, n_references=1, workers=2)
    test = mf.ttest if len(sizes) == 2 else mf.ftest
    repeats = 3 if n_features < 100_000 else 1
    return timed(lambda: test(X, groups, fit=fit, workers=2), repeats)[0], peak_megabytes()


def costs(other: str | None) -> Iterator[list[object]]:
    for case, (n_features, sizes, missing) in enumerate(CASES):
        (seconds, peak), *theirs = (
            json.loads(subprocess.check_output([python, __file__, "--case", str(case)]))
            for python in filter(None, (sys.executable, other))
        )
        row = [f"{n_features:,}", " + ".join(map(str, sizes)), f"{missing:.0%}"]
        row += [f"{seconds:.2f}", f"{peak:.0f}"]
        yield row + ([f"{seconds / theirs[0][0]:.2f}", f"{theirs[0][1]:.0f}"] if theirs else [])


def seeds() -> Iterator[list[object]]:
    for name, options in (("brca", {}), ("brca", {"n_resamples": 6000}), ("spike_choe", {})):
        table = read_study(name)
        X = np.log2(table.X) if name == "brca" else table.X
        results = [mf.ttest(X, table.groups, rng=seed, **options) for seed in range(10)]
        called = np.array([mf.adjust_pvalues(result.pvalue) <= 0.05 for result in results])
        counts = called.sum(axis=1)
        kind = f"{results[0].n_resamples:,}, {'all' if results[0].exact else 'random'}"
        yield [name, kind, counts.min(), np.median(counts), counts.max(), called.all(axis=0).sum()]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", metavar="PYTHON", help="one with another mvrfast installed")
    parser.add_argument("--case", type=int, help=argparse.SUPPRESS)
    asked = parser.parse_args()
    silence()
    if asked.case is not None:
        return print(json.dumps(measure(*CASES[asked.case])))
    print_machine()
    header = ["features", "design", "missing", "seconds", "peak MB"]
    header += ["over the other's time", "its peak MB"] if asked.against else []
    report("The test, given its fit", header, costs(asked.against), keys=3)
    if has_shared_data():
        header = ["data", "splits", "fewest calls", "median", "most", "called with every seed"]
        report("Ten seeds", header, seeds(), keys=2)


if __name__ == "__main__":
    main()

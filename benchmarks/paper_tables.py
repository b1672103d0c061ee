"""Tables 1, 3 and 4 of Dazard and Rao (2012) on their model 14, and Table 5 on their proteomics."""

import argparse
import itertools
from dataclasses import astuple, replace

import numpy as np
from _common import mean_and_se, print_machine, print_table, processes, ranking, read_study

import mvrfast as mf

METHODS = ("welch", "moderated", "mvr", "shrunk")
PAPER_ERRORS = {"raw": (135.0, 121.3, 116.1, ""), "log": (136.7, 140.2, 125.0, "")}
CALLED = 200
TESTS = {method: {"method": method} for method in METHODS}
TESTS["mvr, own bootstrap"] = {
    "method": "mvr",
    "null": "bootstrap",
    "pool_null": False,
    "n_resamples": 100,
}
ADJUSTMENTS = ("by", "bh", "storey")


def errors(X: np.ndarray, data: mf.Simulation, fit: mf.Regularization) -> list[int]:
    """False positives plus false negatives of each method, when its top features are called."""
    counts = []
    for method in METHODS:
        result = mf.ttest(X, data.groups, method=method, null=None, fit=fit)
        truth = data.changed[ranking(result.statistic, data.seed)]
        counts.append((~truth[:CALLED]).sum() + truth[CALLED:].sum())
    return counts


def diagnostics(fit: mf.Regularization, transformed: bool) -> list[float]:
    """Cox-Stuart and Mann-Kendall p for a trend of sd in mean; KS distances of means and sds."""
    if not transformed:
        fit = replace(fit, center=0 * fit.center, scale=fit.scale**0)
    return list(astuple(fit.stabilization)[2:])


def calls(logged: bool, name: str) -> list[object]:
    """Peptides called by each adjustment, at 0.01 and 0.05."""
    table = read_study("proteomics")
    pvalue = mf.ttest(table.X, table.groups, log2=logged, workers=1, **TESTS[name]).pvalue
    adjusted = [mf.adjust_pvalues(pvalue, method=method) for method in ADJUSTMENTS]
    counts = [f"{(q <= 0.01).sum():,} / {(q <= 0.05).sum():,}" for q in adjusted]
    return ["log" if logged else "raw", name, *counts]


def run(seed: int) -> tuple[list[list[int]], list[list[float]]]:
    data = mf.simulate(rng=seed)
    # The model gives a rare value below zero, which has no logarithm.
    logged = np.log2(np.where(data.X > 0, data.X, np.nan))
    fits = [mf.regularize(X, data.groups, workers=1) for X in (data.X, logged)]
    return (
        [errors(data.X, data, fits[0]), errors(logged, data, fits[1])],
        [diagnostics(fits[0], False), diagnostics(fits[1], False), diagnostics(fits[0], True)],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=512)
    n_runs = parser.parse_args().runs
    print_machine()
    with processes() as pool:
        counts, checks = map(np.array, zip(*pool.map(run, range(n_runs)), strict=True))
        table_5 = list(pool.map(calls, *zip(*itertools.product((False, True), TESTS), strict=True)))

    rows = []
    for (scale, paper), errors in zip(PAPER_ERRORS.items(), counts.transpose(1, 2, 0), strict=True):
        gap = mean_and_se(errors[3] - errors[2], 1)
        rows += [
            [scale, *(mean_and_se(e, 1) for e in errors), gap],
            [f"{scale}, paper", *paper, ""],
        ]
    print_table(["Table 3: errors (se)", *METHODS, "shrunk - mvr"], rows)

    names = ["Cox-Stuart p", "Mann-Kendall p", "KS of means", "KS of sds"]
    medians = zip(("raw", "log", "MVR"), np.median(checks, axis=0), strict=True)
    print_table(
        ["Tables 1 and 4: medians", *names],
        ([scale, *(f"{value:.3g}" for value in row)] for scale, row in medians),
    )
    print_table(["Table 5: calls at 0.01 / 0.05", "test", "BY", "BH", "Storey"], table_5)


if __name__ == "__main__":
    main()

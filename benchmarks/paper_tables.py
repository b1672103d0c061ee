"""Tables 1, 3 and 4 of Dazard and Rao (2012), rerun on data sets from their model 14."""

import argparse

import numpy as np
from _common import mean_and_se, print_machine, print_table, processes, ranking
from scipy import stats

import mvrfast as mf

METHODS = ("welch", "moderated", "mvr", "shrunk")
PAPER_ERRORS = {"raw": (135.0, 121.3, 116.1, ""), "log": (136.7, 140.2, 125.0, "")}
CALLED = 200


def errors(X: np.ndarray, data: mf.Simulation, fit: mf.Regularization) -> list[int]:
    """False positives plus false negatives of each method, when its top features are called."""
    counts = []
    for method in METHODS:
        result = mf.ttest(X, data.groups, method=method, null=None, fit=fit)
        truth = data.changed[ranking(result.statistic, data.seed)]
        counts.append((~truth[:CALLED]).sum() + truth[CALLED:].sum())
    return counts


def diagnostics(values: np.ndarray) -> list[float]:
    """Cox-Stuart and Mann-Kendall p for a trend of sd in mean; KS distances of means and sds."""
    values = values[:, np.isfinite(values).all(axis=0)]
    n, mean = len(values), values.mean(axis=0)
    sd = np.sqrt(np.mean([half.var(axis=0, ddof=1) for half in np.split(values, 2)], axis=0))
    ordered, half = sd[np.argsort(mean)], len(sd) // 2
    return [
        stats.binomtest(int((ordered[-half:] > ordered[:half]).sum()), half).pvalue,
        stats.kendalltau(mean, sd).pvalue,
        stats.kstest(mean, stats.norm(scale=n**-0.5).cdf).statistic,
        stats.kstest(sd, stats.chi(n - 2, scale=(n - 2) ** -0.5).cdf).statistic,
    ]


def run(seed: int) -> tuple[list[list[int]], list[list[float]]]:
    data = mf.simulate(rng=seed)
    # The model gives a rare value below zero, which has no logarithm.
    logged = np.log2(np.where(data.X > 0, data.X, np.nan))
    fits = [mf.regularize(X, data.groups, workers=1) for X in (data.X, logged)]
    return (
        [errors(data.X, data, fits[0]), errors(logged, data, fits[1])],
        [diagnostics(values) for values in (data.X, logged, fits[0].transformed)],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=512)
    n_runs = parser.parse_args().runs
    print_machine()
    with processes() as pool:
        counts, checks = map(np.array, zip(*pool.map(run, range(n_runs)), strict=True))

    rows = []
    for (scale, paper), own in zip(PAPER_ERRORS.items(), counts.transpose(1, 2, 0), strict=True):
        gap = mean_and_se(own[3] - own[2], 1)
        rows += [[scale, *(mean_and_se(e, 1) for e in own), gap], [f"{scale}, paper", *paper, ""]]
    print_table(["Table 3: errors (se)", *METHODS, "shrunk - mvr"], rows)

    names = ["Cox-Stuart p", "Mann-Kendall p", "KS of means", "KS of sds"]
    medians = zip(("raw", "log", "MVR"), np.median(checks, axis=0), strict=True)
    print_table(
        ["Tables 1 and 4: medians", *names],
        ([scale, *(f"{value:.3g}" for value in row)] for scale, row in medians),
    )


if __name__ == "__main__":
    main()

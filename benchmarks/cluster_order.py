"""What the default test gains or loses where the clusters order its p-values."""

from functools import partial
from unittest.mock import patch

import numpy as np
from _common import (
    FURTHER_SPIKE_INS,
    SPIKE_INS,
    average_precision,
    mean_and_se,
    print_machine,
    print_table,
    processes,
    ranking,
    read_truth,
)
from _scenarios import Scenario

import mvrfast as mf

RUNS = 200


def both_orders(X: np.ndarray, groups: list, fit: mf.Regularization) -> list[mf.DifferentialResult]:
    """Without the clusters and with them, whatever the design."""
    results = []
    for most_samples in (0, len(X)):
        with patch("mvrfast.inference._shrunk._MOST_SAMPLES_FOR_CLUSTERS", most_samples):
            results.append(mf.ttest(X, groups, fit=fit, n_resamples=300, workers=1))
    return results


def by_pvalue(result: mf.DifferentialResult) -> np.ndarray:
    return ranking(np.log(result.pvalue), 0)


def real(name: str) -> list[float]:
    table, truth, scored = read_truth(name)
    fit = mf.regularize(table.X, table.groups, workers=1)
    orders = map(by_pvalue, both_orders(table.X, table.groups, fit))
    return [average_precision(truth[order][scored[order]]) for order in orders]


def simulated(size: int, run: int) -> list[float]:
    X, groups, truth = Scenario((size, size), 0.1).draw(run)
    fit = mf.regularize(X, groups, n_clusters=30, n_starts=10, n_references=1, workers=1)
    figures = []
    for result in both_orders(X, groups, fit):
        called = mf.adjust_pvalues(result.pvalue) <= 0.1
        figures.append(average_precision(truth[by_pvalue(result)]))
        figures.append((called & ~truth).sum() / max(called.sum(), 1))
    return figures


def main() -> None:
    print_machine()
    names = (*SPIKE_INS, *FURTHER_SPIKE_INS)
    with processes() as pool:
        scores = np.array(list(pool.map(real, names)))
        rows = zip((*names, "mean"), (*scores, scores.mean(axis=0)), strict=True)
        print_table(
            ["average precision", "without clusters", "with"],
            ([name, *(f"{score:.3f}" for score in pair)] for name, pair in rows),
        )
        rows = []
        for size in (3, 5, 10, 30):
            figures = np.array(list(pool.map(partial(simulated, size), range(RUNS), chunksize=10)))
            plain, plain_false, clustered, clustered_false = figures.T
            cells = [mean_and_se(x, 3) for x in (clustered - plain, plain_false, clustered_false)]
            rows.append([f"{size} + {size}", *cells])
        print_table(["simulated", "gain in average precision", "FDP without", "FDP with"], rows)


if __name__ == "__main__":
    main()

"""Average precision of each test's ranking on data sets with known spiked-in features."""

import argparse
from functools import partial

import numpy as np
from _common import (
    SPIKE_INS,
    average_precision,
    print_machine,
    print_table,
    processes,
    ranking,
    read_truth,
)

import mvrfast as mf

TESTS = {
    "welch": {"method": "welch"},
    "moderated": {"method": "moderated"},
    "moderated, trend": {"method": "moderated", "trend": True},
    "mvr": {"method": "mvr"},
    "shrunk": {"method": "shrunk"},
}


def precisions(name: str, seed: int) -> list[float]:
    table, truth, _ = read_truth(name)
    fit = mf.regularize(table.X, table.groups, rng=seed, workers=1)
    scores = []
    for options in TESTS.values():
        result = mf.ttest(table.X, table.groups, null=None, fit=fit, **options)
        scores.append(average_precision(truth[ranking(result.statistic, seed)]))
    return scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    seeds = range(parser.parse_args().seeds)
    print_machine()
    with processes() as pool:
        scores = np.array([list(pool.map(partial(precisions, name), seeds)) for name in SPIKE_INS])
    rows = []
    for test, precisions in zip(TESTS, scores.transpose(2, 0, 1), strict=True):
        by_seed = precisions.mean(axis=0)
        means = [f"{value:.3f}" for value in (*precisions.mean(axis=1), precisions.mean())]
        rows.append([test, *means, f"{by_seed.min():.3f} to {by_seed.max():.3f}"])
    print_table(["method", *SPIKE_INS, "mean", "range over seeds"], rows)


if __name__ == "__main__":
    main()

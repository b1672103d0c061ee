"""Average precision of each test's ranking on data sets with known spiked-in features."""

import argparse
from functools import partial

import numpy as np
from _common import SHARED, print_machine, print_table, processes, ranking, read_study

import mvrfast as mf

STUDIES = ("spike_choe", "spike_latin133", "spike_ups2x")
TESTS = {
    "welch": {"method": "welch"},
    "moderated": {"method": "moderated"},
    "moderated, trend": {"method": "moderated", "trend": True},
    "mvr": {"method": "mvr"},
    "shrunk": {"method": "shrunk"},
}


def precisions(name: str, seed: int) -> list[float]:
    table = read_study(name)
    spiked = (SHARED / "data" / f"{name}.truth.txt").read_text().splitlines()
    truth = np.isin(table.features, spiked)
    fit = mf.regularize(table.X, table.groups, rng=seed, workers=1)
    scores = []
    for options in TESTS.values():
        result = mf.ttest(table.X, table.groups, null=None, fit=fit, **options)
        hits = truth[ranking(result.statistic, seed)]
        scores.append((np.cumsum(hits) / np.arange(1, len(hits) + 1))[hits].mean())
    return scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    seeds = range(parser.parse_args().seeds)
    print_machine()
    with processes() as pool:
        scores = np.array([list(pool.map(partial(precisions, name), seeds)) for name in STUDIES])
    rows = []
    for test, own in zip(TESTS, scores.transpose(2, 0, 1), strict=True):
        by_seed = own.mean(axis=0)
        means = [f"{value:.3f}" for value in (*own.mean(axis=1), own.mean())]
        rows.append([test, *means, f"{by_seed.min():.3f} to {by_seed.max():.3f}"])
    print_table(["method", *STUDIES, "mean", "range over seeds"], rows)


if __name__ == "__main__":
    main()

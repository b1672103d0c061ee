"""False discoveries and power of variance="auto", in the settings of Table 1 of Qu et al."""

import argparse
from collections.abc import Iterator
from functools import partial

import numpy as np
from _common import mean_and_se, print_machine, print_table, processes
from _population import CONTRAST, LOG_RATIO_SD, draw_pair, false_share

import mvrfast as mf

# Samples per treatment in each dataset, the mean ratio of variances, and the sd of its logarithm.
SETTINGS = {
    "paper": [((n, n), mean, LOG_RATIO_SD) for n in (3, 7) for mean in (None, 1, 3, 5, 10)],
    "harder": [
        ((3, 3), 1.5, LOG_RATIO_SD),
        ((7, 7), 1.5, LOG_RATIO_SD),
        ((3, 3), 1.65, 1.0),
        ((7, 7), 1.65, 1.0),
        ((3, 12), None, 0.0),
        ((3, 12), 1, LOG_RATIO_SD),
    ],
}
Setting = tuple[tuple[int, int], float | None, float]


def one_run(setting: Setting, seed: int) -> list[list[float]]:
    """By dataset: whether auto pooled, then its and the separate FDP, then their true calls."""
    pair, rows = draw_pair(setting[0], setting[1], seed, setting[2]), []
    for k, changed in enumerate(pair.changed):
        test = partial(mf.joint_test, pair.datasets, dataset=k, contrast=CONTRAST, fdr=0.1)
        auto = test()
        pooled = len(auto.variance_model) == 1
        separate = test(variance="separate").pvalue if pooled else auto.pvalue
        calls = [auto.significant, mf.adjust_pvalues(separate) <= 0.1]
        shares = [false_share(called, changed) for called in calls]
        rows.append([pooled, *shares, *((called & changed).sum() for called in calls)])
    return rows


def study(settings: list[Setting], n_runs: int) -> Iterator[list[object]]:
    with processes() as pool:
        for setting in settings:
            runs = np.array(list(pool.map(partial(one_run, setting), range(n_runs), chunksize=10)))
            (n1, n2), mean, sd = setting
            ratio = "equal" if mean is None else f"{mean:g}" + f", log sd {sd:g}" * (sd > 0.5)
            for k in range(2):
                pooled, auto, separate, found, found_separately = runs[:, k].T
                shares = [mean_and_se(auto, 3), f"{separate.mean():.3f}"]
                counts = [f"{found.mean():.1f}", f"{found_separately.mean():.1f}"]
                yield [f"{n1}, {n2}", ratio, k + 1, f"{pooled.mean():.0%}", *shares, *counts]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings", nargs="?", choices=SETTINGS, default="paper")
    parser.add_argument("--runs", type=int, default=1000)
    arguments = parser.parse_args()
    print_machine()
    header = ["n", "E(r)", "dataset", "pooled", "FDP (se)", "separate FDP", "true calls"]
    print_table([*header, "separately"], study(SETTINGS[arguments.settings], arguments.runs))

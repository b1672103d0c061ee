"""Whether the shortcuts, alone and together, change the chosen k or the profile over seeds."""

import argparse
import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from _common import print_machine, print_table, processes, read_study
from scipy import stats

from mvrfast._experiment import Experiment
from mvrfast._progress import Progress
from mvrfast.regularization._moments import Moments
from mvrfast.regularization._profile import choose_partition, cluster_moments
from mvrfast.regularization._reference import Noise, Reference
from mvrfast.regularization._search import Search

STUDIES = ("proteomics", "spike_ups2x")
# Whether the reference and the standardized data get their full budgets.
VARIANTS = {
    "full budget": (True, True),
    "fewer matrices": (False, True),
    "screening": (True, False),
    "both": (False, False),
}


def fits(name: str, seed: int) -> np.ndarray:
    """By group and variant: the chosen k, then the signed similarity and its se by k."""
    table, quiet, found = read_study(name), Progress(), []
    data = Experiment.of(table.X, table.groups, log2=False)
    full = Search.of(rng=seed, workers=1, full_budget=True)
    searches = {True: full, False: replace(full, full_budget=False)}
    for values in map(data.block, data.rows):
        moments = Moments.of(values)
        partitions = cluster_moments(moments, full, quiet)
        for drawn, measured in VARIANTS.values():
            reference = Reference.for_group(moments.count, searches[drawn], Noise.draw, quiet)
            own = choose_partition(
                values, moments, partitions, searches[measured], reference, quiet
            )
            found.append([own.n_clusters, *(own.observed - own.reference), *own.se])
    return np.reshape(found, (len(data.rows), len(VARIANTS), -1))


def same_law(a: np.ndarray, b: np.ndarray) -> float:
    """The p-value of a chi-square statistic, from swapping the two within seeds."""

    def chi_square(x: np.ndarray, y: np.ndarray) -> float:
        left, right = Counter(x), Counter(y)
        return sum((left[k] - right[k]) ** 2 / n for k, n in (left + right).items())

    how = {"permutation_type": "samples", "alternative": "greater", "n_resamples": 1999}
    return stats.permutation_test((a, b), chi_square, random_state=0, **how).pvalue


def compare(own: np.ndarray, full: np.ndarray) -> list[str]:
    """Both are seeds by figures."""
    (profile, se), (full_profile, full_se) = (np.split(x[:, 1:], 2, axis=1) for x in (own, full))
    commonest = Counter(own[:, 0].astype(int)).most_common(3)
    ks = ", ".join(f"{k} ({count})" for k, count in commonest)
    if own is full:
        return [ks, *[""] * 6]
    shift = np.abs((profile - full_profile).mean(axis=0)) / full_se.mean(axis=0)
    pvalues = stats.ks_2samp(profile, full_profile, method="asymp").pvalue
    return [
        ks,
        f"{(own[:, 0] == full[:, 0]).sum()}",
        f"{same_law(own[:, 0], full[:, 0]):.2f}",
        f"{np.median(shift):.2f}, {shift.max():.2f}",
        f"{np.median(profile.std(axis=0) / full_profile.std(axis=0)):.2f}",
        f"{(pvalues < 0.05 / len(pvalues)).sum()}",
        f"{np.mean(se.mean(axis=0) / full_se.mean(axis=0)):.2f}",
    ]


def rows(n_seeds: int) -> Iterator[list[str]]:
    with processes() as pool:
        for name in STUDIES:
            found = np.stack(list(pool.map(partial(fits, name), range(n_seeds))), axis=2)
            groups = sorted(set(read_study(name).groups))
            for group, runs in zip(groups, map(list, found), strict=True):
                labels = itertools.chain([f"{name}, {group}"], itertools.repeat(""))
                for label, variant, own in zip(labels, VARIANTS, runs, strict=False):
                    yield [label, variant, *compare(own, runs[0])]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    n_seeds = parser.parse_args().seeds
    print_machine()
    header = ["group", "shortcut", "commonest k (seeds)", "same k", "p"]
    print_table([*header, "shift", "scatter", "k that differ", "se"], rows(n_seeds))


if __name__ == "__main__":
    main()

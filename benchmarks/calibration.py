"""False discovery proportion and power of the default test and the moderated t, with BH at 0.10."""

import argparse
import itertools
from concurrent.futures import Executor
from functools import partial

import numpy as np
from _common import mean_and_se, print_machine, print_table, processes, read_study
from _scenarios import RandomSplit, Scenario

import mvrfast as mf

DESIGNS = ((3, 3), (5, 5), (3, 6))
CHANGED = (0.0, 0.02, 0.1, 0.2)
NOISES = ("normal", "heavy", "missing")


def scenarios(part: str) -> list[Scenario] | list[RandomSplit]:
    if part == "leukemia":
        population = read_study("leukemia_population").X
        return [RandomSplit(sizes, population) for sizes in DESIGNS]
    if part == "unequal":
        cases = [(sizes, "first noisier") for sizes in DESIGNS] + [((3, 6), "second noisier")]
        return [Scenario(sizes, changed, noise) for sizes, noise in cases for changed in (0.0, 0.1)]
    # "main" meets each design and each share changed with every kind of noise, in 12 settings.
    grid = itertools.product(enumerate(DESIGNS), enumerate(CHANGED), enumerate(NOISES))
    return [
        Scenario(sizes, changed, noise)
        for (i, sizes), (j, changed), (k, noise) in grid
        if ((i + j) % 3 == k) == (part == "main")
    ]


def run(scenario: Scenario | RandomSplit, quick_fit: bool, seed: int) -> list[tuple[float, int]]:
    """The false discovery proportion and the true discoveries of each test."""
    X, groups, truth = scenario.draw(seed)
    quick = {"n_clusters": 30, "n_starts": 10, "n_references": 1, "workers": 1}
    fit = mf.regularize(X, groups, **quick) if quick_fit else None
    outcomes = []
    for method in ("shrunk", "moderated"):
        pvalue = mf.ttest(X, groups, method=method, fit=fit, workers=1).pvalue
        called = mf.adjust_pvalues(pvalue) <= 0.1
        outcomes.append(((called & ~truth).sum() / max(called.sum(), 1), (called & truth).sum()))
    return outcomes


def row(pool: Executor, scenario: Scenario | RandomSplit, quick_fit: bool, n: int) -> list[str]:
    outcomes = np.array(list(pool.map(partial(run, scenario, quick_fit), range(n))))
    false, found = outcomes[..., 0].T, outcomes[..., 1].mean(axis=0)
    power = [f"{found[0]:.1f}", f"{found[0] / found[1]:.2f}"] if found[1] else ["", ""]
    setting = [" + ".join(map(str, scenario.sizes)), f"{scenario.changed:.0%}", scenario.noise]
    return [*setting, *(mean_and_se(own, 3) for own in false), *power]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["main", "rest", "unequal", "leukemia"])
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument(
        "--quick-fit", action="store_true", help="fix k at 30, where log-scale data usually put it"
    )
    options = parser.parse_args()
    print_machine()
    header = ["design", "changed", "noise", "FDP (se)", "moderated t's", "true found"]
    with processes() as pool:
        print_table(
            [*header, "over moderated t's"],
            (row(pool, own, options.quick_fit, options.runs) for own in scenarios(options.part)),
        )


if __name__ == "__main__":
    main()

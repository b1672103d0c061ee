"""False discovery proportion and power of a test and of the moderated t, with BH at 0.10."""

import argparse
import itertools
from concurrent.futures import Executor
from functools import partial

import numpy as np
from _common import mean_and_se, print_machine, print_table, processes, read_study
from _scenarios import RandomSplit, Scenario

import mvrfast as mf

FDR = 0.1
SMALL = ((3, 3), (5, 5), (3, 6))
NOISES = ("normal", "heavy", "missing")
RECORDED = (
    "centered",
    "z-scored",
    "rounded",
    "floored",
    "log counts",
    "mostly zeros",
    "small counts",
)
# Each part's rows, as design and kind of data, and its shares of changed features.
PARTS = {
    "main": (list(itertools.product(SMALL, NOISES)), (0, 0.02, 0.1, 0.2)),
    "designs": (
        [
            *itertools.product([(2, 2), (3, 3, 3)], NOISES),
            *itertools.product([(10, 10), (30, 30), (2, 4, 6, 8)], ["normal", "missing"]),
        ],
        (0, 0.1),
    ),
    "recorded": (
        [
            *itertools.product([(3, 3), (3, 6)], RECORDED),
            *itertools.product([(2, 2), (10, 10), (3, 3, 3)], ["rounded", "log counts"]),
        ],
        (0, 0.1),
    ),
    "unequal": (
        [
            *itertools.product(SMALL, ["first noisier"]),
            ((3, 6), "second noisier"),
            *itertools.product([(5, 20), (3, 6), (3, 3), (10, 10)], ["a tenth noisier"]),
        ],
        (0, 0.1),
    ),
    "leukemia": (list(itertools.product(SMALL, ["real"])), (0,)),
    "mvr": (list(itertools.product([(3, 3), (5, 5)], ["normal"])), (0, 0.1, 0.2)),
}
# Words of the warnings that say that the rate may not hold.
CAUTIONS = ("much noisier", "extrapolated far", "p-value of its cluster")


def run(scenario: Scenario | RandomSplit, method: str, quick_fit: bool, seed: int) -> list[float]:
    """Each test's false discovery proportion and true discoveries, and whether the first warned."""
    X, groups, truth = scenario.draw(seed)
    test = mf.ttest if len(scenario.sizes) == 2 else mf.ftest
    fit = None
    # In larger designs the default test does not use its fit.
    if quick_fit or len(X) > 10 or test is mf.ftest:
        fit = mf.regularize(X, groups, n_clusters=30, n_starts=2, n_references=1, workers=1)
    results = [test(X, groups, method=name, fit=fit, workers=1) for name in (method, "moderated")]
    figures = []
    for result in results:
        called = mf.adjust_pvalues(result.pvalue) <= FDR
        figures += [(called & ~truth).sum() / max(called.sum(), 1), (called & truth).sum()]
    return [*figures, any(words in note for words in CAUTIONS for note in results[0].notes)]


def row(pool: Executor, part: str, setting: tuple, options: argparse.Namespace) -> list[str]:
    (sizes, noise), method = setting, "mvr" if part == "mvr" else "shrunk"
    cells, moderated, powers, warned = [], [], [], []
    for changed in PARTS[part][1]:
        scenario = Scenario(sizes, changed, noise)
        if part == "leukemia":
            scenario = RandomSplit(sizes, read_study("leukemia_population").X)
        # With nothing changed, FDP is 0 or 1 and needs more runs. It depends only on how many
        # features the default test calls, in which the fit has no part.
        n_runs = options.runs * (3 if changed == 0 and part not in ("leukemia", "mvr") else 1)
        task = partial(run, scenario, method, options.quick_fit or (changed == 0 and part != "mvr"))
        figures = np.array(list(pool.map(task, range(n_runs), chunksize=10)))
        false, found, their_false, their_found, warns = figures.T
        too_high = false.mean() > FDR + 2 * false.std(ddof=1) / np.sqrt(n_runs)
        cells.append(f"**{mean_and_se(false, 3)}**" if too_high else mean_and_se(false, 3))
        moderated.append(their_false.mean())
        warned.append(warns.mean())
        if their_found.mean() >= 0.5:
            powers.append(found.mean() / their_found.mean())
    power = f"{min(powers):.2f}" if powers else ""
    design = " + ".join(map(str, sizes))
    return [design, noise, *cells, f"{max(moderated):.3f}", power, f"{np.mean(warned):.0%}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(PARTS)}; by default all")
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--quick-fit", action="store_true", help="fix k at 30, with 2 starts")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(PARTS):
        parser.error(f"there is no part {unknown.pop()!r}")
    print_machine()
    with processes() as pool:
        for part in options.parts or PARTS:
            settings, shares = PARTS[part]
            header = ["design", "data", *(f"FDP, {share:.0%} changed" for share in shares)]
            print_table(
                [*header, "moderated t's highest", "power", "warned"],
                (row(pool, part, setting, options) for setting in settings),
            )


if __name__ == "__main__":
    main()

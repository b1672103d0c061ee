"""Tables 2, 5, 6, 8 and 9 of Qu et al. (2010), rerun on the leukemia population."""

import argparse
from concurrent.futures import Executor
from functools import partial

import numpy as np
from _common import mean_and_se, print_machine, print_table, processes
from _population import CONTRAST, Pair, draw_pair, false_share, residuals
from scipy import stats

import mvrfast as mf

RATIOS = (None, 1, 3, 5, 10)
RATIO_NAMES = ["r = 1", *(f"E(r) = {ratio}" for ratio in RATIOS[1:])]
LEVELS = (0.05, 0.10, 0.15, 0.20)
CRITERIA = ("aic", "aicc", "bic", "caic", "hqic", "cv", "press")
SIZES = [(3, 3), (3, 4), (3, 7), (3, 10), (4, 4), (4, 7), (4, 10), (7, 7), (7, 10)]


def separations(pair: Pair) -> dict[str, tuple[bool, np.ndarray]]:
    """Whether each method keeps the variances apart, overall and per feature."""
    apart = {}
    for criterion in CRITERIA:
        found = mf.select_variance_model(pair.datasets, criterion=criterion)
        apart[criterion] = len(found.best) == 2, found.per_feature == 1
    overall, each = (
        mf.spread_test(pair.datasets, per_feature=flag, workers=1).pvalue for flag in (False, True)
    )
    for n_splits in (1, 2, 4):
        cut = (n_splits + 0.5) / 35
        apart[f"MRPP {n_splits / 35:.2f}"] = overall < cut, each < cut
    return apart


def pvalues(pair: Pair, k: int, apart: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    test = partial(mf.joint_test, pair.datasets, dataset=k, contrast=CONTRAST)
    separate, pooled = (test(variance=v, moderate=False).pvalue for v in ("separate", "pooled"))
    for criterion in ("cv", "press"):
        found = mf.select_variance_model(pair.datasets, criterion=criterion, dataset=k)
        apart = apart | {f"{criterion}, specific": found.per_feature == 1}
    chosen = {name: np.where(mask, separate, pooled) for name, mask in apart.items()}
    limma = test(variance="separate").pvalue
    return chosen | {"separate": separate, "pooled": pooled, "limma": limma}


def judge(p: np.ndarray, changed: np.ndarray) -> list[float]:
    """The area under the ROC curve, then the FDP and the number called at each level."""
    n_changed = changed.sum()
    area = (stats.rankdata(-p)[changed].mean() - (n_changed + 1) / 2) / (len(p) - n_changed)
    q = mf.adjust_pvalues(p)
    calls = [(100 * false_share(q <= level, changed), (q <= level).sum()) for level in LEVELS]
    return [1000 * area, *np.ravel(calls)]


def one_run(ratio: float | None, seed: int) -> dict[object, dict[str, list[float]]]:
    pair = draw_pair((3, 3), ratio, seed)
    apart, truth = separations(pair), ratio is not None
    right = {name: [100 * np.mean(x == truth) for x in choices] for name, choices in apart.items()}
    masks = {name: choices[1] for name, choices in apart.items()}
    tests = {
        k: {name: judge(p, changed) for name, p in pvalues(pair, k, masks).items()}
        for k, changed in enumerate(pair.changed)
    }
    return {"right": right, **tests}


def selection_tables(pool: Executor, n_runs: int) -> None:
    runs = {ratio: list(pool.map(partial(one_run, ratio), range(n_runs))) for ratio in RATIOS}

    def column(ratio: float | None, part: object, method: str, at: int) -> np.ndarray:
        return np.array([run[part][method][at] for run in runs[ratio]])

    def across_ratios(title: str, part: object, at: int) -> None:
        print(title, end="\n\n")
        rows = (
            [method, *(f"{column(ratio, part, method, at).mean():.1f}" for ratio in RATIOS)]
            for method in runs[None][0][part]
        )
        print_table(["method", *RATIO_NAMES], rows)

    across_ratios("Table 2: percent of right models, overall", "right", 0)
    across_ratios("Table 2: percent of right models, per feature", "right", 1)
    for k in range(2):
        across_ratios(f"Table 5: area under the ROC curve x 1000, contrast {k + 1}", k, 0)
    header = [name for level in LEVELS for name in (f"FDP % at {level:.0%}", "called")]
    for number, ratio, k in ((6, None, 0), (8, 10, 1)):
        print(f"Table {number}: {RATIO_NAMES[RATIOS.index(ratio)]}, contrast {k + 1}\n")
        rows = (
            [method, *(mean_and_se(column(ratio, k, method, at), 1) for at in range(1, 9))]
            for method in runs[ratio][0][k]
        )
        print_table(["method", *header], rows)


def divergences(sizes: tuple[int, int], seed: int) -> list[float]:
    """Each feature draws its own samples, which breaks the correlation between features."""
    drawn = np.random.default_rng(seed).permuted(residuals(), axis=0)
    a, b = drawn[: sizes[0]], drawn[sizes[0] : sum(sizes)]
    # Ties in the rounded data can leave a feature no spread, and so no test.
    varying = (np.ptp(a, axis=0) > 0) & (np.ptp(b, axis=0) > 0)
    a, b = a[:, varying], b[:, varying]
    # Each distinct p-value makes a bin, and more bins than this would mostly measure noise.
    options = {"per_feature": True, "n_resamples": 499, "workers": 1}
    test = partial(mf.spread_test, [mf.Dataset(a), mf.Dataset(b)], **options)
    levene, brown_forsythe = (
        stats.f_oneway(*(np.abs(x - center(x, axis=0)) for x in (a, b))).pvalue
        for center in (np.mean, np.median)
    )
    tail = stats.f.sf(a.var(axis=0, ddof=1) / b.var(axis=0, ddof=1), len(a) - 1, len(b) - 1)
    mrpp = test().pvalue
    edges = np.unique([0, 1, *mrpp])
    widths = np.diff(edges)

    def divergence(p: np.ndarray) -> float:
        bins = np.clip(np.searchsorted(edges, p) - 1, 0, len(widths) - 1)
        # An empty bin would make the divergence infinite.
        counts = np.maximum(np.bincount(bins, minlength=len(widths)), 0.5)
        return 1000 * (widths * np.log(widths * len(p) / counts)).sum()

    f_test = 2 * np.minimum(tail, 1 - tail)
    return list(
        map(divergence, (levene, test(method="levene").pvalue, brown_forsythe, f_test, mrpp))
    )


def divergence_table(pool: Executor, n_runs: int) -> None:
    print("Table 9: divergence of null p-values from uniform x 1000\n")
    means = (np.mean(list(pool.map(partial(divergences, n), range(n_runs))), axis=0) for n in SIZES)
    rows = ([f"{a}, {b}", *np.round(rates, 1)] for (a, b), rates in zip(SIZES, means, strict=True))
    print_table(["sizes", "Levene", "reduced Levene", "Brown-Forsythe", "F", "MRPP"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100, help="Table 9 takes half as many.")
    n_runs = parser.parse_args().runs
    print_machine()
    with processes() as workers:
        selection_tables(workers, n_runs)
        divergence_table(workers, n_runs // 2)

"""How level a fit leaves the noise, how near it is to the full budget, and what it predicts."""

import itertools
from concurrent.futures import Executor
from functools import partial

import numpy as np
from _common import (
    FURTHER_SPIKE_INS,
    print_machine,
    print_table,
    processes,
    read_study,
    read_truth,
)

import mvrfast as mf

RAW = ("proteomics", "hiv", "brca")
COUNTS = ("rat_ercc", "schurch_3v3")
N_SEEDS = 6


def read(name: str, logged: bool) -> tuple[np.ndarray, list[str]]:
    table = read_study(name) if name in RAW else read_truth(name)[0]
    if name in RAW + COUNTS:
        X = np.log2(np.where(table.X > 0, table.X, np.nan)) if logged else table.X
    else:
        X = table.X if logged else np.exp2(table.X)
    return X, table.groups


def ratios(name: str) -> list[str]:
    cells = [name]
    for logged in (False, True):
        fit = partial(mf.regularize, *read(name, logged), workers=1)
        default = fit().stabilization
        full, shrunk = fit(full_budget=True).stabilization, fit(scale="shrunk").stabilization
        found = default.ratio_before, default.ratio, full.ratio, shrunk.ratio
        cells += [f"{ratio:.2f}" if ratio < 10 else f"{ratio:.0f}" for ratio in found]
    return cells


def transformed(name: str, logged: bool, full_budget: bool, seed: int) -> np.ndarray:
    options = {"space": "linear" if logged else "log", "rng": seed, "workers": 1}
    return mf.regularize(*read(name, logged), full_budget=full_budget, **options).transformed


def distances(pool: Executor, name: str, logged: bool) -> list[str]:
    default, full = (
        list(pool.map(partial(transformed, name, logged, budget), range(N_SEEDS)))
        for budget in (False, True)
    )
    seeds = list(itertools.permutations(range(N_SEEDS), 2))
    pairs = (
        [(full[a], full[b]) for a, b in seeds],
        list(zip(default, full, strict=True)),
        [(default[a], full[b]) for a, b in seeds],
    )
    means = [np.mean([np.sqrt(np.nanmean((a - b) ** 2)) for a, b in kind]) for kind in pairs]
    return [f"{name}, {'logged' if logged else 'raw'}", *(f"{mean:.2f}" for mean in means)]


def prediction_errors(logged: bool, run: int) -> list[float]:
    """Fit 3 + 3 patients, and judge each scale by the sd of the other 36."""
    values = read_study("leukemia_population").X[np.random.default_rng(run).permutation(42)]
    values, groups = values if logged else np.exp2(values), list("aaabbb")
    X, mean = values[:6], values[:6].mean(axis=0)
    scales = [mf.regularize(X, groups, scale=name, workers=1).scale for name in ("rms", "shrunk")]
    # On a raw scale the moderated sd gets the trend that suits it best: in the log of the mean.
    moderated = mf.Dataset(X if logged else X - mean + np.log(mean), groups)
    scales.append(np.sqrt(mf.joint_test(moderated, trend=True).variance))
    return [np.log(values[6:].std(axis=0) / scale).std() for scale in scales]


def main() -> None:
    print_machine()
    with processes() as pool:
        columns = ["default", "full budget", "shrunk"]
        print_table(
            ["sd ratio", "raw", *columns, "logged", *columns],
            pool.map(ratios, (*RAW, *FURTHER_SPIKE_INS, *COUNTS)),
        )
        cases = [(name, True) for name in ("spike_choe", "spike_ups2x", "proteobench_dda_ions")]
        cases += [("proteomics", True), ("proteomics", False), ("hiv", False)]
        print_table(
            ["distance from the full budget", "itself, other seed", "default", "other seed"],
            (distances(pool, *case) for case in cases),
        )
        rows = []
        for logged in (True, False):
            errors = np.mean(list(pool.map(partial(prediction_errors, logged), range(20))), axis=0)
            rows.append(["logged" if logged else "raw", *(f"{error:.3f}" for error in errors)])
        print_table(["sd of log(true / scale)", "rms", "shrunk", "moderated sd"], rows)


if __name__ == "__main__":
    main()

"""Deller et al. (2012): the real studies, section 5.2's simulation, and the solver's range."""

import argparse
import itertools
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial

import numpy as np
from _common import print_machine, print_table, processes, read_study, silence, timed
from scipy import special

import mvrfast as mf

STUDIES = {"brca": (("BRCA1", "BRCA2"), 17.77), "hiv": (("hiv", "control"), 3.51)}
GAMMAS = [(1, 0.6, 500), (2, 0.39, 384), (3, 0.33, 300)]
THRESHOLDS, GROUPS, LOAD = (2.0, 2.5), np.repeat([0, 1], [7, 8]), 0.01


def real_studies() -> Iterator[list[object]]:
    for name, (contrast, papers_alpha) in STUDIES.items():
        table = read_study(name)
        estimate = partial(
            mf.false_discoveries, table.X, table.groups, contrast=contrast, log2=True
        )
        for alpha in (papers_alpha, None):
            second, third = (estimate(alpha=alpha, order=order, tail="left") for order in (2, 3))
            counts = [third.n_discoveries, f"{third.expected:.1f}", f"{second.mean:.1f}"]
            by_truncation = ", ".join(f"{mean:.1f}" for mean in third.sensitivity.values())
            lists = [estimate(alpha=alpha, order=order).control().n_discoveries for order in (2, 3)]
            yield [name, f"{third.alpha:.2f}", *counts, by_truncation, third.interval(), *lists]


@cache
def loadings() -> np.ndarray:
    """Unit columns whose inner products are the correlations of the BRCA genes."""
    X = np.log(read_study("brca").X)
    X = (X - X.mean(axis=1, keepdims=True)) / X.std(axis=1, keepdims=True)
    X -= X.mean(axis=0)
    return X / np.linalg.norm(X, axis=0)


def simulate(gamma: tuple[float, ...], seed: int) -> np.ndarray:
    """Equations 34 to 36. Factors give the Cholesky form's law, without its G x G matrix."""
    random, (shape, shape0, scale0) = np.random.default_rng([seed, int(gamma[0])]), gamma
    shared = random.standard_normal((len(GROUPS), len(loadings()))) @ loadings()
    z = (shared + np.sqrt(LOAD) * random.standard_normal(shared.shape)) / np.sqrt(1 + LOAD)
    return special.gammaincinv(shape, special.ndtr(z)) * random.gamma(shape0, scale0, z.shape[1])


def one_run(gamma: tuple[float, ...], seed: int) -> np.ndarray | str:
    """By threshold: the true count, the plain mean, and each order's estimate and coverage."""
    X = np.log(simulate(gamma, seed))
    try:
        first = mf.false_discoveries(X - X.mean(axis=0), GROUPS, tail="left", workers=1)
        rows = []
        for threshold in THRESHOLDS:
            again = partial(mf.false_discoveries_from_z, first.z, first.alpha, tail="left")
            second = again(threshold=threshold, order=2)
            third = first if threshold == first.threshold else again(threshold=threshold)
            truth = third.n_discoveries
            covered = [low <= truth <= high for low, high in (second.interval(), third.interval())]
            rows.append([truth, third.expected, second.mean, third.mean, *covered])
    except mf.AssumptionError as error:
        return error.assumption
    return np.array(rows)


def simulation(n_runs: int) -> Iterator[list[object]]:
    with processes() as pool:
        for gamma in GAMMAS:
            results = list(pool.map(partial(one_run, gamma), range(n_runs), chunksize=5))
            refused = Counter(result for result in results if isinstance(result, str))
            runs = np.array([result for result in results if not isinstance(result, str)])
            for threshold, by_run in zip(THRESHOLDS, runs.transpose(1, 2, 0), strict=True):
                plain, second, third = errors = np.sqrt(
                    ((by_run[1:4] - by_run[0]) ** 2).mean(axis=1)
                )
                ratios = [f"{third / second:.2f}", f"{third / plain:.2f}"]
                coverage = [f"{share:.0%}" for share in by_run[4:].mean(axis=1)]
                yield [
                    gamma[0],
                    -threshold,
                    *errors.round(1),
                    *ratios,
                    *coverage,
                    dict(refused) or 0,
                ]


def recovery() -> Iterator[list[object]]:
    """Unit vectors in 2 alpha + 3 dimensions have cosines with the density (1 - rho^2)^alpha."""
    random = np.random.default_rng(0)
    for alpha, n_samples in itertools.product((2, 20, 200), (6, 15, 40)):
        variances = []
        for _ in range(100):
            units = random.standard_normal((2 * alpha + 3, 2000))
            units /= np.linalg.norm(units, axis=0)
            X = random.standard_normal((n_samples, len(units))) @ units
            estimate = partial(mf.false_discoveries, order=2, truncation=30)
            groups, levels = np.arange(n_samples) % 2, random.normal(8, 6, 2000)
            forms = ((X + levels, "pairs"), (X + levels, "gram"), (X, "pairs"))
            with suppress(mf.AssumptionError):
                found = [estimate(values, groups, route=route).alpha for values, route in forms]
                variances.append(1 / (2 * np.array(found) + 3))
        means = (1 / np.mean(variances, axis=0) - 3) / 2
        low, high = (1 / np.quantile(variances, [0.9, 0.1], axis=0)[:, 0] - 3) / 2
        yield [alpha, n_samples, len(variances), f"{low:.3g} to {high:.3g}", *means.round(1)]


def solver_range() -> Iterator[list[object]]:
    """Both orders, three tails and five centre counts, at each size and alpha."""
    alphas = (1, 1.7, 2.51, 5, 17.77, 100, 1e3, 1e4, 1e6, np.inf)
    tails = ((2.5, "left"), (2.0, "both"), (3.5, "both"))
    for n_features in (500, 3_000, 20_000, 100_000, 1_000_000):
        failures, errors, times = Counter(), [], []
        for alpha, (threshold, tail), order in itertools.product(alphas, tails, (2, 3)):
            moments = mf.count_moments(n_features, alpha, threshold=threshold, tail=tail)
            for shift in (-3, -1.5, 0, 1, 2):
                z = np.full(n_features, 1.5)
                z[: int(moments.mean[1] + shift * moments.sd[1])] = 0
                options = {"threshold": threshold, "tail": tail, "order": order}
                try:
                    seconds, found = timed(
                        partial(mf.false_discoveries_from_z, z, alpha, **options)
                    )
                except mf.AssumptionError as error:
                    failures[error.assumption] += 1
                    continue
                errors.append(found.moment_error)
                times.append(seconds)
        worst = [f"{max(errors):.0e}", f"{np.median(times):.2f}", f"{max(times):.2f}"]
        yield [f"{n_features:,}", len(errors), dict(failures) or 0, *worst]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=["real", "simulation", "alpha", "solver"])
    parser.add_argument("--runs", type=int, default=800)
    arguments = parser.parse_args()
    silence()
    print_machine()
    if arguments.study == "real":
        header = ["study", "alpha", "in the tail", "plain mean", "order 2", "order 3 at 6, 8, 10"]
        print_table([*header, "90% interval", "listed, order 2", "order 3"], real_studies())
    elif arguments.study == "simulation":
        header = ["kappa", "delta", "RMSE, plain", "order 2", "order 3", "3 over 2", "3 over plain"]
        print_table([*header, "coverage, 2", "coverage, 3", "refused"], simulation(arguments.runs))
    elif arguments.study == "alpha":
        header = ["alpha", "samples", "runs", "middle 80%", "pairs", "gram", "centred features"]
        print_table(header, recovery())
    else:
        header = ["features", "converged", "refused", "worst moment error", "median s", "longest s"]
        print_table(header, solver_range())

"""Pairs of datasets drawn from a large group of real samples, as in section 2.5 of Qu et al."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from _common import read_study

import mvrfast as mf

CONTRAST = ("treated", "control")
LOG_RATIO_SD = 0.34


@dataclass(frozen=True)
class Pair:
    datasets: list[mf.Dataset]
    changed: np.ndarray  # datasets by features


@cache
def residuals() -> np.ndarray:
    X = read_study("leukemia_population").X
    return X - X.mean(axis=0)


def variance_ratios(
    mean: float | None, random: np.random.Generator, sd: float = LOG_RATIO_SD
) -> np.ndarray:
    """Each feature's variance in the second dataset over the first. None makes them all 1."""
    n_features = residuals().shape[1]
    if mean is None:
        return np.ones(n_features)
    return random.lognormal(np.log(mean) - sd**2 / 2, sd, n_features)


def draw_pair(
    sizes: tuple[int, int], mean_ratio: float | None, seed: int, sd: float = LOG_RATIO_SD
) -> Pair:
    """Two treatments of sizes[k] samples in dataset k, with a fifth of its features changed."""
    random, population = np.random.default_rng(seed), residuals()
    drawn = random.permutation(population)[: 2 * sum(sizes)]
    changed = random.random((2, population.shape[1])) < 0.2
    effects = changed * random.standard_normal(changed.shape) * population.std(axis=0, ddof=1)
    scales = [1, np.sqrt(variance_ratios(mean_ratio, random, sd))]
    datasets = []
    for k, X in enumerate(np.split(drawn, [2 * sizes[0]])):
        X[: sizes[k]] += effects[k]
        datasets.append(mf.Dataset(X * scales[k], np.repeat(CONTRAST, sizes[k])))
    return Pair(datasets, changed)


def false_share(called: np.ndarray, changed: np.ndarray) -> float:
    return float((called & ~changed).sum() / max(1, called.sum()))

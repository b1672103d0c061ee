"""Experiments with known truth for `compare`: simulated ones, and effects planted in cohorts."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from _common import SHARED, read_study

import mvrfast as mf

COHORTS = ("leukemia_population", "null_bader_csf", "null_pickrell", "null_schurch_wt")


@dataclass(frozen=True)
class Trial:
    """`effect` is the true one, of group a minus group b. `options` go to `compare`."""

    X: np.ndarray
    design: Any
    effect: np.ndarray
    options: dict[str, Any] = field(default_factory=dict)

    def compare(self, **options: Any) -> mf.Comparison:
        return mf.compare(self.X, self.design, workers=1, **self.options | options)


@dataclass(frozen=True)
class Simulated:
    """Log2 values whose sd falls with the level. Effects are normal, with an sd of `size`."""

    sizes: tuple[int, ...] = (3, 3)
    n_features: int = 5000
    changed: float = 0.1
    size: float = 1.0
    paired: bool = False
    missing: float = 0.0
    at_random: bool = False
    noisy_sample: float = 1.0
    noisy_in_first: float = 0.0
    correlated: bool = False
    peptides: bool = False
    counts: bool = False

    def __call__(self, seed: int) -> Trial:
        random, n = np.random.default_rng(seed), self.n_features
        groups = np.repeat(list("abcdefgh"[: len(self.sizes)]), self.sizes)
        effect = random.normal(0, self.size, n) * (random.random(n) < self.changed)
        level, shift = random.normal(0, 2, n), np.outer((groups == "a") - 0.5, effect)
        if self.counts:
            depth = np.geomspace(0.2, 5, len(groups))[random.permutation(len(groups)), None]
            mean, shape = np.exp2(4 + level + shift) * depth, random.chisquare(10, n) * 2
            return Trial(random.poisson(random.gamma(shape, mean / shape)), groups, effect)

        sd = 0.3 * np.exp(-0.1 * level) * np.sqrt(5 / random.chisquare(5, n))
        options: dict[str, Any] = {"scale": "log2"}
        if self.peptides:
            options["support"] = random.geometric(0.15, n)
            sd *= (options["support"] / 4) ** -0.4
        noise = random.standard_normal(shift.shape)
        if self.correlated:
            modules = random.standard_normal((len(groups), 10))[:, random.integers(10, size=n)]
            noise = np.sqrt(0.6) * noise + np.sqrt(0.4) * modules
        noise[0] *= self.noisy_sample
        noise[np.ix_(groups == "a", random.random(n) < self.noisy_in_first)] *= 3
        X, design = level + shift + sd * noise, groups
        if self.paired:
            pairs = np.tile(np.arange(self.sizes[0]), 2)
            X += random.normal(0, 0.5, (self.sizes[0], n))[pairs]
            design = "~ pair + group"
            options["samples"] = {"pair": [f"p{k}" for k in pairs], "group": groups}
        if self.missing:
            seen = random.logistic(size=X.shape) + (0 if self.at_random else 2 * X)
            X[seen < np.quantile(seen, self.missing)] = np.nan
        if len(self.sizes) > 2:
            options["contrasts"] = ["group"]
        return Trial(X + 22, design, effect, options)


@cache
def cohort(name: str) -> np.ndarray:
    if name.startswith("null_"):
        return mf.read_table(SHARED / "truth" / f"{name}.tsv.gz").X
    return read_study(name).X


@dataclass(frozen=True)
class Planted:
    """Random samples of a cohort, with normal effects added, or for counts thinned in."""

    name: str
    sizes: tuple[int, ...] = (3, 3)
    changed: float = 0.1
    size: float = 1.0

    def __call__(self, seed: int) -> Trial:
        random, values = np.random.default_rng(seed), cohort(self.name)
        X = values[random.permutation(len(values))[: sum(self.sizes)]]
        groups, n = np.repeat(list("abcdefgh"[: len(self.sizes)]), self.sizes), X.shape[1]
        effect = random.normal(0, self.size, n) * (random.random(n) < self.changed)
        shift = np.outer((groups == "a") - 0.5, effect)
        options = {"contrasts": ["group"]} if len(self.sizes) > 2 else {}
        if np.array_equal(X, X.round()):
            X = random.binomial(X.astype(int), np.exp2(shift - np.abs(effect) / 2))
            return Trial(X, groups, effect, options | {"scale": "counts"})
        return Trial(X + shift, groups, effect, options | {"scale": "log2"})

"""Counts with known truth: cohorts with one side sequenced less deeply, and sparse pseudobulk."""

from dataclasses import dataclass

import numpy as np
from _trials import Planted, Trial


@dataclass(frozen=True)
class Thinned:
    """Random samples of a cohort. Group a keeps each read with the chance `kept`."""

    name: str
    size: int
    kept: float
    changed: float = 0.0

    def __call__(self, seed: int) -> Trial:
        trial = Planted(self.name, (self.size, self.size), self.changed)(seed)
        kept = np.where(trial.design == "a", self.kept, 1)[:, None]
        X = np.random.default_rng([seed, 1]).binomial(trial.X, kept)
        return Trial(X, trial.design, trial.effect, trial.options)


@dataclass(frozen=True)
class Pseudobulk:
    """Sums over few cells. Donors differ in their numbers of cells, and most means are under 20.

    `median` is the typical gene's mean, and `depth_sd` the sd of the log depths. Donors vary by a
    gamma distribution, which makes the counts negative binomial, or by a log-normal one.
    """

    size: int = 4
    median: float = 3.0
    depth_sd: float = 0.6
    dispersion: float = 0.15
    depth_of_a: float = 1.0
    log_normal: bool = False
    n_features: int = 6000

    def __call__(self, seed: int) -> Trial:
        random, n = np.random.default_rng(seed), self.n_features
        groups = np.repeat(["a", "b"], self.size)
        sizes = random.choice([-1, 1], n) * random.uniform(0.5, 2.5, n)
        effect = sizes * (random.random(n) < 0.1)
        depth = random.lognormal(0, self.depth_sd, len(groups))
        depth[groups == "a"] *= self.depth_of_a
        level = random.lognormal(np.log(self.median), 1.6, n)
        mean = np.outer(depth, level) * np.exp2(np.outer((groups == "a") - 0.5, effect))
        dispersion = self.dispersion * random.lognormal(0, 0.6, n)
        if self.log_normal:
            variance = np.log1p(dispersion)
            mean *= random.lognormal(-variance / 2, np.sqrt(variance), mean.shape)
        else:
            mean = random.gamma(1 / dispersion, mean * dispersion)
        return Trial(random.poisson(mean), groups, effect, {"scale": "counts"})

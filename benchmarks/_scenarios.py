"""Simulated log-scale experiments with a known truth, for the calibration study."""

from dataclasses import dataclass

import numpy as np

N_FEATURES = 1000


@dataclass(frozen=True)
class Scenario:
    """Variances follow Smyth's model with 4 prior df, around a trend that falls with the mean.

    That is the moderated t's home ground. Changes are 2 to 6 standard errors, up or down.
    """

    sizes: tuple[int, ...]
    changed: float
    noise: str = "normal"  # or "heavy", "missing", "first noisier", "second noisier"

    def draw(self, run: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """X, groups, and whether each feature is changed."""
        random = np.random.default_rng([run, *self.sizes, round(100 * self.changed)])
        shape = (sum(self.sizes), N_FEATURES)
        groups = np.repeat(np.arange(len(self.sizes)), self.sizes)
        level = random.normal(8, 1.8, N_FEATURES)
        trend = 0.2 + 0.2 / (1 + np.exp(level - 7))
        sd = trend * np.sqrt(4 / random.chisquare(4, N_FEATURES))

        # Student's t with 4 df has variance 2.
        heavy = self.noise == "heavy"
        errors = random.standard_t(4, shape) / np.sqrt(2) if heavy else random.normal(size=shape)
        factors = {"first noisier": [2, 1], "second noisier": [1, 2]}.get(self.noise)
        if factors:
            errors *= np.array(factors)[groups, None] / np.sqrt(2.5)

        truth = random.permutation(N_FEATURES) < self.changed * N_FEATURES
        size = random.uniform(2, 6, N_FEATURES) * np.sqrt(1 / self.sizes[0] + 1 / self.sizes[1])
        # Half of the changes scale with the feature's own sd, and half with a typical sd.
        unit = np.where(random.random(N_FEATURES) < 0.5, sd, np.median(sd))
        effect = truth * random.choice([-1, 1], N_FEATURES) * size * unit
        X = level + sd * errors + np.outer(groups == 0, effect)
        if self.noise == "missing":
            # About 25%, and most often where the feature is faint.
            X[random.random(shape) < 0.1 + 0.45 / (1 + np.exp(level - 7))] = np.nan
        return X, groups, truth


@dataclass(frozen=True)
class RandomSplit:
    """Groups drawn at random from real samples of one kind, so that nothing is changed."""

    sizes: tuple[int, ...]
    population: np.ndarray
    changed: float = 0.0
    noise: str = "real"

    def draw(self, run: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        chosen = np.random.default_rng([run, *self.sizes]).permutation(len(self.population))
        X = self.population[chosen[: sum(self.sizes)]]
        return X, np.repeat(np.arange(len(self.sizes)), self.sizes), np.zeros(X.shape[1], bool)

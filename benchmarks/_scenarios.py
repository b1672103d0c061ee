"""Simulated log-scale experiments with a known truth, for the calibration studies."""

from dataclasses import dataclass

import numpy as np

N_FEATURES = 1000
Draw = tuple[np.ndarray, np.ndarray, np.ndarray]


@dataclass(frozen=True)
class Scenario:
    """Variances follow Smyth's model with 4 prior df, around a trend that falls with the mean.

    That is the moderated t's home ground. Changes are 2 to 6 standard errors, up or down, in the
    first group. `noise` is "normal", or one of the departures in `_errors` and `_recorded`.
    """

    sizes: tuple[int, ...]
    changed: float
    noise: str = "normal"

    def draw(self, run: int) -> Draw:
        """X, groups, and whether each feature is changed."""
        random = np.random.default_rng([run, *self.sizes, round(100 * self.changed)])
        groups = np.repeat(np.arange(len(self.sizes)), self.sizes)
        level = random.normal(8, 1.8, N_FEATURES)
        trend = 0.2 + 0.2 / (1 + np.exp(level - 7))
        sd = trend * np.sqrt(4 / random.chisquare(4, N_FEATURES))
        errors = self._errors(groups, random)

        truth = random.permutation(N_FEATURES) < self.changed * N_FEATURES
        size = random.uniform(2, 6, N_FEATURES) * np.sqrt(1 / self.sizes[0] + 1 / self.sizes[1])
        # Half of the changes scale with the feature's own sd, and half with a typical sd.
        unit = np.where(random.random(N_FEATURES) < 0.5, sd, np.median(sd))
        effect = truth * random.choice([-1, 1], N_FEATURES) * size * unit
        X = level + sd * errors + np.outer(groups == 0, effect)
        return self._recorded(X, level, random), groups, truth

    def _errors(self, groups: np.ndarray, random: np.random.Generator) -> np.ndarray:
        shape = (len(groups), N_FEATURES)
        if self.noise == "heavy":
            # Student's t with 4 df has variance 2.
            return random.standard_t(4, shape) / np.sqrt(2)
        errors = random.normal(size=shape)
        if self.noise in ("first noisier", "second noisier"):
            errors[groups == (self.noise == "second noisier")] *= 2
            errors /= np.sqrt(2.5)
        elif self.noise == "a tenth noisier":
            errors[groups == 0, : N_FEATURES // 10] *= 3
        return errors

    def _recorded(
        self, X: np.ndarray, level: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """The values as an instrument or a pipeline would hand them over."""
        match self.noise:
            case "missing":
                # About 25%, and most often where the feature is faint.
                lost = random.random(X.shape) < 0.1 + 0.45 / (1 + np.exp(level - 7))
                return np.where(lost, np.nan, X)
            case "centered":
                return X - X.mean(axis=0)
            case "z-scored":
                return (X - X.mean(axis=0)) / X.std(axis=0, ddof=1)
            case "rounded":
                return np.round(2 * X) / 2
            case "floored":
                return np.maximum(X, np.quantile(X, 0.25))
            case "log counts":
                # The median count is 8.
                return np.log2(random.poisson(np.exp2(np.minimum(X - 5, 40))) + 1)
            case "mostly zeros":
                return np.log2(random.poisson(np.exp(np.minimum(X - 9, 25))) + 1)
            case "small counts":
                # The median count is 1, and zeros are missing.
                counts = random.poisson(np.exp2(np.minimum(X - 8, 40)))
                return np.log2(np.where(counts > 0, counts, np.nan))
        return X


@dataclass(frozen=True)
class RandomSplit:
    """Groups drawn at random from real samples of one kind, so that nothing is changed."""

    sizes: tuple[int, ...]
    population: np.ndarray
    changed: float = 0.0
    noise: str = "real"

    def draw(self, run: int) -> Draw:
        chosen = np.random.default_rng([run, *self.sizes]).permutation(len(self.population))
        X = self.population[chosen[: sum(self.sizes)]]
        return X, np.repeat(np.arange(len(self.sizes)), self.sizes), np.zeros(X.shape[1], bool)

"""Fits the statistics of the unchanged features, beside a broad mixture for the changed ones."""

from dataclasses import replace

import numpy as np

from mvrfast._support.types import Floats
from mvrfast.effects._mixture import Evidence, Mixture, chance, log_sum

# Changed features are stood for by these sds, in their own standard errors and in typical ones.
_WIDTHS = (3.0, 9.0, 27.0)
# If this share of the features seems changed, the centre shows the null; at the second, it cannot.
_FEW_CHANGED, _MOST_CHANGED = 0.3, 0.6
_N_STEPS = 4
# An estimate is kept as far as its chi-square, or its gain in log likelihood, exceeds this each.
_DOUBT = 3.0


class Center:
    """For a sample of the features, in which each stands for `weights`."""

    def __init__(self, typical_se: float, weights: Floats) -> None:
        n = len(_WIDTHS)
        components = np.zeros((1 + 2 * n, 4))
        components[1 : 1 + n, 2] = components[1 + n :, 3] = _WIDTHS
        self._mixture = Mixture(components, np.append(10, np.full(2 * n, 0.5 / n)), typical_se)
        self._weights = weights

    def unchanged(self, scores: Evidence) -> tuple[Floats, float]:
        """Each feature's chance to be unchanged, and the log likelihood."""
        ((counts, _),) = self._mixture.fit(scores, self._weights)
        odds = self._mixture.log_odds(scores, counts)[0]
        logs = scores.null_log_density(scores.null_variance) + np.log(counts[0] / counts.sum())
        return chance(-odds), float((self._weights * (logs + log_sum(odds, 0.0))).sum())

    def trust(self, unchanged: Floats) -> float:
        changed = 1 - np.average(unchanged, weights=self._weights)
        return float(np.clip((_MOST_CHANGED - changed) / (_MOST_CHANGED - _FEW_CHANGED), 0, 1))

    def slopes(self, scores: Evidence, unchanged: Floats, predictors: Floats) -> Floats:
        """A regression of z among the unchanged features, shrunk as James and Stein did."""
        left, df = scores, np.minimum(scores.df, 1e3)
        for step in range(_N_STEPS):
            if step:
                unchanged, _ = self.unchanged(left)
            weighted = predictors * (self._weights * unchanged * (df + 1) / (df + left.z**2))
            gram = weighted @ predictors.T + np.eye(len(predictors))
            slopes = np.linalg.solve(gram, np.einsum("kg,g->k", weighted, scores.z))
            left = replace(scores, z=scores.z - np.einsum("k,kg->g", slopes, predictors))
            chi_square = slopes @ gram @ slopes / self._weights.max()
            kept = 1 - _DOUBT * len(slopes) / max(chi_square, 1e-9)
            if kept <= 0:
                break
        return np.asarray(max(kept, 0) * slopes)

    def widths(self, scores: Evidence, spread: float, most_bias: float) -> tuple[float, float]:
        """The inflation and the bias by Fisher scoring. The inflation's log has the sd `spread`."""
        df, exposure = np.minimum(scores.df, 1e3), np.minimum((most_bias / scores.se) ** 2, 1e12)
        ridge = np.diag([1 / max(spread, 0.01) ** 2, 1e-3, 1e-3])
        weights, likelihoods = self._weights, []
        log_inflation = share = 0.0
        for _ in range(_N_STEPS):
            variance = np.exp(log_inflation) + share * exposure
            unchanged, likelihood = self.unchanged(replace(scores, null_variance=variance))
            likelihoods.append(likelihood)
            squares = scores.z**2 / variance
            slope = unchanged * ((df + scores.rank) * squares / (df + squares) - scores.rank) / 2
            # The share of unchanged features is fitted anew at each step, so it takes part.
            gradients = np.stack(
                [
                    slope * np.exp(log_inflation) / variance,
                    slope * exposure / variance,
                    unchanged - np.average(unchanged, weights=weights),
                ]
            )
            information = (gradients * weights) @ gradients.T + ridge
            score = np.einsum("kg,g->k", gradients, weights) - ridge[0] * log_inflation
            step = np.linalg.solve(information, score)
            if score @ step < 1:
                break
            bounded = float(np.clip(share + step[1], 0, 1)) - share
            free = np.ix_([0, 2], [0, 2])
            others = np.linalg.solve(information[free], (score - information[1] * bounded)[[0, 2]])
            log_inflation += float(np.clip(others[0], -0.7, 0.7))
            share += bounded
        kept = max(1 - _DOUBT / max(likelihoods[-1] - likelihoods[0], 1e-9), 0)
        inflation = float(np.exp(kept * log_inflation))
        # A narrow centre leaves room for some bias.
        squared_bias = kept * share * most_bias**2 - max(1 - inflation, 0) * self._mixture.unit**2
        return inflation, float(np.sqrt(max(squared_bias, 0)))

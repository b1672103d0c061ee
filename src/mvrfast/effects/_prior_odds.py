"""Lets the prior odds of a change follow what else is known of a feature (Scott et al. 2015)."""

import numpy as np

from mvrfast._support.types import Floats, Indices

_RIDGE, _MOST_STEPS, _SETTLED = 2.0, 12, 0.02
# The gain in log likelihood that covariates without meaning may reach.
_LEAST_GAIN = 5.0


def covariate_log_odds(
    log_odds: Floats,
    at: Indices,
    weights: Floats,
    prior_odds: Floats,
    covariates: Floats,
    toward_rise: Floats,
    by_chance: float,
) -> Floats:
    """What a logistic regression adds to each feature's log odds of a rise and of a fall.

    It is fitted to the `log_odds` of the features `at`. `covariates` has centered rows, which act
    on both directions alike. `toward_rise` raises the one as it lowers the other.
    """
    both, signed = np.vstack([np.ones(len(at)), covariates[:, at]]), toward_rise[at]
    design = np.stack([np.vstack([both, signed]), np.vstack([both, -signed])])
    odds = np.exp(np.minimum(log_odds, 40))

    def evaluate(slopes: Floats) -> tuple[float, Floats]:
        factors = np.exp(np.clip(np.einsum("skg,k->sg", design, slopes), -20, 20))
        after, before = odds * factors, prior_odds[:, None] * factors
        total_after, total_before = 1 + after.sum(axis=0), 1 + before.sum(axis=0)
        surprise = after / total_after - before / total_before
        value = (weights * np.log(total_after / total_before)).sum() - _RIDGE * slopes @ slopes / 2
        return float(value), design[0] * surprise[0] + design[1] * surprise[1]

    slopes = np.zeros(design.shape[1])
    start, gradients = evaluate(slopes)
    best = start
    for _ in range(_MOST_STEPS):
        information = (gradients * weights) @ gradients.T + _RIDGE * np.eye(len(slopes))
        step = np.linalg.solve(
            information, np.einsum("kg,g->k", gradients, weights) - _RIDGE * slopes
        )
        value, following = evaluate(slopes + step)
        if value < best:
            step /= 4
            value, following = evaluate(slopes + step)
        if value < best + _SETTLED:
            break
        slopes, best, gradients = slopes + step, value, following

    doubt = _LEAST_GAIN + weights.max() - 1 + 0.3 * by_chance
    slopes *= 1 - doubt / max(best - start, doubt)
    alike = slopes[0] + np.einsum("k,kg->g", slopes[1:-1], covariates)
    return np.asarray(alike + slopes[-1] * np.outer([1, -1], toward_rise))

"""How noisy each sample is beside the others, from the residuals of all features."""

from dataclasses import replace

import numpy as np

from mvrfast._support.sampling import some_of
from mvrfast._support.types import Floats
from mvrfast.model._linear import LinearFit
from mvrfast.model._statistic import ErrorVariance

_MOST_VALUES, _FEWEST_FEATURES = 50_000, 1500
_MOST_STEPS, _SETTLED = 12, 0.01
# Before the data speak, a log variance has about this sd. It matters with few features.
_PRIOR_SD = 0.7
_WIDEST_LOG = np.log(1e4)


def sample_variances(fit: LinearFit) -> Floats:
    """Each sample's error variance over the median sample's, by residual maximum likelihood.

    The model is that of limma's arrayWeights (Ritchie et al. 2006), with moderated variances.
    """
    n_samples = len(fit.values)
    fit = fit.take(some_of(fit.residuals.df > 0, max(_FEWEST_FEATURES, _MOST_VALUES // n_samples)))
    logs = np.zeros(n_samples)
    for _ in range(_MOST_STEPS if fit.values.size else 0):
        weighted = fit.refit(errors=replace(fit.errors, sample_weights=np.exp(-logs)))
        residuals, leverages = weighted.with_leverages()
        variance = ErrorVariance.moderated(weighted.residuals, fit.means).variance
        score = np.nansum(residuals**2 / variance - (1 - leverages), axis=1)
        # A variance that is common to all samples cannot be told from the features'.
        maker, seen = weighted.residual_maker(), np.sqrt((leverages < 1 - 1e-6).sum(axis=1))
        information = maker**2 * np.outer(seen, seen)
        ridge = 2 / _PRIOR_SD**2
        step = np.linalg.solve(information + ridge * np.eye(n_samples), score - ridge * logs)
        before, logs = logs, logs + np.clip(step, -2, 2)
        logs = np.clip(logs - np.median(logs), -_WIDEST_LOG, _WIDEST_LOG)
        if np.abs(logs - before).max() < _SETTLED:
            break
    return np.exp(logs)

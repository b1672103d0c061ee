"""How noisy each sample is beside the others, from the residuals of all features."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from mvrfast._support.sampling import affordable, some_of
from mvrfast._support.types import Floats, Indices
from mvrfast.model._design import Design
from mvrfast.model._linear import LinearFit
from mvrfast.model._statistic import ErrorVariance

_MOST_VALUES, _USUAL_FEATURES, _FEWEST_FEATURES = 50_000, 1500, 200
_MOST_STEPS, _SETTLED = 12, 0.01
# Before the data speak, a log variance has about this sd. It matters with few features.
_PRIOR_SD = 0.7
_RIDGE = 2 / _PRIOR_SD**2
_WIDEST_LOG = np.log(1e4)
_MOST_INFORMATIVE_VALUES, _USUAL_INFORMATIVE = 240_000, 1000
# From this ratio of variances on, a pair is noisy enough to ask which of its samples is at fault.
_NOISY_PAIR = 1.7**2


def sample_variances(fit: LinearFit) -> Floats:
    """Each sample's error variance over the median sample's, by residual maximum likelihood.

    The model is that of limma's arrayWeights (Ritchie et al. 2006), with moderated variances.
    """
    n_samples = len(fit.values)
    most = max(affordable(n_samples, _USUAL_FEATURES, _FEWEST_FEATURES), _MOST_VALUES // n_samples)
    fit = fit.take(some_of(fit.residuals.df > 0, most))
    logs = np.zeros(n_samples)
    for _ in range(_MOST_STEPS if fit.values.size else 0):
        weighted = fit.refit(errors=replace(fit.errors, sample_weights=np.exp(-logs)))
        residuals, leverages = weighted.with_leverages()
        variance = ErrorVariance.moderated(weighted.residuals, fit.means).variance
        score = np.nansum(residuals**2 / variance - (1 - leverages), axis=1)
        seen = np.sqrt((leverages < 1 - 1e-6).sum(axis=1))
        step = _scoring_step(weighted, seen, score - _RIDGE * logs)
        before, logs = logs, logs + np.clip(step, -2, 2)
        logs = np.clip(logs - np.median(logs), -_WIDEST_LOG, _WIDEST_LOG)
        if np.abs(logs - before).max() < _SETTLED:
            break
    return np.exp(logs)


def _scoring_step(fit: LinearFit, seen: Floats, score: Floats) -> Floats:
    """`seen` is the root of each sample's number of residuals.

    A variance that is common to all samples cannot be told from the features', but for the ridge.
    """
    if not fit.large:
        information = fit.residual_maker() ** 2 * np.outer(seen, seen)
        return np.asarray(np.linalg.solve(information + _RIDGE * np.eye(len(seen)), score))
    from scipy.sparse.linalg import LinearOperator, cg

    # The largest factor ties samples together most. The rest would only change the way there.
    shares = fit.absorbed.power(2) * np.asarray(fit.errors.sample_weights)[:, None]
    shares = (shares / shares.sum(axis=0)).tocsr()
    own, transposed = seen**2 * (1 - 2 * shares.sum(axis=1)) + _RIDGE, shares.T

    def informed(step: Floats) -> Floats:
        return np.asarray(own * step + seen * (shares @ (transposed @ (seen * step))))

    return np.asarray(cg(LinearOperator((len(seen),) * 2, informed), score, rtol=1e-6)[0])


def _tied_pairs(fit: LinearFit) -> Indices:
    """The pairs of samples that have one residual between them."""
    if fit.large:
        cells = fit.absorbed.tocsc()
        return np.asarray(cells[:, np.diff(cells.indptr) == 2].indices.reshape(-1, 2))
    maker = fit.residual_maker()
    return np.argwhere(
        np.triu(maker**2 > 0.999 * np.outer(np.diag(maker), np.diag(maker)) + 1e-9, 1)
    )


def sample_noise(fit: LinearFit, groups: list[Hashable] | None) -> Floats:
    """The same, for pairs too. They show only the sum of two variances; the groups tell whose."""
    variances = sample_variances(fit)
    if not groups or variances.max() < _NOISY_PAIR:
        return variances
    fit = informative(fit)
    pairs = [x for x in _tied_pairs(fit) if groups[x[0]] != groups[x[1]]]
    if not pairs or len(set(groups)) == len(groups):
        return variances
    unpaired = sample_variances(
        LinearFit(fit.values, Design.of_labels(groups), fit.errors, fit.workers)
    )
    found = variances.copy()
    for pair in pairs:
        quiet, loud = pair[np.argsort(unpaired[pair])]
        if variances[pair].min() > _NOISY_PAIR and unpaired[loud] > 1.5 * unpaired[quiet]:
            found[quiet], found[loud] = 1, variances[pair].sum() - 1
    return found


def informative(fit: LinearFit) -> LinearFit:
    """Some of the features that vary, the most complete first."""
    varying, share = fit.residuals.df > 0, fit.totals.counts / len(fit.values)
    chosen = next(
        (
            at
            for least in (1, 0.7)
            if (at := varying & (share >= least)).sum() > 0.25 * varying.sum()
        ),
        varying,
    )
    # Very many samples make each feature costly, so a small table gives only a part of its own.
    n_samples, part = len(fit.values), min(fit.values.shape[1] // 5, _USUAL_INFORMATIVE)
    most = max(affordable(n_samples, _USUAL_INFORMATIVE, _FEWEST_FEATURES), part)
    return fit.take(some_of(chosen, max(most, _MOST_INFORMATIVE_VALUES // n_samples)))

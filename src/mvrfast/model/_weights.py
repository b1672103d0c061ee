"""Weights for noisy samples and groups."""

from dataclasses import dataclass

import numpy as np

from mvrfast._support.types import Floats, Mask
from mvrfast.model._design import Design
from mvrfast.model._linear import LinearFit
from mvrfast.model._sample_noise import sample_variances
from mvrfast.model._sparse_design import null_space

# Log variances that differ by less are taken as equal: a sample's from its group's, and a group's
# from the others'.
_LEAST_FOR_SAMPLE, _LEAST_FOR_GROUP = 0.9, 0.4
# A group with under a fourth of the others' variance is taken for injections of one pool.
_QUIET = np.log(4)
_FEWEST_FEATURES, _GROUPS_PER_QUIETEST = 50, 8


@dataclass(frozen=True, eq=False)
class Weighting:
    """`weights` are None where all are 1. The `quiet` samples do not show the others' noise."""

    weights: Floats | None
    quiet: Mask

    def showing_noise(self, fit: LinearFit) -> LinearFit:
        if not self.quiet.any():
            return fit
        return fit.refit(np.where(self.quiet[:, None], np.nan, fit.values))


def weigh_samples(
    fit: LinearFit, variances: Floats, design: Design, factor: str | None
) -> Weighting:
    """Inverse variances, where a sample or a group is clearly noisier than the rest. Else 1.

    `variances` are the samples' under `fit`. Weights that follow every difference favour replicates
    that agree by chance, and so make false calls. A sample is therefore only weighted down, and
    only if it also stands out without regard to the groups.
    """
    logs, n_samples = np.log(variances), len(variances)
    quiet = np.zeros(n_samples, bool)
    if np.count_nonzero(fit.residuals.df) < _FEWEST_FEATURES:
        return Weighting(None, quiet)
    groups = list(design.rows[factor].values()) if factor else [np.arange(n_samples)]
    replicated = [rows for rows in groups if len(rows) > 1]

    def levels(values: Floats) -> Floats:
        found = np.full(n_samples, np.median(values[~quiet]))
        for rows in replicated:
            found[rows] = np.median(values[rows])
        return found

    # Beside the middle group, so that one noisy group does not make all others look quiet.
    ranked = np.sort([np.median(logs[rows]) for rows in replicated])
    if len(ranked) > 2:
        quiet = levels(logs) < ranked[len(ranked) // 2] - _QUIET
        quiet &= np.isin(np.arange(n_samples), np.concatenate(replicated))
    level = levels(logs)
    excess = logs - level
    if factor and len(groups) > 1 and excess[~quiet].max() > _LEAST_FOR_SAMPLE:
        blind = LinearFit(fit.values, _without(design, factor, fit.large), fit.errors, fit.workers)
        blind_logs = np.log(sample_variances(blind))
        excess = np.minimum(excess, 2 * (blind_logs - levels(blind_logs)))
    # The quietest of many groups is so by chance.
    of_groups = np.sort([level[rows[0]] for rows in groups if not quiet[rows[0]]])
    above = _garrote(level - of_groups[len(of_groups) // _GROUPS_PER_QUIETEST], _LEAST_FOR_GROUP)
    above += _garrote(excess, _LEAST_FOR_SAMPLE) * ~quiet
    return Weighting(np.exp(-above) if above.any() else None, quiet)


def _garrote(values: Floats, least: float) -> Floats:
    """0 up to `least`, and nearly the value itself far above."""
    raised = np.maximum(values, least)
    return np.asarray(np.where(values > least, raised - least**2 / raised, 0))


def _without(design: Design, factor: str, sparse: bool) -> Design:
    """The design in which the factor's levels have one mean."""
    first, *others = design.factors[factor].values()
    matrix = design.matrix @ null_space(np.array(others) - first, sparse)
    if not matrix.size:
        matrix = np.ones((len(matrix), 1))
    return Design(matrix, list(range(matrix.shape[1])))

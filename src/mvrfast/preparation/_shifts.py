"""Finds each sample's shift from the features that do not change.

Medians serve among replicates. Between groups they follow the changed features, when many go one
way. There the shift is the most common difference, which stays with the unchanged ones.
"""

import itertools
from typing import NamedTuple

import numpy as np

from mvrfast import _core
from mvrfast._support.quantiles import row_quantiles
from mvrfast._support.sampling import affordable, some_of
from mvrfast._support.totals import Totals
from mvrfast._support.types import Floats, Mask
from mvrfast.model._internal import Design, ErrorVariance, LinearFit

_MOST_VALUES, _USUAL_FEATURES, _FEWEST_FEATURES = 240_000, 4000, 2000
# Up to so many levels are compared in all pairs, and up to so many each with two neighbours.
_MOST_LEVELS, _MOST_IN_RING = 8, 20
# A lower peak than this share of the highest may be a few features that the bait displaces.
_CLEAR_PEAK = 0.25


def n_for_shifts(n_samples: int) -> int:
    """The number of features that the shifts are found from."""
    return max(affordable(n_samples, _USUAL_FEATURES, _FEWEST_FEATURES), _MOST_VALUES // n_samples)


def sample_of(fit: LinearFit, usable: Mask) -> LinearFit:
    return fit.take(some_of(usable, n_for_shifts(len(fit.values))))


def median_shifts(values: Floats, n_rounds: int = 3) -> Floats:
    """From the features' means. Unlike the samples' own medians, these do not feel the gaps."""
    shifts, usable = np.zeros(len(values)), (~np.isnan(values)).sum(axis=0) > 1
    values = values.compress(usable, axis=1)
    for _ in range(n_rounds if values.size else 0):
        shifted = values - shifts[:, None]
        shifted -= Totals.of(shifted).means
        shifts += _row_medians(shifted)
    return np.asarray(shifts - shifts.mean())


def _row_medians(values: Floats) -> Floats:
    return np.nan_to_num(row_quantiles(values, [0.5]).ravel())


def _replicate_shifts(fit: LinearFit) -> Floats:
    # Among many samples, the shift of one hardly moves the means, so fewer rounds will do.
    shifts = median_shifts(fit.values, 1 if fit.large else 3)
    for _ in range(1 if fit.large else 2):
        residuals = fit.refit(fit.values - shifts[:, None]).by_sample()
        # A value that is alone in its group is fitted exactly, and says nothing.
        residuals[np.abs(residuals) <= 1e-9] = np.nan
        shifts += _row_medians(residuals)
    return shifts


def mode_shifts(fit: LinearFit, design: Design) -> Floats:
    shifts = _replicate_shifts(fit)
    if len(rows := directions(design)):
        effects, errors = effects_and_errors(fit.refit(fit.values - shifts[:, None]), rows)
        modes = [center for _, center in _core.find_peaks(effects, errors, fit.workers)]
        shifts += fit.shifts_for(rows, np.array(modes))
    return np.asarray(shifts - shifts.mean())


def background_shifts(fit: LinearFit, rows: Floats) -> Floats:
    """For a pull-down. Each of `rows` is a bait minus the control.

    A bait only adds, so the background is the lowest clear peak of the differences.
    """
    shifts = _replicate_shifts(fit)
    places = [
        min(peak.place for peak in found if peak.height >= _CLEAR_PEAK * found[0].height)
        for found in peaks(*effects_and_errors(fit.refit(fit.values - shifts[:, None]), rows))
    ]
    shifts += fit.shifts_for(rows, np.array(places))
    return np.asarray(shifts - shifts.mean())


def effects_and_errors(fit: LinearFit, rows: Floats) -> tuple[Floats, Floats]:
    effects, unscaled = fit.effects(rows)
    return effects, np.sqrt(unscaled * variance_with_trend(fit).variance)


def directions(design: Design) -> Floats:
    """Contrasts that span what a user may ask of the design, whatever is asked in this run."""
    levels = [list(means.values()) for means in design.factors.values()]
    if not design.factors and not design.terms and design.basis.ranks.max() < _MOST_LEVELS:
        levels, columns = [list(np.unique(design.matrix, axis=0))], []
    elif design.terms:
        plain = {*design.factors, *design.main_effects}
        columns = [j for term, at in design.terms.items() if term not in plain for j in at]
    else:
        columns = [] if design.factors else list(range(len(design.columns)))
    units = (np.eye(1, len(design.columns), j) for j in columns)
    rows = [row[0] for row in units if not design.tests_a_level(row)]
    for factor, means in zip(design.factors or [""], levels, strict=False):
        if len(means) <= _MOST_LEVELS:
            rows += [a - b for a, b in itertools.combinations(means, 2)]
        elif 3 * len(means) > len(design.matrix) and len(levels) > 1:
            continue
        elif len(means) <= _MOST_IN_RING:
            rows += [means[i] - means[i - step] for i in range(len(means)) for step in (1, 3)]
        else:
            # Errors would add up along so long a ring. The largest group is a screen's control.
            sizes = [len(design.rows[factor][level]) for level in design.factors[factor]]
            largest = means[int(np.argmax(sizes))]
            rows += [mean - largest for mean in means]
    return np.array([row for row in rows if row.any()]).reshape(-1, len(design.columns))


class Peak(NamedTuple):
    place: float
    height: float


def peaks(effects: Floats, errors: Floats) -> list[list[Peak]]:
    """Of each row's density, with each effect smoothed by its standard error; the highest first."""
    return [[Peak(*peak) for peak in found] for found, _ in _core.find_peaks(effects, errors, 1)]


def variance_with_trend(fit: LinearFit) -> ErrorVariance:
    """As limma's eBayes with a trend gives it."""
    return ErrorVariance.moderated(fit.residuals, fit.means, fit.means)

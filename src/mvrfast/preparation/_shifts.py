"""Finds each sample's shift from the features that do not change.

Medians serve among replicates. Between groups they follow the changed features, when many go one
way. There the shift is the most common difference, which stays with the unchanged ones.
"""

import itertools
from typing import NamedTuple

import numpy as np

from mvrfast._support.sampling import some_of, spread_out
from mvrfast._support.types import Floats, Mask
from mvrfast.model._internal import Design, ErrorVariance, LinearFit

_MOST_VALUES, _FEWEST_FEATURES = 240_000, 4000
# Up to so many levels are compared in all pairs, and up to so many each with two neighbours.
_MOST_LEVELS, _MOST_IN_RING = 8, 20
_N_STARTS = 41
# A lower peak than this share of the highest may be a few features that the bait displaces.
_CLEAR_PEAK = 0.25


def sample_of(fit: LinearFit, usable: Mask) -> LinearFit:
    return fit.take(some_of(usable, max(_FEWEST_FEATURES, _MOST_VALUES // len(fit.values))))


def median_shifts(values: Floats) -> Floats:
    """From the features' means. Unlike the samples' own medians, these do not feel the gaps."""
    shifts = np.zeros(len(values))
    values = values[:, (~np.isnan(values)).sum(axis=0) > 1]
    for _ in range(3 if values.size else 0):
        shifted = values - shifts[:, None]
        shifts += row_medians(shifted - np.nanmean(shifted, axis=0))
    return np.asarray(shifts - shifts.mean())


def row_medians(values: Floats) -> Floats:
    known = (row[~np.isnan(row)] for row in values)
    return np.array([_median(row) if len(row) else 0.0 for row in known])


def _median(values: Floats) -> float:
    """It reorders them. NumPy's selects twice, and takes several times as long."""
    half = len(values) // 2
    values.partition(half)
    return float(values[half] if len(values) % 2 else (values[:half].max() + values[half]) / 2)


def _replicate_shifts(fit: LinearFit) -> Floats:
    shifts = median_shifts(fit.values)
    for _ in range(2):
        residuals = fit.refit(fit.values - shifts[:, None]).by_sample()
        # A value that is alone in its group is fitted exactly, and says nothing.
        shifts += row_medians(np.where(np.abs(residuals) > 1e-9, residuals, np.nan))
    return shifts


def mode_shifts(fit: LinearFit, design: Design) -> Floats:
    shifts = _replicate_shifts(fit)
    if len(rows := directions(design)):
        effects, errors = effects_and_errors(fit.refit(fit.values - shifts[:, None]), rows)
        modes = [_center_of_peak(*pair) for pair in zip(effects, errors, strict=True)]
        shifts += fit.shifts_for(rows, np.array(modes))
    return np.asarray(shifts - shifts.mean())


def background_shifts(fit: LinearFit, rows: Floats) -> Floats:
    """For a pull-down. Each of `rows` is a bait minus the control.

    A bait only adds, so the background is the lowest clear peak of the differences.
    """
    shifts = _replicate_shifts(fit)
    places = []
    for pair in zip(
        *effects_and_errors(fit.refit(fit.values - shifts[:, None]), rows), strict=True
    ):
        found = peaks(*pair)
        places.append(min(x.place for x in found if x.height >= _CLEAR_PEAK * found[0].height))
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


def peaks(effect: Floats, se: Floats) -> list[Peak]:
    """Of the effects' density, with each smoothed by its standard error; the highest first."""
    known = np.isfinite(effect) & (se > 0)
    if not known.any():
        return [Peak(0.0, 0.0)]
    # A few very precise features must not make a peak by themselves.
    effect, se = effect[known], np.maximum(se[known], np.quantile(se[known], 0.25))
    starts = np.quantile(effect, (np.arange(_N_STARTS) + 0.5) / _N_STARTS)
    few = spread_out(len(effect), 5000)
    heights = _bumps(effect[few], se[few], starts[:, None]).mean(axis=1)
    padded = np.pad(heights, 1)
    tops = np.flatnonzero((heights >= padded[:-2]) & (heights > padded[2:]))
    found: list[Peak] = []
    for start in starts[tops[np.argsort(-heights[tops])[:3]]]:
        peak = _climb(effect, se, start)
        if all(abs(peak.place - other.place) > np.median(se) for other in found):
            found.append(peak)
    return sorted(found, key=lambda peak: -peak.height)


def _center_of_peak(effect: Floats, se: Floats) -> float:
    """The mode, with a kernel that is as wide as the highest peak.

    Where most features change a little, the peak is far wider than the standard errors, and the
    place of its very top is mostly chance.
    """
    place, known = peaks(effect, se)[0].place, np.isfinite(effect) & (se > 0)
    if not known.any():
        return place
    effect, se = effect[known], np.maximum(se[known], np.quantile(se[known], 0.25))
    excess = 0.0
    for _ in range(30):
        # Weighted by a kernel of its own width, a normal peak shows half of its variance.
        variance = se**2 + excess
        squares = np.minimum((effect - place) ** 2 / variance, 200)
        weights = np.exp(-squares / 2) * (variance.min() / variance)
        step = max((weights * (2 * squares - 1)).sum() / (weights / variance).sum(), -excess)
        if abs(step) < 1e-3 * np.median(variance):
            break
        excess += step
    return _climb(effect, np.sqrt(se**2 + excess), place).place if excess else place


def _bumps(effect: Floats, se: Floats, place: Floats | float) -> Floats:
    return np.exp(-0.5 * np.minimum(((effect - place) / se) ** 2, 200)) / se


def _climb(effect: Floats, se: Floats, place: float) -> Peak:
    scale, precision = np.median(se), 1 / se**2
    for _ in range(50):
        bumps, offsets = _bumps(effect, se, place), effect - place
        pulls = bumps * precision
        # Newton's step where the density bends down enough, else a few times the mean's.
        bend = max((pulls * (1 - offsets**2 * precision)).sum(), pulls.sum() / 4)
        place += (step := (pulls * offsets).sum() / bend)
        if abs(step) < 1e-7 * scale:
            break
    return Peak(float(place), float(bumps.mean()))


def variance_with_trend(fit: LinearFit) -> ErrorVariance:
    """As limma's eBayes with a trend gives it."""
    return ErrorVariance.moderated(fit.residuals, fit.means, fit.means)

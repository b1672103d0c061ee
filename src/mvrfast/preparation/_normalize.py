"""Removes the differences in loading between samples, and says where that may be wrong."""

from dataclasses import dataclass

import numpy as np

from mvrfast._support.errors import counted
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats, Mask
from mvrfast.model._internal import Design, LinearFit
from mvrfast.preparation._doubts import normalization_doubts
from mvrfast.preparation._scale import Scaled
from mvrfast.preparation._shifts import median_shifts, mode_shifts, sample_of

NORMALIZATIONS = ("auto", "none", "median", "quantile")
_FEWEST_FEATURES = 30
# Added to each count at the typical library size, so that 0 has a logarithm.
_PRIOR_COUNT = 0.5
_WELL_COUNTED = 10


@dataclass(frozen=True, eq=False)
class Normalized:
    """`shifts` were subtracted from the samples' logarithms; by "quantile", on average."""

    values: Floats
    shifts: Floats
    method: str
    notes: tuple[Note, ...]


def normalize(scaled: Scaled, fit: LinearFit, design: Design, how: str | Mask) -> Normalized:
    """`how` is a method, or marks the control features. `fit` lends its design."""
    counts = scaled.values if scaled.scale == "counts" else None
    sizes = np.zeros(len(scaled.values)) if counts is None else _log_library_sizes(counts)
    values = scaled.values if counts is None else _log_counts(counts, sizes)
    usable = np.asarray((~np.isnan(values)).sum(axis=0) > 1)
    if counts is not None:
        # Small counts are too coarse to show a shift.
        bright = np.nansum(counts, axis=0) >= _WELL_COUNTED * len(counts)
        usable &= bright if bright.sum() >= _FEWEST_FEATURES else np.nansum(counts, axis=0) > 0

    method, notes = how if isinstance(how, str) else "controls", []
    if method == "auto" and usable.sum() < _FEWEST_FEATURES:
        method = "none"
        text = (
            f"{counted(int(usable.sum()), 'feature')} are too few to show the samples' shifts, so "
            "nothing was normalized; name control features, if there are any"
        )
        notes.append(Note("not_normalized", text))
    some = sample_of(fit.refit(values), usable)
    if not isinstance(how, str):
        shifts = median_shifts(values[:, how])
    elif method == "auto":
        shifts = mode_shifts(some, design)
    else:
        shifts = median_shifts(some.values) * (method != "none")

    if method == "quantile":
        before, values = values, _same_quantiles(values)
        shifts = np.nanmean(before - values, axis=1)
    elif counts is not None:
        values = _log_counts(counts, sizes + shifts)
    else:
        values -= shifts[:, None]
    notes.append(_described(method, sizes + shifts, scaled.scale))
    notes += normalization_doubts(sample_of(fit.refit(values), usable), design, method, shifts)
    return Normalized(values, sizes + shifts, method, tuple(notes))


def _log_library_sizes(counts: Floats) -> Floats:
    logs = np.log2(np.nansum(counts, axis=1))
    return np.asarray(logs - logs.mean())


def _log_counts(counts: Floats, log_sizes: Floats) -> Floats:
    return np.log2(counts / np.exp2(log_sizes)[:, None] + _PRIOR_COUNT)


def _same_quantiles(values: Floats) -> Floats:
    """As limma's normalizeQuantiles: gaps stay, and ties get the value at their mean rank."""
    grid = np.linspace(0, 1, values.shape[1])
    ranked = [np.sort(row[~np.isnan(row)]) for row in values]
    target = sum(np.interp(grid, np.linspace(0, 1, len(row)), row) for row in ranked) / len(ranked)
    found = np.full(values.shape, np.nan)
    for new, old, row in zip(found, values, ranked, strict=True):
        seen = ~np.isnan(old)
        ranks = np.searchsorted(row, old[seen]) + np.searchsorted(row, old[seen], "right") - 1
        new[seen] = np.interp(ranks / 2 / max(len(row) - 1, 1), grid, target)
    return found


def _described(method: str, shifts: Floats, scale: str) -> Note:
    by = {
        "auto": "taking the most common fold change between groups as no change",
        "median": "their median difference from the features' means",
        "quantile": "giving all the same quantiles",
        "controls": "the control features",
        "none": "library size alone",
    }
    if method == "none" and scale != "counts":
        return Note("normalization", "samples were not normalized")
    span = f"they were shifted by {-shifts.max():+.2f} to {-shifts.min():+.2f}"
    span += " in log2" * (scale != "as-is")
    return Note("normalization", f"samples were normalized by {by[method]}; {span}")

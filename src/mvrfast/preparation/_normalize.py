"""`normalize`: removes the differences in loading between samples."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from mvrfast._support.errors import InputError, counted, listed
from mvrfast._support.notes import Note, warn_all
from mvrfast._support.sampling import affordable, some_of
from mvrfast._support.types import Floats, Indices, Mask
from mvrfast._support.validate import as_flag, check_choice, choices_of
from mvrfast.model import Prepared
from mvrfast.model._internal import (
    LOG_OFFSET,
    Design,
    LinearFit,
    against_control,
    gather,
    require_values,
)
from mvrfast.preparation._cells import cell_notes
from mvrfast.preparation._controls import control_mask
from mvrfast.preparation._doubts import normalization_doubts
from mvrfast.preparation._reads import Reads, as_offsets
from mvrfast.preparation._scale import ValueScale, on_scale
from mvrfast.preparation._shifts import (
    background_shifts,
    median_shifts,
    mode_shifts,
    n_for_shifts,
    sample_of,
)

Normalization = Literal["auto", "none", "median", "quantile"]
_FEWEST_FEATURES, _MOST_FOR_QUANTILES, _MOST_COUNTED = 30, 5000, 10_000
_FEWEST_FOR_QUANTILES = 200
_BY = {
    "auto": "taking the most common fold change between groups as no change",
    "background": "the background that each bait shares with the control",
    "median": "their median difference from the features' means",
    "quantile": "giving all the same quantiles",
    "controls": "the control features",
    "none": "library size alone",
}


class _Background(NamedTuple):
    """Each bait minus the control."""

    rows: Floats


_How: TypeAlias = str | Mask | _Background


def normalize(
    data: Any,
    design: Any = None,
    samples: Any = None,
    *,
    scale: ValueScale = "auto",
    method: Normalization | Iterable[Hashable] = "auto",
    workers: int | None = None,
    offsets: Any = None,
    keep_filled: bool = False,
    pull_down: Hashable = None,
) -> Prepared:
    """Put the values on a log2 scale, and remove the differences in loading between samples.

    The input is not changed, and missing values stay missing.

    Parameters
    ----------
    data, design, samples, workers
        As in :func:`compare`.
    scale
        "log2" values are taken as they are, but zeros far below the rest are missing. "linear" ones
        are logged, and those up to 0 are missing. "counts" are from sequencing, and may be scaled
        or fractional. "as-is" changes nothing. "auto" tells the first three apart, and raises if it
        cannot.
    method
        "auto" aligns the groups by their most common difference, which survives many changes in one
        direction. Or "median", "quantile" or "none". Or the features that do not change: their ids,
        or True or False for each feature.
    offsets
        For counts: natural logarithms, samples by features, of what else each expected count is in
        proportion to, such as ``numpy.log(lengths)`` for transcript lengths.
    keep_filled
        Take values that look like filled gaps, or like a code such as 999, as measurements.
    pull_down
        The control group of a pull-down. "auto" then aligns each bait with it on their background.
    """
    check_choice("scale", scale, choices_of(ValueScale))
    if isinstance(data, Prepared):
        raise InputError("the data are normalized already; to do it again, pass their values")
    given = gather(data, design, samples, workers=workers)
    how = _as_method(method, given.features, given.n_features)
    baits = None if pull_down is None else against_control(given, pull_down)
    if baits and isinstance(how, str) and how == "auto":
        how = _Background(np.vstack([contrast.weights for contrast in baits]))
    asked = given.scale if scale == "auto" and given.scale else scale
    names = given.sample_names
    scaled = on_scale(given.values, asked, names, as_flag("keep_filled", keep_filled))
    values, found_scale, notes = scaled.values, scaled.scale, scaled.notes
    notes += cell_notes(given.values, given.sheet, given.groups)
    is_counts = found_scale == "counts"
    if offsets is not None and not is_counts:
        raise InputError(
            f"offsets are for counts, but the scale is {found_scale!r}; leave them out, or set "
            "scale to 'counts'"
        )
    offsets = None if offsets is None else as_offsets(offsets, given, values)
    seen = values > 0 if is_counts else ~np.isnan(values)
    require_values(names, ~seen.any(axis=1), "no values above 0")
    if isinstance(how, np.ndarray) and len(bare := np.flatnonzero(~seen[:, how].any(axis=1))):
        raise InputError(
            f"no control feature has a value in {listed(names[i] for i in bare)}; name more "
            "controls, or choose another normalization"
        )
    enough_reads = np.nansum(values, axis=0) > given.FEWEST_READS - 0.5 if is_counts else None
    usable = np.asarray(seen.any(axis=0)) if enough_reads is None else enough_reads
    shown = some_of(usable, affordable(len(values), _MOST_FOR_QUANTILES, _FEWEST_FOR_QUANTILES))
    del seen
    before = np.log2(values[:, shown] + LOG_OFFSET) if is_counts else values[:, shown]
    fit = replace(given, values=values).fit()
    fit.require_noise()

    reads = Reads.of(values, offsets) if is_counts else None
    values, shifts, applied, remarks = _aligned(fit, reads, given.design, found_scale, how)
    # The later steps keep their fits of these values.
    values.flags.writeable = False
    ready = replace(
        given,
        values=values,
        scale=found_scale,
        shifts=shifts,
        enough_reads=enough_reads,
        notes=(),
        offsets=offsets,
        exact_reads=scaled.exact_reads,
        standardized=scaled.standardized,
        ratios=scaled.ratios,
    )
    prepared = Prepared(
        values=ready.values,
        shifts=shifts,
        scale=found_scale,
        method=applied,
        quantiles=np.array([_quantiles(before), _quantiles(values[:, shown])]),
        features=given.features,
        samples=given.samples,
        methods=(given.source,) * bool(given.source) + _methods(found_scale, applied, how, notes),
        notes=(*given.notes, *notes, *remarks),
        _data=ready,
    )
    warn_all(prepared.notes)
    return prepared


def _as_method(method: Any, features: Any, n_features: int) -> _How:
    if isinstance(method, str) and method in choices_of(Normalization):
        return method
    if isinstance(method, str | bytes) or not np.iterable(method):
        raise InputError(
            f"normalize must be one of {listed(choices_of(Normalization))}, or a list of control "
            f"features, not {listed([method])}"
        )
    return control_mask(method, features, n_features)


def _aligned(
    fit: LinearFit, reads: Reads | None, design: Design, scale: str, how: _How
) -> tuple[Floats, Floats, str, list[Note]]:
    """The values, their shifts and the method applied. The values of `fit` may be overwritten."""
    # Of a large table, only the features that show the shifts need their logarithms now.
    shown = _best_counted(fit) if reads and fit.large else None
    counted_now = reads.take(shown) if reads and shown is not None else reads
    values = counted_now.well_counted() if counted_now else fit.values
    usable = np.asarray((~np.isnan(values)).sum(axis=0) > 1)
    method = how if isinstance(how, str) else "controls"
    if isinstance(how, _Background):
        method = "background"
    notes = []
    if method in ("auto", "background") and usable.sum() < _FEWEST_FEATURES:
        method = "none"
        text = (
            f"{counted(int(usable.sum()), 'feature')} cannot show the samples' shifts, so "
            "nothing was normalized; name control features, if there are any"
        )
        notes.append(Note("not_normalized", text))
    if counted_now and usable.sum() > _MOST_COUNTED:
        totals = np.nansum(counted_now.counts, axis=0)
        usable &= totals >= np.sort(totals[usable])[-_MOST_COUNTED]
    some = sample_of(fit.refit(values), usable)
    if isinstance(how, _Background) and method != "none":
        shifts = background_shifts(some, how.rows)
    elif isinstance(how, np.ndarray):
        shifts = median_shifts((reads.logs() if reads else values)[:, how])
    elif method == "auto":
        shifts = mode_shifts(some, design)
    else:
        shifts = median_shifts(some.values) * (method != "none")

    if method == "quantile":
        before = reads.logs() if reads else values
        values = _same_quantiles(before)
        shifts = np.nanmean(before - values, axis=1)
        some = sample_of(fit.refit(values if shown is None else values[:, shown]), usable)
    else:
        some = some.refit(some.values - shifts[:, None])
        values = reads.logs(shifts) if reads else np.subtract(values, shifts[:, None], out=values)
    total = shifts + (reads.sizes if reads else 0)
    notes.append(_described(method, total, scale))
    notes += normalization_doubts(some, design, method, shifts, gaps_count=not reads)
    return values, total, method, notes


def _best_counted(fit: LinearFit) -> Indices:
    """Some of the features with the most reads, which show a shift best."""
    totals = fit.totals.sums
    least = np.sort(totals[totals > 0])[-_MOST_COUNTED:][0]
    return some_of(totals >= least, n_for_shifts(len(fit.values)))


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
    if method == "none" and scale != "counts":
        return Note("normalization", "samples were not normalized")
    span = f"they were shifted by {-shifts.max():+.2f} to {-shifts.min():+.2f}"
    span += " in log2" * (scale != "as-is")
    return Note("normalization", f"samples were normalized by {_BY[method]}; {span}")


def _methods(scale: str, method: str, how: _How, notes: list[Note]) -> tuple[str, ...]:
    scaling = {
        "log2": "Values were taken as log2",
        "linear": "Values were log2-transformed",
        "counts": "Values were taken as counts",
        "as-is": "Values were compared as given",
    }[scale]
    dropped = {
        "zeros_missing": "zeros",
        "negatives_missing": "negative values",
        "coded_gaps": "codes for gaps",
        "filled_gaps": "filled-in values",
    }
    if kinds := [dropped[note.code] for note in notes if note.code in dropped]:
        scaling += f", with {' and '.join(kinds)} as missing"
    if any(note.code in ("scaled_counts", "estimated_reads") for note in notes):
        scaling += ", after their scaling was undone from each sample's smallest values"
    n_controls = int(how.sum()) if isinstance(how, np.ndarray) else 0
    aligning = {
        "auto": "Replicates were aligned by their median differences, and conditions by the mode "
        "of their precision-weighted differences.",
        "background": "Replicates were aligned by their median differences, and each bait with the "
        "control by the lowest clear mode of their differences, as the background.",
        "median": "Samples were aligned by their median differences from the features' means.",
        "quantile": "Samples were quantile-normalized.",
        "controls": f"Samples were aligned by {counted(n_controls, 'control feature')}.",
        "none": f"No {'other ' * (scale == 'counts')}normalization was applied.",
    }[method]
    return f"{scaling}.", "Missing values were not imputed.", aligning


def _quantiles(values: Floats) -> Floats:
    if not values.size:
        return np.full((5, len(values)), np.nan)
    last = np.maximum((~np.isnan(values)).sum(axis=1) - 1, 0)
    at = np.outer(last, [0.05, 0.25, 0.5, 0.75, 0.95]).round().astype(np.intp)
    return np.take_along_axis(np.sort(values, axis=1), at, axis=1).T

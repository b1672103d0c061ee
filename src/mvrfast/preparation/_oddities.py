"""Notices tables whose values were changed in a way that the analysis must know of."""

from collections.abc import Hashable, Sequence

import numpy as np

from mvrfast._support.errors import InputError, listed
from mvrfast._support.moments import Moments
from mvrfast._support.notes import Note
from mvrfast._support.quantiles import row_quantiles
from mvrfast._support.recognition import HIGHEST_LOG, are_shares
from mvrfast._support.sampling import affordable, spread_out
from mvrfast._support.types import Floats

_FEWEST_FEATURES, _MOST_FEATURES = 30, 2000
_FEWEST_TAKEN = 100


def _some(values: Floats) -> Floats:
    return values[
        :, spread_out(values.shape[1], affordable(len(values), _MOST_FEATURES, _FEWEST_TAKEN))
    ]


def mixed_scales(values: Floats, names: Sequence[Hashable], refuse: bool) -> list[Note]:
    """Some samples are logarithms of what the others hold."""
    some = _some(values)
    some[some == 0] = np.nan
    if (n_values := (~np.isnan(some)).sum(axis=1)).min() < _FEWEST_FEATURES:
        return []
    # A failed library has small whole numbers.
    fractional = (np.abs(some - np.rint(some)) > 0).sum(axis=1) > n_values / 2
    low, top = row_quantiles(some, [0.1, 0.99])
    logged = (top < HIGHEST_LOG) & (top > 0) & fractional
    if logged.all() or not logged.any():
        return []
    highest, widest = top[logged].max(), (top - low)[logged].max()
    # From log10 up, the powers of the logarithms are far higher, and no dilution squeezes a sample.
    if top[~logged].min() < max(10 * highest, 2 ** (0.8 * highest)):
        return []
    if widest > 4 * np.log2(top / np.maximum(low, top * 1e-9))[~logged].max():
        return []
    odd = logged if logged.sum() < len(logged) / 2 else ~logged
    kinds = ("logarithms", "unlogged values")[:: 1 if odd is logged else -1]
    text = (
        f"the samples are on different scales: {listed(np.array(names, object)[odd].tolist())} "
        f"{'has' if odd.sum() == 1 else 'have'} {kinds[0]} (up to {top[odd].max():.3g}), and the "
        f"others {kinds[1]} (up to {top[~odd].max():.3g}); put all on one scale, or leave "
        f"{'it' if odd.sum() == 1 else 'them'} out"
    )
    if refuse:
        raise InputError(text)
    return [Note("mixed_scales", text)]


def is_standardized(values: Floats) -> bool:
    """Whether each feature was divided by its own standard deviation."""
    some = _some(values)
    variances, n_values = Moments.of(some).variance, (~np.isnan(some)).sum(axis=0)
    if (varying := variances > 0).sum() < _FEWEST_FEATURES:
        return False
    # The divisor may have had n or n - 1.
    scaled = variances[varying], variances[varying] * (1 - 1 / n_values[varying])
    return any((np.abs(x - 1) < 0.02).mean() > 0.9 for x in scaled)


STANDARDIZED = Note(
    "standardized",
    "each feature has a standard deviation of 1, as z-scores have, so effects are in those units, "
    "not fold changes, and the variances were not moderated; the values from before the scaling "
    "would give a more powerful test",
)


def percentage_notes(values: Floats) -> list[Note]:
    """For values that are taken as linear."""
    some = _some(values)
    if are_shares(some):
        text = (
            "each feature's values are shares of its total, so the fold changes hold, but the "
            "values no longer tell how abundant it is"
        )
        return [Note("shares", text)]
    known = some[~np.isnan(some)]
    top = next((x for x in (1, 100) if known.max(initial=0) <= x), None)
    if top and len(known) > 10 * _FEWEST_FEATURES and (known > 0.9 * top).mean() > 0.01:
        text = (
            f"the values crowd below {top}, as {'percentages' if top > 1 else 'proportions'} do, "
            "whose logarithms hide changes near the top; compare their logits, or the values "
            "themselves, with scale 'as-is'"
        )
        return [Note("percentages", text)]
    return []


def constant_samples(values: Floats, names: Sequence[Hashable]) -> tuple[list[Note], bool]:
    """Of logarithms. Also whether the others are ratios to such a sample."""
    some = _some(values)
    enough = (~np.isnan(some)).sum(axis=1) >= _FEWEST_FEATURES
    constant = enough & (np.fmax.reduce(some, axis=1) == np.fmin.reduce(some, axis=1))
    if not constant.any() or constant.all():
        return [], False
    subject = f"sample {listed([names[i] for i in np.flatnonzero(constant).tolist()])}"
    moments = Moments.of(some[~constant])
    known = moments.variance > 0
    if not known.any():
        return [], False
    spread = np.median(np.abs(moments.mean[known] - np.median(moments.mean[known])))
    # The features of ratios differ from each other about as much as one feature's values do.
    if spread < 2 * np.sqrt(np.median(moments.variance[known])):
        text = (
            f"{subject} has one value for all features, so the others are taken as ratios to it; "
            "that leaves the differences between samples as they were"
        )
        return [Note("constant_sample", text)], True
    raise InputError(
        f"{subject} has one value for all features, so it measures nothing; leave it out of the "
        "matrix or the sample sheet"
    )

"""Finds values that stand for gaps: a code, or what another program filled in."""

from collections.abc import Callable

import numpy as np

from mvrfast._support.errors import counted
from mvrfast._support.notes import Note
from mvrfast._support.recognition import sample_to_recognize
from mvrfast._support.sampling import spread_out
from mvrfast._support.types import Floats, Indices, Mask

_FEWEST, _MOST_SAMPLES = 10, 64
# Ties are fills where they are this many times as common as rounding makes them.
_OVER_CHANCE = 8
_WAY_OUT = "if they are measurements, use keep_filled=True or --keep-filled"
_CODES = (-9999, -999, -99, -9, -1, 99, 999, 9999, 99999, 999999)


def without_codes(values: Floats) -> tuple[Floats, list[Note]]:
    """Codes such as 999 lie far from all else. They go before the scale is recognized."""
    some = sample_to_recognize(values)
    others = some[~np.isnan(some) & ~np.isin(some, _CODES) & (some != 0)]
    if len(others) < 5 * _FEWEST:
        return values, []
    low, high = others.min(), others.max()
    margin = (high - low) / 2
    far = [code for code in _CODES if not low - margin <= code <= high + margin]
    # Among counts and intensities, the next value beyond the sample may well be such a number.
    far = [code for code in far if code < 0 or high < 99]
    if not (far and (coded := np.isin(values, far)).any()):
        return values, []
    codes = " or ".join(f"{code:g}" for code in np.unique(values[coded]))
    text = (
        f"{counted(int(coded.sum()), 'value')} of {codes}, far from the others ({low:.3g} to "
        f"{high:.3g}), taken as a code for missing; {_WAY_OUT}"
    )
    return np.where(coded, np.nan, values), [Note("coded_gaps", text)]


def without_fills(logs: Floats, show: Callable[[float], float]) -> list[Note]:
    """Overwrites them with NaN. `show` turns a logarithm back into the number in the table."""
    varying = np.flatnonzero(np.fmax.reduce(logs, axis=1) > np.fmin.reduce(logs, axis=1))
    fills = np.full(len(logs), np.nan)
    # A program that filled gaps did so in most samples.
    for rows in (
        some := varying[spread_out(len(varying), _MOST_SAMPLES)],
        np.setdiff1d(varying, some),
    ):
        fills[rows] = [_constant_of(logs[i]) for i in rows]
        if np.isnan(fills).all():
            break
    distinct, n_samples = np.unique(fills[~np.isnan(fills)], return_counts=True)
    if len(distinct) == 1 or (len(distinct) and n_samples.max() > 1):
        constant = distinct[n_samples.argmax()]
        filled = (logs == constant) | (logs == fills[:, None])
        filled[np.setdiff1d(np.arange(len(logs)), varying)] = False
        what = f"hold the one value {show(constant):.6g}"
    elif len(distinct):
        filled, what = logs == fills[:, None], "hold one value for each sample"
    else:
        filled, what = np.zeros(logs.shape, bool), "hold one value for each feature"
        if (by_feature := _constants_by_feature(logs, varying)) is not None:
            filled[varying] = by_feature
    if not filled.any():
        return []
    logs[filled] = np.nan
    text = (
        f"{counted(int(filled.sum()), 'cell')} ({filled.mean():.1%}) {what}, as gaps that were "
        f"filled in do, and are treated as missing; {_WAY_OUT}"
    )
    return [Note("filled_gaps", text)]


def _constant_of(sample: Floats) -> float:
    """Its commonest value, if that is far commoner than the others. Else NaN."""
    distinct, counts = np.unique(sample[~np.isnan(sample)], return_counts=True)
    top = int(counts.argmax())
    rivals = np.delete(counts, top)
    # Rounding ties the densest values most. Logarithms of counts tie those next to the lowest.
    chance = max(np.quantile(rivals, 0.99), 1) if top else np.quantile(rivals, 0.5) + 1
    steps = top == 0 and rivals[:3].mean() > 2 + np.quantile(rivals[len(rivals) // 4 :], 0.9)
    # 0 is the logarithm of 1 + no reads, or of the ratio of a reference to itself.
    if counts[top] < max(_FEWEST, _OVER_CHANCE * chance, 2 * rivals.max()) or steps:
        return np.nan
    return float(distinct[top]) if distinct[top] else np.nan


def _constants_by_feature(logs: Floats, samples: Indices) -> Mask | None:
    """Where each feature's gaps got its lowest value, a share of that, its mean or its median."""
    some = sample_to_recognize(logs, samples[spread_out(len(samples), _MOST_SAMPLES)])
    if len(samples) < 4 or not _has_ties(some):
        return None
    values = logs[samples]
    ranked = np.sort(values, axis=0)
    tied = (ranked[1:] == ranked[:-1]) & (ranked[1:] != 0)
    constant = np.where(tied, ranked[1:], np.inf).min(axis=0)
    has_tie = np.isfinite(constant)
    at_bottom = constant == ranked[0]
    drop = np.where(values > ranked[0], values, np.inf).min(axis=0) - ranked[0]
    mean = np.nansum(values, axis=0) / np.maximum((~np.isnan(values)).sum(axis=0), 1)
    # A single gap leaves no tie. It shows by following the rule that the ties follow.
    if at_bottom.sum() > 0.8 * has_tie.sum():
        drops = drop[at_bottom & np.isfinite(drop)]
        usual = np.median(drops) if len(drops) else np.nan
        reach = 2 * np.quantile(np.abs(drops - usual), 0.9) + 1e-9 if len(drops) else np.inf
        single = (np.abs(drop - usual) <= reach) if reach < 0.05 * usual else False
        return np.asarray((values == ranked[0]) & (at_bottom | single))
    for means in (mean, np.log2(np.nansum(np.exp2(values - mean), axis=0) / len(values)) + mean):
        reach = 2 * np.quantile(np.abs(constant - means)[has_tie], 0.9) + 1e-9
        if reach < 0.01:
            distances = np.nan_to_num(np.abs(values - means), nan=np.inf)
            return np.asarray(distances <= np.minimum(reach, distances.min(axis=0)))
    return np.asarray(values == constant)


def _has_ties(values: Floats) -> bool:
    """Whether far more values equal another of their feature than are the table's next value."""
    distinct, ranks = np.unique(np.where(values == 0, np.nan, values), return_inverse=True)
    ranks = np.where(np.isnan(distinct)[ranks], np.nan, ranks).reshape(values.shape)
    order = np.argsort(ranks, axis=0, kind="stable")
    ranked = np.take_along_axis(ranks, order, axis=0)
    steps, neighbours = np.diff(ranked, axis=0), order[1:] * len(values) + order[:-1]
    tied = steps == 0
    # A sample that was entered twice ties in most features.
    pairs, counts = np.unique(neighbours[tied], return_counts=True)
    copies = pairs[counts > 0.5 * (~np.isnan(ranks)).sum(axis=1).min()]
    tied &= ~np.isin(neighbours, copies)
    n_tied, n_next = int(tied.any(axis=0).sum()), (steps == 1).any(axis=0).sum()
    # Small counts tie as well, but at the same few values in all features.
    n_constants = len(np.unique(ranked[1:][tied]))
    return 5 * n_constants > n_tied and bool(
        n_tied >= max(_FEWEST, 0.02 * values.shape[1], _OVER_CHANCE / 2 * (n_next + 1))
    )

"""The warnings of a fit."""

from collections.abc import Hashable, Mapping

import numpy as np

from mvrfast._errors import counted
from mvrfast._types import Floats
from mvrfast.regularization._moments import Moments
from mvrfast.regularization._profile import Profile
from mvrfast.regularization._search import Search
from mvrfast.regularization._stabilization import sd_ratio

# A trend is worth a warning from this factor on, given enough features to be sure of it.
_TREND, _FEWEST_TO_JUDGE = 1.5, 500


def gap_notes(n_short: int, product: str = "result") -> list[str]:
    note = f"no {product} for {counted(n_short, 'feature')} with fewer than 2 values in some group"
    return [note] if n_short else []


def search_notes(search: Search, profiles: Mapping[Hashable, Profile]) -> list[str]:
    notes = []
    for group, profile in profiles.items():
        if len(profile.k) == 0:
            continue
        if profile.k[-1] < search.ks[-1] or profile.n_clusters < search.ks[0]:
            most = profile.n_clusters if len(profile.k) == 1 else profile.k[-1]
            notes.append(
                f"group {group!r} has too few distinct features for {search.ks[-1]} clusters; "
                f"k was limited to {most}"
            )
    return notes


def trend_notes(
    pooled: Moments, scale: Floats, search: Search, profiles: Mapping[Hashable, Profile]
) -> list[str]:
    if (pooled.variance > 0).sum() < _FEWEST_TO_JUDGE:
        return []
    ratio = sd_ratio(pooled.mean, np.sqrt(pooled.variance) / scale)
    if 1 / _TREND <= ratio <= _TREND:
        return []
    searched = [profile for profile in profiles.values() if len(profile.k)]
    ways = ["space 'log'"] * (ratio > 1 and any(one.space == "linear" for one in searched))
    ways += ["scale 'shrunk'"] * (search.scale != "shrunk")
    if any(profile.at_boundary for profile in searched):
        ways.append(f"more than {search.ks[-1]} clusters, the most that were tried")
    return [
        f"the transformed values still have noise that follows the mean: the sd of the brightest "
        f"tenth of features is {ratio:,.{1 if ratio > 1 else 2}f} times that of the faintest"
        + (f"; try {', or '.join(ways)}" if ways else "")
    ]

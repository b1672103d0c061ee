"""Which contrasts of a screen change the same features in the same way.

Contrasts with one control share its noise, so that even inert treatments have correlated effects.
Only the shrunken effects of significant features are compared, which leaves that noise out.
"""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from mvrfast._support.sampling import spread_out
from mvrfast._support.types import Floats, Indices
from mvrfast.comparison import Comparison

FEWEST_CALLS, ALIKE = 5, 0.3
# The work grows with the square of the contrasts.
_MOST_COMPARED = 2000
_MOST_FOR_MEDIAN, _FEATURES_AT_ONCE = 101, 2048
# The features that count, in rising order, and their effects as a vector of length 1.
_Profile: TypeAlias = tuple[Any, Any]


@dataclass(frozen=True, eq=False)
class Resemblance:
    """`similarity` has the cosines between the `contrasts`, which are in the order of their tree.

    `clusters` numbers those that are alike, from 1 by size; 0 is none. `n_eligible` contrasts had
    enough calls. `n_common` features were often called, but change alike in most contrasts.
    """

    contrasts: Indices
    similarity: Floats
    clusters: Indices
    n_eligible: int
    n_common: int

    @classmethod
    def of(cls, result: Comparison) -> "Resemblance":
        signed = [k for k, x in enumerate(result.contrasts) if x.contrast_df == 1]
        calls = {k: int(np.count_nonzero(result[k].significant)) for k in signed}
        eligible = sorted((k for k in signed if calls[k] >= FEWEST_CALLS), key=lambda k: -calls[k])
        profiles, n_common = _profiles(result, eligible[:_MOST_COMPARED], signed)
        if len(profiles) < 2:
            none = np.empty(0, np.intp)
            return cls(none, np.empty((0, 0)), none, len(eligible), n_common)
        similarity = _cosines(list(profiles.values()), result.normalized.shape[1])
        order, clusters = _clustered(similarity)
        contrasts, similarity = np.array(list(profiles))[order], similarity[np.ix_(order, order)]
        return cls(contrasts, similarity, clusters[order], len(eligible), n_common)

    def nearest(self, at: int, n: int) -> list[tuple[int, float]]:
        """Up to n contrasts that are like the one at this place in `contrasts`, the best first."""
        row = self.similarity[at]
        alike = np.flatnonzero((row >= ALIKE) & (np.arange(len(row)) != at))
        best = alike[np.argsort(-row[alike], kind="stable")[:n]]
        return [(int(self.contrasts[k]), round(float(row[k]), 2)) for k in best]


def _profiles(
    result: Comparison, chosen: list[int], signed: list[int]
) -> tuple[dict[int, _Profile], int]:
    """Those of the contrasts with enough calls left, and how many features change in most."""
    if not chosen:
        return {}, 0
    some = [result[signed[at]].effect for at in spread_out(len(signed), _MOST_FOR_MEDIAN)]
    typical = np.median(np.nan_to_num(some), axis=0, overwrite_input=True)
    profiles, n_shared = {}, np.zeros(len(typical))
    for k in chosen:
        # A gap in the control would be a call in every contrast.
        called = np.flatnonzero(result[k].significant & np.isfinite(result[k].effect))
        effect, shrunk = result[k].effect[called], result[k].shrunk_effect[called]
        # So would a control that is off, which shows in the median contrast.
        shared = typical[called] * np.sign(effect) > np.abs(effect) / 2
        n_shared[called[shared]] += 1
        sizes = np.where(np.isnan(shrunk), effect, shrunk)[~shared]
        if np.count_nonzero(sizes) >= FEWEST_CALLS:
            sizes /= np.abs(sizes).max()
            sizes /= np.linalg.norm(sizes)
            profiles[k] = called[~shared].astype(np.int32), sizes.astype(np.float32)
    return profiles, int((n_shared > min(len(signed), _MOST_COMPARED) / 4).sum())


def _cosines(profiles: list[_Profile], n_features: int) -> Any:
    cosines = np.zeros((len(profiles), len(profiles)), np.float32)
    for first in range(0, n_features, _FEATURES_AT_ONCE):
        block = np.zeros((len(profiles), min(_FEATURES_AT_ONCE, n_features - first)), np.float32)
        for row, (features, sizes) in zip(block, profiles, strict=True):
            within = slice(*np.searchsorted(features, [first, first + len(row)]))
            row[features[within] - first] = sizes[within]
        cosines += block @ block.T
    return cosines


def _clustered(similarity: Floats) -> tuple[Indices, Indices]:
    """The order of average linkage, and its clusters."""
    from scipy.cluster import hierarchy
    from scipy.spatial.distance import squareform

    tree = hierarchy.linkage(squareform(np.maximum(1 - similarity, 0), checks=False), "average")
    labels = hierarchy.fcluster(tree, 1 - ALIKE, "distance")
    sizes = np.bincount(labels)
    numbers = np.argsort(np.argsort(-sizes, kind="stable")) + 1
    clusters = np.where(sizes[labels] > 1, numbers[labels], 0)
    leaves = hierarchy.leaves_list(tree)
    by_cluster = np.argsort(np.where(clusters, clusters, len(sizes))[leaves], kind="stable")
    return leaves[by_cluster].astype(np.intp), clusters

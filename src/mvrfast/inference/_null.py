"""p-values for the cluster statistics, with the features clustered afresh in every resample."""

import math
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mvrfast._executors import MOST_TASKS, Executor, as_completed, result_of
from mvrfast._progress import Progress
from mvrfast._splits import Resamples
from mvrfast._threads import in_threads
from mvrfast._types import Floats, Labels
from mvrfast.inference._exchangeable import Exchangeable
from mvrfast.inference._statistics import Statistic, is_constant, mvr, shrunk
from mvrfast.inference._tally import OwnTally, PooledTally
from mvrfast.regularization._fit import GroupRecord
from mvrfast.regularization._moments import Moments
from mvrfast.regularization._profile import cluster_moments, profile_group
from mvrfast.regularization._reference import Reference
from mvrfast.regularization._search import Search

STATISTICS = {"shrunk": shrunk, "mvr": mvr}
# "shrunk" leans lightly on the clusters, so that a poorer local optimum hardly moves its null.
_SHRUNK_STARTS = 5
# A task cannot be interrupted, and is redone whole if its worker dies.
_MOST_PER_TASK = 100


@dataclass(frozen=True, eq=False)
class ClusteredGroup:
    """One group of a test: its samples by features, its clusters, and how they were found."""

    values: Floats
    labels: Labels
    record: GroupRecord


@dataclass(frozen=True, eq=False)
class NullModel:
    method: str
    resamples: Resamples
    pooled: bool
    reselect: bool

    def pvalues(
        self,
        observed: Statistic,
        groups: Sequence[ClusteredGroup],
        workers: int,
        executor: Executor | None,
        progress: Progress,
    ) -> tuple[Floats, float]:
        """The p-values, and the smallest that any data could have got."""
        blocks = [group.values for group in groups]
        empty: Callable[[], Any]
        if self.pooled:
            source = Exchangeable.adjusted(blocks)
            empty = partial(PooledTally, _ranked_score(observed), fit_tail=observed.df is not None)
        else:
            source = Exchangeable.as_given(blocks)
            empty = partial(OwnTally, _score(observed))
        scorer = _Scorer(self, source, [self._clustering(group) for group in groups])

        tally, done = empty(), 0
        if executor is None:
            for done, scores in enumerate(in_threads(scorer, self.resamples, workers), 1):
                tally.add(scores)
                progress(done / self.resamples.count)
        else:
            size = min(math.ceil(self.resamples.count / MOST_TASKS), _MOST_PER_TASK)
            work = partial(_tally_part, empty, scorer)
            with closing(as_completed(executor, work, self.resamples.parts(size))) as ended:
                for orders, future in ended:
                    tally.merge(result_of(future))
                    done += len(orders)
                    progress(done / self.resamples.count)
        return tally.pvalues(), tally.floor()

    def _clustering(self, group: ClusteredGroup) -> "_Clustering":
        search = replace(group.record.search, workers=1)
        fixed = replace(search, ks=(int(group.labels.max()) + 1,))
        if self.pooled and self.method == "shrunk":
            fixed = replace(fixed, n_starts=min(search.n_starts, _SHRUNK_STARTS))
        return _Clustering(fixed, search, group.record.reference if self.reselect else None)


@dataclass(frozen=True, eq=False)
class _Clustering:
    """Clusters one group in a resample: at the observed k or, with a reference, at a new one."""

    fixed: Search
    free: Search
    reference: Reference | None

    def __call__(self, block: Floats, moments: Moments, watch: Progress) -> Labels:
        # A group that is dealt an empty sample has no feature as complete as the reference's.
        if self.reference and moments.count.max() >= self.reference.n_dims:
            return profile_group(block, moments, self.free, self.reference, watch).labels
        return np.asarray(cluster_moments(moments, self.fixed, watch)[0], dtype=np.int32)


@dataclass(frozen=True, eq=False)
class _Scorer:
    """Gives the features' scores in one resample."""

    model: NullModel
    source: Exchangeable
    clusterings: list[_Clustering]

    def __call__(self, order: Labels, watch: Progress) -> Floats:
        blocks, pooled = self.source.regroup(order), self.model.pooled
        moments = [Moments.of(block) for block in blocks]
        if not (Moments.pooled(moments).variance > 0).any():
            return np.full(blocks[0].shape[1], np.nan)
        groups = zip(self.clusterings, blocks, moments, strict=True)
        partitions = [cluster(block, own, watch) for cluster, block, own in groups]
        statistic = STATISTICS[self.model.method](moments, partitions)
        scores = _score(statistic.own if pooled and statistic.own else statistic)
        if pooled:
            # Their zeros would dilute the null, and make all other p-values too small.
            scores[is_constant(moments)] = np.nan
        if pooled and self.model.resamples.scheme != "bootstrap":
            scores[self.source.keeps_split(order)] = np.nan
        return scores


def _tally_part(empty: Callable[[], Any], scorer: _Scorer, orders: Labels) -> Any:
    tally = empty()
    for order in orders:
        tally.add(scorer(order, Progress()))
    return tally


def _score(statistic: Statistic) -> Floats:
    """Larger is more extreme. Nominal p-values put features with more and fewer values on a par."""
    if statistic.df is None:
        return np.abs(statistic.value)
    return -np.log(np.maximum(statistic.nominal_pvalue(), np.finfo(float).tiny))


def _ranked_score(statistic: Statistic) -> Floats:
    """The scores of the features' own differences, handed out in the order of the shrunk ones.

    How far clusters pull depends on how the groups' partitions happen to line up. That is common
    to all features of a split, so pooling cannot average it out, and it would bend the histogram
    of p-values. This way the pull decides which features get the small p-values, but not how many.
    """
    scores = _score(statistic)
    if statistic.own is None:
        return scores
    # NaN sorts last, and so finds NaN. Ties get the lowest of their scores.
    return np.sort(_score(statistic.own))[np.searchsorted(np.sort(scores), scores)]

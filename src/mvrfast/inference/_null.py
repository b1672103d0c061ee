"""p-values for the cluster statistics, with the features clustered afresh in every resample."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from threading import Event

import numpy as np

from mvrfast._progress import Progress
from mvrfast._resamples import Resamples
from mvrfast._types import Floats, Labels
from mvrfast.inference._exchangeable import Exchangeable
from mvrfast.inference._statistics import Statistic, is_constant, mvr, shrunk
from mvrfast.inference._tally import OwnTally, PooledTally
from mvrfast.regularization._fit import GroupRecord
from mvrfast.regularization._moments import Moments
from mvrfast.regularization._profile import cluster_moments, profile_group
from mvrfast.regularization._search import Search

STATISTICS = {"shrunk": shrunk, "mvr": mvr}
# "shrunk" leans lightly on the clusters, so that a poorer local optimum hardly moves its null.
_SHRUNK_STARTS = 5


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
    workers: int

    def pvalues(
        self, observed: Statistic, groups: Sequence[ClusteredGroup], progress: Progress
    ) -> tuple[Floats, float]:
        """The p-values, and the smallest that any data could have got."""
        tally: OwnTally | PooledTally
        if self.pooled:
            source = Exchangeable.adjusted([group.values for group in groups])
            tally = PooledTally(_ranked_score(observed), fit_tail=observed.df is not None)
        else:
            source = Exchangeable.as_given([group.values for group in groups])
            tally = OwnTally(_score(observed))
        searches = [self._search(group) for group in groups]

        def null_scores(order: Labels, watch: Progress) -> Floats:
            blocks = source.regroup(order)
            moments = [Moments.of(block) for block in blocks]
            if not (Moments.pooled(moments).variance > 0).any():
                return np.full(len(observed.value), np.nan)
            partitions = [
                profile_group(block, search, group.record.reference, watch).labels
                if self.reselect and group.record.reference
                else cluster_moments(own, search, watch)[0]
                for group, block, own, search in zip(groups, blocks, moments, searches, strict=True)
            ]
            statistic = STATISTICS[self.method](moments, partitions)
            scores = _score(statistic.own if self.pooled and statistic.own else statistic)
            if self.pooled:
                # Their zeros would dilute the null, and make all other p-values too small.
                scores[is_constant(moments)] = np.nan
            if self.pooled and self.resamples.scheme != "bootstrap":
                scores[source.keeps_split(order)] = np.nan
            return scores

        for done, scores in enumerate(_threaded(null_scores, self.resamples, self.workers), 1):
            tally.add(scores)
            progress(done / self.resamples.count)
        return tally.pvalues(), tally.floor()

    def _search(self, group: ClusteredGroup) -> Search:
        search = replace(group.record.search, workers=1)
        if self.reselect and group.record.reference:
            return search
        if self.pooled and self.method == "shrunk":
            search = replace(search, n_starts=min(search.n_starts, _SHRUNK_STARTS))
        return replace(search, ks=(int(group.labels.max()) + 1,))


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


class _Stopped(Exception):
    """Ends a worker's kernel call once its result is no longer wanted."""


def _threaded(
    task: Callable[[Labels, Progress], Floats], orders: Iterable[Labels], workers: int
) -> Iterator[Floats]:
    """Map in order, with few results waiting. Ctrl-C reaches the workers through their progress."""
    stop = Event()

    def watch(_: float) -> None:
        if stop.is_set():
            raise _Stopped

    pending: deque[Future[Floats]] = deque()
    pool = ThreadPoolExecutor(workers)
    try:
        for order in orders:
            pending.append(pool.submit(task, order, Progress(watch)))
            if len(pending) > workers:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        stop.set()
        pool.shutdown(cancel_futures=True)

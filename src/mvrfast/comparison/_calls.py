"""From the contrasts' estimates to their lists of features."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, fields, replace
from itertools import repeat

import numpy as np

from mvrfast._support.executors import Executor, as_completed, result_of
from mvrfast._support.notes import notes_only
from mvrfast._support.process import one_blas_thread
from mvrfast._support.progress import Progress
from mvrfast._support.threads import in_threads
from mvrfast.comparison._borrow import in_order_of
from mvrfast.comparison._compact import Compactor
from mvrfast.comparison._result import ContrastResult
from mvrfast.effects import ShrunkEffects, shrink_effects
from mvrfast.inference import adjust_pvalues
from mvrfast.model import Estimates, ModelFit
from mvrfast.model._internal import Contrast, pending_estimates

# An executor's task passes over all values again, so it gets at least this many contrasts.
_FEWEST_IN_TASK, _MOST_TASKS = 16, 256

_Pending = tuple[Contrast, Callable[[], Estimates], Callable[[], Estimates] | None]


@dataclass(frozen=True, eq=False)
class ContrastTest:
    """`ranking` is any second fit, which picks the features that `fit` has counted."""

    fit: ModelFit
    ranking: ModelFit | None
    method: str
    min_effect: float
    one_sided: bool
    min_values: int | None
    empirical_null: bool
    fdr: float

    def of_all(
        self, contrasts: Sequence[Contrast], workers: int, executor: Executor | None, done: Progress
    ) -> list[ContrastResult]:
        """Side by side. A contrast's result does not depend on the others, or on where it ran."""
        compactor = Compactor(len(contrasts), self.min_effect, self.one_sided)
        if executor is None:
            return list(self._here(contrasts, compactor, workers, done))
        step = max(_FEWEST_IN_TASK, -(-len(contrasts) // _MOST_TASKS))
        pieces = [(k, contrasts[k : k + step], compactor) for k in range(0, len(contrasts), step)]
        found: dict[int, list[ContrastResult]] = {}
        with closing(as_completed(executor, self._elsewhere, pieces)) as tasks:
            for piece, future in tasks:
                found[piece[0]] = result_of(future)
                done(len(found) / len(pieces))
        return [result for first in sorted(found) for result in found[first]]

    def _elsewhere(self, piece: tuple[int, Sequence[Contrast], Compactor]) -> list[ContrastResult]:
        with one_blas_thread():
            return list(self._here(piece[1], piece[2], 1, Progress()))

    def _here(
        self, contrasts: Sequence[Contrast], compactor: Compactor, workers: int, done: Progress
    ) -> Iterator[ContrastResult]:
        asked = contrasts, self.min_effect, self.one_sided, self.min_values
        rankings = pending_estimates(self.ranking, *asked) if self.ranking else repeat(None)
        pending = zip(contrasts, pending_estimates(self.fit, *asked), rankings, strict=False)
        n_threads = min(workers, len(contrasts))

        def finish(item: _Pending, _: Progress = done) -> ContrastResult:
            contrast, estimate, ranking = item
            result = self._result(estimate(), workers // n_threads)
            if ranking:
                result = reranked(result, self._result(ranking(), workers // n_threads))
            return compactor(replace(result, groups=contrast.levels))

        results = in_threads(finish, pending, n_threads) if n_threads > 1 else map(finish, pending)
        for k, result in enumerate(results, start=1):
            done(k / len(contrasts))
            yield result

    def _result(self, estimates: Estimates, workers: int) -> ContrastResult:
        shrunk = None
        if self.method == "adaptive":
            with notes_only():
                shrunk = shrink_effects(
                    estimates, empirical_null=self.empirical_null, fdr=self.fdr, workers=workers
                )
        return contrast_result(estimates, shrunk, self.fdr)


def contrast_result(
    estimates: Estimates, shrunk: ShrunkEffects | None, fdr: float
) -> ContrastResult:
    """Without `shrunk`, the p-values give the ranks, and Benjamini and Hochberg's q-values."""
    wanted = {field.name for field in fields(ContrastResult)}
    found = {name: value for name, value in vars(estimates).items() if name in wanted}
    if shrunk:
        found |= vars(shrunk) | {"notes": estimates.notes + shrunk.notes}
    else:
        pvalue = np.where(np.asarray(estimates.too_few_values, bool), 1, estimates.pvalue)
        qvalue, score = adjust_pvalues(pvalue), -np.log10(pvalue.clip(1e-300)) + 0.0
        found |= {"qvalue": qvalue, "significant": qvalue <= fdr, "score": score, "fdr": fdr}
        found |= {"false_discoveries": None, "changed_share": None}
    # Features without a test rank last, and among them those that fill one group come first.
    filled = np.abs(estimates.presence_difference) * estimates.one_group_only
    last = np.where(estimates.n_values > 0, filled - 2, np.nan)
    found["score"] = np.where(np.isnan(found["qvalue"]), last, found["score"])
    return ContrastResult(**found)


def reranked(result: ContrastResult, ranking: ContrastResult) -> ContrastResult:
    """With as many calls as `result` makes, in the order of `ranking`."""
    score = np.where(np.isnan(result.qvalue), result.score, np.fmax(ranking.score, 0))
    qvalue, local_fdr = (in_order_of(score, rates) for rates in (result.qvalue, result.local_fdr))
    called = qvalue <= result.fdr
    return replace(result, score=score, qvalue=qvalue, local_fdr=local_fdr, significant=called)

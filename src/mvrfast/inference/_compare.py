"""Runs a test of two or more groups: fit, statistic, null, and notes."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mvrfast import _validate
from mvrfast._errors import InputError, counted, listed, warn_all
from mvrfast._executors import Executor, check_executor
from mvrfast._experiment import Experiment
from mvrfast._progress import tracking
from mvrfast._splits import Resamples
from mvrfast._types import Reporter, Seed
from mvrfast.inference._null import STATISTICS, ClusteredGroup, NullModel
from mvrfast.inference._result import DifferentialResult
from mvrfast.inference._statistics import moderated, welch
from mvrfast.regularization import Regularization
from mvrfast.regularization._moments import Moments
from mvrfast.regularization._regularize import check_any_usable, fit_experiment, gap_notes
from mvrfast.regularization._search import Search

METHODS = ("shrunk", "mvr", "welch", "moderated")
# The pooled null of "shrunk" has a fitted tail, and needs few. 34 is every other split of 4 + 4.
_POOLED_RESAMPLES, _OWN_RESAMPLES = {"shrunk": 34, "mvr": 199}, 999


@dataclass(frozen=True)
class Options:
    method: str
    null: str | None
    pool_null: bool
    n_resamples: int
    reselect: bool
    trend: bool
    seed: int
    workers: int
    executor: Executor | None

    @classmethod
    def of(
        cls,
        method: str,
        null: str | None,
        pool_null: bool,
        n_resamples: int | None,
        reselect: bool,
        trend: bool,
        rng: Seed,
        workers: int | None,
        executor: Executor | None,
    ) -> "Options":
        check_executor(executor)
        _validate.check_choice("method", method, METHODS)
        _validate.check_choice("null", null, ("permutation", "bootstrap", None))
        pool_null = _validate.as_flag("pool_null", pool_null)
        if _validate.as_flag("trend", trend) and method != "moderated":
            raise InputError(f"trend applies only to the method 'moderated', not to {method!r}")
        if n_resamples is None:
            n_resamples = _POOLED_RESAMPLES.get(method, 1) if pool_null else _OWN_RESAMPLES
        return cls(
            method,
            null,
            pool_null,
            _validate.as_count("n_resamples", n_resamples),
            _validate.as_flag("reselect", reselect),
            trend,
            _validate.as_seed(rng),
            _validate.as_workers(workers),
            executor,
        )


def experiment_for(X: Any, groups: Any, log2: bool, fit: Regularization | None) -> Experiment:
    if fit is not None and not isinstance(fit, Regularization):
        raise InputError(f"fit must be the result of regularize, not a {type(fit).__name__}")
    return Experiment.of(X, groups, log2 or (fit is not None and fit.log2))


def compare(
    data: Experiment,
    groups: tuple[Hashable, ...],
    fit: Regularization | None,
    options: Options,
    progress: bool | Reporter,
) -> DifferentialResult:
    data = data.only(groups)
    data.require_room("the test", 2.5, 16)
    # All work is done in one fixed order, so that swapping the contrast changes only signs.
    order, blocks = data.stacked()
    moments = [Moments.of(block) for block in blocks]
    _check_testable(order, moments)
    notes = list(data.notes)
    resamples, pvalue = None, np.full(data.n_features, np.nan)

    if options.method in STATISTICS:
        with tracking(progress, "test") as report:
            fitting, resampling = report.split(4 if fit is None else 0, 1)
            if fit is None:
                search = Search.of(rng=options.seed, workers=options.workers)
                fit = fit_experiment(data, search, {}, fitting)
                notes = list(fit.notes)
            _check_same_data(fit, order, moments)
            clustered = [
                ClusteredGroup(block, fit.profiles[group].labels, fit._records[group])
                for group, block in zip(order, blocks, strict=True)
            ]
            statistic = STATISTICS[options.method](moments, [own.labels for own in clustered])
            null = options.null
            if null is not None:
                n_threads = min(options.workers, options.n_resamples)
                data.require_room("the resamples", 4 + 4 * n_threads, 10 + 20 * n_threads)
                sizes = [len(block) for block in blocks]
                resamples = Resamples.plan(sizes, null, options.n_resamples, options.seed)
                model = NullModel(options.method, resamples, options.pool_null, options.reselect)
                pvalue, floor = model.pvalues(
                    statistic, clustered, options.workers, options.executor, resampling
                )
                notes += _floor_notes(floor, int((~np.isnan(pvalue)).sum()), resamples, options)
                notes += _given_notes([group for group in groups if not len(fit.profiles[group].k)])
    else:
        trend = np.asarray if options.trend else None
        statistic = welch(moments) if options.method == "welch" else moderated(moments, trend)
        pvalue, null, fit = statistic.nominal_pvalue(), "t" if len(groups) == 2 else "F", None

    note = data.gaps()
    notes += gap_notes(int((note != "").sum()))
    if (flat := np.isnan(statistic.value) & (note == "")).any():
        note[flat] = "no variance within groups" if len(groups) == 2 else "no variance in a group"
        notes.append(f"no result for {counted(int(flat.sum()), 'feature')} with {note[flat][0]}")

    means = np.array([moments[order.index(group)].mean for group in groups])
    sign = -1 if len(groups) == 2 and order[0] != groups[0] else 1
    result = DifferentialResult(
        effect=means[0] - means[1] if len(groups) == 2 else np.ptp(means, axis=0),
        statistic=sign * statistic.value + 0.0,  # The sum turns -0.0 into 0.0.
        pvalue=pvalue,
        note=note,
        groups=groups,
        method=options.method,
        null=null,
        n_resamples=resamples.count if resamples else 0,
        exact=resamples.exact if resamples else False,
        prior_df=statistic.prior.df if statistic.prior else None,
        fit=fit,
        features=data.features,
        seed=options.seed,
        notes=tuple(dict.fromkeys(notes)),
    )
    warn_all(result.notes)
    return result


def _check_testable(groups: Sequence[Hashable], moments: Sequence[Moments]) -> None:
    check_any_usable(dict(zip(groups, moments, strict=True)))
    if not (Moments.pooled(moments).variance > 0).any():
        raise InputError(
            "no feature varies within its groups, so there is no noise to test against; "
            "are the replicates copies of each other?"
        )


def _check_same_data(
    fit: Regularization, groups: Sequence[Hashable], moments: Sequence[Moments]
) -> None:
    for group, own in zip(groups, moments, strict=True):
        if group not in fit.profiles:
            raise InputError(f"fit has no group {group!r}; its groups are {listed(fit.profiles)}")
        fitted = fit._records[group].moments
        pairs = ((own.mean, fitted.mean), (own.variance, fitted.variance))
        if not all(np.array_equal(*pair, equal_nan=True) for pair in pairs):
            raise InputError(
                f"fit was made from other values than those of group {group!r}; "
                "give regularize and the test the same X, groups and log2"
            )


def _given_notes(groups: Sequence[Hashable]) -> list[str]:
    note = (
        f"the fit was given its labels for {listed(groups)}, but resamples are clustered by "
        "k-means; the p-values hold only if those labels were found in the same way"
    )
    return [note] if groups else []


def _floor_notes(floor: float, n_tested: int, resamples: Resamples, options: Options) -> list[str]:
    fewest = int(np.ceil(floor * n_tested / 0.05))
    if fewest <= 1:
        return []
    source = f"{resamples.count + 1:,} splits" if resamples.exact else "these resamples"
    limit = (
        "nothing can be called"
        if fewest > n_tested
        else f"it takes {fewest:,} features to call any"
    )
    if options.method == "shrunk" and options.pool_null:
        way_out = "method 'moderated', as these features are too few to pool"
    else:
        way_out = ("" if resamples.exact else "more resamples or ") + "the default method and null"
    return [
        f"{source} allow no p-value below {floor:.2g}, so at a false discovery rate of 0.05 "
        f"{limit}; use {way_out}"
    ]

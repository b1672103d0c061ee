"""The resampling kernels, which `mvrfast.kernels` exports."""

import math
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mvrfast import _core
from mvrfast._support import validate
from mvrfast._support.errors import InputError, counted
from mvrfast._support.executors import MOST_TASKS, Executor, as_completed, check_executor, result_of
from mvrfast._support.grouping import canonical_rows, check_replicates, group_names, stacked
from mvrfast._support.matrices import as_values, check_range
from mvrfast._support.progress import Progress, tracking
from mvrfast._support.types import Floats, Reporter, Seed
from mvrfast.kernels._splits import Resamples

# The kernel takes features in tiles. Blocks of whole tiles give the bits of one call.
_TILE = 64


@dataclass(frozen=True, eq=False, repr=False)
class ResampleResult:
    """Each feature's statistic, judged against its own resamples.

    Attributes
    ----------
    statistic
        The observed values; NaN for a feature with fewer than two values in a group or, in
        :func:`mrpp`, with only zeros.
    pvalue
        (1 + b) / (1 + B), where b of the B resamples that define the statistic are as extreme.
    n_resamples
        The resamples used, not counting the observed split.
    exact
        Whether these were all the other splits.
    null
        The resampled statistics, resamples by features, if `keep_null` was set; else None.
    seed
        The seed that repeats this result.
    """

    statistic: Floats
    pvalue: Floats
    n_resamples: int
    exact: bool
    null: Floats | None
    seed: int

    def __repr__(self) -> str:
        sizes = f"{counted(len(self.pvalue), 'feature')}, {counted(self.n_resamples, 'resample')}"
        return f"ResampleResult({sizes}, exact={self.exact})"


def resample(
    X: ArrayLike,
    groups: ArrayLike,
    *,
    statistic: Literal["welch", "f"] = "welch",
    null: Literal["permutation", "bootstrap"] = "permutation",
    n_resamples: int = 9999,
    keep_null: bool = False,
    rng: Seed = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: bool | Reporter = False,
) -> ResampleResult:
    """Give each feature a two-sided resampling p-value, in memory that `n_resamples` leaves flat.

    Parameters
    ----------
    X
        Samples by features. NaN is missing.
    groups
        One name per sample.
    statistic
        "welch" is Welch's t, for the first of two groups in sorted order minus the second. "f" is
        the one-way F, for any number of groups.
    null
        "permutation" relabels the samples, in every distinct way if `n_resamples` allows.
        "bootstrap" draws them with replacement from all groups together.
    keep_null
        Also return every resampled statistic, which does take memory.
    executor
        A Dask client or a concurrent.futures executor to spread blocks of features over, in tasks
        of one thread. The result does not depend on it.
    """
    check_executor(executor)
    values = as_values(X, log2=False)[0]
    check_range(values)
    rows = canonical_rows(values, group_names(X, groups, values.shape))
    check_replicates(rows)
    validate.check_choice("statistic", statistic, ("welch", "f"))
    validate.check_choice("null", null, ("permutation", "bootstrap"))
    welch, keep_null = statistic == "welch", validate.as_flag("keep_null", keep_null)
    if len(rows) < 2 or (welch and len(rows) > 2):
        needed = "2" if welch else "at least 2"
        raise InputError(f"statistic {statistic!r} needs {needed} groups, not {len(rows)}")
    _core.require_memory("resampling", 3 * values.nbytes + 48 * values.shape[1])
    order, blocks = stacked(values, rows)
    most, seed = validate.as_count("n_resamples", n_resamples), validate.as_seed(rng)
    plan = Resamples.plan([len(block) for block in blocks], null, most, seed)
    values, workers = np.vstack(blocks), validate.as_workers(workers)
    with tracking(progress, "resample") as report:
        if executor is None:
            found = _count(plan, welch, keep_null, values, workers, report)
        else:
            found = _count_in_blocks(plan, welch, keep_null, values, executor, report)
    observed, n_extreme, n_valid, draws = found
    if welch and order != list(rows):
        observed *= -1
        draws *= -1
    pvalue = np.where(np.isnan(observed), np.nan, (1 + n_extreme) / (1 + n_valid))
    kept = draws if keep_null else None
    return ResampleResult(observed, pvalue, plan.count, plan.exact, kept, seed)


def _count(
    plan: Resamples,
    welch: bool,
    keep_null: bool,
    values: Floats,
    workers: int = 1,
    progress: Reporter | None = None,
) -> tuple[Any, ...]:
    return _core.resample(
        values, plan.sizes, welch, plan.scheme, plan.count, keep_null, plan.seed, workers, progress
    )


def _count_in_blocks(
    plan: Resamples,
    welch: bool,
    keep_null: bool,
    values: Floats,
    executor: Executor,
    progress: Progress,
) -> tuple[Any, ...]:
    width = _TILE * math.ceil(values.shape[1] / (_TILE * MOST_TASKS))
    blocks = [values[:, at : at + width].copy() for at in range(0, values.shape[1], width)]
    found = {}
    with closing(as_completed(executor, partial(_count, plan, welch, keep_null), blocks)) as ended:
        for block, future in ended:
            found[id(block)] = result_of(future)
            progress(len(found) / len(blocks))
    parts = zip(*(found[id(block)] for block in blocks), strict=True)
    return tuple(np.concatenate(pieces, axis=-1) for pieces in parts)


def mrpp(
    blocks: Iterable[ArrayLike],
    *,
    n_resamples: int = 9999,
    rng: Seed = 0,
    workers: int | None = None,
    progress: bool | Reporter = False,
) -> ResampleResult:
    """Test whether each feature lies equally far from 0 in several groups: the modified MRPP.

    The statistic is the smallest group mean of the absolute values over the largest, and small is
    extreme. Rows are dealt out again in every distinct way if `n_resamples` allows, else at
    random. Memory does not grow with `n_resamples`.

    Parameters
    ----------
    blocks
        One finite matrix per group, samples by features, with at least one sample each.
    """
    given = enumerate(blocks if np.iterable(blocks) else [])
    axes = ("sample", "feature")
    groups = [validate.as_matrix(f"block {i}", block, axes, allow_nan=False) for i, block in given]
    if len(groups) < 2:
        raise InputError(f"blocks must hold at least 2 matrices, not {len(groups)}")
    if len(widths := {block.shape[1] for block in groups}) > 1:
        raise InputError(f"blocks must have the same number of features, not {sorted(widths)}")
    groups.sort(key=len)
    most, seed = validate.as_count("n_resamples", n_resamples), validate.as_seed(rng)
    plan = Resamples.plan([len(block) for block in groups], "permutation", most, seed)
    values, workers = np.vstack(groups), validate.as_workers(workers)
    with tracking(progress, "MRPP") as report:
        ratio, n_extreme = _core.mrpp(
            values, plan.sizes, plan.scheme, plan.count, seed, workers, report
        )
    pvalue = np.where(np.isnan(ratio), np.nan, (1 + n_extreme) / (1 + plan.count))
    return ResampleResult(ratio, pvalue, plan.count, plan.exact, None, seed)

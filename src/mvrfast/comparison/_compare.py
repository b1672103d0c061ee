"""`compare`: the whole analysis of an experiment."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np

from mvrfast import preparation
from mvrfast._support.deferred import with_fields
from mvrfast._support.errors import InputError, listed
from mvrfast._support.executors import Executor, check_executor
from mvrfast._support.notes import Note, about, notes_only, warn_all
from mvrfast._support.progress import tracking
from mvrfast._support.types import Reporter, Seed
from mvrfast._support.validate import (
    as_count,
    as_flag,
    as_number,
    as_seed,
    as_share,
    check_choice,
    choices_of,
)
from mvrfast.comparison._borrow import borrowing_fits
from mvrfast.comparison._calls import ContrastTest
from mvrfast.comparison._compact import is_compact, vectors_for
from mvrfast.comparison._result import Comparison, ContrastResult, ModelFacts
from mvrfast.model import Dataset, fit_model
from mvrfast.model._internal import ModelMethod, against_control, contrasts_of, gather, handed_over
from mvrfast.preparation._internal import Normalization, ValueScale
from mvrfast.variance_models._internal import BorrowRule

_MOST_NOTED = 15
_RERANKED = (
    "That model set how many features are called, and one that pooled the residuals of more "
    "datasets picked which (Qu et al. 2010)."
)


def compare(
    data: Any,
    design: Any = None,
    samples: Any = None,
    *,
    contrasts: Any = None,
    reference: Hashable = None,
    scale: ValueScale = "auto",
    normalize: Normalization | Iterable[Hashable] = "auto",
    support: Any = None,
    block: Any = None,
    borrow: Dataset | Iterable[Dataset] = (),
    min_effect: float = 0.0,
    fdr: float = 0.05,
    rng: Seed = 0,
    workers: int | None = None,
    progress: bool | Reporter = False,
    method: ModelMethod = "adaptive",
    empirical_null: bool = True,
    borrow_rule: BorrowRule = "auto",
    offsets: Any = None,
    keep_filled: bool = False,
    pull_down: Hashable = None,
    min_values: int | None = None,
    executor: Executor | None = None,
) -> Comparison:
    """Find the features that differ between conditions.

    This runs :func:`normalize`, :func:`check_samples` and :func:`fit_model`, and for each contrast
    :meth:`ModelFit.estimate` and :func:`shrink_effects`. The result's `notes` say what was done.

    Parameters
    ----------
    data
        A :class:`Table`, whose groups, sheet, ids, annotations and peptide counts come along; or an
        array, DataFrame or AnnData of samples by features. NaN is missing; nothing is imputed.
    design
        One group label per sample; a column of the samples; a formula on them, such as
        ``"~ patient + group"``; or a numeric matrix. None takes the groups that come with the data.
        A formula can run Python code, so take none from people whom you do not trust.
    samples
        A DataFrame or a dict of columns that describes the samples, in place of the data's own.
    contrasts
        A list of what :func:`joint_test` takes: ``("drug", "control")`` is drug minus control, and
        a factor's name is an F test. "all" stands for all pairs of groups. None gives the first
        minus the second of two groups in sorted order; more get an F test and, up to six, their
        pairs.
    reference
        Test each other group minus this one, after any `contrasts`.
    scale, normalize
        The `scale` and the `method` of :func:`normalize`: what the values are ("log2", "linear",
        "counts" or "as-is"), and how to align the samples ("median", "quantile", "none", or control
        features).
    support
        The number of peptides or spectra behind each feature, or the annotation that holds it.
    block
        One label per sample, or a column of the samples. Those with one label are technical
        replicates, or repeated measures of one subject.
    borrow
        Other datasets with the same features, which lend their residuals where that is safe.
    min_effect
        Test for effects that are larger than this in size, as limma's treat does.
    fdr
        The false discovery rate at which features are `significant`.
    rng
        A seed for the result's `regularization`. Nothing else depends on it.
    workers
        Threads to use; the result does not depend on it. None means all that are available.
    progress
        True for a bar on standard error, or a function that takes the share of work done.
    method
        "adaptive" weights the samples, tests features that one group lacks, and takes q-values from
        :func:`shrink_effects`. "moderated" is limma's moderated t or F with a trend, and
        Benjamini-Hochberg's q-values.
    empirical_null
        Whether "adaptive" takes a slight difference in most features for chance. Switch it off
        where most features are known to change.
    borrow_rule
        "auto" is the rule of :func:`joint_test`. "mrpp" pools all datasets unless Qu et al.'s test
        of equal spread gives a p-value of 0.11 or less.
    offsets, keep_filled
        As in :func:`normalize`: the logarithms of transcript lengths for counts, and whether values
        that look like filled gaps are measurements.
    pull_down
        The control group of a pull-down. The samples are normalized on their background, and the
        tests are for enrichment alone. Without `contrasts`, each bait is tested against it.
    min_values
        The fewest values that a feature needs, in one of the groups compared, to be called. None
        means 2, and with ``method="moderated"`` 1, as in limma.
    executor
        A Dask client or a ``concurrent.futures`` executor to spread the contrasts over. The result
        is the same without one.
    """
    check_choice("method", method, choices_of(ModelMethod))
    check_choice("borrow_rule", borrow_rule, choices_of(BorrowRule))
    min_effect, fdr = as_number("min_effect", min_effect, 0, 1e100), as_share("fdr", fdr)
    empirical_null, seed = as_flag("empirical_null", empirical_null), as_seed(rng)
    check_executor(executor)
    given = gather(data, design, samples, support, block, workers)
    workers, one_sided = given.workers, pull_down is not None
    if one_sided and contrasts is None and reference is None:
        asked = against_control(given, pull_down)
    else:
        asked = contrasts_of(given, contrasts, reference)
    min_values = None if min_values is None else as_count("min_values", min_values, 1)
    lenders = list(borrow) if isinstance(borrow, Iterable) else [borrow]
    given.require_room("the comparison", 3, 30 + vectors_for(len(asked), given.n_features))

    with notes_only(), tracking(progress, "compare") as report:
        preparing, testing = report.split(2, len(asked))
        prepared = preparation.normalize(
            given,
            scale=scale,
            method=normalize,
            workers=workers,
            offsets=offsets,
            keep_filled=keep_filled,
            pull_down=pull_down,
        )
        checks = preparation.check_samples(prepared, workers=workers)
        ranking, lent = None, tuple[Note, ...]()
        if lenders:
            how = normalize if isinstance(normalize, str) else "auto"
            fit, ranking, lent = borrowing_fits(
                prepared, lenders, scale, how, method, borrow_rule, workers
            )
        else:
            fit = fit_model(prepared, method=method, workers=workers)
        preparing(1)
        test = ContrastTest(
            fit, ranking, method, min_effect, one_sided, min_values, empirical_null, fdr
        )
        results = test.of_all(asked, workers, executor, testing)
    if all(np.isnan(result.pvalue).all() for result in results):
        raise InputError(
            "there is nothing to test: no feature has enough values for "
            f"{listed(x.name for x in results)}; check the sample sheet, or choose another "
            "contrast"
        )

    notes = [*prepared.notes, *checks.notes, *lent, *fit.notes]
    notes += _notes_of(results)
    warn_all(notes)
    # No step will use these values again, so they are the caller's to change.
    prepared.values.flags.writeable = True
    methods = prepared.methods + fit.methods + (_RERANKED,) * bool(ranking)
    compact = is_compact(len(asked), given.n_features)
    means, counts = handed_over(fit) if compact else (fit.group_means, fit.group_counts)
    return Comparison(
        contrasts=results,
        normalized=prepared.values,
        scale=prepared.scale,
        normalization=prepared.method,
        sample_checks=with_fields(checks, weight=fit.weights),
        group_means=means,
        group_counts=counts,
        features=given.features,
        samples=given.samples,
        annotations=given.annotations,
        method=method,
        min_effect=min_effect,
        fdr=fdr,
        seed=seed,
        notes=tuple(notes),
        _model=ModelFacts(given.formula, workers, prepared.quantiles, methods),
        one_sided=one_sided,
        min_values=min_values,
    )


def _notes_of(results: list[ContrastResult]) -> list[Note]:
    """Of many contrasts, one note stands for all of its kind. Each contrast keeps its own."""
    if len(results) == 1:
        return list(results[0].notes)
    notes = [note for result in results for note in about(result.name, result.notes)]
    if len(results) <= _MOST_NOTED:
        return notes
    by_code: dict[str, list[Note]] = {}
    for note in notes:
        by_code.setdefault(note.code, []).append(note)
    return [
        Note(code, f"in {len(alike):,} contrasts, such as {alike[0]}") if alike[1:] else alike[0]
        for code, alike in by_code.items()
    ]

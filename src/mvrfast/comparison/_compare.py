"""`compare`: the whole analysis of an experiment."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from mvrfast._support.errors import InputError, listed
from mvrfast._support.notes import about, warn_all
from mvrfast._support.progress import Progress, tracking
from mvrfast._support.types import Reporter, Seed
from mvrfast.comparison._contrasts import contrasts_of
from mvrfast.comparison._prepare import lenders, prepare
from mvrfast.comparison._result import Comparison, ModelFacts
from mvrfast.comparison._settings import ComparisonMethod, ComparisonSettings
from mvrfast.comparison._sides import Presences
from mvrfast.comparison._study import Study
from mvrfast.comparison._tester import Tester
from mvrfast.comparison._variances import block_note
from mvrfast.comparison._weighting import weighted
from mvrfast.model._internal import Contrast, Dataset, with_blocks
from mvrfast.preparation._internal import (
    Likeness,
    ValueScale,
    check_samples,
    informative,
    unused_columns,
)
from mvrfast.variance_models._internal import Borrowed, borrowed


def compare(
    data: Any,
    design: Any = None,
    samples: Any = None,
    *,
    contrasts: Any = None,
    reference: Hashable = None,
    scale: ValueScale = "auto",
    normalize: str | Iterable[Hashable] = "auto",
    support: Any = None,
    block: Any = None,
    borrow: Dataset | Iterable[Dataset] = (),
    min_effect: float = 0.0,
    fdr: float = 0.05,
    rng: Seed = 0,
    workers: int | None = None,
    progress: bool | Reporter = False,
    method: ComparisonMethod = "adaptive",
    empirical_null: bool = True,
    borrow_rule: Literal["auto", "mrpp"] = "auto",
) -> Comparison:
    """Find the features that differ between conditions.

    The values are put on a log2 scale and normalized, the samples are checked, a linear model is
    fitted to each feature, and each contrast is tested with variances that borrow from all
    features. The result's `notes` say what was done.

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
    scale
        "log2" values are taken as they are, but zeros far below the rest are missing. "linear" ones
        are logged, and those up to 0 are missing. "counts" are from sequencing. "as-is" changes
        nothing. "auto" tells the first three apart, and raises if it cannot.
    normalize
        "auto" aligns the groups by their most common difference, which survives many changes in one
        direction. Or "median", "quantile", "none", or the ids of features that do not change.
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
        "adaptive" weights the samples, learns the distribution of effects and the null from the
        table, and tests features that one group lacks. "moderated" is limma's moderated t or F with
        a trend, and Benjamini-Hochberg's q-values.
    empirical_null
        Whether "adaptive" takes a slight difference in most features for chance. Switch it off
        where most features are known to change.
    borrow_rule
        "auto" is the rule of :func:`joint_test`. "mrpp" pools all datasets unless Qu et al.'s test
        of equal spread gives a p-value of 0.11 or less.
    """
    settings = ComparisonSettings.of(
        scale, normalize, method, borrow_rule, min_effect, fdr, rng, workers, empirical_null
    )
    study = Study.of(data, design, samples, support, block)
    lending = list(borrow) if isinstance(borrow, Iterable) else [borrow]
    with tracking(progress, "compare") as report:
        result = compare_study(
            study, contrasts_of(study, contrasts, reference), lending, settings, report
        )
    warn_all(result.notes)
    return result


def compare_study(
    study: Study,
    contrasts: list[Contrast],
    lending: list[Dataset],
    settings: ComparisonSettings,
    progress: Progress,
) -> Comparison:
    data, design = study.data, study.data.design
    if lending and study.blocks is not None:
        raise InputError("borrow and block cannot be combined; leave borrow out")
    data.require_room("the comparison", 3, 30 + 12 * len(contrasts))
    preparing, testing = progress.split(2, len(contrasts))
    how = settings.controls(data.features, data.n_features)
    scale = study.known_scale if settings.scale == "auto" and study.known_scale else settings.scale
    prepared = prepare(data, study.samples, scale, how, settings.workers)
    fit, notes = prepared.fit, [*data.notes, *prepared.notes]
    if study.blocks is not None:
        fit = with_blocks(fit, study.blocks)
        notes.append(block_note(fit, study.blocks))

    some = informative(fit)
    likeness = Likeness.of(some)
    checks = check_samples(
        fit, some, likeness, design, study.factor, study.samples, prepared.normalized.shifts
    )
    notes += [
        *checks.notes,
        *unused_columns(study.sheet, design, study.factor, study.blocks, likeness),
    ]
    if settings.method == "adaptive":
        fit, checks, weighting = weighted(fit, checks, prepared, study, settings.parts)
        notes += weighting
    preparing(1)

    shared = Borrowed(fit.residuals, None, ())
    if lending:
        tested = Dataset._fitted("tested", replace(data, values=fit.values, notes=()), fit)
        shared = borrowed(
            [tested, *lenders(lending, prepared, settings)], settings.borrow_rule, settings.workers
        )
    presences = Presences(fit, design)
    tester, results = Tester(study, prepared, fit, shared, presences, settings), []
    for contrast in contrasts:
        results.append(tester.test(contrast))
        testing(len(results) / len(contrasts))
    if all(np.isnan(result.pvalue).all() for result in results):
        raise InputError(
            "there is nothing to test: no feature has enough values for "
            f"{listed(x.name for x in results)}; check the sample sheet, or choose another "
            "contrast"
        )

    notes += [*shared.notes, *tester.notes]
    for result in results:
        notes += about(result.name, result.notes) if len(results) > 1 else result.notes
    groups = presences.by_level(study.factor) if study.factor else {}
    facts = ModelFacts(
        study.formula,
        study.blocks is not None,
        bool(lending),
        study.support is not None,
        settings.empirical_null,
        settings.workers,
        prepared.quantiles,
    )
    return Comparison(
        contrasts=results,
        normalized=fit.values,
        scale=prepared.scale,
        normalization=prepared.normalized.method,
        sample_checks=checks,
        group_means={name: group.mean for name, group in groups.items()},
        group_counts={name: group.count for name, group in groups.items()},
        features=data.features,
        samples=data.samples,
        annotations=study.annotations,
        method=settings.method,
        min_effect=settings.min_effect,
        fdr=settings.fdr,
        seed=settings.seed,
        notes=tuple(notes),
        _model=facts,
    )

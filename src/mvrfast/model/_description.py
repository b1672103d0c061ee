"""What a fit did, as notes for the user and as sentences for a paper."""

from collections.abc import Hashable, Iterator
from typing import TypeAlias

import numpy as np

from mvrfast._support.errors import counted, listed
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats, Mask
from mvrfast.model._counts import EXPRESSED_READS
from mvrfast.model._experiment import Experiment
from mvrfast.model._linear import LinearFit
from mvrfast.model._sides import Sides
from mvrfast.model._variances import Variances

_MOST_NAMED = 6

Steps: TypeAlias = Iterator[tuple[Note | None, str]]


def model_steps(
    data: Experiment, with_copies: Experiment | None, mean: Floats, fit: LinearFit
) -> Steps:
    """`mean` is NaN for the features that are not tested."""
    errors = fit.errors
    given = data.formula or ("one mean per group" if data.factor else "the given design matrix")
    if data.counts:
        offsets = " and the given offsets" * (data.offsets is not None)
        sentence = (
            f"A Poisson log-normal regression ({given}) was fitted to each feature's counts, with "
            f"the library sizes{offsets} as exposures. Statistics came from the likelihood ratio, "
            "over a quasi-likelihood variance."
        )
        if fit.large and len(data.design.columns) > 2:
            sentence += " For a small group among many, only the groups compared were refitted."
        yield None, sentence
    else:
        yield None, f"A linear model ({given}) was fitted to each feature."
    if with_copies:
        names = with_copies.sample_names
        pairs = [(names[i], names[j]) for j, i in enumerate(with_copies.first_copies) if i != j]
        text = f"duplicates were averaged, and count as one sample: {listed(pairs, 4)}"
        yield Note("duplicates_merged", text), "Duplicated samples were averaged into one."
    if n_faint := int((np.isnan(mean) & ~np.isnan(fit.means)).sum()):
        rule = f"under {data.FEWEST_READS} reads in all"
        if not np.array_equal(np.isnan(mean), ~np.asarray(data.enough_reads)):
            rule = f"too few samples with {EXPRESSED_READS} reads, as by edgeR's filterByExpr"
        faint = f"{counted(n_faint, 'feature')} with {rule}"
        yield Note("few_reads", f"no test for {faint}"), f"No test was made of {faint}."
    if errors.blocks is not None:
        correlation = errors.block_variance / (1 + errors.block_variance)
        text = (
            f"the samples lie in {errors.blocks.max() + 1} blocks, with a typical correlation "
            f"of {correlation:.2f} within them"
        )
        sentence = "Samples of one block shared a random effect, with separate variances"
        yield Note("block", text), f"{sentence} within and between blocks."
    if (weights := errors.sample_weights) is not None:
        n_light = int((weights < 1).sum())
        lowest = np.argsort(weights, kind="stable")[: min(n_light, _MOST_NAMED)]
        each = ", ".join(f"{data.sample_names[i]!r} {weights[i]:.2f}" for i in lowest)
        more = f" and {n_light - _MOST_NAMED} more" * (n_light > _MOST_NAMED)
        yield (
            Note("weights", f"noisier samples count as less than one sample: {each}{more}"),
            f"The weight of {counted(n_light, 'noisier sample')} was lowered, to no less than "
            f"{weights.min():.2g} (after Ritchie et al. 2006).",
        )


def variance_steps(variances: Variances, quiet: tuple[Hashable, ...], pooled: bool) -> Steps:
    if quiet:
        text = (
            f"the samples of {listed(quiet)} are far quieter than the rest, as pooled quality "
            "controls are, so the variances come from the other groups"
        )
        sentence = f"The residuals of {listed(quiet)} were left out of the variances."
        yield Note("quiet_group", text), sentence
    if pooled:
        yield None, "Residuals were pooled with those of other datasets (Qu et al. 2010)."
    if prior := variances.prior:
        yield None, f"Variances were moderated toward {prior} (Smyth 2004)."
    if variances.by_group:
        text = "many features are noisier in one group than another, so groups got own variances"
        yield Note("unequal_groups", text), "Groups were allowed unequal variances."


def contrast_notes(
    sides: Sides, alone: Mask, untested: Mask, short: Mask, min_values: int
) -> list[Note]:
    """Of the features in one group `alone`, without a test, and `short` of `min_values`."""
    notes = []
    if alone.any():
        counts = {level: int((alone & (x.count > 0)).sum()) for level, x in sides.groups.items()}
        each = ", ".join(f"{n:,} in {level}" for level, n in counts.items() if n)
        text = f"{counted(int(alone.sum()), 'feature')} seen in one group only ({each})"
        notes.append(Note("one_group_only", text))
    if n_untested := int((untested & ~alone).sum()):
        text = f"no test for {counted(n_untested, 'feature')} with too few values for this design"
        notes.append(Note("too_few_values", text))
    if n_short := int(short.sum()):
        text = f"{counted(n_short, 'feature')} with under {min_values} values in every group"
        notes.append(Note("min_values", f"no call for {text}"))
    return notes

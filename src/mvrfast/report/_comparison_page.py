"""The report of `compare`."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np

from mvrfast._support.notes import Note
from mvrfast.comparison import Comparison
from mvrfast.preparation import SampleChecks
from mvrfast.report._methods import describe_comparison, references
from mvrfast.report._page import Page, Picture
from mvrfast.report._sample_plots import sample_bars, sample_components, sample_correlations
from mvrfast.report._sections import test_picture

_MOST_PICTURED = 6
_SHOWN = ("contrast", "effect", "low", "high", "pvalue", "qvalue", "significant", "note")


def comparison_page(
    result: Comparison,
    ids: list[str],
    findings: list[str],
    notes: Sequence[Note],
    facts: dict[str, str],
) -> Page:
    columns, several = result._columns(), len(result.contrasts) > 1
    shown = {"id": ids * len(result.contrasts)} | {
        name: columns[name] for name in ("label", *_SHOWN) if name in columns
    }
    if not several:
        del shown["contrast"]
    if not any(shown["note"]):
        del shown["note"]
    title = f"{len(result.contrasts)} contrasts" if several else result.contrasts[0].name
    order = np.lexsort([-columns["score"], columns["qvalue"]])
    warnings = [note for note in notes if not note.routine]
    page = Page(
        title,
        findings,
        {"": facts},
        warnings,
        shown,
        order,
        "by q-value",
        rows_are="rows" if several else "features",
    )
    page.aside = {
        "What was done": [f"{note[0].upper()}{note[1:]}." for note in notes if note.routine]
    }
    page.pictures = _sample_pictures(result.sample_checks)
    for contrast in result.contrasts[:_MOST_PICTURED]:
        picture = test_picture(contrast, contrast.qvalue, contrast.fdr)
        page.pictures.append(replace(picture, title=contrast.name))
    page.methods = describe_comparison(result)
    page.references = references(page.methods)
    return page


def _sample_pictures(checks: SampleChecks) -> list[Picture]:
    below = max(0.55, 0.25 + 0.075 * min(16, max(len(str(name)) for name in checks.samples)))
    measures: tuple[Literal["shift", "noise", "missing"], ...] = ("shift", "noise", "missing")
    return [
        Picture(
            "Samples",
            "After normalization. Replicates should lie together, and correlate best with each "
            "other.",
            [[partial(sample_components, checks), partial(sample_correlations, checks)]],
            below,
        ),
        Picture(
            "Sample quality",
            "A sample with far more noise or missing values than the others may be faulty.",
            [[partial(sample_bars, checks, measure=measure) for measure in measures]],
            below,
        ),
    ]

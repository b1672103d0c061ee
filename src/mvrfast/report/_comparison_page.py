"""The report of `compare`. Its script draws the figures, so that nothing is drawn here."""

from collections.abc import Sequence

import numpy as np

from mvrfast._support.errors import counted
from mvrfast._support.notes import Note, needs_attention
from mvrfast.comparison import Comparison, ContrastResult
from mvrfast.report._methods import describe_comparison, references
from mvrfast.report._report_data import packed
from mvrfast.report._templates import filled, script_of

FORMAT_VERSION = 3
_SCRIPTS = ("data", "plot", "samples", "table", "features", "contrast", "main")


def comparison_page(result: Comparison, notes: Sequence[Note], facts: dict[str, str]) -> bytes:
    """`facts` say what was read."""
    contrasts = result.contrasts
    data, n_kept = packed(result)
    warnings = [note for note in notes if needs_attention(note, "compare")]
    methods = describe_comparison(result)
    return filled(
        "interactive/report.html",
        format_version=FORMAT_VERSION,
        title=contrasts[0].name if len(contrasts) == 1 else counted(len(contrasts), "contrast"),
        contrasts=[(x.name, finding(x, result.one_sided), _diagnostics(x)) for x in contrasts],
        warnings=[_sentence(note, result) for note in warnings],
        done=[_sentence(note, result) for note in notes if note not in warnings],
        facts=facts,
        n_kept=n_kept,
        n_features=result.normalized.shape[1],
        methods=methods,
        references=references(methods),
        data=data,
        **script_of(*(f"interactive/{name}.js" for name in _SCRIPTS)),
    )


def finding(contrast: ContrastResult, one_sided: bool) -> str:
    """In plain words, for the terminal and the report."""
    called, tested = contrast.significant, int((~np.isnan(contrast.qvalue)).sum())
    n, level = int(called.sum()), f"at a false discovery rate of {100 * contrast.fdr:g}%"
    if not n:
        return f"None of {counted(tested, 'tested feature')} differs {level}."
    text = f"{n:,} of {counted(tested, 'tested feature')} differ{'s' * (n == 1)} {level}"
    if one_sided:
        text += "; only enrichment was tested for"
    elif contrast.contrast_df == 1:
        n_up = int((called & ((contrast.effect > 0) | np.isposinf(contrast.high))).sum())
        first, minus, second = contrast.name.partition(" minus ")
        if minus and " minus " not in second:
            text += f": {n_up:,} higher in {first}, and {n - n_up:,} higher in {second}"
        else:
            text += f": {n_up:,} up and {n - n_up:,} down"
    return f"{text}. {contrast.false_discoveries or ''}".strip()


def _diagnostics(contrast: ContrastResult) -> str:
    share, df = contrast.changed_share, contrast.prior_df
    parts = [] if share is None else [f"An estimated {share:.0%} of the features have an effect."]
    if (null := contrast.null) and null.width > 1:
        parts.append(
            f"Correlation was taken to multiply the statistics' variance by {null.width:.3g}."
        )
    if df is not None:
        parts.append(f"Each variance borrowed {df:.3g} degrees of freedom from the other features.")
    return " ".join(parts)


def _sentence(note: Note, result: Comparison) -> str:
    """Among several contrasts, a note starts with its contrast's name, in the user's case."""
    of_contrasts = {x.code for contrast in result.contrasts for x in contrast.notes}
    named = len(result.contrasts) > 1 and note.code in of_contrasts
    return f"{note}." if named else f"{note[0].upper()}{note[1:]}."

"""What a comparison found, in plain words for the terminal and the report."""

import numpy as np

from mvrfast._support.errors import counted
from mvrfast.comparison import Comparison, ContrastResult


def finding(contrast: ContrastResult, one_sided: bool) -> str:
    called, tested = contrast.significant, int((~np.isnan(contrast.qvalue)).sum())
    n, level = int(called.sum()), _level(contrast.fdr)
    if not n:
        return f"None of {counted(tested, 'tested feature')} differs {level}."
    text = f"{n:,} of {counted(tested, 'tested feature')} differ{'s' * (n == 1)} {level}"
    if one_sided:
        text += "; only enrichment was tested for"
    elif contrast.contrast_df == 1:
        up = n_up(contrast)
        first, minus, second = contrast.name.partition(" minus ")
        if minus and " minus " not in second:
            text += f": {up:,} higher in {first}, and {n - up:,} higher in {second}"
        else:
            text += f": {up:,} up and {n - up:,} down"
    return f"{text}. {contrast.false_discoveries or ''}".strip()


def screen_finding(result: Comparison) -> str:
    calls = [np.count_nonzero(contrast.significant) for contrast in result.contrasts]
    n, level = np.count_nonzero(calls), f"{_level(result.fdr)} in each"
    if not n:
        return f"None of {len(calls):,} contrasts has features that differ {level}."
    return (
        f"{n:,} of {len(calls):,} contrasts {'has' if n == 1 else 'have'} features that differ "
        f"{level}: {counted(int(sum(calls)), 'call')} in all. Among so many contrasts, some may "
        "have a call or two by chance."
    )


def n_up(contrast: ContrastResult) -> int:
    """Of the significant features. One that a group lacks has a bound in place of an effect."""
    called = contrast.significant
    rises = (effect := contrast.effect[called]) > 0
    if np.isnan(effect).any():
        rises |= np.isposinf(contrast.high[called])
    return int(rises.sum())


def diagnostics(contrast: ContrastResult) -> str:
    share, df = contrast.changed_share, contrast.prior_df
    parts = [] if share is None else [f"An estimated {share:.0%} of the features have an effect."]
    if (null := contrast.null) and null.width > 1:
        parts.append(
            f"Correlation was taken to multiply the statistics' variance by {null.width:.3g}."
        )
    if df is not None:
        parts.append(f"Each variance borrowed {df:.3g} degrees of freedom from the other features.")
    return " ".join(parts)


def _level(fdr: float) -> str:
    return f"at a false discovery rate of {100 * fdr:g}%"

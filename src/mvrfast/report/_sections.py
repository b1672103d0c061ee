"""The parts that the commands' reports are put together from."""

from collections.abc import Hashable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mvrfast._support.errors import counted
from mvrfast._support.types import Floats
from mvrfast.dependence import FalseDiscoveries
from mvrfast.io import Table
from mvrfast.regularization import Regularization
from mvrfast.report._data_plots import heat_map, mean_sd, moment_density, moment_qq, sample_boxes
from mvrfast.report._dependence_plots import (
    conditional_distribution,
    denoised_correlations,
    fisher_correlations,
    joint_distribution,
)
from mvrfast.report._page import Picture
from mvrfast.report._profile_plots import quantile_profiles, similarity_profile
from mvrfast.report._test_plots import (
    Result,
    pvalue_histogram,
    variance_models,
    volcano,
)
from mvrfast.variance_models import VarianceSelection

_MOST_GROUPS, _MOST_PROFILES = 30, 6


def what_was_read(table: Table, matrix: Path, sheet: Path | None, *, log2: bool) -> dict[str, str]:
    n_zero = int((table.X == 0).sum()) if log2 else 0
    n_missing = int(np.isnan(table.X).sum()) + n_zero
    missing = f"{n_missing:,} ({n_missing / table.X.size:.1%})" if n_missing else "none"
    missing += f", including {counted(n_zero, 'zero')} that log2 made missing" * (n_zero > 0)
    dropped = ", ".join(f"{count:,} {reason}" for reason, count in table.dropped.items())
    facts = {"Matrix": f"{matrix.name} ({table.format})"}
    facts |= {"Sample sheet": sheet.name} if sheet else {}
    facts |= {
        "Size": f"{counted(len(table.features), 'feature')}, {counted(len(table.X), 'sample')}",
        "Rows dropped": dropped or "none",
        "Missing values": missing,
    }
    members: dict[str, list[str]] = {}
    for sample, group in zip(table.samples, table.groups or [""] * len(table.X), strict=True):
        members.setdefault(f"Group {group}" if group else "Samples", []).append(sample)
    for name, samples in sorted(members.items())[:_MOST_GROUPS]:
        facts[f"{name} ({len(samples)})"] = ", ".join(samples)
    return facts


def named_columns(table: Table, columns: Mapping[str, Any]) -> dict[str, Any]:
    """Ids and labels first, and no column that is blank throughout."""
    named = {"id": table.features} | ({"label": table.labels} if table.labels else {})
    blank = [name for name in ("note",) if name in columns and not any(columns[name])]
    return named | {name: values for name, values in columns.items() if name not in blank}


def test_picture(result: Result, qvalue: Floats, fdr: float) -> Picture:
    caption = (
        "The histogram should be flat but for a peak near 0. A hump or a slope elsewhere points to "
        "batches, pairing or outlying samples."
    )
    panels = [
        partial(volcano, result, qvalue=qvalue, fdr=fdr),
        partial(pvalue_histogram, result),
    ]
    return Picture("The test", caption, [panels])


def models_picture(selections: list[VarianceSelection]) -> Picture:
    caption = (
        "Which datasets each criterion would pool. A star marks its best model for all features. "
        "The best fit is not always safe to test under."
    )
    return Picture("Variance models", caption, [[partial(variance_models, selections)]])


def dependence_picture(estimate: FalseDiscoveries, subject: str) -> Picture:
    caption = (
        f"For the features with {subject}. Correlation empties the centre and fills the tails "
        "together, so the observed centre count (left) says how many are false (right). Below, "
        "the orange curves should follow the histograms, or the model of correlation is poor."
    )
    rows = (
        (joint_distribution, conditional_distribution),
        (fisher_correlations, denoised_correlations),
    )
    panels: list[list[Any]] = [[partial(plot, estimate) for plot in row] for row in rows]
    return Picture("False discoveries under dependence", caption, panels)


def stabilization(fit: Regularization) -> str:
    found = fit.stabilization
    if np.isnan(found.ratio):
        return "Too few features vary to measure the stabilization."
    return (
        f"The sd of the brightest tenth of features is {found.ratio:,.2f} times that of the "
        f"faintest ({found.ratio_before:,.2f} before the transform)."
    )


def _diagnostics(fit: Regularization) -> str:
    found = fit.stabilization
    if np.isnan(found.ratio):
        return ""
    return (
        f"Kolmogorov-Smirnov distances: {found.ks_means:.2f} for the means, {found.ks_sds:.2f} for "
        "the sds. Trend of these sds in these means: Cox-Stuart p = "
        f"{found.cox_stuart_pvalue:.2g}, Mann-Kendall p = {found.mann_kendall_pvalue:.2g}."
    )


def fit_pictures(
    fit: Regularization, samples: Sequence[str], groups: Sequence[Hashable] | None
) -> list[Picture]:
    def both(plot: Any, **options: Any) -> list[Any]:
        return [partial(plot, fit, after=after, **options) for after in (False, True)]

    shown = list(fit.profiles)[:_MOST_PROFILES]
    clusters = [
        [
            partial(similarity_profile, fit, group),
            partial(quantile_profiles, fit, group, moment="mean"),
            partial(quantile_profiles, fit, group, moment="sd"),
        ]
        for group in shown
    ]
    moments = [
        [partial(plot, fit, moment=moment) for moment in ("mean", "sd")]
        for plot in (moment_density, moment_qq)
    ]
    cut = f" Only the first {len(shown)} groups are shown." * (len(shown) < len(fit.profiles))
    sampled = " The curves are approximate." * any(fit.profiles[g].approximate for g in shown)
    return [
        Picture(
            "Samples",
            "Boxes span the quartiles, and whiskers 5% to 95%. A sample that stands apart may be "
            "faulty, or not normalized.",
            [
                both(sample_boxes, samples=samples, groups=groups),
                both(heat_map, samples=samples),
            ],
            below=0.25 + 0.075 * min(16, max(map(len, samples))),
        ),
        Picture(
            "Variance stabilization",
            "The more level the running median, the less the noise depends on the mean. The "
            f"largest half percent of sds may be off the scale. {stabilization(fit)}",
            [both(mean_sd, original_order=True)],
        ),
        Picture(
            "Choice of clusters",
            "The chosen k is the largest within one standard error of the closest approach to "
            "normal noise; on logarithms, more are taken if fewer leave a trend." + sampled + cut,
            clusters,
        ),
        Picture(
            "Transformed moments",
            "The features' pooled means and sds after regularization, beside those of normal "
            f"noise. They need not agree exactly. {_diagnostics(fit)}",
            moments,
        ),
    ]

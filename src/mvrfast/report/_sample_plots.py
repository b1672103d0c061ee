"""Figures of the sample checks."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np

from mvrfast._support.types import Floats
from mvrfast._support.validate import check_choice
from mvrfast.preparation import SampleChecks
from mvrfast.report import _style
from mvrfast.report._sizes import MOST_SAMPLES
from mvrfast.report._style import PALETTE

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def sample_components(checks: SampleChecks, *, ax: Axes | None = None) -> Axes:
    """The first two principal components, coloured by group."""
    points = np.pad(_style.expect(checks, SampleChecks).components, [(0, 0), (0, 1)])
    shares = [*checks.explained, 0]
    ax = _style.axes(ax, "Principal components", *(f"PC{k + 1} ({shares[k]:.0%})" for k in (0, 1)))
    colours = _style.group_colours(checks)
    ax.scatter(points[:, 0], points[:, 1], c=colours, s=28 if len(points) <= MOST_SAMPLES else 3)
    doubtful = {*checks.outliers, *checks.swaps, *itertools.chain(*checks.duplicates)}
    named = [i for i, sample in enumerate(checks.samples) if sample in doubtful]
    named += [i for i in range(len(points)) if len(points) <= 12 and i not in named]
    names = [str(checks.samples[i]) for i in named]
    _style.name_points(ax, points[named, 0], points[named, 1], names, len(named))
    keys = dict(zip(checks.groups or (), colours, strict=False))
    if 0 < len(keys) <= len(PALETTE):
        marks = [ax.scatter([], [], c=colour, s=28) for colour in keys.values()]
        ax.legend(marks, [_style.literal(group, 14) for group in keys], fontsize="small")
    ax.margins(0.18)
    return ax


def sample_correlations(checks: SampleChecks, *, ax: Axes | None = None) -> Axes:
    """The correlation of each pair of samples."""
    values = _style.expect(checks, SampleChecks).correlation
    return draw_correlations(values, checks.samples, len(values), ax)


def draw_correlations(
    values: Floats, samples: Sequence[object], n_samples: int, ax: Axes | None
) -> Axes:
    np.fill_diagonal(values := values.copy(), np.nan)
    some = f" of {len(samples)} of the {n_samples:,} samples" * (len(samples) < n_samples)
    ax = _style.axes(ax, f"Correlations{some}", "", "")
    image = ax.imshow(values, "viridis", interpolation="nearest")
    ax.figure.colorbar(image, ax.inset_axes((1.03, 0, 0.05, 1)))
    _style.name_ticks(ax, samples)
    ax.set_yticks(
        ax.get_xticks(), [label.get_text() for label in ax.get_xticklabels()], fontsize="small"
    )
    return ax


def sample_bars(
    checks: SampleChecks,
    *,
    measure: Literal["shift", "noise", "missing"] = "noise",
    ax: Axes | None = None,
) -> Axes:
    """Each sample's shift in normalization, its relative noise, or its share of missing values."""
    titles = {
        "shift": ("Normalization", "shift removed"),
        "noise": ("Noise", "sd over the typical sample's"),
        "missing": ("Missing values", "share of features"),
    }
    check_choice("measure", measure, titles)
    values = getattr(_style.expect(checks, SampleChecks), measure)
    ax = _style.axes(ax, titles[measure][0], "", titles[measure][1])
    if not values.any():
        return _style.nothing(ax, "none")
    x, colours = np.arange(len(values)), _style.group_colours(checks)
    if len(values) > MOST_SAMPLES:
        ax.scatter(x, values, c=colours, s=3)
    else:
        ax.bar(x, values, color=colours)
    ax.axhline(measure == "noise", color="black", linewidth=0.6)
    return _style.name_ticks(ax, checks.samples)

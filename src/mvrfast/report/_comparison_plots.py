"""Figures of a comparison's features, for papers."""

from __future__ import annotations

from collections.abc import Hashable
from typing import TYPE_CHECKING

import numpy as np

from mvrfast._support.errors import InputError, listed
from mvrfast._support.validate import as_count
from mvrfast.comparison import Comparison
from mvrfast.report import _style
from mvrfast.report._sizes import MOST_LISTED, MOST_SAMPLES
from mvrfast.report._style import GREY, PALETTE, RED
from mvrfast.report._top_features import (
    HeatMap,
    best,
    by_group,
    feature_ids,
    feature_means,
    feature_names,
    group_codes,
    rows_by_group,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def ma_plot(
    result: Comparison, contrast: str | int = 0, *, n_labels: int = 10, ax: Axes | None = None
) -> Axes:
    """Each feature's effect against its mean. The significant are in colour, and the best named."""
    found, (value, effect) = _style.expect(result, Comparison)[contrast], units(result)
    ax = _style.axes(ax, _style.literal(found.name, 50), f"mean {value}", effect)
    mean = np.nan_to_num(feature_means(result))
    dot = _style.dot_size(len(mean))
    for at, colour, size in ((~found.significant, GREY, dot), (found.significant, RED, dot + 2)):
        ax.plot(
            mean[at],
            found.effect[at],
            ".",
            color=colour,
            markersize=size,
            markeredgewidth=0,
            alpha=0.7,
        )
    ax.axhline(0, color="black", linewidth=0.6)
    top, names = best(found, 5 * as_count("n_labels", n_labels, 0)), feature_names(result)
    top = top[found.significant[top]]
    _style.name_points(ax, mean[top], found.effect[top], [names[at] for at in top], n_labels)
    return ax


def feature_values(result: Comparison, feature: Hashable, *, ax: Axes | None = None) -> Axes:
    """One feature's normalized values, by group. It is named by its id or its gene."""
    ids, names = feature_ids(_style.expect(result, Comparison)), feature_names(result)
    known = ids if str(feature) in ids else names
    if str(feature) not in known:
        raise InputError(
            f"there is no feature {listed([feature])}; the ids are like {listed(ids[:3])}"
        )
    at = known.index(str(feature))
    ax = _style.axes(ax, _style.literal(names[at], 40), "", units(result)[0])
    levels, ticks = rows_by_group(result), []
    if len(levels) > MOST_LISTED:
        ax.plot(group_codes(result), result.normalized[:, at], ".", color=PALETTE[0], markersize=3)
        return _style.name_ticks(ax, list(levels))
    for k, (level, rows) in enumerate(levels.items()):
        values = result.normalized[rows, at]
        seen = values[~np.isnan(values)]
        x = k + 0.3 * ((np.arange(len(seen)) + 0.5) / max(len(seen), 1) - 0.5)
        ax.plot(x, seen, "o", color=PALETTE[k % len(PALETTE)])
        if len(seen):
            ax.hlines(seen.mean(), k - 0.25, k + 0.25, color="black", linewidth=1)
        ticks.append(f"{_style.literal(level, 14)}\n{len(seen)} of {len(values)}")
    ax.set_xticks(range(len(levels)), ticks)
    ax.set_xlim(-0.6, len(levels) - 0.4)
    return ax


def top_heat_map(
    result: Comparison, contrast: str | int = 0, *, n_features: int = 40, ax: Axes | None = None
) -> Axes:
    """The best-ranked features, standardized and clustered. Missing values are grey."""
    from matplotlib import colormaps

    found = _style.expect(result, Comparison)[contrast]
    shown = HeatMap.of(result, found, as_count("n_features", n_features, 1, 500))
    ax = _style.axes(ax, _style.literal(found.name, 50), "", "")
    if not len(shown.features):
        return _style.nothing(ax, "no feature was tested")
    colours = colormaps["RdBu_r"].with_extremes(bad="0.75")
    columns, rows = np.arange(len(shown.samples)), np.arange(len(shown.features))
    image = ax.pcolormesh(columns, rows, shown.values, cmap=colours, vmin=-2.5, vmax=2.5)
    ax.invert_yaxis()
    ax.figure.colorbar(image, ax=ax, shrink=0.4, label="standard deviations from the mean")
    names, samples = feature_names(result), result.sample_checks.samples
    ax.set_yticks(
        range(len(shown.features)),
        [_style.literal(names[at], 18) for at in shown.features],
        fontsize="x-small",
    )
    _style.name_ticks(ax, [samples[i] for i in shown.samples])
    if len(columns) < len(samples):
        ax.set_xlabel(f"{len(columns):,} of {len(samples):,} samples")
    return ax


def sample_normalization(result: Comparison, *, after: bool = True, ax: Axes | None = None) -> Axes:
    """Each sample's quartiles, with whiskers from 5% to 95%, after normalization or before."""
    order = by_group(_style.expect(result, Comparison))
    title = f"{'After' if after else 'Before'} normalization"
    ax = _style.axes(ax, title, "", units(result)[0])
    low, first, median, third, high = result.quantiles[int(after)][:, order]
    x, colours = np.arange(len(order)), _style.group_colours(result.sample_checks)
    colours = [colours[i] for i in order]
    if len(order) > MOST_SAMPLES:
        ax.vlines(x, low, high, color="0.8", linewidth=0.3, rasterized=True)
        ax.vlines(x, first, third, color=colours, linewidth=0.3, rasterized=True)
        ax.plot(x, median, ".", color="black", markersize=1)
    else:
        ax.vlines(x, low, high, color="black", linewidth=0.7)
        ax.bar(x, third - first, bottom=first, color=colours, zorder=2)
        ax.hlines(median, x - 0.4, x + 0.4, color="black", linewidth=1.2, zorder=3)
    _style.name_ticks(ax, [result.sample_checks.samples[i] for i in order])
    return ax


def units(result: Comparison) -> tuple[str, str]:
    """What to call a value, and an effect."""
    if result.scale == "as-is":
        return "value", "difference"
    return "log2 count" if result.scale == "counts" else "log2 value", "log2 fold change"

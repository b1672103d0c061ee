"""Each figure of a comparison as a file of its own."""

import io
import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, Literal

from mvrfast.comparison import Comparison
from mvrfast.report import _style
from mvrfast.report._comparison_plots import ma_plot, sample_normalization, top_heat_map, units
from mvrfast.report._page import Panel
from mvrfast.report._sample_plots import (
    draw_correlations,
    sample_bars,
    sample_components,
    sample_correlations,
)
from mvrfast.report._sizes import MOST_SAMPLES
from mvrfast.report._test_plots import pvalue_histogram, volcano
from mvrfast.report._top_features import correlated, feature_names

FIGURE_PREFIX = "figure-"
# Above this many, the points become one image within the figure, or no editor could open it.
_MOST_POINTS = 20_000


def figure_files(result: Comparison, kind: str, contrasts: Iterable[int]) -> dict[str, bytes]:
    """`kind` is "svg" or "pdf". Their text stays text, and equal results give equal bytes."""
    from matplotlib.figure import Figure

    files, stamps = {}, {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    with _style.house_style({"svg.fonttype": "none", "svg.hashsalt": "", "pdf.fonttype": 42}):
        for name, panel in _panels(result, contrasts):
            figure = Figure((5, 6.5 if name.endswith("heat-map") else 3.8), layout="constrained")
            panel(ax=(ax := figure.subplots()))
            for line in ax.lines:
                line.set_rasterized(len(line.get_xydata()) > _MOST_POINTS)  # type: ignore[arg-type]
            figure.savefig(file := io.BytesIO(), format=kind, dpi=400, metadata=stamps[kind])
            files[f"{FIGURE_PREFIX}{name}.{kind}"] = file.getvalue()
    return files


def _panels(result: Comparison, contrasts: Iterable[int]) -> Iterator[tuple[str, Panel]]:
    checks, names = result.sample_checks, feature_names(result)
    yield "components", partial(sample_components, checks)
    if len(checks.samples) > MOST_SAMPLES:
        shown, values = correlated(result)
        some = [checks.samples[i] for i in shown]
        yield "correlations", partial(draw_correlations, values, some, len(checks.samples))
    else:
        yield "correlations", partial(sample_correlations, checks)
    measures: tuple[Literal["missing", "noise"], ...] = ("missing", "noise")
    yield from ((measure, partial(sample_bars, checks, measure=measure)) for measure in measures)
    yield "before-normalization", partial(sample_normalization, result, after=False)
    yield "after-normalization", partial(sample_normalization, result)
    for k in contrasts:
        contrast = result[k]
        stem = f"{k + 1}-" + re.sub(r"[^A-Za-z0-9]+", "-", contrast.name)[:60].strip("-")

        def titled(ax: Any, k: int = k) -> None:
            volcano(result[k], labels=names, ax=ax)
            ax.set(title=_style.literal(result[k].name, 50), xlabel=units(result)[1])

        yield f"{stem}-volcano", titled
        yield f"{stem}-ma", partial(ma_plot, result, k)
        yield f"{stem}-heat-map", partial(top_heat_map, result, k)
        yield f"{stem}-pvalues", partial(pvalue_histogram, contrast)

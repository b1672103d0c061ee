"""What the figures share."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Literal, TypeVar

import numpy as np

from mvrfast._support.errors import InputError
from mvrfast._support.grouping import group_rows
from mvrfast._support.process import own_settings
from mvrfast._support.types import Floats
from mvrfast._support.validate import check_choice
from mvrfast.preparation import SampleChecks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart under colour blindness.
BLUE, RED, GREEN, ORANGE, GREY = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#8c8c8c"
PALETTE = (BLUE, ORANGE, GREEN, "#cc79a7", "#56b4e9", RED, "#f0e442", GREY)
Moment = Literal["mean", "sd"]
T = TypeVar("T")


_MOST_NAMES = 30


@contextmanager
def house_style(more: Mapping[str, Any] | None = None) -> Iterator[None]:
    """For figures that go to files, whatever the user's own settings are."""
    import matplotlib.style

    look = {
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.titley": 1.0,
        "axes.formatter.limits": (-3, 5),
    }
    with own_settings(), matplotlib.style.context(["default", look | dict(more or {})]):
        # A name in a script that the font lacks still stands in the page's text.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def group_colours(checks: SampleChecks) -> list[str]:
    """Each sample's. Groups take the colours in sorted order, in every figure."""
    groups = checks.groups or [""] * len(checks.samples)
    levels = {group: k for k, group in enumerate(group_rows(groups))}
    return [PALETTE[levels[group] % len(PALETTE)] for group in groups]


def name_ticks(ax: Axes, samples: Sequence[object]) -> Axes:
    at = np.arange(0, len(samples), -(-len(samples) // _MOST_NAMES))
    ax.set_xticks(at, [literal(samples[i], 16) for i in at.tolist()], rotation=90, fontsize="small")
    return ax


def name_points(ax: Axes, x: Floats, y: Floats, names: Sequence[str], most: int) -> None:
    """Name the first points, passing over those whose names would overlap an earlier one."""
    ax.margins(0.1)
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    taken: list[tuple[float, float]] = []
    for a, b, name in zip(x, y, names, strict=True):
        u, v = (a - left) / (right - left), (b - bottom) / (top - bottom)
        free = all(abs(u - c) > 0.16 or abs(v - d) > 0.045 for c, d in taken)
        if len(taken) < most and free and np.isfinite(u + v):
            taken.append((u, v))
            ax.annotate(
                literal(name, 14),
                (a, b),
                (0, 3),
                textcoords="offset points",
                ha="center",
                fontsize="x-small",
            )


def axes(ax: Axes | None, title: str, x: str, y: str) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(layout="constrained")[1]
    ax.set(title=title, xlabel=x, ylabel=y)
    ax.locator_params(nbins=5)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def dot_size(n_points: int) -> float:
    return float(np.interp(np.log10(max(1, n_points)), [2, 4], [7, 3]))


def expect(value: Any, *kinds: type[T]) -> T:
    if not isinstance(value, kinds):
        names = " or ".join(kind.__name__ for kind in kinds)
        raise InputError(f"this figure needs a {names}, not a {type(value).__name__}")
    return value


def literal(name: object, most: int = 24) -> str:
    """Users' text, short, on one line, and never read as mathematics."""
    text = " ".join("".join(c if c.isprintable() else " " for c in str(name)).split())
    text = text if len(text) <= most else "\N{HORIZONTAL ELLIPSIS}" + text[1 - most :]
    return text.replace("$", r"\$")


def nothing(ax: Axes, reason: str) -> Axes:
    ax.text(0.5, 0.5, reason, ha="center", va="center", transform=ax.transAxes, color=GREY)
    ax.set(xticks=[], yticks=[])
    return ax


def normal_quantiles(moment: str, p: Floats, count: float, df: float) -> Floats:
    """Of the mean or sd of standard normal values."""
    from scipy.special import chdtri, ndtri

    check_choice("moment", moment, ("mean", "sd"))
    return np.asarray(
        ndtri(p) / np.sqrt(count) if moment == "mean" else np.sqrt(chdtri(df, 1 - p) / df)
    )

"""Figures of tests and variance models."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from mvrfast._support.errors import InputError
from mvrfast._support.validate import as_count, as_floats, as_share
from mvrfast.comparison import ContrastResult
from mvrfast.inference import DifferentialResult, adjust_pvalues
from mvrfast.report import _style
from mvrfast.report._style import BLUE, GREEN, GREY, PALETTE, RED
from mvrfast.variance_models import JointResult, VarianceSelection
from mvrfast.variance_models._internal import feature_shares

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Result = DifferentialResult | JointResult | ContrastResult


def volcano(
    result: Result,
    *,
    fdr: float | None = None,
    qvalue: ArrayLike | None = None,
    ax: Axes | None = None,
    labels: Sequence[object] | None = None,
    n_labels: int = 10,
) -> Axes:
    """Effect against p-value, with the features that are called at `fdr` in colour.

    By default, a result's own q-values and level; for `ttest`, Benjamini-Hochberg's at 0.05.
    `labels` has a name for each feature, and the best `n_labels` are written in.
    """
    _style.expect(result, DifferentialResult, JointResult, ContrastResult)
    level = getattr(result, "fdr", 0.05) if fdr is None else as_share("fdr", fdr)
    if qvalue is None:
        qvalue = (
            adjust_pvalues(result.pvalue)
            if isinstance(result, DifferentialResult)
            else result.qvalue
        )
    if (called := as_floats("qvalue", qvalue) <= level).shape != result.pvalue.shape:
        raise InputError(f"qvalue must have one value for each of {len(result.pvalue):,} features")
    several = result.effect.ndim > 1
    effect = np.abs(result.effect).max(axis=0) if several else result.effect
    ax = _style.axes(ax, "Volcano", "largest effect" if several else "effect", "-log10 p")
    if np.isnan(result.pvalue).all():
        return _style.nothing(ax, "there are no p-values")
    dot, height = _style.dot_size(len(effect)), -np.log10(np.maximum(result.pvalue, 1e-300))
    shrunk = getattr(result, "shrunk_effect", effect)
    absent = np.isnan(effect) & ~np.isnan(shrunk)
    effect = np.where(absent, shrunk, effect)
    for chosen, colour, size in ((~called, GREY, dot), (called, RED, dot + 2)):
        style: dict[str, Any] = {"color": colour, "markeredgewidth": 0, "alpha": 0.7}
        ax.plot(effect[chosen & ~absent], height[chosen & ~absent], ".", markersize=size, **style)
        if (at := chosen & absent).any():
            ax.plot(effect[at], height[at], "^", markersize=0.75 * size, **style)
    if absent.any():
        ax.set_xlabel("effect; for triangles, which one group lacks, the shrunken effect")
    if labels is not None:
        if len(names := list(map(str, labels))) != len(effect):
            raise InputError(f"labels must have one name for each of {len(effect):,} features")
        top = np.argsort(-getattr(result, "score", height), kind="stable")
        top = top[called[top]][: 5 * as_count("n_labels", n_labels, 0)]
        _style.name_points(ax, effect[top], height[top], [names[at] for at in top], n_labels)
    ax.set_title(f"Volcano: {called.sum():,} at q \N{LESS-THAN OR EQUAL TO} {level:g}, in orange")
    return ax


def pvalue_histogram(result: Result, *, ax: Axes | None = None) -> Axes:
    """A valid test gives a flat histogram, but for a peak near 0."""
    _style.expect(result, DifferentialResult, JointResult, ContrastResult)
    ax = _style.axes(ax, "p-values", "p", "features")
    # Those of features that a group lacks are not meant to be uniform.
    tested = result.statistic if isinstance(result, ContrastResult) else result.pvalue
    if not len(known := result.pvalue[~np.isnan(tested)]):
        return _style.nothing(ax, "there are no p-values")
    ax.hist(known, 20, range=(0, 1), color=BLUE, edgecolor="white")
    ax.axhline(len(known) / 20, color=GREEN, linestyle="--", label="if nothing changed")
    ax.margins(y=0.18)
    ax.legend(loc="upper right")
    return ax


def variance_models(
    selections: VarianceSelection | Iterable[VarianceSelection], *, ax: Axes | None = None
) -> Axes:
    """By criterion, the share of features that prefer each model. A star marks the best."""
    given = list(selections) if isinstance(selections, Iterable) else [selections]
    ax = _style.axes(ax, "Variance models", "share of features that prefer it", "")
    shares: dict[str, list[float]] = {}
    for row, selection in enumerate(given):
        for model, share in zip(
            _style.expect(selection, VarianceSelection).models,
            feature_shares(selection),
            strict=True,
        ):
            shares.setdefault(_model_name(selection, model), [0.0] * len(given))[row] = share
    if not shares:
        return _style.nothing(ax, "there is nothing to compare")
    bests = [_model_name(selection, selection.best) for selection in given]
    shown = sorted(shares, key=lambda name: (name not in bests, -sum(shares[name])))[:7]
    left, rows = np.zeros(len(given)), np.arange(len(given))
    keys = []
    for name, colour in zip(shown, PALETTE, strict=False):
        keys.append(ax.barh(rows, shares[name], left=left, color=colour))
        won = np.array(bests) == name
        ax.plot(
            (left + np.array(shares[name]) / 2)[won],
            rows[won],
            "*",
            color="white",
            markeredgecolor="black",
            markersize=11,
        )
        left += shares[name]
    if len(shown) < len(shares):
        keys.append(ax.barh(rows, 1 - left, left=left, color="0.85"))
        shown.append("others")
    ax.set(xlim=(0, 1), ylim=(len(given) - 0.5, -0.5))
    ax.set_yticks(rows, [selection.criterion for selection in given])
    ax.legend(keys, shown, loc="upper left", bbox_to_anchor=(1, 1), title="+ pools, | separates")
    return ax


def _model_name(selection: VarianceSelection, model: list[list[int]]) -> str:
    names = [str(k) if name is None else name for k, name in enumerate(selection.names)]
    if len(" | ".join(names)) > 40:
        names = [f"#{k + 1}" for k in range(len(names))]
    return _style.literal(" | ".join(" + ".join(names[k] for k in block) for block in model), 200)

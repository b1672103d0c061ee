"""Finds samples that sit with another group than their own."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np

from mvrfast._support.components import leading_axes
from mvrfast._support.errors import InputError
from mvrfast._support.types import Floats, Indices
from mvrfast.model._internal import Design, Likeness, LinearFit

# After relabelling, two groups must differ this many times more than any pattern in the residuals.
_CLEAR = 3.0
# A sample's place from its new group (0) to its old one (1) must be below this.
_NEAR = 0.3
# Only so many samples, those that the design fits worst, are tried in the other groups. The rest
# of their groups are too, up to this size.
_MOST_TRIED, _SMALL_GROUP = 100, 8
_FEW_DF = 64


def relabelled(likeness: Likeness, design: Design, factor: str) -> dict[int, Hashable]:
    """The level that each such sample resembles."""
    labels, rows = design.labels[factor], design.rows[factor]
    moves = _nearest_levels(likeness, design, factor)
    # If most of a group seems to belong elsewhere, the odd ones are those that stay.
    leaving = Counter(labels[i] for i in moves)
    moves = {i: to for i, to in moves.items() if 2 * leaving[labels[i]] < len(rows[labels[i]])}
    # Chance alone moves some samples between groups that are alike.
    while moves and len(clear := _clear(likeness, design, factor, moves)) < len(moves):
        moves = clear
    return moves if 2 * len(moves) < len(labels) else {}


def moved_design(design: Design, factor: str, moves: Mapping[int, Hashable]) -> Design:
    matrix, means = design.matrix.copy(), design.factors[factor]
    for i, level in moves.items():
        matrix[i] += means[level] - means[design.labels[factor][i]]
    return replace(design, matrix=matrix)


def _nearest_levels(likeness: Likeness, design: Design, factor: str) -> dict[int, Hashable]:
    """Where that is not its own: the level at which the other samples predict a sample best."""
    fit, labels, means = likeness.fit, design.labels[factor], design.factors[factor]
    place = {level: k for k, level in enumerate(means)}
    tried, left = _worst_fitted(likeness, design, factor), 1 - fit.plain_leverages()
    own, each = np.array([place[labels[i]] for i in tried], np.intp), np.arange(len(tried))
    stacked = np.array(list(means.values()))
    levels = fit.in_basis(stacked - stacked[0])
    centers = levels @ (fit.basis.T @ likeness.points)

    def from_own(products: Floats) -> Floats:
        return np.asarray(products - products[each, own][:, None])

    def squared_steps(rows: Floats) -> Floats:
        sizes = (rows * rows).sum(axis=1)
        return np.asarray(sizes + sizes[own, None] - 2 * _dense(rows[own] @ rows.T))

    # Left out, a sample is off a level by its residual times `factors`, less the step to the level.
    residuals, left = likeness.residuals[tried], left[tried, None]
    pulls = from_own(_dense(fit.basis[tried] @ levels.T))
    factors, steps = (1 + pulls) / left, squared_steps(centers)
    distances = factors**2 * (residuals**2).sum(axis=1, keepdims=True) + steps
    distances -= 2 * factors * from_own(residuals @ centers.T)
    if len(labels) <= 40:
        noise = (likeness.residuals**2).sum() / fit.full_df
        # The mean of a small group is noisier, and so would seem farther.
        distances -= noise * (squared_steps(levels) + (1 + pulls) ** 2 / left)
    nearest, names = distances.argmin(axis=1), list(means)
    return {int(i): names[k] for i, k, old in zip(tried, nearest, own, strict=True) if k != old}


def _worst_fitted(likeness: Likeness, design: Design, factor: str) -> Indices:
    """Among the samples that have replicates."""
    left = 1 - likeness.fit.plain_leverages()
    for rows in design.rows[factor].values():
        left[rows] *= len(rows) > 1
    able = np.flatnonzero(left > 1e-9)
    errors = (likeness.residuals[able] ** 2).sum(axis=1) / left[able]
    worst = able[np.argsort(-errors, kind="stable")[:_MOST_TRIED]]
    groups = (design.rows[factor][design.labels[factor][i]] for i in worst)
    mates = [rows for rows in groups if len(rows) <= _SMALL_GROUP]
    return np.intersect1d(np.concatenate([worst, *mates]), able)


def _dense(matrix: Floats) -> Floats:
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix


def _clear(
    likeness: Likeness, design: Design, factor: str, moves: Mapping[int, Hashable]
) -> dict[int, Hashable]:
    """The moves that are clear once all are made."""
    points, means = likeness.points, design.factors[factor]
    try:
        fit = LinearFit(points, moved_design(design, factor, moves), likeness.fit.errors, 1)
    except InputError:
        return {}
    residuals, left = fit.unexplained(points), 1 - fit.plain_leverages()
    noise = (residuals**2).sum() / fit.full_df
    # Among many residuals, noise alone makes some pattern large, but none that two groups follow.
    few, many = np.sqrt(np.array([min(fit.full_df, _FEW_DF), fit.full_df]) / likeness.n_features)
    pattern = leading_axes(residuals, 1)[0][0] - noise * (1 + (1 + many) ** 2 - (1 + few) ** 2)
    chance = max(pattern, 2 * noise * few)
    backs = np.array([means[design.labels[factor][i]] - means[to] for i, to in moves.items()])
    axes, clear = fit.influence(backs), {}
    for (i, to), axis, back in zip(moves.items(), axes, axes @ points, strict=True):
        if left[i] < 1e-9 or back @ back / (axis @ axis) - noise < _CLEAR * chance:
            continue
        # The sample's error and the way back, as the other samples give them, less their noise.
        error, way = residuals[i] / left[i], back - axis[i] * residuals[i] / left[i]
        shared, own = -axis[i] / left[i], axis @ axis + axis[i] ** 2 / left[i]
        if error @ way - noise * shared < _NEAR * (way @ way - noise * own):
            clear[i] = to
    return clear

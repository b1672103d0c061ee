"""Finds samples that sit with another group than their own, from their inner products."""

from collections import Counter
from collections.abc import Hashable, Mapping

import numpy as np

from mvrfast._support.types import Floats
from mvrfast.model._internal import Design

# After relabelling, two groups must differ this many times more than any pattern in the residuals.
_CLEAR = 3.0
# A sample's place from its new group (0) to its old one (1) must be below this.
_NEAR = 0.3


def relabelled(gram: Floats, n_features: int, design: Design, factor: str) -> dict[int, Hashable]:
    """The level that each such sample resembles."""
    labels, means = design.labels[factor], design.factors[factor]
    moves = {}
    for i, label in enumerate(labels):
        if labels.count(label) > 1:
            rows = {level: design.matrix[i] + means[level] - means[label] for level in means}
            distances = _distances(gram, design.matrix, i, np.array(list(rows.values())))
            if (nearest := list(means)[int(distances.argmin())]) != label:
                moves[i] = nearest
    # If most of a group seems to belong elsewhere, the odd ones are those that stay.
    leaving = Counter(labels[i] for i in moves)
    moves = {i: to for i, to in moves.items() if 2 * leaving[labels[i]] < labels.count(labels[i])}
    # Chance alone moves some samples between groups that are alike.
    while moves:
        matrix = moved_design(design, factor, moves)
        clear = {
            i: to
            for i, to in moves.items()
            if _is_clear(gram, n_features, matrix, i, means[labels[i]] - means[to])
        }
        if len(clear) == len(moves):
            break
        moves = clear
    return moves if 2 * len(moves) < len(labels) else {}


def moved_design(design: Design, factor: str, moves: Mapping[int, Hashable]) -> Floats:
    matrix, means = design.matrix.copy(), design.factors[factor]
    for i, level in moves.items():
        matrix[i] += means[level] - means[design.labels[factor][i]]
    return matrix


def _predictors(matrix: Floats, sample: int, rows: Floats) -> Floats:
    """Weights on the other samples that predict these rows of the design."""
    others = matrix.copy()
    others[sample] = 0
    return np.asarray(rows @ np.linalg.pinv(others, 1e-10))


def _distances(gram: Floats, matrix: Floats, sample: int, rows: Floats) -> Floats:
    errors = np.eye(len(gram))[sample] - _predictors(matrix, sample, rows)
    # The mean of a small group is noisier, and so would seem farther.
    noise = _residual_spread(gram, matrix).mean() if len(gram) <= 40 else 0
    return np.asarray(((errors @ gram) * errors).sum(axis=1) - noise * (errors**2).sum(axis=1))


def _residual_spread(gram: Floats, matrix: Floats) -> Floats:
    basis = np.linalg.svd(matrix)[0][:, matrix.shape[1] :]
    return np.linalg.eigvalsh(basis.T @ gram @ basis)


def _is_clear(gram: Floats, n_features: int, matrix: Floats, sample: int, back: Floats) -> bool:
    """`back` leads from the sample's new level to its old one."""
    if np.linalg.matrix_rank(matrix) < matrix.shape[1]:
        return False
    spread = _residual_spread(gram, matrix)
    noise = spread.mean()
    chance = max(spread.max() - noise, 2 * noise * np.sqrt(len(spread) / n_features))
    axis = back @ np.linalg.pinv(matrix)
    if axis @ gram @ axis / (axis @ axis) - noise < _CLEAR * chance:
        return False
    fitted, axis = _predictors(matrix, sample, np.array([matrix[sample], back]))
    signal, error = gram - noise * np.eye(len(gram)), np.eye(len(gram))[sample] - fitted
    return bool(error @ signal @ axis < _NEAR * (axis @ signal @ axis))

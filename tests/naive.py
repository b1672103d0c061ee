"""Slow and obvious versions of what the package computes, and data to try them on."""

import itertools

import numpy as np
from scipy.spatial.distance import cdist


def dispersion(points, labels, metric):
    clusters = [points[labels == label] for label in np.unique(labels)]
    return sum(cdist(c, c, metric).sum() / (2 * len(c)) for c in clusters)


def lloyd(points, k, random):
    centers, labels = points[random.choice(len(points), k, replace=False)], None
    while True:
        nearest = cdist(points, centers).argmin(axis=1)
        if np.array_equal(nearest, labels):
            return dispersion(points, labels, "sqeuclidean")
        labels = nearest
        centers = np.array([points[labels == c].mean(axis=0) for c in np.unique(labels)])


def by_cluster(values, labels, weights=None):
    weights = np.ones(len(values)) if weights is None else weights
    return np.array([np.average(values[labels == c], weights=weights[labels == c]) for c in labels])


def equation_12(a, b, merged):
    difference = by_cluster(a.mean(axis=0) - b.mean(axis=0), merged)
    noise = sum(by_cluster(x.var(axis=0, ddof=1), merged) / len(x) for x in (a, b))
    return difference / np.sqrt(noise)


def true_levels(n_features):
    return np.random.default_rng(0).normal(8, 2, n_features)


def log_scale_data(sizes, n_features=300, n_changed=0, effect=3.0):
    """Unequal variances that fall with the mean. The first features are higher in group 'a'."""
    random, level = np.random.default_rng(1), true_levels(n_features)
    sd = (0.15 + 0.3 / (1 + np.exp(level - 7))) * np.sqrt(6 / random.chisquare(6, n_features))
    X = level + sd * random.standard_normal((sum(sizes), n_features))
    X[: sizes[0], :n_changed] += effect
    return X, np.repeat(list("abcdef"[: len(sizes)]), sizes)


def mrpp(blocks):
    """The ratio of mean magnitudes, and its p-value over every way to deal out the rows."""
    values = np.abs(np.vstack(blocks))
    groups = np.repeat(range(len(blocks)), [len(block) for block in blocks])

    def ratio(dealt):
        means = np.array([values[dealt == g].mean(axis=0) for g in range(len(blocks))])
        return means.min(axis=0) / means.max(axis=0)

    null = np.array([ratio(np.array(dealt)) for dealt in set(itertools.permutations(groups))])
    return ratio(groups), (null <= ratio(groups) * (1 + 1e-9)).mean(axis=0)


def least_squares(y, design):
    """One feature's coefficients, their unscaled covariance, and its residual squares and df."""
    design, y = design[~np.isnan(y)], y[~np.isnan(y)]
    inverse = np.linalg.pinv(design)
    squares = ((y - design @ inverse @ y) ** 2).sum()
    return inverse @ y, inverse @ inverse.T, squares, len(y) - np.linalg.matrix_rank(design)


def related_matrices(sizes, ratios, n_features=400, seed=0):
    """Matrices whose features' variances differ by `ratios`, each with labels for two groups."""
    random = np.random.default_rng(seed)
    level, sd = random.normal(8, 2, n_features), np.sqrt(0.5 / random.chisquare(5, n_features))
    return [
        (
            level + sd * np.sqrt(ratio) * random.standard_normal((size, n_features)),
            np.resize(["a", "b"], size),
        )
        for size, ratio in zip(sizes, ratios, strict=True)
    ]


def correlated(n_samples, n_features, alpha, random):
    """Unit vectors in 2 alpha + 3 dimensions have cosines with the density (1 - rho^2)^alpha."""
    loadings = random.standard_normal((round(2 * alpha + 3), n_features))
    loadings /= np.linalg.norm(loadings, axis=0)
    return random.standard_normal((n_samples, len(loadings))) @ loadings


def log_or_missing(counts):
    return np.log2(np.where(counts > 0, counts, np.nan))

"""Slow and obvious versions of what the package computes, and data to try them on."""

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

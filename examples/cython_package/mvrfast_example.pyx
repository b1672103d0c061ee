"""Calls mvrfast's four kernels without the GIL, so that Python threads can run them side by side."""

from libc.stdint cimport int32_t, int64_t, uint64_t

cimport mvrfast.cython_api as api

import numpy as np


cdef int check(int status) except -1:
    if status == api.NO_MEMORY:
        raise MemoryError
    if status == api.NOT_FINITE:
        raise ValueError("a value is not finite")
    if status != api.OK:
        raise ValueError(f"mvrfast refused the arguments (status {status})")
    return 0


def cluster(const double[:, ::1] points, size_t k, uint64_t seed=0):
    """Each point's k-means label, and the clusters' Euclidean dispersion."""
    cdef size_t n_points = points.shape[0], n_dims = points.shape[1]
    cdef int32_t[::1] labels = np.empty(n_points, np.int32)
    cdef double inertia, spread = 0
    cdef int status
    with nogil:
        status = api.kmeans(&points[0, 0], n_points, n_dims, &k, 1, 10, False, seed, 1,
                            &labels[0], NULL, &inertia)
        if status == api.OK:
            status = api.dispersion(&points[0, 0], n_points, n_dims, &labels[0], False, 1, &spread)
    check(status)
    return np.asarray(labels), spread


def exact_pvalues(first, second):
    """Each feature's p-value of Welch's t, over all splits of two small groups of samples."""
    cdef const double[:, ::1] values = np.ascontiguousarray(np.vstack([first, second]), float)
    cdef size_t[2] sizes = [len(first), len(second)]
    cdef double[::1] observed = np.empty(values.shape[1])
    cdef int64_t[:, ::1] counts = np.empty((2, values.shape[1]), np.int64)
    cdef int status
    with nogil:
        status = api.resample(&values[0, 0], values.shape[1], sizes, 2, api.WELCH_T, api.ALL_SPLITS,
                              2**31 - 1, 0, 1, &observed[0], &counts[0, 0], &counts[1, 0], NULL)
    check(status)
    n_extreme, n_valid = np.asarray(counts)
    return np.where(np.isnan(observed), np.nan, (1 + n_extreme) / (1 + n_valid))


def moments(const double[::1] nodes, multipliers):
    """The means of x, y, x^2, xy and y^2 under exp(multipliers . those), on a square mesh."""
    cdef double[5] given = multipliers
    cdef double[5] means
    cdef double[25] covariances
    cdef double log_partition
    cdef size_t n = nodes.shape[0]
    cdef double[::1] weights = np.ones(n)
    cdef int status
    with nogil:
        status = api.maxent_mesh(&nodes[0], &weights[0], n, &nodes[0], &weights[0], n, NULL,
                                 given, 2, 1, &log_partition, means, covariances)
    check(status)
    return means

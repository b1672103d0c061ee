"""The C++ kernels, with checked arguments.

Every kernel releases the GIL, answers Ctrl-C, and gives the same bits for any ``workers``. They
share these options:

rng
    A seed, a NumPy ``Generator`` to draw one from, or None for a fresh one.
workers
    Threads to use. None means :func:`default_workers`.
progress
    True for a bar on standard error, or a function that takes the share of work done.
"""

from mvrfast.kernels._kernels import (
    FisherPairs,
    KMeansResult,
    default_workers,
    dispersion,
    fisher_pairs,
    gaussian_reference,
    instruction_set,
    kmeans,
    kmeans_path,
)
from mvrfast.kernels._maxent import MaxentFit, MaxentMesh
from mvrfast.kernels._resampling import ResampleResult, mrpp, resample

__all__ = [
    "FisherPairs",
    "KMeansResult",
    "MaxentFit",
    "MaxentMesh",
    "ResampleResult",
    "default_workers",
    "dispersion",
    "fisher_pairs",
    "gaussian_reference",
    "instruction_set",
    "kmeans",
    "kmeans_path",
    "mrpp",
    "resample",
]

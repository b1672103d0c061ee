"""Warnings for resampled p-values that cannot be taken at face value."""

from collections.abc import Hashable, Sequence

import numpy as np

from mvrfast._support.errors import counted, listed
from mvrfast._support.notes import Note
from mvrfast.inference._exchangeable import Exchangeable
from mvrfast.inference._options import TestSettings
from mvrfast.inference._uneven import noisier_groups
from mvrfast.kernels._internal import Resamples
from mvrfast.regularization import Regularization

_FEWEST_RESAMPLES = 5

SHARED_PVALUES = Note(
    "shared_pvalues",
    "method 'mvr' gives each feature the p-value of its cluster, so unchanged features are called "
    "along with changed ones, and the false discovery rate can be several times the nominal one; "
    "use the default method for a list of changed features",
)
NOTHING_TO_RESELECT = Note(
    "no_reselection",
    "reselect has no effect, since the default test does not cluster its resamples; it is for "
    "method 'mvr', or a null that is not pooled",
)


def coarse_null(
    floor: float, n_tested: int, resamples: Resamples, options: TestSettings
) -> list[Note]:
    fewest = int(np.ceil(floor * n_tested / 0.05))
    if fewest <= 1:
        return []
    source = f"{resamples.count + 1:,} splits" if resamples.exact else "these resamples"
    limit = (
        "nothing can be called"
        if fewest > n_tested
        else f"it takes {fewest:,} features to call any"
    )
    if options.method == "shrunk" and options.pool_null:
        way_out = "method 'moderated', as these features are too few to pool"
    else:
        way_out = ("" if resamples.exact else "more resamples or ") + "the default method and null"
    return [
        Note(
            "coarse_null",
            f"{source} allow no p-value below {floor:.2g}, so at a false discovery rate of 0.05 "
            f"{limit}; use {way_out}",
        )
    ]


def given_labels(names: Sequence[Hashable], fit: Regularization) -> list[Note]:
    given = [name for name in names if not len(fit.profiles[name].k)]
    note = Note(
        "given_labels",
        f"the fit was given its labels for {listed(given)}, but resamples are clustered by "
        "k-means; the p-values hold only if those labels were found in the same way",
    )
    return [note] if given else []


def few_splits(resamples: Resamples) -> list[Note]:
    if resamples.count >= _FEWEST_RESAMPLES:
        return []
    source = "other split" if resamples.exact else "resample"
    return [
        Note(
            "few_resamples",
            f"with only {counted(resamples.count, source)}, small p-values are extrapolated far; "
            "where noise is not normal, as in small counts, a short list can be false more often "
            "than its q-values say",
        )
    ]


def uneven_noise(source: Exchangeable, names: Sequence[Hashable]) -> list[Note]:
    noisy = [names[g] for g in noisier_groups(source)]
    note = Note(
        "uneven_noise",
        f"some features are much noisier in {listed(noisy)} than in the other samples, beyond any "
        "difference that all features share; the test calls too many of those, so distrust calls "
        "whose values scatter widely there",
    )
    return [note] if noisy else []

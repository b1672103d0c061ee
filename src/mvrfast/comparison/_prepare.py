"""From the values as given to a linear fit of normalized ones."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mvrfast._support.errors import InputError, blaming, listed
from mvrfast._support.notes import Note
from mvrfast._support.sampling import some_of
from mvrfast._support.types import Floats, Mask
from mvrfast.comparison._settings import ComparisonSettings
from mvrfast.comparison._study import empty_message
from mvrfast.model._internal import Dataset, Experiment, LinearFit
from mvrfast.preparation._internal import Normalized, normalize, on_scale
from mvrfast.variance_models._internal import as_datasets

# Fewer reads in all samples together cannot give a small p-value, and distort the variances' prior.
FEWEST_READS = 6
_MOST_FOR_QUANTILES = 5000


@dataclass(frozen=True, eq=False)
class Prepared:
    """`usable` marks the features that have a value, and in counts more than a few reads."""

    scale: str
    normalized: Normalized
    fit: LinearFit
    usable: Mask
    quantiles: Floats
    notes: tuple[Note, ...]


def prepare(
    data: Experiment, samples: list[Hashable], scale: str, how: str | Mask, workers: int
) -> Prepared:
    scaled = on_scale(data.values, scale)
    seen = scaled.values > 0 if scaled.scale == "counts" else ~np.isnan(scaled.values)
    if len(empty := np.flatnonzero(~seen.any(axis=1))):
        raise InputError(empty_message([samples[i] for i in empty], "no values above 0"))
    if not isinstance(how, str) and len(bare := np.flatnonzero(~seen[:, how].any(axis=1))):
        raise InputError(
            f"no control feature has a value in {listed(samples[i] for i in bare)}; name more "
            "controls, or choose another normalization"
        )
    usable = np.asarray(seen.any(axis=0))
    if scaled.scale == "counts":
        usable = np.nansum(scaled.values, axis=0) >= FEWEST_READS
    del seen
    fit = replace(data, values=scaled.values).fit(workers=workers)
    _check_testable(fit)
    at = some_of(usable, _MOST_FOR_QUANTILES)
    before = scaled.values[:, at]
    normalized = normalize(scaled, fit, data.design, how)
    _check_testable(fit := fit.refit(normalized.values))
    before = np.log2(before + 0.5) if scaled.scale == "counts" else before
    quantiles = np.array([_quantiles(before), _quantiles(fit.values[:, at])])
    return Prepared(
        scaled.scale, normalized, fit, usable, quantiles, (*scaled.notes, *normalized.notes)
    )


def _quantiles(values: Floats) -> Floats:
    if not values.size:
        return np.full((5, len(values)), np.nan)
    last = np.maximum((~np.isnan(values)).sum(axis=1) - 1, 0)
    at = np.outer(last, [0.05, 0.25, 0.5, 0.75, 0.95]).round().astype(np.intp)
    return np.take_along_axis(np.sort(values, axis=1), at, axis=1).T


def _check_testable(fit: LinearFit) -> None:
    if fit.residuals.df.any():
        return
    if fit.residuals.flat_df.any():
        raise InputError(
            "there is nothing to test: no feature varies among replicates, so there is no noise to "
            "judge by; give the replicates' own values, not copies or means"
        )
    raise InputError(
        "there is nothing to test: no feature has values in two replicates; check that the matrix "
        "has the samples' values, and that the design puts replicates together"
    )


def lenders(datasets: Any, prepared: Prepared, settings: ComparisonSettings) -> list[Dataset]:
    """The other datasets, prepared as the tested one was."""
    found = []
    for k, dataset in enumerate(as_datasets(datasets), start=1):
        data, how = (
            dataset._data,
            settings.normalize if isinstance(settings.normalize, str) else "auto",
        )
        scale = "log2" if data.log2 else settings.scale
        with blaming(f"borrowed dataset {k if dataset.name is None else repr(dataset.name)}"):
            other = prepare(data, [*range(len(data.values))], scale, how, settings.workers)
            if (other.scale == "counts") != (prepared.scale == "counts"):
                raise InputError("counts and other values cannot share variances; leave it out")
        found.append(
            Dataset._fitted(dataset.name, replace(data, values=other.fit.values), other.fit)
        )
    return found

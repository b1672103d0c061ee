"""Lets other experiments lend their residuals to a comparison."""

from dataclasses import replace

import numpy as np

from mvrfast._support.errors import InputError, blaming
from mvrfast._support.notes import Note
from mvrfast._support.ranking import reordered
from mvrfast._support.types import Floats
from mvrfast.model import Dataset, ModelFit, Prepared
from mvrfast.model._internal import Experiment, experiment_of, fitted_dataset, gather
from mvrfast.preparation import normalize
from mvrfast.preparation._internal import ValueScale
from mvrfast.variance_models._internal import as_datasets, borrowed


def borrowing_fits(
    prepared: Prepared,
    datasets: list[Dataset],
    scale: ValueScale,
    how: str,
    method: str,
    rule: str,
    workers: int,
) -> tuple[ModelFit, ModelFit | None, tuple[Note, ...]]:
    """The fit that sets how many features are called, and any that pools more to pick which.

    The other datasets are normalized with the same `scale`, and by `how`.
    """
    data = gather(prepared, workers=workers)
    if data.blocks is not None:
        raise InputError("borrow and block cannot be combined; leave borrow out")
    lenders = [_lender("tested", data, method == "adaptive")]
    for k, dataset in enumerate(as_datasets(datasets), start=1):
        given = experiment_of(dataset)
        with blaming(f"borrowed dataset {k if dataset.name is None else repr(dataset.name)}"):
            its_scale = "log2" if given.log2 else scale
            ready = normalize(given, scale=its_scale, method=how, workers=workers)
            other = gather(ready, workers=workers)
            if (other.scale == "counts") != (data.scale == "counts"):
                raise InputError("counts and other values cannot share variances; leave it out")
        noted = replace(other.distinct if method == "adaptive" else other, notes=given.notes)
        lenders.append(_lender(dataset.name, noted, False))
    shared = borrowed(lenders, rule, workers)
    ranking = ModelFit(data, method, shared.ranking) if shared.ranking else None
    return ModelFit(data, method, shared.pooled), ranking, shared.notes


def _lender(name: str | None, data: Experiment, weighted: bool) -> Dataset:
    if not weighted:
        return fitted_dataset(name, data, data.model(False))
    data = data.distinct
    return fitted_dataset(name, data, data.weighting.showing_noise(data.model(True)))


def in_order_of(score: Floats, rates: Floats) -> Floats:
    """Hands error rates out again by `score`. Features with one score get the highest of theirs."""
    distinct, position = np.unique(score, return_inverse=True)
    highest = np.full(len(distinct), np.nan)
    np.fmax.at(highest, position, reordered(-score, rates))
    return np.where(np.isnan(rates), np.nan, highest[position])

"""The regularized matrix of an experiment whose groups may be too small or too gappy for a fit."""

from collections.abc import Hashable

import numpy as np

from mvrfast._support.grouping import SINGLE_GROUP, canonical_rows
from mvrfast._support.progress import Progress
from mvrfast._support.types import Floats
from mvrfast.model._internal import Design, Experiment
from mvrfast.regularization import Regularization
from mvrfast.regularization._internal import Draw, Search, fit_experiment


def regularized(
    values: Floats, groups: list[Hashable] | None, search: Search, draw: Draw, progress: Progress
) -> Regularization:
    """Within the groups that have replicates, or else with all samples as one group."""
    rows = canonical_rows(values, groups or [SINGLE_GROUP] * len(values))
    twice = {name: (~np.isnan(values[at])).sum(axis=0) > 1 for name, at in rows.items()}
    rows = {name: at for name, at in rows.items() if twice[name].any()}
    # A feature needs two values in every group that takes part.
    if not rows or np.all([twice[name] for name in rows], axis=0).mean() < 0.5:
        groups, rows = None, canonical_rows(values, [SINGLE_GROUP] * len(values))
    data = Experiment(values, Design.of_labels(groups or [SINGLE_GROUP] * len(values)), rows)
    return fit_experiment(data, search, {}, progress, draw, "transformed values")

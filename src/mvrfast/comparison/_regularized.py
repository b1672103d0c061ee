"""The regularized matrix of an experiment whose groups may be too small or too gappy for a fit."""

from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from mvrfast._support.grouping import SINGLE_GROUP, Rows, canonical_rows
from mvrfast._support.notes import Note
from mvrfast._support.progress import Progress
from mvrfast._support.sampling import spread_out
from mvrfast._support.types import Floats, Indices
from mvrfast.model._internal import Design, Experiment
from mvrfast.regularization import Regularization
from mvrfast.regularization._internal import Draw, Search, fit_experiment

# The partitions of this many groups already leave nearly every feature in a cluster of its own.
_MOST_GROUPS = 50
# Choosing k takes many k-means runs with a dimension for each sample.
_MOST_SAMPLES = 500


def regularized(
    values: Floats, groups: list[Hashable] | None, search: Search, draw: Draw, progress: Progress
) -> Regularization:
    """Within the groups that have replicates, or else with all samples as one group."""
    rows, done = _replicated(values, groups or [SINGLE_GROUP] * len(values)), []
    if not rows:
        rows = canonical_rows(values, [SINGLE_GROUP] * len(values))
        if len(set(groups or ())) > _MOST_GROUPS:
            done.append("all samples were one group, as few features have 2 values in every group")
    names = list(rows)
    clustered = {names[k] for k in spread_out(len(names), _MOST_GROUPS)}
    unclustered = np.zeros(values.shape[1], np.int32)
    given = {name: unclustered for name in names if name not in clustered}
    if given:
        done.append(
            f"features were clustered in {_MOST_GROUPS} of the {len(names):,} groups, and their "
            "centers and scales came from all"
        )
    if any(len(rows[name]) > _MOST_SAMPLES for name in clustered):
        done.append(f"the number of clusters was chosen on {_MOST_SAMPLES} samples of a group")
    # The fit goes by `rows`. A design with a column for each group would only take room.
    design = Design.of_labels([SINGLE_GROUP] * len(values))
    data = Experiment(values, design, {name: _spread_first(at) for name, at in rows.items()})
    fit = fit_experiment(data, search, given, progress, draw, "transformed values", _MOST_SAMPLES)
    if not done:
        return fit
    note = Note("large_regularization", f"for the transformed values, {'; '.join(done)}")
    return replace(fit, notes=(*fit.notes, note))


def _replicated(values: Floats, groups: list[Hashable]) -> Rows:
    """The groups that take part. A feature needs two values in each, and half of them must."""
    rows, in_all = {}, np.ones(values.shape[1], bool)
    for name, at in canonical_rows(values, groups).items():
        if (twice := (~np.isnan(values[at])).sum(axis=0) > 1).any():
            rows[name] = at
            in_all &= twice
    return rows if in_all.mean() >= 0.5 else {}


def _spread_first(samples: Indices) -> Indices:
    """They come sorted by their values, so the first ones would be no fair sample."""
    some = spread_out(len(samples), _MOST_SAMPLES)
    return np.concatenate([samples[some], np.delete(samples, some)])

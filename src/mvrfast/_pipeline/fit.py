"""The fit that `regularize` and `analyze` share."""

from collections.abc import Mapping
from typing import Any

from mvrfast._pipeline.run import Run
from mvrfast._types import Floats
from mvrfast.io import Table
from mvrfast.io._write import Columns
from mvrfast.regularization import Regularization, regularize

TRANSFORMED = "transformed.tsv"


def fit_groups(
    run: Run, X: Floats, groups: list[str] | None, arguments: Mapping[str, Any]
) -> Regularization:
    run.prepare(TRANSFORMED)
    fit = regularize(X, groups, **arguments)
    run.say(clusters(fit))
    run.warn(fit.notes)
    return fit


def clusters(fit: Regularization) -> str:
    chosen = ", ".join(f"{own.n_clusters} in {group}" for group, own in fit.profiles.items())
    return f"Clusters: {chosen}; {fit.labels.max() + 1} merged."


def transformed(table: Table, fit: Regularization) -> dict[str, Columns]:
    """Samples that the fit left out are transformed too."""
    values = fit.transformed if len(fit.transformed) == len(table.X) else fit.transform(table.X)
    return {TRANSFORMED: [("id", table.features), *zip(table.samples, values, strict=True)]}

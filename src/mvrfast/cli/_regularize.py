"""`mvrfast regularize`, and the fit that `analyze` shares with it."""

from collections.abc import Mapping
from typing import Any

import click

import mvrfast
from mvrfast._types import Floats
from mvrfast.cli import _options, _pages
from mvrfast.cli._record import describe_fit
from mvrfast.cli._run import Run
from mvrfast.io import Table
from mvrfast.io._write import Columns
from mvrfast.regularization import Regularization

_TRANSFORMED = "transformed.tsv"


@click.command()
@_options.matrix
@_options.samples
@_options.output
@_options.fit_options
@_options.reading
def regularize(**options: Any) -> None:
    """Stabilize the variance of MATRIX, without testing.

    MATRIX has one row per feature, in any format that mvrfast reads. Without groups, all samples
    form one.
    """
    run, arguments = Run("regularize", options), _options.fit_arguments(options)
    table = run.read(options["matrix"], options["samples"], need_groups=bool(options["samples"]))
    fit = fit_groups(run, table.X, table.groups, arguments)
    run.findings.append(clusters(fit))
    record, others = describe_fit(table, fit, options), transformed(table, fit)
    run.save(table, fit._columns(), others, record, lambda: _pages.regularize_page(run, table, fit))


def fit_groups(
    run: Run, X: Floats, groups: list[str] | None, arguments: Mapping[str, Any]
) -> Regularization:
    run.prepare(_TRANSFORMED)
    fit = mvrfast.regularize(X, groups, **arguments)
    run.say(clusters(fit))
    run.warn(fit.notes)
    return fit


def clusters(fit: Regularization) -> str:
    chosen = ", ".join(f"{own.n_clusters} in {group}" for group, own in fit.profiles.items())
    return f"Clusters: {chosen}; {fit.labels.max() + 1} merged."


def transformed(table: Table, fit: Regularization) -> dict[str, Columns]:
    """Samples that the fit left out are transformed too."""
    values = fit.transformed if len(fit.transformed) == len(table.X) else fit.transform(table.X)
    return {_TRANSFORMED: [("id", table.features), *zip(table.samples, values, strict=True)]}

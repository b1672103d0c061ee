"""`mvrfast regularize`."""

from typing import Any

import click

from mvrfast.cli import _options
from mvrfast.cli._run import Run


@click.command()
@_options.matrix
@_options.samples(required=False)
@_options.output
@_options.fit_options
def regularize(**options: Any) -> None:
    """Stabilize the variance of MATRIX, without testing.

    MATRIX is a TSV or CSV file, plain or gzipped, with one row per feature. Without a sample sheet,
    all samples form one group.
    """
    run = Run("regularize", options)
    fit = run.fit(run.table.X, run.table.groups)
    run.save(fit, list(fit._columns().items()))

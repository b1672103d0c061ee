"""`mvrfast analyze`."""

from typing import Any

import click

from mvrfast._executors import connect
from mvrfast._pipeline import analysis, flags
from mvrfast._pipeline.run import Run


@click.command()
@flags.matrix
@flags.samples
@flags.output
@flags.analysis
@click.option("--scheduler", metavar="ADDRESS", help="Spread the resamples over this Dask cluster.")
def analyze(scheduler: str | None, **options: Any) -> None:
    """Regularize MATRIX and test each feature for a difference between groups.

    MATRIX has one row per feature: text, xlsx, GCT, GEO, h5ad, or a table from MaxQuant, FragPipe,
    DIA-NN or Perseus. Without --contrast, two groups are compared in sorted order, and three or
    more get an F test.
    """
    with connect(scheduler) as client:
        analysis.analyze(Run("analyze", options), client)

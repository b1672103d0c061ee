"""`mvrfast analyze`."""

from typing import Any

import click

from mvrfast._pipeline import analysis, flags
from mvrfast._pipeline.run import Run


@click.command()
@flags.matrix
@flags.samples
@flags.output
@flags.analysis
def analyze(**options: Any) -> None:
    """Regularize MATRIX and test each feature for a difference between groups.

    MATRIX has one row per feature: text, xlsx, GCT, GEO, h5ad, or a table from MaxQuant, FragPipe,
    DIA-NN or Perseus. Without --contrast, two groups are compared in sorted order, and three or
    more get an F test.
    """
    analysis.analyze(Run("analyze", options))

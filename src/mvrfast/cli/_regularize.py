"""`mvrfast regularize`."""

from typing import Any

import click

from mvrfast._pipeline import flags, pages
from mvrfast._pipeline.fit import clusters, fit_groups, transformed
from mvrfast._pipeline.record import describe_fit
from mvrfast._pipeline.run import Run
from mvrfast.report._sections import stabilization


@click.command()
@flags.matrix
@flags.samples
@flags.output
@flags.fit_options
@flags.reading
def regularize(**options: Any) -> None:
    """Stabilize the variance of MATRIX, without testing.

    MATRIX has one row per feature, in any format that mvrfast reads. Without groups, all samples
    form one.
    """
    run, search = Run("regularize", options), flags.search(options)
    table = run.read(options["matrix"], options["samples"], need_groups=bool(options["samples"]))
    fit = fit_groups(run, table.X, table.groups, search)
    run.findings += [clusters(fit), stabilization(fit)]
    record, others = describe_fit(table, fit, options), transformed(table, fit)
    run.save(table, fit._columns(), others, record, lambda: pages.regularize_page(run, table, fit))

"""`mvrfast false-discoveries`."""

from functools import partial
from typing import Any

import click

from mvrfast import dependence
from mvrfast._errors import counted
from mvrfast._pipeline import flags, pages
from mvrfast._pipeline.estimate import summarize
from mvrfast._pipeline.record import describe_inputs
from mvrfast._pipeline.run import Run
from mvrfast._validate import as_share
from mvrfast.dependence._alpha import ROUTES
from mvrfast.dependence._regions import TAILS

_DISTRIBUTION = "distribution.tsv"
_SAME = ("contrast", "threshold", "tail", "center", "order", "truncation", "alpha", "route")


@click.command("false-discoveries")
@flags.matrix
@flags.samples
@flags.output
@click.option("--contrast", nargs=2, metavar="A B", help="z is positive where A is above B.")
@click.option("--threshold", type=float, default=2.5, help="Size of z from which one discovers.")
@click.option("--tail", type=click.Choice(TAILS), default="both", help="Side of the discoveries.")
@click.option("--center", type=float, default=1.0, help="Size of z up to which all are null.")
@click.option("--order", type=click.IntRange(2, 3), default=3, help="Highest moment to match.")
@click.option("--truncation", type=float, default=8, help="Standard deviations that the law spans.")
@click.option(
    "--alpha", type=float, help="Exponent of the correlations' density.  [default: estimated]"
)
@click.option("--route", type=click.Choice(ROUTES), default="auto", help="How alpha is estimated.")
@click.option("--standardize/--no-standardize", default=True, help="Standardize each sample first.")
@click.option(
    "--control",
    type=float,
    nargs=2,
    metavar="GAMMA LAMBDA",
    help="Also find the longest list with P(false share > GAMMA) <= LAMBDA.",
)
@flags.log2
@flags.workers
@flags.quiet
@flags.reading
def false_discoveries(**options: Any) -> None:
    """Estimate how many features beyond a z threshold are false, allowing for their correlation.

    MATRIX has one row per feature, in any format that mvrfast reads, and is on a log scale unless
    --log2 is given. The z-values come from the ordinary two-sample t.
    """
    run = Run("false-discoveries", options)
    bounds = [as_share("--control", value) for value in options["control"] or ()]
    table = run.read(options["matrix"], options["samples"], need_groups=True)
    arguments = {name: options[name] for name in (*_SAME, "standardize", "log2", "workers")}
    found = dependence.false_discoveries(table.X, table.groups or [], **arguments)
    run.warn(found.notes)
    run.prepare(_DISTRIBUTION)
    summary = summarize(found, run, options["standardize"])
    record = describe_inputs(table, options) | {
        "contrast": found.groups,
        "false_discoveries": summary,
    }

    columns: dict[str, Any] = {"z": found.z, "discovery": found.discoveries}
    if bounds:
        kept = found.control(*bounds)
        run.warn(kept.notes)
        rule = f"P(false share > {kept.gamma:g}) <= {kept.lambda_:g}"
        run.find(f"The longest list with {rule} has {counted(kept.n_discoveries, 'feature')}.")
        columns["controlled"] = kept.discoveries
        fields = ("gamma", "lambda_", "threshold", "n_discoveries", "probability")
        record["control"] = {name.rstrip("_"): getattr(kept, name) for name in fields}
    columns["note"] = found.note
    law = {_DISTRIBUTION: [("n_false", found.support), ("probability", found.pmf)]}
    page = partial(pages.dependence_page, run, table, columns, found, summary["list"])
    run.save(table, columns, law, record, page)

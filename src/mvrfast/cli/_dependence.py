"""`mvrfast false-discoveries`, and the same estimate within `mvrfast analyze`."""

from collections.abc import Hashable
from typing import Any

import click
import numpy as np

from mvrfast import dependence
from mvrfast._errors import AssumptionError, counted
from mvrfast._types import Floats
from mvrfast._validate import as_share
from mvrfast.cli import _options
from mvrfast.cli._console import Console
from mvrfast.cli._record import describe_inputs, describe_run
from mvrfast.dependence._alpha import ROUTES
from mvrfast.dependence._regions import TAILS
from mvrfast.io._write import Columns, prepare_folder, write_folder

_RESULTS, _DISTRIBUTION = "results.tsv", "distribution.tsv"
_SAME = ("contrast", "threshold", "tail", "center", "order", "truncation", "alpha", "route")
_RECORDED = (
    *("threshold", "tail", "center", "order", "truncation", "alpha", "route", "n_features"),
    *("n_center", "n_discoveries", "expected", "mean", "capped_mean", "sensitivity"),
    *("converged", "moment_error", "mesh_shape", "notes"),
)


@click.command("false-discoveries")
@_options.matrix
@_options.samples(required=True)
@_options.output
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
@_options.log2
@_options.workers
@_options.quiet
def false_discoveries(**options: Any) -> None:
    """Estimate how many features beyond a z threshold are false, allowing for their correlation.

    MATRIX is a TSV or CSV file with one row per feature, on a log scale unless --log2 is given. The
    z-values come from the ordinary two-sample t.
    """
    console, folder = Console(options["quiet"]), options["output"]
    bounds = [as_share("--control", value) for value in options["control"] or ()]
    table = console.read(options["matrix"], options["samples"])
    arguments = {name: options[name] for name in (*_SAME, "standardize", "log2", "workers")}
    found = dependence.false_discoveries(table.X, table.groups or [], **arguments)
    console.warn(found.notes)
    record = describe_run("false-discoveries", options) | describe_inputs(table, options)
    record |= {"contrast": found.groups, "false_discoveries": _report(found, console)}

    columns = {"id": table.features, "z": found.z, "discovery": found.discoveries.astype(int)}
    if bounds:
        kept = found.control(*bounds)
        console.warn(kept.notes)
        rule = f"P(false share > {kept.gamma:g}) <= {kept.lambda_:g}"
        console.say(f"The longest list with {rule} has {counted(kept.n_discoveries, 'feature')}.")
        columns["controlled"] = kept.discoveries.astype(int)
        fields = ("gamma", "lambda_", "threshold", "n_discoveries", "probability")
        record["control"] = {name.rstrip("_"): getattr(kept, name) for name in fields}
    tables: dict[str, Columns] = {
        _RESULTS: [*columns.items(), ("note", found.note)],
        _DISTRIBUTION: [("n_false", found.support), ("probability", found.pmf)],
    }
    prepare_folder(folder, tables, [options["matrix"], options["samples"]])
    write_folder(folder, tables, record | {"notes": console.notes})
    console.say(f"Wrote {_RESULTS}, {_DISTRIBUTION} and run.json to {folder}.")


def beside_qvalues(
    X: Floats,
    groups: list[str],
    contrast: tuple[Hashable, Hashable] | None,
    console: Console,
    **options: Any,
) -> tuple[Floats, dict[str, Any]]:
    """The z-values and the record of a default estimate. One that fails stops nothing."""
    try:
        if contrast is None:
            raise AssumptionError("groups", "it compares two groups; name them with --contrast")
        found = dependence.false_discoveries(X, groups, contrast=contrast, **options)
    except AssumptionError as error:
        console.say(f"No estimate of false discoveries under dependence: {error}.")
        return np.full(X.shape[1], np.nan), {"failed": error.assumption, "reason": str(error)}
    console.say("Under dependence, for another list than the one above:")
    record = _report(found, console)
    # These qualify the estimate alone, not the run.
    for note in found.notes:
        if note not in console.notes:
            console.say(f"  Note: {note}.")
    return found.z, record


def _report(found: dependence.FalseDiscoveries, console: Console) -> dict[str, Any]:
    subject = (
        f"{found._regions} by the ordinary t of {' minus '.join(map(str, found.groups or ()))}"
    )
    low, high = found.interval(0.9, capped=True)
    above = f" (the fitted law says {found.mean:.1f})" if found.mean > found.capped_mean else ""
    means = [mean for mean in found.sensitivity.values() if not np.isnan(mean)]
    console.say(f"  Features with {subject}: {found.n_discoveries:,}.")
    console.say(
        f"  False among them: about {found.capped_mean:.0f}{above}, 90% interval {low:,} to "
        f"{high:,}; {found.expected:.1f} if dependence is ignored."
    )
    console.say(
        f"  Centre count {found.n_center:,} against {found.moments.mean[1]:,.0f} expected; alpha "
        f"{found.alpha:.3g}; {min(means):.0f} to {max(means):.0f} false by truncation."
    )
    record = {name: getattr(found, name) for name in _RECORDED}
    return {"list": subject, "interval_90": found.interval(0.9)} | record

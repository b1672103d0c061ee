"""`mvrfast false-discoveries`, and the same estimate within `mvrfast analyze`."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import click
import numpy as np

from mvrfast import dependence
from mvrfast._errors import AssumptionError, counted
from mvrfast._types import Floats
from mvrfast._validate import as_share
from mvrfast.cli import _options, _pages
from mvrfast.cli._record import describe_inputs
from mvrfast.cli._run import Run
from mvrfast.dependence._alpha import ROUTES
from mvrfast.dependence._regions import TAILS

_DISTRIBUTION = "distribution.tsv"
_SAME = ("contrast", "threshold", "tail", "center", "order", "truncation", "alpha", "route")
_RECORDED = (
    *("threshold", "tail", "center", "order", "truncation", "alpha", "route", "n_features"),
    *("n_center", "n_discoveries", "expected", "mean", "capped_mean", "sensitivity"),
    *("converged", "moment_error", "mesh_shape", "notes"),
)


@click.command("false-discoveries")
@_options.matrix
@_options.samples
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
@_options.reading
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
    summary = _report(found, run, options["standardize"])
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
    page = partial(_pages.dependence_page, run, table, columns, found, summary["list"])
    run.save(table, columns, law, record, page)


def beside_qvalues(
    run: Run, X: Floats, groups: list[str], contrast: tuple[Hashable, Hashable] | None
) -> tuple[dependence.FalseDiscoveries | None, dict[str, Any]]:
    """A default estimate, and its record. One that fails stops nothing."""
    same = {name: run.options[name] for name in ("log2", "workers")}
    try:
        if contrast is None:
            raise AssumptionError("groups", "it compares two groups; name them with --contrast")
        found = dependence.false_discoveries(X, groups, contrast=contrast, **same)
    except AssumptionError as error:
        run.find(f"No estimate of false discoveries under dependence: {error}.")
        return None, {"failed": error.assumption, "reason": str(error)}
    run.find("Under dependence, for another list than the one above:")
    summary = _report(found, run, standardized=True)
    # These qualify the estimate alone, not the run.
    for note in found.notes:
        if note not in run.notes:
            run.find(f"  Note: {note}.")
    return found, summary


def _report(found: dependence.FalseDiscoveries, run: Run, standardized: bool) -> dict[str, Any]:
    contrast = " minus ".join(map(str, found.groups or ()))
    subject = f"{found._regions} by the ordinary t of {contrast}"
    subject += ", in standardized samples" * standardized
    low, high = found.interval(0.9, capped=True)
    above = f" (the fitted law says {found.mean:.1f})" if found.mean > found.capped_mean else ""
    means = ("no fit" if np.isnan(own) else f"{own:.0f}" for own in found.sensitivity.values())
    widths = ", ".join(f"{width:g}" for width in found.sensitivity)
    run.find(
        f"  Features with {subject}: {found.n_discoveries:,}. "
        f"False among them: about {found.capped_mean:.0f}{above}, 90% interval {low:,} to "
        f"{high:,}; {found.expected:.1f} if dependence is ignored."
    )
    run.find(
        f"  Centre count {found.n_center:,} against {found.moments.mean[1]:,.0f} expected; alpha "
        f"{found.alpha:.3g}. Estimates at truncations {widths}: {', '.join(means)}."
    )
    intervals = {"interval_90": found.interval(0.9), "capped_interval_90": (low, high)}
    return {"list": subject} | intervals | {name: getattr(found, name) for name in _RECORDED}

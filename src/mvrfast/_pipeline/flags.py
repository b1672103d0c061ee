"""Arguments and options that several commands take."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import click

from mvrfast._errors import InputError
from mvrfast.inference._adjust import ADJUSTMENTS
from mvrfast.inference._options import METHODS
from mvrfast.regularization._search import SCALES, Search
from mvrfast.regularization._space import SPACES

Command = TypeVar("Command", bound=Callable[..., object])

PATH = click.Path(path_type=Path)

matrix = click.argument("matrix", type=PATH)
output = click.option(
    "-o", "--output", type=PATH, required=True, metavar="DIR", help="Folder for the results."
)
seed = click.option("--seed", type=click.IntRange(min=0), default=0, help="Random seed.")
log2 = click.option("--log2", is_flag=True, help="Take logarithms first; zeros become missing.")
workers = click.option(
    "--workers", type=click.IntRange(min=1), help="Threads.  [default: all available]"
)
quiet = click.option("-q", "--quiet", is_flag=True, help="Show only warnings and errors.")
fdr = click.option(
    "--fdr", type=float, default=0.05, help="Highest q-value that is called significant."
)
adjust = click.option(
    "--adjust", type=click.Choice(ADJUSTMENTS), default="bh", help="Kind of q-value."
)


samples = click.option(
    "--samples",
    type=PATH,
    metavar="SHEET",
    help="Sheet of sample names and groups, or a CLS file. Not needed if MATRIX has the groups.",
)


def reading(command: Command) -> Command:
    """The options of `read_table`, and whether to write a report."""
    options = [
        click.option(
            "--group-column", metavar="NAME", help="Column or annotation with the groups."
        ),
        click.option("--worksheet", metavar="NAME", help="Worksheet of MATRIX: name, or number."),
        click.option("--samples-worksheet", metavar="NAME", help="Worksheet of the sample sheet."),
        click.option("--columns", metavar="TEXT", help="Start or end of the samples' headings."),
        click.option("--id-column", metavar="NAME", help="Column that names the features."),
        click.option("--transpose", is_flag=True, default=None, help="The rows are samples."),
        click.option("--decimal", type=click.Choice([".", ","]), help="Decimal mark, if in doubt."),
        click.option("--encoding", metavar="NAME", help="Text encoding, if not UTF-8 or UTF-16."),
        click.option(
            "--format", type=click.Choice(["table"]), help="Read MATRIX as a plain table."
        ),
        click.option("--report/--no-report", default=True, help="Write report.html."),
    ]
    return _apply(options, command)


def _apply(options: list[Any], command: Command) -> Command:
    for option in reversed(options):
        command = option(command)
    return command


def fit_options(command: Command) -> Command:
    count = click.IntRange(min=1)
    options = [
        log2,
        click.option(
            "--clusters", default="1-30", metavar="K|LOW-HIGH", help="Numbers of clusters to try."
        ),
        click.option("--starts", type=count, default=100, help="Starts of k-means."),
        click.option("--references", type=count, default=100, help="Matrices in the reference."),
        click.option(
            "--scale",
            type=click.Choice(SCALES),
            default="rms",
            help="The cluster's root mean variance, its mean sd as in R MVR, or a moderated sd.",
        ),
        click.option(
            "--space",
            type=click.Choice(SPACES),
            default="auto",
            help="Cluster the means and sds as they are, or their logarithms.",
        ),
        click.option("--full-budget", is_flag=True, help="Follow the paper to the letter (slow)."),
        seed,
        workers,
        quiet,
    ]
    return _apply(options, command)


def analysis(command: Command) -> Command:
    """The options of `analyze`, but for its files."""
    options = [
        click.option("--contrast", nargs=2, metavar="A B", help="Test A minus B."),
        fdr,
        adjust,
        click.option(
            "--method", type=click.Choice(METHODS), default="shrunk", help="Test statistic."
        ),
        click.option(
            "--trend", is_flag=True, help="For 'moderated': let the prior follow the mean."
        ),
        click.option(
            "--null",
            type=click.Choice(["permutation", "bootstrap"]),
            default="permutation",
            help="Resampling for 'shrunk' and 'mvr'.",
        ),
        click.option(
            "--pool-null/--no-pool-null", default=True, help="Pool resamples over features."
        ),
        click.option("--resamples", type=click.IntRange(min=1), help="Most resamples to use."),
        click.option("--reselect", is_flag=True, help="For 'mvr': choose k in every resample."),
        fit_options,
        reading,
    ]
    return _apply(options, command)


def search(options: Mapping[str, Any]) -> Search:
    bounds = re.fullmatch(r"(\d{1,6})(?:-(\d{1,6}))?", options["clusters"])
    ks = range(int(bounds[1]), int(bounds[2] or bounds[1]) + 1) if bounds else range(0)
    if not ks or ks[0] < 1:
        raise InputError(
            "--clusters takes a number from 1 to 999999, or a range of them like 1-30, not "
            f"{options['clusters']!r}"
        )
    names = ("starts", "references", "scale", "seed", "workers", "full_budget", "space")
    return Search.of(ks, *(options[name] for name in names))

"""`mvrfast simulate`."""

from typing import Any

import click

from mvrfast import _simulation
from mvrfast._pipeline import flags
from mvrfast._pipeline.record import describe_run
from mvrfast.io._write import Columns, check_replaceable, prepare_folder, write_folder


class _Numbers(click.ParamType[tuple[float, ...]]):
    name = "numbers"

    def __init__(self, kind: type[int] | type[float]) -> None:
        self.kind = kind

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[float, ...]:
        try:
            return tuple(self.kind(part) for part in value.split(","))
        except ValueError:
            kind = "whole numbers" if self.kind is int else "numbers"
            self.fail(f"{value!r} is not a list of {kind} separated by commas", param, ctx)


@click.command()
@flags.output
@click.option("--model", type=click.Choice([13, 14]), default=14, help="The paper's equation.")
@click.option("--features", type=click.IntRange(min=1), default=1000, help="Number of features.")
@click.option("--sizes", type=_Numbers(int), default="5,5", help="Samples in each group.")
@click.option("--changed", type=float, default=0.2, help="Probability that a feature is changed.")
@click.option("--background", type=_Numbers(float), default="15", help="Mean background.")
@click.option("--rho", type=_Numbers(float), help="Multiplicative noise.  [default: 0.1 to 0.2]")
@click.option("--nu", type=_Numbers(float), help="Additive noise.  [default: 1 to 3]")
@flags.seed
def simulate(**options: Any) -> None:
    """Simulate an experiment from model 13 or 14 of Dazard and Rao.

    Writes matrix.tsv, samples.tsv and truth.tsv. The background and the noise take one number for
    all groups, or one for each.
    """
    same = {name: options[name] for name in ("model", "changed", "background", "rho", "nu")}
    data = _simulation.simulate(
        n_features=options["features"], n_samples=options["sizes"], rng=options["seed"], **same
    )
    groups = data.groups.tolist()
    samples = [f"{group}_{i - groups.index(group) + 1}" for i, group in enumerate(groups)]
    ids = ("id", [f"feature{i + 1}" for i in range(options["features"])])
    means = zip((f"mu_{group}" for group in dict.fromkeys(groups)), data.means, strict=True)
    tables: dict[str, Columns] = {
        "matrix.tsv": [ids, *zip(samples, data.X, strict=True)],
        "samples.tsv": [("sample", samples), ("group", groups)],
        "truth.tsv": [ids, ("changed", data.changed.astype(int)), *means],
    }
    check_replaceable(options["output"], tables)
    prepare_folder(options["output"], tables, inputs=[])
    write_folder(options["output"], tables, describe_run("simulate", options))
    click.echo(f"Wrote {', '.join(tables)} and run.json to {options['output']}.", err=True)

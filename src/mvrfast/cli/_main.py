"""Gathers the commands, and turns errors into messages and exit statuses."""

from collections.abc import Sequence
from typing import Any

import click

from mvrfast._support.errors import InputError, WorkerError, explain
from mvrfast._support.executors import connect
from mvrfast._support.process import seldom_collecting
from mvrfast._support.version import __version__
from mvrfast.cli._batch import batch_command
from mvrfast.cli._flags import parameters, tell
from mvrfast.cli._repeats import check_repeats
from mvrfast.cli._split import split_command
from mvrfast.workflow._internal import (
    COMMANDS,
    InspectOptions,
    Options,
    Run,
    SplitOptions,
    environment,
    execute,
    inspect_matrix,
)

_SPREAD = {"analyze": "the resamples", "compare": "the contrasts, or the levels of --split,"}


def _command(options: type[Options]) -> click.Command:
    def run(scheduler: str | None = None, split: str | None = None, **values: Any) -> int:
        with connect(scheduler) as client:
            if split is not None:
                asked = SplitOptions(split=split, **values)
                return split_command(Run(asked, tell=tell, executor=client))
            execute(Run(options(**values), tell=tell, executor=client))
            return 0

    params = parameters(SplitOptions if options.command == "compare" else options)
    if options.command in _SPREAD:
        spread = f"Spread {_SPREAD[options.command]} over this Dask cluster."
        params.append(click.Option(["--scheduler"], metavar="ADDRESS", help=spread))
    return click.Command(options.command, callback=run, params=params, help=options.__doc__)


class _Commands(click.Group):
    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, arguments = super().resolve_command(ctx, args)
        if name == "batch":
            command = batch_command(arguments)
        if command is not None:
            check_repeats(command, arguments)
        return name, command, arguments


@click.group(
    cls=_Commands,
    commands=[*map(_command, COMMANDS), batch_command()],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="mvrfast")
def commands() -> None:
    """Analyse omics matrices with many features and few samples."""


@commands.command(params=parameters(InspectOptions), help=InspectOptions.__doc__)
def inspect(**values: Any) -> None:
    for line in inspect_matrix(InspectOptions(**values)):
        click.echo(line)


@commands.command()
def info() -> None:
    """Show the versions, the instruction set and the number of threads."""
    found = environment(workers=None)
    for name, value in (found.pop("versions") | found).items():
        click.echo(f"{name.replace('_', ' ')}: {value}")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 on success, 2 for bad input, and 1 for anything else."""
    try:
        with seldom_collecting():
            # On Windows, click would take the ~ of a formula for the home folder.
            how: Any = {"standalone_mode": False, "windows_expand_args": False}
            return commands.main(arguments, "mvrfast", **how) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except InputError as error:
        return _fail(2, str(error))
    except click.Abort:
        return _fail(1, "interrupted")
    except (MemoryError, OSError, WorkerError) as error:
        return _fail(1, explain(error))


def _fail(status: int, message: str) -> int:
    click.echo(f"Error: {message}", err=True)
    return status

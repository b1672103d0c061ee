"""Gathers the commands, and turns errors into messages and exit statuses."""

from collections.abc import Sequence

import click

from mvrfast._errors import InputError, WorkerError, explain, notes_only
from mvrfast._pipeline.record import environment
from mvrfast._process import one_blas_thread, seldom_collecting
from mvrfast._version import __version__
from mvrfast.cli._analyze import analyze
from mvrfast.cli._batch import batch
from mvrfast.cli._dependence import false_discoveries
from mvrfast.cli._joint import joint
from mvrfast.cli._regularize import regularize
from mvrfast.cli._repeats import check_repeats
from mvrfast.cli._simulate import simulate


class _Commands(click.Group):
    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, command, arguments = super().resolve_command(ctx, args)
        if command is not None:
            check_repeats(command, arguments)
        return name, command, arguments


@click.group(
    cls=_Commands,
    commands=[analyze, batch, false_discoveries, joint, regularize, simulate],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(__version__, prog_name="mvrfast")
def commands() -> None:
    """Analyse omics matrices with many features and few samples."""


@commands.command()
def info() -> None:
    """Show the versions, the instruction set and the number of threads."""
    found = environment(workers=None)
    for name, value in (found.pop("versions") | found).items():
        click.echo(f"{name.replace('_', ' ')}: {value}")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Returns 0 on success, 2 for bad input, and 1 for anything else."""
    try:
        # Commands print their results' notes themselves, once each.
        with notes_only(), one_blas_thread(), seldom_collecting():
            return commands.main(arguments, "mvrfast", standalone_mode=False) or 0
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

"""What a command says on standard error."""

from collections.abc import Iterable
from pathlib import Path

import click

from mvrfast._errors import counted
from mvrfast.io import Table, read_table


class Console:
    """Prints each warning once, and keeps it in `notes` for the run's record."""

    def __init__(self, quiet: bool) -> None:
        self.quiet = quiet
        self.notes: list[str] = []

    def say(self, message: str) -> None:
        if not self.quiet:
            click.echo(message, err=True)

    def warn(self, notes: Iterable[str]) -> None:
        for note in notes:
            if note not in self.notes:
                self.notes.append(note)
                click.echo(f"Warning: {note}", err=True)

    def read(self, matrix: Path, samples: Path | None) -> Table:
        table = read_table(matrix, samples)
        n_samples, n_features = table.X.shape
        self.say(f"Read {counted(n_features, 'feature')} and {counted(n_samples, 'sample')}.")
        self.warn(table.notes)
        return table

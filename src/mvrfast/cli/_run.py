"""The steps that `regularize` and `analyze` share."""

from collections.abc import Mapping
from typing import Any

from mvrfast._types import Floats
from mvrfast.cli._console import Console
from mvrfast.cli._options import fit_arguments
from mvrfast.cli._record import describe_fit, describe_run
from mvrfast.io._write import Columns, prepare_folder, write_folder
from mvrfast.regularization import Regularization, regularize

_RESULTS, _TRANSFORMED = "results.tsv", "transformed.tsv"


class Run(Console):
    """One command's input and fit, and the messages about them."""

    def __init__(self, command: str, options: Mapping[str, Any]) -> None:
        super().__init__(options["quiet"])
        self.command, self.options = command, options
        self.arguments = fit_arguments(options)
        self.table = self.read(options["matrix"], options["samples"])

    def fit(self, X: Floats, groups: list[str] | None) -> Regularization:
        inputs = [self.options[role] for role in self.table.checksums]
        prepare_folder(self.options["output"], (_RESULTS, _TRANSFORMED), inputs)
        fit = regularize(X, groups, **self.arguments)
        chosen = ", ".join(f"{own.n_clusters} in {group}" for group, own in fit.profiles.items())
        self.say(f"Clusters: {chosen}; {fit.labels.max() + 1} merged.")
        self.warn(fit.notes)
        return fit

    def save(self, fit: Regularization, results: Columns, **details: Any) -> None:
        table, folder = self.table, self.options["output"]
        ids = ("id", table.features)
        tables = {
            _RESULTS: [ids, *results],
            _TRANSFORMED: [ids, *zip(table.samples, fit.transform(table.X), strict=True)],
        }
        record = describe_run(self.command, self.options) | details
        record |= describe_fit(table, fit, self.options) | {"notes": self.notes}
        write_folder(folder, tables, record)
        self.say(f"Wrote {_RESULTS}, {_TRANSFORMED} and run.json to {folder}.")

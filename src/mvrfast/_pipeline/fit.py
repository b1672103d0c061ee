"""The fit that `regularize` and `analyze` share."""

from mvrfast._experiment import Experiment
from mvrfast._pipeline.run import Run
from mvrfast._progress import tracking
from mvrfast._types import Floats
from mvrfast.io import Table
from mvrfast.io._write import Columns
from mvrfast.regularization import Regularization
from mvrfast.regularization._reference import Draw, Noise
from mvrfast.regularization._regularize import fit_experiment
from mvrfast.regularization._search import Search
from mvrfast.report._sections import stabilization

TRANSFORMED = "transformed.tsv"


def fit_groups(
    run: Run,
    X: Floats,
    groups: list[str] | None,
    search: Search,
    draw: Draw = Noise.draw,
    product: str = "result",
) -> Regularization:
    run.prepare(TRANSFORMED)
    data = Experiment.of(X, groups, run.options["log2"]).only()
    with tracking(run.shows_progress, "regularize") as progress:
        fit = fit_experiment(data, search, {}, progress, draw, product)
    run.say(clusters(fit))
    run.say(stabilization(fit))
    run.warn(fit.notes)
    return fit


def clusters(fit: Regularization) -> str:
    chosen = ", ".join(f"{own.n_clusters} in {group}" for group, own in fit.profiles.items())
    return f"Clusters: {chosen}; {fit.labels.max() + 1} merged."


def transformed(table: Table, fit: Regularization) -> dict[str, Columns]:
    """Samples that the fit left out are transformed too."""
    values = fit.transformed if len(fit.transformed) == len(table.X) else fit.transform(table.X)
    return {TRANSFORMED: [("id", table.features), *zip(table.samples, values, strict=True)]}

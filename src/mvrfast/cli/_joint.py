"""`mvrfast joint`."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
import numpy as np

from mvrfast._errors import InputError, counted, listed
from mvrfast._validate import as_share
from mvrfast.cli import _options
from mvrfast.cli._console import Console
from mvrfast.cli._record import describe_inputs, describe_run
from mvrfast.io import Table
from mvrfast.io._table import read_annotated
from mvrfast.io._write import Columns, prepare_folder, write_folder
from mvrfast.variance_models import (
    Dataset,
    JointResult,
    joint_test,
    select_variance_model,
    spread_test,
)
from mvrfast.variance_models._choice import VARIANCES
from mvrfast.variance_models._criteria import CRITERIA

_RESULTS, _CRITERIA = "results.tsv", "criteria.tsv"


@click.command()
@click.argument("matrices", metavar="MATRIX...", type=_options.PATH, nargs=-1, required=True)
@click.option(
    "--samples",
    type=_options.PATH,
    multiple=True,
    required=True,
    metavar="SHEET",
    help="A sample sheet for each matrix, in the same order.",
)
@_options.output
@click.option(
    "--design",
    multiple=True,
    metavar="FORMULA",
    help="Formula on the sheet's columns: one for all matrices, or one each.  [default: ~ group]",
)
@click.option("--dataset", default="1", help="Matrix to test in: its name, or its number from 1.")
@click.option("--contrast", nargs=2, metavar="A B", help="Test level A minus level B.")
@click.option("--term", metavar="NAME", help="Factor, term or coefficient to test.")
@click.option(
    "--variance",
    default="auto",
    help=f"{', '.join(VARIANCES)}, or blocks of matrices such as 1+2,3.",
)
@click.option("--criterion", type=click.Choice(CRITERIA), default="aic", help="For 'selected'.")
@click.option("--moderate/--no-moderate", default=True, help="Shrink variances toward a prior.")
@click.option("--trend", is_flag=True, help="Let the prior follow the mean.")
@_options.fdr
@_options.adjust
@_options.log2
@_options.seed
@_options.workers
@_options.quiet
def joint(**options: Any) -> None:
    """Test a contrast in one matrix, with variances from the others that share them.

    Each MATRIX is a TSV or CSV file with one row per feature; rows are matched by id. One matrix
    alone gets a linear model with moderated t or F, which serves paired, batch and covariate
    designs. Without --contrast or --term, the sheet's groups are compared.
    """
    console, names = Console(options["quiet"]), _names(options["matrices"])
    arguments = {name: options[name] for name in ("moderate", "trend", "adjust", "criterion")}
    arguments |= {"fdr": as_share("--fdr", options["fdr"])}
    target, variance = _position(options["dataset"], names), _variance(options["variance"], names)
    tables, datasets = _read(options, names, console)
    contrast = _contrast(options, datasets[target])
    result = joint_test(datasets, dataset=target, contrast=contrast, variance=variance, **arguments)
    console.warn(result.notes)

    inputs = [*options["matrices"], *options["samples"]]
    prepare_folder(options["output"], (_RESULTS, _CRITERIA), inputs)
    columns = result._columns() | {"significant": result.significant.astype(int)}
    outputs: dict[str, Columns] = {_RESULTS: [("id", tables[target].features), *columns.items()]}
    outputs[_CRITERIA] = _criteria(datasets, names, console)
    record = describe_run("joint", options) | {"test": _summary(result, names, console)}
    record["spread_tests"] = _spread(datasets, options, console)
    record["datasets"] = [
        {"name": name, "n_unmatched": result.n_unmatched[k], "coefficients": own.coefficients}
        | describe_inputs(tables[k], {"matrix": inputs[k], "samples": options["samples"][k]})
        for k, (name, own) in enumerate(zip(names, datasets, strict=True))
    ]
    write_folder(options["output"], outputs, record | {"notes": console.notes})
    console.say(f"Wrote {_RESULTS}, {_CRITERIA} and run.json to {options['output']}.")


def _names(paths: tuple[Path, ...]) -> list[str]:
    """The files' names or, if those repeat, their folders' or their paths."""
    stems = [Path(path.name.removesuffix(".gz")).stem for path in paths]
    for names in (stems, [path.resolve().parent.name for path in paths], list(map(str, paths))):
        if len(set(names)) == len(paths):
            return names
    # Several sheets can pick their samples from one matrix.
    return [f"{stem}:{k}" for k, stem in enumerate(stems, start=1)]


def _position(text: str, names: list[str]) -> int:
    for choices in ([str(k + 1) for k in range(len(names))], names):
        if text.strip() in choices:
            return choices.index(text.strip())
    raise InputError(
        f"there is no matrix {text!r}; give a number from 1 to {len(names)}, or {listed(names)}"
    )


def _variance(text: str, names: list[str]) -> Any:
    if text in VARIANCES:
        return text
    if not any(mark in text for mark in "+,"):
        raise InputError(f"--variance takes {listed(VARIANCES)} or blocks like 1+2,3, not {text!r}")
    return [[names[_position(own, names)] for own in block.split("+")] for block in text.split(",")]


def _read(
    options: Mapping[str, Any], names: list[str], console: Console
) -> tuple[list[Table], list[Dataset]]:
    n, designs = len(names), options["design"] or [None]
    if len(options["samples"]) != n:
        raise InputError(
            f"repeat --samples once for each matrix; the matrices are {listed(names)}, and the "
            f"sheets {listed(map(str, options['samples']))}"
        )
    if len(designs) not in (1, n):
        raise InputError(f"give --design once, or once for each matrix, not {len(designs)} times")
    tables, datasets = [], []
    for k, name in enumerate(names):
        formula = designs[k % len(designs)]
        paths = options["matrices"][k], options["samples"][k]
        table, sheet = read_annotated(*paths, need_groups=formula is None)
        sizes = f"{counted(len(table.features), 'feature')} and {counted(len(table.X), 'sample')}"
        console.say(f"Read {name}: {sizes}.")
        console.warn(f"dataset {name!r}: {note}" for note in table.notes)
        design = {"design": formula, "samples": sheet} if formula else {"design": table.groups}
        tables.append(table)
        datasets.append(
            Dataset(table.X, features=table.features, name=name, log2=options["log2"], **design)
        )
    return tables, datasets


def _contrast(options: Mapping[str, Any], dataset: Dataset) -> Any:
    if not options["contrast"]:
        return options["term"]
    # Levels are typed as text, but a column of numbers has numeric ones.
    pair, factors = tuple(options["contrast"]), dataset._design.factors.values()
    if dataset._design.terms and not any(set(pair) <= set(levels) for levels in factors):
        with suppress(ValueError):
            pair = tuple(int(text) if text.isdecimal() else float(text) for text in pair)
    return (options["term"], *pair) if options["term"] else pair


def _model_name(model: list[list[int]], names: list[str]) -> str:
    return ", ".join(" + ".join(names[k] for k in block) for block in model)


def _criteria(datasets: list[Dataset], names: list[str], console: Console) -> Columns:
    header = ("criterion", "model", "total", "weight", "feature_share", "best")
    rows: list[tuple[Any, ...]] = []
    for criterion in CRITERIA if len(datasets) > 1 else ():
        try:
            found = select_variance_model(datasets, criterion=criterion)
        except InputError as error:
            console.warn([f"no {criterion} in {_CRITERIA}: {error}"])
            continue
        chosen = found.per_feature[found.per_feature >= 0]
        shares = np.bincount(chosen, minlength=len(found.models)) / len(chosen)
        scores = zip(found.models, found.totals, found.overall_weights, shares, strict=True)
        rows += [
            (criterion, _model_name(model, names), *numbers, int(model == found.best))
            for model, *numbers in scores
        ]
        scored = counted(len(chosen), "feature")
        console.say(f"Best by {criterion + ':':6} {_model_name(found.best, names)} ({scored})")
    return [(name, np.array([row[i] for row in rows])) for i, name in enumerate(header)]


def _spread(
    datasets: list[Dataset], options: Mapping[str, Any], console: Console
) -> dict[str, Any]:
    tests = {}
    for method in ("mrpp", "levene") if len(datasets) > 1 else ():
        arguments = {"method": method, "rng": options["seed"], "workers": options["workers"]}
        try:
            found = spread_test(datasets, **arguments)
        except InputError as error:
            console.warn([f"no test of equal spread by {method}: {error}"])
            continue
        tests[method] = {"statistic": found.statistic, "pvalue": found.pvalue, "notes": found.notes}
    return tests


def _summary(result: JointResult, names: list[str], console: Console) -> dict[str, Any]:
    n_tested, n_called = int((~np.isnan(result.qvalue)).sum()), int(result.significant.sum())
    model, kind = _model_name(result.variance_model, names), "F" if result.contrast_df > 1 else "t"
    if len(names) > 1:
        console.say(f"Variance model used: {model}. Reason: {result.reason}.")
    console.say(f"Effect in {names[result.dataset]}: {result.contrast} ({kind} test).")
    console.say(f"{n_called:,} of {counted(n_tested, 'tested feature')} at q <= {result.fdr:g}.")
    same = ("contrast", "reason", "hybrid", "prior_df")
    blocks = [[names[k] for k in block] for block in result.variance_model]
    return (
        {"dataset": names[result.dataset], "statistic": kind, "variance_model": blocks}
        | {name: getattr(result, name) for name in same}
        | {"n_tested": n_tested, "n_significant": n_called}
    )

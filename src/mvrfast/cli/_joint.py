"""`mvrfast joint`."""

from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import click
import numpy as np

from mvrfast._errors import InputError, counted, listed
from mvrfast._pipeline import flags, pages
from mvrfast._pipeline.record import describe_inputs
from mvrfast._pipeline.run import Run
from mvrfast._validate import as_share
from mvrfast.io import Table
from mvrfast.io._annotations import typed
from mvrfast.io._write import Columns
from mvrfast.variance_models import (
    Dataset,
    JointResult,
    VarianceSelection,
    joint_test,
    select_variance_model,
    spread_test,
)
from mvrfast.variance_models._choice import VARIANCES
from mvrfast.variance_models._criteria import CRITERIA

_CRITERIA = "criteria.tsv"


@click.command()
@click.argument("matrices", metavar="MATRIX...", type=flags.PATH, nargs=-1, required=True)
@click.option(
    "--samples",
    type=flags.PATH,
    multiple=True,
    metavar="SHEET",
    help="A sample sheet for each matrix, in the same order.",
)
@flags.output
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
@flags.fdr
@flags.adjust
@flags.log2
@flags.seed
@flags.workers
@flags.quiet
@flags.reading
def joint(**options: Any) -> None:
    """Test a contrast in one matrix, with variances from the others that share them.

    Each MATRIX has one row per feature, in any format; rows are matched by id. One matrix
    alone gets a linear model with moderated t or F, which serves paired, batch and covariate
    designs. Without --contrast or --term, the sheet's groups are compared.
    """
    run, names = Run("joint", options), _names(options["matrices"])
    arguments = {name: options[name] for name in ("moderate", "trend", "adjust", "criterion")}
    arguments |= {"fdr": as_share("--fdr", options["fdr"])}
    target, variance = _position(options["dataset"], names), _variance(options["variance"], names)
    sheets, formulas = _per_matrix(options, names)
    inputs, datasets = {}, []
    for name, matrix, sheet, formula in zip(
        names, options["matrices"], sheets, formulas, strict=True
    ):
        table = run.read(matrix, sheet, need_groups=formula is None, name=name)
        inputs[name] = table, matrix, sheet
        datasets.append(_dataset(table, formula, name, options["log2"]))
    contrast = _contrast(options, datasets[target])
    result = joint_test(datasets, dataset=target, contrast=contrast, variance=variance, **arguments)
    run.warn(result.notes)
    run.prepare(_CRITERIA)

    selections = _selections(datasets, names, run)
    record: dict[str, Any] = {
        "test": _summary(result, names, run),
        "spread_tests": _spread(datasets, options, run),
    }
    record["datasets"] = [
        {
            "name": name,
            "n_unmatched": result.n_unmatched[k],
            "coefficients": datasets[k].coefficients,
        }
        | describe_inputs(table, {"matrix": matrix, "samples": sheet})
        for k, (name, (table, matrix, sheet)) in enumerate(inputs.items())
    ]
    design, model = formulas[target] or "~ group", _model_name(result.variance_model, names)
    page = partial(pages.joint_page, run, inputs, result, selections, design, model)
    criteria = {_CRITERIA: _criteria(selections, names)}
    run.save(inputs[names[target]][0], result._columns(), criteria, record, page)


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


def _per_matrix(
    options: Mapping[str, Any], names: list[str]
) -> tuple[list[Path | None], list[str | None]]:
    """Each matrix's sheet and formula."""
    n, sheets, formulas = len(names), list(options["samples"]), list(options["design"])
    if len(sheets) not in (0, n):
        raise InputError(
            f"repeat --samples once for each matrix; the matrices are {listed(names)}, and the "
            f"sheets {listed(map(str, sheets))}"
        )
    if len(formulas) not in (0, 1, n):
        raise InputError(f"give --design once, or once for each matrix, not {len(formulas)} times")
    return sheets or [None] * n, ((formulas or [None]) * n)[:n]


def _dataset(table: Table, formula: str | None, name: str, log2: bool) -> Dataset:
    same: dict[str, Any] = {"features": table.features, "name": name, "log2": log2}
    if formula is None:
        return Dataset(table.X, table.groups, **same)
    columns = {own: typed(cells) for own, cells in table.annotations.items()}
    if table.groups is not None:
        # Groups are names, even where they are numbers.
        columns |= {own: table.groups for own in [*columns, "group"] if own.casefold() == "group"}
    return Dataset(table.X, formula, samples={"sample": table.samples} | columns, **same)


def _contrast(options: Mapping[str, Any], dataset: Dataset) -> Any:
    if not options["contrast"]:
        return options["term"]
    # Levels are typed as text, but a column of numbers has numeric ones.
    pair, design = tuple(options["contrast"]), dataset._design
    named = design.main_effects.get(options["term"], options["term"])
    factors = [levels for name, levels in design.factors.items() if named in (None, name)]
    if design.terms and not any(set(pair) <= set(levels) for levels in factors):
        with suppress(ValueError):
            pair = tuple(int(text) if text.isdecimal() else float(text) for text in pair)
    return (options["term"], *pair) if options["term"] else pair


def _model_name(model: list[list[int]], names: list[str]) -> str:
    return ", ".join(" + ".join(names[k] for k in block) for block in model)


def _selections(datasets: list[Dataset], names: list[str], run: Run) -> list[VarianceSelection]:
    selections = []
    for criterion in CRITERIA if len(datasets) > 1 else ():
        try:
            found = select_variance_model(datasets, criterion=criterion)
        except InputError as error:
            run.warn([f"no {criterion} in {_CRITERIA}: {error}"])
            continue
        scored = counted(int((found.per_feature >= 0).sum()), "feature")
        run.say(f"Best by {criterion + ':':6} {_model_name(found.best, names)} ({scored})")
        selections.append(found)
    return selections


def _criteria(selections: list[VarianceSelection], names: list[str]) -> Columns:
    header = ("criterion", "model", "total", "weight", "feature_share", "best")
    rows = [
        (own.criterion, _model_name(model, names), *numbers, int(model == own.best))
        for own in selections
        for model, *numbers in zip(
            own.models, own.totals, own.overall_weights, own._shares(), strict=True
        )
    ]
    return [(name, np.array([row[i] for row in rows])) for i, name in enumerate(header)]


def _spread(datasets: list[Dataset], options: Mapping[str, Any], run: Run) -> dict[str, Any]:
    tests = {}
    for method in ("mrpp", "levene") if len(datasets) > 1 else ():
        arguments = {"method": method, "rng": options["seed"], "workers": options["workers"]}
        try:
            found = spread_test(datasets, **arguments)
        except InputError as error:
            run.warn([f"no test of equal spread by {method}: {error}"])
            continue
        tests[method] = {"statistic": found.statistic, "pvalue": found.pvalue, "notes": found.notes}
    return tests


def _summary(result: JointResult, names: list[str], run: Run) -> dict[str, Any]:
    n_tested, n_called = int((~np.isnan(result.qvalue)).sum()), int(result.significant.sum())
    model, kind = _model_name(result.variance_model, names), "F" if result.contrast_df > 1 else "t"
    run.find(f"{n_called:,} of {counted(n_tested, 'tested feature')} at q <= {result.fdr:g}.")
    run.find(f"Effect in {names[result.dataset]}: {result.contrast} ({kind} test).")
    if len(names) > 1:
        run.find(f"Variance model used: {model}. Reason: {result.reason}.")
    same = ("contrast", "reason", "hybrid", "prior_df")
    blocks = [[names[k] for k in block] for block in result.variance_model]
    return (
        {"dataset": names[result.dataset], "statistic": kind, "variance_model": blocks}
        | {name: getattr(result, name) for name in same}
        | {"n_tested": n_tested, "n_significant": n_called}
    )

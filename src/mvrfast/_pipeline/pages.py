"""What each command's report holds."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from mvrfast._pipeline.run import Run
from mvrfast._types import Floats
from mvrfast.dependence import FalseDiscoveries
from mvrfast.inference import DifferentialResult
from mvrfast.io import Table
from mvrfast.regularization import Regularization
from mvrfast.report import _methods, _sections
from mvrfast.report._page import Page, Picture
from mvrfast.variance_models import JointResult, VarianceSelection


def regularize_page(run: Run, table: Table, fit: Regularization) -> Page:
    page = _page(
        run, "Regularization", table, fit._columns(), [-fit.center], "by their cluster's mean"
    )
    pictures = _sections.fit_pictures(fit, table.samples, table.groups)
    return _with(page, pictures, [_methods.regularization(fit)])


def analyze_page(
    run: Run,
    table: Table,
    columns: Mapping[str, Any],
    fit: Regularization,
    result: DifferentialResult,
    estimate: FalseDiscoveries | None,
    subject: str,
) -> Page:
    options, shown = run.options, {k: v for k, v in columns.items() if k != "ordinary_z"}
    title = (" minus " if len(result.groups) == 2 else ", ").join(map(str, result.groups))
    page = _page(run, title, table, shown, [-np.abs(result.statistic), result.pvalue], "by p-value")
    page.findings, page.aside = run.findings[:2], {"Correlated features": run.findings[2:]}
    members = [
        (own, group)
        for own, group in zip(table.samples, table.groups or (), strict=True)
        if group in fit.profiles
    ]
    pictures = [_sections.test_picture(result, columns["qvalue"], options["fdr"])]
    pictures += _sections.fit_pictures(fit, *zip(*members, strict=True))
    methods = [_methods.regularization(fit), _methods.test(result, options["pool_null"])]
    methods.append(_methods.adjustment(options["adjust"], options["fdr"]))
    if estimate is not None:
        pictures.append(_sections.dependence_picture(estimate, subject))
        methods.append(_methods.dependence(estimate, subject))
    return _with(page, pictures, methods)


def dependence_page(
    run: Run, table: Table, columns: Mapping[str, Any], estimate: FalseDiscoveries, subject: str
) -> Page:
    depth = estimate._regions.depth(estimate.z)
    page = _page(run, "False discoveries under dependence", table, columns, [-depth], "by z-value")
    picture = _sections.dependence_picture(estimate, subject)
    return _with(page, [picture], [_methods.dependence(estimate, subject)])


def joint_page(
    run: Run,
    inputs: Mapping[str, tuple[Table, Path, Path | None]],
    result: JointResult,
    selections: list[VarianceSelection],
    design: str,
    model: str,
) -> Page:
    options, name = run.options, list(inputs)[result.dataset]
    keys = [result.pvalue, result.qvalue]
    page = _page(
        run,
        f"{result.contrast} in {name}",
        inputs[name][0],
        result._columns(),
        keys,
        "by q-value",
        inputs,
    )
    pictures = [_sections.test_picture(result, result.qvalue, result.fdr)]
    pictures += [_sections.models_picture(selections)] if selections else []
    method = _methods.joint(result, design, model if len(inputs) > 1 else None, options["trend"])
    return _with(page, pictures, [method, _methods.adjustment(options["adjust"], result.fdr)])


def _page(
    run: Run,
    title: str,
    table: Table,
    columns: Mapping[str, Any],
    keys: list[Floats],
    ranked_by: str,
    inputs: Mapping[str, tuple[Table, Path, Path | None]] | None = None,
) -> Page:
    """The last of `keys` ranks the features first."""
    inputs = inputs or {"": (table, run.options["matrix"], run.options["samples"])}
    log2 = run.options["log2"]
    facts = {
        name: _sections.what_was_read(read, matrix, sheet, log2=log2)
        for name, (read, matrix, sheet) in inputs.items()
    }
    named = _sections.named_columns(table, columns)
    page = Page(title, run.findings, facts, run.notes, named, np.lexsort(keys), ranked_by)
    page.methods = [_methods.opening(log2)]
    return page


def _with(page: Page, pictures: list[Picture], methods: list[str]) -> Page:
    page.pictures, page.methods = pictures, page.methods + methods
    page.references = _methods.references(methods)
    return page

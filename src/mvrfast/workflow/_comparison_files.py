"""Writes a comparison's folder, for the command and for `Comparison.save`."""

import os
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mvrfast._support.display import columns_of
from mvrfast._support.errors import InputError, counted
from mvrfast._support.notes import notes_only
from mvrfast._support.progress import tracking
from mvrfast._support.types import Columns
from mvrfast._support.validate import as_flag, as_workers, check_choice
from mvrfast.comparison import Comparison
from mvrfast.comparison._internal import regularization_of
from mvrfast.io._internal import REPORT, as_xlsx, check_fits_worksheet
from mvrfast.regularization import Regularization
from mvrfast.report._internal import (
    comparison_page,
    describe_comparison,
    feature_ids,
    figure_files,
    finding,
)
from mvrfast.workflow._options import TableOptions
from mvrfast.workflow._outputs import NORMALIZED, RESULTS, SAMPLE_CHECKS, TRANSFORMED, WORKBOOK
from mvrfast.workflow._record import describe_clusters
from mvrfast.workflow._run import Run
from mvrfast.workflow._setting import Section, option


@dataclass(frozen=True, kw_only=True)
class ForPapers:
    figures: str | None = option(
        None, "Write each figure as a file, too.", choices=("svg", "pdf"), section=Section.RUNNING
    )
    xlsx: bool = option(False, f"Write {WORKBOOK}, too.", bool, section=Section.RUNNING)


@dataclass(frozen=True, kw_only=True)
class _SaveOptions(TableOptions, ForPapers):
    command = "Comparison.save"


def save_comparison(
    result: Comparison,
    folder: str | os.PathLike[str],
    report: bool,
    figures: str | None,
    xlsx: bool,
    workers: int,
) -> None:
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"folder must be a path, not a {type(folder).__name__}")
    check_choice("figures", figures, ("svg", "pdf", None))
    options = _SaveOptions(
        output=Path(folder),
        report=as_flag("report", report),
        workers=workers,
        figures=figures,
        xlsx=as_flag("xlsx", xlsx),
    )
    (n_samples, n_features), checks = result.normalized.shape, result.sample_checks
    asked = {
        name: getattr(result, name)
        for name in ("method", "min_effect", "fdr", "seed", "one_sided", "min_values")
    }
    record = {
        "options": asked | {"design": result.formula},
        "seed": result.seed,
        "inputs": {},
    }
    record |= {"n_features": n_features, "samples": list(map(str, checks.samples))}
    record["groups"] = checks.groups and list(map(str, checks.groups))
    size = f"{counted(n_features, 'feature')}, {counted(n_samples, 'sample')}"
    with notes_only():
        write_comparison(Run(options), result, record, {"Size": size})


def write_comparison(
    run: Run, result: Comparison, record: Mapping[str, Any], facts: dict[str, str]
) -> dict[str, Any]:
    """`record` and `facts` say what was read, for run.json and for the report."""
    options, checks, ids = run.options, result.sample_checks, feature_ids(result)
    assert isinstance(options, ForPapers)
    run.warn(result.notes)
    check_fits_worksheet(len(ids) * options.xlsx)
    run.prepare(NORMALIZED, TRANSFORMED, SAMPLE_CHECKS, *[WORKBOOK] * options.xlsx)
    for contrast in result.contrasts:
        run.find(f"{contrast.name}: {finding(contrast, result.one_sided)}")
    fit, page = _fit_and_page(run, result, facts)
    samples, rows = list(map(str, checks.samples)), columns_of(result)
    files: dict[str, Columns | bytes] = {
        RESULTS: [("id", ids * len(result.contrasts)), *rows.items()],
        NORMALIZED: [("id", ids), *zip(samples, result.normalized, strict=True)],
        TRANSFORMED: [("id", ids), *zip(samples, fit.transformed, strict=True)],
        SAMPLE_CHECKS: [("sample", samples), *columns_of(checks).items()],
    }
    if options.xlsx:
        run.say(f"Making {WORKBOOK}.")
        files[WORKBOOK] = as_xlsx(_worksheets(result, ids, rows))
    if options.figures:
        run.say("Drawing the figures.")
        files |= figure_files(result, options.figures)
    whole = {**record, **_described(result), **describe_clusters(fit)}
    return run.save(files | page, whole)


def _fit_and_page(
    run: Run, result: Comparison, facts: dict[str, str]
) -> tuple[Regularization, dict[str, bytes]]:
    """The regularization is mostly native code, so the report is made beside it."""
    assert isinstance(run.options, TableOptions)
    with ThreadPoolExecutor(1) as beside, tracking(run.shows_progress, "regularize") as progress:
        make = partial(comparison_page, result, run.notes, facts)
        if run.options.report and as_workers(run.options.workers) > 1:
            make = partial(beside.submit(make).result)
        fit = regularization_of(result, run.draw, progress)
        return fit, {REPORT: make()} if run.options.report else {}


def _worksheets(result: Comparison, ids: list[str], rows: dict[str, Any]) -> dict[str, Columns]:
    """One for each contrast, with the best features first."""
    sheets: dict[str, Columns] = {}
    for k, contrast in enumerate(result.contrasts):
        order = np.argsort(-contrast.score, kind="stable")
        columns = [(name, cells[k * len(ids) + order]) for name, cells in rows.items()]
        columns.sort(key=lambda column: column[0] != "label")
        sheets[contrast.name] = [("id", [ids[at] for at in order]), *columns]
    return sheets


def _described(result: Comparison) -> dict[str, Any]:
    contrasts = [
        {
            "name": contrast.name,
            "statistic": "F" if contrast.contrast_df > 1 else "t",
            "prior_df": contrast.prior_df,
            "n_tested": int((~np.isnan(contrast.qvalue)).sum()),
            "n_significant": int(contrast.significant.sum()),
            "n_one_group_only": int(contrast.one_group_only.sum()),
            "changed_share": contrast.changed_share,
            "false_discoveries": (false := contrast.false_discoveries)
            and {"mean": false.mean, "interval_90": list(false.interval(0.9))},
            "null": contrast.null and asdict(contrast.null),
            "prior": contrast.prior and asdict(contrast.prior),
        }
        for contrast in result.contrasts
    ]
    anywhere = {
        "n_tested": np.any([~np.isnan(x.qvalue) for x in result.contrasts], axis=0),
        "n_significant": np.any([x.significant for x in result.contrasts], axis=0),
    }
    test = {"method": result.method, "effect": "; ".join(x.name for x in result.contrasts)}
    checks = result.sample_checks
    return {
        "scale": result.scale,
        "normalization": {"method": result.normalization, "shifts": checks.shift},
        "sample_checks": {
            "weights": checks.weight,
            "outliers": list(map(str, checks.outliers)),
            "swaps": {sample: str(group) for sample, group in checks.swaps.items()},
            "duplicates": [list(map(str, pair)) for pair in checks.duplicates],
        },
        "contrasts": contrasts,
        "methods": " ".join(describe_comparison(result)),
        "test": test | {name: int(which.sum()) for name, which in anywhere.items()},
    }

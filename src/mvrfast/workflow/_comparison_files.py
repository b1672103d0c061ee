"""Writes a comparison's folder, for the command and for `Comparison.save`."""

import os
import shutil
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from functools import partial, reduce
from pathlib import Path
from typing import Any

import numpy as np

from mvrfast._support.display import columns_of
from mvrfast._support.errors import InputError, counted
from mvrfast._support.notes import Note, notes_only, warn_all
from mvrfast._support.progress import tracking
from mvrfast._support.validate import as_flag, as_workers, check_choice
from mvrfast.comparison import Comparison
from mvrfast.comparison._internal import regularization_of
from mvrfast.io._internal import (
    REPORT,
    InParts,
    Stacked,
    check_can_write,
    check_fits_worksheet,
    matrix_parts,
)
from mvrfast.regularization import Regularization
from mvrfast.report._internal import (
    MOST_LISTED,
    comparison_page,
    describe_comparison,
    feature_ids,
    finding,
    is_large,
    most_called,
    screen_finding,
)
from mvrfast.workflow._for_papers import figures, workbook
from mvrfast.workflow._options import TableOptions
from mvrfast.workflow._outputs import (
    CONTRASTS,
    MATRIX_FILES,
    MATRIX_FORMATS,
    NORMALIZED,
    RESULTS,
    SAMPLE_CHECKS,
    TRANSFORMED,
    WORKBOOK,
)
from mvrfast.workflow._record import describe_clusters
from mvrfast.workflow._result_matrices import FORMAT_VERSION, matrix_files
from mvrfast.workflow._result_rows import estimated_bytes, result_rows
from mvrfast.workflow._run import Run
from mvrfast.workflow._setting import Section, option

_LAYOUTS = ("rows", "matrices")
_MOST_BYTES_IN_ROWS = 2e9
# Of a screen, the terminal names this many contrasts. The record has the priors of up to this many.
_MOST_NAMED, _MOST_PRIORS = 5, 200
_REGULARIZED = "large_regularization"
_running = partial(option, section=Section.RUNNING)


@dataclass(frozen=True, kw_only=True)
class ForPapers:
    figures: str | None = _running(
        None, "Write each figure as a file, too.", choices=("svg", "pdf")
    )
    xlsx: bool = _running(False, f"Write {WORKBOOK}, too.", bool)
    layout: str | None = _running(
        None,
        "A row for each feature and contrast, or matrices of features by contrasts.  "
        "[default: rows, up to 2 GB]",
        choices=_LAYOUTS,
    )
    matrix_format: str | None = _running(
        None, "Write matrices, in this format.  [default: tsv]", choices=MATRIX_FORMATS
    )

    def check_layout(self) -> None:
        if self.layout == "rows" and self.matrix_format:
            raise InputError(
                f"the matrix format {self.matrix_format!r} is for the layout 'matrices', not "
                "'rows'; leave out one of the two"
            )
        check_can_write(self.matrix_format or "tsv")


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
    layout: str | None = None,
    matrix_format: str | None = None,
) -> None:
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"folder must be a path, not a {type(folder).__name__}")
    check_choice("figures", figures, ("svg", "pdf", None))
    check_choice("layout", layout, (*_LAYOUTS, None))
    check_choice("matrix_format", matrix_format, (*MATRIX_FORMATS, None))
    options = _SaveOptions(
        output=Path(folder),
        report=as_flag("report", report),
        workers=workers,
        figures=figures,
        xlsx=as_flag("xlsx", xlsx),
        layout=layout,
        matrix_format=matrix_format,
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
        write_comparison(run := Run(options), result, record, {"Size": size})
    # The result's own notes were given when it was made.
    known = set(result.notes)
    warn_all(note for note in run.notes if note not in known)


def write_comparison(
    run: Run, result: Comparison, record: Mapping[str, Any], facts: dict[str, str]
) -> dict[str, Any]:
    """`record` and `facts` say what was read, for run.json and for the report."""
    options, checks, ids = run.options, result.sample_checks, feature_ids(result)
    assert isinstance(options, ForPapers)
    assert isinstance(options, TableOptions)
    options.check_layout()
    run.warn(result.notes)
    check_fits_worksheet(len(ids) * options.xlsx)
    samples, workers = list(map(str, checks.samples)), as_workers(options.workers)
    rows, kind = _rows_if_wanted(run, options, result, ids), options.matrix_format or "tsv"
    files = {} if rows else matrix_files(result, ids, kind, workers)
    run.prepare(*(files or (NORMALIZED, TRANSFORMED)), SAMPLE_CHECKS, *[WORKBOOK] * options.xlsx)
    _tell_findings(run, result)
    extras = {WORKBOOK: workbook(run, result, ids)} if options.xlsx else {}
    extras |= figures(run, result, options.figures) if options.figures else {}
    described = _described(result)
    if rows:
        fit, page = _fit_and_page(run, options, result, facts)
        files[RESULTS] = InParts(partial(rows.parts, workers), rows.n_cells)
        for name, values in ((NORMALIZED, result.normalized), (TRANSFORMED, fit.transformed)):
            parts = partial(matrix_parts, ids, samples, values, None, workers)
            files[name] = InParts(parts, values.size)
        described |= describe_clusters(fit) | {"layout": {"name": "rows"}}
    else:
        where = "results.h5ad" if kind == "h5ad" else f"results-*.{kind}"
        page = {REPORT: comparison_page(result, run.notes, facts, where)} if options.report else {}
        described["layout"] = {"name": "matrices", "format": kind, "format_version": FORMAT_VERSION}
    files[SAMPLE_CHECKS] = [("sample", samples), *columns_of(checks).items()]
    superseded = (RESULTS, NORMALIZED, TRANSFORMED, *MATRIX_FILES)
    return run.save({**files, **extras, **page}, {**record, **described}, superseded=superseded)


def _rows_if_wanted(
    run: Run, options: ForPapers, result: Comparison, ids: list[str]
) -> Stacked | None:
    if options.layout == "matrices" or options.matrix_format:
        return None
    rows = result_rows(result, ids)
    if (n_bytes := estimated_bytes(rows)) <= _MOST_BYTES_IN_ROWS:
        return rows
    size = f"as rows in {RESULTS}, the results would take about {n_bytes / 1e9:,.1f} GB"
    if options.layout is None:
        text = (
            f"{size}, so they are written as matrices of features by contrasts, to 6 digits and "
            f"without confidence limits, and summed up in {CONTRASTS}; ask for the layout 'rows' "
            "to get rows anyway"
        )
        run.warn([Note("layout_changed", text)])
        return None
    run.prepare()
    if n_bytes > (free := shutil.disk_usage(run.options.output).free):
        raise InputError(
            f"{size}, but the disk has {free / 1e9:,.1f} GB free; choose the layout 'matrices'"
        )
    return rows


def _tell_findings(run: Run, result: Comparison) -> None:
    contrasts = result.contrasts
    if len(contrasts) > MOST_LISTED:
        run.find(screen_finding(result))
        contrasts = [result[k] for k in most_called(result, _MOST_NAMED)]
        contrasts = [x for x in contrasts if x.significant.any()]
    for contrast in contrasts:
        run.find(f"{contrast.name}: {finding(contrast, result.one_sided)}")


def _fit_and_page(
    run: Run, options: TableOptions, result: Comparison, facts: dict[str, str]
) -> tuple[Regularization, dict[str, bytes]]:
    """The regularization is mostly native code, so the report is made beside it.

    A large one has a note for the report, which must then wait.
    """
    with ThreadPoolExecutor(1) as beside, tracking(run.shows_progress, "regularize") as progress:
        make = partial(comparison_page, result, run.notes, facts, RESULTS)
        if options.report and as_workers(options.workers) > 1 and not is_large(result):
            make = partial(beside.submit(make).result)
        fit = regularization_of(result, run.draw, progress)
        run.warn(note for note in fit.notes if note.code == _REGULARIZED)
        return fit, {REPORT: make()} if options.report else {}


def _described(result: Comparison) -> dict[str, Any]:
    with_priors = len(result.contrasts) <= _MOST_PRIORS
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
            "prior": asdict(contrast.prior) if contrast.prior and with_priors else None,
        }
        for contrast in result.contrasts
    ]
    anywhere = {
        "n_tested": reduce(np.logical_or, (~np.isnan(x.qvalue) for x in result.contrasts)),
        "n_significant": reduce(np.logical_or, (x.significant for x in result.contrasts)),
    }
    names = [x.name for x in result.contrasts]
    if len(names) > MOST_LISTED:
        names[_MOST_NAMED:] = [f"and {len(names) - _MOST_NAMED:,} more"]
    test = {"method": result.method, "effect": "; ".join(names)}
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

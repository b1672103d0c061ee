"""Writes a comparison's folder, for the command and for `Comparison.save`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mvrfast._support.errors import InputError, counted
from mvrfast._support.notes import notes_only
from mvrfast._support.validate import as_flag
from mvrfast.comparison import Comparison
from mvrfast.io._internal import Columns
from mvrfast.report._internal import comparison_page
from mvrfast.workflow._fit import TRANSFORMED
from mvrfast.workflow._options import TableOptions
from mvrfast.workflow._record import describe_fit
from mvrfast.workflow._run import RESULTS, Context, Run

NORMALIZED, SAMPLE_CHECKS = "normalized.tsv", "sample_checks.tsv"


@dataclass(frozen=True, kw_only=True)
class _SaveOptions(TableOptions):
    command = "Comparison.save"


def save_comparison(result: Comparison, folder: str | os.PathLike[str], report: bool) -> None:
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"folder must be a path, not a {type(folder).__name__}")
    options = _SaveOptions(
        output=Path(folder), report=as_flag("report", report), workers=result._model.workers
    )
    (n_samples, n_features), checks = result.normalized.shape, result.sample_checks
    asked = {name: getattr(result, name) for name in ("method", "min_effect", "fdr", "seed")}
    record = {
        "options": asked | {"design": result._model.formula},
        "seed": result.seed,
        "inputs": {},
    }
    record |= {"n_features": n_features, "samples": list(map(str, checks.samples))}
    record["groups"] = checks.groups and list(map(str, checks.groups))
    size = f"{counted(n_features, 'feature')}, {counted(n_samples, 'sample')}"
    with notes_only():
        write_comparison(Run(options, Context()), result, record, {"Size": size})


def write_comparison(
    run: Run, result: Comparison, record: Mapping[str, Any], facts: dict[str, str]
) -> dict[str, Any]:
    """`record` and `facts` say what was read, for run.json and for the report."""
    run.warn(result.notes)
    run.prepare(NORMALIZED, TRANSFORMED, SAMPLE_CHECKS)
    for contrast in result.contrasts:
        false = contrast.false_discoveries
        estimate = f" {false}" if false and false.n_discoveries else ""
        run.find(f"{contrast.name}: {contrast._tally()}.{estimate}")
    checks = result.sample_checks
    ids = list(
        map(str, range(result.normalized.shape[1]) if result.features is None else result.features)
    )
    samples = list(map(str, checks.samples))
    fit = vars(result).get("regularization") or result._regularized(run.context.draw)
    tables: dict[str, Columns] = {
        RESULTS: [("id", ids * len(result.contrasts)), *result._columns().items()],
        NORMALIZED: [("id", ids), *zip(samples, result.normalized, strict=True)],
        TRANSFORMED: [("id", ids), *zip(samples, fit.transformed, strict=True)],
        SAMPLE_CHECKS: [("sample", samples), *checks._columns().items()],
    }
    whole = {**record, **_described(result), **describe_fit(fit)}
    return run.save(
        tables, whole, partial(comparison_page, result, ids, run.findings, run.notes, facts)
    )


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
        "test": test | {name: int(which.sum()) for name, which in anywhere.items()},
    }

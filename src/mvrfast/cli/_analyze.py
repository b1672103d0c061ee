"""`mvrfast analyze`."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import click
import numpy as np

from mvrfast._errors import counted
from mvrfast._experiment import as_values
from mvrfast._validate import as_share
from mvrfast.cli import _options, _pages
from mvrfast.cli._dependence import beside_qvalues
from mvrfast.cli._record import describe_fit
from mvrfast.cli._regularize import fit_groups, transformed
from mvrfast.cli._run import Run
from mvrfast.inference import DifferentialResult, ftest, ttest
from mvrfast.inference._adjust import adjust
from mvrfast.inference._compare import METHODS, Options
from mvrfast.inference._design import choose_contrast


@click.command()
@_options.matrix
@_options.samples
@_options.output
@click.option("--contrast", nargs=2, metavar="A B", help="Test A minus B.")
@_options.fdr
@_options.adjust
@click.option("--method", type=click.Choice(METHODS), default="shrunk", help="Test statistic.")
@click.option("--trend", is_flag=True, help="For 'moderated': let the prior follow the mean.")
@click.option(
    "--null",
    type=click.Choice(["permutation", "bootstrap"]),
    default="permutation",
    help="Resampling for 'shrunk' and 'mvr'.",
)
@click.option("--pool-null/--no-pool-null", default=True, help="Pool resamples over features.")
@click.option("--resamples", type=click.IntRange(min=1), help="Most resamples to use.")
@click.option("--reselect", is_flag=True, help="Choose k again in every resample (slow).")
@_options.fit_options
@_options.reading
def analyze(**options: Any) -> None:
    """Regularize MATRIX and test each feature for a difference between groups.

    MATRIX has one row per feature: text, xlsx, GCT, GEO, h5ad, or a table from MaxQuant, FragPipe,
    DIA-NN or Perseus. Without --contrast, two groups are compared in sorted order, and three or
    more get an F test.
    """
    as_share("--fdr", options["fdr"])
    arguments = _test_arguments(options)
    run, fitting = Run("analyze", options), _options.fit_arguments(options)
    table = run.read(options["matrix"], options["samples"], need_groups=True)
    X, groups = table.X, table.groups or []
    names, contrast = sorted(set(groups)), options["contrast"]
    if contrast or len(names) < 3:
        contrast = choose_contrast(names, contrast)
        compared = np.array([group in contrast for group in groups])
        if not compared.all():
            others = as_values(X[~compared], options["log2"])[1]
            run.warn(f"{note} in samples outside the contrast" for note in others)
        X = X[compared]
        groups = [group for group in groups if group in contrast]

    fit = fit_groups(run, X, groups, fitting)
    arguments |= {"fit": fit, "progress": fitting["progress"]}
    if contrast:
        result = ttest(X, groups, contrast=contrast, **arguments)
    else:
        result = ftest(X, groups, **arguments)
    qvalue, notes = adjust(result.pvalue, options["adjust"])
    run.warn([*result.notes, *notes])

    called = qvalue <= options["fdr"]
    n_tested, n_called = int((~np.isnan(qvalue)).sum()), int(called.sum())
    run.find(f"{n_called:,} of {counted(n_tested, 'tested feature')} at q <= {options['fdr']:g}.")
    run.find(f"Effect: {_effect(result)}.")
    columns = {name: getattr(result, name) for name in ("effect", "statistic", "pvalue")}
    columns |= {"qvalue": qvalue, "significant": called, "note": result.note}
    test = {name: getattr(result, name) for name in ("method", "null", "n_resamples", "exact")}
    test |= {"statistic": "t" if contrast else "F", "effect": _effect(result)}
    test |= {"prior_df": result.prior_df, "n_tested": n_tested, "n_significant": n_called}
    estimate, summary = beside_qvalues(run, X, groups, contrast)
    columns["ordinary_z"] = estimate.z if estimate else np.full(len(qvalue), np.nan)
    record = {"contrast": contrast, "test": test, "false_discoveries": summary}
    record |= describe_fit(table, fit, options)
    page = partial(
        _pages.analyze_page, run, table, columns, fit, result, estimate, summary.get("list", "")
    )
    run.save(table, columns, transformed(table, fit), record, page)


def _test_arguments(options: Mapping[str, Any]) -> dict[str, Any]:
    same = ("method", "null", "pool_null", "reselect", "trend", "workers")
    arguments = {name: options[name] for name in same}
    arguments |= {"n_resamples": options["resamples"], "rng": options["seed"]}
    # Refuse a bad combination now, not after the fit.
    Options.of(**arguments)
    return arguments


def _effect(result: DifferentialResult) -> str:
    if len(result.groups) > 2:
        return f"highest minus lowest mean of {', '.join(map(str, result.groups))} (F test)"
    first, second = result.groups
    return f"{first} minus {second}, so positive is higher in {first}"

"""The work of `mvrfast analyze`, and of each job in a batch."""

import itertools
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from mvrfast._errors import counted, listed
from mvrfast._executors import Executor
from mvrfast._experiment import as_values
from mvrfast._pipeline import flags, pages
from mvrfast._pipeline.estimate import beside_qvalues
from mvrfast._pipeline.fit import fit_groups, transformed
from mvrfast._pipeline.record import describe_fit
from mvrfast._pipeline.run import Run
from mvrfast._types import Floats, Mask
from mvrfast._validate import as_share
from mvrfast.inference import DifferentialResult, ftest, ttest
from mvrfast.inference._adjust import adjust
from mvrfast.inference._design import choose_contrast
from mvrfast.inference._options import Options
from mvrfast.regularization._reference import Draw, Noise


def check(options: Mapping[str, Any]) -> None:
    """Refuse bad options now, not after the fit."""
    as_share("--fdr", options["fdr"])
    Options.of(**_test_arguments(options), executor=None)
    flags.search(options)


def analyze(run: Run, executor: Executor | None = None, draw: Draw = Noise.draw) -> dict[str, Any]:
    """Read, fit, test and write. Gives the record."""
    options = run.options
    check(options)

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

    fitted = np.ones(len(X), bool) if contrast else _with_replicates(run, X, groups)
    fitted_groups = list(itertools.compress(groups, fitted))
    # An F test has results for features that the fit has none for.
    product = "result" if contrast else "transformed values"
    search = flags.search(options)
    fit = fit_groups(run, X if fitted.all() else X[fitted], fitted_groups, search, draw, product)
    arguments = _test_arguments(options)
    arguments["fit"] = fit if fitted.all() else None
    arguments |= {"log2": options["log2"], "executor": executor, "progress": run.shows_progress}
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
    same = ("method", "null", "n_resamples", "exact", "clustered", "extrapolated_below")
    test = {name: getattr(result, name) for name in same}
    test |= {"statistic": "t" if contrast else "F", "effect": _effect(result)}
    test |= {"prior_df": result.prior_df, "n_tested": n_tested, "n_significant": n_called}
    estimate, summary = beside_qvalues(run, X, groups, contrast)
    columns["ordinary_z"] = estimate.z if estimate else np.full(len(qvalue), np.nan)
    record = {"contrast": contrast, "test": test, "false_discoveries": summary}
    record |= describe_fit(table, fit, options)
    page = partial(
        pages.analyze_page, run, table, columns, fit, result, estimate, summary.get("list", "")
    )
    return run.save(table, columns, transformed(table, fit), record, page)


def _with_replicates(run: Run, X: Floats, groups: list[str]) -> Mask:
    """The samples of groups in which some feature has two values. Only those can be fitted."""
    seen, names = ~np.isnan(as_values(X, run.options["log2"])[0]), np.array(groups, dtype=object)
    bare = [
        name
        for name in sorted(set(groups))
        if groups.count(name) > 1 and seen[names == name].sum(axis=0).max() < 2
    ]
    if len(bare) == len(set(groups)) or run.options["method"] == "mvr":
        bare = []
    if bare:
        run.warn([f"the regularization leaves out {listed(bare)}, where no feature has 2 values"])
    return np.array([name not in bare for name in groups])


def _test_arguments(options: Mapping[str, Any]) -> dict[str, Any]:
    same = ("method", "null", "pool_null", "reselect", "trend", "workers")
    arguments = {name: options[name] for name in same}
    return arguments | {"n_resamples": options["resamples"], "rng": options["seed"]}


def _effect(result: DifferentialResult) -> str:
    if len(result.groups) > 2:
        return f"highest minus lowest mean of {', '.join(map(str, result.groups))} (F test)"
    first, second = result.groups
    return f"{first} minus {second}, so positive is higher in {first}"

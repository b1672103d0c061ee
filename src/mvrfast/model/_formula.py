"""Designs from a formula on a table of samples."""

import math
import re
import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from mvrfast._core import require_memory
from mvrfast._support.errors import InputError, listed
from mvrfast._support.grouping import misspelt_levels
from mvrfast._support.types import Floats
from mvrfast._support.validate import as_matrix
from mvrfast.model._design import Design, check_rows
from mvrfast.model._limits import check_design
from mvrfast.model._r_syntax import as_python, as_written, check_call, functions
from mvrfast.model._samples import (
    codes_as_slope,
    joined,
    numbers_as_levels,
)


def formula_design(formula: str, samples: Any, index: Any, shape: tuple[int, ...]) -> Design:
    table = sample_table(samples, index, shape)
    built = _build(formula, table)
    spec = built.model_spec
    matrix = as_matrix(f"the design {formula!r}", built, ("sample", "column"), allow_nan=False)
    categorical = {
        variable for factor in spec.factor_contrasts for variable in spec.factor_variables[factor]
    }
    used = [name for name in table.columns if name in spec.variables_by_source.get("data", ())]
    with_levels = [name for name in used if name in categorical or table[name].nunique() == 2]
    factors = {name: _level_means(spec, matrix, table, name) for name in with_levels}
    terms = {
        as_written(str(term), formula): list(at)
        for term, at in spec.term_indices.items()
        if at and term != "1"
    }
    main_effects = {
        as_written(str(factor), formula): name
        for factor, state in spec.factor_contrasts.items()
        for name in spec.factor_variables[factor]
        # C(age > 50) has levels of its own.
        if name in factors and len(state.levels) == len(factors[name])
    }
    notes = []
    for name in used:
        if name in categorical:
            notes += misspelt_levels(name, factors[name])
            notes += numbers_as_levels(name, factors[name]) if name in terms else []
        elif name in terms:
            notes += codes_as_slope(name, table[name])
    columns: list[Hashable] = [as_written(name, formula) for name in spec.column_names]
    labels = {name: table[name].tolist() for name in factors}
    return Design(matrix, columns, factors, terms, main_effects, tuple(notes), labels)


def sample_table(samples: Any, index: Any, shape: tuple[int, ...]) -> Any:
    """A plain pandas DataFrame, also from those of pyarrow and polars."""
    import pandas as pd

    if hasattr(samples, "to_pydict"):
        samples = samples.to_pydict()
    elif hasattr(samples, "get_columns"):
        samples = {column.name: column.to_list() for column in samples.get_columns()}
    if not isinstance(samples, pd.DataFrame | Mapping):
        raise InputError("a formula needs samples=, a DataFrame or a dict with one row per sample")
    try:
        table = pd.DataFrame(samples)
    except ValueError as error:
        raise InputError(f"samples is not a table: {error}") from None
    if not table.columns.is_unique:
        raise InputError(f"the columns of samples need different names: {listed(table.columns)}")
    table = joined("samples", table, index)
    check_rows("samples", len(table), shape)
    table = table.reset_index(drop=True)
    for name, column in table.items():
        if isinstance(column.dtype, pd.ArrowDtype):
            table[name] = column = pd.Series([None if x is pd.NA else x for x in column])
        if column.dtype == "category":
            table[name] = column.cat.remove_unused_categories()
        elif column.dtype.kind in "OM":
            # formulaic takes only plain objects for text. Dates name batches.
            texts = column.astype(str) if column.dtype.kind == "M" else column
            table[name] = texts.astype(object).where(column.notna(), None)
    return table


def _build(formula: str, table: Any) -> Any:
    import formulaic

    if formula.partition("~")[0].strip() and "~" in formula:
        raise InputError(f"the formula {formula!r} must have nothing before its '~'")
    for name in table.columns[table.isna().any()]:
        if _mentions(formula, name):
            raise InputError(
                f"{name!r} has missing values, first in sample {table[name].isna().argmax()} "
                "(counting from 0); fill them in, or leave those samples out"
            )
    python = as_python(formula, list(map(str, table.columns)))
    mismatch = formulaic.errors.DataMismatchWarning
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("error", mismatch)
            _prepare_calls(python, formula, table)
            _check_size(python, table)
            built = formulaic.model_matrix(python, table, context=functions(), na_action="raise")
    except InputError:
        raise
    except (formulaic.errors.FormulaicError, mismatch, ValueError, TypeError, SyntaxError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"the formula {formula!r} cannot be used: {cause} "
            f"(the samples have the columns {listed(table.columns, 12)})"
        ) from None
    if not isinstance(built, formulaic.ModelMatrix):
        raise InputError(
            f"the formula {formula!r} has several parts; only fixed effects are fitted"
        )
    return built


def _check_size(python: str, table: Any) -> None:
    """A term has about as many columns as its factors have combinations of levels."""
    import formulaic

    parsed = formulaic.Formula(python)
    for term in parsed if isinstance(parsed, formulaic.SimpleFormula) else ():
        sizes = [_n_levels(str(factor), table) for factor in term.factors]
        check_design(len(table), math.prod(sizes), f"the term {str(term)!r} has")


def _n_levels(factor: str, table: Any) -> int:
    """1 for a number, or for code whose levels only running it would show."""
    call = re.match(r"(?:C|factor|as_factor)\(\s*`?(.+?)`?\s*[,)]", factor)
    name = call[1] if call else factor.strip("`")
    has_levels = name in table and (call or table[name].dtype.kind not in "fiu")
    return int(table[name].nunique()) if has_levels else 1


def _prepare_calls(python: str, formula: str, table: Any) -> None:
    """Check the parts that run as Python, and keep their powers of whole numbers from overflow."""
    from formulaic.parser.algos.tokenize import tokenize

    for token in tokenize(python):
        if token.kind is token.Kind.PYTHON:
            check_call(token.token.strip(), formula, list(table.select_dtypes("bool")))
            for name in table.select_dtypes("integer") if "**" in token.token else ():
                # As a factor too, its levels would be renamed from 2 to 2.0.
                as_factor = re.search(rf"\b(C|factor)\(\s*`?{re.escape(str(name))}\b", python)
                if _mentions(token.token, name) and not as_factor:
                    table[name] = table[name].astype(float)


def _mentions(code: str, name: Hashable) -> bool:
    return bool(re.search(rf"(?<![\w.]){re.escape(str(name))}(?![\w(])", code))


def _level_means(spec: Any, matrix: Floats, table: Any, name: str) -> dict[Hashable, Floats]:
    """The mean row of the design, had every sample been at each level in turn."""

    firsts = table[name].drop_duplicates()
    terms = {
        term: {variable for variable in variables if variable.source == "data"}
        for term, variables in spec.term_variables.items()
        if any(name in (variable, variable.root) for variable in variables)
    }
    columns = [column for term in terms for column in spec.term_indices[term]]
    means = np.tile(matrix.mean(axis=0), (len(firsts), 1))
    if all(variables == {name} for variables in terms.values()):
        # Without interactions, any sample shows what its level does to the design.
        means[:, columns] = matrix[firsts.index][:, columns]
    else:
        # Samples that agree in what the factor interacts with would get the same row.
        named = {x for variables in terms.values() for each in variables for x in (each, each.root)}
        others = [column for column in table.columns if column in named and column != name]
        sets = table.groupby(others or [name], sort=False, observed=True).ngroup().to_numpy()
        _, some, sizes = np.unique(sets, return_index=True, return_counts=True)
        n_bytes = 3 * 8.0 * len(firsts) * len(some) * matrix.shape[1]
        require_memory(f"the means at the levels of {name!r}", n_bytes)
        grid = table.iloc[np.tile(some, len(firsts))].reset_index(drop=True)
        grid[name] = firsts.repeat(len(some)).reset_index(drop=True)
        rows = np.asarray(spec.get_model_matrix(grid, context=functions()), dtype=float)
        means[:, columns] = (
            sizes @ rows[:, columns].reshape(len(firsts), len(some), -1) / len(table)
        )
    levels = zip(firsts.tolist(), means, strict=True)
    return dict(sorted(levels, key=lambda level: (isinstance(level[0], str), level[0])))

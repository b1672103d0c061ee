"""Designs from a formula on a table of samples."""

import re
from collections import Counter
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np

from mvrfast._errors import InputError, listed
from mvrfast._types import Floats
from mvrfast._validate import aligned, as_matrix
from mvrfast.variance_models._design import Design, check_rows


def formula_design(formula: str, samples: Any, index: Any, shape: tuple[int, ...]) -> Design:
    table = _as_table(samples, index, shape)
    built = _build(formula, table)
    spec = built.model_spec
    matrix = as_matrix(f"the design {formula!r}", built, ("sample", "column"), allow_nan=False)
    categorical = {
        variable for factor in spec.factor_contrasts for variable in spec.factor_variables[factor]
    }
    used = [name for name in table.columns if name in spec.variables_by_source.get("data", ())]
    with_levels = [name for name in used if name in categorical or table[name].nunique() == 2]
    factors = {name: _level_means(spec, table, name) for name in with_levels}
    terms = {str(term): list(at) for term, at in spec.term_indices.items() if at and term != "1"}
    notes = [
        f"{name!r} holds whole numbers that repeat, and is fitted as a slope; write C({name}) if "
        f"they name batches or subjects, or I({name}) to confirm the slope"
        for name in used
        if name in terms and name not in categorical and _looks_like_codes(table[name])
    ]
    notes += [note for name in factors for note in _slips(name, list(factors[name]))]
    return Design(matrix, list(spec.column_names), factors, terms, tuple(notes))


def _as_table(samples: Any, index: Any, shape: tuple[int, ...]) -> Any:
    import pandas as pd

    if not isinstance(samples, pd.DataFrame | Mapping):
        raise InputError("a formula needs samples=, a DataFrame or a dict with one row per sample")
    try:
        table = pd.DataFrame(samples)
    except ValueError as error:
        raise InputError(f"samples is not a table: {error}") from None
    if not table.columns.is_unique:
        raise InputError(f"the columns of samples need different names: {listed(table.columns)}")
    table = aligned("samples", table, index).reset_index(drop=True)
    check_rows("samples", len(table), shape)
    for name in table.select_dtypes("category"):
        table[name] = table[name].cat.remove_unused_categories()
    return table


def _build(formula: str, table: Any) -> Any:
    import formulaic

    if formula.partition("~")[0].strip() and "~" in formula:
        raise InputError(f"the formula {formula!r} must have nothing before its '~'")
    try:
        with np.errstate(all="ignore"):
            built = formulaic.model_matrix(formula, table, context={}, na_action="raise")
    except (formulaic.errors.FormulaicError, ValueError, TypeError, SyntaxError) as error:
        cause = re.sub(r"\bnull\b", "missing", str(error).partition("\n")[0])
        raise InputError(
            f"the formula {formula!r} cannot be used: {cause} "
            f"(the samples have the columns {listed(table.columns, 12)})"
        ) from None
    if not isinstance(built, formulaic.ModelMatrix):
        raise InputError(
            f"the formula {formula!r} has several parts; only fixed effects are fitted"
        )
    return built


def _level_means(spec: Any, table: Any, name: str) -> dict[Hashable, Floats]:
    """The mean row of the design, had every sample been at each level in turn."""
    import pandas as pd

    firsts = table[name].drop_duplicates()
    grid = pd.concat([table] * len(firsts), ignore_index=True)
    grid[name] = firsts.repeat(len(table)).reset_index(drop=True)
    rows = np.asarray(spec.get_model_matrix(grid, context={}), dtype=float)
    means = rows.reshape(len(firsts), len(table), -1).mean(axis=1)
    levels = zip(firsts.tolist(), means, strict=True)
    return dict(sorted(levels, key=lambda level: (isinstance(level[0], str), level[0])))


def _looks_like_codes(column: Any) -> bool:
    # Two levels give the same fit either way.
    whole = column.dtype.kind in "iuf" and bool((column % 1 == 0).all())
    return whole and bool(2 < column.nunique() <= len(column) / 2)


def _slips(name: str, levels: list[Hashable]) -> list[str]:
    """Warn of text that looks like a mistyped number or level."""
    texts = [level for level in levels if isinstance(level, str)]
    numeric = [text for text in texts if re.fullmatch(r"[-+]?\d+([.,]\d+)?", text)]
    if len(numeric) > len(texts) / 2 > 1 and not all(text.isdecimal() for text in texts):
        odd = [text for text in texts if not re.fullmatch(r"[-+\d.]+", text)] or texts
        return [f"{name!r} is fitted as a factor, not a slope, as it holds the text {listed(odd)}"]
    spellings = Counter(text.casefold() for text in texts)
    alike = [text for text in texts if spellings[text.casefold()] > 1]
    return [f"the levels {listed(alike)} of {name!r} differ only in case"] if alike else []

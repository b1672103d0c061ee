"""Points out columns of the sample sheet that the design should perhaps have."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from mvrfast._support.grouping import GROUP
from mvrfast._support.notes import Note
from mvrfast._support.types import Indices, Labels
from mvrfast._support.validate import is_missing
from mvrfast.model._internal import Design, Likeness, LinearFit

_BATCH = re.compile(
    r"(?i)batch|plex|plate|\brun\b|lane|slide|chip|\bday\b|date|\bsite\b|operator|block"
)
# These usually just number the replicates of each group.
_NUMBERING = re.compile(r"(?i)\W*(bio\w*?\W*)?(rep|replicate|repeat|number|no|n|order|index)\W*")
# pseudobulk adds this column, whose numbers tie by chance.
_CELLS = "n_cells"
# A column matters if it explains this many times the variance that it would by chance.
_MATTERS = 1.5


def unused_columns(
    sheet: Mapping[Any, Sequence[Any]],
    design: Design,
    factor: str | None,
    blocks: Labels | None,
    likeness: Likeness,
) -> list[Note]:
    n_samples, notes, seen = len(design.matrix), [], []
    groups = _codes(design.labels[factor] if factor else [0] * n_samples)
    covered = [] if blocks is None else [blocks]
    whole = likeness.fit.refit(np.ones((n_samples, 1)))
    for name, cells in sheet.items():
        if name == _CELLS or any(
            is_missing(cell) or not isinstance(cell, Hashable) for cell in cells
        ):
            continue
        levels = _codes(cells)
        pattern, n_levels = levels.tobytes(), levels.max() + 1
        if not 1 < n_levels <= 0.75 * n_samples or pattern in seen:
            continue
        if _left(whole, *covered, levels)[1] == _left(whole, *covered)[1]:
            continue
        n_cells = len(np.unique(levels * n_samples + groups))
        matters = _matters(likeness, covered, levels)
        if str(name).casefold() == GROUP:
            kind, way_out = "the groups to compare", "add it to the design's formula"
        elif n_cells == n_levels:
            if not (matters or n_levels >= 2 * (groups.max() + 1) or _BATCH.search(str(name))):
                continue
            kind, way_out = (
                "repeated samples of one subject",
                "name it in the option block, or they count as independent",
            )
        elif n_cells == n_samples:
            if _NUMBERING.fullmatch(str(name)) and not matters:
                continue
            kind, way_out = "pairs", _as_term(name, cells, factor)
        elif matters or _BATCH.search(str(name)):
            kind, way_out = "a batch or a covariate", _as_term(name, cells, factor)
        else:
            continue
        seen.append(pattern)
        evidence = ", and explains part of the variation" * matters
        text = (
            f"the sheet's column {name!r} looks like {kind}{evidence}, but is not in the design; "
            f"if that is what it is, {way_out}"
        )
        notes.append(Note("unused_column", text))
    return notes


def _as_term(name: Any, cells: Sequence[Any], factor: str | None) -> str:
    def spelt(column: Any) -> str:
        return str(column) if str(column).isidentifier() else f"`{column}`"

    term = spelt(name) if all(isinstance(cell, str) for cell in cells) else f"C({spelt(name)})"
    return f"set the option design to '~ {term} + {spelt(factor or 'group')}'"


def _codes(labels: Sequence[Any]) -> Indices:
    codes = {label: k for k, label in enumerate(dict.fromkeys(labels))}
    return np.array([codes[label] for label in labels])


def _left(fit: LinearFit, *factors: Indices | Labels) -> tuple[float, float]:
    """The sum of squares and degrees of freedom of all features, with the factors in the design."""
    residuals = fit.residuals_beside(*factors)
    return float(residuals.squares.sum()), float((residuals.df + residuals.flat_df).sum())


def _matters(likeness: Likeness, covered: list[Labels], levels: Indices) -> bool:
    (before, df), (after, left) = (_left(likeness.fit, *covered, *x) for x in ([], [levels]))
    least = max(_MATTERS, 1 + 6 / np.sqrt(likeness.n_features))
    return bool(0 < left < df and (before - after) / (df - left) > least * after / left)

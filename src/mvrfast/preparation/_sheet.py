"""Points out columns of the sample sheet that the design should perhaps have."""

import re
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from mvrfast._support.grouping import GROUP
from mvrfast._support.notes import Note
from mvrfast._support.types import Floats, Labels
from mvrfast._support.validate import is_missing
from mvrfast.model._internal import Design, Likeness

_BATCH = re.compile(
    r"(?i)batch|plex|plate|\brun\b|lane|slide|chip|\bday\b|date|\bsite\b|operator|block"
)
# These usually just number the replicates of each group.
_NUMBERING = re.compile(r"(?i)\W*(bio\w*?\W*)?(rep|replicate|repeat|number|no|n|order|index)\W*")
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
    groups = _indicators(design.labels[factor] if factor else [0] * n_samples)
    covered = (
        design.matrix
        if blocks is None
        else np.hstack([design.matrix, _indicators(blocks.tolist())])
    )
    for name, cells in sheet.items():
        if any(is_missing(cell) or not isinstance(cell, Hashable) for cell in cells):
            continue
        levels = _indicators(list(cells))
        pattern = (levels @ levels.T).tobytes()
        if (
            not 1 < levels.shape[1] <= 0.75 * n_samples
            or pattern in seen
            or _rank(covered, levels) == _rank(covered)
        ):
            continue
        counts, matters = levels.T @ groups, _matters(likeness, covered, levels)
        if str(name).casefold() == GROUP:
            kind, way_out = "the groups to compare", "add it to the design's formula"
        elif ((counts > 0).sum(axis=1) == 1).all():
            if not (matters or levels.shape[1] >= 2 * groups.shape[1] or _BATCH.search(str(name))):
                continue
            kind, way_out = (
                "repeated samples of one subject",
                "name it in the option block, or they count as independent",
            )
        elif counts.max() == 1:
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


def _indicators(labels: list[Any]) -> Floats:
    codes = {label: k for k, label in enumerate(dict.fromkeys(labels))}
    return np.eye(len(codes))[[codes[label] for label in labels]]


def _span(*parts: Floats) -> Floats:
    matrix = np.hstack(parts)
    axes, sizes, _ = np.linalg.svd(matrix / np.abs(matrix).max(axis=0), full_matrices=False)
    return np.asarray(axes[:, sizes > 1e-9 * sizes[0]])


def _rank(*parts: Floats) -> int:
    return int(_span(*parts).shape[1])


def _matters(likeness: Likeness, matrix: Floats, levels: Floats) -> bool:
    without, within = _span(matrix), _span(matrix, levels)
    before, after = (np.trace(axes.T @ likeness.gram @ axes) for axes in (without, within))
    df, left = within.shape[1] - without.shape[1], len(matrix) - within.shape[1]
    least = max(_MATTERS, 1 + 6 / np.sqrt(likeness.n_features))
    return bool(left and (after - before) / df > least * (np.trace(likeness.gram) - after) / left)

"""Matrices that Perseus has exported, with their rows of types and annotations."""

import re

import numpy as np

from mvrfast._support.errors import counted
from mvrfast._support.notes import Note
from mvrfast.io._grid import Grid
from mvrfast.io._source import Body, ReadSettings, Source
from mvrfast.io._vendors.common import marked
from mvrfast.io._vendors.maxquant import FLAGS


def read(grid: Grid, header: int, options: ReadSettings) -> Source | None:
    marks: dict[str, list[str]] = {}
    first = header + 1
    while first < len(grid) and (mark := re.match(r"(?s)#!\{(.*?)\}(.*)", grid.row(first, 1)[0])):
        marks[mark[1]] = [mark[2], *grid.row(first, grid.used[header])[1:]]
        first += 1
    if "Type" not in marks:
        return None
    body = Body.under(grid, header, np.arange(first, len(grid)), options)
    kinds = dict(enumerate(marks["Type"]))
    texts = [at for at, kind in kinds.items() if kind == "T"]
    best = body.find("Protein IDs", "Majority protein IDs", "Protein.Group", "Protein ID", "id")
    body.ids = [best] if best in texts and best is not None else texts
    body.labels, body.described = body.find("Gene names", "Genes", "Gene name", "Gene"), texts
    samples = {at: body.headings[at] for at, kind in kinds.items() if kind == "E"}
    source = Source("Perseus", body.headings, samples, body.load)
    source.annotations = {
        name[2:]: dict(enumerate(cells))
        for name, cells in marks.items()
        if name[:2] in ("C:", "N:")
    }
    # What a Perseus matrix holds is its maker's choice.
    if n_flagged := len({row for rows in marked(body, *FLAGS).values() for row in rows}):
        source.notes.append(
            Note(
                "flagged_rows_kept",
                f"kept {counted(n_flagged, 'row')} flagged as decoy or contaminant",
            )
        )
    return source

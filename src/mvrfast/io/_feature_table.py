"""Joins a table that describes features, such as a GEO platform's, to a matrix by id."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from mvrfast._support.errors import InputError, counted, listed
from mvrfast._support.notes import Note
from mvrfast.io._bytes import as_utf8, is_workbook, read_content
from mvrfast.io._grid import Grid
from mvrfast.io._source import GENE_HEADINGS, Body, Loaded, ReadSettings
from mvrfast.io._workbook import Workbook

# Columns of sequences or ontology terms would swamp the results.
_LONGEST_MEAN, _MOST_ID_COLUMNS = 150, 20


def with_feature_table(loaded: Loaded, path: Path, options: ReadSettings) -> tuple[Loaded, str]:
    """The features with that table's columns, and its checksum."""
    body, checksum = _read(path, options)
    wanted = set(loaded.features)
    columns = range(min(len(body.headings), _MOST_ID_COLUMNS))
    ids = max(columns, key=lambda at: len(wanted.intersection(body.texts(at))))
    rows: dict[str, list[int]] = {}
    for row, name in enumerate(body.texts(ids)):
        if name in wanted:
            rows.setdefault(name, []).append(row)
    if not rows:
        raise InputError(
            f"no column of {path} has the matrix's ids, such as {listed(loaded.features[:3])}"
        )

    def joined(at: int) -> list[str]:
        cells = body.texts(at)
        each = (dict.fromkeys(cells[i] for i in rows.get(name, ())) for name in loaded.features)
        return [";".join(filter(None, distinct)) for distinct in each]

    genes, found, too_long = body.find(*GENE_HEADINGS[:-1]), {}, []
    for at, heading in enumerate(body.headings):
        if heading and at not in (ids, genes):
            if np.mean(list(map(len, cells := joined(at)))) > _LONGEST_MEAN:
                too_long.append(heading)
            else:
                found[heading + " (annotation)" * (heading in loaded.annotations)] = cells
    text = f"{path.name} describes {len(rows):,} of {counted(len(wanted), 'feature')}"
    text += f"; its long columns {listed(too_long)} are left out" * bool(too_long)
    labels = loaded.labels if genes in (None, ids) else joined(genes or 0)
    notes = (*loaded.notes, Note("annotation_joined", text))
    return replace(
        loaded, labels=labels, annotations=loaded.annotations | found, notes=notes
    ), checksum


def _read(path: Path, options: ReadSettings) -> tuple[Body, str]:
    content, checksum = read_content(path)
    if is_workbook(content):
        book = Workbook(path, content)
        grid = book.grid(book.choose(None))
    else:
        content = as_utf8(path, content, options.encoding)[0]
        # GEO puts its descriptions around the table. Blank lines keep the lines' numbers.
        geo = content.startswith((b"^", b"#ID", b"!"))
        grid = (
            Grid(path, re.sub(rb"(?m)^[!^#].*", b"", content), "\t") if geo else Grid(path, content)
        )
    header = grid.first_wide_row()
    return Body.under(grid, header, np.arange(header + 1, len(grid)), ReadSettings()), checksum

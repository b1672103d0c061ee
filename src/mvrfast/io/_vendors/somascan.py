"""SomaScan's ADAT files."""

from collections import Counter

import numpy as np

from mvrfast._support.errors import InputError
from mvrfast.io._grid import Grid
from mvrfast.io._source import ReadSettings, Source
from mvrfast.io._turned import Turned

_CONTROLS = ("Calibrator", "Buffer", "QC", "Blank")
_DESCRIBED = ("Target", "TargetFullName", "UniProt", "Organism")


def read(grid: Grid, options: ReadSettings) -> Source | None:
    if "^HEADER" not in (key.strip() for key in grid.column(0, range(min(len(grid), 3)))):
        return None
    keys = [key.strip() for key in grid.column(0, range(len(grid)))]
    if "^TABLE_BEGIN" not in keys:
        raise InputError(f"{grid.path} has an ADAT file's header, but no table")
    first = keys.index("^TABLE_BEGIN") + 1
    header = next((row for row in range(first, len(grid)) if keys[row]), len(grid))
    if header == first or header + 1 >= len(grid):
        raise InputError(f"{grid.path} ends before its samples; it may have been cut short")
    # The reagents' annotations are named in the column after the samples'.
    fields, width = grid.row(header), int(grid.used[first])
    rows = (grid.row(row, max(width, len(fields) + 1)) for row in range(first, header))
    about = {cells[len(fields)]: cells for cells in rows}
    if "SeqId" not in about:
        raise grid.error(first, "expected the reagents' SeqId here")
    columns = range(len(fields) + 1, width)
    kinds = about.get("Type", ["Protein"] * width)
    proteins = [at for at in columns if kinds[at] == "Protein"] or list(columns)
    if not proteins:
        raise grid.error(first, "expected the reagents' SeqId here")

    table = Turned(grid, np.arange(header + 1, len(grid)), proteins, options)
    places = {name: at for at, name in enumerate(fields)}
    names = table.cells(places.pop("SampleId", 0))
    counts = Counter(names.values())
    wells = [table.cells(places[name]) for name in ("PlateId", "PlatePosition") if name in places]
    for i, name in names.items():
        if counts[name] > 1:
            names[i] = " ".join([name, *(cells[i] for cells in wells)])
    genes = about.get("EntrezGeneSymbol", about.get("Target"))
    described = {name: about.get(name) for name in _DESCRIBED}
    source = table.source("SomaScan ADAT", names, about["SeqId"], places, genes, described)
    source.annotations = {
        x: cells for x, cells in source.annotations.items() if any(cells.values())
    }
    source.leave_out_controls(source.annotations.get("SampleType", {}), _CONTROLS)
    if n_others := len(columns) - len(proteins):
        source.dropped = {"control or withdrawn reagent": n_others}
    return source

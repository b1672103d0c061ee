"""The formats of expression arrays: GCT, CLS and GEO's series matrix."""

import numpy as np

from mvrfast._support.errors import InputError, counted, listed
from mvrfast._support.notes import Note
from mvrfast.io._grid import MISSING, NUMBER, Grid
from mvrfast.io._source import Body, ReadSettings, Source

GEO_MARKS = (b"!Series_", b'"!Series_', b"!Sample_", b"!series_matrix_table_begin")


def read_gct(grid: Grid, options: ReadSettings) -> Source | None:
    version = grid.row(0, 1)[0].removeprefix("#")
    if grid.row(0)[:2] not in (["#1.2"], ["#1.3"]):
        return None
    sizes = " ".join(grid.row(1)).split() if len(grid) > 2 else []
    if len(sizes) != (2 if version == "1.2" else 4) or not all(map(str.isdecimal, sizes)):
        raise grid.error(
            min(1, len(grid) - 1), f"expected the sizes of a GCT {version} file, then its header"
        )
    n_rows, n_samples, n_described, n_annotations = (*map(int, sizes), 1, 0)[:4]
    headings = grid.row(2)
    if len(headings) != 1 + n_described + n_samples:
        raise grid.error(
            2,
            f"{len(headings)} columns, but line {grid.lines[1]} announces "
            f"{counted(n_samples, 'sample')} after the first {1 + n_described}",
        )

    notes, n_left = [], len(grid) - 3
    if n_left != n_rows + n_annotations:
        claim = f"line 2 announces {n_rows:,} features and {n_annotations:,} annotation rows"
        n_annotations = n_left - n_rows if version == "1.3" else 0
        if version == "1.3" and not _annotations_end(grid, n_annotations, n_described):
            raise InputError(f"{grid.path} has {n_left:,} rows under its header, but {claim}")
        notes.append(
            Note(
                "wrong_size_line",
                f"{claim}, but there are {n_left - n_annotations:,} and {n_annotations:,}",
            )
        )
    body = Body.under(grid, 2, np.arange(3 + n_annotations, len(grid)), options)
    body.ids, body.described = [0], list(range(1, 1 + n_described))
    body.labels = body.find("pr_gene_symbol", "geneSymbol", "gene symbol", "Description")
    samples = dict(list(enumerate(headings))[1 + n_described :])
    source = Source(f"GCT {version}", body.headings, samples, body.load, notes=notes)
    for row in range(3, 3 + n_annotations):
        # The format's mark for no value.
        cells = (
            "" if cell in ("-666", "-666.0") else cell for cell in grid.row(row, len(headings))
        )
        source.annotations[grid.row(row)[0]] = dict(enumerate(cells))
    return source


def _annotations_end(grid: Grid, n_annotations: int, n_described: int) -> bool:
    """Whether just this many rows under the header look like annotations of the samples."""

    def annotates(row: int) -> bool:
        cells = grid.row(row)
        filler = n_described and set(map(str.casefold, cells[1 : 1 + n_described])) <= MISSING | {
            "-666"
        }
        values = (cell for cell in cells[1 + n_described :] if cell.casefold() not in MISSING)
        return bool(filler) or not all(map(NUMBER.fullmatch, values))

    # Without columns of filler, a row of numbers could be either.
    if not (n_described and 0 <= n_annotations < len(grid) - 3):
        return False
    return all(map(annotates, range(3, 3 + n_annotations))) and not annotates(3 + n_annotations)


def read_cls(grid: Grid, n_samples: int) -> tuple[list[str], list[Note]] | None:
    """Each sample's group, by position, and any notes."""
    counts = " ".join(grid.row(0)).split()
    if counts == ["#numeric"]:
        raise grid.error(0, "this CLS file holds a continuous profile, not groups")
    if len(counts) != 3 or not all(map(str.isdecimal, counts)) or counts[2] != "1" or len(grid) < 2:
        return None
    lines = [" ".join(grid.row(at)).split() for at in range(min(len(grid), 10_000))]
    named = "".join(lines[1]).startswith("#")
    if not named and len(lines) > 2:
        return None
    names = " ".join(lines[1]).removeprefix("#").split() if named else []
    labels = [label for line in lines[1 + named :] for label in line]
    if not len(labels) == int(counts[0]) == n_samples:
        raise InputError(
            f"{grid.path} announces {counts[0]} samples and labels {len(labels)}, while the matrix "
            f"has {n_samples}; a CLS file goes by position, so all must agree"
        )
    if not names:
        return labels, []
    distinct = list(dict.fromkeys(labels))
    if len(distinct) > len(names):
        raise grid.error(1, f"the names {listed(names)} do not cover the labels {listed(distinct)}")
    # GSEA gives out the names in the order in which labels appear, whatever they say.
    by_appearance = dict(zip(distinct, names, strict=False))
    meant = _meant_by(distinct, names) or by_appearance
    reading = ", ".join(f"{label} as {meant[label]}" for label in distinct)
    plain = meant == by_appearance and _meant_by(distinct, names) is not None
    literal = set(distinct) <= set(names) and not all(map(str.isdecimal, names))
    note = Note(
        "cls_labels",
        f"the CLS labels are read {reading}; check this, as GSEA and GenePattern can differ",
    )
    return [meant[label] for label in labels], [] if plain or literal else [note]


def _meant_by(labels: list[str], names: list[str]) -> dict[str, str] | None:
    """Labels that are the names, their starts, or numbers that count through them."""
    for fits in (str.__eq__, str.startswith):
        found = {
            label: [name for name in names if fits(name.casefold(), label.casefold())]
            for label in labels
        }
        numbers = fits is str.startswith and all(map(str.isdecimal, labels))
        if not numbers and all(len(fitting) == 1 for fitting in found.values()):
            return {label: fitting[0] for label, fitting in found.items()}
    for start in (0, 1):
        by_number = {str(start + i): name for i, name in enumerate(names)}
        if set(labels) <= set(by_number):
            return {label: by_number[label] for label in labels}
    return None


def read_geo(grid: Grid, options: ReadSettings) -> Source:
    keys = [key.strip() for key in grid.column(0, range(len(grid)))]
    if "!series_matrix_table_begin" not in keys:
        raise InputError(f"{grid.path} has GEO's headings but no table; use the series matrix file")
    if "!series_matrix_table_end" not in keys:
        raise InputError(f"{grid.path} ends within its table; it may have been cut short")
    header, end = (
        keys.index("!series_matrix_table_begin") + 1,
        keys.index("!series_matrix_table_end"),
    )
    if end - header < 2:
        raise InputError(
            f"{grid.path} has no expression table; for such series, as for most sequencing, GEO "
            "keeps the values in supplementary files"
        )
    body = Body.under(grid, header, np.arange(header + 1, end), options)
    body.ids, width = [0], len(body.headings)
    source = Source(
        "GEO series matrix", body.headings, dict(list(enumerate(body.headings))[1:]), body.load
    )
    for row, key in enumerate(keys[:header]):
        cells = list(enumerate(grid.row(row, width)))[1:]
        if key == "!Sample_title":
            source.aliases = dict(cells)
        elif key == "!Sample_source_name_ch1":
            source.annotations["source name"] = dict(cells)
        elif key.startswith("!Sample_characteristics_ch"):
            # Samples need not list their characteristics in the same order.
            channel = "" if key.endswith("ch1") else f" ({key[-3:]})"
            for at, cell in cells:
                name, colon, value = cell.partition(":")
                name, value = (name, value) if colon else ("characteristics", cell)
                if cell:
                    values = source.annotations.setdefault(name.strip() + channel, {})
                    values[at] = "; ".join(
                        dict.fromkeys(filter(None, [values.get(at), value.strip()]))
                    )
    return source

"""Plain tables: finds the header, the ids and the columns that could be samples."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from mvrfast._errors import counted, listed
from mvrfast._types import Indices
from mvrfast.io._formulas import restore
from mvrfast.io._grid import MISSING, NUMBER, OTHER, Grid
from mvrfast.io._numbers import is_error
from mvrfast.io._source import Body, Loaded, Options, Source, simplified

_OPENING_ROWS = 120
# Annotations that are numbers, and so look like samples.
_ANNOTATION = re.compile(
    r"(entrez|ncbi)( ?gene)?( ?id)?|gene ?id|id|index|(gene |protein |sequence )?length|start|end"
    r"|chr|chromosome|position|(mol |molecular )?weight( kda)?|mw|mass|m z|rt|retention time|score"
    r"|coverage|(unique |razor unique )?peptides|(adj )?p ?val(ue)?|q ?value|padj|fdr|log2? ?fc"
)
_LABELS = ("gene symbol", "symbol", "gene name", "gene names", "genes", "gene", "description")
_MEASURE = re.compile(
    r"(?i)(?<![a-z])(abundances?|intensity|counts?|peptides|area|lfq|ibaq|tpm|[fr]pkm|cpm|psms?"
    r"|ratio|signal|detection|quantity|pval)(?![a-z])"
)


def read_plain(grid: Grid, options: Options) -> Source:
    body, notes, described = plain_body(grid, options)
    kinds = column_kinds(body)
    named = [at for at, heading in enumerate(body.headings) if heading]
    if unnamed := [
        at for at, kind in enumerate(kinds) if at and at not in named and kind == "numbers"
    ]:
        raise grid.error(body.header, f"column {unnamed[0] + 1} has values but no name")
    texts = [at for at, kind in enumerate(kinds) if kind == "text"]
    first = next(at for at, kind in enumerate(kinds) if kind != "empty" or at in named)
    body.ids, body.labels = [first, *texts], body.find(*_LABELS)
    if texts and texts[0] != first and _holds_no_ids(body, first, texts[0]):
        body.ids = texts
        notes.append(f"ids are taken from the column {body.headings[texts[0]]!r}")

    ids = body.find(options.id_column) if options.id_column else body.ids[0]
    others = [at for at in named if at != ids]
    annotations = [
        at
        for at in others
        if kinds[at] == "text"
        or _ANNOTATION.fullmatch(simplified(body.headings[at]))
        or re.match(r"[NCTM]: ", body.headings[at])
    ]
    samples = {at: body.headings[at] for at in others if at not in annotations}
    source = Source("table", body.headings, samples, body.load, notes=notes)
    source.annotations = {name: dict(enumerate(cells)) for name, cells in described.items()}
    if annotations:
        names = listed(body.headings[at] for at in annotations)
        source.unlisted.append(
            f"left out {counted(len(annotations), 'annotation column')}: {names}"
        )
    if len(families := _families(list(samples.values()))) > 1:
        problem = f"several kinds of value; choose the columns by one of {listed(families, 12)}"
        source.doubt = grid.error(body.header, problem)
    if look_like_values(list(samples.values())):
        source.doubt = grid.error(
            body.header, "expected sample names, but found values; add a header line"
        )
    return source


def read_transposed(grid: Grid, options: Options) -> Source:
    """A table with one row per sample. Its columns of text describe the samples."""
    body, notes, _ = plain_body(grid, options)
    kinds = column_kinds(body)
    found = body.find("sample", "sample id", "sample name")
    name_at = (
        next(at for at, kind in enumerate(kinds) if kind != "empty") if found is None else found
    )
    others = [at for at, heading in enumerate(body.headings) if heading and at != name_at]
    designs = {"group", "batch", "replicate", simplified(options.group_column or "group")}
    described = [
        at for at in others if kinds[at] == "text" or simplified(body.headings[at]) in designs
    ]
    if not (columns := sorted(set(others) - set(described))):
        raise grid.error(body.header, "no column holds numbers")

    def load(chosen: list[int]) -> Loaded:
        own = replace(options, id_column=None)
        found = replace(body, rows=body.rows[chosen], ids=[name_at], options=own).load(columns)
        features = [body.headings[at] for at in columns]
        return Loaded(np.ascontiguousarray(found.X.T), features, None, found.notes)

    def cells(at: int) -> dict[int, str]:
        return dict(enumerate(restore(own.strip()) for own in grid.column(at, body.rows)))

    names = cells(name_at)
    source = Source("transposed table", list(names.values()), names, load, notes=notes)
    source.annotations = {body.headings[at]: cells(at) for at in described}
    if described:
        notes.append(f"these columns describe samples, not features: {listed(source.annotations)}")
    return source


def plain_body(grid: Grid, options: Options) -> tuple[Body, list[str], dict[str, list[str]]]:
    """The table within its titles and footnotes, notes on those, and any rows of sample labels."""
    opening = [grid.row(at) for at in range(min(len(grid), _OPENING_ROWS))]
    header = _header_row(grid, opening)
    rows = np.arange(header + 1, len(grid))
    notes = [_skipped(grid, np.arange(header), "above the header")] if header else []

    # Under the header, rows without any number are units or labels.
    labelled = []
    if any(map(_n_numbers, opening[header + 1 :])):
        for cells in opening[header + 1 : header + 6]:
            values = [cell for cell in cells[1:] if cell]
            gaps = sum(cell.casefold() in MISSING or is_error(cell) for cell in values)
            if (
                _n_numbers(cells)
                or 2 * len(values) < len(opening[header]) - 1
                or (cells[0] and 2 * gaps >= len(values))
            ):
                break
            labelled.append(cells)
    if labelled:
        notes.append(_skipped(grid, rows[: len(labelled)], "of text under the header"))
        rows = rows[len(labelled) :]
    # A last line of one cell is a footnote if it reads as one, and else may be a row cut short.
    n_notes = 0
    while n_notes < len(rows) - 1 and _is_footnote(grid, rows[-1 - n_notes]):
        n_notes += 1
    if n_notes:
        notes.append(_skipped(grid, rows[-n_notes:], "under the table"))
        rows = rows[:-n_notes]

    body = Body.under(grid, header, rows, options)
    if len([heading for heading in body.headings[1:] if heading]) == 0:
        raise grid.error(header, "expected sample names, separated by tabs, commas or semicolons")
    width = len(body.headings)
    if (
        width == grid.used[header]
        and (grid.widths[rows] == width + 1).all()
        and grid.widths[header] == width
    ):
        notes.append("rows end in an empty field; if it is a sample, name the column of ids too")
    return body, notes, {cells[0] or "row": cells + [""] * width for cells in labelled}


def column_kinds(body: Body) -> list[str]:
    """Each column is "numbers", "text" or "empty", by most of its cells in some of the rows."""
    rows, width = _some_rows(body), len(body.headings)
    values, spellings = body.grid.plain_numbers(rows, range(width))
    odd, kinds = spellings == OTHER, []
    for at in range(width):
        texts = body.grid.column(at, rows[odd[at]][:50]) if odd[at].any() else []
        words = [
            own
            for own in texts
            if not (NUMBER.fullmatch(own) or is_error(own) or own.strip("-+ ").lower() == "inf")
        ]
        n_words = odd[at].sum() * len(words) / max(1, len(texts))
        n_filled = (odd[at] | ~np.isnan(values[at])).sum()
        # A sample may have a few spellings of "below detection" in most of its rows.
        mostly = n_words > (0.5 if len(set(words)) >= min(6, len(words)) else 0.95) * n_filled
        kinds.append(
            "empty"
            if n_filled == 0
            else "text"
            if mostly and n_words >= min(2, len(rows))
            else "numbers"
        )
    return kinds


def look_like_values(texts: list[str]) -> bool:
    def is_decimal(text: str) -> bool:
        return bool(re.fullmatch(r"-?\d*[.,]\d+([eE].?\d+)?", text))

    others = (text for text in texts if not is_decimal(text))
    plain = all(text.lstrip("-").isdecimal() or text.lower() in MISSING for text in others)
    return plain and any(map(is_decimal, texts))


def _some_rows(body: Body) -> Indices:
    most = max(20, min(2000, 1_000_000 // len(body.headings)))
    return body.rows[:: -(-len(body.rows) // most)]


def _n_numbers(cells: list[str]) -> int:
    return sum(bool(NUMBER.fullmatch(cell)) for cell in cells[1:200])


def _header_row(grid: Grid, opening: list[list[str]]) -> int:
    """The row with the most different names before the numbers start, else the first wide one."""
    width = int(np.percentile(grid.used[len(grid) // 2 :], 75, method="higher"))
    wide = [
        at
        for at, cells in enumerate(opening)
        if 2 * sum(map(bool, cells)) >= max(width, 3 - (width < 3))
    ]
    typical = np.median([_n_numbers(cells) for cells in opening[len(opening) // 2 :]])
    first_data = next(
        (at for at in wide if _n_numbers(opening[at]) >= max(1, typical / 2)), len(opening)
    )
    before = [at for at in wide if at < first_data]
    if not before:
        return wide[0] if wide else 0
    best = max(
        before,
        key=lambda at: min(
            width - 1,
            len(set(opening[at][1:]) - {""}) + (len(opening[at]) < width and bool(opening[at][0])),
        ),
    )
    # Sample names may be numbers, under a title that happens to be wide.
    narrow = sum(map(bool, opening[best])) < width - 1
    numbered = first_data < len(opening) and sum(map(bool, opening[first_data])) >= width - 1
    return first_data if narrow and numbered and grid.used[best] < width - 1 else best


def _is_footnote(grid: Grid, row: int) -> bool:
    text = grid.row(row, 1)[0]
    return bool(grid.used[row] == 1 and (text.startswith(("#", "*", "`")) or text.count(" ") >= 3))


def _skipped(grid: Grid, rows: Indices, where: str) -> str:
    first = listed([" ".join(filter(None, grid.row(rows[0])))])
    return f"skipped {counted(len(rows), 'line')} {where}, from line {grid.lines[rows[0]]}: {first}"


def _holds_no_ids(body: Body, first: int, text: int) -> bool:
    """Whether the first column has row numbers or measurements, while a later one has names."""
    cells = [cell.strip() for cell in body.grid.column(first, body.rows[:1000])]
    counting = cells in ([str(i + start) for i in range(len(cells))] for start in (0, 1))
    return (counting and not body.headings[first] and text == first + 1) or look_like_values(cells)


def _families(names: list[str]) -> list[str]:
    """Prefixes or suffixes that name a kind of value, and that several columns share."""
    affixes: Counter[str] = Counter()
    for name in names:
        if not name.startswith("#") and (found := [*_MEASURE.finditer(name)]):
            leading = len(name) - found[-1].end() > 1
            affixes[
                name[: found[-1].end() + 1] if leading else name[max(0, found[0].start() - 1) :]
            ] += 1
    return [affix for affix, count in affixes.items() if count > 1]

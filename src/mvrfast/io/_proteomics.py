"""The tables of MaxQuant, FragPipe, DIA-NN and Perseus. Each reader gives None for other files."""

import re

import numpy as np

from mvrfast._support.errors import counted, listed
from mvrfast._support.notes import Note
from mvrfast._support.types import Indices
from mvrfast.io._grid import OTHER, Grid
from mvrfast.io._source import Body, ReadSettings, Source, simplified

_FLAGS = ("Reverse", "Decoy", "Potential contaminant", "Contaminant", "Only identified by site")
# Kinds of value, the preferred first. `~` stands for any punctuation, and `*` for the sample.
_MAXQUANT = (
    "LFQ~intensity~*",
    "Reporter~intensity~corrected~*",
    "Reporter~intensity~(?!count|corrected)*",
    "Intensity~*",
    "iBAQ~(?!peptides)*",
)
_FRAGPIPE = (
    "*(?<!Unique)(?<!Total)~MaxLFQ~Intensity",
    "*(?<!MaxLFQ)(?<!Unique)(?<!Total)(?<!Razor)~Intensity",
    "*~Razor~Intensity",
    "*~Total~Intensity",
)
_DIANN = re.compile(
    r"protein (group|ids|names)|genes|first protein description|n (proteotypic )?sequences"
    r"|proteotypic|(stripped|modified) sequence|precursor (charge|id)|all mapped (proteins|genes)"
)
_RAW_FILE = re.compile(r"(?i).*\.(raw|d|mzml|wiff2?|dia)")


def read_maxquant(grid: Grid, header: int, options: ReadSettings) -> Source | None:
    plain = set(map(simplified, grid.row(header)))
    marks = {"protein ids", "majority protein ids", "leading razor protein", "leading proteins"}
    marks |= {"reverse", "potential contaminant", "only identified by site"}
    if not plain & marks or not any(_matching(grid.row(header), kind) for kind in _MAXQUANT):
        return None
    body = _body(grid, header, options)
    ids = body.find("Protein IDs", "Majority protein IDs", "Sequence", "id", "Gene names")
    body.ids, body.labels = [ids or 0], body.find("Gene names")
    flagged = _flagged(body)
    if body.find("Reverse", "Decoy") is None:
        flagged["Reverse"] = _starting(body, body.ids[0], "REV__")
    if body.find("Potential contaminant", "Contaminant") is None:
        flagged["Contaminant"] = _starting(body, body.ids[0], "CON__")
    source = _source("MaxQuant", body, _MAXQUANT, flagged)
    names = set(source.samples.values())
    source.samples = {at: name for at, name in source.samples.items() if not _sums_up(name, names)}
    return source


def _sums_up(name: str, names: set[str]) -> bool:
    """Sites by multiplicity, and totals over experiments or labels, stand beside the samples."""
    if re.search(r"(^|_)__\d$", name):
        return True
    over_experiments = re.fullmatch(r"\d+|[LMH]", name) and any(
        re.match(f"{name}[ .]", other) for other in names
    )
    return bool(over_experiments) or {f"L {name}", f"H {name}"} <= names


def read_fragpipe(grid: Grid, header: int, options: ReadSettings) -> Source | None:
    plain = [simplified(heading) for heading in grid.row(header)]
    isobaric = {"index", "referenceintensity"} <= set(plain)
    marked = {"protein", "protein id"} <= set(plain)
    if not (isobaric or (marked and any(_matching(grid.row(header), kind) for kind in _FRAGPIPE))):
        return None
    body = _body(grid, header, options)
    ids = body.find("Index", "Modified Sequence", "Peptide Sequence", "Sequence", "Protein ID")
    body.ids, body.labels = [ids or 0], body.find("Gene", "Gene Names")
    protein, flagged = body.find("Protein", "Index"), {}
    if protein is not None:
        flagged["Contaminant"] = _starting(body, protein, "contam_", "Cont_", "sp|Cont_")
        flagged["Reverse"] = _starting(body, protein, "rev_")
    if not isobaric:
        return _source("FragPipe", body, _FRAGPIPE, flagged)
    # These are logarithms already, so a zero is a value.
    body.zeros_missing = False
    after = range((body.find("ReferenceIntensity") or 0) + 1, len(body.headings))
    samples = {at: body.headings[at] for at in after}
    return Source("FragPipe", body.headings, samples, body.load, dropped=body.drop(flagged))


def read_diann(grid: Grid, header: int, options: ReadSettings) -> Source | None:
    headings = grid.row(header)
    plain = [simplified(heading) for heading in headings]
    by_gene = "genes" in plain[:2] and ("n sequences" in plain or _RAW_FILE.fullmatch(headings[-1]))
    if not (
        by_gene or ("protein group" in plain and sum(map(bool, map(_DIANN.fullmatch, plain))) > 2)
    ):
        return None
    if "run" in plain:
        raise grid.error(
            header, "this is DIA-NN's long report; use its pg_matrix or pr_matrix file"
        )
    body = _body(grid, header, options)
    body.ids, body.labels = (
        [body.find("Precursor.Id", "Protein.Group", "Genes") or 0],
        body.find("Genes"),
    )
    named = enumerate(body.headings)
    samples = {
        at: heading
        for at, heading in named
        if heading and not _DIANN.fullmatch(simplified(heading))
    }
    return Source("DIA-NN", body.headings, samples, body.load)


def read_perseus(grid: Grid, header: int, options: ReadSettings) -> Source | None:
    marked: dict[str, list[str]] = {}
    first = header + 1
    while first < len(grid) and (mark := re.match(r"(?s)#!\{(.*?)\}(.*)", grid.row(first, 1)[0])):
        marked[mark[1]] = [mark[2], *grid.row(first, grid.used[header])[1:]]
        first += 1
    if "Type" not in marked:
        return None
    body = Body.under(grid, header, np.arange(first, len(grid)), options)
    kinds = dict(enumerate(marked["Type"]))
    texts = [at for at, kind in kinds.items() if kind == "T"]
    best = body.find("Protein IDs", "Majority protein IDs", "Protein.Group", "Protein ID", "id")
    body.ids = [best] if best in texts and best is not None else texts
    body.labels, body.described = body.find("Gene names", "Genes", "Gene name", "Gene"), texts
    samples = {at: body.headings[at] for at, kind in kinds.items() if kind == "E"}
    source = Source("Perseus", body.headings, samples, body.load)
    source.annotations = {
        name[2:]: dict(enumerate(cells))
        for name, cells in marked.items()
        if name[:2] in ("C:", "N:")
    }
    # What a Perseus matrix holds is its maker's choice.
    if n_flagged := len({row for rows in _flagged(body).values() for row in rows}):
        source.notes.append(
            Note(
                "flagged_rows_kept",
                f"kept {counted(n_flagged, 'row')} flagged as decoy or contaminant",
            )
        )
    return source


def _body(grid: Grid, header: int, options: ReadSettings) -> Body:
    body = Body.under(grid, header, np.arange(header + 1, len(grid)), options)
    body.zeros_missing = True
    return body


def _matching(headings: list[str], kind: str) -> dict[int, str]:
    pattern = re.compile(kind.replace("~", "[ ._]").replace("*", "(.+?)"), re.IGNORECASE)
    return {
        at: found[1] for at, heading in enumerate(headings) if (found := pattern.fullmatch(heading))
    }


def _source(name: str, body: Body, kinds: tuple[str, ...], flagged: dict[str, Indices]) -> Source:
    """Take the first kind of value that is not all zeros."""
    source = Source(name, body.headings, {}, body.load, dropped=body.drop(flagged))
    empty: list[str] = []
    for kind in kinds:
        samples, title = _matching(body.headings, kind), re.sub(r"\(.*?\)|[~*]", " ", kind).strip()
        values, spellings = body.grid.plain_numbers(body.rows, list(samples))
        if (spellings == OTHER).any() or np.nan_to_num(values).any():
            source.samples, source.format = samples, f"{name}, {title} columns"
            source.notes += [
                Note("empty_columns", f"the {kind} columns are all zero; read {title}")
                for kind in empty
            ]
            return source
        empty += [title] if samples else []
    source.doubt = body.grid.error(body.header, f"every value is 0 or missing in {listed(empty)}")
    return source


def _flagged(body: Body) -> dict[str, Indices]:
    columns = {flag: at for flag in _FLAGS if (at := body.find(flag)) is not None}
    return {flag: _starting(body, at, "+", "'+", "TRUE", "True") for flag, at in columns.items()}


def _starting(body: Body, column: int, *prefixes: str) -> Indices:
    cells = body.grid.column(column, body.rows)
    return body.rows[[cell.strip().startswith(prefixes) for cell in cells]]

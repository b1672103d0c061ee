"""What the vendors' readers share: the rule for choosing columns, and flagged rows."""

import re
from collections.abc import Mapping

import numpy as np

from mvrfast._support.errors import listed
from mvrfast._support.notes import Note
from mvrfast._support.types import Indices
from mvrfast.io._grid import OTHER, Grid
from mvrfast.io._source import Body, ReadSettings, Source

CONTAMINANTS = (
    "CON__",
    "cRAP-",
    "cRAP_",
    "Cont_",
    "contam_",
    "sp|Cont_",
    "CONTAMINANT_",
    "sp|CONTAMINANT_",
)
DECOYS = ("REV__", "rev_", "DECOY_")
Quantities = Mapping[str, dict[int, str]]


def body_under(grid: Grid, header: int, options: ReadSettings) -> Body:
    """Of a table in which 0 stands for no signal."""
    body = Body.under(grid, header, np.arange(header + 1, len(grid)), options)
    body.zeros_missing = True
    return body


def matching(headings: list[str], pattern: str) -> dict[int, str]:
    """The sample in each heading that fits. `@` stands for it, and `~` for any punctuation."""
    expression = re.compile(pattern.replace("~", "[ ._]").replace("@", "(.+?)"), re.IGNORECASE)
    return {
        at: found[1] for at, text in enumerate(headings) if (found := expression.fullmatch(text))
    }


def with_quantities(
    vendor: str, body: Body, quantities: Quantities, flagged: Mapping[str, Indices]
) -> Source:
    """Take the first kind of quantity that is not all zeros. The others can be asked for."""
    source = Source(vendor, body.headings, {}, body.load, dropped=body.drop(flagged))
    source.quantities = {title: samples for title, samples in quantities.items() if samples}
    empty: list[str] = []
    for title, samples in source.quantities.items():
        values, spellings = body.grid.plain_numbers(body.rows, list(samples))
        if (spellings == OTHER).any() or np.nan_to_num(values).any():
            source.choose(title)
            source.notes += [
                Note("empty_columns", f"the {kind} columns are all zero; read {title}")
                for kind in empty
            ]
            return source
        empty.append(title)
    source.doubt = body.grid.error(body.header, f"every value is 0 or missing in {listed(empty)}")
    return source


def starting(body: Body, column: int | None, *prefixes: str) -> Indices:
    """The rows whose cell in this column starts so."""
    if column is None:
        return body.rows[:0]
    cells = body.grid.column(column, body.rows)
    return body.rows[[cell.strip().startswith(prefixes) for cell in cells]]


def marked(body: Body, *headings: str) -> dict[str, Indices]:
    """The rows that are ticked under each of these headings."""
    columns = {flag: at for flag in headings if (at := body.find(flag)) is not None}
    ticks = "+", "'+", "TRUE", "True", "true", "WAHR"
    return {flag: starting(body, at, *ticks) for flag, at in columns.items()}


def by_prefix(body: Body, column: int | None) -> dict[str, Indices]:
    """Contaminants and decoys, by the start of their accessions."""
    return {
        "Contaminant": starting(body, column, *CONTAMINANTS),
        "Reverse": starting(body, column, *DECOYS),
    }


def without_extension(run: str) -> str:
    return re.sub(r"(?i)\.(raw|d|htrms|wiff2?|mzml|mzxml|cdf|dia|bam|sam)$", "", run) or run


def short_names(paths: Mapping[int, str]) -> dict[int, str]:
    """Without folders and extensions, if that leaves them all different."""
    names = {at: without_extension(re.split(r"[/\\]", path)[-1]) for at, path in paths.items()}
    return names if len(set(names.values()) - {""}) == len(names) else dict(paths)

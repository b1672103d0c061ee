"""Spectronaut's pivot and long reports, also with headings that R has mangled."""

import re

import numpy as np

from mvrfast._support.notes import Note
from mvrfast.io._grid import Grid
from mvrfast.io._long_layout import Flag, Headings, LongLayout, Quantity
from mvrfast.io._source import Body, ReadSettings, Source
from mvrfast.io._vendors.common import (
    CONTAMINANTS,
    body_under,
    by_prefix,
    matching,
    short_names,
    with_quantities,
)

_PROTEIN = ("PG.ProteinGroups", "PG.ProteinAccessions", "PG.UniProtIds", "PG.Genes")
_ION = ("EG.PrecursorId", "EG.ModifiedSequence", "EG.ModifiedPeptide", "FG.LabeledSequence")
_PEPTIDE = ("PEP.GroupingKey", "PEP.StrippedSequence", "EG.StrippedSequence")
_SITE = ("PTM.CollapseKey",)
# Each level of a report, the finest first: its ids, and its quantities with the preferred first.
_LEVELS = {
    "site": (_SITE, ("PTM.Quantity",)),
    "ion": (_ION, ("EG.TotalQuantity (Settings)", "FG.Quantity", "FG.MS2Quantity")),
    "peptide": (_PEPTIDE, ("PEP.Quantity", "PEP.MS2Quantity", "PEP.MS1Quantity")),
    "protein": (_PROTEIN, ("PG.Quantity", "PG.MS2Quantity", "PG.MS1Quantity", "PG.Log2Quantity")),
}
_DESCRIBED = ("PG.ProteinGroups", "PG.ProteinNames", "PG.ProteinDescriptions", "PG.Organisms")
_RUN_NUMBER = r"(?:\[\d+\] ?|X?[._]?\d+\.\.)?"


def read_pivot(grid: Grid, header: int, options: ReadSettings) -> Source | None:
    headings = Headings(grid.row(header))
    for level, (ids, titles) in _LEVELS.items():
        if not headings.first(*ids):
            continue
        patterns = (f"{_RUN_NUMBER}@~{re.sub(r'[^A-Za-z0-9]+', '[^a-z0-9]*', x)}" for x in titles)
        found = [matching(grid.row(header), pattern) for pattern in patterns]
        if not any(found):
            continue
        body = body_under(grid, header, options)
        body.ids, body.labels = body.known(ids)[:1], body.find("PG.Genes")
        body.described = body.known(_DESCRIBED)
        if level == "ion" and not headings.first(_ION[0]) and headings.first("FG.Charge"):
            body.name_by(body.ids + body.known(["FG.Charge"]), ".")
        flagged = by_prefix(body, body.find(*_PROTEIN))
        finer = level == "protein" and headings.first(*_ION, *_PEPTIDE, *_SITE)
        notes = _one_row_each(body) if finer else []
        shift = len(body.headings) - len(grid.row(header))
        named = [{at + shift: name for at, name in short_names(x).items()} for x in found]
        source = with_quantities(
            "Spectronaut", body, dict(zip(titles, named, strict=True)), flagged
        )
        source.notes += notes
        if level == "protein":
            body.counts = [
                *matching(body.headings, "@~PG~NrOf(?:StrippedSequences|Precursors)[a-z]*")
            ]
        return source
    return None


def _one_row_each(body: Body) -> list[Note]:
    firsts = np.unique(body.texts(body.ids[0]), return_index=True)[1]
    body.rows = body.rows[np.sort(firsts)]
    return [Note("long_report", "each protein's quantities repeat, so its first row is read")]


def long_layout(headings: Headings) -> LongLayout | None:
    run = headings.first("R.FileName", "R.Label", "R.Raw File Name")
    if run is None:
        return None
    quantities = []
    for level in ("site", "protein", "ion", "peptide"):
        ids, titles = headings.all(*_LEVELS[level][0])[:1], _LEVELS[level][1]
        if level == "ion" and ids and not headings.first(_ION[0]):
            ids += headings.all("FG.Charge")
        quantities += [Quantity(name, ids, level) for name in headings.all(*titles) if ids]
    if ion := headings.all(*_ION)[:1]:
        ids = ion + headings.all("FG.Charge", "F.FrgIon", "F.FrgLossType", "F.Charge")
        areas = headings.all("F.NormalizedPeakArea", "F.PeakArea")
        quantities += [Quantity(name, ids, "fragment ion") for name in areas]
    if not quantities:
        return None
    flagged = [
        Flag("Contaminant", headings.first(*_PROTEIN), CONTAMINANTS),
        Flag("Decoy", headings.first("EG.IsDecoy"), ("True", "TRUE", "true")),
    ]
    return LongLayout(
        "Spectronaut long report",
        quantities,
        sample=(run,),
        at_most=dict.fromkeys(headings.all("EG.Qvalue", "PG.Qvalue"), 0.01),
        flagged=flagged,
        label=headings.first("PG.Genes"),
        described=headings.all(*_DESCRIBED),
        peptide=headings.first(*_PEPTIDE[::-1], *_ION),
        of_samples={"condition": headings.first("R.Condition")}
        | {"replicate": headings.first("R.Replicate")},
        repeats="highest",
    )

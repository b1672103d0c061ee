"""SAM's layout: two columns of ids without headings, and each sample's class as its heading."""

import re
from collections import Counter

import numpy as np

from mvrfast._support.notes import Note
from mvrfast.io._grid import Grid
from mvrfast.io._source import Body, ReadSettings, Source


def read(grid: Grid, options: ReadSettings) -> Source | None:
    headings = grid.row(0)
    codes = headings[2:]
    if any(headings[:2]) or len(codes) < 4 or not all(re.fullmatch(r"-?\d{1,3}", x) for x in codes):
        return None
    # Paired samples are k and -k.
    paired = sorted(map(int, codes)) == sorted(-int(x) for x in codes) and len(set(codes)) > 2
    if len(grid) < 2 or not (paired or len(set(codes)) < len(codes)):
        return None
    groups = ["before" if x[0] == "-" else "after" for x in codes] if paired else codes
    seen: Counter[str] = Counter()
    samples = {}
    for at, group in enumerate(groups, start=2):
        seen[group] += 1
        samples[at] = f"{group}_{seen[group]}"
    body = Body.under(grid, 0, np.arange(1, len(grid)), options)
    body.ids, body.labels, body.described = [1], 0, []
    source = Source("SAM", ["", "", *samples.values()], samples, body.load)
    source.annotations["group"] = dict(enumerate(groups, start=2))
    if paired:
        source.annotations["pair"] = {at: f"pair {x.lstrip('-')}" for at, x in enumerate(codes, 2)}
    text = "the first line holds classes, not names, so the samples are numbered within them"
    source.notes.append(Note("group_column", text))
    return source

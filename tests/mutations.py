"""Inputs to damage, and a reading of any bytes that may end only in a table or an InputError."""

import io
import warnings
from contextlib import suppress
from unittest import mock

import numpy as np
import openpyxl
import pandas as pd
from exports import EXPORTS, tabs

import mvrfast as mf
from mvrfast.io._bytes import Stream

# The first byte of an input picks the options. This one parts the matrix from a second file.
SECOND = b"\x1c"
OPTIONS = [
    *[{}] * 9,
    {"transpose": True},
    {"columns": "Intensity"},
    {"id_column": "Genes"},
    {"group_column": "Label"},
    {"long": ("Protein.Group", "Run", "PG.MaxLFQ")},
    {"format": "table", "decimal": ","},
    {"annotation": True},
]
PLAIN = tabs("id|a1|a2|b1|b2", *(f"P{k}|{k}.5|{2 * k}|{3 * k}|{k * k}" for k in range(25)))
OTHERS = [
    PLAIN,
    tabs("#1.3", "1|2|1|1", "id|x|a1|a2", "group|-666|a|b", "P1|G|1|2"),
    tabs("a1|a2|id", "#!{Type}E|E|T", "#!{C:group}a|b|", "1|2|P1"),
    tabs("||1|1|2|2", "G|P|1|2|3|4"),
    tabs("!Sample_title|a1|a2", "!Sample_characteristics_ch1|t: a|t: b")
    + tabs("!series_matrix_table_begin", "ID_REF|S1|S2", "P1|1|2", "!series_matrix_table_end"),
    tabs("Leading proteins|Reporter intensity 1___1|Reporter intensity 1___2", "P|1|2"),
]
SHEETS = ["sample,group\na1,a\na2,a\nb1,b\nb2,b\n", "4 2 1\n# a b\n0 0 1 1\n", "ID,Gene\nP1,G\n"]


def seeds():
    texts = [text for text, _ in EXPORTS.values()] + OTHERS
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["id", "a1", "a2"])
    book.active.append(["P1", 1.5, 2])
    book.save(file)
    frames = (pd.read_csv(io.StringIO(x), sep="\t") for x in (PLAIN, EXPORTS["DIA-NN report"][0]))
    return [
        *(b"\0" + text.encode() for text in texts),
        *(b"\x10" + text.encode() + SECOND + SHEETS[0].encode() for text in texts),
        *(bytes([k]) + PLAIN.encode() + SECOND + x.encode() for k in (0, 15) for x in SHEETS),
        *(b"\x80" + x for x in (file.getvalue(), *(frame.to_parquet() for frame in frames))),
    ]


def read_anything(data, folder):
    """Gives the table, or None for an InputError."""
    choice, content = data[0] if data else 0, data[1:]
    matrix, _, second = (content, b"", b"") if choice & 0x80 else content.partition(SECOND)
    (folder / "matrix").write_bytes(matrix)
    (folder / "second").write_bytes(second)
    options = {"samples": folder / "second" if second else None} | OPTIONS[choice & 15]
    if "annotation" in options:
        options = {"annotation": folder / "second"}
    sizes = {"_OPENING": 256, "PART": 64} if choice & 0x10 else {"PART": Stream.PART}
    with warnings.catch_warnings(), mock.patch.multiple(Stream, **sizes), suppress(mf.InputError):
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", mf.MvrfastWarning)
        table = mf.read_table(folder / "matrix", **options)
        assert table.X.shape == (len(table.samples), len(table.features))
        assert table.X.size
        assert not np.isinf(table.X).any()
        for cells in (table.labels, table.support, *table.feature_annotations.values()):
            assert cells is None or len(cells) == len(table.features)
        return table
    return None

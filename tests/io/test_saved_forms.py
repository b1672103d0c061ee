"""One table, saved in the ways that people and spreadsheets save it."""

import bz2
import csv
import datetime
import gzip
import io
import lzma
import zipfile
from contextlib import suppress

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import mvrfast as mf
from mvrfast.io import _limits

IDS = ["NA", "007", "1e5", "P1;P2", 'say "hi", twice', "é", "x y", "last"]
SAMPLES, GROUPS = ["ctl 1", "ctl 2", "drug-1", "drug-2"], ["ctl", "ctl", "drug", "drug"]
X = np.random.default_rng(0).normal(0, 2000, (4, 8)).round(2)
X[1, 2] = X[3, 0] = X[3, 7] = np.nan
SHEET = [["sample", "group"], *zip(SAMPLES[::-1], GROUPS[::-1], strict=True)]


def rows_of(number=str, missing="NA"):
    cells = [[missing if np.isnan(v) else number(v) for v in row] for row in X.T.tolist()]
    return [["id", *SAMPLES], *([name, *row] for name, row in zip(IDS, cells, strict=True))]


def text_of(rows, delimiter="\t", **dialect):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, **dialect).writerows(rows)
    return text.getvalue()


def workbook(**sheets):
    book, content = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(content)
    return content.getvalue()


def assert_clean(table):
    assert_array_equal(table.X, X)
    assert (table.features, table.samples, table.groups) == (IDS, SAMPLES, GROUPS)


LAYOUTS = {
    "plain": lambda rows: rows,
    "titles": lambda rows: [["Study of 2024, part 2"], ["Made by", "the lab"], [], *rows],
    "padded titles": lambda rows: [["A title", *[""] * (len(rows[0]) - 1)], *rows],
    "empty rows": lambda rows: [[], *rows[:2], [""] * len(rows[0]), *rows[2:], [], []],
    "empty columns": lambda rows: [["", *row, "", ""] for row in rows],
    "annotations": lambda rows: [
        [row[0], f"t{i}" if i else "about", *row[1:], i or "length"] for i, row in enumerate(rows)
    ],
}


@settings(max_examples=300)
@given(
    delimiter=st.sampled_from("\t,;| "),
    style=st.sampled_from(["point", "comma", "grouped", "grouped comma", "spaced", "exponent"]),
    missing=st.sampled_from(["", "NA", "NaN", "n/a", "#N/A", "null", "-", "#DIV/0!", "Filtered"]),
    layout=st.sampled_from(sorted(LAYOUTS)),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    pack=st.sampled_from([bytes, gzip.compress, bz2.compress, lzma.compress]),
)
def test_every_combination_reads_alike(
    load, delimiter, style, missing, layout, quoting, ending, encoding, pack
):
    number = {
        "point": str,
        "comma": lambda v: str(v).replace(".", ","),
        "grouped": "{:,.2f}".format,
        "grouped comma": lambda v: f"{v:,.2f}".translate(str.maketrans(",.", ".,")),
        "spaced": lambda v: f"{v:,.2f}".replace(",", "\xa0"),
        "exponent": "{:+.8E}".format,
    }[style]

    def save(rows):
        text = text_of(LAYOUTS[layout](rows), delimiter, quoting=quoting, lineterminator=ending)
        return pack(text.encode(encoding))

    assert_clean(load(save(rows_of(number, missing)), save(SHEET)))
    assert_array_equal(load(save(rows_of(number, missing))).X, X)


@settings(max_examples=400)
@given(
    st.lists(
        st.tuples(
            st.integers(0, 999),
            st.integers(0, 4),
            st.binary(max_size=3) | st.sampled_from([b'"', b"\t", b"\n", b",", b"#"]),
        ),
        min_size=1,
        max_size=4,
    ),
    st.booleans(),
)
def test_damage_gives_a_table_or_a_clear_error(load, edits, in_sheet):
    contents = [text_of(rows).encode() for rows in (rows_of(), SHEET)]
    for at, n_removed, inserted in edits:
        at %= len(contents[in_sheet])
        contents[in_sheet] = (
            contents[in_sheet][:at] + inserted + contents[in_sheet][at + n_removed :]
        )
    with suppress(mf.InputError):
        table = load(*contents)
        assert table.X.shape == (len(table.samples), len(table.features))
        # Whatever else happened, a line that is whole keeps its values.
        whole = {
            line.split(b"\t")[0].decode()
            for line in text_of(rows_of()).encode().splitlines()
            if b"\n" + line + b"\r" in contents[0]
        }
        header_whole = contents[0].startswith(text_of(rows_of()[:1]).encode())
        for name in whole & set(IDS) & set(table.features) if header_whole else ():
            for at, sample in enumerate(table.samples):
                if sample in SAMPLES and table.features.count(name) == 1:
                    expected = X[SAMPLES.index(sample), IDS.index(name)]
                    assert_array_equal(table.X[at, table.features.index(name)], expected)


@given(st.lists(st.floats(allow_infinity=False), min_size=2, max_size=9))
def test_numbers_are_read_to_the_last_bit(load, values):
    rows = [["id", "a", "b"], *([f"g{i}", repr(v), f"{v:.30e}"] for i, v in enumerate(values))]
    assert_array_equal(load(text_of(rows)).X, [values, values])


def test_rs_write_table_and_pandas_row_numbers(load):
    header, *body = rows_of(float, np.nan)
    assert_array_equal(load(text_of([header[1:], *body], " ", quoting=csv.QUOTE_NONNUMERIC)).X, X)
    numbered = [["", *header], *([3 * i, *row] for i, row in enumerate(body))]
    sheet = [SHEET[0][1:], *SHEET[1:]]
    assert_clean(load(text_of(numbered), text_of(sheet)))


def test_numeric_ids_are_not_taken_for_row_numbers(load):
    table = load(",symbol,a,b\n7157,TP53,1,2\n1,A1BG,3,4\n")
    assert (table.features, table.labels) == (["7157", "1"], ["TP53", "A1BG"])


def test_rows_of_labels_and_footnotes(load):
    header, *body = rows_of()
    above, below = ["", "Control", "", "Treated", ""], ["group", *GROUPS]
    table = load("sep=;\n" + text_of([above, header, below, *body, ["* Measured in May."]], ";"))
    assert_clean(table)
    assert [note.split(",")[0] for note in table.notes[:3]] == [
        f"skipped 1 line {where}"
        for where in ("above the header", "of text under the header", "under the table")
    ]


def test_numbers_may_name_the_samples(load):
    rows = [["A title"], ["id", 1, 2, 3, 4], *rows_of()[1:]]
    table = load(text_of(rows), "sample,group\n04,b\n03,b\n01,a\n02,a\n")
    assert_array_equal(table.X, X)
    assert table.groups == list("aabb")


def test_stray_quotation_marks_hide_no_rows(load):
    table = load('id\ta\tb\n"x\t1\t2\ny\t3\t4\nz"\t5\t6\n')
    assert table.features == ['"x', "y", 'z"']


def test_a_sample_that_is_mostly_text_is_not_taken_for_an_annotation(load):
    with pytest.raises(mf.InputError, match="'<LOD' in column 'b'"):
        load("id,a,b\n" + "x,1,<LOD\n" * 8 + "y,1,2\n")


def test_ids_may_come_last_or_be_named(load):
    rows = [[*row[1:], row[0]] for row in rows_of()]
    assert_clean(load(text_of(rows), text_of(SHEET)))
    assert_array_equal(load(text_of(rows)).X, X)
    table = load(text_of(LAYOUTS["annotations"](rows_of())), id_column="About")
    assert (table.features[0], table.samples) == ("t1", SAMPLES)


def test_a_transposed_table_is_revealed_by_names_or_declared(load):
    turned = [list(column) for column in zip(*rows_of(), strict=True)]
    assert_clean(load(text_of(turned), text_of(SHEET)))
    grouped = [[*row, group] for row, group in zip(turned, ["Arm", *GROUPS], strict=True)]
    assert_clean(load(text_of(grouped), transpose=True, group_column="arm"))


def test_doubts_are_settled_by_options(load):
    assert load("id\ta\tb\nx\t1,234\t2\n", decimal=",").X[0, 0] == 1.234
    assert load("id\ta\tb\nx\t1,234\t2\n", decimal=".").X[0, 0] == 1234
    content = "id,a,b\nжизнь,1,2\n".encode("cp1251")
    assert "Windows-1252" in load(content).notes[0]
    assert load(content, encoding="cp1251").features == ["жизнь"]
    families = "id,area_a,area_b,count_a,count_b\nx,1,2,3,4\n"
    with pytest.raises(mf.InputError, match="'area_', 'count_'"):
        load(families)
    with pytest.raises(mf.InputError, match=r"'area_\*', 'count_\*'"):
        load(families, "sample,group\na,u\nb,v\n")
    assert_array_equal(load(families, "sample,group\na,u\nb,v\n", columns="count").X, [[3], [4]])


def test_one_stray_byte_does_not_garble_the_rest(load):
    table = load("id,a,b\néàü,1,2\nx".encode() + b"\xff,3,4\n")
    assert (table.features[0], "line 3" in table.notes[0]) == ("éàü", True)


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("id;a;b\nx;987;12.345\ny;1.234;456", "if they mark thousands"),
        ("id,a,b\nGroup,0,1\ny,3,4", "first rows 'Group'"),
        ("id,a,b\ny,3,4\n__no_feature,9,9", "last rows '__no_feature'"),
        ("x,12,7\ny,3,4", "sample names are numbers"),
        ("id,GC,area a,area b\nx,1,2,3", "'GC' are read as samples too"),
        ("id,organism,a\nx,,3", "seem empty"),
    ],
)
def test_readings_in_doubt_say_so(load, text, doubt):
    assert [doubt in note for note in load(text).notes] == [True]


def test_workbooks(load):
    rows = LAYOUTS["titles"](rows_of(float, None))
    assert_clean(load(workbook(data=rows), workbook(notes=[["Read me"]], design=SHEET)))
    both = workbook(design=SHEET, data=rows)
    assert_clean(load(both, both, worksheet="Data"))
    with pytest.raises(mf.InputError, match=r"several worksheets.*'design', 'data'"):
        load(both)


def test_dates_and_formulas_in_a_workbook(load):
    rows = [["id", "a", "b"], [datetime.datetime(2024, 9, 2), 1, 2], ["=1+1", 3, 4], [7.0, 5, 6]]
    table = load(workbook(data=rows))
    assert (table.features, "look like dates" in table.notes[0]) == (
        ["2024-09-02", "=1+1", "7"],
        True,
    )
    with pytest.raises(mf.InputError, match=r"line 5: '=B2\*2' in column 'b' is an uncalculated"):
        load(workbook(data=[*rows, ["x", 1, "=B2*2"]]))


@pytest.mark.parametrize(
    ("limit", "size", "content", "unit"),
    [
        ("BYTES", 1000, b"a,b\n" * 1000, "1,000 bytes"),
        ("BYTES", 1000, gzip.compress(b"a,b\n" * 1000), "bytes, once unpacked"),
        ("ROWS", 100, b"a,b\n" * 1000, "100 lines"),
        ("LINE_BYTES", 100, gzip.compress(b"a" * 1000), "bytes in a line"),
        ("COLUMNS", 100, b"a," * 1000 + b"\n", "100 columns"),
        ("CELLS", 100, b"a,b\n" * 1000, "100 cells"),
        ("WORKBOOK_BYTES", 1000, workbook(data=SHEET), "once unpacked"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else None,
)
def test_limits(load, monkeypatch, limit, size, content, unit):
    monkeypatch.setattr(_limits, limit, size)
    with pytest.raises(mf.InputError, match=f"too large.*{unit}"):
        load(content)


def test_another_zip_archive_is_named(load):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("table.csv", "a,b")
    with pytest.raises(mf.InputError, match="no xlsx workbook; unpack it"):
        load(content.getvalue())


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        (lambda r: r.normal(8, 2, 500), "log"),
        (lambda r: r.normal(0, 1, 500), "log"),
        (lambda r: r.normal(25, 3, 500), "log"),
        (lambda r: 2 ** r.normal(20, 2, 500).round(), "raw"),
        (lambda r: r.normal(100, 300, 500).round(), "raw"),
        (lambda r: r.poisson(r.lognormal(3, 2, 500)), "counts"),
        (lambda r: r.lognormal(0, 0.7, 500), ""),
    ],
)
def test_the_scale_is_guessed(load, values, scale):
    rows = np.column_stack([np.arange(250), values(np.random.default_rng(0)).reshape(250, 2)])
    assert load(text_of([["id", "a", "b"], *rows.tolist()])).scale == scale


@pytest.mark.parametrize("heading", ["RDX", "PAR1"])
def test_a_gene_is_not_the_mark_of_another_format(load, heading):
    assert load(f"{heading}\ta\tb\nx\t1.5\t2.5\n").X.tolist() == [[1.5], [2.5]]


def test_bzip2_is_read_at_any_level(load):
    assert load(bz2.compress(b"id\ta\tb\nx\t1.5\t2.5\n", 1)).X.tolist() == [[1.5], [2.5]]

import csv
import gzip
import hashlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import mvrfast as mf
from mvrfast.io._write import write_folder

MATRIX = "id\tb1\ta1\ta2\tb2\nNA\t1\t2.5\t\t-4\n007\t1e3\tNA\t7\tnan\n"
SHEET = "sample\tgroup\na1\ta\na2\ta\nb2\tb\nb1\tb\n"
VALUES = [[1, 1000], [2.5, np.nan], [np.nan, 7], [-4, np.nan]]


@pytest.fixture
def read(tmp_path):
    def read(matrix=MATRIX, sheet=SHEET):
        for name, content in [("matrix", matrix), ("sheet", sheet)]:
            data = content.encode() if isinstance(content, str) else content
            (tmp_path / name).write_bytes(data or b"")
        return mf.read_table(tmp_path / "matrix", sheet and tmp_path / "sheet")

    return read


def assert_clean(table):
    assert_array_equal(table.X, VALUES)
    assert table.features == ["NA", "007"]
    assert (table.samples, table.groups) == (["b1", "a1", "a2", "b2"], list("baab"))


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text,
        lambda text: text.replace("\t", ","),
        lambda text: text.replace("\t", ";"),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: text.replace("\n", "\t\t\n"),
        lambda text: text.replace("\n", "\n\t\n\n"),
        lambda text: text.replace("a1", " a1 "),
        lambda text: text.replace("a1", '"a1"'),
        lambda text: text.removeprefix("id\t"),
        lambda text: text.rstrip(),
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
    ],
)
def test_ways_of_saving_read_alike(read, save):
    assert_clean(read(save(MATRIX), save(SHEET)))


@pytest.mark.parametrize(
    "sheet",
    [
        SHEET.split("\n", 1)[1],
        SHEET.replace("sample\tgroup", "Name\tCondition"),
        "batch,Group,SAMPLE\n1,a,a1\n2,a,a2\n1,b,b1\n2,b,b2\n",
    ],
)
def test_layouts_of_the_sheet(read, sheet):
    assert_clean(read(sheet=sheet))


def test_without_a_sheet(read):
    table = read(sheet=None)
    assert (table.groups, table.X.shape) == (None, (4, 2))
    assert table.checksums == {"matrix": hashlib.sha256(MATRIX.encode()).hexdigest()}


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ('id,a,b\n"x\ny",3,4\n', "stray quotation mark"),
        ("a,b,c\n0.5,1,2\n7,3,4\n", "read as ids"),
        ("a,b,c\n950,700,820\n31,55,40\n208,190,260\n", "'a' is read as ids"),
        ("a,b,c\nx,1,2,\ny,3,4,\n", "end in an empty field"),
    ],
)
def test_doubtful_layouts_get_a_warning(read, matrix, message):
    with pytest.warns(mf.MvrfastWarning, match=message):
        read(matrix, None)


@pytest.mark.parametrize(
    ("heading", "ids"),
    [
        ("ProbeID", (95, 31, 20)),
        ("entrez", (95, 31, 20)),
        ("no", (1, 2, 30)),
        ("no", (9500, 3100, 7)),
    ],
)
def test_numbers_that_are_plainly_ids_get_no_warning(read, heading, ids):
    table = read(f"{heading},b,c\n" + "".join(f"{name},50,60\n" for name in ids), None)
    assert (table.features, table.notes) == (list(map(str, ids)), ())


def test_adjustments_are_stated(read):
    matrix = "id,b1,about,a1,a2,b2\nx,1,text,2,3,4\nx,5,text,6,7,8\n,0,,0,0,0\nTotal,6,,8,10,12\n"
    with pytest.warns(mf.MvrfastWarning) as seen:
        table = read(matrix, SHEET.replace("b1\tb", "b1\tB"))
    assert_array_equal(table.X.T, [[1, 2, 3, 4], [5, 6, 7, 8], [0, 0, 0, 0], [6, 8, 10, 12]])
    expected = ["look alike", "no id in 1 row", "rows: 'x'", "'Total'"]
    for warning, text in zip(seen, expected, strict=True):
        assert text in str(warning.message)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ("", "is empty"),
        (MATRIX.split("\n")[0], "no features"),
        (MATRIX.replace("\t", ":"), "line 1: expected sample names"),
        (MATRIX[:-7], "line 3: 3 fields, but line 1 names 5 columns"),
        (MATRIX + "x\t1\t2\t3\t4\t5\n", "line 4: 6 fields"),
        ("id,a\nx,1,2\ny,3,4\n", "column 3 has values but no name"),
        ("a,b,\nx,1,2\ny,3,4\n", "move the others right"),
        (MATRIX.replace("a2", "a1"), "more than one column is named 'a1'"),
        (MATRIX.replace("a2", ""), "column 4 has values but no name"),
        (MATRIX.replace("2.5", "high"), "line 2: 'high' in column 'a1' is not a number"),
        (MATRIX.replace("-4", "-4,5") + "x\t1.5\t2\t3\t4\n", "'-4,5' .* decimal points"),
        (MATRIX.replace("2.5", "2,500"), "could mark decimals or thousands"),
        ("id;a;b\nx;1,5;2,25\ny;3,5;8.126\n", "'8.126' .* decimal commas"),
        (MATRIX.replace("2.5", "2_5"), "not a number"),
        (MATRIX.replace("2.5", "-Inf"), "line 2: '-Inf' in column 'a1' is infinite"),
        (MATRIX.replace("007", '"0\t07'), "line 3: .* quotation marks"),
        ("x\t1.5\tNA\t2\ny\t1\t2\t3\n", "add a header line"),
        (b"\xef\xbb\xbf" + MATRIX.encode() + b"\xe9", "line 4: the text is not utf-8"),
        (b"\xd0\xcf\x11\xe0\x00", "damaged workbook, or has a password"),
        (b"abc\x00\x00\x00\x00", "not a text table"),
        (b"PK\x03\x04\x00", "damaged workbook"),
        (gzip.compress(MATRIX.encode(), mtime=0)[:-9], "damaged gzip"),
    ],
)
def test_bad_matrices(read, matrix, message):
    with pytest.raises(mf.InputError, match=message):
        read(matrix, None)


@pytest.mark.parametrize(
    ("sheet", "message"),
    [
        (SHEET.replace("a2", "aa2"), "lacks: 'aa2'.*meant to be 'a2'"),
        (SHEET + "a1\tb\n", "line 6: sample 'a1' is listed twice"),
        (SHEET.replace("a1\ta", "a1\t"), "'a1' has no group"),
        (SHEET.replace("a1\ta", "a1\tn/a"), "'a1' has no group"),
        ("a_1,a\na2,a\nb1,b\nb2,b\n", "lacks: 'a_1'"),
        (SHEET.replace("a1\ta", "\ta"), "no name"),
        (SHEET.replace("a1\ta", "a1\ta\tb"), "more fields"),
        ("sample,dose,time\na1,1,2\n", "one column 'group'"),
        ("sample,group\n", "no samples"),
        ("\xa0", "is empty"),
    ],
)
def test_bad_sheets(read, sheet, message):
    with pytest.raises(mf.InputError, match=message):
        read(sheet=sheet)


@pytest.mark.filterwarnings("ignore:ids span lines", "ignore:columns that seem empty")
@given(
    ids=st.lists(
        st.text("ab'=+-@\t\n\r\",; é").filter(str.strip), min_size=1, max_size=5, unique=True
    ),
    value=st.floats(allow_infinity=False),
)
def test_written_tables_read_back_and_hold_no_formula(tmp_path, ids, value):
    values = np.full(len(ids), value)
    write_folder(tmp_path, {"t.tsv": [("id", ids), ("=s", values), ("t", np.ones(len(ids)))]}, {})
    table = mf.read_table(tmp_path / "t.tsv")
    assert (table.features, table.samples) == (ids, ["=s", "t"])
    assert_array_equal(table.X[0], values)
    with (tmp_path / "t.tsv").open(newline="", encoding="utf-8") as file:
        cells = [row[0] for row in csv.reader(file, delimiter="\t")]
    assert not any(cell.lstrip().startswith(tuple("=+-@")) for cell in cells)

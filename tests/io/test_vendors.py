"""Each program's export, in each way that it may be stored."""

import gzip
import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from exports import EXPORTS, GENES, SAMPLES, VALUES, each, long, rows, tabs, wide
from numpy.testing import assert_array_equal

import mvrfast as mf
from mvrfast.io import _limits
from mvrfast.io._bytes import Stream

SHEET = "sample,group\na1,a\na2,a\nb1,b\nb2,b\n"
LONG = ["DIA-NN report", "Spectronaut report", "MSstats", "Olink long"]
PLAIN_LONG = long("protein|well|arm|signal", "P{feature}|{sample}|{group}|{value}")


def workbook(text, old=False):
    def typed(cell):
        try:
            return cell if cell == "NaN" else float(cell.replace(",", "."))
        except ValueError:
            return cell or None

    file, book = io.BytesIO(), xlwt.Workbook() if old else openpyxl.Workbook()
    sheet = book.add_sheet("data") if old else book.active
    for i, line in enumerate(text.splitlines()):
        for j, cell in enumerate(map(typed, line.split("\t"))):
            sheet.write(i, j, cell) if old else sheet.cell(i + 1, j + 1, cell)
    book.save(file)
    return file.getvalue()


def parquet(text, **options):
    return pd.read_csv(io.StringIO(text), sep="\t", **options).to_parquet()


@pytest.fixture
def small_parts(monkeypatch):
    monkeypatch.setattr(Stream, "_OPENING", 256)
    monkeypatch.setattr(Stream, "PART", 70)


@pytest.mark.parametrize("name", EXPORTS)
@pytest.mark.parametrize("stored", ["text", "windows", "xlsx", "xls"])
def test_values_ids_and_samples(load, name, stored):
    text, ids = EXPORTS[name]
    content = {
        "text": lambda: text,
        "windows": lambda: gzip.compress(text.replace("\n", "\r\n").encode("utf-8-sig")),
        "xlsx": lambda: workbook(text),
        "xls": lambda: workbook(text, old=True),
    }[stored]()
    for table in (load(content), load(content, SHEET)):
        assert_array_equal(table.X.T, VALUES)
        assert table.features == ids
        assert table.labels == (GENES if "G1" in text else None)
    assert (table.samples, table.groups) == (SAMPLES, list("aabb"))


@pytest.mark.parametrize(
    "name", ["Spectronaut report", "MSstats", "mzTab", "Olink long", "SomaScan"]
)
def test_groups_come_from_the_file(load, name):
    assert load(EXPORTS[name][0]).groups == list("aabb")


@pytest.mark.parametrize(
    ("name", "dropped", "support"),
    [
        ("MaxQuant sites", {"Reverse": 1}, None),
        ("FragPipe TMT", {"Contaminant": 1}, None),
        ("DIA-NN report", {"Contaminant": 1}, [2, 1, 1]),
        ("Spectronaut pivot", {}, [1, 2, 3]),
        ("Proteome Discoverer", {"Contaminant": 1, "not a master protein": 1}, [1, 2, 3]),
        ("Olink long", {"control assay": 1}, None),
        ("SomaScan", {"control or withdrawn reagent": 1}, None),
    ],
)
def test_dropped_rows_and_peptide_counts(load, name, dropped, support):
    table = load(EXPORTS[name][0])
    assert table.dropped == dropped
    assert_array_equal(table.support, support)


@pytest.mark.parametrize("name", LONG)
@pytest.mark.parametrize("stored", ["text", "gzip", "parquet"])
def test_a_long_table_in_parts_is_the_same(load, request, name, stored):
    text = EXPORTS[name][0]
    whole = load(text)
    request.getfixturevalue("small_parts")
    content = text.encode() if stored != "parquet" else parquet(text.replace("110,5", "110.5"))
    parts = load(gzip.compress(content) if stored == "gzip" else content)
    assert_array_equal(parts.X, whole.X)
    for field in ("features", "samples", "groups", "labels", "dropped", "notes"):
        assert getattr(parts, field) == getattr(whole, field)
    assert stored != "text" or parts.checksums == whole.checksums


def test_a_long_report_states_its_filters_and_has_other_levels(load):
    text = EXPORTS["DIA-NN report"][0]
    assert "2 rows did not meet Q.Value <= 0.01, Global.PG.Q.Value <= 0.01" in load(text).notes[0]
    ions = load(text, columns="Precursor.Normalised")
    assert ions.features == ["AK12", "AK22", "AK32", "CK2"]
    with pytest.raises(mf.InputError, match=r"from 'PG\.MaxLFQ', 'Precursor\.Normalised'"):
        load(text, columns="iBAQ")
    assert "each ion, as the file has no protein" in load(EXPORTS["MSstats"][0]).notes[0]


def test_errors_in_a_later_part_name_their_line(load, small_parts):
    text = EXPORTS["DIA-NN report"][0]
    with pytest.raises(mf.InputError, match="line 11: 'oops'"):
        load(text.replace("2400", "oops"))
    with pytest.raises(mf.InputError, match="line 16: 3 fields"):
        load(text[: text.rindex("\t77")])
    with pytest.raises(mf.InputError, match="damaged"):
        load(gzip.compress((text + text.partition("\n")[2] * 500).encode())[:-30])


def test_limits_hold_for_long_tables_and_parquet(load, monkeypatch, small_parts):
    text = EXPORTS["DIA-NN report"][0]
    monkeypatch.setattr(_limits, "LONG_BYTES", 200)
    with pytest.raises(mf.InputError, match="too large"):
        load(text)
    monkeypatch.setattr(_limits, "CELLS", 11)
    for content in (parquet(text), parquet(EXPORTS["XCMS"][0])):
        with pytest.raises(mf.InputError, match="limit is 11 cells"):
            load(content)


def test_any_long_table_and_the_advice_for_it(load):
    text = PLAIN_LONG + PLAIN_LONG.partition("\n")[2].replace("P", "Q")
    with pytest.raises(mf.InputError, match="as long: 'protein', 'well', 'signal'"):
        load(text)
    table = load(text, long=("protein", "well", "signal"))
    assert_array_equal(table.X.T[:3], VALUES)
    assert table.groups == list("aabb")
    with pytest.raises(mf.InputError, match="line 13: 'P1' has a second, different value"):
        load(PLAIN_LONG + "P1\ta1\ta\t5\n", long=("protein", "well", "signal"))
    with pytest.raises(mf.InputError, match="the table has 'protein'"):
        load(PLAIN_LONG, long=("protein", "run", "signal"))


def test_plain_parquet_keeps_every_bit_and_its_index(load):
    frame = pd.DataFrame(np.random.default_rng(0).random((5, 4)), list("vwxyz"), SAMPLES)
    frame["a1"] = frame["a1"].astype("float32")
    table = load(frame.to_parquet())
    assert_array_equal(table.X.T, frame.astype(float))
    assert (table.features, table.samples) == (list("vwxyz"), SAMPLES)


@pytest.mark.parametrize("names", [["1", "1.2", "2", "2.2"], ["x", "x_total", "L", "H"]])
@pytest.mark.parametrize(
    "header",
    ["Protein IDs|Reverse|Intensity|@Intensity {}", "Protein|Protein ID|Gene|@{} Intensity"],
)
def test_experiments_may_have_any_name(load, names, header):
    start, pattern = header.split("@")
    text = wide(start + "|".join(map(pattern.format, names)), rows("P#|P#|7|{}"))
    assert load(text).samples == names


def test_sites_by_multiplicity_get_a_row_each(load):
    header = "|".join(f"Reporter intensity corrected {k}___{m}" for k in (1, 2) for m in (1, 2))
    table = load(
        tabs(f"Leading proteins|Amino acid|Position|{header}", "P|S|5|1|2|3|4", "Q|T|7|0|5|0|6")
    )
    assert table.features == ["P_S5___1", "P_S5___2", "Q_T7___2"]
    assert_array_equal(table.X, [[1, 2, 5], [3, 4, 6]])


def test_reference_channels_are_no_samples(load):
    text = wide(f"Index|ReferenceIntensity|{each('{}')}|RefInt_pool", rows("P#|7|{}|7"), gap="NA")
    assert load(text).samples == SAMPLES
    header = "ProteinName|PeptideSequence|Mixture|Run|Channel|Condition|Intensity"
    text = long(header, "P{feature}|AK|m|run|{sample}|{group}|{value}", "P1|AK|m|run|131|Norm|5")
    assert load(text).samples == [f"m_{name}" for name in SAMPLES]


def test_peptides_nested_in_a_workbook_are_skipped(load):
    header, first, *rest = EXPORTS["Proteome Discoverer"][0].splitlines(keepends=True)
    nested = tabs("|Checked|Confidence|Sequence", "|False|High|AAK")
    assert_array_equal(load(workbook("".join([header, first, nested, *rest]))).X.T, VALUES)


def test_a_table_of_features_joins_by_id(load, tmp_path):
    platform = tmp_path / "platform"
    platform.write_text(
        tabs(
            "^PLATFORM = GPL0", "#ID = probe", "ID|Gene symbol|Title", "P3|G3|c", "P1|G1|a", "X|Y|z"
        )
    )
    table = load(wide(f"id|{each('{}')}", rows("P#|{}")), annotation=platform)
    assert (table.labels, table.feature_annotations) == (
        ["G1", "", "G3"],
        {"Title": ["a", "", "c"]},
    )
    assert "describes 2 of 3 features" in table.notes[0]
    with pytest.raises(mf.InputError, match="has the matrix's ids, such as 'Q1'"):
        load(wide(f"id|{each('{}')}", rows("Q#|{}")), annotation=platform)

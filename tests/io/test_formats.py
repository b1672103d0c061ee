import re
import sys
from contextlib import suppress

import anndata
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import sparse

import mvrfast as mf

NAN = np.nan
MAXQUANT = """Protein IDs|Gene names|Intensity|Intensity a|Intensity b|\
LFQ intensity a|LFQ intensity b|Reverse|Potential contaminant|id
P1;P2|G1|3|1|2|10|0|||0
REV__P3||3|1|2|10|20|+||1
CON__P4||3|1|2|10|20|+|+|2
P5|G5|7|3|4|30|40|||3
"""
FRAGPIPE = """\
Protein|Protein ID|Gene|a Spectral Count|b Spectral Count|a Intensity|b Intensity|\
a Unique Intensity|b Unique Intensity|a MaxLFQ Intensity|b MaxLFQ Intensity
sp/P1|P1|G1|1|1|10|0|5|5|0.0|0.0
contam_sp/P2|P2||1|1|10|20|5|5|0.0|0.0
sp/P5|P5|G5|1|1|30|40|5|5|0.0|0.0
"""
GCT = "#1.3\n2|4|1|1\nid|symbol|a|b|c|d\ndose|na|lo|lo|hi|hi\ng1|A|1|2|3|4\ng2|B|5|6||8\n"
GEO = """!Series_title|"A "quoted" title"
!Sample_title|"one"|"two"|"three"|"four"
!Sample_characteristics_ch1|"sex: f"|"drug: x"|"sex: f"|"sex: m"
!Sample_characteristics_ch1|"drug: x"|"sex: m"|"drug: y"|"drug: y"
!series_matrix_table_begin
"ID_REF"|"GSM1"|"GSM2"|"GSM3"|"GSM4"
"p1"|1|2|3|null
!series_matrix_table_end
"""


def tabs(text):
    return text.replace("|", "\t")


@pytest.mark.parametrize("mangle", [str, lambda text: re.sub("[ /]", ".", text), str.upper])
def test_maxquant(load, mangle):
    header, body = tabs(MAXQUANT).split("\n", 1)
    table = load(f"{mangle(header)}\n{body}", "label,condition\nb,y\na,x\n")
    assert_array_equal(table.X, [[10, 30], [NAN, 40]])
    assert (table.features, table.labels, table.groups) == (
        ["P1;P2", "P5"],
        ["G1", "G5"],
        ["x", "y"],
    )
    assert table.dropped == {"Reverse": 2}


def test_other_columns_of_maxquant(load):
    text = tabs(MAXQUANT)
    assert_array_equal(load(text, columns="Intensity ").X, [[1, 3], [2, 4]])
    assert_array_equal(
        load(text, "sample,group\nIntensity a,x\nIntensity b,y\n").X, [[1, 3], [2, 4]]
    )
    plain = load(text, format="table", columns="LFQ intensity")
    assert_array_equal(plain.X, [[10, 10, 10, 30], [0, 20, 20, 40]])
    unflagged = "\n".join("\t".join(line.split("\t")[:7]) for line in text.splitlines())
    assert load(unflagged).dropped == {"Reverse": 1, "Contaminant": 1}


def test_maxquant_saved_again_or_trimmed(load):
    lines = tabs(MAXQUANT).replace("+", "TRUE").splitlines()
    numbered = load("\n".join(f"{i or ''}\t{line}" for i, line in enumerate(lines)))
    assert numbered.features == ["P1;P2", "P5"]
    assert load("\n".join(line.partition("\t")[2] for line in lines)).dropped == {"Reverse": 2}


@pytest.mark.parametrize(
    ("kind", "names", "samples"),
    [
        ("Intensity", ["a", "a___1", "b", "b___1"], ["a", "b"]),
        ("Intensity", ["L", "H", "e", "L e", "H e"], ["L e", "H e"]),
        ("Reporter intensity corrected", ["1", "2", "1 e", "2 e"], ["1 e", "2 e"]),
    ],
)
def test_maxquants_totals_are_no_samples(load, kind, names, samples):
    header = ["Protein IDs", *(f"{kind} {name}" for name in names)]
    assert load(",".join(header) + "\nP1" + ",1" * len(names)).samples == samples


def test_fragpipe_takes_maxlfq_unless_it_is_all_zero(load):
    table = load(tabs(FRAGPIPE))
    assert_array_equal(table.X, [[10, 30], [NAN, 40]])
    assert (table.samples, table.dropped) == (["a", "b"], {"Contaminant": 1})
    assert "MaxLFQ Intensity columns are all zero" in table.notes[0]
    assert_array_equal(load(tabs(FRAGPIPE).replace("0.0\t0.0", "7\t8")).X, [[7, 7], [8, 8]])


def test_diann(load):
    header = "Protein.Group|Protein.Names|Genes|N.Sequences|C:\\x\\a.raw|C:\\x\\b.raw\n"
    table = load(tabs(header + "P1|N|G|4|1.5|\nP2|N|H|2|0|2\n"), "sample,group\nb,y\na,x\n")
    assert_array_equal(table.X, [[1.5, NAN], [NAN, 2]])


def test_perseus(load):
    text = "a|b|c|d|Score|Reverse|Protein IDs\n#!{Type}E|E|E|E|N|C|T\n"
    text += "#!{C:Arm}x|x|y|y|||\n0|1|NaN|3|9|+|P1\n"
    table = load(tabs(text))
    assert_array_equal(table.X.T, [[0, 1, NAN, 3]])
    assert (table.features, table.groups) == (["P1"], list("xxyy"))
    assert "kept 1 row flagged" in table.notes[0]


def test_gct(load):
    for text in (GCT, GCT.replace("|1|1\n", "|1|9\n"), GCT.replace("#1.3", "#1.3||||")):
        table = load(tabs(text))
        assert_array_equal(table.X.T, [[1, 2, 3, 4], [5, 6, NAN, 8]])
        assert table.groups == ["lo", "lo", "hi", "hi"]
    for wrong, message in [
        ("3|4|1|1", "3 rows under"),
        ("1|4|1|1", "3 rows under"),
        ("2|5|1|1", "announces 5"),
        ("2|4", "sizes"),
    ]:
        with pytest.raises(mf.InputError, match=message):
            load(tabs(GCT.replace("2|4|1|1", wrong)))


@pytest.mark.parametrize(
    ("lines", "groups", "warns"),
    [
        ("# u v\n0 0 1 1", "uuvv", False),
        ("#u\tv\nv\tu\tv\tu", "vuvu", False),
        ("# u v\n1 0 0 1", "vuuv", True),
        ("# u v\nx x y y", "uuvv", True),
        ("# u v\nV V U U", "vvuu", True),
        ("# up vain\nv v u u", ["vain", "vain", "up", "up"], True),
        ("# 0 6\n6 6 0 0", "6600", True),
    ],
)
def test_cls(load, lines, groups, warns):
    table = load(tabs(GCT), f"4 2 1\n{lines}\n")
    assert (table.groups, any("GSEA" in note for note in table.notes)) == (list(groups), warns)


def test_a_cls_file_must_fit(load):
    with pytest.raises(mf.InputError, match="goes by position"):
        load(tabs(GCT), "3 2 1\n# u v\n0 0 1\n")


def test_geo(load):
    table = load(tabs(GEO), group_column="drug")
    assert_array_equal(table.X.T, [[1, 2, 3, NAN]])
    assert (table.groups, table.annotations["sex"]) == (list("xxyy"), list("fmfm"))
    assert load(GEO.replace("|", ",")).groups is None
    assert_array_equal(load(tabs(GEO), "sample,group\nthree,u\none,v\n").X, [[1], [3]])
    with pytest.raises(mf.InputError, match="cut short"):
        load(tabs(GEO).rsplit("!", 1)[0])


@settings(max_examples=500)
@given(
    st.sampled_from([MAXQUANT, FRAGPIPE, GCT, GEO]),
    st.sampled_from([None, "4 2 1\n# u v\n0 0 1 1", "sample,group\na,x\nb,y"]),
    st.lists(
        st.tuples(st.integers(0, 999), st.integers(0, 30), st.text('|\n"#!+,1a', max_size=2)),
        max_size=3,
    ),
)
def test_a_damaged_format_gives_a_table_or_a_clear_error(load, text, sheet, edits):
    for at, n_removed, inserted in edits:
        at %= len(text)
        text = text[:at] + inserted + text[at + n_removed :] + "\n"
    with suppress(mf.InputError):
        table = load(tabs(text), sheet)
        assert table.X.shape == (len(set(table.samples)), len(table.features))
        assert not np.isinf(table.X).any()


@pytest.mark.parametrize("form", [np.array, sparse.csr_matrix])
def test_h5ad(load, tmp_path, monkeypatch, form):
    X = np.arange(8.0).reshape(4, 2)
    obs = pd.DataFrame({"arm": pd.Categorical([1, 1, 2, 2])}, index=list("abcd"))
    data = anndata.AnnData(form(X), obs, layers={"twice": 2 * X})
    data.write_h5ad(tmp_path / "data.h5ad")
    content = (tmp_path / "data.h5ad").read_bytes()
    table = load(content, group_column="arm")
    assert_array_equal(table.X, X)
    assert (table.samples, table.groups) == (list("abcd"), list("1122"))
    assert_array_equal(load(content, columns="twice").X, 2 * X)
    with pytest.raises(mf.InputError, match="damaged"):
        load(content[:2000])
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(mf.InputError, match=r"mvrfast\[anndata\]"):
        load(content)


@pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
@pytest.mark.parametrize(
    ("name", "options", "shape", "n_missing", "n_dropped", "group_sizes"),
    [
        ("all_aml_test.gct", {"samples": "all_aml_test.cls"}, (35, 500), 0, 0, [21, 14]),
        ("modzs_n25x50_v13.gct", {}, (25, 50), 0, 0, None),
        (
            "maxquant_cd34_proteinGroups.txt",
            {"samples": "maxquant_cd34_design.txt"},
            (12, 450),
            2385,
            50,
            [4, 4, 4],
        ),
        ("diann_hrec_report.pg_matrix.tsv", {}, (12, 7398), 12528, 0, None),
        ("fragpipe_wrproteo_combined_protein.tsv.gz", {}, (10, 98), 180, 2, None),
        ("perseus_clinical_matrix2.txt", {}, (14, 11), 14, 0, [4, 3, 7]),
        ("rwritetable_counts_rpkm.csv", {}, (12, 500), 0, 0, None),
        (
            "zellkonverter_example.h5ad",
            {"group_column": "louvain"},
            (200, 459),
            0,
            0,
            [51, 39, 39, 32, 22, 17],
        ),
        (
            "proline_ups1_pxd001819.xlsx",
            {"worksheet": 4, "columns": "abundance_"},
            (27, 1186),
            1240,
            0,
            None,
        ),
        ("geo_series_matrix.txt", {"group_column": "agent"}, (6, 200), 2, 0, [3, 3]),
    ],
)
def test_real_files(shared, monkeypatch, name, options, shape, n_missing, n_dropped, group_sizes):
    monkeypatch.chdir(shared / "inputs")
    table = mf.read_table(name, **options)
    assert (table.X.shape, np.isnan(table.X).sum()) == (shape, n_missing)
    assert sum(table.dropped.values()) == n_dropped
    assert (table.groups and np.unique(table.groups, return_counts=True)[1].tolist()) == group_sizes


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("geo_empty_series_matrix.txt", {}, "no expression table"),
        ("proline_ups1_pxd001819.xlsx", {}, "'Protein sets'"),
        ("proline_ups1_pxd001819.xlsx", {"worksheet": "Protein sets"}, "'abundance_'"),
    ],
)
def test_real_files_that_are_refused(shared, name, options, message):
    with pytest.raises(mf.InputError, match=message):
        mf.read_table(shared / "inputs" / name, **options)

"""Files in which the wrong columns, ids or groups are easily taken."""

import re
import warnings

import anndata
import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
from experiments import compare, experiment
from numpy.testing import assert_array_equal

import mvrfast as mf
from mvrfast._support.replicates import groups_from_names
from mvrfast.cli import main

SIX = ["ctl_1", "ctl_2", "ctl_3", "trt_1", "trt_2", "trt_3"]
AB = ["a1", "a2", "a3", "b1", "b2", "b3"]


@pytest.fixture
def read(shared):
    def read(name, sheet=None, **options):
        folder = shared / "inputs/faults"
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mf.MvrfastWarning)
            return mf.read_table(folder / name, sheet and folder / sheet, **options)

    return read


@pytest.mark.parametrize(
    ("name", "sheet", "options", "samples", "n_features", "first", "n_groups"),
    [
        ("pd_proteins.txt", "pd_sheet.csv", {}, [f"F{k}" for k in range(1, 7)], 59, "P0000", 2),
        ("label_row_01.csv", None, {}, SIX, 60, "P0000", 2),
        ("xcms_peaktable.csv", None, {}, SIX, 60, "M0T0", 0),
        ("spectronaut_pivot.tsv", None, {}, [f"LFQ_{x}" for x in SIX], 60, "P0000", 0),
        ("spectronaut_pivot.tsv", "spectronaut_sheet.csv", {}, None, 60, "P0000", 2),
        ("samples_in_rows.csv", None, {}, SIX, 60, "P0000", 2),
        ("samples_in_rows.csv", None, {"group_column": "Outcome"}, SIX, 60, "P0000", 2),
        ("mq_sites.txt", "sheet6.csv", {}, SIX, 60, "P0000_S310", 2),
        ("mq_sites.txt", None, {"columns": "Ratio H/L normalized"}, SIX, 60, "P0000_S310", 0),
        ("mq_not_corrected.txt", None, {}, list("012345"), 60, "P0", 0),
        ("mq_ibaq.txt", None, {"columns": "iBAQ"}, AB, 60, "P0", 0),
        ("fp_tmt_combined.tsv", None, {}, AB, 60, "P0", 0),
        ("fp_total.tsv", "fp_total_samples.tsv", {}, None, 60, "P0", 2),
        ("diann_sites.tsv", "six.tsv", {}, AB, 60, "P0_S11", 2),
        ("diann_crap.tsv", "six.tsv", {}, AB, 58, "P2", 2),
        ("old_layout.h5ad", None, {}, SIX, 60, "P0000", 2),
        ("clean.tsv", "fragpipe_fractions_sheet.tsv", {}, SIX, 300, "P0000", 2),
        ("clean.tsv", "sheet.sdrf.tsv", {}, None, 300, "P0000", 2),
        ("blank_formula.xlsx", "six.tsv", {}, AB, 60, "g0", 2),
        ("msstats_long.csv", None, {}, SIX, 60, "P0000_AAAK_2", 2),
        ("proteins.mzTab", None, {}, None, 8, "P0000", 0),
        ("soma.adat", None, {}, SIX, 60, "9000-1", 2),
        ("sam_two_class.xlsx", None, {}, None, 60, "P0000", 2),
        ("mq_tmt_sites.txt", "channels.tsv", {}, list("123456"), 180, "P0_site0___1", 2),
        ("mq_silac.txt", "six.tsv", {}, AB, 60, "P0", 2),
        ("with_ratio_columns.tsv", None, {}, SIX, 60, "P0000", 0),
    ],
)
def test_six_samples(read, name, sheet, options, samples, n_features, first, n_groups):
    table = read(name, sheet, **options)
    assert table.X.shape == (6, n_features)
    assert table.samples == (samples or table.samples)
    assert (table.features[0], len(set(table.features))) == (first, n_features)
    assert len(set(table.groups or ())) == n_groups


def test_the_details_of_those_files(read):
    assert read("pd_proteins.txt").dropped == {"Contaminant": 1}
    assert read("diann_crap.tsv").dropped == {"Contaminant": 2}
    assert np.isnan(read("diann_sites.tsv").X[0, 0])
    assert np.isnan(read("blank_formula.xlsx").X).sum() == 1
    assert compare(read("mq_sites.txt", columns="Ratio H/L normalized")).scale == "linear"
    assert len(set(read("geo_repeated_key.txt").groups)) == 4
    assert read("minus666.gct").annotations["treatment"] == [*"aaabbb", "", ""]
    assert read("r_matrix.csv", "r_sheet.csv").samples == ["01", "02", "03", "04"]
    with pytest.raises(mf.InputError, match="uncalculated formula"):
        read("xlsxwriter_formula.xlsx", "six.tsv")
    with pytest.raises(mf.InputError, match="row is named 'ctl_1'; see lines 2, 3"):
        read("samples_in_rows_repeat.csv", transpose=True)


def test_every_choice_of_columns_that_a_message_offers_works(read, load):
    messages = [(read("mq_silac.txt", "six.tsv").notes[0].partition("to read")[2], "six.tsv")]
    with pytest.raises(mf.InputError) as refusal:
        read("mq_silac.txt", columns="Area")
    messages.append((str(refusal.value).partition("from")[2], None))
    for message, sheet in messages:
        choices = re.findall("'(.*?)'", message)
        assert choices
        for choice in choices:
            table = read("mq_silac.txt", sheet, columns=choice)
            assert choice in table.format
            assert {name[-2:] for name in table.samples} == set(AB)


def plain(**more):
    frame = pd.DataFrame(2 ** experiment(n_features=100, n_changed=10)[0].T, columns=SIX)
    return frame.assign(**more).rename("P{}".format).rename_axis("id")


@pytest.mark.parametrize("column", [[1, 2, 3, 4], [-1.5, 0.3, 2.1, -0.2], [3e6, 9e6, 1e6, 5e6]])
def test_a_column_unlike_the_rest_is_pointed_out(load, column):
    assert load(plain().to_csv()).notes == ()
    (note,) = load(plain(extra=column * 25).to_csv()).notes
    assert "the numbers in 'extra' are unlike" in note


def test_samples_in_rows_are_noticed_and_the_advice_works(load):
    text = plain().T.to_csv()
    assert "set transpose" in load(text).notes[-1]
    assert load(text, transpose=True).samples == SIX


def test_features_with_a_column_of_classes_stay_in_rows(load):
    frame = plain().rename_axis("Sample")
    frame.insert(0, "Class", ["PC", "PE"] * 50)
    assert load(frame.to_csv()).samples == SIX


def test_rows_of_one_sample_must_agree_in_their_group(load):
    sheet = "sample,fraction,group\nctl_1,1,a\nctl_1,2,b\nctl_2,1,a\n"
    with pytest.raises(mf.InputError, match="line 3: sample 'ctl_1' is listed twice, and differs"):
        load(plain().to_csv(), sheet)


@pytest.mark.parametrize(
    ("names", "groups"),
    [
        ("Control rep1,Control rep2,Drug rep1,Drug rep2", "Control,Control,Drug,Drug"),
        ("WT1,WT2,KO3,KO4", "WT,WT,KO,KO"),
        ("D:\\x\\lab_0h_R1.raw,D:\\x\\lab_0h_R2.raw,lab_6h_R1.raw,lab_6h_R2.raw", "0h,0h,6h,6h"),
        ("Tumor1,Tumor2,Liver1,Liver2", "Tumor,Tumor,Liver,Liver"),
        ("S1,S2,S3,S4", None),
        ("a_10,a_50,b_10,b_50", None),
        ("a_1,a_2,b_1,pool", None),
        ("a_1,a_2,b_1", None),
    ],
)
def test_groups_from_names(names, groups):
    guess = groups_from_names(names.split(","))
    assert (guess and ",".join(guess[0])) == groups


def test_a_guess_is_used_only_where_groups_are_needed_and_is_stated(tmp_path, capsys):
    plain().to_csv(matrix := tmp_path / "m.csv")
    assert mf.read_table(matrix).groups is None
    with pytest.warns(mf.MvrfastWarning, match="guessed from the samples' names"):
        assert mf.compare(mf.read_table(matrix))[0].name == "ctl minus trt"
    assert main(["compare", str(matrix), "-o", str(tmp_path / "out"), "--no-report"]) == 0
    assert "guessed from the samples' names" in capsys.readouterr().err


def test_inspect_shows_the_reading_and_writes_a_sheet_that_works(shared, tmp_path, capsys):
    matrix, sheet = str(shared / "inputs/faults/mq_ibaq.txt"), tmp_path / "sheet.csv"
    assert main(["inspect", matrix, "--write-sheet", str(sheet)]) == 0
    shown = capsys.readouterr().out
    assert "MaxQuant, LFQ intensity columns" in shown
    assert "'iBAQ'; choose one with --columns" in shown
    assert sheet.read_text().startswith("sample,group\na1,a\n")
    assert mf.read_table(matrix, sheet).groups == list("aaabbb")
    assert main(["inspect", matrix, "--write-sheet", str(sheet)]) == 2
    assert "exists already" in capsys.readouterr().err


@pytest.mark.parametrize(
    "convert",
    [
        lambda columns: pd.DataFrame(columns).convert_dtypes(dtype_backend="pyarrow"),
        polars.DataFrame,
        pyarrow.table,
    ],
)
def test_arrow_and_polars_tables(convert):
    X, groups = experiment(n_features=300)
    sheet = {"group": groups, "batch": list("xyzxyz")}
    expected = compare(X, "~ batch + group", sheet)[0].pvalue
    matrix = convert({f"f{k}": column for k, column in enumerate(X.T)})
    found = compare(matrix, "~ batch + group", convert(sheet))
    assert_array_equal(found[0].pvalue, expected)
    assert list(found.to_frame().index[:2]) == ["f0", "f1"]
    assert_array_equal(compare(X, convert(sheet)["group"])[0].pvalue, compare(X, groups)[0].pvalue)


def test_the_raw_of_an_anndata():
    X, groups = experiment(n_features=300)
    data = anndata.AnnData(X)
    data.raw = data
    assert_array_equal(compare(data.raw, groups)[0].pvalue, compare(X, groups)[0].pvalue)
    for design in ("group", "~ group"):
        with pytest.raises(mf.InputError):
            mf.Dataset(data.raw, design)

"""`pseudobulk`, against sums that pandas makes of the dense matrix."""

import gzip
import random
import tracemalloc

import anndata
import h5py
import numpy as np
import pandas as pd
import pytest
from cells import naive_sums, single_cells
from numpy.testing import assert_array_equal
from scipy import sparse

import mvrfast as mf

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
FORMS = {"csr": sparse.csr_matrix, "csc": sparse.csc_matrix, "dense": lambda X: X.toarray()}
BY = ["donor", "cell_type"]


@pytest.fixture
def data():
    return single_cells(300, 40)


@pytest.fixture
def saved(tmp_path):
    def saved(data, **how):
        data.write_h5ad(tmp_path / "cells.h5ad", **how)
        return tmp_path / "cells.h5ad"

    return saved


@pytest.fixture
def small_parts(monkeypatch):
    """Rows and columns then go on from one part to the next."""
    for name, size in {"_READ": 333, "_SORTED": 777, "_ADDED": 100}.items():
        monkeypatch.setattr(f"mvrfast.io._stored.{name}", size)


def check(table, data, by):
    expected = naive_sums(data, by)
    assert (table.samples, table.features) == (list(expected.index), list(expected.columns))
    assert_array_equal(table.X, expected)


def note(table, code):
    (found,) = [note for note in table.notes if note.code == code]
    return found


def logged(data):
    data.X = sparse.csr_matrix(np.log1p(1e3 * data.X.toarray() / (1 + data.X.sum(axis=1).A)))
    return data


@pytest.mark.usefixtures("small_parts")
@pytest.mark.parametrize("place", ["memory", "file", "gzip", "backed", "view"])
@pytest.mark.parametrize("form", FORMS)
def test_sums_are_those_of_pandas(data, saved, form, place):
    X = data.X.toarray()
    X[[0, 7, 8, -1]], X[:, [0, 5, -1]] = 0, 0
    data.X = FORMS[form](sparse.csr_matrix(X))
    given = (
        data if place == "memory" else saved(data, compression="gzip" * (place == "gzip") or None)
    )
    if place in ("backed", "view"):
        given = backed = anndata.read_h5ad(given, backed="r")
    if place == "view":
        given, data = given[given.obs.mito < 0.8], data[data.obs.mito < 0.8]
    check(mf.pseudobulk(given, BY), data, BY)
    if place in ("backed", "view"):
        backed.file.close()
    if place == "memory":
        assert_array_equal(data.to_df(), X)


@pytest.mark.parametrize("form", ["csr", "csc"])
@pytest.mark.parametrize("n_sums", [2, 280])
def test_full_and_sparse_sums_of_unsorted_and_repeated_indices(data, n_sums, form):
    data.obs["well"] = [f"w{i % n_sums:03}" for i in range(300)]
    data.X = sparse.csr_matrix(
        (np.arange(900.0), np.random.default_rng(0).integers(40, size=900), np.arange(0, 901, 3))
    ).asformat(form)
    check(mf.pseudobulk(data, "well"), data, ["well"])


def test_the_table_says_what_obs_and_var_do(data, saved):
    data.obs["n_cells"] = "many"
    data.obs["weight"] = data.obs.age.where(data.obs.donor != "d0")
    path = saved(data)
    table = mf.pseudobulk(path, "donor")
    by_donor = data.obs.groupby("donor", observed=True)
    assert [*table.annotations] == [
        "donor",
        "condition",
        "age",
        "n_cells (obs)",
        "weight",
        "n_cells",
    ]
    assert table.annotations["n_cells"] == [*map(str, by_donor.size())]
    assert table.annotations["weight"] == ["", *map(str, by_donor.age.first()[1:])]
    assert table.groups == list(by_donor.condition.first())
    assert (table.labels, table.stated_scale) == (list(data.var.gene_symbols), "counts")
    assert table.checksums == {}
    assert mf.pseudobulk(path, "donor", id_column="gene_symbols").features == table.labels
    assert mf.compare(table, "~ age + condition", contrasts=["condition"]).contrasts


def test_a_column_that_varies_only_in_the_last_cell_is_left_out(data, saved, monkeypatch):
    monkeypatch.setattr("mvrfast.io._cell_labels._HEAD", 5)
    data.obs["lane"] = [1] * 299 + [2]
    annotations = mf.pseudobulk(saved(data), "donor").annotations
    assert [*annotations] == ["donor", "condition", "age", "n_cells"]
    assert len(set(annotations["age"])) == 8


def test_a_sheet_names_groups_and_chooses_sums(data, tmp_path):
    (tmp_path / "sheet.csv").write_text("sample,arm\nd5,x\nd1,y\nd2,x\n")
    table = mf.pseudobulk(data, "donor", samples=tmp_path / "sheet.csv")
    check(table, data[data.obs.donor.isin(["d1", "d2", "d5"])], ["donor"])
    assert table.groups == ["y", "x", "x"]
    assert table.annotations["condition"] == ["treated", "control", "treated"]


@pytest.mark.parametrize("place", ["memory", "file", "backed"])
def test_logged_values_are_refused_and_the_advice_works(data, saved, place):
    def given(cells):
        if place == "backed":
            opened.append(anndata.read_h5ad(saved(cells), backed="r"))
            return opened[-1]
        return saved(cells) if place == "file" else cells

    def follow(cells, layer, expected):
        cells = given(cells)
        with pytest.raises(mf.InputError, match=f"look logged.*--columns {layer}, .*'{layer}'"):
            mf.pseudobulk(cells, "donor")
        check(mf.pseudobulk(cells, "donor", layer=layer), expected, ["donor"])
        for backed in opened:
            backed.file.close()

    opened, cells = [], logged(data.copy())
    with pytest.raises(mf.InputError, match="no layer holds counts"):
        mf.pseudobulk(cells, "donor")
    cells.raw = data
    cells = cells[:, :25].copy()
    follow(cells, "raw", data)
    cells.layers["raw"] = cells.X
    follow(cells, "raw/X", data)
    cells.layers["ambient"], cells.layers["counts"] = 2 * data.X[:, :25], data.X[:, :25]
    follow(cells, "counts", data[:, :25])


def test_corrected_counts_are_summed_if_called_counts(data):
    data.X = data.X * np.float32(0.96875)
    with pytest.raises(mf.InputError, match="set scale to 'counts'"):
        mf.pseudobulk(data, "donor")
    check(mf.pseudobulk(data, "donor", scale="counts"), data, ["donor"])


def test_one_donor_with_logged_values_is_named(data):
    X = data.X.toarray()
    X[data.obs.donor == "d3"] = np.log1p(X[data.obs.donor == "d3"])
    data.X = X
    assert "of 'd3' are not" in note(mf.pseudobulk(data, "donor"), "fractional_counts")


@pytest.mark.usefixtures("small_parts")
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("value", "cause"),
    [(-1, "negative"), (np.nan, "missing"), (np.inf, "infinite"), (1e16, "too large")],
)
def test_one_bad_value_is_found_wherever_it_is(data, monkeypatch, form, value, cause):
    monkeypatch.setattr("mvrfast.io._stored._GLIMPSE", 1)
    data.X.data[1234] = value
    data.X = FORMS[form](data.X)
    with pytest.raises(mf.InputError, match=cause):
        mf.pseudobulk(data, "donor")


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("kind", "value"),
    [("u1", 255), ("i2", 32767), ("i4", 2**31 - 1), ("f4", 2**24 - 1), ("u8", 2**40 + 1), ("?", 1)],
)
def test_sums_outgrow_the_stored_type(saved, form, kind, value):
    obs = pd.DataFrame({"donor": ["a"] * 301}, map(str, range(301)))
    data = anndata.AnnData(FORMS[form](sparse.csr_matrix(np.full((301, 2), value, kind))), obs)
    assert mf.pseudobulk(saved(data), "donor").X.tolist() == [[301 * value] * 2]


def test_cells_without_a_label_and_unused_categories_make_no_sample(data, saved):
    data.obs["donor"] = data.obs.donor.cat.add_categories(["unused", "", "nan"])
    data.obs.iloc[:5, 0] = [np.nan, np.nan, "", "nan", np.nan]
    table = mf.pseudobulk(saved(data), BY)
    check(table, data[5:], BY)
    assert "5 cells" in note(table, "unlabelled_cells")
    assert table.groups is not None
    with pytest.raises(mf.InputError, match="no cell"):
        mf.pseudobulk(data[:5], "donor")


def test_labels_that_join_to_one_name_stay_apart(data):
    data.obs["a"], data.obs["b"] = ["x_y", "x"] * 150, ["z", "y_z"] * 150
    table = mf.pseudobulk(data, ["a", "b"])
    assert table.samples == ["x / y_z", "x_y / z"]
    assert_array_equal(table.X[0], data.X[1::2].toarray().sum(axis=0))


def test_sums_of_few_cells_are_named_or_left_out(data):
    data.obs["donor"] = ["nine"] * 9 + ["ten"] * 10 + ["rest"] * 281
    with pytest.warns(mf.MvrfastWarning) as caught:
        assert len(mf.pseudobulk(data, "donor").samples) == 3
    (warning,) = [x.message for x in caught if x.message.code == "few_cells"]
    assert ": 'nine'; " in str(warning)
    table = mf.pseudobulk(data, "donor", min_cells=10)
    check(table, data[9:], ["donor"])
    assert table.annotations["n_cells"] == ["281", "10"]
    assert "'nine'" in note(table, "few_cells_left_out")
    with pytest.raises(mf.InputError, match="the largest has 281"):
        mf.pseudobulk(data, "donor", min_cells=282)


def test_no_other_column_takes_the_place_of_groups_that_were_summed_over():
    data = single_cells(300, 40, paired=True)
    data.obs["sex"] = np.where(data.obs.donor.cat.codes < 4, "female", "male")
    table = mf.pseudobulk(data, "donor")
    assert table.groups is None
    assert "add --pseudobulk condition" in note(table, "mixed_groups")
    with pytest.raises(mf.InputError, match="differ in 'condition'"):
        mf.pseudobulk(data, "donor", group_column="condition")
    assert mf.pseudobulk(data, ["donor", "condition"]).groups == ["control", "treated"] * 8
    data.obs = data.obs.rename(columns={"condition": "stim"})
    assert mf.pseudobulk(data, "donor").groups is None


@pytest.mark.parametrize("form", ["csr", "csc"])
@pytest.mark.parametrize(
    ("array", "at", "value"),
    [
        *(("indices", 50, value) for value in (-1, None, 2**31 - 1)),
        *(("indptr", at, value) for at, value in [(0, 1), (3, -5), (3, 10**9), (-1, 10**9)]),
    ],
)
def test_damaged_indices_are_refused(data, saved, form, array, at, value):
    data.X = FORMS[form](data.X)
    value = value or data.shape[form == "csr"]
    with h5py.File(path := saved(data), "r+") as file:
        file["X"][array][at] = value
    getattr(data.X, array)[at] = value
    for read in (lambda: mf.pseudobulk(path, BY), lambda: mf.read_table(path)):
        with pytest.raises(mf.InputError, match=r"damaged.*ind"):
            read()
    with pytest.raises(mf.InputError, match=r"unusable.*ind"):
        mf.pseudobulk(data, BY)


def test_a_damaged_file_is_refused(data, saved):
    path = saved(data, compression="gzip")
    content = path.read_bytes()
    with h5py.File(path) as file:
        start = file["X/data"].id.get_chunk_info(0).byte_offset
    noise = random.Random(0).randbytes(50)
    for damaged in (content[:-3000], content[:start] + noise + content[start + 50 :]):
        path.write_bytes(damaged)
        with pytest.raises(mf.InputError, match="damaged"):
            mf.pseudobulk(path, BY)
    path.write_bytes(gzip.compress(content))
    check(mf.pseudobulk(path, BY), data, BY)


def test_a_file_past_the_limits_is_refused_as_samples_but_summed(saved, monkeypatch):
    n_cells, n_genes = 20_000, 13_000
    X = sparse.csr_matrix((np.ones(n_cells), np.arange(n_cells) % n_genes, np.arange(n_cells + 1)))
    obs = pd.DataFrame({"donor": np.arange(n_cells) % 2}, map(str, range(n_cells)))
    path = saved(anndata.AnnData(X, obs))
    monkeypatch.setattr("mvrfast.io._formats.read_content", None)
    with pytest.raises(mf.InputError, match=r"20,000 rows of 13,000.*--pseudobulk"):
        mf.read_table(path)
    monkeypatch.setattr("mvrfast.io._limits.BYTES", path.stat().st_size - 1)
    with pytest.raises(mf.InputError, match=r"bytes.*--pseudobulk"):
        mf.read_table(path)
    assert mf.pseudobulk(path, "donor").X.sum(axis=1).tolist() == [10_000, 10_000]


@pytest.mark.parametrize("form", FORMS)
def test_the_matrix_is_never_whole_in_memory(saved, monkeypatch, form):
    for name in ("_stored._READ", "_stored._SORTED", "_bytes._CHUNK"):
        monkeypatch.setattr(f"mvrfast.io.{name}", 30_000)
    obs = pd.DataFrame({"donor": np.arange(2000) % 2}, map(str, range(2000)))
    X = FORMS[form](sparse.csr_matrix(np.ones((2000, 1000), "f4")))
    path = saved(anndata.AnnData(X, obs))
    tracemalloc.start()
    try:
        assert (mf.pseudobulk(path, "donor").X == 1000).all()
        assert tracemalloc.get_traced_memory()[1] < 4e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"by": "patient"}, "no column 'patient'.*'donor', 'condition'"),
        ({"by": []}, "by must name"),
        ({"by": [1]}, "by must name"),
        ({"layer": "counts"}, "no layer 'counts'"),
        ({"min_cells": 0}, "at least 1"),
        ({"scale": "log2"}, "scale must be"),
        ({"data": np.ones((3, 3))}, "not a ndarray"),
        ({"data": __file__}, "only the cells of an h5ad"),
        ({"data": "absent.h5ad"}, "cannot read"),
    ],
)
def test_bad_arguments(data, arguments, message):
    with pytest.raises(mf.InputError, match=message):
        mf.pseudobulk(**{"data": data, "by": "donor"} | arguments)


@pytest.mark.filterwarnings("ignore")
def test_a_file_that_r_wrote(shared):
    path = shared / "inputs/zellkonverter_example.h5ad"
    data = anndata.read_h5ad(path)
    data.X = data.layers["counts"]
    check(mf.pseudobulk(path, "louvain", layer="counts"), data, ["louvain"])

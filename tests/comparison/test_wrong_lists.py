"""Made-up analyses that once gave wrong lists, and a real pull-down, as users would run them."""

import numpy as np
import pytest
from experiments import calls, compare

import mvrfast as mf

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")


@pytest.mark.parametrize(
    ("name", "options", "least_true", "most_false"),
    [
        ("shallow_group", {}, 76, 7),
        ("shallow_group", {"method": "moderated"}, 76, 7),
        ("filled_minimum", {}, 52, 6),
        ("gone_together", {}, 76, 9),
        ("scaled_counts", {}, 60, 2),
        ("with_qc", {}, 29, 2),
    ],
)
def test_with_a_sheet(shared, name, options, least_true, most_false):
    stem = shared / "inputs/analyses" / name
    table = mf.read_table(f"{stem}.tsv", f"{stem}.sheet.csv")
    called = compare(table, contrasts=[("trt", "ctl")], **options)[0].significant
    changed = np.isin(table.features, stem.with_suffix(".truth.txt").read_text().split())
    assert called[changed].sum() >= least_true
    assert called[~changed].sum() <= most_false
    assert name != "gone_together" or called[:25].all()


@pytest.mark.parametrize(
    ("name", "least_true"),
    [
        ("duplicate", 290),
        ("int_intensities", 285),
        ("zscores", 270),
        ("ratio_to_one", 290),
        ("row_percent", 290),
        ("tpm_null", 0),
    ],
)
def test_without_a_sheet(shared, name, least_true):
    true, false = calls(compare(mf.read_table(shared / f"inputs/analyses/{name}.tsv.gz")), 300)
    assert true >= least_true
    assert false <= 0.085 * least_true


def test_an_unlogged_sample_is_named(shared):
    with pytest.raises(mf.InputError, match="'ctrl_1' has unlogged values"):
        compare(mf.read_table(shared / "inputs/analyses/one_unlogged.tsv.gz"))


def test_proteins_of_one_cell_lead_an_interaction(shared):
    stem = shared / "inputs/analyses/factorial"
    table = mf.read_table(f"{stem}.tsv", f"{stem}.sheet.csv", group_column="cell")
    found = compare(table, "~ genotype * treatment", contrasts=["genotype:treatment"])[0]
    assert set(found.note[:8]) == {"only in WT:drug (3 of 3 samples)"}
    assert found.significant[:8].all()


@pytest.mark.parametrize("control", [None, "RBC_ctrl"])
def test_the_partners_of_adnp(shared, control):
    folder = shared / "inputs"
    table = mf.read_table(
        folder / "pull_down_proteinGroups.txt.gz", folder / "pull_down.samples.tsv"
    )
    found = compare(table, contrasts=[("Adnp", "RBC_ctrl")], pull_down=control)[0]
    partners = found.note == "only in Adnp (3 of 3 samples)"
    assert partners.sum() == 53
    assert found.significant[partners].sum() >= 40
    assert np.median(found.low[partners]) > 0

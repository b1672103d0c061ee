"""Each public step works alone, and `compare` is what they give together."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from experiments import codes, compare, experiment
from numpy.testing import assert_allclose, assert_array_equal

import mvrfast as mf

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
X, GROUPS = experiment((4, 4))
LOADING = np.array([-1, 0.5, 0.2, 0.3, 1, -0.6, 0.1, -0.5])
IDS, NAMES = [f"p{k}" for k in range(1000)], [f"s{k}" for k in range(8)]
FRAME = pd.DataFrame(X + LOADING[:, None], NAMES, IDS)


def tables():
    random = np.random.default_rng(1)
    noisy = X + np.outer(np.arange(8) == 2, random.normal(0, 0.8, 1000))
    gappy = np.where(noisy + random.normal(0, 0.5, X.shape) < 19.5, 0, 2**noisy)
    return {"log2": noisy, "linear": gappy, "counts": random.poisson(2 ** (noisy - 18))}


@pytest.mark.parametrize("scale", ["log2", "linear", "counts"])
@pytest.mark.parametrize(
    "options", [{}, {"support": np.arange(1000) % 9, "block": list("pqrs") * 2}]
)
def test_compare_is_the_composition_of_the_steps(scale, options):
    values = tables()[scale]
    result = compare(values, GROUPS, contrasts=[("b", "a")], min_effect=0.2, **options)
    prepared = mf.normalize(values, GROUPS)
    checks = mf.check_samples(prepared, block=options.get("block"))
    estimates = mf.fit_model(prepared, **options).estimate(("b", "a"), min_effect=0.2)
    found = mf.shrink_effects(estimates)

    assert prepared.scale == scale
    assert_array_equal(prepared.values, result.normalized)
    assert checks.to_frame().equals(result.sample_checks.to_frame())
    assert checks.weight[2] < 0.7
    ours = estimates.to_frame().join(found.to_frame()).drop(columns="df")
    theirs = result[0].to_frame()[ours.columns]
    assert ours.drop(columns="score").equals(theirs.drop(columns="score"))
    assert_array_equal(ours.score.fillna(theirs.score), theirs.score)


def test_normalize_finds_the_loading_and_leaves_its_input():
    given = FRAME.copy()
    prepared = mf.normalize(given, GROUPS)
    assert given.equals(FRAME)
    assert_allclose(prepared.shifts, LOADING, atol=0.03)
    assert_allclose(prepared.to_frame().T, FRAME - prepared.shifts[:, None])
    assert {note.code for note in prepared.notes} == {"scale", "normalization"}
    with pytest.raises(mf.InputError, match="normalized already"):
        mf.normalize(prepared)
    with pytest.raises(mf.InputError, match="have their design already"):
        mf.fit_model(prepared, GROUPS)


def test_a_matrix_and_a_design_are_taken_as_they_are():
    fit = mf.fit_model(FRAME, "~ group", {"group": GROUPS}, method="moderated")
    estimates = fit.estimate()
    assert_allclose(estimates.effect, FRAME[:4].mean() - FRAME[4:].mean(), atol=1e-12)
    assert list(estimates.to_frame().index) == IDS
    assert fit.coefficients == ["Intercept", "group[T.b]"]
    swapped = mf.check_samples(FRAME - LOADING[:, None], list("aaababbb"))
    assert swapped.swaps == {"s3": "a", "s4": "b"}
    with pytest.raises(mf.InputError, match="one contrast"):
        fit.estimate([("a", "b"), ("b", "a")])


@pytest.mark.parametrize("step", [mf.fit_model, mf.check_samples])
@pytest.mark.parametrize(("scale", "words"), [("linear", "unlogged"), ("counts", "like counts")])
def test_a_later_step_warns_of_values_that_are_not_ready(step, scale, words):
    with pytest.warns(mf.MvrfastWarning, match=f"{words}.*normalize first"):
        step(tables()[scale], GROUPS)


def test_a_fit_is_safe_from_later_changes_to_its_input_and_its_results():
    values = X.copy()
    fit = mf.fit_model(values, GROUPS)
    before = fit.estimate()
    values[:4] += 5
    before.covariates["mean"][:] = np.nan
    assert fit.estimate().to_frame().equals(before.to_frame())


def test_prepared_values_can_be_replaced_and_pickled():
    prepared = mf.normalize(X, GROUPS)
    before = mf.fit_model(prepared).estimate().effect
    doubled = pickle.loads(pickle.dumps(replace(prepared, values=2 * prepared.values)))
    assert_allclose(mf.fit_model(doubled).estimate().effect, 2 * before)
    # A fit of the old values is kept, so they cannot be changed under it.
    with pytest.raises(ValueError, match="read-only"):
        prepared.values[0] += 1
    assert compare(X, GROUPS).normalized.flags.writeable


MARKS = pd.Series(np.arange(1000) >= 800, IDS)


@pytest.mark.parametrize(
    "controls", [MARKS, MARKS[::-1], MARKS.astype("boolean"), MARKS.to_numpy(), MARKS.index[800:]]
)
def test_controls_are_found_by_mask_or_by_id(controls):
    values = FRAME.copy()
    values.iloc[:4, :800] += 1
    expected = mf.normalize(values.iloc[:, 800:], GROUPS, method="median").shifts
    assert_allclose(mf.normalize(values, GROUPS, method=controls).shifts, expected, atol=1e-12)


@pytest.mark.parametrize(
    ("values", "options", "words"),
    [
        (X, {"normalize": MARKS.to_numpy()[1:]}, "one entry per feature: 1,000, not 999"),
        (X, {"normalize": MARKS.to_numpy(int)}, "mask or ids"),
        (X, {"normalize": [True, 5]}, "only True or False"),
        (X, {"normalize": np.ones((1000, 1), bool)}, "vector"),
        (X, {"normalize": dict(MARKS)}, "list of ids"),
        (FRAME, {"normalize": MARKS.rename({"p0": "x"})}, "only one of them has 'p0', 'x'"),
        (FRAME, {"normalize": MARKS.astype("boolean").mask(MARKS)}, "only True or False"),
        (FRAME, {"support": MARKS.rename({"p0": "x"}) + 1}, "only one of them has 'p0', 'x'"),
        (FRAME, {"block": pd.Series(list("pqrs") * 2, [*NAMES[1:], "x"])}, "'s0', 'x'"),
        (FRAME, {"block": list("pqrs")}, "one label per sample"),
        (
            pd.DataFrame(X, columns=range(1, 1001)),
            {"support": pd.Series(1, range(2, 1002))},
            "only one of them has 1, 1001",
        ),
    ],
)
def test_arguments_that_do_not_line_up_are_refused(values, options, words):
    with pytest.raises(mf.InputError, match=words):
        compare(values, GROUPS, **options)


def test_support_and_blocks_follow_their_index():
    support, block = pd.Series(np.arange(1000) % 9, IDS), pd.Series(list("pqrsqprs"), NAMES)
    straight = compare(FRAME, GROUPS, support=support, block=block)
    turned = compare(FRAME, GROUPS, support=support[::-1], block=block.iloc[[1, 0, *range(2, 8)]])
    assert straight.to_frame().equals(turned.to_frame())


def paragraph(result, folder):
    result.save(folder, report=False)
    return pd.read_json(folder / "run.json", typ="series")["methods"]


@pytest.mark.parametrize(
    ("values", "options", "said", "unsaid"),
    [
        (X, {}, ["mvrfast's own", "'a minus b'", "prior that follows the mean ("], ["weight of"]),
        (tables()["counts"], {}, ["Poisson log-normal", "under 6 reads"], ["bias"]),
        (tables()["counts"][:, :40], {}, ["toward a prior"], ["precision,", "robust", "weight of"]),
        (tables()["linear"], {}, ["zeros as missing", "1 noisier sample", "dropout"], ["negative"]),
        (X, {"support": np.ones(1000)}, [], ["peptides"]),
        (X, {"support": np.arange(1000)}, ["the mean and the number of peptides"], []),
        (X, {"empirical_null": False}, ["the theoretical one"], ["Efron"]),
        (X, {"method": "moderated", "min_effect": 1}, ["threshold of 1", "Benjamini"], ["own"]),
        (X, {"normalize": range(500, 700)}, ["200 control features"], ["the mode of"]),
        (X, {"borrow": mf.Dataset(X / 9 + 20, GROUPS)}, [], ["were pooled"]),
        (X, {"borrow": mf.Dataset(X, GROUPS), "borrow_rule": "mrpp"}, ["were pooled"], []),
    ],
)
def test_the_methods_say_what_was_applied(values, options, said, unsaid, tmp_path):
    text = paragraph(compare(values, GROUPS, **options), tmp_path)
    assert [words for words in said if words not in text] == []
    assert [words for words in unsaid if words in text] == []


def test_the_methods_tell_of_a_null_that_cost_calls(tmp_path):
    values, groups = experiment(n_features=3000, n_changed=0)
    values[:3] += np.random.default_rng(1).normal(0, 0.22, 3000)
    result, plain = (compare(values, groups, empirical_null=x) for x in (True, False))
    text, n, n_plain = (
        paragraph(result, tmp_path),
        *(x[0].significant.sum() for x in (result, plain)),
    )
    assert "wide_null" in codes(result)
    assert f"multiplied by {result[0].null.width:.3g}" in text
    assert f"left {n} of the {n_plain} calls" in text


def test_the_methods_name_the_quantity_and_the_filters(tmp_path, pytestconfig):
    folder = pytestconfig.rootpath / "examples/proteomics"
    table = mf.read_table(folder / "proteinGroups.txt", folder / "samples.csv")
    text = paragraph(compare(table, "~ patient + group"), tmp_path)
    assert "LFQ intensity" in text
    assert "Zeros were taken as missing" in text
    assert "~ patient + group" in text
    assert len(table.dropped) > 1
    assert all(f"{n} {reason}" in text for reason, n in table.dropped.items())

import tracemalloc

import naive
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mvrfast as mf

X = np.random.default_rng(0).normal(8, 1, (12, 30))
SAMPLES = pd.DataFrame(
    {
        "drug": list("ab") * 6,
        "sex": list("ffffffffmmmm"),
        "patient": np.repeat(range(6), 2),
        "dose": [0, 1] * 6,
        "site": list("abc") * 4,
        "years": np.arange(12) + [0, 60] * 6,
    }
)


def run(design, contrast=None, **options):
    samples = {"samples": SAMPLES} if isinstance(design, str) else {}
    dataset = mf.Dataset(X, design, **samples)
    return mf.joint_test(dataset, contrast=contrast, moderate=False, **options)


@pytest.mark.parametrize(
    ("design", "contrast"),
    [
        (SAMPLES.drug, ("b", "a")),
        (SAMPLES.drug, ["b", "a"]),
        (SAMPLES.drug, [-1, 1]),
        (SAMPLES.drug, pd.Series({"b": 1, "a": -1})),
        (SAMPLES.dose, (1, 0)),
        (pd.get_dummies(SAMPLES.drug), ("b", "a")),
        ([[1, dose] for dose in SAMPLES.dose], (0, 1)),
        (np.column_stack([SAMPLES.dose, np.ones(12)]), 0),
        ("~ drug", ("b", "a")),
        ("~ dose", (1, 0)),
        ("~ dose", None),
        ("~ C(dose)", "dose"),
        ("~ 0 + C(dose)", "C(dose)"),
        ("~ C(dose)", ("C(dose)", 1, 0)),
        ("~ drug", {"b": 1, "a": -1}),
        (SAMPLES.drug, pd.DataFrame({"b-a": {"a": -1, "b": 1}})),
        ("~ C(dose)", ("dose", 1, 0)),
        (np.eye(2)[SAMPLES.dose], pd.DataFrame([[-1, 1]])),
        (np.eye(2)[SAMPLES.dose], pd.DataFrame([-1, 1])),
        ("~ C(years > 50)", None),
        ("~ C(years > 50)", "C(years > 50)"),
    ],
)
def test_every_spelling_of_two_groups_gives_students_t(design, contrast):
    result, expected = run(design, contrast), stats.ttest_ind(X[1::2], X[::2])
    assert_allclose(result.effect, X[1::2].mean(axis=0) - X[::2].mean(axis=0))
    assert_allclose(result.statistic, expected.statistic)
    assert_allclose(result.pvalue, expected.pvalue)


def test_without_a_contrast_the_first_group_comes_first():
    result = run(SAMPLES.drug)
    assert result.contrast == "a minus b"
    assert_allclose(result.statistic, stats.ttest_ind(X[::2], X[1::2]).statistic)


def test_a_paired_design_gives_the_paired_t():
    result = run("~ C(patient) + drug", ("b", "a"))
    assert_allclose(result.statistic, stats.ttest_rel(X[1::2], X[::2]).statistic)


def test_no_design_gives_the_one_sample_t():
    assert_allclose(run(None, [1]).statistic, stats.ttest_1samp(X, 0).statistic)


@pytest.mark.parametrize(
    "contrast", [None, [("a", "b"), ("b", "c"), ("a", "c")], np.array([[1, -1, 0], [0, 1e9, -1e9]])]
)
def test_three_groups_give_the_one_way_f(contrast):
    result, expected = run(SAMPLES.site, contrast), stats.f_oneway(X[::3], X[1::3], X[2::3])
    assert result.contrast_df == 2
    assert_allclose(result.statistic, expected.statistic)
    assert_allclose(result.pvalue, expected.pvalue)
    assert list(result.to_frame())[:2] == ["effect_1", "effect_2"]


def test_with_an_interaction_levels_are_compared_over_all_samples():
    changes = X[1::2] - X[::2]
    assert_allclose(run("~ sex * drug", ("b", "a")).effect, changes.mean(axis=0))
    interaction = changes[4:].mean(axis=0) - changes[:4].mean(axis=0)
    assert_allclose(run("~ sex * drug", "sex:drug").effect, interaction)


@pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
@pytest.mark.parametrize("n_groups", [4, 11])
@given(st.integers(0, 10**6), st.floats(0, 0.7), st.integers(1, 2), st.sampled_from([0, 1e5]))
def test_missing_values_match_least_squares_on_what_is_left(n_groups, seed, share, n_rows, offset):
    random, unit = np.random.default_rng(seed), np.eye(n_groups + 1)
    design = np.repeat(unit[:-1], 3, axis=0)
    design[:, -1] = random.standard_normal(len(design))
    whole = random.normal(8, 1, (len(design), 30))
    values = np.where(random.random(whole.shape) < share, np.nan, whole)
    values[:, 0], values[:, 1] = whole[:, 0], np.nan
    weights = np.array([unit[0] - unit[1], 2 * unit[-1]])[:n_rows]
    dataset = mf.Dataset(values, design + offset * unit[-1])
    result = mf.joint_test(dataset, contrast=weights, moderate=False)
    for j, y in enumerate(values.T):
        beta, covariance, squares, df = naive.least_squares(y, design)
        seen = design[~np.isnan(y)]
        estimable = np.allclose(weights @ np.linalg.pinv(seen) @ seen, weights)
        assert (result.note[j] == "") == (estimable and df > 0)
        if estimable and df > 0:
            effect = weights @ beta
            f = effect @ np.linalg.solve(weights @ covariance @ weights.T, effect) / n_rows
            assert_allclose(result.effect[..., j], effect, rtol=1e-5, atol=1e-8)
            assert_allclose(result.pvalue[j], stats.f.sf(f * df / squares, n_rows, df), rtol=1e-5)
        else:
            assert np.isnan(result.pvalue[j])


@pytest.mark.parametrize(
    ("design", "contrast", "message"),
    [
        ("~ drug + dose", "dose", "dataset 0: .*rank-deficient.*'dose' .* of 'drug\\[T.b\\]'"),
        (np.column_stack([np.ones(12), np.zeros(12)]), 0, "dataset 0: .* column 1 is all zeros"),
        (range(12), (0, 1), "dataset 0: no residual degrees of freedom"),
        (np.vander(np.linspace(-1, 1, 12), 13), 0, "dataset 0: no residual degrees"),
        (SAMPLES.drug, ("b", "z"), "dataset 0: .*cannot be estimated.*levels 'a', 'b'"),
        (SAMPLES.drug, ("b", "b"), "same level twice"),
        (SAMPLES.drug, [0, 0], "no weight"),
        (SAMPLES.drug, [1, np.nan], "finite"),
        (SAMPLES.drug, [1, -1, 0], "one weight per coefficient"),
        (SAMPLES.drug, [], "one weight per"),
        (SAMPLES.drug, {"a": [1, 2]}, "one number"),
        ("~ C(site, levels=['a', 'b'])", None, "cannot be used"),
        (SAMPLES.drug, {"z": 1}, "no coefficient 'z'"),
        (SAMPLES.drug, 1.5, "give names"),
        (SAMPLES.dose, [1, 0], "two levels or two weights"),
        (SAMPLES.dose, (1, 2), "no factor has both levels"),
        (None, None, "every sample has group"),
        ("~ drug + site", ("a", "b"), "both have these levels"),
        ("~ drug + site", ("drug", "a", "c"), "no sample has drug 'c'"),
        ("~ drug + site", None, "does not say what to test"),
        ("~ drug + age", None, "`age` is not present.*columns 'drug', 'sex'"),
        ("~ drug +", None, "cannot be used"),
        ("y ~ drug", None, "nothing before"),
        ("~ drug | site", None, "only fixed effects"),
        ("~ np.log(dose)", None, "infinite"),
        (SAMPLES, None, "not numbers.*formula"),
        (np.ones((30, 1)), None, "transpose"),
        (list("ab"), None, "one label per sample"),
    ],
)
def test_errors_name_the_cause(design, contrast, message):
    with pytest.raises(mf.InputError, match=message):
        run(design, contrast)


def test_a_slope_that_rests_on_a_missing_sample_keeps_its_digits():
    random = np.random.default_rng(0)
    design = np.column_stack([np.repeat(np.eye(10), 2, axis=0), random.standard_normal(20)])
    design[0, -1] = 1e5
    values = random.standard_normal((20, 30))
    values[0] = np.nan
    with pytest.warns(mf.MvrfastWarning, match="no values at all"):
        result = mf.joint_test(mf.Dataset(values, design), contrast=10)
    assert_allclose(result.effect, np.linalg.lstsq(design[1:], values[1:])[0][-1], rtol=1e-8)


def test_a_thousand_pairs_need_no_more_memory_than_a_few_designs():
    samples = {"patient": np.arange(2000) // 2, "drug": list("ab") * 1000}
    tracemalloc.start()
    try:
        dataset = mf.Dataset(np.ones((2000, 3)), "~ C(patient) + drug", samples=samples)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 10 * dataset.design.nbytes


def test_errors_name_the_dataset():
    good, bad = mf.Dataset(X, SAMPLES.drug), mf.Dataset(X, range(12), name="pilot")
    for call in (mf.joint_test, mf.select_variance_model, mf.spread_test):
        with pytest.raises(mf.InputError, match="dataset 'pilot': no residual"):
            call([good, bad])
    with pytest.raises(mf.InputError, match=r"dataset 'pilot': .*missing values"):
        mf.Dataset(X, "~ age", samples={"age": [None, *range(11)]}, name="pilot")
    with pytest.raises(mf.InputError, match="dataset 1: no feature has residual variance"):
        mf.joint_test([good, mf.Dataset(X[[0, 0, 0]])])


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (SAMPLES.patient, r"slope; write C\(x\)"),
        (["1,5", "2,5", "3,5"] * 4, "fitted as a factor"),
        (["u", "U", "v"] * 4, "look alike"),
        (["u", "u. ", "v"] * 4, "look alike"),
        (["u", "", "v"] * 4, "blank text"),
        ([1, 1, 2, 2, 3, 3, 4, 4, 5, 6, 7, 8], "slope"),
    ],
)
def test_likely_slips_in_the_sample_table_warn(column, message):
    dataset = mf.Dataset(X, "~ x + drug", samples=SAMPLES.assign(x=column))
    with pytest.warns(mf.MvrfastWarning, match=message):
        mf.joint_test(dataset, contrast="drug")


def test_a_list_of_names_is_an_f_test_and_a_tuple_a_difference():
    names = ["site[T.b]", "site[T.c]"]
    assert_allclose(run("~ site + drug", names).statistic, run("~ site + drug", "site").statistic)
    assert_allclose(run("~ site", tuple(names)).effect, run("~ site", ("b", "c")).effect)
    assert run("~ site + drug + sex", ["site", "drug", "sex"]).contrast_df == 4


@pytest.mark.parametrize(
    ("design", "contrast", "message"),
    [
        (SAMPLES.drug, "b", "compares a mean with 0"),
        ("~ 0 + drug:sex", "sex:drug", "compares a mean with 0"),
        ("~ dose * sex", "dose", "because of 'dose:sex'"),
    ],
)
def test_contrasts_that_are_seldom_meant_warn(design, contrast, message):
    with pytest.warns(mf.MvrfastWarning, match=message):
        run(design, contrast)


@pytest.mark.parametrize("key", ["index", "column"])
def test_samples_join_by_name_however_the_sheet_holds_it(key):
    frame = pd.DataFrame(X, index=[str(100 + i) for i in range(12)])
    sheet = SAMPLES.assign(id=range(100, 112))[::-1].reset_index(drop=True).convert_dtypes()
    sheet = sheet.set_index("id") if key == "index" else sheet
    result = mf.joint_test(mf.Dataset(frame, "~ drug", samples=sheet), moderate=False)
    assert_allclose(result.effect, run(SAMPLES.drug).effect)
    with pytest.raises(mf.InputError, match="only one of them has '100', '999'"):
        mf.Dataset(frame.rename(index={"100": "999"}), "~ drug", samples=sheet)
    if key == "index":
        assert_allclose(mf.ttest(frame, sheet.drug, method="welch").effect, result.effect)


def test_a_covariate_read_as_text_is_named_as_the_cause():
    samples = {"rin": [f"7,{i}" for i in range(12)]}
    with pytest.raises(mf.InputError, match=r"'rin' is fitted as a factor.*no residual"):
        mf.joint_test(mf.Dataset(X, "~ rin", samples=samples))


def test_an_empty_sample_is_counted():
    with pytest.warns(mf.MvrfastWarning, match="no values at all in 1 sample"):
        mf.joint_test(mf.Dataset(np.vstack([X, np.full(30, np.nan)]), [*SAMPLES.drug, "a"]))


def test_dates_are_batches():
    samples = SAMPLES.assign(day=pd.to_datetime(["2020-01-01", "2020-01-05", "2020-03-01"] * 4))
    result = mf.joint_test(mf.Dataset(X, "~ day", samples=samples), moderate=False)
    assert_allclose(result.statistic, run("~ site").statistic)


def test_unused_categories_are_no_levels():
    samples = {"drug": pd.Categorical(SAMPLES.drug, ["z", "b", "a"])}
    result = mf.joint_test(mf.Dataset(X, "~ drug", samples=samples), moderate=False)
    assert_allclose(result.statistic, run(SAMPLES.drug).statistic)


def test_a_dataset_keeps_its_own_copy():
    values = X.copy()
    dataset = mf.Dataset(values, SAMPLES.drug)
    values[:] = 0
    assert_array_equal(mf.joint_test(dataset, moderate=False).pvalue, run(SAMPLES.drug).pvalue)
    assert repr(dataset) == "Dataset(12 samples, 30 features, coefficients 'a', 'b')"

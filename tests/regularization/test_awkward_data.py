import naive
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mvrfast as mf

X = np.random.default_rng(0).integers(1, 500, (6, 80)).astype(float)
GROUPS = list("aaabbb")


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


@pytest.mark.parametrize(
    "convert",
    [
        np.float32,
        np.int16,
        np.asfortranarray,
        read_only,
        np.ndarray.tolist,
        lambda x: x.astype(">f8"),
        lambda x: np.repeat(x, 2, axis=1)[:, ::2],
        lambda x: pd.DataFrame(x).astype("Int64"),
    ],
)
def test_any_array_works_and_stays_unchanged(convert):
    given = convert(X)
    fit = mf.regularize(given, GROUPS, n_clusters=4, log2=True)
    assert_array_equal(fit.transformed, mf.regularize(np.log2(X), GROUPS, n_clusters=4).transformed)
    assert_array_equal(np.asarray(given), X)


def test_a_cluster_without_spread_borrows_from_the_nearest():
    values = np.column_stack([X, 1e5 + 9 * X, np.full((6, 5), 1e6 + 0.1)])
    with pytest.warns(mf.MvrfastWarning, match="5 features in clusters without spread"):
        fit = mf.regularize(values, labels={"all": np.repeat([0, 1, 2], [80, 80, 5])})
    assert fit.scale[-1] == fit.scale[80]
    assert_allclose(fit.transformed[:, -5:], 0, atol=1e-9)


def test_too_few_features_limit_a_range():
    with pytest.warns(mf.MvrfastWarning, match="k was limited to 9"):
        assert mf.regularize(X[:, :10]).profiles["all"].k.max() == 9
    with pytest.warns(mf.MvrfastWarning, match="k was limited to 3"):
        assert mf.regularize(np.tile(X[:, :3], 9), n_clusters=5).profiles["all"].n_clusters == 3


@pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
@given(
    p=st.integers(1, 40),
    levels=st.integers(1, 4),
    missing=st.floats(0, 0.5),
    seed=st.integers(0, 99),
)
def test_degenerate_tables_give_finite_results(p, levels, missing, seed):
    random = np.random.default_rng(seed)
    values = 0.1 * random.integers(levels, size=(6, p))
    values[:, 1:][random.random((6, p - 1)) < missing] = np.nan
    fit = mf.regularize(values, GROUPS, n_starts=2, n_references=2)
    usable = np.all([(~np.isnan(half)).sum(axis=0) >= 2 for half in np.split(values, 2)], axis=0)
    assert_array_equal(np.isfinite(fit.transformed), usable & ~np.isnan(values))
    assert_array_equal(fit.note == "", usable)
    assert_array_equal(fit.labels >= 0, usable)


def test_missing_values_are_weighted_by_degrees_of_freedom():
    values, labels = X.copy(), np.arange(80) % 4
    values[0, :30] = values[1, :20] = values[5, 10:25] = np.nan
    fit = mf.regularize(values, labels={"all": labels})
    count = (~np.isnan(values)).sum(axis=0)
    variance = np.nanvar(values, axis=0, ddof=1)
    assert_allclose(fit.center, naive.by_cluster(np.nanmean(values, axis=0), labels, count))
    assert_allclose(fit.scale**2, naive.by_cluster(variance, labels, count - 1))
    masked = np.ma.array(X, mask=np.isnan(values))
    assert_array_equal(mf.regularize(masked, labels={"all": labels}).scale, fit.scale)


@pytest.mark.filterwarnings("ignore:no result for")
@pytest.mark.parametrize("missing", [0.15, 0.6])
def test_noise_with_gaps_still_looks_like_noise(missing):
    random = np.random.default_rng(1)
    values = random.normal(50, 7, (8, 3000))
    values[random.random(values.shape) < missing] = np.nan
    profile = mf.regularize(values, n_clusters=[1, 6], n_starts=5, n_references=5).profiles["all"]
    assert profile.n_clusters == 1
    assert profile.similarity[0] < 0.03


def test_a_sample_without_values_is_pointed_out():
    with pytest.warns(mf.MvrfastWarning, match="'b' has 1 sample without any values"):
        mf.regularize(np.vstack([X[:5], X[5] * np.nan]), GROUPS, n_clusters=2)


def test_log2_makes_zeros_missing():
    values = X.copy()
    values[0, 0] = values[:2, 1] = 0
    with pytest.warns(mf.MvrfastWarning) as seen:
        fit = mf.regularize(values, GROUPS, log2=True, n_clusters=2)
    assert tuple(str(warning.message) for warning in seen) == fit.notes
    assert fit.notes[0] == "log2: 3 zeros treated as missing"
    assert list(fit.note[:2]) == ["", "fewer than 2 values in a"]
    assert np.isnan(fit.transformed).sum() == 1 + 6


@pytest.mark.parametrize(
    ("values", "groups", "options", "message"),
    [
        (X[0], None, {}, "2-D matrix of samples by features"),
        (X.T, GROUPS, {}, "transpose"),
        (X, GROUPS[1:], {}, "one label per sample: 6, not 5"),
        (X, "group", {}, "sequence"),
        (X, [*"aaabb", None], {}, "no label for sample 5"),
        (X, list("aaaaab"), {}, r"group 'b' has 1 sample.*\(a: 5, b: 1\)"),
        (X.astype(str), GROUPS, {}, "has the text"),
        (pd.DataFrame(X).assign(name="x"), GROUPS, {}, "has the text 'x'"),
        (X * np.inf, GROUPS, {}, "infinite value at sample 0, feature 0"),
        (X * np.nan, GROUPS, {}, "no feature has 2 values"),
        (X * 1e200, GROUPS, {}, "rescale"),
        (X - 9, GROUPS, {"log2": True}, "logged already"),
        (X, GROUPS, {"log2": "no"}, "True or False"),
        (X, GROUPS, {"n_clusters": 81}, "81 clusters, but group 'a' has only 80 features"),
        (X, GROUPS, {"n_clusters": []}, "empty"),
        (X, GROUPS, {"n_clusters": range(3)}, "at least 1"),
        (X, GROUPS, {"scale": "sd"}, "'rms', 'mean'"),
        (X, GROUPS, {"labels": [0] * 80}, "must map group names"),
        (X, GROUPS, {"labels": {"c": [0] * 80}}, "labels names 'c'"),
        (X, GROUPS, {"labels": {"a": [0]}}, "one label per feature"),
    ],
)
def test_bad_input(values, groups, options, message):
    with pytest.raises(mf.InputError, match=message):
        mf.regularize(values, groups, **options)

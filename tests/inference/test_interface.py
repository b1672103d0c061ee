import naive
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mvrfast as mf

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
every_method = pytest.mark.parametrize("method", ["shrunk", "mvr", "welch", "moderated"])
X, GROUPS = naive.log_scale_data((4, 5), n_features=100, n_changed=10)
X[np.random.default_rng(0).random(X.shape) < 0.2] = np.nan


def run(X, groups, test=mf.ttest, **options):
    fit = mf.regularize(X, groups, n_clusters=range(1, 6), n_starts=3, n_references=2)
    return test(X, groups, fit=fit, n_resamples=12, **options)


def assert_same(result, other, sign=1):
    assert_array_equal(result.effect, sign * other.effect)
    assert_array_equal(result.statistic, sign * other.statistic)
    assert_array_equal(result.pvalue, other.pvalue)


@every_method
@pytest.mark.parametrize("null", ["permutation", "bootstrap"])
def test_symmetries_hold_to_the_bit(method, null):
    options = {"method": method, "null": null}
    result = run(X, GROUPS, workers=1, **options)
    assert np.nanmin(result.effect[:10]) > 1
    assert np.nanmean(result.statistic[:10]) > 1
    assert_same(result, run(X, GROUPS, contrast=("b", "a"), **options), sign=-1)
    assert_same(result, run(X, np.where(GROUPS == "a", 7, 2), **options), sign=-1)
    order = np.random.default_rng(1).permutation(9)
    assert_same(result, run(X[order], GROUPS[order], workers=5, **options))


@every_method
def test_ftest_ignores_order_and_names(method):
    X, groups = naive.log_scale_data((3, 3, 3), n_features=100, n_changed=10)
    result = run(X, groups, mf.ftest, method=method)
    assert_same(result, run(X[::-1], groups, mf.ftest, method=method))
    assert np.median(result.pvalue[:10]) < 0.05


@every_method
def test_units_do_not_matter(method):
    result, scaled = (run(X * unit, GROUPS, method=method) for unit in (1, 2.0**-300))
    assert_allclose(scaled.pvalue, result.pvalue, rtol=1e-6)


def test_the_default_fits_for_itself_and_other_groups_take_no_part():
    X, groups = naive.log_scale_data((3, 3, 2), n_features=60, n_changed=5)
    frame = pd.DataFrame(np.exp2(X)).add_prefix("g")
    result = mf.ttest(frame, groups, contrast=("a", "b"), log2=True)
    assert list(result.fit.profiles) == ["a", "b"]
    assert_same(result, mf.ttest(frame[:6], groups[:6], log2=True))
    assert_same(result, mf.ttest(frame[:7], groups[:7], contrast=("a", "b"), log2=True))
    wider = mf.regularize(frame, groups, log2=True)
    assert_same(result, mf.ttest(frame, groups, contrast=("a", "b"), fit=wider))
    assert result.to_frame().loc["g3", "pvalue"] == result.pvalue[3]
    assert "'a' minus 'b', method='shrunk', null='permutation', 60 of 60" in repr(result)


@given(
    p=st.integers(1, 30),
    sizes=st.lists(st.integers(2, 4), min_size=2, max_size=3),
    levels=st.sampled_from([2, 3, 1000]),
    missing=st.floats(0, 0.6),
    method=st.sampled_from(["shrunk", "mvr", "welch", "moderated"]),
    null=st.sampled_from(["permutation", "bootstrap"]),
    reselect=st.booleans(),
)
def test_degenerate_tables_give_a_pvalue_or_a_note(
    p, sizes, levels, missing, method, null, reselect
):
    random = np.random.default_rng(p)
    groups = np.repeat(range(len(sizes)), sizes)
    values = 0.1 * random.integers(levels, size=(len(groups), p))
    values[random.random(values.shape) < missing] = np.nan
    values[:, 0] = random.random(len(groups))
    test = mf.ttest if len(sizes) == 2 else mf.ftest
    result = run(values, groups, test, method=method, null=null, reselect=reselect)
    assert_array_equal(np.isfinite(result.statistic), result.note == "")
    assert_array_equal((result.pvalue > 0) & (result.pvalue <= 1), result.note == "")


@pytest.mark.parametrize(
    ("groups", "options", "message"),
    [
        (["a"] * 9, {}, "needs two groups"),
        (list("aaabbbccc"), {}, "name two as the contrast, or use ftest"),
        (GROUPS, {"contrast": "ab"}, "a pair"),
        (GROUPS, {"contrast": ("a", "z")}, "names 'z', but the groups are 'a', 'b'"),
        (GROUPS, {"contrast": ("a", "a")}, "twice"),
        (GROUPS, {"method": "sam"}, "method must be one of"),
        (GROUPS, {"null": "rotation"}, "null must be one of"),
        (GROUPS, {"n_resamples": 0}, "at least 1"),
        (GROUPS, {"trend": True}, "only to the method 'moderated'"),
        (GROUPS, {"fit": "yes"}, "result of regularize"),
    ],
)
def test_bad_input(groups, options, message):
    with pytest.raises(mf.InputError, match=message):
        mf.ttest(X, groups, **options)


@every_method
def test_one_absurd_feature_spoils_no_other(method):
    X, groups = naive.log_scale_data((3, 3, 3), n_features=100)
    X[:, 0], X[:, 1] = X[:, 0] * -1e20, X[:, 1] * 1e-160
    result = run(X, groups, mf.ftest, method=method, trend=method == "moderated")
    assert np.isfinite(result.pvalue[2:]).all()


def test_data_that_cannot_be_tested():
    with pytest.raises(mf.InputError, match="at least 3 groups"):
        mf.ftest(X, GROUPS)
    with pytest.raises(mf.InputError, match="no feature varies"):
        mf.ttest(np.repeat(X[:2], 3, axis=0), list("aaabbb"))
    with pytest.raises(mf.InputError, match="fit was made from other values"):
        mf.ttest(X + 1, GROUPS, fit=mf.regularize(X, GROUPS, n_clusters=2))
    with pytest.raises(mf.InputError, match="fit has no group 'a'"):
        mf.ttest(X, GROUPS, fit=mf.regularize(X, n_clusters=2))

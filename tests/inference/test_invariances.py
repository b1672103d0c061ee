"""What must not change a result: units, shifts, the order of samples and features, and names."""

import naive
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mvrfast as mf

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
every_method = pytest.mark.parametrize("method", ["shrunk", "mvr", "welch", "moderated"])
quick = settings(max_examples=15)
N_FEATURES = 120


@st.composite
def tables(draw, kinds=("exact", "gappy", "rounded")):
    sizes = draw(st.sampled_from([(2, 3), (3, 3), (3, 5), (9, 9), (2, 3, 3)]))
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    X, groups = naive.log_scale_data(sizes, N_FEATURES, n_changed=10)
    X = X + 0.2 * random.standard_normal(X.shape)
    kind = draw(st.sampled_from(kinds))
    if kind == "gappy":
        X[random.random(X.shape) < 0.15] = np.nan
    return (np.round(2 * X) / 2 if kind == "rounded" else X), groups, random


def run(X, groups, method, labels=None):
    """With given clusters, since the starts of k-means follow the order of the features."""
    labels = np.arange(N_FEATURES) % 5 if labels is None else labels
    fit = mf.regularize(X, groups, labels=dict.fromkeys(set(groups), labels))
    test = mf.ttest if len(set(groups)) == 2 else mf.ftest
    # The null of "mvr" is clustered by k-means all the same.
    return test(X, groups, method=method, fit=fit, null=None if method == "mvr" else "permutation")


def assert_alike(found, expected, order=slice(None)):
    assert_allclose(np.abs(found.statistic), np.abs(expected.statistic[order]), 1e-6, 1e-9)
    assert_allclose(found.pvalue, expected.pvalue[order], rtol=1e-5)


@every_method
@quick
@given(table=tables(), unit=st.sampled_from([1e-40, 0.1, 7, 1e40]), shift=st.floats(-100, 100))
def test_units_and_a_common_shift(method, table, unit, shift):
    X, groups, _ = table
    assert_alike(run((X + shift) * unit, groups, method), run(X, groups, method))


@pytest.mark.parametrize("method", ["welch", "moderated"])
@quick
@given(table=tables())
def test_a_shift_of_each_feature_where_no_trend_is_fitted(method, table):
    X, groups, random = table
    shifted = X + random.normal(0, 20, N_FEATURES)
    assert_alike(run(shifted, groups, method), run(X, groups, method))


@quick
@given(table=tables())
def test_the_default_forgets_shifts_once_features_are_centered(table):
    X, groups, random = table
    shifted = X + random.normal(0, 20, N_FEATURES)
    results = [run(x - np.nanmean(x, axis=0), groups, "shrunk") for x in (X, shifted)]
    assert_alike(*results)


@every_method
@quick
@given(table=tables())
def test_the_order_of_features(method, table):
    X, groups, random = table
    order = random.permutation(N_FEATURES)
    assert_alike(run(X[:, order], groups, method, order % 5), run(X, groups, method), order)


@every_method
@quick
@given(table=tables(), names=st.permutations(["z", "Control", "1"]))
def test_the_order_of_samples_and_the_names_of_groups(method, table, names):
    X, groups, random = table
    order, renamed = random.permutation(len(X)), dict(zip("abc", names, strict=True))
    found = run(X[order], [renamed[group] for group in groups[order]], method)
    expected = run(X, groups, method)
    assert_array_equal(np.abs(found.statistic), np.abs(expected.statistic))
    assert_array_equal(found.pvalue, expected.pvalue)

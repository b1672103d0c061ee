import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import mvrfast as mf


def test_overall_tests_use_the_lengths_of_residual_vectors(related):
    datasets = related((6, 6), (1, 1.02))
    norms = [np.linalg.norm(dataset._fit.reduced, axis=1) for dataset in datasets]
    found = mf.spread_test(datasets)
    assert (found.exact, found.n_resamples) == (True, 34)
    assert_allclose(
        [found.statistic, found.pvalue], np.ravel(naive.mrpp([n[:, None] for n in norms]))
    )
    assert_allclose(found.spread, np.mean(norms, axis=1))
    levene = mf.spread_test(datasets, method="levene")
    assert_allclose([levene.statistic, levene.pvalue], stats.f_oneway(*norms))
    assert mf.spread_test(related((6, 6), (1, 3))).pvalue == 1 / 35


def test_each_feature_is_tested_on_the_residuals_that_it_has():
    matrices = naive.related_matrices((5, 4, 4), (1, 3, 1), n_features=20)
    matrices[0][0][0, :6] = matrices[2][0][1, 4:9] = np.nan
    datasets = [mf.Dataset(*matrix) for matrix in matrices]
    mrpp = mf.spread_test(datasets, per_feature=True)
    levene = mf.spread_test(datasets, method="levene", per_feature=True).to_frame()
    for j in range(20):
        z = [np.abs(z[~np.isnan(z)]) for z in (dataset._fit.reduced[:, j] for dataset in datasets)]
        expected = naive.mrpp([lengths[:, None] for lengths in z])
        assert_allclose([mrpp.statistic[j], mrpp.pvalue[j]], np.ravel(expected))
        assert_allclose(levene.iloc[j], stats.f_oneway(*z))


def test_mrpp_is_uniform_on_normal_data(related):
    found = mf.spread_test(related((8, 14), (1, 1), n_features=5000), per_feature=True)
    assert not found.exact
    assert stats.kstest(found.pvalue, "uniform").pvalue > 0.01


def test_the_feature_that_orders_the_samples_is_not_biased():
    """Sorted by value, the first of two residuals would be the smaller far too often."""
    random = np.random.default_rng(0)
    z = np.hstack([mf.Dataset(random.standard_normal((3, 1)))._fit.reduced for _ in range(400)])
    assert stats.kstest(np.arctan2(*np.abs(z)), "uniform", (0, np.pi / 2)).pvalue > 0.01


def test_bad_requests_are_refused(related):
    with pytest.raises(mf.InputError, match="at least 2 datasets"):
        mf.spread_test(related([6], [1]))
    with pytest.raises(mf.InputError, match="2 residual degrees"):
        mf.spread_test(related((3, 3), (1, 1)), method="levene")
    (a, groups), (b, _) = naive.related_matrices((6, 6), (1, 1))
    a[0] = np.nan
    with pytest.raises(mf.InputError, match="test per feature"):
        mf.spread_test([mf.Dataset(a, groups), mf.Dataset(b, groups)])

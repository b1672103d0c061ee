import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import false_discovery_control

import mvrfast as mf


@pytest.mark.parametrize("method", ["bh", "by"])
@given(st.lists(st.floats(1e-200, 1) | st.sampled_from([0, 0.5, np.nan]), max_size=30))
def test_matches_scipy_around_nan(method, values):
    p = np.array(values, dtype=float)
    known, adjusted = ~np.isnan(p), mf.adjust_pvalues(p, method=method)
    assert_array_equal(np.isnan(adjusted), ~known)
    assert_allclose(adjusted[known], false_discovery_control(p[known], method=method), rtol=1e-12)


@pytest.mark.parametrize("lambda_", [None, 0.5])
def test_storey_finds_the_share_of_nulls(lambda_):
    p = np.random.default_rng(0).random((500, 100))
    p[:150] *= 1e-3
    ratio = mf.adjust_pvalues(p, method="storey", lambda_=lambda_) / mf.adjust_pvalues(p)
    assert_allclose(ratio, np.full(p.shape, 0.7), atol=0.02)


@pytest.mark.parametrize(
    ("p", "cause"), [(np.linspace(0, 1, 20), "20 tests"), (np.linspace(0, 0.9, 900), "below 0.95")]
)
def test_storey_falls_back_to_bh_and_says_so(p, cause):
    with pytest.warns(mf.MvrfastWarning, match=f"pi0 cannot be estimated.*{cause}"):
        assert_array_equal(mf.adjust_pvalues(p, method="storey"), mf.adjust_pvalues(p))


@pytest.mark.parametrize(
    ("column", "options", "tolerance"),
    [
        ("bh", {}, 1e-13),
        ("by", {"method": "by"}, 1e-13),
        ("storey", {"method": "storey"}, 5e-5),
        ("storey_half", {"method": "storey", "lambda_": 0.5}, 1e-8),
    ],
)
def test_matches_r(shared, column, options, tolerance):
    r = pd.read_csv(shared / "expected/brca_tests.tsv.gz", sep="\t", float_precision="round_trip")
    assert_allclose(mf.adjust_pvalues(r.moderated_p, **options), r[column], rtol=tolerance)


@pytest.mark.parametrize(
    ("p", "options", "message"),
    [
        ([0.5, 1.2], {}, "one is 1.2"),
        ([-np.inf], {}, "between 0 and 1"),
        (["0.5"], {}, "text"),
        ([0.5], {"method": "holm"}, "method must be one of"),
        ([0.5], {"lambda_": 0.5}, "goes with method='storey'"),
    ],
)
def test_bad_input(p, options, message):
    with pytest.raises(mf.InputError, match=message):
        mf.adjust_pvalues(p, **options)

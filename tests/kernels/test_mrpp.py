import itertools

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mvrfast as mf
from mvrfast import _core, kernels


def blocks_of(sizes, n_features, seed=0):
    random = np.random.default_rng(seed)
    return [random.standard_normal((n, n_features)) * (1 + i) for i, n in enumerate(sizes)]


@pytest.mark.parametrize("sizes", [(4, 4), (1, 1), (5, 2), (2, 2, 2), (3, 1, 3), (1, 2, 1, 3)])
def test_enumeration_matches_brute_force(isa, sizes):
    blocks = blocks_of(sizes, 131)
    found, (ratio, pvalue) = kernels.mrpp(blocks), naive.mrpp(blocks)
    assert found.exact
    assert_allclose(found.statistic, ratio)
    assert_allclose(found.pvalue, pvalue)


@given(
    st.lists(st.integers(1, 3), min_size=2, max_size=3).filter(lambda sizes: sum(sizes) < 8),
    st.integers(1, 70),
    st.sampled_from([0, 1e-12, 1e-7, 1e-5]),
    st.sampled_from([1e-300, 1, 1e300]),
)
def test_ties_and_near_ties_are_settled_in_double_precision(isa, sizes, n_features, jitter, scale):
    random = np.random.default_rng(n_features)
    shapes = [(size, n_features) for size in sizes]
    blocks = [random.integers(1, 4, shape) + jitter * random.random(shape) for shape in shapes]
    found = kernels.mrpp([block * scale for block in blocks])
    assert_allclose(found.pvalue, naive.mrpp(blocks)[1])


def test_values_far_below_single_precision_still_count(isa):
    blocks = [block * 10.0 ** (-30 * np.arange(3))[:, None] for block in blocks_of((3, 3), 20)]
    blocks[0] *= 1e-15
    assert_allclose(kernels.mrpp(blocks).pvalue, naive.mrpp(blocks)[1])


@pytest.mark.parametrize("sizes", [(40, 60), (10, 20, 300)])
def test_random_splits_match_numpy_on_the_same_orders(isa, sizes):
    values = np.abs(np.random.default_rng(0).standard_normal((sum(sizes), 200)))
    found = kernels.mrpp(np.split(values, np.cumsum(sizes)[:-1]), n_resamples=500, rng=3)
    count = 1
    for order in itertools.islice(_core.Resampler(list(sizes), "permutation", 3), 500):
        means = [group.mean(axis=0) for group in np.split(values[order], np.cumsum(sizes)[:-1])]
        count += np.min(means, axis=0) / np.max(means, axis=0) <= found.statistic
    assert not found.exact
    assert_array_equal(found.pvalue, count / 501)


def test_workers_change_nothing_and_seeds_do():
    blocks = blocks_of((12, 12), 2000)
    one, five = (kernels.mrpp(blocks, workers=n).pvalue for n in (1, 5))
    assert_array_equal(one, five)
    assert (one != kernels.mrpp(blocks, rng=1).pvalue).any()


def test_zeros_affect_only_their_own_feature(isa):
    blocks = blocks_of((3, 3), 64)
    expected = naive.mrpp(blocks)[1]
    blocks[0][:, :2] = blocks[1][:, 0] = 0
    expected[:2] = np.nan, 0.1
    assert_allclose(kernels.mrpp(blocks).pvalue, expected)


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        (3, "at least 2 matrices"),
        ([np.ones((2, 3))], "at least 2 matrices"),
        ([np.ones((2, 3)), np.ones((2, 4))], "same number of features"),
        ([np.ones((2, 3)), np.ones((0, 3))], "block 1 must be a 2-D"),
        ([np.ones((2, 3)), np.full((2, 3), np.nan)], "block 1 has NaN"),
    ],
)
def test_bad_blocks_are_refused(blocks, message):
    with pytest.raises(mf.InputError, match=message):
        kernels.mrpp(blocks)

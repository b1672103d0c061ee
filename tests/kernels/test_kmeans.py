import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from mvrfast import InputError
from mvrfast.kernels import kmeans, kmeans_path

both_inits = pytest.mark.parametrize("init", ["k-means++", "random"])


def assert_fixed_point(points, result, k):
    used = np.unique(result.labels)
    assert_array_equal(used, np.arange(min(k, len(np.unique(points, axis=0)))))
    assert result.centers.shape == (k, points.shape[1])
    means = [points[result.labels == c].mean(axis=0) for c in used]
    assert_allclose(result.centers[used], means, rtol=1e-12, atol=1e-12)
    distances = cdist(points, result.centers, "sqeuclidean")
    assigned = distances[np.arange(len(points)), result.labels]
    assert_allclose(assigned, distances.min(axis=1), rtol=1e-9)
    assert result.inertia == pytest.approx(assigned.sum(), rel=1e-9)


@both_inits
@given(
    n=st.integers(1, 200),
    d=st.integers(1, 19),
    k=st.integers(1, 70),
    duplicates=st.booleans(),
    seed=st.integers(0, 999),
)
def test_result_is_a_fixed_point_of_lloyd(isa, init, n, d, k, duplicates, seed):
    points = np.random.default_rng(seed).standard_normal((n, d))
    points, k = np.round(points) if duplicates else points, min(k, n)
    assert_fixed_point(points, kmeans(points, k, n_starts=2, init=init, rng=seed), k)


@pytest.mark.parametrize(("d", "k"), [(1, 6), (2, 12), (3, 32), (2, 40), (7, 9), (16, 5), (20, 5)])
def test_search_is_as_good_as_naive_restarts(isa, d, k):
    random = np.random.default_rng(d)
    points = random.standard_normal((1100, d))
    best = min(naive.lloyd(points, k, random) for _ in range(10))
    result = kmeans(points, k)
    assert_fixed_point(points, result, k)
    assert result.inertia < 1.005 * best


def test_random_starts_reach_the_optima_of_naive_lloyd(isa):
    random = np.random.default_rng(0)
    points = np.exp(1.5 * random.standard_normal((1200, 1)) + 0.3 * random.normal(size=(1200, 2)))
    theirs = np.median([naive.lloyd(points, 12, random) for _ in range(21)])
    ours = [kmeans(points, 12, n_starts=1, init="random", rng=seed).inertia for seed in range(21)]
    assert np.median(ours) == pytest.approx(theirs, rel=0.03)
    assert kmeans(points, 12).inertia < 0.8 * theirs


@pytest.mark.parametrize("d", [2, 3, 5])
@pytest.mark.parametrize("far", [1e2, 1e5, 1e9])
def test_tight_clusters_far_apart_are_found(isa, d, far):
    truth = np.repeat(np.arange(6), 200)
    points = np.random.default_rng(0).normal(0, 0.02, (1200, d))
    points[:, 0] += truth % 3 + far * (truth // 3)
    expected = naive.dispersion(points, truth, "sqeuclidean")
    assert kmeans(points, 6).inertia == pytest.approx(expected, rel=1e-5)


@both_inits
@pytest.mark.parametrize("power", [-900, -200, 200, 1000])
def test_units_do_not_matter(isa, init, power):
    points = np.random.default_rng(1).standard_normal((300, 3))
    plain, scaled = (kmeans(x, 5, init=init) for x in (points, points * 2.0**power))
    assert_array_equal(scaled.labels, plain.labels)
    assert_array_equal(scaled.centers, plain.centers * 2.0**power)


@both_inits
def test_one_huge_outlier_leaves_the_rest_clustered(isa, init):
    points = np.random.default_rng(2).standard_normal((400, 2))
    alone = kmeans(points, 4, init=init).inertia
    with_outlier = kmeans(np.vstack([points, [1e150, 0]]), 5, init=init).inertia
    assert with_outlier == pytest.approx(alone, rel=0.03)


@both_inits
def test_fewer_distinct_points_than_k(isa, init):
    points = np.repeat([[0.1, 0.7], [0.3, 1e9], [0.3, 0.7]], [500, 1, 2], axis=0)
    result = kmeans(points, 5, init=init)
    assert result.inertia == 0
    assert_array_equal(result.centers[result.labels], points)
    assert_array_equal(result.centers[3:], result.centers[[0, 0]])


def test_path_gives_each_k_its_own_result():
    points = np.random.default_rng(3).standard_normal((200, 4))
    for k, result in zip([7, 1, 3], kmeans_path(points, [7, 1, 3], rng=5), strict=True):
        alone = kmeans(points, k, rng=5)
        assert_array_equal(result.labels, alone.labels)
        assert_array_equal(result.centers, alone.centers)
        assert result.inertia == alone.inertia


def test_a_drawn_seed_repeats_the_result():
    points = np.random.default_rng(4).standard_normal((300, 6))
    first, second = (kmeans(points, 20, n_starts=1, rng=None) for _ in range(2))
    assert first.inertia != second.inertia
    assert kmeans(points, 20, n_starts=1, rng=first.seed).inertia == first.inertia


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ([1.0, 2.0], {}, "2-D"),
        (np.empty((0, 2)), {}, "at least one"),
        ([[1.0], [np.nan]], {}, "NaN at point 1"),
        ([[1.0], [np.inf]], {}, "infinite"),
        ([[1.0], [1.0, 2.0]], {}, "ragged"),
        ([[1j], [2j]], {}, "real numbers"),
        ([[1.0], [2.0]], {"k": 3}, "more clusters than the 2 points"),
        ([[1.0], [2.0]], {"k": 0}, "at least 1"),
        ([[1.0], [2.0]], {"k": 1.5}, "whole number"),
        ([[1.0], [2.0]], {"n_starts": 2**70}, "at most"),
        ([[1.0], [2.0]], {"init": "best"}, "init must be one of"),
        ([[1.0], [2.0]], {"rng": -1}, "rng"),
        ([[1.0], [2.0]], {"workers": 0}, "workers"),
    ],
)
def test_bad_input(points, options, message):
    with pytest.raises(InputError, match=message):
        kmeans(points, **{"k": 1} | options)

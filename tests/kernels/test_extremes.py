"""Every kernel at the edges of vectors and tiles, on copies, and at the ends of the doubles."""

from dataclasses import astuple

import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from mvrfast import InputError, _core, kernels

# Vectors hold 2 to 16 numbers, tiles 64 and chunks 1024; centers come 32 at a time.
SIZES = st.builds(int.__add__, st.sampled_from([4, 8, 16, 32, 64, 128]), st.integers(-1, 1))
LONG = st.one_of(SIZES, st.integers(1023, 1025))
WIDTHS = st.sampled_from([1, 2, 3, 4, 5, 7, 15, 16, 17])
INITS = st.sampled_from(["k-means++", "random"])
SEEDS = st.integers(0, 999)
ENDS = np.array([0, -0.0, 5e-324, 1e-308, 1e-160, 1e-40, 1, 1 + 2**-52, 1e40, 1e160, 1.7e308])


def with_copies(shape, seed):
    random = np.random.default_rng(seed)
    points = random.standard_normal(shape)
    return points[random.integers(random.integers(1, len(points) + 1), size=len(points))]


@given(n=SIZES, d=WIDTHS, short=st.integers(0, 2), copies=st.booleans(), init=INITS, seed=SEEDS)
def test_k_near_the_number_of_points(isa, n, d, short, copies, init, seed):
    random = np.random.default_rng(seed)
    points = with_copies((n, d), seed) if copies else random.standard_normal((n, d))
    found = kernels.kmeans(points, n - short, n_starts=1, init=init, rng=seed)
    assert len(set(found.labels)) == min(n - short, len(np.unique(points, axis=0)))
    expected = naive.dispersion(points, found.labels, "sqeuclidean")
    assert found.inertia == pytest.approx(expected, rel=1e-9, abs=0)


@given(n=LONG, d=WIDTHS, k=SIZES, power=st.sampled_from([-1000, 0, 1015]), init=INITS, seed=SEEDS)
def test_labels_are_nearest_at_any_size_and_magnitude(isa, n, d, k, power, init, seed):
    points = with_copies((n, d), seed)
    found = kernels.kmeans(np.ldexp(points, power), min(k, n), n_starts=2, init=init, rng=seed)
    distances = cdist(points, np.ldexp(found.centers, -power))
    assert_allclose(distances[np.arange(n), found.labels], distances.min(axis=1), atol=1e-12)


@pytest.mark.parametrize("n", [16383, 16384, 16385, 33000])
@pytest.mark.parametrize("d", [1, 2, 3])
def test_steps_that_skip_boxes_still_descend_to_a_fixed_point(isa, n, d):
    """Without labels to give, nothing corrects the single-precision steps."""
    points = np.random.default_rng(n).standard_normal((n, d))
    exact = kernels.kmeans(points, 7, n_starts=1).inertia
    assert _core.rough_inertia(points, 7, 1, 0, 1, None) == pytest.approx(exact, rel=2e-4)


@pytest.mark.parametrize("n", [65, 129, 1000, 70_000])
@pytest.mark.parametrize("order", ["rising", "falling", "up and down", "few values"])
def test_sorting_into_tiles_loses_no_point_in_any_order(n, order):
    """Values that rise and then fall defeat the choice of pivots."""
    x = np.arange(float(n))
    x = {"falling": x[::-1], "up and down": np.minimum(x, n - x), "few values": x % 3}.get(order, x)
    found = _core.rough_inertia(x[:, None].copy(), 1, 1, 0, 1, None)
    assert found == pytest.approx(n * x.var(), rel=1e-12)


@given(n=SIZES, d=WIDTHS, k=st.integers(1, 40), init=INITS, seed=SEEDS)
def test_mixed_magnitudes_give_centers_among_the_points(isa, n, d, k, init, seed):
    random = np.random.default_rng(seed)
    points = random.choice(random.choice(ENDS, 4), (n, d)) * random.choice([-1, 1], (n, d))
    found = kernels.kmeans(points, min(k, n), n_starts=2, init=init, rng=seed)
    assert 0 <= found.labels.min() <= found.labels.max() < k
    assert np.abs(found.centers).max() <= np.abs(points).max()
    assert found.inertia >= 0
    for metric in ("sqeuclidean", "euclidean"):
        assert kernels.dispersion(points, found.labels, metric=metric) >= 0


@given(p=SIZES, size=st.integers(2, 5), seed=SEEDS)
def test_each_feature_may_have_its_own_unit(isa, p, size, seed):
    X, groups = with_copies((p, 2 * size), seed).T, np.repeat([0, 1], size)
    powers = np.random.default_rng(seed).integers(-900, 320, p)
    powers[0] = 0
    scaled = np.ldexp(X, powers)
    for test in (
        lambda values: kernels.resample(values, groups, n_resamples=20),
        lambda values: kernels.mrpp(np.split(values, 2), n_resamples=20),
    ):
        assert_array_equal(test(scaled).statistic, test(X).statistic)
        assert_array_equal(test(scaled).pvalue, test(X).pvalue)
    assert_array_equal(astuple(kernels.fisher_pairs(scaled)), astuple(kernels.fisher_pairs(X)))


@given(p=SIZES, n=st.integers(3, 17), seed=SEEDS)
def test_pairs_leave_out_copies_at_any_size(isa, p, n, seed):
    X = with_copies((p, n), seed).T
    units = X / np.linalg.norm(X, axis=0)
    r = (units.T @ units)[np.triu_indices(p, 1)]
    tau = np.arctanh(r[np.abs(r) < 1 - 1e-9])
    found = kernels.fisher_pairs(X)
    assert (found.n_pairs, found.n_copies) == (len(tau), len(r) - len(tau))
    assert_allclose(found.mean_square, np.mean(tau**2) if len(tau) else np.nan, rtol=1e-8)


@given(n=SIZES, d=WIDTHS, power=st.sampled_from([-500, 500]), seed=SEEDS)
def test_dispersion_follows_the_unit(isa, n, d, power, seed):
    points, labels = with_copies((n, d), seed), np.arange(n) % 2
    for metric, own_power in (("sqeuclidean", power), ("euclidean", 2 * power)):
        found = kernels.dispersion(np.ldexp(points, own_power), labels, metric=metric)
        expected = naive.dispersion(points, labels, metric)
        assert np.ldexp(found, -2 * power) == pytest.approx(expected, rel=1e-12)


@given(n=SIZES, d=WIDTHS, seed=SEEDS)
def test_the_reference_holds_up_to_one_cluster_short(isa, n, d, seed):
    """With two points in one cluster, W is half their squared distance: at most the mean pair's."""
    whole, last = kernels.gaussian_reference(n, d, [1, n - 1], n_references=2, rng=seed).T
    assert np.isfinite(last).all()
    assert (last <= whole - np.log(n - 1)).all()


@given(n=SIZES, d=SIZES, bad=st.sampled_from([np.nan, np.inf, -np.inf]), seed=SEEDS)
def test_values_that_are_not_finite_are_refused_wherever_they_lie(n, d, bad, seed):
    values = np.ones((n, d))
    row, column = np.random.default_rng(seed).integers([n, d])
    values[row, column] = bad
    calls = [
        lambda: kernels.kmeans(values, 2),
        lambda: kernels.dispersion(values, np.arange(n) % 2),
        lambda: kernels.mrpp([values, values]),
        lambda: kernels.fisher_pairs(values),
        lambda: kernels.resample(
            np.nan_to_num(values, nan=np.inf, posinf=bad, neginf=bad), [0] * n
        ),
    ]
    for call in calls:
        with pytest.raises(InputError, match=rf" {row}, \w+ {column} "):
            call()
    with pytest.raises(InputError, match="below"):
        kernels.MaxentMesh(values[row], [0, 1])
    with pytest.raises(InputError, match="x_weights"):
        kernels.MaxentMesh(np.arange(d), [0, 1], x_weights=values[row])

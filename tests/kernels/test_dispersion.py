import naive
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mvrfast import InputError
from mvrfast.kernels import dispersion

both_metrics = pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean"])


@both_metrics
@given(n=st.integers(1, 300), d=st.integers(1, 18), k=st.integers(1, 6), rounded=st.booleans())
def test_matches_all_pairs(isa, metric, n, d, k, rounded):
    random = np.random.default_rng(n)
    points, labels = 1e6 + random.standard_normal((n, d)), 7 * random.integers(-k, 0, n)
    points = np.round(points) if rounded else points
    expected = naive.dispersion(points, labels, metric)
    assert dispersion(points, labels, metric=metric) == pytest.approx(expected, rel=1e-13)


@pytest.mark.parametrize("unit", [1e-300, 1e300])
def test_distances_survive_squares_out_of_range(isa, unit):
    points = unit * np.array([[0, 0], [3, 4], [7, 7]])
    found = dispersion(points, ["a", "a", "b"], metric="euclidean")
    assert found / unit == pytest.approx(2.5)


def test_bad_input():
    with pytest.raises(InputError, match="one label per point: 3, not 2"):
        dispersion(np.eye(3), [0, 1])
    with pytest.raises(InputError, match="no label for point 1"):
        dispersion(np.eye(3), [0, np.nan, 1])
    with pytest.raises(InputError, match="metric must be one of"):
        dispersion(np.eye(3), [0, 1, 1], metric="cosine")

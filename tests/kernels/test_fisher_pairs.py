import numpy as np
import pytest

import mvrfast as mf
from mvrfast import kernels


@pytest.mark.parametrize("shape", [(3, 2), (5, 63), (8, 64), (4, 65), (40, 300)])
def test_the_mean_square_matches_numpy(isa, shape):
    random = np.random.default_rng(0)
    X = random.standard_normal(shape) + random.standard_normal((shape[0], 1))
    X -= X.mean(axis=0)
    r = np.corrcoef(X.T)[np.triu_indices(shape[1], 1)]
    found = kernels.fisher_pairs(X * 10.0 ** random.integers(-200, 200, shape[1]))
    assert (found.n_pairs, found.n_copies) == (len(r), 0)
    assert found.mean_square == pytest.approx(np.mean(np.arctanh(r) ** 2), rel=1e-10)


@pytest.mark.parametrize("tau", [0, 1e-3, 0.17, 0.2, 0.5, -1, 3, 8])
def test_the_transform_is_accurate_at_any_size(isa, tau):
    found = kernels.fisher_pairs([[1, np.tanh(tau)], [0, 1 / np.cosh(tau)]])
    assert found.mean_square == pytest.approx(tau**2, rel=1e-9)


def test_copies_are_counted_and_left_out(isa):
    X = np.random.default_rng(0).standard_normal((6, 100))
    X[:, 1], X[:, 99] = 2 * X[:, 0], -X[:, 0]
    found = kernels.fisher_pairs(X)
    assert (found.n_copies, found.n_pairs) == (3, 4947)
    assert found.mean_square < 0.3


def test_workers_change_no_bit():
    X = np.random.default_rng(0).standard_normal((6, 3000))
    assert kernels.fisher_pairs(X, workers=1) == kernels.fisher_pairs(X, workers=5)


def test_a_feature_of_zeros_is_refused():
    with pytest.raises(mf.InputError, match=r"feature 1 .* all zeros"):
        kernels.fisher_pairs([[1, 0], [2, 0]])

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvrfast as mf


@pytest.mark.parametrize("model", [13, 14])
def test_moments_follow_the_model(model):
    data = mf.simulate(model=model, n_features=20, n_samples=(40_000, 30_000), changed=0.5)
    for mu, group, rho, nu in zip(data.means, ["G1", "G2"], [0.1, 0.2], [1, 3], strict=True):
        values = data.X[data.groups == group]
        added, multiplied = (15, mu) if model == 13 else (mu, mu + 15)
        lognormal_variance = np.exp(rho**2) * np.expm1(rho**2)
        assert_allclose(values.mean(axis=0), added + multiplied * np.exp(rho**2 / 2), rtol=0.01)
        assert_allclose(values.var(axis=0), multiplied**2 * lognormal_variance + nu**2, rtol=0.04)


def test_changed_features_have_exponential_means():
    data = mf.simulate(n_features=50_000)
    assert data.changed.mean() == pytest.approx(0.2, abs=0.01)
    assert_array_equal(data.means > 0, [data.changed] * 2)
    means = data.means[:, data.changed]
    assert_allclose(means.std(axis=1), means.mean(axis=1), rtol=0.05)


def test_a_drawn_seed_repeats_the_data():
    first = mf.simulate(rng=None)
    assert_array_equal(mf.simulate(rng=first.seed).X, first.X)
    assert not np.array_equal(mf.simulate(rng=None).X, first.X)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": 12}, "13 or 14"),
        ({"changed": 20}, "probability"),
        ({"n_samples": (3, 3, 3), "rho": (1, 2)}, "rho has 2 values for 3 groups"),
        ({"nu": -1}, "not negative"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(mf.InputError, match=message):
        mf.simulate(**options)

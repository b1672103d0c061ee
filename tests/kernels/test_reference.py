import naive
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mvrfast import InputError
from mvrfast.kernels import gaussian_reference


@pytest.mark.parametrize(("n", "d"), [(2, 1), (41, 3)])
def test_one_cluster_gives_chi_square(isa, n, d):
    draws = gaussian_reference(n, d, [1], n_references=3000)[:, 0]
    assert stats.kstest(np.exp(draws), stats.chi2((n - 1) * d).cdf).pvalue > 0.01


def test_matches_naive_clustering_of_noise(isa):
    random = np.random.default_rng(0)
    noise = random.standard_normal((60, 150, 3))
    expected = np.log([min(naive.lloyd(x, 4, random) for _ in range(10)) for x in noise])
    found = gaussian_reference(150, 3, [4], n_references=400)[:, 0]
    assert abs(found.mean() - expected.mean()) < 3 * stats.sem(expected)


@pytest.mark.parametrize(("n", "d"), [(1000, 5), (9052, 3)])
@pytest.mark.unsanitized
def test_matches_r(shared, n, d):
    table = pd.read_csv(shared / "expected/reference_dispersion.tsv", sep="\t")
    r = table[table.n_features == n]
    draws = gaussian_reference(n, d, r.k)
    gaps = np.abs(draws.mean(axis=0) - r.mean_log_w) / r.sd_log_w
    assert gaps.max() < (0.5 if n == 9052 else 1)
    assert np.mean(draws.std(axis=0) / r.sd_log_w) == pytest.approx(1, abs=0.2)


def test_k_must_leave_some_dispersion():
    with pytest.raises(InputError, match="below n_points"):
        gaussian_reference(5, 2, [5])


def test_an_impossible_size_is_an_error_not_a_crash():
    with pytest.raises(MemoryError):
        gaussian_reference(2**31 - 1, 2**31 - 1, [1], n_references=2)

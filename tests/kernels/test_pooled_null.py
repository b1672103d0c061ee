import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mvrfast import _core

N_BINS, WIDTH, MOST_DF = 3000, 2.0**-9, 25.0


def naive_counts(noise, sizes, ratios, prior, lowest, prior_df, orders, permuted):
    counts = np.zeros((len(sizes) - 1, N_BINS), int)

    def split(order, x):
        parts = np.split(order, np.cumsum(sizes)[:-1])
        return [[i for i in part if not np.isnan(x[i])] for part in parts]

    def as_sets(parts):
        return {frozenset(part) for part in parts if part}

    for j in np.flatnonzero(~np.isnan(prior)):
        x = noise[:, j]
        for order in orders:
            parts = split(order, x)
            same = permuted and as_sets(parts) == as_sets(split(np.arange(len(x)), x))
            if same or sum(len(part) > 1 for part in parts) < 2:
                continue
            groups = [(x[part], ratio) for part, ratio in zip(parts, ratios, strict=True) if part]
            mean = np.concatenate([values for values, _ in groups]).mean()
            df = sum(len(values) - 1 for values, _ in groups)
            between = sum(len(values) * (values.mean() - mean) ** 2 for values, _ in groups)
            between *= sum((len(values) - 1) * ratio for values, ratio in groups) / df
            within = sum(len(values) * values.var() * ratio for values, ratio in groups)
            variance = max(
                (within + prior_df * prior[j]) / (df + prior_df), within / df * lowest[j]
            )
            total, rank = min(df + prior_df, MOST_DF), len(groups) - 1
            root = np.sqrt((total + rank / 2 - 1) * np.log1p(between / variance / total))
            counts[rank - 1, min(int(root / WIDTH), N_BINS - 1)] += 1
    return counts


@pytest.mark.parametrize("sizes", [[3, 3], [2, 5], [2, 3, 4]])
@pytest.mark.parametrize("missing", [0, 0.3])
@pytest.mark.parametrize(("permuted", "prior_df"), [(True, 4.0), (True, 1e15), (False, 0.5)])
def test_counts_match_a_naive_loop(isa, sizes, missing, permuted, prior_df):
    random, n = np.random.default_rng(0), sum(sizes)
    noise = random.standard_normal((n, 150))
    noise[:, 70:][random.random((n, 80)) < missing] = np.nan
    noise[:, 3] *= 1e6
    prior, lowest = random.uniform(0.5, 2, 150), random.uniform(0, 0.6, 150)
    prior[::11] = np.nan
    draws = [random.choice(n, n, replace=not permuted) for _ in range(7)]
    orders = np.array([np.arange(n), np.arange(n)[::-1], *draws], np.int32)
    ratios = random.uniform(0.3, 1, len(sizes)).tolist()

    model = noise, sizes, ratios, prior, lowest, prior_df
    expected = naive_counts(*model, orders, permuted)
    assert expected.sum() > 500
    for workers in (1, 3):
        found = _core.pooled_null(*model, MOST_DF, orders, permuted, N_BINS, WIDTH, workers, None)
        assert_array_equal(found, expected)

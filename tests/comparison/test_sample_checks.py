import numpy as np
import pandas as pd
import pytest
from experiments import codes, compare, experiment, note
from numpy.testing import assert_allclose

SEEDS = range(10)


def checks(X, groups):
    return compare(X, groups).sample_checks


def found(checked):
    return checked.outliers, checked.swaps, checked.duplicates


@pytest.mark.parametrize("sizes", [(2, 2), (3, 3), (4, 4), (3, 3, 3), (2, 8)])
@pytest.mark.parametrize("n_changed", [0, 100])
def test_clean_samples_are_not_accused(sizes, n_changed):
    for seed in SEEDS:
        assert found(checks(*experiment(sizes, n_changed=n_changed, seed=seed))) == ([], {}, [])


@pytest.mark.parametrize("seed", SEEDS)
def test_a_swap_is_named(seed):
    X, groups = experiment((4, 4), seed=seed)
    X[[1, 6]] = X[[6, 1]]
    assert found(checks(X, groups)) == ([], {1: "b", 6: "a"}, [])


@pytest.mark.parametrize("size", [3, 4])
@pytest.mark.parametrize("factor", [3, 10, 30])
def test_a_noisy_sample_is_named(size, factor):
    X, groups = experiment((size, size), n_changed=0)
    X[1] += (factor - 1) * (X[1] - experiment((size, size), n_changed=0, sd=0)[0][1])
    X[:size, :100] += 2
    checked = checks(X, groups)
    assert found(checked) == ([1], {}, [])
    assert checked.noise[1] == pytest.approx(factor, rel=0.15)


@pytest.mark.parametrize("copy", [1, 5])
def test_a_duplicate_is_named(copy):
    X, groups = experiment((4, 4))
    X[copy] = X[0] + 0.3 + 0.02 * np.random.default_rng(0).standard_normal(1000)
    assert checks(X, groups).duplicates == [(0, copy)]


def test_a_sample_that_lacks_most_values_is_named():
    X, groups = experiment((4, 4))
    X[2, 300:] = np.nan
    result = compare(X, groups)
    assert result.sample_checks.outliers == [2]
    assert "70%" in note(result, "gappy_sample")


def test_components_and_correlations_are_the_usual_ones():
    X, groups = experiment((4, 4))
    result = compare(X, groups)
    checked, values = result.sample_checks, result.normalized
    axes, sizes, _ = np.linalg.svd(values - values.mean(axis=0), full_matrices=False)
    assert_allclose(np.abs(checked.components), np.abs(axes * sizes)[:, :5], atol=1e-7)
    assert_allclose(checked.explained, (sizes**2 / (sizes**2).sum())[:5])
    assert_allclose(checked.correlation, np.corrcoef(values))
    assert list(checked.to_frame().group) == groups


@pytest.mark.parametrize(
    ("column", "cells", "advice"),
    [
        ("patient", list("pqrspqrs"), "'~ patient + group'"),
        ("batch", [1, 1, 2, 2, 1, 1, 2, 2], "'~ C(batch) + group'"),
        ("mouse", list("ppqqrrss"), "in the option block"),
    ],
)
def test_a_column_that_the_design_lacks_is_pointed_out(column, cells, advice):
    X, groups = experiment((4, 4))
    samples = pd.DataFrame({"group": groups, column: cells})
    assert advice in note(compare(X, samples=samples), "unused_column")
    followed = {"block": column} if "block" in advice else {"design": advice.strip("'")}
    assert "unused_column" not in codes(compare(X, samples=samples, **followed))


def test_replicate_numbers_are_no_pairs_unless_the_values_follow_them():
    X, groups = experiment((4, 4))
    samples = {"group": groups, "replicate": [1, 2, 3, 4] * 2}
    assert "unused_column" not in codes(compare(X, samples=samples))
    X += np.tile(np.random.default_rng(0).normal(0, 0.4, (4, 1000)), (2, 1))
    assert "unused_column" in codes(compare(X, samples=samples))


def test_in_a_pair_only_the_noisy_sample_is_named():
    X, groups = experiment((5, 5), 2000)
    random = np.random.default_rng(1)
    X += np.tile(random.normal(0, 0.4, (5, 2000)), (2, 1))
    X[7] += random.normal(0, 1, 2000)
    checks = compare(
        X, "~ pair + group", {"pair": list("vwxyz") * 2, "group": groups}
    ).sample_checks
    assert checks.outliers == [7]
    assert np.flatnonzero(checks.weight < 1).tolist() == [7]

"""The scale of the values, and their normalization."""

import numpy as np
import pandas as pd
import pytest
from experiments import calls, codes, compare, experiment, note
from numpy.testing import assert_allclose

import mvrfast as mf

X, GROUPS = experiment()
LOADING = np.array([0.5, -0.3, 0.1, 0.9, -0.8, -0.4])
RATIOS = X - X.mean(axis=0)


@pytest.mark.parametrize(
    ("values", "scale"),
    [
        (X, "log2"),
        (RATIOS, "log2"),
        (X - 15, "log2"),
        (2**X, "linear"),
        (np.round(2**X), "linear"),
        (2 ** (X - 21), "linear"),
        (2 ** (X - 40), "linear"),
        (2**RATIOS, "linear"),
        (2 ** (X - 12) - 60, "linear"),
        (np.random.default_rng(0).poisson(2 ** (X - 16)), "counts"),
    ],
)
def test_the_scale_is_recognized_and_effects_are_log2_ratios(values, scale):
    result = compare(values, GROUPS)
    assert result.scale == scale
    assert "look like" in note(result, "scale")
    assert np.nanmedian(result.contrasts[0].effect[:100:2]) == pytest.approx(2, abs=0.25)


def test_values_that_do_not_show_their_scale_ask_for_it():
    shares = np.random.default_rng(0).uniform(0.2, 0.6, X.shape)
    with pytest.raises(mf.InputError, match="set scale"):
        compare(shares, GROUPS)
    result = compare(shares, GROUPS, scale="as-is", normalize="none", method="moderated")
    assert_allclose(result.contrasts[0].effect, shares[:3].mean(axis=0) - shares[3:].mean(axis=0))


def test_a_scale_that_the_values_contradict_is_followed_with_a_warning():
    with pytest.warns(mf.MvrfastWarning, match="look like 'log2'"):
        assert mf.compare(X, GROUPS, scale="linear").scale == "linear"


def test_zeros_are_missing_only_where_they_lie_far_below():
    holed, ratios = X.copy(), RATIOS.copy()
    holed[0, :200] = ratios[0, :200] = 0
    assert np.isnan(compare(holed, GROUPS).normalized).sum() == 200
    assert not np.isnan(compare(ratios, GROUPS).normalized).any()


@pytest.mark.parametrize("how", ["auto", "median", "quantile", range(500, 700)])
def test_the_loading_is_removed_and_reported(how):
    result = compare(X + LOADING[:, None], GROUPS, normalize=how)
    assert_allclose(result.sample_checks.shift, LOADING, atol=0.05)
    true, false = calls(result)
    assert true >= 95
    assert false <= 12


@pytest.mark.parametrize("effect", [1.0, 2.0])
def test_the_default_survives_a_third_moving_one_way(effect):
    values, _ = experiment(n_features=3000, n_changed=0)
    values[:3, :1000] += effect
    values += LOADING[:, None]
    default, median = (compare(values, GROUPS, normalize=how) for how in ("auto", "median"))
    assert abs(default.contrasts[0].effect[1000:].mean()) < 0.03
    assert abs(median.contrasts[0].effect[1000:].mean()) > 0.1
    assert "normalization_doubtful" not in codes(default)


def test_a_change_in_half_of_the_features_is_noticed():
    values, _ = experiment(n_changed=0)
    values[:3, :500] += 2
    assert "control features" in note(compare(values, GROUPS), "normalization_doubtful")
    controlled = compare(values, GROUPS, normalize=range(900, 1000))
    assert calls(controlled, 500)[0] > 490


def test_a_pull_down_is_noticed():
    values = X.copy()
    values[3:, 400:] = np.nan
    assert "pull-down" in note(compare(values, GROUPS), "normalization_doubtful")


def test_without_normalization_shifts_are_pointed_out():
    shifted = X + LOADING[:, None]
    result = compare(shifted, GROUPS, normalize="none")
    assert np.array_equal(result.normalized, shifted)
    assert "shifted_samples" in codes(result)
    assert "shifted_samples" not in codes(compare(X, GROUPS, normalize="none"))


def test_controls_are_named_by_their_ids():
    frame = pd.DataFrame(X + LOADING[:, None]).add_prefix("p")
    by_name = compare(frame, GROUPS, normalize=[f"p{i}" for i in range(500, 520)])
    assert np.array_equal(
        by_name.normalized, compare(frame.to_numpy(), GROUPS, normalize=range(500, 520)).normalized
    )
    with pytest.raises(mf.InputError, match="'actin' are not in the table"):
        compare(frame, GROUPS, normalize=["p1", "actin"])


def test_too_few_features_are_not_normalized():
    result = compare(X[:, 90:110], GROUPS)
    assert (result.normalization, "not_normalized" in codes(result)) == ("none", True)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (X + LOADING[:, None], "shifted against each other"),
        (2**X, "look unlogged"),
        (np.where(X < 18.5, 0, X), "far below all other values"),
    ],
)
def test_ttest_warns_of_what_compare_would_repair(values, words):
    with pytest.warns(mf.MvrfastWarning) as caught:
        mf.ttest(values, GROUPS, method="moderated")
    assert any(words in str(warning.message) for warning in caught)


def test_logarithms_whose_noise_grows_with_the_level_are_not_logged_again():
    random = np.random.default_rng(0)
    level = random.uniform(4, 13, 2000)
    values = level + 0.002 * level**2 * random.standard_normal((6, 2000))
    assert compare(values, list("aaabbb")).scale == "log2"


@pytest.mark.parametrize(
    ("name", "scale"),
    [("spike_choe", "log2"), ("spike_latin133", "log2"), ("hiv", "linear"), ("brca", "linear")],
)
def test_the_scale_of_real_arrays(study, name, scale):
    assert compare(study(name)).scale == scale


def test_a_broad_peak_of_precise_differences_is_taken_by_its_center():
    errors = []
    for seed in range(10):
        X, groups = experiment((4, 4), 1500, 0, seed=seed, sd=0.03)
        X[:4] += np.random.default_rng([seed, 1]).normal(0, 0.5, 1500)
        shifts = compare(X, groups, scale="log2").sample_checks.shift
        errors.append(shifts[:4].mean() - shifts[4:].mean())
    assert np.std(errors) < 0.035

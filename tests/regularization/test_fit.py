import naive
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvrfast as mf
from mvrfast._support.grouping import in_canonical_order

QUICK = {"n_clusters": range(1, 11), "n_starts": 10, "n_references": 10}


@pytest.fixture(scope="module")
def data():
    return mf.simulate(n_features=300, n_samples=(3, 5), rng=1)


@pytest.fixture(scope="module")
def fit(data):
    return mf.regularize(data.X, data.groups, **QUICK)


@pytest.mark.parametrize("scale", ["rms", "mean"])
def test_center_and_scale_follow_equations_3_to_5(data, scale):
    labels = {"G1": np.arange(300) % 3, "G2": np.array(["x", "y"])[np.arange(300) % 2]}
    fit = mf.regularize(data.X, data.groups, labels=labels, scale=scale)
    merged = np.arange(300) % 6
    variance = (2 * data.X[:3].var(axis=0, ddof=1) + 4 * data.X[3:].var(axis=0, ddof=1)) / 6
    power = 1 if scale == "rms" else 0.5
    assert_allclose(fit.scale, naive.by_cluster(variance**power, merged) ** (0.5 / power))
    assert_allclose(fit.center, naive.by_cluster(data.X.mean(axis=0), merged))
    assert_allclose(fit.transformed, (data.X - fit.center) / fit.scale)
    assert len(set(zip(fit.labels, merged, strict=True))) == len(set(fit.labels)) == 6
    assert [len(profile.k) for profile in fit.profiles.values()] == [0, 0]


def test_profile_follows_the_definitions(data, fit):
    profile, values = fit.profiles["G2"], data.X[3:]
    draws = mf.kernels.gaussian_reference(300, 5, range(1, 11), n_references=10)
    assert_allclose(profile.reference, draws.mean(axis=0))
    assert_allclose(profile.se, draws.std(axis=0) * np.sqrt(1.1))
    assert_allclose(profile.similarity, np.abs(profile.reference - profile.observed))

    best = profile.similarity.argmin()
    close = profile.similarity <= profile.similarity[best] + profile.se[best]
    assert profile.n_clusters == profile.k[close].max()

    center = naive.by_cluster(values.mean(axis=0), profile.labels)
    scale = np.sqrt(naive.by_cluster(values.var(axis=0, ddof=1), profile.labels))
    random, k = np.random.default_rng(0), profile.n_clusters
    inertia = min(naive.lloyd(((values - center) / scale).T, k, random) for _ in range(30))
    assert profile.observed[k - 1] == pytest.approx(np.log(inertia), abs=0.02)
    assert np.all(np.diff([center[profile.labels == c][0] for c in range(k)]) > 0)


def test_distinct_populations_are_recovered_and_standardized():
    truth = np.arange(900) % 3
    noise = np.random.default_rng(0).standard_normal((6, 900))
    X = np.array([0, 100, 200])[truth] + np.array([1, 2, 3])[truth] * noise
    fit = mf.regularize(X, **QUICK)
    assert_array_equal(fit.profiles["all"].labels, truth)
    assert_allclose(fit.transformed, noise, atol=0.25)


def test_a_number_fixes_k(data):
    fit = mf.regularize(data.X, data.groups, n_clusters=7)
    for profile in fit.profiles.values():
        assert (list(profile.k), profile.n_clusters, profile.at_boundary) == ([7], 7, False)


def test_the_boundary_is_flagged_but_needs_no_warning():
    X, groups = naive.log_scale_data((3, 3), n_features=1000)
    fit = mf.regularize(X, groups, n_clusters=range(1, 5), n_references=5)
    assert all(profile.at_boundary for profile in fit.profiles.values())
    assert fit.notes == ()


@pytest.mark.parametrize("log2", [False, True])
def test_transform_and_its_inverse(data, log2):
    fit = mf.regularize(data.X, data.groups, log2=log2, n_clusters=3)
    assert_array_equal(fit.transform(data.X), fit.transformed)
    assert_array_equal(fit.transform(data.X[2:3]), fit.transformed[2:3])
    assert_allclose(fit.inverse_transform(fit.transformed), data.X)
    with pytest.raises(mf.InputError, match=r"299 features .* the fit has 300"):
        fit.transform(data.X[:, 1:])


def test_order_of_samples_and_workers_change_no_bit(data, fit):
    order = np.random.default_rng(0).permutation(8)
    other = mf.regularize(data.X[order], data.groups[order], workers=5, **QUICK)
    assert_array_equal(other.transformed, fit.transformed[order])
    assert_array_equal(other.profiles["G1"].similarity, fit.profiles["G1"].similarity)


def test_units_do_not_matter(data, fit):
    scaled = mf.regularize(data.X * 2.0**90, data.groups, **QUICK)
    assert_array_equal(scaled.transformed, fit.transformed)


def test_a_drawn_seed_repeats_the_fit(data):
    first = mf.regularize(data.X, rng=None, **QUICK)
    again = mf.regularize(data.X, rng=first.seed, **QUICK)
    assert first.seed != mf.regularize(data.X, rng=None, **QUICK).seed
    assert_array_equal(again.profiles["all"].similarity, first.profiles["all"].similarity)


def test_groups_of_one_shape_share_a_reference(monkeypatch):
    calls, real = [], mf._core.gaussian_reference
    monkeypatch.setattr(
        mf._core, "gaussian_reference", lambda *a, **k: calls.append(a[:2]) or real(*a, **k)
    )
    X, groups = naive.log_scale_data((3, 4, 3), n_features=123)
    first = mf.regularize(X, groups, **QUICK)
    first.profiles["a"].se[:] = first.profiles["a"].reference[:] = 0
    second = mf.regularize(X + 1, groups, **QUICK)
    assert calls == [(123, 3), (123, 4)]
    assert second.profiles["a"].se.all()
    assert second.profiles["a"].reference.all()


def test_data_frames_keep_their_names(data):
    frame = pd.DataFrame(data.X, index=list("stuvwxyz")).add_prefix("gene")
    groups = pd.Series(data.groups, index=frame.index)[::-1]
    fit = mf.regularize(frame, groups, n_clusters=3)
    assert_array_equal(fit.center, mf.regularize(data.X, data.groups, n_clusters=3).center)
    assert fit.to_frame().loc["gene7", "scale"] == fit.scale[7]
    assert "n_clusters={'G1': 3, 'G2': 3}" in repr(fit)
    labels = {"G1": pd.Series(fit.profiles["G1"].labels, index=frame.columns)[::-1]}
    assert_array_equal(mf.regularize(frame, groups, n_clusters=3, labels=labels).center, fit.center)
    with pytest.raises(mf.InputError, match="only one of them has 'S', 's'"):
        mf.regularize(frame, groups.rename({"s": "S"}))
    with pytest.raises(mf.InputError, match="same order"):
        fit.transform(frame.iloc[:, ::-1])


def test_numbered_features_must_keep_their_order(data):
    frame = pd.DataFrame(data.X)
    fit = mf.regularize(frame, data.groups, n_clusters=3)
    assert_array_equal(fit.transform(frame.add_prefix("gene")), fit.transformed)
    with pytest.raises(mf.InputError, match="same order"):
        fit.transform(frame.iloc[:, ::-1])


@pytest.mark.parametrize("width", [1, 7, 300])
def test_samples_are_put_in_lexicographic_order(width):
    choices = [-np.pi, -1e-300, -0.0, 0.0, 1e-300, 2.0, np.nan]
    values = np.random.default_rng(width).choice(choices, (40, width))
    values[:, : width // 2], values[5] = 1, values[30]
    expected = sorted(range(40), key=lambda i: np.nan_to_num(values[i], nan=np.inf).tolist())
    assert list(in_canonical_order(values, np.arange(40))) == expected


def test_progress_rises_to_one(data, capsys):
    shares = []
    mf.regularize(data.X, data.groups, progress=shares.append, **QUICK)
    assert len(shares) > 10
    assert np.all(np.diff(shares) > -1e-9)
    assert shares[-1] == 1
    mf.regularize(data.X, n_clusters=2, progress=True)
    assert "regularize" in capsys.readouterr().err

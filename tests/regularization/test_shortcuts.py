"""The default fit against the full budget, and against theory."""

import json

import naive
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from scipy.spatial.distance import cdist

import mvrfast as mf
from mvrfast import _core
from mvrfast._support.progress import Progress
from mvrfast.cli import main
from mvrfast.regularization._reference import ReferencePlan
from mvrfast.report import _methods

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
DATA = mf.simulate(n_features=600, n_samples=(3, 3), rng=2)
KS = range(1, 9)


def quick_reference(n_points, n_dims, ks, seed):
    noise = ReferencePlan(n_points, n_dims, ks, 100, seed, "", full_budget=False)
    draws = noise.draw(2, Progress())
    assert len(draws) == 8
    return noise.mean_and_sd(draws)


@pytest.mark.parametrize("n_dims", [1, 2, 7])
def test_controls_are_standard_and_uncorrelated(n_dims):
    figures = _core.gaussian_reference(300, n_dims, [1], 0, 2000, 1, True, 0, 2, None)
    controls = figures[:, 0, 1:4]
    assert_allclose(controls.mean(axis=0), 0, atol=0.08)
    assert_allclose(np.cov(controls.T), np.eye(3), atol=0.25)


def test_one_cluster_gets_the_chi_square_law():
    half = 799 * 4 / 2
    mean, sd = quick_reference(800, 4, (1,), 0)
    exact = np.sqrt(special.polygamma(1, half))
    # As many plain matrices would be off by a third of the sd, and the sd by a quarter of itself.
    assert abs(mean[0] - np.log(2) - special.digamma(half)) < 0.08 * exact
    assert sd[0] == pytest.approx(exact, rel=0.08)


@pytest.mark.unsanitized
def test_few_matrices_with_controls_agree_with_many_without():
    ks = (2, 5, 12)
    many = mf.kernels.gaussian_reference(600, 3, ks, n_references=600, n_starts=3, rng=99)
    means, sds = np.swapaxes([quick_reference(600, 3, ks, seed) for seed in range(40)], 0, 1)
    assert_allclose((means.mean(axis=0) - many.mean(axis=0)) / many.std(axis=0), 0, atol=0.15)
    assert_allclose(sds.mean(axis=0), many.std(axis=0), rtol=0.1)
    assert np.all(means.std(axis=0) < 0.3 * many.std(axis=0))


@pytest.mark.unsanitized
@pytest.mark.parametrize("missing", [0, 0.1])
def test_a_sample_gives_the_profile_of_all_features(missing):
    X = mf.simulate(n_features=12_000, n_samples=(4,), rng=3).X.copy()
    X[np.random.default_rng(0).random(X.shape) < missing] = np.nan
    options = {"n_clusters": [1, 2, 4, 8], "n_starts": 20, "space": "linear"}
    quick = mf.regularize(X, **options).profiles["all"]
    full = mf.regularize(X, full_budget=True, n_references=40, **options).profiles["all"]
    assert (quick.approximate, full.approximate) == (True, False)
    assert_allclose(quick.reference, full.reference, atol=0.015)
    assert_allclose(quick.se, full.se, rtol=0.35)
    assert_allclose(quick.observed, full.observed, atol=0.06)


def test_features_beyond_the_sample_join_their_nearest_cluster(monkeypatch):
    monkeypatch.setattr("mvrfast.regularization._clusters._MOST_SEARCHED", 1000)
    # Sorted, and with a period, so that a careless sample would miss some.
    truth = np.append(np.arange(39_000) % 2, [2] * 1000)
    X = 100.0 * truth + np.random.default_rng(0).standard_normal((4, 40_000))
    X[1:, 7] = np.nan
    fits = [mf.regularize(X, n_clusters=3, workers=workers) for workers in (1, 3)]
    assert_array_equal(fits[0].labels, np.where(np.arange(40_000) == 7, -1, truth))
    assert_array_equal(fits[0].transformed, fits[1].transformed)


@pytest.mark.parametrize("unit", [1e-150, 1, 1e150])
def test_the_nearest_centers_are_those_of_scipy(isa, unit):
    points = np.random.default_rng(0).standard_normal((20_001, 2))
    found = _core.nearest_centers(points * unit, points[:7] * unit, 3)
    assert_array_equal(found, cdist(points, points[:7]).argmin(axis=1))


def test_shortcuts_leave_the_clusters_at_a_given_k_alone():
    quick, full = (
        mf.regularize(DATA.X, DATA.groups, n_clusters=12, full_budget=full)
        for full in (False, True)
    )
    assert_array_equal(quick.transformed, full.transformed)


def test_the_full_budget_is_the_plain_kernels():
    values = DATA.X[:3]
    profile = mf.regularize(values, n_clusters=KS, n_references=40, full_budget=True).profiles[
        "all"
    ]
    draws = mf.kernels.gaussian_reference(600, 3, KS, n_references=40)
    assert_allclose(profile.reference, draws.mean(axis=0), rtol=1e-13)
    points = np.column_stack([values.mean(axis=0), values.std(axis=0, ddof=1)])
    path = mf.kernels.kmeans_path(points, KS, n_starts=100, init="random")
    for k, found, observed in zip(KS, path, profile.observed, strict=True):
        center = naive.by_cluster(values.mean(axis=0), found.labels)
        scale = np.sqrt(naive.by_cluster(values.var(axis=0, ddof=1), found.labels))
        inertia = mf.kernels.kmeans(((values - center) / scale).T, k, n_starts=100).inertia
        assert observed == pytest.approx(np.log(inertia), abs=1e-9)


def test_same_bits_for_any_workers_and_any_size_of_parts(monkeypatch):
    def bits(workers):
        monkeypatch.setattr("mvrfast.regularization._reference._cache", {})
        fit = mf.regularize(DATA.X, DATA.groups, n_clusters=KS, n_starts=130, workers=workers)
        return [
            (profile.similarity.tobytes(), profile.labels.tobytes())
            for profile in fit.profiles.values()
        ]

    first = bits(1)
    assert bits(2) == bits(37) == first
    monkeypatch.setattr("mvrfast.regularization._clusters._MOST_LABELS", 1500)
    assert bits(3) == first


def test_more_clusters_than_a_byte_holds():
    fit = mf.regularize(DATA.X[:3], n_clusters=[128, 129], n_starts=1, n_references=1)
    profile = fit.profiles["all"]
    assert set(profile.labels) == set(range(profile.n_clusters))
    assert (profile.n_clusters, profile.labels.dtype) in [(128, np.int32), (129, np.int32)]


def test_the_flag_reaches_the_fit_and_the_record(tmp_path):
    main(["simulate", "--features=600", "--sizes=3", f"-o{tmp_path}/in"])
    X = mf.read_table(tmp_path / "in/matrix.tsv").X
    seen = []
    for flags in ([], ["--full-budget"]):
        main(
            [
                "regularize",
                f"{tmp_path}/in/matrix.tsv",
                f"-o{tmp_path}/out",
                *flags,
                "--clusters=4",
                "--no-report",
            ]
        )
        record = json.loads((tmp_path / "out/run.json").read_text())
        fit = mf.regularize(X, n_clusters=4, full_budget=record["options"]["full_budget"])
        seen.append(record["profiles"]["all"]["reference"])
        assert fit.full_budget == bool(flags)
        said = f"100 reference draws, {'without' if flags else 'with mvrfast'}"
        assert said in _methods.describe_regularization(fit)
        assert seen[-1] == fit.profiles["all"].reference.tolist()
    assert seen[0] != seen[1]


def test_as_many_clusters_as_features_leave_no_reference():
    profile = mf.regularize(DATA.X[:3], n_clusters=600, n_starts=1).profiles["all"]
    assert profile.n_clusters == 600
    assert np.isnan(profile.reference).all()

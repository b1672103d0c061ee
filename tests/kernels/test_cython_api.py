import importlib.util
import os
import pickle
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import pdist

import mvrfast
from mvrfast import _core, kernels

pytestmark = pytest.mark.posix("a compiler that setuptools finds")
POINTS = np.random.default_rng(0).standard_normal((500, 3))
SETUP = """
from Cython.Build import cythonize
from setuptools import setup
setup(ext_modules=cythonize("consumer.pyx", include_path=[{include!r}]))
"""


@pytest.fixture(scope="module")
def consumer(tmp_path_factory):
    folder = tmp_path_factory.mktemp("consumer")
    shutil.copy(Path(__file__).with_name("consumer.pyx"), folder)
    (folder / "setup.py").write_text(SETUP.format(include=mvrfast.get_include()))
    build = [sys.executable, "setup.py", "-q", "build_ext", "-i"]
    subprocess.run(build, cwd=folder, env=os.environ | {"CFLAGS": "-O0"}, check=True)
    spec = importlib.util.spec_from_file_location("consumer", next(folder.glob("consumer*.so")))
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@pytest.mark.parametrize("init", ["k-means++", "random"])
def test_kmeans_matches_python(consumer, init):
    status, labels, centers, inertia = consumer.kmeans(POINTS, 6, init == "random")
    expected = kernels.kmeans(POINTS, 6, init=init, rng=5)
    assert (status, inertia) == (consumer.OK, expected.inertia)
    assert_array_equal(labels, expected.labels)
    assert_array_equal(centers, expected.centers)


@pytest.mark.parametrize("metric", ["sqeuclidean", "euclidean"])
def test_dispersion_matches_python(consumer, metric):
    labels = np.arange(500, dtype=np.int32) % 3 - 9
    expected = kernels.dispersion(POINTS, labels, metric=metric)
    assert consumer.dispersion(POINTS, labels, metric == "sqeuclidean") == (consumer.OK, expected)


def test_reference_matches_python(consumer):
    status, draws = consumer.reference(200, 4)
    assert status == consumer.OK
    assert_array_equal(draws, kernels.gaussian_reference(200, 3, [4], n_references=4, rng=5)[:, 0])


def test_resample_matches_python(consumer):
    X = POINTS.reshape(10, -1)
    status, observed, pvalue = consumer.resample(X, np.array([4, 6], np.uintp))
    expected = kernels.resample(X, [0] * 4 + [1] * 6)
    assert status == consumer.OK
    assert_allclose(observed, expected.statistic)
    assert_array_equal(pvalue, expected.pvalue)


def test_mrpp_matches_python(consumer):
    X = POINTS.reshape(10, -1)
    status, observed, n_extreme = consumer.mrpp(X, np.array([1, 3, 6], np.uintp))
    expected = kernels.mrpp(np.split(X, [1, 4]), n_resamples=99, rng=5)
    assert status == consumer.OK
    assert_array_equal(observed, expected.statistic)
    assert_array_equal((1 + n_extreme) / 100, expected.pvalue)
    assert consumer.mrpp(X, np.array([0, 10], np.uintp))[0] == consumer.BAD_ARGUMENT
    assert consumer.mrpp(X * np.nan, np.array([5, 5], np.uintp))[0] == consumer.NOT_FINITE


def test_the_mesh_matches_python(consumer):
    x, y, stops = np.linspace(-1, 2, 40), np.linspace(-3, 3, 70), np.arange(40) + 20
    weights, multipliers = np.linspace(1, 2, 70), POINTS[:3].ravel()
    status, *found = consumer.mesh(x, y, weights, stops, multipliers)
    mesh = kernels.MaxentMesh(x, y, x_weights=weights[:40], y_weights=weights, stops=stops)
    assert status == consumer.OK
    for part, expected in zip(found, mesh.evaluate(multipliers), strict=True):
        assert_array_equal(part, expected)
    assert consumer.mesh(x, y, weights, stops + 20, multipliers)[0] == consumer.BAD_ARGUMENT
    assert consumer.mesh(x, -y, weights, stops, multipliers)[0] == consumer.BAD_ARGUMENT
    assert consumer.mesh(x, y, weights, stops, multipliers * np.nan)[0] == consumer.NOT_FINITE


def test_fisher_pairs_match_python(consumer):
    X = POINTS.reshape(10, -1)
    expected = kernels.fisher_pairs(X)
    status, squares, n_copies = consumer.pairs(X)
    assert (status, squares / expected.n_pairs, n_copies) == (consumer.OK, expected.mean_square, 0)
    assert consumer.pairs(X * 0)[0] == consumer.BAD_ARGUMENT


def test_bad_arguments_give_status_codes(consumer):
    assert consumer.kmeans(POINTS, 501, False)[0] == consumer.BAD_ARGUMENT
    assert consumer.kmeans(POINTS * np.nan, 2, False)[0] == consumer.NOT_FINITE
    assert consumer.reference(4, 4)[0] == consumer.BAD_ARGUMENT
    for sizes in ([1, 5], [2, 2, 2]):
        assert consumer.resample(POINTS[:6], np.array(sizes, np.uintp))[0] == consumer.BAD_ARGUMENT
    infinite = np.full((4, 2), np.inf)
    assert consumer.resample(infinite, np.array([2, 2], np.uintp))[0] == consumer.NOT_FINITE


def test_least_squares_matches_numpy(consumer):
    X, weights = POINTS.reshape(10, -1).copy(), np.arange(1.0, 11)
    X[0, 0] = np.nan
    design = np.column_stack([np.ones(10), np.arange(10) ** 2])
    basis, triangle = np.linalg.qr(design)
    basis, contrast = np.ascontiguousarray(basis), np.linalg.inv(triangle)[1].copy()
    status, out, residuals = consumer.least_squares(X, basis, weights, contrast)
    assert status == consumer.OK
    for feature, rows in ((0, slice(1, None)), (1, slice(None))):
        roots = np.sqrt(weights[rows])
        A, y = design[rows] * roots[:, None], X[rows, feature] * roots
        slopes, (squares,), *_ = np.linalg.lstsq(A, y)
        expected = slopes[1], np.linalg.inv(A.T @ A)[1, 1], squares, len(y) - 2
        assert_allclose(out[:, feature], expected)
        assert_allclose(residuals[rows, feature], y - A @ slopes)
    assert consumer.least_squares(X, basis, -weights, contrast)[0] == consumer.BAD_ARGUMENT
    assert consumer.least_squares(X * np.inf, basis, weights, contrast)[0] == consumer.NOT_FINITE


def test_the_mixture_matches_shrink_effects(consumer):
    effect, se = POINTS[:, 0] ** 3, np.exp(POINTS[:, 1] / 4)
    found = mvrfast.shrink_effects(effect, se, 7, null=mvrfast.NullDistribution(1.3, 1.1))
    prior = found.prior
    tilts = np.outer([7, *prior.size_slopes[""], *prior.sign_slopes[""]], np.ones(500))
    points = np.vstack([effect / se, prior.typical_se / se, tilts])
    status, counts = consumer.fit_mixture(points, prior.components, 1.3)
    assert status == consumer.OK
    assert_allclose(counts, _core.fit_mixture(points, np.ones(500), prior.components, 1.3))
    # shrink_effects goes on to refit them under the tilts, which are slight here.
    assert_allclose(counts, prior.counts, atol=2)
    status, posterior = consumer.mixture_posterior(points, prior.components, 1.3, 1.1)
    assert status == consumer.OK
    assert_allclose(np.exp(posterior[0]), found.local_fdr)

    too_many = np.tile(prior.components, (3, 1))
    for components, width in ((too_many, 1), (-prior.components, 1), (prior.components, 0)):
        assert consumer.fit_mixture(points, components, width)[0] == consumer.BAD_ARGUMENT
        assert consumer.mixture_posterior(points, components, width, 1)[0] == consumer.BAD_ARGUMENT
    assert consumer.fit_mixture(points * np.nan, prior.components, 1)[0] == consumer.NOT_FINITE


def test_calls_from_several_threads_agree(consumer):
    X, nodes = POINTS.reshape(10, -1), np.linspace(-1, 1, 300)
    sizes, stops = np.array([4, 6], np.uintp), np.full(300, 300)

    def everything(turn):
        k = 5 + turn % 3
        found = consumer.kmeans(np.tile(POINTS, (9, 1)), k, turn % 2)
        return pickle.dumps(
            [
                found,
                consumer.dispersion(POINTS, found[1][:500].copy(), False),
                consumer.reference(900, k),
                consumer.resample(X**k, sizes),
                consumer.mrpp(X**k, sizes),
                consumer.mesh(nodes, nodes, np.ones(300), stops, POINTS[k : k + 3].ravel()),
                consumer.pairs(X**k),
            ]
        )

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(everything, range(48))) == list(map(everything, range(6))) * 8


@pytest.mark.unsanitized
def test_the_example_package_builds_and_is_right(tmp_path, monkeypatch):
    source = shutil.copytree(Path(__file__).parents[2] / "examples/cython_package", tmp_path / "in")
    install = [sys.executable, "-m", "pip", "install", "--no-build-isolation", "--no-index"]
    install += ["--no-deps", "--target", tmp_path / "site", source]
    subprocess.run(install, env=os.environ | {"CFLAGS": "-O0"}, check=True)
    monkeypatch.syspath_prepend(tmp_path / "site")
    example = importlib.import_module("mvrfast_example")

    labels, spread = example.cluster(POINTS, 4)
    assert_array_equal(labels, kernels.kmeans(POINTS, 4).labels)
    clusters = [POINTS[labels == label] for label in range(4)]
    assert_allclose(spread, sum(pdist(cluster).sum() / len(cluster) for cluster in clusters))
    # The first feature's split is the most extreme of ten, and the second's the least.
    pvalues = example.exact_pvalues([[1, 1], [2, 4], [3, 7]], [[7, 2], [8, 4], [9, 6]])
    assert_allclose(pvalues, [0.1, 1])
    # A normal law of unit variances, with x shifted by 1.
    normal = example.moments(np.linspace(-9, 9, 200), [1, 0, -0.5, 0, -0.5])
    assert_allclose(normal, [1, 0, 2, 0, 1], atol=1e-9)
    with pytest.raises(ValueError, match="not finite"):
        example.cluster(POINTS * np.nan, 4)

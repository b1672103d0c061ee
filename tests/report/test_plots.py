from functools import partial

import naive
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import mvrfast as mf
from mvrfast import plots

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
X, GROUPS = naive.log_scale_data((4, 4), n_changed=10)
QUICK = {"n_starts": 3, "n_references": 3}
OF_A_FIT = [
    plots.similarity_profile,
    *(
        partial(plot, moment=moment)
        for plot in (plots.quantile_profiles, plots.moment_density, plots.moment_qq)
        for moment in ("mean", "sd")
    ),
    *(
        partial(plot, after=after)
        for plot in (plots.mean_sd, plots.sample_boxes, plots.heat_map)
        for after in (False, True)
    ),
]


@pytest.fixture(scope="module")
def fit():
    return mf.regularize(X, GROUPS, n_clusters=range(1, 7), **QUICK)


@pytest.fixture
def ax():
    return Figure().subplots()


def sds(values):
    return np.sqrt((values[:4].var(axis=0, ddof=1) + values[4:].var(axis=0, ddof=1)) / 2)


def test_the_profile_and_its_choice(fit, ax):
    assert plots.similarity_profile(fit, "b", ax=ax) is ax
    assert_allclose(ax.lines[0].get_ydata(), fit.profiles["b"].similarity)
    assert ax.lines[-1].get_xdata()[0] == fit.profiles["b"].n_clusters


def test_quantile_profiles_have_a_line_for_each_k(fit, ax):
    *by_k, _, normal = plots.quantile_profiles(fit, ax=ax).lines
    p, group = normal.get_xdata(), X[:4]
    whole = (group.mean(axis=0) - group.mean()) / np.sqrt(group.var(axis=0, ddof=1).mean())
    assert len(by_k) == 6
    assert_allclose(by_k[0].get_ydata(), np.quantile(whole, p))
    assert_allclose(normal.get_ydata(), stats.norm.ppf(p) / 2)


def test_moments_before_and_after(fit, ax):
    for after, values in ((False, X), (True, fit.transformed)):
        points = plots.mean_sd(fit, after=after, ax=Figure().subplots()).lines[0]
        assert_allclose(points.get_ydata(), sds(values)[np.argsort(values.mean(axis=0))])
    points = plots.mean_sd(fit, original_order=True, ax=Figure().subplots()).lines[0]
    assert_allclose(points.get_ydata(), sds(fit.transformed)[np.argsort(X.mean(axis=0))])
    points = plots.moment_qq(fit, moment="sd", ax=ax).lines[0]
    assert_allclose(points.get_ydata(), np.sort(sds(fit.transformed)))
    assert_allclose(points.get_xdata(), stats.chi.ppf((np.arange(300) + 0.5) / 300, 6) / np.sqrt(6))
    density = plots.moment_density(fit, ax=Figure().subplots()).patches[0].get_data()
    assert density.values @ np.diff(density.edges) == pytest.approx(1, abs=0.01)


def test_boxes_and_heat_map(fit, ax):
    plots.sample_boxes(fit, after=False, samples=["$x$", *"bcdefgh"], groups=GROUPS, ax=ax)
    assert_allclose([box.get_y() for box in ax.patches], np.quantile(X, 0.25, axis=1))
    assert ax.get_xticklabels()[0].get_text() == r"\$x\$"
    image = plots.heat_map(fit, ax=Figure().subplots()).images[0].get_array()
    assert_allclose(image, fit.transformed.T[np.argsort(X.mean(axis=0))])


def test_volcano_and_histogram(ax):
    result = mf.ttest(X, GROUPS, method="moderated")
    called = mf.adjust_pvalues(result.pvalue) <= 0.01
    points = plots.volcano(result, fdr=0.01, ax=ax).lines[-1].get_xydata()
    assert_allclose(points.T, [result.effect[called], -np.log10(result.pvalue[called])])
    bars = plots.pvalue_histogram(result, ax=Figure().subplots()).patches
    assert bars[0].get_height() == (result.pvalue < 0.05).sum()


def test_variance_models(ax):
    found = mf.select_variance_model(
        [mf.Dataset(*matrix) for matrix in naive.related_matrices((6, 6), (1, 9))]
    )
    bars = plots.variance_models(found, ax=ax).patches
    assert_allclose([bar.get_width() for bar in bars], np.bincount(found.per_feature)[::-1] / 400)


def test_the_fitted_correlations_follow_the_true_ones(ax):
    random = np.random.default_rng(0)
    loadings = random.standard_normal((6, 3000))
    values = random.standard_normal((40, 6)) @ loadings + 2 * random.standard_normal((40, 3000))
    found = mf.false_discoveries(values, np.repeat(["a", "b"], 20))
    for plot in (plots.fisher_correlations, plots.denoised_correlations):
        drawn = plot(found, ax=Figure().subplots())
        (heights, edges, _), (x, curve) = drawn.patches[0].get_data(), drawn.lines[0].get_data()
        assert np.trapezoid(curve, x) == pytest.approx(1, abs=0.01)
        middles = (edges[1:] + edges[:-1]) / 2
        assert np.abs(np.interp(middles, x, curve) - heights).max() < 0.2 * heights.max()
    from_z = mf.false_discoveries_from_z(found.z, found.alpha)
    assert "not known" in plots.fisher_correlations(from_z, ax=ax).texts[0].get_text()


def test_the_false_discovery_laws(ax):
    found = mf.false_discoveries(X, GROUPS, alpha=20)
    low, high = found.interval(0.9)
    shaded = plots.conditional_distribution(found, ax=ax).patches[-1].get_data()
    assert_allclose(shaded.values, found.pmf[low : high + 1])
    assert (
        plots.joint_distribution(found, ax=Figure().subplots()).lines[0].get_xdata()[0]
        == found.n_center
    )


@pytest.mark.parametrize(
    "values", [X[:, :1], np.where(np.eye(8, 3), np.nan, X[:, :3]), np.ones((8, 5))]
)
def test_the_smallest_and_flattest_fits_can_be_drawn(values):
    fit = mf.regularize(values, GROUPS, **QUICK)
    for plot in OF_A_FIT:
        ax = plot(fit, ax=Figure().subplots())
        assert ax.has_data() or ax.texts


def test_without_axes_a_figure_is_made_and_wrong_arguments_are_named(fit):
    pyplot.switch_backend("agg")
    figure = plots.mean_sd(fit).figure
    assert figure is pyplot.gcf()
    pyplot.close(figure)
    with pytest.raises(mf.InputError, match="needs a Regularization, not a ndarray"):
        plots.mean_sd(X)
    with pytest.raises(mf.InputError, match="no group 'z'"):
        plots.similarity_profile(fit, "z")

"""`shrink_effects` and `compare` compute what the manual's equations say."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from effects import plain
from experiments import compare, experiment
from numpy.testing import assert_allclose
from scipy import stats

import mvrfast as mf

pytestmark = pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")


def assert_same(ours, theirs):
    assert asdict(ours.null) == pytest.approx(vars(theirs.null), rel=0.01, abs=1e-4)
    assert_allclose(ours.prior.counts, theirs.counts, rtol=0.03, atol=0.02)
    slopes = [*ours.prior.size_slopes.values(), *ours.prior.sign_slopes.values()]
    assert_allclose(np.concatenate(slopes), theirs.slopes, atol=0.005)
    assert_allclose(ours.shrunk_effect, theirs.shrunk_effect, atol=0.003)
    # The kernel's tails of t are good to 5%, which can also swap two ranks.
    assert_allclose(ours.local_fdr, theirs.local_fdr, rtol=0.05)
    assert_allclose(ours.qvalue, theirs.qvalue, rtol=0.08)
    assert_allclose(ours.score, -np.log10(theirs.local_fdr), atol=0.025)


@pytest.mark.parametrize(("n", "df", "width"), [(500, 6, 1.3), (40, 3, 1), (300, 80, 6)])
def test_effects_from_another_program(n, df, width):
    random = np.random.default_rng(n)
    se, level = random.lognormal(-1.5, 0.4, n), random.normal(size=n).round(1)
    effect = random.normal(0.5, 1, n) * (random.random(n) < 0.3 * (level > 0))
    effect += se * np.sqrt(width) * random.standard_t(df, n)
    ours = mf.shrink_effects(effect, se, df, covariates={"level": level}, correlation=0.05)
    assert_same(ours, plain.adaptive_test(effect, se, df, df, 0.05, covariates=[level]))


@pytest.mark.parametrize("min_effect", [0, 0.4])
def test_a_whole_comparison(min_effect):
    random = np.random.default_rng(0)
    X, groups = experiment((4, 4), 600, 0, sd=0.12)
    X[:4] += random.normal(0, 0.08, 600) + random.exponential(0.6, 600) * (np.arange(600) < 150)
    X += np.outer(random.normal(size=8), random.normal(0, 0.06, 600))
    X[7, :100] = X[0, 90:120] = np.nan
    support = random.geometric(0.2, 600) + 5 * (np.arange(600) < 150)
    result = compare(X, groups, support=support, min_effect=min_effect)
    ours, values = result[0], result.normalized

    whole = values[:, 120:]
    residuals = np.vstack([part - part.mean(axis=0) for part in np.split(whole, 2)])
    observed = (np.corrcoef(residuals.T)[np.triu_indices(480, 1)] ** 2).mean()
    r2 = (observed - 1 / 6) * 8 / 5
    presence = np.isnan(X[4:]).mean(axis=0) - np.isnan(X[:4]).mean(axis=0)
    covariates = np.nanmean(values, axis=0), support
    units = residuals / np.linalg.norm(residuals, axis=0)
    loadings = np.append(np.full(120, np.nan), np.linalg.svd(units)[0][:, 0] @ units)
    theirs = plain.adaptive_test(
        ours.effect, ours.se, ours.df, 6, r2, True, covariates, presence, min_effect, loadings
    )
    assert ours.null.width > ours.null.test_width > 1.05
    assert ours.null.bias > 0
    assert_same(ours, theirs)


@pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
@pytest.mark.parametrize(("apart", "real"), [(2.7, False), (12, True)])
def test_groups_that_differ_in_the_main_factor_as_chance_would_have_it(apart, real):
    random = np.random.default_rng(0)
    X, groups = experiment((10, 10), 2000, 0)
    scores = random.normal(size=(2, 10))
    scores = (scores - scores.mean(axis=1, keepdims=True)) / scores.std(
        axis=1, ddof=1, keepdims=True
    )
    scores[0] += apart * np.sqrt(2 / 10)
    X += np.outer(scores, random.choice([-0.15, 0.15], 2000))
    estimates = mf.fit_model(X, groups).estimate()
    ours = mf.shrink_effects(estimates)
    arrays = estimates.effect, estimates.se, estimates.df
    theirs = plain.null(*arrays, 18, estimates.correlation, True, estimates.loadings)
    assert ours.null.width == pytest.approx(theirs.width, rel=0.01)
    assert (ours.significant.sum() > 20) == real
    assert mf.shrink_effects(replace(estimates, loadings=None)).significant.sum() > 20


def test_an_f_test_enters_as_the_t_of_its_pvalue():
    X, groups = experiment((3, 3, 3), 500, 80, effect=0.9)
    result = compare(X, groups, contrasts=["group"])
    ours, df = result[0], np.median(result[0].df)
    z = stats.t.isf(ours.pvalue / 2, df)
    # With both signs, the prior's sign cannot be tilted.
    signs = np.where(np.argsort(np.argsort(z)) % 2, 1, -1)
    r2 = ours.null.correlation - 0.3 / 6
    covariates = [result.normalized.mean(axis=0)]
    theirs = plain.adaptive_test(z * signs, np.ones(500), df, 6, r2, covariates=covariates)
    assert_allclose(ours.local_fdr, theirs.local_fdr, atol=0.02)
    assert np.isnan(ours.shrunk_effect).all()


def test_a_sample_of_the_features_stands_for_all(monkeypatch):
    random = np.random.default_rng(0)
    effect = random.standard_t(8, 20_000) + random.normal(0, 4, 20_000) * (np.arange(20_000) < 3000)
    some = mf.shrink_effects(effect, 1, 8)
    monkeypatch.setattr("mvrfast.effects._statistics._SAMPLE_SIZE", 20_000)
    whole = mf.shrink_effects(effect, 1, 8)
    assert not np.array_equal(some.qvalue, whole.qvalue)
    assert_allclose(some.qvalue, whole.qvalue, atol=0.01)
    assert some.prior.counts.sum() == pytest.approx(20_006)


def test_features_that_one_group_lacks():
    X, groups = experiment(n_changed=0)
    X[:3, :300] += 1.5
    X[2 * X + np.random.default_rng(1).logistic(size=X.shape) < 40] = np.nan
    X[3:, 300:320] = X[:3, 320:340] = np.nan
    estimates = mf.fit_model(X, groups).estimate()
    absent, fitted = estimates.absences, mf.shrink_effects(estimates).prior
    # With only the sign tilted, all features have the same prior weights.
    prior = mf.EffectPrior(fitted.counts, fitted.typical_se, sign_slopes={"": [0.7]})
    grades = np.tile(np.arange(7) / 2 + 0.25, 2)
    rise, fall = (prior.counts[1:] @ np.exp(sign * 0.7 * grades) / 2 for sign in (1, -1))
    rises = np.isnan(X[3:, absent.features]).all(axis=0)
    total = prior.counts[0] + rise + fall
    toward, against = np.where(rises, [[rise], [fall]], [[fall], [rise]]) / total
    gain = np.maximum(absent.odds_of_off, toward * (absent.ratio_if_usual - 1))
    expected = np.minimum((prior.counts[0] / total + 2 * against) / (1 + gain), 1)
    found = mf.shrink_effects(estimates, prior=prior).local_fdr[absent.features]
    assert_allclose(
        found, np.where(estimates.too_few_values[absent.features], 1, expected), rtol=1e-4
    )

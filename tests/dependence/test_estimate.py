import pickle

import naive
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special, stats

import mvrfast as mf
from mvrfast.dependence._law import fit_law
from mvrfast.kernels._maxent import POWERS, MaxentFit, MaxentMesh

pytestmark = pytest.mark.filterwarnings("ignore:the estimate moves:mvrfast.MvrfastWarning")


def with_center(n_features, n_center):
    return np.where(np.arange(n_features) < n_center, 0, 1.5)


@pytest.mark.parametrize(
    ("name", "contrast", "alpha", "counts", "second", "third"),
    [
        ("brca", ("BRCA1", "BRCA2"), 17.77, (1582, 116), 79.7, [120.6, 107.0, 98.0]),
        ("hiv", ("hiv", "control"), 3.51, (5801, 46), 24.4, [9.3, 9.0, 9.1]),
    ],
)
def test_the_papers_studies(study, shared, name, contrast, alpha, counts, second, third):
    table = study(name)
    options = {"contrast": contrast, "alpha": alpha, "tail": "left", "log2": True}
    found = mf.false_discoveries(table.X, table.groups, **options)
    assert (found.n_center, found.n_discoveries) == counts
    assert_allclose([found.sensitivity[width] for width in (6, 8, 10)], third, rtol=0.01)
    again = mf.false_discoveries_from_z(found.z, alpha, tail="left", threshold=-2.5, order=2)
    assert again.mean == pytest.approx(second, rel=0.01)
    if name == "hiv":
        assert_allclose(found.z, np.loadtxt(shared / "expected/hiv_z.txt"), atol=1e-8)


@pytest.mark.parametrize("order", [2, 3])
def test_the_law_matches_scipy_on_every_count(order):
    found = mf.false_discoveries_from_z(with_center(600, 370), 8, threshold=2, order=order)
    mean, sd = found.moments.mean, found.moments.sd
    ends = np.clip([np.floor(mean - 8 * sd), np.ceil(mean + 8 * sd) + 1], 0, 601)
    f, c = (axis.ravel() for axis in np.meshgrid(*(np.arange(*pair) for pair in ends.T)))
    f, c = f[f + c <= 600], c[f + c <= 600]
    powers = np.array(POWERS[: 4 * order - 3])
    central = np.array([0, 0, *found.moments.second, *found.moments.third])[: len(powers)]
    terms = (((np.array([f, c]).T - mean) / sd)[:, None] ** powers).prod(axis=2)
    terms -= central / (sd**powers).prod(axis=1)

    def hessian(multipliers):
        mass = special.softmax(terms @ multipliers)
        return (terms.T * mass) @ terms - np.outer(mass @ terms, mass @ terms)

    best = optimize.minimize(
        lambda m: (special.logsumexp(terms @ m), special.softmax(terms @ m) @ terms),
        np.zeros(len(powers)),
        jac=True,
        hess=hessian,
        method="trust-exact",
    )
    assert_array_equal(found.support, f[c == 370])
    assert_allclose(found.pmf, special.softmax(terms[c == 370] @ best.x), rtol=0.02, atol=2e-5)


@pytest.mark.parametrize("n_features", [500, 30_000, 1_000_000])
@pytest.mark.parametrize("alpha", [1, 2.51, 50, 1e5, np.inf])
def test_the_solver_converges_and_an_empty_centre_raises_the_estimate(n_features, alpha):
    moments = mf.count_moments(n_features, alpha)
    low, high = (
        mf.false_discoveries_from_z(with_center(n_features, moments.mean[1] + shift), alpha)
        for shift in (moments.sd[1], -moments.sd[1])
    )
    assert max(low.moment_error, high.moment_error) <= 1e-8
    assert low.mean < moments.mean[0] < high.mean
    assert high.pmf.sum() == pytest.approx(1)


def test_conditioning_beats_the_plain_mean_and_intervals_cover():
    runs = [
        mf.false_discoveries_from_z(z, 10, threshold=2)
        for z in naive.correlated(60, 2000, 10, np.random.default_rng(0))
    ]
    truth, plain, mean = np.array([(r.n_discoveries, r.expected, r.mean) for r in runs]).T
    assert np.std(mean - truth) < 0.4 * np.std(plain - truth)
    assert np.mean([r.interval()[0] <= r.n_discoveries <= r.interval()[1] for r in runs]) > 0.8


def test_the_truncation_widens_when_the_moments_need_it():
    found = mf.false_discoveries_from_z(with_center(7680, 5801), 2.51, tail="left", truncation=6)
    assert (found.truncation, np.isnan(found.sensitivity[6])) == (8, True)


def test_caps_and_intervals():
    z = pd.Series(np.append(with_center(3000, 1700), [3, np.nan])).add_prefix("g")
    with pytest.warns(mf.MvrfastWarning, match="1 missing z-value"):
        found = mf.false_discoveries_from_z(z, 15)
    assert (found.capped_mean, found.interval(capped=True), found.mean > 50) == (1, (1, 1), True)
    law = stats.rv_discrete(values=(found.support, found.pmf))
    assert found.interval(0.5) == law.interval(0.5)
    assert found.to_frame().discovery["g3000"]


@pytest.mark.parametrize(("tail", "gamma", "lambda_"), [("both", 0.2, 0.5), ("left", 0.3, 0.1)])
def test_the_control_rule_matches_trying_every_threshold(tail, gamma, lambda_):
    z = stats.norm.ppf((np.arange(300) + 0.5) / 300).round(1)
    z[100:260:8] = -np.linspace(2, 3.4, 20).round(1)
    options = {"alpha": 50, "tail": tail, "order": 2}
    passing = {}
    for threshold in np.unique(np.abs(z[z < -1])):
        refitted = mf.false_discoveries_from_z(z, threshold=threshold, **options)
        if (
            chance := refitted.pmf[refitted.support > gamma * refitted.n_discoveries + 1e-9].sum()
        ) <= lambda_:
            passing[threshold] = refitted.discoveries, chance
    found = mf.false_discoveries_from_z(z, **options).control(gamma, lambda_)
    assert found.threshold == min(passing) > 1.5
    assert_array_equal(found.discoveries, passing[found.threshold][0])
    assert found.probability == pytest.approx(passing[found.threshold][1])


def test_the_control_rule_on_nothing_and_on_one_clear_feature():
    z = stats.norm.ppf((np.arange(1000) + 0.5) / 1000)
    assert mf.false_discoveries_from_z(z, 100).control(0.1, 0.1).n_discoveries == 0
    z[500] = np.inf
    found = mf.false_discoveries_from_z(z, 100).control(0.1, 0.1)
    assert list(np.flatnonzero(found.discoveries)) == [500]


def changed(share, size, n_features=4000):
    X = np.random.default_rng(0).standard_normal((12, n_features))
    X[:6, : int(share * n_features)] += np.resize([size, -size], int(share * n_features))
    return X


def paired():
    X = changed(0, 0)
    return X + np.tile(np.random.default_rng(1).normal(0, 2, (6, 4000)), (2, 1))


@pytest.mark.parametrize(
    ("X", "options", "assumption", "message"),
    [
        (changed(0.4, 3), {}, "changed", "some 3.% of the features"),
        (changed(0.4, 4), {"alpha": 3}, "changed", "assumes at most 10%"),
        (changed(0.12, 3), {}, "center", "outside the fitted range.*may have changed"),
        (paired(), {"alpha": 100}, "center", "too narrow"),
        (changed(0, 0)[4:8], {}, "samples", "too few samples: 4"),
        (changed(0, 0, 99), {}, "features", "too few features: 99"),
        (
            np.where(np.arange(12)[:, None] == np.arange(4000) % 12, np.nan, changed(0, 0)),
            {},
            "features",
            "without missing",
        ),
        (
            changed(0, 0) + 5 * np.outer(np.arange(12) % 2, np.resize([1, -1], 4000)),
            {},
            "dependence",
            "alpha is below 0",
        ),
    ],
)
def test_a_failed_assumption_is_named(X, options, assumption, message):
    with pytest.raises(mf.AssumptionError, match=message) as caught:
        mf.false_discoveries(X, np.repeat([0, 1], len(X) // 2), standardize=False, **options)
    copy = pickle.loads(pickle.dumps(caught.value))
    assert (copy.assumption, str(copy)) == (assumption, str(caught.value))


def test_somewhat_too_many_changed_features_warn():
    with pytest.warns(mf.MvrfastWarning, match="some 1.% of the features"):
        mf.false_discoveries(changed(0.17, 4), np.repeat([0, 1], 6), alpha=10, standardize=False)


def test_changes_that_dependence_could_hide_are_seen_in_the_residuals():
    X = changed(0.4, 3) + 0.8 * naive.correlated(12, 4000, 0.5, np.random.default_rng(1))
    with pytest.warns(mf.MvrfastWarning, match="seem changed"):
        mf.false_discoveries(X, np.repeat([0, 1], 6), alpha=3)


def test_a_shift_from_standardizing_is_pointed_out():
    X = changed(0, 0) + np.random.default_rng(1).normal(0, 8, 4000)
    X[:6, :300] += 8
    with pytest.raises(mf.AssumptionError, match=r"median z-value is -.*try without"):
        mf.false_discoveries(X, np.repeat([0, 1], 6))


def test_a_law_that_the_truncation_cuts_off_warns():
    with pytest.warns(mf.MvrfastWarning, match="piles up at 1[23],"):
        mf.false_discoveries_from_z(with_center(3226, 1582), 22, threshold=3.75)


def test_fits_that_fail_near_the_centre_are_not_all_tried(monkeypatch):
    z = np.random.default_rng(0).standard_normal(5000) * np.repeat([1, 6], [4700, 300])
    found, tried = mf.false_discoveries_from_z(z, 10), []

    def fit(moments, *others):
        tried.append(moments)
        if moments.mean[0] > 20:
            raise mf.AssumptionError("convergence", "")
        return fit_law(moments, *others)

    monkeypatch.setattr("mvrfast.dependence._result.fit_law", fit)
    with pytest.warns(mf.MvrfastWarning, match="a longer list might pass"):
        assert found.control(0.5, 0.5).threshold == pytest.approx(2.88, abs=0.05)
    assert len(tried) < 25


def test_a_fit_that_never_converges_gives_no_number(monkeypatch):
    monkeypatch.setattr(
        MaxentMesh, "fit", lambda *a, **k: MaxentFit(np.zeros(9), 0, "stalled", 1, 9)
    )
    with pytest.raises(mf.AssumptionError, match=r"did not converge.*stalled"):
        mf.false_discoveries_from_z(with_center(1000, 680), 10)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": -1}, "alpha must be from 0 to inf"),
        ({"alpha": np.nan}, "alpha must be"),
        ({"threshold": 0.05}, "is a z-value, and must lie beyond"),
        ({"threshold": -2.5}, "threshold must be from 0"),
        ({"tail": "two"}, "tail must be one of"),
        ({"order": 4}, "at most 3"),
        ({"truncation": 1}, "truncation must be"),
        ({"z": np.zeros((200, 2))}, "one value per feature"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(mf.InputError, match=message):
        mf.false_discoveries_from_z(**{"z": with_center(1000, 680), "alpha": 10} | options)

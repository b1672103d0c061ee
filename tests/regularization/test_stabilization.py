"""The fit levels the noise, measures that, and says so where it has not."""

import json

import naive
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mvrfast as mf
from mvrfast.cli import main

pytestmark = pytest.mark.filterwarnings("ignore:no result for", "ignore:.*without spread")
LOGGED, GROUPS = naive.log_scale_data((3, 3), n_features=4000)
RAW = np.exp2(1.5 * LOGGED - 0.5 * (LOGGED - naive.true_levels(4000)))
RANDOM = np.random.default_rng(0)
TABLES = {
    "raw": RAW,
    "background subtracted": RAW + RANDOM.normal(-500, 100, RAW.shape),
    "offset": RAW + 1e9,
    "counts": RANDOM.poisson(RAW / 500).astype(float),
    "zeros": np.where(RAW < 200, 0, RAW),
    "gaps": np.where(RANDOM.random(RAW.shape) < 0.2, np.nan, RAW),
    "one wild feature": np.hstack([RAW, [[1e9], [0], [5], [1e3], [1e10], [2]]]),
}


def moments(values, groups):
    """The mean and the pooled sd of each feature with two values in each group."""
    frame = pd.DataFrame(values).groupby(list(groups))
    counts = frame.count()
    variance = ((counts - 1) * frame.var()).sum(skipna=False) / (counts - 1).sum()
    return pd.DataFrame(values).mean().to_numpy(), np.sqrt(variance.to_numpy())


def ratio(X, groups, transformed):
    (mean, before), sd = moments(X, groups), moments(transformed, groups)[1]
    kept = before > 1e-9
    sd, n = sd[kept][np.argsort(mean[kept])], kept.sum() // 10
    return np.median(sd[-n:]) / np.median(sd[:n])


@pytest.mark.parametrize("scale", ["rms", "mean", "shrunk"])
@pytest.mark.parametrize("name", TABLES)
def test_raw_tables_come_out_level(name, scale):
    X = TABLES[name]
    fit = mf.regularize(X, GROUPS, scale=scale)
    assert ratio(X, GROUPS, X) > 20
    assert 0.8 < ratio(X, GROUPS, fit.transformed) < 1.25
    assert {profile.space for profile in fit.profiles.values()} == {"log"}
    kept = fit.labels >= 0
    assert_allclose(fit.inverse_transform(fit.transformed)[:, kept], X[:, kept], atol=1e-4)


@pytest.mark.parametrize("name", ["proteomics", "hiv", "brca"])
def test_published_raw_tables_come_out_level(study, name):
    table = study(name)
    fit = mf.regularize(table.X, table.groups)
    assert 0.8 < ratio(table.X, table.groups, fit.transformed) < 1.25


def test_more_clusters_are_taken_where_the_papers_choice_leaves_a_trend(monkeypatch):
    monkeypatch.setattr("mvrfast.regularization._profile.stopping_rule", lambda *_: 1)
    fit = mf.regularize(RAW, GROUPS)
    assert min(profile.n_clusters for profile in fit.profiles.values()) > 2
    assert 0.8 < ratio(RAW, GROUPS, fit.transformed) < 1.25


@pytest.mark.filterwarnings("ignore:the transformed values still")
def test_the_space_follows_the_data_unless_it_is_named_or_the_budget_is_full():
    def space(X, **options):
        return mf.regularize(X, n_clusters=5, n_references=1, **options).profiles["all"].space

    assert space(LOGGED) == space(RAW, log2=True) == space(LOGGED - 8) == "linear"
    assert space(RAW, space="linear") == space(RAW, full_budget=True) == "linear"
    assert space(RAW) == space(LOGGED, space="log") == "log"
    assert space(RAW, space="log", full_budget=True) == "log"
    with pytest.raises(mf.InputError, match="space must be one of"):
        space(RAW, space="sqrt")


def test_units_and_workers_change_no_bit_in_the_log_space():
    fit = mf.regularize(RAW, GROUPS, workers=1)
    assert_array_equal(mf.regularize(RAW / 2.0**70, GROUPS, workers=3).transformed, fit.transformed)


def test_a_trend_that_is_left_gets_a_warning_whose_advice_works():
    options = {"n_clusters": range(1, 4), "space": "linear"}
    with pytest.warns(mf.MvrfastWarning, match="noise that follows the mean") as seen:
        fit = mf.regularize(RAW, GROUPS, **options)
    assert [warning.filename for warning in seen] == [__file__]
    assert f"is {fit.stabilization.ratio:,.1f} times" in fit.notes[0]
    assert "try space 'log', or scale 'shrunk'" in fit.notes[0]
    assert mf.regularize(RAW, GROUPS, space="log").notes == ()
    assert mf.regularize(RAW, GROUPS, scale="shrunk", **options).notes == ()


def test_the_diagnostics_are_those_of_scipy():
    fit = mf.regularize(RAW, GROUPS)
    found, (mean, sd) = fit.stabilization, moments(fit.transformed, GROUPS)
    ordered = sd[np.argsort(mean)]
    n_rising = int((ordered[2000:] > ordered[:2000]).sum())
    assert found.ratio == pytest.approx(ratio(RAW, GROUPS, fit.transformed))
    assert found.ratio_before == pytest.approx(ratio(RAW, GROUPS, RAW))
    assert found.cox_stuart_pvalue == pytest.approx(stats.binomtest(n_rising, 2000).pvalue)
    assert found.mann_kendall_pvalue == pytest.approx(stats.kendalltau(mean, sd).pvalue, rel=0.01)
    assert found.ks_means == pytest.approx(stats.kstest(mean * 6**0.5, "norm").statistic)
    assert found.ks_sds == pytest.approx(stats.kstest(4 * sd**2, stats.chi2(4).cdf).statistic)


@pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
@pytest.mark.parametrize("scale", ["rms", "shrunk"])
@pytest.mark.parametrize("n_varying", [0, 1, 2])
def test_a_table_that_hardly_varies_has_a_scale(n_varying, scale):
    X = np.hstack([RAW[:, :n_varying], np.ones((6, 9))])
    fit = mf.regularize(X, GROUPS, scale=scale, space="log")
    assert np.isfinite(fit.transformed).all()
    assert np.isnan(fit.stabilization.ratio) == (n_varying < 2)


def errors_of_prediction(X, true):
    scales = [mf.regularize(X, GROUPS, scale=scale).scale for scale in ("shrunk", "rms")]
    # The moderated sd, whose trend on a raw scale needs the logarithm of the mean.
    level = np.log(X.mean(axis=0)) if X.max() > 100 else X.mean(axis=0)
    moderated = mf.joint_test(mf.Dataset(X - X.mean(axis=0) + level, GROUPS), trend=True)
    return [np.log(true / scale).std() for scale in (*scales, np.sqrt(moderated.variance))]


@pytest.mark.parametrize("n_features", [600, 6000])
def test_the_shrunk_scale_predicts_new_samples(n_features):
    X = naive.log_scale_data((100, 6), n_features)[0]
    shrunk, clustered, moderated = errors_of_prediction(X[100:], X[:100].std(axis=0))
    assert shrunk < clustered
    assert shrunk < 1.02 * moderated


@pytest.mark.parametrize("logged", [True, False])
def test_the_shrunk_scale_predicts_real_patients_as_well_as_a_moderated_sd(shared, logged):
    X = mf.read_table(shared / "data/leukemia_population.tsv.gz").X
    X = X if logged else np.exp2(X)
    shrunk, clustered, moderated = errors_of_prediction(X[:6], X[6:].std(axis=0))
    assert shrunk <= moderated < clustered


def test_the_command_records_and_reports_the_stabilization(tmp_path):
    pd.DataFrame(RAW.T).add_prefix("s").add_prefix("f", axis=0).to_csv(tmp_path / "raw.csv")
    flags = ["--scale=shrunk", "--space=log", "-o", str(tmp_path)]
    assert main(["regularize", str(tmp_path / "raw.csv"), *flags]) == 0
    record = json.loads((tmp_path / "run.json").read_text())
    expected = mf.regularize(RAW, scale="shrunk").stabilization
    assert record["stabilization"] == pytest.approx(vars(expected))
    assert (record["profiles"]["all"]["space"], record["profiles"]["all"]["approximate"]) == (
        "log",
        True,
    )
    page = (tmp_path / "report.html").read_text()
    assert f"is {expected.ratio:.2f} times that of the faintest" in page
    assert "Mann-Kendall" in page


@pytest.mark.parametrize("n_features", [20_000, 100_000])
@pytest.mark.parametrize("raw", [False, True])
def test_one_wild_value_sets_no_other_features_scale(raw, n_features):
    random = np.random.default_rng(3)
    X = random.normal(10, 2, n_features) + 0.3 * random.standard_normal((6, n_features))
    X, true = (np.exp2(X), 0.2 * np.exp2(X.mean(axis=0))) if raw else (X, np.full(n_features, 0.3))
    for column in (0, 1):
        values = X.copy()
        values[0, column] = 1000 * X.max()
        fit = mf.regularize(values, GROUPS, n_clusters=10, n_starts=10)
        assert np.delete(fit.scale / true, column).max() < 30

"""The reports of screens and cohorts, in a browser."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from experiments import compare
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from screens import comparison_of, screen, screen_values

from mvrfast import plots
from mvrfast._support.notes import Note
from mvrfast.report import _large_data, _report_data, _resemblance
from mvrfast.report._internal import comparison_page
from mvrfast.report._resemblance import Resemblance

FAMILIES = (8, 6, 4, 1)
HOSTILE = "</template><img src=x onerror=alert(1)>"
# What the page's script has unpacked, for the figures that are only pixels.
EXCERPT = """async k => {
  const data = await unpack(byId("data").content.textContent);
  const [excerpt, contrast] = data.excerpt(k), { names, levels } = excerpt.samples;
  const all = upTo(excerpt.size);
  return {
    ids: excerpt.ids, names, levels, cells: contrast.clouds?.[1].cells, trend: data.trend,
    values: names.map((_, s) => all.map((i) => excerpt.value(s, i))),
    means: levels.map((_, g) => all.map((i) => excerpt.groupMean(g, i) ?? NaN)),
    correlated: data.samples.correlated, correlation: data.samples.correlation,
  };
}"""


@pytest.fixture(scope="module")
def result():
    X, groups = screen_values(60, 600, FAMILIES, n_controls=30, missing=0.1)
    return comparison_of(X, [HOSTILE if x == "t0001" else x for x in groups])


@pytest.fixture
def opened(visit, tmp_path):
    def opened(result, notes=()):
        (tmp_path / "report.html").write_bytes(comparison_page(result, notes, {}, "results.tsv"))
        return visit(tmp_path / "report.html")

    return opened


def column(page, k, table=".calls"):
    return page.locator(f"{table} tbody td:nth-child({k})").all_text_contents()


def positions(names):
    return [int(re.search(r"\d+", name)[0]) for name in names]


def checked_excerpt(page, result, k):
    found = page.evaluate(EXCERPT, k)
    expected = result.normalized[np.ix_(positions(found["names"]), positions(found["ids"]))]
    assert_allclose(found["values"], expected, atol=1e-3)
    return found


def clusters_of(found):
    numbers = range(1, found.clusters.max(initial=0) + 1)
    return [sorted(found.contrasts[found.clusters == k]) for k in numbers]


@pytest.mark.parametrize("offset", [0, 1.5])
def test_families_are_found_whatever_the_control_adds(offset):
    X, groups = screen_values(40, 600, FAMILIES, n_controls=2, missing=0.05)
    X[:2, :30] += offset
    result = compare(X, groups, reference="control")
    inert = pd.DataFrame([x.effect for x in result.contrasts[20:]]).T.corr()
    assert inert.to_numpy().min() > 0.4
    found = Resemblance.of(result)
    assert clusters_of(found) == [[*range(8)], [*range(8, 14)], [*range(14, 18)]]
    assert found.n_common == pytest.approx(30 * bool(offset), abs=5)


def test_similarity_is_the_cosine_of_the_called_effects(monkeypatch):
    monkeypatch.setattr(_resemblance, "_FEATURES_AT_ONCE", 70)
    found = Resemblance.of(result := screen(40, 600, FAMILIES, n_controls=100))
    called = np.array([result[k].shrunk_effect * result[k].significant for k in found.contrasts])
    called /= np.linalg.norm(called, axis=1, keepdims=True)
    assert sorted(found.contrasts) == [*range(19)]
    assert_allclose(found.similarity, called @ called.T, atol=1e-5)


def test_a_screen_opens_on_its_calls(opened, result):
    page = opened(result)
    calls = pd.Series({x.groups[0]: x.significant.sum() for x in result.contrasts})
    assert f"{(calls > 0).sum()} of 60 contrasts have" in page.inner_text("#findings")
    assert page.locator("h2").first.inner_text() == "Overview"
    assert column(page, 1) == list(calls.sort_values(ascending=False, kind="stable").index[:12])
    page.click(".calls th:has-text('Up') button")
    page.click(".calls th:has-text('Up') button")
    ups = sorted(((x.effect[x.significant] > 0).sum() for x in result.contrasts), reverse=True)
    assert list(map(int, column(page, 3))) == ups[:12]
    page.select_option(".calls select", "Cluster 2")
    assert sorted(positions(column(page, 1))) == [*range(8, 14)]
    assert set(positions(column(page, 6))) <= {*range(8, 14)}
    page.select_option(".calls select", "All treatments")
    page.fill(".calls input", "ONERROR")
    page.click(".calls tbody tr")
    assert page.locator(".shown h3").first.inner_text() == f"{HOSTILE} minus control"
    assert page.locator("img").count() == 0
    name = page.locator(".alike button").first.inner_text()
    page.locator(".alike button").first.click()
    assert page.locator(".shown h3").first.inner_text() == f"{name} minus control"
    assert page.pdf().startswith(b"%PDF")


def test_a_contrast_has_its_own_best_features_and_groups(opened, result, monkeypatch):
    monkeypatch.setattr(_large_data, "_MOST_IN_SCREEN", 700)
    page = opened(result)
    for k in (10, 50):
        contrast, found = result[k], checked_excerpt(page, result, k)
        rows = contrast.to_frame().sort_values("score", ascending=False)
        n = len(found["ids"])
        assert positions(found["ids"]) == list(rows.index[:n])
        assert found["levels"] == [f"t{k:04}", "control"]
        assert_allclose(found["means"][1], result.group_means["control"][rows.index[:n]], atol=1e-3)
        page.fill(".calls input", f"t{k:04}")
        page.click(".calls tbody tr")
        effects = [float(x.replace("\N{MINUS SIGN}", "-")) for x in column(page, 2, ".all")]
        assert_allclose(effects, rows.effect.iloc[: min(n, 12)], rtol=6e-3)
        said = page.inner_text(".left-out")
        assert f"best {n} of 600 features" in said
        assert "24 of the 30 samples of control" in said
        assert (f"with {n} of the {rows.significant.sum()} significant" in said) == (k == 10)
        # Every feature lies in a shaded cell of the MA plot, and every such cell has a feature.
        points = np.column_stack([np.nanmean(result.normalized, axis=0), contrast.effect])
        points, cells = points[np.isfinite(contrast.effect), None], np.array(found["cells"])
        inside = ((points > cells[:, :2] - 1e-3) & (points < cells[:, 2:] + 1e-3)).all(axis=2)
        assert inside.any(axis=0).all()
        assert inside.any(axis=1).all()


def test_a_page_that_is_too_large_keeps_fewer_features(result, monkeypatch):
    assert len(_large_data.packed_large(result)) > 600_000
    monkeypatch.setattr(_report_data, "MOST_BYTES", 400_000)
    assert 300_000 < len(_large_data.packed_large(result)) <= 400_000


def test_two_thousand_contrasts(opened):
    result = screen(2000, 50, size=1)
    page = opened(result)
    assert page.locator("*").count() < 1000
    assert page.inner_text("#samples .key") == "control 2,000 other groups"
    page.fill(".calls input", "t1999")
    page.click(".calls tbody tr")
    assert page.locator(".shown h3").first.inner_text() == "t1999 minus control"
    assert checked_excerpt(page, result, 1999)["levels"] == ["t1999", "control"]


def test_five_thousand_samples(opened):
    result = screen(1, 100, (1,), n_controls=2500, size=2500, missing=0.1)
    notes = [Note("noisy_sample", f"sample {k} is noisy") for k in range(400)]
    page = opened(result, [*notes, Note("other", "one more")])
    assert page.locator("#overview").count() == 0
    assert page.inner_text(".all .pages span") == "1 to 12 of 100"
    assert page.locator("#warnings li").count() == 4
    assert page.inner_text("#warnings summary") == "397 more like this"
    assert "120 of the 5,000 samples" in page.inner_text("#samples")
    found, frame = checked_excerpt(page, result, 0), pd.DataFrame(result.normalized)
    assert len(found["names"]) == 120
    assert np.ptp(found["correlated"]) > 4900
    first, last = (frame.iloc[found["correlated"][k]].dropna() for k in (0, -1))
    expected = np.corrcoef(*first.align(last, join="inner"))[0, 1]
    assert found["correlation"][0][-1] == pytest.approx(expected, abs=1e-4)
    sd = np.sqrt(frame.groupby(result.sample_checks.groups).var().mean())
    assert_allclose(found["trend"], [frame.mean(), sd], rtol=5e-3)
    page.click("#details > summary")
    page.wait_for_selector("#diagnostics canvas")


def test_an_f_test_of_many_groups_shows_those_that_stand_out(opened):
    X, groups = screen_values(40, 200, size=2)
    X[np.array(groups) == "t0021", :20] += 3
    result = compare(pd.DataFrame(X), groups)
    page = opened(result)
    assert "12 of 41 groups" in page.inner_text(".left-out")
    assert {"t0021", "control"} < set(checked_excerpt(page, result, 0)["levels"])


def test_more_features_than_sixteen_bits_can_number(opened):
    X, groups = screen_values(25, 40_000, n_controls=3, size=1)
    X[3, -1] += 9
    result = comparison_of(X, groups, 1)
    ids = opened(result).evaluate(
        "unpack(byId('data').content.textContent).then((data) => data.excerpt(0)[0].ids[0])"
    )
    assert ids == "gene39999"


def test_a_screen_without_calls_or_a_shared_control(opened):
    result = screen(30, 100)
    none = np.zeros(100, bool)
    contrasts = [
        replace(x, significant=none, groups=(f"t{k:04}", f"t{(k + 1) % 30:04}"))
        for k, x in enumerate(result.contrasts)
    ]
    page = opened(replace(result, contrasts=contrasts))
    assert "None of 30 contrasts" in page.inner_text("#findings")
    assert "Fewer than two contrasts" in page.inner_text("#overview")
    assert column(page, 1)[0] == "t0000 minus control"


def test_a_cohort_without_groups(opened):
    X = screen_values(0, 60, n_controls=310, missing=0.1)[0]
    result = compare(X, "~ dose", {"dose": np.arange(310) / 9}, contrasts=["dose"])
    page = opened(result)
    assert "60 of the 310 samples of all" in page.inner_text(".left-out")
    found = checked_excerpt(page, result, 0)
    means = np.nanmean(result.normalized, axis=0)[positions(found["ids"])]
    assert_allclose(found["means"][0], means, atol=1e-3)


def test_a_heat_map_for_a_paper_has_the_groups_compared(result):
    ax = plots.top_heat_map(result, 10, n_features=5, ax=Figure().subplots())
    assert ax.collections[0].get_array().shape == (5, 3 + 30)
    assert ax.get_xlabel() == "33 of 210 samples"
    drawn = plots.feature_values(result, "gene7", ax=Figure().subplots())
    assert_allclose(drawn.lines[0].get_ydata(), result.normalized[:, 7])
    assert len(drawn.get_xticks()) <= 30

"""The interactive report, in a browser without a network, and the files for papers."""

import json
import re
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
from experiments import compare, experiment
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.cluster import hierarchy

import mvrfast as mf
from mvrfast import plots
from mvrfast.cli import main
from mvrfast.report import _report_data
from mvrfast.report._top_features import _leaves

HOSTILE = [
    "</template></script><script>document.title='run'</script>",
    "<img src=x onerror=alert(1)>",
    "{{ 7 * 7 }}",
    "=1+1",
    "SEPT2",
    r"$\oops$遺",
]
GROUPS = ["<b>a</b>"] * 3 + ["b"] * 3 + ["__proto__"] * 3


@pytest.fixture(scope="module")
def result():
    X = experiment((3, 3, 3), 600, 60)[0]
    X[:3, 1] += 8
    X[:, 100:105] -= X[:, 100:105].mean(axis=0) - 19
    X[3:6, 100:105] = np.nan
    ids = [*HOSTILE, *(f"gene{j}" for j in range(len(HOSTILE), 600))]
    frame = pd.DataFrame(X, [f"<u>{i}" for i in range(9)], ids)
    return compare(frame, GROUPS, contrasts=[(GROUPS[0], "b"), "group"])


@pytest.fixture(scope="module")
def folder(result, tmp_path_factory):
    result.save(path := tmp_path_factory.mktemp("report"), figures="svg", xlsx=True)
    return path


def column(page, k, table=".shown .all"):
    return page.locator(f"{table} tbody td:nth-child({k})").all_text_contents()


def numbers(texts):
    return [float(text.replace("\N{MINUS SIGN}", "-")) for text in texts]


def test_it_opens_with_the_finding_and_text_stays_text(visit, folder, result):
    page = visit(folder / "report.html")
    assert f"{result[0].significant.sum()} of 600 tested features differ" in page.inner_text(
        "#findings"
    )
    assert page.locator("h2").all_text_contents()[:2] == ["What needs attention", "Samples"]
    assert page.locator("#samples canvas").count() == 6
    assert not page.locator("#diagnostics").is_visible()
    page.click("summary")
    page.wait_for_selector("#diagnostics canvas")
    for name in HOSTILE:
        page.fill(".shown .all input", name.upper())
        assert column(page, 1) == [name]
        page.click(".shown .all tbody tr")
        assert page.inner_text(".shown .values h3")[:30] == name[:30]
    assert page.locator("b, u, img").count() == 0
    assert page.title() == "2 contrasts"


def test_the_table_has_the_results_and_sorts_and_filters(visit, folder, result):
    page, rows = visit(folder / "report.html"), result[0].to_frame()
    shown = rows.loc[column(page, 1)]
    assert_allclose(shown.score, rows.score.nlargest(12), rtol=1e-3)
    assert_allclose(numbers(column(page, 2)), shown.effect, rtol=6e-3)
    for k, name in ((4, "shrunk_effect"), (6, "qvalue"), (7, "local_fdr")):
        assert_allclose(numbers(column(page, k)), shown[name], rtol=6e-3)
    for expected in (rows.effect.nsmallest(12), rows.effect.nlargest(12)):
        page.click(".shown .all th:has-text('Effect') button")
        assert_allclose(numbers(column(page, 2)), expected, rtol=6e-3)
    page.click(".shown .all button:text('Next')")
    assert_allclose(numbers(column(page, 2)), rows.effect.nlargest(24).iloc[12:], rtol=6e-3)
    page.select_option(".shown .all select", "Significantly down")
    n_down = (rows.significant & (rows.effect < 0)).sum()
    assert page.inner_text(".shown .all .pages span") == f"1 to 12 of {n_down}"
    assert sorted(column(page, 1, ".shown .alone")) == [f"gene{j}" for j in range(100, 105)]


def test_a_point_is_named_on_hover_and_shown_on_a_click(visit, folder, result):
    page, found = visit(folder / "report.html"), result[0]
    page.click(".shown .all tbody tr:nth-child(3)")
    volcano = page.locator(".shown canvas[aria-label='Volcano plot']")
    assert np.nanargmax(found.effect) == np.nanargmin(found.pvalue) == 1
    # The corner of the axes, less their margins of a twentieth.
    zoom = volcano.bounding_box()["width"] / 550
    corner = {"x": (540 - 488 / 22) * zoom, "y": (10 + 290 / 22) * zoom}
    volcano.hover(position=corner)
    assert page.inner_text("#tip").startswith(HOSTILE[1])
    volcano.click(position=corner)
    assert page.inner_text(".shown .values h3") == HOSTILE[1]


def test_other_contrasts_are_drawn_when_shown_or_printed(visit, folder):
    page = visit(folder / "report.html")
    assert page.locator(".contrast.built").count() == 1
    page.click("nav button:has-text('any difference')")
    assert "Largest effect" in page.inner_text(".shown .all thead")
    page.reload()
    page.wait_for_selector("body.ready")
    assert page.pdf().startswith(b"%PDF")
    assert page.locator(".contrast.built").count() == 2


def test_a_report_that_is_too_large_keeps_the_best_features(visit, result, tmp_path, monkeypatch):
    monkeypatch.setattr(_report_data, "MOST_BYTES", 25_000)
    result.save(tmp_path)
    page = visit(tmp_path / "report.html")
    assert 100 < int(re.search(r"the best (\d+) of 600", page.inner_text("body"))[1]) < 600
    assert HOSTILE[1] in column(page, 1)


def test_a_tiny_table_without_groups(visit, tmp_path):
    X = experiment(n_features=3, n_changed=0)[0]
    compare(X, "~ dose", {"dose": [0, 1, 2, 3, 5, 9]}, contrasts=["dose"], scale="as-is").save(
        tmp_path
    )
    assert sorted(column(visit(tmp_path / "report.html"), 1)) == ["0", "1", "2"]


def test_a_batch_links_its_reports(visit, tmp_path):
    X, groups = experiment(n_features=300)
    pd.DataFrame(X.T, columns=[f"{x}_{i % 3 + 1}" for i, x in enumerate(groups)]).to_csv(
        tmp_path / "m.csv"
    )
    jobs = [{"name": "a #1 & <i>", "matrix": tmp_path / "m.csv"}, {"name": "b", "matrix": "absent"}]
    options = {"command": "compare", "options": {"figures": "pdf"}, "workers": 1}
    for status in ("done", "skipped"):
        with pytest.warns(mf.MvrfastWarning):
            assert mf.run_batch(jobs, tmp_path / "out", **options).jobs[0].status == status
    page = visit(tmp_path / "out/index.html")
    assert page.locator("a").all_text_contents() == ["a #1 & <i>"]
    assert "cannot read" in page.inner_text("tbody tr:nth-child(2)")
    page.click("a")
    page.wait_for_selector("body.ready")
    (tmp_path / "out/index.html").write_text("mine")
    mf.run_batch(jobs[:1], tmp_path / "out", **options)
    assert (tmp_path / "out/index.html").read_text() == "mine"


def test_ids_stay_text_in_the_workbook(folder, result):
    sheet = openpyxl.load_workbook(folder / "results.xlsx").worksheets[0]
    assert {(cell.data_type, cell.number_format) for cell in sheet["A"]} == {("s", "@")}
    rows = pd.read_excel(folder / "results.xlsx", index_col=0)
    assert_allclose(rows.pvalue, result[0].to_frame().pvalue[rows.index])
    assert rows.score.is_monotonic_decreasing
    assert set(HOSTILE) <= set(rows.index)


def test_figures_have_their_labels_and_stale_ones_go(folder, tmp_path):
    outputs = json.loads((folder / "run.json").read_text())["outputs"]
    assert len([name for name in outputs if name.endswith(".svg")]) == 6 + 2 * 4
    texts = set(ElementTree.parse(next(folder.glob("figure-1-*-volcano.svg"))).getroot().itertext())
    assert {"log2 fold change", "<b>a</b> minus b"} <= texts
    arguments = ["compare", "--samples", str(tmp_path / "samples.tsv"), "-o", str(tmp_path / "out")]
    assert main(["simulate", "-o", str(tmp_path)]) == 0
    arguments += [str(tmp_path / "matrix.tsv"), "--scale", "as-is"]
    assert main([*arguments, "--figures", "pdf"]) == 0
    assert (tmp_path / "out/figure-components.pdf").read_bytes().startswith(b"%PDF")
    assert main(arguments) == 0
    assert not list(tmp_path.glob("out/figure*"))


def test_the_figures_show_the_data(result):
    def ax():
        return Figure().subplots()

    called = result[0].significant
    x, y = plots.ma_plot(result, ax=ax()).lines[1].get_data()
    assert_allclose([x, y], [np.nanmean(result.normalized, 0)[called], result[0].effect[called]])
    drawn = plots.feature_values(result, "SEPT2", ax=ax())
    assert_allclose(drawn.lines[0].get_ydata(), result.normalized[:3, 4])
    names = [
        x.get_text() for x in plots.top_heat_map(result, n_features=5, ax=ax()).get_yticklabels()
    ]
    assert len(names) == 5
    quartiles = np.nanquantile(result.normalized[0], [0.25, 0.75])
    box = plots.sample_normalization(result, ax=ax()).patches[0]
    assert_allclose([box.get_y(), box.get_y() + box.get_height()], quartiles, atol=0.03)
    with pytest.raises(mf.InputError, match="no feature 'absent'"):
        plots.feature_values(result, "absent", ax=ax())


def test_heat_maps_keep_each_of_scipys_clusters_together():
    points = np.random.default_rng(0).standard_normal((30, 5))
    place = np.argsort(_leaves(points))
    for node in hierarchy.to_tree(hierarchy.linkage(points, "average"), rd=True)[1]:
        assert np.ptp(place[node.pre_order()]) == node.count - 1

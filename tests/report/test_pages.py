import json

import naive
import numpy as np
import pandas as pd
import pytest

from mvrfast.cli import main

HOSTILE = [
    "<b>x</b>",
    "</td><script>document.title='run'</script>",
    "<img src=x onerror=alert(1)>",
    "{{ 7 * 7 }}",
]
GROUP = r"<i>$\oops$遺"
QUICK = ["--clusters", "2-3", "--starts", "1", "--references", "1"]


def write(folder, n_features, ids=HOSTILE):
    X, groups = naive.log_scale_data((4, 4), n_features, n_changed=12)
    X[:4, :12:2] -= 6
    ids = [*ids, *(f"gene{j}" for j in range(len(ids), n_features))]
    samples = [f"<u>{i}" for i in range(8)]
    pd.DataFrame(X.T.round(3), ids, samples).to_csv(folder / "m.tsv", sep="\t")
    sheet = {"sample": samples, "group": np.where(groups == "a", GROUP, "b")}
    pd.DataFrame(sheet).to_csv(folder / "s.csv", index=False)
    return [str(folder / "m.tsv"), "--samples", str(folder / "s.csv"), "-o", str(folder / "out")]


@pytest.mark.parametrize(
    ("command", "n_pictures", "citation"),
    [
        (["analyze", *QUICK], 6, "Dazard"),
        (["regularize", *QUICK], 4, "Dazard"),
        (["false-discoveries", "--alpha", "20"], 1, "Deller"),
        (["joint"], 2, "Qu L"),
    ],
)
def test_a_report_works_offline_and_shows_text_as_text(
    browser, tmp_path, command, n_pictures, citation
):
    arguments = write(tmp_path, 400)
    assert main([*command, *arguments, *(arguments[:3] if command == ["joint"] else [])]) == 0
    page, events = browser.new_context(offline=True).new_page(), []
    for kind in ("console", "pageerror", "dialog"):
        page.on(kind, lambda event: events.append(event))
    page.on("request", lambda sent: sent.url.startswith(("file:", "data:")) or events.append(sent))
    page.goto((tmp_path / "out/report.html").as_uri())

    assert page.locator("b, i, u, td img").count() == 0
    assert page.locator("script").count() == 1
    assert set(HOSTILE) <= set(page.locator("td:first-child").all_text_contents())
    text = page.inner_text("body")
    assert all(words in text for words in (GROUP, "400 features, 8 samples", citation))
    widths = page.eval_on_selector_all("figure img", "all => all.map(image => image.naturalWidth)")
    assert (len(widths), min(widths) > 500) == (n_pictures, True)

    shown = page.locator("#features tbody tr:visible td:first-child")
    page.fill("#search", "GENE39")
    assert sorted(shown.all_text_contents()) == ["gene39", *(f"gene39{j}" for j in range(10))]
    assert page.inner_text("#found") == "11 of 400 rows"
    page.fill("#search", "<b>")
    assert shown.all_text_contents() == ["<b>x</b>"]
    page.fill("#search", "")
    assert (shown.count(), events) == (400, [])


def test_a_large_report_stays_small_and_a_stale_one_goes(tmp_path):
    arguments = [
        "analyze",
        *write(tmp_path, 50_000, ["x" * 10**5] * 12),
        *QUICK,
        "--method",
        "moderated",
    ]
    report = tmp_path / "out/report.html"
    assert main(arguments) == 0
    assert report.stat().st_size < 2e6
    assert "The first 1,000 of 50,000 features" in report.read_text("utf-8")
    assert "report.html" in json.loads(report.with_name("run.json").read_text())["outputs"]
    assert main([*arguments, "--no-report"]) == 0
    assert not report.exists()

import re
from pathlib import Path

import pytest

from mvrfast.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = {
    page.stem: "\n".join(blocks)
    for page in PAGES
    if (blocks := re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL))
}


@pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
@pytest.mark.parametrize("name", EXAMPLES)
def test_examples_run(name, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {}
    exec(EXAMPLES[name], names)
    assert {"fit", "result", "found"} & set(names)


def test_the_readme_command_finds_changed_features(monkeypatch, tmp_path):
    command = re.search(r"bin/mvrfast (compare .*) -o out", PAGES[0].read_text("utf-8"))
    monkeypatch.chdir(ROOT)
    assert main([*command[1].split(), "-o", str(tmp_path)]) == 0
    rows = (tmp_path / "results.tsv").read_text().splitlines()[1:]
    assert 20 < sum(row.split("\t")[9] == "1" for row in rows) < 100


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#:]+)[#)]", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []

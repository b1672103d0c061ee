import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mvrfast
from mvrfast.cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def examples_of(page):
    """Its Python, and those of its commands that work on the example files, in order."""
    blocks = re.findall(r"```(python|sh)\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    return [
        (language, code)
        for language, code in blocks
        if language == "python" or ("examples/" in code and "pip install" not in code)
    ]


@pytest.mark.filterwarnings("ignore::mvrfast.MvrfastWarning")
@pytest.mark.parametrize("page", list(filter(examples_of, PAGES)), ids=lambda page: page.name)
def test_examples_run(page, monkeypatch, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    command = f'mvrfast() {{ {shlex.quote(sys.executable)} -m mvrfast "$@"; }}'
    names = {}
    for language, code in examples_of(page):
        if language == "python":
            exec(code, names)
        elif sys.platform == "win32":
            pytest.skip("needs bash")
        else:
            subprocess.run(["bash", "-ec", f"{command}\n{code}"], check=True)
    assert {"fit", "result", "found"} & set(names) or Path("out/results.tsv").exists()


def test_the_manual_lists_every_page():
    listed = re.findall(r"^\| \[.+?\]\((.+?)\)", (ROOT / "docs/index.md").read_text("utf-8"), re.M)
    assert sorted([*listed, "index.md"]) == sorted(page.name for page in PAGES[1:])


def test_the_api_page_lists_every_public_name():
    listed = re.findall(r"`(\w+)`", (ROOT / "docs/api.md").read_text("utf-8"))
    assert {*listed, "__version__"} == {*mvrfast.__all__, "MVRScaler"}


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

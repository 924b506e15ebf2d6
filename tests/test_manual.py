"""The tutorials run as printed, the reference is current, and no page or docstring cites a missing page."""

import re
import runpy
import shlex
import sys
from pathlib import Path

import pytest

import breakset

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.mark.parametrize("name", ["researcher", "engineer"])
def test_a_tutorial_prints_what_it_shows(name, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    text = (ROOT / "docs" / "tutorials" / f"{name}.md").read_text(encoding="utf-8")
    ran = 0
    for file, kind, block in re.findall(r"(?:`([\w.]+)`:\n\n)?```(\w+)\n(.*?)```", text, re.S):
        if kind != "console":
            Path(file).write_text(block, encoding="utf-8")
            continue
        for command, *shown in (step.splitlines() for step in block.split("$ breakset ")[1:]):
            output = cli(*shlex.split(command))
            assert output.code == 0, output.err
            for line in shown:
                assert any(printed.startswith(line) for printed in output.out.splitlines()), output.out
            ran += 1
    for module in ("mine", "search"):
        sys.modules.pop(module, None)
    assert ran == text.count("$ breakset ") > 0


def test_the_reference_is_current_and_whole():
    page = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    assert page == runpy.run_path(str(ROOT / "docs" / "make_api.py"))["page"](), "run docs/make_api.py"
    assert [name for name in breakset.__all__ if f"### `{name}`" not in page] == []


def test_the_table_of_best_known_results_is_current():
    page = (ROOT / "docs" / "best-known.md").read_text(encoding="utf-8")
    assert page == runpy.run_path(str(ROOT / "docs" / "make_best_known.py"))["page"]()


def test_every_cited_page_and_section_exists():
    cited = [
        (page.parent / target if target else page, section)
        for page in PAGES
        for target, section in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text(encoding="utf-8"))
    ]
    for source in (file for folder in ROOT.glob("*/__init__.py") for file in folder.parent.rglob("*.py")):
        cited += [(ROOT / path, "") for path in re.findall(r"docs/[\w/-]+\.md", source.read_text("utf-8"))]
    for page, section in cited:
        assert page.is_file()
        if section:
            headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
            assert section in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings], page

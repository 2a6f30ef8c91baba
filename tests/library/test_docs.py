"""Checks the manual's links, and runs its Python: `pycon` blocks must also print what is shown."""

import doctest
import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"^```(python|pycon)\n(.*?)^```", re.MULTILINE | re.DOTALL)
LINK = re.compile(r"\]\(([\w./-]*)(?:#([\w-]+))?\)")
# Pages whose code calls a running service are run by the client's tests, which have one.
NEEDS_A_SERVICE = re.compile(r"\b(netspectra_cli|httpx)\b")


def blocks(page):
    found = BLOCK.findall(page.read_text(encoding="utf-8"))
    for index, (_, code) in enumerate(found):
        if NEEDS_A_SERVICE.search(code):
            return found[:index]
    return found


MANUAL = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
PAGES = [page for page in MANUAL if blocks(page)]


def test_the_guide_is_among_the_pages():
    assert ROOT / "docs" / "guide.md" in PAGES


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_python_blocks_run_as_shown(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    names = {}
    for kind, code in blocks(page):
        if kind == "python":
            exec(compile(code, page.name, "exec"), names)
            continue
        example = doctest.DocTestParser().get_doctest(code, names, page.name, page.name, 0)
        assert not doctest.DocTestRunner().run(example, clear_globs=False).failed
        names = example.globs


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", MANUAL, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_heading(page):
    for path, anchor in LINK.findall(page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_examples_are_what_their_script_makes(tmp_path):
    runpy.run_path(str(ROOT / "examples" / "make.py"))["main"](tmp_path)
    made = sorted(tmp_path.iterdir())
    assert len(made) == 6
    for path in made:
        kept = ROOT / "examples" / path.name
        if path.suffix == ".json":
            assert path.read_text() == kept.read_text()
        else:
            new, old = (np.loadtxt(each, delimiter=",", skiprows=1) for each in (path, kept))
            np.testing.assert_allclose(new, old, atol=2e-4)

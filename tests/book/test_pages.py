"""The built book, in a browser and with no network."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from playwright.sync_api import expect

import dynlib as dl

ROOT = Path(__file__).parents[2]
CONTENTS = yaml.safe_load((ROOT / "_toc.yml").read_text())
PAGES = [CONTENTS["root"], *(c["file"] for part in CONTENTS["parts"] for c in part["chapters"])]
CHAPTERS = [page for page in PAGES if "/chapters/" in page]


@pytest.fixture(scope="session")
def html(browser):
    """The folder of pages. The book is built first, unless it is newer than all its sources."""
    folder = ROOT / "_build" / "html"
    sources = [*ROOT.glob("_*.yml"), *ROOT.glob("book/**/*.*"), *ROOT.glob("dynlib/**/*.*")]
    edited = max(p.stat().st_mtime for p in sources if p.is_file() and p.suffix != ".pyc")
    pages = [folder / f"{page}.html" for page in PAGES]
    if not all(page.exists() and page.stat().st_mtime > edited for page in pages):
        builder = Path(sys.executable).with_name("jupyter-book")
        subprocess.run([builder, "build", ROOT, "--all", "--warningiserror"], check=True)
    return folder


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_on_a_phone(html, visit, name):
    page = visit((html / f"{name}.html").as_uri(), width=390)
    article = page.locator("article.bd-article")
    if article.locator(".math").count():
        page.wait_for_function("window.MathJax?.startup?.promise")
        page.evaluate("MathJax.startup.promise.then(() => true)")
    assert article.locator(".math:not(:has(mjx-container)), mjx-merror").count() == 0
    assert article.locator("img:not([alt]), img[alt=''], .stderr").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    article.locator("code").evaluate_all("spans => spans.forEach(span => span.remove())")
    prose = " ".join(article.locator("p, figcaption").all_inner_texts())
    assert re.findall(r"\$\S|\\[a-z]{2,}|\{[a-z:]+\}`", prose) == []


@pytest.mark.parametrize("name", [*CHAPTERS, "book/tutorial"])
def test_each_explorer_is_live(html, visit, name):
    page = visit((html / f"{name}.html").as_uri())
    explorers = page.locator(".dynlib-explorer").all()
    assert len(explorers) >= 2
    for explorer in explorers:
        expect(explorer.locator(".dx-readout")).to_contain_text("Largest exponent")
        series, slider = explorer.locator(".dx-series canvas"), explorer.get_by_role("slider").first
        before = series.evaluate("canvas => canvas.toDataURL()")
        slider.press("PageDown")
        assert series.evaluate("canvas => canvas.toDataURL()") != before


def test_the_reference_documents_every_export(html):
    text = (html / "book" / "reference.html").read_text(encoding="utf-8")
    modules = {"control": dl.control, "models": dl.models, "plot": dl.plot}
    names = set(dl.__all__).union(*(m.__all__ for m in modules.values())) - {*modules, "STYLE"}
    assert {name for name in names if not re.search(rf'id="dynlib[\w.]*\.{name}"', text)} == set()

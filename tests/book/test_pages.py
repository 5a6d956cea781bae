"""The built book, in a browser and with no network."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest
import sympy as sp
from bs4 import BeautifulSoup
from filelock import FileLock
from playwright.sync_api import expect

import dynlib as dl

from book._ext import runs, summaries

ROOT = Path(__file__).parents[2]
PAGES = runs.PAGES
CHAPTERS = [page for page in PAGES if "/chapters/" in page]


@pytest.fixture(scope="session")
def html():
    """The folder of pages. The book is built first, unless it is newer than all its sources."""
    folder = ROOT / "_build" / "html"
    sources = [*ROOT.glob("_*.yml"), *ROOT.glob("book/**/*.*"), *ROOT.glob("dynlib/**/*.*")]
    edited = max(p.stat().st_mtime for p in sources if p.is_file() and p.suffix != ".pyc")
    pages = [folder / f"{page}.html" for page in PAGES]
    folder.mkdir(parents=True, exist_ok=True)
    with FileLock(folder.with_suffix(".lock")):  # one process builds, and the others wait
        if not all(page.exists() and page.stat().st_mtime > edited for page in pages):
            builder = Path(sys.executable).with_name("jupyter-book")
            subprocess.run([builder, "build", ROOT, "--all", "--warningiserror"], check=True)
    return folder


@pytest.mark.parametrize("name", PAGES)
def test_a_page_is_whole_on_a_phone_and_its_explorers_are_live(visit, html, name):
    page = visit((html / f"{name}.html").as_uri(), width=390)
    article = page.locator("article.bd-article")
    if article.locator(".math").count():
        page.wait_for_function("window.MathJax?.startup?.promise")
        page.evaluate("MathJax.startup.promise.then(() => true)")
    assert article.locator(".math:not(:has(mjx-container)), mjx-merror").count() == 0
    assert article.locator("img:not([alt]), img[alt=''], .stderr").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= 390
    article.locator("details").evaluate_all("folds => folds.forEach(fold => fold.open = true)")
    too_wide = "all => all.filter(d => d.scrollWidth > d.clientWidth + 1).map(d => d.textContent)"
    assert article.locator("div.math").evaluate_all(too_wide) == []
    article.locator("code").evaluate_all("spans => spans.forEach(span => span.remove())")
    prose = " ".join(article.locator("p, figcaption").all_inner_texts())
    assert re.findall(r"\$\S|\\[a-z]{2,}|\{[a-z:]+\}`", prose) == []
    explorers = page.locator(".dynlib-explorer").all()
    if explorers:
        page.set_viewport_size({"width": 1280, "height": 1000})
    assert len(explorers) >= (2 if name in [*CHAPTERS, "book/tutorial"] else 0)
    for explorer in explorers:
        expect(explorer.locator(".dx-readout")).to_contain_text("Largest exponent")
        series, slider = explorer.locator(".dx-series canvas"), explorer.get_by_role("slider").first
        before = series.evaluate("canvas => canvas.toDataURL()")
        slider.press("PageDown")
        assert series.evaluate("canvas => canvas.toDataURL()") != before


def test_the_reference_documents_every_export(html):
    text = (html / "book" / "reference.html").read_text(encoding="utf-8")
    modules = {"control": dl.control, "models": dl.models, "plot": dl.plot, "prove": dl.prove}
    modules["chapter"] = dl.chapter
    names = set(dl.__all__).union(*(m.__all__ for m in modules.values())) - {*modules, "STYLE"}
    assert {name for name in names if not re.search(rf'id="dynlib[\w.]*\.{name}"', text)} == set()


@pytest.mark.parametrize(("name", "least"), [("index", 5), ("findings", 350)])
def test_each_claim_links_to_its_one_place_in_a_page(html, name, least):
    text = (html / "book" / f"{name}.html").read_text(encoding="utf-8")
    links = re.findall(r'href="([^"#]+)#(claim-\w+)"', text)
    pages = {page: (html / "book" / page).read_text(encoding="utf-8") for page, _ in links}
    assert len(links) >= least
    assert [link for link in links if pages[link[0]].count(f'id="{link[1]}"') != 1] == []


@pytest.mark.parametrize("name", [*CHAPTERS, "book/lessons", "book/tutorial"])
def test_a_link_to_the_methods_or_an_audit_lands_on_a_section(html, name):
    file = html / f"{name}.html"
    article = file.read_text(encoding="utf-8").split("<article")[1].split("</article")[0]
    prose = article.split('class="toctree-wrapper')[0]
    targets = r"[\w./-]*(?:methods|normal-forms|control-and-proof|-audit)\.html"
    links = re.findall(rf'href="({targets})#?([^"]*)"', prose)
    assert links
    for page, anchor in links:
        assert f'id="{anchor}"' in (file.parent / page).read_text(encoding="utf-8"), page


def test_the_findings_link_to_each_chapter_and_each_audit(html):
    text = (html / "book" / "findings.html").read_text(encoding="utf-8")
    linked = set(re.findall(r'href="(\w+/[\w-]+)\.html(?:"|#claim-)', text.split("<article")[1]))
    assert linked == {f"{path.parent.name}/{path.stem}" for path in runs.CHAPTERS + runs.AUDITS}


def test_a_chapter_shows_what_changes_a_conclusion_as_its_audit_records_it(html):
    for chapter, audit in zip(runs.records(runs.CHAPTERS), runs.records(runs.AUDITS), strict=True):
        weighty = {claim for claim in audit.claims if claim.changes}
        assert weighty | set(chapter.headlines) <= set(chapter.claims) <= set(audit.claims)


def test_the_front_page_has_the_chapters_headlines(html):
    papers = {}
    for path, (claims, headlines) in zip(runs.CHAPTERS, runs.records(runs.CHAPTERS), strict=True):
        papers[path.stem] = (claims.source, *headlines)
    cells = nbformat.read(runs.kept(runs.BOOK / "index.ipynb"), as_version=4).cells
    (cell,) = [cell for cell in cells if "headlines(" in cell.source]
    (shown,) = cell.outputs
    assert shown.data["text/html"] == summaries.headlines(papers).data


def test_the_front_pages_picture_shows_what_its_text_says():
    fates = dl.attractor(dl.models.berkal(), [0.17, 0.7], {"S": [0.12, 0.13, 0.162, 0.19]})
    assert fates.kind.tolist() == ["fixed point", "invariant curve", "cycle", "chaos"]


def test_every_step_of_the_tutorial_applies_to_its_own_map_and_finds_what_algebra_does(html):
    cells = nbformat.read(runs.kept(runs.BOOK / "tutorial.ipynb"), as_version=4).cells
    outputs = [output.get("data", {}) for cell in cells for output in cell.get("outputs", [])]
    plain = [data.get("text/plain", "") for data in outputs]
    text = "\n".join(plain + [data.get("text/markdown", "") for data in outputs])
    assert "does not apply" not in text
    # The prey invades, then the predator; det J = a(1 − 2b) reaches 1; the prey alone flips.
    thresholds = [sp.sympify(line).rhs for line in plain if line.startswith("Eq(")]
    assert dl.chapter.same(thresholds, sp.sympify(["1", "1/(1 - b)", "1/(1 - 2*b)", "3"]))
    assert re.search("At a = 5, b = 0.4 .* 1:4", text)  # where tr J = 2 − ab vanishes too
    assert "The controlled orbit reaches the target" in text
    assert "of 4 checked, 3 in agreement" in text


def test_the_downloads_are_the_notebooks_that_run_alone(html):
    alone = set(runs.NOTEBOOKS) - set(runs.SUMMARIES)
    for path in runs.NOTEBOOKS:
        name = path.relative_to(ROOT.resolve())
        page = (html / name.with_suffix(".html")).read_text(encoding="utf-8")
        assert (f"_sources/{name.as_posix()}" in page) == (path in alone)
        assert path not in alone or (html / "_sources" / name).read_bytes() == path.read_bytes()


def test_the_site_is_under_25_megabytes(html):
    assert sum(file.stat().st_size for file in html.rglob("*") if file.is_file()) < 25e6


def test_every_table_of_claims_compiles(pdflatex, html):
    tables = [audit.claims.to_latex() for audit in runs.records(runs.AUDITS)]
    assert len(tables) == len(CHAPTERS) and "(U+" not in "".join(tables)
    assert r"Overfull \vbox" not in pdflatex(r"\par\bigskip".join(tables), packages=())


def test_on_a_phone_what_scrolls_says_so_and_a_figure_enlarges(visit, html):
    page = visit((html / "book" / "methods.html").as_uri(), width=390)
    code = page.locator("div.cell_input pre[data-scrolls]").first
    assert "scroll" in code.evaluate("node => getComputedStyle(node, '::before').content")
    page.locator("figure img").first.click()
    assert page.locator("dialog.enlarged img").bounding_box()["width"] > 2 * 390
    page.get_by_role("button", name="Close").click()
    expect(page.locator("dialog.enlarged")).to_have_count(0)


@pytest.mark.parametrize("query", ["3.0451", "1.33964", "3.5527", "1.956299", "Neimark-sacker"])
def test_search_leads_to_the_place_and_quotes_prose(visit, html, query):
    page = visit(f"{(html / 'search.html').as_uri()}?q={query}")
    expect(page.locator("#search-results mark").first).to_be_visible()
    assert re.findall(r"\\[a-z(]|dl\.plot", page.locator("#search-results").inner_text()) == []
    links = page.locator("#search-results a").evaluate_all(
        "links => links.map(link => link.getAttribute('href').split('#'))"
    )
    for name, anchor in links:
        assert f'id="{anchor}"' in (html / name).read_text(encoding="utf-8")


def test_no_two_entries_of_the_reference_have_one_name(html):
    page = BeautifulSoup((html / "book" / "reference.html").read_text("utf-8"), "html.parser")
    names = [entry.get_text().split("(")[0].strip() for entry in page.select("dl.function > dt")]
    assert {"cycles", "prove.cycles"} <= set(names) and len(set(names)) == len(names)

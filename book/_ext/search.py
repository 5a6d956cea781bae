"""The book's search index, taken from the built pages.

Sphinx's own index holds no numbers, knows only pages, and must fetch them for its snippets. This
one holds the text of each passage under its section, so it also works from a file.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from bs4 import BeautifulSoup, Tag

from dynlib.maps.spelling import GREEK
from dynlib.tools.derivation.console import plain

_PASSAGES = "p, figcaption, tr, dt, div.claim"
_NOT_TEXT = (
    "script, style, pre, div.math, .toctree-wrapper, .headerlink, div.cell summary"
)
# Commands of LaTeX that `plain` would leave as their names.
_SIGNS = GREEK | {"le": "≤", "ge": "≥", "ne": "≠", "pm": "±", "approx": "≈", "to": "→"}
_SIGNS |= {
    "infty": "∞",
    "sqrt": "√",
    "partial": "∂",
    "cdot": "·",
    "sum": "∑",
    "varphi": "φ",
}
_SIGNS |= dict.fromkeys(["left", "right", "bigl", "bigr", "Bigl", "Bigr"], "")


def write_index(folder: Path, pages: list[str]) -> None:
    """Replace Sphinx's index in the built site, for _static/searchtools.js to read."""
    sections = [section for page in pages for section in _sections(folder, page)]
    text = json.dumps(sections, ensure_ascii=False)
    (folder / "searchindex.js").write_text(f"Search.setIndex({text})", encoding="utf-8")


def _sections(folder: Path, page: str) -> Iterator[dict[str, Any]]:
    html = (folder / f"{page}.html").read_text(encoding="utf-8")
    article = BeautifulSoup(html, "html.parser").select_one("article.bd-article")
    for node in article.select(_NOT_TEXT):
        node.decompose()
    for formula in article.select("span.math"):
        formula.string = _readable(formula.get_text()[2:-2])  # without its delimiters
    for node in article.select("td, th, small, div.claim div, div.claim span"):
        node.insert(0, " ")
        node.append(" ")

    passages: dict[str, list[tuple[str, str]]] = {}
    for node in article.select(_PASSAGES):
        section = node.find_parent("section")
        if section and not node.parent.css.closest(_PASSAGES):
            passages.setdefault(section["id"], []).append((_anchor(node), _text(node)))
    for section in article.select("section[id]"):
        yield {
            "page": f"{page}.html",
            "title": _text(article.h1),
            "heading": _text(section.find(re.compile(r"^h\d$"))),
            "anchor": section["id"],
            "passages": passages.get(section["id"], []),
        }


def _anchor(node: Tag) -> str:
    """The nearest id: of the passage, of its entry in the reference, or of its section."""
    entry = node.css.closest("dl.py")
    return (entry.dt if entry else node).css.closest("[id]")["id"]


def _text(node: Tag) -> str:
    return " ".join(node.get_text().split())


def _readable(latex: str) -> str:
    return plain(
        re.sub(r"\\([a-zA-Z]+)", lambda word: _SIGNS.get(word[1], word[0]), latex)
    )

"""The papers' claims as the front page and the findings show them, each linked to its place."""

from html import escape
from typing import Any

from IPython.display import HTML

from dynlib.tools.claims.claim import badge, block, styled
from dynlib.tools.claims.listing import listing
from dynlib.tools.claims.printed import outward

from .runs import Paper

_HEADLINE_DIGITS = 16


def headlines(papers: dict[str, Paper]) -> HTML:
    """Each paper's central number as printed, beside its enclosure."""
    rows = []
    for name, paper in papers.items():
        (claim,) = paper.headlines
        (enclosure,) = claim.enclosures
        link = _link(f"chapters/{name}", claim, claim.what)
        rows.append(
            f'<div class="claim {claim.outcome}">'
            f"<div><small>{escape(paper.claims.source)}</small>{link}"
            f"<span>printed as {escape(claim.printed)}</span></div>"
            f"<div><small>Proved to lie in</small>{outward(enclosure, _HEADLINE_DIGITS)}</div>"
            f"{badge(claim)}</div>"
        )
    return HTML(styled("".join(rows)))


def findings(name: str, paper: Paper) -> HTML:
    """All the claims of a paper. Each that does not agree links to where it is argued."""

    def linked(claim: Any) -> str:
        links = []
        if claim in list(paper.in_chapter):
            links.append(_link(f"chapters/{name}", claim, "See the chapter."))
        if not claim.agrees:
            links.append(_link(f"audits/{name}-audit", claim, "See the audit."))
        return block(claim, links=links)

    claims, summary = paper.claims.ranked()
    return HTML(listing(claims, summary, linked))


def _link(page: str, claim: Any, text: str) -> str:
    return f'<a href="{page}.ipynb#{claim.anchor}">{escape(text)}</a>'

"""The papers' claims as the front page and the findings show them, each linked to its place."""

from html import escape
from typing import Any

from IPython.display import HTML

from dynlib.tools.claims.claim import badge, block, styled
from dynlib.tools.claims.listing import listing
from dynlib.tools.claims.printed import outward

_HEADLINE_DIGITS = 16


def headlines(papers: dict[str, tuple[str, Any]]) -> HTML:
    """By the name of its chapter, each paper's citation and its central claim, which is proved."""
    rows = []
    for name, (source, claim) in papers.items():
        (enclosure,) = claim.enclosures
        link = _link(f"chapters/{name}", claim, claim.what)
        rows.append(
            f'<div class="claim {claim.outcome}">'
            f"<div><small>{escape(source)}</small>{link}"
            f"<span>printed as {escape(claim.printed)}</span></div>"
            f"<div><small>Proved to lie in</small>{outward(enclosure, _HEADLINE_DIGITS)}</div>"
            f"{badge(claim)}</div>"
        )
    return HTML(styled("".join(rows)))


def findings(papers: dict[str, Any]) -> HTML:
    """By the name of its chapter, each paper's claims under a heading, after a list of those."""
    contents = "".join(
        f'<li><a href="#{name}">{escape(claims.source)}</a></li>'
        for name, claims in papers.items()
    )
    sections = "".join(_section(name, claims) for name, claims in papers.items())
    return HTML(f"<ul>{contents}</ul>{sections}")


def _section(name: str, claims: Any) -> str:
    """A paper's claims. Each links to where it is checked."""
    chapter = f"chapters/{name}"
    audit = f"audits/{name}-audit"

    def linked(claim: Any) -> str:
        links = []
        if claim.changes:  # a chapter shows all of these
            links.append(_link(chapter, claim, "See the chapter."))
        links.append(_link(audit, claim, "See the audit."))
        return block(claim, links=links)

    return (
        f'<h3 id="{name}">{escape(claims.source)}</h3>'
        f'<p>The <a href="{chapter}.ipynb">chapter</a> has the story, '
        f'and the <a href="{audit}.ipynb">audit</a> has every check.</p>'
        f"{listing(*claims.ranked(), linked)}"
    )


def _link(page: str, claim: Any, text: str) -> str:
    return f'<a href="{page}.ipynb#{claim.anchor}">{escape(text)}</a>'

"""Claims as blocks of wrapping text, which a phone can show without scrolling."""

from collections.abc import Sequence
from html import escape
from typing import TYPE_CHECKING

from .printed import outward

if TYPE_CHECKING:
    from .claims import Claim

_MARKS = {"agrees": "✓", "differs": "✗", "unclear": "?", "remark": "•"}
_STYLE = """<style>
.dynlib-claims{font-size:.85rem;line-height:1.4;margin:.3em 0;max-width:60rem}
.dynlib-claims .claim{display:flex;flex-wrap:wrap;gap:.1em 1em;padding:.3em .7em;margin:2px 0;
border-left:4px solid #009e73;background:#009e7310;scroll-margin-top:40vh}
.dynlib-claims .differs{border-color:#d55e00;background:#d55e0018}
.dynlib-claims .unclear{border-color:#888;background:#8882}
.dynlib-claims .remark{border-color:#0072b2;background:#0072b212}
.dynlib-claims .claim:target{outline:2px solid #e69f00}
.dynlib-claims .claim>div{flex:1 1 13em;min-width:0;overflow-wrap:break-word}
.dynlib-claims span,.dynlib-claims small{display:block}
.dynlib-claims small{opacity:.75;font-size:.75rem}
.dynlib-claims .claim>b{flex:0 0 6.5em;font-weight:600}
.dynlib-claims p{flex:1 0 100%;margin:.2em 0!important;font-size:inherit}
.dynlib-claims summary{cursor:pointer;margin:.4em 0}
</style>"""


def as_html(
    claims: Sequence["Claim"], summary: str = "", *, anchored: bool = False, page: str = ""
) -> str:
    """The claims in the order given. In a list, those that agree are folded away.

    `anchored` gives each its id. With a `page`, each of the others links to its id there.
    """
    folded = [claim for claim in claims if claim.agrees] if len(claims) > 1 else []
    blocks = [f"<p>{escape(summary)}</p>"] if summary else []
    blocks += [_block(claim, anchored, page) for claim in claims if claim not in folded]
    if folded:
        inside = "".join(_block(claim, anchored, "") for claim in folded)
        blocks.append(
            f"<details><summary>The {len(folded)} in agreement</summary>{inside}</details>"
        )
    return f'{_STYLE}<div class="dynlib-claims">{"".join(blocks)}</div>'


def as_headlines(rows: Sequence[tuple[str, str, "Claim"]]) -> str:
    """For each (source, page, claim): the printed number beside its enclosure, with a link."""
    blocks = (
        f'<div class="claim {claim.outcome}"><div><small>{escape(source)}</small>'
        f'<a href="{escape(page)}#{claim.anchor}">{escape(claim.what)}</a>'
        f"<span>printed as {escape(claim.printed)}</span></div><div><small>Proved to lie in</small>"
        + " ".join(outward(pair, 16) for pair in claim.enclosures)
        + f"</div><b>{_MARKS[claim.outcome]} {claim.outcome}</b></div>"
        for source, page, claim in rows
    )
    return f'{_STYLE}<div class="dynlib-claims">{"".join(blocks)}</div>'


def _block(claim: "Claim", anchored: bool, page: str) -> str:
    """The paper's side on the left, and ours on the right and beneath."""
    whose = "Our remark, on" if claim.remark else "The paper,"
    theirs = f"<small>{whose} {escape(claim.where)}</small>{escape(claim.what)}"
    if claim.printed:
        theirs += f"<span>printed as {escape(claim.printed)}</span>"
    evidence = "" if claim.outcome == "unclear" else f" ({claim.evidence})"
    found = claim.found or {"agrees": "It holds.", "remark": "It holds."}.get(claim.outcome, "")
    ours = f"<small>We find{evidence}</small>{escape(found)}" if found else ""
    below = ["<strong>This changes a conclusion.</strong>"] if claim.changes else []
    below += [f"<i>Our reading:</i> {escape(claim.reason)}"] if claim.reason else []
    below += [f'<a href="{escape(page)}#{claim.anchor}">See the chapter.</a>'] if page else []
    identity = f' id="{claim.anchor}"' if anchored else ""
    return (
        f'<div class="claim {claim.outcome}"{identity}><div>{theirs}</div><div>{ours}</div>'
        f"<b>{_MARKS[claim.outcome]} {claim.outcome}</b>"
        + (f"<p>{' '.join(below)}</p>" if below else "")
        + "</div>"
    )

"""One claim, and how it shows itself: as a block of wrapping text, which fits a phone."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass

from ...maps.display import Table, Tabulated
from ...maps.spelling import html_text
from ..prove.enclosures import Enclosure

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


@dataclass(frozen=True, repr=False)
class Claim(Tabulated):
    """One statement of a paper, and what was found.

    Attributes:
        what: The quantity or the statement.
        where: Its place in the paper.
        printed: The number as printed, or "" for a statement in words.
        found: What was computed.
        agrees: Whether the two agree; None if the text is unclear, and for a remark.
        reason: Why they differ, or what is unclear.
        changes: Whether the difference changes a conclusion of the paper.
        remark: Whether the statement is ours, and not the paper's.
        evidence: "proved by intervals", "proved by exact algebra" or "computed".
        enclosures: For numbers proved by intervals, their pairs (low, high) of Decimals.
    """

    what: str
    where: str
    printed: str
    found: str
    agrees: bool | None
    reason: str = ""
    changes: bool = False
    remark: bool = False
    evidence: str = "computed"
    enclosures: tuple[Enclosure, ...] = ()

    @property
    def outcome(self) -> str:
        """One of "agrees", "differs", "unclear" and "remark"."""
        if self.agrees is None:
            return "remark" if self.remark else "unclear"
        return "agrees" if self.agrees else "differs"

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        if self.changes:
            return f"{self.outcome}, and changes a conclusion"
        return self.outcome

    @property
    def proved(self) -> bool:
        """Whether what was found is proved, and not just computed."""
        return self.evidence != "computed"

    @property
    def anchor(self) -> str:
        """The id that the claim has in a page, where it is shown alone."""
        digest = hashlib.sha256(f"{self.what}|{self.where}".encode()).hexdigest()
        return f"claim-{digest[:8]}"

    def table(self) -> Table:
        return tabulated([self])

    def _repr_html_(self) -> str:
        return styled(block(self, anchored=True))


def tabulated(claims: Sequence[Claim], notes: tuple[str, ...] = ()) -> Table:
    """The claims as the rows of a table."""
    header = ["claim", "where", "printed", "found", "verdict", "reason", "evidence"]
    rows = [[c.what, c.where, c.printed, c.found, c.verdict, c.reason, c.evidence] for c in claims]
    return Table(header, rows, notes)


def styled(blocks: str) -> str:
    """Blocks of claims, with the style that they need."""
    return f'{_STYLE}<div class="dynlib-claims">{blocks}</div>'


def badge(claim: Claim) -> str:
    """The outcome, with its mark."""
    return f"<b>{_MARKS[claim.outcome]} {claim.outcome}</b>"


def block(claim: Claim, *, anchored: bool = False, links: Sequence[str] = ()) -> str:
    """The paper's side on the left, and ours on the right and beneath. `links` are in HTML."""
    identity = f' id="{claim.anchor}"' if anchored else ""
    sides = f"<div>{_their_side(claim)}</div><div>{_our_side(claim)}</div>"
    below = []
    if claim.changes:
        below.append("<strong>This changes a conclusion.</strong>")
    if claim.reason:
        below.append(f"<i>Our reading:</i> {html_text(claim.reason)}")
    below.extend(links)
    beneath = f"<p>{' '.join(below)}</p>" if below else ""
    return f'<div class="claim {claim.outcome}"{identity}>{sides}{badge(claim)}{beneath}</div>'


def _their_side(claim: Claim) -> str:
    whose = "Our remark, on" if claim.remark else "The paper,"
    text = f"<small>{whose} {html_text(claim.where)}</small>{html_text(claim.what)}"
    if claim.printed:
        text += f"<span>printed as {html_text(claim.printed)}</span>"
    return text


def _our_side(claim: Claim) -> str:
    found = claim.found
    if not found and claim.outcome in ("agrees", "remark"):
        found = "It holds."
    if not found:
        return ""
    evidence = "" if claim.outcome == "unclear" else f" ({claim.evidence})"
    return f"<small>We find{evidence}</small>{html_text(found)}"

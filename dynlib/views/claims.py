"""Set what a paper prints beside what the map gives, and fail if the result ever drifts."""

import html
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from ..maps.display import Table, Tabulated, number

_DIGITS = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
_NUMBER = re.compile(rf"([-+]?{_DIGITS})(?:([-+±∓])({_DIGITS})i)?")


class ClaimError(AssertionError):
    """A claim no longer stands as it was recorded."""


@dataclass(frozen=True, repr=False)
class Claim(Tabulated):
    """One statement of a paper, and what was found.

    Attributes:
        what: The quantity or the statement.
        where: Its place in the paper.
        printed: The number as printed, or "" for a statement in words.
        found: What was computed.
        agrees: Whether the two agree.
        reason: Why they differ.
        changes: Whether the difference changes a conclusion of the paper.
    """

    what: str
    where: str
    printed: str
    found: str
    agrees: bool
    reason: str = ""
    changes: bool = False

    @property
    def verdict(self) -> str:
        """The outcome in words."""
        if self.agrees:
            return "agrees"
        return "differs, and changes a conclusion" if self.changes else "differs"

    def table(self) -> Table:
        return _ClaimTable.of([self])


class _ClaimTable(Table):
    @classmethod
    def of(cls, claims: list[Claim], notes: tuple[str, ...] = ()) -> Table:
        rows = [[c.what, c.where, c.printed, c.found, c.verdict, c.reason] for c in claims]
        return cls(["claim", "where", "printed", "found", "verdict", "reason"], rows, notes)

    def _repr_html_(self) -> str:
        """Each claim is a block of wrapping text, which a phone can show without scrolling."""
        blocks = [f"<p>{html.escape(note)}</p>" for note in self.notes]
        for row in self.rows:
            what, where, printed, found, verdict, reason = map(html.escape, row)
            values = f"<span><i>printed</i> {printed}</span>" if printed else ""
            values += f"<span><i>found</i> {found}</span>" if found else ""
            outcome = "agrees" if verdict == "agrees" else "differs"
            mark = "✓" if outcome == "agrees" else "✗"
            if outcome != verdict:
                reason = f"<strong>This changes a conclusion.</strong> {reason}"
            blocks.append(
                f'<div class="{outcome}" role="listitem">'
                f"<div>{what} <i>· {where}</i></div><div>{values}</div><b>{mark} {outcome}</b>"
                + (f"<p>{reason}</p>" if reason else "")
                + "</div>"
            )
        return f'{_STYLE}<div class="dynlib-claims" role="list">{"".join(blocks)}</div>'


_STYLE = """<style>
.dynlib-claims{font-size:.85rem;line-height:1.4;margin:.3em 0;max-width:60rem}
.dynlib-claims>div{display:flex;flex-wrap:wrap;gap:.1em 1em;padding:.3em .7em;margin:2px 0;
border-left:4px solid #009e73;background:#009e7310}
.dynlib-claims>.differs{border-color:#d55e00;background:#d55e0018}
.dynlib-claims>div>div{flex:1 1 13em;min-width:0}
.dynlib-claims span{display:block}
.dynlib-claims b{flex:0 0 6.5em;font-weight:600}
.dynlib-claims i{opacity:.75}
.dynlib-claims p{flex:1 0 100%;margin:.2em 0!important;font-size:inherit}
</style>"""


class Claims(Tabulated):
    """A paper's claims. Each method checks one, records it, and raises `ClaimError` on drift.

    A printed value is a string, and agrees if it is within one unit of its last digit. A whole
    number, such as a period, must be exact; write "250." for one that was rounded. It may be
    complex, as "0.5 ± 0.8i", or list several numbers, as "(0.85, 0.12)".

    >>> claims = dl.Claims("An example")
    >>> claims.agrees("second flip", "3.4495", 1 + 6**0.5, where="§2").verdict
    'agrees'
    >>> claims.differs("period 3", "3.83842", 1 + 8**0.5, recomputed="3.828427", where="§3",
    ...                reason="The closed form is 1 + √8.").verdict
    'differs'
    """

    def __init__(self, source: str) -> None:
        self.source = source
        self._claims: dict[tuple[str, str], Claim] = {}

    def __iter__(self) -> Iterator[Claim]:
        return iter(self._claims.values())

    def __len__(self) -> int:
        return len(self._claims)

    def _record(self, claim: Claim) -> Claim:
        if not (claim.agrees or claim.reason.strip()):
            raise ValueError(f"{claim.what}: give the reason for the difference.")
        self._claims[claim.what, claim.where] = claim  # running a cell again adds no second row
        return claim

    def agrees(self, what: str, printed: str, computed: Any, *, where: str) -> Claim:
        """Record that `computed` matches the number `printed`."""
        matches, found = _compare(printed, computed, extra_digits=2)
        if not matches:
            raise ClaimError(f"{what} ({where}): printed as {printed}, but computed as {found}.")
        return self._record(Claim(what, where, printed.replace("-", "−"), found, True))

    def differs(
        self,
        what: str,
        printed: str,
        computed: Any,
        *,
        recomputed: str,
        where: str,
        reason: str,
        changes: bool = False,
    ) -> Claim:
        """Record that `computed` is not `printed` but `recomputed`."""
        pinned, found = _compare(recomputed, computed, extra_digits=2)
        if not pinned:
            raise ClaimError(f"{what} ({where}): pinned at {recomputed}, but computed as {found}.")
        if _compare(printed, computed)[0]:
            raise ClaimError(f"{what} ({where}): recorded as differing, but {printed} agrees.")
        shown = (text.replace("-", "−") for text in (printed, recomputed))
        return self._record(Claim(what, where, next(shown), next(shown), False, reason, changes))

    def holds(self, statement: str, outcome: bool, *, where: str, found: str = "") -> Claim:
        """Record that a statement in words is true. `outcome` is the result of testing it."""
        if not _truth(outcome):
            raise ClaimError(
                f"{statement} ({where}): recorded as true, but its test fails. {found}"
            )
        return self._record(Claim(statement, where, "", found, True))

    def fails(
        self,
        statement: str,
        outcome: bool,
        *,
        where: str,
        found: str,
        reason: str,
        changes: bool = False,
    ) -> Claim:
        """Record that a statement in words is false. `outcome` is the result of testing it."""
        if _truth(outcome):
            raise ClaimError(f"{statement} ({where}): recorded as false, but its test passes.")
        return self._record(Claim(statement, where, "", found, False, reason, changes))

    def table(self) -> Table:
        """A summary, then the claims that differ, then those that agree."""
        differing = sum(not claim.agrees for claim in self)
        summary = f"{self.source}: of {len(self)} checked, {len(self) - differing} in agreement"
        ordered = sorted(self, key=lambda claim: (claim.agrees, not claim.changes))
        return _ClaimTable.of(ordered, (f"{summary} and {differing} not.",))


def _truth(outcome: Any) -> bool:
    if not isinstance(outcome, bool | np.bool_):
        raise TypeError(f"The outcome of a test must be True or False, not {outcome!r}.")
    return bool(outcome)


def _compare(printed: str, computed: Any, extra_digits: int = 0) -> tuple[bool, str]:
    """Whether `computed` is within one unit of each last digit, and `computed` as text."""
    if not isinstance(printed, str):
        raise TypeError(f"Give {printed!r} as a string, so that its digits set the tolerance.")
    pieces = re.split(r"[,;]", re.sub(r"[\s()\[\]]", "", printed.replace("−", "-")))
    values = np.ravel(np.asarray(computed, complex))
    if len(pieces) != len(values):
        raise ValueError(
            f"{printed!r} has {len(pieces)} number(s), but {len(values)} were computed."
        )
    agree, shown = True, []
    for piece, value in zip(pieces, values, strict=True):
        if not (match := _NUMBER.fullmatch(piece)):
            raise ValueError(f'Cannot read {piece!r}. Write numbers like "3.05" or "0.5 ± 0.8i".')
        real, sign, imaginary = match.groups()
        if sign in ("±", "∓"):
            value = complex(value.real, abs(value.imag))
        parts = [
            (real, value.real),
            (("-" if sign == "-" else "") + (imaginary or "0"), value.imag),
        ]
        for text, part in parts:
            digits = Decimal(text)
            whole = text.lstrip("+-").isdigit()
            unit = 1e-9 if whole else 10.0 ** int(digits.as_tuple().exponent) * (1 + 1e-9)
            agree &= bool(abs(part - float(digits)) <= unit)
        length = max(len(Decimal(text).as_tuple().digits) for text, _ in parts)
        shown.append(number(value, length + extra_digits))
    return agree, shown[0] if len(shown) == 1 else f"({', '.join(shown)})"

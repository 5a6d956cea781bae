"""Set what a paper prints beside what the map gives, and fail if the result ever drifts."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from ...maps.checks import finite_number
from ...maps.display import Table, Tabulated, number
from .claim import Claim, tabulated
from .listing import listing
from .numerals import plain
from .printed import Comparison, compare, compare_enclosures, enclosures

OUTCOMES = ("differs", "unclear", "remark", "agrees")  # in the order shown


class ClaimError(AssertionError):
    """A claim no longer stands as it was recorded."""


_ClaimTable = Table  # the name under which release 0.1.0 pickled such a table


class Claims(Tabulated):
    r"""A paper's claims. Each method checks one and records it.

    `compare` finds the verdict. The other methods are told it, and raise `ClaimError` if it is not
    so, which makes a notebook a regression test.

    A printed value is a string, and agrees if it is within one unit of its last digit. A fraction
    or a whole number, such as a period, must be exact; write "250." for one that was rounded. It
    may be in LaTeX, as `r"-3.717\times 10^{-2}"`. It may list several numbers, as "(0.85, 7/3)",
    which are compared in order. "0.5 ± 0.8i" stands for the conjugate pair, or for either of them.

    A measured value, such as an exponent, takes a `tolerance`. That is the distance allowed, in
    place of the last digit's unit if it is the larger.

    A claim counts as computed unless it has a `proof`. That is a result of `dl.prove`, or a list of
    them; a number is then given as its enclosure, all of which must agree or differ. Or it is
    "algebra"; a number is then an exact SymPy expression, and a statement is tested by identities.

    >>> claims = dl.Claims("An example")
    >>> claims.compare("first flip", "10/3", 3.0, where="§1").verdict
    'differs'
    >>> claims.compare("exponent at r = 4", "0.6931", 0.6928, where="§4", tolerance=1e-3).verdict
    'agrees'
    >>> claims.agrees("second flip", "3.4495", 1 + 6**0.5, where="§2").verdict
    'agrees'
    >>> claims.differs("period 3", "3.83842", 1 + 8**0.5, recomputed="3.828427", where="§3",
    ...                reason="The closed form is 1 + √8.").verdict
    'differs'
    """

    def __init__(self, source: str) -> None:
        _require_text(source=source)
        self.source = source
        self._claims: dict[tuple[str, str], Claim] = {}

    def __iter__(self) -> Iterator[Claim]:
        return iter(self._claims.values())

    def __len__(self) -> int:
        return len(self._claims)

    def _record(self, what: str, where: str, printed: str, found: str, **fields: Any) -> Claim:
        reason = fields.get("reason", "")
        _require_text(statement=what, where=where, printed=printed, found=found, reason=reason)
        claim = Claim(what, where, plain(printed), found, **fields)
        if claim.outcome in ("differs", "unclear") and not reason.strip():
            raise ValueError(f"{what}: give the reason for this verdict.")
        self._claims[what, where] = claim  # running a cell again adds no second row
        return claim

    def compare(
        self,
        what: str,
        printed: str,
        computed: Any,
        *,
        where: str,
        tolerance: float | None = None,
        proof: Any = None,
    ) -> Claim:
        """Record whether `computed` matches the number `printed`. Neither verdict raises."""
        against, fields = _number(what, computed, proof, tolerance)
        comparison = against(printed)
        found = comparison.found
        if not (comparison.agrees or comparison.differs):
            raise ValueError(f"{what} ({where}): {found} cannot decide whether {printed} is right.")
        if comparison.differs:
            fields["reason"] = "The two are further apart than the printed value allows."
        found += _allowing(tolerance)
        return self._record(what, where, printed, found, agrees=comparison.agrees, **fields)

    def agrees(
        self,
        what: str,
        printed: str,
        computed: Any,
        *,
        where: str,
        tolerance: float | None = None,
        proof: Any = None,
    ) -> Claim:
        """Record that `computed` matches the number `printed`."""
        against, fields = _number(what, computed, proof, tolerance)
        comparison = against(printed)
        found = comparison.found + _allowing(tolerance)
        if not comparison.agrees:
            raise ClaimError(f"{what} ({where}): printed as {printed}, but computed as {found}.")
        return self._record(what, where, printed, found, agrees=True, **fields)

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
        tolerance: float | None = None,
        proof: Any = None,
    ) -> Claim:
        """Record that `computed` is not `printed` but `recomputed`."""
        against, fields = _number(what, computed, proof, tolerance)
        comparison = against(recomputed)
        found = comparison.found
        if not comparison.agrees:
            raise ClaimError(f"{what} ({where}): pinned at {recomputed}, but computed as {found}.")
        if not against(printed).differs:
            raise ClaimError(f"{what} ({where}): recorded as differing, but {printed} agrees.")
        if "enclosures" not in fields:
            found = plain(recomputed)
        found += _allowing(tolerance)
        fields |= {"agrees": False, "reason": reason, "changes": bool(changes)}
        return self._record(what, where, printed, found, **fields)

    def holds(
        self, statement: str, outcome: bool, *, where: str, found: str = "", proof: Any = None
    ) -> Claim:
        """Record that a statement in words is true. `outcome` is the result of testing it."""
        evidence = _tested(statement, where, found, outcome, True, proof)
        return self._record(statement, where, "", found, agrees=True, evidence=evidence)

    def fails(
        self,
        statement: str,
        outcome: bool,
        *,
        where: str,
        found: str,
        reason: str,
        changes: bool = False,
        proof: Any = None,
    ) -> Claim:
        """Record that a statement in words is false. `outcome` is the result of testing it."""
        fields = {"agrees": False, "reason": reason, "changes": bool(changes)}
        evidence = _tested(statement, where, found, outcome, False, proof)
        return self._record(statement, where, "", found, evidence=evidence, **fields)

    def unclear(
        self, statement: str, *, where: str, reason: str, printed: str = "", found: str = ""
    ) -> Claim:
        """Record that the text is damaged or ambiguous. It is counted neither way."""
        return self._record(statement, where, printed, found, agrees=None, reason=reason)

    def remark(
        self, statement: str, outcome: bool, *, where: str, found: str = "", proof: Any = None
    ) -> Claim:
        """Record a true statement of our own, which goes beyond the paper. It is not counted."""
        fields = {"agrees": None, "remark": True}
        evidence = _tested(statement, where, found, outcome, True, proof)
        return self._record(statement, where, "", found, evidence=evidence, **fields)

    def ranked(self) -> tuple[list[Claim], str]:
        """The claims, the weightiest first, and a summary of them."""
        count = Counter(claim.outcome for claim in self)
        proved = sum(claim.proved for claim in self if claim.agrees is not None)
        summary = (
            f"{self.source}: of {count['agrees'] + count['differs']} checked, {count['agrees']} "
            f"in agreement and {count['differs']} not."
        )
        others = {
            "Proved": proved,
            "Unclear, and counted neither way": count["unclear"],
            "Remarks of our own": count["remark"],
        }
        for name, how_many in others.items():
            if how_many:
                summary += f" {name}: {how_many}."
        return sorted(self, key=_rank), summary

    def table(self) -> Table:
        """The differences, the unclear claims, the remarks, the agreements, and a summary."""
        claims, summary = self.ranked()
        return tabulated(claims, (summary,))

    def _repr_html_(self) -> str:
        return listing(*self.ranked())


def _rank(claim: Claim) -> tuple[int, bool]:
    return OUTCOMES.index(claim.outcome), not claim.changes


def _require_text(**given: Any) -> None:
    for name, text in given.items():
        if not isinstance(text, str):
            raise TypeError(f"A claim's {name} must be a string, not {text!r}.")


def _evidence(what: str, proof: Any) -> str:
    if proof is None:
        return "computed"
    if isinstance(proof, str) and proof == "algebra":
        return "proved by exact algebra"
    several = isinstance(proof, list | tuple) and len(proof) > 0
    parts = proof if several else [proof]
    for part in parts:
        if not (hasattr(part, "proved") and hasattr(part, "reason")):
            raise TypeError(f'A proof is a result of dl.prove, or "algebra", not {part!r}.')
        if not part.proved:
            raise ClaimError(f"{what}: recorded as proved, but the proof fails. {part.reason}")
    return "proved by intervals"


def _number(
    what: str, computed: Any, proof: Any, tolerance: float | None
) -> tuple[partial[Comparison], dict[str, Any]]:
    """How to compare a printed number with `computed`, and what to record of the evidence."""
    allowed = 0 if tolerance is None else finite_number(tolerance, "The tolerance")
    if allowed < 0:
        raise ValueError(f"The tolerance is a distance, and cannot be {tolerance}.")
    fields: dict[str, Any] = {"evidence": _evidence(what, proof)}
    if isinstance(proof, str):
        parts = np.ravel(np.array(computed, object))
        if not all(isinstance(x, int) or _is_exact(x) for x in parts):
            raise TypeError(f"{what}: exact algebra needs SymPy numbers free of floats.")
        computed = [complex(sp.N(x, 30)) for x in parts]
    elif proof is not None:
        pairs = enclosures(computed)
        fields["enclosures"] = tuple(pairs)
        return partial(compare_enclosures, pairs=pairs, tolerance=allowed), fields
    return partial(compare, computed=computed, tolerance=allowed), fields


def _allowing(tolerance: float | None) -> str:
    """The words that tell a reader of the table that a tolerance was given."""
    return f", with a tolerance of {number(tolerance, 2)}" if tolerance else ""


def _is_exact(x: Any) -> bool:
    return isinstance(x, sp.Expr) and x.is_number and not x.has(sp.Float)


def _tested(
    statement: str, where: str, found: str, outcome: Any, expected: bool, proof: Any
) -> str:
    """The evidence for a statement whose test came out as expected."""
    if not isinstance(outcome, bool | np.bool_ | sp.logic.boolalg.BooleanAtom):
        raise TypeError(f"The outcome of a test must be True or False, not {outcome!r}.")
    evidence = _evidence(statement, proof)
    if bool(outcome) != expected:
        recorded = "true, but its test fails" if expected else "false, but its test passes"
        raise ClaimError(f"{statement} ({where}): recorded as {recorded}. {found}")
    return evidence

"""`cycles`: take the census of a domain, and state the theorem."""

from collections import Counter
from dataclasses import dataclass

from ...maps.angles import circles
from ...maps.checks import whole_number
from ...maps.limits import MAX_STEPS
from ...maps.map import Map, require_map
from .balls import Unproved, decimal, function_of, require
from .census import Census, EnclosedCycle
from .enclosures import DIGITS, ComplexEnclosure, Enclosure, enclose, enclose_multipliers
from .precision import working_digits
from .proof import Proof
from .wording import Paragraph, between, joined

_MAX_UNKNOWNS = 60  # period × dimension; each box costs the cube of this
_SHOWN = 3  # boxes left open
_OPEN_DIGITS = 7  # of such a box
_CYCLE_DIGITS = 10  # that the theorem shows of a cycle's points
Region = tuple[Enclosure, ...]


@dataclass(frozen=True)
class ProvedCycle:
    """A fixed point or cycle that is proved to exist.

    Attributes:
        states: For each point, a pair (low, high) of Decimals for each variable.
        multipliers: Each has such pairs as `.real` and `.imag`; largest in modulus first.
        kind: "sink", "source" or "saddle". It is "undecided" if a multiplier may be on the unit
            circle, and the list is then not `proved`.
    """

    states: tuple[Region, ...]
    multipliers: tuple[ComplexEnclosure, ...]
    kind: str

    @property
    def state(self) -> Region:
        """The fixed point, or the first point of the cycle."""
        return self.states[0]

    @property
    def period(self) -> int:
        """The minimal period."""
        return len(self.states)


@dataclass(frozen=True, repr=False)
class CyclesProof(Proof):
    """The domain holds exactly these cycles of this minimal period, and they are of these kinds.

    Attributes:
        cycles: Sorted by state. Each exists even if the list is not `proved`.
        open: Boxes left open. Any cycle that is missing from the list has a point in one.
    """

    period: int
    cycles: tuple[ProvedCycle, ...]
    open: tuple[Region, ...]

    def _paragraphs(self) -> list[Paragraph]:
        count = len(self.cycles)
        domain = joined([between(low, x, high) for x, (low, high) in self.map.domain.items()])
        listed = [self._listed(cycle) for cycle in self.cycles]
        things = self._noun(plural=count > 1)
        if self.proved:
            held = f"exactly {count} {things}" if count else f"no {things}"
            return [[*self._hypothesis(), "The box ", *domain, f" holds {held}."], *listed]
        paragraphs = [[f"the list of {self._noun(plural=True)} in ", *domain, f". {self.reason}"]]
        for box in self.open[:_SHOWN]:
            paragraphs.append(["Left open: ", *self._box(box, _OPEN_DIGITS), "."])
        if len(self.open) > _SHOWN:
            paragraphs.append([f"So are {len(self.open) - _SHOWN} more boxes."])
        if count:
            paragraphs.append([f"The box does hold {count} {things} or more."])
        return [*paragraphs, *listed]

    def _noun(self, plural: bool) -> str:
        ending = "s" if plural else ""
        if self.period == 1:
            return f"fixed point{ending}"
        return f"cycle{ending} of period {self.period}"

    def _listed(self, cycle: ProvedCycle) -> Paragraph:
        opening = "Of undecided kind: " if cycle.kind == "undecided" else f"A {cycle.kind}: "
        pieces = [opening, *self._box(cycle.state, _CYCLE_DIGITS)]
        for state in cycle.states[1:]:
            pieces += ["; then ", *self._box(state, _CYCLE_DIGITS)]
        return [*pieces, "."]


def cycles(m: Map, period: int = 1, *, budget: int = 20_000) -> CyclesProof:
    """Prove which cycles of this minimal period lie wholly in the domain, edges included.

    The parameters and the domain's ends are the shortest decimals that give their doubles.
    `budget` is the most boxes that are examined. A map with an angle is declined.

    >>> dl.prove.cycles(dl.Map({"x": "2.5*x*(1 - x)"}, domain={"x": (0, 1)}))
    Theorem. The box 0 ≤ x ≤ 1 holds exactly 2 fixed points.
    A source: x = 0.
    A sink: x = 0.6.
    """
    require_map(m)
    period = whole_number(period, "period", 1)
    budget = whole_number(budget, "budget", 1, MAX_STEPS)
    domain = [(decimal(low), decimal(high)) for low, high in m.domain.values()]
    with working_digits(3 * DIGITS):
        try:
            _require_feasible(m, period)
            census = Census(function_of(m), period, domain, budget)
        except Unproved as failure:
            whole = tuple(Enclosure(enclose(low).low, enclose(high).high) for low, high in domain)
            return CyclesProof(m, str(failure), period, (), (whole,))
        found = sorted(map(_in_decimals, census.found), key=lambda cycle: cycle.state)
        first_points = [box[: m.dimension] for box, _ in census.open]
        regions = [tuple(enclose(x, _OPEN_DIGITS) for x in box) for box in first_points]
    tally = Counter(reason for _, reason in census.open)
    reasons = [reason for reason, _ in tally.most_common()]
    if any(cycle.kind == "undecided" for cycle in found):
        reasons.append("A multiplier may lie on the unit circle, which leaves a kind undecided.")
    return CyclesProof(m, " ".join(reasons), period, tuple(found), _merged(regions))


def _require_feasible(m: Map, period: int) -> None:
    require(
        not circles(m).any(),
        "The map has an angle, and the proof would meet Mod as a jump. Write the map "
        "without Mod, less the whole turns that a step makes.",
    )
    require(
        period * m.dimension <= _MAX_UNKNOWNS,
        f"The period times the dimension is past the limit of {_MAX_UNKNOWNS}.",
    )


def _in_decimals(cycle: EnclosedCycle) -> ProvedCycle:
    """The cycle with each ball as a pair of decimals, begun at its least point."""
    points = [tuple(map(enclose, state)) for state in cycle.states]
    first = points.index(min(points))
    states = (*points[first:], *points[:first])
    return ProvedCycle(states, enclose_multipliers(cycle.multipliers), cycle.kind)


def _merged(regions: list[Region]) -> tuple[Region, ...]:
    """Fewer, larger boxes: those that overlap in the first variable become one."""
    merged: list[Region] = []
    for box in sorted(regions):
        if merged and box[0].low <= merged[-1][0].high:
            merged[-1] = tuple(map(_hull, merged[-1], box))
        else:
            merged.append(box)
    return tuple(merged)


def _hull(a: Enclosure, b: Enclosure) -> Enclosure:
    return Enclosure(min(a.low, b.low), max(a.high, b.high))

"""Say what an orbit settles on, over a grid of parameters or of starts."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...maps.checks import Array, whole_number
from ...maps.conserved import conservation_note
from ...maps.display import Table
from ...maps.limits import MAX_ROUNDS
from ...maps.map import Map, swept_to, units
from ...simulation.ensemble import Batch
from ...simulation.extinction import warn_of_false_extinction
from ...simulation.outcome import Sweep
from ...simulation.sweep import Grid, step_count
from .heteroclinic import DEEPENING_NOTE, OVERSHOOT_NOTE, undecided_as_crashes_deepen
from .residents import remarks, residents, residents_of_states
from .rounds import classify, schedule
from .verdicts import KINDS, REASONS, Evidence, Verdict

LOGARITHMS_NOTE = " It underflowed, and went on in logarithms."
_VANISHING_NOTE = (
    "Populations die out, and the orbit tends to a state where the formulas are not defined. Their "
    "steady rates of decline stand in for its multipliers."
)
_EXPLAINED_BY_CONSERVATION = (
    Verdict.NON_HYPERBOLIC,
    Verdict.ZERO_EXPONENT,
    Verdict.NOT_SMOOTH,
    Verdict.CONVERGING,
)
_ORBITS_AT_ONCE = 1024
_MOST_REASONS = 3  # that a table gives


def _unset() -> Array:
    return np.empty(0)


@dataclass(frozen=True, repr=False, eq=False)
class Attractor(Sweep):
    """The result of `attractor`, with the fields of a `Sweep`.

    For one orbit the fields are plain values, and for a grid or an array of starts they are
    arrays of its shape. Of variables that were given a domain with no negative values, the table
    says which are gone and which go below zero.

    Attributes:
        kind: "fixed point", "cycle", "invariant curve", "chaos", "escaped" or "undecided".
        period: The minimal period: 1 for a fixed point, and 0 where there is none.
        reason: The evidence for the verdict, or what is missing.
        exponent: The largest Lyapunov exponent. For a cycle it comes from the multipliers. Where
            the map is singular, the dying populations' rates of decline stand in for theirs.
        state: The last state reached.
        crashed: Where the verdict is "undecided" because of a crash below 2.2e-308, from which the
            population recovers too slowly for the orbit to show what follows.
        present: For each variable, whether it lives on the attractor and does not tend to zero,
            of shape (*grid, n). None is present where the orbit escaped. On an undecided orbit,
            all are but those that have reached zero for good.
        negative: Where some variable goes below zero on the attractor. The way there is left out.
        least: The least value seen of each variable on the attractor, of shape (*grid, n). It is
            0 for one that is gone, and NaN where the orbit escaped.
    """

    kind: str | Array
    period: int | Array
    reason: str | Array
    exponent: float | Array
    state: Array
    crashed: Array | bool = False
    present: Array = field(default_factory=_unset, kw_only=True)
    negative: Array | bool = field(default=False, kw_only=True)
    least: Array = field(default_factory=_unset, kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An older pickle holds only the last state, so that must tell who is present."""
        if "present" not in state:
            present, least = residents_of_states(state["state"][..., None, :], units(state["map"]))
            # An orbit in logarithms may have ended within a crash.
            present |= np.asarray(state.get("logarithms", False))[..., None]
            state = state | {"present": present, "least": least, "negative": (least < 0).any(-1)}
        super().__setstate__(state)

    def table(self) -> Table:
        if not np.ndim(self.kind):
            row = [self.kind, self.period or None, self.exponent]
            return Table(
                ["kind", "period", "exponent"],
                [row],
                [str(self.reason), *self._notes_with_species()],
            )
        counts = zip(*np.unique(self.kind, return_counts=True), strict=True)
        reasons = Counter(np.asarray(self.reason)[self.kind == "undecided"])
        notes = [f"{count} undecided: {why}" for why, count in reasons.most_common(_MOST_REASONS)]
        header = ["kind", "grid points" if self.over else "starts"]
        return Table(header, list(counts), [*self._notes_with_species(), *notes])

    def _notes_with_species(self) -> list[str]:
        """A sweep's notes, with the species that are gone named in place of their underflow."""
        if not self.present.size:
            return self._notes()
        phrases = remarks(self.map, self.present, self.least)
        explained = (phrases != "") & ~self.present.all(axis=-1)
        underflow = np.logical_or(self.logarithms, self.underflow & ~explained)
        notes = replace(self, underflow=underflow)._notes()
        for phrase, count in Counter(phrases[phrases != ""]).most_common():
            where = f" on {count} of {phrases.size} orbit(s)" if phrases.ndim else ""
            notes.append(f"{phrase}{where}.")
        return notes


def attractor(
    m: Map,
    start: ArrayLike,
    over: Mapping[str, ArrayLike] | None = None,
    transient: int = 2000,
    steps: int = 4000,
    *,
    rounds: int = 4,
    threads: int | None = None,
) -> Attractor:
    """What the orbit of `start` settles on.

    A set counts only if it is seen to be bounded, to recur and to attract. A variable that just
    keeps time, such as `Mod(t + 1, 2)` in a forced map, need not attract.

    `transient` and `steps` are the lengths of the first round. An orbit left undecided goes on for
    up to `rounds` rounds, each four times the last. The other arguments are those of `lyapunov`.

    >>> m = dl.Map({"x": "r*x*(1 - x)"}, params={"r": 3.5})
    >>> dl.attractor(m, [0.3]).period
    4
    >>> found = dl.attractor(m, [0.3], over={"r": [0.5, 3.9, 4.5]})
    >>> found.kind.tolist(), found.present[:, 0].tolist()
    (['fixed point', 'chaos', 'escaped'], [False, True, False])
    """
    return attractors_on(Grid(m, start, over), transient, steps, rounds, threads)


def attractors_on(
    grid: Grid, transient: int, steps: int, rounds: int, threads: int | None = None
) -> Attractor:
    """The verdict at each point of a grid, or of a selection from one."""
    m = grid.map
    transient = step_count(transient, "transient", 0)
    steps = step_count(steps, "steps", 1)
    planned = schedule(transient, steps, whole_number(rounds, "rounds", 1, MAX_ROUNDS))
    all_steps = sum(this.length for this in planned)
    grid.reserve(18 + 5 * m.dimension)
    found = Evidence.blank(grid.size, m.dimension)
    present = np.empty((grid.size, m.dimension), bool)
    deepening = np.zeros(grid.size, bool)

    def job(points: slice, batch: Batch) -> None:
        evidence = classify(batch, planned)
        present[points], evidence.least = residents(batch, evidence)
        found[points] = evidence
        deepening[points] = undecided_as_crashes_deepen(batch, evidence, all_steps)

    grid.run(job, threads, largest_chunk=_ORBITS_AT_ONCE)
    falsely_lost = found.verdict == Verdict.FALSE_EXTINCTION
    warn_of_false_extinction(grid, falsely_lost, found.states, all_steps, stacklevel=4)
    return Attractor(
        map=m,
        over=grid.over,
        escaped=grid.shaped(found.verdict == Verdict.ESCAPED),
        underflow=grid.shaped(found.underflow),
        logarithms=grid.shaped(found.logarithms),
        kind=grid.shaped(KINDS[found.verdict]),
        period=grid.shaped(found.period),
        reason=grid.shaped(_reasons(grid, found, deepening)),
        exponent=grid.shaped(found.exponent),
        state=grid.shaped(found.states),
        crashed=grid.shaped(found.verdict == Verdict.LONG_CRASH),
        present=grid.shaped(present),
        negative=grid.shaped(np.asarray((found.least < 0).any(axis=1))),
        least=grid.shaped(found.least),
    )


def _reasons(grid: Grid, found: Evidence, deepening: Array) -> Array:
    reasons = REASONS[found.verdict]
    reasons[found.ever_unbounded & (found.verdict == Verdict.LONG_CRASH)] = OVERSHOOT_NOTE
    reasons[found.vanishing.any(axis=1)] = _VANISHING_NOTE
    reasons[deepening] = DEEPENING_NOTE
    neutral = np.flatnonzero(np.isin(found.verdict, _EXPLAINED_BY_CONSERVATION) & ~deepening)
    conserved = _conserved(grid, neutral) if neutral.size else ""
    if conserved:
        reasons[neutral] = conserved
    reasons[found.logarithms] += LOGARITHMS_NOTE
    return np.asarray(reasons)


def _conserved(grid: Grid, points: Array) -> str:
    """The sum that the map conserves at the first and the last of these points, if any."""
    notes = set()
    for values in grid.batch(points[[0, -1]]).values.T:
        there = swept_to(grid.map, dict(zip(grid.map.params, values, strict=True)))
        notes.add(conservation_note(there))
    return notes.pop() if len(notes) == 1 else ""

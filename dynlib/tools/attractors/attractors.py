"""Say what an orbit settles on, over a grid of parameters or of starts."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...maps.checks import Array, whole_number
from ...maps.conserved import conservation_note
from ...maps.display import Table
from ...maps.limits import MAX_ROUNDS
from ...maps.map import Map
from ...simulation.ensemble import Batch
from ...simulation.orbits import Sweep
from ...simulation.sweep import Grid, step_count
from .verdicts import CODE, KINDS, REASONS, Evidence, classify

_NEUTRAL = [CODE[name] for name in ("marginal", "neutral", "strange", "settling")]


@dataclass(frozen=True, repr=False, eq=False)
class Attractor(Sweep):
    """The result of `attractor`, with the fields of a `Sweep`.

    For one orbit the fields are plain values, and for a grid or an array of starts they are
    arrays of its shape.

    Attributes:
        kind: "fixed point", "cycle", "invariant curve", "chaos", "escaped" or "undecided".
        period: The minimal period: 1 for a fixed point, and 0 where there is none.
        reason: The evidence for the verdict, or what is missing.
        exponent: The largest Lyapunov exponent. For a cycle it comes from the multipliers.
        state: The last state reached.
        crashed: Where the verdict is "undecided" because of a crash below 2.2e-308, from which the
            population recovers too slowly for the orbit to show what follows.
    """

    kind: str | Array
    period: int | Array
    reason: str | Array
    exponent: float | Array
    state: Array
    crashed: Array | bool = False

    def table(self) -> Table:
        if not np.ndim(self.kind):
            row = [self.kind, self.period or None, self.exponent]
            return Table(["kind", "period", "exponent"], [row], [str(self.reason), *self._notes()])
        counts = zip(*np.unique(self.kind, return_counts=True), strict=True)
        reasons = Counter(np.asarray(self.reason)[self.kind == "undecided"]).most_common(3)
        notes = [f"{count} undecided: {reason}" for reason, count in reasons]
        header = ["kind", "grid points" if self.over else "starts"]
        return Table(header, list(counts), [*self._notes(), *notes])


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

    `transient` and `steps` are the lengths of the first round. An orbit left undecided goes on for
    up to `rounds` rounds, each four times the last. The other arguments are those of `lyapunov`.

    >>> m = dl.Map({"x": "r*x*(1 - x)"}, params={"r": 3.5})
    >>> dl.attractor(m, [0.3]).period
    4
    >>> dl.attractor(m, [0.3], over={"r": [2.5, 3.9, 4.5]}).kind.tolist()
    ['fixed point', 'chaos', 'escaped']
    """
    grid = Grid(m, start, over)
    transient, steps = step_count(transient, "transient", 0), step_count(steps, "steps", 1)
    rounds = whole_number(rounds, "rounds", 1, MAX_ROUNDS)
    grid.reserve(16 + m.dimension)
    found, lengths = Evidence.blank(grid.size, m.dimension), grid.circles()

    def job(points: slice, batch: Batch) -> None:
        unit = grid.units(batch.states)
        found[points] = classify(batch, unit, lengths, transient, steps, rounds)

    grid.run(job, threads, most=1024)
    verdict = found.verdict
    grid.warn_of_false_extinction(verdict == CODE["extinct"], found.states)
    reason = REASONS[verdict]
    if (neutral := np.flatnonzero(np.isin(verdict, _NEUTRAL))).size:
        reason[neutral] = _conserved(grid, neutral) or reason[neutral]
    reason[found.logarithms] += " It underflowed, and went on in logarithms."
    escaped, crashed = verdict == CODE["escaped"], verdict == CODE["crashed"]
    fields = (escaped, found.underflow, KINDS[verdict], found.period, reason, found.exponent)
    shaped = map(grid.shaped, (*fields, found.states, crashed))
    return Attractor(m, grid.over, *shaped, logarithms=grid.shaped(found.logarithms))


def _conserved(grid: Grid, points: Array) -> str:
    """The sum that the map conserves at the first and the last of these points, if any."""
    values = grid.batch(points[[0, -1]]).values.T
    maps = {grid.map.at(**dict(zip(grid.map.params, row, strict=True))) for row in values}
    notes = set(map(conservation_note, maps))
    return notes.pop() if len(notes) == 1 else ""

"""Orbits and orbit diagrams.

Orbits are iterated in doubles. One in which a population underflows is rerun in logarithms.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..maps.checks import Array, switch
from ..maps.display import Table
from ..maps.map import Map, as_state
from .ensemble import Batch, Ensemble
from .extinction import died_out, warn_of_false_extinction
from .following import continued_starts
from .log_orbits import continue_in_logarithms, fill_with_logarithms
from .logarithms import dying_near_singularity, plain_states, reruns_in_logarithms
from .outcome import Sweep
from .sweep import Grid, step_count


def orbit(m: Map, start: ArrayLike, steps: int = 100, *, log: bool = False) -> Array:
    """The states x₀, f(x₀), …, f^steps(x₀), as an array of shape (steps + 1, n).

    From the step at which the orbit overflows or leaves the formulas' domain, its rows are NaN.
    An `UnderflowWarning` tells of an extinction that is only an artefact of doubles. A variable of
    the form x·g with g > 0 is then carried on in its logarithm, and reads 0 until it recovers.
    With `log`, a map of such variables gives their natural logarithms, however deep they crash.

    >>> dl.orbit(dl.Map({"x": "2*x*(1 - x)"}), [0.25], steps=2).ravel()
    array([0.25   , 0.375  , 0.46875])
    """
    grid = Grid(m, as_state(m, start, "The start"), None)
    steps = step_count(steps, "steps", 0)
    grid.reserve((steps + 1) * (m.dimension + 1))
    states = np.empty((steps + 1, m.dimension))
    states[0] = grid.starts
    if switch(log, "log"):
        fill_with_logarithms(grid, states)
    else:
        ensemble = Ensemble(grid.batch(np.arange(1)))
        ensemble.advance(steps, states[None])
        if ensemble.underflow[0]:
            continue_in_logarithms(grid, ensemble, states)
    finite = np.isfinite(states)
    if not finite.all():
        first_escaped = finite.all(axis=1).argmin()
        states[first_escaped:] = np.nan
    return states


@dataclass(frozen=True, repr=False, eq=False)
class OrbitDiagram(Sweep):
    """The result of `orbit_diagram`, with the fields of a `Sweep`.

    Attributes:
        states: The states kept, of shape (*grid, keep, n). They are NaN where the orbit escaped.
    """

    states: Array

    def table(self) -> Table:
        columns = self.states.reshape(-1, self.map.dimension).T
        rows = [
            [name, np.fmin.reduce(column), np.fmax.reduce(column)]
            for name, column in zip(self.map.variables, columns, strict=True)
        ]
        return Table(["variable", "least", "greatest"], rows, self._notes())

    def _seen_at_zero(self, orbits: Array) -> Array:
        zero = self.states == 0
        # A variable that is zero all over the grid may just be absent from the start.
        ever_present = (np.abs(self.states) > 0).reshape(-1, self.map.dimension).any(axis=0)
        return zero.any(axis=-2)[orbits] & ever_present


def orbit_diagram(
    m: Map,
    start: ArrayLike,
    over: Mapping[str, ArrayLike] | None = None,
    transient: int = 2000,
    keep: int = 500,
    *,
    follow: bool = False,
    threads: int | None = None,
) -> OrbitDiagram:
    """The `keep` states that follow the first `transient` steps, at each point of a grid.

    Args:
        m: The map.
        start: One state, or one for each grid point. With no `over`, any array of states.
        over: Values of one or more parameters. The grid is their outer product, in this order.
        transient: The number of steps to discard.
        keep: The number of states to keep.
        follow: Begin each value of the last parameter where the one before it ended, so that a
            sweep up and a sweep down show hysteresis. After an escape, or a collapse to a state
            where the map is not defined, `start` is used again.
            An orbit that rounding holds where it is repelled, as on a fixed point, at an extinction
            or in synchrony, is nudged off by a billionth. A species that `start` leaves out stays
            out, and clocks and whole numbers keep their values.
        threads: The number of threads; by default one for each core. It never changes a result.

    >>> m = dl.Map({"x": "r*x*(1 - x)"}, params={"r": 3})
    >>> dl.orbit_diagram(m, [0.3], over={"r": [2.5, 3.2]}, keep=2).states[..., 0].round(4)
    array([[0.6   , 0.6   ],
           [0.513 , 0.7995]])
    """
    grid = Grid(m, start, over)
    transient = step_count(transient, "transient", 0)
    keep = step_count(keep, "keep", 1)
    if switch(follow, "follow") and not grid.over:
        raise ValueError('follow=True needs values to follow, as in over={"r": values}.')
    grid.reserve((keep + 1) * m.dimension + 1)

    run = _DiagramRun(grid, transient, keep)
    if follow:
        other_axes = dict(list(grid.over.items())[:-1])
        lines = Grid(m, grid.starts[..., 0, :], other_axes)
        lines.run(run.follow, threads, (transient + keep) * grid.shape[-1])
    else:
        grid.run(run.fill, threads, transient + keep)
    escaped, underflow, logarithms = run.flags
    warn_of_false_extinction(grid, underflow & ~logarithms, run.states[:, -1], transient + keep)
    return OrbitDiagram(
        m,
        grid.over,
        escaped=grid.shaped(escaped),
        underflow=grid.shaped(underflow),
        logarithms=grid.shaped(logarithms),
        extinct=grid.shaped(run.extinct),
        states=grid.shaped(run.states),
    )


class Flags(NamedTuple):
    """The fields of a `Sweep` that have these names, for some orbits."""

    escaped: Array
    underflow: Array
    logarithms: Array


def record_orbits(batch: Batch, transient: int, states: Array) -> tuple[Flags, Array]:
    """Fill `states`, of shape (points, keep, n), with the states that follow the transient.

    The second result marks the variables that die out near a singularity.
    """
    ensemble = _record_after(batch, transient, states)
    flags = Flags(ensemble.escaped, ensemble.underflow, np.zeros(len(batch), bool))
    dying = np.zeros(batch.states.shape, bool)
    rows, logs = reruns_in_logarithms(batch, flags.underflow, states[:, -1])
    if rows.size:
        log_states = np.empty((len(rows), *states.shape[1:]))
        ensemble = _record_after(logs, transient, log_states)
        valid = ~ensemble.escaped
        rows = rows[valid]
        states[rows] = plain_states(logs, log_states)[valid]
        dying[rows] = dying_near_singularity(ensemble.now)[valid]
        flags.logarithms[rows] = True
        flags.escaped[rows] = np.isinf(states[rows]).any(axis=(1, 2))
    states[flags.escaped] = np.nan
    return flags, dying


def _record_after(batch: Batch, transient: int, states: Array) -> Ensemble:
    ensemble = Ensemble(batch)
    ensemble.advance(transient)
    ensemble.advance(states.shape[1], states)
    return ensemble


class _DiagramRun:
    """The fields of an `OrbitDiagram`, with a row for each grid point, as threads fill them in."""

    def __init__(self, grid: Grid, transient: int, keep: int) -> None:
        n = grid.map.dimension
        self.grid = grid
        self.transient = transient
        self.states = np.empty((grid.size, keep, n))
        self.flags = np.empty((len(Flags._fields), grid.size), bool)
        self.extinct = np.zeros((grid.size, n), bool)

    def fill(self, points: slice, batch: Batch) -> None:
        """Iterate some grid points, each from its own start."""
        kept = self.states[points]
        flags, dying = record_orbits(batch, self.transient, kept)
        self.flags[:, points] = flags
        self.extinct[points] = dying | died_out(batch, kept[:, -1], flags.underflow)

    def follow(self, lines: slice, batch: Batch) -> None:
        """Iterate some lines of the grid side by side, along its last axis."""
        line_length = self.grid.shape[-1]
        first_points = np.arange(lines.start, lines.stop) * line_length
        kept = np.empty((len(first_points), *self.states.shape[1:]))
        steps = self.transient + kept.shape[1]
        lost_a_species = np.zeros(len(first_points), bool)
        for place in range(line_length):
            points = first_points + place
            given = self.grid.batch(points, batch.count_steps)
            starts = continued_starts(given, kept, steps) if place else given
            flags, dying = record_orbits(starts, self.transient, kept)
            # What underflowed at an earlier value is marked for as long as it stays extinct.
            extinct = dying | died_out(given, kept[:, -1], flags.underflow | lost_a_species)
            lost_a_species = np.asarray(extinct.any(axis=1))
            flags.underflow[lost_a_species] = True
            self.states[points] = kept
            self.flags[:, points] = flags
            self.extinct[points] = extinct

"""Orbits and orbit diagrams."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import compress

import numpy as np
from numpy.typing import ArrayLike

from ..maps.checks import Array, switch
from ..maps.display import Table
from ..maps.map import Map, as_state
from .compiler.codegen import TINY
from .ensemble import Batch, Ensemble, died_out
from .following import handed_on
from .logarithms import (
    SUNK,
    absent,
    in_logarithms,
    plain_states,
    populations,
    second_try,
    would_return,
)
from .outcome import Sweep
from .sweep import Grid, UnderflowWarning, step_count

_RISEN = SUNK / 2  # a logarithm back here has recovered, and is not just wavering as it falls
_UNDERFLOW = 1  # its row among the flags that `trace` gives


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
        # One that is zero all over the grid may be absent from the start, and is not blamed.
        ever_present = (np.abs(self.states) > 0).reshape(-1, self.map.dimension).any(axis=0)
        return zero.any(axis=-2)[orbits] & ever_present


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
    batch = grid.batch(np.arange(1))
    if switch(log, "log"):
        return _logarithms_of(grid, batch, states)
    ensemble = Ensemble(batch)
    ensemble.advance(steps, states[None])
    if ensemble.underflow[0]:
        carried_on = _go_on_in_logarithms(grid, batch, states)
        if carried_on:
            _blank_the_escape(states)
        else:
            grid.warn_of_false_extinction(ensemble.underflow, ensemble.states)
    elif ensemble.escaped[0]:
        _blank_the_escape(states)
    return states


def _blank_the_escape(states: Array) -> None:
    """Write NaN from the first state that is not finite."""
    finite = np.isfinite(states).all(axis=1)
    if not finite.all():
        states[finite.argmin() :] = np.nan


def _logarithms_of(grid: Grid, batch: Batch, states: Array) -> Array:
    others = ", ".join(compress(grid.map.variables, ~populations(batch.calculus)))
    if others:
        raise ValueError(
            f"log=True needs formulas that stay positive, such as x·exp(…), and that of {others} "
            "may not. Take np.log of the plain orbit."
        )
    if (batch.states <= 0).any():
        raise ValueError("log=True needs a start whose variables are all positive.")
    logs = in_logarithms(batch)
    states[0] = logs.states
    Ensemble(logs).advance(len(states) - 1, states[None])
    _blank_the_escape(states)
    return states


def _go_on_in_logarithms(grid: Grid, batch: Batch, states: Array) -> bool:
    """Rewrite one orbit from just before it underflows, if its formulas allow."""
    carried = populations(batch.calculus)
    sunk = np.abs(states) < TINY
    sinks_next = (sunk[1:] & ~sunk[:-1] & carried).any(axis=1)
    last_afloat = int(sinks_next.argmax())
    there = batch.moved(states[None, last_afloat])
    points, logs = second_try(there, underflow=np.array([True]), final=states[-1:])
    if not points.size:
        return False

    rest = states[last_afloat + 1 :]
    grid.reserve(4 * rest.size)  # for its logarithms and the working copies below
    rest_in_logs = np.empty((1, *rest.shape))
    ensemble = Ensemble(logs)
    ensemble.advance(len(rest), rest_in_logs)
    if ensemble.escaped[0]:
        return False
    rest[:] = plain_states(logs, rest_in_logs)[0]

    names = " and ".join(compress(grid.map.variables, _survivors(logs, rest_in_logs[0])))
    if names:
        warnings.warn(
            f"{names} fell below 2.2e-308 without dying out, so the orbit went on in the "
            f"logarithm of {names}. Values below the range of doubles read 0.",
            UnderflowWarning,
            stacklevel=3,
        )
    return True


def _survivors(logs: Batch, states: Array) -> Array:
    """Which variables of one orbit in logarithms sank, and either came back or are going to."""
    carried = populations(logs.calculus)
    sunk = (states < SUNK) & carried & ~absent(logs)
    has_sunk = np.logical_or.accumulate(sunk)
    survived = np.asarray((has_sunk & (states > _RISEN)).any(axis=0))
    end = logs.moved(states[-1:])
    for i in np.flatnonzero(sunk[-1] & ~survived):
        this_one = np.arange(len(carried)) == i
        survived[i] = would_return(end, this_one[None])[0]
    return survived


def trace(batch: Batch, transient: int, states: Array) -> Array:
    """Fill `states` with what follows the transient, in logarithms where that is needed.

    Returns three rows of flags: escaped, underflowed, and carried in logarithms.
    """
    ensemble = _record_after(batch, transient, states)
    escaped = ensemble.escaped
    underflow = ensemble.underflow
    logarithms = np.zeros(len(states), bool)
    points, logs = second_try(batch, underflow, states[:, -1])
    if points.size:
        in_logs = np.empty((len(points), *states.shape[1:]))
        ensemble = _record_after(logs, transient, in_logs)
        valid = ~ensemble.escaped  # elsewhere a factor was negative, and has no logarithm
        mended = plain_states(logs, in_logs)[valid]
        points = points[valid]
        states[points] = mended
        logarithms[points] = True
        escaped[points] = np.isinf(mended).any(axis=(1, 2))
    states[escaped] = np.nan
    return np.array([escaped, underflow, logarithms])


def _record_after(batch: Batch, transient: int, states: Array) -> Ensemble:
    ensemble = Ensemble(batch)
    ensemble.advance(transient)
    ensemble.advance(states.shape[1], states)
    return ensemble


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
            sweep up and a sweep down show hysteresis. After an escape, `start` is used again.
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
    grid.warn_of_false_extinction(underflow & ~logarithms, run.states[:, -1])
    return OrbitDiagram(
        m,
        grid.over,
        escaped=grid.shaped(escaped),
        underflow=grid.shaped(underflow),
        logarithms=grid.shaped(logarithms),
        extinct=grid.shaped(run.extinct),
        states=grid.shaped(run.states),
    )


class _DiagramRun:
    """The fields of an `OrbitDiagram`, with a row for each grid point, as threads fill them in."""

    def __init__(self, grid: Grid, transient: int, keep: int) -> None:
        n = grid.map.dimension
        self.grid = grid
        self.transient = transient
        self.states = np.empty((grid.size, keep, n))
        self.flags = np.empty((3, grid.size), bool)  # as `trace` gives them
        self.extinct = np.zeros((grid.size, n), bool)

    def fill(self, points: slice, batch: Batch) -> None:
        """Iterate some grid points, each from its own start."""
        kept = self.states[points]
        flags = trace(batch, self.transient, kept)
        self.flags[:, points] = flags
        self.extinct[points] = died_out(batch, kept[:, -1], flags[_UNDERFLOW])

    def follow(self, lines: slice, batch: Batch) -> None:
        """Iterate some lines of the grid side by side, along its last axis."""
        grid = self.grid
        length = grid.shape[-1]
        lengths = grid.circles()
        firsts = np.arange(lines.start, lines.stop) * length
        kept = np.empty((len(firsts), *self.states.shape[1:]))
        steps = self.transient + kept.shape[1]
        gone = np.zeros(len(firsts), bool)
        for place in range(length):
            points = firsts + place
            starts = grid.batch(points, batch.tick)
            states = starts.states
            if place > 0:
                states = handed_on(starts, kept, steps, grid.units(starts.states), lengths)
            flags = trace(starts.moved(states), self.transient, kept)
            # What underflowed at an earlier value is marked for as long as it stays extinct.
            extinct = died_out(starts, kept[:, -1], flags[_UNDERFLOW] | gone)
            gone[:] = extinct.any(axis=1)
            flags[_UNDERFLOW] |= gone
            self.states[points] = kept
            self.flags[:, points] = flags
            self.extinct[points] = extinct

"""Orbits and orbit diagrams."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..maps.angles import gap
from ..maps.checks import Array, switch
from ..maps.display import Table, Tabulated
from ..maps.map import Map, as_state
from .compiler.codegen import TINY
from .ensemble import Batch, Ensemble
from .logarithms import (
    SUNK,
    absent,
    in_logarithms,
    plain_states,
    populations,
    second_try,
    would_return,
)
from .repetition import SAME
from .sweep import Grid, UnderflowWarning, step_count

_TRACE = 1e-300  # what `follow` hands on of a variable that has underflowed
_RISEN = SUNK / 2  # a logarithm back here has recovered, and is not just wavering as it falls
_NUDGE = 1e-9  # relative; given by `follow` to a variable at rest, and too small to change a basin
_DEPARTED = 100  # nudges; an orbit that ends so far from its place was repelled from it


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(Tabulated):
    """What every result over a grid holds.

    Attributes:
        map: The map that was iterated.
        over: The values along each axis of the grid.
        escaped: Where the orbit overflowed or left the formulas' domain.
        underflow: Where a variable fell below 2.2e-308. Within 32 steps it is then set to zero,
            unless it is carried on in its logarithm.
        logarithms: Where it was. That is done unasked for formulas such as x·g with g > 0.
    """

    map: Map
    over: dict[str, Array]
    escaped: Array
    underflow: Array
    logarithms: Array | bool = field(default=False, kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give the marks that an older pickle lacks the shape of its grid."""
        for mark in fields(self):
            if mark.default is False:
                vars(self)[mark.name] = state["escaped"] & False
        vars(self).update(state)

    def _notes(self) -> list[str]:
        notes = []
        axes = [
            f"{len(values)} values of {name} in [{values.min():g}, {values.max():g}]"
            for name, values in self.over.items()
        ]
        if axes:
            notes.append(f"Over {' × '.join(axes)}.")
        for marks, event in (
            (self.escaped, "escaped"),
            (np.logical_xor(self.underflow, self.logarithms), "underflowed"),
            (self.logarithms, "underflowed, and went on in logarithms"),
        ):
            if np.any(marks):
                notes.append(f"{np.sum(marks)} of {np.size(marks)} orbit(s) {event}.")
        return notes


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
    survived = (has_sunk & (states > _RISEN)).any(axis=0)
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


def _trace_onward(batch: Batch, transient: int, states: Array, lengths: Array) -> Array:
    """`trace`, for orbits that have just had their parameter changed.

    A variable may rest to the last bit on a value that does not move with the parameter, as
    Ricker's does on 1, and would stay there once that repels. So it is tried with a nudge.
    """
    flags, begin = trace(batch, transient, states), batch.states
    size = np.abs(begin) + lengths
    resting = np.abs(gap(states[:, -1], begin, lengths)) < SAME * size
    if (rows := np.flatnonzero(resting.any(axis=1))).size:
        unequal = np.linspace(1, 2, begin.shape[1])  # so that no symmetry survives
        nudge = _NUDGE * size * unequal * resting
        again = np.empty(states[rows].shape)
        marks = trace(batch.moved(begin - np.copysign(nudge, begin), rows), transient, again)
        stayed = np.abs(gap(again[:, -1], begin[rows], lengths)) <= _DEPARTED * nudge[rows]
        left = (resting[rows] & ~stayed).any(axis=1)
        states[rows[left]], flags[:, rows[left]] = again[left], marks[:, left]
    return flags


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
            An orbit at rest on a point that has begun to repel is nudged off it.
        threads: The number of threads; by default one for each core. It never changes a result.

    >>> m = dl.Map({"x": "r*x*(1 - x)"}, params={"r": 3})
    >>> dl.orbit_diagram(m, [0.3], over={"r": [2.5, 3.2]}, keep=2).states[..., 0].round(4)
    array([[0.6   , 0.6   ],
           [0.513 , 0.7995]])
    """
    grid = Grid(m, start, over)
    transient, keep = step_count(transient, "transient", 0), step_count(keep, "keep", 1)
    if switch(follow, "follow") and not grid.over:
        raise ValueError('follow=True needs values to follow, as in over={"r": values}.')
    grid.reserve((keep + 1) * m.dimension + 1)
    states, flags = np.empty((grid.size, keep, m.dimension)), np.empty((3, grid.size), bool)

    def job(points: slice, batch: Batch) -> None:
        flags[:, points] = trace(batch, transient, states[points])

    def following(rows: slice, batch: Batch) -> None:
        index, lengths = np.arange(rows.start, rows.stop) * grid.shape[-1], grid.circles()
        kept = np.empty((len(index), keep, m.dimension))
        batch = grid.batch(index, batch.tick)
        flags[:, index], states[index] = trace(batch, transient, kept), kept
        for _ in range(1, grid.shape[-1]):
            # A variable that underflowed is not yet zero, and may grow at the values to come.
            lost = (np.abs(kept[:, -1]) < _TRACE) & flags[1, index, None]
            ends = np.where(lost, _TRACE * np.sign(batch.states), kept[:, -1])
            index = index + 1
            batch = grid.batch(index, batch.tick)
            batch = batch.moved(np.where(np.isnan(ends), batch.states, ends))
            flags[:, index], states[index] = _trace_onward(batch, transient, kept, lengths), kept

    if follow:
        lines = Grid(m, grid.starts[..., 0, :], dict(list(grid.over.items())[:-1]))
        lines.run(following, threads, (transient + keep) * grid.shape[-1])
    else:
        grid.run(job, threads, transient + keep)
    escaped, underflow, logarithms = flags
    grid.warn_of_false_extinction(underflow & ~logarithms, states[:, -1])
    shaped = map(grid.shaped, (escaped, underflow, states))
    return OrbitDiagram(m, grid.over, *shaped, logarithms=grid.shaped(logarithms))

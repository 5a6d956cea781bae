"""Orbits and orbit diagrams."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..maps.checks import Array, whole_number
from ..maps.display import Table, Tabulated
from ..maps.map import Map
from .ensemble import Batch, Ensemble
from .sweep import Grid


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(Tabulated):
    """What every result over a grid holds.

    Attributes:
        map: The map that was iterated.
        over: The values along each axis of the grid.
        escaped: Where the orbit overflowed or left the formulas' domain.
        underflow: Where a variable fell below 2.2e-308. Within 32 steps it is then set to zero.
    """

    map: Map
    over: dict[str, Array]
    escaped: Array
    underflow: Array

    def _notes(self) -> list[str]:
        axes = [
            f"{len(v)} values of {p} in [{v.min():g}, {v.max():g}]" for p, v in self.over.items()
        ]
        notes = [f"Over {' × '.join(axes)}."] if axes else []
        for marks, event in ((self.escaped, "escaped"), (self.underflow, "underflowed")):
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


def orbit(m: Map, start: ArrayLike, steps: int = 100) -> Array:
    """The states x₀, f(x₀), …, f^steps(x₀), as an array of shape (steps + 1, n).

    From the step at which the orbit overflows or leaves the formulas' domain, its rows are NaN.
    An `UnderflowWarning` tells of an extinction that is only an artefact of doubles.

    >>> dl.orbit(dl.Map({"x": "2*x*(1 - x)"}), [0.25], steps=2).ravel()
    array([0.25   , 0.375  , 0.46875])
    """
    grid, steps = Grid(m, start, None), whole_number(steps, "steps", 0)
    grid.reserve((steps + 1) * (m.dimension + 1))
    states = np.empty((steps + 1, m.dimension))
    states[0] = grid.starts
    ensemble = Ensemble(grid.batch(np.arange(1)))
    ensemble.advance(steps, states[None])
    if ensemble.escaped[0]:
        states[np.isfinite(states).all(axis=1).argmin() :] = np.nan
    grid.warn_of_false_extinction(ensemble.underflow, ensemble.states)
    return states


def orbit_diagram(
    m: Map,
    start: ArrayLike,
    over: Mapping[str, ArrayLike] | None = None,
    transient: int = 2000,
    keep: int = 500,
    *,
    threads: int | None = None,
) -> OrbitDiagram:
    """The `keep` states that follow the first `transient` steps, at each point of a grid.

    Args:
        m: The map.
        start: One state, or one for each grid point.
        over: Values of one or more parameters. The grid is their outer product, in this order.
        transient: The number of steps to discard.
        keep: The number of states to keep.
        threads: The number of threads; by default one for each core. It never changes a result.

    >>> m = dl.Map({"x": "r*x*(1 - x)"}, params={"r": 3})
    >>> dl.orbit_diagram(m, [0.3], over={"r": [2.5, 3.2]}, keep=2).states[..., 0].round(4)
    array([[0.6   , 0.6   ],
           [0.513 , 0.7995]])
    """
    grid = Grid(m, start, over)
    transient, keep = whole_number(transient, "transient", 0), whole_number(keep, "keep", 1)
    grid.reserve((keep + 1) * m.dimension + 1)
    states = np.empty((grid.size, keep, m.dimension))
    escaped, underflow = np.empty((2, grid.size), bool)

    def job(points: slice, batch: Batch) -> None:
        ensemble = Ensemble(batch)
        ensemble.advance(transient)
        ensemble.advance(keep, states[points])
        escaped[points], underflow[points] = ensemble.escaped, ensemble.underflow
        states[points][escaped[points]] = np.nan

    grid.run(job, threads, transient + keep)
    grid.warn_of_false_extinction(underflow, states[:, -1])
    return OrbitDiagram(m, grid.over, *map(grid.shaped, (escaped, underflow, states)))

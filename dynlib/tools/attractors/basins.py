"""Which start goes to which attractor."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...maps.angles import circles, gap
from ...maps.checks import Array, finite_array, known_name, whole_number
from ...maps.display import Table, Tabulated
from ...maps.limits import MAX_ROUNDS, MAX_STEPS
from ...maps.map import Map, as_state, require_map, units
from ...simulation.ensemble import Batch
from ...simulation.machine import reserve
from ...simulation.sweep import Grid, step_count
from .catalogue import Catalogue
from .survey import ESCAPED, UNDECIDED, Survey

_CHUNK = 2**16  # numbers in the states that are iterated together
_LISTED = 20  # attractors in a table
_SAME_PLACE = 1e-3  # relative; `leads_to` takes a state that was printed to four digits


@dataclass(frozen=True, repr=False, eq=False)
class Basin(Tabulated):
    """One attractor that `basins` found.

    Attributes:
        kind: "fixed point", "cycle", "invariant curve" or "chaos".
        period: The minimal period: 1 for a fixed point, and 0 where there is none.
        states: A cycle's points in order, or some thousands of states of any other attractor.
        share: The fraction of all the starts that reach it.
        exponent: Its largest Lyapunov exponent.
    """

    kind: str
    period: int
    states: Array
    share: float
    exponent: float

    def table(self) -> Table:
        row = [self.kind, self.period or None, self.share, self.states[0] if self.period else None]
        return Table(["kind", "period", "share", "through"], [row])


@dataclass(frozen=True, repr=False, eq=False)
class Basins(Tabulated):
    """The result of `basins`.

    Attributes:
        map: The map that was iterated.
        starts: The values along each axis of the grid.
        held: The start of each other variable.
        labels: For each start, its place in `attractors`; −1 if it escaped and −2 if undecided.
        attractors: Each once, the largest share first.
        least: The least value of each variable along each orbit, start included, of shape
            (*grid, n). It is NaN where the orbit escaped, and 0 after a crash below 2.2e-308.
        logarithms: Where a variable underflowed, and was carried on in its logarithm.
        crashed: Where a start is undecided because such a crash outlasts the orbit.
        notes: Why starts were left undecided, where that is known.
    """

    map: Map
    starts: dict[str, Array]
    held: dict[str, float]
    labels: Array
    attractors: list[Basin]
    least: Array
    logarithms: Array
    crashed: Array
    notes: list[str]

    @property
    def escaped(self) -> Array:
        """Where the orbit overflowed or left the formulas' domain."""
        return self.labels == ESCAPED

    @property
    def undecided(self) -> Array:
        """Where the orbit stayed finite, and was recognised at no attractor."""
        return self.labels == UNDECIDED

    @property
    def negative(self) -> Array:
        """Where some variable was negative at some step of an orbit that did not escape."""
        return np.asarray((self.least < 0).any(axis=-1))

    def leads_to(self, state: ArrayLike) -> Array:
        """Where the orbit settles on the fixed point or cycle through `state`, if that attracts."""
        target = as_state(self.map, state)
        size = np.abs(target) + _SAME_PLACE * units(self.map)
        lengths = circles(self.map)
        misses = [
            np.abs(gap(a.states, target, lengths) / size).max(axis=1).min() if a.period else np.inf
            for a in self.attractors
        ]
        if min(misses, default=np.inf) > _SAME_PLACE:
            return np.zeros(self.labels.shape, bool)
        return self.labels == np.argmin(misses)

    def table(self) -> Table:
        rows = [[k, *a.table().rows[0]] for k, a in enumerate(self.attractors[:_LISTED])]
        for label, name in ((ESCAPED, "escaped"), (UNDECIDED, "undecided")):
            if share := np.mean(self.labels == label):
                rows.append([label, name, None, share, None])
        notes = [
            f"Of {' × '.join(map(str, self.labels.shape))} starts in {' and '.join(self.starts)}."
        ]
        if (more := len(self.attractors) - _LISTED) > 0:
            notes.append(f"{more} more attractor(s) are not shown.")
        if count := self.logarithms.sum():
            notes.append(f"{count} orbit(s) underflowed, and went on in logarithms.")
        return Table(["label", "kind", "period", "share", "through"], rows, notes + self.notes)


def basins(
    m: Map, starts: Mapping[str, ArrayLike], transient: int = 1000, *, rounds: int = 4
) -> Basins:
    """The attractors that a grid of starts reaches, and which start reaches which.

    Args:
        m: The map.
        starts: A list of values for one or two variables, and one number for each of the others.
            The grid is the outer product of the lists, in this order.
        transient: The steps taken before an orbit is first looked at.
        rounds: An orbit that has reached no attractor goes on four times as long, so many times.

    >>> m = dl.Map({"x": "x + x*(x - 0.3)*(1 - x)"})
    >>> found = dl.basins(m, {"x": [0.1, 0.2, 0.4, 0.8, 1.2, 9]})
    >>> found.labels, found.attractors[0].states.round(9)
    (array([ 1,  1,  0,  0,  0, -1]), array([[1.]]))
    """
    axes, held = _read(m, starts)
    transient = step_count(transient, "transient", 0)
    rounds = whole_number(rounds, "rounds", 1, MAX_ROUNDS)
    shape = tuple(map(len, axes.values()))
    reserve(math.prod(shape), 4 + 3 * m.dimension)
    values = held | dict(zip(axes, np.ix_(*axes.values()), strict=True))
    grid = Grid(m, np.stack([np.broadcast_to(values[x], shape) for x in m.variables], -1), None)
    unit = grid.units(np.array([np.abs(values[x]).max() for x in m.variables]))
    legs = [max(transient, 1) * (3 * 4 ** (k - 1) if k else 1) for k in range(rounds)]
    survey = Survey(grid, Catalogue(unit, grid.circles()), [k for k in legs if k <= MAX_STEPS])

    def job(points: slice, batch: Batch) -> None:
        survey.follow(batch, np.arange(points.start, points.stop))

    # One thread, since each chunk builds on the attractors that those before it found.
    grid.run(job, 1, most=max(_CHUNK // m.dimension, 1))
    grid.warn_of_false_extinction(survey.extinct, survey.final)
    labels, attractors = _by_share(survey)
    survey.least[labels == ESCAPED] = np.nan
    fields = labels, survey.least, survey.logarithms, survey.crashed
    labels, least, logarithms, crashed = map(grid.shaped, fields)
    return Basins(m, axes, held, labels, attractors, least, logarithms, crashed, survey.notes())


def _by_share(survey: Survey) -> tuple[Array, list[Basin]]:
    """The attractors that some start reached, the commonest first, and the labels to match."""
    entries = survey.catalogue.entries
    names = np.array([*map(survey.catalogue.resolved, range(len(entries))), UNDECIDED, ESCAPED])
    labels = names[survey.labels]
    shares = np.bincount(labels[labels >= 0], minlength=len(entries)) / labels.size
    order = sorted(np.flatnonzero(shares), key=lambda k: (-shares[k], *entries[k].states.min(0)))
    names[order] = range(len(order))
    return names[labels], [Basin(**vars(entries[k]), share=float(shares[k])) for k in order]


def _read(m: Map, starts: Mapping[str, ArrayLike]) -> tuple[dict[str, Array], dict[str, float]]:
    """The variables that run over the grid, and those that are held."""
    require_map(m)
    if not isinstance(starts, Mapping):
        raise TypeError(
            'The starts are a dictionary, as in {"x": np.linspace(0, 1, 200), "y": 0.5}.'
        )
    given = {
        known_name(name, m.variables, "variable"): finite_array(values, f"The start of {name}")
        for name, values in starts.items()
    }
    if missing := [x for x in m.variables if x not in given]:
        raise ValueError(f"Give a start for {', '.join(missing)} too: one number holds a variable.")
    axes = {x: values for x, values in given.items() if values.ndim}
    if any(values.ndim > 1 or not values.size for values in axes.values()):
        raise ValueError("Give each variable one number, or a flat list of one or more values.")
    if not axes or sum(len(values) > 1 for values in axes.values()) > 2:
        raise ValueError("Give lists of starts for one or two variables, and numbers for the rest.")
    return axes, {x: float(values) for x, values in given.items() if not values.ndim}

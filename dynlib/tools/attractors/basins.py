"""Which start goes to which attractor."""

import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...maps.angles import circles, gap
from ...maps.checks import Array, finite_array, known_name, whole_number
from ...maps.display import Table, Tabulated
from ...maps.limits import MAX_ROUNDS, MAX_STEPS
from ...maps.map import Map, as_state, require_map, units
from ...simulation.ensemble import Batch
from ...simulation.extinction import warn_of_false_extinction
from ...simulation.machine import reserve
from ...simulation.sweep import Grid, step_count
from .catalogue import Entry
from .residents import remarks, residents_of_states
from .survey import ESCAPED_LABEL, UNDECIDED_LABEL, Survey

_NUMBERS_AT_ONCE = 2**16  # in the states that are iterated together
_MOST_LISTED = 20  # attractors in a table
_SAME_STATE_AS_PRINTED = 1e-3  # relative; `leads_to` takes a state with four digits


@dataclass(frozen=True, repr=False, eq=False)
class Basin(Tabulated):
    """One attractor that `basins` found.

    Attributes:
        kind: "fixed point", "cycle", "invariant curve" or "chaos".
        period: The minimal period: 1 for a fixed point, and 0 where there is none.
        states: A cycle's points in order, or some thousands of states of any other attractor.
        share: The fraction of all the starts that reach it.
        exponent: Its largest Lyapunov exponent.
        present: For each variable, whether it lives on the attractor and does not tend to zero.
        negative: Whether some variable goes below zero on the attractor.
    """

    kind: str
    period: int
    states: Array
    share: float
    exponent: float
    present: Array = field(default_factory=lambda: np.empty(0, bool))
    negative: bool = False
    _remark: str = ""  # on the species that are gone or go below zero

    def __setstate__(self, state: dict[str, Any]) -> None:
        """In an older pickle, the states must tell who is present."""
        if "present" not in state:
            present, least = residents_of_states(state["states"], 1.0)
            state = state | {"present": present, "negative": bool((least < 0).any())}
        vars(self).update(state)

    def table(self) -> Table:
        through = self.states[0] if self.period else None
        row = [self.kind, self.period or None, self.share, through]
        notes = [f"{self._remark}."] if self._remark else []
        return Table(["kind", "period", "share", "through"], [row], notes)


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
        return self.labels == ESCAPED_LABEL

    @property
    def undecided(self) -> Array:
        """Where the orbit stayed finite, and was recognised at no attractor."""
        return self.labels == UNDECIDED_LABEL

    @property
    def negative(self) -> Array:
        """Where some variable was negative at some step of an orbit that did not escape."""
        return np.asarray((self.least < 0).any(axis=-1))

    def leads_to(self, state: ArrayLike) -> Array:
        """Where the orbit settles on the fixed point or cycle through `state`, if that attracts."""
        target = as_state(self.map, state)
        size = np.abs(target) + _SAME_STATE_AS_PRINTED * units(self.map)
        moduli = circles(self.map)
        distances = np.full(len(self.attractors), np.inf)
        for label, attractor in enumerate(self.attractors):
            if attractor.period:
                offsets = np.abs(gap(attractor.states, target, moduli) / size)
                distances[label] = offsets.max(axis=1).min()
        if distances.min(initial=np.inf) > _SAME_STATE_AS_PRINTED:
            return np.zeros(self.labels.shape, bool)
        return self.labels == distances.argmin()

    def table(self) -> Table:
        listed = self.attractors[:_MOST_LISTED]
        rows = [[label, *attractor.table().rows[0]] for label, attractor in enumerate(listed)]
        for label, name in ((ESCAPED_LABEL, "escaped"), (UNDECIDED_LABEL, "undecided")):
            share = np.mean(self.labels == label)
            if share:
                rows.append([label, name, None, share, None])

        sizes = " × ".join(map(str, self.labels.shape))
        notes = [f"Of {sizes} starts in {' and '.join(self.starts)}."]
        for label, attractor in enumerate(listed):
            notes += [f"On attractor {label}, {note}" for note in attractor.table().notes]
        if len(self.attractors) > _MOST_LISTED:
            notes.append(f"{len(self.attractors) - _MOST_LISTED} more attractor(s) are not shown.")
        if self.logarithms.any():
            count = self.logarithms.sum()
            notes.append(f"{count} orbit(s) underflowed, and went on in logarithms.")
        return Table(["label", "kind", "period", "share", "through"], rows, notes + self.notes)


def basins(
    m: Map, starts: Mapping[str, ArrayLike], transient: int = 1000, *, rounds: int = 4
) -> Basins:
    """The attractors that a grid of starts reaches, and which start reaches which.

    The attractors are judged as `attractor` judges them. Starts on a set that repels, such as an
    axis or a diagonal, are undecided.

    Args:
        m: The map.
        starts: A list of values for one or two variables, and one number for each of the others.
            The grid is the outer product of the lists, in this order. A pair is two starts, and
            not an interval.
        transient: The steps taken before an orbit is first looked at.
        rounds: An orbit that has reached no attractor goes on four times as long, so many times.

    >>> m = dl.Map({"x": "x + x*(x - 0.3)*(1 - x)"})
    >>> found = dl.basins(m, {"x": [0.1, 0.2, 0.4, 0.8, 1.2, 9]})
    >>> found.labels, found.attractors[0].states.round(9)
    (array([ 1,  1,  0,  0,  0, -1]), array([[1.]]))
    """
    axes, held = _checked_starts(m, starts)
    transient = step_count(transient, "transient", 0)
    rounds = whole_number(rounds, "rounds", 1, MAX_ROUNDS)
    shape = tuple(len(values) for values in axes.values())
    reserve(math.prod(shape), 4 + 3 * m.dimension)
    spread = held | dict(zip(axes, np.ix_(*axes.values()), strict=True))
    columns = [np.broadcast_to(spread[x], shape) for x in m.variables]
    grid = Grid(m, np.stack(columns, axis=-1), None)
    sizes = grid.units(np.array([np.abs(spread[x]).max() for x in m.variables]))
    survey = Survey(grid, sizes, _stages(transient, rounds))

    def job(points: slice, batch: Batch) -> None:
        survey.follow(batch, np.arange(points.start, points.stop))

    # One thread, since each chunk builds on the attractors that those before it found.
    grid.run(job, 1, largest_chunk=max(_NUMBERS_AT_ONCE // m.dimension, 1))
    warn_of_false_extinction(grid, survey.lost_to_underflow, survey.final, sum(survey.stages))
    labels, attractors = _by_share(survey)
    survey.least[labels == ESCAPED_LABEL] = np.nan
    return Basins(
        map=m,
        starts=axes,
        held=held,
        labels=grid.shaped(labels),
        attractors=attractors,
        least=grid.shaped(survey.least),
        logarithms=grid.shaped(survey.logarithms),
        crashed=grid.shaped(survey.crashed),
        notes=survey.notes(),
    )


def _stages(transient: int, rounds: int) -> list[int]:
    """The steps of each round. Each makes the orbit four times as long as it was."""
    first = max(transient, 1)
    stages = [first] + [3 * first * 4**k for k in range(rounds - 1)]
    return [steps for steps in stages if steps <= MAX_STEPS]


def _by_share(survey: Survey) -> tuple[Array, list[Basin]]:
    """The attractors that some start reached, the commonest first, and the labels to match."""
    catalogue = survey.catalogue
    entries = catalogue.entries
    # A table from old labels to new. Negative labels index it from the end, and stay as they are.
    renamed = np.array(
        [*map(catalogue.resolved, range(len(entries))), UNDECIDED_LABEL, ESCAPED_LABEL]
    )
    labels = renamed[survey.labels]
    shares = np.bincount(labels[labels >= 0], minlength=len(entries)) / labels.size

    def rank(label: int) -> tuple[float, ...]:
        return (-shares[label], *entries[label].states.min(axis=0))

    order = sorted(np.flatnonzero(shares).tolist(), key=rank)
    renamed[order] = range(len(order))
    return renamed[labels], [_basin(survey.grid.map, entries[k], shares[k]) for k in order]


def _basin(m: Map, entry: Entry, share: float) -> Basin:
    return Basin(
        kind=entry.kind,
        period=entry.period,
        states=entry.states,
        share=float(share),
        exponent=entry.exponent,
        present=entry.present,
        negative=bool((entry.least < 0).any()),
        _remark=remarks(m, entry.present, entry.least).item(),
    )


def _checked_starts(
    m: Map, starts: Mapping[str, ArrayLike]
) -> tuple[dict[str, Array], dict[str, float]]:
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
    missing = [x for x in m.variables if x not in given]
    if missing:
        raise ValueError(f"Give a start for {', '.join(missing)} too: one number holds a variable.")
    axes = {x: values for x, values in given.items() if values.ndim}
    held = {x: float(values) for x, values in given.items() if not values.ndim}
    if any(values.ndim > 1 or not values.size for values in axes.values()):
        raise ValueError("Give each variable one number, or a flat list of one or more values.")
    varied = [x for x, values in axes.items() if len(values) > 1]
    if not axes or len(varied) > 2:
        raise ValueError("Give lists of starts for one or two variables, and numbers for the rest.")
    _warn_of_intervals(starts)
    return axes, held


def _warn_of_intervals(starts: Mapping[str, Any]) -> None:
    """Elsewhere a tuple (low, high) is an interval, and here it is only its two ends."""
    pairs = {x: ends for x, ends in starts.items() if isinstance(ends, tuple) and len(ends) == 2}
    if not pairs:
        return
    name, ends = next(iter(pairs.items()))
    low, high = (f"{float(end):g}" for end in ends)
    warnings.warn(
        f"The starts of {name} are just the two values {low} and {high}. For the interval between "
        f"them give np.linspace({low}, {high}, 200). For these two give a list, [{low}, {high}].",
        stacklevel=4,
    )

"""A fine chart of attractors, from orbits that are followed only near its regions' borders."""

from collections.abc import Callable, Mapping
from dataclasses import fields

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import maximum_filter, minimum_filter

from ...maps.checks import Array
from ...maps.map import Map
from ...simulation.sweep import Grid, Selection
from ..attractors.attractors import Attractor, attractors_on

Mask = Callable[[Attractor], Array]

_STRIDES = (8, 4, 2, 1)  # between the points of each lattice, in cells of the grid
_PASSES = 2  # over each lattice, since the first may move a border
_REACH = 9  # the side of the square of cells that is judged around the tip of a window
_LONGEST_PERIOD = 8  # that a chart tells from longer ones
_COVERED, _CRASH, _CHAOS, _CURVE, _ESCAPE, _UNDECIDED = range(10, 16)  # the looks after the periods
_LOOKS = 16
_INFERRED = "No orbit was followed here. The verdict is that of the points around."


def refined(
    m: Map,
    start: ArrayLike,
    over: Mapping[str, ArrayLike],
    transient: int = 2000,
    steps: int = 4000,
    *,
    rounds: int = 4,
    covered: Mask | None = None,
) -> Attractor:
    """Like `dl.attractor` over two parameters, for a picture on a fine grid.

    It judges every eighth point, and halves that spacing three times wherever neighbours differ.
    Any other point takes the verdict of those around it, and has NaN for its `exponent`, `state`
    and `least`. So a region less than eight cells wide may be missed, and of an inferred period
    above 8 one can trust only that it is above 8. Given some verdicts, `covered` marks those that
    the chart will paint over as a region. Those differ only by the species present.

    >>> m = dl.Map({"x": "a*x + b"}, params={"a": 0, "b": 1})
    >>> found = dl.chapter.refined(m, [0.3], {"a": [0.5] * 20, "b": range(1, 21)})
    >>> set(found.kind.ravel().tolist())
    {'fixed point'}
    """
    grid = Grid(m, start, over)
    if len(grid.over) != 2:
        raise ValueError("A refined chart needs `over` with two parameters.")
    found = _Chart(grid, lambda points: attractors_on(points, transient, steps, rounds), covered)
    for stride in _STRIDES:
        lattice = np.s_[::stride, ::stride]
        for _ in range(_PASSES):
            wanted = np.zeros(grid.shape, bool)
            wanted[lattice] = _at_borders(found.looks[lattice]) if found.parts else True
            tips = found.judge(wanted)
        found.fill(stride)
    while tips.any():  # a periodic window may be thinner than any lattice, so follow it to its end
        tips = found.judge(maximum_filter(tips, _REACH))
    return found.whole()


class _Chart:
    """The verdicts so far, and for each cell of the grid the orbit from which it has its own."""

    def __init__(
        self, grid: Grid, classify: Callable[[Grid], Attractor], covered: Mask | None
    ) -> None:
        self.grid = grid
        self.classify = classify
        self.covered = covered
        self.parts: list[Attractor] = []
        self.judged = np.zeros(grid.shape, bool)
        self.source = np.zeros(grid.shape, int)
        self.looks = np.zeros(grid.shape, int)

    def judge(self, wanted: Array) -> Array:
        """Follow the orbits not yet followed. Returns where a window shows in what seemed chaos."""
        new = wanted & ~self.judged
        if not new.any():
            return np.asarray(new)
        part = self.classify(Selection(self.grid, np.flatnonzero(new)))
        seemed_chaotic = self.looks % _LOOKS == _CHAOS
        self.parts.append(part)
        self.source[new] = self.judged.sum() + np.arange(new.sum())
        self.looks[new] = _look(part, self.covered)
        self.judged |= new
        return np.asarray(seemed_chaotic & (self.looks % _LOOKS <= _LONGEST_PERIOD))

    def fill(self, stride: int) -> None:
        """Give each cell the verdict of the lattice point at the corner of its block."""
        rows, columns = np.indices(self.grid.shape) // stride * stride
        self.source = self.source[rows, columns]
        self.looks = self.looks[rows, columns]

    def whole(self) -> Attractor:
        """The result over the whole grid."""
        spread = {}
        for field in fields(Attractor):
            pieces = [getattr(part, field.name) for part in self.parts]
            if isinstance(pieces[0], np.ndarray):
                spread[field.name] = np.concatenate(pieces)[self.source]
        for name in ("exponent", "state", "least"):
            spread[name][~self.judged] = np.nan
        spread["reason"][~self.judged] = _INFERRED
        return Attractor(map=self.grid.map, over=self.grid.over, **spread)


def _look(part: Attractor, covered: Mask | None) -> Array:
    """A number for each orbit's colour in a chart, plus a multiple of `_LOOKS` for its species."""
    cases = {
        _COVERED: covered(part) if covered else False,
        _CRASH: part.crashed,
        _CHAOS: part.kind == "chaos",
        _CURVE: part.kind == "invariant curve",
        _ESCAPE: part.escaped,
        _UNDECIDED: part.kind == "undecided",
    }
    periods = np.minimum(part.period, _LONGEST_PERIOD + 1)
    colour = np.select(list(cases.values()), list(cases), periods)
    species = part.present @ 2 ** np.arange(part.map.dimension)
    return np.asarray(colour + _LOOKS * species)


def _at_borders(looks: Array) -> Array:
    """Where a point differs from any of its eight neighbours."""
    return np.asarray(maximum_filter(looks, 3) != minimum_filter(looks, 3))

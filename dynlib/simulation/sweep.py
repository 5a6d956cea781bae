"""Run a job over a grid of parameter values, on all cores."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..maps.angles import circles
from ..maps.checks import Array, finite_array, whole_number
from ..maps.limits import MAX_STEPS
from ..maps.map import Map, as_state, calculus, parameter_name, swept_to, units
from ..progress import Progress
from .compiler.layout import LANES
from .ensemble import Batch
from .machine import cores, reserve
from .workers import Workers


class UnderflowWarning(UserWarning):
    """A variable fell below the smallest double, although it does not die out."""


def step_count(value: Any, what: str, least: int) -> int:
    """Check a number of steps."""
    return whole_number(value, what, least, MAX_STEPS)


def _checked_axes(m: Map, over: Mapping[str, ArrayLike] | None) -> dict[str, Array]:
    if over is None:
        return {}
    if not isinstance(over, Mapping):
        raise TypeError('`over` is a dictionary, as in over={"r": np.linspace(3, 4, 500)}.')
    axes = {}
    for name, given in over.items():
        values = finite_array(given, f"over[{name!r}]")
        if values.ndim != 1 or not values.size:
            raise ValueError(f"over[{name!r}] must be a flat list of one or more values.")
        axes[parameter_name(m, name)] = values
    return axes


class Grid:
    """The outer product of the values in `over`, with a start for each point.

    With no `over`, an array of starts is itself the grid.
    """

    def __init__(self, m: Map, start: ArrayLike, over: Mapping[str, ArrayLike] | None) -> None:
        starts = as_state(m, start, "The start", many=True)
        self.map = m
        self.over = _checked_axes(m, over)
        if self.over:
            self.shape = tuple(len(values) for values in self.over.values())
        else:
            self.shape = starts.shape[:-1]
        self.size = math.prod(self.shape)
        if not self.size:
            raise ValueError("The array of starts is empty. Give at least one state.")
        try:
            self.starts = np.broadcast_to(starts, (*self.shape, m.dimension))
        except ValueError:
            raise ValueError(
                f"The start has shape {starts.shape}. Give one state, or one for each grid "
                f"point, in an array of shape {(*self.shape, m.dimension)}."
            ) from None
        self.moduli = self._common_moduli()

    def batch(
        self, points: Array, count_steps: Callable[[int], None] = lambda steps: None
    ) -> Batch:
        """The grid points with these flat indices."""
        swept = {}
        if self.shape:
            index = np.unravel_index(points, self.shape)
            states = self.starts[index]
            for axis, (name, values) in enumerate(self.over.items()):
                swept[name] = values[index[axis]]
        else:
            states = np.tile(self.starts, (len(points), 1))
        values = np.empty((len(self.map.params), len(points)))
        for row, (name, value) in enumerate(self.map.params.items()):
            values[row] = swept.get(name, value)
        return Batch(
            calculus(self.map), states, values, self.units(states), self.moduli, count_steps
        )

    def _common_moduli(self) -> Array:
        """For each variable, its modulus if it is an angle with one modulus throughout, or 0."""
        moduli = circles(self.map, self.over)
        if not moduli.any():
            return moduli
        for name, values in self.over.items():
            for value in (values.min(), values.max()):
                at_this_end = circles(swept_to(self.map, {name: value}))
                moduli[at_this_end != moduli] = 0
        return moduli

    def units(self, starts: Array) -> Array:
        """The map's units, lowered to the size of any smaller start that is not zero."""
        sizes = np.where(starts != 0, np.abs(starts), 1.0)
        return np.minimum(units(self.map), sizes)

    def shaped(self, flat: Array) -> Any:
        """Give results the grid's shape. With no grid, a single value becomes a plain one."""
        array = flat.reshape(self.shape + flat.shape[1:])
        return array if array.ndim else array.item()

    def reserve(self, doubles_per_point: int, besides: int = 0) -> None:
        """Refuse a result that would not fit in memory."""
        reserve(self.size, doubles_per_point, besides)

    def run(
        self,
        job: Callable[[slice, Batch], None],
        threads: int | None,
        steps: int | None = None,
        largest_chunk: int = 4096,
    ) -> None:
        """Call `job` on chunks of the grid's points, which do not depend on `threads`.

        Progress is counted in steps where each point takes a known number, and else in points.
        If those all end together, only the time is shown.
        """
        thread_count = cores() if threads is None else whole_number(threads, "threads", 1)
        blocks_per_core = math.ceil(self.size / (LANES * cores()))
        chunk = min(largest_chunk, LANES * blocks_per_core)
        chunks = range(0, self.size, chunk)
        by_points = not steps and len(chunks) > thread_count
        total = None
        if steps:
            total = self.size * steps
        elif by_points:
            total = self.size

        workers = Workers()
        waiting = iter(chunks)  # shared, so that each chunk goes to one thread

        def count_steps(steps_done: int) -> None:
            workers.count(0 if by_points else steps_done)

        def work() -> None:
            for first in waiting:
                stop = min(first + chunk, self.size)
                job(slice(first, stop), self.batch(np.arange(first, stop), count_steps))
                workers.count(stop - first if by_points else 0)

        with Progress(total) as progress:
            workers.run(work, min(thread_count, len(chunks)), progress.update)


class Selection(Grid):
    """The points of a grid that have these flat indices, as a flat grid of their own."""

    def __init__(self, whole: Grid, chosen: Array) -> None:
        starts = whole.starts[np.unravel_index(chosen, whole.shape)]
        super().__init__(whole.map, starts, None)
        self.whole = whole
        self.chosen = chosen

    def batch(
        self, points: Array, count_steps: Callable[[int], None] = lambda steps: None
    ) -> Batch:
        """The chosen points at these positions."""
        return self.whole.batch(self.chosen[points], count_steps)

"""Run a job over a grid of parameter values, on all cores."""

import math
import warnings
from collections.abc import Callable, Mapping
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..maps.angles import circles
from ..maps.checks import Array, finite_array, whole_number
from ..maps.limits import MAX_STEPS
from ..maps.map import Map, as_state, calculus, parameter_name, swept_to, units
from ..progress import Progress
from .compiler.codegen import LANES
from .crew import Crew
from .ensemble import Batch, would_recover
from .machine import cores, reserve

_TRIED = 256  # of the points that underflowed, to learn whether the extinction is false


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

    def batch(self, points: Array, tick: Callable[[int], None] = lambda steps: None) -> Batch:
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
        return Batch(calculus(self.map), states, values, tick)

    def circles(self) -> Array:
        """For each variable, the length of its circle if that is the same throughout, or 0."""
        lengths = circles(self.map, self.over)
        if not lengths.any():
            return lengths
        for name, values in self.over.items():
            for value in (values.min(), values.max()):
                at_this_end = circles(swept_to(self.map, {name: value}))
                lengths[at_this_end != lengths] = 0
        return lengths

    def units(self, starts: Array) -> Array:
        """The size below which each variable counts as small: the domain's, or a lesser start's."""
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
        most: int = 4096,
    ) -> None:
        """Call `job` on chunks of at most `most` grid points, which do not depend on `threads`.

        Progress is counted in steps where each point takes a known number, and else in points.
        If those all end together, only the time is shown.
        """
        workers = cores() if threads is None else whole_number(threads, "threads", 1)
        blocks_per_core = math.ceil(self.size / (LANES * cores()))
        chunk = min(most, LANES * blocks_per_core)
        chunks = range(0, self.size, chunk)
        by_points = not steps and len(chunks) > workers
        total = None
        if steps:
            total = self.size * steps
        elif by_points:
            total = self.size

        crew = Crew()
        waiting = iter(chunks)  # shared, so that each chunk goes to one thread

        def tick(steps_done: int) -> None:
            crew.count(0 if by_points else steps_done)

        def work() -> None:
            for first in waiting:
                stop = min(first + chunk, self.size)
                job(slice(first, stop), self.batch(np.arange(first, stop), tick))
                crew.count(stop - first if by_points else 0)

        with Progress(total) as progress:
            crew.run(work, min(workers, len(chunks)), progress.update)

    def warn_of_false_extinction(self, underflow: Array, final: Array) -> None:
        """Warn if a variable that underflowed would grow again; only a sample is tried."""
        points = np.flatnonzero(underflow)
        if not points.size:
            return
        spacing = math.ceil(len(points) / _TRIED)
        points = points[::spacing]
        batch = self.batch(points)
        revived = would_recover(batch.moved(final[points])) & (batch.states != 0)
        names = list(compress(self.map.variables, revived.any(axis=0)))
        if names:
            warnings.warn(
                f"{' and '.join(names)} underflowed to zero but would have grown again, so the "
                f"extinction is false. Rewrite the map in the logarithm of {names[0]}.",
                UnderflowWarning,
                stacklevel=3,
            )

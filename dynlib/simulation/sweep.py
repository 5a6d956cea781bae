"""Run a job over a grid of parameter values, on all cores."""

import math
import threading
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..maps.angles import circles
from ..maps.checks import Array, finite_array, whole_number
from ..maps.limits import MAX_STEPS
from ..maps.map import Map, as_state, calculus, parameter_name, units
from ..progress import Progress
from .compiler.codegen import LANES
from .ensemble import Batch, would_recover
from .machine import cores, reserve

_TRIED = 256  # of the points that underflowed, to learn whether the extinction is false


class UnderflowWarning(UserWarning):
    """A variable fell below the smallest double, although it does not die out."""


def step_count(value: Any, what: str, least: int) -> int:
    """Check a number of steps."""
    return whole_number(value, what, least, MAX_STEPS)


class Grid:
    """The outer product of the values in `over`, with a start for each point.

    With no `over`, an array of starts is itself the grid.
    """

    def __init__(self, m: Map, start: ArrayLike, over: Mapping[str, ArrayLike] | None) -> None:
        starts = as_state(m, start, "The start", many=True)
        if not isinstance(over, Mapping | None):
            raise TypeError('`over` is a dictionary, as in over={"r": np.linspace(3, 4, 500)}.')
        self.map = m
        self.over: dict[str, Array] = {}
        for name, given in (over or {}).items():
            values = finite_array(given, f"over[{name!r}]")
            if values.ndim != 1 or not values.size:
                raise ValueError(f"over[{name!r}] must be a flat list of one or more values.")
            self.over[parameter_name(m, name)] = values
        self.shape = tuple(map(len, self.over.values())) or starts.shape[:-1]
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
        index = np.unravel_index(points, self.shape) if self.shape else ()
        swept = {name: axis[i] for (name, axis), i in zip(self.over.items(), index, strict=False)}
        values = np.empty((len(self.map.params), len(points)))
        for row, (name, value) in enumerate(self.map.params.items()):
            values[row] = swept.get(name, value)
        states = self.starts[index] if self.shape else np.tile(self.starts, (len(points), 1))
        return Batch(calculus(self.map), states, values, tick)

    def circles(self) -> Array:
        """For each variable, the length of its circle if that is the same throughout, or 0."""
        lengths = circles(self.map, self.over)
        for name, values in self.over.items() if lengths.any() else ():
            for value in (values.min(), values.max()):
                lengths[circles(self.map.at(**{name: value})) != lengths] = 0
        return lengths

    def units(self, starts: Array) -> Array:
        """The size below which each variable counts as small: the domain's, or a lesser start's."""
        return np.minimum(units(self.map), np.where(starts != 0, np.abs(starts), 1.0))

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
        chunk = min(most, LANES * -(-self.size // (LANES * cores())))
        by_points = not steps and self.size > workers * chunk
        total = self.size * steps if steps else self.size if by_points else None
        firsts = iter(range(0, self.size, chunk))
        stop, lock, done = threading.Event(), threading.Lock(), 0

        def count(work: int) -> None:
            nonlocal done
            if stop.is_set():
                raise CancelledError
            with lock:
                done += work

        def worker() -> None:
            for first in firsts:
                points = np.arange(first, min(first + chunk, self.size))
                tick = (lambda _: count(0)) if by_points else count
                job(slice(first, first + len(points)), self.batch(points, tick))
                count(len(points) if by_points else 0)

        workers = min(workers, -(-self.size // chunk))
        with Progress(total) as progress, ThreadPoolExecutor(workers) as pool:
            try:
                pending = {pool.submit(worker) for _ in range(workers)}
                while pending:
                    finished, pending = wait(pending, 0.1, "FIRST_EXCEPTION")
                    for future in finished:
                        future.result()
                    progress.update(done)
            finally:
                stop.set()

    def warn_of_false_extinction(self, underflow: Array, final: Array) -> None:
        """Warn if a variable that underflowed would grow again; only a sample is tried."""
        points = np.flatnonzero(underflow)
        if not points.size:
            return
        points = points[:: -(-len(points) // _TRIED)]
        batch = self.batch(points)
        revived = would_recover(batch.moved(final[points])) & (batch.states != 0)
        if names := [x for i, x in enumerate(self.map.variables) if revived[:, i].any()]:
            warnings.warn(
                f"{' and '.join(names)} underflowed to zero but would have grown again, so the "
                f"extinction is false. Rewrite the map in the logarithm of {names[0]}.",
                UnderflowWarning,
                stacklevel=3,
            )

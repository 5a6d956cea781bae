"""A set of orbits that a compiled kernel advances together."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..maps.calculus import Calculus
from ..maps.checks import Array
from ..maps.program import numpy_function
from .compiler.codegen import (
    ESCAPE_ROW,
    EXPONENT_BIAS,
    FLUSH_EVERY,
    LANES,
    SMALLEST_ROW,
    TINY,
    WATCH_ROWS,
    Layout,
    generate,
)

_STRIDE = 10_000_000 // FLUSH_EVERY  # limits a kernel call; interrupts are noticed between calls
_CACHE_LINE = 64  # bytes
_NEARLY_GONE = 1e-40  # a zero that follows a number below this is an underflow, and not exact
_TRACE = 1e-140  # of a lost variable: too little to affect the others, and far from underflow
_REGROWN = 1e-130  # a trace that passes this is growing
_TRACE_DOUBLINGS = 11  # a trace is watched for 1, 2, 4, … steps, and for 2,047 in all
_LOG_2 = np.log(2)
_NO_RECORD = np.empty((0, 0, 0))
_compiling = threading.Lock()


@dataclass(frozen=True)
class Kernel:
    """Code that advances orbits, and the function of the parameters that gives its constants."""

    run: Callable[..., None]
    constants: Callable[..., list[Any]]
    layout: Layout


def kernel_of(calculus: Calculus, exponents: int) -> Kernel:
    """The kernel of these formulas that follows `exponents` growth rates, made on first use."""
    with _compiling:
        if exponents not in calculus.kernels:
            from .compiler.entry import compiled

            step = generate(calculus, exponents)
            lines = step.program.constants
            constants = numpy_function(calculus.parameters, lines, [name for name, _ in lines])
            calculus.kernels[exponents] = Kernel(compiled(step), constants, step.layout)
        return calculus.kernels[exponents]


@dataclass(frozen=True)
class Batch:
    """Some points of a sweep: where their orbits are, and their parameter values.

    `tick` is told of the steps done, and raises when the sweep has been interrupted.
    """

    calculus: Calculus
    states: Array  # (points, n)
    values: Array  # (parameters, points)
    tick: Callable[[int], None]

    def moved(self, states: Array, keep: Array | slice = slice(None)) -> "Batch":
        """The points picked by `keep`, with their orbits now at `states`."""
        return Batch(self.calculus, states[keep], self.values[:, keep], self.tick)

    def heed(self) -> None:
        """Raise if the sweep has been interrupted."""
        self.tick(0)


class Ensemble:
    """The orbits of a `Batch`, with `exponents` tangent directions carried along each."""

    def __init__(self, batch: Batch, exponents: int = 0) -> None:
        self.kernel = kernel_of(batch.calculus, exponents)
        self.layout = self.kernel.layout
        self.exponents = exponents
        self.batch = batch
        self.count = len(batch.states)
        self.steps = 0
        self._began_at_zero = batch.states == 0
        self.work = self._first_blocks()  # (blocks, rows, LANES)

    def _first_blocks(self) -> Array:
        """The orbits before any step, laid out as the kernel wants them."""
        layout = self.layout
        count = self.count
        blocks = math.ceil(count / LANES)
        rows = np.zeros((layout.rows, blocks * LANES))
        rows[SMALLEST_ROW] = 1.0
        rows[layout.state, :count] = self.batch.states.T
        constants = self.kernel.constants(*self.batch.values)
        for row, constant in enumerate(constants, start=layout.constant_rows.start):
            rows[row, :count] = constant
        # Spare lanes copy the last orbit, so that they take no slow detours of their own.
        rows[:, count:] = rows[:, count - 1, None]

        work = _aligned(rows.size).reshape(blocks, layout.rows, LANES)
        work[:] = rows.reshape(layout.rows, blocks, LANES).swapaxes(0, 1)
        for k in range(self.exponents):
            tangent = layout.tangent(k)
            work[:, tangent] = _direction(k, tangent.stop - tangent.start)[:, None]
        return work

    def carried_on(self, exponents: int) -> "Ensemble":
        """The same orbits from where they are now, with so many fresh tangents."""
        new = Ensemble(self.batch.moved(self.states), exponents)
        new.work[:, :WATCH_ROWS] = self.work[:, :WATCH_ROWS]
        new._began_at_zero = self._began_at_zero
        return new

    def confine_tangent(self, excluded: Array) -> None:
        """Zero the first tangent wherever `excluded`, of shape (points, n), is true."""
        points, variables = np.nonzero(excluded)
        blocks, lanes = np.divmod(points, LANES)
        self.work[blocks, self.layout.tangent(0).start + variables, lanes] = 0.0

    def advance(self, steps: int, record: Array | None = None) -> None:
        """Take `steps` steps. `record`, of shape (points, ≥ steps, n), gets the last states."""
        if record is None:
            out = _NO_RECORD
        else:
            self._check(record, steps)
            out = record
        stride = FLUSH_EVERY * (1 + _STRIDE // self.count // (1 + self.exponents**2))
        for done in range(0, steps, stride):
            now = min(stride, steps - done)
            first = -1 if record is None else record.shape[1] - steps + done
            self.kernel.run(self.work, self.count, now, out, first, self.batch.heed)
            self.batch.tick(now * self.count)
        self.steps += steps

    def _check(self, record: Array, steps: int) -> None:
        """The kernel is given the record's address, and trusts it."""
        points, length, n = record.shape
        fits = points == self.count and n == self.layout.dimension and length >= steps
        plain_doubles = record.flags.carray and record.dtype == float
        if self.exponents or not fits or not plain_doubles:
            raise ValueError("A record takes no tangents, and a contiguous array that fits.")

    def _row(self, row: int) -> Array:
        return self.work[:, row].ravel()[: self.count]

    @property
    def states(self) -> Array:
        """Where the orbits are, of shape (points, n)."""
        by_lane = self.work[:, self.layout.state].swapaxes(1, 2).copy()
        return by_lane.reshape(-1, self.layout.dimension)[: self.count]

    @property
    def escaped(self) -> Array:
        return np.isnan(self._row(ESCAPE_ROW))

    @property
    def underflow(self) -> Array:
        """A variable was subnormal, or is zero after something tiny. Other zeros are exact."""
        smallest = self._row(SMALLEST_ROW)
        became_zero = ((self.states == 0) & ~self._began_at_zero).any(axis=1)
        jumped_to_zero = became_zero & (smallest < _NEARLY_GONE)
        return ((smallest < TINY) | jumped_to_zero) & ~self.escaped

    @np.errstate(all="ignore")
    def growth(self, stretches: Array) -> Array:
        """Advance by each of `stretches`, and give the tangents' log-lengths before and after.

        The shape is (len(stretches) + 1, exponents, points).
        """
        lengths = np.empty((len(stretches) + 1, self.exponents, self.count))
        for i, stretch in enumerate([0, *stretches]):
            if stretch:
                self.advance(int(stretch))
            for k in range(self.exponents):
                lengths[i, k] = self._log_length(k)
        return lengths

    def _log_length(self, k: int) -> Array:
        """The kernel keeps tangent k near length 1, and tallies the doublings that it takes out."""
        rows = self.layout.tangent(k)
        vector = self.work[:, rows]
        square = np.einsum("bij,bij->bj", vector, vector)
        tally = self.work[:, rows.stop].view(np.int64)
        doublings = tally - EXPONENT_BIAS * self.steps
        by_block = 0.5 * np.log(square) + _LOG_2 * doublings
        return by_block.ravel()[: self.count]


def _aligned(size: int) -> Array:
    """An empty array that begins on a cache line, so that no vector load straddles two."""
    memory = np.empty(size + _CACHE_LINE // 8)
    bytes_to_next_line = -memory.ctypes.data % _CACHE_LINE
    first = bytes_to_next_line // memory.itemsize
    return memory[first : first + size]


@cache
def _direction(k: int, size: int) -> Array:
    """The first direction of tangent k. It is fixed, but generic, and lies along no axis."""
    return np.random.default_rng(k).uniform(0.2, 1, size)


def would_recover(batch: Batch) -> Array:
    """For each point and variable, whether it is zero although a trace of it would grow."""
    with_traces = np.where(batch.states == 0, _TRACE, batch.states)
    seeded = Ensemble(batch.moved(with_traces))
    plain = Ensemble(batch)
    recovered = np.zeros(batch.states.shape, bool)
    # The two orbits run in step, since a zero may travel round a delay or a life cycle.
    for doubling in range(_TRACE_DOUBLINGS):
        seeded.advance(2**doubling)
        plain.advance(2**doubling)
        recovered |= (plain.states == 0) & (np.abs(seeded.states) > _REGROWN)
    return recovered

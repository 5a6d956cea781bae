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
from .crew import Crew

# Interrupts are noticed between calls to a kernel, so a call is limited to so many operations.
_USUAL_CALL = 10**8  # about a tenth of a second at most
_LONGEST_CALL = 10**9  # for a step so long that one block cannot take FLUSH_EVERY in a usual call
_FEWEST_LANES = 8  # fewer orbits take no less time
_CACHE_LINE = 64  # bytes
_NEARLY_GONE = 1e-40  # a zero that follows a number below this is an underflow, and not exact
_TRACE = 1e-140  # of a lost variable: too little to affect the others, and far from underflow
_REGROWN = 1e-130  # a trace that passes this is growing
_TRACE_DOUBLINGS = 11  # a trace is watched for 1, 2, 4, … steps, and for 2,047 in all
_DWINDLING_DOUBLINGS = 8  # 255 steps show a decline that is fast enough to underflow
_LOG_2 = np.log(2)
_NO_RECORD = np.empty((0, 0, 0))
_compiling = threading.Lock()


@dataclass(frozen=True)
class Kernel:
    """Code that advances orbits, and the function of the parameters that gives its constants."""

    run: Callable[..., None]
    constants: Callable[..., list[Any]]
    layout: Layout
    cost: int  # operations in a step of one orbit, roughly


def kernel_of(calculus: Calculus, exponents: int) -> Kernel:
    """The kernel of these formulas that follows `exponents` growth rates, made on first use."""
    if exponents in calculus.kernels:
        return calculus.kernels[exponents]

    def make() -> None:
        from .compiler.entry import compiled

        with _compiling:
            if exponents in calculus.kernels:  # another thread has made it meanwhile
                return
            step = generate(calculus, exponents)
            lines = step.program.constants
            constants = numpy_function(calculus.parameters, lines, [name for name, _ in lines])
            calculus.kernels[exponents] = Kernel(compiled(step), constants, step.layout, step.cost)

    Crew().run(make, 1)  # on another thread, since LLVM cannot be interrupted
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

    def advance(self, steps: int, record: Array | None = None) -> None:
        """Take `steps` steps. `record`, of shape (points, ≥ steps, n), gets the last states."""
        if record is not None:
            self._check(record, steps)
        blocks_at_once, stride = self._size_of_a_call()
        for block in range(0, len(self.work), blocks_at_once):
            work = self.work[block : block + blocks_at_once]
            first_orbit = block * LANES
            count = min(len(work) * LANES, self.count - first_orbit)
            out = _NO_RECORD if record is None else record[first_orbit : first_orbit + count]
            for done in range(0, steps, stride):
                now = min(stride, steps - done)
                first = -1 if record is None else record.shape[1] - steps + done
                self.kernel.run(work, count, now, out, first, self.batch.heed)
                self.batch.tick(now * count)
        self.steps += steps

    def _size_of_a_call(self) -> tuple[int, int]:
        """How many blocks to give the kernel at once, and for how many steps.

        A call ends with a flush. So that no orbit depends on the others, the steps are a multiple
        of `FLUSH_EVERY`, or else depend on the map alone.
        """
        cost = self.kernel.cost
        flushes = _USUAL_CALL // (cost * max(self.count, _FEWEST_LANES) * FLUSH_EVERY)
        steps_of_a_block = _LONGEST_CALL // (cost * LANES)
        if steps_of_a_block < FLUSH_EVERY:
            return 1, max(steps_of_a_block, 1)
        if flushes:
            return len(self.work), flushes * FLUSH_EVERY
        blocks = _USUAL_CALL // (cost * LANES * FLUSH_EVERY)
        return max(blocks, 1), FLUSH_EVERY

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


def died_out(starts: Batch, final: Array, suspects: Array) -> Array:
    """Which variables have died out, in the orbits marked `suspects`, given how those ended.

    Such a variable began above zero, is zero for good, and would dwindle if a trace were put back.
    While another's trace would grow, the orbit is in a crash, and nobody's fate is known.
    """
    answer = np.zeros(final.shape, bool)
    lost = (np.abs(final) < TINY) & (starts.states != 0)
    rows = np.flatnonzero(suspects & lost.any(axis=1))
    if rows.size == 0:
        return answer
    lost = lost[rows]
    ends = starts.moved(final, rows)

    seeded = Ensemble(ends.moved(np.where(lost, _TRACE, ends.states)))
    dwindled = np.ones(lost.shape, bool)
    for doubling in range(_DWINDLING_DOUBLINGS):  # a trace may grow and then crash again
        seeded.advance(2**doubling)
        dwindled &= np.abs(seeded.states) < _REGROWN
    dwindled &= np.abs(seeded.states) < _TRACE
    for_good = lost & (dwindled | ~lost).all(axis=1, keepdims=True)

    plain = Ensemble(ends)
    for _ in range(final.shape[1] - 1):  # a zero may only be passing round a life cycle
        plain.advance(1)
        for_good &= plain.states == 0
    answer[rows] = for_good
    return answer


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

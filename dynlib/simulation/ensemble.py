"""A set of orbits that a compiled kernel advances together."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

from ..maps.calculus import Calculus, placeholders
from ..maps.checks import Array
from ..maps.primitives import maximum
from ..maps.program import numpy_function
from .compiler.codegen import generate
from .compiler.layout import (
    ESCAPE_ROW,
    EXPONENT_BIAS,
    FLUSH_EVERY,
    LANES,
    SMALLEST_ROW,
    STATUS_ROWS,
    TINY,
    Layout,
)
from .log_formulas import is_singular
from .workers import Workers

LARGEST_RECORD = 2**21  # doubles in the states that are recorded at once: 16 MB
NEAR_UNDERFLOW = 1e-40  # products and powers of smaller numbers may underflow
# Interrupts are noticed between calls to a kernel, so a call is limited to so many operations.
_USUAL_CALL = 10**8  # about a tenth of a second at most
_LONGEST_CALL = 10**9  # for a step so long that one block cannot take FLUSH_EVERY in a usual call
_FEWEST_LANES = 8  # fewer orbits take no less time
_CACHE_LINE = 64  # bytes
_LOG_2 = np.log(2)
_NO_RECORD = np.empty((0, 0, 0))
_compiling = threading.Lock()


@dataclass(frozen=True)
class Batch:
    """Some orbits of one map: their present states, and their parameter values."""

    calculus: Calculus
    states: Array  # (points, n)
    values: Array  # (parameters, points)
    units: Array  # (points, n); below its unit, a variable's errors count as absolute
    moduli: Array  # (n,); L for an angle that is taken modulo L, and 0 for any other variable
    count_steps: Callable[[int], None] = lambda steps: None  # for progress; it raises after Ctrl-C

    def __len__(self) -> int:
        return len(self.states)

    def __getitem__(self, rows: Array) -> "Batch":
        """The orbits that `rows` picks."""
        states = self.states[rows]
        return replace(self, states=states, values=self.values[:, rows], units=self.units[rows])

    def at(self, states: Array) -> "Batch":
        """The same orbits, moved to other states."""
        return replace(self, states=states)

    def check_interrupt(self) -> None:
        """Raise if the sweep has been interrupted."""
        self.count_steps(0)


class Ensemble:
    """The orbits of a `Batch` as they advance, each with `exponents` tangent vectors."""

    def __init__(self, batch: Batch, exponents: int = 0) -> None:
        self.kernel = kernel_of(batch.calculus, exponents)
        self.layout = self.kernel.layout
        self.exponents = exponents
        self.batch = batch
        self.count = len(batch)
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
        # Spare lanes copy the last orbit, lest their zeros lead to slow special cases.
        rows[:, count:] = rows[:, count - 1, None]

        work = _aligned(rows.size).reshape(blocks, layout.rows, LANES)
        work[:] = rows.reshape(layout.rows, blocks, LANES).swapaxes(0, 1)
        for k in range(self.exponents):
            tangent = layout.tangent(k)
            work[:, tangent] = _direction(k, tangent.stop - tangent.start)[:, None]
        return work

    def with_tangents(self, exponents: int) -> "Ensemble":
        """The same orbits from where they are now, with so many fresh tangents."""
        new = Ensemble(self.now, exponents)
        new.work[:, :STATUS_ROWS] = self.work[:, :STATUS_ROWS]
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
                self.kernel.run(work, count, now, out, first, self.batch.check_interrupt)
                self.batch.count_steps(now * count)
        self.steps += steps

    def window(self, length: int) -> Array:
        """Take `length` steps, and give their states in the shape (points, n, length)."""
        states = np.empty((self.count, length, self.layout.dimension))
        self.advance(length, states)
        return np.ascontiguousarray(states.swapaxes(1, 2))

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
    def now(self) -> Batch:
        return self.batch.at(self.states)

    @property
    def escaped(self) -> Array:
        return np.isnan(self._row(ESCAPE_ROW))

    @property
    def underflow(self) -> Array:
        """A variable was subnormal, or is zero after something tiny. Other zeros are exact.

        In a singular map, x·y/(x + y) goes wrong long before x and y underflow, and then turns
        NaN. There it is enough that something was tiny, even if the orbit has escaped since.
        """
        smallest = self._row(SMALLEST_ROW)
        tiny = smallest < NEAR_UNDERFLOW
        if not tiny.any() or is_singular(self.batch.calculus):
            return tiny
        became_zero = ((self.states == 0) & ~self._began_at_zero).any(axis=1)
        return ((smallest < TINY) | (became_zero & tiny)) & ~self.escaped

    @np.errstate(all="ignore")
    def log_lengths(self, durations: Array) -> Array:
        """Advance by each of the `durations`, and give ln |tangent| before, between and after.

        The shape is (len(durations) + 1, exponents, points).
        """
        logs = np.empty((len(durations) + 1, self.exponents, self.count))
        for i, steps in enumerate([0, *durations]):
            if steps:
                self.advance(int(steps))
            for k in range(self.exponents):
                logs[i, k] = self._log_length(k)
        return logs

    def _log_length(self, k: int) -> Array:
        """The kernel keeps tangent k near length 1, and sums the powers of two it divides by."""
        rows = self.layout.tangent(k)
        vector = self.work[:, rows]
        square = np.einsum("bij,bij->bj", vector, vector)
        tally = self.work[:, rows.stop].view(np.int64)
        doublings = tally - EXPONENT_BIAS * self.steps
        by_block = 0.5 * np.log(square) + _LOG_2 * doublings
        return by_block.ravel()[: self.count]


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

    Workers().run(make, 1)  # on another thread, since LLVM cannot be interrupted
    return calculus.kernels[exponents]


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


def equal_segments(steps: int, count: int) -> Array:
    """The lengths of `count` nearly equal parts of `steps`, or of fewer if steps are too few."""
    cuts = np.linspace(0, steps, min(count, steps) + 1)
    return np.diff(cuts.round().astype(int))


def chunks(rows: Array, doubles_each: int) -> list[Array]:
    """`rows` in parts whose records are small enough to hold at once."""
    size = max(LARGEST_RECORD // doubles_each, 1)
    return [rows[first : first + size] for first in range(0, len(rows), size)]


def with_extremes(batch: Batch, sign: int) -> Ensemble:
    """The orbits, with n more variables that hold the greatest (+1) or least (−1) values so far."""
    states = np.hstack([batch.states, batch.states])
    return Ensemble(replace(batch, calculus=_running_extremes(batch.calculus, sign), states=states))


@lru_cache(maxsize=256)
def _running_extremes(calculus: Calculus, sign: int) -> Calculus:
    n = len(calculus.state)
    extremes = placeholders("x", 2 * n)[n:]
    formulas = list(calculus.formulas)
    for extreme, formula in zip(extremes, calculus.formulas, strict=True):
        formulas.append(sign * maximum(sign * extreme, sign * formula))
    return Calculus(tuple(formulas), len(calculus.parameters))

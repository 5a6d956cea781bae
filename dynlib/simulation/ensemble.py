"""A set of orbits that a compiled kernel advances together."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ..maps.calculus import Calculus
from ..maps.checks import Array
from ..maps.program import numpy_function
from .compiler.codegen import FLUSH_EVERY, LANES, TINY, Layout, generate

_STRIDE = 10_000_000 // FLUSH_EVERY  # limits a kernel call; interrupts are noticed between calls
_LOG_2 = np.log(2)
_NO_RECORD = np.empty((0, 0, 0))
_compiling = threading.Lock()


@dataclass(frozen=True)
class Kernel:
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


class Ensemble:
    """The orbits of a `Batch`, with `exponents` tangent directions carried along each."""

    def __init__(self, batch: Batch, exponents: int = 0) -> None:
        self.kernel = kernel_of(batch.calculus, exponents)
        self.layout, self.exponents = self.kernel.layout, exponents
        self.batch, self.count, self.steps = batch, len(batch.states), 0
        self._began_at_zero = batch.states == 0
        blocks = -(-self.count // LANES)
        rows = np.zeros((self.layout.rows, blocks * LANES))
        rows[1] = 1.0
        rows[self.layout.state, : self.count] = batch.states.T
        for row, constant in enumerate(self.kernel.constants(*batch.values)):
            rows[self.layout.constant_rows.start + row, : self.count] = constant
        rows[:, self.count :] = rows[:, self.count - 1, None]  # spare lanes take no slow detours
        # Aligned to a cache line, no vector load straddles two.
        memory = np.empty(rows.size + 8)
        first = -memory.ctypes.data // 8 % 8
        self.work = memory[first : first + rows.size].reshape(blocks, -1, LANES)
        self.work[:] = rows.reshape(-1, blocks, LANES).swapaxes(0, 1)
        for k in range(exponents):  # fixed generic directions, so that none lies along an axis
            tangent = self.layout.tangent(k)
            self.work[:, tangent] = _direction(k, tangent.stop - tangent.start)[:, None]

    def carried_on(self, exponents: int) -> "Ensemble":
        """The same orbits from where they are now, with so many fresh tangents."""
        new = Ensemble(self.batch.moved(self.states), exponents)
        new.work[:, :2], new._began_at_zero = self.work[:, :2], self._began_at_zero
        return new

    def confine_tangent(self, excluded: Array) -> None:
        """Zero the first tangent wherever `excluded`, of shape (points, n), is true."""
        points, variables = np.nonzero(excluded)
        self.work[points // LANES, self.layout.tangent(0).start + variables, points % LANES] = 0.0

    def advance(self, steps: int, record: Array | None = None) -> None:
        """Take `steps` steps. `record`, of shape (points, ≥ steps, n), gets the last states."""
        if record is not None:  # the kernel is given an address, and trusts it
            points, length, n = record.shape
            fits = (points, n) == (self.count, self.layout.dimension) and length >= steps
            if self.exponents or not (fits and record.flags.carray and record.dtype == float):
                raise ValueError("A record takes no tangents, and a contiguous array that fits.")
        stride = FLUSH_EVERY * (1 + _STRIDE // self.count // (1 + self.exponents**2))
        for done in range(0, steps, stride):
            now = min(stride, steps - done)
            if record is None:
                self.kernel.run(self.work, self.count, now, _NO_RECORD, -1)
            else:
                self.kernel.run(self.work, self.count, now, record, record.shape[1] - steps + done)
            self.batch.tick(now * self.count)
        self.steps += steps

    def _rows(self, rows: slice) -> Array:
        part = self.work[:, rows]
        return part.swapaxes(0, 1).reshape(part.shape[1], -1)[:, : self.count]

    @property
    def states(self) -> Array:
        return self._rows(self.layout.state).T.copy()

    @property
    def escaped(self) -> Array:
        return np.isnan(self._rows(slice(0, 1))[0])

    @property
    def underflow(self) -> Array:
        """A variable was subnormal, or is zero after something tiny. Other zeros are exact."""
        smallest = self._rows(slice(1, 2))[0]
        vanished = ((self.states == 0) & ~self._began_at_zero).any(axis=1)
        return ((smallest < TINY) | (vanished & (smallest < 1e-40))) & ~self.escaped

    @np.errstate(all="ignore")
    def growth(self, stretches: Array) -> Array:
        """Advance by each of `stretches`, and give the tangents' log-lengths before and after.

        The shape is (len(stretches) + 1, exponents, points).
        """
        tangents = [self.layout.tangent(k) for k in range(self.exponents)]
        lengths = np.empty((len(stretches) + 1, self.exponents, len(self.work), LANES))
        for marks, stretch in zip(lengths, [0, *stretches], strict=True):
            self.advance(int(stretch))
            for mark, rows in zip(marks, tangents, strict=True):
                vector, tally = self.work[:, rows], self.work[:, rows.stop].view(np.int64)
                square = np.einsum("bij,bij->bj", vector, vector)
                mark[:] = 0.5 * np.log(square) + _LOG_2 * (tally - 1023 * self.steps)
        return lengths.reshape(*lengths.shape[:2], -1)[..., : self.count]


@cache
def _direction(k: int, size: int) -> Array:
    return np.random.default_rng(k).uniform(0.2, 1, size)


def would_recover(batch: Batch) -> Array:
    """For each point and variable, whether it is zero although a trace of it would grow."""
    seeded = Ensemble(batch.moved(np.where(batch.states == 0, 1e-140, batch.states)))
    plain, recovered = Ensemble(batch), np.zeros(batch.states.shape, bool)
    # The two orbits run in step, since a zero may travel round a delay or a life cycle.
    for doubling in range(11):
        seeded.advance(2**doubling)
        plain.advance(2**doubling)
        recovered |= (plain.states == 0) & (np.abs(seeded.states) > 1e-130)
    return recovered

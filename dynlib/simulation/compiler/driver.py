"""Run a `KernelStep` over blocks of orbits: as machine code, or failing that in NumPy.

Either way a kernel is `run(blocks, count, steps, out, first)`. It advances `count` orbits by
`steps` steps. Unless `first` is negative, it writes their states to `out[:, first:]`.
"""

import contextlib
import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import binding, ir

from ...maps.checks import Array
from ...maps.primitives import SMOOTH
from ...maps.program import FUNCTIONS
from . import elementary
from .codegen import FLUSH_EVERY, LANES, KernelStep
from .vectors import Vector, call, lesser, loop, unless, where

_NARROW = 2  # the width for a lone orbit, which waits on each operation and gains from no more
_SHORT = 300  # operations in a step. A longer one is slow to compile for several registers.
_CALL = 30  # about so many operations make an elementary function
_PERIODIC = ("sin", "cos", "tan")
_ANYWHERE = ("exp", "expm1", "log", "log1p", "power", "sinh", "cosh", "tanh", "atan", "polygamma")
_DOUBLE, _LONG = ir.DoubleType(), ir.IntType(64)


def widths_for(step: KernelStep) -> list[int]:
    """How many orbits to take at once, and then perhaps how many if only a few are left.

    Four registers' worth hides the wait for each result. A long step has more of its own to do
    meanwhile. The widths change no result.
    """
    register = 2
    with contextlib.suppress(RuntimeError):
        has = binding.get_host_cpu_features()
        register = 8 if has.get("avx512f") else 4 if has.get("avx") else 2
    calls = sum(code.partition("(")[0] in _PERIODIC + _ANYWHERE for _, code in step.program.steps)
    size = len(step.program.steps) + _CALL * calls + 2 * len(step.entries)
    return [register] if size > 2 * _SHORT else [register * (2 if size > _SHORT else 4), _NARROW]


def emit(step: KernelStep, widths: list[int], library: Any, builder: Any, arguments: Any) -> None:
    """Write a kernel. Arrays come as addresses, and `out` with its length along the orbit.

    `library(function, *values)` writes a call to one of `math`'s functions.
    """
    blocks, count, steps, out, length, first = (Vector(builder, a, "i") for a in arguments)
    layout, n = step.layout, step.layout.dimension
    stretch = where(first < 0, FLUSH_EVERY, first.like(1))  # steps between records
    rest = count & widths[0] - 1
    splits = [where(rest <= 2 * narrow, count - rest, count) for narrow in widths[1:]]
    bounds = [count.like(0), *splits, count]
    for lanes, start, stop in zip(widths, bounds, bounds[1:], strict=False):
        for orbit in loop(start, stop, lanes):
            place = blocks + 8 * ((orbit & -LANES) * layout.rows + (orbit & LANES - 1))
            w = _Registers(place, lanes, lesser(count - orbit, lanes), library)
            for begin in loop(0, steps, FLUSH_EVERY):
                end = lesser(steps, begin + FLUSH_EVERY)
                for done in loop(begin, end, stretch):
                    for _ in loop(done, lesser(end, done + stretch)):
                        step.take(w)
                    if layout.vectors:
                        continue
                    for lane in loop(0, where(first < 0, 0, w.active)):
                        record = _pointer(out + 8 * n * ((orbit + lane) * length + first + done))
                        for i in range(n):
                            state = builder.load(w.pointer(lane + LANES * (layout.state.start + i)))
                            builder.store(state, builder.gep(record, [_LONG(i)]))
                step.tidy(w)


def _pointer(address: Vector) -> Any:
    return address.builder.inttoptr(address.value, _DOUBLE.as_pointer())


class _Registers:
    """The `Rows` of `width` neighbouring lanes, of which the first `active` hold orbits."""

    def __init__(self, place: Vector, width: int, active: Vector, library: Any) -> None:
        self.builder, self.base, self.active = place.builder, _pointer(place), active
        self.type, self.library = ir.VectorType(_DOUBLE, width), library
        functions: dict[str, Callable[..., Vector]] = {
            **{name: partial(self._one_by_one, name) for name in SMOOTH},
            **{name: partial(self._periodic, name) for name in _PERIODIC},
            **_WHOLE_VECTORS,
        }
        self.functions = {name: self._on_vectors(f) for name, f in functions.items()}

    def pointer(self, offset: Any) -> Any:
        return self.builder.gep(self.base, [self.active.like(offset).value])

    def _row(self, row: Any) -> Any:
        return self.builder.bitcast(self.pointer(row * LANES), self.type.as_pointer())

    def __getitem__(self, row: Any) -> Vector:
        return Vector(self.builder, self.builder.load(self._row(row), align=8), "f")

    def __setitem__(self, row: Any, value: Vector) -> None:
        self.builder.store(value.value, self._row(row), align=8)

    def spread(self, value: Any) -> Vector:
        return Vector(self.builder, self.type(None), "f").like(value)

    def range(self, start: int, stop: Any, step: int) -> Iterable[Vector]:
        return loop(start, self.active.like(stop), step)

    def _on_vectors(self, function: Callable[..., Vector]) -> Callable[..., Vector]:
        return lambda *arguments: +function(*(+self.spread(a) for a in arguments))

    def _periodic(self, name: str, x: Vector) -> Vector:
        """The C library keeps the thousand bits of π that a huge angle needs."""
        huge = abs(x) > elementary.LARGEST_ANGLE
        return unless(huge, lambda: self._one_by_one(name, x), getattr(elementary, name)(x))

    def _one_by_one(self, name: str, *arguments: Vector) -> Vector:
        builder = self.builder
        with builder.goto_entry_block():
            builder.position_at_start(builder.block)
            slots = [builder.alloca(_DOUBLE, self.type.count) for _ in arguments]
        wholes = [builder.bitcast(slot, self.type.as_pointer()) for slot in slots]
        for argument, whole in zip(arguments, wholes, strict=True):
            builder.store(argument.value, whole, align=8)
        for lane in loop(0, self.active):
            cells = [builder.gep(slot, [lane.value]) for slot in slots]
            builder.store(self.library(getattr(math, name), *map(builder.load, cells)), cells[0])
        return arguments[0].new(builder.load(wholes[0], align=8))


def _modulo(a: Vector, b: Vector) -> Vector:
    rest = a - b * call("floor", a / b)
    along = rest * call("copysign", b.like(1), b)
    return where((along < 0) | (along >= abs(b)), 0, rest)


_WHOLE_VECTORS: dict[str, Callable[..., Vector]] = {
    **{name: getattr(elementary, name) for name in _ANYWHERE},
    "sqrt": partial(call, "sqrt"),
    "whole": partial(call, "floor"),
    "absolute": abs,
    "maximum": lambda a, b: where((a > b) | (a != a), a, b),
    "modulo": _modulo,
    "branch": lambda g, a, b: where(g > 0, a, where(g <= 0, b, g)),
}


class _Arrays:
    """The `Rows` of all the blocks at once."""

    functions = FUNCTIONS

    def __init__(self, blocks: Array) -> None:
        self.blocks = blocks

    def __getitem__(self, row: int) -> Array:
        return self.blocks[:, row].flatten()

    def __setitem__(self, row: int, value: Array) -> None:
        self.blocks[:, row] = value.reshape(-1, LANES)

    def spread(self, value: Any) -> Array:
        return np.full(len(self.blocks) * LANES, value)

    def range(self, start: int, stop: int, step: int) -> Iterable[int]:
        return range(start, stop, step)


@np.errstate(all="ignore")
def interpret(
    step: KernelStep, blocks: Array, count: int, steps: int, out: Array, first: int
) -> None:
    """The kernel that needs no compiler."""
    w = _Arrays(blocks)
    for done in range(steps):
        step.take(w)
        if first >= 0:
            for i in range(step.layout.dimension):
                out[:, first + done, i] = w[step.layout.state.start + i][:count]
        if (done + 1) % FLUSH_EVERY == 0 or done + 1 == steps:
            step.tidy(w)

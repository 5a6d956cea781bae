"""Write the machine code that runs a `KernelStep` over blocks of orbits."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

from llvmlite import binding, ir

from ...maps.primitives import SMOOTH
from . import elementary
from .choices import lesser, where
from .codegen import KernelStep
from .layout import FLUSH_EVERY, LANES, Layout
from .vectors import Vector, call, loop, unless

_NARROW = 2  # the width for a lone orbit, which waits on each operation and gains from no more
_SHORT_STEP = 300  # operations. A longer step is slow to compile for several registers.
_TRIGONOMETRIC = ("sin", "cos", "tan")
_FOR_ANY_ARGUMENT = (
    "exp",
    "expm1",
    "log",
    "log1p",
    "power",
    "sinh",
    "cosh",
    "tanh",
    "atan",
    "polygamma",
)
_DOUBLE = ir.DoubleType()
_BYTES = 8  # in a double


def widths_for(step: KernelStep) -> list[int]:
    """How many orbits to take at once, and then perhaps how many if only a few are left.

    Four registers' worth hides the wait for each result. A long step has more of its own to do
    meanwhile. The widths change no result.
    """
    register = _doubles_in_a_register()
    cost = step.map_cost(_TRIGONOMETRIC + _FOR_ANY_ARGUMENT)
    if cost > 2 * _SHORT_STEP:
        return [register]
    if cost > _SHORT_STEP:
        return [2 * register, _NARROW]
    return [4 * register, _NARROW]


def _doubles_in_a_register() -> int:
    try:
        features = binding.get_host_cpu_features()
    except RuntimeError:
        return 2
    if features.get("avx512f"):
        return 8
    if features.get("avx"):
        return 4
    return 2


def emit(step: KernelStep, widths: list[int], library: Any, builder: Any, arguments: Any) -> None:
    """Write a kernel. Arrays come as addresses, and `out` with its length along the orbit.

    `library(function, *values)` writes a call to one of `math`'s functions.
    """
    blocks, count, steps, out, length, first = (Vector(builder, a, "i") for a in arguments)
    layout = step.layout
    no_record = first < 0
    between_records = where(no_record, FLUSH_EVERY, first.like(1))
    for width, start, stop in _ranges_by_width(widths, count):
        # A whole block takes each step together, one vector after another, so that no vector
        # waits for its own last result. A narrow vector has no others, and stays in registers.
        together = width if width == _NARROW else LANES
        for orbit in loop(start, stop, together):
            lane_in_block = orbit & (LANES - 1)
            first_in_block = orbit & -LANES
            address = blocks + _BYTES * (first_in_block * layout.rows + lane_in_block)
            active = lesser(stop - orbit, together)
            vectors = partial(_vectors, address, width, active, library)
            for begin in loop(0, steps, FLUSH_EVERY):
                end = lesser(steps, begin + FLUSH_EVERY)
                for done in loop(begin, end, between_records):
                    for _ in loop(done, lesser(end, done + between_records)):
                        for registers in vectors():
                            step.take(registers)
                    if layout.vectors:  # a kernel with tangents keeps no record
                        continue
                    for lane in loop(0, where(no_record, 0, active)):
                        place = (orbit + lane) * length + first + done
                        target = out + _BYTES * layout.dimension * place
                        _copy_state(layout, address + _BYTES * lane, target)
                for registers in vectors():
                    step.flush_and_check(registers)


def _vectors(address: Vector, width: int, active: Vector, library: Any) -> Iterator["_Registers"]:
    """A loop over the `active` orbits that begin at `address`, `width` of them at a time."""
    if width == _NARROW:
        yield _Registers(address, width, active, library)
        return
    for lane in loop(0, active, width):
        yield _Registers(address + _BYTES * lane, width, lesser(active - lane, width), library)


def _copy_state(layout: Layout, lane: Vector, target: Vector) -> None:
    """Copy the state of the orbit whose lane is at one address to another."""
    for i in range(layout.dimension):
        value = lane.builder.load(_pointer(lane + _BYTES * LANES * (layout.state.start + i)))
        lane.builder.store(value, _pointer(target + _BYTES * i))


def _ranges_by_width(widths: list[int], count: Vector) -> list[tuple[int, Vector, Vector]]:
    """Each width, with the first orbit that it takes and the one after its last."""
    zero = count.like(0)
    if len(widths) == 1:
        return [(widths[0], zero, count)]
    wide, narrow = widths
    left_over = count & (wide - 1)
    # More than two narrow passes would take longer than one wide pass with idle lanes.
    split = where(left_over <= 2 * narrow, count - left_over, count)
    return [(wide, zero, split), (narrow, split, count)]


def _pointer(address: Vector) -> Any:
    return address.builder.inttoptr(address.value, _DOUBLE.as_pointer())


class _Registers:
    """The `Rows` of `width` neighbouring lanes, of which the first `active` hold orbits."""

    def __init__(self, address: Vector, width: int, active: Vector, library: Any) -> None:
        self.builder = address.builder
        self.base = _pointer(address)
        self.active = active
        self.type = ir.VectorType(_DOUBLE, width)
        self.library = library
        # Each line replaces some functions of the line before by faster ones.
        functions: dict[str, Callable[..., Vector]] = {
            **{name: partial(self._one_by_one, name) for name in SMOOTH},
            **{name: partial(self._trigonometric, name) for name in _TRIGONOMETRIC},
            **_WHOLE_VECTORS,
        }
        self.functions = {name: self._on_vectors(f) for name, f in functions.items()}

    def _row(self, row: Any) -> Any:
        first = self.builder.gep(self.base, [self.active.like(row * LANES).value])
        return self.builder.bitcast(first, self.type.as_pointer())

    def __getitem__(self, row: Any) -> Vector:
        return Vector(self.builder, self.builder.load(self._row(row), align=_BYTES), "f")

    def __setitem__(self, row: Any, value: Vector) -> None:
        self.builder.store(value.value, self._row(row), align=_BYTES)

    def spread(self, value: Any) -> Vector:
        return Vector(self.builder, self.type(None), "f").like(value)

    def range(self, start: int, stop: Any, step: int) -> Iterable[Vector]:
        return loop(start, self.active.like(stop), step)

    def _on_vectors(self, function: Callable[..., Vector]) -> Callable[..., Vector]:
        """`function`, taking plain numbers too, and with no sum fused across the call."""

        def apply(*arguments: Any) -> Vector:
            rounded = [+self.spread(argument) for argument in arguments]
            return +function(*rounded)

        return apply

    def _trigonometric(self, name: str, x: Vector) -> Vector:
        """The C library keeps the thousand bits of π that a huge angle needs."""
        huge = abs(x) > elementary.LARGEST_ANGLE
        usual = getattr(elementary, name)(x)
        return unless(huge, lambda: self._one_by_one(name, x), usual)

    def _one_by_one(self, name: str, *arguments: Vector) -> Vector:
        """Lay the arguments out in memory, and call the C library on each lane in turn."""
        builder = self.builder
        with builder.goto_entry_block():
            builder.position_at_start(builder.block)
            slots = [builder.alloca(_DOUBLE, self.type.count) for _ in arguments]
        as_vectors = [builder.bitcast(slot, self.type.as_pointer()) for slot in slots]
        for argument, pointer in zip(arguments, as_vectors, strict=True):
            builder.store(argument.value, pointer, align=_BYTES)
        for lane in loop(0, self.active):
            cells = [builder.gep(slot, [lane.value]) for slot in slots]
            values = [builder.load(cell) for cell in cells]
            result = self.library(getattr(math, name), *values)
            builder.store(result, cells[0])  # in place of the first argument
        return arguments[0].new(builder.load(as_vectors[0], align=_BYTES))


def _modulo(a: Vector, b: Vector) -> Vector:
    """In [0, b), or in (b, 0]. What rounding puts on or past an end is at the seam, and is 0."""
    rest = a - b * call("floor", a / b)
    along = rest * call("copysign", b.like(1), b)
    return where((along < 0) | (along >= abs(b)), 0, rest)


def _maximum(a: Vector, b: Vector) -> Vector:
    """NaN if either is."""
    return where((a > b) | (a != a), a, b)


def _branch(test: Vector, a: Vector, b: Vector) -> Vector:
    """`a` where the test is positive, `b` where it is not, and NaN where it is NaN."""
    return where(test > 0, a, where(test <= 0, b, test))


_WHOLE_VECTORS: dict[str, Callable[..., Vector]] = {
    **{name: getattr(elementary, name) for name in _FOR_ANY_ARGUMENT},
    "sqrt": partial(call, "sqrt"),
    "whole": partial(call, "floor"),
    "absolute": abs,
    "maximum": _maximum,
    "modulo": _modulo,
    "branch": _branch,
}

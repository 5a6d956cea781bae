"""Numbers that write LLVM instructions in place of computing.

A `Vector` stands for one number from each of several orbits. It has the operators of a NumPy
array, so running ordinary Python on vectors leaves behind the machine code of that Python. Only
instructions that every target has are written. LLVM fits them to the processor's registers.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from llvmlite import ir

from .choices import where

# By NumPy's letters for a double, an integer and a truth value.
_TYPES = {"f": ir.DoubleType(), "i": ir.IntType(64), "b": ir.IntType(1)}


def _operator(for_doubles: str, for_integers: str, reflected: bool = False) -> Any:
    """The method that writes one of these two instructions, as suits the vector's kind."""

    def apply(self: "Vector", other: Any) -> "Vector":
        instruction = for_doubles if self.kind == "f" else for_integers
        left = self
        right = self.like(other)
        if reflected:
            left, right = right, left
        if left.factors or right.factors:
            if instruction == "fadd":
                return _fused_sum(left, right)
            if instruction == "fsub":
                return _fused_sum(left, -right)
        write = getattr(self.builder, instruction)
        result = self.new(write(left.value, right.value))
        if instruction == "fmul":
            result.factors = (left, right)
        return result

    return apply


def _fused_sum(left: "Vector", right: "Vector") -> "Vector":
    """The sum of two vectors, of which one at least is a product."""
    if left.factors:
        return call("fmuladd", *left.factors, right)
    return call("fmuladd", *right.factors, left)


def _comparison(sign: str) -> Any:
    """The method that compares by `sign`. As in NumPy, only != holds of a NaN."""
    for_doubles = "fcmp_unordered" if sign == "!=" else "fcmp_ordered"
    instructions = {"f": for_doubles, "i": "icmp_signed"}

    def apply(self: "Vector", other: Any) -> "Vector":
        write = getattr(self.builder, instructions[self.kind])
        return self.new(write(sign, self.value, self.like(other).value), "b")

    return apply


class Vector:
    """An LLVM value, whose `kind` is NumPy's letter for its type. A loop's counter is one too.

    A product remembers its `factors`, and a sum fuses with it if the processor can. That choice is
    not left to the optimiser, so vectors of every width round alike.
    """

    def __init__(self, builder: Any, value: Any, kind: str) -> None:
        self.builder = builder
        self.value = value
        self.kind = kind
        self.factors: tuple[Vector, ...] = ()

    def new(self, value: Any, kind: str | None = None) -> "Vector":
        return Vector(self.builder, value, kind or self.kind)

    def like(self, other: Any) -> "Vector":
        """`other` as a vector, of this one's type if it is a plain number."""
        if isinstance(other, Vector):
            return other
        number = float(other) if self.kind == "f" else int(other)
        constant = _TYPES[self.kind](number)
        if not isinstance(self.value.type, ir.VectorType):
            return self.new(constant)
        return self.new(self.value.type([constant] * self.value.type.count))

    def select(self, a: Any, b: Any) -> "Vector":
        """`a` in the lanes where this vector is true, and `b` in the others."""
        model = a if isinstance(a, Vector) else b
        chosen = self.builder.select(self.value, model.like(a).value, model.like(b).value)
        return model.new(chosen)

    def view(self, dtype: type) -> "Vector":
        """The same bits, read as another type."""
        kind = np.dtype(dtype).kind
        target = ir.VectorType(_TYPES[kind], self.value.type.count)
        return self.new(self.builder.bitcast(self.value, target), kind)

    def __pos__(self) -> "Vector":
        """The value as rounded, which fuses with nothing."""
        return self.new(self.value)

    def __neg__(self) -> "Vector":
        if self.factors:
            first, second = self.factors
            return -(+first) * second  # still a product, which a sum can fuse with
        return self.new(self.builder.fneg(self.value))

    def __abs__(self) -> "Vector":
        return call("fabs", self)

    __add__ = _operator("fadd", "add")
    __sub__ = _operator("fsub", "sub")
    __mul__ = _operator("fmul", "mul")
    __truediv__ = _operator("fdiv", "sdiv")
    __radd__ = _operator("fadd", "add", reflected=True)
    __rsub__ = _operator("fsub", "sub", reflected=True)
    __rmul__ = _operator("fmul", "mul", reflected=True)
    __rtruediv__ = _operator("fdiv", "sdiv", reflected=True)

    __and__ = _operator("", "and_")
    __or__ = _operator("", "or_")
    __xor__ = _operator("", "xor")
    __lshift__ = _operator("", "shl")
    __rshift__ = _operator("", "lshr")  # zeros are shifted in

    __lt__ = _comparison("<")
    __le__ = _comparison("<=")
    __gt__ = _comparison(">")
    __ge__ = _comparison(">=")
    __eq__ = _comparison("==")
    __ne__ = _comparison("!=")


def call(name: str, *arguments: Vector) -> Vector:
    """One of LLVM's own functions of doubles."""
    first = arguments[0]
    module = first.builder.module
    vector_type = first.value.type
    full_name = f"llvm.{name}.v{vector_type.count}f64"
    function = module.globals.get(full_name)
    if function is None:
        signature = ir.FunctionType(vector_type, [vector_type] * len(arguments))
        function = ir.Function(module, signature, full_name)
    return first.new(first.builder.call(function, [a.value for a in arguments]))


def unless(rare: Vector, slow_path: Callable[[], Vector], usual: Vector) -> Vector:
    """`where(rare, slow_path(), usual)`, which skips that work when no lane needs it."""
    builder = usual.builder
    bit_per_lane = ir.IntType(usual.value.type.count)
    rare_lanes = builder.bitcast(rare.value, bit_per_lane)
    needed = builder.icmp_unsigned("!=", rare_lanes, bit_per_lane(0))
    before = builder.block
    with builder.if_then(needed, likely=False):
        merged = where(rare, slow_path(), usual)
        inside = builder.block
    result = builder.phi(usual.value.type)
    result.add_incoming(usual.value, before)
    result.add_incoming(merged.value, inside)
    return usual.new(result)


def loop(start: Any, stop: Vector, step: Any = 1) -> Iterator[Vector]:
    """`range`, in the machine code. The body of a `for` over it is written once."""
    builder = stop.builder
    before = builder.block
    test = builder.append_basic_block()
    body = builder.append_basic_block()
    after = builder.append_basic_block()

    builder.branch(test)
    builder.position_at_end(test)
    counter = stop.new(builder.phi(stop.value.type))
    counter.value.add_incoming(stop.like(start).value, before)
    builder.cbranch((counter < stop).value, body, after)

    builder.position_at_end(body)
    yield counter
    following = counter + step
    counter.value.add_incoming(following.value, builder.block)
    _forbid_unrolling(builder.module, builder.branch(test))
    builder.position_at_end(after)


def _forbid_unrolling(module: Any, jump_back: Any) -> None:
    """The vectors give the processor enough to overlap, and unrolling only slows the compiler."""
    hint = module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.disable")])
    # LLVM knows a loop by a node that refers to itself.
    identity = ir.values.MDValue(module, [], name=str(len(module.metadata)))
    identity.operands = (identity, hint)
    jump_back.set_metadata("llvm.loop", identity)

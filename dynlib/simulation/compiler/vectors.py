"""Numbers that write LLVM instructions in place of computing.

A `Vector` stands for one number from each of several orbits. It has the operators of a NumPy
array, so running ordinary Python on vectors leaves behind the machine code of that Python. Only
instructions that every target has are written. LLVM fits them to the processor's registers.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from llvmlite import ir

_TYPES = {"f": ir.DoubleType(), "i": ir.IntType(64), "u": ir.IntType(64), "b": ir.IntType(1)}


def _operator(for_doubles: str, for_integers: str, reflected: bool = False) -> Any:
    def apply(self: "Vector", other: Any) -> "Vector":
        a, b = (self.like(other), self) if reflected else (self, self.like(other))
        name = for_doubles if self.kind == "f" else for_integers
        if name == "fsub" and (a.factors or b.factors):
            name, b = "fadd", -b
        if name == "fadd" and (a.factors or b.factors):
            return call("fmuladd", *a.factors, b) if a.factors else call("fmuladd", *b.factors, a)
        result = self.new(getattr(self.builder, name)(a.value, b.value))
        result.factors = (a, b) if name == "fmul" else ()
        return result

    return apply


def _comparison(sign: str) -> Any:
    def apply(self: "Vector", other: Any) -> "Vector":
        floating = "fcmp_unordered" if sign == "!=" else "fcmp_ordered"
        name = {"f": floating, "i": "icmp_signed", "u": "icmp_unsigned"}[self.kind]
        return self.new(getattr(self.builder, name)(sign, self.value, self.like(other).value), "b")

    return apply


class Vector:
    """An LLVM value, whose `kind` is NumPy's letter for its type. A loop's counter is one too.

    A product remembers its `factors`, and a sum fuses with it if the processor can. That choice is
    not left to the optimiser, so vectors of every width round alike.
    """

    def __init__(self, builder: Any, value: Any, kind: str) -> None:
        self.builder, self.value, self.kind = builder, value, kind
        self.factors: tuple[Vector, ...] = ()

    def new(self, value: Any, kind: str | None = None) -> "Vector":
        return Vector(self.builder, value, kind or self.kind)

    def like(self, other: Any) -> "Vector":
        """`other` as a vector, of this one's type if it is a plain number."""
        if isinstance(other, Vector):
            return other
        number = _TYPES[self.kind](float(other) if self.kind == "f" else int(other))
        count = getattr(self.value.type, "count", 0)
        return self.new(self.value.type([number] * count) if count else number)

    def view(self, dtype: type) -> "Vector":
        kind = np.dtype(dtype).kind
        target = ir.VectorType(_TYPES[kind], self.value.type.count)
        return self.new(self.builder.bitcast(self.value, target), kind)

    def __pos__(self) -> "Vector":
        """The value as rounded, which fuses with nothing."""
        return self.new(self.value)

    def __neg__(self) -> "Vector":
        if self.factors:
            return -(+self.factors[0]) * self.factors[1]
        return self.new(self.builder.fneg(self.value))

    def __abs__(self) -> "Vector":
        return call("fabs", self)

    __add__, __radd__ = _operator("fadd", "add"), _operator("fadd", "add", True)
    __sub__, __rsub__ = _operator("fsub", "sub"), _operator("fsub", "sub", True)
    __mul__, __rmul__ = _operator("fmul", "mul"), _operator("fmul", "mul", True)
    __truediv__, __rtruediv__ = _operator("fdiv", "sdiv"), _operator("fdiv", "sdiv", True)
    __and__, __or__, __xor__ = (_operator("", name) for name in ("and_", "or_", "xor"))
    __lshift__, __rshift__ = _operator("", "shl"), _operator("", "lshr")  # zeros are shifted in
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("<", "<=", ">", ">="))
    __eq__, __ne__ = _comparison("=="), _comparison("!=")


def call(name: str, *arguments: Vector) -> Vector:
    """One of LLVM's own functions of doubles."""
    first = arguments[0]
    module, kind = first.builder.module, first.value.type
    name = f"llvm.{name}.v{kind.count}f64"
    signature = ir.FunctionType(kind, [kind] * len(arguments))
    function = module.globals.get(name) or ir.Function(module, signature, name)
    return first.new(first.builder.call(function, [a.value for a in arguments]))


def where(condition: Any, a: Any, b: Any) -> Any:
    """`np.where`, for vectors too. One of `a` and `b` may be a plain number."""
    if not isinstance(condition, Vector):
        return np.where(condition, a, b)
    model = a if isinstance(a, Vector) else b
    a, b = model.like(a), model.like(b)
    return model.new(model.builder.select(condition.value, a.value, b.value))


def lesser(a: Any, b: Any) -> Any:
    """The lesser of two, and `a` if either is NaN."""
    return where(b < a, b, a)


def greater(a: Any, b: Any) -> Any:
    """The greater of two, and `a` if either is NaN."""
    return where(b > a, b, a)


def unless(rare: Vector, mended: Callable[[], Vector], usual: Vector) -> Vector:
    """`where(rare, mended(), usual)`, which skips that work when no lane needs it."""
    builder, lanes = usual.builder, ir.IntType(usual.value.type.count)
    needed = builder.icmp_unsigned("!=", builder.bitcast(rare.value, lanes), lanes(0))
    before = builder.block
    with builder.if_then(needed, likely=False):
        merged, inside = where(rare, mended(), usual), builder.block
    result = builder.phi(usual.value.type)
    result.add_incoming(usual.value, before)
    result.add_incoming(merged.value, inside)
    return usual.new(result)


def loop(start: Any, stop: Vector, step: Any = 1) -> Iterator[Vector]:
    """`range`, in the machine code. The body of a `for` over it is written once."""
    builder, before = stop.builder, stop.builder.block
    test, body, after = (builder.append_basic_block() for _ in range(3))
    builder.branch(test)
    builder.position_at_end(test)
    counter = stop.new(builder.phi(stop.value.type))
    counter.value.add_incoming(stop.like(start).value, before)
    builder.cbranch((counter < stop).value, body, after)
    builder.position_at_end(body)
    yield counter
    counter.value.add_incoming((counter + step).value, builder.block)
    latch = builder.branch(test)
    # The vectors give the processor enough to overlap, and unrolling would only slow the compiler.
    hint = builder.module.add_metadata(
        [ir.MetaDataString(builder.module, "llvm.loop.unroll.disable")]
    )
    identity = ir.values.MDValue(builder.module, [], name=str(len(builder.module.metadata)))
    identity.operands = (identity, hint)
    latch.set_metadata("llvm.loop", identity)
    builder.position_at_end(after)

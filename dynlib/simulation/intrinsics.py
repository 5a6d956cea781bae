"""The functions that generated kernels call. Importing this module imports numba.

Those in the inner loop are written as LLVM instructions without branches or library calls, so
that the loop over a block of orbits becomes vector code.
"""

import math
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, register_jitable

_DOUBLE, _LONG = ir.DoubleType(), ir.IntType(64)
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_LN2_HIGH = 0.6931471803691238  # ln 2 to 32 bits, so that its product with an exponent is exact
_LN2_LOW = 1.9082149292705877e-10


def _instructions(emit: Callable[..., Any]) -> Any:
    """Make `emit(builder, *doubles)` callable from a kernel."""

    def typed(count: int) -> Any:
        signature = types.float64(*[types.float64] * count)
        return signature, lambda context, builder, sig, arguments: emit(builder, *arguments)

    by_count: dict[int, Callable[..., Any]] = {
        1: lambda context, a: typed(1),
        2: lambda context, a, b: typed(2),
        3: lambda context, a, b, c: typed(3),
    }
    return intrinsic(by_count[emit.__code__.co_argcount - 1])


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    kind = ir.FunctionType(_DOUBLE, [_DOUBLE] * len(arguments))
    return builder.call(builder.module.declare_intrinsic(name, [_DOUBLE], kind), arguments)


def _two_to(builder: Any, k: Any) -> Any:
    return builder.bitcast(builder.shl(builder.add(k, _LONG(1023)), _LONG(52)), _DOUBLE)


def _exponential(builder: Any, x: Any) -> tuple[Any, Any]:
    """eˣ = 2ᵏ·eʳ with |r| ≤ ½ ln 2, and eʳ − 1 by its Taylor series, each to about one ulp."""

    def fma(a: Any, b: Any, c: Any) -> Any:
        return _call(builder, "llvm.fmuladd", a, b, c)

    for comparison, limit in ((">", 710.0), ("<", -746.0)):
        x = builder.select(builder.fcmp_ordered(comparison, x, _DOUBLE(limit)), _DOUBLE(limit), x)
    shifted = fma(x, _DOUBLE(1 / math.log(2)), _DOUBLE(_ROUNDER))
    k = builder.fsub(shifted, _DOUBLE(_ROUNDER))
    r = fma(k, _DOUBLE(-_LN2_LOW), fma(k, _DOUBLE(-_LN2_HIGH), x))
    # Odd and even terms make two short chains, which the processor runs side by side.
    square = builder.fmul(r, r)
    even, odd = _DOUBLE(1 / math.factorial(12)), _DOUBLE(1 / math.factorial(13))
    for degree in range(10, 0, -2):
        even = fma(even, square, _DOUBLE(1 / math.factorial(degree)))
        odd = fma(odd, square, _DOUBLE(1 / math.factorial(degree + 1)))
    excess = fma(fma(odd, r, even), square, r)
    series = builder.fadd(excess, _DOUBLE(1.0))
    # Two factors, since 2ᵏ alone is out of range where eˣ is subnormal or nearly infinite.
    whole = builder.sub(builder.bitcast(shifted, _LONG), builder.bitcast(_DOUBLE(_ROUNDER), _LONG))
    half = builder.ashr(whole, _LONG(1))
    scaled = builder.fmul(series, _two_to(builder, half))
    return builder.fmul(scaled, _two_to(builder, builder.sub(whole, half))), excess


@_instructions
def exp(builder: Any, x: Any) -> Any:
    return _exponential(builder, x)[0]


@_instructions
def expm1(builder: Any, x: Any) -> Any:
    value, excess = _exponential(builder, x)
    unreduced = builder.fcmp_ordered("<", _call(builder, "llvm.fabs", x), _DOUBLE(0.34))
    return builder.select(unreduced, excess, builder.fsub(value, _DOUBLE(1.0)))


# The next four work on bit patterns, which they pass around as doubles.


@_instructions
def scale_of(builder: Any, a: Any, b: Any) -> Any:
    """The power of two at or below max(|a|, |b|)."""
    a, b = (builder.and_(builder.bitcast(x, _LONG), _LONG(0x7FF << 52)) for x in (a, b))
    return builder.bitcast(builder.select(builder.icmp_signed(">", a, b), a, b), _DOUBLE)


@_instructions
def invert(builder: Any, scale: Any) -> Any:
    """1/scale for a power of two, with no division. Zero gives 2¹⁰²³."""
    return builder.bitcast(builder.sub(_LONG(2046 << 52), builder.bitcast(scale, _LONG)), _DOUBLE)


@_instructions
def tally(builder: Any, total: Any, scale: Any) -> Any:
    """Add 1023 + log₂(scale) to the integer stored in `total`."""
    exponent = builder.lshr(builder.bitcast(scale, _LONG), _LONG(52))
    return builder.bitcast(builder.add(builder.bitcast(total, _LONG), exponent), _DOUBLE)


@_instructions
def least(builder: Any, record: Any, x: Any) -> Any:
    """The lesser of `record` and the double just below |x|. A zero x leaves `record` alone."""
    size = builder.bitcast(_call(builder, "llvm.fabs", x), _LONG)
    new, old = builder.sub(size, _LONG(1)), builder.bitcast(record, _LONG)
    return builder.bitcast(builder.select(builder.icmp_unsigned("<", new, old), new, old), _DOUBLE)


@_instructions
def flush(builder: Any, x: Any, limit: Any) -> Any:
    """x, or zero where |x| < limit."""
    small = builder.fcmp_ordered("<", _call(builder, "llvm.fabs", x), limit)
    return builder.select(small, _DOUBLE(0.0), x)


@_instructions
def branch(builder: Any, g: Any, a: Any, b: Any) -> Any:
    otherwise = builder.select(builder.fcmp_ordered("<=", g, _DOUBLE(0.0)), b, g)
    return builder.select(builder.fcmp_ordered(">", g, _DOUBLE(0.0)), a, otherwise)


@_instructions
def maximum(builder: Any, a: Any, b: Any) -> Any:
    larger = builder.select(builder.fcmp_ordered(">", a, b), a, b)
    return builder.select(builder.fcmp_unordered("uno", a, a), a, larger)


@_instructions
def absolute(builder: Any, x: Any) -> Any:
    return _call(builder, "llvm.fabs", x)


@_instructions
def whole(builder: Any, x: Any) -> Any:
    return _call(builder, "llvm.floor", x)


@_instructions
def modulo(builder: Any, a: Any, b: Any) -> Any:
    rest = builder.fsub(a, builder.fmul(b, _call(builder, "llvm.floor", builder.fdiv(a, b))))
    along = builder.fmul(rest, _call(builder, "llvm.copysign", _DOUBLE(1.0), b))
    below = builder.fcmp_ordered("<", along, _DOUBLE(0.0))
    above = builder.fcmp_ordered(">=", along, _call(builder, "llvm.fabs", b))
    return builder.select(builder.or_(below, above), _DOUBLE(0.0), rest)


@_instructions
def power(builder: Any, a: Any, b: Any) -> Any:
    return _call(builder, "llvm.pow", a, b)


@register_jitable(error_model="numpy")
def polygamma(order: float, x: float) -> float:
    """ψ (order 0) or ψ′ (order 1), by reflection, recurrence and the asymptotic series."""
    total, sign = 0.0, 1.0
    if x < 0:
        turn = math.pi * x
        total = (math.pi / math.sin(turn)) ** 2 if order else -math.pi / math.tan(turn)
        x, sign = 1 - x, -1.0 if order else 1.0
    while x < 25:
        total += sign * (1 / (x * x) if order else -1 / x)
        x += 1
    s = 1 / (x * x)
    if order:
        return total + sign * (1 + 0.5 / x + s * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s / 30)))) / x
    return total + math.log(x) - 0.5 / x - s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s / 240)))

"""Elementary functions of a `Vector`, each within 4 ulp, with NumPy's special values.

Each reduces its argument to a short interval and sums a polynomial there. Wherever a product has
to be exact, its factors are cut short enough to make it so. None needs a fused multiply-add, and
none a table, whose look-ups are slow across a vector. The compiler merges the work that two calls
share, as sin x and cos x do, or two powers of one base.
"""

import sys
from collections.abc import Callable
from functools import reduce
from math import inf, nan
from typing import Any

import mpmath
import numpy as np

from .vectors import Vector, call, greater, lesser, unless, where

_mp = mpmath.MPContext()
_mp.prec = 200
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_TINY = sys.float_info.min
LARGEST_ANGLE = 2.0**23  # up to here, the number of quarter turns has 23 bits


def _pieces(number: Any, *lengths: int) -> list[float]:
    """Positive doubles with so many significant bits each, which add up to `number`."""
    pieces = []
    for length in lengths:
        pieces.append(float(_mp.fadd(number, 0, prec=length, rounding="d")))
        number -= pieces[-1]
    return pieces


def _fit(function: Callable[[Any], Any], low: float, high: float, terms: int) -> Any:
    """The polynomial that matches `function` at Chebyshev's points, as a function of a vector."""
    coefficients: list[float] = []

    def polynomial(x: Vector) -> Vector:
        if not coefficients:
            coefficients[:] = map(float, _mp.chebyfit(function, [low, high], terms)[::-1])
        # Estrin's scheme sums in pairs, so that few operations wait for one another.
        sums: list[Any] = coefficients
        while len(sums) > 3:
            pairs = [x * b + a for a, b in zip(sums[::2], sums[1::2], strict=False)]
            sums, x = pairs + sums[2 * len(pairs) :], x * x
        return reduce(lambda total, term: x * total + term, sums[::-1])

    return polynomial


_LN2 = _pieces(+_mp.ln2, 32, 53)
_QUARTER_TURN = _pieces(_mp.pi / 2, 30, 24, 30, 53)  # taking away the first two is exact
# What is left of each series after its first terms. All but the first are in the square of r or s.
_EXP = _fit(lambda r: (_mp.exp(r) - 1 - r) / r**2, -0.365, 0.366, 11)
_SIN = _fit(lambda z: (_mp.sinc(z**0.5) - 1) / z, 0, 0.617, 6)
_COS = _fit(lambda z: (_mp.cos(z**0.5) - 1 + z / 2) / z**2, 0, 0.617, 6)
_ATAN = _fit(lambda z: (_mp.atan(z**0.5) / z**0.5 - 1) / z, 0, 0.1717, 11)
_LOG = _fit(lambda z: 2 * (_mp.atanh(z**0.5) / z**0.5 - 1) / z, 0, 0.02944, 7)
_LONG_LOG = _fit(lambda z: 2 * (_mp.atanh(z**0.5) / z**0.5 - 1 - z / 3) / z**2, 0, 0.02944, 8)


def _bits(x: Vector) -> Vector:
    return x.view(np.int64)


def _head(x: Vector, length: int) -> Vector:
    """x, cut to so many significant bits."""
    return (_bits(x) & -(1 << 53 - length)).view(float)


def _clip(x: Vector, low: float, high: float) -> Vector:
    return lesser(greater(x, low), high)


def _two_to(k: Vector) -> Vector:
    """2ᵏ, for a whole number k between −1022 and 1023."""
    return (_bits(k + (_ROUNDER + 1023)) << 52).view(float)


def _exponential(x: Vector, tail: Vector | None = None) -> tuple[Vector, Vector]:
    """k and p such that exp(x + tail) = 2ᵏ(1 + p), with 1 + p between about √½ and √2."""
    k = (x * float(1 / _mp.ln2) + _ROUNDER) - _ROUNDER
    r = x - k * _LN2[0]
    r = r - k * _LN2[1] if tail is None else r + (tail - k * _LN2[1])
    return k, _EXP(r) * (r * r) + r


def _exp(x: Vector, tail: Vector | None = None, doublings: int = 0) -> Vector:
    k, p = _exponential(x, tail)
    k = k + doublings if doublings else k

    def extreme() -> Vector:
        # Two factors, since 2ᵏ alone is out of range where eˣ is subnormal or nearly infinite.
        half = (k * 0.5 + _ROUNDER) - _ROUNDER
        return where(x > 711, inf, where(x < -746, 0, (1 + p) * _two_to(half) * _two_to(k - half)))

    scale = _two_to(k)
    return unless(abs(x) > 707, extreme, p * scale + scale)


def exp(x: Vector) -> Vector:
    return _exp(x)


def _expm1(x: Vector) -> Vector:
    """eˣ − 1 for |x| < 707."""
    k, p = _exponential(x)
    scale = _two_to(k)
    return p * scale + (scale - 1)


def expm1(x: Vector) -> Vector:
    return call("copysign", unless(abs(x) > 707, lambda: exp(x) - 1, _expm1(x)), x)


def tanh(x: Vector) -> Vector:
    e = _expm1(2 * lesser(abs(x), 20))  # beyond 20, tanh rounds to 1
    return call("copysign", e / (e + 2), x)


def cosh(x: Vector) -> Vector:
    half = _exp(abs(x), doublings=-1)
    return half + 0.25 / half


def sinh(x: Vector) -> Vector:
    e = _expm1(abs(x))
    return call("copysign", unless(abs(x) > 707, lambda: cosh(x), 0.5 * (e + e / (e + 1))), x)


def _split(x: Vector) -> tuple[Vector, Vector]:
    """k and f such that x = 2ᵏ(1 + f), with 1 + f between √½ and √2, for a finite x > 0."""
    root, rounder = (int(np.float64(c).view(np.int64)) for c in (0.5**0.5, _ROUNDER))
    subnormal = x < _TINY
    shifted = _bits(where(subnormal, x * 2.0**54, x)) + ((1023 << 52) - root)
    bias = x.like(_ROUNDER + 1023)
    k = ((shifted >> 52) | rounder).view(float) - where(subnormal, bias + 54, bias)
    return k, ((shifted & (1 << 52) - 1) + root).view(float) - 1


def log(x: Vector) -> Vector:
    """log(1 + f) is 2 atanh s for s = f/(2 + f), and 2s = f − sf."""
    k, f = _split(x)
    k = where(x > 0, where(x < inf, k, x), where(x == 0, -inf, x.like(nan)))
    s = f / (2 + f)
    z = s * s
    return k * _LN2[0] + (s * (z * _LOG(z) - f) + (k * _LN2[1] + f))


def log1p(x: Vector) -> Vector:
    rounded = 1 + x
    lost = (x - (rounded - 1)) / rounded
    return call("copysign", log(rounded) + where(lost == lost, lost, 0), x)


def _long_log(x: Vector) -> tuple[Vector, Vector]:
    """log x to 64 bits, as a head of 26 bits and a tail below 2⁻¹⁵ of it. NaN for an infinite x."""
    k, f = _split(x)
    k, inverse, f_head = 0 * x + k, 1 / (2 + f), _head(f, 26)
    s = +(f * inverse)
    a = _head(s, 17)  # the exact s is a + b, and a³ is exact
    b = (((f - 2 * a) - a * f_head) - a * (f - f_head)) * inverse
    z, cube = s * s, +(a * a * a)
    third, fifth = _head(cube * (2 / 3), 26), z * z * s
    # 2 atanh s = 2a + ⅔a³ + the rest, and the rest is small enough to be rounded.
    rest = b * ((s * a + z + a * a) * (2 / 3) + 2) + ((cube - 1.5 * third) * (2 / 3) + k * _LN2[1])
    head = _head(0.4 * fifth + (k * _LN2[0] + 2 * a + third), 26)
    return head, fifth * _LONG_LOG(z) + ((k * _LN2[0] - head) + 2 * a + third) + rest


def power(x: Vector, y: Vector) -> Vector:
    """exp(y log |x|), with a sign. As y log x reaches 745, a double's logarithm would not do."""
    y = _clip(y, -(2.0**70), 2.0**70)  # any larger exponent gives the same 0, 1 or ∞
    (head, tail), y_head = _long_log(abs(x)), _head(y, 26)
    usual = _exp(+(y_head * head), y * tail + (y - y_head) * head)

    def special() -> Vector:
        value = where((x < 0) & (call("floor", y) != y), nan, usual)
        limit = where((x == 0) ^ (y < 0), 0, x.like(inf))
        value = where((x == 0) | (abs(x) == inf), where(y == y, limit, y), value)
        odd = abs(y) - 2 * call("floor", 0.5 * abs(y)) == 1
        return where((x == 1) | (y == 0), 1, where(odd, call("copysign", value, x), value))

    return unless((x <= 0) | (usual != usual), special, usual)


def _sine_and_cosine(x: Vector) -> tuple[Vector, Vector, Vector]:
    """sin r, cos r, and an integer that ends in the bits of k, for x = kπ/2 + r with |r| ≤ π/4."""
    shifted = x * float(2 / _mp.pi) + _ROUNDER
    k, r = shifted - _ROUNDER, x
    for piece in _QUARTER_TURN[:3]:
        r = r - k * piece
    # The last piece counts only where r is tiny. There the polynomial is −⅙, and takes it away.
    z = +(r * r)
    sine = (z * r + k * (6 * _QUARTER_TURN[3])) * _SIN(z) + r
    return sine, z * (z * _COS(z) - 0.5) + 1, _bits(shifted)


def _turned(sine: Vector, cosine: Vector, k: Vector) -> Vector:
    """sin(kπ/2 + r)."""
    return (_bits(where((k & 1) == 0, sine, cosine)) ^ ((k & 2) << 62)).view(float)


def sin(x: Vector) -> Vector:
    """Like `cos` and `tan`, for angles up to `LARGEST_ANGLE`."""
    return _turned(*_sine_and_cosine(x))


def cos(x: Vector) -> Vector:
    sine, cosine, k = _sine_and_cosine(x)
    return _turned(sine, cosine, k + 1)


def tan(x: Vector) -> Vector:
    return sin(x) / cos(x)


def atan(x: Vector) -> Vector:
    """0, π/4 or π/2, whichever is nearest, plus the arctangent of a number below tan π/8."""
    a = abs(x)
    small, large = a < 2**0.5 - 1, a > 2**0.5 + 1
    t = where(small, a, where(large, -1, a - 1)) / where(small, 1, where(large, a, a + 1))
    k, z = where(small, 0, where(large, 1, x.like(0.5))), t * t
    high, low = _pieces(_mp.pi / 2, 53, 53)
    return call("copysign", k * high + ((z * t) * _ATAN(z) + k * low + t), x)


def polygamma(order: Vector, x: Vector) -> Vector:
    """ψ (order 0) or ψ′ (order 1), by reflection, recurrence and the asymptotic series.

    Only the slope of Γ needs it. Its error is about 1e-15, absolute where ψ is near a zero.
    """
    turn = +(np.pi * (x - call("rint", x)))
    z = where(x < 0, 1 - x, x)
    inverses = [1 / (z + i) for i in range(21)]
    u = inverses.pop()
    s = u * u
    series = s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s / 132))))
    psi = log(z + 20) - 0.5 * u - series - sum(inverses)
    series = s * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s * (1 / 30 - s * (5 / 66)))))
    slope = sum(v * v for v in inverses) + u * (1 + 0.5 * u + series)
    psi = where(x < 0, psi - np.pi / tan(turn), psi)
    slope = where(x < 0, np.pi**2 / (sin(turn) * sin(turn)) - slope, slope)
    return where(order == 0, psi, slope)

"""Elementary functions of a `Vector`, each within 4 ulp, with NumPy's special values.

Each reduces its argument to a short interval and sums a polynomial there. Wherever a product has
to be exact, its factors are cut short enough to make it so. None needs a fused multiply-add, and
none a table, whose look-ups are slow across a vector. The compiler merges the work that two calls
share, as sin x and cos x do, or two powers of one base.

A unary plus rounds a product, so that no sum fuses with it. The grouping of each sum is chosen for
its rounding, with the small terms first.
"""

from collections.abc import Callable
from functools import cache
from math import inf, nan
from typing import Any

import mpmath
import numpy as np

from .choices import greater, lesser, where
from .layout import EXPONENT_BIAS, FRACTION_BITS, TINY
from .vectors import Vector, call, unless

_mp = mpmath.MPContext()
_mp.prec = 200
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest integer in the low bits
_PRECISION = FRACTION_BITS + 1  # the significant bits of a double
_HALF_PRECISION = 26  # the product of two numbers with so many bits is exact
_SUBNORMAL_LIFT = 54  # so many doublings make any subnormal number a normal one
_ORDINARY = 707  # for |x| up to this, eˣ is a normal double
_OVERFLOWS = 711  # above this, even ½eˣ is infinite
_VANISHES = -746  # below this, eˣ is zero
_SATURATED = 20  # beyond this, tanh rounds to 1
_HUGE_POWER = 2.0**70  # any larger exponent gives the same 0, 1 or ∞
_RECURRENCES = 20  # ψ is moved so far to the right, where its asymptotic series is accurate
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

    @cache
    def coefficients() -> list[float]:
        """Lowest power first. They are found on first use, since that takes a while."""
        return [float(c) for c in reversed(_mp.chebyfit(function, [low, high], terms))]

    return lambda x: _polynomial(coefficients(), x)


def _polynomial(coefficients: list[Any], x: Vector) -> Vector:
    """Estrin's scheme, in which few operations wait for one another.

    Neighbouring terms are paired as a + bx, which leaves a polynomial in x² of half the degree.
    The last few are summed by Horner's rule.
    """
    while len(coefficients) > 3:
        neighbours = zip(coefficients[::2], coefficients[1::2], strict=False)
        pairs = [x * b + a for a, b in neighbours]
        unpaired = coefficients[2 * len(pairs) :]
        coefficients = pairs + unpaired
        x = x * x
    total = coefficients[-1]
    for coefficient in reversed(coefficients[:-1]):
        total = x * total + coefficient
    return total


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


def _bits_of(number: float) -> int:
    return int(np.float64(number).view(np.int64))


def _nearest_whole(x: Vector) -> Vector:
    return (x + _ROUNDER) - _ROUNDER


def _head(x: Vector, length: int) -> Vector:
    """x, cut to so many significant bits."""
    lowest_kept = 1 << (_PRECISION - length)
    return (_bits(x) & -lowest_kept).view(float)


def _clip(x: Vector, low: float, high: float) -> Vector:
    return lesser(greater(x, low), high)


def _two_to(k: Vector) -> Vector:
    """2ᵏ, for a whole number k between −1022 and 1023."""
    biased = _bits(k + (_ROUNDER + EXPONENT_BIAS))
    return (biased << FRACTION_BITS).view(float)


def _exponential(x: Vector, tail: Vector | None = None) -> tuple[Vector, Vector]:
    """k and p such that exp(x + tail) = 2ᵏ(1 + p), with 1 + p between about √½ and √2."""
    k = _nearest_whole(x * float(1 / _mp.ln2))
    r = x - k * _LN2[0]
    r = r - k * _LN2[1] if tail is None else r + (tail - k * _LN2[1])
    return k, _EXP(r) * (r * r) + r


def _exp(x: Vector, tail: Vector | None = None, doublings: int = 0) -> Vector:
    """exp(x + tail), doubled so many times."""
    k, p = _exponential(x, tail)
    if doublings:
        k = k + doublings

    def extreme() -> Vector:
        # Two factors, since 2ᵏ alone is out of range where eˣ is subnormal or nearly infinite.
        half = _nearest_whole(k * 0.5)
        value = (1 + p) * _two_to(half) * _two_to(k - half)
        value = where(x < _VANISHES, 0, value)
        return where(x > _OVERFLOWS, inf, value)

    scale = _two_to(k)
    return unless(abs(x) > _ORDINARY, extreme, p * scale + scale)


def exp(x: Vector) -> Vector:
    return _exp(x)


def _expm1(x: Vector) -> Vector:
    """eˣ − 1, for |x| up to `_ORDINARY`."""
    k, p = _exponential(x)
    scale = _two_to(k)
    return p * scale + (scale - 1)


def expm1(x: Vector) -> Vector:
    value = unless(abs(x) > _ORDINARY, lambda: exp(x) - 1, _expm1(x))
    return call("copysign", value, x)


def tanh(x: Vector) -> Vector:
    """(e²ˣ − 1)/(e²ˣ + 1)."""
    numerator = _expm1(2 * lesser(abs(x), _SATURATED))
    return call("copysign", numerator / (numerator + 2), x)


def cosh(x: Vector) -> Vector:
    half = _exp(abs(x), doublings=-1)
    return half + 0.25 / half


def sinh(x: Vector) -> Vector:
    """½(u + u/(u + 1)) for u = eˣ − 1, in which nothing cancels near 0."""
    u = _expm1(abs(x))
    size = unless(abs(x) > _ORDINARY, lambda: cosh(x), 0.5 * (u + u / (u + 1)))
    return call("copysign", size, x)


def _split(x: Vector) -> tuple[Vector, Vector]:
    """k and f such that x = 2ᵏ(1 + f), with 1 + f between √½ and √2, for a finite x > 0."""
    subnormal = x < TINY
    normal = where(subnormal, x * 2.0**_SUBNORMAL_LIFT, x)
    # After this shift the exponent's bits step up at √2 times a power of two, and not at the power.
    root_half = _bits_of(0.5**0.5)
    shifted = _bits(normal) + (_bits_of(1.0) - root_half)

    # The exponent's bits, put at the low end of `_ROUNDER`, make a double that is larger by them.
    exponent = ((shifted >> FRACTION_BITS) | _bits_of(_ROUNDER)).view(float)
    excess = x.like(_ROUNDER + EXPONENT_BIAS)
    k = exponent - where(subnormal, excess + _SUBNORMAL_LIFT, excess)

    fraction = shifted & ((1 << FRACTION_BITS) - 1)
    f = (fraction + root_half).view(float) - 1
    return k, f


def log(x: Vector) -> Vector:
    """log(1 + f) is 2 atanh s for s = f/(2 + f), and 2s = f − sf."""
    k, f = _split(x)
    # An infinite or undefined logarithm is put in k, and carries through to the result.
    if_positive = where(x < inf, k, x)
    otherwise = where(x == 0, -inf, x.like(nan))
    k = where(x > 0, if_positive, otherwise)
    s = f / (2 + f)
    z = s * s
    correction = s * (z * _LOG(z) - f)
    return k * _LN2[0] + (correction + (k * _LN2[1] + f))


def log1p(x: Vector) -> Vector:
    """The logarithm of 1 + x as rounded, plus its slope times what the rounding lost."""
    rounded = 1 + x
    correction = (x - (rounded - 1)) / rounded
    correction = where(correction == correction, correction, 0)  # NaN at −1 and at infinity
    return call("copysign", log(rounded) + correction, x)


def _long_log(x: Vector) -> tuple[Vector, Vector]:
    """log x to 64 bits, as a head of 26 bits and a tail below 2⁻¹⁵ of it. NaN for an infinite x."""
    k, f = _split(x)
    k = 0 * x + k
    inverse = 1 / (2 + f)
    f_head = _head(f, _HALF_PRECISION)

    # As in `log`, s = f/(2 + f). Its exact value is a + b, where a is so short that a³ is exact.
    s = +(f * inverse)
    a = _head(s, _PRECISION // 3)
    remainder = ((f - 2 * a) - a * f_head) - a * (f - f_head)
    b = remainder * inverse

    # 2 atanh s = 2a + ⅔a³ + the rest, and the rest is small enough to be rounded.
    z = s * s
    cube = +(a * a * a)
    cubic_term = _head(cube * (2 / 3), _HALF_PRECISION)
    fifth_power = z * z * s
    owed_to_b = b * ((s * a + z + a * a) * (2 / 3) + 2)
    cut_off = (cube - 1.5 * cubic_term) * (2 / 3) + k * _LN2[1]
    rest = owed_to_b + cut_off

    leading = k * _LN2[0] + 2 * a + cubic_term
    head = _head(0.4 * fifth_power + leading, _HALF_PRECISION)
    beyond_head = (k * _LN2[0] - head) + 2 * a + cubic_term
    tail = fifth_power * _LONG_LOG(z) + beyond_head + rest
    return head, tail


def power(x: Vector, y: Vector) -> Vector:
    """exp(y log |x|), with a sign. As y log x reaches 745, a double's logarithm would not do."""
    y = _clip(y, -_HUGE_POWER, _HUGE_POWER)
    log_head, log_tail = _long_log(abs(x))
    y_head = _head(y, _HALF_PRECISION)
    exact_part = +(y_head * log_head)
    small_part = y * log_tail + (y - y_head) * log_head
    usual = _exp(exact_part, small_part)

    def special() -> Vector:
        root_of_negative = (x < 0) & (call("floor", y) != y)
        value = where(root_of_negative, nan, usual)

        limit = where((x == 0) ^ (y < 0), 0, x.like(inf))
        limit = where(y == y, limit, y)
        value = where((x == 0) | (abs(x) == inf), limit, value)

        odd = abs(y) - 2 * call("floor", 0.5 * abs(y)) == 1
        value = where(odd, call("copysign", value, x), value)
        return where((x == 1) | (y == 0), 1, value)

    return unless((x <= 0) | (usual != usual), special, usual)


def _sine_and_cosine(x: Vector) -> tuple[Vector, Vector, Vector]:
    """sin r, cos r, and an integer that ends in the bits of k, for x = kπ/2 + r with |r| ≤ π/4."""
    shifted = x * float(2 / _mp.pi) + _ROUNDER
    k = shifted - _ROUNDER
    r = x
    for piece in _QUARTER_TURN[:3]:
        r = r - k * piece
    z = +(r * r)
    # The last piece counts only where r is tiny. There the polynomial is −⅙, and takes it away.
    last_piece = k * (6 * _QUARTER_TURN[3])
    sine = (z * r + last_piece) * _SIN(z) + r
    cosine = z * (z * _COS(z) - 0.5) + 1
    return sine, cosine, _bits(shifted)


def _turned(sine: Vector, cosine: Vector, k: Vector) -> Vector:
    """sin(kπ/2 + r). An odd k swaps sine and cosine, and k's next bit changes the sign."""
    value = where((k & 1) == 0, sine, cosine)
    sign_bit = (k & 2) << 62
    return (_bits(value) ^ sign_bit).view(float)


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
    size = abs(x)
    small = size < 2**0.5 - 1
    large = size > 2**0.5 + 1

    def by_size(if_small: Any, if_middling: Vector, if_large: Any) -> Vector:
        return where(small, if_small, where(large, if_large, if_middling))

    t = by_size(size, size - 1, -1) / by_size(1, size + 1, size)
    quarter_turns = by_size(0, x.like(0.5), 1)
    z = t * t
    high, low = _pieces(_mp.pi / 2, _PRECISION, _PRECISION)
    rest = (z * t) * _ATAN(z) + quarter_turns * low + t
    return call("copysign", quarter_turns * high + rest, x)


def polygamma(order: Vector, x: Vector) -> Vector:
    """ψ (order 0) or ψ′ (order 1), by reflection, recurrence and the asymptotic series.

    Only the slope of Γ needs it. Its error is about 1e-15, absolute where ψ is near a zero.
    """
    reflected = x < 0
    z = where(reflected, 1 - x, x)

    # ψ(z) = ψ(z + 1) − 1/z. The series is in u = 1/z, and its coefficients are Bernoulli's.
    inverses = [1 / (z + i) for i in range(_RECURRENCES)]
    u = 1 / (z + _RECURRENCES)
    s = u * u
    series = s * (1 / 12 - s * (1 / 120 - s * (1 / 252 - s * (1 / 240 - s / 132))))
    psi = log(z + _RECURRENCES) - 0.5 * u - series - sum(inverses)
    series = s * (1 / 6 - s * (1 / 30 - s * (1 / 42 - s * (1 / 30 - s * (5 / 66)))))
    slope = sum(v * v for v in inverses) + u * (1 + 0.5 * u + series)

    # ψ(x) = ψ(1 − x) − π cot πx.
    angle = +(np.pi * (x - call("rint", x)))
    psi = where(reflected, psi - np.pi / tan(angle), psi)
    slope = where(reflected, np.pi**2 / (sin(angle) * sin(angle)) - slope, slope)
    return where(order == 0, psi, slope)

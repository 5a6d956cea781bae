"""Checking code: from balls to pairs of decimals, always rounding outwards."""

from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, Context, Decimal
from typing import Any, NamedTuple

from flint import acb, arb, fmpq

from ...maps.spelling import printable

DIGITS = 32  # of the ends of an enclosure
_SPARE_DIGITS = 5  # taken from a ball beyond those, so that the conversion widens it little


def _outwards(digits: int) -> tuple[Context, Context]:
    """Arithmetic with so many digits that rounds down, and the same that rounds up."""
    down = Context(digits, ROUND_FLOOR, MIN_EMIN, MAX_EMAX)
    up = Context(digits, ROUND_CEILING, MIN_EMIN, MAX_EMAX)
    return down, up


class Enclosure(NamedTuple):
    """Two decimals with a real number between them. `x in enclosure` tests low ≤ x ≤ high."""

    low: Decimal
    high: Decimal

    def __contains__(self, x: Any) -> bool:
        """A float stands for the decimal that it prints as."""
        number = Decimal(str(x)) if isinstance(x, float | str) else x
        return bool(self.low <= number <= self.high)

    def __float__(self) -> float:
        return (float(self.low) + float(self.high)) / 2

    def rounded(self, digits: int) -> "Enclosure":
        """A wider enclosure, with this many significant digits."""
        down, up = _outwards(digits)
        return Enclosure(down.plus(self.low), up.plus(self.high))

    def __str__(self) -> str:
        return printable(bracketed(self))


def bracketed(enclosure: Enclosure) -> str:
    """[low, high], with true minus signs whatever the console can show."""
    return f"[{enclosure.low:g}, {enclosure.high:g}]".replace("-", "−")


class ComplexEnclosure(NamedTuple):
    """Enclosures of the two parts of a complex number."""

    real: Enclosure
    imag: Enclosure

    def __complex__(self) -> complex:
        return complex(float(self.real), float(self.imag))


def enclose(x: Any, digits: int = DIGITS) -> Enclosure:
    """A real ball or a fraction, as decimals."""
    if isinstance(x, arb) and x.is_zero():
        x = fmpq(0)
    down, up = _outwards(digits)
    if isinstance(x, fmpq):
        top = int(x.p)
        bottom = int(x.q)
        return Enclosure(down.divide(top, bottom), up.divide(top, bottom))
    if not x.is_finite():
        return Enclosure(Decimal("-inf"), Decimal("inf"))
    middle, radius, power = x.mid_rad_10exp(digits + _SPARE_DIGITS)
    low = down.create_decimal(f"{middle - radius}e{power}")
    high = up.create_decimal(f"{middle + radius}e{power}")
    return Enclosure(low, high)


def enclose_complex(z: acb) -> ComplexEnclosure:
    return ComplexEnclosure(enclose(z.real), enclose(z.imag))


def enclose_multipliers(multipliers: list[acb]) -> tuple[ComplexEnclosure, ...]:
    """Largest in modulus first, as in the numerical results."""
    ordered = sorted(multipliers, key=lambda z: (-abs(complex(z)), -complex(z).imag))
    return tuple(map(enclose_complex, ordered))


def ball(x: Enclosure | ComplexEnclosure) -> Any:
    """A ball that holds the enclosure."""
    if isinstance(x, ComplexEnclosure):
        return acb(ball(x.real), ball(x.imag))
    return arb(f"{x.low:e}").union(arb(f"{x.high:e}"))

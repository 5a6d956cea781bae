"""Compare a number as a paper prints it with one that was computed or enclosed."""

import re
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...maps.display import number
from ..prove.enclosures import Enclosure

_DIGITS = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_NUMBER = re.compile(rf"([-+]?{_DIGITS})(?:([-+±∓])({_DIGITS})i)?")
_ALLOWANCE = Fraction(1, 10**9)  # what doubles may add to a whole number, or to one unit


class Comparison(NamedTuple):
    """An enclosure that straddles the tolerance neither `agrees` nor `differs`."""

    agrees: bool
    differs: bool
    found: str


class _Part(NamedTuple):
    """A printed real number, or the real or imaginary part of one."""

    text: str
    unsigned: bool = False

    @property
    def digits(self) -> int:
        return len(Decimal(self.text).as_tuple().digits)

    def window(self) -> tuple[Fraction, Fraction]:
        """One unit of the last digit either way. A whole number must be exact."""
        centre = Decimal(self.text)
        if self.text.lstrip("+-").isdigit():
            reach = _ALLOWANCE
        else:
            last_place = int(centre.as_tuple().exponent)
            reach = Fraction(10) ** last_place * (1 + _ALLOWANCE)
        return Fraction(centre) - reach, Fraction(centre) + reach

    def place(self, low: Any, high: Any) -> tuple[bool, bool]:
        """Whether [low, high] lies wholly inside the window, and whether wholly outside."""
        if self.unsigned:
            low, high = _magnitudes(low, high)
        least, most = self.window()
        inside = least <= low and high <= most
        overlaps = least <= high and low <= most
        return bool(inside), not overlaps


def _magnitudes(low: Any, high: Any) -> tuple[Any, Any]:
    """The least and the greatest |x| on [low, high]."""
    return max(low, -high, 0), max(-low, high)


def _read(printed: str) -> list[list[_Part]]:
    """The numbers in `printed`, each as its real part and any imaginary part."""
    if not isinstance(printed, str):
        raise TypeError(f"Give {printed!r} as a string, so that its digits set the tolerance.")
    bare = re.sub(r"[\s()\[\]]", "", printed.replace("−", "-"))
    return [_parts(piece) for piece in re.split(r"[,;]", bare)]


def _parts(piece: str) -> list[_Part]:
    match = _NUMBER.fullmatch(piece)
    if not match:
        raise ValueError(f'Cannot read {piece!r}. Write numbers like "3.05" or "0.5 ± 0.8i".')
    real, sign, imaginary = match.groups()
    if not sign:
        return [_Part(real)]
    if sign in ("±", "∓"):
        return [_Part(real), _Part(imaginary, unsigned=True)]
    return [_Part(real), _Part(sign + imaginary)]


def _verdict(places: list[tuple[bool, bool]], shown: list[str]) -> Comparison:
    inside, outside = zip(*places, strict=True)
    found = shown[0] if len(shown) == 1 else number(shown)
    return Comparison(all(inside), any(outside), found)


def _values(computed: Any) -> list[complex]:
    refusal = TypeError(f"The computed value must be numbers, not {computed!r}.")
    if computed is None:  # which NumPy would take for NaN
        raise refusal
    try:
        return np.ravel(np.asarray(computed, complex)).tolist()
    except (TypeError, ValueError):
        raise refusal from None


def compare(printed: str, computed: Any) -> Comparison:
    """`printed` against numbers, which are shown with two digits more."""
    numbers = _read(printed)
    values = _values(computed)
    if len(numbers) != len(values):
        raise ValueError(
            f"{printed!r} has {len(numbers)} number(s), but {len(values)} were computed."
        )
    places = []
    shown = []
    for parts, z in zip(numbers, values, strict=True):
        real = parts[0]
        imaginary = parts[1] if len(parts) == 2 else _Part("0")
        if imaginary.unsigned:
            z = complex(z.real, abs(z.imag))
        places.append(real.place(z.real, z.real))
        places.append(imaginary.place(z.imag, z.imag))
        digits = max(part.digits for part in parts)
        shown.append(number(z, digits + 2))
    return _verdict(places, shown)


def enclosures(given: Any) -> list[Enclosure]:
    """The pairs (low, high) of Decimals in a nest of them, in order."""
    if not (isinstance(given, list | tuple | np.ndarray) and np.iterable(given) and len(given)):
        raise TypeError(
            "With a proof, give the computed value as its enclosure: a pair (low, high) of "
            f"Decimals such as proof.value, or a list of pairs. Found {given!r}."
        )
    if len(given) == 2 and all(isinstance(end, Decimal) for end in given):
        return [Enclosure(min(given), max(given))]
    return [pair for part in given for pair in enclosures(part)]


def compare_enclosures(printed: str, pairs: list[Enclosure]) -> Comparison:
    """`printed` against enclosures, of which a complex number takes two."""
    numbers = _read(printed)
    count = sum(len(parts) for parts in numbers)
    if count != len(pairs):
        raise ValueError(f"{printed!r} needs {count} enclosure(s), but {len(pairs)} were given.")
    places = []
    shown = []
    remaining = iter(pairs)
    for parts in numbers:
        texts = []
        for part in parts:
            pair = next(remaining)
            places.append(part.place(Fraction(pair.low), Fraction(pair.high)))
            texts.append(outward(pair, part.digits + 3))
        if len(texts) == 1:
            shown.append(texts[0])
        else:
            shown.append(f"{texts[0]} + {texts[1]}i")
    return _verdict(places, shown)


def outward(pair: Enclosure, digits: int) -> str:
    """An enclosure as text, rounded outwards to so many digits."""
    low, high = pair.rounded(digits)
    return f"[{low:g}, {high:g}]".replace("-", "−")

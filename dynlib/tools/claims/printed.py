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
_ROUNDING = Fraction(1, 10**9)  # what doubles may add to a whole number, or to one unit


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
        unit = Fraction(10) ** int(centre.as_tuple().exponent) * (1 + _ROUNDING)
        reach = _ROUNDING if self.text.lstrip("+-").isdigit() else unit
        return Fraction(centre) - reach, Fraction(centre) + reach

    def place(self, low: Any, high: Any) -> tuple[bool, bool]:
        """Whether [low, high] lies wholly inside the window, and whether wholly outside."""
        if self.unsigned:
            low, high = max(low, -high, 0), max(-low, high)
        least, most = self.window()
        return bool(least <= low and high <= most), not (least <= high and low <= most)


def _read(printed: str) -> list[list[_Part]]:
    """The numbers in `printed`, each as its real part and any imaginary part."""
    if not isinstance(printed, str):
        raise TypeError(f"Give {printed!r} as a string, so that its digits set the tolerance.")
    numbers = []
    for piece in re.split(r"[,;]", re.sub(r"[\s()\[\]]", "", printed.replace("−", "-"))):
        if not (match := _NUMBER.fullmatch(piece)):
            raise ValueError(f'Cannot read {piece!r}. Write numbers like "3.05" or "0.5 ± 0.8i".')
        real, sign, imaginary = match.groups()
        second = [_Part(imaginary, True) if sign in ("±", "∓") else _Part(f"{sign}{imaginary}")]
        numbers.append([_Part(real), *(second if sign else [])])
    return numbers


def _verdict(places: list[tuple[bool, bool]], shown: list[str]) -> Comparison:
    inside, outside = zip(*places, strict=True)
    return Comparison(all(inside), any(outside), number(shown[0] if len(shown) == 1 else shown))


def compare(printed: str, computed: Any) -> Comparison:
    """`printed` against numbers, which are shown with two digits more."""
    numbers = _read(printed)
    try:
        if computed is None:
            raise TypeError
        values = np.ravel(np.asarray(computed, complex)).tolist()
    except (TypeError, ValueError):
        raise TypeError(f"The computed value must be numbers, not {computed!r}.") from None
    if len(numbers) != len(values):
        raise ValueError(
            f"{printed!r} has {len(numbers)} number(s), but {len(values)} were computed."
        )
    places, shown = [], []
    for parts, z in zip(numbers, values, strict=True):
        real, imaginary = (*parts, _Part("0"))[:2]
        z = complex(z.real, abs(z.imag)) if imaginary.unsigned else z
        places += [real.place(z.real, z.real), imaginary.place(z.imag, z.imag)]
        shown.append(number(z, max(part.digits for part in parts) + 2))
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
    if (count := sum(map(len, numbers))) != len(pairs):
        raise ValueError(f"{printed!r} needs {count} enclosure(s), but {len(pairs)} were given.")
    places, shown, ends = [], [], iter(pairs)
    for parts in numbers:
        texts = []
        for part, pair in zip(parts, ends, strict=False):
            places.append(part.place(*map(Fraction, pair)))
            texts.append(outward(pair, part.digits + 3))
        shown.append(" + ".join(texts) + "i" * (len(texts) - 1))
    return _verdict(places, shown)


def outward(pair: Enclosure, digits: int) -> str:
    """An enclosure as text, rounded outwards to so many digits."""
    low, high = pair.rounded(digits)
    return f"[{low:g}, {high:g}]".replace("-", "−")

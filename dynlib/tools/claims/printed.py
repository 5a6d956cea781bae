"""Compare a number as a paper prints it with one that was computed or enclosed."""

from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import chain, permutations, product
from typing import Any, NamedTuple

import numpy as np

from ...maps.display import number
from ..prove.enclosures import Enclosure
from .numerals import Numeral, read

_Numbers = list[list[Numeral]]


class Comparison(NamedTuple):
    """An enclosure that straddles the tolerance neither `agrees` nor `differs`, nor does NaN."""

    agrees: bool
    differs: bool
    found: str


def _readings(numbers: _Numbers) -> Iterator[_Numbers]:
    """What the numbers may stand for. Each a ± bi is one of a pair, or else each is both."""
    yield numbers
    choices = [permutations(_written_out(parts)) for parts in numbers]
    for choice in product(*choices):
        yield list(chain.from_iterable(choice))


def _written_out(parts: list[Numeral]) -> _Numbers:
    if not parts[-1].unsigned:
        return [parts]
    real, imaginary = parts
    return [[real, Numeral(sign + imaginary.text)] for sign in "+-"]


def _place(numeral: Numeral, low: Any, high: Any, tolerance: float) -> tuple[bool, bool]:
    """Whether [low, high] lies wholly inside the numeral's window, and whether wholly outside."""
    if numeral.unsigned:
        low, high = _magnitudes(low, high)
    least, most = numeral.window(tolerance)
    return bool(least <= low and high <= most), bool(high < least or most < low)


def _magnitudes(low: Any, high: Any) -> tuple[Any, Any]:
    """The least and the greatest |x| on [low, high]."""
    return max(low, -high, 0), max(-low, high)


def _verdict(places: list[tuple[bool, bool]], found: str) -> Comparison:
    inside, outside = zip(*places, strict=True)
    return Comparison(all(inside), any(outside), found)


def _fairest(comparisons: list[Comparison]) -> Comparison:
    """A printed value agrees if any reading does, and differs only if all do."""
    return min(comparisons, key=lambda comparison: (comparison.differs, not comparison.agrees))


def _listed(shown: list[str]) -> str:
    return shown[0] if len(shown) == 1 else number(shown)


def _values(computed: Any) -> list[complex]:
    refusal = TypeError(f"The computed value must be numbers, not {computed!r}.")
    if computed is None:  # which NumPy would take for NaN
        raise refusal
    try:
        return np.ravel(np.asarray(computed, complex)).tolist()
    except (TypeError, ValueError):
        raise refusal from None


def compare(printed: str, computed: Any, tolerance: float = 0) -> Comparison:
    """`printed` against numbers, which are shown with two digits more."""
    numbers = read(printed)
    values = _values(computed)
    fitting = [reading for reading in _readings(numbers) if len(reading) == len(values)]
    if not fitting:
        raise ValueError(
            f"{printed!r} has {len(numbers)} number(s), but {len(values)} were computed."
        )
    return _fairest([_against_values(reading, values, tolerance) for reading in fitting])


def _against_values(numbers: _Numbers, values: list[complex], tolerance: float) -> Comparison:
    places = []
    shown = []
    for parts, z in zip(numbers, values, strict=True):
        real = parts[0]
        imaginary = parts[1] if len(parts) == 2 else Numeral("0")
        if imaginary.unsigned:
            z = complex(z.real, abs(z.imag))
        places.append(_place(real, z.real, z.real, tolerance))
        places.append(_place(imaginary, z.imag, z.imag, tolerance))
        digits = max(part.digits for part in parts)
        shown.append(number(z, digits + 2))
    return _verdict(places, _listed(shown))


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


def compare_enclosures(printed: str, pairs: list[Enclosure], tolerance: float = 0) -> Comparison:
    """`printed` against enclosures, of which a complex number takes two."""
    numbers = read(printed)
    fitting = [reading for reading in _readings(numbers) if sum(map(len, reading)) == len(pairs)]
    if not fitting:
        count = sum(map(len, numbers))
        raise ValueError(f"{printed!r} needs {count} enclosure(s), but {len(pairs)} were given.")
    return _fairest([_against_enclosures(reading, pairs, tolerance) for reading in fitting])


def _against_enclosures(numbers: _Numbers, pairs: list[Enclosure], tolerance: float) -> Comparison:
    places = []
    shown = []
    remaining = iter(pairs)
    for parts in numbers:
        texts = []
        for part in parts:
            pair = next(remaining)
            places.append(_place(part, Fraction(pair.low), Fraction(pair.high), tolerance))
            texts.append(outward(pair, part.digits + 3))
        if len(texts) == 1:
            shown.append(texts[0])
        else:
            shown.append(f"{texts[0]} + {texts[1]}i")
    return _verdict(places, _listed(shown))


def outward(pair: Enclosure, digits: int) -> str:
    """An enclosure as text, rounded outwards to so many digits."""
    low, high = pair.rounded(digits)
    return f"[{low:g}, {high:g}]".replace("-", "−")

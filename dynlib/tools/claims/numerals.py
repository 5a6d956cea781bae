"""Read numbers as a paper prints them, in plain text or in LaTeX, keeping their digits."""

import re
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

# What doubles may add to a whole number, to a fraction's size, or to one unit of a last digit.
_ALLOWANCE = Fraction(1, 10**9)
_DIGITS_OF_A_FRACTION = 8  # with the two that are added for showing, this resolves the allowance

_DIGITS_AND_SIGNS = "0123456789+−"
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
# Each pattern, in this order, is replaced by its plain spelling.
_LATEX = [
    (r"\$|\\[()!]|\\left|\\right", ""),
    (r"\\[,;: ]", " "),
    (r"\\pm", "±"),
    (r"\\mp", "∓"),
    (r"\s*\\(?:times|cdot)\s*", " × "),
    (r"\\(?:mathrm|text)\{([ij])\}", r"\1"),
    (r"(?<=\d)(?=\\[dt]?frac)", " "),
    (r"\\[dt]?frac\{(−?\d+)\}\{(\d+)\}", r"\1/\2"),
]
_REAL = r"(?:\d+/0*[1-9]\d*|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?)"
_NUMBER = re.compile(rf"([-+]?{_REAL})(?:([-+±∓])({_REAL})[ij])?")
_IMAGINARY = re.compile(rf"([-+±∓]?)({_REAL})[ij]")


class Numeral(NamedTuple):
    """A printed real number, or the real or imaginary part of one. It is `unsigned` after a ±."""

    text: str
    unsigned: bool = False

    @property
    def digits(self) -> int:
        if "/" in self.text:
            return _DIGITS_OF_A_FRACTION
        return len(Decimal(self.text).as_tuple().digits)

    def window(self, tolerance: float) -> tuple[Fraction, Fraction]:
        """The values that it stands for: a unit of its last digit either way, or `tolerance`.

        The wider of the two counts. A whole number or a fraction has no last digit to spare.
        """
        centre = Fraction(self.text)
        if "/" in self.text:
            reach = _ALLOWANCE * abs(centre)
        elif self.text.lstrip("+-").isdigit():
            reach = _ALLOWANCE
        else:
            last_place = int(Decimal(self.text).as_tuple().exponent)
            reach = Fraction(10) ** last_place * (1 + _ALLOWANCE)
        reach = max(reach, Fraction(tolerance) * (1 + _ALLOWANCE))
        return centre - reach, centre + reach


def plain(printed: str) -> str:
    """A printed value as a table shows it: with true minus signs, and without LaTeX."""

    def raised(power: re.Match[str]) -> str:
        return power[1].translate(str.maketrans(_DIGITS_AND_SIGNS, _SUPERSCRIPTS))

    text = printed.replace("-", "−")
    for pattern, spelling in _LATEX:
        text = re.sub(pattern, spelling, text)
    return re.sub(r"(?<=10)\^\{([−+]?\d+)\}", raised, text)


def read(printed: str) -> list[list[Numeral]]:
    """The numbers in `printed`, each as its real part and any imaginary part."""
    if not isinstance(printed, str):
        raise TypeError(f"Give {printed!r} as a string, so that its digits set the tolerance.")
    if "\times" in printed or "\frac" in printed:  # these begin with a tab and a form feed
        raise ValueError(f'Cannot read {printed!r}. Write LaTeX in a raw string, r"...".')
    text = re.sub(f"[{_SUPERSCRIPTS}]+", r"^\g<0>", plain(printed))
    text = text.translate(str.maketrans(_SUPERSCRIPTS, _DIGITS_AND_SIGNS))
    text = re.sub(r"\d\s+\d+\s*/", "?", text)  # a mixed number, lest 3 1/2 be read as 31/2
    text = re.sub(r"\s", "", text).replace("−", "-")
    text = re.sub(r"[×x·*]10\^", "e", text)

    numbers = [_parts(piece.lstrip("([").rstrip(")]")) for piece in re.split(r"[,;]", text)]
    if not all(numbers):
        raise ValueError(
            f'Cannot read {printed!r}. Write numbers like "3.05", "7/3", "3.7 × 10^-2" or '
            '"0.5 ± 0.8i", and part them with commas.'
        )
    return numbers


def _parts(piece: str) -> list[Numeral]:
    """The parts of one number, or none if it is not a number."""
    if match := _NUMBER.fullmatch(piece):
        real, sign, imaginary = match.groups()
    elif match := _IMAGINARY.fullmatch(piece):
        real = "0"
        sign, imaginary = match.groups()
    else:
        return []
    if imaginary is None:
        return [Numeral(real)]
    if sign in ("±", "∓"):
        return [Numeral(real), Numeral(imaginary, unsigned=True)]
    return [Numeral(real), Numeral(sign + imaginary)]

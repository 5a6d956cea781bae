"""The pieces that a theorem is worded in, and their forms as text, HTML and LaTeX.

Nothing here is spelt for a console. Only a `__repr__` or a `__str__` does that.
"""

import html
import math
import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

from ...maps.display import label, latex_name
from ...maps.spelling import latex_text
from .enclosures import Enclosure, bracketed

_WORTH_SHARING = 3  # digits; ends that agree in fewer are shown one after the other
_WIDE_DIGITS = 4  # of each end, when they are
_SMALLEST_PLAIN = -5  # a number below this power of ten is written with the power
_LARGEST_PLAIN = 15  # and so is one above this
_THEOREM_STYLE = (
    "font-size:.9rem;margin:.5em 0;padding:.1em 0 .1em .7em;border-left:3px solid #8886"
)


class Maths(NamedTuple):
    """A formula as text, and as parts of LaTeX between which a narrow page may break the line."""

    text: str
    parts: tuple[str, ...]
    displayed: bool = False


# A newline in a string ends a line of the text. Where the theorem is typeset, it is a space.
Paragraph = list[str | Maths]


def joined(items: Sequence[Maths]) -> Paragraph:
    """The formulas, with commas between them."""
    pieces: Paragraph = []
    for item in items:
        if pieces:
            pieces.append(", ")
        pieces.append(item)
    return pieces


def named(name: str) -> Maths:
    """A variable or a parameter."""
    return Maths(label(name), (latex_name(name),))


def equal(name: str, value: float | Decimal) -> Maths:
    """name = value, with all the value's digits."""
    text = f"{label(name)} = {_typed(value)}"
    return Maths(text, (f"{latex_name(name)} = {_typeset(value)}",))


def between(low: float, name: str, high: float) -> Maths:
    """low ≤ name ≤ high, with all their digits."""
    text = f"{_typed(low)} ≤ {label(name)} ≤ {_typed(high)}"
    return Maths(text, (rf"{_typeset(low)} \le {latex_name(name)}", rf"{{}} \le {_typeset(high)}"))


def enclosed(subject: Maths | None, enclosure: Enclosure, digits: int) -> Maths:
    """That the subject lies in the enclosure, which is widened to so many digits.

    The text gives both ends. The LaTeX gives the digits that they share once, as centre ± radius.
    With no subject, the formula completes a sentence that ends in "is".
    """
    text = f"in {bracketed(enclosure.rounded(digits))}"
    shared = _centre_and_radius(enclosure, digits)
    if shared is None:
        low, high = enclosure.rounded(min(digits, _WIDE_DIGITS))
        relation = r"\in"
        opening = f"[{_typeset(low)},"
        closing = rf"\,{_typeset(high)}]"
    else:
        centre, radius = shared
        relation = "="
        opening = _typeset(centre)
        closing = rf"{{}} \pm {_with_power(radius)}"
    if subject is not None:
        text = f"{subject.text} {text}"
        opening = f"{' '.join(subject.parts)} {relation} {opening}"
    elif shared is None:
        opening = rf"\mbox{{in }} {opening}"
    return Maths(text, (opening, closing))


def _centre_and_radius(enclosure: Enclosure, digits: int) -> tuple[Decimal, Decimal] | None:
    """A centre of at most so many digits, and a radius of one digit that reaches both ends.

    It is None if the ends have too little in common. The sums are in fractions, and so are exact.
    """
    low = Fraction(enclosure.low)
    high = Fraction(enclosure.high)
    leading = max(end.copy_abs() for end in enclosure).adjusted()  # the first digit's power of ten
    if low <= 0 <= high:
        if leading >= -digits:
            return None
        place = leading  # the enclosure is a speck about 0
        centre = 0
    else:
        place = leading - digits + 1
        while Fraction(10) ** (place + 1) <= high - low:
            place += 1
        if leading - place < _WORTH_SHARING:
            return None
        centre = round((low + high) / 2 / Fraction(10) ** place)
    unit = Fraction(10) ** place  # the centre and the radius are whole numbers of these
    radius = math.ceil(max(centre - low / unit, high / unit - centre, Fraction(1)))
    return Decimal(f"{centre}e{place}"), Decimal(f"{radius}e{place}")


def _typed(number: float | Decimal) -> str:
    """A number with all its digits, as text."""
    return str(number).removesuffix(".0").replace("-", "−")


def _typeset(number: float | Decimal) -> str:
    """A number with all its digits, in LaTeX."""
    exact = Decimal(str(number))
    if exact == 0:
        return "0"
    if _SMALLEST_PLAIN <= exact.adjusted() <= _LARGEST_PLAIN:
        return _without_zeros(f"{exact:f}")
    return _with_power(exact)


def _with_power(number: Decimal) -> str:
    """A number as a multiple of a power of ten, in LaTeX."""
    mantissa, _, exponent = f"{number:e}".partition("e")
    mantissa = _without_zeros(mantissa)
    if int(exponent) == 0:
        return mantissa
    power = f"10^{{{int(exponent)}}}"
    if mantissa in ("1", "-1"):
        return mantissa.removesuffix("1") + power
    return rf"{mantissa} \times {power}"


def _without_zeros(digits: str) -> str:
    """2.500 is 2.5, and 2.0 is 2."""
    if "." not in digits:
        return digits
    return digits.rstrip("0").removesuffix(".")


def as_text(heading: str, paragraphs: Sequence[Paragraph]) -> str:
    lines = []
    for paragraph in paragraphs:
        lines.append("".join(p if isinstance(p, str) else p.text for p in paragraph))
    return f"{heading} " + "\n".join(lines)


def as_html(heading: str, paragraphs: Sequence[Paragraph]) -> str:
    """For MathJax, which in a built page looks only inside elements of the class "math"."""
    blocks = []
    for paragraph in paragraphs:
        blocks.append("".join(map(_html, _stops_inside(paragraph))))
    body = "<br>".join(blocks)
    return f'<div class="dynlib-theorem" style="{_THEOREM_STYLE}"><b>{heading}</b> {body}</div>'


def as_latex(heading: str, paragraphs: Sequence[Paragraph]) -> str:
    """For pdflatex, with no package."""
    blocks = []
    for paragraph in paragraphs:
        blocks.append("".join(map(_latex, _stops_inside(paragraph))))
    return rf"\textbf{{{heading}}} " + "\n\n".join(blocks)


def _stops_inside(paragraph: Paragraph) -> Paragraph:
    """Move each comma or stop into the formula before it, so that it cannot begin a line."""
    pieces: Paragraph = []
    for piece in paragraph:
        before = pieces[-1] if pieces else ""
        if isinstance(before, Maths) and isinstance(piece, str) and re.match("[,.;]", piece):
            *others, last = before.parts
            pieces[-1] = before._replace(parts=(*others, last + piece[0]))
            piece = piece[1:]
        pieces.append(piece)
    return pieces


def _html(piece: str | Maths) -> str:
    if isinstance(piece, str):
        return html.escape(piece)
    parts = [rf'<span class="math">\({html.escape(part)}\)</span>' for part in piece.parts]
    # An inline block is broken only if it is wider than a whole line.
    style = "display:inline-block"
    if piece.displayed:
        style = "display:block;text-align:center;margin:.3em 0"
    return f'<span style="{style}">{"<wbr>".join(parts)}</span>'


def _latex(piece: str | Maths) -> str:
    if isinstance(piece, str):
        return latex_text(piece)
    source = " ".join(part.removeprefix("{} ") for part in piece.parts)
    return rf"\[{source}\]" if piece.displayed else f"${source}$"

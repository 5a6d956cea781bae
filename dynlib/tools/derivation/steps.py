"""A step of a derivation, and how it and its numbers are typeset.

Steps are written with each symbol as <name>, so that a caller can give it another.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ...maps.checks import Array, suggestion
from ...maps.display import number
from ...maps.spelling import GREEK_COMMANDS, latex_text, printable
from .console import plain

_NOISE = 1e-13  # a term this far below the largest beside it is rounding, and is shown as 0
_LONGEST_COLUMN = 6
# The symbols that a caller may rename, and the LaTeX of each unless it is.
_SYMBOLS = {name: name for name in "uvXYATFGfgwabcdz"}
_SYMBOLS |= {name: GREEK_COMMANDS[name].strip() for name in "λμξζησ"} | {"ε": r"\varepsilon"}


class Paragraph(NamedTuple):
    """Text whose maths stands between dollars, and the lines of LaTeX that follow it."""

    text: str
    lines: list[str]

    def markdown(self) -> str:
        rows = r" \\[4pt] ".join(self.lines)
        return f"{self.text}\n\n$$\n\\begin{{aligned}} {rows} \\end{{aligned}}\n$$"

    def latex(self) -> str:
        pieces = self.text.split("$")
        pieces[::2] = map(latex_text, pieces[::2])  # the words, which lie outside the dollars
        rows = " \\\\\n".join(self.lines)
        return f"{'$'.join(pieces)}\n\\begin{{align*}}\n{rows}\n\\end{{align*}}"

    def plain(self) -> str:
        return "\n    ".join(map(plain, [self.text, *self.lines]))


@dataclass(frozen=True, repr=False)
class Step:
    """One step. Its result is the `sentence` and the `lines`, and the `working` leads up to it."""

    title: str
    sentence: str
    lines: list[str]
    working: tuple[Paragraph, ...] = ()

    def paragraphs(self) -> list[Paragraph]:
        return [*self.working, Paragraph(self.sentence, self.lines)]

    def _repr_markdown_(self) -> str:
        body = "\n\n".join(paragraph.markdown() for paragraph in self.paragraphs())
        return f"**{self.title}.** {body}"

    def to_latex(self) -> str:
        """The step's paragraphs and equations. It needs amsmath."""
        body = "\n".join(paragraph.latex() for paragraph in self.paragraphs())
        return rf"\paragraph{{{latex_text(self.title)}.}} {body}"

    def __repr__(self) -> str:
        body = "\n".join(paragraph.plain() for paragraph in self.paragraphs())
        return printable(f"{self.title}. {body}")


def clean(x: Any, scale: Any) -> Any:
    """`x` without the rounding errors of numbers as large as `scale`."""

    def cleaned(part: Array) -> Array:
        return np.where(abs(part) < _NOISE * scale, 0, part)

    return cleaned(np.real(x)) + 1j * cleaned(np.imag(x))


def value(x: Any, digits: int = 7) -> str:
    """A number in LaTeX."""
    text = number(x, digits).replace("−", "-")
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", text)


def matrix(entries: Array) -> str:
    """A matrix in LaTeX. One with a single entry is just that number."""
    shown = clean(entries, np.abs(entries).max())
    rows = r" \\ ".join(" & ".join(map(value, row)) for row in shown)
    return rows if len(entries) == 1 else rf"\begin{{pmatrix}} {rows} \end{{pmatrix}}"


def column(vector: Array | list[str]) -> str:
    """A vector in LaTeX. Of a long one, only the beginning."""
    entries = [value(entry) for entry in vector[:_LONGEST_COLUMN]]
    if len(vector) > _LONGEST_COLUMN:
        entries.append(r"\vdots")
    rows = r" \\ ".join(entries)
    return rows if len(vector) == 1 else rf"\begin{{pmatrix}} {rows} \end{{pmatrix}}"


def symbols(names: Mapping[str, str] | None) -> dict[str, str]:
    """The LaTeX of every symbol, given the caller's `names` for some."""
    if names is None:
        return _SYMBOLS
    if not (isinstance(names, Mapping) and all(isinstance(s, str) for s in names.values())):
        raise TypeError('names is a dictionary of strings, as in names={"d": "L"}.')
    for name in names:
        if name not in _SYMBOLS:
            hint = suggestion(str(name), _SYMBOLS)
            known = " ".join(_SYMBOLS)
            raise ValueError(f"A derivation has no symbol {name!r}.{hint} It has {known}.")
    return _SYMBOLS | dict(names)


def named(step: Step, spellings: dict[str, str]) -> Step:
    """The step with LaTeX in place of each <name>."""

    def symbol(name: re.Match[str]) -> str:
        text = spellings[name[1]]
        is_one_letter = re.fullmatch(r"\w|\\[a-zA-Z]+", text)
        return text if is_one_letter else f"{{{text}}}"  # braces let it take a subscript

    def filled(text: str) -> str:
        spelt = re.sub(r"<(\w)>", symbol, text)
        return spelt.replace(r"\bar{{", r"\overline{{")  # a bar suits one letter only

    *working, last = (
        Paragraph(filled(text), list(map(filled, lines))) for text, lines in step.paragraphs()
    )
    return Step(step.title, last.text, last.lines, tuple(working))

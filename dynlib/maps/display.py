"""How names, numbers, formulas and tables show themselves, as text, HTML and LaTeX."""

import html
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.latex import LatexPrinter

from .checks import canonical

_GREEK = {
    unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda"): letter
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_GREEK |= {name.title(): c.upper() for name, c in _GREEK.items() if c in "γδθλξπσυφψω"}
_COMMANDS = {letter: rf"\{name} " for name, letter in _GREEK.items()}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_ESCAPES = str.maketrans(
    {
        **{c: "\\" + c for c in "&%$#_{}"},
        **{c: f"${command.strip()}$" for c, command in _COMMANDS.items()},
        **{chr(low): f"$_{chr(digit)}$" for digit, low in _SUBSCRIPTS.items()},
        **{c: f"${c}$" for c in "<>|"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "−": "$-$",
        "±": r"$\pm$",
        "–": "--",
    }
)

_STYLE = """<style>
.dynlib-table{overflow-x:auto;max-width:100%;margin:.4em 0}
.dynlib-table table{border-collapse:collapse;table-layout:auto;font-size:.85rem;margin:0;
color:inherit}
.dynlib-table th,.dynlib-table td{text-align:left!important;vertical-align:top!important;
padding:.3em .7em;border-bottom:1px solid #8885;max-width:none}
.dynlib-table tr{background:none!important;color:inherit!important}
.dynlib-table p{font-size:.85rem;margin:.3em 0}
</style>"""


def _split(name: str) -> tuple[str, str]:
    """A name's stem, in Greek where it spells a Greek letter, and its subscript."""
    match = re.fullmatch(r"([^\W\d_]+)(?:_([^\W_]+)|(\d+))", canonical(name))
    stem, index = (match[1], match[2] or match[3]) if match else (canonical(name), "")
    return _GREEK.get(stem, stem), index


def label(name: str) -> str:
    """A name as it is printed: alpha is α, and H1 is H₁."""
    stem, index = _split(name)
    return stem + (index.translate(_SUBSCRIPTS) if index.isdigit() else index and f"_{index}")


def latex_name(name: str) -> str:
    """A name in LaTeX's maths mode."""

    def word(text: str) -> str:
        body = "".join(_COMMANDS.get(c, r"\_" if c == "_" else c) for c in text).strip()
        return body if len(text) == 1 or text.isdigit() else rf"\mathit{{{body}}}"

    stem, index = _split(name)
    return word(stem) + (f"_{{{word(index)}}}" if index else "")


def latex_text(text: str) -> str:
    """Plain text with LaTeX's special characters escaped."""
    return text.translate(_ESCAPES)


class _Printer(LatexPrinter):
    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return latex_name(expr.name)

    def _print_Float(self, expr: sp.Float) -> str:
        return str(super()._print_Float(sp.Float(expr, 7))).removesuffix(".0")


def latex(expr: sp.Basic) -> str:
    """An expression in LaTeX, with its floats cut to seven digits."""
    return str(_Printer().doprint(expr))


def number(value: Any, digits: int = 6) -> str:
    """A number, or a nest of them, rounded for reading. Text passes unchanged."""
    if value is None:
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, str | int | np.integer):
        return str(value)
    if np.ndim(value):
        parts: list[str] = []
        for k, part in enumerate(value):
            if (
                k
                and isinstance(part, complex)
                and part.imag < 0
                and part == value[k - 1].conjugate()
            ):
                parts[-1] = parts[-1].replace(" + ", " ± ")
            else:
                parts.append(number(part, digits))
        return f"({', '.join(parts)})"
    z = complex(value)
    if abs(z.real) < 1e-14 * abs(z.imag):
        z = complex(0, z.imag)
    text = f"{z.real + 0.0:.{digits}g}".replace("-", "−")
    return f"{text} {'−' if z.imag < 0 else '+'} {number(abs(z.imag), digits)}i" if z.imag else text


@dataclass(frozen=True, repr=False)
class Table:
    """Rows of numbers and words that show as HTML in a notebook and as aligned text elsewhere.

    >>> dl.Table(["period", "born at"], [[2, 3.0], [4, 1 + 6**0.5]])
    period  born at
    2       3
    4       3.44949
    """

    header: Sequence[str]
    rows: Sequence[Sequence[Any]]
    notes: Sequence[str] = ()

    def _cells(self) -> list[list[str]]:
        return [list(self.header), *([number(cell) for cell in row] for row in self.rows)]

    def __repr__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        return "\n".join([*(lines if self.rows else []), *self.notes])

    def _repr_html_(self) -> str:
        def tagged(tag: str, texts: Iterable[str]) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        header, *rows = self._cells()
        body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in rows)
        table = (
            f"<table><thead><tr>{tagged('th', header)}</tr></thead><tbody>{body}</tbody></table>"
        )
        content = (table if rows else "") + tagged("p", self.notes)
        return f'{_STYLE}<div class="dynlib-table">{content}</div>'

    def to_latex(self) -> str:
        """The rows as a `tabular` that needs no LaTeX package."""
        header, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in self._cells())
        opening = rf"\begin{{tabular}}{{{'l' * len(self.header)}}}"
        return "\n".join(
            [opening, r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}"]
        )


class Tabulated:
    """A result that shows itself as its `table()`."""

    def table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()

"""How names, numbers, formulas and tables show themselves, as text, HTML and LaTeX."""

import html
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.latex import LatexPrinter

from .checks import canonical
from .spelling import COMMANDS, GREEK, latex_text, printable

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_LINE = 76  # characters; in LaTeX, the cells of a wider table wrap
_PAGE = 12  # rows of wrapping cells that one unbreakable `tabular` may hold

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
    return GREEK.get(stem, stem), index


def label(name: str) -> str:
    """A name as it is printed: alpha is α, and H1 is H₁."""
    stem, index = _split(name)
    return stem + (index.translate(_SUBSCRIPTS) if index.isdigit() else index and f"_{index}")


def latex_name(name: str) -> str:
    """A name in LaTeX's maths mode."""

    def word(text: str) -> str:
        body = "".join(COMMANDS.get(c, r"\_" if c == "_" else c) for c in text).strip()
        return body if len(text) == 1 or text.isdigit() else rf"\mathit{{{body}}}"

    stem, index = _split(name)
    return word(stem) + (f"_{{{word(index)}}}" if index else "")


class _Printer(LatexPrinter):
    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return latex_name(expr.name)

    def _print_Float(self, expr: sp.Float) -> str:
        return str(super()._print_Float(sp.Float(expr, 7))).removesuffix(".0")


def latex(expr: sp.Basic) -> str:
    """An expression in LaTeX, with its floats cut to seven digits."""
    return str(_Printer().doprint(expr))


def number(value: Any, digits: int = 6) -> str:
    """A number, or a nest of them, rounded for reading. Anything else becomes its text."""
    if value is None:
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, str | int | np.integer):
        return str(value)
    if isinstance(value, list | tuple) or np.ndim(value):
        parts: list[str] = []
        for k, part in enumerate(value):
            if (
                k
                and isinstance(part, complex)
                and part.imag < 0
                and isinstance(value[k - 1], complex)
                and part == value[k - 1].conjugate()
            ):
                parts[-1] = parts[-1].replace(" + ", " ± ")
            else:
                parts.append(number(part, digits))
        return f"({', '.join(parts)})"
    try:
        z = complex(value)
    except (TypeError, ValueError):
        return str(value)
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

    def __post_init__(self) -> None:
        example = 'as in Table(["period", "born at"], [[2, 3.0], [4, 3.449]])'

        def listed(given: Any, what: str) -> Any:
            if not np.iterable(given) or isinstance(given, str | bytes):
                raise TypeError(f"{what} must be a list, {example}, not {given!r}.")
            return list(given) if iter(given) is given else given

        for name in ("header", "rows", "notes"):
            object.__setattr__(self, name, listed(getattr(self, name), f"A table's {name}"))
        if any(iter(row) is row for row in self.rows if np.iterable(row)):
            object.__setattr__(self, "rows", [listed(row, "A row") for row in self.rows])
        for k, row in enumerate(self.rows, start=1):
            if len(listed(row, f"Row {k}")) != len(self.header):
                raise ValueError(
                    f"Row {k} has {len(row)} cell(s), and the header has {len(self.header)}. "
                    "Give one cell for each column."
                )

    def _cells(self) -> list[list[str]]:
        return [[number(cell) for cell in row] for row in (self.header, *self.rows)]

    def __repr__(self) -> str:
        cells = [list(map(printable, row)) for row in self._cells()]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
        notes = [printable(str(note)) for note in self.notes]
        return "\n".join((lines if len(self.rows) else []) + notes)

    def _repr_html_(self) -> str:
        def tagged(tag: str, texts: Iterable[str]) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        header, *rows = self._cells()
        body = "".join(f"<tr>{tagged('td', row)}</tr>" for row in rows)
        table = (
            f"<table><thead><tr>{tagged('th', header)}</tr></thead><tbody>{body}</tbody></table>"
        )
        content = (table if rows else "") + tagged("p", map(str, self.notes))
        return f'{_STYLE}<div class="dynlib-table">{content}</div>'

    def to_latex(self) -> str:
        """The rows as a `tabular` that needs no LaTeX package.

        The cells of a wide table wrap. If it is long too, it comes in parts that pages can break.
        """
        cells = self._cells()
        header, *rows = (" & ".join(map(latex_text, row)) + r" \\" for row in cells)
        widths = np.array([max(map(len, column)) for column in zip(*cells, strict=True)])
        wide = widths.sum() + 2 * len(widths) > _LINE
        columns = "l" * max(len(widths), 1)
        if wide:
            words = (" ".join(column).split() for column in zip(*cells, strict=True))
            needs = np.array([max(map(len, column), default=0) + 2.5 for column in words])
            wishes = np.sqrt(widths + 3 - needs)  # for the room that the longest words leave
            shares = needs + max(_LINE - needs.sum(), 0) * wishes / wishes.sum()
            shares /= shares.sum()
            columns = "".join(rf"p{{\dimexpr{s:.3f}\linewidth-2.1\tabcolsep}}" for s in shares)
        body = [[row] for row in rows] if wide and len(rows) > _PAGE else [rows]
        body[0] = [r"\hline", header, r"\hline", *body[0]]
        opening, closing = rf"\begin{{tabular}}{{{columns}}}", r"\end{tabular}"
        parts = ("\n".join([opening, *part, r"\hline", closing]) for part in body)
        return ("\\noindent" if wide else "") + "\n\\par\\noindent".join(parts)


class Tabulated:
    """A result that shows itself as its `table()`."""

    def table(self) -> Table:
        raise NotImplementedError

    def __repr__(self) -> str:
        return repr(self.table())

    def _repr_html_(self) -> str:
        return self.table()._repr_html_()

    def to_latex(self) -> str:
        """The table as LaTeX."""
        return self.table().to_latex()

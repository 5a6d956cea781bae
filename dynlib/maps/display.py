"""How names, numbers, formulas and tables show themselves, as text, HTML and LaTeX."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp
from sympy.printing.latex import LatexPrinter

from .checks import canonical
from .spelling import GREEK, GREEK_COMMANDS, html_text, latex_text, printable

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_FORMULA_DIGITS = 7  # of a float in a typeset formula
_NO_REAL_PART = 1e-14  # against the imaginary part; a smaller real part is rounding

_LINE_WIDTH = 76  # characters; in LaTeX, the cells of a wider table wrap
_COLUMN_GAP = 2  # characters
_ROWS_ON_A_PAGE = 12  # of wrapping cells, that one unbreakable `tabular` may hold

_TABLE_STYLE = """<style>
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
    name = canonical(name)
    match = re.fullmatch(r"(?P<stem>[^\W\d_]+)(?P<subscript>_[^\W_]+|\d+)", name)
    if not match:
        return GREEK.get(name, name), ""
    stem = match["stem"]
    return GREEK.get(stem, stem), match["subscript"].removeprefix("_")


def label(name: str) -> str:
    """A name as it is printed: alpha is α, and H1 is H₁."""
    stem, subscript = _split(name)
    if not subscript:
        return stem
    if subscript.isdigit():
        return stem + subscript.translate(_SUBSCRIPTS)
    return f"{stem}_{subscript}"


def latex_name(name: str) -> str:
    """A name in LaTeX's maths mode."""
    stem, subscript = _split(name)
    if not subscript:
        return _latex_word(stem)
    return f"{_latex_word(stem)}_{{{_latex_word(subscript)}}}"


def _latex_word(word: str) -> str:
    """A word of several letters is set as one, lest it look like their product."""
    escaped = word.replace("_", r"\_")
    body = "".join(GREEK_COMMANDS.get(character, character) for character in escaped).strip()
    if len(word) == 1 or word.isdigit():
        return body
    return rf"\mathit{{{body}}}"


class _NamePrinter(LatexPrinter):
    """SymPy's LaTeX, with our own names and shorter floats."""

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return latex_name(expr.name)

    def _print_Float(self, expr: sp.Float) -> str:
        shortened = sp.Float(expr, _FORMULA_DIGITS)
        return str(super()._print_Float(shortened)).removesuffix(".0")


def latex(expr: sp.Basic) -> str:
    """An expression in LaTeX, with its floats cut to seven digits."""
    return str(_NamePrinter().doprint(expr))


def number(value: Any, digits: int = 6) -> str:
    """A number, or a nest of them, rounded for reading. Anything else becomes its text."""
    if value is None:
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, str | int | np.integer):
        return str(value)
    if isinstance(value, list | tuple) or np.ndim(value):
        return _numbers(value, digits)
    try:
        z = complex(value)
    except (TypeError, ValueError):
        return str(value)

    real = 0.0 if abs(z.real) < _NO_REAL_PART * abs(z.imag) else z.real
    real += 0.0  # which turns −0 into 0
    text = f"{real:.{digits}g}".replace("-", "−")
    if z.imag == 0:
        return text
    sign = "−" if z.imag < 0 else "+"
    return f"{text} {sign} {number(abs(z.imag), digits)}i"


def _numbers(values: Any, digits: int) -> str:
    """Numbers in brackets, with a conjugate pair as one: (0.5 ± 2i, 3)."""
    parts: list[str] = []
    previous = None
    for value in values:
        both_complex = isinstance(value, complex) and isinstance(previous, complex)
        if both_complex and value.imag < 0 and value.conjugate() == previous:
            parts[-1] = parts[-1].replace(" + ", " ± ")
        else:
            parts.append(number(value, digits))
        previous = value
    return f"({', '.join(parts)})"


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
        for name in ("header", "rows", "notes"):
            object.__setattr__(self, name, _listed(getattr(self, name), f"A table's {name}"))
        if any(isinstance(row, Iterator) for row in self.rows):
            object.__setattr__(self, "rows", [_listed(row, "A row") for row in self.rows])
        for k, row in enumerate(self.rows, start=1):
            if len(_listed(row, f"Row {k}")) != len(self.header):
                raise ValueError(
                    f"Row {k} has {len(row)} cell(s), and the header has {len(self.header)}. "
                    "Give one cell for each column."
                )

    def _cells(self) -> list[list[str]]:
        """The text of each cell, with the header as the first row."""
        return [[number(cell) for cell in row] for row in (self.header, *self.rows)]

    def __repr__(self) -> str:
        lines = []
        if len(self.rows):
            cells = [list(map(printable, row)) for row in self._cells()]
            widths = _column_widths(cells)
            for row in cells:
                padded = map(str.ljust, row, widths)
                lines.append((" " * _COLUMN_GAP).join(padded).rstrip())
        lines += [printable(str(note)) for note in self.notes]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        header, *rows = self._cells()
        content = ""
        if rows:
            head = f"<tr>{_tagged('th', header)}</tr>"
            body = "".join(f"<tr>{_tagged('td', row)}</tr>" for row in rows)
            content = f"<table><thead>{head}</thead><tbody>{body}</tbody></table>"
        content += _tagged("p", map(str, self.notes))
        return f'{_TABLE_STYLE}<div class="dynlib-table">{content}</div>'

    def to_latex(self) -> str:
        """The rows as a `tabular` that needs no LaTeX package.

        The cells of a wide table wrap. If it is long too, it comes in parts that pages can break.
        """
        cells = self._cells()
        header, *rows = [" & ".join(map(latex_text, row)) + r" \\" for row in cells]
        ruled_header = [r"\hline", header, r"\hline"]
        widths = _column_widths(cells)
        if sum(widths) + _COLUMN_GAP * len(widths) <= _LINE_WIDTH:
            return _tabular("l" * max(len(widths), 1), ruled_header + rows)

        columns = _wrapping_columns(cells)
        if len(rows) <= _ROWS_ON_A_PAGE:
            parts = [ruled_header + rows]
        else:
            parts = [[*ruled_header, rows[0]]]
            parts += [[row] for row in rows[1:]]
        return "\n\\par".join(r"\noindent" + _tabular(columns, part) for part in parts)


def _listed(given: Any, what: str) -> Any:
    """`given`, in a form that can be gone through more than once."""
    if not np.iterable(given) or isinstance(given, str | bytes):
        example = 'Table(["period", "born at"], [[2, 3.0], [4, 3.449]])'
        raise TypeError(f"{what} must be a list, as in {example}, not {given!r}.")
    return list(given) if isinstance(given, Iterator) else given


def _column_widths(cells: list[list[str]]) -> list[int]:
    return [max(map(len, column)) for column in zip(*cells, strict=True)]


def _tagged(tag: str, texts: Iterable[str]) -> str:
    return "".join(f"<{tag}>{html_text(text)}</{tag}>" for text in texts)


def _tabular(columns: str, lines: list[str]) -> str:
    return "\n".join([rf"\begin{{tabular}}{{{columns}}}", *lines, r"\hline", r"\end{tabular}"])


def _wrapping_columns(cells: list[list[str]]) -> str:
    """LaTeX's description of columns that share the line between them.

    Each gets room for its longest word. The rest is shared by the square root of what each still
    lacks, so that one long column does not starve the others.
    """
    longest_words = []
    for column in zip(*cells, strict=True):
        words = " ".join(column).split()
        longest_words.append(max(map(len, words), default=0))
    # A whole cell is given a little more margin than a word, so that every column lacks something.
    needed = np.array(longest_words) + (_COLUMN_GAP + 0.5)
    wanted = np.array(_column_widths(cells)) + (_COLUMN_GAP + 1)
    claims = np.sqrt(wanted - needed)
    spare = max(_LINE_WIDTH - needed.sum(), 0)
    shares = needed + spare * claims / claims.sum()
    shares /= shares.sum()
    return "".join(rf"p{{\dimexpr{share:.3f}\linewidth-2.1\tabcolsep}}" for share in shares)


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

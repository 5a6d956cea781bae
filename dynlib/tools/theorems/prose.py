"""Sentences and displayed equations that exist as text, HTML and LaTeX at once."""

import html
import re
from collections.abc import Iterable, Sequence
from math import lcm
from typing import Any, NamedTuple

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from ...maps.display import label, latex_name
from ...maps.spelling import html_text, latex_text
from .algebra import has_minus
from .names import is_starred

_INDENT = "    "
_LAST = "\uffff"  # opens the name of a coordinate, which SymPy then puts after the parameters
_STAR = "∗"  # marks a coordinate while the plain star still means a product


class Words(NamedTuple):
    """The same passage in each of the three forms."""

    text: str
    html: str
    latex: str


def words(*pieces: str | Words) -> Words:
    """Plain strings and other passages, run together."""
    parts = [_from_text(piece) if isinstance(piece, str) else piece for piece in pieces]
    return Words(
        "".join(part.text for part in parts),
        "".join(part.html for part in parts),
        "".join(part.latex for part in parts),
    )


def _from_text(text: str) -> Words:
    """A sentence that names code, in backticks, is for the user and stays out of a manuscript."""
    sentences = re.split(r"(?<=\.)(?= [A-Z`])", text)
    in_print = "".join(sentence for sentence in sentences if "`" not in sentence)
    on_a_page = re.sub("`(.+?)`", r"<code>\1</code>", html_text(text))
    return Words(text, on_a_page, latex_text(in_print))


def joined(items: Sequence[str | Words], joint: str) -> Words:
    """The items, with `joint` between each two."""
    pieces = [piece for item in items for piece in (joint, item)]
    return words(*pieces[1:])


def listed(items: Sequence[str | Words], last: str = " and ") -> Words:
    """a, b and c."""
    if len(items) < 2:
        return words(*items)
    return words(joined(items[:-1], ", "), last, items[-1])


def paragraph(*pieces: str | Words, lead: str = "") -> Words:
    """A paragraph, which may open with a few words in bold."""
    body = words(*pieces)
    if lead:
        bold = Words(lead, f"<b>{html.escape(lead)}</b>", rf"\textbf{{{latex_text(lead)}}}")
        body = words(bold, " ", body)
    return body._replace(html=f"<p>{body.html}</p>")


def inline(*pieces: str | sp.Expr) -> Words:
    """Formulas within a sentence. The strings between them are signs, such as < or a comma."""
    text = "".join(p if isinstance(p, str) else _text(p) for p in pieces)
    source = "".join(p.replace("−", "-") if isinstance(p, str) else _latex(p) for p in pieces)
    return Words(text, rf'<span class="math">\({html.escape(source)}\)</span>', f"${source}$")


def displayed(text: str, source: str) -> Words:
    """LaTeX on lines of its own, which scroll if the page is narrow, and its plain `text`."""
    box = '<div class="math" style="overflow-x:auto;overflow-y:hidden">'
    return Words(text, rf"{box}\[{html.escape(source)}\]</div>", rf"\[{source}\]")


def definitions(rows: Iterable[tuple[sp.Expr, sp.Expr]]) -> Words:
    """Equations, one to a line, aligned at their signs."""
    pairs = list(rows)
    text = "\n".join(f"{_INDENT}{_text(left)} = {_text(right)}" for left, right in pairs)
    lines = r" \\[2pt] ".join(f"{_latex(left)} &= {_latex(right)}" for left, right in pairs)
    return displayed(text, rf"\begin{{aligned}}{lines}\end{{aligned}}")


def matrix(rows: Sequence[Sequence[sp.Expr]]) -> Words:
    """A matrix on lines of its own."""
    cells = [list(map(_text, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    text = "\n".join(f"{_INDENT}[ {'   '.join(map(str.ljust, row, widths))} ]" for row in cells)
    sources = [" & ".join(rf"\displaystyle {_latex(entry)}" for entry in row) for row in rows]
    gap = r" \\[10pt] " if any(r"\frac" in source for source in sources) else r" \\[2pt] "
    return displayed(text, rf"\begin{{pmatrix}}{gap.join(sources)}\end{{pmatrix}}")


def _in_order(total: sp.Expr) -> list[sp.Expr]:
    """The terms of a sum, with a positive one first: 1 − p − x, not −p − x + 1.

    A number comes first among the terms that are added, and last among those subtracted.
    """
    terms = total.as_ordered_terms()
    added = [term for term in terms if not has_minus(term)]
    subtracted = [term for term in terms if has_minus(term)]
    added.sort(key=lambda term: not term.is_Number)
    subtracted.sort(key=lambda term: bool(term.is_Number))
    return added + subtracted


def _common_denominator(total: sp.Expr) -> int:
    """The denominator of a sum of fractions, which SymPy would print under each; else 1."""
    denominators = [int(term.as_coeff_Mul(rational=True)[0].q) for term in total.args]
    return lcm(*denominators) if min(denominators) > 1 else 1


class _Latex(LatexPrinter):
    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return _in_order(expr)

    def _print_Add(self, expr: sp.Expr, order: Any = None) -> str:
        bottom = _common_denominator(expr)
        if bottom > 1:
            return rf"\frac{{{self._print(expr * bottom)}}}{{{bottom}}}"
        return str(super()._print_Add(expr))

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        name = latex_name(expr.name.strip(_LAST + "*"))
        return f"{name}^{{*}}" if is_starred(expr) else name

    def _print_Exp1(self, expr: sp.Expr, exp: Any = None) -> str:
        return r"\mathrm{e}"  # a map may have a parameter e

    def _print_ExpBase(self, expr: sp.Expr, exp: Any = None) -> str:
        return str(self._do_exponent(rf"\mathrm{{e}}^{{{self._print(expr.args[0])}}}", exp))

    def _print_LambertW(self, expr: sp.Expr, exp: Any = None) -> str:
        argument, *branch = map(self._print, expr.args)  # a map may have a variable W
        name = r"\operatorname{LambertW}" + "".join(f"_{{{k}}}" for k in branch)
        return str(self._do_exponent(rf"{name}\left({argument}\right)", exp))

    def _print_Pow(self, expr: sp.Pow) -> str:
        top, bottom = expr.exp.as_numer_denom()
        if top == 1 and bottom.is_Symbol:
            base = self._print(expr.base)
            if not expr.base.is_Symbol or "^" in base:
                base = rf"\left({base}\right)"
            return f"{base}^{{1/{self._print(bottom)}}}"
        if expr.base.is_Symbol and is_starred(expr.base) and expr.exp.is_Integer and expr.exp > 0:
            return f"{{{self._print(expr.base)}}}^{{{expr.exp}}}"
        return str(super()._print_Pow(expr))


class _Text(StrPrinter):
    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return _in_order(expr)

    def _print_Add(self, expr: sp.Expr, order: Any = None) -> str:
        bottom = _common_denominator(expr)
        if bottom > 1:
            return f"({self._print(expr * bottom)})/{bottom}"
        return str(super()._print_Add(expr))

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        name = label(expr.name.strip(_LAST + "*"))
        return name + _STAR if is_starred(expr) else name

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"

    def _print_Pi(self, expr: sp.Expr) -> str:
        return "π"

    def _print_Abs(self, expr: sp.Expr) -> str:
        return f"|{self._print(expr.args[0])}|"

    def _print_gamma(self, expr: sp.Expr) -> str:
        return f"Γ({self._print(expr.args[0])})"


def _coordinates_last(expr: sp.Expr) -> sp.Expr:
    stars = filter(is_starred, expr.free_symbols)
    return expr.xreplace({star: sp.Symbol(_LAST + star.name, real=True) for star in stars})


def _latex(expr: sp.Expr) -> str:
    return str(_Latex({"inv_trig_style": "full"}).doprint(_coordinates_last(expr)))


def _text(expr: sp.Expr) -> str:
    """A product is a space, since a star marks a fixed point."""
    source = str(_Text().doprint(_coordinates_last(expr)))
    return source.replace("**", "^").replace("*", " ").replace(_STAR, "*").replace("-", "−")

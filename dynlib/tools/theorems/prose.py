"""Sentences and displayed equations that exist as text, HTML and LaTeX at once."""

import html
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import sympy as sp
from sympy.printing.latex import LatexPrinter
from sympy.printing.str import StrPrinter

from ...maps.display import label, latex_name
from ...maps.spelling import latex_text


class Words(NamedTuple):
    """The same passage in each of the three forms."""

    text: str
    html: str
    latex: str


def words(*pieces: "str | Words") -> Words:
    """Plain strings and other passages, run together."""
    parts = [Words(p, html.escape(p), latex_text(p)) if isinstance(p, str) else p for p in pieces]
    return Words(*("".join(part[k] for part in parts) for k in range(3)))


def listed(items: Sequence["str | Words"], last: str = " and ") -> Words:
    """a, b and c."""
    joints = [", "] * (len(items) - 2) + [last] * (len(items) > 1) + [""]
    return words(*(piece for pair in zip(items, joints, strict=False) for piece in pair))


def paragraph(*pieces: "str | Words", lead: str = "") -> Words:
    """A paragraph, which may open with a few words in bold."""
    bold = Words(f"{lead} ", f"<b>{html.escape(lead)}</b> ", rf"\textbf{{{latex_text(lead)}}} ")
    body = words(bold if lead else "", *pieces)
    return body._replace(html=f"<p>{body.html}</p>")


def inline(*pieces: "str | sp.Expr") -> Words:
    """Formulas within a sentence. The strings between them are signs, such as < or a comma."""
    text = "".join(p if isinstance(p, str) else _text(p) for p in pieces)
    source = "".join(p if isinstance(p, str) else _Latex().doprint(p) for p in pieces)
    return Words(text, rf'<span class="math">\({html.escape(source)}\)</span>', f"${source}$")


def displayed(text: str, source: str) -> Words:
    """LaTeX on lines of its own, which scroll if the page is narrow, and its plain `text`."""
    box = '<div class="math" style="overflow-x:auto;overflow-y:hidden">'
    return Words(text, rf"{box}\[{html.escape(source)}\]</div>", rf"\[{source}\]")


def definitions(rows: Iterable[tuple[sp.Expr, sp.Expr]]) -> Words:
    """Equations, one to a line, aligned at their signs."""
    pairs, printer = list(rows), _Latex()
    lines = r" \\[2pt] ".join(f"{printer.doprint(a)} &= {printer.doprint(b)}" for a, b in pairs)
    text = "\n".join(f"    {_text(a)} = {_text(b)}" for a, b in pairs)
    return displayed(text, rf"\begin{{aligned}}{lines}\end{{aligned}}")


def _in_order(total: sp.Expr) -> list[sp.Expr]:
    """The terms of a sum, with a positive one first: 1 − p − x, not −p − x + 1."""
    terms = total.as_ordered_terms()
    terms.sort(
        key=lambda term: (minus := bool(term.as_coeff_Mul()[0] < 0), term.is_Number == minus)
    )
    return list(terms)


class _Latex(LatexPrinter):
    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return _in_order(expr)

    def _print_Add(self, expr: sp.Expr, order: Any = None) -> str:
        if (bottom := expr.primitive()[0].q) > 1:  # SymPy would divide each term
            return rf"\frac{{{self._print(expr * bottom)}}}{{{bottom}}}"
        return str(super()._print_Add(expr))

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        name = latex_name(expr.name.removesuffix("*"))
        return f"{name}^{{*}}" if expr.name.endswith("*") else name

    def _print_Exp1(self, expr: sp.Expr, exp: Any = None) -> str:
        return r"\mathrm{e}"  # a map may have a parameter e

    def _print_ExpBase(self, expr: sp.Expr, exp: Any = None) -> str:
        return str(self._do_exponent(rf"\mathrm{{e}}^{{{self._print(expr.args[0])}}}", exp))

    def _print_Pow(self, expr: sp.Pow) -> str:
        top, bottom = expr.exp.as_numer_denom()
        if top == 1 and bottom.is_Symbol:
            base = self._print(expr.base)
            base = base if expr.base.is_Symbol and "^" not in base else rf"\left({base}\right)"
            return f"{base}^{{1/{self._print(bottom)}}}"
        if expr.base.is_Symbol and "*" in expr.base.name and expr.exp.is_Integer and expr.exp > 0:
            return f"{{{self._print(expr.base)}}}^{{{expr.exp}}}"
        return str(super()._print_Pow(expr))


class _Text(StrPrinter):
    def _as_ordered_terms(self, expr: sp.Expr, order: Any = None) -> list[sp.Expr]:
        return _in_order(expr)

    def _print_Add(self, expr: sp.Expr, order: Any = None) -> str:
        if (bottom := expr.primitive()[0].q) > 1:
            return f"({self._print(expr * bottom)})/{bottom}"
        return str(super()._print_Add(expr))

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return label(expr.name.removesuffix("*")) + "∗" * expr.name.endswith("*")

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"

    def _print_gamma(self, expr: sp.Expr) -> str:
        return f"Γ({self._print(expr.args[0])})"


def _text(expr: sp.Expr) -> str:
    """A product is a space, since a star marks a fixed point."""
    source = str(_Text().doprint(expr))
    return source.replace("**", "^").replace("*", " ").replace("∗", "*").replace("-", "−")

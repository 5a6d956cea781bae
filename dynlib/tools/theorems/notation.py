"""Conditions set out as a paper would: short inequalities, and then the names that they use."""

from collections import Counter
from collections.abc import Collection, Iterable
from typing import Any

import sympy as sp

from .algebra import factors, size
from .inequalities import Conditions, Less
from .names import Names, is_starred
from .prose import Words, definitions, inline, listed, paragraph, words

# Sizes count names and numbers.
LONGEST_UNNAMED = 4  # a larger critical value, coordinate or radicand gets a name
LONGEST = 55  # a larger formula would run off a page: it stays in the data, but is not shown
_INLINE = 12  # a larger formula does not fit in a sentence on a phone
_SAVING = 2  # what naming a repeated part must save


class Notation:
    """Names the long parts of a report's formulas, each once, and keeps those not yet shown."""

    def __init__(self, parameter: sp.Symbol, positive: Collection[sp.Symbol], names: Names) -> None:
        self.parameter = parameter
        self._positive = positive
        self.names = names
        self.pending: dict[sp.Symbol, sp.Expr] = {}
        self._assigned: dict[tuple[sp.Expr, object], sp.Symbol] = {}
        self._point: object = None
        self._radicands: list[sp.Expr] = []

    def begin_point(self, point: object, formulas: Iterable[sp.Expr]) -> None:
        """From here on, x* is that of this point, whose theorem shows these formulas."""
        self._point = point
        self._radicands = radicands(formulas)

    def conditions(self, conditions: Conditions) -> Words:
        """Those on the other parameters, then the parameter's own range, then the alternatives."""
        single = [clause[0] for clause in conditions if len(clause) == 1]
        choices = [clause for clause in conditions if len(clause) > 1]
        bounds = list(filter(self._is_bound, single))
        lower = [less for less in bounds if less.high == self.parameter]
        upper = [less for less in bounds if less.low == self.parameter]
        items = [self.inequality(less) for less in single if less not in bounds]
        if lower and upper:
            low = self.bound(lower.pop(0).low)
            high = self.bound(upper.pop(0).high)
            items.append(inline(low, " < ", self.parameter, " < ", high))
        items += map(self.inequality, lower + upper)
        for clause in choices:
            items.append(words("either ", listed(list(map(self.inequality, clause)), " or ")))
        return listed(items, ", and " if choices else " and ")

    def inequality(self, less: Less) -> Words:
        """One inequality, with the parameter first and a number last."""
        if self._is_bound(less):
            low, high = map(self.bound, less)
        else:
            discriminant = self._on_a_radicand(less)
            if discriminant:
                return discriminant
            low, high = map(self._side, less)
        if high == self.parameter or (low.is_number and not high.is_number):
            return inline(high, " > ", low)
        return inline(low, " < ", high)

    def bound(self, expr: sp.Expr) -> sp.Expr:
        """A value of the parameter, or a name for it."""
        return expr if size(expr) <= LONGEST_UNNAMED else self._named(expr, self.parameter.name)

    def equation(self, left: sp.Expr) -> list[Words]:
        """`left` = 0, and then the definitions of its long coefficients."""
        named = []
        for term in sorted(sp.Add.make_args(left), key=self._degree, reverse=True):
            coefficient, power = term.as_independent(self.parameter, as_Add=False)
            is_short = size(coefficient) <= LONGEST_UNNAMED
            named.append(term if is_short else self._named(coefficient, "A") * power)
        equation = definitions([(sp.Add(*named), sp.S.Zero)])
        if not self.pending:
            return [equation]
        return [equation, paragraph("where"), *self.take_definitions(in_order=True)]

    def take_definitions(self, in_order: bool = False) -> list[Words]:
        """The definitions not yet shown, after naming their radicands and repeated parts.

        Unless they are to stay `in_order`, x* comes first and the names within names last.
        """
        self._name_inner_parts()
        used = sp.Tuple(*self.pending.values())
        order = list(self.pending)
        if not in_order:
            order.sort(key=lambda name: used.has(name) and not is_starred(name))
        rows = [(name, self.pending[name]) for name in order]
        self.pending = {}
        short = [(name, formula) for name, formula in rows if size(formula) <= LONGEST]
        long = [inline(name) for name, formula in rows if size(formula) > LONGEST]
        blocks = [definitions(short)] if short else []
        if long:
            where = ". See `.closed_forms`, `.starred_theorems` and `.thresholds`."
            blocks.append(paragraph("Too long to show: ", listed(long), where))
        return blocks

    def _degree(self, term: sp.Expr) -> tuple[Any, ...]:
        """A key that sorts the terms of a polynomial in the parameter."""
        return term.as_independent(self.parameter, as_Add=False)[1].sort_key()

    def _is_bound(self, less: Less) -> bool:
        return self.parameter in less and not all(side.has(self.parameter) for side in less)

    def _on_a_radicand(self, less: Less) -> Words | None:
        """Δ > 0 or Δ < 0, if that is what the inequality says of one of the theorem's radicands."""
        for radicand in self._radicands:
            ratio, rest = factors((less.high - less.low) / radicand)
            if all(factor in self._positive for factor, _ in rest):
                return inline(self._named(radicand, "Delta"), " > 0" if ratio > 0 else " < 0")
        return None

    def _side(self, expr: sp.Expr) -> sp.Expr:
        for radicand in radicands([expr]):
            expr = expr.xreplace({radicand: self._named(radicand, "Delta")})
        return expr if size(expr) <= _INLINE else self._named(expr, "A")

    def _named(self, expr: sp.Expr, stem: str) -> sp.Symbol:
        # A formula in x* means something else at each point.
        point = self._point if any(map(is_starred, expr.free_symbols)) else None
        if (expr, point) not in self._assigned:
            if not stem.isalpha():  # it has a subscript already
                stem = "c"
            name = self.names.fresh(stem) if stem == "Delta" else self.names.numbered(stem)
            self._assigned[expr, point] = name
            self.pending[name] = expr
        return self._assigned[expr, point]

    def _name_inner_parts(self) -> None:
        while True:
            under_roots = radicands(self.pending.values())
            part = under_roots[0] if under_roots else self._repeated()
            if part is None:
                return
            name = self._named(part, "Delta" if under_roots else "A")
            for other, formula in self.pending.items():
                if other != name:
                    self.pending[other] = formula.xreplace({part: name})

    def _repeated(self) -> sp.Expr | None:
        """The sum or function whose naming would save most, if that is enough."""
        counts = Counter[sp.Expr]()
        for formula in self.pending.values():
            parts = (part for part in sp.preorder_traversal(formula) if part != formula)
            counts.update(part for part in parts if part.is_Add or part.is_Function)

        def saving(part: sp.Expr) -> int:
            """Each use shrinks to one name, and the definition is one more to read."""
            return (counts[part] - 1) * (size(part) - 1) - 1

        best = max((part for part in counts if size(part) > 2), key=saving, default=None)
        return best if best is not None and saving(best) >= _SAVING else None


def radicands(formulas: Iterable[sp.Expr]) -> list[sp.Expr]:
    """What stands under a square root and is long enough to name, innermost first."""
    parts = (part for formula in formulas for part in sp.postorder_traversal(formula))
    bases = (p.base for p in parts if p.is_Pow and p.exp.is_Rational and p.exp.q == 2)
    return list(dict.fromkeys(base for base in bases if size(base) > LONGEST_UNNAMED))


def with_roots_apart(formulas: Iterable[sp.Expr]) -> list[sp.Expr]:
    """The lines that these formulas take, when each radicand has a name and a line of its own."""
    formulas = list(formulas)
    under_roots = radicands(formulas)
    names = dict.fromkeys(under_roots, sp.Symbol("Δ"))
    return [formula.xreplace(names) for formula in formulas] + under_roots

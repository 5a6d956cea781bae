"""The smooth piece of a map that holds a fixed point, and where formulas are real."""

from collections.abc import Collection
from math import floor

import sympy as sp

from ...maps.primitives import branch
from .algebra import is_undefined
from .effort import NotSmooth
from .equations import Witness, at_zero
from .family import Family


class Smoother:
    """Replaces each corner or jump by the formula that holds on the witness's side of it.

    Attributes:
        side_provisos: What must be positive for the replacements made so far to hold.
    """

    def __init__(self, witness: Witness) -> None:
        self._witness = witness
        self.side_provisos: list[sp.Expr] = []

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Atom:
            return expr
        if isinstance(expr, sp.Piecewise):  # the cases that do not apply are never looked at
            return self(next(case for case, test in expr.args if self._holds(test)))
        arguments = [self(argument) for argument in expr.args]
        first = arguments[0]
        if isinstance(expr, sp.Abs):
            return self._sign(first) * first
        if isinstance(expr, sp.sign):
            return sp.Integer(self._sign(first))
        if isinstance(expr, sp.Heaviside):
            return sp.S.One if self._sign(first) > 0 else sp.S.Zero
        if isinstance(expr, sp.floor):
            return self._floor(first)
        if isinstance(expr, sp.ceiling):
            return self._floor(first) + 1
        if isinstance(expr, sp.Mod):
            return first - arguments[1] * self._floor(first / arguments[1])
        if isinstance(expr, sp.atan) and isinstance(first, sp.tan):
            return first.args[0] - sp.pi * self._floor(first.args[0] / sp.pi + sp.S.Half)
        if isinstance(expr, sp.Min | sp.Max):
            return self._extreme(arguments, 1 if isinstance(expr, sp.Max) else -1)
        return expr if arguments == list(expr.args) else expr.func(*arguments)

    def _sign(self, expr: sp.Expr) -> int:
        sign = -1 if self._witness(expr) < 0 else 1
        self.side_provisos.append(sign * expr)
        return sign

    def _floor(self, expr: sp.Expr) -> sp.Integer:
        whole = floor(self._witness(expr))
        self.side_provisos += [expr - whole, whole + 1 - expr]
        return sp.Integer(whole)

    def _extreme(self, arguments: list[sp.Expr], direction: int) -> sp.Expr:
        best = max(arguments, key=lambda argument: direction * self._witness(argument))
        self.side_provisos += [direction * (best - other) for other in arguments if other != best]
        return best

    def _holds(self, test: sp.Basic) -> bool:
        if test.is_Relational:
            difference = self(test.lhs - test.rhs)
            self._sign(difference)
            return bool(test.func(self._witness(difference), 0))
        if test.args:
            return bool(test.func(*map(self._holds, test.args)))
        return bool(test)


class Piece:
    """The smooth formulas that a map has around the witness.

    Attributes:
        image: Those formulas.
        residuals: Each less its variable. They vanish at a fixed point.
        side_provisos: What is positive on this side of the map's corners.
    """

    def __init__(self, family: Family, witness: Witness) -> None:
        self.family = family
        self.witness = witness
        smooth = Smoother(witness)
        self.image = []
        for x, formula, length in zip(family.state, family.image, family.circles, strict=True):
            if length and isinstance(formula, sp.Mod):  # an angle comes back after whole turns
                angle, circle = formula.args
                formula = angle - circle * round(witness((angle - x) / circle))
            self.image.append(smooth(formula))
        self.side_provisos = smooth.side_provisos
        self.residuals = [f - x for f, x in zip(self.image, family.state, strict=True)]

    def jacobian(self, absent: Collection[sp.Symbol]) -> tuple[sp.Matrix, list[sp.Expr]]:
        """The Jacobian where these variables are zero, and what must be positive for it to be."""
        state = self.family.state
        entries = []
        exponents = []
        for formula in self.image:
            for x in state:
                entry, assumed = at_zero(formula.diff(x), absent, self.witness)
                if is_undefined(entry):  # in x·(1/√x + …), the factor must meet each term first
                    entry, assumed = at_zero(sp.expand_mul(formula.diff(x)), absent, self.witness)
                entries.append(entry)
                exponents += assumed
        if any(is_undefined(entry) or entry.has(branch) for entry in entries):
            raise NotSmooth
        return sp.Matrix(len(state), len(state), entries), list(dict.fromkeys(exponents))

    def domain(self, absent: Collection[sp.Symbol]) -> list[sp.Expr]:
        """What must be positive for the formulas to be real, where these variables are zero."""
        zeros = dict.fromkeys(absent, sp.S.Zero)
        provisos = (f.xreplace(zeros) for formula in self.image for f in real_provisos(formula))
        return [f for f in dict.fromkeys(provisos) if f != 0 and not f.is_positive]


def real_provisos(formula: sp.Expr) -> list[sp.Expr]:
    """What must be positive for the formula to be real, innermost first."""
    provisos = []
    for part in sp.postorder_traversal(formula):
        if isinstance(part, sp.log) or (part.is_Pow and not part.exp.is_Integer):
            provisos.append(part.args[0])
        elif isinstance(part, sp.asin | sp.acos | sp.atanh):
            provisos += [1 - part.args[0], 1 + part.args[0]]
        elif isinstance(part, sp.acosh):
            provisos.append(part.args[0] - 1)
        elif isinstance(part, sp.LambertW):
            provisos.append(part.args[0] + 1 / sp.E)
            if len(part.args) > 1:  # the lower branch
                provisos.append(-part.args[0])
    return provisos


def under_odd_roots(formula: sp.Expr) -> list[sp.Expr]:
    """What stands under a cube root or its like, which a reader may take to be always real."""
    powers = (part for part in sp.postorder_traversal(formula) if part.is_Pow)
    return [p.base for p in powers if p.exp.is_Rational and p.exp.q > 1 and p.exp.q % 2]

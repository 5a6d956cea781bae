"""A fixed point that has a formula, with its Jacobian written in the fewest symbols."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from .algebra import factorize, is_undefined, is_zero, linear_root, size, unsigned
from .compact import compact
from .effort import NotSmooth
from .equations import COINCIDENT, Solution, solutions, vanishing
from .inequalities import Less
from .names import starred
from .pieces import Piece, Smoother, real_provisos, under_odd_roots

# Sizes count names and numbers.
_REFACTORED = 60  # past this, refactoring is slow and seldom shortens a formula
_COMPACTED = 200  # and past this, a formula is left as it stands


class Point:
    """A fixed point in closed form.

    A coordinate that does not move with the parameter is named, x*, and its equation is used to
    eliminate another parameter. That clears radicals, and makes most signs plain to see.

    Attributes:
        parts: The formula behind each name: the family's constants, and then the coordinates.
        state: The point, in those names.
        jacobian: The Jacobian there, in those names.
        at: Samples of the parameters and of the names.
    """

    def __init__(self, piece: Piece, solution: Solution) -> None:
        family = piece.family
        self.family = family
        self.parts = dict(family.parts)
        self.at = family.values(family.samples)
        self._piece = piece
        self._solution = solution
        self._known = {x: f for x, f in solution.formulas.items() if f.is_Atom}
        self._absent = [x for x, f in self._known.items() if f == 0]
        self._eliminated: dict[sp.Symbol, sp.Expr] = {}
        self._witness = piece.witness.with_copies({x: starred(x) for x in family.state})
        self._smooth = Smoother(self._witness)  # for the root of a square, and atan(tan(…))
        self.jacobian, self._exponents = piece.jacobian(self._absent)
        while len(self._known) < len(family.state):
            self._choose_next_coordinate()
            self._eliminate_parameters()
        self.state = [self._at_point(x) for x in family.state]
        self.jacobian = self.jacobian.applyfunc(self._at_point)

    def _at_point(self, expr: sp.Expr) -> sp.Expr:
        expr = expr.xreplace(self._known)
        for parameter, formula in self._eliminated.items():
            expr = expr.xreplace({parameter: formula})
        if is_undefined(expr):
            raise NotSmooth
        expr = factorize(expr)
        return factorize(self._smooth(expr)) if expr.has(sp.Abs, sp.tan) else expr

    def _agree(self, a: sp.Expr, b: sp.Expr) -> bool:
        return not (np.abs(self.at(a) - self.at(b)) > COINCIDENT * (1 + np.abs(self.at(b)))).any()

    def _varies(self, expr: sp.Expr) -> bool:
        return bool(expr.xreplace(self.family.parts).has(self.family.parameter))

    def _relations(self, symbols: list[sp.Symbol]) -> Iterator[sp.Expr]:
        """The factors of the equations that hold these symbols and vanish at the point."""
        for residual in self._piece.residuals:
            yield from vanishing(self._at_point(residual), symbols, self._witness)

    def _choose_next_coordinate(self) -> None:
        """Take the coordinate that is shortest in terms of those already named."""
        formulas = self._solution.formulas
        remaining = [x for x in self.family.state if x not in self._known]
        remaining.sort(key=lambda x: size(formulas[x]))
        relations = [f for f in self._relations(remaining) if sum(map(f.has, remaining)) == 1]
        choices = []
        for x in remaining:
            for relation in relations:
                for found in solutions([relation], [x], self._witness):
                    if self._agree(found.formulas[x], formulas[x]):
                        choices.append((x, found.formulas[x]))
        choices.append((remaining[0], formulas[remaining[0]]))
        x, formula = min(choices, key=lambda choice: size(choice[1]))
        if size(formula) <= 1 or self._varies(formula):
            self._known[x] = self._at_point(formula)
            return
        self._known[x] = starred(x)
        self.parts[starred(x)] = formula
        self.at.define(starred(x), formula)

    def _eliminate_parameters(self) -> None:
        """Use each relation that holds only named coordinates to eliminate a parameter."""
        state = self.family.state
        for _ in state:
            relations = self._relations([starred(x) for x in state])
            constant = [f for f in relations if not f.has(*state) and not self._varies(f)]
            if not any(map(self._eliminate, constant)):
                return

    def _eliminate(self, relation: sp.Expr) -> bool:
        """Solve a relation for a parameter, if it is linear in one. A sum with no minus is best."""
        jacobian = self.jacobian.applyfunc(self._at_point)
        constants = {*self.family.symbols.values(), *self.family.parts}
        values = {}
        for parameter in sorted(relation.free_symbols & constants, key=lambda z: z.name):
            value = linear_root(relation, parameter)
            if value is not None and self._agree(value, parameter):
                values[parameter] = value

        def cost(parameter: sp.Symbol) -> tuple[bool, int, int]:
            value = values[parameter]
            length = sum(size(factorize(entry)) for entry in jacobian.xreplace({parameter: value}))
            return _subtracts(value), length, size(value)

        if not values:
            return False
        best = min(values, key=cost)
        self._eliminated[best] = values[best]
        return True

    def expanded(self, expr: sp.Expr) -> sp.Expr:
        """`expr` in the map's parameters alone, written out or refactored, whichever is shorter."""
        constants = self.family.parts
        stars = {
            unsigned(z): compact(f, self.at) for z, f in self.parts.items() if z not in constants
        }
        expr = compact(expr, self.at) if size(expr) < _COMPACTED else unsigned(expr)
        while expr.has(*stars):
            expr = expr.xreplace(stars)
            if size(expr) < _REFACTORED and size(factorize(expr)) < 2 * _REFACTORED:
                expr = min(expr, compact(expr, self.at), key=size)
        return self.family.written_out(expr)

    def definition(self, expr: sp.Expr) -> sp.Expr:
        """The formula of a named coordinate. Anything else is left as it is."""
        return expr if expr in self.family.parts else self.parts.get(expr, expr)

    def requirements(self) -> list[sp.Expr]:
        """What must be positive for the formula to be real, and to solve the map's equations."""
        real = [proviso for f in self.state for proviso in real_provisos(self.definition(f))]
        in_range = [factorize(proviso) for proviso in self._solution.provisos]
        in_domain = map(self._at_point, self._piece.domain(self._absent))
        provisos = [*real, *in_range, *map(self.definition, in_domain)]
        return [f for f in dict.fromkeys(provisos) if f not in self._under_odd_roots()]

    def assumptions(self) -> list[sp.Expr]:
        """What is taken to be positive, since the other sign would need other formulas."""
        found = [*self._piece.side_provisos, *self._exponents, *self._smooth.side_provisos]
        at_point = [self.definition(self._at_point(side)) for side in found]
        if any(map(is_zero, at_point)):
            raise NotSmooth
        return list(dict.fromkeys([*self._under_odd_roots(), *at_point]))

    def _under_odd_roots(self) -> list[sp.Expr]:
        return [base for f in self.state for base in under_odd_roots(self.definition(f))]

    def holds_at_witness(self, less: Less) -> bool:
        """Whether the inequality holds at the numerical point that this one was found from."""
        return self._witness(less.low) < self._witness(less.high)


def _subtracts(expr: sp.Expr) -> bool:
    terms = (term for total in expr.atoms(sp.Add) for term in total.args)
    return any(term.could_extract_minus_sign() for term in terms)

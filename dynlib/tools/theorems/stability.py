"""When a fixed point exists, is positive and is stable, in the manner of a paper's theorem."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ...maps.angles import gap
from ...maps.checks import Array
from ...maps.map import calculus, units
from ...maps.spelling import printable
from ...maps.tree import symbol
from .algebra import Values, compact, factors, plain, polynomial, size, tidy
from .equations import SAME, Solution, Witness, solutions, vanishing
from .family import Family
from .inequalities import Conditions, Less, Solver

_BORDER = 1e-7  # relative; a sample this near a threshold could fall on either side by rounding
_STEEP = 1e4  # a Jacobian this large magnifies rounding until the sample says nothing
_LONG = 60  # the size of a formula past which refactoring is slow, and seldom shortens it
_LONGEST = 1500  # the size of a condition past which no reader could use it


class Statement(NamedTuple):
    """If all of `assumed` hold, the claim is true exactly when the `conditions` are."""

    assumed: list[Less]
    conditions: Conditions


class Printable:
    """A record whose formulas print on any console."""

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return printable(f"{type(self).__name__}({fields})")


@dataclass(frozen=True, repr=False)
class Theorem(Printable):
    """What is known of one fixed point, for all values of the parameters.

    Each statement takes the earlier assumptions for granted, and the last two that the point
    exists. A statement's conditions are tuples of inequalities `.low` < `.high`, and one of each
    tuple must hold. Values that make an inequality an equality are left aside.

    Attributes:
        signs: The parameters that are taken to be positive (+1) or negative (−1).
        parts: The formula behind each name, such as x* for a coordinate, in order of definition.
        state: The point, in those names.
        exists: When it is real.
        positive: When each coordinate that is neither zero nor an angle is positive.
        stable: When all its multipliers lie inside the unit circle.
        if_positive: Whether `stable` takes it for granted that the point is positive.
    """

    signs: dict[str, int]
    parts: dict[sp.Symbol, sp.Expr]
    state: tuple[sp.Expr, ...]
    exists: Statement
    positive: Statement
    stable: Statement
    if_positive: bool

    def holds(self, statement: Statement, params: Mapping[str, float]) -> bool:
        """Whether the conditions of one of the statements are met at these parameter values."""
        at = self._values(params)
        return all(any(at(a)[0] < at(b)[0] for a, b in clause) for clause in statement.conditions)

    def _values(self, params: Mapping[str, Any]) -> Values:
        at = Values({sp.Symbol(p): v for p, v in params.items()})
        for name, formula in self.parts.items():
            at.define(name, formula)
        return at


def characteristic(jacobian: sp.Matrix) -> list[sp.Expr]:
    """1, a₁, a₂, … of the polynomial λⁿ + a₁λⁿ⁻¹ + …, by the method of Faddeev and Le Verrier."""
    coefficients, matrix = [sp.S.One], sp.zeros(jacobian.rows)
    for k in range(1, jacobian.rows + 1):
        matrix = (jacobian * (matrix + coefficients[-1] * sp.eye(jacobian.rows))).applyfunc(tidy)
        coefficients.append(tidy(-matrix.trace() / k))
    return coefficients


def jury(jacobian: sp.Matrix) -> list[tuple[str, sp.Expr]]:
    """Jury's criterion: all of these are positive exactly when every multiplier has |λ| < 1.

    Each comes with the bifurcation that occurs where it vanishes, if any does.
    """
    tests = []
    for block in jacobian.strongly_connected_components():
        a, n = characteristic(jacobian.extract(block, block)), len(block)
        tests += [("fold", sum(a)), ("flip", sum(a[::2]) - sum(a[1::2]))]
        x, y = sp.zeros(n - 1), sp.zeros(n - 1)
        for i in range(n - 1):
            for j in range(i, n - 1):
                x[i, j], y[n - 2 - i, j] = a[j - i], a[n - j + i]
        for k in range(n // 2):
            # For n = 2 the sum is the mean of the first two tests, and adds nothing.
            for sign in (-1, 1) if n > 2 else (-1,):
                inner = (x + sign * y)[k : n - 1 - k, k : n - 1 - k]
                kind = "neimark-sacker" if (k, sign) == (0, -1) else ""
                tests.append((kind, (-1) ** inner.rows * characteristic(inner)[-1]))
    return [(kind, tidy(test)) for kind, test in tests]


class Point:
    """A fixed point in closed form, with its Jacobian written in the fewest symbols.

    A coordinate that does not move with the parameter is named, x*, and its equation is used to
    eliminate another parameter. That clears radicals, and makes most signs plain to see.
    """

    def __init__(self, family: Family, w: Witness, solution: Solution) -> None:
        self.family, self.parts = family, dict(family.parts)
        self.at = family.values(family.samples)
        self.formulas = [solution[x] for x in family.state]
        image, region = family.piece(w)
        self.jacobian = sp.Matrix(image).jacobian(family.state)
        self._known: Solution = {x: f for x, f in solution.items() if f.is_Atom}
        self._eliminated: Solution = {}
        self._residuals = [f - x for x, f in zip(family.state, image, strict=True)]
        stars = {starred(x): x for x in family.state}
        w = Witness(
            w.values | {star: w.values[x] for star, x in stars.items()},
            w.scales | {star: w.scales[x] for star, x in stars.items()},
        )
        while waiting := [x for x in family.state if x not in self._known]:
            waiting.sort(key=lambda x: size(solution[x]))
            # A coordinate is shortest in terms of those already named.
            choices = (
                (x, found[x])
                for x in waiting
                for f in self._relations(waiting, w)
                if sum(map(f.has, waiting)) == 1
                for found in solutions([f], [x], w)
                if self._agree(found[x], solution[x])
            )
            whole = waiting[0], solution[waiting[0]]
            x, formula = min([*choices, whole], key=lambda choice: size(choice[1]))
            if size(formula) <= 1 or self._moves(formula):
                self._known[x] = self._at_point(formula)
            else:
                self.parts[starred(x)], self._known[x] = formula, starred(x)
                self.at.define(starred(x), formula)
            for _ in self._residuals:
                settled = (f for f in self._relations([*stars], w) if not f.has(*family.state))
                if not any(self._eliminate(f) for f in settled if not self._moves(f)):
                    break
        self.state = [self._at_point(x) for x in family.state]
        self.region = [self._at_point(g) for g in region]
        self.jacobian = self.jacobian.applyfunc(self._at_point)

    def _at_point(self, expr: sp.Expr) -> sp.Expr:
        expr = expr.xreplace(self._known)
        for parameter, formula in self._eliminated.items():
            expr = expr.xreplace({parameter: formula})
        return tidy(expr)

    def _agree(self, a: sp.Expr, b: sp.Expr) -> bool:
        return not (np.abs(self.at(a) - self.at(b)) > SAME * (1 + np.abs(self.at(b)))).any()

    def _moves(self, expr: sp.Expr) -> bool:
        return bool(expr.xreplace(self.family.parts).has(self.family.parameter))

    def _relations(self, symbols: list[sp.Symbol], w: Witness) -> list[sp.Expr]:
        """What the equations still say about these symbols."""
        return [f for g in self._residuals for f in vanishing(self._at_point(g), symbols, w)]

    def _eliminate(self, relation: sp.Expr) -> bool:
        """Spend a relation on a parameter, if it can be: best one that is then a positive sum."""
        jacobian, options = self.jacobian.applyfunc(self._at_point), []
        constants = {*self.family.symbols.values(), *self.family.parts}
        for p in sorted(relation.free_symbols & constants, key=str):
            kernel, coefficients = polynomial(relation, p) or (None, [])
            if kernel == p and len(coefficients) == 2:
                value = tidy(-coefficients[1] / coefficients[0])
                if self._agree(value, p):
                    length = sum(size(tidy(entry)) for entry in jacobian.xreplace({p: value}))
                    options.append(((_subtracts(value), length, size(value)), p, value))
        if options:
            _, p, self._eliminated[p] = min(options, key=lambda option: option[0])
        return bool(options)

    def expanded(self, expr: sp.Expr) -> sp.Expr:
        """`expr` in the map's parameters alone, written out or refactored, whichever is shorter."""
        stars = {plain(z): f for z, f in self.parts.items() if z not in self.family.parts}
        expr = compact(expr, self.at)
        while expr.has(*stars):
            expr = expr.xreplace({z: compact(f, self.at) for z, f in stars.items()})
            if size(expr) < _LONG and size(tidy(expr)) < 2 * _LONG:
                expr = min(expr, compact(expr, self.at), key=size)
        return expr.xreplace({plain(z): plain(f) for z, f in self.family.parts.items()})

    def theorem(self, if_positive: bool) -> Theorem:
        """The theorem, once it has held at every sample. Raises ArithmeticError otherwise."""
        family, solver = self.family, Solver(self.family.parameter, self.parts, self.at)
        definitions = [self.parts.get(f, f) if f not in family.parts else f for f in self.state]
        tests = [test for _, test in jury(self.jacobian)]
        if any(f.has(sp.I) for f in self.formulas):
            raise ArithmeticError("its formula passes through complex numbers")
        if sum(map(size, tests)) > _LONGEST:
            raise ArithmeticError("its conditions are too long to be of use")
        stated: list[sp.Expr] = []

        def statement(conditions: Conditions) -> Statement:
            new = [g for g in solver.assumed if g not in stated]
            stated.extend(new)
            assumed = [self._written(Less(sp.S.Zero, g)) for g in new]
            return Statement(assumed, [tuple(map(self._written, clause)) for clause in conditions])

        real = list(dict.fromkeys(g for f in definitions for g in _real(f))) + self.region
        exists = statement(solver.solve(real))
        conditions: Conditions = []
        given: list[sp.Expr] = []
        for k in sorted(range(len(definitions)), key=lambda k: self._order(self.state[k])):
            if definitions[k] != 0 and not family.circles[k]:
                conditions += solver.solve([definitions[k]], real + given)
                given += [self.state[k], definitions[k]]
        positive = statement(conditions := solver.pruned(conditions, real))
        given += [clause[0].high - clause[0].low for clause in conditions if len(clause) == 1]
        stable = statement(solver.solve(tests, real + given * if_positive))

        parts = {plain(z): compact(f, self.at) for z, f in self.parts.items()}
        point = tuple(compact(f, self.at) for f in self.state)
        theorem = Theorem(family.signs, parts, point, exists, positive, stable, if_positive)
        _confirm(theorem, family, np.transpose([self.at(f) for f in self.formulas]))
        return theorem

    def _order(self, coordinate: sp.Expr) -> int:
        """Named coordinates come in the order of their definitions, and before the others."""
        return [*self.parts, coordinate].index(coordinate)

    def _written(self, less: Less) -> Less:
        """An inequality with no needless minus sign: 0 < a − b becomes b < a."""
        if self.family.parameter not in less:
            constant, parts = factors(less.high - less.low)
            if len(parts) == 1 and parts[0][1] == 1:
                whole = sp.sign(constant) * parts[0][0]
                forms = []
                for form in (whole, compact(whole, self.at)):
                    terms = sp.Add.make_args(form)
                    low = -sp.Add(*(t for t in terms if t.as_coeff_Mul()[0] < 0))
                    sides = [compact(low, self.at), compact(form + low, self.at)]
                    forms.append(Less(*(sides if form is whole else (low, form + low))))
                return min(forms, key=lambda form: sum(map(size, form)))
        return Less(*(compact(side, self.at) for side in less))


def starred(x: sp.Symbol | str) -> sp.Symbol:
    """x*, the name of a coordinate of the fixed point."""
    return symbol(f"{x}*")


def _subtracts(expr: sp.Expr) -> bool:
    return any(t.could_extract_minus_sign() for total in expr.atoms(sp.Add) for t in total.args)


def _real(formula: sp.Expr) -> list[sp.Expr]:
    """What must be positive for the formula to be real, innermost first."""
    found = []
    for e in sp.postorder_traversal(formula):
        if isinstance(e, sp.log) or (e.is_Pow and not e.exp.is_Integer):
            found.append(e.args[0])
        elif isinstance(e, sp.asin | sp.acos | sp.atanh):
            found += [1 - e.args[0], 1 + e.args[0]]
        elif isinstance(e, sp.LambertW):
            found.append(e.args[0] + 1 / sp.E)
    return found


@np.errstate(all="ignore")
def measured(family: Family, states: Array) -> tuple[Array, Array]:
    """At each sample, by the map itself: the state's relative residual, and its spectral radius."""
    m = family.map
    image, jacobians = calculus(m).jet(states, list(family.samples.values()), 1)
    scale = np.abs(states) + units(m)
    residual = np.abs(gap(image, states, family.circles) / scale).max(axis=1)
    usable = np.abs(jacobians * scale[:, None] / scale[..., None]).max(axis=(1, 2)) < _STEEP
    radius = np.full(len(states), np.nan)
    radius[usable] = np.abs(np.linalg.eigvals(jacobians[usable])).max(axis=1, initial=0)
    return residual, radius


def _confirm(theorem: Theorem, family: Family, states: Array) -> None:
    """Hold each statement, as it will be printed, against the map's own numbers."""
    at = theorem._values(family.samples)
    residual, radius = measured(family, states)
    real = np.isfinite(states).all(axis=1)
    clear = ~real | (np.abs(radius - 1) > _BORDER) | (theorem.stable.conditions == [()])
    clear &= ~real | np.isfinite(radius)

    def holds(conditions: Sequence[Sequence[Less]]) -> Array:
        verdict = np.ones(len(states), bool)
        for clause in conditions:
            sides = [(at(less.low), at(less.high)) for less in clause]
            for low, high in sides:
                clear[np.abs(high - low) < _BORDER * (np.abs(high) + np.abs(low))] = False
            verdict &= np.any([low < high for low, high in sides], axis=0)
        return verdict

    counted = (np.array(theorem.state) != 0) & (family.circles == 0)
    exists, positive = residual < SAME, (states[:, counted] > 0).all(axis=1)
    assumed = np.ones(len(states), bool)
    stable, meant = radius < 1 - _BORDER, positive | (not theorem.if_positive)
    for what, statement, truth, scope in [
        ("existence", theorem.exists, exists, True),
        ("positivity", theorem.positive, positive, exists),
        ("stability", theorem.stable, stable, exists & meant),
    ]:
        assumed &= holds([[less] for less in statement.assumed])
        if ((holds(statement.conditions) != truth) & assumed & scope & clear).any():
            raise ArithmeticError(f"its conditions for {what} failed a numerical check")

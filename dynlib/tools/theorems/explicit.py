"""The theorem of a fixed point that has a formula, with its conditions solved for the parameter."""

import sympy as sp

from .algebra import factors, size, unsigned
from .compact import compact, split_by_sign
from .effort import NotSmooth, TooLong
from .inequalities import NEVER, Conditions, Less, Solver, facts_in
from .jury import jury
from .notation import LONGEST, with_roots_apart
from .pieces import real_provisos
from .point import Point
from .stability import StarredTheorem, Statement, Theorem, formulas_of
from .values import Values

# Sizes count names and numbers.
_LONGEST_TESTS = 200  # of Jury's tests; longer ones do not solve into anything readable
_LONGEST_STATEMENT = 70  # past this, the conditions are clearer in starred coordinates


def explicit_theorem(point: Point, if_positive: bool, short: bool = True) -> Theorem:
    """The theorem, not yet confirmed. If it must be `short` and is not, raises `TooLong`."""
    tests = [test for _, test in jury(point.jacobian)]
    if short and sum(map(size, tests)) > _LONGEST_TESTS:
        raise TooLong
    statements = _Statements(point)
    theorem = Theorem(
        point.family.signs,
        _written_parts(point),
        tuple(compact(coordinate, point.at) for coordinate in point.state),
        statements.exists(),
        statements.positive(),
        statements.stable(tests, if_positive),
        if_positive,
    )
    if short and not is_readable(theorem):
        raise TooLong
    return theorem


def mixed_theorem(point: Point, stability: StarredTheorem) -> Theorem:
    """The theorem, not yet confirmed, with its stability in starred coordinates."""
    parts = _written_parts(point)
    for star, coordinate in zip(stability.state, point.state, strict=True):
        if star != 0 and star not in parts:
            parts[star] = compact(coordinate, point.at)
    statements = _Statements(point)
    return Theorem(
        point.family.signs,
        parts | stability.parts,
        stability.state,
        statements.exists(),
        statements.positive(),
        stability.stable,
        stability.if_positive,
    )


def _written_parts(point: Point) -> dict[sp.Symbol, sp.Expr]:
    return {unsigned(name): compact(formula, point.at) for name, formula in point.parts.items()}


class _Statements:
    """Derives a point's three statements in turn. Each takes for granted what came before it."""

    def __init__(self, point: Point) -> None:
        self._point = point
        self._solver = Solver(point.family.parameter, point.parts, point.at)
        self._real: list[sp.Expr] = []  # positive wherever the point exists
        self._signs: list[sp.Expr] = []  # and these too, wherever the point is positive
        self._stated = 0  # how many of the solver's assumptions have been stated

    def exists(self) -> Statement:
        point = self._point
        assumptions = point.assumptions()
        requirements = point.requirements()
        supposed = self._sufficient(assumptions, requirements)
        if any(real_provisos(side) for less in supposed for side in less):
            # What is supposed has no meaning unless the point is real, so that is supposed first.
            supposed = self._sufficient(requirements, [])
            supposed += self._sufficient(assumptions, requirements + _facts(supposed))
            conditions: Conditions = []
        else:
            conditions = self._solver.solve(requirements, _facts(supposed))
        self._real = requirements + assumptions + _facts(supposed)
        statement = self._statement(conditions)
        statement.assumed.extend(map(self._written, supposed))
        return statement

    def _sufficient(self, positive: list[sp.Expr], given: list[sp.Expr]) -> list[Less]:
        """Inequalities that make these positive: of any alternatives, the numerical point's."""
        clauses = self._solver.solve(positive, given)
        if clauses == NEVER:
            raise NotSmooth
        clauses = [tuple(map(self._in_known_names, clause)) for clause in clauses]
        return [max(clause, key=self._point.holds_at_witness) for clause in clauses]

    def positive(self) -> Statement:
        point = self._point
        named = list(point.parts)

        def order(k: int) -> int:
            """Named coordinates come in the order of their definitions, and before the others."""
            return named.index(point.state[k]) if point.state[k] in named else len(named)

        conditions: Conditions = []
        for k in sorted(range(len(point.state)), key=order):
            definition = point.definition(point.state[k])
            if definition != 0 and not point.family.circles[k]:
                conditions += self._solver.solve([definition], self._real + self._signs)
                self._signs += [point.state[k], definition]
        conditions = self._solver.pruned(conditions, self._real)
        self._signs += facts_in(conditions)
        return self._statement(conditions)

    def stable(self, tests: list[sp.Expr], if_positive: bool) -> Statement:
        given = self._real + self._signs if if_positive else self._real
        return self._statement(self._solver.solve(tests, given))

    def _statement(self, conditions: Conditions) -> Statement:
        new = self._solver.assumed[self._stated :]
        self._stated += len(new)
        assumed = [self._written(Less(sp.S.Zero, expr)) for expr in new]
        return Statement(assumed, [tuple(map(self._written, clause)) for clause in conditions])

    def _in_known_names(self, less: Less) -> Less:
        """The solver may have named a root for its own use."""
        own = {z: f for z, f in self._solver.meanings.items() if z not in self._point.parts}
        return Less(less.low.xreplace(own), less.high.xreplace(own))

    def _written(self, less: Less) -> Less:
        less = self._in_known_names(less)
        if self._point.family.parameter in less:
            return Less(compact(less.low, self._point.at), compact(less.high, self._point.at))
        return balanced(less, self._point.at)


def balanced(less: Less, at: Values) -> Less:
    """An inequality with no needless minus sign: 0 < a − b becomes b < a."""
    constant, parts = factors(less.high - less.low)
    if len(parts) != 1 or parts[0][1] != 1:
        return Less(compact(less.low, at), compact(less.high, at))
    difference = sp.sign(constant) * parts[0][0]
    high, low = split_by_sign(difference)
    split_first = Less(compact(low, at), compact(high, at))
    high, low = split_by_sign(compact(difference, at))
    grouped_first = Less(low, high)
    return min(split_first, grouped_first, key=lambda form: sum(map(size, form)))


def _facts(inequalities: list[Less]) -> list[sp.Expr]:
    return [less.high - less.low for less in inequalities]


def is_readable(theorem: Theorem) -> bool:
    """Whether each formula fits a line, and the conditions of stability a paragraph."""
    statements = (theorem.exists, theorem.positive, theorem.stable)
    if any(sp.Tuple(*less).has(sp.LambertW) for s in statements for less in s.inequalities()):
        return False  # such a condition is the point's equation in disguise
    lines = with_roots_apart(formulas_of(theorem))
    stable = with_roots_apart(side for less in theorem.stable.inequalities() for side in less)
    return max(map(size, lines)) <= LONGEST and sum(map(size, stable)) <= _LONGEST_STATEMENT

"""Solve equations exactly, for the one solution that a numerical point lies on.

The equations of population maps factor, and most factors are linear or quadratic in something. The
numerical point says which factor vanishes and which root is meant, so no other case is opened.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...maps.checks import Array
from ...maps.primitives import finite_at_zero
from ...maps.tree import symbol
from .algebra import factorize, factors, is_undefined, is_zero, polynomial, size
from .effort import spend
from .inversion import Root, roots
from .values import Values

COINCIDENT = 1e-6  # relative; even a double root is located ten times better than this


class Solution(NamedTuple):
    """A formula for each unknown. `provisos` and `unwieldy` are as in a `Root`."""

    formulas: dict[sp.Symbol, sp.Expr]
    provisos: tuple[sp.Expr, ...] = ()
    unwieldy: bool = False

    def extended(self, z: sp.Symbol, root: Root) -> "Solution":
        """This solution and z too, whose `root` is written in the unknowns already solved for."""
        value = root.value.xreplace(self.formulas)
        provisos = self.provisos + tuple(f.xreplace(self.formulas) for f in root.provisos)
        if root.unwieldy:  # z was left standing in the other formulas
            formulas = {u: f.xreplace({z: value}) for u, f in self.formulas.items()}
            return Solution(formulas | {z: value}, provisos, unwieldy=True)
        if not self.unwieldy:
            value = factorize(value)
        return Solution(self.formulas | {z: value}, provisos, self.unwieldy)


class Witness:
    """A value for every symbol, and for each unknown the size against which errors are judged."""

    def __init__(self, values: Mapping[sp.Symbol, float], scales: Mapping[sp.Symbol, float]):
        self.values = dict(values)
        self.scales = dict(scales)
        # The first sample is the point itself. Each of the others has one unknown moved.
        nudges = COINCIDENT * np.eye(len(scales) + 1)[1:]
        moved = {z: values[z] + scales[z] * row for z, row in zip(scales, nudges, strict=True)}
        self._at = Values(self.values | moved)

    def __call__(self, expr: sp.Expr) -> float:
        """The value of `expr` at the point."""
        return float(self._at(expr)[0])

    def vanishes(self, expr: sp.Expr) -> bool:
        """Whether `expr` is no further from zero than errors in the unknowns would put it."""
        return _is_negligible(self._at(expr))

    def gives(self, z: sp.Symbol, formula: sp.Expr) -> bool:
        """Whether `formula` has the value of z, to within the errors in the unknowns."""
        return _is_negligible(self._at(z) - self._at(formula))

    def with_copies(self, copies: Mapping[sp.Symbol, sp.Symbol]) -> "Witness":
        """The same point, where each unknown also goes by a second name."""
        values = {copy: self.values[z] for z, copy in copies.items()}
        scales = {copy: self.scales[z] for z, copy in copies.items()}
        return Witness(self.values | values, self.scales | scales)


def _is_negligible(values: Array) -> bool:
    here, *nearby = values
    return bool(abs(here) <= np.nansum(np.abs(np.array(nearby) - here)))


def at_zero(
    expr: sp.Expr, absent: Collection[sp.Symbol], witness: Witness
) -> tuple[sp.Expr, list[sp.Expr]]:
    """`expr` where these variables are zero, and the exponents that this takes to be positive.

    The slope n·xⁿ⁻¹ is 0 if n − 1 is positive, and infinite otherwise.
    """
    zeros = dict.fromkeys(absent, sp.S.Zero)
    exponents = []

    def is_power_of_zero(part: sp.Expr) -> bool:
        return bool(part.is_Pow and not part.exp.is_Number and part.base.xreplace(zeros) == 0)

    def limit(power: sp.Expr) -> sp.Expr:
        exponent = power.exp.xreplace(zeros)
        exponents.append(exponent)
        return sp.S.Zero if witness(exponent) > 0 else sp.zoo

    if any(not power.exp.is_Integer and power.base.has(*zeros) for power in expr.atoms(sp.Pow)):
        expr = finite_at_zero(expr).replace(is_power_of_zero, limit)
    return expr.xreplace(zeros), exponents


def vanishing_factors(
    equation: sp.Expr, unknowns: Sequence[sp.Symbol], witness: Witness
) -> list[sp.Expr]:
    """The factors of `equation` that hold an unknown and vanish at the witness."""
    if is_undefined(equation):
        return []
    numerator = [factor for factor, power in factors(equation)[1] if power > 0]
    return [f for f in numerator if f.has(*unknowns) and witness.vanishes(f)]


def vanishing(equation: sp.Expr, unknowns: Sequence[sp.Symbol], witness: Witness) -> list[sp.Expr]:
    """The `vanishing_factors`, with eᵍ = c turned into g = log c."""
    found = []
    for factor in vanishing_factors(equation, unknowns, witness):
        logarithmic = _logarithmic(factor, unknowns)
        if logarithmic is None:
            found.append(factor)
        else:
            found += vanishing(logarithmic, unknowns, witness)
    return found


def _logarithmic(factor: sp.Expr, unknowns: Sequence[sp.Symbol]) -> sp.Expr | None:
    """g − log c, if `factor` is a multiple of eᵍ − c with c free of the unknowns."""
    exponentials = [part for part in factor.atoms(sp.exp) if part.has(*unknowns)]
    if len(exponentials) != 1 or not factor.is_Add or len(factor.args) != 2:
        return None
    (exponential,) = exponentials
    rest, term = factor.as_independent(exponential, as_Add=True)
    level = -rest / term.xreplace({exponential: 1})  # SymPy need not cancel eᵍ/eᵍ
    if exponential not in sp.Mul.make_args(term) or level == 0 or level.has(*unknowns):
        return None
    return exponential.args[0] - sp.log(level)


def solutions(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], witness: Witness
) -> Iterator[Solution]:
    """Formulas for the unknowns that pass through the witness, likeliest first.

    Where branches cross, the witness cannot tell them apart: the caller must check each formula.
    """
    radicands = _radicands(equations, unknowns)
    if not radicands:
        yield from _solutions(equations, unknowns, witness)
        return
    # The square root of g becomes an unknown t, with the equation t² = g and the proviso t > 0.
    radicand = radicands[0]
    t = symbol(f"root {len(unknowns)}")
    powers = sp.Tuple(*equations).atoms(sp.Pow)
    in_t = {p: t ** (2 * p.exp) for p in powers if p.base == radicand and _is_half_power(p)}
    rewritten = [equation.xreplace(in_t) for equation in equations]
    value = abs(witness(radicand)) ** 0.5
    scale = value + min(witness.scales.values()) ** 0.5
    wider = Witness(witness.values | {t: value}, witness.scales | {t: scale})
    for found in solutions([*rewritten, t**2 - radicand], [*unknowns, t], wider):
        formulas = dict(found.formulas)
        root = formulas.pop(t)
        provisos = found.provisos if root == 0 else (*found.provisos, root)
        yield Solution(formulas, provisos, found.unwieldy)


def _is_half_power(expr: sp.Expr) -> bool:
    return bool(expr.is_Pow and expr.exp.is_Rational and expr.exp.q == 2)


def _radicands(equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol]) -> list[sp.Expr]:
    """What holds an unknown and stands under a square root, innermost first."""
    parts = (part for equation in equations for part in sp.postorder_traversal(equation))
    return [part.base for part in parts if _is_half_power(part) and part.base.has(*unknowns)]


class _Difficulty(IntEnum):
    """How much solving a factor for one unknown would complicate the other equations."""

    UNIVARIATE = 0  # it holds no other unknown
    LINEAR = 1
    LINEAR_IN_A_KERNEL = 2
    NONLINEAR = 3


class _Option(NamedTuple):
    """A vanishing `factor` of the equation with this `row`."""

    row: int
    factor: sp.Expr


def _difficulty(factor: sp.Expr, z: sp.Symbol, unknowns: Sequence[sp.Symbol]) -> _Difficulty:
    if not any(factor.has(other) for other in unknowns if other != z):
        return _Difficulty.UNIVARIATE
    found = polynomial(factor, z)
    if found is None or found.degree != 1:
        return _Difficulty.NONLINEAR
    return _Difficulty.LINEAR if found.kernel == z else _Difficulty.LINEAR_IN_A_KERNEL


def _solutions(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], witness: Witness
) -> Iterator[Solution]:
    """Solve one vanishing factor for one unknown, put that in the rest, and go on."""
    if not unknowns:
        yield Solution({})
        return
    spend(len(equations) * len(unknowns))
    yield from _with_one_absent(equations, unknowns, witness)
    options = [
        _Option(row, factor)
        for row, equation in enumerate(equations)
        for factor in vanishing(equation, unknowns, witness)
    ]
    options.sort(key=lambda option: (sum(map(option.factor.has, unknowns)), size(option.factor)))
    moves = [(option, z) for option in options for z in unknowns if option.factor.has(z)]
    moves.sort(key=lambda move: _difficulty(move[0].factor, move[1], unknowns))
    for option, z in moves:
        difficulty = _difficulty(option.factor, z, unknowns)
        partner = _partner(option, options, z) if difficulty == _Difficulty.NONLINEAR else None
        if partner is None:
            others = [f for row, f in enumerate(equations) if row != option.row]
            yield from _by_substitution(option.factor, z, others, unknowns, witness)
        else:
            used = (option.row, partner.row)
            others = [f for row, f in enumerate(equations) if row not in used]
            yield from _by_elimination(option.factor, partner.factor, z, others, unknowns, witness)
        choices = sum(other.row == option.row for other in options)
        if difficulty == _Difficulty.UNIVARIATE and choices == 1:
            return  # every way to the solution must solve this factor, so no other order helps


def _with_one_absent(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], witness: Witness
) -> Iterator[Solution]:
    """The solutions in which a species is absent, whether or not it is a factor of its equation."""
    for z in filter(witness.vanishes, unknowns):
        without = [at_zero(equation, [z], witness)[0] for equation in equations]
        left = [equation for equation in without if not is_zero(equation)]
        if len(left) < len(without):
            for known in _solutions(left, [u for u in unknowns if u != z], witness):
                yield known.extended(z, Root(sp.S.Zero))


def _by_substitution(
    factor: sp.Expr,
    z: sp.Symbol,
    others: Sequence[sp.Expr],
    unknowns: Sequence[sp.Symbol],
    witness: Witness,
) -> Iterator[Solution]:
    rest = [u for u in unknowns if u != z]
    for root in roots(factor, z):
        if root.unwieldy and factor.has(*rest):
            continue
        if not witness.gives(z, root.value):
            continue
        # An unwieldy root is substituted only after the other equations are solved.
        substitutions = {} if root.unwieldy else {z: root.value}
        for known in _solutions([other.xreplace(substitutions) for other in others], rest, witness):
            yield known.extended(z, root)


def _partner(option: _Option, options: Sequence[_Option], z: sp.Symbol) -> _Option | None:
    """A factor of another equation, such that both are polynomials in z."""
    if not option.factor.is_polynomial(z):
        return None
    for other in options:
        if other.row != option.row and other.factor.has(z) and other.factor.is_polynomial(z):
            return other
    return None


def _by_elimination(
    first: sp.Expr,
    second: sp.Expr,
    z: sp.Symbol,
    others: Sequence[sp.Expr],
    unknowns: Sequence[sp.Symbol],
    witness: Witness,
) -> Iterator[Solution]:
    """Eliminate z by Euclid's algorithm. The last remainder that holds z then gives z."""
    chain = sorted([first, second], key=lambda f: -len(_coefficients(f, z)))
    while chain[-1].has(z):
        remainders = vanishing(_remainder(chain[-2], chain[-1], z), unknowns, witness)
        if not remainders:
            return
        chain.append(min(remainders, key=lambda f: (f.has(z), size(f))))
    *steps, resultant = chain
    rest = [u for u in unknowns if u != z]
    for known in _solutions([*others, resultant], rest, witness):
        substitutions = {} if known.unwieldy else known.formulas
        for step in reversed(steps):
            for last in _solutions([step.xreplace(substitutions)], [z], witness):
                if not last.unwieldy:
                    yield known.extended(z, Root(last.formulas[z], last.provisos))


def _coefficients(expr: sp.Expr, z: sp.Symbol) -> list[sp.Expr]:
    """Those of a polynomial in z, highest first."""
    found = polynomial(expr, z)
    return list(found.coefficients) if found else [expr]


def _remainder(dividend: sp.Expr, divisor: sp.Expr, z: sp.Symbol) -> sp.Expr:
    """What is left of one polynomial in z after long division by another."""
    left = _coefficients(dividend, z)
    leading, *lower = _coefficients(divisor, z)
    while len(left) > len(lower):
        quotient = left.pop(0) / leading
        for k, coefficient in enumerate(lower):
            left[k] = factorize(left[k] - quotient * coefficient)
    return sp.Add(*(c * z**power for power, c in enumerate(reversed(left))))

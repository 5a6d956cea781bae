"""Truncated power series in a few variables, and what a map does to them.

A series is the array of its coefficients, one for each monomial. The map is evaluated on series
just as on numbers, which is Taylor-mode automatic differentiation. So no tensor of derivatives is
formed, and a fifth derivative is cheap in any dimension.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache, reduce
from itertools import combinations_with_replacement, product

import numpy as np
import sympy as sp

from ...maps.calculus import placeholders
from ...maps.checks import Array
from ...maps.map import Map, calculus
from ...maps.program import numpy_function, write

Powers = tuple[int, ...]  # a monomial: (2, 1) is w₀²w₁


@cache
def monomials(count: int, degree: int) -> list[Powers]:
    """Those in `count` variables, by rising degree from the constant on."""
    found = []
    for k in range(degree + 1):
        for factors in combinations_with_replacement(range(count), k):
            found.append(tuple(factors.count(i) for i in range(count)))
    return found


def _factored(powers: Powers) -> tuple[int, Powers]:
    """The first variable of a monomial, and the monomial that is left without it."""
    i = int(np.flatnonzero(powers)[0])
    return i, (*powers[:i], powers[i] - 1, *powers[i + 1 :])


class Ring:
    """The series in `count` variables, without the terms above `degree`.

    Attributes:
        monomials: What each coefficient of a series multiplies.
        degrees: The degree of each.
        index: The place of each.
    """

    def __init__(self, count: int, degree: int) -> None:
        self.degree = degree
        self.monomials = monomials(count, degree)
        self.degrees = np.sum(self.monomials, axis=1)
        self.index = {powers: k for k, powers in enumerate(self.monomials)}
        table = []
        for a, b in product(self.monomials, repeat=2):
            if sum(a) + sum(b) <= degree:
                together = tuple(i + j for i, j in zip(a, b, strict=True))
                table.append((self.index[a], self.index[b], self.index[together]))
        self._left, self._right, self._product = np.transpose(table)

    def affine(self, constants: Array, matrix: Array) -> Array:
        """The series of constants + matrix·w, one a row."""
        series = np.zeros((len(matrix), len(self.monomials)), complex)
        series[:, 0] = constants
        series[:, self.degrees == 1] = matrix
        return series

    def constant(self, value: float) -> Array:
        series = np.zeros(len(self.monomials), complex)
        series[0] = value
        return series

    def times(self, a: Array, b: Array) -> Array:
        series = self.constant(0)
        np.add.at(series, self._product, a[self._left] * b[self._right])
        return series

    def substitution(self, inner: Array) -> Array:
        """Each monomial of the series `inner`, which have no constant term.

        So `outer @ substitution(inner)` is the composition of `outer` with `inner`.
        """
        rows = {(0,) * len(inner): self.constant(1)}
        for powers in monomials(len(inner), self.degree)[1:]:
            i, rest = _factored(powers)
            rows[powers] = self.times(inner[i], rows[rest])
        return np.array(list(rows.values()))

    @np.errstate(all="ignore")
    def image(self, m: Map, state: Array, period: int) -> Array:
        """f^period of a state whose coordinates are series."""
        derived = calculus(m)
        values = dict(zip(derived.parameters, map(self.constant, m.params.values()), strict=True))
        for _ in range(period):
            values_and_state = values | dict(zip(derived.state, state, strict=True))
            state = np.array([self._evaluate(f, values_and_state) for f in derived.formulas])
        return state

    def _evaluate(self, expr: sp.Expr, known: dict[sp.Expr, Array]) -> Array:
        """The series of `expr`. `known` holds those of the symbols, and gains the parts'."""
        if expr in known:
            return known[expr]
        if expr.is_Atom:
            return self.constant(float(expr))
        arguments = [self._evaluate(argument, known) for argument in expr.args]
        if expr.is_Add:
            known[expr] = np.sum(arguments, axis=0)
        elif expr.is_Mul:
            known[expr] = reduce(self.times, arguments)
        else:
            known[expr] = self._apply(expr.func, arguments)
        return known[expr]

    def _apply(self, function: Callable[..., sp.Expr], arguments: Sequence[Array]) -> Array:
        """A function of series, by its Taylor expansion about their constant terms."""
        variables = placeholders("x", len(arguments))
        formula = function(*variables)
        if formula.is_Pow and np.isfinite(arguments[1][0]) and not arguments[1][1:].any():
            # As a number, a whole exponent gives derivatives that are finite at zero.
            exponent = float(arguments[1][0].real)
            formula = variables[0] ** (int(exponent) if exponent.is_integer() else exponent)

        increments = np.array(arguments)
        centre = increments[:, 0].real.copy()
        increments[:, 0] = 0
        coefficients = np.array(_taylor(formula, variables, self.degree)(*centre))[:, None]
        terms = self.substitution(increments)
        # What is multiplied by zero may be undefined, as is the case that a Piecewise leaves out.
        present = (coefficients != 0) & (terms != 0)
        return np.where(present, coefficients * terms, 0).sum(axis=0)


@lru_cache(maxsize=256)
def _taylor(
    formula: sp.Expr, variables: tuple[sp.Symbol, ...], degree: int
) -> Callable[..., list[float]]:
    """Compile the Taylor coefficients of a formula, as a function of the point."""
    constant, *others = monomials(len(variables), degree)
    coefficients = {constant: formula}
    for powers in others:
        i, rest = _factored(powers)
        coefficients[powers] = coefficients[rest].diff(variables[i]) / powers[i]
    program = write(list(coefficients.values()), variables)
    return numpy_function(variables, program.constants + program.steps, program.results)

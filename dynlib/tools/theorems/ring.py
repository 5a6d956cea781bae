"""Ratios of polynomials with whole coefficients, as FLINT holds them."""

from collections.abc import Iterable, Mapping
from functools import cache
from math import comb
from typing import Any, NamedTuple

import flint
import numpy as np
import sympy as sp

from .effort import spend

_FLINT_SHARE = 0.01  # the work of a product of two terms in FLINT, against that of a name in SymPy
LARGEST_COUNT = 10**9  # of terms; past every allowance, and still a float


class Ratio(NamedTuple):
    """Two of FLINT's polynomials."""

    top: Any
    bottom: Any


class Ring:
    """The polynomials in some symbols, of which those in `kernels` stand for other formulas."""

    def __init__(self, symbols: Iterable[sp.Symbol], kernels: Mapping[sp.Symbol, sp.Expr]) -> None:
        self.symbols = sorted(symbols, key=lambda z: _order(kernels.get(z, z)))
        self.meanings = [kernels.get(z, z) for z in self.symbols]
        # One generator is to spare, since a ring needs at least one.
        ring = flint.fmpz_mpoly_ctx.get(("z", len(self.symbols) + 1), "lex")
        self._generators = dict(zip(self.symbols, ring.gens(), strict=False))
        self._one = ring.constant(1)

    def ratio(self, expr: sp.Expr) -> Ratio:
        """A rational function of the symbols, in lowest terms."""
        if expr.is_Rational:
            return Ratio(self._one * int(expr.p), self._one * int(expr.q))
        if expr.is_Symbol:
            return Ratio(self._generators[expr], self._one)
        if expr.is_Pow:
            top, bottom = self.ratio(expr.base)
            if expr.exp < 0:
                top, bottom = bottom, top
            power = abs(int(expr.exp))
            spend(_FLINT_SHARE * terms_of_power(max(len(top), len(bottom)), power))
            return Ratio(top**power, bottom**power)
        top, bottom = self.ratio(expr.args[0])
        for other in map(self.ratio, expr.args[1:]):
            spend(_FLINT_SHARE * (len(top) + len(bottom)) * (len(other.top) + len(other.bottom)))
            top = top * other.bottom + other.top * bottom if expr.is_Add else top * other.top
            top, bottom = _lowest(top, bottom * other.bottom)
        return Ratio(top, bottom)

    def holds(self, ratio: Ratio, z: sp.Symbol) -> bool:
        """Whether the ratio depends on z."""
        index = self.symbols.index(z)
        return any(side.degrees()[index] > 0 for side in ratio)

    def substituted(self, ratio: Ratio, z: sp.Symbol, value: Ratio) -> Ratio:
        """The ratio with `value` in place of z."""
        above = self._at(ratio.top, z, value)
        below = self._at(ratio.bottom, z, value)
        return _lowest(above.top * below.bottom, above.bottom * below.top)

    def _at(self, polynomial: Any, z: sp.Symbol, value: Ratio) -> Ratio:
        """Horner's rule, from the lowest power: p(z) = p(0) + z·q(z)."""
        constant = polynomial.subs({self.symbols.index(z): 0})
        if constant == polynomial:
            return Ratio(polynomial, self._one)
        rest = self._at((polynomial - constant) / self._generators[z], z, value)
        spend(_FLINT_SHARE * (len(rest.top) + len(constant)) * (len(value.top) + len(value.bottom)))
        bottom = rest.bottom * value.bottom
        return Ratio(constant * bottom + value.top * rest.top, bottom)

    def thawed(self, polynomial: Any) -> sp.Expr:
        """The polynomial as a SymPy formula, with the kernels back in place."""
        spend(len(polynomial) * np.count_nonzero(polynomial.degrees()) / 2)
        terms = []
        for powers, coefficient in polynomial.terms():
            pairs = zip(self.meanings, powers, strict=False)
            terms.append(sp.Mul(int(coefficient), *(z ** int(k) for z, k in pairs if k)))
        return sp.Add(*terms)

    def squared_in(self, polynomial: Any) -> list[sp.Expr]:
        """The symbols and kernels of which the polynomial holds a square or a higher power."""
        pairs = zip(self.meanings, polynomial.degrees(), strict=False)
        return [meaning for meaning, degree in pairs if degree > 1]


def factored(ratio: Ratio) -> tuple[sp.Rational, list[tuple[Any, int]]]:
    """A rational constant, and the irreducible factors with their positive or negative powers."""
    top, bottom = ratio
    if bottom == 0:
        raise ZeroDivisionError("a formula divides by zero")
    if top == 0:
        return sp.S.Zero, []
    degree = int(top.total_degree() + bottom.total_degree())
    spend(_FLINT_SHARE * degree * (degree + len(top) + len(bottom)))
    top_constant, above = top.factor()
    bottom_constant, below = bottom.factor()
    parts = [(factor, int(power)) for factor, power in above]
    parts += [(factor, -int(power)) for factor, power in below]
    return sp.Rational(int(top_constant), int(bottom_constant)), parts


def terms_of_power(terms: int, power: int) -> int:
    """The most terms that a sum of so many can have when raised to this power."""
    return min(comb(max(terms, 1) + power - 1, power), LARGEST_COUNT)


def _lowest(top: Any, bottom: Any) -> Ratio:
    common = top.gcd(bottom)
    if common == 0:
        raise ZeroDivisionError("a formula divides by zero")
    return Ratio(top / common, bottom / common)


@cache
def _order(kernel: sp.Expr) -> tuple[Any, ...]:
    return tuple(kernel.sort_key())

"""Prove that a formula has one sign wherever some facts hold.

Samples of the parameters refute most claims at once, so that algebra is spent only on those that
look true. No sign is ever concluded from the samples.
"""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
import sympy as sp

from .algebra import factors, is_root, is_zero, kernels_of, polynomial, size, with_root
from .values import Values

_DEPTH = 2  # facts that one proof may chain; each costs a factor of about twenty
_EFFORT = 600  # the total size of the formulas that may be factored in search of one proof
_SIGN_KEEPING = (sp.atan, sp.tanh, sp.atanh, sp.asin, sp.sinh, sp.asinh, sp.erf)


class Signs:
    """What follows from the signs of the symbols, their `meanings`, and `facts` that are > 0.

    Throughout, a sign of 0 means that none is proved.
    """

    def __init__(
        self, at: Values, meanings: dict[sp.Symbol, sp.Expr], facts: Iterable[sp.Expr]
    ) -> None:
        self.at = at
        self.meanings = meanings
        self.facts = sorted(set(facts), key=lambda fact: (size(fact), fact.sort_key()))
        self._facts_hold = np.all([at(fact) > 0 for fact in [sp.S.One, *self.facts]], axis=0)
        self._stated: dict[sp.Expr, int] = {}  # the signs of the facts that do not split
        for fact in self.facts:
            constant, parts = factors(fact)
            if len(parts) == 1 and parts[0][1] % 2:
                self._stated[parts[0][0]] = int(sp.sign(constant))
        self._seen = cache(self._signs_seen)
        self._effort = 0
        self._known: dict[tuple[sp.Expr, int], int] = {}

    def __call__(self, expr: sp.Expr) -> int:
        """+1 or −1 if `expr`, where it is real and not zero, has that sign; 0 if unproved."""
        for depth in range(_DEPTH + 1):
            self._effort = 0
            sign = self._sign(expr, depth)
            if sign:
                return sign
        return 0

    def _signs_seen(self, expr: sp.Expr) -> set[int]:
        values = self.at(expr)[self._facts_hold]
        return {sign for sign in (1, -1) if (sign * values > 0).any()}

    def _refuted(self, *formulas: sp.Expr) -> bool:
        """Whether the samples show that these do not all keep one and the same sign."""
        return len(set().union(*map(self._seen, formulas))) > 1

    def _sign(self, expr: sp.Expr, depth: int) -> int:
        if self._refuted(expr) or self._effort > _EFFORT:
            return 0
        constant, parts = factors(expr)
        self._effort += sum(size(factor) for factor, _ in parts)
        sign = int(sp.sign(constant))
        for factor, power in parts:
            if sign and power % 2:
                if (factor, depth) not in self._known:
                    self._known[factor, depth] = 0  # a proof may not lean on itself
                    self._known[factor, depth] = self._irreducible(factor, depth)
                sign *= self._known[factor, depth]
        if -sign in self._seen(expr):  # as for (−2)ⁿ at a whole n
            return 0
        return sign

    def _irreducible(self, factor: sp.Expr, depth: int) -> int:
        if self._refuted(factor):
            return 0
        sign = self._by_form(factor, depth)
        if sign:
            return sign
        if factor in self._stated:
            return self._stated[factor]
        if depth:
            sign = self._from_facts(factor, depth - 1)
            if not sign:
                sign = self._with_root(factor, depth)
        if not sign and factor.has(*self.meanings):
            return self._sign(factor.xreplace(self.meanings), depth)
        return sign

    def _by_form(self, factor: sp.Expr, depth: int) -> int:
        """The sign that follows from the outermost operation."""
        if factor.is_number:
            return int(np.nan_to_num(np.sign(self.at(factor)[0])))
        if factor.is_Add:
            sign = self._common(factor.args, 0)
            return sign if sign else self._definite(factor)
        if isinstance(factor, sp.log):
            return self._sign(factor.args[0] - 1, depth)
        if isinstance(factor, _SIGN_KEEPING):
            return self._sign(factor.args[0], depth)
        if isinstance(factor, sp.tan):  # it has the sign of its argument, up to a right angle
            sign = self._sign(factor.args[0], depth)
            acute = sign != 0 and self._sign(sp.pi / 2 - sign * factor.args[0], depth) > 0
            return sign if acute else 0
        if factor.is_positive or factor.is_Pow or isinstance(factor, sp.exp):
            return 1  # a power that is not whole is real only if its base is positive
        return -1 if factor.is_negative else 0

    def _common(self, terms: Sequence[sp.Expr], depth: int) -> int:
        """The sign of a sum whose terms all have the same."""
        if self._refuted(*terms):
            return 0
        sign = self._sign(terms[0], depth)
        if sign and all(self._sign(term, depth) == sign for term in terms[1:]):
            return sign
        return 0

    def _definite(self, factor: sp.Expr) -> int:
        """A quadratic with no real root has the sign of its leading coefficient."""
        if kernels_of(factor):
            return 0
        for z in sorted(factor.free_symbols, key=lambda z: z.name):
            found = polynomial(factor, z)
            if found is None or found.degree != 2:
                continue
            a, b, c = found.coefficients
            discriminant = b**2 - 4 * a * c
            if self._seen(discriminant) == {-1} and self._sign(discriminant, 0) < 0:
                return self._sign(a, 0)
        return 0

    def _with_root(self, factor: sp.Expr, depth: int) -> int:
        """a + b√Δ has the sign of the term with the larger square."""
        for root in filter(is_root, kernels_of(factor)):
            parted = with_root(factor, root)
            if parted is None or parted[0] == 0:
                continue
            a, b = parted
            sign = self._common([a, b], depth)
            if sign:
                return sign
            larger = self._sign(a**2 - b**2 * root.base, depth)
            if larger:
                return self._sign(a if larger > 0 else b, depth)
        return 0

    def _from_facts(self, factor: sp.Expr, depth: int) -> int:
        for fact in self.facts:
            for z in sorted(factor.free_symbols & fact.free_symbols, key=lambda z: z.name):
                if self._effort > _EFFORT:
                    return 0
                sign = self._from_fact(factor, fact, z, depth)
                if sign:
                    return sign
        return 0

    def _from_fact(self, factor: sp.Expr, fact: sp.Expr, z: sp.Symbol, depth: int) -> int:
        """Write `factor` as a multiple of `fact`, and a remainder that lacks z."""
        dividend = polynomial(factor, z)
        divisor = polynomial(fact, z)
        if dividend is None or divisor is None:
            return 0
        if dividend.kernel != divisor.kernel or divisor.degree != 1:
            return 0
        slope, constant = divisor.coefficients
        root = -constant / slope
        remainder = sp.Add(*(c * root**k for k, c in enumerate(reversed(dividend.coefficients))))
        if self._refuted(remainder, factor):
            return 0
        sign = self._sign((factor - remainder) / fact, depth)
        if sign and (is_zero(remainder) or self._sign(remainder, depth) == sign):
            return sign
        return 0

"""Prove that a formula has one sign wherever some facts hold.

Samples of the parameters refute most claims at once, so that algebra is spent only on those that
look true. No sign is ever concluded from the samples.
"""

from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np
import sympy as sp

from .algebra import Values, factors, frozen, is_root, polynomial, size, with_root

_DEPTH = 2  # facts that one proof may chain; each costs a factor of about twenty
_EFFORT = 600  # the total size of the formulas that may be factored in search of one proof


class Signs:
    """What follows from the signs of the symbols, their `meanings`, and `facts` that are > 0."""

    def __init__(
        self, at: Values, meanings: dict[sp.Symbol, sp.Expr], facts: Iterable[sp.Expr]
    ) -> None:
        self.at, self.meanings = at, meanings
        self.facts = sorted(set(facts), key=lambda fact: (size(fact), fact.sort_key()))
        self._inside = np.all([at(fact) > 0 for fact in [sp.S.One, *self.facts]], axis=0)
        single = [factors(fact) for fact in self.facts if len(factors(fact)[1]) == 1]
        self._stated = {f: int(sp.sign(c)) for c, ((f, power),) in single if power % 2}
        self._seen, self._effort = cache(self._signs_seen), 0
        self._known: dict[tuple[sp.Expr, int], int] = {}

    def __call__(self, expr: sp.Expr) -> int:
        """+1 or −1 if `expr`, where it is real and not zero, has that sign; 0 if unproved."""
        for depth in range(_DEPTH + 1):
            self._effort = 0
            if sign := self._sign(expr, depth):
                return sign
        return 0

    def _sign(self, expr: sp.Expr, depth: int) -> int:
        if len(self._seen(expr)) > 1 or self._effort > _EFFORT:
            return 0
        constant, parts = factors(expr)
        sign = int(sp.sign(constant))
        self._effort += sum(size(f) for f, _ in parts)
        for f, power in parts:
            if sign and power % 2:
                if (f, depth) not in self._known:
                    self._known[f, depth] = 0  # a proof may not lean on itself
                    self._known[f, depth] = self._irreducible(f, depth)
                sign *= self._known[f, depth]
        return 0 if -sign in self._seen(expr) else sign  # as for (−2)ⁿ at a whole n

    def _signs_seen(self, expr: sp.Expr) -> set[int]:
        values = self.at(expr)[self._inside]
        return {sign for sign in (1, -1) if (sign * values > 0).any()}

    def _irreducible(self, f: sp.Expr, depth: int) -> int:
        if len(self._seen(f)) > 1:
            return 0
        if f.is_number:
            return int(np.nan_to_num(np.sign(self.at(f)[0])))
        if f.is_Add:
            if sign := self._common(f.args, 0):
                return sign
        elif isinstance(f, sp.log):
            return self._sign(f.args[0] - 1, depth)
        elif f.is_positive or f.is_Pow or isinstance(f, sp.exp):  # a real power is positive
            return 1
        elif f.is_negative:
            return -1
        if f in self._stated:
            return self._stated[f]
        if depth and (sign := self._from_fact(f, depth - 1) or self._with_root(f, depth)):
            return sign
        return self._sign(f.xreplace(self.meanings), depth) if f.has(*self.meanings) else 0

    def _common(self, terms: Sequence[sp.Expr], depth: int) -> int:
        """The sign of a sum whose terms all have the same."""
        if len(set().union(*map(self._seen, terms))) > 1:
            return 0
        sign = self._sign(terms[0], depth)
        return sign if sign and all(self._sign(term, depth) == sign for term in terms[1:]) else 0

    def _with_root(self, f: sp.Expr, depth: int) -> int:
        """a + b√Δ has the sign of the term with the larger square."""
        for root in filter(is_root, frozen(f)[1].values()):
            a, b, product = with_root(f, root)
            if a != 0 and (sign := self._common([a, b], depth)):
                return sign
            if a != 0 and (larger := self._sign(product, depth)):
                return self._sign(a if larger > 0 else b, depth)
        return 0

    def _from_fact(self, f: sp.Expr, depth: int) -> int:
        """Write f as a multiple of a fact, and a remainder that lacks one of its symbols."""
        for fact in self.facts:
            for z in sorted(f.free_symbols & fact.free_symbols, key=str):
                if self._effort > _EFFORT:
                    return 0
                mine, theirs = polynomial(f, z), polynomial(fact, z)
                if mine and theirs and mine[0] == theirs[0] and len(theirs[1]) == 2:
                    root = -theirs[1][1] / theirs[1][0]
                    remainder = sp.Add(*(c * root**k for k, c in enumerate(reversed(mine[1]))))
                    if len(self._seen(remainder) | self._seen(f)) > 1:
                        continue
                    multiple = self._sign((f - remainder) / fact, depth)
                    if multiple and (
                        not factors(remainder)[0] or self._sign(remainder, depth) == multiple
                    ):
                        return multiple
        return 0

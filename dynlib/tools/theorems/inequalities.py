"""Solve inequalities for a parameter, one equivalent form after another.

A factor is dropped only when its sign is proved. Where a sign is needed and cannot be proved, the
one that it has at the map's own values is assumed, and the assumption becomes part of the answer.
"""

from collections.abc import Iterable, Sequence
from itertools import chain, product
from typing import NamedTuple

import numpy as np
import sympy as sp

from .algebra import factorize, factors, frozen, is_root, polynomial, quadratic, size
from .signs import Signs
from .values import Values

_PASSES = 8  # each undoes one function of the parameter, or solves one polynomial
_SHORT_CASE = 8  # a formula up to this size reads better as a case of its own than as an assumption
_ZERO = sp.S.Zero


class Less(NamedTuple):
    """low < high. It is false where either side is not real."""

    low: sp.Expr
    high: sp.Expr


Conditions = list[tuple[Less, ...]]  # conjunctive normal form: in each tuple, one must hold
NEVER: Conditions = [()]


def facts_in(conditions: Conditions) -> list[sp.Expr]:
    """What the conditions with no alternative say is positive."""
    return [clause[0].high - clause[0].low for clause in conditions if len(clause) == 1]


def _either(*options: Conditions) -> Conditions:
    """The conditions for at least one of `options` to be met."""
    return [tuple(dict.fromkeys(chain(*clauses))) for clauses in product(*options)]


def _less(low: sp.Expr, high: sp.Expr, sign: int = 1) -> Conditions:
    """low < high, or the reverse for a negative sign."""
    return [(Less(low, high) if sign > 0 else Less(high, low),)]


def _exponent(factor: sp.Expr) -> sp.Expr:
    """u in place of eᵘ − 1, which has its sign. Anything else is left as it is."""
    for sign in (1, -1):
        exponential = sign * factor + 1
        if isinstance(exponential, sp.exp):
            return sign * exponential.args[0]
    return factor


class Solver:
    """Solves for `parameter`, and keeps in `assumed` what it took to be positive.

    `at` holds samples of every symbol, the map's own values first. Some symbols stand for
    formulas, given in `meanings`.
    """

    def __init__(
        self, parameter: sp.Symbol, meanings: dict[sp.Symbol, sp.Expr], at: Values
    ) -> None:
        self.parameter = parameter
        self.meanings = dict(meanings)
        self.at = at
        self.assumed: list[sp.Expr] = []

    @property
    def _varying(self) -> list[sp.Symbol]:
        """The parameter, and then the names whose formulas hold it."""
        return [self.parameter, *(z for z, f in self.meanings.items() if f.has(self.parameter))]

    def solve(self, positive: Iterable[sp.Expr], given: Sequence[sp.Expr] = ()) -> Conditions:
        """When all of `positive` are so, given that those in `given` are."""
        conditions: Conditions = [(Less(_ZERO, expr),) for expr in positive]
        for _ in range(_PASSES):
            before = conditions
            conditions = []
            for k, clause in enumerate(before):
                signs = self._signs(conditions + before[k + 1 :], given)
                conditions += _either(*(self._step(less, signs) for less in clause))
            conditions = self.pruned(conditions, given)
            if conditions == before:
                break
        return conditions

    def pruned(self, conditions: Conditions, given: Sequence[sp.Expr] = ()) -> Conditions:
        """The conditions without what the others imply, and without what they rule out."""
        kept = list(dict.fromkeys(conditions))
        for k in reversed(range(len(kept))):
            signs = self._signs(kept[:k] + kept[k + 1 :], given)
            verdicts = {less: signs(less.high - less.low) for less in kept[k]}
            if 1 in verdicts.values():
                del kept[k]
            else:
                kept[k] = tuple(less for less, sign in verdicts.items() if sign == 0)
        return NEVER if () in kept else kept

    def _signs(self, conditions: Conditions, given: Sequence[sp.Expr]) -> Signs:
        return Signs(self.at, self.meanings, [*given, *self.assumed, *facts_in(conditions)])

    def _sign_or_assumption(self, expr: sp.Expr, signs: Signs) -> int:
        """The sign of a formula free of the parameter, assumed if need be; 0 if it has none."""
        constant, parts = factors(expr)
        sign = int(sp.sign(constant))
        assumed = []
        for factor, power in parts:
            if power % 2 == 0:
                continue
            known = signs(factor)
            if not known:
                known = int(np.nan_to_num(np.sign(self.at(factor)[0])))
                assumed.append(known * factor)
            sign *= known
        if sign:
            self.assumed += [factor for factor in assumed if factor not in self.assumed]
        return sign

    def _step(self, less: Less, signs: Signs) -> Conditions:
        """Conditions equivalent to `less`, and one step nearer to bounds on the parameter."""
        for sign, kernel, bound in ((1, less.low, less.high), (-1, less.high, less.low)):
            if not kernel.has(*self._varying) or bound.has(*self._varying):
                continue
            if kernel == self.parameter:
                return [(less,)]
            inverted = self._invert(kernel, bound, sign, signs)
            if inverted:
                return inverted
        return self._split(less.high - less.low, signs)

    def _invert(self, kernel: sp.Expr, bound: sp.Expr, sign: int, signs: Signs) -> Conditions:
        """kernel < bound, or the reverse, in terms of the argument of a monotone function.

        The list is empty if `kernel` is no such function.
        """
        if kernel in self.meanings:
            return _less(self.meanings[kernel], bound, sign)
        if isinstance(kernel, sp.log):
            return _less(kernel.args[0], sp.exp(bound), sign)
        inner = self._invert_power(kernel, bound, sign, signs)
        if not inner:
            return []
        # A power is positive, so a negative bound decides the inequality.
        bound_sign = -1 if bound == 0 else signs(bound)
        if bound_sign > 0:
            return inner
        if bound_sign < 0:
            return _less(sp.S.One, _ZERO, sign)
        if sign > 0:
            return _less(_ZERO, bound) + inner
        return _either(_less(bound, _ZERO), inner)

    def _invert_power(self, kernel: sp.Expr, bound: sp.Expr, sign: int, signs: Signs) -> Conditions:
        """`_invert` for a power, where the bound is positive."""
        base, exponent = kernel.as_base_exp()
        if exponent.is_Integer:
            return []
        if not base.has(*self._varying):
            return _less(exponent * sp.log(base), sp.log(bound), sign)
        if exponent.has(*self._varying):
            return []
        rising = self._sign_or_assumption(exponent, signs)
        if not rising:
            return []
        return _less(base, bound ** (1 / exponent), sign * rising)

    def _split(self, expr: sp.Expr, signs: Signs) -> Conditions:
        """expr > 0, by the signs of its factors."""
        constant, parts = factors(self._in_one_kernel(expr))
        constant, parts = factors(sp.Mul(constant, *(_exponent(f) ** k for f, k in parts)))
        sign = int(sp.sign(constant))
        unproved = []
        nonzero: Conditions = []
        for factor, power in parts:
            known = signs(factor)
            if known:
                sign *= known ** abs(power)
            elif power % 2:
                unproved.append(factor)
            elif power > 0 and factor.has(*self._varying):
                nonzero += _either(_less(factor, _ZERO), _less(_ZERO, factor))
        if not sign or not unproved:
            return nonzero if sign > 0 else NEVER
        solved = self._bounds(sign, unproved, signs)
        if not solved:
            return nonzero + _less(_ZERO, sp.Mul(sign, *unproved))
        return nonzero + solved

    def _bounds(self, sign: int, unproved: list[sp.Expr], signs: Signs) -> Conditions:
        """When the product of `sign` and these factors is positive; empty if it is not solved."""
        varying, constants = sp.sift(unproved, lambda f: f.has(*self._varying), binary=True)
        found = polynomial(sp.Mul(*varying), *self._varying)
        if found is None or found.degree not in (1, 2):
            return []
        sign *= self._sign_or_assumption(sp.Mul(*constants), signs)
        if not sign:
            return []
        coefficients = [sign * coefficient for coefficient in found.coefficients]
        if found.degree == 1:
            return self._linear(found.kernel, coefficients, signs)
        return self._quadratic(found.kernel, coefficients, signs)

    def _in_one_kernel(self, expr: sp.Expr) -> sp.Expr:
        """`expr`, with the parameter in as few places as it can be brought to."""
        if sum(map(expr.has, self._varying)) > 1:
            expr = expr.xreplace({z: self.meanings[z] for z in self._varying[1:]})
        if polynomial(factorize(expr), *self._varying):
            return expr
        # If u = √(ap + b) appears beside the parameter p, then p is (u² − b)/a.
        body, kernels = frozen(expr)
        for placeholder, root in kernels.items():
            line = polynomial(root.base, self.parameter) if is_root(root) else None
            if line is None or line.kernel != self.parameter or line.degree != 1:
                continue
            if sp.denom(factorize(root.base)).has(self.parameter):
                continue
            u = self._name_of(root)
            intercept = factorize(root.base).xreplace({self.parameter: 0})
            slope = factorize(root.base.diff(self.parameter))
            body = body.xreplace({placeholder: u}).xreplace(kernels)
            return body.xreplace({self.parameter: (u**2 - intercept) / slope})
        return expr

    def _name_of(self, root: sp.Expr) -> sp.Symbol:
        for name, meaning in self.meanings.items():
            if meaning == root:
                return name
        name = sp.Symbol(f"root of {root.base}", positive=True)
        self.meanings[name] = root
        self.at.define(name, root)
        return name

    def _linear(self, u: sp.Expr, coefficients: list[sp.Expr], signs: Signs) -> Conditions:
        """When au + b > 0."""
        a, b = coefficients
        if not signs(a) and signs(u) > 0:
            if signs(b) < 0:  # then a must be positive
                return _less(_ZERO, a) + _less(factorize(-b / a), u)
            if signs(b) > 0 and size(a) <= _SHORT_CASE:  # then a positive a is enough
                return _either(_less(u, factorize(-b / a)), _less(_ZERO, a))
        sign = self._sign_or_assumption(a, signs)
        if not sign:
            return []
        return _less(factorize(-b / a), u, sign)

    def _quadratic(self, u: sp.Expr, coefficients: list[sp.Expr], signs: Signs) -> Conditions:
        """When au² + bu + c > 0: outside the roots if a is positive, and else between them."""
        centre, scale, radicand = quadratic(*coefficients)
        leading_sign = self._sign_or_assumption(coefficients[0], signs)
        if not leading_sign:
            return []
        if signs(radicand) < 0:
            return _less(_ZERO, sp.S.One, leading_sign)
        order = self._sign_or_assumption(scale, signs)
        if not order:
            return []
        half_gap = order * scale * sp.sqrt(radicand)
        low = factorize(centre - half_gap)
        high = factorize(centre + half_gap)
        if leading_sign > 0:
            return _either(_less(radicand, _ZERO), _less(u, low), _less(high, u))
        return _less(_ZERO, radicand) + _less(low, u) + _less(u, high)

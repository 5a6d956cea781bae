"""Solve inequalities for a parameter, one equivalent form after another.

A factor is dropped only when its sign is proved. Where a sign is needed and cannot be proved, the
one that it has at the map's own values is assumed, and the assumption becomes part of the answer.
"""

from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

import sympy as sp

from .algebra import Values, factors, frozen, is_root, polynomial, quadratic, size, tidy
from .signs import Signs

_PASSES = 8  # each undoes one function of the parameter, or solves one polynomial
_SHORT = 8  # a formula up to this size reads better as a case of its own than as an assumption
_ZERO = sp.S.Zero


class Less(NamedTuple):
    """low < high. It is false where either side is not real."""

    low: sp.Expr
    high: sp.Expr


Conditions = list[tuple[Less, ...]]  # each must hold, through at least one of its alternatives
_TRUE: Conditions = []
_FALSE: Conditions = [()]


def _either(*options: Conditions) -> Conditions:
    return [tuple(dict.fromkeys(sum(choice, ()))) for choice in product(*options)]


def _less(low: sp.Expr, high: sp.Expr, sign: int = 1) -> Conditions:
    """low < high, or the reverse for a negative sign."""
    return [(Less(low, high) if sign > 0 else Less(high, low),)]


def _exponent(f: sp.Expr) -> sp.Expr:
    """u in place of eᵘ − 1, which has its sign. Anything else is left as it is."""
    signs = (sign for sign in (1, -1) if isinstance(sign * f + 1, sp.exp))
    return next((sign * (sign * f + 1).args[0] for sign in signs), f)


class Solver:
    """Solves for `parameter`, and keeps in `assumed` what it took to be positive.

    `at` holds samples of every symbol, the map's own values first. Some symbols stand for
    formulas, given in `meanings`.
    """

    def __init__(
        self, parameter: sp.Symbol, meanings: dict[sp.Symbol, sp.Expr], at: Values
    ) -> None:
        self.parameter, self.meanings, self.at = parameter, dict(meanings), at
        self.assumed: list[sp.Expr] = []

    @property
    def _moving(self) -> list[sp.Symbol]:
        return [self.parameter, *(z for z, f in self.meanings.items() if f.has(self.parameter))]

    def solve(self, positive: Iterable[sp.Expr], given: Sequence[sp.Expr] = ()) -> Conditions:
        """When all of `positive` are so, given that those in `given` are."""
        conditions: Conditions = [(Less(_ZERO, g),) for g in positive]
        for _ in range(_PASSES):
            before, conditions = conditions, []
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
            open_ = tuple(less for less, sign in verdicts.items() if not sign)
            kept[k : k + 1] = [] if 1 in verdicts.values() else [open_]
        return _FALSE if () in kept else kept

    def _signs(self, conditions: Conditions, given: Sequence[sp.Expr]) -> Signs:
        facts = [clause[0].high - clause[0].low for clause in conditions if len(clause) == 1]
        return Signs(self.at, self.meanings, [*given, *self.assumed, *facts])

    def _decided(self, expr: sp.Expr, signs: Signs) -> int:
        """The sign of a formula free of the parameter, assumed if need be; 0 if it has none."""
        constant, parts = factors(expr)
        sign, doubts = int(sp.sign(constant)), []
        for f, power in parts:
            if not (known := signs(f) if power % 2 else 1):
                value = self.at(f)[0]
                known = int(value > 0) - int(value < 0)
                doubts.append(known * f)
            sign *= known
        if sign:
            self.assumed += [f for f in doubts if f not in self.assumed]
        return sign

    def _step(self, less: Less, signs: Signs) -> Conditions:
        for sign, (kernel, bound) in ((1, less), (-1, less[::-1])):
            if kernel.has(*self._moving) and not bound.has(*self._moving):
                if kernel == self.parameter:
                    return [(less,)]
                if undone := self._undone(kernel, bound, sign, signs):
                    return undone
        return self._split(less.high - less.low, signs)

    def _undone(self, kernel: sp.Expr, bound: sp.Expr, sign: int, signs: Signs) -> Conditions:
        """kernel < bound, or the reverse, in terms of the argument of a monotone function."""
        if kernel in self.meanings:
            return _less(self.meanings[kernel], bound, sign)
        if isinstance(kernel, sp.log):
            return _less(kernel.args[0], sp.exp(bound), sign)
        base, power = kernel.as_base_exp()
        if power.is_Integer:
            return []
        if not base.has(*self._moving):
            inner = _less(power * sp.log(base), sp.log(bound), sign)
        elif not power.has(*self._moving) and (rising := self._decided(power, signs)):
            inner = _less(base, bound ** (1 / power), sign * rising)
        else:
            return []
        if known := -1 if bound == 0 else signs(bound):
            return inner if known > 0 else _less(sp.S.One, _ZERO, sign)
        return _less(_ZERO, bound) + inner if sign > 0 else _either(_less(bound, _ZERO), inner)

    def _split(self, g: sp.Expr, signs: Signs) -> Conditions:
        """g > 0, by the signs of its factors."""
        constant, parts = factors(self._in_one_kernel(g))
        constant, parts = factors(sp.Mul(constant, *(_exponent(f) ** k for f, k in parts)))
        sign, doubtful, nonzero = int(sp.sign(constant)), [], []
        for f, power in parts:
            if known := signs(f):
                sign *= known ** abs(power)
            elif power % 2:
                doubtful.append(f)
            elif power > 0:
                nonzero += _either(_less(f, _ZERO), _less(_ZERO, f)) * f.has(*self._moving)
        if not sign or not doubtful:
            return nonzero if sign > 0 else _FALSE
        unsolved = _less(_ZERO, sp.Mul(sign, *doubtful))
        moving, still = sp.sift(doubtful, lambda f: f.has(*self._moving), binary=True)
        kernel, coefficients = polynomial(sp.Mul(*moving), *self._moving) or (_ZERO, [])
        if len(coefficients) in (2, 3) and (sign := sign * self._decided(sp.Mul(*still), signs)):
            method = self._linear if len(coefficients) == 2 else self._quadratic
            solved = method(kernel, [sign * c for c in coefficients], signs)
            return nonzero + (solved or unsolved)
        return nonzero + unsolved

    def _in_one_kernel(self, g: sp.Expr) -> sp.Expr:
        """g, with the parameter in as few places as it can be brought to."""
        if sum(map(g.has, self._moving)) > 1:
            g = g.xreplace({z: self.meanings[z] for z in self._moving[1:]})
        if polynomial(tidy(g), *self._moving):
            return g
        body, kernels = frozen(g)
        for z, root in kernels.items():
            linear = polynomial(root.base, self.parameter) if is_root(root) else None
            if linear and linear[0] == self.parameter and len(linear[1]) == 2:
                u = next((u for u, f in self.meanings.items() if f == root), None)
                if u is None:
                    self.meanings[u := sp.Dummy(positive=True)] = root
                    self.at.define(u, root)
                body = body.xreplace({z: u}).xreplace(kernels)
                return body.xreplace({self.parameter: (u**2 - linear[1][1]) / linear[1][0]})
        return g

    def _linear(self, u: sp.Expr, coefficients: list[sp.Expr], signs: Signs) -> Conditions:
        a, b = coefficients
        if not signs(a) and signs(u) > 0 and signs(b) < 0:  # then au + b > 0 needs a > 0
            return _less(_ZERO, a) + _less(tidy(-b / a), u)
        if not signs(a) and signs(u) > 0 and signs(b) > 0 and size(a) <= _SHORT:
            return _either(_less(u, tidy(-b / a)), _less(_ZERO, a))
        sign = self._decided(a, signs)
        return _less(tidy(-b / a), u, sign) if sign else []

    def _quadratic(self, u: sp.Expr, coefficients: list[sp.Expr], signs: Signs) -> Conditions:
        centre, scale, radicand = quadratic(*coefficients)
        if not (opens := self._decided(coefficients[0], signs)):
            return []
        if signs(radicand) < 0:
            return _less(_ZERO, sp.S.One, opens)
        if not (order := self._decided(scale, signs)):
            return []
        low, high = (tidy(centre + k * order * scale * sp.sqrt(radicand)) for k in (-1, 1))
        if opens > 0:
            return _either(_less(radicand, _ZERO), _less(u, low), _less(high, u))
        return _less(_ZERO, radicand) + _less(low, u) + _less(u, high)

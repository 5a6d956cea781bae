"""Derive the map X ↦ log f(exp X) from the formulas of f.

Each logarithm is taken before anything can vanish: x·exp(r(1 − x)) becomes X + r(1 − exp X).
"""

from functools import lru_cache, reduce

import numpy as np
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from ..maps.calculus import Calculus, placeholders
from ..maps.primitives import absolute, branch, maximum, sigmoid

LOG_OF_ZERO = -1e300  # it is finite, so that an exact zero is no escape
SERIES_BELOW = 1e-9  # for smaller u, two terms give expm1(u)/u and log1p(u)/u to rounding
_LOW_POWER = 4  # a whole power up to this cannot underflow by itself, and its base may be negative

Logs = dict[sp.Symbol, sp.Expr]  # for each population, its logarithm


class Logarithmic(Calculus):
    """A map with the variables marked in `logged` replaced by their logarithms.

    Each variable has two more parameters. Its offset is added to its logarithm wherever its value
    is needed: an absent species then counts as zero, while its logarithm still records how an
    inoculum of it would fare. Its scale multiplies its row of the kernels' Jacobian. The map's own
    parameters come first, then all the offsets, and then all the scales.
    """

    def __init__(self, plain: Calculus, logged: list[sp.Symbol]) -> None:
        n = len(plain.state)
        own_parameters = len(plain.parameters)
        offsets = placeholders("p", own_parameters + n)[own_parameters:]
        logs = {
            x: x + offset for x, offset in zip(plain.state, offsets, strict=True) if x in logged
        }

        formulas = []
        keeps_zero = []
        for x, formula in zip(plain.state, plain.formulas, strict=True):
            stays_absent = x in logs and _vanishes_with(formula, x)
            keeps_zero.append(stays_absent)
            image = None
            if x in logs:
                # As a factor of its own formula, an absent species stands for its inoculum.
                factors = logs | {x: x} if stays_absent else logs
                image = _logarithm(formula, logs, factors)
            if image is None:
                formulas.append(_value(formula, logs))
            else:
                formulas.append(maximum(LOG_OF_ZERO, image))

        super().__init__(tuple(formulas), own_parameters + 2 * n)
        self.plain = plain
        self.logged = np.array([x in logs for x in plain.state])
        self.keeps_zero = np.array(keeps_zero)

    def jacobian(self) -> list[list[sp.Expr]]:
        scales = self.parameters[-len(self.state) :]
        rows = zip(scales, super().jacobian(), strict=True)
        return [[scale * entry for entry in row] for scale, row in rows]


@lru_cache(maxsize=256)
def logarithmic(plain: Calculus) -> Logarithmic:
    """The map with every variable in logarithms that can be."""
    return Logarithmic(plain, list(population_symbols(plain)))


@lru_cache(maxsize=256)
def population_symbols(plain: Calculus) -> tuple[sp.Symbol, ...]:
    """The populations: variables whose formula has a logarithm, and a population as a factor.

    All are candidates at first. Striking one out may disqualify others, so that is repeated.
    """
    candidates = plain.state
    mark = sp.Dummy()  # shows in a logarithm if a candidate was one of the factors
    while True:
        logs = {x: x for x in candidates}
        marked = {x: mark * x for x in candidates}
        kept = []
        for x, formula in zip(plain.state, plain.formulas, strict=True):
            if x not in logs:
                continue
            image = _logarithm(formula, logs, marked)
            if image is not None and image.has(mark):
                kept.append(x)
        if not kept or len(kept) == len(candidates):
            return tuple(kept)
        candidates = tuple(kept)


def _vanishes_with(formula: sp.Expr, x: sp.Symbol) -> bool:
    """Whether `formula` is zero when x is. Zero to any power counts as zero."""

    def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        return base if base == 0 else base**exponent

    at_zero = formula.xreplace({x: sp.S.Zero})
    return bool(at_zero.replace(sp.Pow, power) == 0)


def _value(expr: sp.Expr, logs: Logs) -> sp.Expr:
    """`expr` in terms of the logarithms. Roots and logarithms of a tiny number are not tiny."""
    if expr in logs:
        return sp.exp(logs[expr])
    if not expr.has(*logs):
        return expr
    is_root = expr.is_Pow and not expr.exp.is_Integer
    if is_root or isinstance(expr, sp.log):
        inner = _logarithm(expr.args[0], logs, logs)
        if inner is not None:
            return sp.exp(_value(expr.exp, logs) * inner) if is_root else inner
    return expr.func(*(_value(argument, logs) for argument in expr.args))


def _logarithm(expr: sp.Expr, logs: Logs, factors: Logs) -> sp.Expr | None:
    """log `expr`, if it is made of variables and exponentials by products and positive sums.

    A variable that is a factor contributes its entry in `factors`. Other factors are taken to be
    positive. If they are not, the result is NaN when it runs, and the plain orbit stands.
    """
    if expr in logs:
        return factors[expr]
    if isinstance(expr, sp.exp):
        return _value(expr.args[0], logs)
    if isinstance(expr, sigmoid):
        return -_log_sum_exp([sp.S.Zero, -_value(expr.args[0], logs)])
    if isinstance(expr, branch):
        return _log_of_cases(expr, logs, factors)
    if expr.is_Pow:
        return _log_of_power(expr, logs, factors)
    if expr.is_Add:
        return _log_of_sum(expr, logs, factors)
    return _log_of_product(expr, logs, factors)


def _log_of_cases(expr: sp.Expr, logs: Logs, factors: Logs) -> sp.Expr | None:
    test, *cases = expr.args
    parts = [_logarithm(case, logs, factors) for case in cases]
    if None in parts:
        return None
    return branch(_value(test, logs), *parts)


def _log_of_power(expr: sp.Expr, logs: Logs, factors: Logs) -> sp.Expr | None:
    log_of_base = _logarithm(expr.base, logs, factors)
    if log_of_base is None:
        if expr.exp.is_Integer and abs(expr.exp) <= _LOW_POWER:
            return None
        log_of_base = sp.log(_value(expr.base, logs), evaluate=False)
    return _value(expr.exp, logs) * log_of_base


def _log_of_sum(expr: sp.Expr, logs: Logs, factors: Logs) -> sp.Expr | None:
    """Either every term has a logarithm, or a variable is a factor of them all."""
    terms = expr.args
    parts = [_logarithm(term, logs, factors) for term in terms]
    if None not in parts:
        return _log_sum_exp(parts)
    factors_of_terms = [set(sp.Mul.make_args(term)) for term in terms]
    common = sp.Mul(*set.intersection(*factors_of_terms))
    if not common.has(*logs):
        return None
    others = sp.Add(*(term / common for term in terms))
    return _log_of_product(sp.Mul(common, others), logs, factors)


def _log_of_product(expr: sp.Expr, logs: Logs, factors: Logs) -> sp.Expr | None:
    """The sum of the factors' logarithms. Those that have none are multiplied together first."""
    taken = []
    rest = sp.S.One
    pending = list(sp.Mul.make_args(expr))
    while pending:
        factor = pending.pop()
        if isinstance(factor, expm1 | log1p) and not factor.args[0].is_Add:
            # 1 − exp(−aP) is aP times a factor that stays near 1.
            rest *= _over_its_argument(factor, logs)
            pending += sp.Mul.make_args(factor.args[0])
            continue
        part = None if factor is expr else _logarithm(factor, logs, factors)
        if part is None:
            rest *= _value(factor, logs)
        else:
            taken.append(part)
    coefficient, _ = rest.as_coeff_Mul()
    if not taken or coefficient < 0:
        return None
    if rest != 1:
        taken.append(sp.log(rest, evaluate=False))
    return sp.Add(*taken)


def _over_its_argument(function: sp.Expr, logs: Logs) -> sp.Expr:
    """expm1(u)/u or log1p(u)/u, with its Taylor series in place of the 0/0 at u = 0."""
    u = _value(function.args[0], logs)
    slope = 0.5 if isinstance(function, expm1) else -0.5
    return branch(absolute(u) - SERIES_BELOW, _value(function, logs) / u, 1 + slope * u)


def _log_sum_exp(parts: list[sp.Expr]) -> sp.Expr:
    """log Σ exp(part). The largest is taken out first, so that the sum cannot underflow."""
    top = reduce(maximum, parts)
    scaled = sp.Add(*(sp.exp(part - top) for part in parts))
    return top + sp.log(scaled, evaluate=False)

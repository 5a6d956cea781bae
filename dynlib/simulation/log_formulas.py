"""Derive the map X ↦ log f(exp X) from the formulas of f.

Each logarithm is taken before anything can vanish: x·exp(r(1 − x)) becomes X + r(1 − exp X), and
y/(x + y) becomes exp(Y − log(exp X + exp Y)), with the larger of X and Y taken out of the sum.
"""

from collections.abc import Collection
from functools import lru_cache, reduce

import numpy as np
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from ..maps.calculus import Calculus, placeholders
from ..maps.primitives import absolute, branch, maximum, sigmoid

LOG_OF_ZERO = -1e300  # it is finite, so that an exact zero is no escape
LOG_UNRESOLVED = -1e12  # below this rounding blurs each step, and no orbit is long enough to return
_LOG_OF_LARGEST_RATIO = 300.0  # a larger ratio counts as this one, whose derivatives are finite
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
        for x, formula in zip(plain.state, _factored_formulas(plain), strict=True):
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
    formulas = _factored_formulas(plain)
    mark = sp.Dummy()  # shows in a logarithm if a candidate was one of the factors
    while True:
        logs = {x: x for x in candidates}
        marked = {x: mark * x for x in candidates}
        kept = []
        for x, formula in zip(plain.state, formulas, strict=True):
            if x not in logs:
                continue
            image = _logarithm(formula, logs, marked)
            if image is not None and image.has(mark):
                kept.append(x)
        if not kept or len(kept) == len(candidates):
            return tuple(kept)
        candidates = tuple(kept)


@lru_cache(maxsize=256)
def is_singular(calculus: Calculus) -> bool:
    """Whether a formula divides by, or takes the logarithm of, what vanishes with the variables."""
    for formula in calculus.formulas:
        if any(_is_ratio(power, calculus.state) for power in formula.atoms(sp.Pow)):
            return True
        if any(_vanishes(log.args[0], calculus.state) for log in formula.atoms(sp.log)):
            return True
    return False


def _vanishes(expr: sp.Expr, variables: Collection[sp.Symbol]) -> bool:
    """Whether `expr` evidently goes to zero when all the `variables` do."""
    if expr.is_Add:
        return all(_vanishes(term, variables) for term in expr.args)
    if expr.is_Mul:
        return any(_vanishes(factor, variables) for factor in expr.args)
    if expr.is_Pow or isinstance(expr, expm1 | log1p):
        return _vanishes(expr.args[0], variables)
    return expr in variables


def _is_ratio(expr: sp.Expr, variables: Collection[sp.Symbol]) -> bool:
    """Whether the sums, products and powers of `expr` may divide by something that `_vanishes`."""
    if expr.is_Pow:
        divides = any(term.could_extract_minus_sign() for term in sp.Add.make_args(expr.exp))
        return (divides and _vanishes(expr.base, variables)) or _is_ratio(expr.base, variables)
    if isinstance(expr, expm1 | log1p):
        return _is_ratio(expr.args[0], variables)
    return (expr.is_Add or expr.is_Mul) and any(_is_ratio(part, variables) for part in expr.args)


def _factored_formulas(plain: Calculus) -> list[sp.Expr]:
    """The formulas. In a map with ratios or roots, x + h·(x·g − x·k) becomes x·(1 + h·(g − k)).

    Other maps keep such sums, since doubles follow them correctly down to an underflow.
    """
    powers = sp.Tuple(*plain.formulas).atoms(sp.Pow)
    has_root = any(not p.exp.is_Integer and _vanishes(p.base, plain.state) for p in powers)
    formulas = list(plain.formulas)
    if has_root or is_singular(plain):
        for i, (x, formula) in enumerate(zip(plain.state, plain.formulas, strict=True)):
            quotient = divided(formula, x) if formula.is_Add else None
            if quotient is not None:
                formulas[i] = x * quotient
    return formulas


def divided(f: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """f/x in a form that is finite at x = 0, or None if x is no evident factor of f."""
    is_whole_power = f.is_Pow and f.base == x and f.exp.is_Integer and f.exp > 0
    if f == x or is_whole_power:
        return f / x
    if isinstance(f, expm1):
        # As in 1 − exp(−aP). Here f/x = (u/x)·(f/u), and f/u is 1 + u/2 near u = 0.
        u = f.args[0]
        inner = divided(u, x)
        if inner is None:
            return None
        return inner * branch(absolute(u) - SERIES_BELOW, f / u, 1 + u / 2)
    if f.is_Add:
        terms = [divided(term, x) for term in f.args]
        return None if None in terms else sp.Add(*terms)
    if f.is_Mul:
        for k, factor in enumerate(f.args):
            quotient = divided(factor, x)
            if quotient is not None:
                return sp.Mul(*f.args[:k], quotient, *f.args[k + 1 :])
    return None


def _vanishes_with(formula: sp.Expr, x: sp.Symbol) -> bool:
    """Whether `formula` is zero when x is. Zero to any power counts as zero."""

    def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        return base if base == 0 else base**exponent

    at_zero = formula.xreplace({x: sp.S.Zero})
    return bool(at_zero.replace(sp.Pow, power) == 0)


def _value(expr: sp.Expr, logs: Logs) -> sp.Expr:
    """`expr` in terms of the logarithms. Ratios, roots and logs of tiny numbers are not tiny."""
    if expr in logs:
        return sp.exp(logs[expr])
    if not expr.has(*logs):
        return expr
    if (expr.is_Mul or expr.is_Pow) and _is_ratio(expr, logs):
        mantissa, exponent = _floating(expr, logs, logs)
        return mantissa * sp.exp(_capped(exponent))
    is_root = expr.is_Pow and not expr.exp.is_Integer
    if is_root or isinstance(expr, sp.log):
        inner = _logarithm(expr.args[0], logs, logs)
        if inner is not None:
            return sp.exp(_value(expr.exp, logs) * inner) if is_root else inner
    return expr.func(*(_value(argument, logs) for argument in expr.args))


def _floating(expr: sp.Expr, logs: Logs, factors: Logs) -> tuple[sp.Expr, sp.Expr]:
    """m and E with `expr` = m·exp(E), where m keeps an ordinary size however rare the populations.

    This is floating point with an unbounded exponent. `factors` is as in `_logarithm`.
    """
    if expr in logs:
        return sp.S.One, factors[expr]
    if not (_vanishes(expr, logs) or _is_ratio(expr, logs)):
        return _value(expr, logs), sp.S.Zero
    if expr.is_Pow:
        mantissa, exponent = _floating(expr.base, logs, factors)
        power = _value(expr.exp, logs)
        return mantissa**power, exponent * power
    if expr.is_Mul:
        mantissas, exponents = zip(*(_floating(f, logs, factors) for f in expr.args), strict=True)
        return sp.Mul(*mantissas), sp.Add(*exponents)
    if expr.is_Add:
        terms = [_floating(term, logs, logs) for term in expr.args]
        top = reduce(maximum, dict.fromkeys(exponent for _, exponent in terms))
        return sp.Add(*(mantissa * sp.exp(exponent - top) for mantissa, exponent in terms)), top
    # What remains is expm1(u) or log1p(u), which is u times a factor that is near 1 for small u.
    mantissa, exponent = _floating(expr.args[0], logs, factors)
    return mantissa * _over_its_argument(expr, logs), _capped(exponent)


def _capped(exponent: sp.Expr) -> sp.Expr:
    return -maximum(-_LOG_OF_LARGEST_RATIO, -exponent)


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
    # In a denominator such as x + y, an absent species counts as zero, and not as its inoculum.
    in_a_ratio = expr.base.is_Add and _is_ratio(expr, logs)
    log_of_base = _logarithm(expr.base, logs, logs if in_a_ratio else factors)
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
    is_ratio = _is_ratio(expr, logs)
    pending = list(sp.Mul.make_args(expr))
    while pending:
        factor = pending.pop()
        if isinstance(factor, expm1 | log1p) and not is_ratio:
            # 1 − exp(−aP − bP²) is P·(a + bP) times a factor that stays near 1.
            argument = sp.factor_terms(factor.args[0])
            if not argument.is_Add:
                rest *= _over_its_argument(factor, logs)
                pending += sp.Mul.make_args(argument)
                continue
        part = None if factor is expr else _logarithm(factor, logs, factors)
        if part is not None:
            taken.append(part)
        elif is_ratio:
            mantissa, exponent = _floating(factor, logs, factors)
            rest *= mantissa
            taken += [exponent] if exponent != 0 else []
        else:
            rest *= _value(factor, logs)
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

"""Rewrite a formula in the few real operations that NumPy, numba and JavaScript all provide.

SymPy differentiates Abs, Min and their kin as complex functions or distributions. Their stand-ins
here have ordinary derivatives, one-sided at a corner.
"""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

_SMOOTH_NAMES = (
    "exp log sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh erf erfc gamma"
)
SMOOTH = tuple(_SMOOTH_NAMES.split())


class branch(sp.Function):
    """branch(g, a, b) is a where g > 0, and b where g ≤ 0."""

    @classmethod
    def eval(cls, g: sp.Expr, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        return a if a == b else None

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        g, a, b = self.args
        return branch(g, a.diff(x), b.diff(x))


class absolute(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return branch(-self.args[0], -1, 1)


class maximum(sp.Function):
    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        a, b = self.args
        return branch(a - b, a.diff(x), b.diff(x))


class whole(sp.Function):
    """The floor."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


class modulo(sp.Function):
    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.One if argindex == 1 else -whole(self.args[0] / self.args[1])


class sigmoid(sp.Function):
    """1/(1 + e⁻ᵘ). Written out, its derivative is ∞/∞ far in one tail."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self * sigmoid(-self.args[0])


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if exponent.is_Float and float(exponent).is_integer():
        exponent = sp.Integer(int(exponent))
    constant, rest = base.as_coeff_Add()
    factor, growth = rest.as_coeff_Mul()
    if isinstance(growth, sp.exp) and exponent.is_negative and constant > 0 and factor > 0:
        return (sigmoid(sp.log(constant / factor) - growth.args[0]) / constant) ** -exponent
    return base**exponent


def _sum(*parts: sp.Expr) -> sp.Expr:
    """Keep the digits of 1 − exp(−P) and 1 − (1 + P)⁻ᵏ, lest a rare species cancel to zero."""
    terms = list(parts)
    for term in parts:
        for factor in sp.Mul.make_args(term):
            if isinstance(factor, sp.exp):
                exponent = factor.args[0]
            elif factor.is_Pow and not factor.exp.is_Integer and factor.base.as_coeff_Add()[0] == 1:
                exponent = factor.exp * log1p(factor.base - 1, evaluate=False)
            else:
                continue
            scale = sp.Mul(*(f for f in sp.Mul.make_args(term) if f != factor))
            if term in terms and -scale in terms:
                terms.remove(-scale)
                terms[terms.index(term)] = scale * expm1(exponent, evaluate=False)
    return sp.Add(*terms)


def _largest(*arguments: sp.Expr) -> sp.Expr:
    # A tie goes to the later argument, so Max(0, g) has the slope of g where g vanishes.
    return reduce(maximum, sorted(arguments, key=lambda a: not a.is_number))


_REWRITES: dict[Any, Any] = {
    sp.Abs: absolute,
    sp.Max: _largest,
    sp.Min: lambda *arguments: -_largest(*(-a for a in arguments)),
    sp.Mod: modulo,
    sp.floor: whole,
    sp.ceiling: lambda g: -whole(-g),
    sp.sign: lambda g: branch(g, 1, branch(-g, -1, 0)),
    sp.Heaviside: lambda g, middle: branch(g, 1, branch(-g, 0, middle)),
    sp.cot: lambda g: sp.cos(g) / sp.sin(g),
    sp.sec: lambda g: 1 / sp.cos(g),
    sp.csc: lambda g: 1 / sp.sin(g),
    sp.coth: lambda g: 1 / sp.tanh(g),
    sp.re: lambda g: g,
    sp.im: lambda g: sp.S.Zero,
    sp.Pow: _power,
    sp.Add: _sum,
    **{function: function for function in (sp.Mul, *(getattr(sp, n) for n in SMOOTH))},
}


def lower(expr: sp.Expr, symbols: Mapping[sp.Symbol, sp.Symbol]) -> sp.Expr:
    """Rewrite `expr` in primitives, with `symbols` in place of the user's names."""

    def choose(condition: Any, yes: sp.Expr, no: sp.Expr) -> sp.Expr:
        if condition in (sp.true, sp.false):
            return yes if condition else no
        if isinstance(condition, sp.StrictLessThan | sp.StrictGreaterThan):
            return branch(lower(condition.gts - condition.lts, symbols), yes, no)
        if isinstance(condition, sp.LessThan | sp.GreaterThan):
            return choose(condition.negated, no, yes)
        if isinstance(condition, sp.And):
            return reduce(lambda inner, part: choose(part, inner, no), condition.args, yes)
        if isinstance(condition, sp.Or):
            return reduce(lambda inner, part: choose(part, yes, inner), condition.args, no)
        if isinstance(condition, sp.ITE):
            test, first, second = condition.args
            return choose(test, choose(first, yes, no), choose(second, yes, no))
        raise ValueError(f"The condition {condition} is not supported. Use <, <=, > or >=.")

    if expr.is_Symbol:
        return symbols[expr]
    if (expr.is_Number or expr.is_NumberSymbol) and expr.is_finite:
        return expr
    if isinstance(expr, sp.Piecewise):
        if expr.args[-1].cond is not sp.true:
            raise ValueError(
                "A Piecewise must cover every case. End it with (value, True), "
                'or end the cases with "otherwise".'
            )
        *pieces, (last, _) = expr.args
        tests = [choose(condition, sp.S.One, sp.S.Zero) for _, condition in pieces]
        # No primitive spells NaN, but the root of a negative number is one.
        value = sp.sqrt(sp.Add(*tests) - 1) if last is sp.nan else lower(last, symbols)
        for (piece, condition), test in zip(pieces[::-1], tests[::-1], strict=True):
            # Nested branches for a compound condition would copy all the later cases.
            here = lower(piece, symbols)
            simple = condition.is_Relational
            value = choose(condition, here, value) if simple else branch(test, here, value)
        return value
    if expr.is_Atom:
        raise ValueError(f"A formula holds {expr}, which is not a finite real number. Remove it.")
    if expr.func not in _REWRITES:
        raise ValueError(
            f"The function {expr.func.__name__} is not supported. Rewrite it with "
            f"{', '.join(SMOOTH)}, Abs, Min, Max, Mod, floor or Piecewise."
        )
    return _REWRITES[expr.func](*(lower(argument, symbols) for argument in expr.args))


def finite_at_zero(derivative: sp.Expr) -> sp.Expr:
    """Mend the 0/0 and 0·∞ that SymPy's derivatives of xᵃ have at x = 0.

    Populations do sit at zero, so a·xᵃ/x must be a·xᵃ⁻¹ and xᵃ·log x must vanish there.
    """

    def mend(product: sp.Mul) -> sp.Expr:
        factors = list(product.args)
        for i, power in enumerate(product.args):
            if not power.is_Pow or power.exp.is_Integer:
                continue
            base, exponent = power.args
            for j, other in enumerate(factors):
                root, k = other.as_base_exp()
                if j == i or not k.is_Integer:
                    continue
                if root in (base, *sp.Mul.make_args(base)) and not root.is_number:
                    factors[j], exponent = (root / base) ** k, exponent + k
                elif base == absolute(root):  # as in x·cbrt(x)
                    factors[j], exponent = base.fdiff() ** k, exponent + k
                elif other.has(logarithm := sp.log(base)) and not k.is_negative:
                    factors[j] = other.xreplace({logarithm: branch(base, logarithm, 0)})
            factors[i] = base**exponent
        return sp.Mul(*factors)

    if all(power.exp.is_Integer for power in derivative.atoms(sp.Pow)):
        return derivative
    return derivative.replace(lambda part: part.is_Mul, mend)

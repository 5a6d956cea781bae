"""Rewrite a formula in the few real operations that NumPy, numba and JavaScript all provide.

SymPy differentiates Abs, Min and their kin as complex functions or distributions. Their stand-ins
here have ordinary derivatives, one-sided at a corner.
"""

from collections.abc import Mapping
from functools import reduce
from typing import Any

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

# The one list of smooth functions. The parser, NumPy, the kernels and the proofs all read it, and
# find each by its name. tests/test_functions.py shows any back end that lacks a new one.
_SMOOTH_NAMES = (
    "exp log sin cos tan asin acos atan atan2 sinh cosh tanh asinh acosh atanh erf erfc gamma"
)
SMOOTH = tuple(_SMOOTH_NAMES.split())
INVERSES = tuple(name for name in SMOOTH if name.removeprefix("a") in set(SMOOTH) - {name})


class branch(sp.Function):
    """branch(g, a, b) is a where g > 0, and b where g ≤ 0."""

    @classmethod
    def eval(cls, g: sp.Expr, a: sp.Expr, b: sp.Expr) -> sp.Expr | None:
        return a if a == b else None

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        g, a, b = self.args
        return branch(g, a.diff(x), b.diff(x))


class absolute(sp.Function):
    """|g|, with the slope 1 at its corner."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return branch(-self.args[0], -1, 1)


class maximum(sp.Function):
    """The larger of a and b, with the slope of b where they tie."""

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        a, b = self.args
        return branch(a - b, a.diff(x), b.diff(x))


class whole(sp.Function):
    """The floor."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return sp.S.Zero


class modulo(sp.Function):
    """a − b·floor(a/b), the remainder of a by b."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        a, b = self.args
        return sp.S.One if argindex == 1 else -whole(a / b)


class sigmoid(sp.Function):
    """1/(1 + e⁻ᵘ). Written out, its derivative is ∞/∞ far in one tail."""

    def fdiff(self, argindex: int = 1) -> sp.Expr:
        return self * sigmoid(-self.args[0])


def _power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """A power, with 1/(c + k·eᵘ) written as sigmoid(log(c/k) − u)/c."""
    if exponent.is_Float and float(exponent).is_integer():
        exponent = sp.Integer(int(exponent))
    constant, rest = base.as_coeff_Add()
    factor, growth = rest.as_coeff_Mul()
    if isinstance(growth, sp.exp) and exponent.is_negative and constant > 0 and factor > 0:
        reciprocal = sigmoid(sp.log(constant / factor) - growth.args[0]) / constant
        return reciprocal**-exponent
    return base**exponent


def _sum(*parts: sp.Expr) -> sp.Expr:
    """Keep the digits of 1 − exp(−P) and 1 − (1 + P)⁻ᵏ, lest a rare species cancel to zero."""
    terms = list(parts)
    for term in parts:
        factors = sp.Mul.make_args(term)
        for factor in factors:
            logarithm = _logarithm_near_one(factor)
            if logarithm is None:
                continue
            # The term is s·eᵘ. If −s is a term too, the two make s·expm1(u).
            scale = sp.Mul(*(other for other in factors if other != factor))
            if term in terms and -scale in terms:
                terms.remove(-scale)
                terms[terms.index(term)] = scale * expm1(logarithm, evaluate=False)
    return sp.Add(*terms)


def _logarithm_near_one(factor: sp.Expr) -> sp.Expr | None:
    """The u for which `factor` is eᵘ, if it is an exponential or a power (1 + P)ᵏ."""
    if isinstance(factor, sp.exp):
        return factor.args[0]
    if not factor.is_Pow or factor.exp.is_Integer:
        return None
    constant, _ = factor.base.as_coeff_Add()
    if constant == 1:
        return factor.exp * log1p(factor.base - 1, evaluate=False)
    return None


def _largest(*arguments: sp.Expr) -> sp.Expr:
    # A tie goes to the later argument, so Max(0, g) has the slope of g where g vanishes.
    numbers_first = sorted(arguments, key=lambda argument: not argument.is_number)
    return reduce(maximum, numbers_first)


def _smallest(*arguments: sp.Expr) -> sp.Expr:
    return -_largest(*(-argument for argument in arguments))


_REWRITES: dict[Any, Any] = {
    sp.Abs: absolute,
    sp.Max: _largest,
    sp.Min: _smallest,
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
    sp.Mul: sp.Mul,
}
_REWRITES |= {getattr(sp, name): getattr(sp, name) for name in SMOOTH}  # these stay as they are

_Renaming = Mapping[sp.Symbol, sp.Symbol]


def lower(expr: sp.Expr, symbols: _Renaming) -> sp.Expr:
    """Rewrite `expr` in primitives, with `symbols` in place of the user's names."""
    if expr.is_Symbol:
        return symbols[expr]
    if (expr.is_Number or expr.is_NumberSymbol) and expr.is_finite:
        return expr
    if isinstance(expr, sp.Piecewise):
        return _lower_cases(expr, symbols)
    if expr.is_Atom:
        raise ValueError(f"A formula holds {expr}, which is not a finite real number. Remove it.")
    if expr.func not in _REWRITES:
        raise ValueError(
            f"The function {expr.func.__name__} is not supported. Rewrite it with "
            f"{', '.join(SMOOTH)}, Abs, Min, Max, Mod, floor or Piecewise."
        )
    arguments = [lower(argument, symbols) for argument in expr.args]
    return _REWRITES[expr.func](*arguments)


def _lower_cases(cases: sp.Piecewise, symbols: _Renaming) -> sp.Expr:
    """Nested branches, built from the last case back to the first."""
    *pieces, (otherwise, last_condition) = cases.args
    if last_condition is not sp.true:
        raise ValueError(
            "A Piecewise must cover every case. End it with (value, True), "
            'or end the cases with "otherwise".'
        )
    # Each is 1 where its case holds, and 0 elsewhere.
    indicators = [_choose(condition, sp.S.One, sp.S.Zero, symbols) for _, condition in pieces]
    if otherwise is sp.nan:  # noqa: SIM108
        # No primitive spells NaN, but where no case holds this is the root of −1.
        value = sp.sqrt(sp.Add(*indicators) - 1)
    else:
        value = lower(otherwise, symbols)
    for (piece, condition), indicator in zip(pieces[::-1], indicators[::-1], strict=True):
        here = lower(piece, symbols)
        if condition.is_Relational:
            value = _choose(condition, here, value, symbols)
        else:
            # Nested branches for a compound condition would copy all the later cases.
            value = branch(indicator, here, value)
    return value


def _choose(condition: Any, yes: sp.Expr, no: sp.Expr, symbols: _Renaming) -> sp.Expr:
    """The branches that give `yes` where `condition` holds, and `no` elsewhere."""
    if condition in (sp.true, sp.false):
        return yes if condition else no
    if isinstance(condition, sp.StrictLessThan | sp.StrictGreaterThan):
        margin = lower(condition.gts - condition.lts, symbols)
        return branch(margin, yes, no)
    if isinstance(condition, sp.LessThan | sp.GreaterThan):
        return _choose(condition.negated, no, yes, symbols)
    if isinstance(condition, sp.And):
        for part in condition.args:
            yes = _choose(part, yes, no, symbols)
        return yes
    if isinstance(condition, sp.Or):
        for part in condition.args:
            no = _choose(part, yes, no, symbols)
        return no
    if isinstance(condition, sp.ITE):
        test, if_true, if_false = condition.args
        first = _choose(if_true, yes, no, symbols)
        second = _choose(if_false, yes, no, symbols)
        return _choose(test, first, second, symbols)
    raise ValueError(f"The condition {condition} is not supported. Use <, <=, > or >=.")


def finite_at_zero(derivative: sp.Expr) -> sp.Expr:
    """Mend the 0/0 and 0·∞ that SymPy's derivatives of xᵃ have at x = 0.

    Populations do sit at zero, so a·xᵃ/x must be a·xᵃ⁻¹ and xᵃ·log x must vanish there.
    """
    if all(power.exp.is_Integer for power in derivative.atoms(sp.Pow)):
        return derivative
    return derivative.replace(lambda part: part.is_Mul, _product_finite_at_zero)


def _product_finite_at_zero(product: sp.Mul) -> sp.Expr:
    """Let each power bᵃ in `product` take in the other factors that vanish or blow up with b."""
    factors = list(product.args)
    for i, power in enumerate(product.args):
        if not power.is_Pow or power.exp.is_Integer:
            continue
        base, exponent = power.args
        for j, other in enumerate(factors):
            root, k = other.as_base_exp()  # the other factor is rᵏ
            if j == i or not k.is_Integer:
                continue
            if root in (base, *sp.Mul.make_args(base)) and not root.is_number:
                # r is b or a factor of it, and bᵃ·rᵏ = bᵃ⁺ᵏ·(r/b)ᵏ.
                factors[j] = (root / base) ** k
                exponent += k
            elif base == absolute(root):
                # As in x·cbrt(x): |r|ᵃ·rᵏ = |r|ᵃ⁺ᵏ·sign(r)ᵏ.
                factors[j] = base.fdiff() ** k
                exponent += k
            elif not k.is_negative:
                logarithm = sp.log(base)
                if other.has(logarithm):
                    factors[j] = other.xreplace({logarithm: branch(base, logarithm, 0)})
        factors[i] = base**exponent
    return sp.Mul(*factors)

"""What a written formula means, in SymPy: rounded for computing, or exact for proof."""

import cmath
import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

import sympy as sp

from .tree import Misread, Node, factors, symbol

# Larger integers become floats, which keeps SymPy from working out 9^9^9 digit by digit.
MAX_EXACT = 100_000
# The exact form has no such way out, so it is refused when a number would need more bits.
MAX_BITS = 50_000
MAX_ARGUMENTS = 24

_UNARY = (
    "exp log sqrt cbrt sin cos tan cot sec csc asin acos atan sinh cosh tanh asinh acosh atanh "
    "erf erfc gamma Abs sign floor ceiling Heaviside"
)
# Each function, with its least and greatest number of arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Any], int, int]] = {
    **{name: (getattr(sp, name), 1, 1) for name in _UNARY.split()},
    "cbrt": (lambda x: sp.sign(x) * sp.cbrt(sp.Abs(x)), 1, 1),  # SymPy's own is complex below 0
    "log": (sp.log, 1, 2),
    "ln": (sp.log, 1, 2),
    "coth": (lambda x: 1 / sp.tanh(x), 1, 1),
    "sech": (lambda x: 1 / sp.cosh(x), 1, 1),
    "pow": (sp.Pow, 2, 2),
    "log10": (lambda x: sp.log(x, 10), 1, 1),
    "log2": (lambda x: sp.log(x, 2), 1, 1),
    "atan2": (sp.atan2, 2, 2),
    # Simplifying these three compares all their arguments, which can take minutes.
    "Min": (lambda *args: sp.Min(*args, evaluate=False), 2, MAX_ARGUMENTS),
    "Max": (lambda *args: sp.Max(*args, evaluate=False), 2, MAX_ARGUMENTS),
    "Mod": (lambda *args: sp.Mod(*args, evaluate=False), 2, 2),
}


def _cases(*args: Any) -> sp.Expr:
    """A Piecewise. Cases that meet end to end need no "otherwise": beyond them it is undefined."""
    pieces = list(zip(args[::2], args[1::2], strict=True))
    borders = [
        {(test.gts - test.lts).evalf(12) * side for test in tests for side in (1, -1)}
        for tests in (condition.atoms(sp.Rel) for _, condition in pieces)
    ]
    reached = set(borders[0])
    for own in borders * len(borders):
        reached |= own if own & reached else set()
    joined = len(pieces) > 1 and all(own & reached for own in borders)
    return sp.Piecewise(*pieces, *[(sp.nan, True)] * joined)


_OPERATIONS: dict[str, Callable[..., Any]] = {
    "group": lambda a: a,
    "minus": lambda a: -a,
    "sum": sp.Add,
    "product": sp.Mul,
    "over": lambda a: sp.Pow(a, -1),
    "negative": lambda a: -a,
    "power": sp.Pow,
    "cases": _cases,
    "and": sp.And,
    "or": sp.Or,
    "true": lambda: sp.true,
}
_NOT_REAL = "has a part that is not a finite real number. Check the constants here."


def modulus(formula: sp.Expr) -> sp.Expr | None:
    """The L of Mod(…, L). SymPy takes out common factors, so c·Mod(…, L) has c·L."""
    factors = sp.Mul.make_args(formula)
    if sum(isinstance(f, sp.Mod) for f in factors) != 1:
        return None
    return sp.Mul(*(f.args[1] if isinstance(f, sp.Mod) else f for f in factors))


def _apply(tree: Node, args: list[Any], parts: Mapping[str, sp.Expr]) -> Any:
    if tree.kind == "name":
        return parts.get(tree.label, symbol(tree.label))
    if tree.kind == "constant":
        return sp.pi if tree.label == "pi" else sp.E
    if tree.kind == "number":
        return sp.Integer(tree.label) if tree.label.isdigit() else sp.Float(float(tree.label))
    if tree.kind in ("given", "rounded"):
        return tree.label.xreplace({symbol(name): part for name, part in parts.items()})
    if tree.kind == "compare":
        return sp.Rel(*args, tree.label)
    return (FUNCTIONS[tree.label][0] if tree.kind == "call" else _OPERATIONS[tree.kind])(*args)


def _flat(tree: Node) -> Node:
    """SymPy's form depends on how factors are grouped, so a fraction is read as a/b would be."""
    many = factors(tree)
    return Node("product", "", tuple(many), tree.column) if len(many) > 1 else tree


def rounded(tree: Node, parts: Mapping[str, sp.Expr]) -> sp.Expr:
    """`tree` with `parts` put in, and its constants folded in floating point."""
    tree = _flat(tree)
    args = [rounded(part, parts) for part in tree.args]
    if tree.column is None:
        return _apply(tree, args, parts)
    try:
        value = _apply(tree, args, parts)
        if not isinstance(value, sp.Expr):
            return value
        large = (n for n in value.atoms(sp.Rational) if max(abs(n.p), n.q) > MAX_EXACT)
        value = value.xreplace({n: n.evalf(15) for n in large})
        constants = [value] if value.is_number else value.atoms(sp.Number, type(sp.zoo)) - {sp.nan}
        if all(cmath.isfinite(z) and not z.imag for z in map(complex, constants)):
            return value
    except (ArithmeticError, TypeError, ValueError):
        pass
    raise Misread(tree.column, _NOT_REAL)


def exact(tree: Node, parts: Mapping[str, sp.Expr]) -> sp.Expr:
    """`tree` with `parts` put in, and each decimal as the fraction that it spells."""
    if tree.kind == "number":
        return _fraction(tree.label)
    if tree.kind == "rounded":
        raise ValueError("it was pickled with its constants already rounded. Type it again.")
    if tree.kind == "given":
        return _exact_given(tree.label, parts)
    tree = _flat(tree)
    args = [exact(part, parts) for part in tree.args]
    _require_modest(tree.label or tree.kind, args)
    value = _apply(tree, args, parts)
    if value is sp.nan or value.has(sp.zoo, sp.oo, -sp.oo, sp.I):
        raise ValueError("without rounding, a part of it is not a finite real number.")
    return value


def _exact_given(expr: sp.Basic, parts: Mapping[str, sp.Expr]) -> sp.Basic:
    if isinstance(expr, sp.Float):
        double = sp.Float(float(expr))
        return _fraction(
            repr(float(expr)) if expr._prec <= 53 and double - expr == 0 else str(expr)
        )
    if isinstance(expr, sp.Symbol):
        return parts.get(expr.name, expr)
    args = [_exact_given(part, parts) for part in expr.args]
    if all(new is old for new, old in zip(args, expr.args, strict=True)):
        return expr
    name = {sp.Pow: "power", sp.Mul: "product"}.get(expr.func, expr.func.__name__)
    _require_modest(name, args)
    return (FUNCTIONS[name][0] if name in ("Min", "Max", "Mod") else expr.func)(*args)


def _fraction(decimal: str) -> sp.Rational:
    power = decimal.lower().partition("e")[2]
    if abs(int(power or 0)) * math.log2(10) > MAX_BITS:
        raise ValueError(f"the number {decimal} has too many digits to write out.")
    return sp.Rational(*Decimal(decimal).as_integer_ratio())


def _require_modest(operation: str, args: list[Any]) -> None:
    """Refuse what SymPy would work out digit by digit.

    For the power b^(p/q) of a fraction it forms integers as large as b^p and b^q. It also reads
    exp(c·log b) as a power, and merges the roots in a product over a common q.
    """
    powers = []
    if operation in ("power", "pow"):
        powers = [(args[0], args[1].as_coeff_Add()[0])]
    if operation in ("power", "pow", "exp"):
        for term in sp.Add.make_args(args[-1]):
            powers += [(log.args[0], term.as_coeff_Mul()[0]) for log in term.atoms(sp.log)]
    if operation == "product":
        parts = (factor for arg in args for factor in sp.Mul.make_args(arg))
        powers = [f.args for f in parts if f.is_Pow and f.base.is_Rational and f.exp.is_Rational]
    bits, common = 0.0, 1
    for base, exponent in powers:
        for factor in sp.Mul.make_args(base):
            root, k = factor.as_base_exp()
            if root.is_Rational and k.is_Rational and (size := max(abs(root.p), root.q)) > 1:
                common = math.lcm(common, (k * exponent).q)
                bits += math.log2(size) * min(math.ceil(abs(k * exponent)), MAX_BITS + 1)
    if bits * min(common, MAX_BITS + 1) > MAX_BITS:
        raise ValueError(
            "it raises a number to a power with too many digits to work out. "
            "Make that exponent a parameter."
        )

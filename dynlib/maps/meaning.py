"""What a written formula means, in SymPy: rounded for computing, or exact for proof."""

import cmath
import math
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from typing import Any, NamedTuple

import sympy as sp

from .primitives import SMOOTH
from .tree import Misread, Node, factors, symbol

# Larger integers become floats, which keeps SymPy from working out 9^9^9 digit by digit.
MAX_EXACT = 100_000
# The exact form has no such way out, so it is refused when a number would need more bits.
MAX_BITS = 50_000
MAX_ARGUMENTS = 24  # of Min and Max

_DOUBLE_BITS = 53
_DOUBLE_DIGITS = 15
_BORDER_DIGITS = 12  # to which the borders of two cases must agree, as 1/2 and 0.5 do


class KnownFunction(NamedTuple):
    """How to build a function in SymPy, and the least and the most arguments that it takes."""

    build: Callable[..., Any]
    least: int = 1
    most: int = 1


# What a formula may call. All but `SMOOTH` are rewritten in primitives before any back end runs.
_REWRITTEN = ("sqrt", "cot", "sec", "csc", "Abs", "sign", "floor", "ceiling", "Heaviside")
KNOWN_FUNCTIONS = {name: KnownFunction(getattr(sp, name)) for name in SMOOTH + _REWRITTEN}
KNOWN_FUNCTIONS |= {
    # SymPy's own cube root is complex below 0.
    "cbrt": KnownFunction(lambda x: sp.sign(x) * sp.cbrt(sp.Abs(x))),
    "log": KnownFunction(sp.log, 1, 2),
    "ln": KnownFunction(sp.log, 1, 2),
    "coth": KnownFunction(lambda x: 1 / sp.tanh(x)),
    "sech": KnownFunction(lambda x: 1 / sp.cosh(x)),
    "pow": KnownFunction(sp.Pow, 2, 2),
    "log10": KnownFunction(lambda x: sp.log(x, 10)),
    "log2": KnownFunction(lambda x: sp.log(x, 2)),
    "atan2": KnownFunction(sp.atan2, 2, 2),
    # Simplifying these three compares all their arguments, which can take minutes.
    "Min": KnownFunction(lambda *args: sp.Min(*args, evaluate=False), 2, MAX_ARGUMENTS),
    "Max": KnownFunction(lambda *args: sp.Max(*args, evaluate=False), 2, MAX_ARGUMENTS),
    "Mod": KnownFunction(lambda *args: sp.Mod(*args, evaluate=False), 2, 2),
}


def _cases(*args: Any) -> sp.Expr:
    """A Piecewise. Cases that meet end to end need no "otherwise": beyond them it is undefined."""
    values = args[::2]
    conditions = args[1::2]
    pieces = list(zip(values, conditions, strict=True))
    if len(pieces) > 1 and _meet_end_to_end(conditions):
        pieces.append((sp.nan, True))
    return sp.Piecewise(*pieces)


def _meet_end_to_end(conditions: Sequence[Any]) -> bool:
    """Whether each case can be reached from the first, across borders that two cases share."""
    borders = [_borders(condition) for condition in conditions]
    reached = set(borders[0])
    for _ in conditions:  # a pass reaches one more case at least, if it can reach any
        for own in borders:
            if own & reached:
                reached |= own
    return all(own & reached for own in borders)


def _borders(condition: Any) -> set[sp.Expr]:
    """The expressions that vanish where a comparison in `condition` turns, with either sign."""
    found = set()
    for comparison in condition.atoms(sp.Rel):
        margin = (comparison.gts - comparison.lts).evalf(_BORDER_DIGITS)
        found |= {margin, -margin}
    return found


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


def _apply(tree: Node, args: list[Any], parts: Mapping[str, sp.Expr]) -> Any:
    """The value of the top of `tree`, given the values `args` of the trees below it."""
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
    if tree.kind == "call":
        return KNOWN_FUNCTIONS[tree.label].build(*args)
    return _OPERATIONS[tree.kind](*args)


def _flat(tree: Node) -> Node:
    """SymPy's form depends on how factors are grouped, so a fraction is read as a/b would be."""
    in_a_row = factors(tree)
    if len(in_a_row) == 1:
        return tree
    return Node("product", "", tuple(in_a_row), tree.column)


def rounded(tree: Node, parts: Mapping[str, sp.Expr]) -> sp.Expr:
    """`tree` with `parts` put in, and its constants folded in floating point."""
    tree = _flat(tree)
    args = [rounded(part, parts) for part in tree.args]
    if tree.column is None:  # there is no place in a text to blame
        return _apply(tree, args, parts)
    try:
        value = _apply(tree, args, parts)
        if not isinstance(value, sp.Expr):  # a condition
            return value
        value = _with_large_fractions_rounded(value)
        if _has_real_constants(value):
            return value
    except (ArithmeticError, TypeError, ValueError):
        pass
    raise Misread(tree.column, _NOT_REAL)


def _height(fraction: sp.Rational) -> int:
    """The larger of a fraction's numerator and denominator, in size."""
    return max(abs(fraction.p), fraction.q)


def _with_large_fractions_rounded(value: sp.Expr) -> sp.Expr:
    large = [number for number in value.atoms(sp.Rational) if _height(number) > MAX_EXACT]
    return value.xreplace({number: number.evalf(_DOUBLE_DIGITS) for number in large})


def _has_real_constants(value: sp.Expr) -> bool:
    """Whether the constants are finite and real, but for the NaN beyond the ends of cases."""
    constants = [value] if value.is_number else value.atoms(sp.Number, type(sp.zoo)) - {sp.nan}
    # A fraction is finite and real, and turning it into a complex number is slow.
    others = [complex(constant) for constant in constants if not constant.is_Rational]
    return all(cmath.isfinite(z) and z.imag == 0 for z in others)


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
    operation = tree.label if tree.kind == "call" else tree.kind
    _require_modest(operation, args)
    value = _apply(tree, args, parts)
    if value is sp.nan or value.has(sp.zoo, sp.oo, -sp.oo, sp.I):
        raise ValueError("without rounding, a part of it is not a finite real number.")
    return value


def _exact_given(expr: sp.Basic, parts: Mapping[str, sp.Expr]) -> sp.Basic:
    """The same for a SymPy expression that the user gave."""
    if isinstance(expr, sp.Float):
        return _fraction(_digits(expr))
    if isinstance(expr, sp.Symbol):
        return parts.get(expr.name, expr)
    args = [_exact_given(part, parts) for part in expr.args]
    if all(new is old for new, old in zip(args, expr.args, strict=True)):
        return expr
    name = {sp.Pow: "power", sp.Mul: "product"}.get(expr.func, expr.func.__name__)
    _require_modest(name, args)
    if name in ("Min", "Max", "Mod"):
        return KNOWN_FUNCTIONS[name].build(*args)
    return expr.func(*args)


def _digits(number: sp.Float) -> str:
    """The shortest decimal that gives a double, or all the digits of any other float."""
    double = float(number)
    if number._prec <= _DOUBLE_BITS and sp.Float(double) - number == 0:
        return repr(double)
    return str(number)


def _fraction(decimal: str) -> sp.Rational:
    """The fraction that a decimal such as 1.5e-3 spells."""
    _, _, exponent = decimal.lower().partition("e")
    if exponent and abs(int(exponent)) * math.log2(10) > MAX_BITS:
        raise ValueError(f"the number {decimal} has too many digits to write out.")
    return sp.Rational(*Decimal(decimal).as_integer_ratio())


def _require_modest(operation: str, args: list[Any]) -> None:
    """Refuse what SymPy would work out digit by digit.

    For the power b^(p/q) of a fraction it forms integers as large as b^p and b^q, and it merges
    the roots in a product over a common q.
    """
    too_many = MAX_BITS + 1  # counts stop here, lest they overflow a float
    bits = 0.0
    common_denominator = 1
    for base, exponent in _powers_formed(operation, args):
        for factor in sp.Mul.make_args(base):
            number, own_exponent = factor.as_base_exp()
            if not (number.is_Rational and own_exponent.is_Rational) or _height(number) == 1:
                continue
            power = own_exponent * exponent
            common_denominator = math.lcm(common_denominator, power.q)
            bits += math.log2(_height(number)) * min(math.ceil(abs(power)), too_many)
    if bits * min(common_denominator, too_many) > MAX_BITS:
        raise ValueError(
            "it raises a number to a power with too many digits to work out. "
            "Make that exponent a parameter."
        )


def _powers_formed(operation: str, args: list[Any]) -> list[tuple[sp.Expr, sp.Expr]]:
    """The base and the numerical exponent of each power that SymPy forms in this operation."""
    powers = []
    if operation in ("power", "pow"):
        base, exponent = args
        constant, _ = exponent.as_coeff_Add()
        powers.append((base, constant))
    if operation in ("power", "pow", "exp"):  # it reads exp(c·log b) as b^c
        for term in sp.Add.make_args(args[-1]):
            coefficient, _ = term.as_coeff_Mul()
            powers += [(logarithm.args[0], coefficient) for logarithm in term.atoms(sp.log)]
    if operation == "product":
        for arg in args:
            for factor in sp.Mul.make_args(arg):
                if factor.is_Pow and factor.base.is_Rational and factor.exp.is_Rational:
                    powers.append((factor.base, factor.exp))
    return powers

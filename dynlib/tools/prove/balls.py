"""Checking code: a map's formulas and their derivatives, evaluated on balls.

A ball is a midpoint and a radius, and Arb's result holds every value that the operands allow.
Fractions stay exact for as long as they can. Derivatives come from the chain rule, so no formula
is ever rewritten. Each step raises `Unproved` unless it is smooth on the whole ball.

A comparison of balls is true only if it holds for all their points, and is false for NaN. So each
test in the checking code asks for what must be true.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, reduce
from operator import add, mul
from typing import Any

import sympy as sp
from flint import acb, arb, arb_mat, fmpq

from ...maps.map import Map, exact_equations
from ...maps.primitives import SMOOTH
from .typed import Needs, TypedCase, needs_of

Box = Sequence[Any]  # a ball or a fraction for each coordinate
Function = Callable[[Box], list[Any]]

_ANALYTIC = {*SMOOTH, "cot", "sec", "csc", "coth"} - {"atan2"}  # which has two arguments
_METHODS = {getattr(sp, name): getattr(arb, name) for name in _ANALYTIC if hasattr(arb, name)}
_T = sp.Dummy("t")  # the argument of an analytic function
_UNDEFINED = "The map may have a pole there, or be undefined or not smooth."


class Unproved(Exception):
    """A check failed. The message says which."""


def require(holds: bool, reason: str) -> None:
    if not holds:
        raise Unproved(reason)


def sign(x: Any, reason: str) -> int:
    """The one sign that all of x has."""
    require(x > 0 or x < 0, reason)
    return 1 if x > 0 else -1


def decimal(number: float) -> fmpq:
    """The shortest decimal that gives this double, which is the one that was typed."""
    return fmpq(*Fraction(repr(float(number))).as_integer_ratio())


class Dual:
    """value + slope·ε, with ε² = 0. Nested, these give derivatives of any order.

    It only adds and multiplies, so a − b is written a + b·(−1), and a/b is a·b⁻¹.
    """

    __slots__ = ("slope", "value")

    def __init__(self, value: Any, slope: Any) -> None:
        self.value = value
        self.slope = slope

    def __add__(self, other: Any) -> "Dual":
        if isinstance(other, Dual):
            return Dual(self.value + other.value, self.slope + other.slope)
        return Dual(self.value + other, self.slope)

    def __mul__(self, other: Any) -> "Dual":
        if isinstance(other, Dual):
            slope = self.slope * other.value + other.slope * self.value
            return Dual(self.value * other.value, slope)
        return Dual(self.value * other, self.slope * other)

    __radd__ = __add__
    __rmul__ = __mul__


def _plain(x: Any) -> Any:
    """The value of x, without its derivatives."""
    return _plain(x.value) if isinstance(x, Dual) else x


def _side(x: Any) -> int:
    """The side of a corner at 0 on which all of x lies."""
    return sign(_plain(x), "The map may have a corner or a jump there.")


def _above(a: Any, b: Any) -> bool:
    """True if all of a is above b, and False if all is below."""
    return _side(a + b * -1) > 0


def _finite(x: Any) -> Any:
    require(x.is_finite(), _UNDEFINED)
    return x


def _power(x: Any, k: int) -> Any:
    """A whole power, by repeated squaring."""
    if k == 0:
        return fmpq(1)
    if isinstance(x, Dual):
        value = _power(x.value, k)
        derivative = _power(x.value, k - 1) * k
        return Dual(value, x.slope * derivative)
    if k < 0:
        stays_exact = isinstance(x, fmpq) and x != 0
        inverse = 1 / x if stays_exact else _finite(arb(1) / x)
        return _power(inverse, -k)
    if k == 1:
        return x
    return _power(x * x, k // 2) * _power(x, k % 2)


@cache
def _of_t(function: Any, *orders: int) -> sp.Expr:
    """A SymPy function as an expression in t. Polygamma has its order first."""
    return function(*orders, _T)


@cache
def _derivative_of(function: sp.Expr) -> sp.Expr:
    return function.diff(_T)


def _apply(function: sp.Expr, x: Any) -> Any:
    """An analytic function of t, at t = x. Where it is not analytic, it or its slope is NaN."""
    if isinstance(x, Dual):
        slope = evaluate(_derivative_of(function), {_T: x.value})
        return Dual(_apply(function, x.value), x.slope * slope)
    if function.func is sp.polygamma:
        order = int(function.args[0])
        return _finite(acb(x).polygamma(order).real)
    return _finite(_METHODS[function.func](arb(x)))


def _floor(x: Any) -> fmpq:
    value = _plain(x)
    whole: Any = arb(value).mid().floor().unique_fmpz()
    require(whole is not None and whole < value < whole + 1, "The map may have a jump there.")
    return fmpq(whole)


def _mod(x: Any, length: Any) -> Any:
    turns = _floor(x * _power(length, -1))
    return x + length * -turns


def _atan2(y: Any, x: Any) -> Any:
    """atan(y/x) to the right of the origin, and ±π/2 − atan(x/y) above or below it."""
    if _plain(x) > 0:
        return _apply(_of_t(sp.atan), y * _power(x, -1))
    upright = arb.pi() / 2 * _side(y)
    tilt = _apply(_of_t(sp.atan), x * _power(y, -1))
    return upright + tilt * -1


def _any_power(base: Any, exponent: Any) -> Any:
    """Unless the exponent is whole, this is exp(exponent·log base), and the base is positive."""
    if isinstance(exponent, fmpq) and exponent.q == 1:
        return _power(base, int(exponent.p))
    logarithm = _apply(_of_t(sp.log), base)
    return _apply(_of_t(sp.exp), exponent * logarithm)


def _larger(a: Any, b: Any) -> Any:
    return a if _above(a, b) else b


def _smaller(a: Any, b: Any) -> Any:
    return b if _above(a, b) else a


# For each of SymPy's other operations, its value from those of its arguments.
_RULES: dict[Any, Callable[..., Any]] = {
    sp.Add: lambda *terms: reduce(add, terms),
    sp.Mul: lambda *factors: reduce(mul, factors),
    sp.Pow: _any_power,
    sp.atan2: _atan2,
    sp.polygamma: lambda order, x: _apply(_of_t(sp.polygamma, int(order.p)), x),
    sp.re: lambda x: x,  # every part is real, or has raised
    sp.im: lambda x: fmpq(0),
    type(sp.pi): arb.pi,
    type(sp.E): arb.const_e,
    type(sp.nan): lambda: _finite(arb.nan()),
    # These are smooth between their corners and jumps.
    sp.Abs: lambda x: x * _side(x),
    sp.sign: lambda x: fmpq(_side(x)),
    sp.Heaviside: lambda x, _: fmpq(1 + _side(x), 2),
    sp.Max: lambda *values: reduce(_larger, values),
    sp.Min: lambda *values: reduce(_smaller, values),
    sp.floor: _floor,
    sp.ceiling: lambda x: _floor(x) + 1,
    sp.Mod: _mod,
    # A ball on the border is refused, so < and ≤ are the same.
    sp.Gt: _above,
    sp.Ge: _above,
    sp.Lt: lambda a, b: _above(b, a),
    sp.Le: lambda a, b: _above(b, a),
    sp.And: lambda *conditions: all(conditions),
    sp.Or: lambda *conditions: any(conditions),
    sp.ITE: lambda condition, yes, no: yes if condition else no,
    type(sp.true): lambda: True,
    type(sp.false): lambda: False,
}


def evaluate(expr: sp.Basic, known: dict[sp.Basic, Any]) -> Any:
    """The value of `expr`. `known` holds those of the symbols, and gathers those of the parts."""
    value = known.get(expr)
    if value is not None:
        return value
    kind: Any = type(expr)
    if expr.is_Rational:
        value = fmpq(expr.p, expr.q)
    elif kind is sp.Piecewise:
        value = evaluate(_case_that_applies(expr, known), known)
    elif kind in _METHODS:
        value = _apply(_of_t(kind), evaluate(expr.args[0], known))
    elif kind in _RULES:
        arguments = [evaluate(part, known) for part in expr.args]
        value = _RULES[kind](*arguments)
    else:
        raise Unproved(f"There is no interval rule for {kind.__name__}.")
    if isinstance(value, arb) and (value == 0 or value == 1):  # exactly, as are 0·y and exp(0)
        value = fmpq(1 if value == 1 else 0)
    known[expr] = value
    return value


def _case_that_applies(expr: sp.Basic, known: dict[sp.Basic, Any]) -> sp.Basic:
    for value, condition in expr.args:
        if evaluate(condition, known):
            return value
    raise Unproved(_UNDEFINED)


def _require_defined(needs: Needs, known: dict[sp.Basic, Any]) -> None:
    for expr in needs.expressions:
        evaluate(expr, known)
    for cases in needs.choices:
        _require_case_defined(cases, known)


def _require_case_defined(cases: list[TypedCase], known: dict[sp.Basic, Any]) -> None:
    """Some case must apply on the whole ball, and each that may apply must be defined there."""
    for case in cases:
        _require_defined(case.condition_needs, known)
        try:
            applies = evaluate(case.condition, known)
        except Unproved:  # it may hold on a part of the ball, and a later case on the rest
            _require_defined(case.value_needs, known)
            continue
        if applies:
            _require_defined(case.value_needs, known)
            return
    raise Unproved(_UNDEFINED)


def function_of(m: Map, *free: str) -> Function:
    """The map as a function of its state, followed by the parameters in `free`."""
    try:
        formulas = list(exact_equations(m).values())
        needs = needs_of(m)
    except ValueError as error:
        raise Unproved(str(error)) from None
    symbols = m.symbols
    unknowns = [symbols[name] for name in (*m.variables, *free)]
    constants = {symbols[name]: decimal(v) for name, v in m.params.items() if name not in free}
    first_call = True

    def f(x: Box) -> list[Any]:
        nonlocal first_call
        known = constants | dict(zip(unknowns, x, strict=True))
        image = [evaluate(formula, known) for formula in formulas]
        _require_defined(needs, known)
        if first_call:  # keep the parts that never change
            constants.update({part: v for part, v in known.items() if not part.has(*unknowns)})
            first_call = False
        return image

    return f


def along(f: Function, direction: Box) -> Function:
    """The derivative of f in one direction, which may be complex."""

    def derivative(x: Box) -> list[Any]:
        image = f([Dual(a, b) for a, b in zip(x, direction, strict=True)])
        return [y.slope if isinstance(y, Dual) else 0 for y in image]

    return derivative


def linearised(f: Function, x: Box) -> tuple[list[arb], arb_mat]:
    """f and its Jacobian on the box x. Each slope is a row, so one pass gives all derivatives."""
    n = len(x)
    unit_rows = [arb_mat(1, n, [int(i == j) for j in range(n)]) for i in range(n)]
    image = f([Dual(a, row) for a, row in zip(x, unit_rows, strict=True)])
    values = [arb(_plain(y)) for y in image]
    rows = [y.slope.entries() if isinstance(y, Dual) else [0] * n for y in image]
    return values, arb_mat(rows)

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
from .typed import Needs, TypedCase, needs_of

Box = Sequence[Any]  # a ball or a fraction for each coordinate
Function = Callable[[Box], list[Any]]

_ANALYTIC = "exp log sin cos tan cot sec csc asin acos atan sinh cosh tanh coth asinh acosh atanh"
_METHODS = {getattr(sp, f): getattr(arb, f) for f in f"{_ANALYTIC} erf erfc gamma".split()}
_T = sp.Dummy("t")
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
    """value + slope·ε, with ε² = 0. Nested, these give derivatives of any order."""

    __slots__ = ("slope", "value")

    def __init__(self, value: Any, slope: Any) -> None:
        self.value, self.slope = value, slope

    def __add__(self, other: Any) -> "Dual":
        if isinstance(other, Dual):
            return Dual(self.value + other.value, self.slope + other.slope)
        return Dual(self.value + other, self.slope)

    def __mul__(self, other: Any) -> "Dual":
        if isinstance(other, Dual):
            slope = self.slope * other.value + other.slope * self.value
            return Dual(self.value * other.value, slope)
        return Dual(self.value * other, self.slope * other)

    __radd__, __rmul__ = __add__, __mul__


def _plain(x: Any) -> Any:
    return _plain(x.value) if isinstance(x, Dual) else x


def _side(x: Any) -> int:
    return sign(_plain(x), "The map may have a corner or a jump there.")


def _finite(x: Any) -> Any:
    require(x.is_finite(), _UNDEFINED)
    return x


def _power(x: Any, k: int) -> Any:
    if k == 0:
        return fmpq(1)
    if isinstance(x, Dual):
        return Dual(_power(x.value, k), x.slope * (_power(x.value, k - 1) * k))
    if k < 0:
        inverse = 1 / x if isinstance(x, fmpq) and x != 0 else _finite(arb(1) / x)
        return _power(inverse, -k)
    return x if k == 1 else _power(x * x, k // 2) * _power(x, k % 2)


@cache
def _derivative_of(function: sp.Expr) -> sp.Expr:
    return function.diff(_T)


def _apply(function: sp.Expr, x: Any) -> Any:
    """An analytic function of t, at t = x. Where it is not analytic, it or its slope is NaN."""
    if isinstance(x, Dual):
        slope = evaluate(_derivative_of(function), {_T: x.value})
        return Dual(_apply(function, x.value), x.slope * slope)
    if function.func is sp.polygamma:
        return _finite(acb(x).polygamma(int(function.args[0])).real)
    return _finite(_METHODS[function.func](arb(x)))


_of_t = cache(lambda function, *orders: function(*orders, _T))


def _floor(x: Any) -> fmpq:
    whole: Any = arb(_plain(x)).mid().floor().unique_fmpz()
    require(whole is not None and whole < _plain(x) < whole + 1, "The map may have a jump there.")
    return fmpq(whole)


def _atan2(y: Any, x: Any) -> Any:
    if _plain(x) > 0:
        return _apply(sp.atan(_T), y * _power(x, -1))
    return arb.pi() / 2 * _side(y) + _apply(sp.atan(_T), x * _power(y, -1)) * -1


def _raise(x: Any, y: Any) -> Any:
    if isinstance(y, fmpq) and y.q == 1:
        return _power(x, int(y.p))
    return _apply(_of_t(sp.exp), y * _apply(_of_t(sp.log), x))


_RULES: dict[Any, Callable[..., Any]] = {
    sp.Add: lambda *terms: reduce(add, terms),
    sp.Mul: lambda *factors: reduce(mul, factors),
    sp.Pow: _raise,
    sp.atan2: _atan2,
    sp.polygamma: lambda k, x: _apply(_of_t(sp.polygamma, int(k.p)), x),
    sp.re: lambda x: x,  # every part is real, or has raised
    sp.im: lambda x: fmpq(0),
    type(sp.pi): arb.pi,
    type(sp.E): arb.const_e,
    type(sp.nan): lambda: _finite(arb.nan()),
    # These are smooth between their corners and jumps.
    sp.Abs: lambda x: x * _side(x),
    sp.sign: lambda x: fmpq(_side(x)),
    sp.Heaviside: lambda x, _: fmpq(1 + _side(x), 2),
    sp.Max: lambda *xs: reduce(lambda a, b: a if _side(a + b * -1) > 0 else b, xs),
    sp.Min: lambda *xs: reduce(lambda a, b: b if _side(a + b * -1) > 0 else a, xs),
    sp.floor: _floor,
    sp.ceiling: lambda x: _floor(x) + 1,
    sp.Mod: lambda x, y: x + y * -_floor(x * _power(y, -1)),
    **dict.fromkeys([sp.Gt, sp.Ge], lambda a, b: _side(a + b * -1) > 0),
    **dict.fromkeys([sp.Lt, sp.Le], lambda a, b: _side(b + a * -1) > 0),
    sp.And: lambda *conditions: all(conditions),
    sp.Or: lambda *conditions: any(conditions),
    sp.ITE: lambda condition, yes, no: yes if condition else no,
    type(sp.true): lambda: True,
    type(sp.false): lambda: False,
}


def evaluate(expr: sp.Basic, known: dict[sp.Basic, Any]) -> Any:
    """The value of `expr`. `known` holds those of the symbols, and gathers those of the parts."""
    if (value := known.get(expr)) is not None:
        return value
    kind: Any = type(expr)
    if expr.is_Rational:
        value = fmpq(expr.p, expr.q)
    elif kind is sp.Piecewise:
        value = evaluate(_case_that_applies(expr, known), known)
    elif kind in _METHODS:
        value = _apply(_of_t(kind), evaluate(expr.args[0], known))
    else:
        require(kind in _RULES, f"There is no interval rule for {kind.__name__}.")
        value = _RULES[kind](*[evaluate(part, known) for part in expr.args])
    if isinstance(value, arb) and (value == 0 or value == 1):  # such as 0·y and exp(0)
        value = fmpq(int(value == 1))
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
        formulas, symbols = list(exact_equations(m).values()), m.symbols
        needs = needs_of(m)
    except ValueError as error:
        raise Unproved(str(error)) from None
    unknowns = [symbols[name] for name in (*m.variables, *free)]
    constants = {symbols[name]: decimal(v) for name, v in m.params.items() if name not in free}
    first = True

    def f(x: Box) -> list[Any]:
        nonlocal first
        known = constants | dict(zip(unknowns, x, strict=True))
        image = [evaluate(formula, known) for formula in formulas]
        _require_defined(needs, known)
        if first:  # keep the parts that never change
            constants.update({e: v for e, v in known.items() if not e.has(*unknowns)})
            first = False
        return image

    return f


def along(f: Function, direction: Box) -> Function:
    """The derivative of f in one direction, which may be complex."""

    def derivative(x: Box) -> list[Any]:
        image = f([Dual(a, b) for a, b in zip(x, direction, strict=True)])
        return [y.slope if isinstance(y, Dual) else 0 for y in image]

    return derivative


def linearised(f: Function, x: Box) -> tuple[list[arb], arb_mat]:
    """f and its Jacobian on the box x."""
    rows = [arb_mat(1, len(x), [int(i == j) for j in range(len(x))]) for i in range(len(x))]
    image = f([Dual(a, row) for a, row in zip(x, rows, strict=True)])
    image = [y if isinstance(y, Dual) else Dual(y, rows[0] * 0) for y in image]
    return [arb(y.value) for y in image], arb_mat([y.slope.entries() for y in image])

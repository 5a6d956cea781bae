"""Print expressions as straight-line code that reads the same in Python and JavaScript.

The code uses + - * /, generated names and calls such as exp(t0). NumPy, numba and the explorer
each supply those functions, so all three run one text, in one order of operations.
"""

import math
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from .primitives import SMOOTH, sigmoid

_ROUNDING = 1e-15  # relative: constants that cancel this far differ only by rounding


@dataclass(frozen=True)
class Program:
    """Assignments that depend on parameters alone, then the others, then the results."""

    constants: list[tuple[str, str]]
    steps: list[tuple[str, str]]
    results: list[str]

    def functions(self) -> set[str]:
        """The names of the functions that the program calls."""
        codes = [code for _, code in self.constants + self.steps] + self.results
        return set(re.findall(r"(\w+)\(", " ".join(codes)))


def write(expressions: Sequence[sp.Expr], state: Sequence[sp.Symbol]) -> Program:
    """Name each distinct part of `expressions` once, and hoist the parts free of `state`.

    The steps and results read only the state, one another and the constants c0, c1, ...
    """
    program = Program([], [], [])
    names = {symbol: symbol.name for symbol in state}
    products: list[tuple[Counter[str], str]] = []

    def fixed(expr: sp.Expr) -> bool:
        return bool(expr.free_symbols.isdisjoint(state))

    def assign(code: str, constant: bool) -> str:
        letter, lines = ("c", program.constants) if constant else ("t", program.steps)
        lines.append((f"{letter}{len(lines)}", code))
        return lines[-1][0]

    def operand(expr: sp.Expr) -> str:
        if expr.is_Number or expr.is_NumberSymbol:
            return repr(float(expr)) if expr >= 0 else f"({float(expr)!r})"
        expr = _unsaturated(expr)
        if expr not in names:
            is_product = expr.is_Mul and not fixed(expr)
            names[expr] = product(expr) if is_product else assign(formula(expr), fixed(expr))
        return names[expr]

    def product(expr: sp.Mul) -> str:
        """Multiply in the constants last, and start from a product already formed."""
        factors: Counter[str] = Counter()
        for factor in (a for a in expr.args if not fixed(a)):
            base, k = factor.as_base_exp()
            few = k.is_Integer and abs(k) <= 4
            factors[operand(base ** sp.sign(k) if few else factor)] += int(abs(k)) if few else 1
        constant = sp.Mul(*filter(fixed, expr.args))
        first = next(iter(factors))
        known = [(Counter([first]), first), *((f, n) for f, n in products if f <= factors)]
        done, name = max(known, key=lambda entry: entry[0].total())
        for factor in (factors - done).elements():
            done, name = done + Counter([factor]), assign(f"{name} * {factor}", False)
            products.append((done, name))
        return name if constant == 1 else assign(f"{operand(constant)} * {name}", False)

    def formula(expr: sp.Expr) -> str:
        if expr.is_Symbol:
            return str(expr.name)
        if expr.is_Mul:
            return " * ".join(map(operand, expr.args))
        if expr.is_Add:
            parts = list(expr.args)
            if not fixed(expr) and (constant := [a for a in parts if fixed(a)]):
                parts = [sp.Add(*constant), *(a for a in parts if a not in constant)]
            terms = (f"- {operand(-a)}" if _negative(a) else f"+ {operand(a)}" for a in parts)
            return " ".join(sorted(terms, key=lambda term: term[0])).removeprefix("+ ")
        if isinstance(expr, sigmoid):
            return f"1.0 / (1.0 + {operand(sp.exp(-expr.args[0]))})"
        if expr.is_Pow:
            base, exponent = expr.args
            # Division is slow, so each denominator is inverted once and then multiplied by.
            if exponent.is_Number and exponent < 0 and (exponent == -1 or not exponent.is_Integer):
                return f"1.0 / {operand(base**-exponent)}"
            if exponent.is_Integer and abs(exponent) <= 64:
                root, count = base ** sp.sign(exponent), abs(exponent)
                half = operand(root ** (count // 2))
                return f"{half} * {half}" + (f" * {operand(root)}" if count % 2 else "")
            if exponent == sp.S.Half:
                return f"sqrt({operand(base)})"
            return f"power({operand(base)}, {operand(exponent)})"
        return f"{expr.func.__name__}({', '.join(map(operand, expr.args))})"

    program.results.extend(operand(expr) for expr in expressions)
    return program


def _unsaturated(expr: sp.Expr) -> sp.Expr:
    """Write 1 − tanh² u, the slope of tanh, as 1/cosh² u. The first is 0 from u = 19 onwards."""
    if not expr.is_Add:
        return expr
    constant, rest = expr.as_coeff_Add()
    terms = sp.Add.make_args(rest)
    squares = {
        term: (factor, part.base.args[0])
        for term in terms
        for factor, part in [term.as_coeff_Mul()]
        if part.is_Pow and part.exp == 2 and isinstance(part.base, sp.tanh)
    }
    factors = [factor for factor, _ in squares.values()]
    if not constant or abs(constant + sum(factors)) > _ROUNDING * sum(map(abs, factors)):
        return expr
    slopes = (-factor / sp.cosh(u, evaluate=False) ** 2 for factor, u in squares.values())
    return sp.Add(*slopes, *(term for term in terms if term not in squares))


def _negative(expr: sp.Expr) -> bool:
    return bool(expr.as_coeff_Mul()[0] < 0)


def _from_math(name: str) -> Callable[..., Any]:
    """Importing scipy.special takes longer than loading a kernel, so `math` serves where it can."""
    function = getattr(math, name)

    def value(x: float) -> float:
        try:
            return float(function(x))
        except (ValueError, OverflowError):
            return math.inf if x > 0 else math.nan

    def function_of_many(x: Any) -> Any:
        if not np.ndim(x):
            return np.float64(value(x))
        distinct, places = np.unique(x, return_inverse=True)  # over a grid, few are distinct
        return np.array([value(v) for v in distinct])[places].reshape(np.shape(x))

    return function_of_many


def _polygamma(order: float, x: Any) -> Any:
    from scipy.special import polygamma

    return polygamma(order, x)


def _modulo(a: Any, b: Any) -> Any:
    """In [0, b), or in (b, 0]. What rounding puts on or past an end is at the seam, and is 0."""
    rest = a - b * np.floor(a / b)
    return np.where((rest * np.sign(b) < 0) | (np.abs(rest) >= np.abs(b)), 0.0, rest)[()]


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name, None) or _from_math(name) for name in SMOOTH},
    "polygamma": _polygamma,
    "sqrt": np.sqrt,
    "expm1": np.expm1,
    "log1p": np.log1p,
    "power": np.power,
    "absolute": np.abs,
    "maximum": np.maximum,
    "whole": np.floor,
    "modulo": _modulo,
    "branch": lambda g, a, b: np.where(g > 0, a, np.where(g <= 0, b, np.nan)),
}


def numpy_function(
    arguments: Sequence[sp.Symbol], lines: Sequence[tuple[str, str]], results: Sequence[str]
) -> Callable[..., list[Any]]:
    """Compile lines of a program. They hold generated names only, never a user's text."""
    body = "".join(f"    {name} = {code}\n" for name, code in lines)
    source = f"def f({', '.join(map(str, arguments))}):\n{body}    return [{', '.join(results)}]"
    namespace: dict[str, Any] = dict(FUNCTIONS)
    exec(source, namespace)
    return np.errstate(all="ignore")(namespace["f"])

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

_EXACT_CANCELLATION = 1e-15  # relative: constants that cancel this far differ only by rounding
_REPEATED_FACTORS = 4  # in a product, a whole power up to this counts as so many factors
_SQUARED_POWERS = 64  # a whole power up to this is formed by squaring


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
    writer = _ProgramWriter(state)
    results = [writer.operand(expr) for expr in expressions]
    return Program(writer.constants, writer.steps, results)


class _ProgramWriter:
    """The lines of a program so far, and the name of each value that they compute."""

    def __init__(self, state: Sequence[sp.Symbol]) -> None:
        self.state = state
        self.constants: list[tuple[str, str]] = []
        self.steps: list[tuple[str, str]] = []
        self.names = {symbol: symbol.name for symbol in state}
        self.products: list[tuple[Counter[str], str]] = []  # the factors of each, and its name

    def is_constant(self, expr: sp.Expr) -> bool:
        return bool(expr.free_symbols.isdisjoint(self.state))

    def add_constant(self, code: str) -> str:
        name = f"c{len(self.constants)}"
        self.constants.append((name, code))
        return name

    def add_step(self, code: str) -> str:
        name = f"t{len(self.steps)}"
        self.steps.append((name, code))
        return name

    def operand(self, expr: sp.Expr) -> str:
        """A number or a name that stands for `expr`. The lines that it needs are added."""
        if expr.is_Number or expr.is_NumberSymbol:
            digits = repr(float(expr))
            return digits if expr >= 0 else f"({digits})"
        expr = _unsaturated(expr)
        if expr in self.names:
            return self.names[expr]
        if self.is_constant(expr):
            name = self.add_constant(self.code(expr))
        elif expr.is_Mul:
            name = self.product(expr)
        else:
            name = self.add_step(self.code(expr))
        self.names[expr] = name
        return name

    def product(self, expr: sp.Mul) -> str:
        """Name a product. Start from one already formed, and multiply in the constants last."""
        factors = self.varying_factors(expr)
        first = next(iter(factors))
        starts = [(Counter([first]), first)]
        starts += [(held, name) for held, name in self.products if held <= factors]
        done, name = max(starts, key=lambda start: start[0].total())
        for factor in (factors - done).elements():
            done = done + Counter([factor])
            name = self.add_step(f"{name} * {factor}")
            self.products.append((done, name))

        constant = sp.Mul(*filter(self.is_constant, expr.args))
        if constant == 1:
            return name
        return self.add_step(f"{self.operand(constant)} * {name}")

    def varying_factors(self, expr: sp.Mul) -> Counter[str]:
        """The name of each factor that depends on the state, and how often it is multiplied in."""
        factors: Counter[str] = Counter()
        for factor in expr.args:
            if self.is_constant(factor):
                continue
            base, exponent = factor.as_base_exp()
            if exponent.is_Integer and abs(exponent) <= _REPEATED_FACTORS:
                factors[self.operand(base ** sp.sign(exponent))] += int(abs(exponent))
            else:
                factors[self.operand(factor)] += 1
        return factors

    def code(self, expr: sp.Expr) -> str:
        """The right-hand side of the line that computes `expr`."""
        if expr.is_Symbol:
            return str(expr.name)
        if expr.is_Mul:
            return " * ".join(map(self.operand, expr.args))
        if expr.is_Add:
            return self.code_of_sum(expr)
        if expr.is_Pow:
            return self.code_of_power(*expr.args)
        if isinstance(expr, sigmoid):
            decay = self.operand(sp.exp(-expr.args[0]))
            return f"1.0 / (1.0 + {decay})"
        arguments = ", ".join(map(self.operand, expr.args))
        return f"{expr.func.__name__}({arguments})"

    def code_of_sum(self, expr: sp.Add) -> str:
        """A sum, with its constants gathered into one, and what is subtracted last."""
        terms = list(expr.args)
        constants = [term for term in terms if self.is_constant(term)]
        varying = [term for term in terms if term not in constants]
        if constants and varying:
            terms = [sp.Add(*constants), *varying]
        added = []
        subtracted = []
        for term in terms:
            coefficient, _ = term.as_coeff_Mul()
            if coefficient < 0:
                subtracted.append(f"- {self.operand(-term)}")
            else:
                added.append(f"+ {self.operand(term)}")
        return " ".join(added + subtracted).removeprefix("+ ")

    def code_of_power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        # Division is slow, so each denominator is inverted once and then multiplied by.
        if exponent.is_Number and exponent < 0 and (exponent == -1 or not exponent.is_Integer):
            return f"1.0 / {self.operand(base**-exponent)}"
        if exponent.is_Integer and abs(exponent) <= _SQUARED_POWERS:
            factor = base ** sp.sign(exponent)
            count = abs(exponent)
            half = self.operand(factor ** (count // 2))
            if count % 2:
                return f"{half} * {half} * {self.operand(factor)}"
            return f"{half} * {half}"
        if exponent == sp.S.Half:
            return f"sqrt({self.operand(base)})"
        return f"power({self.operand(base)}, {self.operand(exponent)})"


def _unsaturated(expr: sp.Expr) -> sp.Expr:
    """Write 1 − tanh² u, the slope of tanh, as 1/cosh² u. The first is 0 from u = 19 onwards."""
    if not expr.is_Add:
        return expr
    constant, rest = expr.as_coeff_Add()
    weights = []  # the w and the u of each term w·tanh² u
    arguments = []
    other_terms = []
    for term in sp.Add.make_args(rest):
        weight, part = term.as_coeff_Mul()
        if part.is_Pow and part.exp == 2 and isinstance(part.base, sp.tanh):
            weights.append(weight)
            arguments.append(part.base.args[0])
        else:
            other_terms.append(term)

    # As w·tanh² u = w − w/cosh² u, the constant drops out if it cancels the weights.
    if not constant or abs(constant + sum(weights)) > _EXACT_CANCELLATION * sum(map(abs, weights)):
        return expr
    slopes = [
        -weight / sp.cosh(argument, evaluate=False) ** 2
        for weight, argument in zip(weights, arguments, strict=True)
    ]
    return sp.Add(*slopes, *other_terms)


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
        values = np.array([value(point) for point in distinct])
        return values[places].reshape(np.shape(x))

    return function_of_many


def _polygamma(order: float, x: Any) -> Any:
    from scipy.special import polygamma

    return polygamma(order, x)


def _modulo(a: Any, b: Any) -> Any:
    """In [0, b), or in (b, 0]. What rounding puts on or past an end is at the seam, and is 0."""
    rest = a - b * np.floor(a / b)
    at_seam = (rest * np.sign(b) < 0) | (np.abs(rest) >= np.abs(b))
    return np.where(at_seam, 0.0, rest)[()]


def _branch(g: Any, a: Any, b: Any) -> Any:
    """a where g > 0, b where g ≤ 0, and NaN where g is NaN."""
    return np.where(g > 0, a, np.where(g <= 0, b, np.nan))


def _smooth_function(name: str) -> Callable[..., Any]:
    return getattr(np, name) if hasattr(np, name) else _from_math(name)


# What each call in a program means, in NumPy.
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _smooth_function(name) for name in SMOOTH},
    "polygamma": _polygamma,
    "sqrt": np.sqrt,
    "expm1": np.expm1,
    "log1p": np.log1p,
    "power": np.power,
    "absolute": np.abs,
    "maximum": np.maximum,
    "whole": np.floor,
    "modulo": _modulo,
    "branch": _branch,
}


def numpy_function(
    arguments: Sequence[sp.Symbol], lines: Sequence[tuple[str, str]], results: Sequence[str]
) -> Callable[..., list[Any]]:
    """Compile lines of a program. They hold generated names only, never a user's text."""
    signature = f"def f({', '.join(map(str, arguments))}):\n"
    body = "".join(f"    {name} = {code}\n" for name, code in lines)
    ending = f"    return [{', '.join(results)}]"
    namespace: dict[str, Any] = dict(FUNCTIONS)
    exec(signature + body + ending, namespace)
    return np.errstate(all="ignore")(namespace["f"])

"""Evaluate formulas: at many sets of values in doubles, or at one set with many digits."""

from collections.abc import Callable, Mapping
from functools import cache, reduce
from typing import Any

import mpmath
import numpy as np
import sympy as sp

from ...maps.checks import Array

_IMAGINARY = 1e-9  # relative; a smaller imaginary part is the rounding of a real formula
_EXTREME = 1e40  # a number beyond this, or below its reciprocal, is on its way to overflow
PRECISE_DIGITS = 150  # of `PreciseValues`: more than numbers within that range can cancel

_COMPLEX_FUNCTIONS: dict[Any, Callable[..., Array]] = {
    sp.Pow: np.power,
    sp.exp: np.exp,
    sp.log: np.log,
    sp.Abs: np.abs,
    sp.sin: np.sin,
    sp.cos: np.cos,
    sp.tan: np.tan,
    sp.asin: np.arcsin,
    sp.acos: np.arccos,
    sp.atan: np.arctan,
    sp.tanh: np.tanh,
    sp.atanh: np.arctanh,
}


class Values:
    """Arrays of values for some symbols. Calling it evaluates a formula: NaN where not real.

    A symbol goes by its name, whatever sign it is known to have.
    """

    def __init__(self, values: Mapping[sp.Symbol, Any]) -> None:
        self._named = {z.name: np.atleast_1d(v).astype(complex) for z, v in values.items()}
        self._evaluated: dict[sp.Expr, Array] = {}
        self._size = max(map(len, self._named.values()))

    def define(self, name: sp.Symbol, formula: sp.Expr) -> None:
        """Let `name` stand for `formula`."""
        self._named[name.name] = self._complex(formula)

    def __call__(self, expr: sp.Expr) -> Array:
        return _real_part(np.broadcast_to(self._complex(expr), self._size))

    def moderate(self) -> Array:
        """Where no formula evaluated so far has come near overflow or underflow."""
        extreme = np.zeros(self._size, bool)
        for expr, value in list(self._evaluated.items()):
            magnitude = np.abs(value)
            truly_zero = magnitude == 0
            if expr.is_Pow or isinstance(expr, sp.exp):  # or else it has underflowed
                truly_zero &= self._complex(expr.as_base_exp()[0]) == 0
            extreme |= (magnitude > _EXTREME) | ((magnitude < 1 / _EXTREME) & ~truly_zero)
        return ~extreme

    def _complex(self, expr: sp.Expr) -> Array:
        if expr.is_Symbol:
            return self._named[expr.name]
        if expr not in self._evaluated:
            self._evaluated[expr] = self._evaluate(expr)
        return self._evaluated[expr]

    @np.errstate(all="ignore")
    def _evaluate(self, expr: sp.Expr) -> Array:
        if expr.is_number:
            return np.array([_number(expr)])
        if expr.is_Add:
            return reduce(np.add, map(self._complex, expr.args))
        if expr.is_Mul:
            return reduce(np.multiply, map(self._complex, expr.args))
        if expr.func in _COMPLEX_FUNCTIONS:
            # Adding 0j clears a negative zero, which would choose the other branch of a root.
            arguments = [self._complex(argument) + 0j for argument in expr.args]
            return _COMPLEX_FUNCTIONS[expr.func](*arguments)
        # Corners and special functions are left to SymPy's own translation, on real numbers.
        symbols, function = _translated(expr, "scipy")
        return np.asarray(function(*map(self, symbols)), complex)


class PreciseValues:
    """`Values` for one set of numbers, free of cancellation. Use it within `mpmath.workdps`."""

    def __init__(self, values: Mapping[sp.Symbol, Any]) -> None:
        self._named = {z.name: mpmath.mpmathify(value) for z, value in values.items()}

    def define(self, name: sp.Symbol, formula: sp.Expr) -> None:
        """Let `name` stand for `formula`."""
        self._named[name.name] = self.unrounded(formula)

    def unrounded(self, expr: sp.Expr) -> Any:
        """The value with all its digits. It may be complex, and is NaN where there is none."""
        symbols, function = _translated(expr, "mpmath")
        try:
            value = mpmath.mpmathify(function(*(self._named[z.name] for z in symbols)))
        except (ArithmeticError, TypeError, ValueError):  # a pole, or complex numbers compared
            return mpmath.nan
        if abs(value.imag) <= mpmath.sqrt(mpmath.eps) * abs(value):
            return value.real
        return value

    def __call__(self, expr: sp.Expr) -> Array:
        return _real_part(np.array([complex(self.unrounded(expr))]))


@cache
def _translated(expr: sp.Expr, library: str) -> tuple[list[sp.Symbol], Callable[..., Any]]:
    """The symbols of `expr`, and a function of their values."""
    symbols = sorted(expr.free_symbols, key=lambda z: z.name)
    # A name such as x* is no Python identifier, and one such as gamma would hide a function.
    safe = [sp.Symbol(f"v{k}", real=True) for k in range(len(symbols))]
    renamed = expr.xreplace(dict(zip(symbols, safe, strict=True)))
    return symbols, sp.lambdify(safe, renamed, library, docstring_limit=0)


@np.errstate(all="ignore")
def _real_part(z: Array) -> Array:
    real = np.isfinite(z) & (abs(z.imag) <= _IMAGINARY * abs(z))
    return np.where(real, z.real, np.nan)


def _number(expr: sp.Expr) -> complex:
    try:
        return complex(expr)
    except (TypeError, OverflowError):
        return complex(np.nan)

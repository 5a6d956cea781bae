"""The modulus L of a formula Mod(…, L), which sets a variable's range and may not be zero."""

from collections.abc import Mapping
from functools import lru_cache

import sympy as sp

from .tree import symbol

_LARGEST_MODULUS = 1e300  # a larger one would overflow when a turn is added


def modulus(formula: sp.Expr) -> sp.Expr | None:
    """The L of Mod(…, L). SymPy takes out common factors, so c·Mod(…, L) has c·L."""
    parts = sp.Mul.make_args(formula)
    remainders = [part for part in parts if isinstance(part, sp.Mod)]
    if len(remainders) != 1:
        return None
    return sp.Mul(*(part.args[1] if part in remainders else part for part in parts))


def positive_modulus(formula: sp.Expr, params: Mapping[str, float]) -> float:
    """The modulus of `formula` if the parameters alone make it a positive number, or else 0."""
    length = modulus(formula)
    if length is None:
        return 0.0
    value = length.xreplace(_values(params))
    if value.is_number and value.is_positive and value < _LARGEST_MODULUS:
        return float(value)
    return 0.0


def refuse_zero_modulus(equations: Mapping[str, sp.Expr], params: Mapping[str, float]) -> None:
    """Refuse equations that take a remainder by zero, which is undefined."""
    for name, formula in equations.items():
        if not _has_remainder(formula):
            continue
        remainder = _zero_remainder(formula, _values(params))
        if remainder is None:
            continue
        length = remainder.args[1]
        causes = [f"{key} = {value:g}" for key, value in params.items() if length.has(symbol(key))]
        reason = f", which is 0 at {', '.join(causes)}" if causes else ""
        raise ValueError(
            f"The formula for {name} has the modulus {length}{reason}. A remainder by 0 is "
            "undefined. Give Mod(..., L) an L other than 0."
        )


def _values(params: Mapping[str, float]) -> dict[sp.Symbol, sp.Expr]:
    return {symbol(name): sp.Float(value) for name, value in params.items()}


@lru_cache(maxsize=256)
def _has_remainder(formula: sp.Expr) -> bool:
    return bool(formula.has(sp.Mod))


def _zero_remainder(formula: sp.Basic, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Mod | None:
    """A Mod(…, L) in `formula` whose L is zero at these parameter values, if there is one.

    A case that the parameters rule out is not looked into.
    """
    if isinstance(formula, sp.Mod) and _vanishes(formula.args[1], values):
        return formula
    parts = _open_cases(formula, values) if isinstance(formula, sp.Piecewise) else formula.args
    for part in parts:
        found = _zero_remainder(part, values)
        if found is not None:
            return found
    return None


def _vanishes(length: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> bool:
    try:
        return bool(length.xreplace(values).is_zero)
    except (ArithmeticError, TypeError):  # it is undefined, which is not zero
        return False


def _open_cases(cases: sp.Piecewise, values: Mapping[sp.Symbol, sp.Expr]) -> list[sp.Basic]:
    """The conditions and the values that may be computed at these parameter values."""
    reached = []
    for value, condition in cases.args:
        reached.append(condition)
        try:
            verdict = condition.xreplace(values)
        except (ArithmeticError, TypeError):  # it is undefined, and decides nothing
            verdict = condition
        if verdict is not sp.false:
            reached.append(value)
        if verdict is sp.true:
            break
    return reached

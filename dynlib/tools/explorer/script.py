"""The map as JavaScript: the body of a function from the parameters p to these routines.

step(x)          overwrites x with f(x)
linear(x, out)   does so too, and puts the Jacobian in `out`, row after row
swept(x, out)    the same, each row ending with the derivative by the first slider's parameter
factors(x, out)  g and h for each formula x·g·exp(h), by which an orbit outlives an underflow
rates(x, out)    the derivatives of log g + h
moduli(x, out)   L for each formula Mod(…, L), and 0 for the others
"""

import json
from collections.abc import Sequence

import sympy as sp
from sympy.codegen.cfunctions import expm1

from ...maps.angles import modulus
from ...maps.calculus import Calculus
from ...maps.map import Map, calculus
from ...maps.primitives import absolute, branch, finite_at_zero, lower
from ...maps.program import write
from ...simulation.logarithms import LINEAR

_NOT_IN_JAVASCRIPT = {"erf", "erfc"}


def javascript(m: Map, swept: str) -> str:
    """The routines of `m`, for a diagram that runs over the parameter `swept`."""
    c = calculus(m)
    parameter, jacobian = c.parameters[list(m.params).index(swept)], c.jacobian()
    rows = zip(jacobian, c.formulas, strict=True)
    widened = [entry for row, f in rows for entry in (*row, finite_at_zero(f.diff(parameter)))]
    factors = [_factors(f, x, c.state) for f, x in zip(c.formulas, c.state, strict=True)]
    rates = [
        finite_at_zero(g.diff(x) / g + h.diff(x)) if g != 0 else g
        for g, h in factors
        for x in c.state
    ]
    routines = {
        "step": _routine(c, c.formulas, []),
        "linear": _routine(c, c.formulas, [entry for row in jacobian for entry in row]),
        "swept": _routine(c, c.formulas, widened),
        "factors": _routine(c, [], [part for pair in factors for part in pair]),
        "rates": _routine(c, [], rates),
        "moduli": _routine(c, [], _moduli(m)),
        "factored": json.dumps([g != 0 for g, _ in factors]),
    }
    fields = ",\n".join(f"{name}: {code}" for name, code in routines.items())
    return f"const [{', '.join(map(str, c.parameters))}] = p;\nreturn {{ {fields} }};"


def _routine(c: Calculus, image: Sequence[sp.Expr], outputs: Sequence[sp.Expr]) -> str:
    program = write([*image, *outputs], c.state)
    if missing := sorted(program.functions() & _NOT_IN_JAVASCRIPT):
        raise ValueError(
            f"The explorer runs in JavaScript, which cannot evaluate {missing[0]}. "
            "Rewrite the map without it, or use dl.plot."
        )
    inputs = [(symbol.name, f"x[{i}]") for i, symbol in enumerate(c.state)]
    targets = [f"x[{i}]" for i in range(len(image))] + [f"out[{k}]" for k in range(len(outputs))]
    lines = [
        "(() => {",
        *(f"const {left} = {right};" for left, right in program.constants),
        "return (x, out) => {",
        *(f"const {left} = {right};" for left, right in inputs + program.steps),
        *(f"{left} = {right};" for left, right in zip(targets, program.results, strict=True)),
        "}; })()",
    ]
    return "\n".join(lines)


def _moduli(m: Map) -> list[sp.Expr]:
    c = calculus(m)
    names = dict(zip(m.symbols.values(), c.state + c.parameters, strict=True))
    lengths = [lower(modulus(f) or sp.S.Zero, names) for f in m.equations.values()]
    return [sp.S.Zero if length.has(*c.state) else length for length in lengths]


def _factors(f: sp.Expr, x: sp.Symbol, state: Sequence[sp.Symbol]) -> tuple[sp.Expr, sp.Expr]:
    """g and h such that f = x·g·exp(h), or two zeros."""
    if (quotient := _divided(f, x)) is None:
        return sp.S.Zero, sp.S.Zero
    rest, exponent = sp.S.One, sp.S.Zero
    for factor in sp.Mul.make_args(quotient):
        base, power = factor.as_base_exp()
        if power.has(*state):
            exponent += power * sp.log(base)
        else:
            rest *= factor
    return rest, exponent


def _divided(f: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    if f == x or (f.is_Pow and f.base == x and f.exp.is_Integer and f.exp > 0):
        return f / x
    if isinstance(f, expm1) and (inner := _divided(u := f.args[0], x)) is not None:
        return inner * branch(absolute(u) - LINEAR, f / u, 1 + u / 2)  # as in 1 − exp(−aP)
    parts = [_divided(a, x) for a in f.args] if f.is_Add or f.is_Mul else []
    if f.is_Add and None not in parts:
        return sp.Add(*parts)
    if f.is_Mul:
        for k, part in enumerate(parts):
            if part is not None:
                return sp.Mul(*f.args[:k], part, *f.args[k + 1 :])
    return None

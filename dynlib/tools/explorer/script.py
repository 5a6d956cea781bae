"""The map as JavaScript: the body of a function from the parameters p to these routines.

step(x)          overwrites x with f(x)
linear(x, out)   does so too, and puts the Jacobian in `out`, row after row
swept(x, out)    the same, each row ending with the derivative by the first slider's parameter
factors(x, out)  g and h for each formula x·g·exp(h), by which an orbit outlives an underflow
rates(x, out)    the derivatives of log g + h
moduli(x, out)   L for each formula Mod(…, L), and 0 for the others

Beside them, the list `factored` says which formulas have the form x·g·exp(h), and `singular`
whether the map may be undefined at extinction.
"""

import json
from collections.abc import Sequence

import sympy as sp

from ...maps.angles import modulus
from ...maps.calculus import Calculus
from ...maps.map import Map, calculus
from ...maps.primitives import finite_at_zero, lower
from ...maps.program import write
from ...simulation.log_formulas import divided, is_singular

_NOT_IN_JAVASCRIPT = {"erf", "erfc"}


def javascript(m: Map, swept: str) -> str:
    """The routines of `m`, for a diagram that runs over the parameter `swept`."""
    c = calculus(m)
    parameter = c.parameters[list(m.params).index(swept)]
    jacobian = []
    widened = []
    for row, formula in zip(c.jacobian(), c.formulas, strict=True):
        jacobian += row
        widened += [*row, finite_at_zero(formula.diff(parameter))]

    factors = []
    rates = []
    factored = []
    for formula, x in zip(c.formulas, c.state, strict=True):
        g, h = _factors(formula, x, c.state)
        factors += [g, h]
        rates += [_rate(g, h, y) for y in c.state]
        factored.append(g != 0)

    routines = {
        "step": _routine(c, c.formulas, []),
        "linear": _routine(c, c.formulas, jacobian),
        "swept": _routine(c, c.formulas, widened),
        "factors": _routine(c, [], factors),
        "rates": _routine(c, [], rates),
        "moduli": _routine(c, [], _moduli(m)),
        "factored": json.dumps(factored),
        "singular": json.dumps(is_singular(c)),
    }
    parameters = ", ".join(map(str, c.parameters))
    fields = ",\n".join(f"{name}: {code}" for name, code in routines.items())
    return f"const [{parameters}] = p;\nreturn {{ {fields} }};"


def _routine(c: Calculus, image: Sequence[sp.Expr], outputs: Sequence[sp.Expr]) -> str:
    """A function that writes `image` over x, and `outputs` into out. Constants are found once."""
    program = write([*image, *outputs], c.state)
    missing = sorted(program.functions() & _NOT_IN_JAVASCRIPT)
    if missing:
        raise ValueError(
            f"The explorer runs in JavaScript, which cannot evaluate {missing[0]}. "
            "Rewrite the map without it, or use dl.plot."
        )
    inputs = [(symbol.name, f"x[{i}]") for i, symbol in enumerate(c.state)]
    targets = [f"x[{i}]" for i in range(len(image))]
    targets += [f"out[{k}]" for k in range(len(outputs))]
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
    """L for each formula Mod(…, L) in which L is free of the state, and 0 for the others."""
    c = calculus(m)
    names = dict(zip(m.symbols.values(), c.state + c.parameters, strict=True))
    lengths = []
    for formula in m.equations.values():
        written = modulus(formula)
        length = sp.S.Zero if written is None else lower(written, names)
        lengths.append(sp.S.Zero if length.has(*c.state) else length)
    return lengths


def _factors(f: sp.Expr, x: sp.Symbol, state: Sequence[sp.Symbol]) -> tuple[sp.Expr, sp.Expr]:
    """g and h such that f = x·g·exp(h), or two zeros.

    Every power that varies with the state goes into h, where it cannot underflow.
    """
    quotient = divided(f, x)
    if quotient is None:
        return sp.S.Zero, sp.S.Zero
    g = sp.S.One
    h = sp.S.Zero
    for factor in sp.Mul.make_args(quotient):
        base, power = factor.as_base_exp()
        if power.has(*state):
            h += power * sp.log(base)
        else:
            g *= factor
    return g, h


def _rate(g: sp.Expr, h: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """The derivative of log g + h by x, or 0 for a formula that has no such factors."""
    if g == 0:
        return sp.S.Zero
    return finite_at_zero(g.diff(x) / g + h.diff(x))

"""Solve one equation for one unknown, keeping the range of each function that is inverted."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import sympy as sp

from .algebra import (
    Polynomial,
    coefficients_of,
    factors,
    frozen,
    is_root,
    kernels_of,
    polynomial,
    quadratic,
    size,
    tidy,
    with_root,
)
from .effort import spend

_CUBIC_WORK = 10  # how many times Cardano's formula holds each coefficient


class Root(NamedTuple):
    """A `value` that solves an equation where it is real and all its `needs` are positive.

    The root (r − m)² of √x = r − m needs r − m. An `unwieldy` value is not worth simplifying.
    """

    value: sp.Expr
    needs: tuple[sp.Expr, ...] = ()
    unwieldy: bool = False


def roots(equation: sp.Expr, z: sp.Symbol) -> list[Root]:
    """Candidates for the z at which `equation` vanishes."""
    spend(size(equation))
    found = polynomial(equation, z)
    if found is None:
        return _in_two_kernels(equation, z)
    levels = _levels(found)
    if found.kernel == z:
        return levels
    candidates = []
    for level in levels:
        if level.unwieldy:
            continue
        for inner, needs in _inverted(found.kernel, level.value, z):
            candidates += _needing(roots(inner, z), needs, z)
    return candidates


def _needing(found: Iterable[Root], needs: tuple[sp.Expr, ...], z: sp.Symbol) -> list[Root]:
    """The roots, each with these further needs, which may be written in z."""
    return [
        root._replace(needs=root.needs + tuple(need.xreplace({z: root.value}) for need in needs))
        for root in found
    ]


def _levels(found: Polynomial) -> list[Root]:
    """The values of its kernel at which a polynomial vanishes."""
    if found.degree == 0:
        return []
    leading, *middle, last = found.coefficients
    if found.degree == 1:
        return [Root(tidy(-last / leading))]
    if found.degree == 2:
        centre, scale, radicand = quadratic(*found.coefficients)
        return [Root(tidy(centre + sign * scale * sp.sqrt(radicand))) for sign in (1, -1)]
    if not any(middle):
        ratio = -last / leading
        values = [sign * sp.root(sign**found.degree * ratio, found.degree) for sign in (1, -1)]
        return [Root(tidy(value)) for value in values]
    names, formulas = _by_radicals(tuple(c != 0 for c in found.coefficients))
    if formulas:
        spend(_CUBIC_WORK * sum(map(size, found.coefficients)))
    meanings = dict(zip(names, found.coefficients, strict=True))
    return [Root(formula.xreplace(meanings), unwieldy=True) for formula in formulas]


@cache
def _by_radicals(present: tuple[bool, ...]) -> tuple[list[sp.Symbol], list[sp.Expr]]:
    """Names for the coefficients of a polynomial with these terms, and its roots in those names.

    There are none unless it is a cubic, or a quadratic in z².
    """
    names = list(sp.symbols(f"c:{len(present)}"))
    biquadratic = present == (True, False, True, False, True)
    if len(present) != 4 and not biquadratic:
        return names, []
    coefficients = [name if there else 0 for name, there in zip(names, present, strict=True)]
    return names, sp.roots(sp.Poly(coefficients, sp.Symbol("z")), multiple=True)


def _inverted(
    kernel: sp.Expr, level: sp.Expr, z: sp.Symbol
) -> list[tuple[sp.Expr, tuple[sp.Expr, ...]]]:
    """Equations in the argument of a function for it to have this level, each with its needs.

    Where the inverse is not real outside the function's range, as for exp or sin, none is listed.
    """
    if kernel.is_Pow and not kernel.exp.has(z):
        return [(kernel.base - level ** (1 / kernel.exp), (level,))]
    if kernel.is_Pow and not kernel.base.has(z):
        return [(kernel.exp - sp.log(level) / sp.log(kernel.base), ())]
    argument = kernel.args[0]
    if isinstance(kernel, sp.atan):
        return [(argument - sp.tan(level), (sp.pi / 2 - level, sp.pi / 2 + level))]
    inverse = {sp.exp: sp.log, sp.log: sp.exp, sp.tanh: sp.atanh}.get(kernel.func)
    if inverse:
        return [(argument - inverse(level), ())]
    if isinstance(kernel, sp.sin):
        angles = [sp.asin(level), sp.pi - sp.asin(level)]
    elif isinstance(kernel, sp.cos):
        angles = [sp.acos(level), -sp.acos(level)]
    else:
        return []
    return [(argument - angle - 2 * sp.pi * turn, ()) for turn in (0, 1, -1) for angle in angles]


def _in_two_kernels(equation: sp.Expr, z: sp.Symbol) -> list[Root]:
    """The roots of an equation that holds z both by itself and in one other kernel."""
    kernels = [kernel for kernel in kernels_of(equation) if kernel.has(z)]
    if len(kernels) != 1:
        return []
    if is_root(kernels[0]):
        return _by_squaring(equation, kernels[0], z)
    return _by_lambert(equation, kernels[0], z)


def _by_squaring(equation: sp.Expr, root: sp.Expr, z: sp.Symbol) -> list[Root]:
    """a + b√Δ vanishes where a² − b²Δ does, provided that a and b differ in sign."""
    parted = with_root(equation, root)
    if parted is None:
        return []
    a, b = parted
    candidates = []
    for factor, power in factors(a**2 - b**2 * root.base)[1]:
        cleared = not any(kernel.has(z) for kernel in kernels_of(factor))
        if power > 0 and factor.has(z) and cleared:
            candidates += _needing(roots(factor, z), (-a * b,), z)
    return candidates


def _by_lambert(equation: sp.Expr, kernel: sp.Expr, z: sp.Symbol) -> list[Root]:
    """The roots of an equation that is linear in z, and in an exponential or logarithm of it.

    SymPy's solver finds these too, but there is no bound on how long it takes to fail.
    """
    base, exponent = kernel.as_base_exp()
    if isinstance(kernel, sp.log):
        argument = kernel.args[0]
    elif not base.has(z):
        argument = exponent * sp.log(base)
    else:
        return []
    line = polynomial(argument, z)
    if line is None or line.kernel != z or line.degree != 1 or sp.denom(tidy(argument)).has(z):
        return []
    # Write the equation in u and eᵘ. Either u is the argument, or eᵘ is and u its logarithm.
    u = sp.Symbol("the exponent")
    growth = sp.Symbol("its exponential")
    as_argument = growth if isinstance(kernel, sp.log) else u
    as_kernel = u if isinstance(kernel, sp.log) else growth
    z_in_u = (as_argument - argument.xreplace({z: 0})) / tidy(argument.diff(z))
    body, kernels = frozen(equation)
    meanings = {
        name: as_kernel if meaning == kernel else meaning for name, meaning in kernels.items()
    }
    rewritten = body.xreplace({z: z_in_u} | meanings)
    if not rewritten.is_polynomial(u, growth):
        return []
    solved = _lambert_roots([coefficients_of(c, u) for c in coefficients_of(rewritten, growth)])
    return [Root(tidy(z_in_u.xreplace({u: value, growth: sp.exp(value)}))) for value in solved]


def _lambert_roots(rows: list[list[sp.Expr]]) -> list[sp.Expr]:
    """The u with p(u) + q(u)·eᵘ = 0, given the coefficients of p and of q, lowest first."""
    if len(rows) != 2:
        return []
    p, q = rows
    if (len(p), len(q)) == (2, 1):
        shift = tidy(p[0] / p[1])
        level = tidy(q[0] / p[1]) * sp.exp(-shift)
        return [-shift - sp.LambertW(level, branch) for branch in (0, -1)]
    if (len(p), len(q)) == (1, 2):
        shift = tidy(q[0] / q[1])
        level = tidy(-p[0] / q[1]) * sp.exp(shift)
        return [sp.LambertW(level, branch) - shift for branch in (0, -1)]
    return []

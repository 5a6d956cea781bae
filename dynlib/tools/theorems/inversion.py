"""Solve one equation for one unknown, keeping the range of each function that is inverted."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import sympy as sp

from .algebra import (
    Polynomial,
    coefficients_of,
    factorize,
    factors,
    frozen,
    is_root,
    is_zero,
    kernels_of,
    polynomial,
    quadratic,
    size,
    with_root,
)
from .effort import spend

_CUBIC_WORK = 10  # how many times Cardano's formula holds each coefficient
_U = sp.Symbol("the u")  # no map has a name with a space in it
_V = sp.Symbol("the v")


class Root(NamedTuple):
    """A `value` that solves an equation where it is real and all its `provisos` are positive.

    The root (r − m)² of √x = r − m has the proviso r − m. An `unwieldy` value, such as Cardano's
    formula gives, is not worth simplifying.
    """

    value: sp.Expr
    provisos: tuple[sp.Expr, ...] = ()
    unwieldy: bool = False


def roots(equation: sp.Expr, z: sp.Symbol) -> list[Root]:
    """Candidates for the z at which `equation` vanishes."""
    spend(size(equation))
    found = polynomial(equation, z)
    if found is None:
        return _in_two_kernels(equation, z)
    levels = _polynomial_roots(found)
    if found.kernel == z:
        return levels
    candidates = []
    for level in levels:
        if level.unwieldy:
            continue
        for inner, provisos in _inverse_equations(found.kernel, level.value, z):
            candidates += _with_provisos(roots(inner, z), provisos, z)
    return candidates


def _with_provisos(
    found: Iterable[Root], provisos: tuple[sp.Expr, ...], z: sp.Symbol
) -> list[Root]:
    """The roots, each with these further provisos, which may be written in z."""
    return [
        root._replace(provisos=root.provisos + tuple(f.xreplace({z: root.value}) for f in provisos))
        for root in found
    ]


def _polynomial_roots(found: Polynomial) -> list[Root]:
    """The values of its kernel at which a polynomial vanishes."""
    if found.degree == 0:
        return []
    leading, *middle, last = found.coefficients
    if found.degree == 1:
        return [Root(factorize(-last / leading))]
    if found.degree == 2:
        centre, scale, radicand = quadratic(*found.coefficients)
        return [Root(factorize(centre + sign * scale * sp.sqrt(radicand))) for sign in (1, -1)]
    if not any(middle):
        ratio = -last / leading
        values = [sign * sp.root(sign**found.degree * ratio, found.degree) for sign in (1, -1)]
        return [Root(factorize(value)) for value in values]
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


def _inverse_equations(
    kernel: sp.Expr, level: sp.Expr, z: sp.Symbol
) -> list[tuple[sp.Expr, tuple[sp.Expr, ...]]]:
    """Equations in the argument of a function for it to equal `level`, each with its provisos.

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
    if kernels[0].is_Pow and not kernels[0].exp.has(z):
        return _by_exponents(equation, kernels[0], z)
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
            candidates += _with_provisos(roots(factor, z), (-a * b,), z)
    return candidates


def _terms(
    equation: sp.Expr, z: sp.Symbol, kernel: sp.Expr, in_z: sp.Expr, in_kernel: sp.Expr
) -> dict[tuple[int, int], sp.Expr]:
    """The coefficient of each uⁱvʲ, when z is written as `in_z` and the kernel as `in_kernel`.

    There are none unless the equation then is a polynomial in u and v.
    """
    body, kernels = frozen(equation)
    meanings = {name: in_kernel if f == kernel else f for name, f in kernels.items()}
    rewritten = body.xreplace({z: in_z} | meanings)
    if not rewritten.is_polynomial(_U, _V):
        return {}
    terms = {}
    for j, row in enumerate(coefficients_of(rewritten, _V)):
        for i, coefficient in enumerate(coefficients_of(row, _U)):
            if not is_zero(coefficient):
                terms[i, j] = coefficient
    return terms


def _line(expr: sp.Expr, z: sp.Symbol) -> tuple[sp.Expr, sp.Expr] | None:
    """The slope and the intercept of a formula that is linear in z."""
    slope = factorize(expr.diff(z))
    return None if slope.has(z) else (slope, factorize(expr - slope * z))


def _by_exponents(equation: sp.Expr, power: sp.Expr, z: sp.Symbol) -> list[Root]:
    """The root of two terms in u and uᵉ, with u linear in z. Their ratio is one power of u."""
    line = _line(power.base, z)
    if line is None:
        return []
    slope, intercept = line
    terms = _terms(equation, z, power, (_U - intercept) / slope, _V)
    if len(terms) != 2:
        return []
    ((i, j), first), ((k, n), second) = terms.items()
    level = factorize(-second / first)
    base = level ** (1 / (i - k + (j - n) * power.exp))
    return [Root(factorize((base - intercept) / slope), (level,))]


def _by_lambert(equation: sp.Expr, kernel: sp.Expr, z: sp.Symbol) -> list[Root]:
    """The roots of an equation in z and an exponential or logarithm of it, by Lambert's function.

    SymPy's solver finds these too, but there is no bound on how long it takes to fail.
    """
    base, exponent = kernel.as_base_exp()
    is_logarithm = isinstance(kernel, sp.log)
    if base.has(z) and not is_logarithm:
        return []
    line = _line(kernel.args[0] if is_logarithm else exponent * sp.log(base), z)
    if line is None:
        return []
    slope, intercept = line
    # Write the equation in u and v = eᵘ.
    if is_logarithm:
        in_z = (_V - intercept) / slope
        in_kernel = _U
    else:
        in_z = _U / slope
        in_kernel = sp.exp(intercept) * _V
    solved = _lambert_roots(_terms(equation, z, kernel, in_z, in_kernel))
    return [Root(factorize(in_z.xreplace({_U: u, _V: sp.exp(u)}))) for u in solved]


def _lambert_roots(terms: dict[tuple[int, int], sp.Expr]) -> list[sp.Expr]:
    """The u at which a sum of terms in uⁱ·eʲᵘ vanishes, if it comes to (u + s)ᵏ·eⁿᵘ = c."""
    top = max((j for _, j in terms), default=0)
    for alone, direction in (((0, 0), top), ((0, top), -top)):
        # One term has no power of u. All the others have the other power of eᵘ.
        others = {i: c for (i, j), c in terms.items() if j == top - alone[1]}
        if top == 0 or alone not in terms or len(others) != len(terms) - 1:
            continue
        degree = max(others, default=0)
        if degree == 0 or (degree > 1 and len(others) > 1):
            continue
        shift = factorize(others.get(0, sp.S.Zero) / others[degree])
        level = factorize(-terms[alone] / others[degree]) * sp.exp(direction * shift)
        rate = sp.Rational(direction, degree)
        # The k-th root leaves w·exp(rate·w) = ±ᵏ√level, for w = u + s.
        signs = (1, -1) if degree > 1 else (1,)
        levels = [sign * sp.root(sign**degree * level, degree) for sign in signs]
        return [sp.LambertW(rate * c, branch) / rate - shift for c in levels for branch in (0, -1)]
    return []

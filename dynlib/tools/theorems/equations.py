"""Solve equations exactly, for the one solution that a numerical point lies on.

The equations of population maps factor, and most factors are linear or quadratic in something. The
numerical point says which factor vanishes and which root is meant, so no other case is opened.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import numpy as np
import sympy as sp

from .algebra import Values, factors, frozen, is_root, polynomial, quadratic, size, tidy, with_root

SAME = 1e-6  # relative; even a double root is located ten times better than this
_TANGLED = 3  # the difficulty of an unknown that can only be eliminated

Solution = dict[sp.Symbol, sp.Expr]


class Witness:
    """A value for every symbol, and for each unknown the size against which errors are judged."""

    def __init__(self, values: Mapping[sp.Symbol, float], scales: Mapping[sp.Symbol, float]):
        self.values, self.scales = dict(values), dict(scales)
        nudges = SAME * np.eye(len(scales) + 1)[1:]
        moved = {z: values[z] + scales[z] * row for z, row in zip(scales, nudges, strict=True)}
        self.at = Values(self.values | moved)

    def vanishes(self, expr: sp.Expr) -> bool:
        """Whether `expr` is no further from zero than errors in the unknowns would put it."""
        here, *nearby = self.at(expr)
        return bool(abs(here) <= np.nansum(np.abs(np.array(nearby) - here)))


def vanishing(equation: sp.Expr, unknowns: Sequence[sp.Symbol], w: Witness) -> list[sp.Expr]:
    """The factors of `equation` that vanish at the witness, with eᵍ = c turned into g = log c."""
    found = []
    for f, power in factors(equation)[1]:
        if power > 0 and f.has(*unknowns) and w.vanishes(f):
            growths = [e for e in f.atoms(sp.exp) if e.has(*unknowns)]
            if len(growths) == 1 and len(f.args) == 2 and f.is_Add:
                rest, term = f.as_independent(growths[0], as_Add=True)
                level = -rest / term.xreplace({growths[0]: 1})  # eᵍ/eᵍ need not cancel
                if growths[0] in sp.Mul.make_args(term) and level != 0 and not level.has(*unknowns):
                    found += vanishing(growths[0].args[0] - sp.log(level), unknowns, w)
                    continue
            found.append(f)
    return found


def roots(equation: sp.Expr, z: sp.Symbol, hard: bool = False) -> list[sp.Expr]:
    """Candidates for z. SymPy's general solver, which may never return, is only for the `hard`."""
    kernel, coefficients = polynomial(equation, z) or (z, [])
    if len(coefficients) == 2:
        levels = [-coefficients[1] / coefficients[0]]
    elif len(coefficients) == 3:
        centre, scale, radicand = quadratic(*coefficients)
        levels = [centre + sign * scale * sp.sqrt(radicand) for sign in (1, -1)]
    elif coefficients and not any(coefficients[1:-1]):
        ratio, degree = -coefficients[-1] / coefficients[0], len(coefficients) - 1
        levels = [sign * sp.root(sign**degree * ratio, degree) for sign in (1, -1)]
    else:
        return _other_roots(equation, z, hard)
    levels = [tidy(level) for level in levels]
    if kernel == z:
        return levels
    inner = (g for level in levels for g in _inverted(kernel, level, z))
    return [root for g in inner for root in roots(g, z, hard)]


def _other_roots(equation: sp.Expr, z: sp.Symbol, hard: bool) -> list[sp.Expr]:
    """Clear a square root, since a + b√Δ divides a² − b²Δ. Failing that, ask SymPy."""
    kernels = [kernel for kernel in frozen(equation)[1].values() if kernel.has(z)]
    if len(kernels) == 1 and is_root(kernels[0]):
        _, _, product = with_root(equation, kernels[0])
        norm = [f for f, power in factors(product)[1] if power > 0 and f.has(z)]
        return [root for f in norm if not f.has(*kernels) for root in roots(f, z, hard)]
    # Beyond polynomials, it can only succeed by Lambert's function.
    if hard and len(kernels) <= 1 and all(isinstance(k, sp.exp | sp.log | sp.Pow) for k in kernels):
        with suppress(NotImplementedError):
            return list(sp.solve(equation, z, simplify=False, check=False))
    return []


def _inverted(kernel: sp.Expr, level: sp.Expr, z: sp.Symbol) -> list[sp.Expr]:
    """Equations in the argument of a function, for it to have this level."""
    if kernel.is_Pow and not kernel.exp.has(z):
        return [kernel.base - level ** (1 / kernel.exp)]
    if kernel.is_Pow and not kernel.base.has(z):
        return [kernel.exp - sp.log(level) / sp.log(kernel.base)]
    if len(kernel.args) != 1:
        return []
    inverse = {sp.exp: sp.log, sp.log: sp.exp, sp.tanh: sp.atanh, sp.atan: sp.tan}.get(kernel.func)
    angles = [inverse(level)] if inverse else []
    if kernel.func in (sp.sin, sp.cos):
        first = (sp.asin if kernel.func == sp.sin else sp.acos)(level)
        second = sp.pi - first if kernel.func == sp.sin else -first
        angles = [angle + 2 * sp.pi * turn for turn in (0, 1, -1) for angle in (first, second)]
    return [kernel.args[0] - angle for angle in angles]


def solutions(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], w: Witness, hard: bool = False
) -> Iterator[Solution]:
    """Formulas for the unknowns that pass through the witness, likeliest first.

    Where branches cross, the witness cannot tell them apart: the caller must check each formula.
    """
    if not unknowns:
        yield {}
        return
    for z in filter(w.vanishes, unknowns):  # an absent species, whether or not it is a factor
        without = [g.xreplace({z: sp.S.Zero}) for g in equations]
        if (left := [g for g in without if g.has(sp.nan, sp.zoo) or tidy(g) != 0]) != without:
            for known in solutions(left, [u for u in unknowns if u != z], w, hard):
                yield known | {z: sp.S.Zero}
    options = [(i, f) for i, g in enumerate(equations) for f in vanishing(g, unknowns, w)]
    options.sort(key=lambda option: (sum(map(option[1].has, unknowns)), size(option[1])))
    steps = [(i, f, z) for i, f in options for z in unknowns if f.has(z)]
    steps.sort(key=lambda step: _difficulty(step[1], step[2], unknowns))
    for i, f, z in steps:
        others, rest = [*equations[:i], *equations[i + 1 :]], [u for u in unknowns if u != z]
        if _difficulty(f, z, unknowns) == _TANGLED:
            # Euclid's algorithm ends free of z. The step before gives z, mostly without a new root.
            partners = ((j, g) for j, g in options if j != i and g.has(z) and g.is_polynomial(z))
            if f.is_polynomial(z) and (partner := next(partners, None)):
                others = [g for j, g in enumerate(equations) if j not in (i, partner[0])]
                *chain, resultant = sp.subresultants(f, partner[1], z)
                for known in solutions([*others, resultant], rest, w, hard):
                    for g in reversed(chain):
                        for last in solutions([g.xreplace(known)], [z], w, hard):
                            yield known | last
                continue
        for root in roots(f, z, hard and not f.has(*rest)):
            if w.vanishes(z - root):
                for known in solutions([g.xreplace({z: root}) for g in others], rest, w, hard):
                    yield known | {z: tidy(root.xreplace(known))}


def _difficulty(f: sp.Expr, z: sp.Symbol, unknowns: Sequence[sp.Symbol]) -> int:
    """How much solving f for z would complicate the other equations."""
    kernel, coefficients = polynomial(f, z) or (z, [])
    if not any(f.has(u) for u in unknowns if u != z):
        return 0
    return _TANGLED if len(coefficients) != 2 else 1 if kernel == z else 2

"""Jury's criterion for all the multipliers of a Jacobian to lie inside the unit circle."""

from collections.abc import Sequence
from itertools import combinations, permutations

import numpy as np
import sympy as sp

from .algebra import factorize
from .inequalities import Less

_BY_MINORS = 3  # the most variables for which the minors are few enough to write out


def characteristic(jacobian: sp.Matrix) -> list[sp.Expr]:
    """1, a₁, a₂, … of the polynomial λⁿ + a₁λⁿ⁻¹ + …, whose roots are the multipliers."""
    product = np.array([sp.S.One])
    for group in diagonal_blocks(jacobian):
        block = jacobian.extract(group, group)
        found = _by_minors(block) if len(group) <= _BY_MINORS else _by_traces(block)
        product = np.convolve(product, np.array(found, object))
    return [factorize(coefficient) for coefficient in product]


def invariants(block: sp.Matrix) -> list[sp.Expr]:
    """The one entry of a block; its trace and determinant; or its a₁, a₂, …. None is simplified."""
    coefficients = _by_minors(block)[1:]
    if block.rows > 2:
        return coefficients
    return [-coefficients[0], *coefficients[1:]]


def _by_minors(block: sp.Matrix) -> list[sp.Expr]:
    """aₖ is (−1)ᵏ times the sum of the principal minors of order k."""
    coefficients = [sp.S.One]
    for order in range(1, block.rows + 1):
        terms = []
        for rows in combinations(range(block.rows), order):
            for columns in permutations(rows):
                sign = (-1) ** sum(a > b for a, b in combinations(columns, 2))
                terms.append(sp.Mul(sign, *(block[i] for i in zip(rows, columns, strict=True))))
        coefficients.append((-1) ** order * sp.Add(*terms))
    return coefficients


def _by_traces(jacobian: sp.Matrix) -> list[sp.Expr]:
    """The method of Faddeev and Le Verrier, whose work does not grow as n!."""
    identity = sp.eye(jacobian.rows)
    coefficients = [sp.S.One]
    matrix = sp.zeros(jacobian.rows)
    for k in range(1, jacobian.rows + 1):
        matrix = (jacobian * (matrix + coefficients[-1] * identity)).applyfunc(factorize)
        coefficients.append(factorize(-matrix.trace() / k))
    return coefficients


def diagonal_blocks(jacobian: sp.Matrix) -> list[list[int]]:
    """The variables of each diagonal block, in the Jacobian's block triangular form."""
    return [sorted(group) for group in jacobian.strongly_connected_components()]


def jury(jacobian: sp.Matrix) -> list[tuple[str, sp.Expr]]:
    """Tests that are all positive exactly when every multiplier has |λ| < 1.

    Each comes with the bifurcation that occurs where it vanishes, if any does.
    """
    tests = []
    for group in diagonal_blocks(jacobian):
        tests += _tests(characteristic(jacobian.extract(group, group)))
    return [(kind, factorize(test)) for kind, test in tests]


def _tests(a: Sequence[sp.Expr]) -> list[tuple[str, sp.Expr]]:
    """The polynomial at ±1, and the determinants of the inners of two triangular matrices."""
    n = len(a) - 1
    tests = [("fold", sum(a)), ("flip", sum(a[::2]) - sum(a[1::2]))]
    leading = sp.zeros(n - 1)
    trailing = sp.zeros(n - 1)
    for i in range(n - 1):
        for j in range(i, n - 1):
            leading[i, j] = a[j - i]
            trailing[n - 2 - i, j] = a[n - j + i]
    # For n = 2 the sum of the matrices is the mean of the first two tests, and adds nothing.
    signs = (-1, 1) if n > 2 else (-1,)
    for margin in range(n // 2):
        middle = slice(margin, n - 1 - margin)
        for sign in signs:
            inner = (leading + sign * trailing)[middle, middle]
            determinant = (-1) ** inner.rows * characteristic(inner)[-1]
            kind = "neimark-sacker" if (margin, sign) == (0, -1) else ""
            tests.append((kind, determinant))
    return tests


def stability_formulas(jacobian: sp.Matrix) -> dict[str, sp.Expr]:
    """The multipliers of a triangular Jacobian, or else the coefficients that decide them."""
    if jacobian.is_upper or jacobian.is_lower:
        return {f"λ{k}": value for k, value in enumerate(jacobian.diagonal(), start=1)}
    coefficients = characteristic(jacobian)[1:]
    if jacobian.rows == 2:
        return {"tr": -coefficients[0], "det": coefficients[1]}
    return {f"a{k}": a for k, a in enumerate(coefficients, start=1)}


def conditions_in(names: Sequence[sp.Symbol]) -> list[Less]:
    """The criterion as papers state it, for one, two or three variables.

    The `names` are those of the multiplier; of the trace and determinant; or of a₁, a₂ and a₃.
    """
    zero = sp.S.Zero
    one = sp.S.One
    if len(names) == 1:
        return [Less(-one, names[0]), Less(names[0], one)]
    if len(names) == 2:
        trace, det = names
        return [Less(zero, 1 - trace + det), Less(zero, flip_test(names)), Less(det, one)]
    a1, a2, a3 = names
    return [
        Less(zero, 1 + a1 + a2 + a3),
        Less(zero, flip_test(names)),
        Less(abs(a3), one),
        Less(zero, pair_test(names)[0]),
    ]


def flip_test(names: Sequence[sp.Symbol]) -> sp.Expr:
    """What vanishes exactly when −1 is a multiplier, for two or three variables."""
    if len(names) == 2:
        trace, det = names
        return 1 + trace + det
    a1, a2, a3 = names
    return 1 - a1 + a2 - a3


def pair_test(names: Sequence[sp.Symbol]) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """Two formulas that are equal exactly when two multipliers have the product 1, and their sum.

    The sum is given up to its sign. The pair is complex, and so on the circle, if it is below 2.
    """
    if len(names) == 2:
        trace, det = names
        return det, sp.S.One, trace
    a1, a2, a3 = names  # the third multiplier is then −a₃
    return 1 - a2 + a1 * a3 - a3**2, sp.S.Zero, a1 - a3

"""The normal forms of a planar map, worked the way the papers work them.

The papers change to a basis of eigenvectors and read off Taylor coefficients. dynlib projects
instead. Only the map's formulas are shared, so each method checks the other.
"""

from itertools import product
from math import factorial

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike, NDArray

import dynlib as dl

Taylor = dict[tuple[int, int], NDArray[np.float64]]


def taylor(m: dl.Map, point: ArrayLike, basis: ArrayLike) -> Taylor:
    """The coefficients of Xⁱ Yʲ, up to degree 3, after the change state = point + basis·(X, Y)."""
    X, Y = sp.symbols("X Y", real=True)
    matrix = np.asarray(basis, float)
    moved = dict(
        zip(m.variables, np.asarray(point, float) + matrix @ [X, Y], strict=True)
    )
    image = sp.Matrix(list(m.equations.values()))
    image = image.xreplace({m.symbols[p]: sp.Float(v) for p, v in m.params.items()})
    image = image.xreplace({m.symbols[x]: expr for x, expr in moved.items()})
    terms = {}
    for i, j in product(range(4), repeat=2):
        if 0 < i + j <= 3:
            derivative = [
                float(f.diff(X, i, Y, j).xreplace({X: 0, Y: 0})) for f in image
            ]
            terms[i, j] = np.linalg.solve(matrix, derivative) / (
                factorial(i) * factorial(j)
            )
    return terms


def flip(terms: Taylor) -> dict[str, float]:
    """The centre manifold Y = w X², the map X ↦ −X + a X² + b X³ on it, and c = a² + b.

    The linear part must be diag(−1, μ).
    """
    if not np.allclose([*terms[1, 0], terms[0, 1][0]], [-1, 0, 0], atol=1e-7):
        raise ValueError("The basis does not bring the linear part to diag(−1, μ).")
    w = terms[2, 0][1] / (1 - terms[0, 1][1])
    a, b = terms[2, 0][0], terms[3, 0][0] + terms[1, 1][0] * w
    return {"w": w, "a": a, "b": b, "c": a**2 + b}


def neimark_sacker(terms: Taylor) -> dict[str, complex]:
    """The coefficients ξⱼₖ of zʲ z̄ᵏ in z ↦ λz + …, with z = X + iY, and the cubic coefficient d.

    The linear part must be a rotation. The formula for d is that of Guckenheimer and Holmes.
    """
    c = {powers: complex(*coefficients) for powers, coefficients in terms.items()}
    lam = c[1, 0]
    if abs(c[0, 1] - 1j * lam) > 1e-7 or abs(abs(lam) - 1) > 1e-7:
        raise ValueError("The basis does not bring the linear part to a rotation.")
    xi20 = (c[2, 0] - c[0, 2] - 1j * c[1, 1]) / 4
    xi11 = (c[2, 0] + c[0, 2]) / 2
    xi02 = (c[2, 0] - c[0, 2] + 1j * c[1, 1]) / 4
    xi21 = (3 * c[3, 0] + c[1, 2] - 1j * (c[2, 1] + 3 * c[0, 3])) / 8
    bar = lam.conjugate()
    d = (bar * xi21 - (1 - 2 * lam) * bar**2 / (1 - lam) * xi20 * xi11).real
    d -= abs(xi11) ** 2 / 2 + abs(xi02) ** 2
    return {"λ": lam, "ξ20": xi20, "ξ11": xi11, "ξ02": xi02, "ξ21": xi21, "d": d}

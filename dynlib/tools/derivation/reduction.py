"""Normal forms of a map of one or two variables, worked as papers work them.

Papers change to a basis of eigenvectors and read off Taylor coefficients. `normal_forms` projects
instead. The two share only the map's derivatives, so each checks the other.

A series is a dictionary: under (i, j) it holds the coefficients of Xⁱ Yʲ, one for each equation.
With one variable, j is always 0.
"""

from functools import reduce
from math import factorial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import linalg
from ...maps.checks import Array
from ...maps.map import Map, as_state, jet

Series = dict[tuple[int, int], Array]


def taylor(m: Map, point: ArrayLike, period: int = 1) -> Series:
    """The series of f^period in the displacement from `point`, from degree 1 to 3."""
    derivatives: list[Any] = jet(m, as_state(m, point), 3, period=period)
    series = {}
    for degree in (1, 2, 3):
        for j in range(degree + 1 if m.dimension == 2 else 1):
            i = degree - j
            by = [0] * i + [1] * j  # the variables to differentiate by
            series[i, j] = derivatives[degree][:, *by] / (factorial(i) * factorial(j))
    return series


def of_degree(series: Series, degree: int) -> list[Array]:
    """The terms of one degree."""
    return [term for powers, term in series.items() if sum(powers) == degree]


def linear_part(series: Series) -> Array:
    """The matrix of the terms of degree 1."""
    return np.column_stack(of_degree(series, 1))


def in_basis(series: Series, basis: ArrayLike) -> Series:
    """The series after the change displacement = basis · (X, Y)."""
    rows = np.asarray(basis, float)
    changed = {powers: np.zeros(len(rows)) for powers in series}
    for (i, j), coefficients in series.items():
        # u and v are linear in X and Y, and polynomials multiply by convolution.
        expansion = reduce(np.convolve, [rows[0]] * i + [rows[-1]] * j)
        along_axes = linalg.solve(rows, coefficients)
        for k, weight in enumerate(expansion):
            changed[i + j - k, k] += weight * along_axes
    return changed


def centre_manifold(series: Series) -> dict[str, float]:
    """The manifold Y = w X², the map X ↦ ±X + a X² + b X³ on it, and for a flip c = a² + b.

    The linear part must be diag(±1, μ).
    """
    a = series[2, 0][0]
    b = series[3, 0][0]
    w = 0.0
    if (0, 1) in series:  # there are two variables
        mu = series[0, 1][1]
        w = series[2, 0][1] / (1 - mu)
        b = b + series[1, 1][0] * w
    return {"w": float(w), "a": float(a), "b": float(b), "c": float(a**2 + b)}


def complex_form(series: Series) -> dict[str, complex]:
    """The coefficients ξⱼₖ of zʲ z̄ᵏ in z ↦ λz + …, with z = X + iY, and the cubic coefficient d.

    The linear part must be a rotation. The formula for d is that of Guckenheimer and Holmes.
    """
    c = {powers: complex(*coefficients) for powers, coefficients in series.items()}
    lam = c[1, 0]
    bar = lam.conjugate()
    xi20 = (c[2, 0] - c[0, 2] - 1j * c[1, 1]) / 4
    xi11 = (c[2, 0] + c[0, 2]) / 2
    xi02 = (c[2, 0] - c[0, 2] + 1j * c[1, 1]) / 4
    xi21 = (3 * c[3, 0] + c[1, 2] - 1j * (c[2, 1] + 3 * c[0, 3])) / 8
    mixed = (1 - 2 * lam) * bar**2 / (1 - lam) * xi20 * xi11
    d = (bar * xi21 - mixed).real
    d -= abs(xi11) ** 2 / 2 + abs(xi02) ** 2
    return {"λ": lam, "ξ20": xi20, "ξ11": xi11, "ξ02": xi02, "ξ21": xi21, "d": d}

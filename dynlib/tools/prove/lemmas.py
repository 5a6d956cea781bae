"""Checking code: where the zeros of a function are, and where the eigenvalues of a matrix are."""

from functools import reduce
from math import prod
from typing import Any

import numpy as np
from flint import acb, acb_mat, acb_poly, arb, arb_mat, arb_poly

from .balls import Box

_SWEEPS = 200  # of Weierstrass's iteration, which gains only a bit a sweep at a multiple root
_LARGE = 60  # rows; on more, one call of FLINT's takes seconds, and Ctrl-C must wait for its end


def apart(a: Any, b: Any) -> bool:
    """Whether two balls, real or complex, have no point in common."""
    return bool(abs(a - b) > 0)


def disjoint(first: Box, second: Box) -> bool:
    return any(apart(a, b) for a, b in zip(first, second, strict=True))


def within(inner: Box, outer: Box) -> bool:
    """Whether one box lies in the interior of another."""
    return all(abs(a - b.mid()) < b.rad() for a, b in zip(inner, outer, strict=True))


def centre(box: Box) -> list[arb]:
    return [x.mid() for x in box]


def column(entries: Box) -> arb_mat:
    return arb_mat(len(entries), 1, list(entries))


def identity(n: int) -> arb_mat:
    return arb_mat(n, n, [int(i == j) for i in range(n) for j in range(n)])


def krawczyk(box: Box, value: Box, slope: arb_mat) -> list[arb]:
    """Krawczyk's box K for a function with this value at the centre and this Jacobian on `box`.

    K holds every zero that `box` holds. If K is `within` the box, there is exactly one.
    Any matrix may stand for the inverse.
    """
    unit, middle = identity(len(box)), column(centre(box))
    inverse = slope.mid().solve(unit, nonstop=True, algorithm="approx").mid()
    image = middle - inverse * column(value) + (unit - inverse * slope) * (column(box) - middle)
    return list(image.entries() if all(x.is_finite() for x in image.entries()) else box)


def characteristic(matrix: arb_mat) -> arb_poly:
    """det(z − A). For a large matrix, Berkowitz's method is taken one short step at a time.

    Border a block M with a column C, a row R and a corner a. That multiplies its polynomial, read
    from the highest power down, by the series 1 − a·t − RC·t² − RMC·t³ − RM²C·t⁴ − ….
    """
    if matrix.nrows() <= _LARGE:
        return matrix.charpoly()
    rows = matrix.tolist()
    downwards = [arb(1), -rows[0][0]]
    for k in range(1, len(rows)):
        block = arb_mat([row[:k] for row in rows[:k]])
        border = arb_mat([rows[k][:k]])
        vector = column([row[k] for row in rows[:k]])
        series = [arb(1), -rows[k][k]]
        for _ in range(k):
            series.append(-(border * vector)[0, 0])
            vector = block * vector
        product = arb_poly(series) * arb_poly(downwards)
        downwards = [product[power] for power in range(k + 2)]
    return arb_poly(downwards[::-1])


def _rough_eigenvalues(matrix: arb_mat) -> list[acb]:
    """Guesses, on which no proof rests."""
    if matrix.nrows() <= _LARGE:
        return list(acb_mat(matrix.mid()).eig(algorithm="approx"))
    doubles = np.nan_to_num(np.array(matrix.tolist(), float))
    return [acb(complex(z)) for z in np.linalg.eigvals(doubles)]


def eigenvalues(matrix: arb_mat) -> list[acb]:
    """A ball for each eigenvalue, repeats included, that is right for every matrix in `matrix`.

    Take any distinct z₁ … zₙ, and wᵢ = χ(zᵢ)/∏(zᵢ − zⱼ). The characteristic polynomial χ is also
    that of diag(z) − w·(1 … 1). By Gershgorin's theorem its roots lie in the discs of radius n|wᵢ|
    about the zᵢ, and a connected group of k discs holds k of them.
    """
    n, chi = matrix.nrows(), acb_poly(characteristic(matrix))
    guesses = _rough_eigenvalues(matrix)
    z = [(g + (abs(g) + 1) * acb(2, 1) * (i + 1) / 2**30).mid() for i, g in enumerate(guesses)]
    for _ in range(_SWEEPS):
        w = [chi(z[i]) / prod(z[i] - z[j] for j in range(n) if j != i) for i in range(n)]
        radii = [arb(0, (n * abs(step)).upper()) for step in w]
        balls = [a + acb(r, r) for a, r in zip(z, radii, strict=True)]
        if not any(apart(step, 0) for step in w):
            break
        z = [(a - step).mid() if apart(step, 0) else a for a, step in zip(z, w, strict=True)]
    for _ in range(n - 1):  # each ball grows to hold its whole group
        balls = [reduce(acb.union, (b for b in balls if not apart(a, b))) for a in balls]
    return balls

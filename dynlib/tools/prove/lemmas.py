"""Checking code: where the zeros of a function are, and where the eigenvalues of a matrix are."""

from functools import reduce
from math import prod
from typing import Any

import numpy as np
from flint import acb, acb_mat, acb_poly, arb, arb_mat, arb_poly

from ... import linalg
from .balls import Box

_SWEEPS = 200  # of Weierstrass's iteration, which gains only a bit a sweep at a multiple root
_LARGE = 60  # rows; on more, one call of FLINT's takes seconds, and Ctrl-C must wait for its end


def apart(a: Any, b: Any) -> bool:
    """Whether two balls, real or complex, have no point in common."""
    return bool(abs(a - b) > 0)


def disjoint(first: Box, second: Box) -> bool:
    """Whether two boxes have no point in common."""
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
    unit = identity(len(box))
    middle = column(centre(box))
    inverse = slope.mid().solve(unit, nonstop=True, algorithm="approx").mid()
    newton = middle - inverse * column(value)
    spread = (unit - inverse * slope) * (column(box) - middle)
    image = (newton + spread).entries()
    if not all(x.is_finite() for x in image):
        return list(box)
    return list(image)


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
    return [acb(complex(z)) for z in linalg.eigvals(doubles)]


def eigenvalues(matrix: arb_mat) -> list[acb]:
    """A ball for each eigenvalue, repeats included, that is right for every matrix in `matrix`.

    Take any distinct z₁ … zₙ, and wᵢ = χ(zᵢ)/∏(zᵢ − zⱼ). The characteristic polynomial χ is also
    that of diag(z) − w·(1 … 1). By Gershgorin's theorem its roots lie in the discs of radius n|wᵢ|
    about the zᵢ, and a connected group of k discs holds k of them.
    """
    n = matrix.nrows()
    chi = acb_poly(characteristic(matrix))
    z = _distinct(_rough_eigenvalues(matrix))
    for _ in range(_SWEEPS):
        w = []
        for i in range(n):
            gaps = prod(z[i] - z[j] for j in range(n) if j != i)
            w.append(chi(z[i]) / gaps)
        balls = [_disc(z[i], n * abs(w[i])) for i in range(n)]
        # Weierstrass's step z − w shrinks the discs, for as long as w can be told from 0.
        moving = [i for i in range(n) if apart(w[i], 0)]
        if not moving:
            break
        for i in moving:
            z[i] = (z[i] - w[i]).mid()
    for _ in range(n - 1):  # each ball grows to hold its whole group
        balls = [_with_neighbours(ball, balls) for ball in balls]
    return balls


def _distinct(guesses: list[acb]) -> list[acb]:
    """Each guess nudged by its own amount, and off the real axis, so that no two are equal."""
    points = []
    for k, guess in enumerate(guesses, start=1):
        nudge = (abs(guess) + 1) * acb(2, 1) * k / 2**30
        points.append((guess + nudge).mid())
    return points


def _disc(middle: acb, radius: arb) -> acb:
    """A square that holds the disc."""
    side = arb(0, radius.upper())
    return middle + acb(side, side)


def _with_neighbours(ball: acb, balls: list[acb]) -> acb:
    """A ball that holds all those that meet this one."""
    return reduce(acb.union, [other for other in balls if not apart(ball, other)])

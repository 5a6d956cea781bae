"""Checking code: two loops of boxes, each stretched across the next, force positive entropy.

A cell is the box centre + frame·ξ with |ξᵢ| ≤ radiiᵢ. Its first axes expand, and the rest contract.
If each cell of a closed chain covers the next, the Poincaré–Miranda theorem gives a periodic orbit
that visits them in order. These are the covering relations of Zgliczyński and Gidea.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from flint import arb, arb_mat

from .balls import Function, linearised, require
from .lemmas import column, disjoint, identity


class Cell(NamedTuple):
    """Doubles, each taken as the exact number that it is. They are only a choice of coordinates."""

    centre: list[float]
    frame: list[list[float]]
    radii: list[float]

    def hull(self) -> list[arb]:
        """A box along the map's own axes that holds the cell."""
        spread = arb_mat(self.frame) * column([arb(0, radius) for radius in self.radii])
        return list((column(self.centre) + spread).entries())


def link(f: Function, source: Cell, target: Cell) -> tuple[list[arb], list[list[arb]]]:
    """e and M such that f sends ξ in one cell to a point of e + Mξ in the other's coordinates."""
    inverse = arb_mat(target.frame).solve(identity(len(target.centre)), nonstop=True)
    image = f([arb(x) for x in source.centre])
    offset = inverse * (column(image) - column(target.centre))
    _, jacobian = linearised(f, source.hull())
    slope = inverse * jacobian * arb_mat(source.frame)
    return offset.entries(), slope.tolist()


def covers(f: Function, source: Cell, target: Cell, expanding: int) -> bool:
    """Whether opposite ends of `source` land beyond opposite ends of `target`, within its sides."""
    offsets, slopes = link(f, source, target)
    for i, (offset, row) in enumerate(zip(offsets, slopes, strict=True)):
        # How far each axis of the source can move the image along axis i of the target.
        moves = [abs(slope) * radius for slope, radius in zip(row, source.radii, strict=True)]
        others = abs(offset) + sum(moves[:i] + moves[i + 1 :])
        if i < expanding:
            fits = moves[i] - others > target.radii[i]
        else:
            fits = moves[i] + others < target.radii[i]
        if not fits:
            return False
    return True


def check(
    f: Function, short: Sequence[Cell], long: Sequence[Cell], expanding: int, entropy: arb
) -> None:
    """Prove that the cells hold a compact invariant set with more than this entropy.

    The loops start in one cell, so orbits follow them in any order. One cell of the long loop meets
    no other cell, so an orbit's visits to it tell which order it follows. The number of orders that
    take t steps grows as exp(ht), where exp(−h·short) + exp(−h·long) = 1.
    """
    require(short[0] == long[0], "The loops do not share a box.")
    cells = [*short, *long]
    require(all(radius > 0 for cell in cells for radius in cell.radii), "A box is empty.")
    for loop in (short, long):
        for source, target in pairwise([*loop, loop[0]]):
            require(covers(f, source, target, expanding), "A box does not cover the next one.")
    hulls = [cell.hull() for cell in cells]
    in_long_loop = range(len(short), len(cells))
    require(any(_alone(k, hulls) for k in in_long_loop), "The loops cannot be told apart.")
    # The sum falls as h grows, so it is above 1 just where h is below the root.
    total = (-entropy * len(short)).exp() + (-entropy * len(long)).exp()
    require(entropy > 0 and total > 1, "The bound on the entropy does not hold.")


def _alone(k: int, hulls: list[list[arb]]) -> bool:
    """Whether box k meets no other."""
    return all(disjoint(hulls[k], other) for other in hulls[:k] + hulls[k + 1 :])

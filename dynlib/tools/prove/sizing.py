"""Guessing code: the smallest cells around two loops of states that might cover each other."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...maps.checks import Array
from ...maps.map import Map, jet
from .balls import Function
from .covering import Cell, link

_SLACK = 1.2  # on the part of each radius that the linear map does not explain
_ROUNDS = 8

# For each link, in the cells' coordinates: |offset|, |slope| and how far the slope may vary.
Bounds = tuple[Array, Array, Array]


class Loops(NamedTuple):
    short: list[Cell]
    long: list[Cell]
    expanding: int


class Chain:
    """Two loops of cells that share the short loop's first."""

    def __init__(self, short: Array, long: Array, frames: Array, more: Array, expanding: int):
        self.centres, self.frames = np.vstack([short, long[1:]]), np.vstack([frames, more[1:]])
        self.paths = [*range(len(short)), 0], [0, *range(len(short), len(self.centres)), 0]
        self.sources, self.targets = np.transpose([k for p in self.paths for k in pairwise(p)])
        self.radii: Array = np.zeros(self.centres.shape)
        self.expanding = expanding

    def cells(self) -> list[Cell]:
        return list(map(Cell, self.centres.tolist(), self.frames.tolist(), self.radii.tolist()))

    def loops(self) -> Loops:
        cells = self.cells()
        short, long = ([cells[k] for k in path[:-1]] for path in self.paths)
        return Loops(short, long, self.expanding)

    def estimates(self, m: Map) -> Callable[[], Bounds]:
        """Bounds from second derivatives in doubles, which turn down most chains cheaply."""
        image, slopes, bends = jet(m, self.centres[self.sources], 2)
        frames, inverses = self.frames[self.sources], np.linalg.inv(self.frames[self.targets])
        offsets = np.abs(np.einsum("kij,kj->ki", inverses, image - self.centres[self.targets]))
        middle = np.abs(inverses @ slopes @ frames)

        def bounds() -> Bounds:
            hulls = np.einsum("kij,kj->ki", np.abs(frames), self.radii[self.sources])
            spread = np.einsum("kijl,kl->kij", np.abs(bends), hulls)
            return offsets, middle, np.abs(inverses) @ spread @ np.abs(frames)

        return bounds

    def enclosures(self, f: Function) -> Bounds:
        """The bounds that the checker will find."""
        cells = self.cells()
        links = [
            link(f, cells[a], cells[b]) for a, b in zip(self.sources, self.targets, strict=True)
        ]
        return (
            np.array([[float(e.abs_upper()) for e in offset] for offset, _ in links]),
            np.abs([[[float(x.mid()) for x in row] for row in slope] for _, slope in links]),
            np.array([[[float(x.rad()) for x in row] for row in slope] for _, slope in links]),
        )

    def fit(self, bounds: Callable[[], Bounds], least: float, most: float) -> bool:
        """Grow the radii to what the bounds demand. False means that this does not end."""
        a, b, radii, n = self.sources, self.targets, self.radii, self.radii.shape[1]
        for _ in range(_ROUNDS):
            offsets, middle, spread = bounds()
            rates = np.einsum("kii->ki", middle)
            extra = offsets + np.einsum("kij,kj->ki", middle * (1 - np.eye(n)) + spread, radii[a])
            stretched = rates * radii[a] - extra > radii[b]
            squeezed = rates * radii[a] + extra < radii[b]
            if np.where(np.arange(n) < self.expanding, stretched, squeezed).all():
                return True
            extra = _SLACK * extra + least
            for i in range(n):
                if i < self.expanding:  # the same recurrence, run backwards
                    steps = b, a, 1 / rates[:, i], extra[:, i] / rates[:, i]
                    radii[:, i] = self.solve(*(part[::-1] for part in steps))
                else:
                    radii[:, i] = self.solve(a, b, rates[:, i], extra[:, i])
            if not radii.max() < most:
                break
        return False

    def solve(self, *columns: Array) -> list[float]:
        """The least r with r[b] ≥ gain·r[a] + extra, for each (a, b, gain, extra) in order."""
        steps = list(zip(*(part.tolist() for part in columns), strict=True))
        radii, total, rest = [0.0] * len(self.radii), 1.0, 0.0
        for _, b, gain, extra in steps:
            total, rest = gain * total, gain * rest + extra
            if b == 0:
                radii[0] = max(radii[0], rest / (1 - total) if total < 1 else np.inf)
                total, rest = 1.0, 0.0
        for a, b, gain, extra in steps:
            if b:
                radii[b] = gain * radii[a] + extra
        return radii

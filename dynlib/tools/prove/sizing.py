"""Guessing code: the smallest cells around two loops of states that might cover each other."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ... import linalg
from ...maps.checks import Array
from ...maps.map import Map, jet
from .balls import Function
from .covering import Cell, link

_RADIUS_SLACK = 1.2  # on the part of each radius that the linear map does not explain
_ROUNDS = 8  # of growing the radii


class LinkBounds(NamedTuple):
    """For each link, in the cells' coordinates: |offset|, |slope| and the slope's leeway."""

    offsets: Array
    slopes: Array
    spreads: Array


class Loops(NamedTuple):
    short: list[Cell]
    long: list[Cell]
    expanding: int


class Chain:
    """Two loops of cells that share the short loop's first, which is cell 0.

    A link is a step from one cell, its source, to the next, its target.
    """

    def __init__(
        self, short: Array, long: Array, short_frames: Array, long_frames: Array, expanding: int
    ) -> None:
        self.centres = np.vstack([short, long[1:]])
        self.frames = np.vstack([short_frames, long_frames[1:]])
        self.radii: Array = np.zeros(self.centres.shape)
        self.expanding = expanding
        self.short_path = [*range(len(short)), 0]
        self.long_path = [0, *range(len(short), len(self.centres)), 0]
        links = [*pairwise(self.short_path), *pairwise(self.long_path)]
        self.sources, self.targets = np.transpose(links)

    def cells(self) -> list[Cell]:
        return list(map(Cell, self.centres.tolist(), self.frames.tolist(), self.radii.tolist()))

    def loops(self) -> Loops:
        cells = self.cells()
        short = [cells[k] for k in self.short_path[:-1]]
        long = [cells[k] for k in self.long_path[:-1]]
        return Loops(short, long, self.expanding)

    def estimates(self, m: Map) -> Callable[[], LinkBounds]:
        """Bounds from second derivatives in doubles, which turn down most chains cheaply."""
        image, jacobians, bends = jet(m, self.centres[self.sources], 2)
        frames = self.frames[self.sources]
        inverses = linalg.inv(self.frames[self.targets])
        offsets = np.abs(_times(inverses, image - self.centres[self.targets]))
        slopes = np.abs(inverses @ jacobians @ frames)

        def bounds() -> LinkBounds:
            hulls = _times(np.abs(frames), self.radii[self.sources])
            jacobian_spreads = np.einsum("kijl,kl->kij", np.abs(bends), hulls)
            spreads = np.abs(inverses) @ jacobian_spreads @ np.abs(frames)
            return LinkBounds(offsets, slopes, spreads)

        return bounds

    def enclosures(self, f: Function) -> LinkBounds:
        """The bounds that the checker will find."""
        cells = self.cells()
        offsets = []
        slopes = []
        spreads = []
        for source, target in zip(self.sources, self.targets, strict=True):
            offset, slope = link(f, cells[source], cells[target])
            offsets.append([float(x.abs_upper()) for x in offset])
            slopes.append([[float(x.mid()) for x in row] for row in slope])
            spreads.append([[float(x.rad()) for x in row] for row in slope])
        return LinkBounds(np.array(offsets), np.abs(slopes), np.array(spreads))

    def fit(self, bounds: Callable[[], LinkBounds], least: float, most: float) -> bool:
        """Grow the radii to what the bounds demand. False means that this does not end."""
        n = self.radii.shape[1]
        for _ in range(_ROUNDS):
            offsets, slopes, spreads = bounds()
            source_radii = self.radii[self.sources]
            target_radii = self.radii[self.targets]
            # Along each axis the image is rate·radius, give or take the extra.
            rates = np.einsum("kii->ki", slopes)
            off_diagonal = slopes * (1 - np.eye(n))
            extra = offsets + _times(off_diagonal + spreads, source_radii)
            stretched = rates * source_radii - extra > target_radii
            squeezed = rates * source_radii + extra < target_radii
            if np.where(np.arange(n) < self.expanding, stretched, squeezed).all():
                return True
            extra = _RADIUS_SLACK * extra + least
            for axis in range(n):
                self.radii[:, axis] = self.radii_along(axis, rates[:, axis], extra[:, axis])
            if not self.radii.max() < most:
                break
        return False

    def radii_along(self, axis: int, rates: Array, extra: Array) -> list[float]:
        """The least radii along one axis with which each link covers."""
        if axis >= self.expanding:
            return self.least_radii(self.sources, self.targets, rates, extra)
        # An axis that expands is one that contracts when the links are run backwards.
        gains = 1 / rates
        extra = extra / rates
        return self.least_radii(self.targets[::-1], self.sources[::-1], gains[::-1], extra[::-1])

    def least_radii(self, starts: Array, ends: Array, gains: Array, extras: Array) -> list[float]:
        """The least r with r[end] ≥ gain·r[start] + extra, for each link in order."""
        links = list(
            zip(starts.tolist(), ends.tolist(), gains.tolist(), extras.tolist(), strict=True)
        )
        radii = [0.0] * len(self.radii)
        # Once round a loop, r[0] becomes loop_gain·r[0] + loop_extra, which may not exceed r[0].
        loop_gain = 1.0
        loop_extra = 0.0
        for _, end, gain, extra in links:
            loop_gain = gain * loop_gain
            loop_extra = gain * loop_extra + extra
            if end == 0:
                needed = loop_extra / (1 - loop_gain) if loop_gain < 1 else np.inf
                radii[0] = max(radii[0], needed)
                loop_gain = 1.0
                loop_extra = 0.0
        for start, end, gain, extra in links:
            if end != 0:
                radii[end] = gain * radii[start] + extra
        return radii


def _times(matrices: Array, vectors: Array) -> Array:
    """Each matrix times its own vector."""
    return np.einsum("kij,kj->ki", matrices, vectors)

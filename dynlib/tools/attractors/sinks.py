"""The stable cycles found so far, and a quick test of which one an orbit has reached.

A state belongs to a cycle if it is within that cycle's radius of one of its points. The radius is
small, and smaller still where trial orbits show another attractor close by.
"""

import math
import sys
from typing import Any

import numpy as np

from ...maps.checks import Array
from ...simulation.ensemble import Batch, Ensemble
from ...simulation.logarithms import populations
from .clocks import ticking
from .landmarks import DEEP, NEAR, height, highest_states, peaks_of
from .shapes import embedded

_OFFSETS = NEAR * np.logspace(0, -12, 25)  # of the trial orbits from a cycle, in units
_CONTRACTION = 40  # in the logarithm of their distance, which leaves only rounding
_SHORTEST_TRIAL = 256
_LONGEST_TRIAL = 2**16
_BLUR_A_STEP = 16 * sys.float_info.epsilon  # relative; what rounding may add to that distance
_LEAST_BLUR = 1e-20  # in units; more than the contraction leaves of the largest offset
_SHARE = 1 / 3  # of the distance to a neighbouring attractor, that a cycle may call its own


class Sinks:
    """Cycles under their labels. `unit` holds the small sizes, and `lengths` the circles."""

    def __init__(self, unit: Array, lengths: Array) -> None:
        self.unit = np.where(lengths > 0, lengths, unit)
        self.lengths = lengths
        self._cycles: dict[int, Array] = {}
        self._tree: Any = None  # a k-d tree of the points of all cycles
        self._labels = np.empty(0, int)  # for each of those points
        self._radii = np.empty(0)

    def place(self, states: Array) -> Array:
        """Coordinates in which a distance is absolute below the unit, and relative above it."""
        scaled = states / self.unit
        squeezed = np.where(self.lengths > 0, scaled, np.arcsinh(scaled))
        return embedded(squeezed, np.sign(self.lengths))

    def add(self, label: int, cycle: Array, radius: float) -> None:
        from scipy.spatial import KDTree

        places = self.place(cycle)
        if self._tree is not None:
            places = np.vstack([self._tree.data, places])
        self._tree = KDTree(places)
        self._cycles[label] = cycle
        self._labels = np.append(self._labels, np.full(len(cycle), label))
        self._radii = np.append(self._radii, np.full(len(cycle), radius))

    def owners(self, states: Array) -> Array:
        """The label of the cycle at which each state lies, or −1."""
        labels = np.full(len(states), -1)
        if self._tree is None:
            return labels
        finite = np.flatnonzero(np.isfinite(states).all(axis=1))
        distance, nearest = self._tree.query(self.place(states[finite]), distance_upper_bound=NEAR)
        close = np.flatnonzero(distance < NEAR)
        close = close[distance[close] < self._radii[nearest[close]]]
        labels[finite[close]] = self._labels[nearest[close]]
        return labels

    def match(self, batch: Batch, states: Array) -> Array:
        """The label of the cycle that each orbit has reached, or −1.

        `states` are those of `batch`, in the map's own variables.
        """
        labels = self.owners(states)
        if not populations(batch.calculus).any():
            return labels
        for label in np.unique(labels[labels >= 0]):
            cycle = self._cycles[label]
            peaks = peaks_of(cycle, self.unit)
            heights = height(batch, cycle, peaks)
            if not heights.min() < DEEP <= heights.max():
                continue
            # This cycle passes through a crash, so an orbit must also be at it when out of that.
            rows = np.flatnonzero(labels == label)
            highest = highest_states(batch.moved(batch.states, rows), len(cycle), peaks)
            risen = height(batch, highest, peaks) >= DEEP
            labels[rows[~risen | (self.owners(highest) < 0)]] = -1
        return labels

    def survey(self, batch: Batch, cycle: Array, exponent: float) -> tuple[Array, float]:
        """A cycle's points, made exact if that matters, and its radius.

        Orbits start at many small distances from the cycle. One that ends close to it, but not on
        it, has found a neighbour. `batch` is one orbit of the map in its own variables.
        """
        period, n = cycle.shape
        steps = max(_CONTRACTION / -exponent, _SHORTEST_TRIAL)
        if steps > _LONGEST_TRIAL:
            return cycle, NEAR
        clocks = ticking(batch, self.lengths)[0]  # a nudged clock stays nudged
        directions = (np.eye(n) * (self.unit + np.abs(cycle[0])))[~clocks]
        offsets = np.multiply.outer(np.append(_OFFSETS, -_OFFSETS), directions).reshape(-1, n)
        starts = cycle[0] + np.vstack([np.zeros(n), offsets])
        values = np.repeat(batch.values, len(starts), axis=1)
        ensemble = Ensemble(Batch(batch.calculus, starts, values, batch.tick))
        ensemble.advance(period * math.ceil(steps / period) - 1)
        ends = np.empty((len(starts), period, n))
        ensemble.advance(period, ends)

        exact = ends[0]  # the orbit of the cycle's own first point
        places = self.place(exact)
        if not np.abs(places - self.place(cycle)).max() < NEAR:  # plain doubles cannot follow it
            return cycle, NEAR
        distances = np.linalg.norm(self.place(ends[1:, :1]) - places, axis=2).min(axis=1)
        blur = max(_BLUR_A_STEP * steps * np.abs(places).max(), _LEAST_BLUR)
        radius = _SHARE * distances[distances > blur].min(initial=np.inf)
        if radius < NEAR:
            return exact, float(radius)
        return cycle, NEAR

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
from .clocks import find_clocks
from .crashes import CRASH_BELOW, SAME_POINT, most_recovered_states, peaks_of, rarest_share
from .shapes import embedded

_OFFSETS = SAME_POINT * np.logspace(0, -12, 25)  # of the trial orbits from a cycle, in units
_CONTRACTION = 40  # in the logarithm of their distance, which leaves only rounding
_FEWEST_STEPS_TO_CONVERGE = 256
_MOST_STEPS_TO_CONVERGE = 2**16
_ROUNDING_A_STEP = 16 * sys.float_info.epsilon  # relative; what rounding may add to that distance
_LEAST_ROUNDING = 1e-20  # in units; more than the contraction leaves of the largest offset
_RADIUS_SHARE = 1 / 3  # of the distance to a neighbouring attractor


class Sinks:
    """Cycles under their labels."""

    def __init__(self, units: Array, moduli: Array) -> None:
        self.units = np.where(moduli > 0, moduli, units)
        self.moduli = moduli
        self._cycles: dict[int, Array] = {}
        self._tree: Any = None  # a k-d tree of the points of all cycles
        self._labels = np.empty(0, int)  # for each of those points
        self._radii = np.empty(0)

    def coordinates(self, states: Array) -> Array:
        """Coordinates in which a distance is absolute below the unit, and relative above it."""
        scaled = states / self.units
        compressed = np.where(self.moduli > 0, scaled, np.arcsinh(scaled))
        return embedded(compressed, np.sign(self.moduli))

    def add(self, label: int, cycle: Array, radius: float) -> None:
        from scipy.spatial import KDTree

        points = self.coordinates(cycle)
        if self._tree is not None:
            points = np.vstack([self._tree.data, points])
        self._tree = KDTree(points)
        self._cycles[label] = cycle
        self._labels = np.append(self._labels, np.full(len(cycle), label))
        self._radii = np.append(self._radii, np.full(len(cycle), radius))

    def labels_at(self, states: Array) -> Array:
        """The label of the cycle at which each state lies, or −1."""
        labels = np.full(len(states), -1)
        if self._tree is None:
            return labels
        finite = np.flatnonzero(np.isfinite(states).all(axis=1))
        distance, nearest = self._tree.query(
            self.coordinates(states[finite]), distance_upper_bound=SAME_POINT
        )
        close = np.flatnonzero(distance < SAME_POINT)
        close = close[distance[close] < self._radii[nearest[close]]]
        labels[finite[close]] = self._labels[nearest[close]]
        return labels

    def match(self, batch: Batch, states: Array) -> Array:
        """The label of the cycle that each orbit has reached, or −1.

        `states` are those of `batch`, in the map's own variables.
        """
        labels = self.labels_at(states)
        if not populations(batch.calculus).any():
            return labels
        for label in np.unique(labels[labels >= 0]):
            cycle = self._cycles[label]
            peaks = peaks_of(cycle, self.units)
            shares = rarest_share(batch, cycle, peaks)
            if not shares.min() < CRASH_BELOW <= shares.max():
                continue
            # This cycle passes through a crash, so an orbit must also be at it when out of that.
            rows = np.flatnonzero(labels == label)
            recovered = most_recovered_states(batch[rows], len(cycle), peaks)
            out_of_crash = rarest_share(batch, recovered, peaks) >= CRASH_BELOW
            labels[rows[~out_of_crash | (self.labels_at(recovered) < 0)]] = -1
        return labels

    def fit_radius(self, batch: Batch, cycle: Array, exponent: float) -> tuple[Array, float]:
        """A cycle's points, made exact if that matters, and its radius.

        Orbits start at many small distances from the cycle. One that ends close to it, but not on
        it, has found a neighbour. `batch` is one orbit of the map in its own variables.
        """
        period, n = cycle.shape
        steps = max(_CONTRACTION / -exponent, _FEWEST_STEPS_TO_CONVERGE)
        if steps > _MOST_STEPS_TO_CONVERGE:
            return cycle, SAME_POINT
        clocks = find_clocks(batch)[0]  # a clock never forgets a perturbation
        directions = (np.eye(n) * (self.units + np.abs(cycle[0])))[~clocks]
        offsets = np.multiply.outer(np.append(_OFFSETS, -_OFFSETS), directions).reshape(-1, n)
        starts = cycle[0] + np.vstack([np.zeros(n), offsets])
        copies = batch[np.zeros(len(starts), int)]
        ensemble = Ensemble(copies.at(starts))
        ensemble.advance(period * math.ceil(steps / period) - 1)
        ends = np.empty((len(starts), period, n))
        ensemble.advance(period, ends)

        exact = ends[0]  # the orbit of the cycle's own first point
        points = self.coordinates(exact)
        if not np.abs(points - self.coordinates(cycle)).max() < SAME_POINT:  # it underflows
            return cycle, SAME_POINT
        distances = np.linalg.norm(self.coordinates(ends[1:, :1]) - points, axis=2).min(axis=1)
        rounding = max(_ROUNDING_A_STEP * steps * np.abs(points).max(), _LEAST_ROUNDING)
        radius = _RADIUS_SHARE * distances[distances > rounding].min(initial=np.inf)
        if radius < SAME_POINT:
            return exact, float(radius)
        return cycle, SAME_POINT

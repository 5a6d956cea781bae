"""A curve or a chaotic set, known by a cloud of states from a long orbit.

A cloud's own spacing says how near is near, so no grid of cells can split one or join two.
"""

import numpy as np

from ...maps.angles import wrap
from ...maps.checks import Array
from ...simulation.ensemble import Batch
from ...simulation.logarithms import Logarithmic, populations
from .landmarks import DEEP, NEAR, height, highest_states, peaks_of
from .shapes import embedded

CLOUD_STATES = 2**15  # kept in a cloud
PROBE_STATES = 2**11  # others, which measure its spacing
_SHOWN_STATES = 2**13  # handed to the user
_LONGEST_WAIT = 4096  # steps that an orbit is watched for, until it comes out of a crash
_COVERED = 0.98  # the share of an attractor's own states that lie within reach of its cloud
_SLACK = 1.5  # and the reach is so many times what that takes
_SHARED = 0.25  # two clouds with this much in common are one attractor; neighbours only touch
_THINNEST = 1e-3  # of its size; a variable that moves less on a cloud is measured against this


class Cloud:
    """A sample of `orbit`, which holds states of `batch` in the map's own variables."""

    def __init__(self, batch: Batch, orbit: Array, unit: Array, lengths: Array) -> None:
        from scipy.spatial import KDTree

        rng = np.random.default_rng(0)
        picks = rng.choice(len(orbit), CLOUD_STATES + PROBE_STATES, replace=False)
        states = wrap(orbit[picks], lengths)
        self.lengths = lengths
        self.states = states[:_SHOWN_STATES]
        self._peaks = peaks_of(orbit, unit)
        # The variables that no orbit of it lacks. A clock passes through zero, and a crash reads 0.
        crashing = populations(batch.calculus) & isinstance(batch.calculus, Logarithmic)
        self.needs = (self._peaks > 0) & (crashing | orbit.all(axis=0))

        risen = height(batch, orbit, self._peaks) >= DEEP
        waits = np.diff(np.flatnonzero(risen))
        self._wait = 0  # the length of a long crash, or 0 if there is none
        self._probes = states[:PROBE_STATES]  # those out of a crash, since only they tell
        if waits.size and not risen.all():
            self._wait = min(waits.max(), _LONGEST_WAIT)
            self._probes = self._probes[risen[picks[:PROBE_STATES]]]

        points = embedded(states, lengths)
        size = np.abs(points).max(axis=0) + np.abs(embedded(unit, lengths))
        self._scale = np.maximum(np.ptp(points, axis=0), _THINNEST * size)
        kept = np.unique(points[PROBE_STATES:] / self._scale, axis=0)
        self._tree = KDTree(kept, balanced_tree=False)
        probes = self._probes if len(self._probes) else states[:PROBE_STATES]
        spacing, _ = self._tree.query(self._place(probes))
        self._reach = max(_SLACK * np.quantile(spacing, _COVERED), NEAR)

    def _place(self, states: Array) -> Array:
        return np.asarray(embedded(states, self.lengths) / self._scale)

    def holds(self, states: Array) -> Array:
        """For each state, whether it is within reach of the cloud."""
        points = self._place(states)
        low = self._tree.mins - self._reach
        high = self._tree.maxes + self._reach
        inside = ((low <= points) & (points <= high)).all(axis=1)
        # Any neighbour within reach will do, so the search need not find the nearest.
        distance, _ = self._tree.query(
            points[inside], eps=0.5, distance_upper_bound=2 * self._reach
        )
        inside[inside] = distance <= self._reach
        return np.asarray(inside)

    def overlaps(self, other: "Cloud") -> bool:
        """Whether enough of this cloud lies in the other for them to be one attractor."""
        return bool(other.holds(self._probes).sum() > _SHARED * len(self._probes))

    def members(self, batch: Batch, looks: Array, rows: Array) -> Array:
        """Those of `rows` whose orbits are in the cloud at every look.

        `looks` has the shape (points, looks, n), and `batch` is at the last of them.
        """
        for k in range(looks.shape[1]):
            rows = rows[self.holds(looks[rows, k])]
        if not self._wait:
            return rows
        crashed = height(batch, looks[rows], self._peaks).max(axis=1) < DEEP
        highest = highest_states(batch.moved(batch.states, rows[crashed]), self._wait, self._peaks)
        confirmed = ~crashed
        confirmed[crashed] = (height(batch, highest, self._peaks) >= DEEP) & self.holds(highest)
        return np.asarray(rows[confirmed])

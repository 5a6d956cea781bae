"""A curve or a chaotic set, known by a cloud of states from a long orbit.

A cloud's own spacing says how near is near, so no grid of cells can split one or join two.
"""

import numpy as np

from ...maps.angles import wrap
from ...maps.checks import Array
from ...simulation.ensemble import Batch
from ...simulation.logarithms import Logarithmic, populations
from .crashes import CRASH_BELOW, SAME_POINT, most_recovered_states, peaks_of, rarest_share
from .shapes import embedded

CLOUD_STATES = 2**15  # kept in a cloud
PROBE_STATES = 2**11  # others, which measure its spacing
_SHOWN_STATES = 2**13  # handed to the user
_LONGEST_CRASH = 4096  # steps that an orbit is watched for, until it comes out of a crash
_COVERED = 0.98  # the share of an attractor's own states that lie near its cloud
_RADIUS_FACTOR = 1.5  # times the radius that just covers that share
_SHARED = 0.25  # two clouds with this much in common are one attractor; neighbours only touch
_LEAST_RANGE = 1e-3  # of its size; a variable that moves less on a cloud is measured against this


class Cloud:
    """A sample of `orbit`, which holds states of `batch` in the map's own variables."""

    def __init__(self, batch: Batch, orbit: Array) -> None:
        from scipy.spatial import KDTree

        (units,) = batch.units
        moduli = batch.moduli
        rng = np.random.default_rng(0)
        picks = rng.choice(len(orbit), CLOUD_STATES + PROBE_STATES, replace=False)
        states = wrap(orbit[picks], moduli)
        self.moduli = moduli
        self.states = states[:_SHOWN_STATES]
        self._peaks = peaks_of(orbit, units)
        # A variable that reads 0 at times is a clock, or else a population in a crash.
        crashing = populations(batch.calculus) & isinstance(batch.calculus, Logarithmic)
        self.always_present = (self._peaks > 0) & (crashing | orbit.all(axis=0))

        out_of_crash = rarest_share(batch, orbit, self._peaks) >= CRASH_BELOW
        crash_lengths = np.diff(np.flatnonzero(out_of_crash))
        self._longest_crash = 0  # the length of a long crash, or 0 if there is none
        self._probes = states[:PROBE_STATES]  # those out of a crash, where orbits differ
        if crash_lengths.size and not out_of_crash.all():
            self._longest_crash = min(crash_lengths.max(), _LONGEST_CRASH)
            self._probes = self._probes[out_of_crash[picks[:PROBE_STATES]]]

        points = embedded(states, moduli)
        size = np.abs(points).max(axis=0) + np.abs(embedded(units, moduli))
        self._scale = np.maximum(np.ptp(points, axis=0), _LEAST_RANGE * size)
        kept = np.unique(points[PROBE_STATES:] / self._scale, axis=0)
        self._tree = KDTree(kept, balanced_tree=False)
        probes = self._probes if len(self._probes) else states[:PROBE_STATES]
        spacing, _ = self._tree.query(self._coordinates(probes))
        self._radius = max(_RADIUS_FACTOR * np.quantile(spacing, _COVERED), SAME_POINT)

    def _coordinates(self, states: Array) -> Array:
        return np.asarray(embedded(states, self.moduli) / self._scale)

    def contains(self, states: Array) -> Array:
        """For each state, whether it is within the radius of the cloud."""
        points = self._coordinates(states)
        low = self._tree.mins - self._radius
        high = self._tree.maxes + self._radius
        inside = ((low <= points) & (points <= high)).all(axis=1)
        # Any neighbour within the radius will do, so the search need not find the nearest.
        distance, _ = self._tree.query(
            points[inside], eps=0.5, distance_upper_bound=2 * self._radius
        )
        inside[inside] = distance <= self._radius
        return np.asarray(inside)

    def overlaps(self, other: "Cloud") -> bool:
        """Whether enough of this cloud lies in the other for them to be one attractor."""
        return bool(other.contains(self._probes).sum() > _SHARED * len(self._probes))

    def members(self, batch: Batch, samples: Array, rows: Array) -> Array:
        """Those of `rows` whose orbits are in the cloud at every sample.

        `samples` has the shape (points, samples, n), and `batch` is at the last of them.
        """
        for k in range(samples.shape[1]):
            rows = rows[self.contains(samples[rows, k])]
        if not self._longest_crash:
            return rows
        crashed = rarest_share(batch, samples[rows], self._peaks).max(axis=1) < CRASH_BELOW
        recovered = most_recovered_states(batch[rows[crashed]], self._longest_crash, self._peaks)
        confirmed = ~crashed
        confirmed[crashed] = (
            rarest_share(batch, recovered, self._peaks) >= CRASH_BELOW
        ) & self.contains(recovered)
        return np.asarray(rows[confirmed])

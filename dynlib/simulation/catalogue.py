"""The attractors found so far, each once, and a quick test of which one an orbit has reached.

A cycle is known by its points, and a curve or a chaotic set by a cloud of states from a long orbit.
A cloud's own spacing says how near is near, so no grid of cells can split one or join two.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..maps.angles import wrap
from ..maps.checks import Array
from .ensemble import Batch, Ensemble, would_recover
from .logarithms import plain_states, populations
from .orbits import trace
from .repetition import WINDOW_DOUBLES, record
from .shapes import embedded
from .verdicts import CODE, KINDS, Evidence, classify

MOST_CLOUDS = 40  # more, and the map has a continuum of them
_NEAR = 1e-6  # of a cycle's point, in units; verdicts place those ten times better
_DEEP = 1e-3  # a population this far below its peak on a cycle is too small to be told by _NEAR
_LONG = 2**19  # steps that give a cloud, after as many that let a chaotic transient end
_CLOUD, _PROBES = 2**15, 2**11  # states kept in a cloud, and others that measure its spacing
_COVERED = 0.98  # the share of an attractor's own states that lie within reach of its cloud
_SHARED = 0.25  # two clouds with this much in common are one attractor; neighbours only touch
_THINNEST = 1e-3  # of its size; a variable that moves less on a cloud is measured against this


@dataclass
class Entry:
    """An attractor's verdict and states."""

    kind: str
    period: int
    exponent: float
    states: Array


@dataclass
class _Cloud:
    label: int
    scale: Array
    tree: Any
    present: Array  # the variables that are not zero throughout
    reach: float = 0.0

    def holds(self, points: Array) -> Array:
        points = points / self.scale
        low, high = self.tree.mins - self.reach, self.tree.maxes + self.reach
        inside = ((low <= points) & (points <= high)).all(axis=1)
        # Any neighbour within reach will do, so the search need not find the nearest.
        distance = self.tree.query(points[inside], eps=0.5, distance_upper_bound=2 * self.reach)[0]
        inside[inside] = distance <= self.reach
        return inside


@dataclass
class Catalogue:
    """The attractors of one map at one set of parameter values. Labels index `entries`."""

    unit: Array
    lengths: Array
    entries: list[Entry] = field(default_factory=list)
    clouds: list[_Cloud] = field(default_factory=list)
    aliases: dict[int, int] = field(default_factory=dict)  # labels that proved to be another's
    tries: int = 0  # long orbits spent on clouds
    _points: Any = None
    _owners: Any = None

    def _place(self, states: Array) -> Array:
        """Coordinates in which _NEAR is absolute below the unit, and relative above it."""
        unit = np.where(self.lengths > 0, self.lengths, self.unit)
        scaled = states / unit
        return embedded(
            np.where(self.lengths > 0, scaled, np.arcsinh(scaled)), np.sign(self.lengths)
        )

    def match(self, batch: Batch, looks: Array) -> Array:
        """Each orbit's label, or −1, from some `looks` at it, of shape (points, looks, n).

        `batch` is at the last of them.
        """
        states = plain_states(batch, looks)
        labels = self._match_cycles(batch, states[:, -1])
        # An unstable cycle or an invariant axis may lie in a cloud, but its orbits are not of it.
        moving = (looks[:, -1] != looks[:, -2]).any(axis=1)
        for cloud in self.clouds:
            rows = np.flatnonzero(moving & (labels < 0))
            fixed_at_zero = (plain_states(batch, np.where(looks[:, -1] == 0, 0.0, 1.0)) == 0)[rows]
            rows = rows[~(fixed_at_zero & cloud.present).any(axis=1)]
            for k in range(looks.shape[1]):
                rows = rows[cloud.holds(embedded(states[rows, k], self.lengths))]
            labels[rows] = cloud.label
        return labels

    def _match_cycles(self, batch: Batch, states: Array) -> Array:
        labels = np.full(len(states), -1)
        if self._points is None:
            return labels
        finite = np.flatnonzero(np.isfinite(states).all(axis=1))
        distance, nearest = self._points.query(
            self._place(states[finite]), distance_upper_bound=_NEAR
        )
        labels[finite[distance < _NEAR]] = self._owners[nearest[distance < _NEAR]]
        relative = populations(batch.calculus)
        for label in np.unique(labels[labels >= 0]) if relative.any() else ():
            cycle = self.entries[label].states
            height = ((np.abs(cycle) + _NEAR * self.unit)[:, relative]).T
            height = (height / height.max(axis=1, keepdims=True)).min(axis=0)
            if height.min() < _DEEP:  # all crashes look alike, so wait for the cycle's peak
                rows, peak = np.flatnonzero(labels == label), self._place(cycle[height.argmax()])
                for part in np.array_split(
                    rows, min(len(rows), 1 + len(rows) * cycle.size // WINDOW_DOUBLES)
                ):
                    there = batch.moved(batch.states, part)
                    turn = plain_states(there, record(Ensemble(there), len(cycle)).swapaxes(1, 2))
                    passes = (np.abs(self._place(turn) - peak).max(axis=2) < _NEAR).any(axis=1)
                    labels[part[~passes]] = -1
        return labels

    def add_cycles(self, batch: Batch, found: Evidence, skip: int) -> bool:
        """Enter the stable cycles among the verdicts on `batch`, and say whether any was new."""
        from scipy.spatial import KDTree

        before, rows = len(self.entries), np.flatnonzero(found.period > 0)
        while rows.size:
            k, period = rows[0], int(found.period[rows[0]])
            states = np.empty((1, period, len(self.unit)))
            # A state within a crash has lost its logarithm, so those go from the start again.
            if found.logarithms[k]:
                trace(batch.moved(batch.states, rows[:1]), skip + _LONG, states)
            else:
                trace(batch.moved(found.states, rows[:1]), _PROBES, states)
            cycle = wrap(states[0], self.lengths)
            if not np.isfinite(cycle).all():
                rows = rows[1:]
                continue
            places = self._place(cycle)
            known = self._points is not None and (self._points.query(places)[0] < _NEAR).all()
            if not known:
                first = np.lexsort(cycle.T[::-1])[0]
                kind = str(KINDS[found.verdict[k]])
                owners = np.full(period, len(self.entries))
                self.entries.append(
                    Entry(kind, period, found.exponent[k], np.roll(cycle, -first, 0))
                )
                fresh = self._points is None
                self._points = KDTree(places if fresh else np.vstack([self._points.data, places]))
                self._owners = owners if fresh else np.append(self._owners, owners)
            same = KDTree(places).query(self._place(found.states[rows]))[0] < _NEAR
            same &= found.period[rows] == period
            rows = rows[1:][~same[1:]]
        return len(self.entries) > before

    def knows(self, batch: Batch, skip: int) -> bool:
        """Whether most of one orbit, after `skip` steps, lies in the clouds."""
        if not self.clouds:
            return False
        orbit = np.empty((1, 256, len(self.unit)))
        trace(batch, skip, orbit)
        points = embedded(orbit[0], self.lengths)
        return bool(np.any([cloud.holds(points) for cloud in self.clouds], axis=0).mean() > 0.5)

    def add_cloud(self, batch: Batch, skip: int) -> bool:
        """Follow one orbit that seems not to repeat, and say whether anything was learnt."""
        from scipy.spatial import KDTree

        self.tries += 1
        n = len(self.unit)
        length = max(min(_LONG, WINDOW_DOUBLES // n), _CLOUD + _PROBES)
        found = classify(batch, self.unit[None], self.lengths, 0, 2**14, 3, skip + _LONG + length)
        if found.verdict[0] not in (CODE["curve"], CODE["chaos"]):
            return self.add_cycles(batch, found, skip)
        orbit = np.empty((1, length, n))
        if trace(batch, skip + _LONG, orbit)[0, 0]:
            return False
        picks = np.random.default_rng(0).choice(length, _CLOUD + _PROBES, replace=False)
        states, present = wrap(orbit[0, picks], self.lengths), orbit[0].any(axis=0)
        points = embedded(states, self.lengths)
        size = np.abs(points).max(axis=0) + np.abs(embedded(self.unit, self.lengths))
        scale = np.maximum(np.ptp(points, axis=0), _THINNEST * size)
        probes, kept = np.split(points, [_PROBES])
        overlaps = {c.label for c in self.clouds if c.holds(probes).mean() > _SHARED}
        labels = sorted({self.resolved(label) for label in overlaps}) or [len(self.entries)]
        if not overlaps:
            kind = str(KINDS[found.verdict[0]])
            self.entries.append(Entry(kind, 0, found.exponent[0], states[: 4 * _PROBES]))
        self.aliases.update(dict.fromkeys(labels[1:], labels[0]))
        tree = KDTree(np.unique(kept / scale, axis=0), balanced_tree=False)
        reach = 1.5 * np.quantile(tree.query(probes / scale)[0], _COVERED)
        self.clouds.append(_Cloud(labels[0], scale, tree, present, max(reach, _NEAR)))
        return True

    def resolved(self, label: int) -> int:
        """The label under which the attractor is now known."""
        while label in self.aliases:
            label = self.aliases[label]
        return label


def repelling(batch: Batch, found: Evidence) -> Array:
    """Whether each orbit lies on an axis that a trace of the missing species would leave."""
    answer = (found.states == 0).any(axis=1) & (batch.states == 0).any(axis=1) & (found.period == 0)
    if answer.any():
        there = batch.moved(found.states, answer)
        answer[answer] = (would_recover(there) & (batch.states[answer] == 0)).any(axis=1)
    return answer

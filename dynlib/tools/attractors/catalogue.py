"""The attractors found so far, each once, and a quick test of which one an orbit has reached.

A cycle is known by its points, and a curve or a chaotic set by a cloud of states from a long orbit.
A cloud's own spacing says how near is near, so no grid of cells can split one or join two.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...maps.angles import wrap
from ...maps.checks import Array
from ...simulation.ensemble import Batch, Ensemble, would_recover
from ...simulation.logarithms import (
    Logarithmic,
    absent,
    in_logarithms,
    plain_states,
    populations,
    second_try,
    would_return,
)
from ...simulation.repetition import WINDOW_DOUBLES, portions
from .evidence import CODE, KINDS, Evidence
from .shapes import embedded
from .verdicts import classify, schedule

_MOST_CLOUDS = 40  # more, and the map has a continuum of them
_MOST_FAILURES = 8  # long orbits whose chaos proved to be a transient, and led nowhere new
_NEAR = 1e-6  # of a cycle's point, in units; verdicts place those ten times better
_DEEP = 1e-3  # a population this far below its peak is in a crash, and all crashes look alike
_LONGEST_WAIT = 4096  # steps that an orbit is watched for, until it comes out of a crash
_LONG = 2**19  # steps that give a cloud, after as many that let a chaotic transient end
_CLOUD, _PROBES = 2**15, 2**11  # states kept in a cloud, and others that measure its spacing
_COVERED = 0.98  # the share of an attractor's own states that lie within reach of its cloud
_SLACK = 1.5  # and the reach is so many times what that takes
_KNOWN = 0.5  # an orbit with more of its states in the clouds found so far is no news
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
    reach: float
    peaks: Array  # each variable's greatest size
    wait: int  # the length of a long crash, or 0 if it has none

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
    failures: int = 0
    _points: Any = None  # a k-d tree of the points of all cycles
    _owners: Any = None  # and the label of each

    @property
    def full(self) -> bool:
        """Whether the search for curves and chaos has been given up."""
        return len(self.clouds) >= _MOST_CLOUDS or self.failures >= _MOST_FAILURES

    def _place(self, states: Array) -> Array:
        """Coordinates in which _NEAR is absolute below the unit, and relative above it."""
        unit = np.where(self.lengths > 0, self.lengths, self.unit)
        scaled = states / unit
        return embedded(
            np.where(self.lengths > 0, scaled, np.arcsinh(scaled)), np.sign(self.lengths)
        )

    def _peaks(self, states: Array) -> Array:
        """Each variable's greatest size on an attractor, or 0 if it has died out there."""
        peaks = np.abs(states).max(axis=0)
        return np.where(peaks < _NEAR * self.unit, 0.0, peaks)

    def match(self, batch: Batch, looks: Array) -> Array:
        """Each orbit's label, or −1, from some `looks` at it, of shape (points, looks, n).

        `batch` is at the last of them.
        """
        states = plain_states(batch, looks)
        labels = self._match_cycles(batch, states[:, -1])
        # An unstable cycle or an invariant axis may lie in a cloud, but its orbits are not of it.
        moving = (looks[:, -1] != looks[:, -2]).any(axis=1)
        logs = isinstance(batch.calculus, Logarithmic)
        missing = absent(batch) if logs else (looks == 0).all(axis=1)
        for cloud in self.clouds:
            rows = np.flatnonzero(
                moving & (labels < 0) & ~(missing & (cloud.peaks > 0)).any(axis=1)
            )
            for k in range(looks.shape[1]):
                rows = rows[cloud.holds(embedded(states[rows, k], self.lengths))]
            labels[rows] = cloud.label
            if cloud.wait:
                low = rows[_height(batch, states[rows], cloud.peaks).max(axis=1) < _DEEP]
                tops = _highest(batch.moved(batch.states, low), cloud.wait, cloud.peaks)
                risen = _height(batch, tops, cloud.peaks) >= _DEEP
                labels[low[~(risen & cloud.holds(embedded(tops, self.lengths)))]] = -1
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
        for label in np.unique(labels[labels >= 0]) if populations(batch.calculus).any() else ():
            cycle = self.entries[label].states
            peaks = self._peaks(cycle)
            heights = _height(batch, cycle, peaks)
            if heights.min() < _DEEP <= heights.max():
                rows = np.flatnonzero(labels == label)
                tops = _highest(batch.moved(batch.states, rows), len(cycle), peaks)
                near = self._points.query(self._place(np.nan_to_num(tops)))[0] < _NEAR
                labels[rows[~(near & (_height(batch, tops, peaks) >= _DEEP))]] = -1
        return labels

    def add_cycles(self, batch: Batch, found: Evidence) -> bool:
        """Enter the stable cycles among the verdicts on `batch`, and say whether any was new."""
        from scipy.spatial import KDTree

        before, rows = len(self.entries), np.flatnonzero(found.period > 0)
        while rows.size:
            k, period = rows[0], int(found.period[rows[0]])
            cycle = wrap(_orbit(resumed(batch, found, k), 0, period)[1], self.lengths)
            places, fresh = self._place(cycle), self._points is None
            if fresh or not (self._points.query(places)[0] < _NEAR).all():
                owners = np.full(period, len(self.entries))
                cycle = np.roll(cycle, -np.lexsort(cycle.T[::-1])[0], axis=0)
                kind = str(KINDS[found.verdict[k]])
                self.entries.append(Entry(kind, period, float(found.exponent[k]), cycle))
                self._points = KDTree(places if fresh else np.vstack([self._points.data, places]))
                self._owners = owners if fresh else np.append(self._owners, owners)
            same = KDTree(places).query(self._place(found.states[rows]))[0] < _NEAR
            rows = rows[1:][~(same & (found.period[rows] == period))[1:]]
        return len(self.entries) > before

    def add_cloud(self, batch: Batch) -> bool:
        """Follow one orbit that seems not to repeat, and say whether anything was learnt."""
        glimpse = embedded(_orbit(batch, 0, _PROBES // 8)[1], self.lengths)
        if np.any([cloud.holds(glimpse) for cloud in self.clouds], axis=0).mean() > _KNOWN:
            return False
        length = max(min(_LONG, WINDOW_DOUBLES // len(self.unit)), _CLOUD + _PROBES)
        batch, orbit = _orbit(batch, _LONG, length)
        found = classify(batch, self.unit[None], self.lengths, schedule(0, _CLOUD, 3))
        if found.verdict[0] in (CODE["curve"], CODE["chaos"]) and np.isfinite(orbit).all():
            self._enter_cloud(batch, orbit, found)
            return True
        learnt = self.add_cycles(batch, found)
        self.failures += not learnt
        return learnt

    def _enter_cloud(self, batch: Batch, orbit: Array, found: Evidence) -> None:
        from scipy.spatial import KDTree

        picks = np.random.default_rng(0).choice(len(orbit), _CLOUD + _PROBES, replace=False)
        states = wrap(orbit[picks], self.lengths)
        points = embedded(states, self.lengths)
        size = np.abs(points).max(axis=0) + np.abs(embedded(self.unit, self.lengths))
        scale = np.maximum(np.ptp(points, axis=0), _THINNEST * size)
        probes, kept = np.split(points, [_PROBES])
        peaks = self._peaks(orbit)
        risen = _height(batch, orbit, peaks) >= _DEEP
        waits = np.diff(np.flatnonzero(risen))
        wait = min(waits.max(), _LONGEST_WAIT) if waits.size and not risen.all() else 0

        telling = probes[risen[picks[:_PROBES]]] if wait else probes
        overlaps = {c.label for c in self.clouds if c.holds(telling).sum() > _SHARED * len(telling)}
        labels = sorted(set(map(self.resolved, overlaps))) or [len(self.entries)]
        if not overlaps:
            kind = str(KINDS[found.verdict[0]])
            self.entries.append(Entry(kind, 0, float(found.exponent[0]), states[: 4 * _PROBES]))
        self.aliases.update(dict.fromkeys(labels[1:], labels[0]))
        tree = KDTree(np.unique(kept / scale, axis=0), balanced_tree=False)
        spacing = tree.query((telling if len(telling) else probes) / scale)[0]
        reach = _SLACK * np.quantile(spacing, _COVERED)
        self.clouds.append(_Cloud(labels[0], scale, tree, max(reach, _NEAR), peaks, wait))

    def resolved(self, label: int) -> int:
        """The label under which the attractor is now known."""
        while label in self.aliases:
            label = self.aliases[label]
        return label


def resumed(batch: Batch, found: Evidence, k: int) -> Batch:
    """Orbit k of `batch`, where the verdict on it left it, and in logarithms if it needed them."""
    one = batch.moved(batch.states, slice(k, k + 1))
    if found.logarithms[k] and not isinstance(batch.calculus, Logarithmic):
        one = in_logarithms(one)
    return one.moved(found.inner[k : k + 1])


def repelling(batch: Batch) -> bool:
    """Whether one orbit lies on an axis that a trace of the missing species would leave."""
    if isinstance(batch.calculus, Logarithmic):
        return bool(would_return(batch, absent(batch))[0])
    return bool((batch.states == 0).any() and (would_recover(batch) & (batch.states == 0)).any())


def _orbit(batch: Batch, skip: int, length: int) -> tuple[Batch, Array]:
    """Where one orbit ends, and its last `length` states in the map's own variables."""
    ensemble, states = Ensemble(batch), np.empty((1, length, batch.states.shape[1]))
    ensemble.advance(skip)
    ensemble.advance(length, states)
    again, logs = second_try(batch, ensemble.underflow, ensemble.states)
    if again.size:
        return _orbit(logs, skip, length)
    return batch.moved(ensemble.states), plain_states(batch, states)[0]


def _height(batch: Batch, states: Array, peaks: Array) -> Array:
    """The size of the rarest population in each state, against its peak on an attractor."""
    counted = populations(batch.calculus) & (peaks > 0)
    return np.abs(states[..., counted] / peaks[counted]).min(axis=-1, initial=1.0)


def _highest(batch: Batch, steps: int, peaks: Array) -> Array:
    """Each orbit's state of greatest height within the next `steps` steps."""
    tops = np.empty(batch.states.shape)
    for part in portions(np.arange(len(tops)), steps * len(peaks)):
        there, states = batch.moved(batch.states, part), np.empty((len(part), steps, len(peaks)))
        Ensemble(there).advance(steps, states)
        states = plain_states(there, states)
        tops[part] = states[np.arange(len(part)), _height(batch, states, peaks).argmax(axis=1)]
    return tops

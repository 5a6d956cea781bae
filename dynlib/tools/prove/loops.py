"""Guessing code: find two loops of cells for `covering.check`. No fault here can prove anything.

Close returns of a long orbit give a short unstable cycle, and a stretch that leaves it and comes
back. The stretch is padded with turns of the cycle and closed by Newton's method. Each point gets
a cell along the loop's expanding and contracting directions. Every piece of work is charged to the
budget at about its cost in evaluations over a box, so that the outcome never depends on a clock.
"""

import math
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from ...maps.checks import Array
from ...maps.map import Map, jet
from .balls import Function, Unproved
from .sizing import Bounds, Chain, Loops

_MAX_PERIOD = 1024  # of the short cycle
_LENGTHS = (60, 250, 1000, 6000)  # each round of the search allows a longer long loop
_SAMPLE = 20_000  # states searched for close returns
_CLOSE = 0.02  # a close return, as a share of the orbit's extent
_CLOSED = 1e-13  # the relative error in a link at which Newton's method stops
_SAME = 1e-8  # states nearer than this share of the extent are one
_UNSTABLE = 1.01  # the least multiplier worth padding with
_VISITS = (3000, 300, 30)  # a stretch runs between two of this many nearest visits to the cycle
_PADDINGS = (0, 2, 4, 7, 10, 14)  # e-folds by which the long loop's ends near the cycle


class Search:
    """Iterating gives pairs of loops, each better than the last, until the budget is spent."""

    def __init__(self, m: Map, f: Function, states: Array, budget: float) -> None:
        self.m, self.f, self.states, self.budget = m, f, states, budget
        self.extent = np.maximum(np.ptp(states, axis=0), 1e-3 * np.ptp(states, axis=0).max())
        self.tried: set[int] = set()

    def __iter__(self) -> Iterator[Loops]:
        known: list[Array] = []
        period, best = 0, math.inf
        for allowed in _LENGTHS:
            for i in count():
                longest = min(allowed, 0.9 * best)
                while i == len(known) and period < min(longest / 2, _MAX_PERIOD):
                    known += self.cycles(period := period + 1)
                    if self.budget < 0:
                        return
                if i == len(known) or self.budget < 0:
                    break
                for stretch in self.stretches(known[i]):
                    if loops := self.padded(known[i], stretch, min(longest, 0.9 * best)):
                        best = len(loops.long)
                        yield loops
            if best < math.inf:
                return

    def distance(self, a: Array, b: Array) -> Array:
        return np.maximum.reduce(list(np.abs((a - b) / self.extent).T))

    def close(self, loop: Array) -> Array | None:
        """The periodic orbit near a loop of states, by Newton's method on all links at once."""
        from scipy import sparse
        from scipy.sparse.linalg import splu

        k, n = loop.shape
        shift = sparse.eye(k * n, k=n) + sparse.eye(k * n, k=n - k * n) if k > 1 else sparse.eye(n)
        for _ in range(12):
            self.budget -= 5 + k // 50
            image, slopes = jet(self.m, loop, 1)
            error = image - np.roll(loop, -1, axis=0)
            if not (np.abs(error) < self.extent).all() or not np.isfinite(slopes).all():
                return None
            if (np.abs(error) < _CLOSED * (self.extent + np.abs(loop))).all():
                return loop
            blocks = sparse.bsr_array((slopes, np.arange(k), np.arange(k + 1)))
            try:
                loop = loop - splu((blocks - shift).tocsc()).solve(error.ravel()).reshape(k, n)
            except RuntimeError:  # singular
                return None
        return None

    def monodromy(self, cycle: Array) -> Array:
        product = np.eye(self.m.dimension)
        for slope in jet(self.m, cycle, 1)[1]:
            product = slope @ product
        return product

    def cycles(self, period: int) -> list[Array]:
        """New unstable cycles with real multipliers, which the orbit comes close to."""
        sample, found = self.states[-_SAMPLE:], list[Array]()
        self.budget -= 5
        gaps = self.distance(sample[period:], sample[:-period])
        times = np.flatnonzero(gaps < _CLOSE)
        for _ in range(3):
            if not len(times):
                break
            t = times[gaps[times].argmin()]
            for point in sample[t : t + period][:16]:  # look elsewhere next time
                self.budget -= 0.1 + len(times) / 4000
                times = times[self.distance(sample[times], point) >= _CLOSE]
            if (cycle := self.close(sample[t : t + period])) is None:
                continue
            new = self.distance(np.vstack([cycle[1:], *found]), cycle[0]).min(initial=1) > _SAME
            if new and np.isfinite(product := self.monodromy(cycle)).all():
                multipliers = np.linalg.eigvals(product)
                if np.isreal(multipliers).all() and np.abs(multipliers).max() > _UNSTABLE:
                    found.append(cycle)
        return found

    def stretches(self, cycle: Array) -> Iterator[Array]:
        """Short pieces of the orbit that start and end near the cycle, and leave it in between."""
        gaps, period, tried = self.distance(self.states, cycle[0]), len(cycle), set[int]()
        self.budget -= 60
        near = np.flatnonzero(gaps < 5 * _CLOSE)
        for most in _VISITS:
            if len(near) > most:
                near = near[np.argpartition(gaps[near], most)[:most]]
            visits = np.sort(near)
            lengths = np.diff(visits)
            order = np.lexsort((gaps[visits[:-1]] + gaps[visits[1:]], lengths))
            pieces = (self.states[visits[i] : visits[i + 1]] for i in order if lengths[i] > period)
            for piece in islice((p for p in pieces if len(p) not in tried), 2):
                tried.add(len(piece))
                yield piece

    def padded(self, cycle: Array, stretch: Array, longest: float) -> Loops | None:
        """Pad the stretch with ever more turns of the cycle, until cells fit."""
        rates = np.log(np.abs(np.linalg.eigvals(self.monodromy(cycle))) + 1e-300)
        leaving, arriving = rates[rates > 0].min(), -rates[rates <= 0].max(initial=-np.inf)
        turns = {(math.ceil(e / leaving), math.ceil(e / max(arriving, 1e-9))) for e in _PADDINGS}
        for before, after in sorted(turns):
            if self.budget < 0 or (before + after) * len(cycle) + len(stretch) > longest:
                return None
            guess = np.vstack([*[cycle] * before, stretch, *[cycle] * after])
            if (key := hash((cycle.tobytes(), guess.tobytes()))) in self.tried:
                continue
            self.tried.add(key)
            if (long := self.close(guess)) is None:
                continue
            if self.distance(long, np.resize(cycle, long.shape)).max() < _SAME:
                return None
            if loops := self.cells(cycle, long, int(np.sum(rates > 0))):
                return loops
        return None

    def frames(self, loop: Array, axes: Array) -> Array:
        """Unit vectors along the loop that the map carries into each other, close to `axes`."""
        if self.m.dimension == 1:
            return np.ones((len(loop), 1, 1))
        slopes, frames = jet(self.m, loop, 1)[1], np.empty((len(loop), 2, 2))
        ahead, normal = axes[:, 0], np.array([axes[1, 1], -axes[0, 1]])
        for k in range(len(loop)):
            frames[k, :, 0] = ahead
            ahead, normal = slopes[k] @ ahead, normal @ slopes[-1 - k]
            ahead, normal = ahead / np.hypot(*ahead), normal / np.hypot(*normal)
            frames[-1 - k, :, 1] = -normal[1], normal[0]
        frames[0] = axes
        return frames

    def cells(self, cycle: Array, long: Array, expanding: int) -> Loops | None:
        multipliers, axes = np.linalg.eig(self.monodromy(cycle))
        axes = axes[:, np.argsort(-np.abs(multipliers))]
        chain = Chain(cycle, long, self.frames(cycle, axes), self.frames(long, axes), expanding)
        least, most = _CLOSED * self.extent.min(), self.extent.max()
        self.budget -= 20 + len(long) // 10
        if not (np.abs(np.linalg.det(chain.frames)) > _CLOSED).all():
            return None
        if not chain.fit(chain.estimates(self.m), least, most):
            return None

        def enclosures() -> Bounds:
            self.budget -= len(chain.sources)
            return chain.enclosures(self.f)

        try:
            return chain.loops() if chain.fit(enclosures, least, most) else None
        except Unproved:
            return None

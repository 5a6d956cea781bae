"""Guessing code: find two loops of cells for `covering.check`. No fault here can prove anything.

Close returns of a long orbit give a short unstable cycle, and a stretch that leaves it and comes
back. The stretch is padded with turns of the cycle and closed by multiple shooting. Each point gets
a cell along the loop's expanding and contracting directions. Every piece of work is charged to the
budget at about its cost in evaluations over a box, so that the outcome never depends on a clock.
"""

import math
from collections.abc import Iterator
from itertools import count

import numpy as np

from ... import linalg
from ...local.newton import multiple_shooting
from ...local.periodicity import Periodicity
from ...maps.checks import Array
from ...maps.map import Map, jet, units
from .balls import Function, Unproved
from .sizing import Chain, LinkBounds, Loops

_MAX_PERIOD = 1024  # of the short cycle
_LENGTHS = (60, 250, 1000, 6000)  # each round of the search allows a longer long loop
_RETURN_SAMPLE = 20_000  # states searched for close returns
_CLOSE = 0.02  # a close return, as a share of the orbit's extent
_ACCURACY = 1e-13  # relative, of a loop's points and frames
_SAME = 1e-8  # states nearer than this share of the extent are one
_ABSENT = 1e-9  # of a variable's unit, or of the largest variable if that is less
_UNSTABLE = 1.01  # the least multiplier worth padding with
_VISITS = (3000, 300, 30)  # a stretch runs between two of this many nearest visits to the cycle
_PADDINGS = (0, 2, 4, 7, 10, 14)  # e-folds by which the long loop's ends near the cycle
_VISIT = 5 * _CLOSE  # a visit to the cycle
_SHORTER = 0.9  # a long loop is worth trying if it has at most this share of the best one's length
_THIN = 1e-3  # no variable's extent counts as less than this share of the largest
_RETURNS = 3  # close returns tried for each period
_AVOIDED = 16  # points of a tried return, near which no other is tried
_STRETCHES_TRIED = 2  # tried for each number of visits
_LEAST_MULTIPLIER = 1e-300  # added to each, so that 0 has a logarithm
_LEAST_RATE = 1e-9  # of contraction, which is divided by


def present_in(m: Map, states: Array) -> Array:
    """For each variable, whether it is clearly not zero in some of the states."""
    return np.abs(states).max(axis=0) > _ABSENT * np.minimum(units(m), np.abs(states).max())


class LoopSearch:
    """Iterating gives pairs of loops, each better than the last, until the budget is spent.

    The variables marked in `required` must be present on the short cycle.
    """

    def __init__(
        self, m: Map, f: Function, states: Array, budget: float, required: Array | bool = False
    ) -> None:
        self.required = required
        self.m = m
        self.f = f
        self.states = states
        self.budget = budget
        spans = np.ptp(states, axis=0)
        self.extent = np.maximum(spans, _THIN * spans.max())
        self.tried: set[int] = set()

    def __iter__(self) -> Iterator[Loops]:
        cycles: list[Array] = []
        period = 0  # the longest that has been searched
        best = math.inf  # the length of the shortest long loop so far
        for allowed in _LENGTHS:
            for i in count():
                longest = min(allowed, _SHORTER * best)
                # When the known cycles run out, look for some of longer periods.
                while i == len(cycles) and period < min(longest / 2, _MAX_PERIOD):
                    period += 1
                    cycles += self.cycles(period)
                    if self.budget < 0:
                        return
                if i == len(cycles) or self.budget < 0:
                    break
                for stretch in self.stretches(cycles[i]):
                    loops = self.padded(cycles[i], stretch, min(longest, _SHORTER * best))
                    if loops is not None:
                        best = len(loops.long)
                        yield loops
            if best < math.inf:
                return

    def distance(self, a: Array, b: Array) -> Array:
        """The largest gap in any variable, as a share of its extent."""
        gaps = np.abs((a - b) / self.extent)
        return np.maximum.reduce(list(gaps.T))  # far quicker than `max` along so short an axis

    def refined(self, loop: Array) -> Array | None:
        """The periodic orbit near a loop of states, by multiple shooting, wherever it lies."""
        self.budget -= 25 + len(loop) // 10
        problem = Periodicity(self.m, len(loop))
        problem.remove_box()
        problem.unit = self.extent
        (cycle,), (converged,), _ = multiple_shooting(problem, loop[None])
        return cycle if converged else None

    def monodromy(self, cycle: Array) -> Array:
        """The Jacobian of one turn round the cycle."""
        _, slopes = jet(self.m, cycle, 1)
        product = np.eye(self.m.dimension)
        for slope in slopes:
            product = slope @ product
        return product

    def cycles(self, period: int) -> list[Array]:
        """New unstable cycles with real multipliers, which the orbit comes close to."""
        self.budget -= 5
        sample = self.states[-_RETURN_SAMPLE:]
        gaps = self.distance(sample[period:], sample[:-period])
        times = np.flatnonzero(gaps < _CLOSE)
        found: list[Array] = []
        for _ in range(_RETURNS):
            if len(times) == 0:
                break
            closest = times[gaps[times].argmin()]
            guess = sample[closest : closest + period]
            for point in guess[:_AVOIDED]:  # look elsewhere next time
                self.budget -= 0.1 + len(times) / 4000
                times = times[self.distance(sample[times], point) >= _CLOSE]
            cycle = self.refined(guess)
            if cycle is None:
                continue
            # A cycle that meets its own first point again has a shorter period.
            others = np.vstack([cycle[1:], *found])
            is_new = self.distance(others, cycle[0]).min(initial=1) > _SAME
            if is_new and self.is_usable(cycle):
                found.append(cycle)
        return found

    def is_usable(self, cycle: Array) -> bool:
        """Whether the cycle has the required species, and is unstable with real multipliers."""
        if (self.required & ~present_in(self.m, cycle)).any():
            return False
        multipliers = linalg.eigvals(self.monodromy(cycle))
        return bool(np.isreal(multipliers).all() and np.abs(multipliers).max() > _UNSTABLE)

    def stretches(self, cycle: Array) -> Iterator[Array]:
        """Short pieces of the orbit that start and end near the cycle, and leave it in between."""
        self.budget -= 60
        gaps = self.distance(self.states, cycle[0])
        near = np.flatnonzero(gaps < _VISIT)
        lengths_tried: set[int] = set()
        for most in _VISITS:
            if len(near) > most:
                near = near[np.argpartition(gaps[near], most)[:most]]
            visits = np.sort(near)
            lengths = np.diff(visits)
            gaps_at_ends = gaps[visits[:-1]] + gaps[visits[1:]]
            given = 0
            for i in np.lexsort((gaps_at_ends, lengths)):  # the shortest first, then the closest
                if lengths[i] <= len(cycle) or lengths[i] in lengths_tried:
                    continue
                lengths_tried.add(lengths[i])
                yield self.states[visits[i] : visits[i + 1]]
                given += 1
                if given == _STRETCHES_TRIED:
                    break

    def padded(self, cycle: Array, stretch: Array, longest: float) -> Loops | None:
        """Pad the stretch with ever more turns of the cycle, until cells fit."""
        multipliers = linalg.eigvals(self.monodromy(cycle))
        rates = np.log(np.abs(multipliers) + _LEAST_MULTIPLIER)
        expanding = int(np.sum(rates > 0))
        for before, after in _paddings(rates):
            length = (before + after) * len(cycle) + len(stretch)
            if self.budget < 0 or length > longest:
                return None
            guess = np.vstack([cycle] * before + [stretch] + [cycle] * after)
            key = hash((cycle.tobytes(), guess.tobytes()))
            if key in self.tried:
                continue
            self.tried.add(key)
            long = self.refined(guess)
            if long is None:
                continue
            if self.distance(long, np.resize(cycle, long.shape)).max() < _SAME:
                return None  # it has closed onto the cycle itself
            loops = self.cells(cycle, long, expanding)
            if loops is not None:
                return loops
        return None

    def frames(self, loop: Array, axes: Array) -> Array:
        """Unit vectors along the loop that the map carries into each other, close to `axes`.

        The expanding one is carried forwards. The contracting one would be lost in rounding that
        way, so its normal is carried backwards.
        """
        if self.m.dimension == 1:
            return np.ones((len(loop), 1, 1))
        _, slopes = jet(self.m, loop, 1)
        frames = np.empty((len(loop), 2, 2))
        ahead = axes[:, 0]
        for k in range(len(loop)):
            frames[k, :, 0] = ahead
            ahead = slopes[k] @ ahead
            ahead = ahead / np.hypot(*ahead)
        normal = np.array([axes[1, 1], -axes[0, 1]])
        for k in reversed(range(len(loop))):
            normal = normal @ slopes[k]
            normal = normal / np.hypot(*normal)
            frames[k, :, 1] = (-normal[1], normal[0])
        frames[0] = axes
        return frames

    def cells(self, cycle: Array, long: Array, expanding: int) -> Loops | None:
        """Cells around both loops that cover each other: first in doubles, and then on balls."""
        self.budget -= 20 + len(long) // 10
        multipliers, axes = linalg.eig(self.monodromy(cycle))
        axes = axes[:, np.argsort(-np.abs(multipliers))]
        chain = Chain(cycle, long, self.frames(cycle, axes), self.frames(long, axes), expanding)
        if not (np.abs(linalg.det(chain.frames)) > _ACCURACY).all():
            return None
        least = _ACCURACY * self.extent.min()
        most = self.extent.max()
        if not chain.fit(chain.estimates(self.m), least, most):
            return None

        def enclosures() -> LinkBounds:
            self.budget -= len(chain.sources)
            return chain.enclosures(self.f)

        try:
            fits = chain.fit(enclosures, least, most)
        except Unproved:
            return None
        return chain.loops() if fits else None


def _paddings(rates: Array) -> list[tuple[int, int]]:
    """Numbers of turns to put before a stretch and after it, the fewest first.

    `rates` are the logarithms of the cycle's multipliers. The slowest that expands says how long
    an orbit takes to leave the cycle, and the slowest that contracts how long to arrive.
    """
    leaving = rates[rates > 0].min()
    arriving = max(-rates[rates <= 0].max(initial=-np.inf), _LEAST_RATE)
    turns = {(math.ceil(folds / leaving), math.ceil(folds / arriving)) for folds in _PADDINGS}
    return sorted(turns)

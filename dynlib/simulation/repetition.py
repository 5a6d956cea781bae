"""Find the period of a stretch of orbit, and the stability of that cycle."""

from dataclasses import dataclass

import numpy as np

from ..maps.angles import gap
from ..maps.checks import Array
from .compiler.codegen import TINY
from .ensemble import Batch, Ensemble
from .logarithms import ABYSS, Logarithmic, absent, populations

SAME = 1e-10  # relative; states this close are one. It leaves rounding six digits to grow in
GLANCE = 64  # states that are enough to show a short cycle
WINDOW_DOUBLES = 2**21  # the most that one record of orbits should hold: 16 MB
_NEUTRAL = 1e-9  # a multiplier's logarithm is known no better than the states that give it
_SAME_SLOPE = 1e-6  # Jacobians at one state differ by SAME times a curvature, and by no more
_SMALL = 1e-3  # of its range; a population below this is measured against its own value
_APART = 1e-4  # states this far apart are surely distinct points of a cycle
_MARGIN = 1000  # a cycle's points lie so many times further apart than they have yet to move
_BLUR = 1e-15  # relative; a gap that reads 0 may be this wide
_ELSEWHERE = 1e-3  # of a unit; a start this far from the given one shares none of its luck
_SHIFT_STEPS = 192  # a map that drops a bit a step has emptied a double long before this
_SHIFTING = 0.3  # the least exponent of such a map: a bit in two steps
_FLAT = 1e-100  # a step with a smaller determinant is flat, or is an underflow


@dataclass
class Repetition:
    """For each orbit, its period or 0, and what is known of the cycle where there is one."""

    period: Array
    exponent: Array
    stable: Array
    unstable: Array
    arrived: Array  # no shorter cycle is being approached slowly


def portions(index: Array, doubles_each: int) -> list[Array]:
    """`index` in parts whose records are small enough to hold at once."""
    size = max(WINDOW_DOUBLES // doubles_each, 1)
    return [index[first : first + size] for first in range(0, len(index), size)]


def record(ensemble: Ensemble, length: int) -> Array:
    """The next `length` states of each orbit, of shape (points, n, length)."""
    window = np.empty((ensemble.count, length, ensemble.layout.dimension))
    ensemble.advance(length, window)
    return np.ascontiguousarray(window.swapaxes(1, 2))


class _Ruler:
    """Measures how far the states of a window are from repeating.

    Most variables are measured against their range. A population is measured against its own
    value, since 1e-50 and 1e-30 have different futures, unless it is both tiny and shrinking.
    """

    def __init__(self, batch: Batch, window: Array, unit: Array, lengths: Array) -> None:
        self.logs, self.lengths = isinstance(batch.calculus, Logarithmic), lengths
        self.relative = populations(batch.calculus)
        self.size = np.abs(window[..., -GLANCE // 2 :]).max(axis=2) + unit + lengths
        self.tiny = np.log(SAME * unit) if self.logs else SAME * unit
        self.gone = absent(batch)
        few = np.nonzero((self.amount(window[..., -1]) < self.tiny) & self.relative)
        if few[0].size:
            first, second = (half.max(axis=1) for half in np.hsplit(self.amount(window[few]), 2))
            self.gone[few] |= (second <= first) & (first < self.tiny[few])

    def amount(self, states: Array) -> Array:
        return states if self.logs else np.abs(states)

    def gaps(self, later: Array, earlier: Array, group: Array | slice, fading: bool) -> Array:
        """The largest relative gap over the variables. `fading` excuses single tiny states."""
        worst = np.zeros(earlier[:, 0].shape)
        for i, relative in enumerate(self.relative):
            a, b, size = later[:, i], earlier[:, i], self.size[group, i, None]
            change = gap(a, b, self.lengths[i : i + 1])
            if relative:
                size = np.abs(a) + 1 if self.logs else np.minimum(size, np.abs(a) / _SMALL + TINY)
                change[self.gone[group, i]] = 0.0
                if fading:
                    a, b = self.amount(a), self.amount(b)
                    change[(a <= b) & (b < self.tiny[group, i, None])] = 0.0
            change /= size
            np.maximum(worst, np.abs(change, out=change), out=worst)
        return worst


@np.errstate(all="ignore")
def repetition(batch: Batch, window: Array, unit: Array, lengths: Array) -> Repetition:
    """The least lag, up to half the window, after which a whole period of each orbit repeats."""
    count, _, length = window.shape
    ruler = _Ruler(batch, window, unit, lengths)
    last, earlier = window[..., -1:], window[..., -2 : length // 2 - 2 : -1]
    gaps = ruler.gaps(last, earlier, slice(None), fading=False)  # by lag − 1
    few = ruler.relative & ~ruler.gone & (ruler.amount(last[..., 0]) < ruler.tiny)
    if (again := np.flatnonzero(few.any(axis=1) & ~(gaps < SAME).any(axis=1))).size:
        gaps[again] = ruler.gaps(last[again], earlier[again], again, fading=True)
    close = gaps < SAME
    period = np.where(close.any(axis=1), close.argmax(axis=1) + 1, 0)
    growth, arrived = np.full(count, np.nan), np.zeros(count, bool)
    for p in np.unique(period[period > 0]):
        group = np.flatnonzero(period == p)
        cycle, before = window[group, :, -p:], window[group, :, -2 * p : -p]
        repeats = ruler.gaps(cycle, before, group, fading=True).max(axis=1) < SAME
        there = batch.moved(batch.states, group)
        repeats &= _one_slope(there, cycle[..., -1], before[..., -1], lengths)
        period[group[~repeats]] = 0
        group, cycle, before = group[repeats], cycle[repeats], before[repeats]
        if not group.size:
            continue
        growth[group] = _growth(batch.moved(batch.states, group), cycle, before[..., 0])
        # A slow spiral also returns closely, but no more closely than it still has to travel.
        to_travel = (gaps[group, p - 1] + _BLUR) / -np.expm1(growth[group])
        arrived[group] = gaps[group, : p - 1].min(axis=1, initial=_APART) > _MARGIN * to_travel
    return Repetition(period, growth / period, growth < -_NEUTRAL, growth > _NEUTRAL, arrived)


def _growth(batch: Batch, cycle: Array, before: Array) -> Array:
    """The logarithm of the largest multiplier of each cycle, of shape (points, n, period).

    `before` is the state one period before each cycle's first.
    """
    count, n, period = cycle.shape
    product, logarithm = np.broadcast_to(np.eye(n), (count, n, n)), np.zeros(count)
    for part in portions(np.arange(period), count * n * n):
        slopes = batch.calculus.jet(cycle[..., part].swapaxes(1, 2), batch.values[..., None], 1)[1]
        factors = np.concatenate([product[:, None], slopes], axis=1)
        while (k := factors.shape[1]) > 1:  # in pairs, so that a long cycle takes few passes
            pairs = factors[:, 1::2] @ factors[:, : k - 1 : 2]
            norms = np.abs(pairs).max(axis=(2, 3), keepdims=True) + TINY
            factors = np.concatenate([pairs / norms, factors[:, k - k % 2 :]], axis=1)
            logarithm += np.log(norms).sum(axis=(1, 2, 3))
        product = factors[:, 0]
    if isinstance(batch.calculus, Logarithmic):  # back to the map's own variables
        drift = np.where(cycle[..., 0] < ABYSS, -np.inf, cycle[..., 0] - before)
        drift = np.where(batch.calculus.carried, drift, 0.0)
        shift = np.maximum(drift.max(axis=1), -1e300)
        product, logarithm = np.exp(drift - shift[:, None])[..., None] * product, logarithm + shift
    product = np.nan_to_num(product)
    multipliers = np.linalg.eigvals(product) if n > 1 else product[:, 0]
    return logarithm + np.log(np.abs(multipliers).max(axis=1))


def _one_slope(batch: Batch, a: Array, b: Array, lengths: Array) -> Array:
    """Whether the Jacobian repeats too. Motion on a scale far below the unit's fails this."""
    if isinstance(batch.calculus, Logarithmic):
        return np.ones(len(a), bool)
    agreed = np.asarray((np.abs(gap(a, b, lengths)) <= SAME * (np.abs(a) + lengths)).all(axis=1))
    if (doubt := np.flatnonzero(~agreed)).size:
        here, there = batch.calculus.jet(np.stack([a, b])[:, doubt], batch.values[:, doubt], 1)[1]
        close = np.isclose(here, there, _SAME_SLOPE, _SAME_SLOPE, equal_nan=True)
        agreed[doubt] = close.all(axis=(1, 2))
    return agreed


def is_parked(batch: Batch, unit: Array, lengths: Array) -> Array:
    """For each orbit, whether it rests on an unstable point or short cycle."""
    return repetition(batch, record(Ensemble(batch), GLANCE), unit, lengths).unstable


@np.errstate(all="ignore")
def rounding_parks(batch: Batch, unit: Array, lengths: Array) -> Array:
    """Whether an arbitrary start nearby is parked too, though no flat piece of the map took it.

    Exact arithmetic would not do that. Doubles do, where each step shifts a bit out of them.
    """
    shift = np.random.default_rng(0).uniform(1, 2, unit.shape[1]) * _ELSEWHERE * unit
    answer = np.zeros(len(unit), bool)
    for starts in (batch.states + shift, batch.states - shift):  # one may leave the domain
        ensemble = Ensemble(batch.moved(starts))
        ensemble.advance(_SHIFT_STEPS)
        growth = repetition(batch, record(ensemble, GLANCE), unit, lengths).exponent
        if (parked := np.flatnonzero(~answer & (growth > _SHIFTING))).size:
            ensemble, answer[parked] = Ensemble(there := batch.moved(starts, parked)), True
            for _ in range(_SHIFT_STEPS):
                jacobian = there.calculus.jet(ensemble.states, there.values, 1)[1]
                answer[parked] &= np.abs(np.linalg.det(jacobian)) > _FLAT
                ensemble.advance(1)
    return answer

"""Find the period of a stretch of orbit, and the stability of that cycle."""

from dataclasses import dataclass

import numpy as np

from .. import linalg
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
_LEAST_LOG = -1e300  # stands for −∞ where a logarithm is to be subtracted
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
        self.logs = isinstance(batch.calculus, Logarithmic)
        self.lengths = lengths
        self.is_population = populations(batch.calculus)
        recent = window[..., -GLANCE // 2 :]
        self.size = np.abs(recent).max(axis=2) + unit + lengths
        self.tiny = np.log(SAME * unit) if self.logs else SAME * unit

        # A population is gone if it was tiny throughout the window, and has not grown.
        self.gone = absent(batch)
        few = np.nonzero(self.scarce(window[..., -1]))
        if few[0].size:
            first_half, second_half = np.hsplit(self.amount(window[few]), 2)
            early_peak = first_half.max(axis=1)
            late_peak = second_half.max(axis=1)
            self.gone[few] |= (late_peak <= early_peak) & (early_peak < self.tiny[few])

    def amount(self, states: Array) -> Array:
        return states if self.logs else np.abs(states)

    def scarce(self, states: Array) -> Array:
        """For one state of each orbit, which variables are tiny populations."""
        return (self.amount(states) < self.tiny) & self.is_population

    def gaps(self, later: Array, earlier: Array, group: Array | slice, fading: bool) -> Array:
        """The largest relative gap over the variables. `fading` excuses single tiny states."""
        worst = np.zeros(earlier[:, 0].shape)
        for i, is_population in enumerate(self.is_population):
            new = later[:, i]
            old = earlier[:, i]
            change = gap(new, old, self.lengths[i : i + 1])
            size = self.size[group, i, None]
            if is_population:
                size = self._own_size(new, size)
                change[self.gone[group, i]] = 0.0
            if is_population and fading:
                was = self.amount(old)
                change[(self.amount(new) <= was) & (was < self.tiny[group, i, None])] = 0.0
            change /= size
            np.abs(change, out=change)
            np.maximum(worst, change, out=worst)
        return worst

    def _own_size(self, values: Array, whole_range: Array) -> Array:
        if self.logs:
            return np.abs(values) + 1
        return np.minimum(whole_range, np.abs(values) / _SMALL + TINY)


@np.errstate(all="ignore")
def repetition(batch: Batch, window: Array, unit: Array, lengths: Array) -> Repetition:
    """The least lag, up to half the window, after which a whole period of each orbit repeats."""
    count = len(window)
    ruler = _Ruler(batch, window, unit, lengths)
    gaps = _gaps_by_lag(ruler, window)
    close = gaps < SAME
    period = np.where(close.any(axis=1), close.argmax(axis=1) + 1, 0)

    growth = np.full(count, np.nan)
    arrived = np.zeros(count, bool)
    for lag in np.unique(period[period > 0]):
        group = np.flatnonzero(period == lag)
        cycle = window[group, :, -lag:]
        before = window[group, :, -2 * lag : -lag]
        repeats = ruler.gaps(cycle, before, group, fading=True).max(axis=1) < SAME
        there = batch.moved(batch.states, group)
        repeats &= _one_slope(there, cycle[..., -1], before[..., -1], lengths)
        period[group[~repeats]] = 0
        group = group[repeats]
        if not group.size:
            continue
        there = batch.moved(batch.states, group)
        growth[group] = _growth(there, cycle[repeats], before[repeats, :, 0])

        # A slow spiral also returns closely, but no more closely than it still has to travel.
        # That distance is the sum of a geometric series, whose ratio is the multiplier.
        to_travel = (gaps[group, lag - 1] + _BLUR) / -np.expm1(growth[group])
        nearest_neighbour = gaps[group, : lag - 1].min(axis=1, initial=_APART)
        arrived[group] = nearest_neighbour > _MARGIN * to_travel
    return Repetition(
        period,
        exponent=growth / period,
        stable=growth < -_NEUTRAL,
        unstable=growth > _NEUTRAL,
        arrived=arrived,
    )


def _gaps_by_lag(ruler: _Ruler, window: Array) -> Array:
    """How far each orbit's last state is from that 1, 2, … steps earlier, up to half the window."""
    length = window.shape[2]
    last = window[..., -1:]
    earlier = window[..., -2 : length // 2 - 2 : -1]
    gaps = ruler.gaps(last, earlier, slice(None), fading=False)
    # An orbit that does not repeat may be held back only by a population that is fading away.
    may_be_fading = (ruler.scarce(last[..., 0]) & ~ruler.gone).any(axis=1)
    repeats = (gaps < SAME).any(axis=1)
    again = np.flatnonzero(may_be_fading & ~repeats)
    if again.size:
        gaps[again] = ruler.gaps(last[again], earlier[again], again, fading=True)
    return gaps


def _growth(batch: Batch, cycle: Array, before: Array) -> Array:
    """The logarithm of the largest multiplier of each cycle, of shape (points, n, period).

    `before` is the state one period before each cycle's first.
    """
    product, log_scale = _jacobian_round(batch, cycle)
    if isinstance(batch.calculus, Logarithmic):
        # Back in the map's own variables, each row is scaled by its variable's change in a period.
        first = cycle[..., 0]
        drift = np.where(first < ABYSS, -np.inf, first - before)
        drift = np.where(batch.calculus.carried, drift, 0.0)
        largest = np.maximum(drift.max(axis=1), _LEAST_LOG)
        product = np.exp(drift - largest[:, None])[..., None] * product
        log_scale = log_scale + largest
    product = np.nan_to_num(product)
    multipliers = linalg.eigvals(product) if cycle.shape[1] > 1 else product[:, 0]
    return log_scale + np.log(np.abs(multipliers).max(axis=1))


def _jacobian_round(batch: Batch, cycle: Array) -> tuple[Array, Array]:
    """The product of the Jacobians round each cycle, as a matrix and the logarithm of a factor."""
    count, n, period = cycle.shape
    product = np.broadcast_to(np.eye(n), (count, n, n))
    log_scale = np.zeros(count)
    for part in portions(np.arange(period), count * n * n):
        states = cycle[..., part].swapaxes(1, 2)
        _, jacobians = batch.calculus.jet(states, batch.values[..., None], 1)
        factors = np.concatenate([product[:, None], jacobians], axis=1)
        while factors.shape[1] > 1:  # in pairs, so that a long cycle takes few passes
            paired = 2 * (factors.shape[1] // 2)
            pairs = factors[:, 1:paired:2] @ factors[:, 0:paired:2]
            norms = np.abs(pairs).max(axis=(2, 3), keepdims=True) + TINY
            factors = np.concatenate([pairs / norms, factors[:, paired:]], axis=1)
            log_scale += np.log(norms).sum(axis=(1, 2, 3))
        product = factors[:, 0]
    return product, log_scale


def _one_slope(batch: Batch, a: Array, b: Array, lengths: Array) -> Array:
    """Whether the Jacobian repeats too. Motion on a scale far below the unit's fails this."""
    if isinstance(batch.calculus, Logarithmic):
        return np.ones(len(a), bool)
    same_digits = np.abs(gap(a, b, lengths)) <= SAME * (np.abs(a) + lengths)
    agreed = np.asarray(same_digits.all(axis=1))
    doubtful = np.flatnonzero(~agreed)
    if doubtful.size:
        both = np.stack([a[doubtful], b[doubtful]])
        _, (at_a, at_b) = batch.calculus.jet(both, batch.values[:, doubtful], 1)
        close = np.isclose(at_a, at_b, rtol=_SAME_SLOPE, atol=_SAME_SLOPE, equal_nan=True)
        agreed[doubtful] = close.all(axis=(1, 2))
    return agreed


def is_parked(batch: Batch, unit: Array, lengths: Array) -> Array:
    """For each orbit, whether it rests on an unstable point or short cycle."""
    window = record(Ensemble(batch), GLANCE)
    return repetition(batch, window, unit, lengths).unstable


@np.errstate(all="ignore")
def rounding_parks(batch: Batch, unit: Array, lengths: Array) -> Array:
    """Whether an arbitrary start nearby is parked too, though no flat piece of the map took it.

    Exact arithmetic would not do that. Doubles do, where each step shifts a bit out of them.
    """
    arbitrary = np.random.default_rng(0).uniform(1, 2, unit.shape[1])
    shift = arbitrary * _ELSEWHERE * unit
    answer = np.zeros(len(unit), bool)
    for starts in (batch.states + shift, batch.states - shift):  # one may leave the domain
        ensemble = Ensemble(batch.moved(starts))
        ensemble.advance(_SHIFT_STEPS)
        exponent = repetition(batch, record(ensemble, GLANCE), unit, lengths).exponent
        parked = np.flatnonzero(~answer & (exponent > _SHIFTING))
        if parked.size:
            answer[parked] = _meets_nothing_flat(batch.moved(starts, parked))
    return answer


def _meets_nothing_flat(batch: Batch) -> Array:
    """For each orbit, whether its Jacobian stays regular for as long as bits take to shift out."""
    ensemble = Ensemble(batch)
    regular = np.ones(ensemble.count, bool)
    for _ in range(_SHIFT_STEPS):
        _, jacobian = batch.calculus.jet(ensemble.states, batch.values, 1)
        regular &= np.abs(linalg.det(jacobian)) > _FLAT
        ensemble.advance(1)
    return regular

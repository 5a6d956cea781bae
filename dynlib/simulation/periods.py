"""Find the period of an orbit from a window of its states, and the stability of that cycle."""

from dataclasses import dataclass

import numpy as np

from .. import linalg
from ..maps.angles import gap
from ..maps.checks import Array
from .compiler.layout import TINY
from .ensemble import Batch, Ensemble, chunks
from .log_formulas import LOG_OF_ZERO, LOG_UNRESOLVED, Logarithmic, is_singular
from .logarithms import absent, in_logarithms, out_of_logarithms, plain_calculus, populations
from .singular import final_growth_rates, near_singularity

SAME_STATE = 1e-10  # relative; states this close are one. It leaves rounding six digits to grow in
SHORT_WINDOW = 64  # states that are enough to show a short cycle
_NEUTRAL = 1e-9  # a multiplier's logarithm is known no better than the states that give it
_SAME_JACOBIAN = 1e-6  # at one state, Jacobians differ by SAME_STATE times a second derivative
_SMALL_POPULATION = 1e-3  # of its range; below this it is measured against its own value
_DISTINCT = 1e-4  # states this far apart are surely distinct points of a cycle
_SEPARATION = 1000  # a cycle's points lie so many times further apart than they have yet to move
_ROUNDING = 1e-15  # relative; a distance that reads 0 may be this large

BIT_SHIFT_NOTE = (
    "Binary rounding is the cause: each step shifts a bit out of a double, so every start ends "
    "there. Change the slope a little, as from 2 to 1.999999."
)
_OTHER_START = 1e-3  # of a unit; the distance to a start that is unrelated to the given one
_BIT_SHIFT_STEPS = 192  # a map that drops a bit a step has emptied a double long before this
_BIT_SHIFT_EXPONENT = 0.3  # the least exponent of such a map: a bit in two steps
_SINGULAR = 1e-100  # a Jacobian with a smaller determinant is singular, or has underflowed


@dataclass
class Periods:
    """For each orbit, its period or 0, and what is known of the cycle where there is one."""

    period: Array
    exponent: Array
    stable: Array
    unstable: Array
    converged: Array  # the orbit is not slowly approaching a shorter cycle
    vanishing: Array  # for each variable, whether it tends to zero at a singularity


@np.errstate(all="ignore")
def find_periods(batch: Batch, window: Array) -> Periods:
    """The least lag, up to half the window, after which a whole period of each orbit repeats."""
    metric = _Metric(batch, window)
    distances = _distances_by_lag(metric, window)
    close = distances < SAME_STATE
    period = np.where(close.any(axis=1), close.argmax(axis=1) + 1, 0)

    log_multiplier = np.full(len(batch), np.nan)
    converged = np.zeros(len(batch), bool)
    vanishing = np.zeros(batch.states.shape, bool)
    for lag in np.unique(period[period > 0]):
        rows = np.flatnonzero(period == lag)
        cycle = window[rows, :, -lag:]
        before = window[rows, :, -2 * lag : -lag]
        repeats = metric.distances(cycle, before, rows, ignore_dying=True).max(axis=1) < SAME_STATE
        repeats &= _same_jacobian(batch[rows], cycle[..., -1], before[..., -1])
        period[rows[~repeats]] = 0
        rows = rows[repeats]
        if not rows.size:
            continue
        cycle = cycle[repeats]
        before = before[repeats]
        now = batch[rows].at(cycle[..., -1])
        vanishing[rows], decline = _vanishing_at_singularity(now, metric, rows, cycle, before)
        others = _log_spectral_radius(now, cycle, before, vanishing[rows])
        log_multiplier[rows] = np.maximum(others, lag * decline)

        # A slow spiral also returns closely, but no more closely than it still has to travel.
        # That distance is the sum of a geometric series, whose ratio is the multiplier.
        to_travel = (distances[rows, lag - 1] + _ROUNDING) / -np.expm1(log_multiplier[rows])
        nearest_neighbour = distances[rows, : lag - 1].min(axis=1, initial=_DISTINCT)
        converged[rows] = nearest_neighbour > _SEPARATION * to_travel
    return Periods(
        period,
        exponent=log_multiplier / period,
        stable=log_multiplier < -_NEUTRAL,
        unstable=log_multiplier > _NEUTRAL,
        converged=converged,
        vanishing=vanishing,
    )


class _Metric:
    """Relative distances between the states of a window.

    Most variables are measured against their range. A population is measured against its own
    value, since 1e-50 and 1e-30 have different futures, unless it is both small and declining.
    """

    def __init__(self, batch: Batch, window: Array) -> None:
        self.in_logs = isinstance(batch.calculus, Logarithmic)
        self.moduli = batch.moduli
        self.is_population = populations(batch.calculus)
        recent = window[..., -SHORT_WINDOW // 2 :]
        self.size = np.abs(recent).max(axis=2) + batch.units + batch.moduli
        small = SAME_STATE * batch.units
        self.small = np.log(small) if self.in_logs else small

        # A population is ignored if it was small throughout the window, and has not grown.
        self.ignored = absent(batch)
        rare = np.nonzero(self.is_small(window[..., -1]))
        if rare[0].size:
            first_half, second_half = np.hsplit(self.amount(window[rare]), 2)
            early_peak = first_half.max(axis=1)
            late_peak = second_half.max(axis=1)
            self.ignored[rare] |= (late_peak <= early_peak) & (early_peak < self.small[rare])

    def amount(self, states: Array) -> Array:
        return states if self.in_logs else np.abs(states)

    def is_small(self, states: Array) -> Array:
        """For one state of each orbit, which variables are small populations."""
        return (self.amount(states) < self.small) & self.is_population

    def distances(self, new: Array, old: Array, rows: Array | slice, ignore_dying: bool) -> Array:
        """The largest relative change over the variables, from the `old` states to the `new`.

        With `ignore_dying`, a small population is also ignored in each pair where it declines.
        """
        largest = np.zeros(old[:, 0].shape)
        for i, is_population in enumerate(self.is_population):
            change = gap(new[:, i], old[:, i], self.moduli[i : i + 1])
            size = self.size[rows, i, None]
            if is_population:
                size = self._own_size(new[:, i], size)
                change[self.ignored[rows, i]] = 0.0
            if is_population and ignore_dying:
                was = self.amount(old[:, i])
                change[(self.amount(new[:, i]) <= was) & (was < self.small[rows, i, None])] = 0.0
            change /= size
            np.abs(change, out=change)
            np.maximum(largest, change, out=largest)
        return largest

    def _own_size(self, values: Array, whole_range: Array) -> Array:
        if self.in_logs:
            return np.abs(values) + 1
        return np.minimum(whole_range, np.abs(values) / _SMALL_POPULATION + TINY)


def _distances_by_lag(metric: _Metric, window: Array) -> Array:
    """How far each orbit's last state is from that 1, 2, … steps earlier, up to half the window."""
    last = window[..., -1:]
    earlier = window[..., -2 : window.shape[2] // 2 - 2 : -1]
    distances = metric.distances(last, earlier, slice(None), ignore_dying=False)
    # An orbit may fail to repeat only because one of its populations is dying out.
    may_be_dying = (metric.is_small(last[..., 0]) & ~metric.ignored).any(axis=1)
    rows = np.flatnonzero(may_be_dying & ~(distances < SAME_STATE).any(axis=1))
    if rows.size:
        distances[rows] = metric.distances(last[rows], earlier[rows], rows, ignore_dying=True)
    return distances


def _vanishing_at_singularity(
    now: Batch, metric: _Metric, rows: Array, cycle: Array, before: Array
) -> tuple[Array, Array]:
    """Which populations take each orbit towards a singularity, and the slowest one's growth rate.

    That rate stands in for their multipliers. It is NaN unless all are seen to decline for good.
    """
    rate = np.full(len(now), -np.inf)
    if not is_singular(plain_calculus(now.calculus)):
        return np.zeros(now.states.shape, bool), rate
    small = metric.amount(cycle).max(axis=2) < metric.small[rows]
    small &= metric.is_population
    change = np.abs(now.states - before[..., -1])
    moving = change > SAME_STATE * (1 if metric.in_logs else np.abs(now.states))
    vanishing = small & (moving | (now.states < LOG_UNRESOLVED)) & ~absent(now)
    vanishing &= near_singularity(out_of_logarithms(now), small)[:, None]
    singular = vanishing.any(axis=1)
    if singular.any():
        logs = now[singular] if metric.in_logs else in_logarithms(now[singular])
        rates = final_growth_rates(logs, vanishing[singular])
        rates[~(rates < 0) | ~metric.ignored[rows[singular]]] = np.nan
        rate[singular] = rates.max(axis=1, where=vanishing[singular], initial=-np.inf)
    return vanishing, rate


def _log_spectral_radius(batch: Batch, cycle: Array, before: Array, left_out: Array) -> Array:
    """The logarithm of the largest multiplier of each cycle, of shape (points, n, period).

    `before` holds the states one period earlier. Some variables may be `left_out`.
    """
    monodromy, log_scale = _monodromy(batch, cycle, left_out)
    if isinstance(batch.calculus, Logarithmic):
        # Back in the map's own variables, each row is scaled by its variable's change in a period.
        first = cycle[..., 0]
        change = np.where(first < LOG_UNRESOLVED, -np.inf, first - before[..., 0])
        change = np.where(batch.calculus.logged, change, 0.0)
        largest = np.maximum(change.max(axis=1), LOG_OF_ZERO)
        monodromy = np.exp(change - largest[:, None])[..., None] * monodromy
        log_scale = log_scale + largest
    multipliers = linalg.eigvals(monodromy) if cycle.shape[1] > 1 else monodromy[:, 0]
    return log_scale + np.log(np.abs(multipliers).max(axis=1))


def _monodromy(batch: Batch, cycle: Array, left_out: Array) -> tuple[Array, Array]:
    """The product of the Jacobians round each cycle, as a matrix and the logarithm of a factor."""
    count, n, period = cycle.shape
    product = np.broadcast_to(np.eye(n), (count, n, n))
    log_scale = np.zeros(count)
    for chunk in chunks(np.arange(period), count * n * n):
        states = cycle[..., chunk].swapaxes(1, 2)
        _, jacobians = batch.calculus.jet(states, batch.values[..., None], 1)
        if left_out.any():
            entries = left_out[:, :, None] | left_out[:, None]
            jacobians = np.where(entries[:, None], 0.0, jacobians)
        factors = np.concatenate([product[:, None], jacobians], axis=1)
        while factors.shape[1] > 1:  # in pairs, so that a long cycle takes few passes
            paired = 2 * (factors.shape[1] // 2)
            pairs = factors[:, 1:paired:2] @ factors[:, 0:paired:2]
            norms = np.abs(pairs).max(axis=(2, 3), keepdims=True) + TINY
            factors = np.concatenate([pairs / norms, factors[:, paired:]], axis=1)
            log_scale += np.log(norms).sum(axis=(1, 2, 3))
        product = factors[:, 0]
    return product, log_scale


def _same_jacobian(batch: Batch, a: Array, b: Array) -> Array:
    """Whether the Jacobian repeats too. Motion on a scale far below the unit fails this test."""
    if isinstance(batch.calculus, Logarithmic):
        return np.ones(len(a), bool)
    same_digits = np.abs(gap(a, b, batch.moduli)) <= SAME_STATE * (np.abs(a) + batch.moduli)
    same = np.asarray(same_digits.all(axis=1))
    rows = np.flatnonzero(~same)
    if rows.size:
        _, (at_a, at_b) = batch.calculus.jet(np.stack([a[rows], b[rows]]), batch.values[:, rows], 1)
        close = np.isclose(at_a, at_b, rtol=_SAME_JACOBIAN, atol=_SAME_JACOBIAN, equal_nan=True)
        same[rows] = close.all(axis=(1, 2))
    return same


def on_unstable_cycle(batch: Batch) -> Array:
    """For each orbit, whether it rests on an unstable point or short cycle."""
    return find_periods(batch, Ensemble(batch).window(SHORT_WINDOW)).unstable


@np.errstate(all="ignore")
def is_bit_shift(batch: Batch) -> Array:
    """Whether an unrelated start ends on an unstable cycle too, though the map is nowhere flat.

    Exact arithmetic would not do that. Doubles do, where each step shifts a bit out of them.
    """
    arbitrary = np.random.default_rng(0).uniform(1, 2, batch.states.shape[1])
    shift = arbitrary * _OTHER_START * batch.units
    answer = np.zeros(len(batch), bool)
    for starts in (batch.states + shift, batch.states - shift):  # one may leave the domain
        ensemble = Ensemble(batch.at(starts))
        ensemble.advance(_BIT_SHIFT_STEPS)
        window = ensemble.window(SHORT_WINDOW)
        cycle = find_periods(batch, window)
        # An orbit in a crash also seems to rest there, but its rare variable grows in each period.
        period_before = window[np.arange(len(batch)), :, -1 - cycle.period]
        leaving = (np.abs(window[..., -1]) > (1 + _DISTINCT) * np.abs(period_before)).any(axis=1)
        rows = np.flatnonzero(~answer & (cycle.exponent > _BIT_SHIFT_EXPONENT) & ~leaving)
        if rows.size:
            answer[rows] = _stays_regular(ensemble.batch[rows])
    return answer


def _stays_regular(batch: Batch) -> Array:
    """For each orbit, whether it meets no singular Jacobian or underflow while bits shift out."""
    ensemble = Ensemble(batch)
    regular = np.ones(len(batch), bool)
    for _ in range(_BIT_SHIFT_STEPS):
        states = ensemble.states
        _, jacobian = batch.calculus.jet(states, batch.values, 1)
        regular &= np.abs(linalg.det(jacobian)) > _SINGULAR
        regular &= ((states == 0) | (np.abs(states) > _SINGULAR**2)).all(axis=1)
        ensemble.advance(1)
    return regular

"""One round of looking at some orbits: do they repeat, fill a curve, or show chaos?

Each kind needs evidence of its own, and none is the default. A cycle's multipliers show that it is
an attractor. An exponent does not, so a curve or chaos must also be seen to recur and to attract.
"""

from typing import NamedTuple

import numpy as np

from ...maps.checks import Array
from ...simulation.ensemble import Batch, Ensemble
from ...simulation.exponents import Measurement, measure, noise
from ...simulation.log_formulas import is_singular
from ...simulation.logarithms import plain_calculus, plain_states
from ...simulation.periods import Periods, find_periods
from .attraction import manifold_repels, subspace_repels
from .clocks import clocks_of
from .recurrence import is_spreading, recurs
from .shapes import embedded, fills_a_curve, is_almost_periodic
from .verdicts import Evidence, Verdict, first_verdict, is_aperiodic

CHAOS_OVER_NOISE = 1.5  # the least ratio, over both the whole measurement and its second half
_FEWEST_STEPS = 100  # from fewer, the error itself is unknown
LARGEST_NOISE = 0.01  # an exponent is called 0 only if it is known to this
BOUNDED_LOG_GROWTH = 3.0  # what a tangent to a smooth curve may gain in a whole measurement
REMEASURE_FACTOR = 4  # times the steps, for a curve whose tangent gained more
FULL_LOG_CONTRACTION = 30.0  # a direction that contracts by more in a measurement surely attracts
DECLINE_FACTOR = 10  # a variable whose peak falls by this factor may be dying out


class Round(NamedTuple):
    """The steps that a round discards, measures exponents over, and holds in a window."""

    transient: int
    steps: int
    window: int

    @property
    def length(self) -> int:
        windows = 3 if self.steps else 1
        return self.transient + self.steps + windows * self.window


def inspect_for_cycles(batch: Batch, this: Round) -> Evidence:
    """Look for a short cycle, and measure no exponents."""
    ensemble = Ensemble(batch)
    ensemble.advance(this.transient)
    window = ensemble.window(this.window)
    cycle = find_periods(batch, window)
    return _evidence(ensemble, window, cycle, np.array(Verdict.CONVERGING), np.array(np.nan))


@np.errstate(all="ignore")
def inspect(batch: Batch, this: Round) -> Evidence:
    """Record a window of the orbit, measure its two largest exponents, and record another."""
    ensemble = Ensemble(batch)
    ensemble.advance(this.transient)
    early = ensemble.window(this.window)
    measured = measure(ensemble, min(batch.states.shape[1], 2), this.window, this.steps)
    ensemble = measured.ensemble.with_tangents(0)
    late = ensemble.window(this.window)
    cycle = find_periods(batch, late)
    now = batch.at(ensemble.states)

    top = measured.exponents[:, 0]
    top_noise = noise(measured.error[:, 0], this.steps)
    second, second_noise = _second_exponent(measured, this.steps)
    one_zero = (np.abs(top) < top_noise) & (top_noise < LARGEST_NOISE) & (cycle.period == 0)
    one_zero &= second < -top_noise - second_noise
    one_dimensional, smooth = _curves(now, early, late, measured, one_zero, this)
    positive = np.minimum(top, measured.second_half[:, 0]) > CHAOS_OVER_NOISE * top_noise
    cases = {
        Verdict.CONVERGING: measured.crashed,
        Verdict.NO_DERIVATIVE: np.isnan(top),
        Verdict.CURVE: smooth,
        Verdict.SPREADING: is_spreading(batch, early, late),
        Verdict.CHAOS: positive & (this.steps >= _FEWEST_STEPS),
        Verdict.NOT_SMOOTH: one_dimensional,
    }
    otherwise = np.where(top < -top_noise, Verdict.CONVERGING, Verdict.ZERO_EXPONENT)
    found = _evidence(ensemble, late, cycle, first_verdict(cases, otherwise), top)
    found.steps[:] = this.steps

    rows = np.flatnonzero(is_aperiodic(found.verdict))
    if not rows.size:
        return found
    found.declining[rows] = _declining(now[rows], early[rows], found[rows])
    if is_singular(plain_calculus(batch.calculus)):
        # Ratios can be chaotic, or fill a curve, while all the populations die out.
        found.verdict[found.declining.all(axis=1)] = Verdict.CONVERGING
    recurrent = recurs(now[rows], early[rows], late[rows], this.steps)
    found.verdict[rows[~recurrent]] = Verdict.NOT_RECURRENT

    # Where the second exponent is clearly negative, the one expanding direction lies in the set.
    may_expand_twice = second > -second_noise - FULL_LOG_CONTRACTION / this.steps
    rows = np.flatnonzero(may_expand_twice & (found.verdict == Verdict.CHAOS))
    if rows.size:
        repels = subspace_repels(now[rows], late[rows], this.steps)
        found.verdict[rows[repels]] = Verdict.REPELLING_SET
    rows = np.flatnonzero((second > second_noise) & is_aperiodic(found.verdict))
    if rows.size:
        repels = manifold_repels(now[rows], early[rows], late[rows])
        found.verdict[rows[repels]] = Verdict.REPELLING_SET
    return found


def _second_exponent(measured: Measurement, steps: int) -> tuple[Array, Array]:
    """That exponent and its noise. In one dimension it counts as −∞."""
    count, known = measured.exponents.shape
    if known == 1:
        return np.full(count, -np.inf), np.zeros(count)
    return measured.exponents[:, 1], noise(measured.error[:, 1], steps)


def _curves(
    now: Batch, early: Array, late: Array, measured: Measurement, one_zero: Array, this: Round
) -> tuple[Array, Array]:
    """Which orbits steadily fill a set of one dimension, and which of those sets are smooth curves.

    Only the orbits marked `one_zero`, with one exponent near 0 and the others negative, are tried.
    """
    one_dimensional = np.zeros(len(now), bool)
    smooth = np.zeros(len(now), bool)
    rows = np.flatnonzero(one_zero)
    if not rows.size:
        return one_dimensional, smooth

    def shape_of(window: Array) -> Array:
        states = plain_states(now[rows], window[rows].swapaxes(1, 2))
        states[..., clocks_of(now)] = 0.0
        return embedded(states, now.moduli).swapaxes(1, 2)

    shape = shape_of(late)
    one_dimensional[rows] = fills_a_curve(shape_of(early), shape)
    smooth[one_dimensional] = is_almost_periodic(shape[one_dimensional[rows]])

    stretching = _keeps_stretching(now, measured, np.flatnonzero(smooth), this)
    one_dimensional[stretching] = False
    smooth[stretching] = False
    return one_dimensional, smooth


def _keeps_stretching(now: Batch, measured: Measurement, rows: Array, this: Round) -> Array:
    """Those of `rows` whose exponent is small but not 0, as in weak chaos.

    Along a smooth curve a tangent's length stays bounded, however long it is followed. So where it
    has grown or fluctuated much, it is followed for longer, and must keep within the same bounds.
    """
    growth = np.abs(measured.exponents[:, 0]) * this.steps
    fluctuation = measured.error[:, 0] * this.steps
    rows = rows[np.maximum(growth, fluctuation)[rows] > BOUNDED_LOG_GROWTH]
    if not rows.size:
        return rows
    steps = REMEASURE_FACTOR * this.steps
    longer = measure(Ensemble(now[rows]), measured.exponents.shape[1], this.window, steps)
    later_growth = np.abs(longer.exponents[:, 0]) * steps
    return np.asarray(rows[later_growth > fluctuation[rows] + BOUNDED_LOG_GROWTH])


def _declining(batch: Batch, early: Array, found: Evidence) -> Array:
    """For each orbit and variable, whether its size has fallen since the early window."""
    low = plain_states(batch, early.min(axis=2))
    high = plain_states(batch, early.max(axis=2))
    peak_before = np.maximum(high, -low)
    trough_before = np.maximum(low, -high)  # negative if the variable changed sign
    ends = plain_states(batch, np.stack([found.least, found.greatest], axis=1))
    peak_after = np.abs(ends).max(axis=1)
    return np.asarray(peak_after < np.maximum(trough_before, peak_before / DECLINE_FACTOR))


def _evidence(
    ensemble: Ensemble, window: Array, cycle: Periods, verdict: Array, exponent: Array
) -> Evidence:
    """The verdict on each cycle, and `verdict` on the orbits that do not repeat."""
    cases = {
        Verdict.ESCAPED: ensemble.escaped,
        Verdict.FIXED_POINT: cycle.stable & cycle.converged & (cycle.period == 1),
        Verdict.CYCLE: cycle.stable & cycle.converged,
        Verdict.UNSTABLE_CYCLE: cycle.unstable,
        Verdict.CONVERGING: cycle.stable | cycle.vanishing.any(axis=1),
        Verdict.NO_DERIVATIVE: (cycle.period > 0) & np.isnan(cycle.exponent),
        Verdict.NON_HYPERBOLIC: cycle.period > 0,
    }
    found = Evidence.blank(*window.shape[:2])
    found.verdict = first_verdict(cases, verdict)
    found.period = cycle.period
    found.vanishing = cycle.vanishing & (found.verdict <= Verdict.CYCLE)[:, None]
    found.exponent = np.where(cycle.period > 0, cycle.exponent, exponent)
    found.states = ensemble.states
    found.iterated = found.states
    found.underflow = ensemble.underflow
    for period in np.unique(cycle.period):
        rows = cycle.period == period
        states = window[rows, :, -period:] if period else window[rows]
        found.least[rows] = states.min(axis=2)
        found.greatest[rows] = states.max(axis=2)
    return found

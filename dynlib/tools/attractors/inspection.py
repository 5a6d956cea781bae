"""One round of looking at some orbits: do they repeat, fill a curve, or show chaos?

Each kind needs evidence of its own, and none is the default.
"""

from typing import NamedTuple

import numpy as np

from ...maps.checks import Array
from ...simulation.ensemble import Batch, Ensemble
from ...simulation.exponents import Measurement, measure, noise
from ...simulation.logarithms import plain_states
from ...simulation.repetition import Repetition, record, repetition
from .clocks import clocks_of
from .criteria import NO_OBJECTION, objections, spreading
from .evidence import CODE, Evidence, first_verdict, is_aperiodic
from .shapes import embedded, fills_a_curve, returns_everywhere

CHAOS = 1.5  # chaos must clear the noise by this factor, over the orbit and its second half
_FEWEST_STEPS = 100  # from fewer, the error itself is unknown
COARSEST_NOISE = 0.01  # an exponent is called 0 only if it is known to this
SLIGHT_GROWTH = 3.0  # in a tangent's logarithm, over a whole measurement
ENCORE = 4  # times the steps, for a curve whose tangent grew by more
UNFINISHED = 30.0  # an orbit that contracts by more, in its logarithm, has reached its cycle
WANING = 10  # a variable whose peak falls by this factor may be dying out


class Round(NamedTuple):
    """The steps that a round discards, measures exponents over, and holds in a window."""

    transient: int
    steps: int
    window: int

    @property
    def length(self) -> int:
        windows = 3 if self.steps else 1
        return self.transient + self.steps + windows * self.window


def glance(batch: Batch, unit: Array, lengths: Array, plan: Round) -> Evidence:
    """Look for a short cycle, and measure no exponents."""
    ensemble = Ensemble(batch)
    ensemble.advance(plan.transient)
    window = record(ensemble, plan.window)
    cycle = repetition(batch, window, unit, lengths)
    return _evidence(ensemble, window, cycle, np.array(CODE["settling"]), np.array(np.nan))


@np.errstate(all="ignore")
def inspect(batch: Batch, unit: Array, lengths: Array, plan: Round) -> Evidence:
    """Look at a window of the orbit, measure its exponents, and look at another window."""
    ensemble = Ensemble(batch)
    ensemble.advance(plan.transient)
    early = record(ensemble, plan.window)
    measured = measure(ensemble, min(len(lengths), 2), plan.window, plan.steps)
    ensemble = measured.ensemble.carried_on(0)
    late = record(ensemble, plan.window)
    cycle = repetition(batch, late, unit, lengths)
    now = batch.moved(ensemble.states)

    top = measured.exponents[:, 0]
    doubt = noise(measured.error[:, 0], plan.steps)
    second, second_doubt = _second_exponent(measured, plan.steps)
    level = (np.abs(top) < doubt) & (doubt < COARSEST_NOISE) & (cycle.period == 0)
    level &= second < -doubt - second_doubt
    filling, smooth = _curves(now, early, late, measured, level, lengths, plan)
    positive = np.minimum(top, measured.lately[:, 0]) > CHAOS * doubt
    cases = {
        "settling": measured.crashed,
        "rough": np.isnan(top),
        "curve": smooth,
        "growing": spreading(batch, early, late, unit, lengths),
        "chaos": positive & (plan.steps >= _FEWEST_STEPS),
        "strange": filling,
    }
    verdict = first_verdict(cases, np.where(top < -doubt, CODE["settling"], CODE["neutral"]))
    found = _evidence(ensemble, late, cycle, verdict, top)
    found.steps[:] = plan.steps

    rows = np.flatnonzero(is_aperiodic(found.verdict))
    if not rows.size:
        return found
    there = now.moved(now.states, rows)
    may_repel = (second > -second_doubt - UNFINISHED / plan.steps) & (verdict == CODE["chaos"])
    objection = objections(
        there,
        early[rows],
        late[rows],
        unit[rows],
        lengths,
        plan.steps,
        may_repel=may_repel[rows],
        expands_twice=(second > second_doubt)[rows],
    )
    found.verdict[rows] = np.where(objection == NO_OBJECTION, verdict[rows], objection)
    found.waning[rows] = _waning(there, early[rows], found[rows])
    return found


def _second_exponent(measured: Measurement, steps: int) -> tuple[Array, Array]:
    """That exponent and its noise. In one dimension it counts as −∞."""
    count, known = measured.exponents.shape
    if known == 1:
        return np.full(count, -np.inf), np.zeros(count)
    return measured.exponents[:, 1], noise(measured.error[:, 1], steps)


def _curves(
    now: Batch,
    early: Array,
    late: Array,
    measured: Measurement,
    level: Array,
    lengths: Array,
    plan: Round,
) -> tuple[Array, Array]:
    """Which orbits steadily fill a set of one dimension, and which of those sets are smooth curves.

    Only the orbits marked `level`, with one exponent near 0 and the others negative, are tried.
    """
    filling = np.zeros(len(level), bool)
    smooth = np.zeros(len(level), bool)
    rows = np.flatnonzero(level)
    if not rows.size:
        return filling, smooth
    there = now.moved(now.states, rows)

    def shape_of(window: Array) -> Array:
        states = plain_states(there, window[rows].swapaxes(1, 2))
        states[..., clocks_of(now)] = 0.0
        return embedded(states, lengths).swapaxes(1, 2)

    shape = shape_of(late)
    filling[rows] = fills_a_curve(shape_of(early), shape)
    smooth[filling] = returns_everywhere(shape[filling[rows]])

    stretching = _keeps_stretching(now, measured, np.flatnonzero(smooth), plan)
    filling[stretching] = False
    smooth[stretching] = False
    return filling, smooth


def _keeps_stretching(now: Batch, measured: Measurement, rows: Array, plan: Round) -> Array:
    """Those of `rows` whose exponent is small but not 0, as in weak chaos.

    Along a smooth curve a tangent's length only wavers, however long it is followed. So where it
    has grown or wavered much, it is followed for longer, and must stay within the same bounds.
    """
    growth = np.abs(measured.exponents[:, 0]) * plan.steps
    wavering = measured.error[:, 0] * plan.steps
    rows = rows[np.maximum(growth, wavering)[rows] > SLIGHT_GROWTH]
    if not rows.size:
        return rows
    steps = ENCORE * plan.steps
    ensemble = Ensemble(now.moved(now.states, rows))
    longer = measure(ensemble, measured.exponents.shape[1], plan.window, steps)
    later_growth = np.abs(longer.exponents[:, 0]) * steps
    return np.asarray(rows[later_growth > wavering[rows] + SLIGHT_GROWTH])


def _waning(batch: Batch, early: Array, found: Evidence) -> Array:
    """For each orbit and variable, whether its size has fallen since the early window."""
    low = plain_states(batch, early.min(axis=2))
    high = plain_states(batch, early.max(axis=2))
    peak_before = np.maximum(high, -low)
    trough_before = np.maximum(low, -high)  # negative if the variable changed sign
    ends = plain_states(batch, np.stack([found.least, found.greatest], axis=1))
    peak_after = np.abs(ends).max(axis=1)
    return np.asarray(peak_after < np.maximum(trough_before, peak_before / WANING))


def _evidence(
    ensemble: Ensemble, window: Array, cycle: Repetition, verdict: Array, exponent: Array
) -> Evidence:
    """The verdict on each cycle, and `verdict` on the orbits that do not repeat."""
    cases = {
        "escaped": ensemble.escaped,
        "point": cycle.stable & cycle.arrived & (cycle.period == 1),
        "cycle": cycle.stable & cycle.arrived,
        "settling": cycle.stable,
        "parked": cycle.unstable,
        "marginal": cycle.period > 0,
    }
    found = Evidence.blank(*window.shape[:2])
    found.verdict = first_verdict(cases, verdict)
    found.period = cycle.period
    found.exponent = np.where(cycle.period > 0, cycle.exponent, exponent)
    found.states = ensemble.states
    found.inner = found.states
    found.underflow = ensemble.underflow
    for period in np.unique(cycle.period):
        rows = cycle.period == period
        states = window[rows, :, -period:] if period else window[rows]
        found.least[rows] = states.min(axis=2)
        found.greatest[rows] = states.max(axis=2)
    return found

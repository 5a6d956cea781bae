"""Carry a population through a crash below the smallest double, in its logarithm.

A formula such as x·exp(r(1 − x)) cannot reach zero, but doubles do, and then stay there. Orbits
that underflow are therefore run again on the map X ↦ log f(exp X), which `log_formulas` derives.
No other orbit pays for this.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..maps.calculus import Calculus, placeholders
from ..maps.checks import Array
from ..maps.primitives import maximum
from .compiler.codegen import TINY
from .ensemble import Batch, Ensemble, would_recover
from .log_formulas import LINEAR as LINEAR  # the explorer writes the same formulas
from .log_formulas import LOG_OF_ZERO, Logarithmic, carriable, logarithmic

SUNK = math.log(TINY)  # below this, a logarithm stands for no double
RARE = -50.0  # a variable whose logarithm is below this has no say in the others' motion
ABYSS = -1e12  # no orbit is long enough to climb from here, and rounding blurs each step
_PROBE = 840  # steps over which a climb or a fall is timed; periods up to 8 divide it
_FALL = 1e-3  # a logarithm that loses less over those steps may be on a cycle


def populations(calculus: Calculus) -> Array:
    """For each variable, whether it is one that is, or could be, carried in its logarithm."""
    plain = calculus.plain if isinstance(calculus, Logarithmic) else calculus
    carried = carriable(plain)
    return np.array([x in carried for x in plain.state])


def second_try(
    batch: Batch, underflow: Array, final: Array, steps: int | None = None
) -> tuple[Array, Batch]:
    """Which orbits of `batch` to run again in logarithms, and their batch, at the same starts.

    `underflow` and `final` say how they ended in plain doubles. A caller that needs only the
    orbits' fate gives the `steps` taken, and is then spared every extinction that is true.
    """
    points = np.flatnonzero(underflow)
    if isinstance(batch.calculus, Logarithmic) or not points.size:
        return points[:0], batch
    carried = populations(batch.calculus)
    if not carried.any():
        return points[:0], batch

    starts = batch.states[points]
    zero = final[points] == 0
    vanished = zero & (starts != 0)
    have_logarithms = (starts[:, carried] >= 0).all(axis=1)
    lost_only_others = vanished.any(axis=1) & ~vanished[:, carried].any(axis=1)
    worth = have_logarithms & ~lost_only_others

    # With `steps`, any orbit may be spared. Without, only one in which all have died.
    may_be_spared = worth if steps is not None else worth & zero.all(axis=1)
    doubtful = np.flatnonzero(may_be_spared)
    if doubtful.size:
        there = batch.moved(batch.states, points[doubtful])
        worth[doubtful] = ~_truly_extinct(there, final[points[doubtful]], steps)

    points = points[worth]
    if not points.size:
        return points, batch
    return points, in_logarithms(batch.moved(batch.states, points))


def _truly_extinct(starts: Batch, final: Array, steps: int | None) -> Array:
    """Whether no trace would grow, and either all have died or the logarithms agree on who has.

    Doubles may have let the wrong competitor win a race back from a crash.
    """
    zero = final == 0
    vanished = zero & (starts.states != 0)
    revived = _would_recover_once_each(starts.moved(final)) & vanished
    extinct = np.asarray(~revived.any(axis=1))
    with_rivals = np.flatnonzero(extinct & ~zero.all(axis=1))
    if steps and with_rivals.size:
        there = starts.moved(starts.states, with_rivals)
        extinct[with_rivals] = _dying(there, zero[with_rivals], steps)
    return extinct


def _would_recover_once_each(batch: Batch) -> Array:
    """`would_recover`, with no case tried twice. Many starts end in the very same state."""
    cases = np.vstack([batch.states.T, batch.values])
    _, distinct, case_of_orbit = np.unique(cases, axis=1, return_index=True, return_inverse=True)
    answers = would_recover(batch.moved(batch.states, distinct))
    return answers[case_of_orbit.ravel()]


def _dying(starts: Batch, zero: Array, steps: int) -> Array:
    """Whether, in logarithms too, the variables marked `zero` end rare and go on falling."""
    logs = in_logarithms(starts)
    ensemble = Ensemble(logs)
    ensemble.advance(steps)
    ends = ensemble.states
    ensemble.advance(_PROBE)
    falling = (ensemble.states < ends - _FALL) | (ends < ABYSS)
    dying = (ends < RARE) & falling
    in_question = zero & populations(logs.calculus) & ~absent(logs)
    return np.asarray((dying | ~in_question).all(axis=1))


@np.errstate(all="ignore")
def in_logarithms(batch: Batch) -> Batch:
    """The same orbits, with their populations in logarithms."""
    calculus = logarithmic(batch.calculus)
    starts = batch.states
    missing = calculus.keeps_zero & (starts == 0)
    logs = np.maximum(np.log(starts), LOG_OF_ZERO)
    logs[missing] = SUNK  # a trace, which its offset hides from the others
    states = np.where(calculus.carried, logs, starts)
    offsets = LOG_OF_ZERO * missing.T
    scales = np.ones(offsets.shape)
    return Batch(calculus, states, np.vstack([batch.values, offsets, scales]), batch.tick)


def absent(batch: Batch) -> Array:
    """For each orbit and variable in logarithms, whether it began at zero and must stay there."""
    if not isinstance(batch.calculus, Logarithmic):
        return np.zeros(batch.states.shape, bool)
    n = batch.states.shape[1]
    offsets = batch.values[-2 * n : -n]
    return offsets.T != 0


@np.errstate(all="ignore")
def plain_states(batch: Batch, states: Array) -> Array:
    """The map's own variables, for `states` of shape (points, …, n) in those of `batch`."""
    if not isinstance(batch.calculus, Logarithmic):
        return states
    carried = batch.calculus.carried
    middle_axes = tuple(range(1, states.ndim - 1))
    reads_zero = np.expand_dims(absent(batch), middle_axes) | (states < SUNK)
    plain = np.where(carried, 0.0, states)
    return np.exp(states, out=plain, where=carried & ~reads_zero)


def would_return(batch: Batch, suspects: Array) -> Array:
    """For each orbit in logarithms, whether a variable marked in `suspects` grows when rare."""
    assert isinstance(batch.calculus, Logarithmic)
    answer = np.zeros(len(suspects), bool)
    rows = np.flatnonzero(suspects.any(axis=1))
    if rows.size == 0:
        return answer
    plain = batch.calculus.plain
    states = plain_states(batch, batch.states)[rows]
    values = batch.values[: len(plain.parameters), rows]
    recovered = would_recover(Batch(plain, states, values, batch.tick))
    answer[rows] = (recovered & suspects[rows]).any(axis=1)
    return answer


def in_the_abyss(batch: Batch) -> Array:
    """For each orbit, whether a variable would recover but has crashed too far to be seen to."""
    if not isinstance(batch.calculus, Logarithmic):
        return np.zeros(len(batch.states), bool)
    too_deep = (batch.states < ABYSS) & batch.calculus.carried & ~absent(batch)
    return would_return(batch, too_deep)


def outlasts(batch: Batch, steps: int) -> Array:
    """For each orbit, whether all its populations have crashed for more than `steps` steps to come.

    With all of them rare, each changes at a steady rate.
    """
    assert isinstance(batch.calculus, Logarithmic)
    answer = np.zeros(len(batch.states), bool)
    alive = batch.calculus.carried & ~absent(batch)
    all_sunk = np.flatnonzero(((batch.states < SUNK) | ~alive).all(axis=1))
    if all_sunk.size == 0:
        return answer
    states = batch.states[all_sunk]
    alive = alive[all_sunk]
    ensemble = Ensemble(batch.moved(batch.states, all_sunk))
    ensemble.advance(_PROBE)
    rates = (ensemble.states - states) / _PROBE
    at_best = states + 2 * rates.clip(min=0) * steps  # were the climb twice as fast
    all_stay_sunk = ((at_best < SUNK) | ~alive).all(axis=1)
    one_climbs = ((rates > 0) & alive).any(axis=1)
    answer[all_sunk] = all_stay_sunk & one_climbs
    return answer


@np.errstate(all="ignore")
def rescaled(batch: Batch, drift: Array) -> Batch:
    """`batch`, with tangents that grow as the map's own do, given each logarithm's `drift` a step.

    A change of coordinates keeps the exponents of an orbit that comes back. But a variable that
    dies as e^(−ck) has exponent 0 in its logarithm, and scaling its row by e^(−c) restores the −c.
    """
    n = drift.shape[1]
    scales = np.exp(drift).T
    return replace(batch, values=np.vstack([batch.values[:-n], scales]))


def with_extremes(batch: Batch, sign: int) -> Ensemble:
    """The orbits, with n more variables that hold the greatest (+1) or least (−1) values so far."""
    states = np.hstack([batch.states, batch.states])
    return Ensemble(replace(batch, calculus=_watching(batch.calculus, sign), states=states))


@lru_cache(maxsize=256)
def _watching(calculus: Calculus, sign: int) -> Calculus:
    n = len(calculus.state)
    records = placeholders("x", 2 * n)[n:]
    formulas = list(calculus.formulas)
    for record, formula in zip(records, calculus.formulas, strict=True):
        formulas.append(sign * maximum(sign * record, sign * formula))
    return Calculus(tuple(formulas), len(calculus.parameters))

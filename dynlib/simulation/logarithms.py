"""Follow a population through a crash below the smallest double, in its logarithm.

A formula such as x·exp(r(1 − x)) cannot reach zero, but doubles do, and then stay there. Orbits
that underflow are therefore rerun on the map X ↦ log f(exp X), which `log_formulas` derives. If
a rerun escapes, some factor was negative and had no logarithm, and the plain orbit stands.
"""

import math
from dataclasses import replace

import numpy as np

from ..maps.calculus import Calculus
from ..maps.checks import Array
from .compiler.layout import TINY
from .ensemble import Batch, Ensemble
from .extinction import can_invade
from .log_formulas import (
    LOG_OF_ZERO,
    LOG_UNRESOLVED,
    Logarithmic,
    is_singular,
    logarithmic,
    population_symbols,
)
from .singular import RATE_STEPS, final_growth_rates, near_singularity

LOG_NEGLIGIBLE = -50.0  # a population whose logarithm is below this has no effect on the others
LOG_TINY = math.log(TINY)  # below this it is no double
_LEAST_DECLINE = 1e-3  # a logarithm that loses less in `RATE_STEPS` may be on a cycle


def plain_calculus(calculus: Calculus) -> Calculus:
    """The map in its own variables."""
    return calculus.plain if isinstance(calculus, Logarithmic) else calculus


def populations(calculus: Calculus) -> Array:
    """For each variable, whether it is, or could be, iterated in its logarithm."""
    plain = plain_calculus(calculus)
    symbols = population_symbols(plain)
    return np.array([x in symbols for x in plain.state])


@np.errstate(all="ignore")
def in_logarithms(batch: Batch) -> Batch:
    """The same orbits, with their populations in logarithms."""
    calculus = logarithmic(batch.calculus)
    is_absent = calculus.keeps_zero & (batch.states == 0)
    logs = np.maximum(np.log(batch.states), LOG_OF_ZERO)
    logs[is_absent] = LOG_TINY  # an inoculum, which its offset hides from the other variables
    states = np.where(calculus.logged, logs, batch.states)
    offsets = LOG_OF_ZERO * is_absent.T
    values = np.vstack([batch.values, offsets, np.ones(offsets.shape)])
    return replace(batch, calculus=calculus, states=states, values=values)


def out_of_logarithms(batch: Batch) -> Batch:
    """The same orbits in the map's own variables, in which a deep crash reads 0."""
    plain = plain_calculus(batch.calculus)
    values = batch.values[: len(plain.parameters)]
    return replace(batch, calculus=plain, states=plain_states(batch, batch.states), values=values)


@np.errstate(all="ignore")
def plain_states(batch: Batch, states: Array) -> Array:
    """The map's own variables, for `states` of shape (points, …, n) in those of `batch`."""
    if not isinstance(batch.calculus, Logarithmic):
        return states
    logged = batch.calculus.logged
    middle_axes = tuple(range(1, states.ndim - 1))
    reads_zero = np.expand_dims(absent(batch), middle_axes) | (states < LOG_TINY)
    plain = np.where(logged, 0.0, states)
    return np.exp(states, out=plain, where=logged & ~reads_zero)


def absent(batch: Batch) -> Array:
    """For each orbit and variable in logarithms, whether it began at zero and must stay there."""
    if not isinstance(batch.calculus, Logarithmic):
        return np.zeros(batch.states.shape, bool)
    n = batch.states.shape[1]
    offsets = batch.values[-2 * n : -n]
    return offsets.T != 0


def reruns_in_logarithms(
    starts: Batch, underflow: Array, final: Array, steps: int | None = None
) -> tuple[Array, Batch]:
    """The rows of the orbits that should be rerun, and those orbits' starts in logarithms.

    `underflow` and `final` say how the orbits ended in doubles. A caller that needs only their
    fate gives the `steps` taken. An orbit whose extinction is true is then not rerun.
    """
    rows = np.flatnonzero(underflow)
    if isinstance(starts.calculus, Logarithmic) or not rows.size:
        return rows[:0], starts
    is_population = populations(starts.calculus)
    if not is_population.any():
        return rows[:0], starts

    zero = final[rows] == 0
    lost = zero & (starts.states[rows] != 0)
    have_logarithms = (starts.states[rows][:, is_population] >= 0).all(axis=1)
    lost_only_others = lost.any(axis=1) & ~lost[:, is_population].any(axis=1)
    needed = have_logarithms & ~lost_only_others

    # Without `steps`, the states themselves are wanted, and are known only if all are zero.
    tested = needed.copy() if steps is not None else needed & zero.all(axis=1)
    if tested.any() and not is_singular(starts.calculus):
        needed[tested] = ~_truly_extinct(starts[rows[tested]], final[rows[tested]], steps)
    rows = rows[needed]
    return rows, (in_logarithms(starts[rows]) if rows.size else starts)


def _truly_extinct(starts: Batch, final: Array, steps: int | None) -> Array:
    """Whether no lost variable can invade, and the logarithms agree on which were lost.

    When two competitors crash together, doubles may have let the wrong one recover first. And a
    root such as √y has no slope at y = 0, so only the logarithms give that state's multipliers.
    """
    zero = final == 0
    falsely_lost = _can_invade_once_each(starts.at(final)) & zero & (starts.states != 0)
    extinct = np.asarray(~falsely_lost.any(axis=1))
    if steps:
        _, jacobians = starts.calculus.jet(final, starts.values, 1)
        extinct &= np.isfinite(jacobians).all(axis=(1, 2))
    with_survivors = np.flatnonzero(extinct & ~zero.all(axis=1))
    if steps and with_survivors.size:
        logs = in_logarithms(starts[with_survivors])
        extinct[with_survivors] = _die_in_logarithms(logs, zero[with_survivors], steps)
    return extinct


def _can_invade_once_each(batch: Batch) -> Array:
    """`can_invade`, with no case tested twice. Many starts end in the very same state."""
    cases = np.vstack([batch.states.T, batch.values])
    _, distinct, case_of_orbit = np.unique(cases, axis=1, return_index=True, return_inverse=True)
    return can_invade(batch[distinct])[case_of_orbit.ravel()]


def _die_in_logarithms(logs: Batch, lost: Array, steps: int) -> Array:
    """Whether after `steps` steps all the `lost` populations are negligible, and still decline."""
    ensemble = Ensemble(logs)
    ensemble.advance(steps)
    ends = ensemble.states
    ensemble.advance(RATE_STEPS)
    declining = (ensemble.states < ends - _LEAST_DECLINE) | (ends < LOG_UNRESOLVED)
    dying = (ends < LOG_NEGLIGIBLE) & declining
    in_question = lost & populations(logs.calculus) & ~absent(logs)
    return np.asarray((dying | ~in_question).all(axis=1))


def will_recover(logs: Batch, crashed: Array) -> Array:
    """For each orbit and variable, whether it is marked `crashed`, and grows when rare."""
    recovers = np.zeros(crashed.shape, bool)
    rows = np.flatnonzero(crashed.any(axis=1))
    if rows.size:
        invades = can_invade(out_of_logarithms(logs[rows]))
        singular, dying = _fate_near_singularity(logs[rows])
        recovers[rows] = crashed[rows] & np.where(singular[:, None], ~dying, invades)
    return recovers


def dying_near_singularity(logs: Batch) -> Array:
    """For each orbit and variable, whether it is dying out as the orbit nears a singularity."""
    return _fate_near_singularity(logs)[1]


def _fate_near_singularity(logs: Batch) -> tuple[Array, Array]:
    """Which orbits are near a singularity, and in those, which populations are dying out."""
    rare = (logs.states < LOG_NEGLIGIBLE) & populations(logs.calculus) & ~absent(logs)
    singular = near_singularity(out_of_logarithms(logs), rare)
    dying = np.zeros(rare.shape, bool)
    if singular.any():
        dying[singular] = rare[singular] & (final_growth_rates(logs[singular], rare[singular]) < 0)
    return singular, dying


def in_unresolved_crash(logs: Batch) -> Array:
    """For each orbit, whether a population will recover, but from below `LOG_UNRESOLVED`."""
    too_deep = (logs.states < LOG_UNRESOLVED) & populations(logs.calculus) & ~absent(logs)
    return np.asarray(will_recover(logs, too_deep).any(axis=1))


def crash_outlasts(logs: Batch, steps: int) -> Array:
    """For each orbit, whether all its populations have crashed, and none is back within `steps`.

    While all are rare, each logarithm changes at a steady rate. One at least must be rising.
    """
    outlasts = np.zeros(len(logs), bool)
    alive = populations(logs.calculus) & ~absent(logs)
    rows = np.flatnonzero(((logs.states < LOG_TINY) | ~alive).all(axis=1))
    if rows.size == 0:
        return outlasts
    states = logs.states[rows]
    alive = alive[rows]
    ensemble = Ensemble(logs[rows])
    ensemble.advance(RATE_STEPS)
    rates = (ensemble.states - states) / RATE_STEPS
    at_best = states + 2 * rates.clip(min=0) * steps  # were the recovery twice as fast
    all_stay_tiny = ((at_best < LOG_TINY) | ~alive).all(axis=1)
    outlasts[rows] = all_stay_tiny & ((rates > 0) & alive).any(axis=1)
    return outlasts

"""Reach a verdict on each orbit in rounds, or say why the evidence is short.

An orbit that is left undecided is followed four times as long in the next round. One that
underflows is judged afresh in logarithms.
"""

import numpy as np

from ...maps.angles import wrap
from ...maps.checks import Array
from ...maps.limits import MAX_STEPS
from ...simulation.ensemble import Batch, would_recover
from ...simulation.logarithms import (
    ABYSS,
    SUNK,
    Logarithmic,
    absent,
    in_the_abyss,
    outlasts,
    plain_states,
    populations,
    second_try,
    would_return,
)
from ...simulation.repetition import GLANCE, is_parked, portions, rounding_parks
from .clocks import by_clocks
from .criteria import captured, nudged
from .evidence import CODE, Evidence, out_of_logarithms
from .inspection import Round, glance, inspect

_WINDOW = 512  # states inspected in the first round; periods up to half a window are sought
_LONGEST_WINDOW = 8192


def schedule(transient: int, steps: int, rounds: int) -> list[Round]:
    """Most orbits are short cycles, so a glance without exponents comes before the rounds."""
    plans = [Round(transient, 0, GLANCE)]
    for k in range(rounds):
        scale = 4**k
        if k > 0 and (transient + steps) * scale > MAX_STEPS:
            break
        window = min(_WINDOW * scale, _LONGEST_WINDOW)
        plans.append(Round(transient * (scale - 1), steps * scale, window))
    return plans


def classify(batch: Batch, unit: Array, lengths: Array, plans: list[Round]) -> Evidence:
    """The verdict on each orbit.

    `unit` holds each orbit's small sizes, and `lengths` the circles of the angles.
    """
    found = Evidence.blank(*batch.states.shape)
    for rows, group in by_clocks(batch, lengths):
        found[rows] = _in_rounds(group, unit[rows], lengths, plans)
    return found


def _in_rounds(batch: Batch, unit: Array, lengths: Array, plans: list[Round]) -> Evidence:
    count, n = batch.states.shape
    in_logs = isinstance(batch.calculus, Logarithmic)
    found = Evidence.blank(count, n)
    found.states[:] = batch.states
    pending = np.arange(count)
    redone = []  # the orbits that were judged in logarithms, with their evidence
    total = sum(plan.length for plan in plans)
    done = 0
    roved = np.zeros(count, bool)
    for plan in plans:
        _release(batch, found, pending, unit, lengths)
        underflowed_before = found.underflow.copy()
        found.underflow[:] = False
        study = inspect if plan.steps else glance
        for part in portions(pending, n * plan.window):
            found[part] = study(batch.moved(found.states, part), unit[part], lengths, plan)
        done += plan.length
        roved |= np.isin(found.verdict, (CODE["growing"], CODE["roving"]))

        again, logs = second_try(batch, found.underflow, found.states, done)
        found.underflow |= underflowed_before
        if again.size:
            second = classify(logs, unit[again], lengths, plans)
            valid = second.logarithms
            redone.append((again[valid], second[valid]))
            pending = np.setdiff1d(pending, again[valid])

        if in_logs:
            pending = _close_crashes(batch, found, pending, total - done)
        else:
            pending = _close_artefacts(batch, found, pending, unit, lengths, plan)
        if not pending.size:
            break

    found.roved = roved
    if in_logs:
        _leave_logarithms(batch, found, pending)
    for rows, second in redone:
        found[rows] = second
    escaped = found.verdict == CODE["escaped"]
    for field in (found.exponent, found.states, found.least, found.greatest):
        field[escaped] = np.nan
    found.period[found.verdict > CODE["cycle"]] = 0
    found.states = wrap(found.states, lengths)
    return found


def _release(starts: Batch, found: Evidence, pending: Array, unit: Array, lengths: Array) -> None:
    """Nudge the orbits that rounding has put on a set that repels. Zeros stay as they are."""
    held = pending[found.verdict[pending] == CODE["held"]]
    if not held.size:
        return
    now = starts.moved(found.states, held)
    by_rounding = captured(starts.moved(starts.states, held), now, unit[held], lengths)
    found.states[held[by_rounding]] = nudged(now, np.abs(now.states)).states[by_rounding]


def _still_open(found: Evidence, pending: Array) -> Array:
    return np.asarray(pending[found.verdict[pending] > CODE["crashed"]])


def _close_artefacts(
    starts: Batch, found: Evidence, pending: Array, unit: Array, lengths: Array, plan: Round
) -> Array:
    """Close the cases that are the doing of doubles, and give those that are still open."""
    verdict = found.verdict
    inspected = plan.steps > 0
    judged = (verdict[pending] <= CODE["escaped"]) | inspected
    suspects = pending[found.underflow[pending] & judged]
    if suspects.size:
        recovers = would_recover(starts.moved(found.states, suspects))
        falsely_lost = recovers & (starts.states[suspects] != 0)
        verdict[suspects[falsely_lost.any(axis=1)]] = CODE["extinct"]
    parked = pending[verdict[pending] == CODE["parked"]]
    if parked.size and not inspected:
        rounded = rounding_parks(starts.moved(starts.states, parked), unit[parked], lengths)
        verdict[parked[rounded]] = CODE["rounded"]
    return _still_open(found, pending)


def _close_crashes(starts: Batch, found: Evidence, pending: Array, steps_left: int) -> Array:
    """Close the cases whose crash will outlast all rounds, and give those that are still open."""
    now = starts.moved(found.states, pending)
    bottomless = in_the_abyss(now) | _on_a_false_floor(now, found.period[pending])
    found.verdict[pending[bottomless]] = CODE["crashed"]
    pending = _still_open(found, pending)
    if not pending.size:
        return pending
    endless = outlasts(starts.moved(found.states, pending), steps_left)
    found.verdict[pending[endless]] = CODE["crashed"]
    return np.asarray(pending[~endless])


def _on_a_false_floor(now: Batch, period: Array) -> Array:
    """For each orbit, whether it repeats only because a crash has left the range of logarithms.

    The multipliers of the map itself then show that the lost population would grow, if slowly.
    """
    bottomless = ((now.states < ABYSS) & populations(now.calculus)).any(axis=1)
    answer = np.asarray(bottomless & (period > 0))
    if answer.any():
        there = out_of_logarithms(now.moved(now.states, answer))
        no_angles = np.zeros(now.states.shape[1])
        answer[answer] = is_parked(there, np.ones(there.states.shape), no_angles)
    return answer


def _leave_logarithms(batch: Batch, found: Evidence, undecided: Array) -> None:
    """Put the evidence in the map's own variables. `logarithms` marks where it is valid."""
    sunk = (found.states < SUNK) & populations(batch.calculus) & ~absent(batch)
    crashing = would_return(batch.moved(found.states, undecided), sunk[undecided])
    found.verdict[undecided[crashing]] = CODE["crashed"]
    found.exponent[found.verdict == CODE["crashed"]] = np.nan
    found.logarithms = found.verdict != CODE["escaped"]
    found.underflow[:] = True
    found.states = plain_states(batch, found.states)
    found.least = plain_states(batch, found.least)
    found.greatest = plain_states(batch, found.greatest)
    found.verdict[np.isinf(found.states).any(axis=1)] = CODE["escaped"]

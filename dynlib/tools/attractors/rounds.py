"""Reach a verdict on each orbit in rounds, or say why the evidence is short.

An orbit that is left undecided is followed four times as long in the next round. One that
underflows is judged afresh in logarithms.
"""

from dataclasses import replace

import numpy as np

from ...maps.angles import wrap
from ...maps.checks import Array
from ...maps.limits import MAX_STEPS
from ...simulation.ensemble import Batch, chunks
from ...simulation.extinction import can_invade
from ...simulation.logarithms import (
    LOG_TINY,
    LOG_UNRESOLVED,
    Logarithmic,
    absent,
    crash_outlasts,
    in_unresolved_crash,
    out_of_logarithms,
    plain_states,
    populations,
    reruns_in_logarithms,
    will_recover,
)
from ...simulation.periods import SHORT_WINDOW, is_bit_shift, on_unstable_cycle
from ...simulation.singular import passes_near_singularity
from .attraction import began_off_the_subspace, perturbed
from .clocks import by_clocks
from .inspection import Round, inspect, inspect_for_cycles
from .verdicts import Evidence, Verdict

_FIRST_WINDOW = 512  # states inspected in the first round; periods up to half a window are sought
_LONGEST_WINDOW = 8192


def schedule(transient: int, steps: int, count: int) -> list[Round]:
    """So many rounds. Most orbits are short cycles, so one without exponents comes before them."""
    rounds = [Round(transient, 0, SHORT_WINDOW)]
    for k in range(count):
        scale = 4**k
        if k > 0 and (transient + steps) * scale > MAX_STEPS:
            break
        window = min(_FIRST_WINDOW * scale, _LONGEST_WINDOW)
        rounds.append(Round(transient * (scale - 1), steps * scale, window))
    return rounds


def classify(starts: Batch, rounds: list[Round]) -> Evidence:
    """The verdict on each orbit."""
    found = Evidence.blank(*starts.states.shape)
    for rows, group in by_clocks(starts):
        found[rows] = _in_rounds(group, rounds)
    return found


def _in_rounds(starts: Batch, rounds: list[Round]) -> Evidence:
    count, n = starts.states.shape
    in_logs = isinstance(starts.calculus, Logarithmic)
    found = Evidence.blank(count, n)
    found.states[:] = starts.states
    pending = np.arange(count)
    reruns = []  # the rows that were judged in logarithms, with their evidence
    total = sum(this.length for this in rounds)
    done = 0
    ever_unbounded = np.zeros(count, bool)
    for this in rounds:
        _perturb_off_repelling_sets(starts, found, pending)
        underflowed_before = found.underflow.copy()
        found.underflow[:] = False
        judge = inspect if this.steps else inspect_for_cycles
        for rows in chunks(pending, n * this.window):
            found[rows] = judge(starts.at(found.states)[rows], this)
        done += this.length
        ever_unbounded |= np.isin(found.verdict, (Verdict.SPREADING, Verdict.NOT_RECURRENT))

        rows, logs = reruns_in_logarithms(starts, found.underflow, found.states, done)
        found.underflow |= underflowed_before
        if rows.size:
            rerun = classify(logs, rounds)
            valid = rerun.logarithms
            reruns.append((rows[valid], rerun[valid]))
            pending = np.setdiff1d(pending, rows[valid])

        if in_logs:
            _mark_long_crashes(starts, found, pending, total - done)
        else:
            _mark_artefacts_of_doubles(starts, found, pending, this, done)
        pending = _not_final(found, pending)
        if not pending.size:
            break

    found.ever_unbounded = ever_unbounded
    if in_logs:
        _leave_logarithms(starts, found, pending)
    for rows, rerun in reruns:
        found[rows] = rerun
    escaped = found.verdict == Verdict.ESCAPED
    for field in (found.exponent, found.states, found.least, found.greatest):
        field[escaped] = np.nan
    found.exponent[found.verdict == Verdict.SINGULARITY] = np.nan
    found.period[found.verdict > Verdict.CYCLE] = 0
    found.states = wrap(found.states, starts.moduli)
    return found


def _not_final(found: Evidence, rows: Array) -> Array:
    return np.asarray(rows[found.verdict[rows] > Verdict.LONG_CRASH])


def _perturb_off_repelling_sets(starts: Batch, found: Evidence, pending: Array) -> None:
    """Move the orbits that only rounding has put on a set that repels. Zeros stay as they are."""
    rows = pending[found.verdict[pending] == Verdict.REPELLING_SET]
    if not rows.size:
        return
    now = starts.at(found.states)[rows]
    by_rounding = began_off_the_subspace(starts[rows], now)
    found.states[rows[by_rounding]] = perturbed(now, np.abs(now.states)).states[by_rounding]


def _mark_artefacts_of_doubles(
    starts: Batch, found: Evidence, pending: Array, this: Round, done: int
) -> None:
    """Give their final verdicts to the orbits that underflow or rounding has falsified."""
    judged = (found.verdict[pending] <= Verdict.ESCAPED) | (this.steps > 0)
    rows = pending[found.underflow[pending] & judged]
    if rows.size:
        falsely_lost = can_invade(starts.at(found.states)[rows]) & (starts.states[rows] != 0)
        found.verdict[rows[falsely_lost.any(axis=1)]] = Verdict.FALSE_EXTINCTION
        singular = passes_near_singularity(starts[rows], done)
        found.verdict[rows[singular]] = Verdict.SINGULARITY
    rows = pending[found.verdict[pending] == Verdict.UNSTABLE_CYCLE]
    if rows.size and not this.steps:
        found.verdict[rows[is_bit_shift(starts[rows])]] = Verdict.BIT_SHIFT


def _mark_long_crashes(logs: Batch, found: Evidence, pending: Array, steps_left: int) -> None:
    """Give their final verdict to the orbits whose crash will outlast all rounds."""
    now = logs.at(found.states)
    unresolved = in_unresolved_crash(now[pending])
    unresolved |= _repeats_only_by_rounding(now[pending], found.period[pending])
    found.verdict[pending[unresolved]] = Verdict.LONG_CRASH
    rows = _not_final(found, pending)
    found.verdict[rows[crash_outlasts(now[rows], steps_left)]] = Verdict.LONG_CRASH


def _repeats_only_by_rounding(logs: Batch, period: Array) -> Array:
    """For each orbit, whether it repeats only because a logarithm is too large to show its growth.

    The multipliers of the map itself then show that the lost population would grow, if slowly.
    """
    unresolved = ((logs.states < LOG_UNRESOLVED) & populations(logs.calculus)).any(axis=1)
    answer = np.asarray(unresolved & (period > 0))
    if answer.any():
        plain = out_of_logarithms(logs[answer])
        unscaled = replace(plain, units=np.ones_like(plain.units), moduli=0 * plain.moduli)
        answer[answer] = on_unstable_cycle(unscaled)
    return answer


def _leave_logarithms(logs: Batch, found: Evidence, undecided: Array) -> None:
    """Put the evidence in the map's own variables. `logarithms` marks where it is valid."""
    crashed = (found.states < LOG_TINY) & populations(logs.calculus) & ~absent(logs)
    recovers = will_recover(logs.at(found.states)[undecided], crashed[undecided])
    found.verdict[undecided[recovers.any(axis=1)]] = Verdict.LONG_CRASH
    found.exponent[found.verdict == Verdict.LONG_CRASH] = np.nan
    found.logarithms = found.verdict != Verdict.ESCAPED
    found.underflow[:] = True
    found.states = plain_states(logs, found.states)
    found.least = plain_states(logs, found.least)
    found.greatest = plain_states(logs, found.greatest)
    found.verdict[np.isinf(found.states).any(axis=1)] = Verdict.ESCAPED

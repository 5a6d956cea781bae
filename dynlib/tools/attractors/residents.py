"""Who lives on an attractor: which variables are present, and which go below zero.

A variable is gone if it tends to zero. Being small is not enough, since a rare species may persist
and a crashed one return. So an orbit with a small or declining variable is followed further.
"""

import sys

import numpy as np

from ...maps.angles import circles
from ...maps.checks import Array
from ...maps.display import label
from ...maps.map import Map, chosen_domain
from ...simulation.ensemble import Batch, chunks
from ...simulation.logarithms import LOG_TINY, LOG_UNRESOLVED, absent, populations
from .extremes import extremes_ahead, log_size
from .verdicts import Evidence, Verdict, is_aperiodic, resumed

NEGLIGIBLE = 1e-9  # of a variable's usual size

RARE_BELOW = 1e-5  # of its unit; a cycle's points are known a hundred times more closely
# A variable is gone once it has fallen so far below its unit, and still falls. In chaos even a
# species that persists can fall very low.
LOG_GONE_ON_A_CYCLE = np.log(1e-15)
LOG_GONE_IN_CHAOS = np.log(1e-100)
# The orbit ahead is cut into four quarters, and the logarithms of their maxima are compared.
NO_LOG_DECLINE = 1e-6
CLEAR_LOG_DECLINE = np.log(2)
_QUARTERS = 4
SHORTEST_QUARTER = 16
LONGEST_QUARTER = 2**16
ROUNDED_ZERO = 16 * sys.float_info.epsilon  # of the other variables; what rounding leaves of a zero
NEAR_ZERO = 0.25  # of its range; a variable that comes so close may dip below now and then


@np.errstate(all="ignore")
def residents(starts: Batch, found: Evidence) -> tuple[Array, Array]:
    """For each orbit and variable, whether it is present, and its least value."""
    peak = np.maximum(found.greatest, -found.least)
    population = populations(starts.calculus)
    scale = np.minimum(peak.max(axis=1, keepdims=True), starts.units)
    rounded_zero = np.where(population, 0.0, ROUNDED_ZERO * scale)
    present = peak > rounded_zero
    least = np.where(np.abs(found.least) <= rounded_zero, 0.0, found.least)
    falsified = np.isin(found.verdict, (Verdict.FALSE_EXTINCTION, Verdict.SINGULARITY))
    present[falsified] |= starts.states[falsified] != 0

    decided = found.verdict <= Verdict.CHAOS
    aperiodic = is_aperiodic(found.verdict)
    for in_logs in (False, True):
        rows = np.flatnonzero((found.logarithms == in_logs) & (found.verdict != Verdict.ESCAPED))
        if not rows.size:
            continue
        batch = resumed(starts, found, rows)
        if in_logs:  # there a population that reads 0 may only have crashed
            present[rows] |= population & ~absent(batch)
        present[rows] &= ~found.vanishing[rows]
        in_question = present[rows] & ((peak < RARE_BELOW * starts.units) | found.declining)[rows]
        in_question &= decided[rows, None]
        present[rows] &= ~_dying_out(batch, in_question, found[rows])

        close = (least >= 0) & (least < NEAR_ZERO * (found.greatest - least)) & ~population
        dipping = np.flatnonzero((aperiodic & close.any(axis=1))[rows])
        for part in chunks(dipping, LONGEST_QUARTER):
            quarter = min(int(found.steps[rows[part]].max()), LONGEST_QUARTER)
            lows, _ = extremes_ahead(batch[part], _QUARTERS, quarter)
            lowest = np.where(population, np.nan, lows.min(axis=2))
            least[rows[part]] = np.fmin(least[rows[part]], lowest)
    least[~present & (found.verdict != Verdict.ESCAPED)[:, None]] = 0.0
    return present, least


def _dying_out(batch: Batch, in_question: Array, found: Evidence) -> Array:
    """Which of the `in_question` variables tend to zero. Each run is four times the last."""
    gone = np.zeros(in_question.shape, bool)
    in_question = in_question.copy()
    periodic = found.period[:, None] > 0
    log_gone = np.log(batch.units) + np.where(periodic, LOG_GONE_ON_A_CYCLE, LOG_GONE_IN_CHAOS)
    missing = absent(batch)
    shortest = np.where(found.period > 0, found.period, found.steps // _QUARTERS)
    shortest = np.minimum(shortest, LONGEST_QUARTER)
    quarter = SHORTEST_QUARTER
    while in_question.any():
        ready = np.flatnonzero(in_question.any(axis=1) & (shortest <= quarter))
        for rows in chunks(ready, quarter * in_question.shape[1]):
            peaks = _peaks_ahead(batch[rows], quarter)
            last = peaks[..., -1]
            changes = np.diff(peaks, axis=2)
            fall = peaks[..., :2].max(axis=2) - peaks[..., 2:].max(axis=2)
            declining = (changes < 0).all(axis=2) & (fall > CLEAR_LOG_DECLINE)
            vanished = (last == LOG_TINY) | (last < LOG_UNRESOLVED)
            common = periodic[rows] | (last > np.log(RARE_BELOW * batch.units[rows]))
            # A predator also declines while its prey is in a crash, and that is not for ever.
            none_in_a_crash = (common | declining | vanished | missing[rows]).all(
                axis=1, keepdims=True
            )
            dies = vanished | (declining & none_in_a_crash & (last < log_gone[rows]))
            if quarter == LONGEST_QUARTER:
                dies |= declining
            stays = (common & ~(fall > NO_LOG_DECLINE)) | (changes > 0).all(axis=2)
            gone[rows] |= in_question[rows] & dies
            in_question[rows] &= ~(dies | stays)
        if quarter == LONGEST_QUARTER:
            break
        quarter *= 4
    return gone


def _peaks_ahead(batch: Batch, quarter: int) -> Array:
    """The logarithm of each variable's greatest size, in each quarter of the steps to come."""
    lows, highs = extremes_ahead(batch, _QUARTERS, quarter)
    others = ~populations(batch.calculus)
    highs[:, others] = log_size(np.maximum(highs, -lows)[:, others])
    return highs


def residents_of_states(states: Array, units: Array | float) -> tuple[Array, Array]:
    """`residents`, from nothing but `states` of shape (…, samples, n), as older pickles hold."""
    present = np.abs(states).max(axis=-2) > NEGLIGIBLE * units
    least = states.min(axis=-2)
    return present, np.where(present | np.isnan(least), least, 0.0)


def species(m: Map) -> Array:
    """For each variable, whether the user gave it a domain with no negative values."""
    given = chosen_domain(m)
    counted = np.array([x in given and given[x][0] >= 0 for x in m.variables])
    return np.asarray(counted & (circles(m) == 0))


def remarks(m: Map, present: Array, least: Array) -> Array:
    """For each attractor, a phrase such as "P is gone, and S goes below zero", or "".

    `present` and `least` have the shape (*grid, n). Only `species` are spoken of.
    """
    counted = species(m)
    gone = counted & ~present & ~np.isnan(least)
    negative = counted & (least < 0)
    cases = np.concatenate([gone, negative], axis=-1).reshape(-1, 2 * m.dimension)
    phrases = np.full(len(cases), "", object)
    remarkable = cases.any(axis=1)
    if not remarkable.any():
        return phrases.reshape(present.shape[:-1])
    distinct, which = np.unique(cases[remarkable], axis=0, return_inverse=True)
    texts = np.array([_phrase(m, *np.split(case, 2)) for case in distinct], object)
    phrases[remarkable] = texts[which.ravel()]
    return phrases.reshape(present.shape[:-1])


def _phrase(m: Map, gone: Array, negative: Array) -> str:
    clauses = []
    if gone.any():
        verb = "is" if gone.sum() == 1 else "are"
        clauses.append(f"{_names(m, gone)} {verb} gone")
    if negative.any():
        verb = "goes" if negative.sum() == 1 else "go"
        clauses.append(f"{_names(m, negative)} {verb} below zero")
    return ", and ".join(clauses)


def _names(m: Map, marked: Array) -> str:
    *others, last = (label(x) for x, mark in zip(m.variables, marked, strict=True) if mark)
    return f"{', '.join(others)} and {last}" if others else last

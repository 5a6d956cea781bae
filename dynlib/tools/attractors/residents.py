"""Who lives on an attractor: which variables are present, and which go below zero.

A variable is gone if it tends to zero. Being small is not enough, since a rare species may persist
and a crashed one return. So an orbit with a small or waning variable is followed further.
"""

import sys

import numpy as np

from ...maps.angles import circles
from ...maps.checks import Array
from ...maps.display import label
from ...maps.map import Map, chosen_domain
from ...simulation.ensemble import Batch
from ...simulation.logarithms import ABYSS, SUNK, absent, populations
from ...simulation.repetition import portions
from .evidence import CODE, Evidence, is_aperiodic, resumed
from .extremes import extremes_ahead, log_size

NEXT_TO_NOTHING = 1e-9  # of a variable's usual size

RARE = 1e-5  # of its unit; a verdict places a cycle a hundred times better
# A variable is gone once it has fallen so far below its unit, and still falls. Chaos can take a
# species that persists much lower than a cycle's last steps can.
GONE_FROM_A_CYCLE = np.log(1e-15)
GONE_FROM_CHAOS = np.log(1e-100)
NO_FALL = 1e-6  # in a logarithm
CLEAR_FALL = np.log(2)
_QUARTERS = 4
SHORTEST_QUARTER = 16
LONGEST_QUARTER = 2**16
RESIDUE = 16 * sys.float_info.epsilon  # of the other variables; what rounding leaves of a zero
NEAR_ZERO = 0.25  # of its range; a variable that comes so close may dip below now and then


@np.errstate(all="ignore")
def residents(starts: Batch, found: Evidence, unit: Array) -> tuple[Array, Array]:
    """For each orbit and variable, whether it is present, and its least value."""
    peak = np.maximum(found.greatest, -found.least)
    population = populations(starts.calculus)
    scale = np.minimum(peak.max(axis=1, keepdims=True), unit)
    residue = np.where(population, 0.0, RESIDUE * scale)
    present = peak > residue
    least = np.where(np.abs(found.least) <= residue, 0.0, found.least)
    falsely_lost = found.verdict == CODE["extinct"]
    present[falsely_lost] |= starts.states[falsely_lost] != 0

    decided = found.verdict <= CODE["chaos"]
    aperiodic = is_aperiodic(found.verdict)
    for in_logs in (False, True):
        rows = np.flatnonzero((found.logarithms == in_logs) & (found.verdict != CODE["escaped"]))
        if not rows.size:
            continue
        batch = resumed(starts, found, rows)
        if in_logs:  # there a population that reads 0 may only have crashed
            present[rows] |= population & ~absent(batch)
        doubtful = present[rows] & ((peak < RARE * unit) | found.waning)[rows]
        doubtful &= decided[rows, None]
        present[rows] &= ~_dying_out(batch, doubtful, found[rows], unit[rows])

        close = (least >= 0) & (least < NEAR_ZERO * (found.greatest - least)) & ~population
        dipping = np.flatnonzero((aperiodic & close.any(axis=1))[rows])
        for part in portions(dipping, LONGEST_QUARTER):
            quarter = min(int(found.steps[rows[part]].max()), LONGEST_QUARTER)
            lows, _ = extremes_ahead(batch.moved(batch.states, part), _QUARTERS, quarter)
            lowest = np.where(population, np.nan, lows.min(axis=2))
            least[rows[part]] = np.fmin(least[rows[part]], lowest)
    least[~present & (found.verdict != CODE["escaped"])[:, None]] = 0.0
    return present, least


def _dying_out(batch: Batch, doubtful: Array, found: Evidence, unit: Array) -> Array:
    """Which of the `doubtful` variables tend to zero. Each look is four times the last."""
    gone = np.zeros(doubtful.shape, bool)
    doubtful = doubtful.copy()
    periodic = found.period[:, None] > 0
    depth = np.log(unit) + np.where(periodic, GONE_FROM_A_CYCLE, GONE_FROM_CHAOS)
    missing = absent(batch)
    shortest = np.where(found.period > 0, found.period, found.steps // _QUARTERS)
    shortest = np.minimum(shortest, LONGEST_QUARTER)
    quarter = SHORTEST_QUARTER
    while doubtful.any():
        ready = np.flatnonzero(doubtful.any(axis=1) & (shortest <= quarter))
        for rows in portions(ready, quarter * doubtful.shape[1]):
            peaks = _peaks_ahead(batch.moved(batch.states, rows), quarter)
            last = peaks[..., -1]
            changes = np.diff(peaks, axis=2)
            fall = peaks[..., :2].max(axis=2) - peaks[..., 2:].max(axis=2)
            declining = (changes < 0).all(axis=2) & (fall > CLEAR_FALL)
            vanished = (last == SUNK) | (last < ABYSS)
            common = periodic[rows] | (last > np.log(RARE * unit[rows]))
            # A predator also declines while its prey is in a crash, and that is not for ever.
            settled = (common | declining | vanished | missing[rows]).all(axis=1, keepdims=True)
            dies = vanished | (declining & settled & (last < depth[rows]))
            if quarter == LONGEST_QUARTER:
                dies |= declining
            stays = (common & ~(fall > NO_FALL)) | (changes > 0).all(axis=2)
            gone[rows] |= doubtful[rows] & dies
            doubtful[rows] &= ~(dies | stays)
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


def guessed_residents(states: Array, unit: Array | float) -> tuple[Array, Array]:
    """`residents`, from nothing but `states` of shape (…, samples, n), as older pickles hold."""
    present = np.abs(states).max(axis=-2) > NEXT_TO_NOTHING * unit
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

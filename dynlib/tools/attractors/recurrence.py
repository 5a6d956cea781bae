"""Whether an orbit that does not repeat is bounded and recurrent.

Two windows of the orbit are compared first. Only if they disagree is it followed further, and then
its record highs and lows are counted: a stationary series sets few, and one that drifts sets many.

Windows have the shape (points, n, length), and hold the states as they are iterated.
"""

import math

import numpy as np

from ...maps.checks import Array
from ...simulation.compiler.layout import TINY
from ...simulation.ensemble import Batch, chunks
from ...simulation.logarithms import LOG_UNRESOLVED, Logarithmic, absent, populations
from .extremes import extremes_ahead, extremes_within, log_size

SPREAD_FACTOR = 20  # a range that grows by this factor in one round has not settled

# Each window is cut into 8 segments. If 6 of one window exceed the maximum of the other, the orbit
# is drifting: a stationary series does so with probability 1/286.
WINDOW_SEGMENTS = 8
SEGMENTS_THAT_SHOW_DRIFT = 6
SAME_RANGE = 0.01  # of the range; windows whose extremes agree so well cover the same ground

# A longer run is cut into 1,024 segments. About 15 ± 3.5 of them set a record in a stationary
# series, whatever its distribution. About 80 do in a random walk, and all in a drift.
RUN_SEGMENTS = 1024
MOST_RECORDS = 26
SMALLEST_RECORD = 1 / 4096  # of the range; a smaller gain does not count
RUN_FACTORS = (1, 4, 16, 64)  # times the round's steps; a slow oscillation needs a long run
LONGEST_SEGMENT = 1024

CONSTANT_WITHIN = 1e-9  # relative
CONVERGENCE_FACTOR = 10  # by which a converging variable's range shrinks in half a run
CRASH_DEPTH = 20.0  # a population whose logarithm is so far below its unit's has crashed
RECOVERED_DEPTH = 0.25  # of its deepest crash; near a heteroclinic cycle, one is always below ½
LOG_DECAY = np.log(1000)  # a fall in the logarithm that no drift through zero is likely to show


def is_spreading(batch: Batch, early: Array, late: Array) -> Array:
    """For each orbit, whether some variable has plainly widened or moved away between windows."""
    low = early.min(axis=2)
    high = early.max(axis=2)
    range_before = high - low
    range_after = np.ptp(late, axis=2)
    further_out = np.abs(late).min(axis=2) > np.maximum(high, -low)
    receding = further_out & (2 * range_after > range_before)
    widening = range_after > SPREAD_FACTOR * range_before + TINY
    spreads = (widening | receding) & (batch.moduli == 0)
    if isinstance(batch.calculus, Logarithmic):  # within a crash, anything looks like growth
        above_its_unit = (low > np.log(batch.units)) & ~absent(batch)
        spreads = np.where(populations(batch.calculus), receding & above_its_unit, spreads)
    return np.asarray(spreads.any(axis=1))


def recurs(batch: Batch, early: Array, late: Array, steps: int) -> Array:
    """For each orbit, whether it is seen to be bounded and to recur.

    The windows lie `steps` steps apart, and `batch` is at the end of the later one.
    """
    untestable = _became_unresolved(batch, early[..., 0], late[..., -1])
    drifts = untestable | ~_windows_agree(batch, early, late)
    for factor in RUN_FACTORS:
        segment = min(math.ceil(factor * steps / RUN_SEGMENTS), LONGEST_SEGMENT)
        for rows in chunks(np.flatnonzero(drifts & ~untestable), late.shape[1] * RUN_SEGMENTS):
            drifts[rows], untestable[rows] = _sets_too_many_records(batch[rows], segment)
        if segment == LONGEST_SEGMENT:
            break
    return np.asarray(~drifts)


def _windows_agree(batch: Batch, early: Array, late: Array) -> Array:
    """For each orbit, whether every variable covers the same ground in the two windows."""
    early_lows, early_highs = extremes_within(batch, early, WINDOW_SEGMENTS)
    late_lows, late_highs = extremes_within(batch, late, WINDOW_SEGMENTS)
    lows = np.concatenate([early_lows, late_lows], axis=2)
    highs = np.concatenate([early_highs, late_highs], axis=2)
    logged = _take_logarithms(batch, lows, highs)
    width = highs.max(axis=2) - lows.min(axis=2)

    # The troughs are negated, so that both ends of the range are treated as peaks.
    early_peaks, late_peaks = np.split(np.stack([highs, -lows]), 2, axis=-1)
    early_top = early_peaks.max(axis=-1, keepdims=True)
    late_top = late_peaks.max(axis=-1, keepdims=True)
    margin = SMALLEST_RECORD * width[..., None]
    outwards = (late_peaks > early_top + margin).sum(axis=-1)
    inwards = (early_peaks > late_top + margin).sum(axis=-1)
    drifting = (np.maximum(outwards, inwards) >= SEGMENTS_THAT_SHOW_DRIFT).any(axis=0)
    mismatch = np.abs(late_top - early_top).max(axis=(0, -1))
    all_segments_overlap = lows.max(axis=2) <= highs.min(axis=2)
    stationary = ~drifting & (all_segments_overlap | (mismatch < SAME_RANGE * width))

    fall = lows[..., :WINDOW_SEGMENTS].min(axis=2) - highs[..., WINDOW_SEGMENTS:].max(axis=2)
    falls_early = highs[..., WINDOW_SEGMENTS - 1] < highs[..., 0]
    falls_late = highs[..., -1] < highs[..., WINDOW_SEGMENTS]
    dying = falls_early & falls_late & _is_decay(batch, fall, logged)
    return np.asarray((stationary | dying | _cannot_drift(batch, lows, highs, logged)).all(axis=1))


def _sets_too_many_records(batch: Batch, segment: int) -> tuple[Array, Array]:
    """For each orbit, whether a variable goes on to new extremes more often than chance allows.

    That is so if it grows, drifts or diffuses, and if its crashes deepen. One that converges, or
    dies out, is exempt. The second result marks the orbits that no longer run could follow.
    """
    lows, highs = extremes_ahead(batch, RUN_SEGMENTS, segment)
    untestable = ~np.isfinite(highs - lows).all(axis=(1, 2))
    untestable |= _became_unresolved(batch, batch.states, lows[..., -1])
    logged = _take_logarithms(batch, lows, highs)

    half = RUN_SEGMENTS // 2
    range_before = highs[..., :half].max(axis=2) - lows[..., :half].min(axis=2)
    range_after = highs[..., half:].max(axis=2) - lows[..., half:].min(axis=2)
    converging = (CONVERGENCE_FACTOR * range_after < range_before) & ~(logged & (range_after > 1))
    peaks = highs.reshape(*logged.shape, 4, -1).max(axis=3)  # of the run's quarters
    declining = (np.diff(peaks, axis=2) < 0).all(axis=2)
    fall = peaks[..., 0] - peaks[..., -1]
    whole_range = highs.max(axis=2) - lows.min(axis=2)
    dying = declining & (2 * fall > whole_range) & _is_decay(batch, fall, logged)
    exempt = converging | dying | _cannot_drift(batch, lows, highs, logged)

    # One long crash sets many records. They do not count if the orbit comes back from it.
    log_unit = np.log(batch.units)[..., None]
    extinct = exempt & (highs < log_unit - CRASH_DEPTH).all(axis=2)
    may_crash = logged & ~extinct & ~absent(batch) & (batch.moduli == 0)
    depths = np.where(may_crash[..., None], log_unit - lows, 0.0)
    clipped = (depths.max(axis=2) > CRASH_DEPTH) & _recovers_twice(depths)[:, None]
    lows[clipped] = np.maximum(lows, log_unit)[clipped]
    highs[clipped] = np.maximum(highs, log_unit)[clipped]

    # A recurrent orbit looks the same backwards. One that climbs from a crash for ever does not.
    forwards = _count_records(lows, highs)
    backwards = _count_records(lows[..., ::-1], highs[..., ::-1])
    too_many = ~exempt & (np.maximum(forwards, backwards) > MOST_RECORDS)
    return too_many.any(axis=1) | untestable, np.asarray(untestable)


def _became_unresolved(batch: Batch, before: Array, after: Array) -> Array:
    """For each orbit, whether a population has crashed so far that even its logarithm is lost."""
    fell = populations(batch.calculus) & (before > LOG_UNRESOLVED) & (after < LOG_UNRESOLVED)
    return np.asarray(fell.any(axis=1))


def _count_records(lows: Array, highs: Array) -> Array:
    """How many segments widen the range so far. Slight gains count once they have added up."""
    widths = np.maximum.accumulate(highs, axis=2) - np.minimum.accumulate(lows, axis=2)
    rounded = np.floor(np.log(widths) / SMALLEST_RECORD)
    return np.asarray((rounded[..., 1:] > rounded[..., :-1]).sum(axis=2))


def _recovers_twice(depths: Array) -> Array:
    """For each orbit, whether all populations are back together after a crash, and after another.

    `depths` holds how far each logarithm falls below its unit's in each segment.
    """
    deepest = np.maximum.accumulate(depths, axis=2)
    crashed = deepest > CRASH_DEPTH
    still_down = (crashed & (depths > RECOVERED_DEPTH * deepest)).any(axis=1)
    recovered = crashed.any(axis=1) & ~still_down
    far_down = (crashed & (depths > 2 * RECOVERED_DEPTH * deepest)).any(axis=1)
    relapsed = far_down & np.logical_or.accumulate(recovered, axis=1)
    return np.asarray((recovered & np.logical_or.accumulate(relapsed, axis=1)).any(axis=1))


def _take_logarithms(batch: Batch, lows: Array, highs: Array) -> Array:
    """Put every variable that is never negative in logarithms, in place, and mark all that are."""
    is_population = populations(batch.calculus)  # those are in logarithms already
    positive = ~is_population & (lows.min(axis=2) >= 0)
    lows[positive] = log_size(lows[positive])
    highs[positive] = log_size(highs[positive])
    return np.asarray(is_population | positive)


def _is_decay(batch: Batch, fall: Array, logged: Array) -> Array:
    """Whether each `fall` is a decay to zero. For a population any is: it cannot cross zero."""
    enough = np.where(populations(batch.calculus), 0.0, LOG_DECAY)
    return np.asarray(logged & (fall > enough))


def _cannot_drift(batch: Batch, lows: Array, highs: Array, logged: Array) -> Array:
    """Which variables are constants, angles or absent species."""
    top = highs.max(axis=2)
    size = np.where(logged, 1.0, np.abs(top))
    constant = top - lows.min(axis=2) <= CONSTANT_WITHIN * size
    return np.asarray(constant | (batch.moduli > 0) | absent(batch))

"""The test that the set an orbit fills is an attractor: it is bounded, recurs and attracts.

A cycle's multipliers settle all three. An exponent settles none, so an orbit that looks like a
curve or like chaos must also pass `objections`. Each part of that test glances at two windows of
the orbit that are at hand, and follows further only the orbits that raise a doubt.

Windows have the shape (points, n, length), and hold the states as they are iterated.
"""

import math

import numpy as np

from ...maps.checks import Array
from ...simulation.compiler.codegen import TINY
from ...simulation.ensemble import Batch, Ensemble
from ...simulation.logarithms import ABYSS, Logarithmic, absent, populations
from ...simulation.repetition import portions, record
from .evidence import CODE
from .extremes import extremes_ahead, extremes_within, log_size
from .shapes import embedded, flat_directions, typical_distance

NO_OBJECTION = -1

SPREAD = 20  # a range that grows by this factor in one round has not settled
PARTS = 8  # of a window
CREEPING = 6  # so many parts of one window beyond all of another come by chance 1 time in 286
ALIKE = 0.01  # of the range; windows whose ends agree so well cover the same ground
PIECES = 1024  # of a long look
# Of these, about 15 ± 3.5 widen the range of a stationary series, whatever its distribution. About
# 80 widen that of a random walk, and all that of a drift.
MOST_RECORDS = 26
FINEST = 1 / 4096  # of the range; a smaller gain is no record
STILL = 1e-9  # relative; a variable that moves no further is constant
LOOKS = (1, 4, 16, 64)  # times the round's steps; a slow oscillation needs a long look
LONGEST_PIECE = 1024
SETTLED = 10  # a variable whose range shrinks so much between the halves of a look converges
CRASH = 20.0  # a population whose logarithm is so far below its unit's has crashed
RECOVERED = 0.25  # of its deepest crash; near a heteroclinic cycle, some species is always below ½
VANISHING = np.log(1000)  # a fall in the logarithm that no drift through zero is likely to show

NUDGE = 1e-10  # relative; off the invariant set, and well above rounding
LEFT = 1e-5  # relative; a nudge that has grown to this was repelled
COPIES = 3  # nudged orbits, which must all leave; one may burst from a set that attracts
LONGEST_TRIAL = 2**15  # steps that they are given
CURVED_TRIAL = 2048  # enough where the second exponent is clearly positive
FAR = 10  # times the spacing of an orbit's own states
TRIAL_WINDOW = 504  # states of each that are looked at; a multiple of `STRIDE`
STRIDE = 12  # an orbit that visits 2, 3, 4 or 6 subspaces in turn is in one at every 12th step


@np.errstate(all="ignore")
def objections(
    batch: Batch,
    early: Array,
    late: Array,
    unit: Array,
    lengths: Array,
    steps: int,
    may_repel: Array,
    expands_twice: Array,
) -> Array:
    """For each orbit, the verdict that says why it fills no attractor, or `NO_OBJECTION`.

    Args:
        batch: The orbits, at the end of `late`.
        early: A window from before the exponents were measured.
        late: One from after.
        unit: Each orbit's small sizes.
        lengths: The circles of the angles.
        steps: The length of the measurement.
        may_repel: Where the second exponent is not clearly negative. Elsewhere only one direction
            expands, and that lies within the set.
        expands_twice: Where it is clearly positive.
    """
    verdict = np.full(len(late), NO_OBJECTION)
    verdict[_roving(batch, early, late, unit, lengths, steps)] = CODE["roving"]

    tried = np.flatnonzero(may_repel & (verdict == NO_OBJECTION))
    if tried.size:
        there = batch.moved(batch.states, tried)
        repelled = _flat_set_repels(there, late[tried], unit[tried], lengths, steps)
        verdict[tried[repelled]] = CODE["held"]
    tried = np.flatnonzero(expands_twice & (verdict == NO_OBJECTION))
    if tried.size:
        there = batch.moved(batch.states, tried)
        repelled = _curved_set_repels(there, early[tried], late[tried], unit[tried], lengths)
        verdict[tried[repelled]] = CODE["held"]
    return verdict


# Bounded and recurrent


def spreading(batch: Batch, early: Array, late: Array, unit: Array, lengths: Array) -> Array:
    """For each orbit, whether some variable has plainly widened or moved away between windows."""
    low = early.min(axis=2)
    high = early.max(axis=2)
    range_before = high - low
    range_after = np.ptp(late, axis=2)
    further_out = np.abs(late).min(axis=2) > np.maximum(high, -low)
    receding = further_out & (2 * range_after > range_before)
    widening = range_after > SPREAD * range_before + TINY
    spreads = (widening | receding) & (lengths == 0)
    if isinstance(batch.calculus, Logarithmic):  # within a crash, anything looks like growth
        soaring = receding & (low > np.log(unit)) & ~absent(batch)
        spreads = np.where(populations(batch.calculus), soaring, spreads)
    return np.asarray(spreads.any(axis=1))


def _roving(
    batch: Batch, early: Array, late: Array, unit: Array, lengths: Array, steps: int
) -> Array:
    """For each orbit, whether it fails to show, in any look, that it is bounded and recurs."""
    hopeless = _fell_through(batch, early[..., 0], late[..., -1])
    roving = hopeless | ~_windows_agree(batch, early, late, lengths)
    for look in LOOKS:
        piece = min(math.ceil(look * steps / PIECES), LONGEST_PIECE)
        for rows in portions(np.flatnonzero(roving & ~hopeless), late.shape[1] * PIECES):
            there = batch.moved(batch.states, rows)
            roving[rows], hopeless[rows] = _sets_records(there, unit[rows], piece, lengths)
        if piece == LONGEST_PIECE:
            break
    return np.asarray(roving)


def _windows_agree(batch: Batch, early: Array, late: Array, lengths: Array) -> Array:
    """For each orbit, whether every variable covers the same ground in the two windows."""
    early_lows, early_highs = extremes_within(batch, early, PARTS)
    late_lows, late_highs = extremes_within(batch, late, PARTS)
    lows = np.concatenate([early_lows, late_lows], axis=2)
    highs = np.concatenate([early_highs, late_highs], axis=2)
    lows, highs, logged = _sizes_in_logarithms(batch, lows, highs)
    width = highs.max(axis=2) - lows.min(axis=2)

    # The troughs are turned over, so that both ends of the range are treated as peaks.
    early_peaks, late_peaks = np.split(np.stack([highs, -lows]), 2, axis=-1)
    early_top = early_peaks.max(axis=-1, keepdims=True)
    late_top = late_peaks.max(axis=-1, keepdims=True)
    margin = FINEST * width[..., None]
    outwards = (late_peaks > early_top + margin).sum(axis=-1)
    inwards = (early_peaks > late_top + margin).sum(axis=-1)
    creeping = (np.maximum(outwards, inwards) >= CREEPING).any(axis=0)
    mismatch = np.abs(late_top - early_top).max(axis=(0, -1))
    share_a_level = lows.max(axis=2) <= highs.min(axis=2)
    steady = ~creeping & (share_a_level | (mismatch < ALIKE * width))

    fall = lows[..., :PARTS].min(axis=2) - highs[..., PARTS:].max(axis=2)
    falls_early = highs[..., PARTS - 1] < highs[..., 0]
    falls_late = highs[..., -1] < highs[..., PARTS]
    dying = falls_early & falls_late & _dying(batch, fall, logged)
    excused = dying | _idle(batch, lows, highs, logged, lengths)
    return np.asarray((steady | excused).all(axis=1))


def _sets_records(batch: Batch, unit: Array, piece: int, lengths: Array) -> tuple[Array, Array]:
    """For each orbit, whether a variable goes on to new extremes more often than chance allows.

    That is so if it grows, drifts or diffuses, and if its crashes deepen. One that converges, or
    dies out, is excused. The second result marks the orbits that are lost to any longer look.
    """
    lows, highs = extremes_ahead(batch, PIECES, piece)
    lost = ~np.isfinite(highs - lows).all(axis=(1, 2))
    lost |= _fell_through(batch, batch.states, lows[..., -1])
    lows, highs, logged = _sizes_in_logarithms(batch, lows, highs)

    half = PIECES // 2
    range_before = highs[..., :half].max(axis=2) - lows[..., :half].min(axis=2)
    range_after = highs[..., half:].max(axis=2) - lows[..., half:].min(axis=2)
    converging = (SETTLED * range_after < range_before) & ~(logged & (range_after > 1))
    peaks = highs.reshape(*logged.shape, 4, -1).max(axis=3)  # of the look's quarters
    declining = (np.diff(peaks, axis=2) < 0).all(axis=2)
    fall = peaks[..., 0] - peaks[..., -1]
    whole_range = highs.max(axis=2) - lows.min(axis=2)
    dying = declining & (2 * fall > whole_range) & _dying(batch, fall, logged)
    watched = ~(converging | dying | _idle(batch, lows, highs, logged, lengths))

    # One long crash sets many records. They do not count if the orbit comes back from it.
    ordinary = np.log(unit)[..., None]
    long_gone = ~watched & (highs < ordinary - CRASH).all(axis=2)
    counted = logged & ~long_gone & ~absent(batch) & (lengths == 0)
    depths = np.where(counted[..., None], ordinary - lows, 0.0)
    forgiven = (depths.max(axis=2) > CRASH) & _recovers_twice(depths)[:, None]
    lows[forgiven] = np.maximum(lows, ordinary)[forgiven]
    highs[forgiven] = np.maximum(highs, ordinary)[forgiven]

    # A recurrent orbit looks the same backwards. One that climbs from a crash for ever does not.
    forwards = _count_records(lows, highs)
    backwards = _count_records(lows[..., ::-1], highs[..., ::-1])
    roving = watched & (np.maximum(forwards, backwards) > MOST_RECORDS)
    return roving.any(axis=1) | lost, np.asarray(lost)


def _fell_through(batch: Batch, before: Array, after: Array) -> Array:
    """For each orbit, whether a population has crashed so far that even its logarithm is lost."""
    fell = populations(batch.calculus) & (before > ABYSS) & (after < ABYSS)
    return np.asarray(fell.any(axis=1))


def _count_records(lows: Array, highs: Array) -> Array:
    """How many pieces widen the range so far. Slight gains count once they have added up."""
    widths = np.maximum.accumulate(highs, axis=2) - np.minimum.accumulate(lows, axis=2)
    rungs = np.floor(np.log(widths) / FINEST)
    return np.asarray((rungs[..., 1:] > rungs[..., :-1]).sum(axis=2))


def _recovers_twice(depths: Array) -> Array:
    """For each orbit, whether after a crash all populations are back together, and so again.

    `depths` holds how far each logarithm sinks in each piece.
    """
    deepest = np.maximum.accumulate(depths, axis=2)
    crashed = deepest > CRASH
    still_down = (crashed & (depths > RECOVERED * deepest)).any(axis=1)
    recovered = crashed.any(axis=1) & ~still_down
    far_down = (crashed & (depths > 2 * RECOVERED * deepest)).any(axis=1)
    relapsed = far_down & np.logical_or.accumulate(recovered, axis=1)
    return np.asarray((recovered & np.logical_or.accumulate(relapsed, axis=1)).any(axis=1))


def _sizes_in_logarithms(batch: Batch, lows: Array, highs: Array) -> tuple[Array, Array, Array]:
    """Treat as a population each variable that is never negative, and mark all that are so."""
    population = populations(batch.calculus)
    positive = ~population & (lows.min(axis=2) >= 0)
    lows[positive] = log_size(lows[positive])
    highs[positive] = log_size(highs[positive])
    return lows, highs, population | positive


def _dying(batch: Batch, fall: Array, logged: Array) -> Array:
    """Which variables are on their way to zero, given the `fall` in their levels.

    A population cannot drift through zero, so any fall will do.
    """
    enough = np.where(populations(batch.calculus), 0.0, VANISHING)
    return np.asarray(logged & (fall > enough))


def _idle(batch: Batch, lows: Array, highs: Array, logged: Array, lengths: Array) -> Array:
    """Which variables can go nowhere: constants, angles and absent species."""
    top = highs.max(axis=2)
    size = np.where(logged, 1.0, np.abs(top))
    constant = top - lows.min(axis=2) <= STILL * size
    return np.asarray(constant | (lengths > 0) | absent(batch))


# Attracting


def nudged(batch: Batch, size: Array, seed: int = 0) -> Batch:
    """The orbits, each variable moved from zero by a little of its `size`, and no two alike."""
    weights = np.random.default_rng(seed).uniform(1, 2, batch.states.shape[1])
    if isinstance(batch.calculus, Logarithmic):
        size = np.where(populations(batch.calculus), 1.0, size)
    outwards = np.where(batch.states < 0, -1.0, 1.0)
    return batch.moved(batch.states + outwards * NUDGE * weights * size)


def _sizes(window: Array, unit: Array) -> Array:
    """Each variable's greatest size in the window, or its unit if it is zero throughout."""
    greatest = np.abs(window).max(axis=2)
    return np.where(greatest > 0, greatest, unit)


def _samples(window: Array, size: Array, lengths: Array) -> Array:
    """States of one phase, ending with the last, of shape (points, samples, coordinates).

    Each coordinate is in units of its size.
    """
    few = window.shape[2] // STRIDE <= 4 * window.shape[1]
    states = window[..., :: -1 if few else -STRIDE].swapaxes(1, 2)
    return embedded(states / np.where(lengths > 0, lengths, size)[:, None], np.sign(lengths))


def _flat_set_repels(batch: Batch, late: Array, unit: Array, lengths: Array, steps: int) -> Array:
    """For each orbit, whether it keeps to a line, plane or the like that its neighbours leave.

    Symmetry makes such sets: on a diagonal, x and y suffer the same rounding, and never part.
    """
    size = _sizes(late, unit)
    samples = _samples(late, size, lengths)
    normals = flat_directions(samples)
    missing = absent(batch)
    repels = np.zeros(len(late), bool)
    rows = np.flatnonzero(normals.any(axis=(1, 2)) | missing.any(axis=1))
    if not rows.size:
        return repels
    batch = batch.moved(batch.states, rows)
    trial = min(4 * steps, LONGEST_TRIAL) // STRIDE * STRIDE

    def outcome(orbits: Batch) -> tuple[Array, Array]:
        """Whether each orbit ends off the flat set, and whether an absent species has grown."""
        window = _window_after(orbits, trial)
        offsets = _samples(window, size[rows], lengths) - samples[rows, :1]
        distance = np.abs(offsets @ normals[rows]).max(axis=(1, 2))
        # In logarithms, an absent species' variable tells how a trace of it would fare.
        invades = missing[rows] & (window[..., -1] - batch.states > np.log(LEFT / NUDGE))
        return ~(distance < LEFT), invades.any(axis=1)

    strays, _ = outcome(batch)  # then the window was flat by chance, and nothing holds the orbit
    repels[rows] = True
    for copy in range(COPIES):
        leaves, invades = outcome(nudged(batch, size[rows], copy))
        repels[rows] &= (leaves & ~strays) | invades
    return repels


def _curved_set_repels(
    batch: Batch, early: Array, late: Array, unit: Array, lengths: Array
) -> Array:
    """For each orbit, whether a nudged copy ends far from all the states of its late window."""
    size = _sizes(late, unit)
    moved = _window_after(nudged(batch, size), CURVED_TRIAL)
    scale = np.where(lengths > 0, lengths, np.ptp(late, axis=2) + LEFT * size)
    scale[absent(batch)] = np.inf

    def placed(window: Array) -> Array:
        return embedded(window.swapaxes(1, 2) / scale[:, None], np.sign(lengths))

    cloud = placed(late)
    spacing = typical_distance(placed(early), cloud)
    return np.asarray(~(typical_distance(placed(moved), cloud) <= FAR * spacing))


def _window_after(batch: Batch, steps: int) -> Array:
    ensemble = Ensemble(batch)
    ensemble.advance(steps)
    return record(ensemble, TRIAL_WINDOW)


@np.errstate(all="ignore")
def captured(starts: Batch, now: Batch, unit: Array, lengths: Array) -> Array:
    """For each orbit that is held on a flat set, whether it began off that set.

    Then rounding put it there, and the true orbit has left again.
    """

    def flatness(batch: Batch) -> Array:
        """The number of flat directions of the orbit, its present state included."""
        window = np.concatenate([batch.states[..., None], _window_after(batch, 0)], axis=2)
        window = np.nan_to_num(window)
        normals = flat_directions(_samples(window, _sizes(window, unit), lengths))
        return np.asarray(normals.any(axis=1).sum(axis=1))

    return np.asarray(flatness(starts) < flatness(now))

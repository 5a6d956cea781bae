"""The least and greatest level of each variable, in each segment of a stretch of orbit.

A population's level is the logarithm of its size, since 1e-50 and 1e-300 are far apart for it.
Any other variable's level is its value. Results have the shape (points, n, segments).
"""

from functools import reduce

import numpy as np

from ...maps.checks import Array
from ...simulation.compiler.layout import TINY
from ...simulation.ensemble import LARGEST_RECORD, Batch, Ensemble
from ...simulation.extinction import can_invade
from ...simulation.logarithms import Logarithmic, populations, reruns_in_logarithms

_SHORT_SEGMENT = 16  # up to this, NumPy is quicker across the segments than along each
_PADDING = 4  # states; records a power of two apart would contend for the processor's cache


def log_size(values: Array) -> Array:
    """ln |values|, where zero counts as the smallest double."""
    return np.log(np.maximum(np.abs(values), TINY))


def _by_segment(extreme: np.ufunc, series: Array, segments: int) -> Array:
    length = series.shape[-1] // segments
    if length > _SHORT_SEGMENT:
        return extreme.reduceat(series, length * np.arange(segments), axis=-1)
    return np.array(reduce(extreme, (series[..., k::length] for k in range(length))))


def extremes_within(batch: Batch, window: Array, segments: int) -> tuple[Array, Array]:
    """The lows and highs of a `window` of shape (points, n, length), cut into equal `segments`."""
    lows = _by_segment(np.minimum, window, segments)
    highs = _by_segment(np.maximum, window, segments)
    if isinstance(batch.calculus, Logarithmic):
        return lows, highs
    for i in np.flatnonzero(populations(batch.calculus)):
        if (lows[:, i] < 0).any():
            sizes = np.abs(window[:, i])
            lows[:, i] = _by_segment(np.minimum, sizes, segments)
            highs[:, i] = _by_segment(np.maximum, sizes, segments)
        lows[:, i] = log_size(lows[:, i])
        highs[:, i] = log_size(highs[:, i])
    return lows, highs


def extremes_ahead(batch: Batch, segments: int, length: int) -> tuple[Array, Array]:
    """The lows and highs of the next `segments` × `length` steps, in logarithms if need be.

    They are NaN for an orbit that escapes, or that loses for good a variable that would recover.
    """
    lows, highs, ensemble = _run(batch, segments, length)
    unknown = ensemble.escaped
    underflow = ensemble.underflow
    ends = ensemble.states

    rows, logs = reruns_in_logarithms(batch, underflow, ends)
    if rows.size:
        log_lows, log_highs, rerun = _run(logs, segments, length)
        valid = ~rerun.escaped
        lows[rows[valid]] = log_lows[valid]
        highs[rows[valid]] = log_highs[valid]
        underflow[rows[valid]] = False
        unknown[rows[valid]] = False
    if underflow.any() and not isinstance(batch.calculus, Logarithmic):
        falsely_lost = can_invade(batch.at(ends)[underflow]) & (batch.states[underflow] != 0)
        unknown[underflow] |= falsely_lost.any(axis=1)
    lows[unknown] = np.nan
    highs[unknown] = np.nan
    return lows, highs


def _run(batch: Batch, segments: int, length: int) -> tuple[Array, Array, Ensemble]:
    count, n = batch.states.shape
    ensemble = Ensemble(batch)
    lows = np.empty((count, n, segments))
    highs = np.empty((count, n, segments))
    at_once = max(LARGEST_RECORD // (count * n * length), 1)
    for first in range(0, segments, at_once):
        now = min(at_once, segments - first)
        states = np.empty((count, _PADDING + now * length, n))
        ensemble.advance(now * length, states)
        window = np.ascontiguousarray(states[:, _PADDING:].swapaxes(1, 2))
        place = slice(first, first + now)
        lows[..., place], highs[..., place] = extremes_within(batch, window, now)
    return lows, highs, ensemble

"""The least and greatest level of each variable, in each piece of a stretch of orbit.

A population's level is the logarithm of its size, since 1e-50 and 1e-300 are far apart for it.
Any other variable's level is its value. Results have the shape (points, n, pieces).
"""

from functools import reduce

import numpy as np

from ...maps.checks import Array
from ...simulation.compiler.codegen import TINY
from ...simulation.ensemble import Batch, Ensemble, would_recover
from ...simulation.logarithms import Logarithmic, populations, second_try
from ...simulation.repetition import WINDOW_DOUBLES

_SHORT_PIECE = 16  # up to this, NumPy is quicker across the pieces than along each
_PADDING = 4  # states; records a power of two apart would contend for the processor's cache


def log_size(values: Array) -> Array:
    """ln |values|, where zero counts as the smallest double."""
    return np.log(np.maximum(np.abs(values), TINY))


def _by_piece(extreme: np.ufunc, series: Array, pieces: int) -> Array:
    length = series.shape[-1] // pieces
    if length > _SHORT_PIECE:
        return extreme.reduceat(series, length * np.arange(pieces), axis=-1)
    return np.array(reduce(extreme, (series[..., k::length] for k in range(length))))


def extremes_within(batch: Batch, window: Array, pieces: int) -> tuple[Array, Array]:
    """The lows and highs of a `window` of shape (points, n, length), cut into equal `pieces`."""
    lows = _by_piece(np.minimum, window, pieces)
    highs = _by_piece(np.maximum, window, pieces)
    if isinstance(batch.calculus, Logarithmic):
        return lows, highs
    for i in np.flatnonzero(populations(batch.calculus)):
        if (lows[:, i] < 0).any():
            sizes = np.abs(window[:, i])
            lows[:, i] = _by_piece(np.minimum, sizes, pieces)
            highs[:, i] = _by_piece(np.maximum, sizes, pieces)
        lows[:, i] = log_size(lows[:, i])
        highs[:, i] = log_size(highs[:, i])
    return lows, highs


def extremes_ahead(batch: Batch, pieces: int, length: int) -> tuple[Array, Array]:
    """The lows and highs of the next `pieces` × `length` steps, in logarithms if need be.

    They are NaN for an orbit that escapes, or that loses for good a variable that would recover.
    """
    lows, highs, ensemble = _run(batch, pieces, length)
    lost = ensemble.escaped
    underflow = ensemble.underflow
    ends = ensemble.states

    again, logs = second_try(batch, underflow, ends)
    if again.size:
        log_lows, log_highs, carried = _run(logs, pieces, length)
        valid = ~carried.escaped
        lows[again[valid]] = log_lows[valid]
        highs[again[valid]] = log_highs[valid]
        underflow[again[valid]] = False
    if underflow.any() and not isinstance(batch.calculus, Logarithmic):
        revived = would_recover(batch.moved(ends, underflow)) & (batch.states[underflow] != 0)
        lost[underflow] = revived.any(axis=1)
    lows[lost] = np.nan
    highs[lost] = np.nan
    return lows, highs


def _run(batch: Batch, pieces: int, length: int) -> tuple[Array, Array, Ensemble]:
    count, n = batch.states.shape
    ensemble = Ensemble(batch)
    lows = np.empty((count, n, pieces))
    highs = np.empty((count, n, pieces))
    at_once = max(WINDOW_DOUBLES // (count * n * length), 1)
    for first in range(0, pieces, at_once):
        now = min(at_once, pieces - first)
        states = np.empty((count, _PADDING + now * length, n))
        ensemble.advance(now * length, states)
        window = np.ascontiguousarray(states[:, _PADDING:].swapaxes(1, 2))
        place = slice(first, first + now)
        lows[..., place], highs[..., place] = extremes_within(batch, window, now)
    return lows, highs, ensemble

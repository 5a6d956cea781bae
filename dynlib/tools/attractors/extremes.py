"""The least and greatest level of each variable, in each block of a stretch of orbit.

A population's level is the logarithm of its size, since 1e-50 and 1e-300 are far apart for it.
Any other variable's level is its value. Results have the shape (points, n, blocks).
"""

from functools import reduce

import numpy as np

from ...maps.checks import Array
from ...simulation.compiler.layout import TINY
from ...simulation.ensemble import LARGEST_RECORD, Batch, Ensemble
from ...simulation.extinction import can_invade
from ...simulation.logarithms import Logarithmic, populations, reruns_in_logarithms

_SHORT_BLOCK = 16  # up to this, NumPy is quicker across the blocks than along each
_PADDING = 4  # states; records a power of two apart would contend for the processor's cache


def log_size(values: Array) -> Array:
    """ln |values|, where zero counts as the smallest double."""
    return np.log(np.maximum(np.abs(values), TINY))


def _by_block(extreme: np.ufunc, series: Array, blocks: int) -> Array:
    length = series.shape[-1] // blocks
    if length > _SHORT_BLOCK:
        return extreme.reduceat(series, length * np.arange(blocks), axis=-1)
    return np.array(reduce(extreme, (series[..., k::length] for k in range(length))))


def extremes_within(batch: Batch, window: Array, blocks: int) -> tuple[Array, Array]:
    """The lows and highs of a `window` of shape (points, n, length), cut into equal `blocks`."""
    lows = _by_block(np.minimum, window, blocks)
    highs = _by_block(np.maximum, window, blocks)
    if isinstance(batch.calculus, Logarithmic):
        return lows, highs
    for i in np.flatnonzero(populations(batch.calculus)):
        if (lows[:, i] < 0).any():
            sizes = np.abs(window[:, i])
            lows[:, i] = _by_block(np.minimum, sizes, blocks)
            highs[:, i] = _by_block(np.maximum, sizes, blocks)
        lows[:, i] = log_size(lows[:, i])
        highs[:, i] = log_size(highs[:, i])
    return lows, highs


def extremes_ahead(batch: Batch, blocks: int, length: int) -> tuple[Array, Array]:
    """The lows and highs of the next `blocks` × `length` steps, in logarithms if need be.

    They are NaN for an orbit that escapes, or that loses for good a variable that would recover.
    """
    lows, highs, ensemble = _run(batch, blocks, length)
    unknown = ensemble.escaped
    underflow = ensemble.underflow
    ends = ensemble.states

    rows, logs = reruns_in_logarithms(batch, underflow, ends)
    if rows.size:
        log_lows, log_highs, rerun = _run(logs, blocks, length)
        valid = ~rerun.escaped
        lows[rows[valid]] = log_lows[valid]
        highs[rows[valid]] = log_highs[valid]
        underflow[rows[valid]] = False
    if underflow.any() and not isinstance(batch.calculus, Logarithmic):
        falsely_lost = can_invade(batch.at(ends)[underflow]) & (batch.states[underflow] != 0)
        unknown[underflow] = falsely_lost.any(axis=1)
    lows[unknown] = np.nan
    highs[unknown] = np.nan
    return lows, highs


def _run(batch: Batch, blocks: int, length: int) -> tuple[Array, Array, Ensemble]:
    count, n = batch.states.shape
    ensemble = Ensemble(batch)
    lows = np.empty((count, n, blocks))
    highs = np.empty((count, n, blocks))
    at_once = max(LARGEST_RECORD // (count * n * length), 1)
    for first in range(0, blocks, at_once):
        now = min(at_once, blocks - first)
        states = np.empty((count, _PADDING + now * length, n))
        ensemble.advance(now * length, states)
        window = np.ascontiguousarray(states[:, _PADDING:].swapaxes(1, 2))
        place = slice(first, first + now)
        lows[..., place], highs[..., place] = extremes_within(batch, window, now)
    return lows, highs, ensemble

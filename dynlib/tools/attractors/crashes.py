"""Recognise an orbit at an attractor on which populations crash.

In a crash all orbits look alike, wherever they are going. So an orbit that is seen in one is
recognised by the state in which its rarest population is most abundant.
"""

import numpy as np

from ...maps.checks import Array
from ...simulation.ensemble import Batch, Ensemble, chunks
from ...simulation.logarithms import plain_states, populations, reruns_in_logarithms

SAME_POINT = 1e-6  # in units; a cycle's points are known ten times more closely
CRASH_BELOW = 1e-3  # a population this far below its peak is in a crash


def orbit_of(batch: Batch, skip: int, length: int) -> tuple[Batch, Array]:
    """Where one orbit ends, and its last `length` states in the map's own variables."""
    ensemble = Ensemble(batch)
    states = np.empty((1, length, batch.states.shape[1]))
    ensemble.advance(skip)
    ensemble.advance(length, states)
    rows, logs = reruns_in_logarithms(batch, ensemble.underflow, ensemble.states)
    if rows.size:
        end, rerun = orbit_of(logs, skip, length)
        if not np.isnan(end.states).any():
            return end, rerun
    return ensemble.now, plain_states(batch, states)[0]


def peaks_of(states: Array, units: Array) -> Array:
    """Each variable's greatest size on an attractor, or 0 if it is negligible there."""
    peaks = np.abs(states).max(axis=0)
    return np.where(peaks < SAME_POINT * units, 0.0, peaks)


def rarest_share(batch: Batch, states: Array, peaks: Array) -> Array:
    """For each state, the least ratio of a population to its peak on an attractor."""
    counted = populations(batch.calculus) & (peaks > 0)
    return np.abs(states[..., counted] / peaks[counted]).min(axis=-1, initial=1.0)


def most_recovered_states(batch: Batch, steps: int, peaks: Array) -> Array:
    """Each orbit's state with the greatest `rarest_share`, within the next `steps` steps."""
    count, n = batch.states.shape
    recovered = np.empty((count, n))
    for rows in chunks(np.arange(count), steps * n):
        orbits = batch[rows]
        states = np.empty((len(rows), steps, n))
        Ensemble(orbits).advance(steps, states)
        states = plain_states(orbits, states)
        moment = rarest_share(batch, states, peaks).argmax(axis=1)
        recovered[rows] = states[np.arange(len(rows)), moment]
    return recovered

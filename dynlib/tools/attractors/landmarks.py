"""What the catalogue of attractors needs of an orbit: its states, and its moments out of a crash.

In a crash all orbits look alike, wherever they are going. So an orbit that is seen in one is
recognised by the state in which its rarest population is commonest.
"""

import numpy as np

from ...maps.checks import Array
from ...simulation.ensemble import Batch, Ensemble
from ...simulation.logarithms import plain_states, populations, second_try
from ...simulation.repetition import portions

NEAR = 1e-6  # in units; verdicts place a cycle's points ten times better
DEEP = 1e-3  # a population this far below its peak is in a crash


def orbit_of(batch: Batch, skip: int, length: int) -> tuple[Batch, Array]:
    """Where one orbit ends, and its last `length` states in the map's own variables."""
    ensemble = Ensemble(batch)
    states = np.empty((1, length, batch.states.shape[1]))
    ensemble.advance(skip)
    ensemble.advance(length, states)
    again, logs = second_try(batch, ensemble.underflow, ensemble.states)
    if again.size:
        return orbit_of(logs, skip, length)
    return batch.moved(ensemble.states), plain_states(batch, states)[0]


def peaks_of(states: Array, unit: Array) -> Array:
    """Each variable's greatest size on an attractor, or 0 if it is next to nothing there."""
    peaks = np.abs(states).max(axis=0)
    return np.where(peaks < NEAR * unit, 0.0, peaks)


def height(batch: Batch, states: Array, peaks: Array) -> Array:
    """The size of the rarest population in each state, against its peak on an attractor."""
    counted = populations(batch.calculus) & (peaks > 0)
    return np.abs(states[..., counted] / peaks[counted]).min(axis=-1, initial=1.0)


def highest_states(batch: Batch, steps: int, peaks: Array) -> Array:
    """Each orbit's state of greatest height within the next `steps` steps."""
    count, n = batch.states.shape
    highest = np.empty((count, n))
    for part in portions(np.arange(count), steps * n):
        there = batch.moved(batch.states, part)
        states = np.empty((len(part), steps, n))
        Ensemble(there).advance(steps, states)
        states = plain_states(there, states)
        moment = height(batch, states, peaks).argmax(axis=1)
        highest[part] = states[np.arange(len(part)), moment]
    return highest

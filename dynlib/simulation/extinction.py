"""Tell a true extinction from one that underflow caused, by a test of invasion.

A tiny amount of the lost variable, the inoculum, is put back. If it grows, the zero was false.
"""

import math
import warnings
from itertools import compress

import numpy as np

from ..maps.checks import Array
from .compiler.layout import TINY
from .ensemble import Batch, Ensemble
from .singular import passes_near_singularity
from .sweep import Grid, UnderflowWarning

_INOCULUM = 1e-140  # too little to affect the other variables, and far from underflow
_INVADED = 1e-130  # an inoculum that passes this is growing
# An inoculum is looked at after 1, 2, 4, … further steps, since it may grow and then crash again.
_LOOKS_FOR_GROWTH = 11  # 2,047 steps in all
_LOOKS_FOR_DECLINE = 8  # 255 steps show any decline that is fast enough to underflow
_MOST_TESTED = 256  # of the orbits that underflowed, before a warning

SINGULARITY_NOTE = (
    "The orbit comes within 1e-40 of a state where the formulas are not defined. Doubles cannot "
    "follow it there, nor can logarithms, since the formulas may not stay positive."
)


def can_invade(batch: Batch) -> Array:
    """For each orbit and variable, whether it is zero although an inoculum of it would grow."""
    inoculated = Ensemble(batch.at(np.where(batch.states == 0, _INOCULUM, batch.states)))
    control = Ensemble(batch)
    invades = np.zeros(batch.states.shape, bool)
    # The two orbits run in step, since in a delay or a life cycle a zero moves between variables.
    for look in range(_LOOKS_FOR_GROWTH):
        inoculated.advance(2**look)
        control.advance(2**look)
        invades |= (control.states == 0) & (np.abs(inoculated.states) > _INVADED)
    return invades


def died_out(starts: Batch, final: Array, underflow: Array) -> Array:
    """Which variables are truly extinct, in the orbits marked `underflow`, which end at `final`.

    Such a variable began above zero and stays at zero, and an inoculum of it declines. If that of
    another variable grows, the orbit is in a crash, and no variable counts as extinct.
    """
    extinct = np.zeros(final.shape, bool)
    lost = (np.abs(final) < TINY) & (starts.states != 0)
    rows = np.flatnonzero(underflow)
    rows = rows[lost[rows].any(axis=1)]
    if rows.size == 0:
        return extinct
    lost = lost[rows]
    ends = starts.at(final)[rows]

    inoculated = Ensemble(ends.at(np.where(lost, _INOCULUM, ends.states)))
    declined = np.ones(lost.shape, bool)
    for look in range(_LOOKS_FOR_DECLINE):
        inoculated.advance(2**look)
        declined &= np.abs(inoculated.states) < _INVADED
    declined &= np.abs(inoculated.states) < _INOCULUM
    extinct[rows] = lost & (declined | ~lost).all(axis=1, keepdims=True)

    control = Ensemble(ends)
    for _ in range(final.shape[1] - 1):  # a zero may only be moving through a life cycle
        control.advance(1)
        extinct[rows] &= control.states == 0
    return extinct


def warn_of_false_extinction(
    grid: Grid, underflow: Array, final: Array, steps: int, stacklevel: int = 3
) -> None:
    """Warn if an underflow has falsified an orbit. Only a sample of the orbits is tested."""
    points = np.flatnonzero(underflow)
    if not points.size:
        return
    points = points[:: math.ceil(len(points) / _MOST_TESTED)]
    starts = grid.batch(points)
    singular = passes_near_singularity(starts, steps)
    if singular.any():
        warnings.warn(SINGULARITY_NOTE, UnderflowWarning, stacklevel=stacklevel)
    falsely_lost = can_invade(starts.at(final[points])) & (starts.states != 0) & ~singular[:, None]
    names = list(compress(grid.map.variables, falsely_lost.any(axis=0)))
    if names:
        warnings.warn(
            f"{' and '.join(names)} underflowed to zero but would have grown again, so the "
            f"extinction is false. Rewrite the map in the logarithm of {names[0]}.",
            UnderflowWarning,
            stacklevel=stacklevel,
        )

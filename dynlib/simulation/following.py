"""Hand an orbit on from one value of a parameter to the next.

An orbit that nears an invariant set soon lies on it to the last bit: on a fixed point, on an axis
where a species is extinct, or on the diagonal where two patches move in step. It would stay there
after the set has begun to repel, as no real population does.

So each variable is tried with a tiny nudge towards the user's start, and gets that nudge if the
map amplifies it. Where the orbit is stable nothing changes, and hysteresis shows as it should.
"""

from dataclasses import replace

import numpy as np

from ..maps.angles import gap
from ..maps.checks import Array
from .compiler.codegen import TINY
from .ensemble import Batch, Ensemble
from .repetition import SAME, portions

_ONWARD_NUDGE = 1e-9  # relative; far above rounding, and too small to change a basin
_AMPLIFIED = 100  # a nudge that grows so many times is being repelled
_SHORTEST_TRIAL = 2000  # steps; with a short transient, a nudge grows over many values
_NEARBY_STATES = 32  # the map is looked at in so many ahead of an orbit, and as many behind it


@np.errstate(all="ignore")
def handed_on(starts: Batch, kept: Array, steps: int, unit: Array, lengths: Array) -> Array:
    """The states from which orbits go on.

    Args:
        starts: The user's starts, with the parameters' new values.
        kept: The states at the values before, of shape (points, keep, n). NaN marks an escape.
        steps: How many steps the orbits are going to take.
        unit: The size below which each variable counts as small.
        lengths: The length of each variable's circle, or 0.
    """
    # These trials are no part of the work that the progress bar counts.
    heed = starts.heed
    starts = replace(starts, tick=lambda steps: heed())

    count, keep, n = kept.shape
    last = kept[:, -1]
    escaped = np.isnan(last)
    states = np.where(escaped, starts.states, last)
    states[np.abs(states) < TINY] = 0.0
    batch = starts.moved(states)

    # An angle has a size even at 0. Any other variable that the start leaves out has none there.
    size = np.abs(states) + np.where(starts.states != 0, unit, 0.0) + lengths
    towards = np.where(starts.states != states, starts.states - states, -states)
    unequal = np.linspace(1, 2, n)  # so that no symmetry survives
    nudge = np.copysign(_ONWARD_NUDGE * unequal * size, towards)

    ahead = np.empty((count, _NEARBY_STATES, n))
    Ensemble(batch).advance(_NEARBY_STATES, ahead)
    behind = kept[:, :: 1 + keep // _NEARBY_STATES]
    # The nudged state is a sample too, in case the orbit rests on a corner.
    samples = np.concatenate([ahead, behind, (states + nudge)[:, None]], axis=1)

    free = ~escaped & ~_counts(starts.states, ahead)
    if n == 1:  # on a line only a cycle can hold an orbit
        distances = np.abs(gap(ahead, states[:, None], lengths))
        free &= distances.min(axis=1) <= SAME * size
    free &= _can_amplify(batch, samples, np.flatnonzero(free.any(axis=1)))
    free &= ~_left_out(starts, states, free & (lengths == 0))

    nudge[~free] = 0.0
    trial = max(steps, _SHORTEST_TRIAL)
    for rows in portions(np.flatnonzero(free.any(axis=1)), 2 * n * n):
        amplified = _amplified(batch.moved(states, rows), nudge[rows], trial, lengths)
        states[rows] += np.where(amplified, nudge[rows], 0.0)
    return states


def _counts(starts: Array, ahead: Array) -> Array:
    """Which variables began as whole numbers, and move among them. Nothing rounds those."""
    whole = (starts == np.rint(starts)) & (ahead == np.rint(ahead)).all(axis=1)
    moving = np.ptp(ahead, axis=1) > 0
    return whole & moving


def _can_amplify(batch: Batch, samples: Array, rows: Array) -> Array:
    """In the orbits numbered `rows`, which variables lie on a loop of feedback with gain above 1.

    An error can grow nowhere else. A clock has slope 1 and a `floor` has slope 0, so neither is
    ever nudged, and their jumps are never mistaken for growth.
    """
    _, count, n = samples.shape
    answer = np.zeros(batch.states.shape, bool)
    for part in portions(rows, count * n * n):
        _, jacobians = batch.calculus.jet(samples[part], batch.values[:, part, None], 1)
        slopes = np.nan_to_num(np.abs(jacobians), nan=np.inf).max(axis=1)
        # Entry (i, j) says whether variable j bears on variable i. Each squaring doubles the
        # length of the chains of influence that are counted.
        bears = (slopes > 0) | np.eye(n, dtype=bool)
        for _ in range((n - 1).bit_length()):
            bears = bears @ bears
        same_loop = bears & bears.swapaxes(1, 2)
        gain = np.where(same_loop, slopes, 0.0).sum(axis=2)
        answer[part] = (same_loop & (gain[:, None] > 1)).any(axis=2)
    return answer


def _left_out(starts: Batch, states: Array, free: Array) -> Array:
    """The zeros of `states` that are the start's own, although they have moved to other variables.

    A missing year class is one: its zero goes round the stages. It is told from an extinction by
    counting, as the start's own orbit has no fewer zeros.
    """
    zeros = free & (states == 0)
    at_the_start = starts.states == 0
    if not (zeros.any() and at_the_start.any()):
        return np.zeros(states.shape, bool)
    ensemble = Ensemble(starts)
    ensemble.advance(states.shape[1])  # by then, every zero that can fill has done so
    lasting = (free & (ensemble.states == 0)).sum(axis=1)
    own = np.minimum(lasting, at_the_start.sum(axis=1))
    return zeros & (zeros.sum(axis=1) <= own)[:, None]


def _amplified(batch: Batch, nudge: Array, steps: int, lengths: Array) -> Array:
    """In which variables the nudge grows. It is looked at often, as a crash can hide it later."""
    twins = replace(
        batch,
        states=np.vstack([batch.states, batch.states + nudge]),
        values=np.hstack([batch.values, batch.values]),
    )
    ensemble = Ensemble(twins)
    count, n = nudge.shape
    # Each look lasts n steps, since a nudge may be on its way round a life cycle.
    look = np.empty((2 * count, n, n))
    amplified = np.zeros(nudge.shape, bool)
    while True:
        ensemble.advance(n, look)
        apart = np.abs(gap(look[:count], look[count:], lengths)).max(axis=1)
        amplified |= apart > _AMPLIFIED * np.abs(nudge)
        decided = amplified | (nudge == 0)
        if decided.all() or not apart.any() or ensemble.steps >= steps:
            return amplified
        ensemble.advance(min(ensemble.steps, steps - ensemble.steps))  # as many steps again

"""Start each value of a parameter where the orbit ended at the one before: `follow=True`.

An orbit that nears an invariant set soon lies on it to the last bit: on a fixed point, on an axis
where a species is extinct, or on the diagonal where two patches move in step. It would stay there
after the set has begun to repel, as no real population does.

So each variable is tried with a tiny perturbation towards the user's start, and keeps it if the
map amplifies it. Where the orbit is stable nothing changes, and hysteresis shows as it should.
"""

from dataclasses import replace

import numpy as np

from ..maps.angles import gap
from ..maps.checks import Array
from .compiler.layout import TINY
from .ensemble import NEAR_UNDERFLOW, Batch, Ensemble, chunks
from .periods import SAME_STATE
from .singular import near_singularity

_START_PERTURBATION = 1e-9  # relative; far above rounding, and too small to change a basin
_AMPLIFICATION = 100  # a perturbation that grows so many times is being repelled
_SHORTEST_TRIAL = 2000  # steps; with a short transient, a perturbation grows over many values
_JACOBIAN_SAMPLES = 32  # states ahead of an orbit, and as many behind it


@np.errstate(all="ignore")
def continued_starts(given: Batch, kept: Array, steps: int) -> Batch:
    """The starts at the parameters' next values.

    Args:
        given: The user's starts, with those values.
        kept: The states at the values before, of shape (points, keep, n). NaN marks an escape.
        steps: How many steps the orbits are going to take.
    """
    # These trials are no part of the work that the progress bar counts.
    uncounted = replace(given, count_steps=lambda steps: given.check_interrupt())
    count, keep, n = kept.shape
    last = kept[:, -1]
    collapsed = near_singularity(given.at(last), np.abs(last) < NEAR_UNDERFLOW)
    restarts = np.isnan(last) | collapsed[:, None]
    states = np.where(restarts, given.states, last)
    states[np.abs(states) < TINY] = 0.0
    batch = uncounted.at(states)

    # An angle has a size even at 0. Any other variable that the start leaves out has none there.
    size = np.abs(states) + np.where(given.states != 0, given.units, 0.0) + given.moduli
    towards = np.where(given.states != states, given.states - states, -states)
    unequal = np.linspace(1, 2, n)  # so that no symmetry survives
    offsets = np.copysign(_START_PERTURBATION * unequal * size, towards)

    ahead = np.empty((count, _JACOBIAN_SAMPLES, n))
    Ensemble(batch).advance(_JACOBIAN_SAMPLES, ahead)
    behind = kept[:, :: 1 + keep // _JACOBIAN_SAMPLES]
    # The perturbed state is a sample too, in case the orbit rests on a corner of the map.
    samples = np.concatenate([ahead, behind, (states + offsets)[:, None]], axis=1)

    eligible = ~restarts & ~_integer_valued(given.states, ahead)
    if n == 1:  # on a line, the only invariant set that can trap an orbit is a cycle
        distances = np.abs(gap(ahead, states[:, None], given.moduli))
        eligible &= distances.min(axis=1) <= SAME_STATE * size
    eligible &= _can_amplify(batch, samples, np.flatnonzero(eligible.any(axis=1)))
    eligible &= ~_zero_from_the_start(uncounted, states, eligible & (given.moduli == 0))

    offsets[~eligible] = 0.0
    for rows in chunks(np.flatnonzero(eligible.any(axis=1)), 2 * n * n):
        amplified = _amplified(batch[rows], offsets[rows], max(steps, _SHORTEST_TRIAL))
        states[rows] += np.where(amplified, offsets[rows], 0.0)
    return given.at(states)


def _integer_valued(starts: Array, ahead: Array) -> Array:
    """Which variables began as whole numbers, and move among them. Nothing rounds those."""
    whole = (starts == np.rint(starts)) & (ahead == np.rint(ahead)).all(axis=1)
    moving = np.ptp(ahead, axis=1) > 0
    return whole & moving


def _can_amplify(batch: Batch, samples: Array, rows: Array) -> Array:
    """In the orbits numbered `rows`, which variables lie on a feedback loop with gain above 1.

    An error can grow nowhere else. A clock has slope 1 and a `floor` has slope 0, so neither is
    ever perturbed, and their jumps are never mistaken for growth.
    """
    _, count, n = samples.shape
    answer = np.zeros(batch.states.shape, bool)
    for chunk in chunks(rows, count * n * n):
        _, jacobians = batch.calculus.jet(samples[chunk], batch.values[:, chunk, None], 1)
        slopes = np.nan_to_num(np.abs(jacobians), nan=np.inf).max(axis=1)
        # Entry (i, j) says whether variable j influences variable i. Repeated squaring gives the
        # transitive closure, and so the strongly connected components.
        influences = (slopes > 0) | np.eye(n, dtype=bool)
        for _ in range((n - 1).bit_length()):
            influences = influences @ influences
        same_loop = influences & influences.swapaxes(1, 2)
        gain = np.where(same_loop, slopes, 0.0).sum(axis=2)
        answer[chunk] = (same_loop & (gain[:, None] > 1)).any(axis=2)
    return answer


def _zero_from_the_start(starts: Batch, states: Array, eligible: Array) -> Array:
    """The zeros of `states` that the user's start had too, though perhaps in other variables.

    A missing year class is such a zero, which moves through the stages. It is told from an
    extinction by counting: the orbit of the user's start has no fewer zeros.
    """
    zeros = eligible & (states == 0)
    at_the_start = starts.states == 0
    if not (zeros.any() and at_the_start.any()):
        return np.zeros(states.shape, bool)
    ensemble = Ensemble(starts)
    ensemble.advance(states.shape[1])  # by then, every zero that can fill has done so
    lasting = (eligible & (ensemble.states == 0)).sum(axis=1)
    inherited = np.minimum(lasting, at_the_start.sum(axis=1))
    return zeros & (zeros.sum(axis=1) <= inherited)[:, None]


def _amplified(batch: Batch, offsets: Array, steps: int) -> Array:
    """In which variables the `offsets` grow. They are measured often, as a crash can hide them."""
    count, n = offsets.shape
    pairs = batch[np.tile(np.arange(count), 2)]
    ensemble = Ensemble(pairs.at(np.vstack([batch.states, batch.states + offsets])))
    # Each window lasts n steps, since a perturbation may be on its way through a life cycle.
    window = np.empty((2 * count, n, n))
    amplified = np.zeros(offsets.shape, bool)
    while True:
        ensemble.advance(n, window)
        apart = np.abs(gap(window[:count], window[count:], batch.moduli)).max(axis=1)
        amplified |= apart > _AMPLIFICATION * np.abs(offsets)
        decided = amplified | (offsets == 0)
        if decided.all() or not apart.any() or ensemble.steps >= steps:
            return amplified
        ensemble.advance(min(ensemble.steps, steps - ensemble.steps))  # as many steps again

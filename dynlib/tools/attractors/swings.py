"""Recognise populations that crash in turn, each time more deeply than the last.

Near a heteroclinic cycle, each stay at a saddle is a fixed multiple of the one before, and the
rarest population falls throughout it. So the depth of the crashes grows in step with the time.
"""

from itertools import pairwise

import numpy as np

from ...maps.checks import Array
from ...simulation.ensemble import Batch, Ensemble
from ...simulation.logarithms import absent, in_logarithms, populations

DEEPENING_NOTE = (
    "The populations crash in turn, each time more deeply and for longer, so the orbit does not "
    "recur. That is seen near a heteroclinic cycle, and in swings that grow without bound."
)
OVERSHOOT_NOTE = (
    "The orbit swings to new extremes, and then crashes below 2.2e-308 for too long to see past "
    "that. Its swings may grow for ever."
)

SPANS = 5  # of the orbit, each ending four times as late as the one before
SAMPLES = 24  # states looked at in each
DEEPER = 1.3  # each span's deepest crash must pass the last one's by this factor
DEEP_CRASH = 10.0  # a population whose logarithm has fallen so far has crashed


@np.errstate(all="ignore")
def crashes_deepen(starts: Batch, steps: int) -> Array:
    """For each orbit, whether that goes on throughout its first `steps` steps."""
    count = len(starts.states)
    population = populations(starts.calculus)
    if population.sum() < 2:
        return np.zeros(count, bool)
    logs = in_logarithms(starts.moved(np.where(population, np.abs(starts.states), starts.states)))
    ensemble = Ensemble(logs)
    times = np.geomspace(steps / 4**SPANS, steps, SPANS * SAMPLES).astype(int)
    levels = np.empty((len(times), *starts.states.shape))
    for k, (before, time) in enumerate(pairwise([0, *times.tolist()])):
        ensemble.advance(time - before)
        levels[k] = ensemble.states

    # A species that dies out falls too, so only those count that have climbed back at least once.
    depth = levels.max(axis=0) - levels
    deepest_yet = np.maximum.accumulate(depth, axis=0)
    climbed_back = ((deepest_yet > DEEP_CRASH) & (depth < deepest_yet / 2)).any(axis=0)
    returning = climbed_back & population & ~absent(logs)
    deepest = np.where(returning, depth, 0.0).max(axis=2)
    by_span = deepest.reshape(SPANS, SAMPLES, count)
    worst = by_span.max(axis=1)
    best = by_span.min(axis=1)
    deepening = (worst[2:] > DEEPER * worst[1:-1]) & (best[2:] > best[1:-1])
    return np.asarray(deepening.all(axis=0) & (returning.sum(axis=1) >= 2))

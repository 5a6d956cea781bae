"""Recognise populations that crash in turn, each time more deeply than the last.

Near a heteroclinic cycle, each stay at a saddle is a fixed multiple of the one before, and the
rarest population falls throughout it. So the depth of the crashes grows in step with the time.
"""

from itertools import pairwise

import numpy as np

from ...maps.checks import Array
from ...simulation.ensemble import Batch, Ensemble
from ...simulation.logarithms import absent, in_logarithms, populations
from .residents import NEGLIGIBLE
from .verdicts import Evidence, Verdict

DEEPENING_NOTE = (
    "The populations crash in turn, each time more deeply and for longer, so the orbit does not "
    "recur. That is seen near a heteroclinic cycle, and in swings that grow without bound."
)
OVERSHOOT_NOTE = (
    "The orbit swings to new extremes, and then crashes below 2.2e-308 for too long to see past "
    "that. Its swings may grow for ever."
)

SPANS = 5  # of the orbit, each ending four times as late as the one before
SAMPLES_PER_SPAN = 24
DEEPENING_FACTOR = 1.3  # each span's deepest crash must pass the last one's by this factor
LEAST_CRASH = 10.0  # a population whose logarithm has fallen so far has crashed
_EXPLAINED_VERDICTS = (
    Verdict.FALSE_EXTINCTION,
    Verdict.LONG_CRASH,
    Verdict.SPREADING,
    Verdict.NOT_RECURRENT,
    Verdict.CONVERGING,
    Verdict.ZERO_EXPONENT,
)


def undecided_as_crashes_deepen(starts: Batch, found: Evidence, steps: int) -> Array:
    """Which orbits are undecided because their crashes keep deepening."""
    crashes = found.underflow | (found.least < NEGLIGIBLE * found.greatest).any(axis=1)
    answer = np.isin(found.verdict, _EXPLAINED_VERDICTS) & crashes & (found.steps > 0)
    if answer.any():
        answer[answer] = crashes_deepen(starts[answer], steps)
    return np.asarray(answer)


@np.errstate(all="ignore")
def crashes_deepen(starts: Batch, steps: int) -> Array:
    """For each orbit, whether two or more populations do so throughout its first `steps` steps."""
    count = len(starts.states)
    is_population = populations(starts.calculus)
    if is_population.sum() < 2:
        return np.zeros(count, bool)
    logs = in_logarithms(starts.at(np.where(is_population, np.abs(starts.states), starts.states)))
    ensemble = Ensemble(logs)
    times = np.geomspace(steps / 4**SPANS, steps, SPANS * SAMPLES_PER_SPAN).astype(int)
    levels = np.empty((len(times), *starts.states.shape))
    for k, (before, time) in enumerate(pairwise([0, *times.tolist()])):
        ensemble.advance(time - before)
        levels[k] = ensemble.states

    # A species that dies out falls too, so only those count that have climbed back at least once.
    depth = levels.max(axis=0) - levels
    deepest_yet = np.maximum.accumulate(depth, axis=0)
    climbed_back = ((deepest_yet > LEAST_CRASH) & (depth < deepest_yet / 2)).any(axis=0)
    returning = climbed_back & is_population & ~absent(logs)
    deepest = np.where(returning, depth, 0.0).max(axis=2)
    by_span = deepest.reshape(SPANS, SAMPLES_PER_SPAN, count)
    maxima = by_span.max(axis=1)
    minima = by_span.min(axis=1)
    deepening = (maxima[2:] > DEEPENING_FACTOR * maxima[1:-1]) & (minima[2:] > minima[1:-1])
    return np.asarray(deepening.all(axis=0) & (returning.sum(axis=1) >= 2))

"""Tell an exponent that measures chaos from one that measures only the orbit's own growth.

In chaos a tangent grows without end while the state keeps its size. Under x ↦ 2x the exponent is
positive too, but there the state keeps pace with the tangent.
"""

import numpy as np

from ..maps.checks import Array
from .ensemble import Batch, Ensemble
from .logarithms import Logarithmic, absent

_LEAST_RISE = 5.0  # in a logarithm; a variable that grows less may only be oscillating
_IN_STEP = 0.2  # of the tangent's whole rise: how far a variable may lead it or lag behind


@np.errstate(all="ignore")
def merely_growing(began: Batch, ended: Array, exponent: Array, stretches: Array) -> Array:
    """For each orbit, whether a variable grew at the rate `exponent` through all the stretches."""
    whole_rise = exponent[:, None] * stretches.sum()
    slack = _IN_STEP * whole_rise
    in_step = np.abs(_rise(began, ended) - whole_rise) < slack
    in_step &= (whole_rise > _LEAST_RISE) & ~absent(began)

    # A chaotic orbit that began in a crash may match by chance, so the way there is checked too.
    rows = np.flatnonzero(in_step.any(axis=1))
    if rows.size:
        suspects = began.moved(began.states, rows)
        ensemble = Ensemble(suspects)
        for stretch in stretches:
            ensemble.advance(int(stretch))
            expected = exponent[rows, None] * ensemble.steps
            in_step[rows] &= np.abs(_rise(suspects, ensemble.states) - expected) < slack[rows]
    return np.asarray(in_step.any(axis=1))


def _rise(began: Batch, states: Array) -> Array:
    """What the logarithm of each variable's size has gained on the way to `states`."""
    rise = np.log(np.abs(states)) - np.log(np.abs(began.states))
    if isinstance(began.calculus, Logarithmic):
        return np.where(began.calculus.carried, states - began.states, rise)
    return rise

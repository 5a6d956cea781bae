"""The two ways in which `orbit` uses logarithms: on request, and after an underflow."""

import warnings
from itertools import compress

import numpy as np

from ..maps.checks import Array
from .compiler.layout import TINY
from .ensemble import NEAR_UNDERFLOW, Batch, Ensemble
from .extinction import warn_of_false_extinction
from .log_formulas import is_singular
from .logarithms import (
    LOG_TINY,
    absent,
    in_logarithms,
    plain_states,
    populations,
    reruns_in_logarithms,
    will_recover,
)
from .sweep import Grid, UnderflowWarning

_LOG_RECOVERED = LOG_TINY / 2  # a population back above this is not just fluctuating as it falls


def fill_with_logarithms(grid: Grid, states: Array) -> None:
    """Fill `states` with the logarithms of the grid's one orbit."""
    start = grid.batch(np.arange(1))
    others = ", ".join(compress(grid.map.variables, ~populations(start.calculus)))
    if others:
        raise ValueError(
            f"log=True needs formulas that stay positive, such as x·exp(…), and that of {others} "
            "may not. Take np.log of the plain orbit."
        )
    if (start.states <= 0).any():
        raise ValueError("log=True needs a start whose variables are all positive.")
    logs = in_logarithms(start)
    states[0] = logs.states
    Ensemble(logs).advance(len(states) - 1, states[None])


def continue_in_logarithms(grid: Grid, plain: Ensemble, states: Array) -> None:
    """Recompute the `states` of one orbit from just before they underflow, if its formulas allow.

    Either way, warn if doubles alone would show an extinction that is false.
    """
    tiny = np.abs(states) < (NEAR_UNDERFLOW if is_singular(plain.batch.calculus) else TINY)
    underflows_next = (tiny[1:] & ~tiny[:-1] & populations(plain.batch.calculus)).any(axis=1)
    last_good = int(underflows_next.argmax())
    before = plain.batch.at(states[None, last_good])
    rows, logs = reruns_in_logarithms(before, plain.underflow, states[-1:])
    rest = states[last_good + 1 :]
    if rows.size:
        grid.reserve(4 * rest.size)  # for the logarithms and their working copies
        log_states = np.empty((1, *rest.shape))
        ensemble = Ensemble(logs)
        ensemble.advance(len(rest), log_states)
    if not rows.size or ensemble.escaped[0]:
        warn_of_false_extinction(grid, plain.underflow, plain.states, plain.steps, stacklevel=4)
        return

    rest[:] = plain_states(logs, log_states)[0]
    names = " and ".join(compress(grid.map.variables, _survivors(logs, log_states[0])))
    if names:
        warnings.warn(
            f"{names} fell below 2.2e-308 without dying out, so the orbit went on in the "
            f"logarithm of {names}. Values below the range of doubles read 0.",
            UnderflowWarning,
            stacklevel=3,
        )


def _survivors(logs: Batch, log_states: Array) -> Array:
    """Which populations of one orbit underflowed, and have recovered or are going to."""
    tiny = (log_states < LOG_TINY) & populations(logs.calculus) & ~absent(logs)
    has_been_tiny = np.logical_or.accumulate(tiny)
    survived = np.asarray((has_been_tiny & (log_states > _LOG_RECOVERED)).any(axis=0))
    return survived | will_recover(logs.at(log_states[-1:]), tiny[-1:] & ~survived)[0]

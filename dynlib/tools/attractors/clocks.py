"""Variables that only keep time, such as the season t' = Mod(t + 1, 2) of a forced map.

A clock neither gains nor loses, so it brings a multiplier of 1 and an exponent of 0 that say
nothing about stability. It is left out when a cycle or a curve is judged.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
import sympy as sp

from ...maps.angles import gap
from ...maps.calculus import Calculus, calculus_of
from ...maps.checks import Array
from ...simulation.ensemble import Batch
from ...simulation.logarithms import Logarithmic, plain_states
from ...simulation.repetition import SAME


def _plain(calculus: Calculus) -> Calculus:
    return calculus.plain if isinstance(calculus, Logarithmic) else calculus


@lru_cache(maxsize=256)
def _drivers(plain: Calculus) -> tuple[bool, ...]:
    """Which variables run by themselves at constant slopes, while others depend on them."""
    state = set(plain.state)
    pairs = zip(plain.state, plain.formulas, strict=True)
    inputs = {x: formula.free_symbols & state for x, formula in pairs}

    def upstream(x: sp.Symbol) -> set[sp.Symbol]:
        """x and all that it depends on, however indirectly."""
        found = {x}
        while True:
            wider = found.union(*(inputs[y] for y in found))
            if wider == found:
                return found
            found = wider

    sources = {x: upstream(x) for x in plain.state}
    followed = {x for y in plain.state for x in sources[y] if y not in sources[x]}
    if not followed:
        return (False,) * len(state)
    rows = zip(plain.state, plain.jacobian(), strict=True)
    linear = {x for x, row in rows if not any(slope.free_symbols & state for slope in row)}
    return tuple(x in followed and sources[x] == sources[x] & linear for x in plain.state)


def ticking(batch: Batch, window: Array, lengths: Array) -> Array:
    """For each orbit and variable, whether it is a clock that moves and repeats in the window."""
    count, n, length = window.shape
    clocks = np.zeros((count, n), bool)
    for i in np.flatnonzero(_drivers(_plain(batch.calculus))):
        values = plain_states(batch, window.swapaxes(1, 2))[:, length // 2 :, i]
        size = np.abs(values).max(axis=1, keepdims=True) + lengths[i]
        same = np.abs(gap(values[:, :-1], values[:, -1:], lengths[i : i + 1])) <= SAME * size
        clocks[:, i] = same.any(axis=1) & ~same.all(axis=1)
    return clocks


def without_clocks(batch: Batch, clocks: Array) -> Batch:
    """`batch`, with zeros in its Jacobian's rows for the variables marked in `clocks`.

    The result serves for derivatives alone, and is not to be iterated.
    """
    return replace(batch, calculus=_stopped(batch.calculus, tuple(clocks.tolist())))


@lru_cache(maxsize=256)
def _stopped(calculus: Calculus, clocks: tuple[bool, ...]) -> Calculus:
    plain = _plain(calculus)
    pairs = zip(plain.formulas, clocks, strict=True)
    formulas = tuple(sp.S.One if clock else formula for formula, clock in pairs)
    stopped = calculus_of(formulas, len(plain.parameters))
    if not isinstance(calculus, Logarithmic):
        return stopped
    carried = [x for x, marked in zip(plain.state, calculus.carried, strict=True) if marked]
    return Logarithmic(stopped, carried)

"""Variables that only keep time, such as the season t' = Mod(t + 1, 2) of a forced map.

A clock neither expands nor contracts, so it brings a multiplier of 1 and an exponent of 0 that
say nothing about stability. Orbits are judged with the clocks' rows of the Jacobian set to zero.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import compress
from typing import Any

import numpy as np
import sympy as sp

from ...maps.angles import gap
from ...maps.calculus import Calculus
from ...maps.checks import Array
from ...simulation.ensemble import Batch, Ensemble, chunks
from ...simulation.logarithms import Logarithmic, out_of_logarithms, plain_calculus
from ...simulation.periods import SAME_STATE

LONGEST_PERIOD = 1024
CLOCK_OFFSET = 1e-6  # a clock that is set forward by so much must keep its period


class _Driven(Calculus):
    """The same map, with no derivatives for the variables marked in `clocks`."""

    clocks: Array

    def jacobian(self) -> list[list[sp.Expr]]:
        rows = super().jacobian()
        for i in np.flatnonzero(self.clocks):
            rows[i] = [sp.S.Zero] * len(rows)
        return rows

    def jet(self, *arguments: Any, **options: Any) -> list[Array]:
        jet = super().jet(*arguments, **options)
        if len(jet) > 1:
            jet[1][..., self.clocks, :] = 0.0
        return jet


class _DrivenLogarithmic(_Driven, Logarithmic):
    """The same, for a map whose populations are logged in logarithms."""


@lru_cache(maxsize=256)
def driving_variables(plain: Calculus) -> tuple[bool, ...]:
    """Which variables form an autonomous, piecewise linear system that drives others."""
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
    drive_others = {x for y in plain.state for x in sources[y] if y not in sources[x]}
    if not drive_others:
        return (False,) * len(state)
    rows = zip(plain.state, plain.jacobian(), strict=True)
    linear = {x for x, row in rows if not any(slope.free_symbols & state for slope in row)}
    return tuple(x in drive_others and sources[x] <= linear for x in plain.state)


def find_clocks(batch: Batch) -> Array:
    """For each orbit and variable, whether it is a clock: it drives others, moves, and repeats.

    It must repeat from a start nearby too, which an unstable cycle of Mod(3x, 1) does not.
    """
    drivers = np.array(driving_variables(plain_calculus(batch.calculus)))
    clocks = np.zeros(batch.states.shape, bool)
    if not drivers.any():
        return clocks
    batch = out_of_logarithms(batch)
    for rows in chunks(np.arange(len(clocks)), LONGEST_PERIOD * len(drivers)):
        clocks[rows] = drivers & _moves_and_repeats(batch[rows])
        rows = rows[clocks[rows].any(axis=1)]
        if rows.size:
            offset = batch.at(batch.states + CLOCK_OFFSET * drivers)[rows]
            clocks[rows] &= _moves_and_repeats(offset)
    return clocks


@np.errstate(all="ignore")
def _moves_and_repeats(batch: Batch) -> Array:
    states = Ensemble(batch).window(LONGEST_PERIOD + 1).swapaxes(1, 2)
    size = np.abs(states).max(axis=1, keepdims=True) + batch.moduli
    back = np.abs(gap(states[:, 1:], states[:, :1], batch.moduli)) <= SAME_STATE * size
    return np.asarray(back.any(axis=1) & ~back.all(axis=1))


def by_clocks(batch: Batch) -> Iterator[tuple[Array, Batch]]:
    """The orbits in groups that have the same clocks, each as its rows and its own batch."""
    clocks = find_clocks(batch)
    unforced = np.asarray(~clocks.any(axis=1))
    if unforced.any():
        yield np.flatnonzero(unforced), batch[unforced]
    for pattern in np.unique(clocks[~unforced], axis=0):
        rows = np.flatnonzero((clocks == pattern).all(axis=1))
        driven = _driven(batch.calculus, tuple(pattern.tolist()))
        yield rows, replace(batch[rows], calculus=driven)


def clocks_of(batch: Batch) -> Array:
    """Which variables are the clocks of a group that `by_clocks` gave."""
    if isinstance(batch.calculus, _Driven):
        return batch.calculus.clocks
    return np.zeros(batch.states.shape[1], bool)


@lru_cache(maxsize=256)
def _driven(calculus: Calculus, clocks: tuple[bool, ...]) -> Calculus:
    driven: _Driven
    if isinstance(calculus, Logarithmic):
        logged = list(compress(calculus.state, calculus.logged))
        driven = _DrivenLogarithmic(calculus.plain, logged)
    else:
        driven = _Driven(calculus.formulas, len(calculus.parameters))
    driven.clocks = np.array(clocks)
    return driven

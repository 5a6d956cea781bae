"""The turns of an angle, from a lift: its formula before the remainder is taken."""

from collections.abc import Callable

import numpy as np
import sympy as sp

from ...maps.angles import gap
from ...maps.calculus import Calculus, calculus_of
from ...maps.checks import Array
from ...maps.primitives import modulo
from ...simulation.ensemble import Batch
from .turns import CLEAR_CUT, WHOLE, WHY, Turns, widest_gap

_CELLS = 512  # of the circle, searched for jumps of the lift
_HALVINGS = 36  # of a cell, after which only a true jump is still as large as a turn
_JUMP_BLUR = 1e-3  # turns; what the lift may change besides, across such a sliver

# The turn of one step from each state, of shape (points, states, n), for the orbits in some rows.
Advance = Callable[[Array, Array | slice], Array]
_ALL = slice(None)


def turns_of_angle(batch: Batch, states: Array, i: int, lengths: Array) -> Turns:
    """The turn of angle number i at each step of `states`, of shape (points, steps + 1, n)."""
    lift = _lift(batch.calculus, i)
    states = states[:, :-1]
    first = states[:, :1]

    def advance(states: Array, rows: Array | slice) -> Array:
        images = lift.jet(states, batch.values[:, rows, None], 0)[0]
        return np.asarray((images - states)[..., i] / lengths[i])

    profile, jumpy = _profile(advance, first, i, lengths[i])
    why = np.full(len(states), WHY["counted"])
    why[np.abs(profile[:, -1] - profile[:, 0]) > WHOLE] = WHY["degree"]
    places = (states[..., i] - first[..., i]) / lengths[i] % 1

    for j in np.flatnonzero(lengths):
        once_round = first + lengths[j] * np.eye(len(lengths))[j]
        gains = np.abs(advance(once_round, _ALL) - advance(first, _ALL))[:, 0] > WHOLE
        if j == i or not gains.any():
            continue
        # Angle j carries angle i with it, so its circle is cut where the orbit never goes.
        cut, width = widest_gap(states[..., j] / lengths[j])
        middle = (cut[:, None] + 0.5) * lengths[j]
        states[..., j] = middle + gap(states[..., j], middle, lengths[j : j + 1])
        why[gains & (width < CLEAR_CUT) & (why == WHY["counted"])] = WHY["seam"]

    steps = advance(states, _ALL)
    for row in np.flatnonzero(jumpy & (why == WHY["counted"])):
        # The formula gives each step only up to whole turns, and the profile tells how many.
        expected = np.interp(places[row], np.linspace(0, 1, _CELLS + 1), profile[row])
        cut, width = widest_gap((steps[row] - expected)[None])
        steps[row] -= np.ceil(steps[row] - expected - cut)
        if width[0] < CLEAR_CUT:
            why[row] = WHY["jumps"]
    return Turns(steps, why)


def _lift(plain: Calculus, i: int) -> Calculus:
    """The map with the remainders that would hide whole turns taken out of formula i."""

    def unwound(expr: sp.Expr, length: sp.Expr) -> sp.Expr:
        terms = sp.Add.make_args(expr)
        remainders = [term for term in terms if isinstance(term, modulo) and term.args[1] == length]
        return expr + sp.Add(*(unwound(term.args[0], length) - term for term in remainders))

    factors = []
    for factor in sp.Mul.make_args(plain.formulas[i]):
        factors.append(unwound(factor, factor.args[1]) if isinstance(factor, modulo) else factor)
    formulas = list(plain.formulas)
    formulas[i] = sp.Mul(*factors)
    return calculus_of(tuple(formulas), len(plain.parameters))


def _profile(advance: Advance, first: Array, i: int, length: float) -> tuple[Array, Array]:
    """The turn of a step, as angle i goes once round from each `first` state, made continuous.

    A formula such as atan2(…) jumps by a whole turn where the map itself is smooth. The second
    result marks the orbits whose formula does.
    """

    def turn_at(places: Array, rows: Array | slice) -> Array:
        states = np.repeat(first[rows], places.shape[1], axis=1)
        states[..., i] += places * length
        return advance(states, rows)

    edges = np.linspace(0, 1, _CELLS + 1)
    profile = turn_at(edges[None], _ALL)
    rows, cells = np.nonzero(np.abs(np.diff(profile, axis=1)) > 0.5)
    jumps = np.zeros(profile.shape)
    if rows.size:
        # A steep stretch flattens as it is halved, and a jump does not.
        left = edges[cells]
        width = 1 / _CELLS
        for _ in range(_HALVINGS):
            width /= 2
            changes = np.diff(turn_at(left[:, None] + width * np.arange(3), rows), axis=1)
            left = left + width * np.abs(changes).argmax(axis=1)
        change = changes.sum(axis=1)
        whole = np.abs(change - change.round()) < _JUMP_BLUR
        jumps[rows[whole], cells[whole] + 1] = change[whole].round()
    return profile - jumps.cumsum(axis=1), np.asarray(jumps.any(axis=1))

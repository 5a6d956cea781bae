"""The turns of an angle, from a lift: its formula before the remainder is taken."""

from collections.abc import Callable

import numpy as np
import sympy as sp

from ...maps.angles import gap
from ...maps.calculus import Calculus, calculus_of
from ...maps.checks import Array
from ...maps.primitives import modulo
from ...simulation.ensemble import Batch
from .turns import WHOLE_WITHIN, WIDE_GAP, Status, Turns, widest_gap

_CELLS = 512  # of the circle, searched for jumps of the lift
_BISECTIONS = 36  # of a cell, after which only a true jump is still as large as a turn
_JUMP_TOLERANCE = 1e-3  # turns; what the lift may change besides, across what is left of the cell

# The turn of one step from each state, of shape (points, states, n), for the orbits in some rows.
Advance = Callable[[Array, Array | slice], Array]
_ALL = slice(None)


def turns_of_angle(batch: Batch, states: Array, i: int) -> Turns:
    """The turn of angle number i at each step of `states`, of shape (points, steps + 1, n)."""
    moduli = batch.moduli
    lift = _lift(batch.calculus, i)
    states = states[:, :-1]
    first = states[:, :1]

    def advance(states: Array, rows: Array | slice) -> Array:
        images = lift.jet(states, batch.values[:, rows, None], 0)[0]
        return np.asarray((images - states)[..., i] / moduli[i])

    displacement, has_jumps = _displacement(advance, first, i, moduli[i])
    status = np.full(len(states), Status.COUNTED)
    status[np.abs(displacement[:, -1] - displacement[:, 0]) > WHOLE_WITHIN] = Status.NOT_DEGREE_ONE
    places = (states[..., i] - first[..., i]) / moduli[i] % 1

    for j in np.flatnonzero(moduli):
        once_round = first + moduli[j] * np.eye(len(moduli))[j]
        gains = np.abs(advance(once_round, _ALL) - advance(first, _ALL))[:, 0] > WHOLE_WITHIN
        if j == i or not gains.any():
            continue
        # Angle j carries angle i with it, so its circle is cut where the orbit never goes.
        cut, width = widest_gap(states[..., j] / moduli[j])
        middle = (cut[:, None] + 0.5) * moduli[j]
        states[..., j] = middle + gap(states[..., j], middle, moduli[j : j + 1])
        status[gains & (width < WIDE_GAP) & (status == Status.COUNTED)] = Status.COUPLED_ANGLES

    steps = advance(states, _ALL)
    for row in np.flatnonzero(has_jumps & (status == Status.COUNTED)):
        # The formula gives each step only up to whole turns, and the displacement tells how many.
        expected = np.interp(places[row], np.linspace(0, 1, _CELLS + 1), displacement[row])
        cut, width = widest_gap((steps[row] - expected)[None])
        steps[row] -= np.ceil(steps[row] - expected - cut)
        if width[0] < WIDE_GAP:
            status[row] = Status.HIDDEN_JUMPS
    return Turns(steps, status)


def _lift(plain: Calculus, i: int) -> Calculus:
    """The map with the remainders that would hide whole turns taken out of formula i."""

    def unwound(expr: sp.Expr, modulus: sp.Expr) -> sp.Expr:
        terms = sp.Add.make_args(expr)
        remainders = [
            term for term in terms if isinstance(term, modulo) and term.args[1] == modulus
        ]
        return expr + sp.Add(*(unwound(term.args[0], modulus) - term for term in remainders))

    factors = []
    for factor in sp.Mul.make_args(plain.formulas[i]):
        factors.append(unwound(factor, factor.args[1]) if isinstance(factor, modulo) else factor)
    formulas = list(plain.formulas)
    formulas[i] = sp.Mul(*factors)
    return calculus_of(tuple(formulas), len(plain.parameters))


def _displacement(advance: Advance, first: Array, i: int, modulus: float) -> tuple[Array, Array]:
    """The turn of a step, as angle i goes once round from each `first` state, made continuous.

    A formula such as atan2(…) jumps by a whole turn where the map itself is smooth. The second
    result marks the orbits whose formula does.
    """

    def turn_at(places: Array, rows: Array | slice) -> Array:
        states = np.repeat(first[rows], places.shape[1], axis=1)
        states[..., i] += places * modulus
        return advance(states, rows)

    edges = np.linspace(0, 1, _CELLS + 1)
    displacement = turn_at(edges[None], _ALL)
    rows, cells = np.nonzero(np.abs(np.diff(displacement, axis=1)) > 0.5)
    jumps = np.zeros(displacement.shape)
    if rows.size:
        # A steep stretch flattens as it is halved, and a jump does not.
        left = edges[cells]
        width = 1 / _CELLS
        for _ in range(_BISECTIONS):
            width /= 2
            changes = np.diff(turn_at(left[:, None] + width * np.arange(3), rows), axis=1)
            left = left + width * np.abs(changes).argmax(axis=1)
        change = changes.sum(axis=1)
        whole = np.abs(change - change.round()) < _JUMP_TOLERANCE
        jumps[rows[whole], cells[whole] + 1] = change[whole].round()
    return displacement - jumps.cumsum(axis=1), np.asarray(jumps.any(axis=1))

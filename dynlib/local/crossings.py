"""The two branches that cross at a branch point, and the species that invades there."""

from typing import NamedTuple

import numpy as np

from .. import linalg
from ..maps.checks import Array
from ..maps.display import label
from ..maps.map import Map, jet, units
from .tolerances import CRITICAL, SAME_ROOT, SINGULAR

_RANK_CUTOFF = 1e-9  # a singular value of I − A this far below the largest is a rounded zero


class Leg(NamedTuple):
    """One branch through the point, to first order in the parameter."""

    tangent: Array  # how fast its state moves
    speed: float  # how fast its multiplier passes through 1


def drift(first: Array) -> Array:
    """The rates of change of (state, parameter) along a branch, from the derivative by both.

    At a branch point any multiple of the critical eigenvector may be added to them.
    """
    n = len(first)
    rates = linalg.least_squares(np.eye(n) - first[:, :n], first[:, n], rcond=_RANK_CUTOFF)
    return np.append(rates, 1)


def legs(m: Map, parameter: str, states: Array, q: Array, p: Array) -> list[Leg]:
    """The branches through a branch point. Of a pitchfork, only the one that does not turn back.

    A tangent is drift + t·q, and the second-order terms vanish along it: αt² + 2βt + γ = 0. This
    is the algebraic branching equation.
    """
    free = {parameter: m.params[parameter]}
    _, first, second = jet(m, states[0], 2, free, len(states))
    along = drift(first)
    across = np.append(q, 0)
    alpha = p @ (second @ across @ across)
    beta = p @ (second @ along @ across)
    gamma = p @ (second @ along @ along)
    root = np.sqrt(abs(beta**2 - alpha * gamma))
    larger = -(beta + np.copysign(root, beta))  # so that nothing cancels
    with np.errstate(all="ignore"):
        slopes = [t for t in (gamma / larger, larger / alpha) if np.isfinite(t)]
    return [Leg(along[:-1] + t * q, float(beta + alpha * t)) for t in slopes]


class Invasion(NamedTuple):
    """Variables that are zero all along one branch, and leave zero on the other.

    Attributes:
        variables: Their names.
        resident: The branch without them.
        side: +1 if they are positive above the critical value, and −1 if below.
    """

    variables: list[str]
    resident: Leg
    side: int


def invasion(m: Map, parameter: str, states: Array, q: Array, p: Array) -> Invasion | None:
    """The invasion at a transcritical point with the critical vectors q and p, if it is one."""
    scale = np.abs(states[0]) + units(m)
    absent = (np.abs(states) < SAME_ROOT * units(m)).all(axis=0)
    moves = np.abs(q / scale) > SINGULAR * np.abs(q / scale).max()
    invading = absent & moves
    both = legs(m, parameter, states, q, p)
    if not invading.any() or len(both) < 2:
        return None

    def growth(leg: Leg) -> float:
        return float(np.abs(leg.tangent / scale)[invading].max())

    resident, invader = sorted(both, key=growth)
    if growth(resident) >= CRITICAL * growth(invader):
        return None

    # They must have one sign, at every point of a cycle.
    signs = set()
    direction = invader.tangent - resident.tangent
    for state in states:
        signs.update(np.sign(direction[invading]))
        direction = m.jacobian(state) @ direction
    if len(signs) > 1:
        return None
    names = [name for name, invades in zip(m.variables, invading, strict=True) if invades]
    return Invasion(names, resident, int(signs.pop()))


def invasion_in_words(found: Invasion, attracting: bool) -> str:
    """Where the invader is positive. `attracting` says whether the other multipliers are stable."""
    *others, last = map(label, found.variables)
    who = f"{', '.join(others)} and {last} are" if others else f"{last} is"
    side = "above" if found.side > 0 else "below"
    where = f"On one branch {who} zero, and on the other positive {side} this value."
    # The two branches have opposite speeds, so where one repels along q the other attracts.
    if found.side * found.resident.speed < 0:
        return f"{where} The positive branch is unstable there, so the bifurcation is backward."
    if attracting:
        return f"{where} The positive branch is stable there, so the bifurcation is forward."
    return f"{where} The bifurcation is forward, but both branches repel in another direction."

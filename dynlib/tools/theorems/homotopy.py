"""Follow a bifurcation of a fixed point as the other parameters move, to test its formula.

This is natural parameter continuation along rays from the nominal values, all rays at once. The
unknowns u are the state and the critical value. The domain plays no part, since it may have been
chosen for the nominal values alone.
"""

from typing import NamedTuple

import numpy as np

from ... import linalg
from ...local.normal_forms import Bifurcation
from ...local.tolerances import CONVERGED, CRITICAL
from ...maps.angles import gap
from ...maps.checks import Array
from ...maps.map import calculus, units
from .family import Family

# The logarithm of the factor by which a ray has moved its parameters, after each step. At the
# first, a formula that held by coincidence misses by 0.2%. The last is a factor of 3.
_DISTANCES = (0.002, 0.01, *np.linspace(0.04, 1.1, 30))
_OBLIQUE_RAYS = 12  # on which all the parameters move. Two more move each parameter alone
_NEWTON_STEPS = 8
_LONGEST_CORRECTION = 0.1  # relative; a longer one may be on its way to another bifurcation
_DIFFERENCE = 1e-7  # the step of a difference quotient, about the root of a double's rounding


class Track(NamedTuple):
    """Values of all the parameters at which the bifurcation occurs: just beside it, and beyond."""

    near: dict[str, Array]
    far: dict[str, Array]


@np.errstate(all="ignore")
def track(family: Family, b: Bifurcation, width: float) -> Track:
    """Each ray ends where Newton's method fails, or where the point or the value changes sign.

    `near` has only oblique rays, so it is empty if the bifurcation needs special values.
    """
    others = {name: value for name, value in b.map.params.items() if name != b.parameter}
    axes = np.eye(len(others))
    rng = np.random.default_rng(0)
    shape = (_OBLIQUE_RAYS, len(others))
    rays = np.vstack([rng.uniform(0.3, 1, shape) * rng.choice([-1, 1], shape), axes, -axes])
    oblique = np.arange(len(rays)) < _OBLIQUE_RAYS

    unit = np.append(units(b.map), width)
    start = np.append(b.state, b.value)
    signs = np.where(np.abs(start) > CRITICAL * unit, np.sign(start), 0)
    signs[:-1][family.circles > 0] = 0
    signs[-1] = family.signs.get(b.parameter, 0)

    u = np.tile(start, (len(rays), 1))
    velocity = np.zeros_like(u)
    multiplier = np.full(len(rays), complex(b.multiplier))
    alive = np.ones(len(rays), bool)
    steps: list[dict[str, Array]] = []
    for distance, step in zip(_DISTANCES, np.diff(_DISTANCES, prepend=0), strict=True):
        params = {}
        for (name, value), moves in zip(others.items(), distance * rays.T, strict=True):
            params[name] = value * np.exp(moves) if value else moves
        guess = np.where(alive[:, None], u + step * velocity, np.nan)  # the secant predictor
        found, multiplier = _corrected(family, b, params, guess, multiplier, unit)
        velocity = (found - u) / step
        u = found
        alive &= (u * signs >= 0).all(axis=1)  # which NaN fails too
        kept = alive if steps else alive & oblique
        steps.append({name: v[kept] for name, v in (params | {b.parameter: u[:, -1]}).items()})
    far = {name: np.concatenate([found[name] for found in steps[1:]]) for name in steps[0]}
    return Track(steps[0], far)


def _corrected(
    family: Family,
    b: Bifurcation,
    params: dict[str, Array],
    guess: Array,
    multiplier: Array,
    unit: Array,
) -> tuple[Array, Array]:
    """The bifurcation near each guess, by Gauss–Newton steps, or NaN; and its multiplier."""
    scale = np.abs(guess) + unit
    # An absent species stays absent, even where its slope is infinite to one side.
    free = np.append(b.state != 0, True)
    offsets = _DIFFERENCE * np.vstack([np.zeros(len(unit)), np.eye(len(unit))[free]])
    u = guess.copy()
    for _ in range(_NEWTON_STEPS):
        points = u + offsets[:, None] * scale
        values, nearest = _equations(family, b, params, points, multiplier, scale)
        residual = values[0]
        derivative = np.moveaxis(values[1:] - residual, 0, -1) / _DIFFERENCE
        step = (linalg.pinv(derivative) @ residual[..., None])[..., 0]
        u[:, free] -= step * scale[:, free]
        error = np.maximum(np.abs(step).max(axis=1), np.abs(residual).max(axis=1))
        if not (error > CONVERGED).any():
            break
    solved = (error < 10 * CONVERGED) & (np.abs(u - guess) < _LONGEST_CORRECTION * scale).all(1)
    # At a strong resonance a real multiplier turns complex, or the reverse, and the kind changes.
    solved &= (np.abs(nearest[0].imag) > CRITICAL) == (b.kind == "neimark-sacker")
    return np.where(solved[:, None], u, np.nan), nearest[0]


def _equations(
    family: Family,
    b: Bifurcation,
    params: dict[str, Array],
    u: Array,
    multiplier: Array,
    scale: Array,
) -> tuple[Array, Array]:
    """f(x) − x and |λ| − 1, for the eigenvalue λ nearest to `multiplier`; and that eigenvalue."""
    n = b.map.dimension
    state = u[..., :n]
    values = [u[..., n] if name == b.parameter else params[name] for name in b.map.params]
    image, first = calculus(b.map).jet(state, values, 1, (list(b.map.params).index(b.parameter),))
    eigenvalues = linalg.eigvals(first[..., :n])
    index = np.abs(eigenvalues - multiplier[:, None]).argmin(axis=-1, keepdims=True)
    nearest = np.take_along_axis(eigenvalues, index, axis=-1)
    equations = [gap(image, state, family.circles) / scale[:, :n], np.abs(nearest) - 1]
    if b.kind == "branch":
        # These equations are singular where branches cross. All the minors of their derivative
        # vanish there, and with those the system has full rank again.
        derivative = (first - np.eye(n, n + 1)) * scale[:, None] / scale[:, :n, None]
        minors = [linalg.det(np.delete(derivative, k, axis=-1)) for k in range(n)]
        equations.append(np.stack(minors, axis=-1))
    return np.concatenate(equations, axis=-1), nearest[..., 0]

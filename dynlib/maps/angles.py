"""Variables that live on a circle.

A variable whose formula is Mod(…, L), with L free of the state, is an angle if the map has period
L in it. Then 0 and L are one point.
"""

from collections.abc import Collection

import numpy as np
import sympy as sp

from .checks import Array
from .map import Map, jet

_SAMPLES = 24  # states at which the period is tested
_PERIODIC = 1e-9  # relative; a true period leaves only rounding


@np.errstate(all="ignore")
def circles(m: Map, free: Collection[str] = ()) -> Array:
    """For each variable, the length of its circle, or 0 if it is not an angle.

    The period must also hold when the parameters in `free` move.
    """
    lengths = _periods(m)
    if free and lengths.any():
        moved = {p: m.params[p] + 0.0137 * (abs(m.params[p]) + 1) for p in free}
        lengths[_periods(m.at(**moved)) == 0] = 0
    return lengths


def modulus(formula: sp.Expr) -> sp.Expr | None:
    """The L of Mod(…, L). SymPy takes out common factors, so c·Mod(…, L) has c·L."""
    factors = sp.Mul.make_args(formula)
    if sum(isinstance(f, sp.Mod) for f in factors) != 1:
        return None
    return sp.Mul(*(f.args[1] if isinstance(f, sp.Mod) else f for f in factors))


def _periods(m: Map) -> Array:
    moduli = np.zeros(m.dimension)
    for i, f in enumerate(m.equations.values()):
        if (length := modulus(f)) is not None:
            value = length.xreplace({m.symbols[p]: sp.Float(v) for p, v in m.params.items()})
            if value.is_number and value.is_positive and value.is_finite:
                moduli[i] = float(value)
    if not moduli.any():
        return moduli
    rng, shape = np.random.default_rng(0), (_SAMPLES, m.dimension)
    others = 10 ** rng.uniform(-2, 1, shape) * rng.choice([1, 1, 1, -1], shape)
    states = np.where(moduli > 0, rng.random(shape) * moduli, others)
    image, lengths = jet(m, states, 0)[0], moduli.copy()
    for i in np.flatnonzero(moduli).tolist():
        change = gap(jet(m, states + moduli[i] * np.eye(m.dimension)[i], 0)[0], image, moduli)
        if (np.abs(change) > _PERIODIC * (np.abs(image) + moduli)).any():
            lengths[i] = 0
    return lengths


@np.errstate(all="ignore")
def gap(a: Array, b: Array, lengths: Array) -> Array:
    """a − b, the short way round in each angle. The last axis runs over the variables."""
    difference = np.subtract(a, b)
    if not lengths.any():
        return difference
    return difference - np.where(lengths > 0, lengths * np.round(difference / lengths), 0)


@np.errstate(all="ignore")
def wrap(states: Array, lengths: Array) -> Array:
    """`states`, with each angle brought into [0, L)."""
    if not lengths.any():
        return states
    turned = np.mod(states, lengths)
    return np.where(lengths > 0, np.where(turned == lengths, 0, turned), states)

"""Weighted sums of the variables that a map never changes, such as an epidemic's S + I + R.

Such a sum gives every fixed point and cycle a multiplier of 1, and every orbit an exponent of 0.
"""

import numpy as np

from .checks import Array
from .display import label, number
from .map import Map, jet, units

_SPARE_STATES = 60  # tried beyond the n that would determine the weights
_UNCHANGED = 1e-12  # a change this small against the sum's own terms is rounding
_NO_WEIGHT = 1e-9  # against the largest; what elimination leaves of a zero


@np.errstate(all="ignore")
def conserved(m: Map) -> Array:
    """Rows w, in echelon form, with w·f(x) = w·x across the domain. Most maps have none."""
    states, n = _states(m), m.dimension
    images = jet(m, states, 0)[0]
    finite = np.isfinite(images).all(axis=1)
    if finite.sum() < n + _SPARE_STATES // 6:
        return np.empty((0, n))
    sizes = (np.abs(states) + np.abs(images))[finite]
    typical = np.median(np.abs(states), axis=0)
    changes = (images - states)[finite] / typical / (sizes / typical).max(axis=1, keepdims=True)
    _, sigma, directions = np.linalg.svd(changes, full_matrices=False)
    weights = _echelon(directions[sigma < _UNCHANGED]) / typical
    weights = weights[[_holds(w, states, images) for w in weights]]
    return weights / weights[np.arange(len(weights)), (weights != 0).argmax(axis=1), None]


def conservation_note(m: Map) -> str:
    """Sentences that name what `m` conserves and say to drop a variable, or "" if it has none."""
    weights = conserved(m)
    if not len(weights):
        return ""
    moved = {p: v + 0.0137 * (k + 1) * (abs(v) or 1) for k, (p, v) in enumerate(m.params.items())}
    states = _states(m)
    images = jet(m.at(**moved), states, 0)[0]
    always = all(_holds(w, states, images) for w in weights)
    names = [label(x) for x in m.variables]
    sums = " and ".join(_spelt(w, names) for w in weights)
    opening = f"{'The' if always else 'At these parameter values the'} map conserves {sums}"
    if len(weights) == m.dimension:
        return f"{opening}: it moves no state at all."
    w = weights[0]
    last = np.flatnonzero(w)[-1]
    if np.count_nonzero(w) == 1:
        remedy = f"make {names[last]} a parameter"
    else:
        rest = _spelt(
            np.append(1, -np.delete(w, last)) / w[last], ["total", *np.delete(names, last)]
        )
        remedy = f"write {names[last]} = {rest}, with the total as a parameter"
    return (
        f"{opening}, so each value of {'it' if len(weights) == 1 else 'them'} has dynamics of its "
        f"own. Drop a variable{'' if len(weights) == 1 else ' for each'}: {remedy}."
    )


def _states(m: Map) -> Array:
    """States across the domain, half of them of many magnitudes near its least point."""
    low, high = np.array(list(m.domain.values())).T
    rng, shape = np.random.default_rng(0), (m.dimension + _SPARE_STATES, m.dimension)
    anchor = np.clip(0.0, low, high)
    reach = np.where(high > anchor, high, low) - anchor
    near = anchor + reach * (1e-2 * units(m) / np.abs(reach)) ** rng.random(shape)
    return np.concatenate([rng.uniform(low, high, shape), near])


@np.errstate(all="ignore")
def _holds(w: Array, states: Array, images: Array) -> bool:
    terms = (np.abs(states) + np.abs(images)) @ np.abs(w)
    return not (np.abs((images - states) @ w) > 100 * _UNCHANGED * terms).any()


def _echelon(rows: Array) -> Array:
    """The reduced row echelon form of independent rows."""
    for k in range(len(rows)):
        column = (np.abs(rows[k:]).max(axis=0) > _NO_WEIGHT).argmax()
        pivot = k + int(np.abs(rows[k:, column]).argmax())
        rows[[k, pivot]] = rows[[pivot, k]]
        row = rows[k] / rows[k, column]
        rows = rows - np.outer(rows[:, column], row)
        rows[k] = row
    return np.where(np.abs(rows) > _NO_WEIGHT * np.abs(rows).max(axis=1, keepdims=True), rows, 0)


def _spelt(weights: Array, names: list[str]) -> str:
    terms = [
        f"{'−' if w < 0 else '+'} {'' if number(abs(w)) == '1' else number(abs(w)) + '·'}{name}"
        for w, name in zip(weights, names, strict=True)
        if w
    ]
    return " ".join(terms).removeprefix("+ ")

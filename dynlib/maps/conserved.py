"""Weighted sums of the variables that a map never changes, such as an epidemic's S + I + R.

Such a sum gives every fixed point and cycle a multiplier of 1, and every orbit an exponent of 0.
"""

import numpy as np

from .. import linalg
from .checks import Array
from .display import label, number
from .map import Map, jet, swept_to, units

_SPARE_STATES = 60  # tried beyond the n that would determine the weights
_LEAST_SPARE = 10  # of which so many must have a finite image
_UNCHANGED = 1e-12  # a change this small against the sum's own terms is rounding
_CONFIRMED = 100 * _UNCHANGED  # the same at a single state, where the weights' own error adds to it
_NO_WEIGHT = 1e-9  # against the largest; what elimination leaves of a zero
_NEAREST = 1e-2  # in the map's units: how near the least point of the domain the states come
_ODD_SHARE = 0.0137  # by which a parameter is moved, so that it lands on no special value


@np.errstate(all="ignore")
def conserved(m: Map) -> Array:
    """Rows w, in echelon form, with w·f(x) = w·x across the domain. Most maps have none."""
    states = _states(m)
    images = jet(m, states, 0)[0]
    finite = np.isfinite(images).all(axis=1)
    if finite.sum() < m.dimension + _LEAST_SPARE:
        return np.empty((0, m.dimension))

    # The weights span the null space of the matrix whose rows are the changes f(x) − x. Each
    # variable is measured by its typical size, and each row by its largest term.
    typical = np.median(np.abs(states), axis=0)
    sizes = (np.abs(states) + np.abs(images))[finite]
    largest = (sizes / typical).max(axis=1, keepdims=True)
    changes = (images - states)[finite] / typical / largest
    _, singular_values, directions = linalg.svd(changes, full_matrices=False)
    candidates = _echelon(directions[singular_values < _UNCHANGED]) / typical

    confirmed = [_holds(row, states, images) for row in candidates]
    weights = candidates[confirmed]
    first_columns = (weights != 0).argmax(axis=1)
    first_weights = weights[np.arange(len(weights)), first_columns]
    return weights / first_weights[:, None]


def conservation_note(m: Map) -> str:
    """Sentences that name what `m` conserves and say to drop a variable, or "" if it has none."""
    weights = conserved(m)
    if len(weights) == 0:
        return ""
    names = [label(name) for name in m.variables]
    sums = " and ".join(_weighted_sum(row, names) for row in weights)
    if _hold_at_other_values(m, weights):
        opening = f"The map conserves {sums}"
    else:
        opening = f"At these parameter values the map conserves {sums}"

    if len(weights) == m.dimension:
        return f"{opening}: it moves no state at all."
    remedy = _remedy(weights[0], names)
    if len(weights) == 1:
        return f"{opening}, so each value of it has dynamics of its own. Drop a variable: {remedy}."
    return (
        f"{opening}, so each value of them has dynamics of its own. "
        f"Drop a variable for each: {remedy}."
    )


def _hold_at_other_values(m: Map, weights: Array) -> bool:
    """Whether the sums are still conserved when each parameter moves by a share of its own."""
    moved = {}
    for k, (name, value) in enumerate(m.params.items(), start=1):
        size = abs(value) if value else 1
        moved[name] = value + _ODD_SHARE * k * size
    states = _states(m)
    images = jet(swept_to(m, moved), states, 0)[0]
    return all(_holds(row, states, images) for row in weights)


def _remedy(weights: Array, names: list[str]) -> str:
    """How to do without the last variable of a conserved sum."""
    last = np.flatnonzero(weights)[-1]
    if np.count_nonzero(weights) == 1:
        return f"make {names[last]} a parameter"
    solved = np.append(1, -np.delete(weights, last)) / weights[last]
    formula = _weighted_sum(solved, ["total", *np.delete(names, last)])
    return f"write {names[last]} = {formula}, with the total as a parameter"


def _states(m: Map) -> Array:
    """States across the domain, half of them of many magnitudes near its least point."""
    low, high = np.array(list(m.domain.values())).T
    rng = np.random.default_rng(0)
    shape = (m.dimension + _SPARE_STATES, m.dimension)
    least = np.clip(0.0, low, high)
    reach = np.where(high > least, high, low) - least
    smallest_share = _NEAREST * units(m) / np.abs(reach)
    near = least + reach * smallest_share ** rng.random(shape)
    anywhere = rng.uniform(low, high, shape)
    return np.concatenate([anywhere, near])


@np.errstate(all="ignore")
def _holds(weights: Array, states: Array, images: Array) -> bool:
    """Whether no state changes the weighted sum by more than rounding. A NaN refutes nothing."""
    sizes = (np.abs(states) + np.abs(images)) @ np.abs(weights)
    changes = np.abs((images - states) @ weights)
    return not (changes > _CONFIRMED * sizes).any()


def _echelon(rows: Array) -> Array:
    """The reduced row echelon form of independent rows, by elimination with partial pivoting."""
    for k in range(len(rows)):
        occupied = np.abs(rows[k:]).max(axis=0) > _NO_WEIGHT
        column = occupied.argmax()
        pivot = k + int(np.abs(rows[k:, column]).argmax())
        rows[[k, pivot]] = rows[[pivot, k]]
        row = rows[k] / rows[k, column]
        rows = rows - np.outer(rows[:, column], row)
        rows[k] = row
    largest = np.abs(rows).max(axis=1, keepdims=True)
    return np.where(np.abs(rows) > _NO_WEIGHT * largest, rows, 0)


def _weighted_sum(weights: Array, names: list[str]) -> str:
    """The sum as text, such as S + 2·I − R."""
    terms = []
    for weight, name in zip(weights, names, strict=True):
        if weight == 0:
            continue
        sign = "−" if weight < 0 else "+"
        size = number(abs(weight))
        terms.append(f"{sign} {name}" if size == "1" else f"{sign} {size}·{name}")
    return " ".join(terms).removeprefix("+ ")

"""Rescaling for a map that is far finer than its domain. A first reading can skip this.

Every tolerance is relative, down to the size `Periodicity.unit`, which the domain sets. If the
map's features are far smaller than that unit, distinct roots pass for one and points that are no
roots pass for roots. So the unit is lowered to the length over which the Jacobian changes, and what
is then found is checked by its backward error: the residual against the equation's own terms.
"""

import numpy as np
import sympy as sp

from .. import linalg
from ..maps.checks import Array
from ..maps.map import Map, jet
from .periodicity import Periodicity

# A unit above 1 comes only from a wide domain, and is lowered readily. One of 1 or less is the
# user's choice, and is lowered only if it cannot resolve the map.
_FAR_BELOW = 1e-2  # of a unit above 1
_UNRESOLVED = 1e-6  # of any unit

_CHANGE = 1e-3  # the relative change in the Jacobian that is measured, and then extrapolated to 1
_SHORTEST_MOVE = 1e-30  # if even this move changes the Jacobian, there is a corner or a pole
_GENERIC_POINT = 0.3 + 1.7j  # at which to take the characteristic polynomial; no multiplier is here
_MAX_PROBES = 12  # points at which the length scale is measured

_BACKWARD_ERROR = 1e-6  # of an equation's terms; rounding leaves less, even on an unstable cycle
_MIN_TERM = 1e-2  # of a unit of 1 or less, since at zero an equation may have no terms to show
_PERTURBATION = 1e-11  # of a formula's terms; a residual that this can cause counts as rounding


def fit_before_search(problem: Periodicity) -> None:
    """Lower the unit to suit the map near zero, which is where a unit matters."""
    origin = problem.clip(np.zeros((1, problem.n)))
    ones = problem.clip(np.ones((1, problem.n)))  # since many maps have no derivative at 0
    _lower_wide_units(problem, np.vstack([origin, ones]))
    _lower_coarse_units(problem, origin)


def fit_to_roots(problem: Periodicity, cycles: Array) -> bool:
    """Lower the unit to suit what a search found. If it moved, the search must be repeated."""
    before = problem.unit.copy()
    points = cycles.reshape(-1, problem.n)
    _lower_wide_units(problem, points)
    _lower_coarse_units(problem, points)
    if (problem.unit > 1).any() and not are_closed(problem, cycles).all():
        _lower(problem, np.ones(problem.n))
    return bool((problem.unit < before).any())


def fit_to_seeds(problem: Periodicity, seeds: Array) -> None:
    """Lower the units to suit continuation from these solutions u.

    Too small a unit makes paths long and their crossings sharp. So it goes below 1 only for a
    variable that is never seen at the size of its domain.
    """
    n = problem.n
    middle = (problem.low + problem.high) / 2
    origin = problem.clip(np.where(problem.is_state, 0.0, middle))
    states = problem.cycle(seeds)[..., :n]
    largest = np.abs(states).max(axis=(0, 1), initial=0)
    points = np.vstack([origin, seeds])

    _lower_wide_units(problem, points)
    minute = (largest > 0) & (largest < _UNRESOLVED * problem.unit[:n])
    _lower(problem, np.where(minute, np.maximum(largest, 1), np.inf))
    tiny = largest < _UNRESOLVED * problem.unit[:n]
    if tiny.all() or (tiny & (largest > 0)).any():
        _lower_coarse_units(problem, points, among=tiny)


def _lower(problem: Periodicity, units: Array) -> None:
    """Bring the state's units down to these, where they are higher. An angle keeps its own."""
    n = problem.n
    units = np.where(problem.is_angle[:n], np.inf, units)
    problem.unit[:n] = np.minimum(problem.unit[:n], units)


def _lower_wide_units(problem: Periodicity, points: Array) -> None:
    """Lower the units above 1 that are far above the map's length scales, but not below 1."""
    unit = problem.unit[: problem.n]
    if (unit > 1).any():
        sizes = _feature_sizes(problem, points, _FAR_BELOW * unit)
        _lower(problem, np.maximum(sizes, 1))


def _lower_coarse_units(problem: Periodicity, points: Array, among: Array | bool = True) -> None:
    """Lower the units that are too coarse to resolve the map, for the variables `among`."""
    limits = _UNRESOLVED * problem.unit
    # Near a pole at zero the length scale is arbitrarily short, so it is measured at zero itself.
    at_zero = np.where(problem.is_state & (np.abs(points) < limits), 0.0, points)
    sizes = _feature_sizes(problem, at_zero, limits[: problem.n])
    _lower(problem, np.where(among, sizes, np.inf))


@np.errstate(all="ignore")
def _feature_sizes(problem: Periodicity, points: Array, limits: Array) -> Array:
    """For each variable, the least |x| + `_length_scale` at the points; ∞ unless below `limits`."""
    n = problem.n
    points = points[(np.abs(points[:, :n]) < limits).any(axis=1)]
    stride = len(points) // _MAX_PROBES + 1
    least = np.full(n, np.inf)
    for u in points[::stride]:
        state = np.abs(u[:n])
        moves = np.where((state < limits) & ~problem.is_angle[:n], limits, 0)
        # Most maps pass this one test, of all the variables together in unequal shares.
        if _length_scale(problem, u, moves / np.sqrt(np.arange(n) + 1)) == np.inf:
            continue
        sizes = np.full(n, np.inf)
        for j in np.flatnonzero(moves):
            alone = moves * np.eye(n)[j]
            sizes[j] = state[j] + moves[j] * _length_scale(problem, u, alone)
        least = np.fmin(least, _inherited_sizes(problem, u, sizes))
    return np.where(least < limits, least, np.inf)


def _length_scale(problem: Periodicity, u: Array, move: Array) -> float:
    """The share of `move` over which the Jacobian at u changes by its own size; infinite past 1.

    The change is read from the characteristic polynomial, which does not depend on any units.
    """
    n = problem.n
    if not move.any():
        return np.inf
    decades = np.log10(max(move.max(), 1)) - np.log10(_SHORTEST_MOVE)
    shares = _CHANGE * 10.0 ** np.arange(-int(decades), 1)  # each ten times the one before
    points = np.tile(u, (2 * len(shares) + 1, 1))
    points[1:, :n] += np.outer([*shares, *-shares], move)
    jacobians = problem.jet(points, 1, period=1)[1][..., :n]
    phase, log_size = linalg.slogdet(_GENERIC_POINT * np.eye(n) - jacobians)
    ratios = phase[1:] / phase[0] * np.exp(log_size[1:] - log_size[0])

    length = np.inf
    for changes in np.abs(ratios - 1).reshape(2, -1):  # to one side, and to the other
        first = (changes > _CHANGE).argmax()
        # A smooth change grows with the move. A corner at u, or a power such as √x, has no scale.
        if first > 0 and changes[first] > 5 * changes[first - 1]:
            length = min(length, shares[first] / _CHANGE)
    return length


def _inherited_sizes(problem: Periodicity, u: Array, sizes: Array) -> Array:
    """Sizes for the variables that enter linearly: if y moves x, y gets size(x) / |∂x′/∂y|."""
    n = problem.n
    slopes = np.abs(problem.jet(u, 1, period=1)[1][:, :n])
    for _ in range(n - 1):
        through_others = np.fmin.reduce(sizes[:, None] / slopes, axis=0) + np.abs(u[:n])
        gained = np.isinf(sizes) & np.isfinite(through_others)
        if not gained.any():
            break
        sizes = np.where(gained, through_others, sizes)
    return sizes


def are_closed(problem: Periodicity, cycles: Array) -> Array:
    """Whether each point of each cycle maps to the next, at the equation's own scale."""
    following = np.roll(cycles, -1, axis=1)
    return np.asarray(_maps_to(problem, cycles, following, 1).all(axis=1))


def are_periodic(problem: Periodicity, points: Array) -> Array:
    """Whether each point u returns to itself, at the equation's own scale."""
    return _maps_to(problem, points, points, problem.period)


def unresolved_note(where: str) -> str:
    """The note on a point that passes at the domain's scale, but fails at its own."""
    return (
        f"What was found near {where} fails the equation at its own scale, and is not listed, so "
        "a true solution may be missing. Give a domain of the size of the states."
    )


@np.errstate(all="ignore")
def _maps_to(problem: Periodicity, starts: Array, ends: Array, steps: int) -> Array:
    """Whether so many steps take each start to its end, to a small part of the terms involved."""
    n = problem.n
    images, slopes = problem.jet(starts, 1, steps)
    miss = np.abs(problem.gap(images, ends[..., :n]))
    least = np.where(problem.is_angle, problem.unit, _MIN_TERM * np.minimum(problem.unit, 1))
    sizes = np.abs(starts) + least
    terms = np.abs(images) + least[:n] + (np.abs(slopes) @ sizes[..., None])[..., 0]
    fails = miss > _BACKWARD_ERROR * terms
    if fails.any():
        # A formula may hold large terms that cancel, which neither its value nor its slope shows.
        values = {name: starts[..., n + k] for k, name in enumerate(problem.free)}
        (perturbed,) = jet(_perturbed(problem.map), starts[..., :n], 0, values, steps)
        fails &= miss > np.abs(problem.gap(perturbed, images))
    return ~fails.any(axis=-1)


def _perturbed(m: Map) -> Map:
    """`m`, with each term of each sum changed at random in its last few digits."""
    rng = np.random.default_rng(0)

    def perturbed_sum(*terms: sp.Expr) -> sp.Expr:
        return sp.Add(*[term * (1 + _PERTURBATION * rng.uniform(-1, 1)) for term in terms])

    equations = {x: formula.replace(sp.Add, perturbed_sum) for x, formula in m.equations.items()}
    return Map(equations, m.params)

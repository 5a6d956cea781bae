"""Fixed points and cycles, classified by their multipliers."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ..maps.checks import Array
from ..maps.display import number
from ..maps.map import Map
from ..progress import Progress
from .newton import batches
from .periodicity import Periodicity, checked_period
from .results import Found, Row
from .roots import beyond_default_domain, families, left_out, search
from .tally import uncertainty
from .tolerances import QUIET, ROUNDING

_VAST = QUIET / ROUNDING  # rounding in so large a matrix would blur an eigenvalue near the circle
_NEAR = 0.05  # a multiplier farther from the circle is not there by rounding


@dataclass(frozen=True, repr=False, eq=False)
class Cycle(Row):
    """A fixed point or a cycle.

    Attributes:
        states: Its points in the order visited, of shape (period, n).
        multipliers: The eigenvalues of Df^period, largest in modulus first.
        kind: "sink", "source", "saddle" or "non-hyperbolic".
    """

    states: Array
    multipliers: Array
    kind: str

    @property
    def state(self) -> Array:
        """The fixed point, or the first point of the cycle."""
        return self.states[0]

    @property
    def period(self) -> int:
        """The minimal period."""
        return len(self.states)

    def row(self) -> dict[str, Any]:
        where = {"state": self.state} if self.period == 1 else {"states": self.states}
        return {**where, "kind": self.kind, "multipliers": self.multipliers}


def multipliers_of(jacobian: Array) -> Array:
    """The eigenvalues, largest in modulus first; NaN if the matrix is not finite."""
    if not np.isfinite(jacobian).all():
        return np.full(len(jacobian), np.nan)
    return _ordered(np.linalg.eigvals(jacobian))


def _ordered(values: Array) -> Array:
    return values[np.lexsort((-values.imag, -np.abs(values)))]


@np.errstate(all="ignore")
def cycle_multipliers(problem: Periodicity, cycles: Array) -> list[Array]:
    """The multipliers of each cycle, from the Jacobians at its own points."""
    slopes = problem.jet(cycles, 1, period=1)[1]
    products = reduce(lambda product, slope: slope @ product, slopes.swapaxes(0, 1))
    found = [multipliers_of(product) for product in products]
    if problem.period > 1:
        vast = ~(np.abs(products).max(axis=(1, 2)) < _VAST) & np.isfinite(slopes).all((1, 2, 3))
        for k, values in zip(np.flatnonzero(vast), _graded(slopes[vast]), strict=False):
            found[k] = values
    return found


def _graded(slopes: Array) -> Iterator[Array]:
    """The eigenvalues of products that would drown their own small ones, by orthogonal iteration.

    A few turns round the cycle part the eigenvalues of very different size into diagonal blocks.
    """
    count, period, n, _ = slopes.shape
    frame = np.linalg.qr(np.random.default_rng(0).normal(size=(1, n, n)))[0].repeat(count, axis=0)
    factors = np.empty_like(slopes)
    for _ in range(5):
        start = frame
        for k in range(period):
            frame, factors[:, k] = np.linalg.qr(slopes[:, k] @ frame)
    for turn, triangles in zip(start.swapaxes(1, 2) @ frame, factors, strict=True):
        cuts = [i for i in range(1, n) if np.abs(turn[i:, :i]).max() < QUIET]
        values: list[complex] = []
        for block in map(slice, [0, *cuts], [*cuts, n]):
            parts = triangles[:, block, block]
            if parts.shape[1] == 1:  # summed in logarithms, an overflow on the way is no loss
                sign = np.sign(turn[block, block].item()) * np.sign(parts).prod()
                values.append(sign * np.exp(np.log(np.abs(parts)).sum()))
            else:
                values += [*multipliers_of(reduce(np.matmul, [turn[block, block], *parts[::-1]]))]
        yield _ordered(np.array(values))


def classify(multipliers: Array, error: Array | float = 0.0) -> str:
    """The kind of a point with these multipliers, whose moduli may be off by `error`."""
    excess = np.abs(multipliers) - 1
    if not (np.abs(excess) > QUIET + error).all():
        return "non-hyperbolic"
    return "sink" if (excess < 0).all() else "source" if (excess > 0).all() else "saddle"


@np.errstate(all="ignore")
def _error(problem: Periodicity, root: Array, multipliers: Array) -> Array | float:
    """How far rounding, in the root and in its Jacobian, can move the multipliers' moduli.

    A double root is located only to about √ε, and so is a multiplier that is double.
    """
    near = np.abs(np.abs(multipliers) - 1) < _NEAR
    if not near.any() or np.abs(multipliers[0]) > _VAST:
        return 0.0
    here, *moved = problem.jet(np.vstack([root, root + uncertainty(problem, root)]), 1)[1]
    blurred = here * (1 + ROUNDING * np.random.default_rng(0).uniform(-1, 1, (4, *here.shape)))
    moduli = np.abs([multipliers_of(jacobian) for jacobian in (here, *moved, *blurred)])
    changes = np.nan_to_num(np.abs(moduli[1:] - moduli[0]))
    # At a corner the slope jumps on one side only, and the one-sided multiplier is still exact.
    return near * (2 * changes[:2].min(axis=0) + changes[2:].max(axis=0))


def find_cycles(m: Map, period: int) -> Found[Cycle]:
    """`cycles`, with its doubts in the notes alone."""
    problem = Periodicity(m, period := checked_period(m, period))
    with Progress() as bar:
        chains, notes = search(m, period, bar)
    chains = chains[np.lexsort(chains[:, 0].round(9).T[::-1])]
    found = []
    for part in batches(len(chains), period * problem.n**2):
        for states, values in zip(
            chains[part], cycle_multipliers(problem, chains[part]), strict=True
        ):
            if np.isnan(values).any():
                where = number(states[0])
                notes.append(f"The map has no derivative at {where}, so no multipliers there.")
            kind = classify(values, _error(problem, states[0], values))
            found.append(Cycle(states, values, kind))
    notes += filter(None, [families(m, period)])
    notes += [left_out(problem, u) for u in beyond_default_domain(m, period)[:1]]
    return Found(found, notes)


def fixed_points(m: Map) -> Found[Cycle]:
    """The solutions of f(x) = x in the map's domain, edges included, sorted by state.

    A `SearchWarning` is raised if the list may be incomplete.

    >>> dl.fixed_points(dl.Map({"x": "2.5*x*(1 - x)"}, domain={"x": (0, 1)}))
    state  kind    multipliers
    (0)    source  (2.5)
    (0.6)  sink    (−0.5)
    """
    return find_cycles(m, 1).warned()


def cycles(m: Map, period: int) -> Found[Cycle]:
    """Each cycle of this minimal period that lies wholly in the map's domain, once.

    A `SearchWarning` is raised unless the search has evidence that the list is complete.

    >>> dl.cycles(dl.Map({"x": "x^2 - 1"}), 2)[0].states.ravel()
    array([-1.,  0.])
    """
    return find_cycles(m, period).warned()

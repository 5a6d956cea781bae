"""Fixed points and cycles, classified by their multipliers."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..maps.checks import Array, whole_number
from ..maps.display import number
from ..maps.map import Map, require_map
from .results import Found, Row
from .roots import Periodicity, beyond_default_domain, search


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
    values = np.linalg.eigvals(jacobian)
    return values[np.lexsort((-values.imag, -np.abs(values)))]


def classify(multipliers: Array) -> str:
    """The kind of a point with these multipliers."""
    excess = np.abs(multipliers) - 1
    # A double root is located only to √ε, and so is its multiplier +1.
    if not ((np.abs(excess) > 1e-10) & (np.abs(multipliers - 1) > 1e-7)).all():
        return "non-hyperbolic"
    return "sink" if (excess < 0).all() else "source" if (excess > 0).all() else "saddle"


def find_cycles(m: Map, period: int) -> Found[Cycle]:
    """`cycles`, with its doubts in the notes alone."""
    require_map(m)
    problem = Periodicity(m, whole_number(period, "period", 1))
    roots, notes = search(m, problem.period)
    found = []
    for root in sorted(roots, key=lambda root: tuple(root.round(9))):
        multipliers = multipliers_of(problem.jet(root, 1)[1])
        if np.isnan(multipliers).any():
            notes.append(f"The map has no derivative at {number(root)}, so no multipliers there.")
        found.append(Cycle(problem.cycle(root), multipliers, classify(multipliers)))
    return Found(found, notes + beyond_default_domain(m, problem.period))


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

    >>> dl.cycles(dl.Map({"x": "x^2 - 1"}), 2)[0].states.ravel()
    array([-1.,  0.])
    """
    return find_cycles(m, period).warned()

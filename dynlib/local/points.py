"""Fixed points and cycles, classified by their multipliers."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from .. import linalg
from ..maps.checks import Array
from ..maps.display import number
from ..maps.map import Map
from ..progress import Progress
from .newton import batches
from .periodicity import Periodicity, checked_period
from .results import Found, Row
from .roots import beyond_default_domain, conserved_sum_note, default_domain_note, search
from .tally import uncertainty
from .tolerances import NOISE, ROUNDING

_LARGE_NORM = NOISE / ROUNDING  # rounding in a larger matrix blurs an eigenvalue near the circle
_NEAR_THE_CIRCLE = 0.05  # a multiplier farther from the circle is not there by rounding
_QR_SWEEPS = 5  # each separates two eigenvalues by their ratio, which is huge in a large product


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
    return _ordered(linalg.eigvals(jacobian))


def _ordered(values: Array) -> Array:
    """Largest in modulus first, and of a complex pair the upper one."""
    return values[np.lexsort((-values.imag, -np.abs(values)))]


@np.errstate(all="ignore")
def cycle_multipliers(problem: Periodicity, cycles: Array) -> list[Array]:
    """The multipliers of each cycle, from the Jacobians at its own points."""
    jacobians = problem.jet(cycles, 1, period=1)[1]
    products = jacobians[:, 0]
    for step in range(1, problem.period):
        products = jacobians[:, step] @ products
    found = [multipliers_of(product) for product in products]
    if problem.period == 1:
        return found

    moderate = np.abs(products).max(axis=(1, 2)) < _LARGE_NORM
    finite = np.isfinite(jacobians).all(axis=(1, 2, 3))
    large = np.flatnonzero(~moderate & finite)
    if large.size:
        orthogonals, triangles = _periodic_schur(jacobians[large])
        for k, orthogonal, factors in zip(large, orthogonals, triangles, strict=True):
            found[k] = _product_eigenvalues(orthogonal, factors)
    return found


def _periodic_schur(jacobians: Array) -> tuple[Array, Array]:
    """Write each product of Jacobians, in another basis, as an orthogonal matrix times triangles.

    This is orthogonal iteration round the cycle, which tends to the periodic Schur form.
    """
    count, period, n, _ = jacobians.shape
    frame, _ = linalg.qr(np.random.default_rng(0).normal(size=(1, n, n)))
    frame = frame.repeat(count, axis=0)
    triangles = np.empty_like(jacobians)
    for _ in range(_QR_SWEEPS):
        start = frame
        for k in range(period):
            frame, triangles[:, k] = linalg.qr(jacobians[:, k] @ frame)
    return start.swapaxes(1, 2) @ frame, triangles


def _product_eigenvalues(orthogonal: Array, triangles: Array) -> Array:
    """The eigenvalues of a product in periodic Schur form. Multiplied out, it would lose the small.

    Those of very different size lie in different diagonal blocks, which are taken one at a time.
    """
    n = len(orthogonal)
    cuts = [i for i in range(1, n) if np.abs(orthogonal[i:, :i]).max() < NOISE]
    values: list[complex] = []
    for first, stop in pairwise([0, *cuts, n]):
        product = orthogonal[first:stop, first:stop]
        factors = triangles[:, first:stop, first:stop]
        if stop - first == 1:  # summed in logarithms, an overflow on the way is no loss
            sign = np.sign(product.item()) * np.sign(factors).prod()
            values.append(sign * np.exp(np.log(np.abs(factors)).sum()))
            continue
        for factor in factors[::-1]:
            product = product @ factor
        values.extend(multipliers_of(product))
    return _ordered(np.array(values))


def classify(multipliers: Array, error: Array | float = 0.0) -> str:
    """The kind of a point with these multipliers, whose moduli may be off by `error`."""
    excess = np.abs(multipliers) - 1
    if not (np.abs(excess) > NOISE + error).all():
        return "non-hyperbolic"
    if (excess < 0).all():
        return "sink"
    if (excess > 0).all():
        return "source"
    return "saddle"


@np.errstate(all="ignore")
def _error_in_moduli(problem: Periodicity, root: Array, multipliers: Array) -> Array | float:
    """How far rounding, in the root and in its Jacobian, can move the multipliers' moduli.

    A double root is located only to about √ε, and so is a multiplier that is double.
    """
    near = np.abs(np.abs(multipliers) - 1) < _NEAR_THE_CIRCLE
    if not near.any() or np.abs(multipliers[0]) > _LARGE_NORM:
        return 0.0
    points = np.vstack([root, root + uncertainty(problem, root)])
    jacobian, *to_either_side = problem.jet(points, 1)[1]
    noise = ROUNDING * np.random.default_rng(0).uniform(-1, 1, (4, *jacobian.shape))
    moduli = np.abs(multipliers_of(jacobian))

    def changes(matrices: Any) -> Array:
        others = np.abs([multipliers_of(matrix) for matrix in matrices])
        return np.nan_to_num(np.abs(others - moduli))

    # At a corner the slope jumps on one side only, and the one-sided multiplier is still exact.
    from_the_root = changes(to_either_side).min(axis=0)
    from_the_jacobian = changes(jacobian * (1 + noise)).max(axis=0)
    return np.where(near, 2 * from_the_root + from_the_jacobian, 0.0)


def find_cycles(m: Map, period: int) -> Found[Cycle]:
    """`cycles`, with notes but no warnings."""
    period = checked_period(m, period)
    problem = Periodicity(m, period)
    with Progress() as bar:
        orbits, notes = search(problem, bar)
    first_points = (orbits[:, 0] / np.minimum(problem.unit, 1)).round(9)
    orbits = orbits[np.lexsort(first_points.T[::-1])]  # by the first variable, then the next

    found = []
    for part in batches(len(orbits), period * problem.n**2):
        spectra = cycle_multipliers(problem, orbits[part])
        for states, multipliers in zip(orbits[part], spectra, strict=True):
            if np.isnan(multipliers).any():
                where = number(states[0])
                notes.append(f"The map has no derivative at {where}, so no multipliers there.")
            error = _error_in_moduli(problem, states[0], multipliers)
            found.append(Cycle(states, multipliers, classify(multipliers, error)))

    conserved = conserved_sum_note(m, period)
    if conserved:
        notes.append(conserved)
    outside = beyond_default_domain(m, period)
    if len(outside):
        notes.append(default_domain_note(problem, outside[0]))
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

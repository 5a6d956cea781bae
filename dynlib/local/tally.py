"""Which of the roots that Newton's method returns are distinct cycles, and how accurate each is.

Throughout, σ is the smallest singular value of the equations' derivative at a root. The smaller it
is, the farther rounding scatters the copies of that root.
"""

import numpy as np

from .. import linalg
from ..maps.checks import Array
from .newton import batches
from .periodicity import Periodicity
from .tolerances import EDGE, ROUNDING, SAME_ROOT, SAME_TRIPLE_ROOT, SINGULAR

_CONTINUUM = 100 * ROUNDING  # only so singular a root can lie on a curve of roots
_MULTIPLE = 10 * SINGULAR  # a more singular root may be multiple, and be found in many places
_AT_A_FLIP = SINGULAR / 100  # a triple root, such as f² − x has there, is more singular than this
_ILL_CONDITIONED = 0.05  # a less singular root is off by no more than rounding
_WIDEST_ROOT = 0.02  # rounding smears no root of multiplicity up to 8 over more than this
_BRANCH_CUT = 7.3e-7  # of a turn before 0: angles are ordered from here, since many cycles visit 0
_BETWEEN = 0.38  # of the way from one root to another; half way, symmetry may put a third


class Tally:
    """The distinct cycles met so far, and how many starts reached each.

    Attributes:
        cycles: Those of full period, of shape (count, period, n).
        hits: For each of them, the number of starts.
        shorter: Some of those of a shorter period, which repeat.
        non_isolated: Points on a curve or surface of roots of full period.
    """

    def __init__(self, problem: Periodicity) -> None:
        self.problem = problem
        self.cycles = np.empty((0, problem.period, problem.n))
        self.hits = np.empty(0)
        self.shorter = np.empty((0, problem.period, problem.n))
        self.non_isolated = np.empty((0, problem.n))
        self._sigma = np.empty(0)

    @np.errstate(all="ignore")
    def add(self, cycles: Array, hits: Array) -> None:
        """Count in the cycles that lie in the box."""
        problem = self.problem
        inside = problem.clearance(cycles) > -EDGE
        cycles, hits = without_repeats(problem, cycles[inside], hits[inside])
        firsts = cycles[:, 0]
        parts = batches(len(cycles), problem.n**2)
        sigma = np.concatenate([problem.smallest_singular_value(firsts[part]) for part in parts])

        resolution = np.where(sigma < _AT_A_FLIP, SAME_TRIPLE_ROOT, SAME_ROOT)
        full_period = problem.distance_to_shorter_period(cycles) > resolution
        shorter = np.concatenate([self.shorter, cycles[~full_period & (sigma > SINGULAR)]])
        self.shorter, _ = without_repeats(problem, shorter, np.ones(len(shorter)))

        non_isolated = np.zeros(len(cycles), bool)
        singular = full_period & (sigma < _CONTINUUM)
        if singular.any():
            non_isolated[singular] = _on_a_continuum(problem, cycles[singular, 0])
        self.non_isolated = np.concatenate([self.non_isolated, cycles[non_isolated, 0]])

        isolated = full_period & ~non_isolated
        self.cycles = np.concatenate([self.cycles, cycles[isolated]])
        self.hits = np.concatenate([self.hits, hits[isolated]])
        self._sigma = np.concatenate([self._sigma, sigma[isolated]])
        self._merge()

    def _keep(self, which: Array) -> None:
        self.cycles = self.cycles[which]
        self.hits = self.hits[which]
        self._sigma = self._sigma[which]

    def _merge(self) -> None:
        """Merge what rounding cannot tell apart, keeping the most singular of each group."""
        keys = _sort_keys(self.problem, self.cycles)
        order = np.argsort(keys)
        keys = keys[order]
        self._keep(order)

        kept = np.zeros(len(order), bool)
        seen = np.zeros(len(order), bool)
        for k in np.argsort(self._sigma, kind="stable"):
            if seen[k]:
                continue
            kept[k] = True
            seen[k] = True
            scatter = _WIDEST_ROOT if self._sigma[k] < _ILL_CONDITIONED else SAME_ROOT
            window = [keys[k] - 10 * scatter, keys[k] + 10 * scatter]
            first, stop = np.searchsorted(keys, window)
            neighbours = first + np.flatnonzero(~seen[first:stop])
            if neighbours.size == 0:
                continue
            copies = neighbours[self._are_copies(k, self.cycles[neighbours])]
            seen[copies] = True
            self.hits[k] += self.hits[copies].sum()
        self._keep(kept)

    def _are_copies(self, k: int, others: Array) -> Array:
        """Which of the `others` are the k-th cycle again, but for rounding and phase."""
        problem = self.problem
        root = self.cycles[k, 0]
        others = _shifted(others, problem.scaled_distance(others, root).argmin(axis=1))
        distance = problem.scaled_distance(others, self.cycles[k]).max(axis=1)
        same = distance < SAME_ROOT / 10
        if self._sigma[k] < _ILL_CONDITIONED:
            error = problem.scaled_distance(root + uncertainty(problem, root), root).max()
            same |= distance < error
        if self._sigma[k] < _MULTIPLE:  # the residual is flat between its copies
            between = root + _BETWEEN * problem.gap(others[:, 0], root)
            same |= (distance < _WIDEST_ROOT) & problem.is_root(between)
        return same


def _generic_weights(n: int) -> Array:
    """Irrational weights, so that the weighted sums of two distinct states almost never tie."""
    return np.pi ** -np.arange(n) + 1e-3 / np.sqrt(np.arange(n) + 2)


def _sort_keys(problem: Periodicity, cycles: Array) -> Array:
    """A smooth number for each cycle that ignores its phase. Sorted by it, copies are neighbours.

    The 1 inside each sine keeps a cycle from tying with its mirror image.
    """
    radians = 2 * np.pi * cycles / np.where(problem.is_angle, problem.circles, 1)
    heights = np.where(problem.is_angle, np.sin(radians + 1), np.arcsinh(cycles / problem.unit))
    return np.sin(heights @ _generic_weights(problem.n) + 1).mean(axis=1)


def _shifted(cycles: Array, first: Array) -> Array:
    """Each cycle, shifted to begin at its point of index `first`."""
    count, period, _ = cycles.shape
    steps = (first[:, None] + np.arange(period)) % period
    return cycles[np.arange(count)[:, None], steps]


def without_repeats(problem: Periodicity, cycles: Array, hits: Array) -> tuple[Array, Array]:
    """Begin each cycle at its least point, merge those that then agree, and sum their `hits`."""
    cycles = problem.wrapped(cycles)
    heights = problem.wrapped(cycles + _BRANCH_CUT * problem.circles)
    least = (heights @ _generic_weights(problem.n)).argmin(axis=1)
    cycles = _shifted(cycles, least)
    heights = _shifted(heights, least)

    # Repeats fall in the same cells of a fine grid. Long cycles crowd together at their least
    # points, so the cells of all their points are compared.
    cells = np.round(np.arcsinh(heights / problem.unit) * 100 / SAME_ROOT)
    cells += 0.0  # turns −0 into 0, whose bytes differ
    rows = cells.reshape(-1, problem.period * problem.n)
    as_bytes = rows.view(np.dtype((np.void, rows.shape[1] * rows.itemsize)))[:, 0]
    _, firsts, group = np.unique(as_bytes, return_index=True, return_inverse=True)
    return cycles[firsts], np.bincount(group, hits, len(firsts))


@np.errstate(all="ignore")
def uncertainty(problem: Periodicity, root: Array) -> Array:
    """How far `root` can move to either side, as two rows, before its residual passes rounding.

    That is about ε/σ for a simple root, and √ε for a double one. The rounding ε is measured, as
    the scatter of the residual about its tangent, since a formula may cancel inside.
    """
    residual, derivative = problem.scaled_equations(root)
    if not np.isfinite(derivative).all():
        return np.zeros((2, problem.n))
    scale = problem.scale(root)
    left, _, right = linalg.svd(derivative)
    left_vector = left[:, -1]
    right_vector = right[-1] * scale

    perturbations = 100 * ROUNDING * np.random.default_rng(0).uniform(-1, 1, (16, problem.n))
    perturbed, _ = problem.scaled_equations(root + perturbations * scale)
    scatter = perturbed - residual - perturbations @ derivative.T
    rounding = np.fmax(ROUNDING, 4 * np.abs(scatter @ left_vector).max())

    lengths = np.geomspace(ROUNDING, _WIDEST_ROOT, 80)
    moves = np.multiply.outer([lengths, -lengths], right_vector)
    moved, _ = problem.scaled_equations(root + moves)
    flat = np.abs(moved @ left_vector) <= rounding
    flat[:, -1] = False  # if it is flat all the way, the longest move is the answer
    first_above = flat.argmin(axis=1)
    return moves[[0, 1], first_above]


@np.errstate(all="ignore")
def _on_a_continuum(problem: Periodicity, roots: Array) -> Array:
    """Whether another singular root lies at some distance, along each root's null direction."""
    directions = problem.null_direction(roots)
    far_enough = 0.4 * _WIDEST_ROOT / np.sqrt(problem.n)
    non_isolated = np.zeros(len(roots), bool)
    for sign in (1, -1):
        u = roots + sign * _WIDEST_ROOT * directions
        # These Newton steps go only across that direction: along it the derivative is all but 0.
        for _ in range(5):
            residual, derivative = problem.scaled_equations(u)
            inverse = linalg.pinv(np.nan_to_num(derivative), np.sqrt(SINGULAR))
            step = (inverse @ np.nan_to_num(residual)[..., None])[..., 0]
            u = u - step * problem.scale(u)
        elsewhere = problem.is_root(u) & (problem.scaled_distance(roots, u) > far_enough)
        non_isolated |= elsewhere & (problem.smallest_singular_value(u) < SINGULAR)
    return non_isolated

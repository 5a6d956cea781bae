"""Which of the roots that Newton's method returns are distinct cycles, and how sure each is.

Throughout, σ is the least singular value of the equations' derivative at a root. The smaller it
is, the farther rounding scatters the copies of that root.
"""

import numpy as np

from ..maps.checks import Array
from .newton import batches
from .periodicity import Periodicity
from .tolerances import EDGE, NARROW, ROUNDING, SAME_ROOT, SINGULAR

_CONTINUUM = 100 * ROUNDING  # only so singular a root can lie on a curve of roots
_MULTIPLE = 10 * SINGULAR  # a more singular root may be multiple, and be found in many places
_AT_A_FLIP = SINGULAR / 100  # a triple root, such as f² − x has there, is more singular than this
_ILL_CONDITIONED = 0.05  # a less singular root is off by no more than rounding
_WIDEST_ROOT = 0.02  # rounding smears no root of multiplicity up to 8 over more than this
_SEAM = 7.3e-7  # of a turn before 0, where angles are cut for ordering; no cycle has cause to be
_BETWEEN = 0.38  # of the way from one root to another; half way, symmetry may put a third


class Tally:
    """The distinct cycles met so far, each from its least point, and how many starts reached it.

    Attributes:
        cycles: Those of full period, of shape (count, period, n).
        hits: For each of them, the number of starts.
        shorter: Some of those of a shorter period, which repeat.
        loose: Points on a curve or surface of roots of full period.
    """

    def __init__(self, problem: Periodicity) -> None:
        self.problem = problem
        self.cycles = np.empty((0, problem.period, problem.n))
        self.hits = np.empty(0)
        self.shorter = np.empty((0, problem.period, problem.n))
        self.loose = np.empty((0, problem.n))
        self._sigma = np.empty(0)

    @np.errstate(all="ignore")
    def add(self, cycles: Array, hits: Array) -> None:
        """Count in the cycles that lie in the box."""
        problem = self.problem
        inside = problem.clearance(cycles) > -EDGE
        cycles, hits = without_repeats(problem, cycles[inside], hits[inside])
        parts = batches(len(cycles), problem.n**2)
        sigma = np.concatenate([problem.weakest(cycles[part, 0])[0] for part in parts])

        resolution = np.where(sigma < _AT_A_FLIP, NARROW, SAME_ROOT)
        full_period = problem.openness(cycles) > resolution
        shorter = np.concatenate([self.shorter, cycles[~full_period & (sigma > SINGULAR)]])
        self.shorter, _ = without_repeats(problem, shorter, np.ones(len(shorter)))

        loose = np.zeros(len(cycles), bool)
        singular = full_period & (sigma < _CONTINUUM)
        if singular.any():
            loose[singular] = _on_a_continuum(problem, cycles[singular, 0])
        self.loose = np.concatenate([self.loose, cycles[loose, 0]])

        isolated = full_period & ~loose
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
        fingerprints = _fingerprints(self.problem, self.cycles)
        order = np.argsort(fingerprints)
        fingerprints = fingerprints[order]
        self._keep(order)

        kept = np.zeros(len(order), bool)
        seen = np.zeros(len(order), bool)
        for k in np.argsort(self._sigma, kind="stable"):
            if seen[k]:
                continue
            kept[k] = True
            seen[k] = True
            scatter = _WIDEST_ROOT if self._sigma[k] < _ILL_CONDITIONED else SAME_ROOT
            window = [fingerprints[k] - 10 * scatter, fingerprints[k] + 10 * scatter]
            first, stop = np.searchsorted(fingerprints, window)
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
        others = _begun_at(others, problem.apart(others, root).argmin(axis=1))
        distance = problem.apart(others, self.cycles[k]).max(axis=1)
        same = distance < SAME_ROOT / 10
        if self._sigma[k] < _ILL_CONDITIONED:
            smear = problem.apart(root + uncertainty(problem, root), root).max()
            same |= distance < smear
        if self._sigma[k] < _MULTIPLE:  # the residual is flat between its copies
            between = root + _BETWEEN * problem.gap(others[:, 0], root)
            same |= (distance < _WIDEST_ROOT) & problem.vanishes(between)
        return same


def _generic_weights(n: int) -> Array:
    """Weights under which no two points of a cycle have cause to tie."""
    return np.pi ** -np.arange(n) + 1e-3 / np.sqrt(np.arange(n) + 2)


def _fingerprints(problem: Periodicity, cycles: Array) -> Array:
    """A smooth number for each cycle that ignores its phase. Sorted by it, copies are neighbours.

    The 1 inside each sine keeps a cycle from tying with its mirror image.
    """
    radians = 2 * np.pi * cycles / np.where(problem.is_angle, problem.circles, 1)
    heights = np.where(problem.is_angle, np.sin(radians + 1), np.arcsinh(cycles / problem.unit))
    return np.sin(heights @ _generic_weights(problem.n) + 1).mean(axis=1)


def _begun_at(cycles: Array, first: Array) -> Array:
    """Each cycle, turned to begin at the point that `first` numbers."""
    count, period, _ = cycles.shape
    steps = (first[:, None] + np.arange(period)) % period
    return cycles[np.arange(count)[:, None], steps]


def without_repeats(problem: Periodicity, cycles: Array, hits: Array) -> tuple[Array, Array]:
    """Turn each cycle to begin at its least point, and sum the `hits` of the plain repeats."""
    cycles = problem.shown(cycles)
    heights = problem.shown(cycles + _SEAM * problem.circles)
    least = (heights @ _generic_weights(problem.n)).argmin(axis=1)
    cycles = _begun_at(cycles, least)
    heights = _begun_at(heights, least)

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
    residual, derivative = problem.scaled(root)
    if not np.isfinite(derivative).all():
        return np.zeros((2, problem.n))
    scale = problem.scale(root)
    left, _, right = np.linalg.svd(derivative)
    weak_equation = left[:, -1]
    weak_direction = right[-1] * scale

    nudges = 100 * ROUNDING * np.random.default_rng(0).uniform(-1, 1, (16, problem.n))
    nudged, _ = problem.scaled(root + nudges * scale)
    scatter = nudged - residual - nudges @ derivative.T
    rounding = np.fmax(ROUNDING, 4 * np.abs(scatter @ weak_equation).max())

    lengths = np.geomspace(ROUNDING, _WIDEST_ROOT, 80)
    moves = np.multiply.outer([lengths, -lengths], weak_direction)
    moved, _ = problem.scaled(root + moves)
    flat = np.abs(moved @ weak_equation) <= rounding
    flat[:, -1] = False  # if it is flat all the way, the longest move is the answer
    first_felt = flat.argmin(axis=1)
    return moves[[0, 1], first_felt]


@np.errstate(all="ignore")
def _on_a_continuum(problem: Periodicity, roots: Array) -> Array:
    """Whether there is another root a good way off, along each root's singular direction."""
    _, directions = problem.weakest(roots)
    good_way = 0.4 * _WIDEST_ROOT / np.sqrt(problem.n)
    loose = np.zeros(len(roots), bool)
    for sign in (1, -1):
        u = roots + sign * _WIDEST_ROOT * directions
        # These Newton steps go only across that direction: along it the derivative is all but 0.
        for _ in range(5):
            residual, derivative = problem.scaled(u)
            inverse = np.linalg.pinv(np.nan_to_num(derivative), np.sqrt(SINGULAR))
            step = (inverse @ np.nan_to_num(residual)[..., None])[..., 0]
            u = u - step * problem.scale(u)
        loose |= (problem.apart(roots, u) > good_way) & problem.vanishes(u)
    return loose

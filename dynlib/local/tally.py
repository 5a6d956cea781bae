"""Which of the roots that Newton's method returns are distinct cycles, and how sure each is."""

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


class Tally:
    """The distinct cycles met so far, each from its least point, and how many starts reached it.

    Attributes:
        cycles: Those of full period, of shape (count, period, n).
        hits: For each of them, the number of starts.
        shorter: Some of those of a shorter period, which repeat.
        loose: Points on a curve or surface of roots of full period.
    """

    def __init__(self, problem: Periodicity) -> None:
        self.problem, self.hits, self.loose = problem, np.empty(0), np.empty((0, problem.n))
        self.cycles = self.shorter = np.empty((0, problem.period, problem.n))
        self._sigma = np.empty(0)

    @np.errstate(all="ignore")
    def add(self, cycles: Array, hits: Array) -> None:
        """Count in the cycles that lie in the box."""
        problem = self.problem
        inside = problem.clearance(cycles) > -EDGE
        cycles, hits = tallied(problem, cycles[inside], hits[inside])
        parts = batches(len(cycles), problem.n**2)
        sigma = np.concatenate([problem.weakest(cycles[part, 0])[0] for part in parts])
        full = problem.openness(cycles) > np.where(sigma < _AT_A_FLIP, NARROW, SAME_ROOT)
        self.shorter = np.concatenate([self.shorter, cycles[~full & (sigma > SINGULAR)]])
        self.shorter = tallied(problem, self.shorter, np.ones(len(self.shorter)))[0]
        loose = full & (sigma < _CONTINUUM)
        loose[loose] = _on_a_continuum(problem, cycles[loose, 0])
        self.loose = np.concatenate([self.loose, cycles[loose, 0]])
        new, old = (cycles, hits, sigma), (self.cycles, self.hits, self._sigma)
        self._merge(*(np.concatenate([a, b[full & ~loose]]) for a, b in zip(old, new, strict=True)))

    def _merge(self, cycles: Array, hits: Array, sigma: Array) -> None:
        """Merge what rounding cannot tell apart, keeping the most singular of each group."""
        problem, period = self.problem, self.problem.period
        # Sorted by a mean that no change of phase alters, copies of a cycle are neighbours.
        turns = 2 * np.pi * cycles / np.where(problem.is_angle, problem.circles, 1)
        heights = np.where(problem.is_angle, np.sin(turns + 1), np.arcsinh(cycles / problem.unit))
        mean = np.sin(heights @ _generic(problem.n) + 1).mean(axis=1)
        order = np.argsort(mean)
        cycles, hits, sigma, mean = cycles[order], hits[order], sigma[order], mean[order]
        kept, seen = np.zeros((2, len(cycles)), bool)
        for k in np.argsort(sigma, kind="stable"):
            if seen[k]:
                continue
            kept[k] = seen[k] = True
            root, multiple = cycles[k, 0], sigma[k] < _MULTIPLE
            window = 10 * (_WIDEST_ROOT if sigma[k] < _ILL_CONDITIONED else SAME_ROOT)
            near = np.arange(*np.searchsorted(mean, [mean[k] - window, mean[k] + window]))
            if not (near := near[~seen[near]]).size:
                continue
            phase = problem.apart(cycles[near], root).argmin(axis=1)
            others = cycles[near[:, None], (phase[:, None] + np.arange(period)) % period]
            distance = problem.apart(others, cycles[k]).max(axis=1)
            same = distance < SAME_ROOT / 10
            if sigma[k] < _ILL_CONDITIONED:
                same |= distance < problem.apart(root + uncertainty(problem, root), root).max()
            if multiple:  # the residual is flat between its copies
                between = root + 0.38 * problem.gap(others[:, 0], root)
                same |= (distance < _WIDEST_ROOT) & problem.vanishes(between)
            seen[near[same]] = True
            hits[k] += hits[near[same]].sum()
        self.cycles, self.hits, self._sigma = cycles[kept], hits[kept], sigma[kept]


def _generic(n: int) -> Array:
    """Weights under which no two points of a cycle have cause to tie."""
    return np.pi ** -np.arange(n) + 1e-3 / np.sqrt(np.arange(n) + 2)


def tallied(problem: Periodicity, cycles: Array, hits: Array) -> tuple[Array, Array]:
    """Turn each cycle to begin at its least point, and sum the `hits` of the plain repeats."""
    cycles = problem.shown(cycles)
    heights = problem.shown(cycles + _SEAM * problem.circles)
    first = (heights @ _generic(problem.n)).argmin(axis=1)[:, None]
    order = np.arange(len(cycles))[:, None], (first + np.arange(problem.period)) % problem.period
    # Long cycles crowd together at their least points, so they are told apart by all their points.
    cells = np.round(np.arcsinh(heights[order] / problem.unit) * 100 / SAME_ROOT) + 0.0
    rows = cells.reshape(-1, problem.period * problem.n)
    words = rows.view(np.dtype((np.void, rows.shape[1] * rows.itemsize)))[:, 0]
    _, index, group = np.unique(words, return_index=True, return_inverse=True)
    return cycles[order][index], np.bincount(group, hits, len(index))


@np.errstate(all="ignore")
def uncertainty(problem: Periodicity, root: Array) -> Array:
    """How far `root` can move to either side, as two rows, before its residual passes rounding.

    That is about ε/σ for a simple root, and √ε for a double one. The rounding ε is measured, as
    the scatter of the residual about its tangent, since a formula may cancel inside.
    """
    scale, (residual, derivative) = problem.scale(root), problem.scaled(root)
    if not np.isfinite(derivative).all():
        return np.zeros((2, problem.n))
    left, _, right = np.linalg.svd(derivative)
    nudges = 100 * ROUNDING * np.random.default_rng(0).uniform(-1, 1, (16, problem.n))
    scatter = problem.scaled(root + nudges * scale)[0] - residual - nudges @ derivative.T
    rounding = np.fmax(ROUNDING, 4 * np.abs(scatter @ left[:, -1]).max())
    lengths = np.geomspace(ROUNDING, _WIDEST_ROOT, 80)
    moves = np.multiply.outer([lengths, -lengths], right[-1] * scale)
    flat = np.abs(problem.scaled(root + moves)[0] @ left[:, -1]) <= rounding
    flat[:, -1] = False
    return moves[[0, 1], flat.argmin(axis=1)]


@np.errstate(all="ignore")
def _on_a_continuum(problem: Periodicity, roots: Array) -> Array:
    """Whether there is another root a good way off, along each root's singular direction."""
    loose = np.zeros(len(roots), bool)
    for sign in (1, -1) if len(roots) else ():
        u = roots + sign * _WIDEST_ROOT * problem.weakest(roots)[1]
        for _ in range(5):  # only across that direction: along it, the derivative is all but zero
            residual, derivative = map(np.nan_to_num, problem.scaled(u))
            step = (np.linalg.pinv(derivative, np.sqrt(SINGULAR)) @ residual[..., None])[..., 0]
            u = u - step * problem.scale(u)
        away = problem.apart(roots, u) > 0.4 * _WIDEST_ROOT / np.sqrt(problem.n)
        loose |= away & problem.vanishes(u)
    return loose

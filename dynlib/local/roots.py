"""Solve f^period(x) = x from many starts at once."""

from collections.abc import Mapping

import numpy as np

from ..maps.checks import Array
from ..maps.display import number
from ..maps.map import Map, chosen_domain, jet, units

MOST_STARTS = 65_536
_ROUNDING = 1e-14


class Periodicity:
    """The equations f^period(x) − x = 0 in u = (x, free parameters), inside a box."""

    def __init__(
        self, m: Map, period: int, free: Mapping[str, tuple[float, float]] | None = None
    ) -> None:
        free = free or {}
        self.map, self.period, self.free, self.n = m, period, tuple(free), m.dimension
        self.low, self.high = np.array([*m.domain.values(), *free.values()]).T
        spans = np.maximum(self.high - self.low, 1e-5 * np.abs(self.high))  # well above rounding
        self._unit = np.concatenate([units(m), spans[self.n :]])
        self._is_state = np.arange(len(self.low)) < self.n
        self._identity = np.eye(self.n, len(self.low))

    def jet(self, u: Array, order: int, period: int | None = None) -> list[Array]:
        values = {name: u[..., self.n + k] for k, name in enumerate(self.free)}
        return jet(self.map, u[..., : self.n], order, values, period or self.period)

    def equations(self, u: Array) -> tuple[Array, Array]:
        """The residual and its derivative by u."""
        image, derivative = self.jet(u, 1)
        return image - u[..., : self.n], derivative - self._identity

    def scale(self, u: Array) -> Array:
        """The size against which a change in each coordinate is measured."""
        return np.abs(u) * self._is_state + self._unit

    def tidy(self, u: Array) -> Array:
        """Set states within rounding of zero to zero, so that they stay on invariant axes."""
        return np.where(self._is_state & (np.abs(u) < 1e-15 * self._unit), 0.0, u)

    def cycle(self, u: Array) -> Array:
        """u at each point of its cycle, of shape (..., period, len(u))."""
        points = np.repeat(u[..., None, :], self.period, axis=-2)
        for k in range(1, self.period):
            points[..., k, : self.n] = self.jet(points[..., k - 1, :], 0, period=1)[0]
        return points

    def clearance(self, cycle: Array) -> Array:
        """How far inside the box a cycle lies; negative outside."""
        inside = np.minimum(cycle - self.low, self.high - cycle) / self.scale(cycle)
        return inside.min(axis=(-2, -1))

    def openness(self, cycle: Array) -> Array:
        """How far a cycle is from having a shorter period."""
        gaps = [
            (np.abs(np.roll(cycle, shift, axis=-2) - cycle) / self.scale(cycle)).max(axis=(-2, -1))
            for shift in range(1, self.period)
            if self.period % shift == 0
        ]
        return np.min(gaps, axis=0) if gaps else np.ones(cycle.shape[:-2])

    def starts(self, count: int, rng: np.random.Generator, orbits: bool = True) -> Array:
        """Points spread evenly, over many magnitudes, on the box's faces, and along orbits."""
        shape, width = (count, len(self.low)), self.high - self.low
        anchor = np.clip(0.0, self.low, self.high)
        u = self.low + width * rng.random(shape)
        near = anchor + (u - anchor) * (1e-3 * self._unit / width) ** rng.random(shape)
        u = np.where((rng.random((count, 1)) < 0.5) & self._is_state, near, u)
        face = np.choose(rng.integers(0, 4, shape), [self.low, self.high, anchor, anchor])
        u = np.where(rng.random(shape) < 0.12, face, u)
        if orbits:
            later = self.jet(u[::4], 0, period=12)[0]
            u[::4, : self.n] = np.where(np.isfinite(later), later, u[::4, : self.n])
        return np.clip(u, self.low, self.high)

    @np.errstate(all="ignore")
    def shoot(self, chains: Array) -> Array:
        """Close chains of states, of shape (count, period, n), by Newton steps on all the links.

        On a strongly unstable cycle, a single start leaves the box before it can return.
        """
        for _ in range(25):
            images, slopes = self.jet(chains, 1, period=1)
            gaps = images - np.roll(chains, -1, axis=1)
            product, total = np.eye(self.n), np.zeros((len(chains), self.n, 1))
            for k in range(self.period):
                product, total = slopes[:, k] @ product, slopes[:, k] @ total + gaps[:, k, :, None]
            steps = [_least_step(*map(np.nan_to_num, (np.eye(self.n) - product, total[..., 0])))]
            for k in range(self.period - 1):
                steps.append((slopes[:, k] @ steps[k][..., None])[..., 0] + gaps[:, k])
            step = np.nan_to_num(np.stack(steps, axis=1))
            size = np.abs(step / self.scale(chains)).max(axis=(1, 2), keepdims=True)
            chains = np.clip(chains + step / np.maximum(size, 1), self.low, self.high)
        return chains[:, 0]

    @np.errstate(all="ignore")
    def newton(self, starts: Array) -> Array:
        """The solutions that damped Newton steps reach. With free parameters, a nearby one."""
        u, previous = starts.copy(), starts.copy()
        moving, converged = np.arange(len(u)), np.zeros(len(u), bool)
        for _ in range(70):
            here, scale = u[moving], self.scale(u[moving])
            residual, derivative = self.equations(here)
            residual = residual / scale[:, : self.n]
            derivative = derivative * scale[:, None, :] / scale[:, : self.n, None]
            fine = np.isfinite(residual).all(axis=1) & np.isfinite(derivative).all(axis=(1, 2))
            step = np.zeros_like(here)
            step[fine] = _least_step(derivative[fine], residual[fine])
            size = np.abs(step).max(axis=1)
            small = np.abs(residual).max(axis=1) < 1e-7  # next to a pole, steps are short too
            converged[moving] = fine & small & (size > 0) & (size < 1e-12)
            there = here - step * scale / np.maximum(size, 1)[:, None]
            retreat = ~fine & (residual != 0).any(axis=1)
            there[retreat] = (here + previous[moving])[retreat] / 2
            there = np.clip(np.nan_to_num(there), self.low, self.high)
            previous[moving[fine]], u[moving] = here[fine], there
            moving = moving[(np.abs(there - here) > 1e-15 * scale).any(axis=1) & ~converged[moving]]
            if not moving.size:
                break
        u = self.tidy(u)
        exact = self.vanishes(u)
        # A short step proves little where the derivative is singular, so ask for the residual too.
        return u[exact | (converged & self.vanishes(u, 1e-10))]

    @np.errstate(all="ignore")
    def vanishes(self, u: Array, tolerance: float = _ROUNDING) -> Array:
        """Whether the residual at each u is no more than rounding."""
        residual, derivative = self.equations(u)
        scale = self.scale(u)
        spread = (np.nan_to_num(np.abs(derivative), posinf=0) @ np.abs(u)[..., None])[..., 0]
        allowed = np.minimum(
            tolerance * (scale[..., : self.n] + spread), 1e-7 * scale[..., : self.n]
        )
        return (np.abs(residual) <= allowed).all(axis=-1)

    @np.errstate(all="ignore")
    def weakest(self, u: Array) -> tuple[Array, Array]:
        """The least singular value of the scaled derivative at each u, and its direction."""
        scale = self.scale(u)
        derivative = self.equations(u)[1] * scale[..., None, :] / scale[..., : self.n, None]
        rough = ~np.isfinite(derivative).all(axis=(-2, -1))
        derivative[rough] = self._identity
        _, sigma, vt = np.linalg.svd(derivative)
        return sigma[..., -1], vt[..., self.n - 1, :] * scale


def _least_step(derivative: Array, residual: Array) -> Array:
    """The shortest solution of each linear system."""
    wide = derivative.shape[1] < derivative.shape[2]
    norms = np.abs(derivative).max(axis=2, keepdims=True) + 1e-300
    derivative, right = derivative / norms, residual[..., None] / norms
    square = derivative @ derivative.swapaxes(1, 2) if wide else derivative
    regular = np.abs(np.linalg.det(square)) > 1e-13
    solution = np.empty_like(right)
    solution[regular] = np.linalg.solve(square[regular], right[regular])
    if not regular.all():
        solution[~regular] = np.linalg.pinv(square[~regular], 1e-14) @ right[~regular]
    return (derivative.swapaxes(1, 2) @ solution if wide else solution)[..., 0]


def search(m: Map, period: int) -> tuple[list[Array], list[str]]:
    """One point of each cycle of this minimal period in the domain, and any doubts.

    The number of starts doubles until a round brings nothing new.
    """
    problem, rng = Periodicity(m, period), np.random.default_rng(0)
    what = "fixed points" if period == 1 else f"cycles of period {period}"
    count = min(128 * period * 2 ** min(m.dimension - 1, 5), MOST_STARTS // 4)
    roots, notes, tried = np.empty((0, m.dimension)), [], 0
    while True:
        starts = problem.starts(count, rng)
        if not tried and not np.isfinite(problem.jet(starts, 0)[0]).all(axis=1).any():
            return [], [f"The search for {what} failed: the map has no finite value in the domain."]
        if period > 1:
            chains = problem.starts(count // 4 * period, rng, orbits=False)
            starts = np.concatenate(
                [starts, problem.shoot(chains.reshape(-1, period, m.dimension))]
            )
        found, loose = _isolated(problem, _minimal(problem, problem.newton(starts)))
        if len(loose):
            notes.append(
                f"The {what} near {number(loose[0])} are not isolated, or the map is within "
                "rounding of one that has a continuum there. They are not listed."
            )
            return list(_distinct(problem, np.concatenate([roots, found]))), notes
        known, roots = len(roots), _distinct(problem, np.concatenate([roots, found]))
        if tried and len(roots) <= known:
            return list(roots), notes
        count = tried = tried + count
        if 2 * tried > MOST_STARTS:
            return list(roots), [
                f"New {what} were still appearing after {tried:,} starts, so the list may be "
                "incomplete. Search a smaller domain."
            ]


def nearby_root(m: Map, period: int, guess: Array) -> Array:
    """The point of this period near `guess`, wherever the map's domain ends; NaN if none."""
    problem = Periodicity(m, period)
    problem.low, problem.high = problem.low - np.inf, problem.high + np.inf
    roots = problem.newton(guess[None])
    return roots[0] if len(roots) else np.full_like(guess, np.nan)


def beyond_default_domain(m: Map, period: int) -> list[str]:
    """A note if the default domain, which the user did not choose, hides a solution."""
    unset = [x for x in m.variables if x not in chosen_domain(m)]
    if not unset:
        return []
    for reach in (1e4, 1e9):
        wide = Periodicity(m.within(**dict.fromkeys(unset, (-reach, reach))), period)
        found = _minimal(wide, wide.newton(wide.starts(256, np.random.default_rng(0))))
        found = found[wide.weakest(found)[0] > 1e-6]
        outside = found[Periodicity(m, period).clearance(wide.cycle(found)) < -1e-6]
        if len(outside):
            break
    if not len(outside):
        return []
    nearest = outside[np.abs(outside).max(axis=1).argmin()]
    return [
        f"The default domain (−100, 100) leaves out a point of period {period} at "
        f"{number(nearest)}. Give the map a domain for {', '.join(unset)}."
    ]


@np.errstate(all="ignore")
def _minimal(problem: Periodicity, roots: Array) -> Array:
    """The least point of each cycle that has the full period and lies in the box, once each."""
    cycles = problem.cycle(roots)
    # At a flip, f² − x has a triple root, which rounding smears over 1e-5.
    blur = np.where(problem.weakest(roots)[0] < 1e-8, 1e-4, 1e-7)
    cycles = cycles[(problem.openness(cycles) > blur) & (problem.clearance(cycles) > -1e-9)]
    generic = np.pi ** -np.arange(problem.n)
    roots = cycles[np.arange(len(cycles)), (cycles @ generic).argmin(axis=1)]
    if problem.period > 1:
        roots = problem.newton(roots)
    # Long cycles crowd together at their least points, so they are told apart by all their points.
    cells = np.round(np.arcsinh(problem.cycle(roots) / units(problem.map)), 9)
    return roots[np.sort(np.unique(cells, axis=0, return_index=True)[1])]


def _isolated(problem: Periodicity, roots: Array) -> tuple[Array, Array]:
    """Part the isolated roots from those that lie on a curve or surface of roots."""
    sigma, direction = problem.weakest(roots)
    loose = np.zeros(len(roots), bool)
    singular = np.flatnonzero(sigma < 1e-12)
    if singular.size:
        for sign in (1, -1):
            u = roots[singular] + sign * 0.02 * direction[singular]
            with np.errstate(all="ignore"):
                for _ in range(5):
                    residual, derivative = map(np.nan_to_num, problem.equations(u))
                    u = u - (np.linalg.pinv(derivative, 1e-3) @ residual[..., None])[..., 0]
            away = (np.abs(u - roots[singular]) / problem.scale(u)).max(axis=1) > 0.008
            loose[singular] |= away & problem.vanishes(u)
    return roots[~loose], roots[loose]


def _distinct(problem: Periodicity, roots: Array) -> Array:
    """Merge the roots that rounding cannot tell apart, keeping the most singular of each group."""
    sigma = problem.weakest(roots)[0]
    order = np.argsort(sigma, kind="stable")
    cycles, sigma, kept = problem.cycle(roots[order]), sigma[order], []
    while len(cycles):
        kept.append(cycles[0, 0])
        distance = (np.abs(cycles - cycles[0]) / problem.scale(cycles[0])).max(axis=(1, 2))
        same = distance < 1e-8
        if sigma[0] < 1e-5:  # a multiple root: the residual is flat between its copies
            same |= (distance < 0.02) & problem.vanishes(0.62 * kept[-1] + 0.38 * cycles[:, 0])
        cycles, sigma = cycles[~same], sigma[~same]
    return np.array(kept).reshape(-1, problem.n)

"""The equations of a fixed point or cycle, and the box in which they are solved."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..maps import angles
from ..maps.checks import Array, whole_number
from ..maps.limits import MAX_PERIOD
from ..maps.map import Map, chosen_domain, jet, require_map, units
from .tolerances import ROUNDING, SMALL_RESIDUAL

MAX_UNKNOWNS = 10_000  # period × dimension; the equations of one such cycle take up to 200 MB
_LEAST_SPAN = 1e-5  # of a parameter's size; a step across a shorter span would be mostly rounding


def checked_period(m: Map, period: Any) -> int:
    """`period` as an integer within the limits."""
    require_map(m)
    return whole_number(period, "period", 1, min(MAX_PERIOD, MAX_UNKNOWNS // m.dimension))


class Periodicity:
    """The equations f^period(x) − x = 0 in u = (x, free parameters), inside a box.

    An angle may hold any of its equivalent values. Compare points by `gap`, never by subtraction.
    """

    def __init__(
        self, m: Map, period: int, free: Mapping[str, tuple[float, float]] | None = None
    ) -> None:
        free = free or {}
        self.map, self.period, self.free, self.n = m, period, tuple(free), m.dimension
        self.low, self.high = np.array([*m.domain.values(), *free.values()]).T
        self.is_state = np.arange(len(self.low)) < self.n
        self.circles = np.append(_steady_circles(m, free), np.zeros(len(free)))
        self.is_angle = self.circles > 0
        chosen = np.array([x in chosen_domain(m) for x in m.variables] + [True] * len(free))
        self.defaulted = ~chosen & ~self.is_angle  # its edges are not the user's
        self.edgeless = self.is_angle & (~chosen | (self.high - self.low >= self.circles))
        self.low[self.edgeless], self.high[self.edgeless] = 0, self.circles[self.edgeless]
        spans = np.maximum(self.high - self.low, _LEAST_SPAN * np.abs(self.high))
        self.unit = np.where(self.is_angle, spans / 2, np.append(units(m), spans[self.n :]))
        self._middle, self._radius = (self.low + self.high) / 2, spans / 2
        self._angular = bool(self.is_angle.any())
        self._relative = self.is_state & ~self.is_angle
        self._identity = np.eye(self.n, len(self.low))

    def jet(self, u: Array, order: int, period: int | None = None) -> list[Array]:
        values = {name: u[..., self.n + k] for k, name in enumerate(self.free)}
        return jet(self.map, u[..., : self.n], order, values, period or self.period)

    def equations(self, u: Array) -> tuple[Array, Array]:
        """The residual and its derivative by u."""
        image, derivative = self.jet(u, 1)
        return self.gap(image, u[..., : self.n]), derivative - self._identity

    @np.errstate(all="ignore")
    def scaled(self, u: Array) -> tuple[Array, Array]:
        """The n equations of periodicity and their derivative, in units of `scale`."""
        (residual, derivative), scale = Periodicity.equations(self, u), self.scale(u)
        rows = scale[..., : self.n]
        return residual / rows, derivative * scale[..., None, :] / rows[..., None]

    def scale(self, u: Array) -> Array:
        """The size against which a change in each coordinate is measured."""
        return np.abs(u) * self._relative + self.unit

    def gap(self, a: Array, b: Array) -> Array:
        """a − b, the short way round in each angle. They may be states, or whole points u."""
        return angles.gap(a, b, self.circles[: a.shape[-1]]) if self._angular else a - b

    def apart(self, a: Array, b: Array) -> Array:
        """The distance from a to b."""
        return (np.abs(self.gap(a, b)) / self.scale(b)).max(axis=-1)

    def tidy(self, u: Array) -> Array:
        """Set states within rounding of zero to zero, so that they stay on invariant axes."""
        return np.where(self.is_state & (np.abs(u) < ROUNDING / 10 * self.unit), 0.0, u)

    def shown(self, u: Array) -> Array:
        """u as results give it: each angle in [0, L), and 0 where it is within rounding of L."""
        if not self._angular:
            return u
        u = angles.wrap(u, self.circles)
        return np.where(self.is_angle & (u > self.circles * (1 - 100 * ROUNDING)), 0.0, u)

    def confine(self, u: Array) -> Array:
        """The point of the box that is nearest to u."""
        return np.clip(self._lifted(u), self.low, self.high)

    def _lifted(self, u: Array) -> Array:
        """u, with each angle at the value nearest to the box."""
        if not self._angular:
            return u
        turns = np.round((u - self._middle) / np.where(self.is_angle, self.circles, np.inf))
        return u - turns * self.circles

    def cycle(self, u: Array) -> Array:
        """u at each point of its cycle, of shape (..., period, len(u))."""
        points = np.repeat(u[..., None, :], self.period, axis=-2)
        for k in range(1, self.period):
            points[..., k, : self.n] = self.jet(points[..., k - 1, :], 0, period=1)[0]
        return points

    @np.errstate(all="ignore")
    def clearance(self, cycle: Array, ignored: Array | bool = False) -> Array:
        """How far inside the box a cycle lies, but for `ignored` coordinates; negative outside."""
        cycle = self._lifted(cycle)
        inside = np.minimum(cycle - self.low, self.high - cycle) / self.scale(cycle)
        return (inside + (self.edgeless | ignored)).min(axis=(-2, -1))

    def abroad(self, u: Array) -> Array:
        """How far each coordinate is beyond a domain that the user did not choose, in its radii."""
        return np.where(self.defaulted, np.abs(u - self._middle) / self._radius - 1, -1)

    def openness(self, cycle: Array) -> Array:
        """How far a cycle is from having a shorter period."""
        gaps = [
            self.apart(np.roll(cycle, shift, axis=-2), cycle).max(axis=-1)
            for shift in range(1, self.period)
            if self.period % shift == 0
        ]
        return np.min(gaps, axis=0) if gaps else np.ones(cycle.shape[:-2])

    @np.errstate(all="ignore")
    def vanishes(self, u: Array, tolerance: float = ROUNDING) -> Array:
        """Whether the residual at each u is no more than rounding."""
        residual, derivative = self.scaled(u)
        sizes = np.where(self.is_angle, 1, np.abs(u) / self.scale(u))
        spread = (np.nan_to_num(np.abs(derivative), posinf=0) @ sizes[..., None])[..., 0]
        allowed = np.minimum(tolerance * (1 + spread), SMALL_RESIDUAL)
        return (np.abs(residual) <= allowed).all(axis=-1)

    def weakest(self, u: Array) -> tuple[Array, Array]:
        """The least singular value of the scaled derivative at each u, and its direction.

        It is given as 1 where the derivative is so large that rounding hides it, or is not finite.
        """
        derivative = self.scaled(u)[1]
        derivative[~(np.abs(derivative).max(axis=(-2, -1)) < 1 / ROUNDING)] = self._identity
        _, sigma, vt = np.linalg.svd(derivative)
        return sigma[..., -1], vt[..., self.n - 1, :] * self.scale(u)


def _steady_circles(m: Map, free: Mapping[str, tuple[float, float]]) -> Array:
    """The circles that keep their length while the free parameters move."""
    lengths = angles.circles(m, free)
    if free and lengths.any():
        inside = {p: 0.618 * low + 0.382 * high for p, (low, high) in free.items()}
        return np.where(angles.circles(m.at(**inside)) == lengths, lengths, 0)
    return lengths

"""The equations of a fixed point or cycle, and the box in which they are solved."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import linalg
from ..maps import angles
from ..maps.checks import Array, whole_number
from ..maps.limits import MAX_PERIOD
from ..maps.map import Map, chosen_domain, jet, require_map, units
from .tolerances import ROUNDING, SMALL_RESIDUAL

MAX_UNKNOWNS = 10_000  # period × dimension; the equations of one such cycle take up to 200 MB
_MIN_SPAN = 1e-5  # of a parameter's size; a step across a shorter span would be mostly rounding

Intervals = Mapping[str, tuple[float, float]]


def checked_period(m: Map, period: Any) -> int:
    """`period` as an integer within the limits."""
    require_map(m)
    longest = min(MAX_PERIOD, MAX_UNKNOWNS // m.dimension)
    return whole_number(period, "period", 1, longest)


class Periodicity:
    """The equations f^period(x) − x = 0 in u = (x, free parameters), inside a box.

    The methods take one point u or many, with the coordinates along the last axis. An angle may
    hold any of its equivalent values, so compare points by `gap`, never by subtraction.

    Attributes:
        n: The number of state variables, which come first in u.
        free: The names of the parameters that follow them.
        low, high: The corners of the box.
        circles: For each coordinate, the length of its circle if it is an angle, or else 0.
        in_default_domain: Which coordinates have edges that the user did not choose.
        is_full_circle: Which are angles that may go all the way round.
        unit: For each coordinate, the size below which errors count as absolute, not relative.
            The domain sets it, and the module `scales` may lower it.
    """

    def __init__(self, m: Map, period: int, free: Intervals | None = None) -> None:
        if free is None:
            free = {}
        self.map = m
        self.period = period
        self.free = tuple(free)
        self.n = m.dimension

        self.low, self.high = np.array([*m.domain.values(), *free.values()]).T
        self.is_state = np.arange(len(self.low)) < self.n
        self.circles = np.append(_constant_circles(m, free), np.zeros(len(free)))
        self.is_angle = self.circles > 0

        chosen = ~self.is_state
        chosen[: self.n] = [x in chosen_domain(m) for x in m.variables]
        whole_turn = self.high - self.low >= self.circles
        self.in_default_domain = ~chosen & ~self.is_angle
        self.is_full_circle = self.is_angle & (~chosen | whole_turn)
        self.low[self.is_full_circle] = 0
        self.high[self.is_full_circle] = self.circles[self.is_full_circle]

        spans = np.maximum(self.high - self.low, _MIN_SPAN * np.abs(self.high))
        self._middle = (self.low + self.high) / 2
        self._radius = spans / 2
        self.unit = np.append(units(m), spans[self.n :])
        self.unit[self.is_angle] = self._radius[self.is_angle]

        self._has_angles = bool(self.is_angle.any())
        self._is_relative = self.is_state & ~self.is_angle
        self._identity = np.eye(self.n, len(self.low))

    def remove_box(self) -> None:
        """Let solutions lie anywhere. The scales stay those of the domain."""
        self.low[:] = -np.inf
        self.high[:] = np.inf

    def jet(self, u: Array, order: int, period: int | None = None) -> list[Array]:
        """f^period and its derivatives by u, up to `order`."""
        values = {name: u[..., self.n + k] for k, name in enumerate(self.free)}
        return jet(self.map, u[..., : self.n], order, values, period or self.period)

    def equations(self, u: Array) -> tuple[Array, Array]:
        """The residual and its derivative by u."""
        image, derivative = self.jet(u, 1)
        return self.gap(image, u[..., : self.n]), derivative - self._identity

    @np.errstate(all="ignore")
    def scaled_equations(self, u: Array) -> tuple[Array, Array]:
        """The n equations of periodicity and their derivative, in units of `scale`."""
        residual, derivative = Periodicity.equations(self, u)  # without any that a subclass adds
        scale = self.scale(u)
        state_scale = scale[..., : self.n]
        return residual / state_scale, derivative * scale[..., None, :] / state_scale[..., None]

    def scale(self, u: Array) -> Array:
        """The size against which a change in each coordinate is measured.

        For an angle or a parameter that is `unit` alone, since its zero is nothing special.
        """
        return np.abs(u) * self._is_relative + self.unit

    def gap(self, a: Array, b: Array) -> Array:
        """a − b, the short way round in each angle. They may be states, or whole points u."""
        if not self._has_angles:
            return a - b
        return angles.gap(a, b, self.circles[: a.shape[-1]])

    def scaled_distance(self, a: Array, b: Array) -> Array:
        """The distance from a to b, in units of `scale`."""
        return (np.abs(self.gap(a, b)) / self.scale(b)).max(axis=-1)

    def snap_to_zero(self, u: Array) -> Array:
        """Set states within rounding of zero to zero, so that they stay on invariant axes."""
        negligible = np.abs(u) < ROUNDING / 10 * self.unit
        return np.where(self.is_state & negligible, 0.0, u)

    def wrapped(self, u: Array) -> Array:
        """u as results give it: each angle in [0, L), and 0 where it is within rounding of L."""
        if not self._has_angles:
            return u
        u = angles.wrap(u, self.circles)
        full_turn = u > self.circles * (1 - 100 * ROUNDING)
        return np.where(self.is_angle & full_turn, 0.0, u)

    def clip(self, u: Array) -> Array:
        """The point of the box that is nearest to u."""
        return np.clip(self._lifted(u), self.low, self.high)

    def _lifted(self, u: Array) -> Array:
        """u, with each angle at the value nearest to the box."""
        if not self._has_angles:
            return u
        lengths = np.where(self.is_angle, self.circles, np.inf)
        turns = np.round((u - self._middle) / lengths)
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
        # A coordinate whose edges do not count is put well inside, by a sum, so that NaN stays NaN.
        room = np.where(self.is_full_circle | ignored, 1.0, 0.0)
        return (inside + room).min(axis=(-2, -1))

    def outside_default_domain(self, u: Array) -> Array:
        """How far each coordinate lies outside the default domain, in half-widths of it."""
        beyond = np.abs(u - self._middle) / self._radius - 1
        return np.where(self.in_default_domain, beyond, -1)

    def distance_to_shorter_period(self, cycle: Array) -> Array:
        """The least distance from a cycle to itself shifted by a proper divisor of the period."""
        if self.period == 1:
            return np.ones(cycle.shape[:-2])
        distances = []
        for shorter in range(1, self.period):
            if self.period % shorter == 0:
                shifted = np.roll(cycle, shorter, axis=-2)
                distances.append(self.scaled_distance(shifted, cycle).max(axis=-1))
        return np.min(distances, axis=0)

    @np.errstate(all="ignore")
    def is_root(self, u: Array, tolerance: float = ROUNDING) -> Array:
        """Whether the residual at each u is no more than rounding."""
        residual, derivative = self.scaled_equations(u)
        # Rounding u itself changes the residual by ε·|derivative|·|u|.
        sizes = np.where(self.is_angle, 1, np.abs(u) / self.scale(u))
        sensitivity = np.nan_to_num(np.abs(derivative), posinf=0)
        magnification = (sensitivity @ sizes[..., None])[..., 0]
        allowed = np.minimum(tolerance * (1 + magnification), SMALL_RESIDUAL)
        return (np.abs(residual) <= allowed).all(axis=-1)

    def smallest_singular_value(self, u: Array) -> Array:
        """σ of the scaled derivative at each u. It is 0 at a multiple root."""
        _, sigma, _ = self._svd(u)
        return sigma[..., -1]

    def null_direction(self, u: Array) -> Array:
        """The right singular vector of the `smallest_singular_value`, in the map's own units."""
        _, _, directions = self._svd(u)
        return directions[..., self.n - 1, :] * self.scale(u)

    def _svd(self, u: Array) -> tuple[Array, Array, Array]:
        """The identity stands in for a derivative so large that rounding would hide σ."""
        _, derivative = self.scaled_equations(u)
        moderate = np.abs(derivative).max(axis=(-2, -1)) < 1 / ROUNDING
        derivative[~moderate] = self._identity
        return linalg.svd(derivative)


def _constant_circles(m: Map, free: Intervals) -> Array:
    """The length of each angle's circle, or 0 where it changes with the free parameters."""
    lengths = angles.circles(m, free)
    if not free or not lengths.any():
        return lengths
    # The golden section of an interval is unlikely to be a special value.
    inside = {p: 0.618 * low + 0.382 * high for p, (low, high) in free.items()}
    constant = angles.circles(m.at(**inside)) == lengths
    return np.where(constant, lengths, 0)

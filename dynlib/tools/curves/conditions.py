"""The equations of a bifurcation curve, and the quantities whose zeros are its special points."""

from typing import NamedTuple

import numpy as np

from ... import linalg
from ...local.normal_forms import Projection, project
from ...local.paths import ContinuationProblem, Path, TestFunction, Waypoint
from ...local.periodicity import Intervals
from ...local.tolerances import CRITICAL, SAME_ROOT
from ...maps.checks import Array
from ...maps.map import Map, jet

_CROSSING_RADIUS = 1e-4  # the distance within which a branch point explains a multiplier +1
_RESONANT_COSINES = {"R1": 1.0, "R2": -1.0, "R3": -0.5, "R4": 0.0}  # cos θ of the pair e^±iθ


class PointNames(NamedTuple):
    """What the special points on one kind of curve are called."""

    plus: str  # another multiplier is +1
    minus: str  # another is −1
    pair: str  # another pair crosses the circle
    degenerate: str  # the coefficient vanishes


_POINT_NAMES = {
    "fold": PointNames("R1", "fold-flip", "fold-ns", "cusp"),
    "flip": PointNames("fold-flip", "R2", "flip-ns", "generalized-flip"),
    "neimark-sacker": PointNames("fold-ns", "flip-ns", "double-ns", "chenciner"),
    "branch": PointNames("R1", "fold-flip", "fold-ns", "cusp"),
}


class CurveProblem(ContinuationProblem):
    """f^period(x) = x, and one more equation: that a matrix made from A = Df^period is singular.

    Attributes:
        has_pair: Whether the critical multipliers are a complex pair.
        target: The critical multiplier, ±1, or for a pair their product, 1.
        names: Those of the special points on this kind of curve.
        points: The kind of special point that each of the `test_values` quantities marks.
    """

    def __init__(self, m: Map, period: int, box: Intervals, kind: str) -> None:
        super().__init__(m, period, box)
        self.kind = kind
        self.has_pair = kind == "neimark-sacker"
        self.target = -1.0 if kind == "flip" else 1.0
        self.names = _POINT_NAMES[kind]
        other_multipliers = self.n - 2 if self.has_pair else self.n - 1
        self.points = list(_RESONANT_COSINES) if self.has_pair else []
        self.points += [self.names.plus, self.names.minus]
        self.points += [self.names.pair] * max(other_multipliers - 1, 0)

    def equations(self, u: Array) -> tuple[Array, Array]:
        n = self.n
        image, first, second = self.jet(u, 2)
        matrix = first[:, :n]
        slopes = np.moveaxis(second[:, :n], -1, 0)  # of the matrix, by each coordinate of u
        if self.has_pair:  # the second compound has the eigenvalues λᵢλⱼ
            slopes = _wedge(slopes, matrix) + _wedge(matrix, slopes)
            matrix = _wedge(matrix, matrix)
        if not np.isfinite(matrix).all():
            return self._undefined()

        # The determinant over its other singular values: the same zeros, and no overflow.
        left, sigma, right = linalg.svd(matrix - self.target * np.eye(len(matrix)))
        sign = np.sign(linalg.det(left @ right))
        condition = sign * sigma[-1]
        gradient = sign * left[:, -1] @ slopes @ right[-1]
        residual = np.append(self.gap(image, u[:n]), condition)
        return residual, np.vstack([first - np.eye(n, n + 2), gradient])

    def _undefined(self) -> tuple[Array, Array]:
        """What `equations` gives where the map has no derivatives."""
        return np.full(self.n + 1, np.nan), np.full((self.n + 1, self.n + 2), np.nan)

    def parted(self, u: Array) -> tuple[float, Array]:
        """The mean of the critical multipliers, which is cos θ for a pair, and the others."""
        values = self.multipliers(u)
        if self.has_pair:
            i, j = np.triu_indices(self.n, 1)
            best = np.abs(values[i] * values[j] - 1).argmin()
            pair = [i[best], j[best]]
            return float(values[pair].sum().real / 2), np.delete(values, pair)

        critical = np.abs(values - self.target).argmin()
        others = np.delete(values, critical)
        error = values[critical] - self.target
        if len(others) and error != 0:
            # Rounding splits a double multiplier by √ε, but leaves the sum of the two accurate.
            others[np.abs(others - self.target).argmin()] += error
        return self.target, others

    def margin(self, u: Array, ignored: Array | bool = False) -> float:
        inside = super().margin(u, ignored)
        if not self.has_pair:
            return inside
        cosine, _ = self.parted(u)
        return min(inside, 1 - abs(cosine))  # beyond ±1 the pair is real

    def test_values(self, u: Array) -> Array:
        """One quantity for each of `points`, which changes sign there."""
        cosine, others = self.parted(u)
        resonances = []
        if self.has_pair:
            resonances = [cosine - resonant for resonant in _RESONANT_COSINES.values()]
        # Each factor is kept below 2, lest the product of many be lost in rounding or overflow.
        sizes = np.maximum(np.abs(others), 1)
        at_plus_one = np.prod((1 - others) / sizes).real
        at_minus_one = np.prod((-1 - others) / sizes).real
        # A pair on the circle takes two places in this order, so the last need not be watched.
        on_circle = np.sort(np.abs(others))[:-1] - 1
        return np.concatenate([resonances, [at_plus_one, at_minus_one], on_circle])

    def confirms(self, k: int, u: Array) -> bool:
        """Whether the k-th watched quantity, which changes sign at u, marks its special point."""
        passes_through_zero = abs(self.test_values(u)[k]) < CRITICAL / 10
        if not passes_through_zero:
            return False
        if self.points[k] != self.names.pair:
            return True
        _, others = self.parted(u)
        on_circle = np.abs(np.abs(others) - 1) < CRITICAL
        is_complex = np.abs(others.imag) > np.sqrt(CRITICAL)
        return bool((on_circle & is_complex).any())

    def scaled_hessian(self, u: Array, weights: Array) -> Array:
        """The second derivative by u of a weighted sum of the `scaled_equations` equations."""
        scale = self.scale(u)
        second = self.jet(u, 2)[2]
        return np.tensordot(weights / scale[: self.n], second, 1) * np.outer(scale, scale)

    def at_a_crossing(self, u: Array) -> bool:
        """Whether u is a branch point: no change in a parameter pushes along the +1 direction."""
        n = self.n
        _, derivative = self.scaled_equations(u)
        left, sigma, _ = linalg.svd(derivative)
        adjoint = left[:, -1]
        push = np.abs(adjoint @ derivative[:, n:]).max()

        # A parameter may reach the multiplier only through the state, which drifts with it.
        regular = left[:, :-1].T @ derivative
        state_drifts = -linalg.pinv(regular[:, :n]) @ regular[:, n:]
        drifts = np.vstack([state_drifts, np.eye(2)])
        bend = np.abs(self.scaled_hessian(u, adjoint) @ drifts).max()

        # The push would vanish at a distance of push/bend.
        singular = sigma[-1] < 10 * _CROSSING_RADIUS
        return bool(singular and push <= _CROSSING_RADIUS * bend + SAME_ROOT**2)

    def projection(self, u: Array) -> Projection:
        """The critical vectors at u and the coefficient, which is NaN at its poles."""
        cosine, others = self.parted(u)
        multiplier: complex = self.target
        from_poles = [*(others - 1), *(others + 1)]
        if self.has_pair:
            multiplier = np.exp(1j * np.arccos(np.clip(cosine, -1, 1)))
            from_poles.append(max(1 - abs(cosine), 0))  # R1 and R2
            from_poles.append(cosine - _RESONANT_COSINES["R3"])

        values = dict(zip(self.free, u[self.n :], strict=True))
        order = 2 if self.kind in ("fold", "branch") else 3
        derivatives = jet(self.map.at(**values), u[: self.n], order, period=self.period)[1:]
        found = project(self.kind, multiplier, derivatives)
        if np.abs(from_poles).min(initial=1) > CRITICAL / 10:
            return found
        return found._replace(coefficient=np.nan)

    def degeneracy(self, path: Path) -> TestFunction:
        """A test function for this path, which changes sign with the coefficient."""
        if self.kind == "fold":
            return self._fold_degeneracy
        if self.kind == "branch":
            return self._branch_degeneracy(path)
        return self._cubic_degeneracy

    def _cubic_degeneracy(self, waypoint: Waypoint) -> float:
        q, _, coefficient, _ = self.projection(waypoint.u)
        scale = self.scale(waypoint.u)[: self.n]
        return coefficient * float(np.linalg.norm(q * scale) ** 2)

    def _fold_degeneracy(self, waypoint: Waypoint) -> float:
        """The coefficient turns over with q. At a cusp the path runs along q, which orients it."""
        q, _, coefficient, _ = self.projection(waypoint.u)
        scale = self.scale(waypoint.u)[: self.n]
        return float(coefficient * (q / scale) @ waypoint.tangent[: self.n] * scale.max())

    def _branch_degeneracy(self, path: Path) -> TestFunction:
        """The coefficient turns over with q here too, so q is made to vary continuously.

        As `project` gives it, q jumps to −q wherever another of its components becomes the largest.
        """
        points = np.array([waypoint.u for waypoint in path.waypoints])
        scales = self.scale(points)[:, : self.n]
        projections = [self.projection(u) for u in points]
        directions = np.array([projection.q for projection in projections]) / scales
        for k in range(1, len(directions)):
            if directions[k] @ directions[k - 1] < 0:
                directions[k] *= -1

        def test(waypoint: Waypoint) -> float:
            distances = self.scaled_distance(points, waypoint.u)
            k = distances.argmin()
            known = distances[k] == 0
            q, _, coefficient, _ = projections[k] if known else self.projection(waypoint.u)
            orientation = np.sign((q / scales[k]) @ directions[k])
            scale = self.scale(waypoint.u)[: self.n]
            return float(orientation * coefficient * np.linalg.norm(q * scale))

        return test


class CrossingProblem(CurveProblem):
    """The equations of a curve of branch points.

    In general such points are isolated in a plane. They fill a curve because of some structure,
    such as an invariant axis or a symmetry, which makes their equations redundant. With G the
    equations of periodicity and ψ the left null vector of DG, the surfaces of fixed points cross
    where ψ·G has a saddle on the kernel of DG. So ψ·G = 0 is left out, and two equations say that
    its gradient vanishes across the crossing. `margin` then checks what was left out.

    The same structure can put another multiplier on the circle all along the crossing. Two age
    classes that replace each other have ±√R at the origin, so at R = 1 they flip as well. The
    flip's own equations are singular there, and with its `kind` these follow it instead.
    """

    oriented = False

    def equations(self, u: Array) -> tuple[Array, Array]:
        n = self.n
        scale = self.scale(u)
        residual, derivative = self.scaled_equations(u)
        second = self.jet(u, 2)[2] * np.outer(scale, scale) / scale[:n, None, None]
        if not (np.isfinite(derivative).all() and np.isfinite(second).all()):
            return self._undefined()

        left, _, right = linalg.svd(derivative)
        regular = left[:, :-1].T  # the n − 1 combinations of G that stay
        adjoint = left[:, -1]  # ψ
        kernel = right[n - 1 :]
        hessian = np.tensordot(adjoint, second, 1)
        # Of the kernel's three directions, the saddle bends in two. The third runs along the curve.
        _, _, by_bending = linalg.svd(kernel @ hessian @ kernel.T)
        across = by_bending[:2] @ kernel

        values = np.append(regular @ residual, across @ (adjoint @ derivative))
        slopes = np.vstack([regular @ derivative, across @ hessian]) / scale
        row_units = np.append(scale[:n], 1)  # continuation expects n in the states' units
        return values * row_units, slopes * row_units[:, None]

    def margin(self, u: Array, ignored: Array | bool = False) -> float:
        crossing = self.is_root(u, SAME_ROOT / 100) and self.smallest_singular_value(u) < CRITICAL
        if not crossing:
            return -1.0
        if self.kind != "branch":
            residual, _ = super().equations(u)
            still_critical = abs(residual[-1]) < CRITICAL
            if not still_critical:
                return -1.0
        return super().margin(u, ignored)


def _wedge(a: Array, b: Array) -> Array:
    """The matrix of 2 × 2 minors, each with its first row from `a` and its second from `b`."""
    i, j = np.triu_indices(a.shape[-1], 1)
    first_rows = i[:, None]
    second_rows = j[:, None]
    diagonal = a[..., first_rows, i] * b[..., second_rows, j]
    antidiagonal = a[..., first_rows, j] * b[..., second_rows, i]
    return diagonal - antidiagonal

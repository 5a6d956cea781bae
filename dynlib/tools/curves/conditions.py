"""The equations of a bifurcation curve, and the quantities whose zeros are its special points."""

from collections.abc import Mapping

import numpy as np

from ...local.normal_forms import Projection, project
from ...local.paths import Problem, Waypoint
from ...local.tolerances import CRITICAL, SAME_ROOT
from ...maps.checks import Array
from ...maps.map import Map, jet

_CROSSING = 1e-4  # the distance within which a branch point explains a multiplier +1

# For each kind of curve, the special points at which: its critical multipliers take special
# values; another multiplier is +1; another is −1; another pair crosses the circle; and the
# coefficient vanishes.
_SPECIAL = {
    "fold": ((), "R1", "fold-flip", "fold-ns", "cusp"),
    "flip": ((), "fold-flip", "R2", "flip-ns", "generalized-flip"),
    "neimark-sacker": (("R1", "R2", "R3", "R4"), "fold-ns", "flip-ns", "double-ns", "chenciner"),
    "branch": ((), "R1", "fold-flip", "fold-ns", "cusp"),
}


class CurveProblem(Problem):
    """f^period(x) = x, and one more equation: that a matrix made from A = Df^period is singular.

    Attributes:
        points: The kind of special point that each of the `watched` quantities marks.
        degenerate: The kind at which the coefficient vanishes.
    """

    def __init__(
        self, m: Map, period: int, box: Mapping[str, tuple[float, float]], kind: str
    ) -> None:
        super().__init__(m, period, box)
        self.kind, self.sign = kind, -1.0 if kind == "flip" else 1.0
        resonances, plus, minus, pair, self.degenerate = _SPECIAL[kind]
        others = self.n - (2 if kind == "neimark-sacker" else 1)
        self.points = [*resonances, plus, minus, *[pair] * max(others - 1, 0)]

    def equations(self, u: Array) -> tuple[Array, Array]:
        n = self.n
        image, first, second = self.jet(u, 2)
        matrix, slopes = first[:, :n], np.moveaxis(second[:, :n], -1, 0)
        if self.kind == "neimark-sacker":  # the second compound has the eigenvalues λᵢλⱼ
            matrix, slopes = _wedge(matrix, matrix), _wedge(slopes, matrix) + _wedge(matrix, slopes)
        if not np.isfinite(matrix).all():
            return np.full(n + 1, np.nan), np.full((n + 1, n + 2), np.nan)
        # The determinant over its other singular values: the same zeros, and no overflow.
        left, sigma, right = np.linalg.svd(matrix - self.sign * np.eye(len(matrix)))
        sign = np.sign(np.linalg.det(left @ right))
        gradient = sign * left[:, -1] @ slopes @ right[-1]
        residual = np.append(self.gap(image, u[:n]), sign * sigma[-1])
        return residual, np.vstack([first - np.eye(n, n + 2), gradient])

    def parted(self, u: Array) -> tuple[float, Array]:
        """The mean of the critical multipliers, which is cos θ for a pair, and the others."""
        values = self.multipliers(u)
        if self.kind == "neimark-sacker":
            i, j = np.triu_indices(self.n, 1)
            k = np.abs(values[i] * values[j] - 1).argmin()
            return float((values[i] + values[j])[k].real / 2), np.delete(values, [i[k], j[k]])
        k = np.abs(values - self.sign).argmin()
        others, error = np.delete(values, k), values[k] - self.sign
        if len(others) and error:
            # Rounding splits a double multiplier by √ε, but leaves the sum of the two accurate.
            others[np.abs(others - self.sign).argmin()] += error
        return self.sign, others

    def margin(self, u: Array, ignored: Array | bool = False) -> float:
        inside = super().margin(u, ignored)
        return min(inside, 1 - abs(self.parted(u)[0])) if self.kind == "neimark-sacker" else inside

    def watched(self, u: Array) -> Array:
        cosine, others = self.parted(u)
        resonances = cosine - np.array([1, -1, -0.5, 0]) if self.kind == "neimark-sacker" else []
        # Each factor is kept below 2, lest the product of many be lost in rounding or overflow.
        ends = [np.prod((end - others) / np.maximum(np.abs(others), 1)).real for end in (1, -1)]
        # A pair on the circle takes two places in this order, so the last need not be watched.
        return np.concatenate([resonances, ends, np.sort(np.abs(others))[:-1] - 1])

    def confirms(self, k: int, u: Array) -> bool:
        """Whether the k-th watched quantity, which changes sign at u, marks its special point."""
        if not abs(self.watched(u)[k]) < CRITICAL / 10:  # it jumps
            return False
        if self.points[k] != _SPECIAL[self.kind][3]:
            return True
        others = self.parted(u)[1]
        on_circle = np.abs(np.abs(others) - 1) < CRITICAL
        return bool((on_circle & (np.abs(others.imag) > np.sqrt(CRITICAL))).any())

    def at_a_crossing(self, u: Array) -> bool:
        """Whether u is a branch point: no change in a parameter pushes along the +1 direction."""
        derivative, scale, n = self.scaled(u)[1], self.scale(u), self.n
        left, sigma, _ = np.linalg.svd(derivative)
        adjoint = left[:, -1]
        mixed = np.tensordot(adjoint / scale[:n], self.jet(u, 2)[2], 1) * np.outer(scale, scale)
        # A parameter may reach the multiplier only through the state, which drifts with it.
        across = left[:, :-1].T @ derivative
        drifts = np.vstack([-np.linalg.pinv(across[:, :n]) @ across[:, n:], np.eye(2)])
        push, bend = np.abs(adjoint @ derivative[:, n:]).max(), np.abs(mixed @ drifts).max()
        return bool(sigma[-1] < 10 * _CROSSING and push <= _CROSSING * bend + SAME_ROOT**2)

    def projection(self, u: Array) -> Projection:
        (cosine, others), pair = self.parted(u), self.kind == "neimark-sacker"
        multiplier = np.exp(1j * np.arccos(np.clip(cosine, -1, 1))) if pair else self.sign
        m = self.map.at(**dict(zip(self.free, u[self.n :], strict=True)))
        order = 3 if pair or self.kind == "flip" else 2
        found = project(self.kind, multiplier, jet(m, u[: self.n], order, period=self.period)[1:])
        poles = [*(others - 1), *(others + 1)]
        if pair:
            poles += [max(1 - abs(cosine), 0), cosine + 0.5]
        exists = np.abs(poles).min(initial=1) > CRITICAL / 10
        return found if exists else found._replace(coefficient=np.nan)

    def degeneracy(self, node: Waypoint) -> float:
        """Changes sign with the coefficient."""
        q, _, coefficient, _ = self.projection(node.u)
        scale = self.scale(node.u)[: self.n]
        # A fold's coefficient turns over with q. At a cusp the path runs along q, which orients it.
        if self.kind == "fold":
            return float(coefficient * (q / scale) @ node.tangent[: self.n] * scale.max())
        return coefficient * float(np.linalg.norm(q * scale) ** (1 if self.kind == "branch" else 2))


class CrossingProblem(CurveProblem):
    """The equations of a curve of branch points.

    In general such points are isolated in a plane. They fill a curve because of some structure,
    such as an invariant axis or a symmetry, which makes their equations redundant. With G the
    equations of periodicity and ψ the left null vector of DG, the surfaces of fixed points cross
    where ψ·G has a saddle on the kernel of DG. So ψ·G = 0 is left out, and two equations say that
    its gradient vanishes across the crossing. `margin` then checks what was left out.
    """

    oriented = False

    def equations(self, u: Array) -> tuple[Array, Array]:
        n, scale = self.n, self.scale(u)
        residual, derivative = self.scaled(u)
        second = self.jet(u, 2)[2] * np.outer(scale, scale) / scale[:n, None, None]
        if not (np.isfinite(derivative).all() and np.isfinite(second).all()):
            return np.full(n + 1, np.nan), np.full((n + 1, n + 2), np.nan)
        left, _, right = np.linalg.svd(derivative)
        regular, adjoint, kernel = left[:, :-1].T, left[:, -1], right[n - 1 :]
        hessian = np.tensordot(adjoint, second, 1)
        across = np.linalg.svd(kernel @ hessian @ kernel.T)[2][:2] @ kernel
        values = np.append(regular @ residual, across @ (adjoint @ derivative))
        slopes = np.vstack([regular @ derivative, across @ hessian]) / scale
        rows = np.append(scale[:n], 1)  # `trace` expects the first n in the states' units
        return values * rows, slopes * rows[:, None]

    def margin(self, u: Array, ignored: Array | bool = False) -> float:
        crossing = self.vanishes(u, SAME_ROOT / 100) and self.weakest(u)[0] < CRITICAL
        return super().margin(u, ignored) if crossing else -1.0


def _wedge(a: Array, b: Array) -> Array:
    i, j = np.triu_indices(a.shape[-1], 1)
    rows, others = i[:, None], j[:, None]
    return a[..., rows, i] * b[..., others, j] - a[..., rows, j] * b[..., others, i]

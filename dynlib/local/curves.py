"""Fold, flip and Neimark–Sacker curves in two parameters, and the special points on them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..maps import checks
from ..maps.checks import Array
from ..maps.display import label, number
from ..maps.map import Map, jet, parameter_name
from .branches import find_branches, merged
from .continuation import EDGE, Node, Path, Problem, Tracer
from .normal_forms import Projection, project
from .results import Found, Row


@dataclass(frozen=True, repr=False, eq=False)
class SpecialPoint(Row):
    """A point of codimension two on a `Curve`.

    Attributes:
        kind: "R1", "R2", "R3", "R4", "chenciner", "generalized-flip", "cusp" or "fold-flip".
        parameters: The names of the two parameters.
        values: Their values.
        state: The fixed point, or one point of the cycle.
        multipliers: Its multipliers.
    """

    kind: str
    parameters: tuple[str, ...]
    values: Array
    state: Array
    multipliers: Array

    def row(self) -> dict[str, Any]:
        values = {label(p): number(v, 8) for p, v in zip(self.parameters, self.values, strict=True)}
        return {"kind": self.kind, **values, "state": self.state}


@dataclass(frozen=True, repr=False, eq=False)
class Curve(Row):
    """A curve of bifurcation points in the plane of two parameters.

    Attributes:
        kind: "fold", "flip" or "neimark-sacker".
        parameters: The names of the two parameters.
        values: Their values along the curve, of shape (k, 2).
        states: The fixed point, or one point of the cycle, of shape (k, n).
        coefficients: The normal-form coefficient at each point; NaN where it does not exist.
        points: The special points on the curve.
    """

    kind: str
    parameters: tuple[str, ...]
    values: Array
    states: Array
    coefficients: Array
    points: Found[SpecialPoint]

    def row(self) -> dict[str, Any]:
        points = ", ".join(f"{point.kind} {number(point.values, 5)}" for point in self.points)
        return {
            "kind": self.kind,
            f"from {number([label(p) for p in self.parameters])}": number(self.values[0], 5),
            "to": number(self.values[-1], 5),
            "state midway": number(self.states[len(self.states) // 2], 4),
            "special points": points or None,
        }


# For each kind of curve: the special points that multipliers alone mark, in the order of
# `_CurveProblem.watched`, and the one at which the coefficient vanishes.
_SPECIAL = {
    "fold": (("R1", "fold-flip"), "cusp"),
    "flip": (("fold-flip", "R2"), "generalized-flip"),
    "neimark-sacker": (("R1", "R2", "R3", "R4"), "chenciner"),
}


class _CurveProblem(Problem):
    """f^period(x) = x, and one more equation: that a matrix made from A = Df^period is singular."""

    def __init__(
        self, m: Map, period: int, box: Mapping[str, tuple[float, float]], kind: str
    ) -> None:
        super().__init__(m, period, box)
        self.kind, self.sign = kind, -1.0 if kind == "flip" else 1.0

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
        return np.append(image - u[:n], sign * sigma[-1]), np.vstack(
            [first - np.eye(n, n + 2), gradient]
        )

    def cosine(self, u: Array) -> float:
        """Half the sum of the two multipliers whose product is 1: cos θ while they are complex."""
        values = self.multipliers(u)
        i, j = np.triu_indices(self.n, 1)
        pair = np.abs(values[i] * values[j] - 1).argmin()
        return float((values[i] + values[j])[pair].real / 2)

    def margin(self, u: Array) -> float:
        inside = super().margin(u)
        return min(inside, 1 - abs(self.cosine(u))) if self.kind == "neimark-sacker" else inside

    def watched(self, u: Array) -> Array:
        if self.kind == "neimark-sacker":
            return self.cosine(u) - np.array([1, -1, -0.5, 0])
        # The characteristic polynomial without its critical root stays accurate at a double root.
        others = np.polydiv(np.poly(self.multipliers(u)).real, [1, -self.sign])[0]
        return np.polyval(others, np.array([1.0, -1.0]))

    def projection(self, u: Array) -> Projection:
        multiplier: complex = self.sign
        if self.kind == "neimark-sacker":
            multiplier = np.exp(1j * np.arccos(np.clip(self.cosine(u), -1, 1)))
        m = self.map.at(**dict(zip(self.free, u[self.n :], strict=True)))
        found = project(self.kind, multiplier, jet(m, u[: self.n], 3, period=self.period)[1:])
        watched = self.watched(u)
        singular = np.abs(watched[:3]).min() < 1e-7
        beyond = self.kind == "neimark-sacker" and watched[0] * watched[1] > 0
        return found._replace(coefficient=np.nan) if singular or beyond else found

    def degeneracy(self, node: Node) -> float:
        """Changes sign with the coefficient."""
        q, _, coefficient, _ = self.projection(node.u)
        # A fold's coefficient turns over with q. At a cusp the path runs along q, which orients it.
        if self.kind == "fold":
            scale = self.scale(node.u)[: self.n]
            return float(coefficient * (q / scale) @ node.tangent[: self.n] * scale.max())
        return coefficient * float(np.linalg.norm(q * self.scale(node.u)[: self.n]) ** 2)


def _wedge(a: Array, b: Array) -> Array:
    i, j = np.triu_indices(a.shape[-1], 1)
    rows, others = i[:, None], j[:, None]
    return a[..., rows, i] * b[..., others, j] - a[..., rows, j] * b[..., others, i]


def _special_points(problem: _CurveProblem, path: Path) -> Iterator[tuple[float, str, Array]]:
    by_multipliers, degenerate = _SPECIAL[problem.kind]
    tests = path.resolved_tests(len(by_multipliers))
    for kind, test in zip(by_multipliers, tests, strict=True):
        for position, _, _ in path.crossings(test):
            if abs(test(node := path.at(position))) < 1e-7:
                yield position, kind, node.u
    for position, *sides in path.crossings(problem.degeneracy):
        u = path.at(position).u
        # The sign also changes across a pole.
        here, *beside = (abs(problem.projection(v).coefficient) for v in (u, *(s.u for s in sides)))
        if here < 1e-6 * max(beside):
            yield position, degenerate, u


def _curve(problem: _CurveProblem, path: Path) -> Curve | None:
    n = problem.n
    special: list[tuple[float, str, Array]] = []
    for position, kind, u in sorted(_special_points(problem, path), key=lambda event: event[0]):
        repeated = any(k == kind and problem.distance(u, v) < 1e-6 for _, k, v in special)
        if problem.margin(u) > -EDGE and not repeated:
            special.append((position, kind, u))
    along = path.inside([(position, u) for position, _, u in special])
    if len(along) < 2:
        return None
    points = Found(
        SpecialPoint(kind, problem.free, u[n:], u[:n], problem.multipliers(u))
        for _, kind, u in special
    )
    coefficients = np.array([problem.projection(u).coefficient for u in along])
    return Curve(problem.kind, problem.free, along[:, n:], along[:, :n], coefficients, points)


def bifurcation_curves(
    m: Map, box: Mapping[str, tuple[float, float]], period: int = 1, *, lines: int = 3
) -> Found[Curve]:
    """The fold, flip and Neimark–Sacker curves across a box of two parameters.

    Curves are picked up where they cross the edges of the box, or one of `lines` further lines in
    each direction. A Neimark–Sacker curve ends where its multipliers turn real.

    >>> m = dl.Map({"x": "x + a + b*x - x^3"}, params={"a": 0, "b": 0}, domain={"x": (-0.6, 0.6)})
    >>> (fold,) = dl.bifurcation_curves(m, {"a": (-0.2, 0.2), "b": (-0.3, 0.5)})
    >>> [(point.kind, abs(point.values).round(9).tolist()) for point in fold.points]
    [('cusp', [0.0, 0.0])]
    """
    if not isinstance(box, Mapping) or len(box) != 2:
        raise ValueError('The box needs two parameters, as in {"r": (1, 3), "s": (0, 1)}.')
    box = {parameter_name(m, p): checks.interval(box[p], f"The interval of {p}") for p in box}
    period, lines = checks.whole_number(period, "period", 1), checks.whole_number(lines, "lines", 0)
    seeds: dict[str, list[Array]] = {kind: [] for kind in _SPECIAL}
    notes: list[str] = []
    for varied, held in (tuple(box), tuple(box)[::-1]):
        low, high = box[held]
        # The edges are drawn in a little, since a parameter's end value is often degenerate.
        for fraction in (*(np.arange(lines) + 0.9142) / (lines + 1), 1e-4, 1 - 1e-4):
            line = m.at(**{held: low + (high - low) * fraction})
            found = merged(find_branches(line, varied, box[varied], period, slices=2))
            notes = notes or [f"At {held} = {number(line.params[held])}: {n}" for n in found.notes]
            for b in found:
                if b.kind in seeds:
                    seeds[b.kind].append(np.append(b.state, [b.map.params[p] for p in box]))
    curves = []
    for kind in seeds:
        problem = _CurveProblem(m, period, box, kind)
        tracer = Tracer(problem)
        curves += [curve for path in tracer.follow(seeds[kind]) if (curve := _curve(problem, path))]
        notes += tracer.notes
    return Found(curves, notes).warned()

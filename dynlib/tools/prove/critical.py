"""Checking code: a fold, flip or Neimark–Sacker point, and the hypotheses of its theorem.

The unknowns are u = (state, parameter). With F the iterate and λ(u) a simple multiplier, the
equations are F(u) = state and |λ(u)|² = 1. The derivative of λ along v is ⟨p, B(q, v)⟩.
"""

from typing import Any, NamedTuple

from flint import acb, acb_mat, arb, arb_mat

from .balls import Box, Function, along, linearised, require, sign
from .enclosures import DIGITS, ball, enclose
from .lemmas import apart, centre, disjoint, eigenvalues, identity, krawczyk, within


class Critical:
    """All that the equations need, enclosed over one box.

    `near` picks the multiplier, and `guide` is a rough eigenvector. Both are only hints.
    """

    def __init__(self, f: Function, period: int, box: Box, near: acb, guide: Box) -> None:
        self.f, self.period, self.box, self.n = f, period, box, len(box) - 1
        n = self.n
        image, self.slope = linearised(self.iterate, box)
        self.jacobian = arb_mat([row[:n] for row in self.slope.tolist()])
        self.multipliers = eigenvalues(self.jacobian)
        # Balls of one group hold each other's eigenvalues, so a ball that is alone holds one.
        self.multiplier = z = only(self.multipliers, near)
        only(self.multipliers, z)
        self.value = [*(y - x for y, x in zip(image, box[:n], strict=True)), abs(z) ** 2 - 1]

        # A − λ is singular. If it is regular once bordered, these systems give its null vectors.
        largest = max(range(n), key=lambda i: round(abs(guide[i]), 12))
        rows = (acb_mat(self.jacobian) - acb_mat(identity(n)) * z).tolist()
        rows = [[*row, g] for row, g in zip(rows, guide, strict=True)]
        bordered = acb_mat([*rows, [int(i == largest) for i in range(n + 1)]])
        q, p = (_solve(side, [0] * n + [1])[:n] for side in (bordered, bordered.transpose()))
        length = _dot([x.conjugate() for x in q], q).real.sqrt()
        self.q = [x / length for x in q]
        self.p = [x / _dot(p, self.q) for x in p]  # a row, so that ⟨p, v⟩ is a plain product

    def orbit(self, u: Box) -> list[Box]:
        states = [u[:-1]]
        for _ in range(self.period):
            states.append(self.f([*states[-1], u[-1]]))
        return states

    def iterate(self, u: Box) -> list[Any]:
        return list(self.orbit(u)[-1])

    def form(self, *directions: Box) -> list[Any]:
        """B(u, v) or C(u, v, w). A direction of length n leaves the parameter alone."""
        f: Function = self.iterate
        for v in directions:
            f = along(f, [*v, 0][: self.n + 1])
        return f(self.box)

    def speed(self, direction: Box) -> arb:
        """Half the derivative of |λ|², which on the unit circle is that of |λ|."""
        return (self.multiplier.conjugate() * _dot(self.p, self.form(self.q, direction))).real

    def derivative(self) -> arb_mat:
        unit = identity(self.n + 1)
        rows = [*self.slope.tolist(), [2 * self.speed(v) for v in unit.tolist()]]
        unit[self.n, self.n] = 0
        return arb_mat(rows) - unit

    def resolve(self, z: Any, v: Box) -> list[acb]:
        """(z − A)⁻¹v."""
        return _solve(acb_mat(identity(self.n)) * z - acb_mat(self.jacobian), v)

    def coefficient(self, kind: str) -> arb:
        q, bar, z = self.q, [x.conjugate() for x in self.q], self.multiplier

        def projected(*directions: Box) -> acb:
            return _dot(self.p, self.form(*directions))

        if kind == "fold":
            return projected(q, q).real / 2
        mean = self.resolve(1, self.form(q, bar))
        if kind == "flip":
            return (projected(q, q, q) + 3 * projected(q, mean)).real / 6
        double = self.resolve(z * z, self.form(q, q))
        total = projected(q, q, bar) + 2 * projected(q, mean) + projected(bar, double)
        return (z.conjugate() * total).real / 2

    def transversality(self, kind: str) -> arb:
        push = [row[-1] for row in self.slope.tolist()]
        if kind == "fold":
            return _dot(self.p, push).real
        return self.speed([*self.resolve(1, push), 1])


def only(multipliers: list[acb], near: acb) -> acb:
    """The one ball that meets `near`."""
    chosen = [z for z in multipliers if not apart(z, near)]
    require(len(chosen) > 0, "No multiplier is where the guess puts it.")
    require(len(chosen) < 2, "The critical multiplier may be a multiple one.")
    return chosen[0]


def _dot(row: Box, vector: Box) -> acb:
    return sum((a * b for a, b in zip(row, vector, strict=True)), acb(0))


def _solve(matrix: acb_mat, right: Box) -> list[acb]:
    solution = matrix.solve(acb_mat([[x] for x in right]), nonstop=True).entries()
    require(all(x.is_finite() for x in solution), "The point may be degenerate.")
    return list(solution)


class Verdict(NamedTuple):
    point: Critical
    coefficient: arb
    transversality: arb
    supercritical: bool | None
    side: int
    attracting: bool


def check(
    f: Function, period: int, kind: str, box: Box, near: acb, guide: Box, digits: int = DIGITS
) -> Verdict:
    """Prove that `box` holds exactly one point of this kind, and that the point is generic."""
    whole = Critical(f, period, box, near, guide)
    z = whole.multiplier
    tight = krawczyk(box, Critical(f, period, centre(box), z, guide).value, whole.derivative())
    # The point is said to be alone in its decimal enclosures, so those too must lie in the box.
    inside = within([ball(enclose(x, digits)) for x in tight], box)
    require(inside, "Krawczyk's test fails: the point is degenerate, or is not there.")
    point = Critical(f, period, tight, z, guide)

    first, *rest = point.orbit(tight)[:-1]
    require(all(disjoint(first, state) for state in rest), "The period may not be minimal.")
    if kind == "neimark-sacker":
        for k in (1, 2, 3, 4):
            require(apart(z**k, 1), f"The point may be a strong 1:{k} resonance.")
    else:
        require(z.real * (1 if kind == "fold" else -1) > 0, f"The multiplier is not a {kind}'s.")
    # The mirror image of λ is a multiplier too. If it is in no other ball, λ is real.
    others = [w for w in whole.multipliers if apart(w, z) and apart(w, z.conjugate())]
    critical = 2 if kind == "neimark-sacker" else 1
    require(len(others) == point.n - critical, f"The multipliers are not those of a {kind} point.")
    outside = [sign(abs(w) - 1, "Another multiplier may lie on the unit circle.") for w in others]

    coefficient, speed = point.coefficient(kind), point.transversality(kind)
    cubic = sign(coefficient, "The coefficient may vanish.") * (1 if kind == "flip" else -1)
    side = cubic * sign(speed, "The crossing may not be transversal.")
    supercritical = None if kind == "fold" else cubic == 1
    return Verdict(point, coefficient, speed, supercritical, side, 1 not in outside)

"""Checking code: a fold, flip or Neimark–Sacker point, and the hypotheses of its theorem.

The unknowns are u = (state, parameter). With F the iterate and λ(u) a simple multiplier, the
equations are F(u) = state and |λ(u)|² = 1. The derivative of λ along v is ⟨p, B(q, v)⟩.
"""

from typing import Any, NamedTuple

from flint import acb, acb_mat, arb, arb_mat

from .balls import Box, Function, along, linearised, require, sign
from .enclosures import DIGITS, ball, enclose
from .lemmas import apart, centre, disjoint, eigenvalues, identity, krawczyk, within

_STRONG_RESONANCES = (1, 2, 3, 4)
_TIE_DIGITS = 12  # entries of the guide that agree to these are equally large, and the first wins


class Critical:
    """All that the equations need, enclosed over one box.

    `near` picks the multiplier, and `guide` is a rough eigenvector. Both are only hints.
    """

    def __init__(self, f: Function, period: int, box: Box, near: acb, guide: Box) -> None:
        n = len(box) - 1
        self.f = f
        self.period = period
        self.box = box
        self.n = n
        image, self.slope = linearised(self.iterate, box)  # the last column is the parameter's
        self.jacobian = arb_mat([row[:n] for row in self.slope.tolist()])
        self.multipliers = eigenvalues(self.jacobian)
        # Balls of one group hold each other's eigenvalues, so a ball that is alone holds one.
        self.multiplier = only(self.multipliers, near)
        only(self.multipliers, self.multiplier)
        gaps = [y - x for y, x in zip(image, box[:n], strict=True)]
        self.value = [*gaps, abs(self.multiplier) ** 2 - 1]  # of the equations
        self.q, self.p = self._eigenvectors(guide)

    def _eigenvectors(self, guide: Box) -> tuple[list[acb], list[acb]]:
        """q and p, with |q| = 1 and ⟨p, q⟩ = 1. p is a row, so that ⟨p, v⟩ is a plain product.

        A − λ is singular. If it is regular once bordered, two systems give its null vectors.
        """
        n = self.n
        singular = acb_mat(self.jacobian) - acb_mat(identity(n)) * self.multiplier
        rows = [[*row, entry] for row, entry in zip(singular.tolist(), guide, strict=True)]
        largest = max(range(n), key=lambda i: round(abs(guide[i]), _TIE_DIGITS))
        last_row = [int(i == largest) for i in range(n + 1)]
        bordered = acb_mat([*rows, last_row])
        last_axis = [0] * n + [1]
        right = _solve(bordered, last_axis)[:n]
        left = _solve(bordered.transpose(), last_axis)[:n]
        length = _dot(_conjugate(right), right).real.sqrt()
        q = [x / length for x in right]
        product = _dot(left, q)
        return q, [x / product for x in left]

    def orbit(self, u: Box) -> list[Box]:
        """The state and its images, once round the cycle."""
        *state, parameter = u
        states: list[Box] = [state]
        for _ in range(self.period):
            states.append(self.f([*states[-1], parameter]))
        return states

    def iterate(self, u: Box) -> list[Any]:
        return list(self.orbit(u)[-1])

    def form(self, *directions: Box) -> list[Any]:
        """B(u, v) or C(u, v, w). A direction of length n leaves the parameter alone."""
        f: Function = self.iterate
        for direction in directions:
            if len(direction) == self.n:
                direction = [*direction, 0]
            f = along(f, direction)
        return f(self.box)

    def projected(self, *directions: Box) -> acb:
        """⟨p, B(u, v)⟩ or ⟨p, C(u, v, w)⟩."""
        return _dot(self.p, self.form(*directions))

    def speed(self, direction: Box) -> arb:
        """Half the derivative of |λ|², which on the unit circle is that of |λ|."""
        return (self.multiplier.conjugate() * self.projected(self.q, direction)).real

    def derivative(self) -> arb_mat:
        """The Jacobian of the equations."""
        unit = identity(self.n + 1)
        modulus_row = [2 * self.speed(axis) for axis in unit.tolist()]
        unit[self.n, self.n] = 0  # the state is taken from F, but nothing from |λ|²
        return arb_mat([*self.slope.tolist(), modulus_row]) - unit

    def resolve(self, z: Any, v: Box) -> list[acb]:
        """(z − A)⁻¹v."""
        return _solve(acb_mat(identity(self.n)) * z - acb_mat(self.jacobian), v)

    def coefficient(self, kind: str) -> arb:
        """The normal form's, by the formulas of `normal_forms`."""
        q = self.q
        if kind == "fold":
            return self.projected(q, q).real / 2
        q_bar = _conjugate(q)
        mean = self.resolve(1, self.form(q, q_bar))
        if kind == "flip":
            return (self.projected(q, q, q) + 3 * self.projected(q, mean)).real / 6
        z = self.multiplier
        double = self.resolve(z * z, self.form(q, q))
        cubic = self.projected(q, q, q_bar)
        total = cubic + 2 * self.projected(q, mean) + self.projected(q_bar, double)
        return (z.conjugate() * total).real / 2

    def transversality(self, kind: str) -> arb:
        """⟨p, ∂F/∂parameter⟩ at a fold, and otherwise the rate of |λ| along the branch."""
        push = [row[-1] for row in self.slope.tolist()]
        if kind == "fold":
            return _dot(self.p, push).real
        drift = self.resolve(1, push)  # of the fixed point, as the parameter grows
        return self.speed([*drift, 1])


def only(multipliers: list[acb], near: acb) -> acb:
    """The one ball that meets `near`."""
    chosen = [z for z in multipliers if not apart(z, near)]
    require(len(chosen) > 0, "No multiplier is where the guess puts it.")
    require(len(chosen) < 2, "The critical multiplier may be a multiple one.")
    return chosen[0]


def _conjugate(vector: Box) -> list[acb]:
    return [x.conjugate() for x in vector]


def _dot(row: Box, vector: Box) -> acb:
    return sum((a * b for a, b in zip(row, vector, strict=True)), acb(0))


def _solve(matrix: acb_mat, right: Box) -> list[acb]:
    solution = matrix.solve(acb_mat([[x] for x in right]), nonstop=True).entries()
    require(all(x.is_finite() for x in solution), "The point may be degenerate.")
    return list(solution)


class CheckedPoint(NamedTuple):
    """What `check` has proved."""

    point: Critical
    coefficient: arb
    transversality: arb
    supercritical: bool | None
    side: int
    attracting: bool


def check(
    f: Function, period: int, kind: str, box: Box, near: acb, guide: Box, digits: int = DIGITS
) -> CheckedPoint:
    """Prove that `box` holds exactly one point of this kind, and that the point is generic."""
    whole = Critical(f, period, box, near, guide)
    z = whole.multiplier
    middle = Critical(f, period, centre(box), z, guide)
    tight = krawczyk(box, middle.value, whole.derivative())
    # The point is said to be alone in its decimal enclosures, so those too must lie in the box.
    inside = within([ball(enclose(x, digits)) for x in tight], box)
    require(inside, "Krawczyk's test fails: the point is degenerate, or is not there.")
    point = Critical(f, period, tight, z, guide)

    first, *rest = point.orbit(tight)[:-1]
    require(all(disjoint(first, state) for state in rest), "The period may not be minimal.")
    _require_kind(z, kind)
    attracting = _others_attract(whole, kind)

    coefficient = point.coefficient(kind)
    transversality = point.transversality(kind)
    # A positive coefficient is supercritical at a flip, but subcritical at a Neimark–Sacker point.
    criticality = sign(coefficient, "The coefficient may vanish.")
    if kind != "flip":
        criticality = -criticality
    side = criticality * sign(transversality, "The crossing may not be transversal.")
    supercritical = None if kind == "fold" else criticality == 1
    return CheckedPoint(point, coefficient, transversality, supercritical, side, attracting)


def _require_kind(z: acb, kind: str) -> None:
    """The multiplier z, which is on the unit circle, must be where this kind has it."""
    if kind == "fold":
        require(z.real > 0, "The multiplier is not a fold's.")
    elif kind == "flip":
        require(z.real < 0, "The multiplier is not a flip's.")
    else:
        for k in _STRONG_RESONANCES:
            require(apart(z**k, 1), f"The point may be a strong 1:{k} resonance.")


def _others_attract(point: Critical, kind: str) -> bool:
    """Prove that no other multiplier is on the unit circle, and say whether all are inside it."""
    z = point.multiplier
    # The mirror image of λ is a multiplier too. If it is in no other ball, λ is real.
    others = [w for w in point.multipliers if apart(w, z) and apart(w, z.conjugate())]
    critical = 2 if kind == "neimark-sacker" else 1
    require(len(others) == point.n - critical, f"The multipliers are not those of a {kind} point.")
    sides = [sign(abs(w) - 1, "Another multiplier may lie on the unit circle.") for w in others]
    return all(side < 0 for side in sides)

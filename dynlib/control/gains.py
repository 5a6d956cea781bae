"""Which gains stabilise a fixed point: the linear theory behind the control laws."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .. import linalg
from ..local.points import multipliers_of
from ..local.roots import nearby_root
from ..local.tolerances import CRITICAL, ROUNDING
from ..maps.angles import circles, gap
from ..maps.checks import Array, finite_array, known_name
from ..maps.display import Table, Tabulated, number
from ..maps.map import Map, as_state, jet, parameter_name, units

_AS_PRINTED = 0.02  # a fixed point copied from a paper may have only two good digits
_FULL_RANK = 1e-11  # of the balanced matrix; below it, gains would be mostly rounding


@dataclass(frozen=True, repr=False, eq=False)
class Triangle(Tabulated):
    """The gains (k₁, k₂) that make a fixed point of a planar map stable.

    Attributes:
        point: The fixed point.
        lines: The rows (a, b, c) of the three marginal lines a·k₁ + b·k₂ + c = 0. They are
            1 − det, 1 − tr + det and 1 + tr + det of the controlled Jacobian, which vanish at a
            Neimark–Sacker point, a multiplier +1 and a flip. All three are positive inside.
        vertices: The corner opposite each line, of shape (3, 2).
    """

    point: Array
    lines: Array
    vertices: Array

    def contains(self, gains: ArrayLike) -> bool:
        """Whether `gains` lie strictly inside."""
        margins = self.lines @ np.append(as_gains(gains, 2), 1)
        return bool((margins > 0).all())

    def table(self) -> Table:
        names = ("det = 1", "multiplier +1", "multiplier −1")
        rows = [
            [name, *line.round(12), corner.round(12)]
            for name, line, corner in zip(names, self.lines, self.vertices, strict=True)
        ]
        note = "Stable gains make a·(first gain) + b·(second gain) + c positive for all three."
        return Table(["marginal line", "a", "b", "c", "opposite corner"], rows, [note])


@dataclass(frozen=True, repr=False, eq=False)
class Plant(Tabulated):
    """A map near a fixed point, with one input: δx ↦ A δx + B u, where u = −gains · δx.

    Attributes:
        point: The fixed point.
        A: The Jacobian there.
        B: The derivative of the map by the input, of shape (n,).
    """

    point: Array
    A: Array
    B: Array

    @property
    def controllability(self) -> Array:
        """The matrix [B, AB, …, Aⁿ⁻¹B]."""
        return self._krylov(0.0)

    def _krylov(self, shift: float) -> Array:
        """The same span from A − shift·I. For a short time step, A itself is too near I."""
        shifted = self.A - shift * np.eye(len(self.A))
        powers = (np.linalg.matrix_power(shifted, k) for k in range(len(self.A)))
        return np.column_stack([power @ self.B for power in powers])

    @property
    def controllable(self) -> bool:
        """Whether that matrix has full rank, so that gains can put the multipliers anywhere."""
        reach, _ = self._balanced_reach()
        return bool(linalg.matrix_rank(reach, rtol=_FULL_RANK) == len(self.A))

    def _balanced_reach(self) -> tuple[Array, Array]:
        """Unit vectors that span what the input can reach, and the variables' units in them.

        These units balance the system, so that no verdict depends on those of the map.
        """
        from scipy.linalg import matrix_balance

        n = len(self.A)
        system = np.block([[self.A, self.B[:, None]], [np.zeros(n + 1)]])
        _, (scaling, _) = matrix_balance(system, permute=False, separate=True)
        state_units = scaling[:n]
        reach = self._krylov(np.trace(self.A) / n) / state_units[:, None]
        reach /= np.linalg.norm(reach, axis=0) + np.finfo(float).tiny
        return reach, state_units

    def require_controllable(self) -> None:
        """Raise a `ValueError` unless the point is `controllable`."""
        if not self.controllable:
            raise ValueError(
                f"The point {number(self.point)} is not controllable through this input: "
                f"B = {number(self.B)} cannot move every multiplier. "
                "Act on another equation or parameter."
            )

    def _unmoved_multipliers(self) -> Array:
        """The multipliers that no gains can change, largest in modulus first."""
        reach, state_units = self._balanced_reach()
        rank = linalg.matrix_rank(reach, rtol=_FULL_RANK)
        # A maps what the input reaches into itself. These belong to its action on the rest.
        left, _, _ = linalg.svd(reach)
        rest = left[:, rank:]
        balanced = self.A * state_units / state_units[:, None]
        return multipliers_of(rest.T @ balanced @ rest)

    def multipliers(self, gains: ArrayLike) -> Array:
        """The eigenvalues of A − B·gains, largest in modulus first."""
        return multipliers_of(self.A - np.outer(self.B, as_gains(gains, len(self.A))))

    def place(self, poles: ArrayLike) -> Array:
        """The gains that give the multipliers `poles`, by Ackermann's formula. Poles may repeat."""
        self.require_controllable()
        n = len(self.A)
        wanted = np.atleast_1d(poles)
        numeric = wanted.dtype.kind in "ifc"  # integer, float or complex
        if not (numeric and wanted.shape == (n,) and np.isfinite(wanted).all()):
            raise ValueError(f"Give {n} finite pole(s), one for each variable, not {poles!r}.")
        shift = np.trace(self.A) / n
        coefficients = np.poly(wanted - shift)
        if np.abs(coefficients.imag).max() > 100 * ROUNDING:
            raise ValueError("Complex poles must come in conjugate pairs.")

        # The gains are the last row of C⁻¹·P(A), with C the matrix of controllability and P the
        # polynomial whose roots are the poles. Horner's rule gives P(A) in powers of A − shift·I.
        polynomial = np.zeros((n, n))
        for coefficient in coefficients.real:
            polynomial = polynomial @ self.A - shift * polynomial + coefficient * np.eye(n)
        return linalg.solve(self._krylov(shift), polynomial)[-1]

    def triangle(self) -> Triangle:
        """The stable gains of a planar map."""
        if len(self.A) != 2:
            raise ValueError(f"The triangle needs 2 variables, not {len(self.A)}. Use .place().")
        self.require_controllable()
        # One input changes A by rank one, so that both trace and determinant are affine in k.
        # Each is held as its coefficients of (k₁, k₂, 1).
        adjugate = np.trace(self.A) * np.eye(2) - self.A
        trace = np.append(-self.B, np.trace(self.A))
        det = np.append(-adjugate @ self.B, linalg.det(self.A))
        one = np.array([0, 0, 1])
        lines = np.array([one - det, one - trace + det, one + trace + det])
        # Where two of the lines meet, both multipliers are +1 or −1.
        corners = [self.place(poles) for poles in ((1, -1), (-1, -1), (1, 1))]
        return Triangle(self.point, lines, np.array(corners))

    def table(self) -> Table:
        return Table(["A", "B", "controllable"], [[self.A, self.B, self.controllable]])


def as_gains(gains: ArrayLike, count: int) -> Array:
    """Check that there is one finite gain for each variable."""
    array = np.atleast_1d(finite_array(gains, "The gains"))
    if array.shape != (count,):
        raise ValueError(f"Give {count} gain(s), one for each variable, not {gains!r}.")
    return array


def require_stabilisable(plant: Plant, gains: ArrayLike) -> None:
    """Refuse a point with an unstable multiplier that the input cannot move.

    One on the circle may stay: it belongs to a conserved total, say, and the rest is steered.
    """
    # With many variables the rank is hard to tell, but gains that work settle the matter.
    if np.abs(plant.multipliers(gains)).max() < 1:
        return
    unmoved = plant._unmoved_multipliers()
    if (np.abs(unmoved) > 1 + CRITICAL).any():
        raise ValueError(
            f"The point {number(plant.point)} is not controllable through this input: "
            f"B = {number(plant.B)} cannot move the unstable multiplier {number(unmoved[0])}, so "
            "no gains can work. Act on another equation or parameter."
        )


def _fixed(m: Map, point: ArrayLike) -> Array:
    """The fixed point that `point` gives, perhaps to no more than a paper's few digits."""
    state = as_state(m, point, "The point")
    exact = nearby_root(m, 1, state)
    lengths = circles(m)
    # A coordinate printed as 0 is judged against a tenth of its unit, and an angle by half a turn.
    size = np.where(lengths > 0, lengths / 2, np.abs(state) + 0.1 * units(m))
    misprint = np.abs(gap(exact, state, lengths))
    if not (misprint <= _AS_PRINTED * size).all():
        raise ValueError(
            f"{number(state)} is not a fixed point: it maps to {number(m(state))}. "
            "Take one from dl.fixed_points(m)."
        )
    if not np.isfinite(m.jacobian(exact)).all():
        raise ValueError(f"The map has no derivative at {number(state)}. Choose another point.")
    return exact


def linearise(
    m: Map,
    point: ArrayLike,
    *,
    on: str | None = None,
    via: str | None = None,
    exponent: bool = False,
) -> Plant:
    """The linear system at a fixed point, with the input of `feedback` or of `ogy`.

    >>> m = dl.Map({"x": "r*x*(1 - y)", "y": "x"}, params={"r": 2.5})
    >>> plant = dl.control.linearise(m, [0.6, 0.6], on="x")
    >>> plant.place([0, 0]).round(9)
    array([ 1. , -1.5])
    >>> plant.triangle().contains([0, 0])
    False
    """
    state = _fixed(m, point)
    one_input = (on is None) != (via is None)
    if not one_input or (exponent and on is None):
        raise ValueError(
            "Name one input: on= a variable (with exponent= if wanted), or via= a parameter."
        )
    if via is not None:
        return _through_parameter(m, state, parameter_name(m, via))
    variable = known_name(on, m.variables, "variable")
    push = np.eye(m.dimension)[m.variables.index(variable)]
    if exponent:  # f·exp(u) has the derivative f by u
        push = push * m(state)
    return Plant(state, m.jacobian(state), push)


def _through_parameter(m: Map, state: Array, parameter: str) -> Plant:
    value = m.params[parameter]
    _, derivative = jet(m, state, 1, {parameter: value})
    push = derivative[:, -1]
    # What is left of a term that vanishes at the fixed point is rounding, not an input.
    size = abs(value) if value != 0 else 1
    noise = 10 * ROUNDING * (np.abs(state) + units(m)) / size
    return Plant(state, derivative[:, :-1], np.where(np.abs(push) < noise, 0.0, push))


def hybrid_range(m: Map, point: ArrayLike) -> tuple[float, float]:
    """The interval (0, ρ) of weights up to 1 with which `hybrid` makes a fixed point stable.

    Each multiplier λ becomes 1 + ρ(λ − 1), which is inside the circle for ρ < 2 Re 1/(1 − λ).

    >>> dl.control.hybrid_range(dl.Map({"x": "4*x*(1 - x)"}), [0.75])
    (0.0, 0.6666666666666666)
    """
    multipliers = multipliers_of(m.jacobian(_fixed(m, point)))
    if (multipliers.real >= 1).any():
        worst = multipliers[multipliers.real.argmax()]
        raise ValueError(
            f"No weight stabilises this point, since its multiplier {number(worst)} has a real "
            "part of 1 or more. Try feedback."
        )
    limits = (2 / (1 - multipliers)).real
    return 0.0, float(min(1.0, limits.min()))

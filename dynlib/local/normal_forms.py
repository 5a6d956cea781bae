"""Normal-form coefficients by projection onto the critical eigenvector.

With A, B, C the first three derivatives, Aq = λq, |q| = 1 and ⟨p, q⟩ = 1, the formulas are those
of Kuznetsov, Elements of Applied Bifurcation Theory, chapter 5.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import linalg
from ..maps.checks import Array
from ..maps.display import label, number
from ..maps.map import Map, as_state, jet
from ..maps.spelling import printable
from .crossings import drift, invasion, invasion_in_words
from .periodicity import Periodicity, checked_period
from .points import multipliers_of
from .results import Row
from .tolerances import CRITICAL, ROUNDING

_ZERO_SUM = 1e-9  # a sum this small against its terms is zero, to the accuracy of the point
_ZERO_COEFFICIENT = 1e-11  # and so is one this small in the state's own scale, whatever its terms
_PARALLEL = 1e-4  # an eigenvector copied from a paper has about four good digits

# The kinds with a multiplier +1. Their coefficient is that of a quadratic term.
_NO_CRITICALITY = {
    "fold": "A fold has no criticality.",
    "branch": "The crossing is transcritical, and the branches exchange a stable direction.",
}
# Releases up to 0.3.0 stored no `degenerate`. These were their words for a generic point.
_STORED_GENERIC_REASONS = (
    "",
    "A fold has no criticality.",
    "The crossing is transcritical, and the branches exchange a stable direction.",
)


@dataclass(frozen=True, repr=False, eq=False)
class Bifurcation(Row):
    """A point at which a fixed point or cycle has a multiplier on the unit circle.

    Attributes:
        kind: "fold", "branch" (transcritical or pitchfork), "flip" or "neimark-sacker".
        parameter: The name of the parameter that was varied.
        value: Its critical value.
        map: The map at that value.
        states: The fixed point or cycle, of shape (period, n).
        multipliers: All its multipliers, largest in modulus first.
        multiplier: The critical one, λ; of a pair, the one above the real axis.
        eigenvector: q, of unit length, with its largest component real and positive.
        adjoint: p, with ⟨p, q⟩ = 1. The critical coordinate is `np.vdot(p, x - state)`.
        coefficient: The normal-form coefficient; NaN where it does not exist.
        supercritical: Whether what is born is stable within the centre manifold. It is None for
            folds and branch points, and where `reason` names a degeneracy.
        reason: Why `supercritical` is None, or "".
        transversality: d|λ|/d(parameter) along the branch. For a fold it is ⟨p, ∂f/∂parameter⟩,
            and for a branch point the speed, unsigned, at which λ crosses 1. It is NaN where it
            does not exist: if λ is multiple, or a second multiplier is +1.
        degenerate: Whether the coefficient vanishes, or does not exist, or does not decide.
    """

    kind: str
    parameter: str
    value: float
    map: Map
    states: Array
    multipliers: Array
    multiplier: complex
    eigenvector: Array
    adjoint: Array
    coefficient: float
    supercritical: bool | None
    reason: str
    transversality: float
    degenerate: bool = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "degenerate" not in state:
            state = state | {"degenerate": state["reason"] not in _STORED_GENERIC_REASONS}
        self.__dict__.update(state)

    @property
    def state(self) -> Array:
        """The fixed point, or the first point of the cycle."""
        return self.states[0]

    @property
    def period(self) -> int:
        """The minimal period of what bifurcates."""
        return len(self.states)

    @property
    def side(self) -> int:
        """+1 if what is born exists above `value`, −1 if below, and 0 if that is undecided."""
        if self.degenerate or self.kind == "branch":
            return 0
        # With μ the parameter's distance from `value`, what is born has a squared size of
        # μ·transversality/coefficient at a flip, and the negative of that otherwise.
        sign = int(np.sign(self.transversality * self.coefficient))
        return sign if self.kind == "flip" else -sign

    @property
    def attracting(self) -> bool:
        """Whether all the other multipliers lie inside the unit circle."""
        return bool(np.abs(self.multipliers).max() < 1 + CRITICAL)

    def rescaled(self, eigenvector: ArrayLike) -> float:
        """The coefficient for another scaling of the critical eigenvector, such as a paper's."""
        factor = multiple_of(self.eigenvector, eigenvector)
        if self.kind in _NO_CRITICALITY:
            return float(self.coefficient * factor.real)
        return float(self.coefficient * abs(factor) ** 2)

    def describe(self) -> str:
        """What is born here, and on which side. At a branch point, where an invader is positive."""
        return printable(sentence(self))

    def row(self) -> dict[str, Any]:
        return {
            "kind": self.kind,
            label(self.parameter): number(self.value, 10),
            "state": self.state,
            "multipliers": self.multipliers,
            "coefficient": self.coefficient,
            "criticality": self._criticality(),
        }

    def _criticality(self) -> str | None:
        if self.degenerate:
            return self.reason
        if self.kind in _NO_CRITICALITY:
            return None
        return "supercritical" if self.supercritical else "subcritical"


def sentence(bifurcation: Bifurcation) -> str:
    """The words of `Bifurcation.describe`, with signs that a console may be unable to print."""
    at = f"At {label(bifurcation.parameter)} = {number(bifurcation.value, 8)}"
    thing = "fixed point" if bifurcation.period == 1 else f"{bifurcation.period}-cycle"
    if bifurcation.kind == "branch":
        return f"{at} two branches of {thing}s cross. {_crossing(bifurcation)}"
    if bifurcation.side == 0:
        why = bifurcation.reason or "The multiplier crosses the unit circle with zero speed."
        return f"{at} the normal form does not settle what is born. {why}"

    side = "above" if bifurcation.side > 0 else "below"
    if bifurcation.kind == "fold":
        pair = "one of them stable" if bifurcation.attracting else "both unstable"
        return f"{at} two {thing}s meet. They exist {side} this value, {pair}."

    if bifurcation.kind == "neimark-sacker":
        born = "invariant curve"
    else:
        born = f"{2 * bifurcation.period}-cycle"
    birth = f"{born} is born, and it exists {side} this value"
    if not bifurcation.attracting:
        return f"{at} an unstable {birth}, since the {thing} repels in another direction."
    if bifurcation.supercritical:
        return f"{at} a stable {birth}."
    return (
        f"{at} an unstable {birth}. "
        f"On the other side, orbits leave the {thing} for somewhere far from it."
    )


def _crossing(b: Bifurcation) -> str:
    """What kind of crossing a branch point is, and who invades there."""
    if b.degenerate:
        return b.reason
    found = invasion(b.map, b.parameter, b.states, b.eigenvector.real, b.adjoint.real)
    return f"{b.reason} {invasion_in_words(found, b.attracting)}" if found else b.reason


def largest_made_positive(q: Array) -> Array:
    """q, turned so that its largest component is real and positive."""
    largest = q[np.abs(q).round(12).argmax()]  # rounded, so that the first of a tie is taken
    return q * abs(largest) / largest


def multiple_of(q: Array, given: ArrayLike) -> complex:
    """The factor that takes the unit eigenvector q to the one given, or to its conjugate."""
    vector = np.asarray(given, complex).ravel()
    if vector.shape == q.shape:
        for theirs in (vector, vector.conj()):
            factor = np.vdot(q, theirs)
            if np.linalg.norm(theirs - factor * q) < _PARALLEL * abs(factor):
                return complex(factor)
    raise ValueError(f"{number(vector)} is not a multiple of the critical eigenvector {number(q)}.")


class Projection(NamedTuple):
    """The critical eigenvector q, its adjoint p, and the coefficient that they give."""

    q: Array
    p: Array
    coefficient: float
    size: float  # of the terms that make up the coefficient, to tell zero from small


@np.errstate(all="ignore")
def project(kind: str, multiplier: complex, derivatives: list[Array]) -> Projection:
    """The critical vectors and the coefficient, from the derivatives by the state."""
    q, p = _critical_vectors(derivatives[0], multiplier)
    try:
        terms = _terms(kind, multiplier, q, derivatives)
    except np.linalg.LinAlgError:
        return Projection(q, p, np.nan, np.nan)
    coefficient = float(np.vdot(p, sum(terms)).real)
    size = float(sum(np.abs(p) @ np.abs(term) for term in terms))
    return Projection(q, p, coefficient, size)


def _critical_vectors(jacobian: Array, multiplier: complex) -> tuple[Array, Array]:
    """The null vectors q and p of A − λI, on the right and on the left."""
    left, _, right = linalg.svd(jacobian - multiplier * np.eye(len(jacobian)))
    q = largest_made_positive(right[-1].conj())
    p = left[:, -1]
    return q, p / np.vdot(q, p)


def _terms(kind: str, multiplier: complex, q: Array, derivatives: list[Array]) -> list[Array]:
    """The vectors whose sum, projected by p, is the coefficient. `b @ u @ v` is B(u, v)."""
    a, b = derivatives[:2]
    if kind in _NO_CRITICALITY:
        return [b @ q @ q / 2]

    # The quadratic terms bend the centre manifold, and so act again at third order.
    c = derivatives[2]
    identity = np.eye(len(a))
    if kind == "flip":
        bend = linalg.solve(identity - a, b @ q @ q)
        return [c @ q @ q @ q / 6, b @ q @ bend / 2]
    mean_shift = linalg.solve(identity - a, b @ q @ q.conj())
    second_harmonic = linalg.solve(multiplier**2 * identity - a, b @ q @ q)
    terms = [c @ q @ q @ q.conj(), 2 * b @ q @ mean_shift, b @ q.conj() @ second_harmonic]
    return [np.conj(multiplier) * term / 2 for term in terms]


@np.errstate(all="ignore")
def bifurcation_at(problem: Periodicity, u: Array, kind: str, multiplier: complex) -> Bifurcation:
    """Analyse the critical point u of a problem with one free parameter."""
    n = problem.n
    (parameter,) = problem.free
    scale = problem.scale(u)
    if abs(u[n]) < ROUNDING * scale[n]:
        u = np.append(u[:n], 0.0)
    m = problem.map.at(**{parameter: u[n]})
    order = 2 if kind in _NO_CRITICALITY else 3
    derivatives = jet(m, u[:n], order, period=problem.period)[1:]
    multipliers = multipliers_of(derivatives[0])
    q, p, coefficient, size = project(kind, multiplier, derivatives)

    # A coefficient has the units of 1/length^(order − 1), so times `reach` it is a pure number.
    reach = np.linalg.norm(q * scale[:n]) ** (order - 1)
    negligible = _ZERO_SUM * size + _ZERO_COEFFICIENT / reach
    coefficient, degeneracy = _judged(kind, multiplier, multipliers, coefficient, negligible)
    reason = degeneracy or _NO_CRITICALITY.get(kind, "")
    if reason:
        supercritical = None
    elif kind == "flip":
        supercritical = coefficient > 0
    else:
        supercritical = coefficient < 0

    # Rounding may split a double multiplier, each half by as much as CRITICAL.
    is_simple = np.sum(np.abs(multipliers - multiplier) < 2 * CRITICAL) <= 1
    if not is_simple:
        p = np.full_like(p, np.nan)
    speed = _transversality(problem, u, kind, multiplier, q, p)
    if kind not in _NO_CRITICALITY and (np.abs(multipliers - 1) < CRITICAL).any():
        speed = np.nan  # the branch turns back or forks here, so there is no one speed along it
    span = max(scale[n], abs(u[n]))
    yardstick = reach if kind == "fold" else 1  # a fold's is the speed of a state, not of λ
    if abs(speed) * span < _ZERO_SUM * yardstick:
        speed = 0.0
    return Bifurcation(
        kind=kind,
        parameter=parameter,
        value=float(u[n]),
        map=m,
        states=problem.wrapped(problem.cycle(u))[:, :n],
        multipliers=multipliers,
        multiplier=multiplier,
        eigenvector=q,
        adjoint=p,
        coefficient=coefficient,
        supercritical=supercritical,
        reason=reason,
        transversality=speed,
        degenerate=bool(degeneracy),
    )


def _judged(
    kind: str, multiplier: complex, multipliers: Array, coefficient: float, negligible: Any
) -> tuple[float, str]:
    """The coefficient, or NaN if it does not exist, and what is degenerate here, or ""."""
    expected_on_circle = 1
    if kind == "neimark-sacker":
        expected_on_circle = 2
        for k in (1, 2, 3, 4):
            if abs(multiplier**k - 1) < CRITICAL:
                # At 1:4 the coefficient exists, but a second term of the same order joins it.
                kept = coefficient if k == 4 else np.nan
                return kept, f"This is a strong 1:{k} resonance."

    on_circle = np.sum(np.abs(np.abs(multipliers) - 1) < CRITICAL)
    if on_circle > expected_on_circle:
        return np.nan, "Another multiplier lies on the unit circle too."
    if not np.isfinite(coefficient):
        return coefficient, "The map is not smooth enough here."
    if abs(coefficient) < negligible:
        if kind == "branch":
            return coefficient, "The coefficient vanishes, as at a pitchfork."
        return coefficient, "The coefficient vanishes, so higher terms decide."
    return coefficient, ""


def _transversality(
    problem: Periodicity, u: Array, kind: str, multiplier: complex, q: Array, p: Array
) -> float:
    """How fast the parameter carries the map through the bifurcation, as `Bifurcation` defines."""
    n = problem.n
    _, first, second = problem.jet(u, 2)  # by the state and the parameter together
    if kind == "fold":
        return float(p @ first[:, n])

    # The point drifts as the parameter moves, and λ changes for both reasons.
    along = drift(first)
    critical = np.append(q, 0)
    speed = np.vdot(p, second @ along @ critical)
    if kind != "branch":
        return float((np.conj(multiplier) * speed).real)

    # The two branches solve a quadratic, and the speed is the root of its discriminant.
    bend_along = np.vdot(p, second @ along @ along)
    bend_across = np.vdot(p, second @ critical @ critical)
    return float(np.sqrt(abs(speed**2 - bend_along * bend_across)))


def schwarzian(m: Map, state: ArrayLike, period: int = 1) -> Any:
    """The Schwarzian derivative f‴/f′ − (3/2)(f″/f′)² of a 1-D map, or of its iterate f^period.

    `state` is one point or an array of them. At a flip, the coefficient is −1/6 of this.

    >>> float(dl.schwarzian(dl.Map({"x": "4*x*(1 - x)"}), 0.0))
    -6.0
    """
    if isinstance(m, Map) and m.dimension != 1:
        raise ValueError(f"The Schwarzian derivative needs one variable, not {m.dimension}.")
    given: Any = getattr(state, "state", state)
    if np.ndim(given) == 1 and len(given) > 1:
        given = np.reshape(given, (-1, 1))
    states = as_state(m, given, many=True)
    derivatives = jet(m, states, 3, period=checked_period(m, period))[1:]
    first, second, third = (d.reshape(states.shape[:-1]) for d in derivatives)
    with np.errstate(all="ignore"):
        return (third * first - 1.5 * second**2) / first**2

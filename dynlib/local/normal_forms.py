"""Normal-form coefficients by projection onto the critical eigenvector.

With A, B, C the first three derivatives, Aq = λq, |q| = 1 and ⟨p, q⟩ = 1, the formulas are those
of Kuznetsov, Elements of Applied Bifurcation Theory, chapter 5.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..maps.checks import Array
from ..maps.display import label, number
from ..maps.map import Map, as_state, jet
from ..maps.spelling import printable
from .periodicity import Periodicity, checked_period
from .points import multipliers_of
from .results import Row
from .tolerances import CRITICAL, ROUNDING

_CANCELLED = 1e-9  # a sum this small against its terms is zero, to the accuracy of the point
_FLAT = 1e-11  # and so is a coefficient this small in the state's own scale, whatever its terms
_PARALLEL = 1e-4  # an eigenvector copied from a paper has about four good digits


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
            and for a branch point the speed, unsigned, at which λ crosses 1.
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
        if self.supercritical is None and self.reason != _NO_CRITICALITY["fold"]:
            return 0
        return int(np.sign(self.transversality * self.coefficient)) * (
            1 if self.kind == "flip" else -1
        )

    @property
    def attracting(self) -> bool:
        """Whether all the other multipliers lie inside the unit circle."""
        return bool(np.abs(self.multipliers).max() < 1 + CRITICAL)

    def rescaled(self, eigenvector: ArrayLike) -> float:
        """The coefficient for another scaling of the critical eigenvector, such as a paper's."""
        q = np.asarray(eigenvector, complex).ravel()
        for unit in (self.eigenvector, self.eigenvector.conj()):
            if q.shape == unit.shape:
                factor = np.vdot(unit, q)
                if np.linalg.norm(q - factor * unit) < _PARALLEL * abs(factor):
                    quadratic = self.kind in _NO_CRITICALITY
                    return float(
                        self.coefficient * (factor.real if quadratic else abs(factor) ** 2)
                    )
        raise ValueError(
            f"{number(q)} is not a multiple of the critical eigenvector {number(self.eigenvector)}."
        )

    def describe(self) -> str:
        """A sentence on what is born here."""
        return printable(sentence(self))

    def row(self) -> dict[str, Any]:
        criticality = {True: "supercritical", False: "subcritical", None: self.reason}
        return {
            "kind": self.kind,
            label(self.parameter): number(self.value, 10),
            "state": self.state,
            "multipliers": self.multipliers,
            "coefficient": self.coefficient,
            "criticality": None
            if self.reason in _NO_CRITICALITY.values()
            else criticality[self.supercritical],
        }


_NO_CRITICALITY = {
    "fold": "A fold has no criticality.",
    "branch": "The crossing is transcritical, and the branches exchange a stable direction.",
}


def sentence(bifurcation: Bifurcation) -> str:
    """The words of `Bifurcation.describe`, with signs that a console may be unable to print."""
    at = f"At {label(bifurcation.parameter)} = {number(bifurcation.value, 8)}"
    thing = "fixed point" if bifurcation.period == 1 else f"{bifurcation.period}-cycle"
    if bifurcation.kind == "branch":
        return f"{at} two branches of {thing}s cross. {bifurcation.reason}"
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


class Projection(NamedTuple):
    q: Array
    p: Array
    coefficient: float
    size: float  # of the terms that make up the coefficient, to tell zero from small


def project(kind: str, multiplier: complex, derivatives: list[Array]) -> Projection:
    """The critical vectors and the coefficient, from the derivatives by the state."""
    a, b, *c = derivatives
    identity = np.eye(len(a))
    left, _, right = np.linalg.svd(a - multiplier * identity)
    q, p = right[-1].conj(), left[:, -1]
    largest = q[np.abs(q).round(12).argmax()]
    q = q * abs(largest) / largest
    with np.errstate(all="ignore"):
        p = p / np.vdot(q, p)
        try:
            if kind == "flip":
                terms = [c[0] @ q @ q @ q / 6, b @ q @ np.linalg.solve(identity - a, b @ q @ q) / 2]
            elif kind == "neimark-sacker":
                mean = np.linalg.solve(identity - a, b @ q @ q.conj())
                double = np.linalg.solve(multiplier**2 * identity - a, b @ q @ q)
                terms = [c[0] @ q @ q @ q.conj(), 2 * b @ q @ mean, b @ q.conj() @ double]
                terms = [np.conj(multiplier) * term / 2 for term in terms]
            else:
                terms = [b @ q @ q / 2]
        except np.linalg.LinAlgError:
            return Projection(q, p, np.nan, np.nan)
        size = float(sum(np.abs(p) @ np.abs(term) for term in terms))
        return Projection(q, p, float(np.vdot(p, sum(terms)).real), size)


@np.errstate(all="ignore")
def bifurcation_at(problem: Periodicity, u: Array, kind: str, multiplier: complex) -> Bifurcation:
    """Analyse the critical point u of a problem with one free parameter."""
    n, (parameter,) = problem.n, problem.free
    u = np.append(u[:n], 0.0) if abs(u[n]) < ROUNDING * problem.scale(u)[n] else u
    m = problem.map.at(**{parameter: u[n]})
    derivatives = jet(m, u[:n], 2 if kind in _NO_CRITICALITY else 3, period=problem.period)[1:]
    multipliers = multipliers_of(derivatives[0])
    q, p, coefficient, size = project(kind, multiplier, derivatives)

    reach = np.linalg.norm(q * problem.scale(u)[:n]) ** (len(derivatives) - 1)
    critical = np.sum(np.abs(np.abs(multipliers) - 1) < CRITICAL)
    resonant = [k for k in (1, 2, 3, 4) if abs(multiplier**k - 1) < CRITICAL]
    if kind == "neimark-sacker" and resonant:
        reason = f"This is a strong 1:{resonant[0]} resonance."
        coefficient = coefficient if resonant[0] == 4 else np.nan
    elif critical > (2 if kind == "neimark-sacker" else 1):
        reason, coefficient = "Another multiplier lies on the unit circle too.", np.nan
    elif not np.isfinite(coefficient):
        reason = "The map is not smooth enough here."
    elif abs(coefficient) < _CANCELLED * size + _FLAT / reach:
        reason = "The coefficient vanishes"
        reason += ", as at a pitchfork." if kind == "branch" else ", so higher terms decide."
    else:
        reason = _NO_CRITICALITY.get(kind, "")
    supercritical = None if reason else (coefficient > 0) == (kind == "flip")
    speed = _transversality(kind, multiplier, q, p, *problem.jet(u, 2)[1:])
    span = max(problem.scale(u)[n], abs(u[n]))
    if abs(speed) * span < _CANCELLED * (reach if kind == "fold" else 1):
        speed = 0.0
    return Bifurcation(
        kind=kind,
        parameter=parameter,
        value=float(u[n]),
        map=m,
        states=problem.shown(problem.cycle(u))[:, :n],
        multipliers=multipliers,
        multiplier=multiplier,
        eigenvector=q,
        adjoint=p,
        coefficient=coefficient,
        supercritical=supercritical,
        reason=reason,
        transversality=speed,
    )


def _transversality(
    kind: str, multiplier: complex, q: Array, p: Array, first: Array, second: Array
) -> float:
    """`first` and `second` are the derivatives by the state and the parameter together."""
    n = len(q)
    if kind == "fold":
        return float(p @ first[:, n])
    drift = np.linalg.lstsq(np.eye(n) - first[:, :n], first[:, n], rcond=_CANCELLED)[0]
    along, critical = np.append(drift, 1), np.append(q, 0)
    speed = np.vdot(p, second @ along @ critical)
    if kind == "branch":  # the discriminant of the quadratic that gives the two branches
        product = np.vdot(p, second @ along @ along) * np.vdot(p, second @ critical @ critical)
        return float(np.sqrt(abs(speed**2 - product)))
    return float((np.conj(multiplier) * speed).real)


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

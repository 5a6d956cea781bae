"""The normal form at one point: its critical vectors, its coefficients, and which vanish."""

from dataclasses import dataclass

import numpy as np

from ... import linalg
from ...local.normal_forms import largest_made_positive, multiple_of
from ...local.tolerances import CRITICAL
from ...maps.checks import Array
from ...maps.map import Map, jet, units
from .kinds import KINDS, PAIR, Kind, Terms
from .series import Ring
from .solver import LinearPart, NoNormalForm, Solution, Term, adjoints, solve

# In units in which the map's nonlinear terms are of size 1, a coefficient below this is zero. The
# point is known to about 1e-11, and a coefficient loses a few digits more.
_ZERO = 1e-8


@dataclass(frozen=True)
class NormalForm:
    """The result of `normal_form`.

    Attributes:
        solution: H and G.
        terms: The terms of G that stay, under their names in `KINDS`.
        zero_terms: The names of those that are zero, to the accuracy of the point.
        coefficients: The numbers that are reported.
        vanishing: The names of the quantities that are zero here, though in general they are not.
        attracting: Whether all the other multipliers lie inside the unit circle.
    """

    solution: Solution
    terms: Terms
    zero_terms: list[str]
    coefficients: dict[str, complex]
    vanishing: list[str]
    attracting: bool


def normal_form(
    name: str, m: Map, state: Array, period: int, eigenvector: Array | None = None
) -> NormalForm:
    """The normal form of this kind at a point of a cycle, or else `NoNormalForm` is raised.

    The critical eigenvectors have unit length, unless the first is given.
    """
    kind = KINDS[name]
    jacobian = jet(m, state, 1, period=period)[1]
    if not np.isfinite(jacobian).all():
        raise NoNormalForm("The map has no Jacobian here.")
    critical, others = _parted(kind, linalg.eigvals(jacobian))
    if (abs(abs(others) - 1) < CRITICAL).any():
        raise NoNormalForm("Another multiplier lies on the unit circle too.")

    scale = np.abs(state) + units(m)
    linear = _linear_part(jacobian, critical, scale, eigenvector)
    solution = solve(m, state, period, linear, _with_conjugates(kind, critical))
    terms = {key: solution.coefficient(term) for key, term in kind.terms.items()}
    for key, (equation, _) in kind.terms.items():
        if critical[equation].imag == 0:
            terms[key] = terms[key].real

    lengths = _natural_lengths(m, state, period, solution, scale)
    natural = {key: terms[key] * _rescaling(term, lengths) for key, term in kind.terms.items()}
    zero_terms = [key for key, value in natural.items() if abs(value) < _ZERO]
    if kind.divisor in zero_terms:
        raise NoNormalForm(
            f"The term {kind.divisor} of the normal form vanishes, as it does under a symmetry, "
            "and the coefficients are ratios to it."
        )
    conditions = kind.numbers(natural, critical[0]).conditions
    vanishing = [key for key, value in conditions.items() if abs(value) < _ZERO]
    coefficients = kind.numbers(terms, complex(critical[0])).reported
    if vanishing and "s" in coefficients:  # the sign of a rounded zero means nothing
        coefficients["s"] = 0.0
    attracting = bool((abs(others) < 1).all())
    return NormalForm(solution, terms, zero_terms, coefficients, vanishing, attracting)


def _parted(kind: Kind, multipliers: Array) -> tuple[Array, Array]:
    """The multiplier of each critical coordinate, put exactly on the circle, and the others."""
    real = [value for value in kind.multipliers if value != PAIR]
    others = multipliers
    for value in real:
        others = np.delete(others, abs(others - value).argmin())

    count = len(kind.multipliers) - len(real)
    upper = others[others.imag > CRITICAL]
    if len(upper) < count:
        raise NoNormalForm("A critical pair of multipliers is real here.")
    nearest = upper[np.argsort(abs(abs(upper) - 1))[:count]]
    pairs = []
    for value in sorted(nearest, key=np.angle):
        for member in (value, value.conjugate()):
            others = np.delete(others, abs(others - member).argmin())
            pairs.append(member / abs(member))
    return np.array([*real, *pairs], complex), others


def _linear_part(jacobian: Array, critical: Array, scale: Array, first: Array | None) -> LinearPart:
    """The critical vectors. They are sought in units of `scale`, which suit every variable."""
    scaled = jacobian * scale / scale[:, None]
    L = np.diag(critical)
    Q = np.zeros((len(scaled), len(critical)), complex)
    for k, multiplier in enumerate(critical):
        shifted = scaled - np.real_if_close(multiplier) * np.eye(len(scaled))
        left, sigma, right = linalg.svd(shifted)
        if multiplier.imag < 0:
            Q[:, k] = Q[:, k - 1].conj()
        elif k > 0 and multiplier == critical[k - 1]:
            if sigma[-2] < CRITICAL:
                raise NoNormalForm("The double multiplier has two eigenvectors, and not one.")
            # The generalised eigenvector solves (A − λI)q₁ = q, by the pseudoinverse.
            L[k - 1, k] = 1
            Q[:, k] = right[:-1].T @ (left[:, :-1].T @ Q[:, k - 1] / sigma[:-1])
        else:
            q = right[-1].conj() * scale
            q = largest_made_positive(q / np.linalg.norm(q))
            if k == 0 and first is not None:
                q = q * multiple_of(q, first)
            Q[:, k] = q / scale

    # Columns of very different lengths would spoil the least squares that find P.
    lengths = np.linalg.norm(Q, axis=0)
    P = adjoints(scaled, L * lengths[:, None] / lengths, Q / lengths) / lengths[:, None]
    return LinearPart(jacobian, L, Q * scale[:, None], P / scale)


def conjugate_places(critical: Array) -> list[int]:
    """For each critical coordinate, the place of its conjugate. A real one is its own."""
    return [k + int(np.sign(multiplier.imag)) for k, multiplier in enumerate(critical)]


def _with_conjugates(kind: Kind, critical: Array) -> set[Term]:
    """The terms that stay, and their mirror images in which z and z̄ change places."""
    mirror = conjugate_places(critical)
    terms = set(kind.terms.values())
    return terms | {(mirror[i], tuple(powers[k] for k in mirror)) for i, powers in terms}


def _natural_lengths(m: Map, state: Array, period: int, solution: Solution, scale: Array) -> Array:
    """For each critical coordinate, a length at which the nonlinear terms rival the linear ones.

    It looks two degrees beyond the normal form, since all the terms before them may vanish.
    """
    _, L, Q, P = solution.linear
    lengths = 1 / np.linalg.norm(Q / scale[:, None], axis=0)
    if np.triu(L, 1).any():  # a Jordan block keeps its form only if both are scaled alike
        lengths[1] = lengths[0]
    ring = Ring(len(L), solution.ring.degree + 2)
    series = np.abs(ring.image(m, ring.affine(state, Q * lengths), period))
    nonlinear = (ring.degrees > 1) & np.isfinite(series).all(axis=0)
    sizes = np.abs(P / lengths[:, None]) @ series[:, nonlinear]
    bending = np.max(sizes ** (1 / (ring.degrees[nonlinear] - 1)), initial=0)
    return lengths / bending if bending else lengths


def _rescaling(term: Term, lengths: Array) -> float:
    """The factor that a term gains when each coordinate is measured in its own length."""
    equation, powers = term
    return float(np.prod(lengths ** np.array(powers)) / lengths[equation])

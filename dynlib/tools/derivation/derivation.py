"""A normal form step by step, by a change of basis."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...local.normal_forms import Bifurcation
from ...local.tolerances import CRITICAL
from ...maps.checks import Array, finite_array
from ...maps.display import number
from .reduction import Series, centre_manifold, complex_form, in_basis, linear_part, taylor
from .steps import Step, written

_EXACT = 1e-6  # how nearly a basis must give the linear part its form
_CUBIC = {"flip": "c", "neimark-sacker": "d"}


@dataclass(frozen=True, repr=False, eq=False)
class Derivation:
    """The result of `derivation`. It shows all its steps, and each step can be shown alone.

    Attributes:
        coefficient: The normal-form coefficient, in this basis.
        basis: The matrix whose columns are the new axes.
        eigenvector: The critical eigenvector that the basis implies.
        shifted: Under (i, j), each equation's coefficient of uⁱvʲ, in the displacement (u, v).
        terms: The same for XⁱYʲ, in the new coordinates.
        values: By name, w, a, b and c, or else λ, ξ20, ξ11, ξ02, ξ21 and d.
        steps: The shift, the basis, the Taylor coefficients, the reduction and the coefficient.
    """

    coefficient: float
    basis: Array
    eigenvector: Array
    shifted: Series
    terms: Series
    values: dict[str, Any]
    steps: list[Step]

    def __repr__(self) -> str:
        return "\n".join(map(repr, self.steps))

    def _repr_markdown_(self) -> str:
        return "\n\n".join(step._repr_markdown_() for step in self.steps)

    def to_latex(self) -> str:
        """The steps as LaTeX for a paper. It needs amsmath."""
        return "\n".join(step.to_latex() for step in self.steps)


def derivation(
    point: Bifurcation, basis: ArrayLike | None = None, *, names: Mapping[str, str] | None = None
) -> Derivation:
    """The normal form at a bifurcation of a map of one or two variables, step by step.

    It changes coordinates and reads off Taylor coefficients, and so checks `point.coefficient`,
    which comes from projection.

    Args:
        point: One of the results of `bifurcations`.
        basis: A matrix whose columns make the linear part diagonal, with the critical multiplier
            first, or a rotation. Or just the critical eigenvector. By default, the unit one.
        names: LaTeX to stand for any of the symbols u v X Y A T F G f g w a b c d z λ μ ξ.

    >>> (flip,) = dl.bifurcations(dl.Map({"x": "r*x*(1 - x)"}, {"r": 3}), "r", (2, 4))
    >>> round(dl.derivation(flip).coefficient, 9), round(dl.derivation(flip, [[2]]).coefficient, 9)
    (9.0, 36.0)
    """
    if not isinstance(point, Bifurcation):
        raise TypeError(f"Give one point from dl.bifurcations(...), not a {type(point).__name__}.")
    if (n := point.map.dimension) > 2:
        raise ValueError(
            f"A derivation is written out for maps of one or two variables, and this one has {n}. "
            "point.coefficient holds the result, by projection."
        )
    shifted = taylor(point.map, point.state, point.period)
    if not np.isfinite(list(shifted.values())[: None if point.kind in _CUBIC else 3 * n - 1]).all():
        raise ValueError("The map is not smooth enough here to have a normal form.")
    matrix = _basis(point.kind, linear_part(shifted), basis)
    terms, turning = in_basis(shifted, matrix), point.kind == "neimark-sacker"
    values: dict[str, Any] = complex_form(terms) if turning else centre_manifold(terms)
    return Derivation(
        coefficient=float(values[_CUBIC.get(point.kind, "a")]),
        basis=matrix,
        eigenvector=(matrix[:, 0] - 1j * matrix[:, 1]) / 2 if turning else matrix[:, 0],
        shifted=shifted,
        terms=terms,
        values=values,
        steps=written(point, shifted, matrix, terms, values, names),
    )


def _basis(kind: str, jacobian: Array, given: Any) -> Array:
    """The basis asked for, checked; or the one of unit eigenvectors."""
    n, turning = len(jacobian), kind == "neimark-sacker"
    multipliers, vectors = np.linalg.eig(jacobian)
    order = np.argsort(
        -multipliers.imag if turning else abs(multipliers - (-1) ** (kind == "flip"))
    )
    multipliers, vectors = multipliers[order], vectors[:, order]
    if turning and (resonant := [k for k in (1, 2, 3) if abs(multipliers[0] ** k - 1) < CRITICAL]):
        raise ValueError(f"At this strong 1:{resonant[0]} resonance the normal form has no d.")
    if n == 2 and not turning and abs(abs(multipliers[1]) - 1) < CRITICAL:
        raise ValueError(
            "Both multipliers are on the unit circle, so no curve is a centre manifold."
        )
    largest = vectors[np.abs(vectors).round(12).argmax(axis=0), range(n)]
    vectors = vectors * np.abs(largest) / largest
    if given is not None:
        given = np.atleast_1d(np.array(given, object))
        try:
            array = given.astype(complex)
        except (TypeError, ValueError):
            raise TypeError(f"The basis must be given as numbers, not {given!r}.") from None
        finite_array(np.abs(array), "The basis")
        real = not array.imag.any()
        if not ((array.shape == (n, n) and real) or (array.shape == (n,) and (real or turning))):
            raise ValueError(f"The basis must be a real {n} × {n} matrix, or one eigenvector.")
        vectors = array if array.ndim == 2 else np.column_stack([array, vectors[:, 1:]])
    if turning and np.ndim(given) != 2:
        vectors = 2 * np.column_stack([vectors[:, 0].real, -vectors[:, 0].imag])
    matrix, lam = vectors.real, multipliers[0]
    turn = np.array([[lam.real, -lam.imag], [lam.imag, lam.real]])
    forms = [turn, turn.T] if turning else [np.diag(multipliers.real)]
    lengths = np.linalg.norm(matrix, axis=0)
    if not lengths.all() or np.linalg.matrix_rank(matrix / lengths) < n:
        raise ValueError("The columns of the basis must be independent.")
    found = np.linalg.solve(matrix, jacobian @ matrix)
    weight = 1 if turning else lengths[:, None] / lengths / max(1, np.abs(multipliers).max())
    if min(np.abs((found - form) * weight).max() for form in forms) > _EXACT:
        raise ValueError(
            f"This basis brings the linear part to {number(found)}, and not to {number(forms[0])}. "
            "Build it from the eigenvectors, unrounded, with the critical one first."
        )
    return matrix

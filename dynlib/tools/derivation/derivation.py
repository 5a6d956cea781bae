"""A normal form step by step, by a change of basis."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...local.normal_forms import Bifurcation
from ...maps.checks import Array
from .basis import checked_basis
from .reduction import (
    Series,
    centre_manifold,
    complex_form,
    in_basis,
    linear_part,
    of_degree,
    taylor,
)
from .steps import Step, written

# The name of each cubic coefficient. At a fold or a branch point it is the quadratic a that counts.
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
    n = point.map.dimension
    if n > 2:
        raise ValueError(
            f"A derivation is written out for maps of one or two variables, and this one has {n}. "
            "point.coefficient holds the result, by projection."
        )
    shifted = taylor(point.map, point.state, point.period)
    needed = (1, 2, 3) if point.kind in _CUBIC else (1, 2)
    if not all(np.isfinite(of_degree(shifted, degree)).all() for degree in needed):
        raise ValueError("The map is not smooth enough here to have a normal form.")
    matrix = checked_basis(point.kind, linear_part(shifted), basis)
    terms = in_basis(shifted, matrix)
    values: dict[str, Any]
    if point.kind == "neimark-sacker":
        values = complex_form(terms)
        eigenvector = (matrix[:, 0] - 1j * matrix[:, 1]) / 2
    else:
        values = centre_manifold(terms)
        eigenvector = matrix[:, 0]
    return Derivation(
        coefficient=float(values[_CUBIC.get(point.kind, "a")].real),
        basis=matrix,
        eigenvector=eigenvector,
        shifted=shifted,
        terms=terms,
        values=values,
        steps=written(point, shifted, matrix, terms, values, names),
    )

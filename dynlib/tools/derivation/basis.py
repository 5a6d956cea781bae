"""The basis in which the linear part is diagonal, or at a Neimark–Sacker point a rotation."""

from typing import Any

import numpy as np

from ... import linalg
from ...local.normal_forms import largest_made_positive
from ...local.tolerances import CRITICAL
from ...maps.checks import Array, finite_array
from ...maps.display import number

_EXACT = 1e-6  # how nearly a basis must give the linear part its form


def checked_basis(kind: str, jacobian: Array, given: Any) -> Array:
    """The basis asked for, checked; or the one of unit eigenvectors."""
    turning = kind == "neimark-sacker"
    multipliers, vectors = _eigensystem(kind, jacobian)
    _require_normal_form(multipliers, turning)
    if given is not None:
        array = _as_numbers(given, len(jacobian), turning)
        vectors = array if array.ndim == 2 else np.column_stack([array, vectors[:, 1:]])
    if turning and np.ndim(given) != 2:
        # The displacement zq + z̄q̄, with z = X + iY, is X·2 Re q − Y·2 Im q.
        q = vectors[:, 0]
        vectors = 2 * np.column_stack([q.real, -q.imag])
    _require_form(vectors.real, jacobian, multipliers, turning)
    return vectors.real


def given_eigenvector(given: Any, n: int, turning: bool) -> Array | None:
    """The first critical eigenvector that a basis implies, if a basis is given."""
    if given is None:
        return None
    array = _as_numbers(given, n, turning)
    if array.ndim == 1:
        return array
    return (array[:, 0] - 1j * array[:, 1]) / 2 if turning else array[:, 0]


def _eigensystem(kind: str, jacobian: Array) -> tuple[Array, Array]:
    """The multipliers, the critical one first, and unit vectors whose largest entry is positive."""
    multipliers, vectors = linalg.eig(jacobian)
    if kind == "neimark-sacker":
        order = np.argsort(-multipliers.imag)
    else:
        critical = -1 if kind == "flip" else 1
        order = np.argsort(abs(multipliers - critical))
    vectors = vectors[:, order]
    return multipliers[order], np.column_stack([largest_made_positive(q) for q in vectors.T])


def _require_normal_form(multipliers: Array, turning: bool) -> None:
    if turning:
        for k in (1, 2, 3):
            if abs(multipliers[0] ** k - 1) < CRITICAL:
                raise ValueError(f"At this strong 1:{k} resonance the normal form has no d.")
    elif len(multipliers) == 2 and abs(abs(multipliers[1]) - 1) < CRITICAL:
        raise ValueError(
            "Both multipliers are on the unit circle, so no curve is a centre manifold."
        )


def _as_numbers(given: Any, n: int, turning: bool) -> Array:
    """What the caller gave, as a matrix or as one eigenvector."""
    given = np.atleast_1d(np.array(given, object))
    try:
        array = given.astype(complex)
    except (TypeError, ValueError):
        raise TypeError(f"The basis must be given as numbers, not {given!r}.") from None
    finite_array(np.abs(array), "The basis")
    is_real = not array.imag.any()
    is_matrix = array.shape == (n, n) and is_real
    is_eigenvector = array.shape == (n,) and (is_real or turning)
    if not (is_matrix or is_eigenvector):
        raise ValueError(f"The basis must be a real {n} × {n} matrix, or one eigenvector.")
    return array


def _require_form(basis: Array, jacobian: Array, multipliers: Array, turning: bool) -> None:
    lengths = np.linalg.norm(basis, axis=0)
    if not lengths.all() or linalg.matrix_rank(basis / lengths) < len(basis):
        raise ValueError("The columns of the basis must be independent.")
    if turning:
        z = multipliers[0]
        rotation = np.array([[z.real, -z.imag], [z.imag, z.real]])
        forms = [rotation, rotation.T]  # it may turn either way
        weight = 1
    else:
        forms = [np.diag(multipliers.real)]
        # Judge the errors as they would be for unit columns, and beside the largest multiplier.
        weight = lengths[:, None] / lengths / max(1, np.abs(multipliers).max())
    found = linalg.solve(basis, jacobian @ basis)
    errors = [np.abs((found - form) * weight).max() for form in forms]
    if min(errors) > _EXACT:
        raise ValueError(
            f"This basis brings the linear part to {number(found)}, and not to {number(forms[0])}. "
            "Build it from the eigenvectors, unrounded, with the critical one first."
        )

"""NumPy's linear algebra, under one rule: a matrix that is not finite gives NaN.

LAPACK promises nothing for such a matrix. Its SVD can loop for ever on an infinity, where Ctrl-C
does not reach. So the package calls LAPACK only through this module, and a test holds it to that.
In a stack of matrices, the finite ones are not affected by the others.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray


def _guarded(routine: Callable[..., Any]) -> Callable[..., Any]:
    """`routine`, run on the identity in place of each matrix that is not finite."""

    def guarded(matrices: ArrayLike, *arguments: Any, **options: Any) -> Any:
        finite = np.isfinite(matrices)
        if finite.all():
            return routine(matrices, *arguments, **options)
        usable = np.asarray(finite.all(axis=(-2, -1)))
        stand_ins = np.where(usable[..., None, None], matrices, np.eye(*finite.shape[-2:]))
        return _nan_unless(usable, routine(stand_ins, *arguments, **options))

    return guarded


def _nan_unless(usable: NDArray[np.bool_], result: Any) -> Any:
    if isinstance(result, tuple):
        return tuple(_nan_unless(usable, part) for part in result)
    own_axes = tuple(range(usable.ndim, np.ndim(result)))
    return np.where(np.expand_dims(usable, own_axes), result, np.nan)[()]


det = _guarded(np.linalg.det)
eig = _guarded(np.linalg.eig)
eigvals = _guarded(np.linalg.eigvals)
inv = _guarded(np.linalg.inv)
matrix_rank = _guarded(np.linalg.matrix_rank)
pinv = _guarded(np.linalg.pinv)
qr = _guarded(np.linalg.qr)
slogdet = _guarded(np.linalg.slogdet)
svd = _guarded(np.linalg.svd)
_solve = _guarded(np.linalg.solve)


def solve(matrices: ArrayLike, right: ArrayLike) -> NDArray[Any]:
    """`np.linalg.solve`. A column of `right` that is not finite gives NaN too."""
    finite = np.isfinite(right)
    if finite.all():
        return _solve(matrices, right)
    usable = finite.all(axis=0 if finite.ndim == 1 else -2, keepdims=True)
    return np.where(usable, _solve(matrices, np.where(usable, right, 0)), np.nan)


def least_squares(matrix: ArrayLike, right: ArrayLike, rcond: float | None = None) -> NDArray[Any]:
    """The solution that `np.linalg.lstsq` gives for one matrix, without its other results."""
    if np.isfinite(matrix).all() and np.isfinite(right).all():
        return np.linalg.lstsq(np.asarray(matrix), np.asarray(right), rcond)[0]
    return np.full(np.shape(matrix)[1:] + np.shape(right)[1:], np.nan)


def solve_banded(
    band: NDArray[Any], bandwidth: int, right: NDArray[Any], zero_pivot: float
) -> NDArray[Any]:
    """Solve by LU with pivoting. `band` is in the layout of LAPACK's dgbtrf, which overwrites it.

    A pivot that vanishes is replaced by `zero_pivot`, so that a singular block spoils no other.
    """
    from scipy.linalg.lapack import dgbtrf, dgbtrs

    if not (np.isfinite(band).all() and np.isfinite(right).all()):
        return np.full(right.shape, np.nan)
    factors, swaps, _ = dgbtrf(band, bandwidth, bandwidth, overwrite_ab=True)
    pivots = factors[2 * bandwidth]
    pivots[np.abs(pivots) < 1e-100] = zero_pivot  # to divide by less could overflow
    return dgbtrs(factors, bandwidth, bandwidth, right, swaps)[0]

"""Choose between two values, in the same way for NumPy's arrays and for a `Vector`."""

from typing import Any

import numpy as np


def where(condition: Any, a: Any, b: Any) -> Any:
    """`np.where`, for vectors too. One of `a` and `b` may be a plain number."""
    if isinstance(condition, np.ndarray):
        return np.where(condition, a, b)
    return condition.select(a, b)


def lesser(a: Any, b: Any) -> Any:
    """The lesser of two, and `a` if either is NaN."""
    return where(b < a, b, a)


def greater(a: Any, b: Any) -> Any:
    """The greater of two, and `a` if either is NaN."""
    return where(b > a, b, a)


def flush(x: Any, limit: Any) -> Any:
    """Zero where |x| is below the limit, and elsewhere x."""
    return where(abs(x) < limit, 0.0, x)

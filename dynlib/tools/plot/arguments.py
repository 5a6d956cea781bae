"""Checks of what the plots are given. Each error names the call that makes the right thing."""

from collections.abc import Iterable
from typing import Any, TypeVar

import numpy as np

T = TypeVar("T")


def one(given: Any, kind: type[T], source: str) -> T:
    """`given`, which must be a `kind`, as `source` returns it."""
    if not isinstance(given, kind):
        raise TypeError(f"This plot needs the result of {source}, not a {type(given).__name__}.")
    return given


def many(given: Iterable[T], kind: type[T], source: str) -> list[T]:
    """`given` as a list of `kind`. A single one will do."""
    several = np.iterable(given) and not isinstance(given, str)
    items = given if several else [given]
    return [one(item, kind, source) for item in items]


def two_names(given: Any, what: str) -> list[str]:
    """`given`, which must be a pair of strings."""
    names = list(given) if np.iterable(given) else []
    if len(names) != 2 or not all(isinstance(name, str) for name in names):
        raise ValueError(f'{what} must be two names, as in ("x", "y"), not {given!r}.')
    return names

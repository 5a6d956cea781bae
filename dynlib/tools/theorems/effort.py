"""Limits on the algebra that count work and not time, so that every run gives the same result."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_left: ContextVar[float] = ContextVar("work left", default=float("inf"))


class Declined(ArithmeticError):
    """The algebra goes no further. The message completes "No theorem is stated, since …"."""


class TooLong(Declined):
    """The formulas have outgrown what a reader could use."""

    def __init__(self) -> None:
        super().__init__("its formulas grow too long")


class NotSmooth(Declined):
    """The point lies on a corner, a jump or an infinite slope."""

    def __init__(self) -> None:
        super().__init__("the map is not smooth there")


@contextmanager
def allowance(work: int) -> Iterator[None]:
    """Within this block, `spend` raises `TooLong` once its sum passes `work`."""
    token = _left.set(work)
    try:
        yield
    finally:
        _left.reset(token)


def spend(work: float) -> None:
    """Count work that is about to be done, in names and numbers handled."""
    _left.set(_left.get() - work)
    if _left.get() < 0:
        raise TooLong

"""FLINT has one working precision for all threads, so proofs take turns with it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from threading import RLock

from flint import ctx

_turn = RLock()


@contextmanager
def working_digits(digits: int) -> Iterator[None]:
    """Work with so many decimal digits. However the work ends, the precision is put back."""
    with _turn, ctx.workdps(digits):
        yield


def _free_the_turn() -> None:
    """A forked child has none of the other threads, so it would wait for them for ever."""
    global _turn
    _turn = RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_free_the_turn)

"""Pick out the result that a notebook needs, or say in one sentence why it is not there."""

from collections.abc import Callable, Collection, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from ...local.branches import Branch, branches, distinct_bifurcations
from ...local.normal_forms import Bifurcation
from ...local.points import Cycle, fixed_points
from ...maps.checks import Array, known_name
from ...maps.display import label, number
from ...maps.map import Map, parameter_name, units
from ...maps.spelling import printable

T = TypeVar("T")
ROUNDED_ZERO = 1e-9  # of a population's unit
_MOST_LISTED = 4
_KINDS = {
    "fold": "fold",
    "branch": "branch point",
    "flip": "flip",
    "neimark-sacker": "Neimark–Sacker point",
}


class NotFoundError(LookupError):
    """The map lacks what was sought. The code is not at fault, so Jupyter shows no traceback."""

    def _render_traceback_(self) -> list[str]:
        return [str(self)]


def locate(
    m: Map,
    kind: str,
    parameter: str,
    interval: tuple[float, float],
    absent: Collection[str] = (),
) -> Bifurcation:
    """The first bifurcation of this kind in `interval` at which a steady state changes stability.

    The variables named in `absent` must be zero there, and all the others positive. If there is no
    such point, a `LookupError` says what there is instead, and Jupyter shows it as one sentence.

    >>> m = dl.Map({"x": "r*x*(1 - x)"}, params={"r": 2}, domain={"x": (0, 1)})
    >>> round(dl.chapter.locate(m, "flip", "r", (0.5, 4)).value, 9)
    3.0
    >>> round(dl.chapter.locate(m, "branch", "r", (0.5, 4), absent=["x"]).value, 9)
    1.0
    """
    kind = known_name(kind, _KINDS, "kind of bifurcation")
    parameter = parameter_name(m, parameter)
    absent = [known_name(name, m.variables, "variable") for name in absent]
    followed = branches(m, parameter, interval)
    points = [
        point for point in distinct_bifurcations(followed) if _has_all_but(absent, m, point.state)
    ]
    for point in points:
        if point.kind == kind and point.attracting:
            return point

    low, high = interval
    raise NotFoundError(
        printable(
            f"A {_KINDS[kind]} of a stable fixed point with {_signs(m, absent)} was sought for "
            f"{number(low)} ≤ {label(parameter)} ≤ {number(high)}, "
            f"but {_instead(m, absent, followed, points)}."
        )
    )


def coexistence(m: Map) -> Cycle:
    """The one fixed point at which every population is positive, or else a `LookupError`."""
    points = fixed_points(m)
    positive = [point for point in points if _has_all_but((), m, point.state)]
    if len(positive) == 1:
        return positive[0]
    if positive:
        instead = f"{len(positive)} were found: {_listed(positive)}"
    else:
        instead = f"the map has only {_listed(points)}" if points else "the map has none at all"
    raise NotFoundError(f"One fixed point with {_signs(m, ())} was sought, but {instead}.")


def only(items: Iterable[T], test: Callable[[T], Any] = lambda item: True, **fields: Any) -> T:
    """The one item that passes `test` and has these fields, as in only(points, kind="flip").

    If there are none or several, a `LookupError` lists what there is.
    """

    def has_fields(item: T) -> bool:
        return all(getattr(item, name) == wanted for name, wanted in fields.items())

    candidates = list(items)
    found = [item for item in candidates if has_fields(item) and test(item)]
    if len(found) == 1:
        return found[0]
    if found:
        instead = f"{len(found)} were found: {_listed(found)}"
    elif candidates:
        instead = f"there is no match among these: {_listed(candidates)}"
    else:
        instead = "there were none to choose from"
    wanted = " and ".join(f"{name} {value!r}" for name, value in fields.items())
    sought = f"One result with {wanted}" if fields else "One result"
    raise NotFoundError(f"{sought} was sought, but {instead}.")


def _has_all_but(absent: Collection[str], m: Map, states: Array) -> Array:
    """For each state, whether the `absent` variables are zero and the others positive."""
    zero = ROUNDED_ZERO * units(m)
    is_absent = [name in absent for name in m.variables]
    return np.asarray(np.where(is_absent, np.abs(states) <= zero, states > zero).all(axis=-1))


def _signs(m: Map, absent: Collection[str]) -> str:
    signs = [f"{label(name)} {'=' if name in absent else '>'} 0" for name in m.variables]
    return " and ".join(signs)


def _instead(
    m: Map, absent: Collection[str], followed: Sequence[Branch], points: Sequence[Bifurcation]
) -> str:
    """What the fixed points without the `absent` variables do, given their bifurcations."""
    stable = [s for b in followed for s in b.stable[_has_all_but(absent, m, b.states)]]
    if not stable:
        return "the map's domain holds no fixed point with those signs"
    if not any(stable):
        return "no fixed point with those signs is stable there"
    changes = [point for point in points if point.attracting]
    if changes:
        return f"there is only {_listed(changes)}"
    if all(stable):
        return "the fixed point is stable wherever it has those signs"
    return "none changes its stability while it has those signs"


def _listed(items: Sequence[Any]) -> str:
    names = [_named(item) for item in items[:_MOST_LISTED]]
    if len(items) > _MOST_LISTED:
        names.append(f"{len(items) - _MOST_LISTED} more")
    *others, last = names
    return printable(f"{', '.join(others)} and {last}" if others else last)


def _named(item: Any) -> str:
    """A result in a few words."""
    if isinstance(item, Bifurcation):
        return f"a {_KINDS[item.kind]} at {label(item.parameter)} = {number(item.value)}"
    if isinstance(item, Cycle):
        noun = "fixed point" if item.period == 1 else f"{item.period}-cycle"
        return f"a {noun} at {number(item.state.round(9), 4)}"
    if isinstance(item, Branch):
        ends = item.states[[0, -1]].round(9)
        return f"a branch from {number(ends[0], 4)} to {number(ends[1], 4)}"
    text = str(item)
    return f"a {type(item).__name__}" if "\n" in text else text

"""`chaos`: look for two loops along an orbit, hand them to the checker, and state the theorem."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from functools import reduce

import numpy as np
from flint import arb
from numpy.typing import ArrayLike

from ...maps.checks import Array, whole_number
from ...maps.display import label
from ...maps.limits import MAX_STEPS
from ...maps.map import Map, as_state
from ...simulation.orbits import orbit
from ...simulation.sweep import UnderflowWarning
from .balls import Unproved, function_of, require
from .covering import Cell, check
from .enclosures import DIGITS, Enclosure, enclose
from .loops import LoopSearch, present_in
from .precision import working_digits
from .proof import Proof
from .sizing import Loops
from .wording import Paragraph

_DROPPED_STEPS = 5000  # of the orbit, as a transient
_SEARCHED_STEPS = 200_000
_SHORT_OF = 0.9999  # the share of the loops' entropy that is claimed, so that balls can prove it
_BOUND_DIGITS = 3
_REGION_DIGITS = 7
_POLISH = 10  # once a proof is in hand, a better bound gets one part in this many of the budget
_SHOWN_DIGITS = 4  # of the region, in the theorem


@dataclass(frozen=True, repr=False)
class ChaosProof(Proof):
    """The map has a compact invariant set with positive topological entropy.

    That set need not attract, and the orbit of the start need not be chaotic.

    Attributes:
        entropy: A lower bound, per step and in natural logarithms, rounded down; 0 unless `proved`.
        region: For each variable, a pair (low, high) of Decimals between which the set lies.
        loops: The two loops of boxes, the short one first. Each box has a `.centre`, a `.frame`
            whose columns are its axes, and `.radii` along them.
    """

    entropy: float = 0.0
    region: tuple[Enclosure, ...] = ()
    loops: tuple[tuple[Cell, ...], ...] = field(default=(), hash=False)

    def _paragraphs(self) -> list[Paragraph]:
        if not self.proved:
            return [[f"an invariant set with positive entropy.\n{self.reason}"]]
        short, long = map(len, self.loops)
        statement = [
            *self._hypothesis(),
            "The map has a compact invariant set whose topological entropy is "
            f"at least {self.entropy:g} a step.\nIt lies within ",
            *self._box(self.region, _SHOWN_DIGITS),
            f".\nIts orbits follow two loops of boxes, of {short} and {long} steps, "
            "in every order. The theorem does not say that the set attracts.",
        ]
        present = present_in(self.map, np.array(self.region, float).T)
        for name in np.array(self.map.variables)[~present]:
            statement.append(f"\nOn this set {label(name)} is absent, to within its bound above.")
        return [statement]


def chaos(m: Map, start: ArrayLike, *, budget: int = 40_000) -> ChaosProof:
    """Prove that a 1-D or planar map has an invariant set with positive topological entropy.

    The orbit of `start` only shows where to look. The parameters are the shortest decimals that
    give their doubles. `budget` is about the most evaluations of the map over a box. If the set
    lacks a species that the orbit keeps, as much again is spent in search of one that has it.

    >>> proof = dl.prove.chaos(dl.Map({"x": "4*x*(1 - x)"}), [0.3])
    >>> proof.proved, 0 < proof.entropy < 0.6932
    (True, True)
    """
    state = as_state(m, start, "The start")
    budget = whole_number(budget, "budget", 1, MAX_STEPS)
    try:
        with working_digits(DIGITS), np.errstate(all="ignore"):
            require(m.dimension <= 2, "Chaos can be proved only for maps of one or two variables.")
            return _attempt(m, state, budget)
    except Unproved as failure:
        return ChaosProof(m, str(failure))


def _attempt(m: Map, start: Array, budget: int) -> ChaosProof:
    f = function_of(m)
    states = _long_orbit(m, start)
    loops = _best_loops(LoopSearch(m, f, states, budget))
    species = present_in(m, states[len(states) // 2 :])
    if (species & ~present_in(m, np.array([cell.centre for cell in loops.short]))).any():
        with suppress(Unproved):  # then the first set stands, and the theorem says who is absent
            loops = _best_loops(LoopSearch(m, f, states, budget, species))
    claimed = Decimal(_SHORT_OF * _entropy(loops))
    bound = Enclosure(claimed, claimed).rounded(_BOUND_DIGITS).low
    # The bound is shown as a decimal and stored as a double, so both are proved.
    both = arb(str(bound)).union(float(bound))
    check(f, loops.short, loops.long, loops.expanding, both)
    hulls = [cell.hull() for cell in (*loops.short, *loops.long)]
    spans = [reduce(arb.union, sides) for sides in zip(*hulls, strict=True)]
    region = tuple(enclose(span, _REGION_DIGITS) for span in spans)
    return ChaosProof(m, "", float(bound), region, (tuple(loops.short), tuple(loops.long)))


def _long_orbit(m: Map, start: Array) -> Array:
    """The states after the transient."""
    with warnings.catch_warnings(action="ignore", category=UnderflowWarning):
        states = orbit(m, start, _DROPPED_STEPS + _SEARCHED_STEPS)
    require(bool(np.isfinite(states).all()), "The orbit escapes. Try another start.")
    # Rounding can drop a chaotic orbit onto a cycle, so only the part before a repeat is used.
    rows_as_bytes = states.view(f"V{states.strides[0]}")
    distinct = len(np.unique(rows_as_bytes))
    require(distinct > 2 * _DROPPED_STEPS, "The orbit settles on a fixed point or a cycle.")
    return states[_DROPPED_STEPS:distinct]


def _best_loops(search: LoopSearch) -> Loops:
    for_polish = search.budget // _POLISH
    found = []
    for loops in search:
        found.append(loops)
        search.budget = min(search.budget, for_polish)
    if not found:
        when = " before the budget was spent" if search.budget < 0 else ""
        raise Unproved(
            f"No two loops of boxes were found along the orbit{when}. "
            "It may not be chaotic, or too weakly so."
        )
    return max(found, key=_entropy)


def _entropy(loops: Loops) -> float:
    """The h for which exp(−h·short) + exp(−h·long) = 1. It is at most log 2."""
    from scipy.optimize import brentq

    lengths = np.array([len(loops.short), len(loops.long)])
    return float(brentq(lambda h: np.exp(-h * lengths).sum() - 1, 0, 1))

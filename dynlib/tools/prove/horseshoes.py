"""`chaos`: look for two loops along an orbit, hand them to the checker, and state the theorem."""

import warnings
from dataclasses import dataclass, field
from decimal import Decimal
from functools import reduce

import numpy as np
from flint import arb
from numpy.typing import ArrayLike

from ...maps.checks import whole_number
from ...maps.limits import MAX_STEPS
from ...maps.map import Map, as_state
from ...simulation.orbits import orbit
from ...simulation.sweep import UnderflowWarning
from .balls import Unproved, function_of, require
from .covering import Cell, check
from .enclosures import DIGITS, Enclosure, enclose
from .loops import Search
from .precision import working_digits
from .proof import Proof
from .sizing import Loops
from .wording import Paragraph

_TRANSIENT, _STEPS = 5000, 200_000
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
        return [statement]


def chaos(m: Map, start: ArrayLike, *, budget: int = 40_000) -> ChaosProof:
    """Prove that a 1-D or planar map has an invariant set with positive topological entropy.

    The orbit of `start` only shows where to look. The parameters are the shortest decimals that
    give their doubles. `budget` is about the most evaluations of the map over a box.

    >>> proof = dl.prove.chaos(dl.Map({"x": "4*x*(1 - x)"}), [0.3])
    >>> proof.proved, 0 < proof.entropy < 0.6932
    (True, True)
    """
    state, budget = as_state(m, start, "The start"), whole_number(budget, "budget", 1, MAX_STEPS)
    try:
        with working_digits(DIGITS), np.errstate(all="ignore"):
            require(m.dimension <= 2, "Chaos can be proved only for maps of one or two variables.")
            return _attempt(m, state, budget)
    except Unproved as failure:
        return ChaosProof(m, str(failure))


def _attempt(m: Map, start: ArrayLike, budget: int) -> ChaosProof:
    f = function_of(m)
    with warnings.catch_warnings(action="ignore", category=UnderflowWarning):
        states = orbit(m, start, _TRANSIENT + _STEPS)
    require(bool(np.isfinite(states).all()), "The orbit escapes. Try another start.")
    # Rounding can drop a chaotic orbit onto a cycle, so only the part before a repeat is used.
    states = states[: len(np.unique(states.view(f"V{states.strides[0]}")))]
    require(len(states) > 2 * _TRANSIENT, "The orbit settles on a fixed point or a cycle.")
    search, best = Search(m, f, states[_TRANSIENT:], budget), None
    for loops in search:
        best = max(best or loops, loops, key=_entropy)
        search.budget = min(search.budget, budget // _POLISH)
    if best is None:
        raise Unproved(
            "No two loops of boxes were found along the orbit"
            + (" before the budget was spent." if search.budget < 0 else ".")
            + " It may not be chaotic, or too weakly so."
        )
    bound = Enclosure(*[Decimal(0.9999 * _entropy(best))] * 2).rounded(3).low
    check(f, *best, arb(str(bound)).union(float(bound)))
    hulls = zip(*(cell.hull() for cell in (*best.short, *best.long)), strict=True)
    region = tuple(enclose(reduce(arb.union, sides), 7) for sides in hulls)
    return ChaosProof(m, "", float(bound), region, (tuple(best.short), tuple(best.long)))


def _entropy(loops: Loops) -> float:
    from scipy.optimize import brentq

    lengths = np.array([len(loops.short), len(loops.long)])
    return float(brentq(lambda h: np.exp(-h * lengths).sum() - 1, 0, 1))

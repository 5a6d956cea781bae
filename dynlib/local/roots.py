"""The search for every solution of f^period(x) = x in a map's domain."""

from collections.abc import Mapping

import numpy as np

from ..maps.checks import Array
from ..maps.conserved import conservation_note
from ..maps.display import label, number
from ..maps.map import Map
from ..progress import Progress
from .newton import LONG, batches, newton, shoot
from .periodicity import Periodicity
from .seeds import close_returns, random_chains, scattered, splices
from .tally import Tally, tallied
from .tolerances import EDGE, SAME_EVENT, SINGULAR

MOST_STARTS = 262_144
MOST_WORK = 4_000_000  # starts × period × (1 + n²/4), which takes some tens of seconds
FAR = 1e9  # how far the default domain is looked beyond
_FEWEST_STARTS = 128  # fewer are no evidence
_ENOUGH_HITS = 3  # by Good and Turing, cycles met only once or twice tell of others never met
_SURELY_SIMPLE = 100 * SINGULAR  # polishing a more singular root may slide it to a shorter period
_SHORT = 5  # cycles up to this period are found first, as pieces; divisors come unasked


def named(period: int) -> str:
    return "fixed points" if period == 1 else f"cycles of period {period}"


def search(m: Map, period: int, bar: Progress, effort: float = 1) -> tuple[Array, list[str]]:
    """The cycles of this minimal period in the domain, of shape (count, period, n), and doubts.

    The starts double until there is evidence that the list is complete: a round as large as all
    before it brings nothing new, and every cycle has been reached several times. `effort` is the
    share of `MOST_WORK` that may be spent.
    """
    problem, rng, what = Periodicity(m, period), np.random.default_rng(0), named(period)
    tally, n = Tally(problem), problem.n
    if not np.isfinite(problem.jet(scattered(problem, 1024, rng), 0, 1)[0]).all(axis=1).any():
        failed = f"The search for {what} failed: the map has no finite value in the domain."
        return tally.cycles, [failed]
    most = min(MOST_STARTS, max(int(effort * MOST_WORK / (period * (1 + n * n / 4))), 32))
    count = min(128 * min(period, 4) * 2 ** min(n - 1, 5), most // 4)
    pieces = [_some_cycles(m, k, rng) for k in range(2, min(_SHORT + 1, period - 1)) if period % k]
    tried = settled = 0
    while True:
        known = len(tally.cycles)
        for part in batches(count, (period + 8) * n * n):
            size = len(range(count)[part])
            settled += _try(tally, size, pieces, rng)
            tried += size
            bar.update(tried, f"({len(tally.cycles):,} {what} from {tried:,} starts)")
            if len(tally.loose):
                return tally.cycles, [_not_isolated(m, period, tally.loose[0])]
        found = len(tally.cycles)
        once, twice = int(np.sum(tally.hits <= 1)), int(np.sum(tally.hits == 2))
        quiet = tried > count and found <= known and tried >= _FEWEST_STARTS
        if quiet and (tally.hits >= _ENOUGH_HITS).all():
            if found or period <= LONG or settled > tried / 10:
                return tally.cycles, []
            break
        unseen = once**2 / (2 * (twice + 1))  # Chao's estimate
        if 2 * tried > most or (once > 200 and unseen > most):
            break
        count = tried
    if not found:
        doubt = f"No {what} came from {tried:,} starts, but that is too few to say that none exist."
    elif found > known or once > found / 2:
        doubt = f"New {what} were still appearing after {tried:,} starts, when {found:,} were known"
    else:
        doubt = f"Of {tried:,} starts, too few reached some of the {what}"
    remedy = "Search a smaller domain" + (", or a shorter period." if period > 1 else ".")
    return tally.cycles, [f"{doubt}{', so the list may be incomplete.' * bool(found)} {remedy}"]


def _try(tally: Tally, count: int, pieces: list[Array], rng: np.random.Generator) -> int:
    """Add to the tally from `count` starts of all kinds, and say how many of them converged."""
    problem = tally.problem
    if problem.period == 1:
        roots = newton(problem, scattered(problem, count, rng))
        tally.add(roots[:, None], np.ones(len(roots)))
        return len(roots)
    noise = random_chains(problem, count // 8, rng)
    returns = close_returns(problem, count // 8, rng)
    stocks = [noise, *pieces, tally.shorter, *[tally.cycles] * (1 + len(pieces))]
    spliced, parents = splices(problem, stocks, count // 2, rng)
    chains, converged, nearly = shoot(problem, np.concatenate([spliced, noise, returns]))
    # A splice that falls back on one of its parents has not found that cycle afresh.
    afresh = np.ones(len(chains))
    afresh[: len(spliced)] = (
        problem.apart(parents, chains[: len(spliced)]).max(axis=2).min(axis=0) > SAME_EVENT
    )
    # Single starts serve where chains do not: on invariant faces, and at multiple roots.
    singles = scattered(problem, count // max(4, problem.period), rng)
    roots = newton(problem, np.concatenate([singles, chains[nearly, 0]]))
    with np.errstate(all="ignore"):
        rough, hits = tallied(problem, problem.cycle(roots), np.ones(len(roots)))
    polished, simple, _ = shoot(problem, rough)
    simple &= problem.weakest(rough[:, 0])[0] > _SURELY_SIMPLE
    rough[simple] = polished[simple]
    tally.add(np.concatenate([chains[converged], rough]), np.append(afresh[converged], hits))
    return int(converged.sum()) + len(roots)


def _some_cycles(m: Map, period: int, rng: np.random.Generator) -> Array:
    """A quick look for short cycles, with no claim to find them all."""
    problem, count = Periodicity(m, period), max(min(48, 20_000 // m.dimension**2), 1)
    seeds = [random_chains(problem, count, rng), close_returns(problem, count // 3, rng)]
    chains, converged, _ = shoot(problem, np.concatenate(seeds))
    chains = chains[converged & (problem.openness(chains) > SAME_EVENT)]
    return tallied(problem, chains, np.ones(len(chains)))[0]


def _not_isolated(m: Map, period: int, point: Array) -> str:
    return families(m, period) or (
        f"The {named(period)} near {number(point)} are not isolated, or the map is within "
        "rounding of one that has a continuum there. They are not listed."
    )


def families(m: Map, period: int) -> str:
    """A note if the map conserves a sum of its variables, or else ""."""
    note = conservation_note(m)
    return note and f"The {named(period)} are not isolated, and are not listed. {note}"


def nearby_root(m: Map, period: int, guess: Array) -> Array:
    """The point of this period near `guess`, wherever the map's domain ends; NaN if none."""
    problem = Periodicity(m, period)
    problem.low, problem.high = problem.low - np.inf, problem.high + np.inf
    roots = newton(problem, guess[None])
    return problem.shown(roots[0]) if len(roots) else np.full_like(guess, np.nan)


@np.errstate(all="ignore")
def beyond_default_domain(
    m: Map, period: int, free: Mapping[str, tuple[float, float]] | None = None
) -> Array:
    """Some points u of cycles that the default domain, which the user did not choose, leaves out.

    Each is the point of its cycle that lies farthest outside, and the nearest comes first.
    """
    problem = Periodicity(m, period, free)
    found, unset = [np.empty((0, len(problem.low)))], _unset(problem)
    count = max(min(384 if free else 256, 200_000 // (period * m.dimension**2)), 8)
    for reach in (1e4, FAR) if unset else ():
        wide = Periodicity(m.within(**dict.fromkeys(unset, (-reach, reach))), period, free)
        roots = newton(wide, scattered(wide, count, np.random.default_rng(0)), hold=True)
        slopes = np.nan_to_num(wide.scaled(roots)[1][..., : wide.n])
        cycles = wide.cycle(roots[np.linalg.svd(slopes, compute_uv=False)[:, -1] > SINGULAR])
        cycles = cycles[(problem.openness(cycles) > SAME_EVENT) & (wide.clearance(cycles) > -EDGE)]
        excess = problem.abroad(cycles).max(axis=2)
        farthest = cycles[np.arange(len(cycles)), excess.argmax(axis=1)]
        found.append(farthest[excess.max(axis=1) > SAME_EVENT])
    points = problem.shown(np.concatenate(found))
    return points[np.argsort(problem.abroad(points).max(axis=1))]


def left_out(problem: Periodicity, u: Array) -> str:
    """The note on a point that lies outside the default domain."""
    excess = problem.abroad(u)
    ends = list(problem.map.domain.values())[excess.argmax()]
    digits = 6 if excess.max() > 100 * SAME_EVENT else 9  # lest it be rounded on to the edge
    values = zip(problem.free, u[problem.n :], strict=True)
    return (
        f"The default domain {number(ends)} leaves out a point of period "
        f"{problem.period} at {number(u[: problem.n], digits)}"
        + "".join(f", for {label(name)} = {number(value)}" for name, value in values)
        + f". Give the map a domain for {', '.join(_unset(problem))}."
    )


def _unset(problem: Periodicity) -> list[str]:
    return [x for x, unset in zip(problem.map.variables, problem.defaulted, strict=False) if unset]

"""The search for every solution of f^period(x) = x in a map's domain: multistart Newton.

The starts double each round, until the counts of how often each cycle was hit suggest that none is
missing. That is evidence and not proof, and a search that ends without it leaves a note.
"""

import numpy as np
from numpy.random import Generator

from .. import linalg
from ..maps.checks import Array
from ..maps.conserved import conservation_note
from ..maps.display import label, number
from ..maps.map import Map
from ..progress import Progress
from .newton import LONG_PERIOD, batches, multiple_shooting, newton
from .periodicity import Intervals, Periodicity
from .scales import are_closed, are_periodic, fit_before_search, fit_to_roots, unresolved_note
from .starts import close_returns, random_chains, random_points, splices
from .tally import Tally, without_repeats
from .tolerances import EDGE, SAME_EVENT, SINGULAR

MAX_STARTS = 262_144
FAR = 1e9  # the edge of the box in which to look for what the default domain leaves out
_SEARCH_BUDGET = 4_000_000  # starts × period × (1 + n²/4), which takes some tens of seconds
_MAX_REPEATS = 3  # of a search, each on a finer scale; roots that pile up at zero would never end
_MIN_STARTS = 128  # fewer are no evidence
_ENOUGH_HITS = 3  # by Good and Turing, cycles met only once or twice tell of others never met
_ENOUGH_SINGLETONS = 200  # cycles met only once; with fewer, Chao's estimate is too rough to act on
_SURELY_SIMPLE = 100 * SINGULAR  # polishing a more singular root may slide it to a shorter period
_LONGEST_PARENT = 5  # cycles up to this period are found first, to splice longer ones from


def plural_name(period: int) -> str:
    """What the solutions of this period are called."""
    return "fixed points" if period == 1 else f"cycles of period {period}"


def search(problem: Periodicity, bar: Progress, effort: float = 1) -> tuple[Array, list[str]]:
    """The cycles of the problem's minimal period in its box, as (count, period, n), and notes.

    `effort` is the share of the full budget that may be spent. The problem's `unit` is lowered if
    the map proves to work on a finer scale.
    """
    fit_before_search(problem)
    tally, notes = _search_in_rounds(problem, bar, effort)
    repeats = 0
    while fit_to_roots(problem, np.concatenate([tally.cycles, tally.shorter])):
        if repeats == _MAX_REPEATS:
            what = plural_name(problem.period)
            notes.append(f"The {what} lie on ever finer scales, so the list may be incomplete.")
            break
        tally, notes = _search_in_rounds(problem, bar, effort)
        repeats += 1

    closed = are_closed(problem, tally.cycles)
    if not closed.all():
        notes.append(unresolved_note(number(tally.cycles[~closed][0, 0])))
    return tally.cycles[closed], notes


def _search_in_rounds(
    problem: Periodicity, bar: Progress, effort: float
) -> tuple[Tally, list[str]]:
    """Double the starts until a round brings nothing new, and every cycle has several hits."""
    period = problem.period
    n = problem.n
    what = plural_name(period)
    rng = np.random.default_rng(0)
    tally = Tally(problem)
    if not _has_values(problem, rng):
        return tally, [f"The search for {what} failed: the map has no finite value in the domain."]

    count, most = _numbers_of_starts(problem, effort)
    short_cycles = _short_cycles(problem, rng)
    tried = 0
    converged = 0
    while True:
        known = len(tally.cycles)
        for part in batches(count, (period + 8) * n * n):
            size = len(range(count)[part])
            converged += _try_starts(tally, size, short_cycles, rng)
            tried += size
            bar.update(tried, f"({len(tally.cycles):,} {what} from {tried:,} starts)")
            if len(tally.non_isolated):
                return tally, [_not_isolated_note(problem, tally.non_isolated[0])]

        found = len(tally.cycles)
        past_first_round = tried > count
        nothing_new = past_first_round and found <= known and tried >= _MIN_STARTS
        if nothing_new and (tally.hits >= _ENOUGH_HITS).all():
            # For a long period, an empty list is evidence only if the starts went somewhere.
            if found or period <= LONG_PERIOD or converged > tried / 10:
                return tally, []
            break
        if 2 * tried > most or _surely_more_than(most, tally.hits):
            break
        count = tried
    return tally, [_incomplete_note(tally, known, tried)]


def _has_values(problem: Periodicity, rng: Generator) -> bool:
    """Whether the map is finite anywhere in a sample of the box."""
    images = problem.jet(random_points(problem, 1024, rng), 0, period=1)[0]
    return bool(np.isfinite(images).all(axis=1).any())


def _numbers_of_starts(problem: Periodicity, effort: float) -> tuple[int, int]:
    """How many starts the first round has, and how many all the rounds may have."""
    cost = problem.period * (1 + problem.n**2 / 4)
    affordable = int(effort * _SEARCH_BUDGET / cost)
    most = min(MAX_STARTS, max(affordable, 32))
    # Cycles multiply with the period, and the faces of the box with the dimension.
    first = _MIN_STARTS * min(problem.period, 4) * 2 ** min(problem.n - 1, 5)
    return min(first, most // 4), most


def _surely_more_than(most: int, hits: Array) -> bool:
    """Whether, by Chao's estimate, more than `most` cycles have not been met at all."""
    once = int(np.sum(hits <= 1))
    twice = int(np.sum(hits == 2))
    unseen = once**2 / (2 * (twice + 1))
    return once > _ENOUGH_SINGLETONS and unseen > most


def _incomplete_note(tally: Tally, known: int, tried: int) -> str:
    """The note on a search that ended without evidence. `known` is from before its last round."""
    period = tally.problem.period
    what = plural_name(period)
    found = len(tally.cycles)
    met_once = np.sum(tally.hits <= 1)
    if found == 0:
        note = f"No {what} came from {tried:,} starts, but that is too few to say that none exist."
    elif found > known or met_once > found / 2:
        note = (
            f"New {what} were still appearing after {tried:,} starts, when {found:,} were known, "
            "so the list may be incomplete."
        )
    else:
        note = (
            f"Of {tried:,} starts, too few reached some of the {what}, "
            "so the list may be incomplete."
        )
    if period == 1:
        return f"{note} Search a smaller domain."
    return f"{note} Search a smaller domain, or a shorter period."


def _try_starts(tally: Tally, count: int, short_cycles: list[Array], rng: Generator) -> int:
    """Add to the tally from `count` starts of all kinds, and say how many of them converged."""
    problem = tally.problem
    if problem.period == 1:
        roots = newton(problem, random_points(problem, count, rng))
        tally.add(roots[:, None], np.ones(len(roots)))
        return len(roots)

    unrelated = random_chains(problem, count // 8, rng)
    returns = close_returns(problem, count // 8, rng)
    # The cycles in hand are the best parents, so their pool is listed several times.
    pools = [unrelated, *short_cycles, tally.shorter] + [tally.cycles] * (1 + len(short_cycles))
    spliced, parents = splices(problem, pools, count // 2, rng)
    guesses = np.concatenate([spliced, unrelated, returns])
    chains, converged, nearly_closed = multiple_shooting(problem, guesses)

    # A splice that falls back on one of its parents has not found that cycle afresh.
    from_parents = problem.scaled_distance(parents, chains[: len(spliced)]).max(axis=2)
    chain_hits = np.ones(len(chains))
    chain_hits[: len(spliced)] = from_parents.min(axis=0) > SAME_EVENT

    # Single starts serve where chains do not: on invariant faces, and at multiple roots.
    singles = random_points(problem, count // max(4, problem.period), rng)
    roots = newton(problem, np.concatenate([singles, chains[nearly_closed, 0]]))
    cycles, cycle_hits = _cycles_through(problem, roots)

    hits = np.append(chain_hits[converged], cycle_hits)
    tally.add(np.concatenate([chains[converged], cycles]), hits)
    return int(converged.sum()) + len(roots)


def _cycles_through(problem: Periodicity, roots: Array) -> tuple[Array, Array]:
    """The cycles of these roots, polished where that is safe, and how many roots lie on each."""
    with np.errstate(all="ignore"):
        cycles, hits = without_repeats(problem, problem.cycle(roots), np.ones(len(roots)))
    polished, converged, _ = multiple_shooting(problem, cycles)
    sigma = problem.smallest_singular_value(cycles[:, 0])
    safe = converged & (sigma > _SURELY_SIMPLE)
    cycles[safe] = polished[safe]
    return cycles, hits


def _short_cycles(problem: Periodicity, rng: Generator) -> list[Array]:
    """Some cycles of each short period. The search itself meets the divisors of its period."""
    longest = min(_LONGEST_PARENT, problem.period - 2)
    periods = [k for k in range(2, longest + 1) if problem.period % k != 0]
    short_cycles = []
    for period in periods:
        shorter = Periodicity(problem.map, period)
        shorter.unit = problem.unit
        short_cycles.append(_some_cycles(shorter, rng))
    return short_cycles


def _some_cycles(problem: Periodicity, rng: Generator) -> Array:
    """A quick look for short cycles, with no claim to find them all."""
    count = max(min(48, 20_000 // problem.n**2), 1)  # fewer where each costs more
    unrelated = random_chains(problem, count, rng)
    returns = close_returns(problem, count // 3, rng)
    chains, converged, _ = multiple_shooting(problem, np.concatenate([unrelated, returns]))
    chains = chains[converged & (problem.distance_to_shorter_period(chains) > SAME_EVENT)]
    cycles, _ = without_repeats(problem, chains, np.ones(len(chains)))
    return cycles


def _not_isolated_note(problem: Periodicity, point: Array) -> str:
    conserved = conserved_sum_note(problem.map, problem.period)
    if conserved:
        return conserved
    return (
        f"The {plural_name(problem.period)} near {number(point)} are not isolated, or the map is "
        "within rounding of one that has a continuum there. They are not listed."
    )


def conserved_sum_note(m: Map, period: int) -> str:
    """A note if the map conserves a sum of its variables, or else ""."""
    note = conservation_note(m)
    if not note:
        return ""
    return f"The {plural_name(period)} are not isolated, and are not listed. {note}"


def nearby_root(m: Map, period: int, guess: Array) -> Array:
    """The point of this period near `guess`, wherever the map's domain ends; NaN if none."""
    problem = Periodicity(m, period)
    problem.remove_box()
    roots = newton(problem, guess[None])
    if fit_to_roots(problem, problem.cycle(roots)):
        roots = newton(problem, guess[None])
    if len(roots) == 0 or not are_periodic(problem, roots[0]):
        return np.full_like(guess, np.nan)
    return problem.wrapped(roots[0])


@np.errstate(all="ignore")
def beyond_default_domain(m: Map, period: int, free: Intervals | None = None) -> Array:
    """Some points u of cycles that the default domain, which the user did not choose, leaves out.

    Each is the point of its cycle that lies farthest outside, and the nearest comes first.
    """
    problem = Periodicity(m, period, free)
    unset = _without_domain(problem)
    if not unset:
        return np.empty((0, len(problem.low)))
    wanted = 384 if free else 256
    affordable = 200_000 // (period * m.dimension**2)
    count = max(min(wanted, affordable), 8)

    found = []
    for reach in (1e4, FAR):
        wide_domain = dict.fromkeys(unset, (-reach, reach))
        cycles = _simple_cycles(Periodicity(m.within(**wide_domain), period, free), count)
        cycles = cycles[problem.distance_to_shorter_period(cycles) > SAME_EVENT]
        excess = problem.outside_default_domain(cycles).max(axis=2)
        farthest = cycles[np.arange(len(cycles)), excess.argmax(axis=1)]
        found.append(farthest[excess.max(axis=1) > SAME_EVENT])
    points = problem.wrapped(np.concatenate(found))
    return points[np.argsort(problem.outside_default_domain(points).max(axis=1))]


def _simple_cycles(problem: Periodicity, count: int) -> Array:
    """The cycles in the box that `count` starts reach, but for multiple roots."""
    starts = random_points(problem, count, np.random.default_rng(0))
    roots = newton(problem, starts, hold=True)
    _, derivative = problem.scaled_equations(roots)
    by_state = np.nan_to_num(derivative[..., : problem.n])
    sigma = linalg.svd(by_state, compute_uv=False)[:, -1]
    cycles = problem.cycle(roots[sigma > SINGULAR])
    return cycles[problem.clearance(cycles) > -EDGE]


def default_domain_note(problem: Periodicity, u: Array) -> str:
    """The note on a point that lies outside the default domain."""
    excess = problem.outside_default_domain(u)
    ends = list(problem.map.domain.values())[excess.argmax()]
    digits = 6 if excess.max() > 100 * SAME_EVENT else 9  # lest it be rounded on to the edge
    where = number(u[: problem.n], digits)
    for name, value in zip(problem.free, u[problem.n :], strict=True):
        where += f", for {label(name)} = {number(value)}"
    return (
        f"The default domain {number(ends)} leaves out a point of period {problem.period} at "
        f"{where}. Give the map a domain for {', '.join(_without_domain(problem))}."
    )


def _without_domain(problem: Periodicity) -> list[str]:
    """The variables that have the default domain."""
    return [problem.map.variables[i] for i in np.flatnonzero(problem.in_default_domain)]

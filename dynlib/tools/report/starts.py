"""Where a report's orbits begin, when the user names no start.

One unlucky start would report a collapse where the species can coexist. So each orbit begins
beside the best fixed point, and one that escapes or loses a species is tried again from elsewhere.
"""

import warnings

import numpy as np

from ...local.branches import Branch
from ...maps.checks import Array
from ...maps.map import Map, units
from ...simulation.sweep import UnderflowWarning
from ..attractors.attractors import Attractor, attractor
from ..attractors.residents import species

_USUAL_START = 0.3  # of each variable's unit, where there is no fixed point to start beside
_OFFSET = 1e-3  # relative; how far beside a fixed point an orbit starts
_NO_POPULATION = 1e-6  # of a variable's unit; a coordinate below it counts as zero
_LARGEST_RADIUS = 9  # a multiplier beyond this makes a point no worse to start from
_NEIGHBOURS = 24  # values on each side that try the end of an orbit at once


def improved_starts(found: Attractor, starts: Array, branches: list[Branch]) -> Array:
    """The `starts` that led to `found`, with a better one wherever one reaches more species."""
    m = found.map
    ((parameter, values),) = found.over.items()
    starts = starts.copy()
    ends = found.state.copy()
    richness = _richness(found)

    def retry(rows: Array, candidates: Array) -> Array:
        """Keep the candidates that reach more species, and give their rows."""
        if not rows.size:
            return rows
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnderflowWarning)  # it would be of an orbit not kept
            trial = attractor(m, candidates, {parameter: values[rows]})
        better = _richness(trial) > richness[rows]
        starts[rows[better]] = candidates[better]
        ends[rows[better]] = trial.state[better]
        richness[rows[better]] = _richness(trial)[better]
        return rows[better]

    beside_sinks = beside_fixed_points(m, branches, values, stable_only=True)
    rows = np.flatnonzero((richness < m.dimension) & (beside_sinks != starts).any(axis=1))
    retry(rows, beside_sinks[rows])
    for direction in (1, -1):
        sources = np.arange(len(values))
        while sources.size:
            rows, sources = _poorer_neighbours(richness, sources, direction)
            sources = retry(rows, ends[sources])
    return starts


def _richness(found: Attractor) -> Array:
    """The number of variables present; −1 after an escape, and NaN where there is no verdict.

    A species that goes below zero does not count.
    """
    present = found.present & ~(species(found.map) & (found.least < 0))
    counts = np.where(found.escaped, -1, present.sum(axis=1))
    return np.where(found.kind == "undecided", np.nan, counts)


def _poorer_neighbours(richness: Array, sources: Array, direction: int) -> tuple[Array, Array]:
    """The values that follow one of the `sources` and have fewer species, each with its source."""
    source_of = {}
    for source in sources[::direction]:
        for row in source + direction * np.arange(1, _NEIGHBOURS + 1):
            if not 0 <= row < len(richness) or richness[row] >= richness[source]:
                break
            if richness[row] < richness[source]:  # which is false where either is NaN
                source_of[row] = source
    rows = np.array(sorted(source_of), int)
    return rows, np.array([source_of[row] for row in rows], int)


def beside_fixed_points(
    m: Map, branches: list[Branch], values: Array, stable_only: bool = False
) -> Array:
    """For each value, a start by a fixed point with the most species: a stable one, if possible."""
    low, high = np.array(list(m.domain.values())).T
    starts = np.tile(np.clip(0.0, low, high) + _USUAL_START * units(m), (len(values), 1))
    best = np.full(len(values), -np.inf)
    for branch in branches:
        rows, states, radii = _points_at(branch, values)
        non_zero = (np.abs(states) > _NO_POPULATION * units(m)).sum(axis=1)
        # One more species outweighs any gain in stability.
        merits = non_zero - np.fmin(radii, _LARGEST_RADIUS) / (_LARGEST_RADIUS + 1)
        for row, state, radius, merit in zip(rows, states, radii, merits, strict=True):
            if merit > best[row] and (radius < 1 or not stable_only):
                starts[row] = state
                best[row] = merit
    # A value that has no point takes the start of the nearest that has one.
    known = np.flatnonzero(np.isfinite(best))
    if known.size:
        starts = starts[known[np.abs(known - np.arange(len(values))[:, None]).argmin(axis=1)]]
    # Each variable moves by a share of its own, lest the start lie on a line of symmetry.
    shares = np.linspace(1, 0.6, m.dimension)
    return starts + _OFFSET * (np.abs(starts) + units(m)) * shares


def _points_at(branch: Branch, values: Array) -> tuple[Array, Array, Array]:
    """Each crossing of a value by the branch: its index, its state and its spectral radius."""
    left = branch.values[:-1]
    right = branch.values[1:]
    with np.errstate(all="ignore"):
        fractions = (values[:, None] - left) / (right - left)
    rows, steps = np.nonzero((fractions >= 0) & (fractions <= 1))
    weights = fractions[rows, steps, None]
    table = np.column_stack([branch.states, np.abs(branch.multipliers[:, 0])])
    interpolated = (1 - weights) * table[steps] + weights * table[steps + 1]
    return rows, interpolated[:, :-1], interpolated[:, -1]

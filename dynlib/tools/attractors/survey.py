"""Follow many starts until each is recognised at an attractor.

All starts are iterated, a few are studied as `attractor` would study them, and the rest need only
be recognised at the attractors that those few found. So the cost is linear in the starts.
"""

import numpy as np

from ...maps.checks import Array
from ...maps.conserved import conservation_note
from ...simulation.ensemble import Batch, Ensemble
from ...simulation.exponents import BIT_SHIFT_NOTE
from ...simulation.logarithms import (
    Logarithmic,
    in_the_abyss,
    outlasts,
    plain_states,
    second_try,
    with_extremes,
)
from ...simulation.repetition import rounding_parks
from ...simulation.sweep import Grid
from .catalogue import Catalogue
from .clocks import ticking
from .evidence import CODE, REASONS, Evidence, is_aperiodic, resumed
from .swings import DEEPENING_NOTE, crashes_deepen
from .verdicts import classify, schedule

# The labels of starts that reach no attractor.
ESCAPED_LABEL = -1
UNDECIDED_LABEL = -2

_SIGHTINGS = 3  # an orbit must be in a cloud at so many times, which one that passes by is not
_BETWEEN = 60  # steps between them; an orbit parked on a short cycle looks the same at each
_ENCORES = [500, 500, 500]  # last short legs, for orbits that were caught in a thin part of a cloud
_FIRST_SAMPLE = 8  # unrecognised orbits that are studied at length
_SAMPLE = 256  # and those that are then studied briefly
_SAMPLE_TRANSIENT = 500  # they have had a transient already
_SAMPLE_STEPS = 2000


class Survey:
    """The fate of each start, as far as it is known. Orbits are looked at after each of `legs`."""

    def __init__(self, grid: Grid, catalogue: Catalogue, legs: list[int]) -> None:
        self.grid = grid
        self.catalogue = catalogue
        self.legs = legs
        self.labels = np.full(grid.size, UNDECIDED_LABEL)
        self.least = np.empty((grid.size, grid.map.dimension))
        self.final = np.empty((grid.size, grid.map.dimension))
        self.logarithms = np.zeros(grid.size, bool)
        self.extinct = np.zeros(grid.size, bool)  # underflowed, and not carried in logarithms
        self.parked = np.zeros(grid.size, bool)  # at rest to the last bit, or on an axis
        self.held = np.zeros(grid.size, bool)  # studied, and found on a set that repels
        self.reason = ""  # the commonest among the last undecided sample

    def follow(self, batch: Batch, points: Array) -> Array:
        """Settle the grid's `points`, which start as `batch`, and say which turned NaN."""
        starts = plain_states(batch, batch.states)
        self.least[points] = starts
        self.labels[points] = UNDECIDED_LABEL
        states = batch.states.copy()
        lost = np.zeros(len(points), bool)
        rows = np.arange(len(points))  # the orbits that are still open
        clocks = ticking(batch.moved(batch.states, rows[:1]), self.catalogue.lengths)
        done = 0
        for k, leg in enumerate([*self.legs, *_ENCORES]):
            ensemble, looks = self._advance(batch.moved(states, rows), points[rows], leg)
            done += ensemble.steps
            states[rows] = looks[:, -1]
            lost[rows] = ensemble.escaped

            closed = ensemble.escaped | np.isinf(self.final[points[rows]]).any(axis=1)
            self.labels[points[rows[closed]]] = ESCAPED_LABEL
            if isinstance(batch.calculus, Logarithmic):
                now = batch.moved(states, rows)
                steps_left = sum(self.legs[k + 1 :]) + sum(_ENCORES)
                closed |= in_the_abyss(now) | outlasts(now, steps_left)
            else:
                afresh = batch.moved(batch.states, rows)
                closed |= self._redo(afresh, points[rows], ensemble.underflow, done)
            rows = rows[~closed]
            looks = looks[~closed]
            if not rows.size:
                break

            here = points[rows]
            now = batch.moved(states, rows)
            if k < len(self.legs):
                labels = self._recognise(now, here, looks, patience=k + 1)
            else:
                labels = self.catalogue.match(now, looks)
            self.labels[here] = np.where(labels < 0, UNDECIDED_LABEL, labels)
            # An orbit that repeats to the last bit will never be anywhere else.
            stuck = (looks[:, -1] == looks[:, -2]).all(axis=1) & (k > 0)
            on_axis = ((starts[rows] == 0) & (self.final[here] == 0) & ~clocks).any(axis=1)
            self.parked[here] = stuck | on_axis
            rows = rows[(labels < 0) & ~stuck]
            if not rows.size:
                break
        return lost

    def _advance(self, batch: Batch, points: Array, leg: int) -> tuple[Ensemble, Array]:
        """Run one leg, and give some looks at its end, of shape (points, looks, n)."""
        count, n = batch.states.shape
        ensemble = with_extremes(batch, -1)
        looks = np.empty((count, _SIGHTINGS, n))
        for look in range(_SIGHTINGS):
            ensemble.advance(_BETWEEN if look else leg)
            looks[:, look], least = np.hsplit(ensemble.states, 2)
        self.least[points] = np.minimum(self.least[points], plain_states(batch, least))
        self.final[points] = plain_states(batch, looks[:, -1])
        return ensemble, looks

    def _redo(self, starts: Batch, points: Array, underflow: Array, done: int) -> Array:
        """Settle the orbits that underflowed in logarithms, and say for which that worked."""
        again, logs = second_try(starts, underflow, self.final[points], done)
        if again.size:
            redone = points[again]
            plain_least = self.least[redone]
            plain_final = self.final[redone]
            failed = self.follow(logs, redone)
            self.logarithms[redone] = ~failed
            self.least[redone[failed]] = plain_least[failed]
            self.final[redone[failed]] = plain_final[failed]
            self.labels[redone[failed]] = UNDECIDED_LABEL
        self.extinct[points[underflow]] = ~self.logarithms[points[underflow]]
        return self.logarithms[points]

    def _recognise(self, now: Batch, points: Array, looks: Array, patience: int) -> Array:
        """Match orbits to the catalogue, and study samples of the rest until none adds to it."""
        catalogue = self.catalogue
        rng = np.random.default_rng(0)
        labels = catalogue.match(now, looks)
        untried = np.ones(len(looks), bool)
        # A few are studied at length, for attractors that are slow to show, and then many briefly.
        size = _FIRST_SAMPLE
        rounds = patience
        while True:
            pool = np.flatnonzero((labels < 0) & untried)
            if not pool.size:
                return labels
            sample = rng.choice(pool, min(size, len(pool)), replace=False)
            untried[sample] = False
            studied = now.moved(now.states, sample)
            unit = np.tile(catalogue.unit, (len(sample), 1))
            plans = schedule(_SAMPLE_TRANSIENT, _SAMPLE_STEPS, rounds)
            found = classify(studied, unit, catalogue.lengths, plans)
            self.held[points[sample]] = found.verdict == CODE["held"]
            self._note_reason(found)
            if self._learn(studied, found):
                rest = np.flatnonzero(labels < 0)
                labels[rest] = catalogue.match(now.moved(now.states, rest), looks[rest])
            elif size == _SAMPLE:
                return labels
            size = _SAMPLE
            rounds = 1

    def _note_reason(self, found: Evidence) -> None:
        """Keep the commonest reason, without its advice, which is for `attractor`."""
        undecided = found.verdict[found.verdict >= CODE["held"]]
        if undecided.size:
            reason = REASONS[np.bincount(undecided).argmax()]
            self.reason = reason.partition(" Try")[0].partition(" Move")[0]

    def _learn(self, studied: Batch, found: Evidence) -> bool:
        """Enter the attractors among some verdicts, and say whether any was new."""
        learnt = self.catalogue.add_cycles(studied, found)
        for row in np.flatnonzero(is_aperiodic(found.verdict)):
            if self.catalogue.full:
                break
            learnt |= self.catalogue.add_cloud(resumed(studied, found, np.array([row])))
        return learnt

    @property
    def crashed(self) -> Array:
        """Where a start is undecided, and its orbit is in a crash below the smallest double."""
        sunk = (self.final == 0).any(axis=1) & self.logarithms
        return (self.labels == UNDECIDED_LABEL) & sunk & ~self.parked

    def notes(self) -> list[str]:
        """Why the undecided starts are so."""
        undecided = self.labels == UNDECIDED_LABEL
        if not undecided.any():
            return []
        conserved = conservation_note(self.grid.map)
        if conserved:
            return [conserved]
        crashed = self.crashed
        parked = undecided & self.parked
        held = undecided & self.held & ~parked & ~crashed
        others = undecided & ~parked & ~crashed & ~held
        causes = {
            "rest on a point, cycle or axis that is not seen to attract": parked.sum(),
            "lie on an invariant set that repels, such as a diagonal": held.sum(),
            "crash below 2.2e-308 for too long to see what follows": crashed.sum(),
            "have reached no attractor that was found. Try more rounds": others.sum(),
        }
        notes = [f"{count} undecided orbit(s) {why}." for why, count in causes.items() if count]

        if parked.any():
            one = self._typical(parked)
            if rounding_parks(one, self.catalogue.unit[None], self.catalogue.lengths)[0]:
                notes.append(BIT_SHIFT_NOTE)
        if crashed.any() and crashes_deepen(self._typical(crashed), sum(self.legs))[0]:
            notes.append(f"Of one that was studied: {DEEPENING_NOTE}")
        elif others.any() and self.reason:
            notes.append(f"Of those that were studied: {self.reason}")
        if others.any() and self.catalogue.full:
            notes.append(
                "There were too many curves, chaotic sets or chaotic transients to follow all."
            )
        return notes

    def _typical(self, marked: Array) -> Batch:
        """The middle one of the starts that are marked."""
        points = np.flatnonzero(marked)
        return self.grid.batch(points[[len(points) // 2]])

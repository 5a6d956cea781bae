"""Follow many starts until each is recognised at an attractor.

All starts are iterated, a few are studied as `attractor` would study them, and the rest need only
be recognised at the attractors that those few found. So the cost is linear in the starts.
"""

from dataclasses import replace

import numpy as np

from ...maps.checks import Array
from ...maps.conserved import conservation_note
from ...simulation.ensemble import Batch, Ensemble, with_extremes
from ...simulation.logarithms import (
    Logarithmic,
    crash_outlasts,
    in_unresolved_crash,
    plain_states,
    reruns_in_logarithms,
)
from ...simulation.periods import BIT_SHIFT_NOTE, is_bit_shift
from ...simulation.singular import passes_near_singularity
from ...simulation.sweep import Grid
from .catalogue import Catalogue
from .clocks import find_clocks
from .heteroclinic import DEEPENING_NOTE, crashes_deepen
from .rounds import classify, schedule
from .verdicts import FINDINGS, Evidence, Verdict, is_aperiodic, resumed

# The labels of starts that reach no attractor.
ESCAPED_LABEL = -1
UNDECIDED_LABEL = -2

_SAMPLES = 3  # an orbit must be in a cloud at so many times, which one that passes by is not
_SAMPLE_SPACING = 60  # steps between them; an orbit on a short cycle is the same at each
_EXTRA_STAGES = [500, 500, 500]  # for orbits that were sampled in a sparse part of a cloud
_FEW_ORBITS = 8  # unrecognised orbits that are studied at length
_MANY_ORBITS = 256  # and those that are then studied briefly
_STUDY_TRANSIENT = 500  # they have had a transient already
_STUDY_STEPS = 2000


class Survey:
    """The fate of each start, as far as it is known. Orbits are sampled after each stage."""

    def __init__(self, grid: Grid, units: Array, stages: list[int]) -> None:
        self.grid = grid
        self.units = units
        self.catalogue = Catalogue(units, grid.moduli)
        self.stages = stages
        self.labels = np.full(grid.size, UNDECIDED_LABEL)
        self.least = np.empty((grid.size, grid.map.dimension))
        self.final = np.empty((grid.size, grid.map.dimension))
        self.logarithms = np.zeros(grid.size, bool)
        self.lost_to_underflow = np.zeros(grid.size, bool)  # and not rerun in logarithms
        self.singular = np.zeros(grid.size, bool)  # and that happened near a singularity
        self.parked = np.zeros(grid.size, bool)  # at rest to the last bit, or on an axis
        self.on_repelling_set = np.zeros(grid.size, bool)  # known only of those studied
        self.reason = ""  # the commonest among the undecided orbits that were last studied

    def follow(self, batch: Batch, points: Array) -> Array:
        """Label the grid's `points`, which start as `batch`, and say which turned NaN."""
        batch = replace(batch, units=np.broadcast_to(self.units, batch.states.shape))
        starts = plain_states(batch, batch.states)
        self.least[points] = starts
        self.labels[points] = UNDECIDED_LABEL
        states = batch.states.copy()
        escaped = np.zeros(len(points), bool)
        rows = np.arange(len(points))  # the orbits that have no label yet
        clocks = find_clocks(batch[rows[:1]])
        done = 0
        for k, stage in enumerate([*self.stages, *_EXTRA_STAGES]):
            ensemble, samples = self._advance(batch.at(states)[rows], points[rows], stage)
            done += ensemble.steps
            states[rows] = samples[:, -1]
            escaped[rows] = ensemble.escaped

            finished = ensemble.escaped | np.isinf(self.final[points[rows]]).any(axis=1)
            self.labels[points[rows[finished]]] = ESCAPED_LABEL
            if isinstance(batch.calculus, Logarithmic):
                now = batch.at(states)[rows]
                steps_left = sum(self.stages[k + 1 :]) + sum(_EXTRA_STAGES)
                finished |= in_unresolved_crash(now) | crash_outlasts(now, steps_left)
            else:
                finished |= self._rerun_in_logarithms(
                    batch[rows], points[rows], ensemble.underflow, done
                )
            rows = rows[~finished]
            samples = samples[~finished]
            if not rows.size:
                break

            here = points[rows]
            now = batch.at(states)[rows]
            if k < len(self.stages):
                labels = self._recognise(now, here, samples, rounds=k + 1)
            else:
                labels = self.catalogue.match(now, samples)
            self.labels[here] = np.where(labels < 0, UNDECIDED_LABEL, labels)
            # An orbit that repeats to the last bit will never be anywhere else.
            periodic = (samples[:, -1] == samples[:, -2]).all(axis=1) & (k > 0)
            on_axis = ((starts[rows] == 0) & (self.final[here] == 0) & ~clocks).any(axis=1)
            self.parked[here] = periodic | on_axis
            rows = rows[(labels < 0) & ~periodic]
            if not rows.size:
                break
        return escaped

    def _advance(self, batch: Batch, points: Array, stage: int) -> tuple[Ensemble, Array]:
        """Run one stage, and give some states from its end, of shape (points, samples, n)."""
        count, n = batch.states.shape
        ensemble = with_extremes(batch, -1)
        samples = np.empty((count, _SAMPLES, n))
        for k in range(_SAMPLES):
            ensemble.advance(_SAMPLE_SPACING if k else stage)
            samples[:, k], least = np.hsplit(ensemble.states, 2)
        self.least[points] = np.minimum(self.least[points], plain_states(batch, least))
        self.final[points] = plain_states(batch, samples[:, -1])
        return ensemble, samples

    def _rerun_in_logarithms(
        self, starts: Batch, points: Array, underflow: Array, done: int
    ) -> Array:
        """Label the orbits that underflowed in logarithms, and say which need no more steps."""
        rows, logs = reruns_in_logarithms(starts, underflow, self.final[points], done)
        if rows.size:
            rerun = points[rows]
            plain_least = self.least[rerun]
            plain_final = self.final[rerun]
            plain_labels = self.labels[rerun]
            failed = self.follow(logs, rerun)
            self.logarithms[rerun] = ~failed
            self.least[rerun[failed]] = plain_least[failed]
            self.final[rerun[failed]] = plain_final[failed]
            self.labels[rerun[failed]] = plain_labels[failed]
        self.lost_to_underflow[points[underflow]] = ~self.logarithms[points[underflow]]
        rows = np.flatnonzero(underflow & ~self.logarithms[points])
        if rows.size:
            singular = points[rows[passes_near_singularity(starts[rows], done)]]
            self.singular[singular] = True
            self.labels[singular] = UNDECIDED_LABEL
        return self.logarithms[points] | self.singular[points]

    def _recognise(self, now: Batch, points: Array, samples: Array, rounds: int) -> Array:
        """Match orbits to the catalogue, and study some of the rest until none adds to it."""
        catalogue = self.catalogue
        rng = np.random.default_rng(0)
        labels = catalogue.match(now, samples)
        untried = np.ones(len(samples), bool)
        # A few are studied at length, for attractors that are slow to show, and then many briefly.
        size = _FEW_ORBITS
        while True:
            pool = np.flatnonzero((labels < 0) & untried)
            if not pool.size:
                return labels
            chosen = rng.choice(pool, min(size, len(pool)), replace=False)
            untried[chosen] = False
            studied = now[chosen]
            found = classify(studied, schedule(_STUDY_TRANSIENT, _STUDY_STEPS, rounds))
            self.on_repelling_set[points[chosen]] = found.verdict == Verdict.REPELLING_SET
            self._note_reason(found)
            if self._add_attractors(studied, found):
                rest = np.flatnonzero(labels < 0)
                labels[rest] = catalogue.match(now[rest], samples[rest])
            elif size == _MANY_ORBITS:
                return labels
            size = _MANY_ORBITS
            rounds = 1

    def _note_reason(self, found: Evidence) -> None:
        """Keep the commonest reason for being undecided."""
        undecided = found.verdict[found.verdict >= Verdict.REPELLING_SET]
        if undecided.size:
            self.reason = FINDINGS[Verdict(int(np.bincount(undecided).argmax()))]

    def _add_attractors(self, studied: Batch, found: Evidence) -> bool:
        """Enter the attractors among some verdicts, and say whether any was new."""
        added = self.catalogue.add_cycles(studied, found)
        for row in np.flatnonzero(is_aperiodic(found.verdict)):
            if self.catalogue.full:
                break
            added |= self.catalogue.add_cloud(resumed(studied, found, np.array([row])))
        return added

    @property
    def crashed(self) -> Array:
        """Where a start is undecided, and its orbit is in a crash below the smallest double."""
        underflowed = (self.final == 0).any(axis=1) & self.logarithms
        return (self.labels == UNDECIDED_LABEL) & underflowed & ~self.parked

    def notes(self) -> list[str]:
        """Why the undecided starts are so."""
        undecided = self.labels == UNDECIDED_LABEL
        if not undecided.any():
            return []
        conserved = conservation_note(self.grid.map)
        if conserved:
            return [conserved]
        crashed = self.crashed
        parked = undecided & self.parked & ~self.singular
        on_repelling_set = undecided & self.on_repelling_set & ~parked & ~crashed
        others = undecided & ~parked & ~crashed & ~on_repelling_set & ~self.singular
        causes = {
            "rest on a point, cycle or axis that is not seen to attract": parked.sum(),
            "lie on an invariant set that repels, such as a diagonal": on_repelling_set.sum(),
            "crash below 2.2e-308 for too long to see what follows": crashed.sum(),
            "come too near to a state where the formulas are not defined": self.singular.sum(),
            "have reached no attractor that was found. Try more rounds": others.sum(),
        }
        notes = [f"{count} undecided orbit(s) {why}." for why, count in causes.items() if count]

        if parked.any() and is_bit_shift(self._typical(parked))[0]:
            notes.append(BIT_SHIFT_NOTE)
        if crashed.any() and crashes_deepen(self._typical(crashed), sum(self.stages))[0]:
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
        middle = self.grid.batch(points[[len(points) // 2]])
        return replace(middle, units=self.units[None])

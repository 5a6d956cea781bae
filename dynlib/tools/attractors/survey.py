"""Follow many starts until each is recognised at an attractor.

All starts are iterated, a few are studied as `attractor` would study them, and the rest need only
be recognised at the attractors that those few found. So the cost is linear in the starts.
"""

import numpy as np

from ...maps.checks import Array
from ...maps.conserved import conservation_note
from ...simulation.ensemble import Batch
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
from .catalogue import Catalogue, repelling, resumed
from .evidence import CODE, REASONS
from .verdicts import classify, schedule

ESCAPED, UNDECIDED = -1, -2  # the labels of starts that reach no attractor
_LOOKS = 3  # an orbit must be in a cloud at so many times, which one that passes by is not
_BETWEEN = 60  # steps between looks; an orbit parked on a short cycle looks the same at each
_ENCORES = [500] * 3  # last short legs, for orbits that were caught in a thin part of a cloud
_FIRST_SAMPLE, _SAMPLE = 8, 256  # unrecognised orbits that are studied at a time
_TRANSIENT, _STEPS = 500, 2000  # for their verdicts; they have had a transient already


class Survey:
    """The fate of each start, as far as it is known."""

    def __init__(self, grid: Grid, catalogue: Catalogue, legs: list[int]) -> None:
        self.grid, self.catalogue, self.legs = grid, catalogue, legs
        self.labels = np.full(grid.size, UNDECIDED)
        self.reason = ""  # the commonest among the last undecided sample
        self.least, self.final = np.empty((2, grid.size, grid.map.dimension))
        self.logarithms, self.extinct, self.parked = np.zeros((3, grid.size), bool)

    def follow(self, batch: Batch, index: Array) -> Array:
        """Settle the grid points `index`, which start as `batch`. Returns where they turned NaN."""
        logs, done = isinstance(batch.calculus, Logarithmic), 0
        rows, states, lost = np.arange(len(index)), batch.states.copy(), np.zeros(len(index), bool)
        starts = plain_states(batch, batch.states)
        self.least[index], self.labels[index] = starts, UNDECIDED
        for k, leg in enumerate([*self.legs, *_ENCORES]):
            there, here = batch.moved(states, rows), index[rows]
            ensemble = with_extremes(there, -1)
            looks = np.empty((len(rows), _LOOKS, states.shape[1]))
            for look in range(_LOOKS):
                ensemble.advance(_BETWEEN if look else leg)
                looks[:, look], least = np.hsplit(ensemble.states, 2)
            done += ensemble.steps
            states[rows], there = looks[:, -1], there.moved(looks[:, -1])
            self.least[here] = np.minimum(self.least[here], plain_states(there, least))
            self.final[here], lost[rows] = plain_states(there, there.states), ensemble.escaped
            closed = ensemble.escaped | np.isinf(self.final[here]).any(axis=1)
            self.labels[here[closed]] = ESCAPED
            if logs:
                closed |= in_the_abyss(there) | outlasts(there, sum(self.legs[k + 1 :] + _ENCORES))
            else:
                afresh = batch.moved(batch.states, rows)
                closed |= self._redo(afresh, here, ensemble.underflow, done)
            rows, here, looks = rows[~closed], here[~closed], looks[~closed]
            if not rows.size:
                break
            there = batch.moved(states, rows)
            if k < len(self.legs):
                labels = self._recognise(there, looks, k + 1)
            else:
                labels = self.catalogue.match(there, looks)
            self.labels[here] = np.where(labels < 0, UNDECIDED, labels)
            # An orbit that repeats to the last bit will never be anywhere else.
            stuck = (looks[:, -1] == looks[:, -2]).all(axis=1) & (k > 0)
            on_axis = ((starts[rows] == 0) & (self.final[here] == 0)).any(axis=1)
            self.parked[here] = stuck | on_axis
            if not (rows := rows[(labels < 0) & ~stuck]).size:
                break
        return lost

    def _redo(self, starts: Batch, index: Array, underflow: Array, done: int) -> Array:
        """Settle the orbits that underflowed in logarithms, and say for which that worked."""
        again, logs = second_try(starts, underflow, self.final[index], done)
        if again.size:
            points = index[again]
            least, final = self.least[points], self.final[points]
            failed = self.follow(logs, points)
            self.logarithms[points], points = ~failed, points[failed]
            self.least[points], self.final[points] = least[failed], final[failed]
            self.labels[points] = UNDECIDED
        self.extinct[index[underflow]] = ~self.logarithms[index[underflow]]
        return self.logarithms[index]

    def _recognise(self, now: Batch, looks: Array, patience: int) -> Array:
        """Match orbits to the catalogue, and study samples of the rest until none adds to it."""
        catalogue, rng = self.catalogue, np.random.default_rng(0)
        labels, untried = catalogue.match(now, looks), np.ones(len(looks), bool)
        # A few are studied at length, for attractors that are slow to show, and then many briefly.
        size, rounds = _FIRST_SAMPLE, patience
        while (pool := np.flatnonzero((labels < 0) & untried)).size:
            sample = rng.choice(pool, min(size, len(pool)), replace=False)
            untried[sample] = False
            batch, unit = now.moved(now.states, sample), np.tile(catalogue.unit, (len(sample), 1))
            found = classify(batch, unit, catalogue.lengths, schedule(_TRANSIENT, _STEPS, rounds))
            if (open_ := found.verdict[found.verdict > CODE["held"]]).size:
                self.reason = REASONS[np.bincount(open_).argmax()].partition(" Try")[0]
            learnt = catalogue.add_cycles(batch, found)
            aperiodic = np.isin(found.verdict, (CODE["curve"], CODE["chaos"]))
            for k in np.flatnonzero(aperiodic).tolist():
                if not (catalogue.full or repelling(one := resumed(batch, found, k))):
                    learnt |= catalogue.add_cloud(one)
            if learnt:
                rest = np.flatnonzero(labels < 0)
                labels[rest] = catalogue.match(now.moved(now.states, rest), looks[rest])
            elif size == _SAMPLE:
                break
            size, rounds = _SAMPLE, 1
        return labels

    @property
    def crashed(self) -> Array:
        """Where a start is undecided, and its orbit is in a crash below the smallest double."""
        sunk = (self.final == 0).any(axis=1) & self.logarithms
        return (self.labels == UNDECIDED) & sunk & ~self.parked

    def notes(self) -> list[str]:
        """Why the undecided starts are so."""
        undecided = self.labels == UNDECIDED
        if undecided.any() and (conserved := conservation_note(self.grid.map)):
            return [conserved]
        parked, others = undecided & self.parked, undecided & ~self.parked & ~self.crashed
        causes = {
            "rest on a point, cycle or axis that is not seen to attract": parked.sum(),
            "crash below 2.2e-308 for too long to see what follows": self.crashed.sum(),
            "have reached no attractor that was found. Try more rounds": others.sum(),
        }
        notes = [f"{count} undecided orbit(s) {why}." for why, count in causes.items() if count]
        if parked.any():
            one = self.grid.batch(np.flatnonzero(parked)[[parked.sum() // 2]])
            if rounding_parks(one, self.catalogue.unit[None], self.catalogue.lengths)[0]:
                notes.append(BIT_SHIFT_NOTE)
        if others.any() and self.reason:
            notes.append(f"Of those that were studied: {self.reason}")
        if others.any() and self.catalogue.full:
            notes.append(
                "There were too many curves, chaotic sets or chaotic transients to follow all."
            )
        return notes

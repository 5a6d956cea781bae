"""Follow many starts until each is recognised at an attractor.

All starts are iterated, a few are studied as `attractor` would study them, and the rest need only
be recognised at the attractors that those few found. So the cost is linear in the starts.
"""

import numpy as np

from ..maps.checks import Array
from ..maps.conserved import conservation_note
from .catalogue import MOST_CLOUDS, Catalogue, repelling
from .ensemble import Batch
from .logarithms import Logarithmic, in_the_abyss, plain_states, second_try, with_extremes
from .sweep import Grid
from .verdicts import CODE, classify

ESCAPED, UNDECIDED = -1, -2  # the labels of starts that reach no attractor
_LOOKS = 3  # an orbit must be in a cloud at so many times, which one that passes by is not
_BETWEEN = 60  # steps between looks; an orbit parked on a short cycle looks the same at each
_FIRST_SAMPLE, _SAMPLE = 8, 256  # unrecognised orbits that are studied at a time


class Survey:
    """The fate of each start, as far as it is known."""

    def __init__(self, grid: Grid, catalogue: Catalogue, legs: list[int]) -> None:
        self.grid, self.catalogue, self.legs = grid, catalogue, legs
        self.labels = np.full(grid.size, UNDECIDED)
        self.least, self.final = np.empty((2, grid.size, grid.map.dimension))
        self.logarithms, self.extinct, self.parked = np.zeros((3, grid.size), bool)

    def follow(self, starts: Batch, batch: Batch, index: Array) -> Array:
        """Settle the grid points `index`, whose `starts` are `batch` in the map's own variables.

        Returns where the orbits turned NaN or infinite.
        """
        logs, done = isinstance(batch.calculus, Logarithmic), 0
        rows, states, lost = np.arange(len(index)), batch.states.copy(), np.zeros(len(index), bool)
        self.least[index], self.labels[index] = starts.states, UNDECIDED
        for k, leg in enumerate(self.legs):
            there = batch.moved(states, rows)
            ensemble, looks = (
                with_extremes(there, -1),
                np.empty((len(rows), _LOOKS, states.shape[1])),
            )
            for look in range(_LOOKS):
                ensemble.advance(_BETWEEN if look else leg)
                looks[:, look], least = np.hsplit(ensemble.states, 2)
            done, states[rows], here = done + ensemble.steps, looks[:, -1], index[rows]
            self.least[here] = np.minimum(self.least[here], plain_states(there, least))
            lost[rows] = closed = ensemble.escaped
            self.labels[here[closed]] = ESCAPED
            there = there.moved(looks[:, -1])
            closed |= (
                in_the_abyss(there)
                if logs
                else self._underflows(starts, rows, there, here, ensemble.underflow)
            )
            rows, looks = rows[~closed], looks[~closed]
            if rows.size:
                labels = self._recognise(
                    starts.moved(starts.states, rows), batch.moved(states, rows), looks, done, k
                )
                self.labels[index[rows]] = np.where(labels < 0, UNDECIDED, labels)
                # An orbit that repeats to the last bit will never be anywhere else.
                stuck = (labels < 0) & (looks[:, -1] == looks[:, -2]).all(axis=1) & (k > 0)
                on_axis = (starts.states[rows] == 0) & (
                    plain_states(batch.moved(states, rows), states[rows]) == 0
                )
                self.parked[index[rows]] = stuck | on_axis.any(axis=1)
                rows = rows[(labels < 0) & ~stuck]
            if not rows.size:
                break
        return lost

    def _underflows(
        self, starts: Batch, rows: Array, now: Batch, index: Array, underflow: Array
    ) -> Array:
        """Settle the orbits that underflowed, in logarithms if possible, and say which are done."""
        starts, closed = starts.moved(starts.states, rows), np.zeros(len(rows), bool)
        again, logs = second_try(starts, underflow, now.states)
        if again.size:
            least = self.least[index[again]]
            failed = self.follow(starts.moved(starts.states, again), logs, index[again])
            self.least[index[again[failed]]] = least[failed]
            self.labels[index[again[failed]]] = UNDECIDED
            closed[again[~failed]] = self.logarithms[index[again[~failed]]] = True
        self.final[index[underflow]] = now.states[underflow]
        self.extinct[index[underflow & ~closed]] = True
        return closed

    def _recognise(self, starts: Batch, now: Batch, looks: Array, done: int, round_: int) -> Array:
        """Match orbits to the catalogue, and study samples of the rest until none adds to it."""
        catalogue, rng = self.catalogue, np.random.default_rng(0)
        labels, untried = catalogue.match(now, looks), np.ones(len(looks), bool)

        def rematch() -> None:
            if (rest := np.flatnonzero(labels < 0)).size:
                labels[rest] = catalogue.match(now.moved(now.states, rest), looks[rest])

        size = _FIRST_SAMPLE
        while (pool := np.flatnonzero((labels < 0) & untried)).size:
            sample = rng.choice(pool, min(size, len(pool)), replace=False)
            untried[sample] = False
            # A few are studied at length, for attractors that are slow to show, and many briefly.
            rounds = round_ + 1 if size == _FIRST_SAMPLE else 1
            logs = isinstance(now.calculus, Logarithmic)
            batch, skip = (
                (starts.moved(starts.states, sample), done)
                if logs
                else (now.moved(now.states, sample), 0)
            )
            unit = np.tile(catalogue.unit, (len(sample), 1))
            found = classify(batch, unit, catalogue.lengths, 500, 2000, rounds, skip)
            if learnt := catalogue.add_cycles(batch, found, skip):
                rematch()
            aperiodic = np.isin(found.verdict, (CODE["curve"], CODE["chaos"])) & ~repelling(
                batch, found
            )
            for k in np.flatnonzero(aperiodic):
                if catalogue.tries < MOST_CLOUDS and not catalogue.knows(
                    batch.moved(batch.states, slice(k, k + 1)), skip + 5000 * 4 ** (rounds - 1)
                ):
                    learnt |= catalogue.add_cloud(batch.moved(batch.states, slice(k, k + 1)), skip)
                    rematch()
            if size == _SAMPLE and not learnt:
                break
            size = _SAMPLE
        return labels

    def notes(self) -> list[str]:
        undecided = self.labels == UNDECIDED
        if not undecided.any():
            return []
        if conserved := conservation_note(self.grid.map):
            return [conserved]
        parked, crashed = undecided & self.parked, undecided & self.logarithms & ~self.parked
        causes = {
            "rest on a point, cycle or axis that is not seen to attract": parked,
            "crash below 2.2e-308 for too long to see what follows": crashed,
            "have reached no attractor that was found. Try more rounds": undecided
            & ~parked
            & ~crashed,
        }
        notes = [
            f"{np.sum(where)} undecided orbit(s) {why}."
            for why, where in causes.items()
            if where.any()
        ]
        if self.catalogue.tries >= MOST_CLOUDS:
            notes.append(
                f"The search for curves and chaos stopped after {MOST_CLOUDS} long orbits."
            )
        return notes

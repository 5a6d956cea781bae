"""The attractors found so far, each once, and a quick test of which one an orbit has reached."""

from dataclasses import dataclass

import numpy as np

from ...maps.angles import wrap
from ...maps.checks import Array
from ...simulation.ensemble import LARGEST_RECORD, Batch
from ...simulation.logarithms import (
    Logarithmic,
    absent,
    in_logarithms,
    out_of_logarithms,
    plain_states,
)
from ...simulation.singular import final_growth_rates
from .attraction import perturbed
from .clouds import CLOUD_STATES, PROBE_STATES, Cloud
from .crashes import orbit_of
from .residents import residents
from .rounds import classify, schedule
from .sinks import Sinks
from .verdicts import KINDS, Evidence, Verdict, is_aperiodic, resumed

_MOST_CLOUDS = 40  # more, and the map has a continuum of them
_MOST_FAILURES = 8  # long orbits whose chaos proved to be a transient, and led nowhere new
_PREVIEW = 256  # states that show whether an orbit is in the clouds found so far
_KNOWN_SHARE = 0.5  # with more of them in those clouds, the attractor is known
_LONG_ORBIT = 2**19  # steps that give a cloud, after as many that let a chaotic transient end
_CLOUD_ROUNDS = 3  # for the verdict on a long orbit
_PERTURB_EVERY = 2048  # steps, for an orbit that rounding would put on a set that repels


@dataclass
class Entry:
    """An attractor's verdict, its states, and who lives on it."""

    kind: str
    period: int
    exponent: float
    states: Array
    present: Array
    least: Array
    vanishing: Array  # the variables that tend to zero at a singularity


class Catalogue:
    """The attractors of one map at one set of parameter values. Labels index `entries`."""

    def __init__(self, units: Array, moduli: Array) -> None:
        self.entries: list[Entry] = []
        self._sinks = Sinks(units, moduli)
        self._clouds: list[tuple[int, Cloud]] = []  # each with its label
        self._aliases: dict[int, int] = {}  # labels that proved to be another's
        self._failures = 0

    @property
    def full(self) -> bool:
        """Whether the search for curves and chaos has been given up."""
        return len(self._clouds) >= _MOST_CLOUDS or self._failures >= _MOST_FAILURES

    def resolved(self, label: int) -> int:
        """The label under which the attractor is known at present."""
        while label in self._aliases:
            label = self._aliases[label]
        return label

    def match(self, batch: Batch, samples: Array) -> Array:
        """Each orbit's label, or −1, from some `samples` of it, of shape (points, samples, n).

        `batch` is at the last of them.
        """
        states = plain_states(batch, samples)
        labels = self._sinks.match(batch, states[:, -1])
        self._confirm_vanishing(batch, labels)
        # An unstable cycle or an invariant axis may lie in a cloud, but its orbits are not of it.
        moving = (samples[:, -1] != samples[:, -2]).any(axis=1)
        in_logs = isinstance(batch.calculus, Logarithmic)
        missing = absent(batch) if in_logs else (samples == 0).all(axis=1)
        for label, cloud in self._clouds:
            lacks_a_species = (missing & cloud.always_present).any(axis=1)
            candidates = np.flatnonzero(moving & (labels < 0) & ~lacks_a_species)
            labels[cloud.members(batch, states, candidates)] = label
        return labels

    def _confirm_vanishing(self, batch: Batch, labels: Array) -> None:
        """An orbit may pass close to a singularity and leave again, so nearness is not enough."""
        for label, entry in enumerate(self.entries):
            if not entry.vanishing.any() or label not in labels:
                continue
            rows = np.flatnonzero(labels == label)
            near = batch[rows]
            logs = near if isinstance(near.calculus, Logarithmic) else in_logarithms(near)
            rare = entry.vanishing & ~absent(logs)
            leaves = rare & ~(final_growth_rates(logs, rare) < 0)
            labels[rows[leaves.any(axis=1)]] = -1

    def add_cycles(self, starts: Batch, found: Evidence) -> bool:
        """Enter the stable cycles among the verdicts on `starts`, and say whether any was new."""
        known_before = len(self.entries)
        rows = np.flatnonzero(found.period > 0)
        while rows.size:
            self._add_cycle(starts, found, rows[:1])
            rows = rows[1:]
            # The period must match too, since in a crash many cycles look alike.
            labels = self._sinks.labels_at(found.states[rows])
            periods = np.array([entry.period for entry in self.entries])
            known = (labels >= 0) & (periods[labels] == found.period[rows])
            rows = rows[~known]
        return len(self.entries) > known_before

    def _add_cycle(self, starts: Batch, found: Evidence, row: Array) -> None:
        batch = resumed(starts, found, row)
        _, cycle = orbit_of(batch, 0, int(found.period[row[0]]))
        if (self._sinks.labels_at(cycle) >= 0).all():
            return
        cycle, radius = self._sinks.fit_radius(
            out_of_logarithms(batch), cycle, found.exponent[row[0]]
        )
        if (self._sinks.labels_at(cycle) >= 0).all():
            return
        cycle = wrap(cycle, batch.moduli)
        first = np.lexsort(cycle.T[::-1])[0]
        cycle = np.roll(cycle, -first, axis=0)
        self._sinks.add(len(self.entries), cycle, radius)
        self._enter(starts[row], found[row], cycle)

    def add_cloud(self, batch: Batch) -> bool:
        """Follow one orbit that seems not to repeat, and say whether the catalogue grew."""
        _, preview = orbit_of(batch, 0, _PREVIEW)
        if (
            np.any([cloud.contains(preview) for _, cloud in self._clouds], axis=0).mean()
            > _KNOWN_SHARE
        ):
            return False
        affordable = min(_LONG_ORBIT, LARGEST_RECORD // batch.states.shape[1])
        length = max(affordable, CLOUD_STATES + PROBE_STATES)
        rounds = schedule(0, CLOUD_STATES, _CLOUD_ROUNDS)
        batch, orbit = orbit_of(batch, _LONG_ORBIT, length)
        found = classify(batch, rounds)
        if found.verdict[0] == Verdict.REPELLING_SET:
            batch, orbit = _noisy_orbit(batch, length)
            found = classify(batch, rounds)

        if is_aperiodic(found.verdict[0]) and np.isfinite(orbit).all():
            self._add_cloud(batch, found, orbit)
            return True
        added = self.add_cycles(batch, found)
        if not added:
            self._failures += 1
        return added

    def _add_cloud(self, start: Batch, found: Evidence, orbit: Array) -> None:
        cloud = Cloud(start, orbit)
        labels = {self.resolved(label) for label, other in self._clouds if cloud.overlaps(other)}
        if not labels:
            labels = {len(self.entries)}
            self._enter(start, found, cloud.states)
        label = min(labels)
        self._aliases.update(dict.fromkeys(labels - {label}, label))
        self._clouds.append((label, cloud))

    def _enter(self, start: Batch, found: Evidence, states: Array) -> None:
        """Add the attractor on which one orbit has had its verdict."""
        found.least = np.minimum(found.least, states.min(axis=0))
        present, least = residents(start, found)
        kind = str(KINDS[found.verdict[0]])
        period = int(found.period[0])
        exponent = float(found.exponent[0])
        self.entries.append(
            Entry(kind, period, exponent, states, present[0], least[0], found.vanishing[0])
        )


def _noisy_orbit(batch: Batch, length: int) -> tuple[Batch, Array]:
    """`orbit_of`, perturbed now and then, after a transient as long as what is kept."""
    parts = []
    for _ in range(0, 2 * length, _PERTURB_EVERY):
        batch, part = orbit_of(batch, 0, _PERTURB_EVERY)
        batch = perturbed(batch, np.abs(batch.states))
        parts.append(part)
    return batch, np.concatenate(parts)[-length:]

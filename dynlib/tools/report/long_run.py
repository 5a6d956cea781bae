"""What a report says of the attractors along its sweep, and of the species that live on them."""

from collections import Counter
from itertools import groupby

import numpy as np

from ...maps.checks import Array
from ...maps.display import Table, label, number
from ...simulation.outcome import underflow_limit
from ..attractors.attractors import LOGARITHMS_NOTE, Attractor
from ..attractors.residents import remarks, species

_MOST_STRETCHES = 4  # that are listed one by one
_MOST_PERIODS = 4  # whose places are given
_MOST_REASONS = 3  # that are given for the undecided orbits
_NO_ATTRACTOR = ("escaped", "undecided")


def stretches(values: Array, chosen: Array) -> list[tuple[float, float]]:
    """The first and last of each run of neighbouring values that are `chosen`."""
    found = []
    for is_chosen, run in groupby(zip(values, chosen, strict=True), key=lambda pair: pair[1]):
        inside = [float(value) for value, _ in run]
        if is_chosen:
            found.append((inside[0], inside[-1]))
    return found


def chaos_sentence(found: Attractor, parameter: str) -> str:
    """Where chaos was found, how strong it is, and whether all the species take part in it."""
    values = found.over[parameter]
    chaotic = np.asarray(found.kind == "chaos")
    if not chaotic.any():
        return "No chaos was found."
    rates = np.where(chaotic, found.exponent, 0)
    sentence = (
        f"Chaos is first found at {number(values[chaotic][0], 4)} and last at "
        f"{number(values[chaotic][-1], 4)}. Its exponent peaks at {number(rates.max(), 2)}, "
        f"for {label(parameter)} = {number(values[rates.argmax()], 4)}."
    )
    fates = Counter(remarks(found.map, found.present, found.least)[chaotic])
    for fate, count in fates.most_common():
        if fate and len(fates) == 1:
            sentence += f" Throughout it, {fate}."
        elif fate:
            sentence += f" At {count} of its {chaotic.sum()} values, {fate}."
    return sentence


def attractor_table(found: Attractor, parameter: str) -> Table:
    """Where each kind of attractor was found, and which species are gone or negative on it."""
    values = found.over[parameter]
    kinds = np.asarray(found.kind)
    fates = remarks(found.map, found.present, found.least)
    header = ["attractor", "values", label(parameter)]
    with_species = any(fates)
    if with_species:
        header.append("species")
    rows = []
    for kind, fate in dict.fromkeys(zip(kinds, fates, strict=True)):
        chosen = (kinds == kind) & (fates == fate)
        row = [str(kind), chosen.sum(), _where(stretches(values, chosen))]
        if with_species:
            row.append(_fate(kind, fate, found.present[chosen].all()))
        rows.append(row)
    if species(found.map).any():
        notes = _notes_on_populations(found, parameter)
    else:
        notes = [*found.table().notes[1:]]  # the first note names the grid
    return Table(header, rows, [*notes, *_periods(found, parameter)])


def _fate(kind: str, remark: str, all_present: bool) -> str | None:
    if remark:
        return remark
    return "all present" if all_present and kind not in _NO_ATTRACTOR else None


def _periods(found: Attractor, parameter: str) -> list[str]:
    """A note on the periods of the cycles, with the places of the commonest."""
    values = found.over[parameter]
    periods = np.asarray(found.period)
    counts = Counter(periods[periods > 1].tolist())
    if not counts:
        return []
    commonest = sorted(period for period, _ in counts.most_common(_MOST_PERIODS))
    parts = [f"{period} ({_where(stretches(values, periods == period))})" for period in commonest]
    note = f"The cycles have period {', '.join(parts)}."
    others = sorted(counts.keys() - commonest)
    if len(others) > 2 * _MOST_PERIODS:
        note += f" There are {len(others)} other periods, from {others[0]} to {others[-1]}."
    elif others:
        note += f" Other periods: {', '.join(map(str, others))}."
    return [note]


def _where(runs: list[tuple[float, float]]) -> str:
    if len(runs) > _MOST_STRETCHES:
        return f"{len(runs)} stretches from {number(runs[0][0], 4)} to {number(runs[-1][1], 4)}"
    spans = [" to ".join(dict.fromkeys(number(end, 4) for end in run)) for run in runs]
    return "; ".join(spans)


def _notes_on_populations(found: Attractor, parameter: str) -> list[str]:
    """What the table cannot say: why there is no attractor, and where a model leaves biology."""
    values = found.over[parameter]
    kinds = np.asarray(found.kind)
    counted = species(found.map)

    def at(chosen: Array) -> str:
        count = "1 value" if chosen.sum() == 1 else f"{chosen.sum()} values"
        return f"at {count} of {label(parameter)} ({_where(stretches(values, chosen))})"

    notes = []
    lowest = np.nan_to_num(found.least)
    for k in np.flatnonzero(counted & (lowest < 0).any(axis=0)):
        name = label(found.map.variables[k])
        depth = number(lowest[:, k].min(), 3)
        notes.append(f"{name} falls as low as {depth}. Below zero the map describes no population.")
    survivors = found.present[:, counted].all(axis=1)
    crashing = found.logarithms & survivors & ~np.isin(kinds, _NO_ATTRACTOR)
    if crashing.any():
        notes.append(
            f"A species crashes below {underflow_limit(found.map)} and returns {at(crashing)}. "
            "No real population would survive that."
        )
    if (kinds == "escaped").any():
        notes.append(
            f"The orbit escapes {at(kinds == 'escaped')}: it grows without bound, "
            "or reaches a state where the formulas are not defined."
        )
    undecided = kinds == "undecided"
    reasons = np.array([reason.removesuffix(LOGARITHMS_NOTE) for reason in found.reason])
    for reason, _ in Counter(reasons[undecided]).most_common(_MOST_REASONS):
        notes.append(f"The orbit is undecided {at(undecided & (reasons == reason))}. {reason}")
    return notes

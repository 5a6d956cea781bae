"""What every result over a grid holds, and the notes that it shows."""

from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from ..maps.checks import Array
from ..maps.display import Tabulated
from ..maps.map import Map, calculus
from .log_formulas import is_singular

_MOST_NAMED = 6  # variables in a note


@dataclass(frozen=True, repr=False, eq=False)
class Sweep(Tabulated):
    """What every result over a grid holds.

    Attributes:
        map: The map that was iterated.
        over: The values along each axis of the grid.
        escaped: Where the orbit overflowed or left the formulas' domain.
        underflow: Where a variable fell below 2.2e-308. Within 32 steps it is then set to zero,
            unless it is carried on in its logarithm. The limit is 1e-40 for a map that is singular
            at extinction, such as one with the ratio y/(x + y).
        logarithms: Where it was. That is done unasked for formulas such as x·g with g > 0.
        extinct: Which variables underflowed and died out, of shape (*grid, n). It is None in a
            result that does not record this.
    """

    map: Map
    over: dict[str, Array]
    escaped: Array
    underflow: Array
    logarithms: Array | bool = field(default=False, kw_only=True)
    extinct: Array | None = field(default=None, kw_only=True)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give the marks that an older pickle lacks the shape of its grid."""
        for mark in fields(self):
            if mark.default is False:
                vars(self)[mark.name] = state["escaped"] & False
        vars(self).update(state)

    def _notes(self) -> list[str]:
        notes = []
        axes = [
            f"{len(values)} values of {name} in [{values.min():g}, {values.max():g}]"
            for name, values in self.over.items()
        ]
        if axes:
            notes.append(f"Over {' × '.join(axes)}.")
        if np.any(self.escaped):
            notes.append(f"{_how_many(self.escaped)} escaped.")
        return notes + self._notes_on_underflow()

    def _notes_on_underflow(self) -> list[str]:
        notes = []
        singular = is_singular(calculus(self.map))
        limit = underflow_limit(self.map)
        explained: Any = np.zeros(np.shape(self.underflow), bool)
        if self.extinct is not None and self.extinct.any():
            explained = self.extinct.any(axis=-1)
            note = f"In {_how_many(explained)}, {self._names(self.extinct)} died out"
            note += "." if singular else f": it fell below {limit}, and reads 0."
            checked = np.sum(explained & self.logarithms)
            if checked:
                note += f" Of these, {checked} went on in logarithms, which agree."
            notes.append(note)
        crashes = self.logarithms & ~explained
        if np.any(crashes):
            notes.append(
                f"In {_how_many(crashes)}, {self._names(self._seen_at_zero(crashes))} crashed "
                f"below {limit}, and was followed in logarithms."
            )
        others = self.underflow & ~explained & ~crashes
        consequence = "" if singular else ", which counts as zero"
        if np.any(others):
            notes.append(
                f"In {_how_many(others)}, {self._names(self._seen_at_zero(others))} fell below "
                f"{limit}{consequence}."
            )
        return notes

    def _seen_at_zero(self, orbits: Array) -> Array:
        """For each of the marked orbits and each variable, whether the result shows it at zero."""
        return np.zeros(self.map.dimension, bool)

    def _names(self, marks: Array) -> str:
        """In words, the variables that are marked anywhere in an array of shape (…, n)."""
        variables = self.map.variables
        if len(variables) == 1:
            return variables[0]
        by_variable = marks.reshape(-1, len(variables)).T
        names = [name for name, row in zip(variables, by_variable, strict=True) if row.any()]
        if not names or len(names) > _MOST_NAMED:
            return "a variable"
        return " or ".join(names)


def underflow_limit(m: Map) -> str:
    """In words, the size below which an orbit of `m` is marked in `underflow`."""
    return "1e-40" if is_singular(calculus(m)) else "2.2e-308"


def _how_many(marks: Array | bool) -> str:
    return f"{np.sum(marks)} of {np.size(marks)} orbit(s)"

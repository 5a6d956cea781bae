"""New names, none of which prints as another does."""

from collections.abc import Iterable, Sequence
from itertools import count

import sympy as sp

from ...maps.display import label
from ...maps.map import Map, named_parts
from ...maps.tree import symbol

_LOWERED_DIGITS = "₀₁₂₃₄₅₆₇₈₉"


def starred(variable: sp.Symbol | str) -> sp.Symbol:
    """x*, the name of a coordinate of the fixed point."""
    return symbol(f"{variable}*")


def is_starred(name: sp.Symbol) -> bool:
    """Whether this is the name of a coordinate."""
    return bool(name.name.endswith("*"))


class Names:
    """Hands out names that differ from those of the map, from the `taken` and from one another."""

    def __init__(self, m: Map, taken: Iterable[sp.Symbol] = ()) -> None:
        names = [*m.symbols, *named_parts(m), *(z.name for z in taken)]
        self._taken = set(map(label, names))

    def fresh(self, *stems: str) -> sp.Symbol:
        """The first of the letters `stems` that is free, or else the first with a subscript."""
        for stem in stems:
            if self._free(stem):
                return self._take(stem)
        return self.numbered(stems[0])

    def numbered(self, stem: str) -> sp.Symbol:
        """The first of stem₁, stem₂, … that is free."""
        names = (f"{stem}{k}" for k in count(1))
        return self._take(next(filter(self._free, names)))

    def together(self, *stems: str) -> list[sp.Symbol]:
        """A name from each stem, all with the same subscript or with none."""
        suffixes = (str(k) if k else "" for k in count())
        suffix = next(s for s in suffixes if all(self._free(stem + s) for stem in stems))
        return [self._take(stem + suffix) for stem in stems]

    def unused_stem(self, stems: Sequence[str]) -> str:
        """The first of `stems` that no name has, with any subscript. Failing that, one repeated."""
        used = {name.partition("_")[0].rstrip(_LOWERED_DIGITS) for name in self._taken}
        candidates = (stem * times for times in count(1) for stem in stems)
        return next(stem for stem in candidates if label(stem) not in used)

    def _free(self, name: str) -> bool:
        return label(name) not in self._taken

    def _take(self, name: str) -> sp.Symbol:
        self._taken.add(label(name))
        return symbol(name)

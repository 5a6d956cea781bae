"""The list in which a search returns what it found, and says what it may have missed."""

import warnings
from collections.abc import Iterable
from typing import Any, Generic, Self, TypeVar

from ..maps.display import Table, Tabulated

_MAX_NOTES = 8


class SearchWarning(UserWarning):
    """A search failed in part, or may be incomplete. The result's `.notes` say the same."""


class Row(Tabulated):
    """A result that fills one row of a table."""

    def row(self) -> dict[str, Any]:
        """The cells, under their headings."""
        raise NotImplementedError

    def table(self) -> Table:
        return Found([self]).table()


R = TypeVar("R", bound=Row)


class Found(Tabulated, list[R], Generic[R]):
    """A list that shows itself as a table. Its `notes` are empty unless the search fell short."""

    def __init__(self, items: Iterable[R] = (), notes: Iterable[str] = ()) -> None:
        super().__init__(items)
        self.notes = list(dict.fromkeys(notes))  # each once, in order
        excess = len(self.notes) - _MAX_NOTES
        if excess > 1:
            self.notes[_MAX_NOTES:] = [f"There are {excess} more notes."]

    def warned(self) -> Self:
        """Raise each note as a warning, in the name of the public function's caller."""
        for note in self.notes:
            warnings.warn(note, SearchWarning, stacklevel=3)
        return self

    def table(self) -> Table:
        rows = [item.row() for item in self]
        if not rows:
            return Table([], [], ["None found.", *self.notes])
        header = list(rows[0])
        cells = [list(row.values()) for row in rows]
        return Table(header, cells, self.notes)

"""A text, and what has been noticed in it."""

import re
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple


class Doubt(NamedTuple):
    """Text that may not mean what it is read as. With no `meaning`, plain text is safe."""

    column: int
    problem: str
    meaning: str = ""


@dataclass
class Reading:
    """One text of a map.

    It stays `plain` while it holds nothing but declared names, functions and explicit operators.
    Programs rely on the meaning of such text, so its `doubts` warn. Any other text is refused for
    them. The `cautions` are about readings that may well be right, and only ever warn.
    """

    text: str
    all_text: str  # of the whole map
    plain: bool = True
    doubts: list[Doubt] = field(default_factory=list)
    cautions: list[Doubt] = field(default_factory=list)

    def caution(self, column: int, problem: str, meaning: str) -> None:
        self.cautions.append(Doubt(column, problem, meaning))

    def typed(self, column: int) -> str:
        """The character as it was typed. For a LaTeX command, that is its backslash."""
        return self.text[column : column + 1]

    @cached_property
    def has_commands(self) -> bool:
        return "\\" in self.text

    @cached_property
    def latex(self) -> bool:
        """Whether it has a LaTeX command or a subscript in braces."""
        return self.has_commands or "_{" in self.text

    @cached_property
    def braces_are_unseen(self) -> bool:
        """Whether it is meant to be typeset, so that { and } would not show on the page."""
        scripts_in_braces = "_{" in self.text or "^{" in self.text
        multiplies_by_star = re.search(r"(?<![\^{])\*", self.text) is not None
        return self.has_commands or (scripts_in_braces and not multiplies_by_star)

"""What all three results share: a verdict, and a theorem to show."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...maps.display import Table, Tabulated
from ...maps.map import Map
from .enclosures import Enclosure
from .wording import Paragraph, as_html, as_latex, as_text, enclosed, equal, joined, named


@dataclass(frozen=True, repr=False)
class Proof(Tabulated):
    """A theorem, or the reason why there is none. It is true only if proved.

    A notebook shows it typeset, with each enclosure as a centre ± a radius that reaches both ends.

    Attributes:
        map: The map that it is about.
        reason: What stopped the proof, or "". A failed proof refutes nothing.
    """

    map: Map
    reason: str

    @property
    def proved(self) -> bool:
        """Whether every check passed."""
        return not self.reason

    def __bool__(self) -> bool:
        return self.proved

    def lines(self) -> list[str]:
        return as_text(self._heading(), self._paragraphs()).split("\n")

    def table(self) -> Table:
        return Table([], [], self.lines())

    def _repr_html_(self) -> str:
        return as_html(self._heading(), self._paragraphs())

    def to_latex(self) -> str:
        """The theorem as paragraphs that need no LaTeX package."""
        return as_latex(self._heading(), self._paragraphs())

    def _heading(self) -> str:
        return "Theorem." if self.proved else "Not proved:"

    def _paragraphs(self) -> list[Paragraph]:
        """All that follows the heading."""
        raise NotImplementedError

    def _hypothesis(self, free: str = "") -> Paragraph:
        """The sentence that fixes each parameter but the `free` one."""
        values = [equal(name, value) for name, value in self.map.params.items() if name != free]
        if not values:
            return []
        return ["Let ", *joined(values), ", exactly. "]

    def _box(self, box: Sequence[Enclosure], digits: int) -> Paragraph:
        """Where each variable lies."""
        sides = []
        for name, side in zip(self.map.variables, box, strict=True):
            if side.low == side.high:
                sides.append(equal(name, side.low))
            else:
                sides.append(enclosed(named(name), side, digits))
        return joined(sides)

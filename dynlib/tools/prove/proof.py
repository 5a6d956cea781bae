"""What all three results share: a verdict, and a theorem to show."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...maps.display import Table, Tabulated, label
from ...maps.map import Map
from ...maps.spelling import latex_text
from .enclosures import Enclosure


@dataclass(frozen=True, repr=False)
class Proof(Tabulated):
    """A theorem, or the reason why there is none. It is true only if proved.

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
        raise NotImplementedError

    def table(self) -> Table:
        return Table([], [], self.lines())

    def to_latex(self) -> str:
        """The theorem as paragraphs that need no LaTeX package."""
        return "\n\n".join(map(latex_text, self.lines()))

    def _opening(self, free: str = "") -> str:
        values = [f"{label(p)} = {typed(v)}" for p, v in self.map.params.items() if p != free]
        return "Theorem." + (f" Let {', '.join(values)}, exactly." if values else "")

    def _box(self, box: Sequence[Enclosure], digits: int) -> str:
        return ", ".join(
            f"{label(name)} = {typed(x.low)}"
            if x.low == x.high
            else f"{label(name)} in {x.rounded(digits)}"
            for name, x in zip(self.map.variables, box, strict=True)
        )


def typed(number: object) -> str:
    """A number with all its digits."""
    return str(number).removesuffix(".0").replace("-", "−")

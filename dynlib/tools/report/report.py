"""The report that `analyse` returns, as text, HTML and LaTeX."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

import numpy as np
import sympy as sp

from ...local.branches import Branch
from ...local.normal_forms import Bifurcation
from ...local.points import Cycle
from ...local.results import Found
from ...maps.display import Table, label, number
from ...maps.map import Map, source_of
from ...maps.spelling import latex_text, printable
from ...maps.written import text_lines
from ...simulation.exponents import Lyapunov
from ...simulation.orbits import OrbitDiagram
from ..attractors.attractors import Attractor
from ..derivation.onset import Onset
from ..prove.enclosures import bracketed
from ..theorems.closed_forms import ClosedForm
from ..theorems.notation import Notation
from ..theorems.prose import Words, displayed, paragraph
from ..theorems.thresholds import Threshold

_AGREE = 0.05  # the terms that a normal form leaves out are about this share, at onset's distances

Block = str | Table | Words


class _Formulas(list[Any]):
    """A list that prints on any console."""

    def __repr__(self) -> str:
        return printable(super().__repr__())


@dataclass(repr=False, eq=False)
class Report:
    """The result of `analyse`. It shows itself in a notebook, and prints as text.

    Attributes:
        map: The map.
        parameter: The name of the parameter that was varied.
        interval: Its range.
        fixed_points: The fixed points at the map's own parameter values.
        closed_forms: Those found as formulas, each with `.state`, `.stability` and `.theorem`.
        branches: The branches of fixed points over the interval.
        bifurcations: The bifurcations on them.
        onsets: For each of those, its check against the map, or the reason there is none.
        diagram: The orbit diagram.
        exponents: The largest exponent at the same values.
        attractors: The kind of attractor at the same values.
        notes: For each part that fell short, the reason. The part is then None or empty.
        proofs: For each bifurcation, the result of `dl.prove.bifurcation`; None if time ran out.
        fixed_points_proof: The result of `dl.prove.cycles` for the fixed points.
    """

    map: Map
    parameter: str
    interval: tuple[float, float]
    fixed_points: Found[Cycle] = field(default_factory=Found)
    closed_forms: list[ClosedForm] = field(default_factory=list)
    branches: Found[Branch] = field(default_factory=Found)
    bifurcations: Found[Bifurcation] = field(default_factory=Found)
    onsets: list[Onset | str] = field(default_factory=list)
    diagram: OrbitDiagram | None = None
    exponents: Lyapunov | None = None
    attractors: Attractor | None = None
    notes: dict[str, str] = field(default_factory=dict)
    _begun: str = ""
    proofs: Sequence[Any] = ()
    fixed_points_proof: Any = None
    _thresholds: Sequence[Threshold | None] = ()

    @property
    def thresholds(self) -> list[sp.Expr | None]:
        """For each bifurcation, its value as a formula in the other parameters, or None.

        A formula is in `map.symbols`. Continuation has confirmed it, at the map's own parameter
        values and at others nearby.
        """
        return _Formulas(found.formula if found else None for found in self._each(self._thresholds))

    def _each(self, results: Sequence[Any]) -> Sequence[Any]:
        """One result for each bifurcation, even in a report stored before they were computed."""
        return results or [None] * len(self.bifurcations)

    @property
    def chaos(self) -> list[tuple[float, float]]:
        """The first and last value of each run of sampled values at which the orbit is chaotic."""
        return [(first, last) for kind, first, last in self._runs() if kind == "chaos"]

    def _runs(self) -> list[tuple[str, float, float]]:
        if self.attractors is None:
            return []
        pairs = zip(self.attractors.kind, self.attractors.over[self.parameter], strict=True)
        runs = [(kind, [v for _, v in run]) for kind, run in groupby(pairs, lambda pair: pair[0])]
        return [(str(kind), float(values[0]), float(values[-1])) for kind, values in runs]

    def plot(self, variable: str | None = None, ax: Any = None) -> Any:
        """The orbit diagram with branches and exponents, as `dl.plot.orbit_diagram` draws it."""
        from .. import plot

        if self.diagram is None:
            raise ValueError(f"There is no orbit diagram. {self.notes['diagram']}")
        return plot.orbit_diagram(
            self.diagram, variable, ax, branches=self.branches, exponents=self.exponents
        )

    def _sections(self) -> dict[str, list[Block]]:
        def notes(*parts: str) -> list[Any]:
            return [self.notes[part] for part in parts if part in self.notes]

        m, name = self.map, label(self.parameter)
        lines = text_lines(source_of(m))
        values = ", ".join(f"{label(p)} = {number(v)}" for p, v in m.params.items())
        box = ", ".join(f"{label(x)} in {number(ends)}" for x, ends in m.domain.items())
        span = f"{name} from {number(self.interval[0])} to {number(self.interval[1])}"
        notation = Notation(m, self.parameter, self.closed_forms, self._thresholds)
        return {
            "The map": [displayed("\n".join([*lines, values]), m._repr_latex_().strip("$"))],
            f"Fixed points at {name} = {number(m.params[self.parameter])}": [
                f"The search covered {box}, edges included.",
                *(notes("fixed_points") or [self.fixed_points.table()]),
                *self._census(),
                *notes("fixed_points_proof"),
            ],
            "Fixed points in closed form": [*notation.theorems(), *notes("closed_forms")],
            f"Bifurcations for {span}": [
                *(notes("branches") or [self._bifurcation_table()]),
                *self._bifurcation_paragraphs(notation),
                *notes("proofs"),
            ],
            "Attractors": [*self._attractor_lines(), *notes("diagram", "exponents", "attractors")],
        }

    def _census(self) -> list[str]:
        proof = self.fixed_points_proof
        if proof is None:
            return []
        if not proof.proved:
            return [f"That there are no others is not proved. {proof.reason}"]
        kinds = sorted(cycle.kind for cycle in proof.cycles)
        if kinds == sorted(point.kind for point in self.fixed_points):
            return ["Proved: this box holds no other fixed point, and each is of the kind shown."]
        return [f"The proof overrules this table. {' '.join(proof.lines())}"]

    def _bifurcation_paragraphs(self, notation: Notation) -> list[Words]:
        blocks = []
        for b, check, proof, threshold in zip(
            self.bifurcations,
            self.onsets,
            self._each(self.proofs),
            self._each(self._thresholds),
            strict=True,
        ):
            text = " ".join(filter(None, [b.describe(), _proved(b, proof), _checked(b, check)]))
            formula, names = notation.threshold(threshold) if threshold else ("", [])
            blocks += [paragraph(text, " " * bool(threshold), formula), *names]
        return blocks

    def _bifurcation_table(self) -> Table:
        if not self.bifurcations:
            return self.bifurcations.table()
        name = label(self.parameter)
        header = ["kind", name, "state", "multipliers", "coefficient", "transversality"]
        rows = [
            [b.kind, number(b.value, 10), b.state, b.multipliers, b.coefficient, b.transversality]
            for b in self.bifurcations
        ]
        if self.proofs:
            header.append("proved")
            rows = [[*row, bool(proof)] for row, proof in zip(rows, self.proofs, strict=True)]
        return Table(header, rows, self.bifurcations.notes)

    def _attractor_lines(self) -> list[Block]:
        if self.attractors is None:
            return []
        rows = []
        for kind in dict.fromkeys(kind for kind, *_ in self._runs()):
            runs = [(first, last) for k, first, last in self._runs() if k == kind]
            spans = [" to ".join(dict.fromkeys(number(v, 4) for v in run)) for run in runs]
            if len(spans) > 4:
                first, last = number(runs[0][0], 4), number(runs[-1][1], 4)
                spans = [f"{len(runs)} stretches from {first} to {last}"]
            rows.append([kind, np.sum(self.attractors.kind == kind), "; ".join(spans)])
        verdict = "No chaos was found."
        if self.chaos:
            rates = np.where(self.attractors.kind == "chaos", self.attractors.exponent, 0)
            strongest = self.attractors.over[self.parameter][rates.argmax()]
            verdict = (
                f"Chaos is first found at {number(self.chaos[0][0], 4)} and last at "
                f"{number(self.chaos[-1][1], 4)}. Its exponent peaks at {number(rates.max(), 2)}, "
                f"for {label(self.parameter)} = {number(strongest, 4)}."
            )
        count = np.size(self.attractors.kind)
        intro = f"One orbit was followed at each of {count} values, from {self._begun}. {verdict}"
        notes = self.attractors.table().notes[1:]  # the first names the grid
        return [intro, Table(["attractor", "values", label(self.parameter)], rows, notes)]

    def __repr__(self) -> str:
        sections = []
        for title, blocks in self._sections().items():
            lines = [b.text if isinstance(b, Words) else str(b) for b in blocks]
            sections.append("\n".join([title, "-" * len(printable(title)), *lines]))
        return printable("\n\n".join(sections))

    def _repr_html_(self) -> str:
        from .. import plot

        parts = []
        for title, blocks in self._sections().items():
            parts.append(f"<h4>{html.escape(title)}</h4>")
            for block in blocks:
                block = paragraph(block) if isinstance(block, str) else block
                parts.append(block.html if isinstance(block, Words) else block._repr_html_())
        if self.diagram is not None:
            what = f"{label(self.map.variables[0])} against {label(self.parameter)}"
            caption = f"The long-run values of {what}, with the branches of fixed points."
            figure = plot.captioned(
                self.plot(), "Orbit diagram", caption, f"Orbit diagram of {what}."
            )
            parts.append(figure._repr_html_())
        return f'<div class="dynlib-report">{"".join(parts)}</div>'

    def to_latex(self) -> str:
        """The equations and tables, for a manuscript that loads amsmath."""
        parts = []
        for title, blocks in self._sections().items():
            parts.append(rf"\paragraph{{{latex_text(title)}}}")
            for block in blocks:
                if isinstance(block, Words):
                    parts.append(block.latex)
                elif isinstance(block, str):
                    parts.append(latex_text(block))
                else:
                    small = r"\scriptsize\setlength{\tabcolsep}{2pt}"
                    table = "\n".join([r"\begin{center}", small, block.to_latex(), r"\end{center}"])
                    parts += [table] * bool(block.rows) + [latex_text(note) for note in block.notes]
        # A blank line before a display would part it from its sentence.
        return "\n\n".join(parts).replace("\n\n\\[", "\n\\[") + "\n"


def _proved(bifurcation: Bifurcation, proof: Any) -> str:
    if proof is None or bifurcation.kind == "branch":  # which is never proved, as the table shows
        return ""
    if not proof.proved:
        return f"This is not proved. {proof.reason}"
    where = f"{label(bifurcation.parameter)} in {bracketed(proof.value.rounded(12))}"
    if (proof.supercritical, proof.side) == (bifurcation.supercritical, bifurcation.side):
        return f"The bifurcation is proved, with {where}."
    kind = {True: "supercritical", False: "subcritical", None: "a fold"}[proof.supercritical]
    side = "above" if proof.side > 0 else "below"
    return f"The proof overrules this: it is {kind}, with {where}, and what is born lies {side}."


def _checked(bifurcation: Bifurcation, check: Onset | str) -> str:
    """How the size of what is born compares with the normal form's."""
    if isinstance(check, str):
        return check
    settled = ~np.broadcast_to(check.capped, check.values.shape)
    k = settled.argmax() if settled.any() else -1
    predicted, observed = check.predicted[k], check.observed[k]
    at = f"At {label(bifurcation.parameter)} = {number(check.values[k], 8)}"
    opening = f"{at} its predicted size is {number(predicted, 4)}"
    method = f"{check.method}," if "," in check.method else check.method
    if abs(observed / predicted - 1) < _AGREE:
        return f"{opening}, and {method} gives {number(observed, 4)}. They agree."
    if not settled.any():
        return f"{opening}, but orbits settle too slowly there for iteration to check it."
    found = f"gives {number(observed, 4)}. They do not agree."
    return f"{opening}, and {method} {found if np.isfinite(observed) else 'finds none.'}"

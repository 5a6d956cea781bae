"""The report that `analyse` returns, as text, HTML and LaTeX."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, field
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
from ..theorems.closed_forms import ClosedForm
from ..theorems.prose import Words, displayed, joined, paragraph, words
from ..theorems.sentences import Sentences
from ..theorems.stability import StarredTheorem
from ..theorems.thresholds import Threshold
from . import findings, long_run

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
        starred_theorems: For those with no formula, or none fit to print, the equations that
            define them and their conditions of stability in the coordinates x*, y*, ….
        branches: The branches of fixed points over the interval.
        bifurcations: The bifurcations on them.
        onsets: For each of those, its check against the map, or the reason there is none.
        diagram: The orbit diagram.
        exponents: The largest exponent at the same values.
        attractors: The kind of attractor at the same values.
        notes: For each part that fell short, the reason. One that failed is None or empty.
        proofs: For each bifurcation, the result of `dl.prove.bifurcation`, or None if not tried.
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
    starred_theorems: Sequence[StarredTheorem] = ()

    @property
    def thresholds(self) -> list[sp.Expr | None]:
        """For each bifurcation, its value as a formula in the other parameters, or None.

        A formula is in `map.symbols`. It was tested by following the bifurcation while the other
        parameters moved, by up to a factor of 3. One that held only nearby is named in `notes`.
        """
        return _Formulas(found.formula if found else None for found in self._each(self._thresholds))

    def _each(self, results: Sequence[Any]) -> Sequence[Any]:
        """One result for each bifurcation, even in a report stored before they were computed."""
        return results if results else [None] * len(self.bifurcations)

    @property
    def chaos(self) -> list[tuple[float, float]]:
        """The first and last value of each run of sampled values at which the orbit is chaotic."""
        if self.attractors is None:
            return []
        chaotic = np.asarray(self.attractors.kind == "chaos")
        return long_run.stretches(self.attractors.over[self.parameter], chaotic)

    def plot(self, variable: str | None = None, ax: Any = None) -> Any:
        """The orbit diagram with branches and exponents, as `dl.plot.orbit_diagram` draws it."""
        from .. import plot

        if self.diagram is None:
            raise ValueError(f"There is no orbit diagram. {self.notes['diagram']}")
        return plot.orbit_diagram(
            self.diagram, variable, ax, branches=self.branches, exponents=self.exponents
        )

    def _sections(self) -> dict[str, list[Block]]:
        """The whole report, by title. Its signs are Unicode's, whatever the console takes."""
        m = self.map
        name = label(self.parameter)
        low, high = map(number, self.interval)
        forms = (self.closed_forms, self.starred_theorems)
        sentences = Sentences(m, self.parameter, *forms, self._thresholds)
        how = "and their stability" if self.starred_theorems else "in closed form"
        return {
            "The map": [self._equations()],
            f"Fixed points at {name} = {number(m.params[self.parameter])}": self._fixed_points(),
            f"Fixed points {how}": [*sentences.theorems(), *self._notes("closed_forms")],
            f"Bifurcations for {name} from {low} to {high}": self._bifurcations(sentences),
            "Attractors": self._attractors(),
        }

    def _notes(self, *parts: str) -> list[Block]:
        return [self.notes[part] for part in parts if part in self.notes]

    def _equations(self) -> Words:
        m = self.map
        values = ", ".join(f"{label(name)} = {number(value)}" for name, value in m.params.items())
        text = "\n".join([*text_lines(source_of(m)), values])
        return displayed(text, m._repr_latex_().strip("$"))

    def _fixed_points(self) -> list[Block]:
        box = ", ".join(f"{label(x)} in {number(ends)}" for x, ends in self.map.domain.items())
        blocks: list[Block] = [f"The search covered {box}, edges included."]
        if "fixed_points" not in self.notes:
            blocks.append(findings.without_nan(self.fixed_points.table()))
        blocks += self._notes("fixed_points")
        if self.fixed_points_proof is not None:
            blocks.append(findings.census(self.fixed_points, self.fixed_points_proof))
        return blocks + self._notes("fixed_points_proof")

    def _bifurcations(self, sentences: Sentences) -> list[Block]:
        found = self.bifurcations
        if "branches" in self.notes:
            return self._notes("branches")
        if not found:
            return [found.table(), *self._notes("proofs")]
        blocks: list[Block] = [findings.bifurcation_table(found, self.proofs, found.notes)]
        results = (self.onsets, self._each(self.proofs), self._each(self._thresholds))
        for b, check, proof, threshold in zip(found, *results, strict=True):
            said: list[str | Words] = [*findings.bifurcation_sentences(b, check, proof)]
            definitions: list[Words] = []
            if threshold:
                formula, definitions = sentences.threshold(threshold, b.kind)
                said.append(formula)
            blocks += [paragraph(joined(said, " ")), *definitions]
        return blocks + self._notes("thresholds", "proofs")

    def _attractors(self) -> list[Block]:
        notes = self._notes("diagram", "exponents", "attractors")
        if self.attractors is None:
            return notes
        count = np.size(self.attractors.kind)
        method = f"One orbit was followed at each of {count} values, from {self._begun}."
        method += " Each row is about that one start, and other starts may end elsewhere."
        chaos = long_run.chaos_sentence(self.attractors, self.parameter)
        table = long_run.attractor_table(self.attractors, self.parameter)
        return [f"{method} {chaos}", table, *notes]

    def __repr__(self) -> str:
        sections = []
        for title, blocks in self._sections().items():
            rule = "-" * len(printable(title))
            lines = [block.text if isinstance(block, Words) else str(block) for block in blocks]
            sections.append("\n".join([title, rule, *lines]))
        return printable("\n\n".join(sections))

    def _repr_html_(self) -> str:
        parts = []
        for title, blocks in self._sections().items():
            parts.append(f"<h4>{html.escape(title)}</h4>")
            parts += map(_as_html, blocks)
        if self.diagram is not None:
            parts.append(self._figure())
        return f'<div class="dynlib-report">{"".join(parts)}</div>'

    def _figure(self) -> str:
        from .. import plot

        what = f"{label(self.map.variables[0])} against {label(self.parameter)}"
        caption = f"The long-run values of {what}, with the branches of fixed points."
        figure = plot.captioned(self.plot(), "Orbit diagram", caption, f"Orbit diagram of {what}.")
        return figure._repr_html_()

    def to_latex(self) -> str:
        """The equations and tables, for a manuscript that loads amsmath."""
        parts = []
        for title, blocks in self._sections().items():
            parts.append(rf"\paragraph{{{latex_text(title)}}}")
            for block in blocks:
                parts += _as_latex(block)
        # A blank line before a display would part it from its sentence.
        return "\n\n".join(parts).replace("\n\n\\[", "\n\\[") + "\n"


def _as_html(block: Block) -> str:
    if isinstance(block, Table):
        return block._repr_html_()
    return block.html if isinstance(block, Words) else paragraph(block).html


def _as_latex(block: Block) -> list[str]:
    """The paragraphs that a block takes."""
    if isinstance(block, Words):
        return [block.latex]
    if isinstance(block, str):
        return [words(block).latex]
    notes = [words(note).latex for note in block.notes]
    if not block.rows:
        return notes
    small = r"\scriptsize\setlength{\tabcolsep}{2pt}"
    return ["\n".join([r"\begin{center}", small, block.to_latex(), r"\end{center}"]), *notes]

"""The report that `analyse` returns, as text, HTML and LaTeX."""

import html
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import sympy as sp

from ..local.branches import Branch
from ..local.closed_forms import ClosedForm
from ..local.normal_forms import Bifurcation
from ..local.onset import Onset
from ..local.points import Cycle
from ..local.results import Found
from ..maps.display import Table, label, latex, latex_name, latex_text, number
from ..maps.map import Map
from ..simulation.attractors import Attractor
from ..simulation.exponents import Lyapunov
from ..simulation.orbits import OrbitDiagram

_LONGEST_FORMULA = 70  # operations; longer ones stay in `closed_forms` but are not shown


class _Maths(NamedTuple):
    text: str
    latex: str


@dataclass(repr=False, eq=False)
class Report:
    """The result of `analyse`. It shows itself in a notebook, and prints as text.

    Attributes:
        map: The map.
        parameter: The name of the parameter that was varied.
        interval: Its range.
        fixed_points: The fixed points at the map's own parameter values.
        closed_forms: Those found as formulas, each with `.state` and `.stability`.
        branches: The branches of fixed points over the interval.
        bifurcations: The bifurcations on them.
        onsets: For each of those, its check against the map, or the reason there is none.
        diagram: The orbit diagram.
        exponents: The largest exponent at the same values.
        attractors: The kind of attractor at the same values.
        notes: For each part that fell short, the reason. The part is then None or empty.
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
        from . import plot

        if self.diagram is None:
            raise ValueError(f"There is no orbit diagram. {self.notes['diagram']}")
        return plot.orbit_diagram(
            self.diagram, variable, ax, branches=self.branches, exponents=self.exponents
        )

    def _sections(self) -> dict[str, list[str | Table | _Maths]]:
        def notes(*parts: str) -> list[Any]:
            return [self.notes[part] for part in parts if part in self.notes]

        m, name = self.map, label(self.parameter)
        lines = [f"{label(x)} ↦ {sp.sstr(f, full_prec=False)}" for x, f in m.equations.items()]
        values = ", ".join(f"{label(p)} = {number(v)}" for p, v in m.params.items())
        box = ", ".join(f"{label(x)} in {number(ends)}" for x, ends in m.domain.items())
        span = f"{name} from {number(self.interval[0])} to {number(self.interval[1])}"
        return {
            "The map": [_Maths("\n".join([*lines, values]), m._repr_latex_().strip("$"))],
            f"Fixed points at {name} = {number(m.params[self.parameter])}": [
                f"The search covered {box}, edges included.",
                *(notes("fixed_points") or [self.fixed_points.table()]),
            ],
            "Fixed points in closed form": [*self._formulas(), *notes("closed_forms")],
            f"Bifurcations for {span}": [
                *(notes("branches") or [self._bifurcation_table()]),
                *map(_sentences, self.bifurcations, self.onsets),
            ],
            "Attractors": [*self._attractor_lines(), *notes("diagram", "exponents", "attractors")],
        }

    def _formulas(self) -> list[str | _Maths]:
        blocks: list[str | _Maths] = []
        for k, form in enumerate(self.closed_forms):
            if sp.count_ops(form.state) > _LONGEST_FORMULA:
                blocks.append(f"Point {k + 1} is too long to show: see .closed_forms[{k}].")
                continue
            if "tr" in form.stability:
                rule = "is stable where the Jacobian has |tr| < 1 + det < 2"
            elif "a1" in form.stability:
                rule = "is stable where all roots of λ^n + a₁ λ^(n−1) + ... have |λ| < 1"
            else:
                rule = "is stable where each multiplier has |λ| < 1"
            entries = [*zip(self.map.variables, form.state, strict=True)]
            short = [e for e in form.stability.items() if sp.count_ops(e[1]) <= _LONGEST_FORMULA]
            rest = f" See .closed_forms[{k}] for the longer formulas."
            blocks.append(
                f"Point {k + 1} {rule}." + (rest if len(short) < len(form.stability) else "")
            )
            text = "\n".join(f"  {label(name)} = {expr}" for name, expr in entries + short)
            rows = r" \\ ".join(
                f"{latex_name(name)} &= {latex(expr)}" for name, expr in entries + short
            )
            blocks.append(_Maths(text, rf"\begin{{aligned}}{rows}\end{{aligned}}"))
        return blocks

    def _bifurcation_table(self) -> Table:
        if not self.bifurcations:
            return self.bifurcations.table()
        header = [
            "kind",
            label(self.parameter),
            "state",
            "multipliers",
            "coefficient",
            "transversality",
        ]
        rows = [
            [b.kind, number(b.value, 10), b.state, b.multipliers, b.coefficient, b.transversality]
            for b in self.bifurcations
        ]
        return Table(header, rows, self.bifurcations.notes)

    def _attractor_lines(self) -> list[str | Table]:
        if self.attractors is None:
            return []
        rows = []
        for kind in dict.fromkeys(kind for kind, *_ in self._runs()):
            runs = [(first, last) for k, first, last in self._runs() if k == kind]
            spans = [" to ".join(dict.fromkeys(number(v, 4) for v in run)) for run in runs]
            if len(spans) > 4:
                spans = [
                    f"{len(runs)} stretches from {number(runs[0][0], 4)}"
                    f" to {number(runs[-1][1], 4)}"
                ]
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
        if lost := np.sum(self.attractors.underflow):
            verdict += f" A variable underflowed to zero at {lost} of the values."
        count = np.size(self.attractors.kind)
        intro = f"One orbit was followed at each of {count} values, from {self._begun}. {verdict}"
        return [intro, Table(["attractor", "values", label(self.parameter)], rows)]

    def __repr__(self) -> str:
        return "\n\n".join(
            "\n".join(
                [
                    title,
                    "-" * len(title),
                    *(b.text if isinstance(b, _Maths) else str(b) for b in blocks),
                ]
            )
            for title, blocks in self._sections().items()
        )

    def _repr_html_(self) -> str:
        from . import plot

        parts = []
        for title, blocks in self._sections().items():
            parts.append(f"<h4>{html.escape(title)}</h4>")
            for block in blocks:
                if isinstance(block, _Maths):
                    parts.append(rf'<div class="math">\[{html.escape(block.latex)}\]</div>')
                else:
                    parts.append(
                        f"<p>{html.escape(block)}</p>"
                        if isinstance(block, str)
                        else block._repr_html_()
                    )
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
                if isinstance(block, _Maths):
                    parts.append(rf"\[{block.latex}\]")
                elif isinstance(block, str):
                    parts.append(latex_text(block))
                else:
                    small = r"\scriptsize\setlength{\tabcolsep}{4pt}"
                    table = "\n".join([r"\begin{center}", small, block.to_latex(), r"\end{center}"])
                    parts += [table] * bool(block.rows) + [latex_text(note) for note in block.notes]
        return "\n\n".join(parts) + "\n"


def _sentences(bifurcation: Bifurcation, check: Onset | str) -> str:
    if isinstance(check, str):
        return f"{bifurcation.describe()} {check}".strip()
    at = f"At {label(bifurcation.parameter)} = {number(check.values[0], 8)}"
    predicted, observed = check.predicted[0], check.observed[0]
    verdict = "They agree." if abs(observed / predicted - 1) < 0.05 else "They do not agree."
    found = f"gives {number(observed, 4)}. {verdict}" if np.isfinite(observed) else "finds none."
    return (
        f"{bifurcation.describe()} {at} its predicted size is {number(predicted, 4)}, "
        f"and {check.method} {found}"
    )

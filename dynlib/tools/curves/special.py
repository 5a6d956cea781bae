"""A point of codimension two, its coefficients and its scenario."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...local.results import Row
from ...maps.checks import Array
from ...maps.display import label, number
from ...maps.map import Map
from ...maps.spelling import printable
from ..homological.kinds import KINDS
from ..homological.normal_form import NormalForm, normal_form
from ..homological.solver import NoNormalForm
from .scenarios import SCENARIOS, for_period

AT_A_CROSSING = {
    "fold-flip": "branch-flip",
    "fold-ns": "branch-ns",
    "R1": "branch-R1",
    "cusp": "branch-cusp",
}
_TITLES = {
    "cusp": "a cusp",
    "generalized-flip": "a generalized flip",
    "chenciner": "a Chenciner point",
    "R1": "a 1:1 resonance",
    "R2": "a 1:2 resonance",
    "R3": "a 1:3 resonance",
    "R4": "a 1:4 resonance",
    "fold-flip": "a fold-flip",
    "fold-ns": "a fold–Neimark–Sacker point",
    "flip-ns": "a flip–Neimark–Sacker point",
    "double-ns": "a double Neimark–Sacker point",
    "branch-flip": "a flip at a branch point",
    "branch-ns": "a Neimark–Sacker point at a branch point",
    "branch-R1": "a double multiplier +1 at a branch point",
    "branch-cusp": "a branch point with no quadratic term",
}


@dataclass(frozen=True, repr=False, eq=False)
class SpecialPoint(Row):
    """A point of codimension two on a `Curve`.

    Attributes:
        kind: "R1", "R2", "R3", "R4", "chenciner", "generalized-flip", "cusp", "fold-flip",
            "fold-ns", "flip-ns" or "double-ns". It goes by the multipliers: "fold" stands for +1.
        parameters: The names of the two parameters.
        values: Their values.
        state: The fixed point, or one point of the cycle.
        multipliers: Its multipliers.
        branch: Whether a multiplier +1 here is that of a branch point, and not of a fold.
        map: The map at those values. It is None in a point stored by release 0.3.0 or earlier.
        period: The period of the cycle.
    """

    kind: str
    parameters: tuple[str, ...]
    values: Array
    state: Array
    multipliers: Array
    branch: bool = False
    map: Map | None = None
    period: int = 1

    @property
    def name(self) -> str:
        """`kind`, or at a branch point "branch-flip", "branch-ns", "branch-R1" or "branch-cusp"."""
        return AT_A_CROSSING[self.kind] if self.branch else self.kind

    @property
    def coefficients(self) -> dict[str, Any]:
        """Those of the normal form, by name. They are NaN if `describe` says that it has none.

        >>> m = dl.Map({"x": "x + a + b*x - 2*x^3"}, {"a": 0, "b": 0}, {"x": (-0.6, 0.6)})
        >>> (fold,) = dl.bifurcation_curves(m, {"a": (-0.2, 0.2), "b": (-0.3, 0.5)})
        >>> round(fold.points[0].coefficients["c"], 9)
        -2.0
        """
        try:
            return normal_form_at(self).coefficients
        except NoNormalForm:
            kind = KINDS[self.kind]
            names = kind.numbers(dict.fromkeys(kind.terms, 1.0), 1).reported
            return dict.fromkeys(names, np.nan)

    def describe(self) -> str:
        """Which cycles and invariant curves exist at nearby parameters, and which attract."""
        pairs = zip(self.parameters, self.values, strict=True)
        at = ", ".join(f"{label(name)} = {number(value, 7)}" for name, value in pairs)
        thing = "fixed point" if self.period == 1 else f"{self.period}-cycle"
        opening = f"At {at} the {thing} has {_TITLES[self.name]}"
        try:
            form = normal_form_at(self)
        except NoNormalForm as why:
            return printable(f"{opening}. {why} It has no coefficients, and no scenario is named.")

        shown = [
            f"{name} = {number(0 if name in form.vanishing else value)}"
            for name, value in form.coefficients.items()
        ]
        noun = "coefficient" if len(shown) == 1 else "coefficients"
        numbers = f"Its normal form has the {noun} {', '.join(shown)}."
        return printable(f"{opening}. {numbers} {scenario(self, form)}")

    def row(self) -> dict[str, Any]:
        values = {label(p): number(v, 8) for p, v in zip(self.parameters, self.values, strict=True)}
        return {"kind": self.name, **values, "state": self.state}


def normal_form_at(point: SpecialPoint, eigenvector: Array | None = None) -> NormalForm:
    """The normal form at a special point, or else `NoNormalForm` is raised."""
    if point.map is None:
        raise NoNormalForm(
            "It was stored without its map, by an earlier release, and must be computed again."
        )
    return normal_form(point.kind, point.map, point.state, point.period, eigenvector)


def scenario(point: SpecialPoint, form: NormalForm) -> str:
    """What happens near the point, or why that is not said."""
    if point.branch:
        return (
            "Two branches cross here and do not fold, as where a species invades. The usual "
            "scenarios assume a fold, so none is named."
        )
    if form.vanishing:
        verb = "vanishes" if len(form.vanishing) == 1 else "vanish"
        return f"Here {' and '.join(form.vanishing)} {verb}, so no scenario is named."
    if point.kind not in SCENARIOS:
        return "Such a point has many scenarios, and none is named."

    sentences = SCENARIOS[point.kind](form.coefficients)
    if not form.attracting:
        warning = (
            "Another multiplier lies outside the unit circle, so nothing nearby attracts. What "
            "follows holds within the centre manifold alone."
        )
        sentences.insert(0, warning)
    return for_period(" ".join(sentences), point.period)

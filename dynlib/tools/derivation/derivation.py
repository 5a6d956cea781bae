"""A normal form step by step."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import linalg
from ...local.crossings import invasion, invasion_in_words, legs
from ...local.normal_forms import Bifurcation
from ...maps.checks import Array
from ...maps.display import latex_name
from ...maps.map import Map, jet, units
from ..curves.special import SpecialPoint, normal_form_at, scenario
from ..homological.kinds import KINDS, PAIR
from ..homological.normal_form import NormalForm, normal_form
from .basis import checked_basis, given_eigenvector
from .general import general_steps
from .planar import planar_steps, radial_growth
from .reduction import (
    Series,
    centre_manifold,
    complex_form,
    in_basis,
    linear_part,
    of_degree,
    taylor,
)
from .steps import Paragraph, Step, clean, column, named, symbols, value

# The name of each cubic coefficient. At a fold or a branch point it is the quadratic a that counts.
_CUBIC = {"flip": "c", "neimark-sacker": "d"}
_VERDICTS = {
    "fold": "The multiplier is $+1$, and so is its square. So the quadratic term stays.",
    "flip": (
        r"Two steps give $<ζ> \mapsto <ζ> - 2 <c> <ζ>^3$, so the flip is supercritical if "
        "$<c> > 0$, and subcritical if $<c> < 0$."
    ),
}


@dataclass(frozen=True, repr=False, eq=False)
class Derivation:
    """The result of `derivation`. It shows all its steps, and each step can be shown alone.

    Attributes:
        coefficient: The normal-form coefficient in this basis; of several, the first.
        basis: The matrix whose columns are the new axes. With three variables or more, and at a
            special point, they are the critical vectors alone.
        eigenvector: The critical eigenvector that the basis implies.
        shifted: Under (i, j), each equation's coefficient of uⁱvʲ, in the displacement (u, v).
            It is empty with three variables or more, and at a special point.
        terms: The same for XⁱYʲ, in the new coordinates.
        values: By name, w, a, b and c, or else λ, ξ20, ξ11, ξ02, ξ21 and d. With three variables
            or more, and at a special point, the terms of the normal form and its coefficients.
            A branch point adds σ, the speed of the multiplier.
        steps: Five steps, from the shift and the basis to the coefficient.
    """

    coefficient: Any
    basis: Array
    eigenvector: Array
    shifted: Series
    terms: Series
    values: dict[str, Any]
    steps: list[Step]

    def __repr__(self) -> str:
        return "\n".join(map(repr, self.steps))

    def _repr_markdown_(self) -> str:
        return "\n\n".join(step._repr_markdown_() for step in self.steps)

    def to_latex(self) -> str:
        """The steps as LaTeX for a paper. It needs amsmath."""
        return "\n".join(step.to_latex() for step in self.steps)


def derivation(
    point: Bifurcation | SpecialPoint,
    basis: ArrayLike | None = None,
    *,
    names: Mapping[str, str] | None = None,
) -> Derivation:
    """The normal form at a bifurcation or a special point, step by step.

    In one or two variables it changes coordinates and reads off Taylor coefficients, as papers do.
    In more, and at a special point, it solves f(H(w)) = H(G(w)) degree by degree. Either way it
    checks the `coefficient` of a bifurcation, which comes from projection.

    Args:
        point: One of the results of `bifurcations`, or one of a curve's `points`.
        basis: A matrix whose columns make the linear part diagonal, with the critical multiplier
            first, or a rotation. Or just the critical eigenvector. By default, the unit one.
        names: LaTeX to stand for any of the symbols u v X Y A T F G f g w a b c d z λ μ ξ ζ η σ ε.

    >>> (flip,) = dl.bifurcations(dl.Map({"x": "r*x*(1 - x)"}, {"r": 3}), "r", (2, 4))
    >>> round(dl.derivation(flip).coefficient, 9), round(dl.derivation(flip, [[2]]).coefficient, 9)
    (9.0, 36.0)
    """
    if not isinstance(point, Bifurcation | SpecialPoint):
        raise TypeError(
            "Give one point from dl.bifurcations(...), or from a curve's .points, "
            f"not a {type(point).__name__}."
        )
    spellings = symbols(names)
    if point.kind == "R4":  # whose coefficient is called A
        spellings = symbols({"A": "J", **(names or {})})
    if isinstance(point, SpecialPoint):
        worked = _at_a_special_point(point, basis)
    elif point.map.dimension > 2:
        worked = _in_many_variables(point, basis)
    else:
        worked = _in_the_plane(point, basis)
    if point.kind == "branch" and isinstance(point, Bifurcation):
        worked = _with_the_parameter(point, worked)
    return replace(worked, steps=[named(step, spellings) for step in worked.steps])


def _in_the_plane(point: Bifurcation, basis: ArrayLike | None) -> Derivation:
    shifted = taylor(point.map, point.state, point.period)
    needed = (1, 2, 3) if point.kind in _CUBIC else (1, 2)
    if not all(np.isfinite(of_degree(shifted, degree)).all() for degree in needed):
        raise ValueError("The map is not smooth enough here to have a normal form.")
    matrix = checked_basis(point.kind, linear_part(shifted), basis)
    terms = in_basis(shifted, matrix)
    values: dict[str, Any]
    if point.kind == "neimark-sacker":
        values = complex_form(terms)
        eigenvector = (matrix[:, 0] - 1j * matrix[:, 1]) / 2
    else:
        values = centre_manifold(terms)
        eigenvector = matrix[:, 0]
    opening = _opening(point.map, point, [point.parameter], in_components=True)
    return Derivation(
        coefficient=float(values[_CUBIC.get(point.kind, "a")].real),
        basis=matrix,
        eigenvector=eigenvector,
        shifted=shifted,
        terms=terms,
        values=values,
        steps=planar_steps(point.kind, opening, shifted, matrix, terms, values),
    )


def _in_many_variables(point: Bifurcation, basis: ArrayLike | None) -> Derivation:
    turning = point.kind == "neimark-sacker"
    eigenvector = given_eigenvector(basis, point.map.dimension, turning)
    form = normal_form(point.kind, point.map, point.state, point.period, eigenvector)
    if turning:
        verdict = radial_growth(form.solution.linear.L[0, 0])
    else:
        verdict = _VERDICTS["flip" if point.kind == "flip" else "fold"]
    opening = _opening(point.map, point, [point.parameter], in_components=False)
    return _from_the_solver(point.kind, opening, form, verdict)


def _at_a_special_point(point: SpecialPoint, basis: ArrayLike | None) -> Derivation:
    turning = KINDS[point.kind].multipliers[0] == PAIR
    form = normal_form_at(point, given_eigenvector(basis, len(point.state), turning))
    assert point.map is not None  # or there would be no normal form
    opening = _opening(point.map, point, list(point.parameters), in_components=False)
    return _from_the_solver(point.kind, opening, form, scenario(point, form))


def _from_the_solver(kind: str, opening: Paragraph, form: NormalForm, verdict: str) -> Derivation:
    vectors = np.real_if_close(form.solution.linear.Q)
    return Derivation(
        coefficient=next(iter(form.coefficients.values())),
        basis=vectors,
        eigenvector=np.real_if_close(vectors[:, 0]),
        shifted={},
        terms={},
        values={**form.terms, **form.coefficients},
        steps=general_steps(kind, opening, form, verdict),
    )


def _opening(
    m: Map, point: Bifurcation | SpecialPoint, parameters: list[str], in_components: bool
) -> Paragraph:
    """Where the point is, and the shift that takes it to the origin."""
    at = " and ".join(f"${latex_name(p)} = {value(m.params[p], 10)}$" for p in parameters)
    what = "move the fixed point to the origin"
    if point.period > 1:
        what = f"take {point.period} steps as one, and move a point of the cycle to the origin"
    state = clean(point.state, units(m)).real
    shifts = []
    for name, centre in zip(m.variables, state, strict=True):
        sign = "+" if centre < 0 else "-"
        offset = f" {sign} {value(abs(centre))}" if centre else ""
        shifts.append(latex_name(name) + offset)
    if in_components:
        lines = [f"<{new}> &= {shift}" for new, shift in zip("uv", shifts, strict=False)]
    else:
        lines = [f"<u> &= {column(shifts)}"]
    return Paragraph(f"At {at}, {what}.", lines)


def _with_the_parameter(point: Bifurcation, worked: Derivation) -> Derivation:
    """The last step of a branch point goes on to the term that the parameter brings."""
    m = point.map
    q = worked.eigenvector.real
    jacobian = jet(m, point.state, 1, period=point.period)[1]
    p = linalg.svd(jacobian - np.eye(len(q)))[0][:, -1]
    p = p / (p @ q)
    found = None if point.degenerate else invasion(m, point.parameter, point.states, q, p)
    through = [found.resident] if found else legs(m, point.parameter, point.states, q, p)
    speed = through[0].speed if through else 0.0

    x = "<X>" if m.dimension <= 2 else "<ζ>"
    branch = "the branch without the invader" if found else "one of the two branches"
    sentence = (
        f"Now move ${latex_name(point.parameter)}$ by $<ε>$, and measure ${x}$ from {branch}. "
        f"Then ${x} = 0$ stays fixed, and only its multiplier changes, to $1 + <σ> <ε>$."
    )
    if point.degenerate or not speed:
        sentence += " A term below vanishes, so higher ones decide where the other branch goes."
    else:
        sentence += (
            f" The other fixed point is ${x} = -<σ> <ε>/<a>$, with the multiplier $1 - <σ> <ε>$. "
            "So the two exchange their stability as they cross. The sign of $<a>$ turns over with "
            "the eigenvector, and says nothing by itself."
        )
    if found:
        sentence += f" {invasion_in_words(found, point.attracting)}"
    *earlier, last = worked.steps
    lines = [rf"{x} &\mapsto {x} + <σ> <ε> {x} + <a> {x}^2", f"<σ> &= {value(speed)}", *last.lines]
    step = Step(last.title, sentence, lines, tuple(last.paragraphs()))
    return replace(worked, values=worked.values | {"σ": speed}, steps=[*earlier, step])

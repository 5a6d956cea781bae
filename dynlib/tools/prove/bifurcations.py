"""`bifurcation`: sharpen a numerical point, hand it to the checker, and state the theorem."""

from dataclasses import dataclass
from itertools import chain, count
from typing import Any

from flint import acb, arb, fmpq

from ...local.normal_forms import CRITICAL, Bifurcation
from ...maps.checks import known_name
from ...maps.display import label, latex_name
from ...maps.map import Map, exact_equations, source_of, units
from .balls import Unproved, decimal, evaluate, function_of, require
from .critical import CheckedPoint, Critical, check
from .enclosures import (
    DIGITS,
    ComplexEnclosure,
    Enclosure,
    ball,
    enclose,
    enclose_complex,
    enclose_multipliers,
)
from .lemmas import centre, column, within
from .precision import working_digits
from .proof import Proof
from .wording import Maths, Paragraph, enclosed, equal, named

_SAME_POINT = 1e-8  # relative; a point that Newton's method finds further off is another one
_SHARPENING_STEPS = 8  # each doubles the digits
_PARAMETER_FLOOR = 1e-4  # nearness is absolute for a parameter smaller than this
_BOX_FLOOR = 1e-8  # and the checker's box for a coordinate smaller than this
_BOX_DIGITS = 3  # that box is wider than the enclosures by so many digits
_KIND_NAMES = {"fold": "fold", "flip": "flip", "neimark-sacker": "Neimark–Sacker"}

# How many digits the theorem shows. The fields hold more.
_VALUE_DIGITS = 27
_STATE_DIGITS = 12
_COEFFICIENT_DIGITS = 17
_RATE_DIGITS = 6


@dataclass(frozen=True, repr=False)
class BifurcationProof(Proof):
    """Exactly one generic point of this kind has its value and state in these enclosures.

    The fields mean what those of the numerical point do. Unless `proved`, the enclosures are None.

    Attributes:
        kind: "fold", "flip" or "neimark-sacker".
        parameter: The name of the parameter that was varied.
        period: The period of what bifurcates.
        guess: The numerical value of the parameter.
        value: Its critical value, as a pair (low, high) of Decimals.
        coefficient: Such a pair for the normal-form coefficient.
        transversality: Such a pair for the rate of |λ| in the parameter. At a fold it is for
            ⟨p, ∂f/∂parameter⟩.
        states: Such a pair for each variable at each point of the cycle.
        jacobian: Rows of such pairs, for the iterate at the first point.
        multiplier: The critical one, with such pairs as `.real` and `.imag`.
        multipliers: All of them, in that form.
        eigenvector: The critical one, each component in that form.
        supercritical: The proved criticality; None for a fold.
        side: +1 if what is born exists above the value, and −1 if below.
        attracting: Whether all the other multipliers lie inside the unit circle.
    """

    kind: str
    parameter: str
    period: int
    guess: float
    value: Enclosure | None = None
    coefficient: Enclosure | None = None
    transversality: Enclosure | None = None
    states: tuple[tuple[Enclosure, ...], ...] | None = None
    jacobian: tuple[tuple[Enclosure, ...], ...] | None = None
    multiplier: ComplexEnclosure | None = None
    multipliers: tuple[ComplexEnclosure, ...] | None = None
    eigenvector: tuple[ComplexEnclosure, ...] | None = None
    supercritical: bool | None = None
    side: int = 0
    attracting: bool | None = None

    @property
    def state(self) -> tuple[Enclosure, ...] | None:
        """The fixed point, or the first point of the cycle."""
        return self.states[0] if self.states else None

    def rescaled(self, variable: str, component: str | float) -> Enclosure:
        """The coefficient for the eigenvector whose entry for `variable` is exactly `component`.

        That is a number, or a formula such as "a12/2" or "(lambda - 1)/a21". It may use the
        Jacobian's entries, the multiplier `lambda`, the variables and the parameters. If the map
        has one of the first names itself, the Jacobian and the multiplier take precedence.
        """
        if not (self.value and self.coefficient and self.state and self.jacobian):
            raise ValueError(f"Nothing was proved, so there is nothing to rescale. {self.reason}")
        assert self.eigenvector
        variables = self.map.variables
        entry = self.eigenvector[variables.index(known_name(variable, variables, "variable"))]
        with working_digits(2 * DIGITS):
            wanted = _value_of(component, self._named_balls())
            factor = acb(wanted) / ball(entry)
            if not abs(factor) > 0:
                raise ValueError(
                    f"{component!r}, or the eigenvector's entry for {variable}, may be zero. "
                    "Fix the scale by another entry."
                )
            # A quadratic coefficient scales with q, and a cubic one with |q|².
            scale = factor.real if self.kind == "fold" else abs(factor) ** 2
            return enclose(ball(self.coefficient) * scale)

    def _named_balls(self) -> dict[str, Any]:
        """All that a formula for an eigenvector's entry may use."""
        assert self.value and self.state and self.jacobian and self.multiplier
        m = self.map
        names: dict[str, Any] = {name: decimal(value) for name, value in m.params.items()}
        names |= dict(zip(m.variables, map(ball, self.state), strict=True))
        names[self.parameter] = ball(self.value)
        joint = "_" if m.dimension > 9 else ""  # a111 could be a1_11 or a11_1
        for i, row in enumerate(self.jacobian, start=1):
            for j, entry in enumerate(row, start=1):
                names[f"a{i}{joint}{j}"] = ball(entry)
        multiplier = ball(self.multiplier)
        names["lambda"] = multiplier if self.kind == "neimark-sacker" else multiplier.real
        return names

    def _paragraphs(self) -> list[Paragraph]:
        kind = _KIND_NAMES.get(self.kind, self.kind)
        if not (self.value and self.coefficient and self.transversality and self.state):
            near = equal(self.parameter, float(f"{self.guess:.6g}"))
            return [[f"the {kind} point near ", near, f".\n{self.reason}"]]
        value = enclosed(named(self.parameter), self.value, _VALUE_DIGITS)
        resonance = ", and there is no strong resonance" if self.kind == "neimark-sacker" else ""
        statement = [
            *self._hypothesis(self.parameter),
            f"A {self._orbit()} has a {kind} bifurcation at\n",
            value._replace(displayed=True),
            ",\nwith ",
            *self._box(self.state, _STATE_DIGITS),
            ".\nIts coefficient, for a unit eigenvector, is ",
            enclosed(None, self.coefficient, _COEFFICIENT_DIGITS),
            ".\n",
            *self._transversal(self.transversality),
            f" No other multiplier is on the unit circle{resonance}.\n",
            self._outcome(),
        ]
        return [statement]

    def _orbit(self) -> str:
        return "fixed point" if self.period == 1 else f"{self.period}-cycle"

    def _transversal(self, rate: Enclosure) -> Paragraph:
        """The sentence that says what `transversality` measures."""
        name = label(self.parameter)
        symbol = latex_name(self.parameter)
        if self.kind != "fold":
            z = self._unused("lambda", "mu", "nu")
            derivative = Maths(f"d|{label(z)}|/d{name}", (f"d|{latex_name(z)}|/d {symbol}",))
            crosses = "crosses" if self.kind == "flip" else "and its conjugate cross"
            return [
                "The multiplier ",
                named(z),
                f" {crosses} the unit circle at the rate ",
                enclosed(derivative, rate, _RATE_DIGITS),
                ".",
            ]
        p = self._unused("p", "w", "psi")
        f = self._unused("f", "F", "Phi")
        push = Maths(
            f"⟨{label(p)}, ∂{label(f)}/∂{name}⟩",
            (rf"\langle {latex_name(p)}, \partial {latex_name(f)}/\partial {symbol} \rangle",),
        )
        iterate = "the map" if self.period == 1 else f"{self.period} steps of the map"
        return [
            "The fold is transversal, with ",
            enclosed(push, rate, _RATE_DIGITS),
            ", where ",
            named(f),
            f" is {iterate} and ",
            named(p),
            " the adjoint eigenvector.",
        ]

    def _unused(self, *choices: str) -> str:
        """The first of these names that the map does not use, or else a numbered one."""
        used = {label(name) for name in (*self.map.symbols, *source_of(self.map).parts)}
        numbered = (f"{choices[0]}_{k}" for k in count())
        return next(name for name in chain(choices, numbered) if label(name) not in used)

    def _outcome(self) -> str:
        """What is born, and on which side."""
        side = "above" if self.side > 0 else "below"
        if self.kind == "fold":
            return f"Two {self._orbit()}s meet there, and they exist {side} this value."
        criticality = "supercritical" if self.supercritical else "subcritical"
        stable = "A stable" if self.supercritical and self.attracting else "An unstable"
        born = f"{2 * self.period}-cycle" if self.kind == "flip" else "invariant curve"
        birth = f"{stable} {born} is born, and it exists just {side} this value."
        return f"The bifurcation is {criticality}. {birth}"


def _value_of(formula: str | float, names: dict[str, Any]) -> Any:
    """A typed formula's value. It is read as a map's would be, with the names as parameters."""
    reader = Map({"the_component": formula}, dict.fromkeys(names, 1))
    (expr,) = exact_equations(reader).values()
    try:
        return evaluate(expr, {reader.symbols[name]: value for name, value in names.items()})
    except (Unproved, TypeError):
        raise ValueError(
            f"{formula!r} cannot be enclosed here. Keep it away from poles, and use "
            "only + - * / and whole powers on a complex multiplier."
        ) from None


def bifurcation(point: Bifurcation) -> BifurcationProof:
    """Prove a fold, flip or Neimark–Sacker point that `dl.bifurcations` found.

    The point is only a guess. The other parameters are the shortest decimals that give their
    doubles. Branch points are declined.

    >>> m = dl.Map({"x": "r*x*(1 - x)"}, params={"r": 2}, domain={"x": (0, 1)})
    >>> proof = dl.prove.bifurcation(dl.bifurcations(m, "r", (2, 4))[0])
    >>> proof.proved, 3 in proof.value, 9 in proof.coefficient, proof.supercritical
    (True, True, True, True)
    """
    if not isinstance(point, Bifurcation):
        raise TypeError(
            "Give one of the points that dl.bifurcations returns, as in "
            f"dl.prove.bifurcation(found[0]), not a {type(point).__name__}."
        )
    about = (point.kind, point.parameter, point.period, point.value)
    if point.kind not in _KIND_NAMES:
        reason = "Only fold, flip and Neimark–Sacker points can be proved, and not branch points."
        return BifurcationProof(point.map, reason, *about)
    # Balls swell along a cycle, so a long one may need a second try, with a smaller box.
    for digits in (DIGITS, DIGITS + 2 * point.period):
        try:
            with working_digits(3 * digits):
                fields = _fields(_attempt(point, digits), digits)
            return BifurcationProof(point.map, "", *about, **fields)
        except Unproved as failure:
            reason = str(failure)
    return BifurcationProof(point.map, reason, *about)


def _attempt(point: Bifurcation, digits: int) -> CheckedPoint:
    """Sharpen the point by Newton's method, and check a small box about the result."""
    f = function_of(point.map, point.parameter)
    guide = [complex(x) for x in point.eigenvector]
    leeway = arb(0, CRITICAL)
    near = acb(complex(point.multiplier)) + acb(leeway, leeway)
    guess = [float(x) for x in (*point.state, point.value)]
    floors = [*units(point.map), _PARAMETER_FLOOR]
    reach = [arb(x, _SAME_POINT * (abs(x) + floor)) for x, floor in zip(guess, floors, strict=True)]
    u = centre(reach)
    for _ in range(_SHARPENING_STEPS):
        here = Critical(f, point.period, u, near, guide)
        slope = here.derivative().mid()
        step = slope.solve(column(here.value), nonstop=True, algorithm="approx")
        u = centre((column(u) - step).entries())
        require(within(u, reach), "The guess is not near a regular point of this kind.")
        if all(abs(entry.mid()) < fmpq(1, 10**digits) for entry in step.entries()):
            break
    box = []
    for x in u:
        radius = (abs(x) + _BOX_FLOOR) / 10 ** (digits - _BOX_DIGITS)
        box.append(arb(x, radius.mid()))
    return check(f, point.period, point.kind, box, near, guide, digits)


def _fields(checked: CheckedPoint, digits: int) -> dict[str, Any]:
    """The proof's fields, with each ball as a pair of decimals."""
    point = checked.point
    cycle = point.orbit(point.box)[:-1]
    return {
        "value": enclose(point.box[-1], digits),
        "coefficient": enclose(checked.coefficient),
        "transversality": enclose(checked.transversality),
        "states": tuple(tuple(enclose(x, digits) for x in state) for state in cycle),
        "jacobian": tuple(tuple(map(enclose, row)) for row in point.jacobian.tolist()),
        "multiplier": enclose_complex(point.multiplier),
        "multipliers": enclose_multipliers(point.multipliers),
        "eigenvector": tuple(map(enclose_complex, point.q)),
        "supercritical": checked.supercritical,
        "side": checked.side,
        "attracting": checked.attracting,
    }

"""What a theorem says of a fixed point: when it exists, is positive and is stable."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import sympy as sp

from ...maps.spelling import printable
from .inequalities import Conditions, Less
from .names import is_starred
from .values import PreciseValues, Values

AnyValues = TypeVar("AnyValues", Values, PreciseValues)


class Statement(NamedTuple):
    """If all of `assumed` hold, the claim is true exactly when the `conditions` are."""

    assumed: list[Less]
    conditions: Conditions

    def inequalities(self) -> list[Less]:
        """Every inequality that it shows."""
        return [*self.assumed, *(less for clause in self.conditions for less in clause)]


class Printable:
    """A record whose formulas print on any console."""

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return printable(f"{type(self).__name__}({fields})")


@dataclass(frozen=True, repr=False)
class Theorem(Printable):
    """What is known of one fixed point, for all values of the parameters.

    Each statement takes the earlier assumptions for granted, and the last two that the point
    exists. A statement's conditions are tuples of inequalities `.low` < `.high`, and one of each
    tuple must hold. Values that make an inequality an equality are left aside.

    Attributes:
        signs: The parameters that are taken to be positive (+1) or negative (−1).
        parts: The formula behind each name, such as x* for a coordinate, in order of definition.
        state: The point, in those names.
        exists: When it is real, and a fixed point. The side of a corner is among the assumptions.
        positive: When each coordinate that is neither zero nor an angle is positive.
        stable: When all its multipliers lie inside the unit circle.
        if_positive: Whether `stable` takes it for granted that the point is positive.
    """

    signs: dict[str, int]
    parts: dict[sp.Symbol, sp.Expr]
    state: tuple[sp.Expr, ...]
    exists: Statement
    positive: Statement
    stable: Statement
    if_positive: bool

    def holds(self, statement: Statement, params: Mapping[str, float]) -> bool:
        """Whether the conditions of one of the statements are met at these parameter values."""
        return _met(statement.conditions, evaluated(Values, params, self.parts))


class Group(NamedTuple):
    """An irreducible diagonal block of the Jacobian: its variables, and its invariants' names.

    For one variable that is the multiplier, for two the trace and the determinant, and for three
    the a₁, a₂ and a₃ of the characteristic polynomial λ³ + a₁λ² + a₂λ + a₃.
    """

    variables: tuple[str, ...]
    names: tuple[sp.Symbol, ...]


@dataclass(frozen=True, repr=False)
class StarredTheorem(Printable):
    """When a fixed point is stable, in terms of its own coordinates x*, y*, ….

    It speaks of every solution of its `equations`, and does not say that there is one.

    Attributes:
        signs: The parameters that are taken to be positive (+1) or negative (−1).
        parts: The formula behind each name other than a coordinate, in order of definition.
        state: The point. Each coordinate is a starred symbol, or zero.
        if_positive: Whether the starred coordinates are taken to be positive, or only not zero.
        equations: The two sides of each equation that defines the point.
        jacobian: The Jacobian there, row by row.
        entries: The names that stand in it for its longer entries.
        groups: Its diagonal blocks, each with its `.variables` and the `.names` of its multiplier,
            of its trace and determinant, or of the coefficients of λ³ + a₁λ² + a₂λ + a₃.
        stable: When all the multipliers lie inside the unit circle, as in `Theorem`.
        granted: Those of Jury's conditions that always hold, and that `stable` leaves out.
    """

    signs: dict[str, int]
    parts: dict[sp.Symbol, sp.Expr]
    state: tuple[sp.Expr, ...]
    if_positive: bool
    equations: list[tuple[sp.Expr, sp.Expr]]
    jacobian: list[list[sp.Expr]]
    entries: list[sp.Symbol]
    groups: list[Group]
    stable: Statement
    granted: list[Less]

    def holds(self, statement: Statement, values: Mapping[str, float]) -> bool:
        """Whether the conditions are met, at `values` of the parameters and of "x*", "y*", …."""
        return _met(statement.conditions, evaluated(Values, values, self.parts))


def own_names(theorem: StarredTheorem) -> list[sp.Symbol]:
    """Those of its `parts` that belong to its point, and not to the whole map."""
    return [*theorem.entries, *(name for group in theorem.groups for name in group.names)]


def formulas_of(theorem: Theorem | StarredTheorem) -> list[sp.Expr]:
    """Everything that a theorem shows of its point and its conditions."""
    if isinstance(theorem, StarredTheorem):
        statements = [theorem.stable]
        own = [f for row in (*theorem.equations, *theorem.jacobian) for f in row]
    else:
        statements = [theorem.exists, theorem.positive, theorem.stable]
        own = [formula for name, formula in theorem.parts.items() if is_starred(name)]
    sides = [side for s in statements for less in s.inequalities() for side in less]
    return [*theorem.state, *own, *sides]


def evaluated(
    kind: type[AnyValues], values: Mapping[str, Any], parts: Mapping[sp.Symbol, sp.Expr]
) -> AnyValues:
    """These values, and those of the `parts` that are defined by them."""
    at = kind({sp.Symbol(name): value for name, value in values.items()})
    for name, formula in parts.items():
        at.define(name, formula)
    return at


def _met(conditions: Conditions, at: Values) -> bool:
    return all(any(at(low)[0] < at(high)[0] for low, high in clause) for clause in conditions)

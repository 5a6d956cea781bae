"""A map's formulas and named parts as they were written, from which all its forms are derived."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy as sp

from . import checks, meaning
from .limits import MAX_DEPTH, MAX_LENGTH
from .tree import Node, names, pointing, replace

# A typed formula within the limits makes an expression no larger or deeper than this.
_MAX_PARTS = 3 * MAX_LENGTH
_MAX_LEVELS = 4 * MAX_DEPTH

# Gives the value of a tree from its name, the tree itself, and the values of the parts in it.
_Evaluator = Callable[[str, Node, dict[str, sp.Expr]], sp.Expr]


@dataclass(frozen=True)
class Source:
    """Each variable's next value and each named part, in the author's order."""

    equations: dict[str, Node]
    parts: dict[str, Node]
    delays: dict[str, str] = field(default_factory=dict)  # each earlier value, and its variable

    def replacing(self, name: str, *terms: str) -> "Source":
        """These formulas with a sum of names in place of `name`. One name renames a part."""
        equations = {key: replace(tree, name, terms) for key, tree in self.equations.items()}
        parts = {}
        for key, tree in self.parts.items():
            new_key = terms[0] if key == name else key
            parts[new_key] = replace(tree, name, terms)
        return Source(equations, parts, self.delays)

    def _order_of_parts(self) -> list[str]:
        """The named parts, each after all those that it uses."""
        uses = {name: self.parts.keys() & names(tree) for name, tree in self.parts.items()}
        try:
            return list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            loop = " uses ".join(reversed(error.args[1]))
            raise ValueError(
                f"A named part or a next value depends on itself: {loop}. Solve for it first."
            ) from None

    def evaluate(self, read: _Evaluator, keep: Collection[str] = ()) -> dict[str, sp.Expr]:
        """Each part and equation, with the parts that it uses written out, but for `keep`."""
        values: dict[str, sp.Expr] = {}
        written_out: dict[str, sp.Expr] = {}
        for name in self._order_of_parts():
            values[name] = read(name, self.parts[name], written_out)
            if name not in keep:
                written_out[name] = values[name]
        for name, tree in self.equations.items():
            values[name] = read(name, tree, written_out)
        return values

    def rounded(self, texts: Mapping[str, str] | None = None) -> dict[str, sp.Expr]:
        """The equations to compute with. An error points into `texts`."""

        def read(name: str, tree: Node, parts: dict[str, sp.Expr]) -> sp.Expr:
            what = f"The formula for {name}"
            text = texts.get(name, "") if texts else ""
            with pointing(text, what):
                require_small([parts[used] for used in names(tree) if used in parts], what)
                return meaning.rounded(tree, parts)

        values = self.evaluate(read)
        return {name: values[name] for name in self.equations}

    def exact_keeping(self, keep: Collection[str]) -> dict[str, sp.Expr]:
        """The parts and equations with nothing rounded."""

        def read(name: str, tree: Node, parts: dict[str, sp.Expr]) -> sp.Expr:
            try:
                return meaning.exact(tree, parts)
            except (ArithmeticError, TypeError, ValueError) as error:
                raise ValueError(f"The formula for {name} has no exact form: {error}") from None

        return self.evaluate(read, keep)

    @cached_property
    def exact(self) -> dict[str, sp.Expr]:
        """The parts and equations with nothing rounded, and every part written out."""
        return self.exact_keeping(())


def declare(given: list[Any]) -> list[str]:
    """Check the names of variables, parameters and parts."""
    seen = set()
    for name in given:
        if not (isinstance(name, str | sp.Symbol) and checks.NAME.fullmatch(str(name))):
            raise ValueError(
                f"{name!r} cannot be a name. Use letters, digits and _, with a letter first."
            )
        spelling = checks.canonical(str(name))
        if spelling in seen:
            raise ValueError(
                f"{name!r} is declared twice, as variable, parameter or part. Rename one."
            )
        seen.add(spelling)
    return list(map(str, given))


def require_small(level: list[sp.Expr], what: str) -> None:
    """Refuse expressions that are larger than any typed formula makes."""
    size = 0
    # Going down a level at a time, a small expression soon has nothing left.
    for _ in range(_MAX_LEVELS):
        level = [part for expr in level for part in expr.args]
        size += len(level)
        if size > _MAX_PARTS:
            break
    if level:
        raise ValueError(
            f"{what} is past the limit of {_MAX_PARTS:,} parts or {_MAX_LEVELS} levels. "
            "Simplify it."
        )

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
_MAX_PARTS, _MAX_LEVELS = 3 * MAX_LENGTH, 4 * MAX_DEPTH


@dataclass(frozen=True)
class Source:
    """Each variable's next value and each named part, in the author's order."""

    equations: dict[str, Node]
    parts: dict[str, Node]
    delays: dict[str, str] = field(default_factory=dict)  # each earlier value, and its variable

    def replacing(self, name: str, *terms: str) -> "Source":
        """These formulas with a sum of names in place of `name`. One name renames a part."""
        return Source(
            {x: replace(f, name, terms) for x, f in self.equations.items()},
            {terms[0] if k == name else k: replace(f, name, terms) for k, f in self.parts.items()},
            self.delays,
        )

    def evaluate(
        self, read: Callable[[str, Node, dict[str, sp.Expr]], sp.Expr], keep: Collection[str] = ()
    ) -> dict[str, sp.Expr]:
        """Each part and equation, with the parts that it uses written out, but for `keep`."""
        uses = {name: self.parts.keys() & names(tree) for name, tree in self.parts.items()}
        try:
            order = list(TopologicalSorter(uses).static_order())
        except CycleError as error:
            loop = " uses ".join(reversed(error.args[1]))
            raise ValueError(
                f"A named part or a next value depends on itself: {loop}. Solve for it first."
            ) from None
        values: dict[str, sp.Expr] = {}
        for name in [*order, *self.equations]:
            known = {k: values[k] for k in order if k in values and k not in keep}
            values[name] = read(name, (self.parts | self.equations)[name], known)
        return values

    def rounded(self, texts: Mapping[str, str] | None = None) -> dict[str, sp.Expr]:
        """The equations to compute with. An error points into `texts`."""

        def read(name: str, tree: Node, parts: dict[str, sp.Expr]) -> sp.Expr:
            what = f"The formula for {name}"
            with pointing((texts or {}).get(name, ""), what):
                require_small([parts[k] for k in names(tree) if k in parts], what)
                return meaning.rounded(tree, parts)

        values = self.evaluate(read)
        return {x: values[x] for x in self.equations}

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
        return self.exact_keeping(())


def declare(given: list[Any]) -> list[str]:
    """Check the names of variables, parameters and parts."""
    seen = set()
    for name in given:
        if not (isinstance(name, str | sp.Symbol) and checks.NAME.fullmatch(str(name))):
            raise ValueError(
                f"{name!r} cannot be a name. Use letters, digits and _, with a letter first."
            )
        if (spelling := checks.canonical(str(name))) in seen:
            raise ValueError(
                f"{name!r} is declared twice, as variable, parameter or part. Rename one."
            )
        seen.add(spelling)
    return list(map(str, given))


def require_small(level: list[sp.Expr], what: str) -> None:
    """Refuse expressions that are larger than any typed formula makes."""
    size = 0
    for _ in range(_MAX_LEVELS):
        level = [part for expr in level for part in expr.args]
        if (size := size + len(level)) > _MAX_PARTS:
            break
    if level:
        raise ValueError(
            f"{what} is past the limit of {_MAX_PARTS:,} parts or {_MAX_LEVELS} levels. "
            "Simplify it."
        )

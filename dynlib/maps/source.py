"""A map's formulas and named parts as they were written, from which all its forms are derived."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy as sp

from . import checks, meaning
from .limits import MAX_DEPTH, MAX_DIMENSION, MAX_LENGTH
from .parser import NAME, parse
from .tree import Misread, Node, names, replace, symbol

# A typed formula within the limits makes an expression no larger or deeper than this.
_MAX_PARTS, _MAX_LEVELS = 3 * MAX_LENGTH, 4 * MAX_DEPTH


@dataclass(frozen=True)
class Source:
    """Each variable's next value and each named part, in the author's order."""

    equations: dict[str, Node]
    parts: dict[str, Node]

    def replacing(self, name: str, *terms: str) -> "Source":
        """These formulas with a sum of names in place of `name`. One name renames a part."""
        return Source(
            {x: replace(f, name, terms) for x, f in self.equations.items()},
            {terms[0] if k == name else k: replace(f, name, terms) for k, f in self.parts.items()},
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
            raise ValueError(f"A named part depends on itself: {loop}. Break the loop.") from None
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
                _require_small([parts[k] for k in names(tree) if k in parts], what)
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


@contextmanager
def pointing(text: str, what: str) -> Iterator[None]:
    """Turn a `Misread` into an error that shows the place in `text`."""
    try:
        yield
    except Misread as error:
        column, problem = error.args
        first = max(0, column - 50)
        excerpt = "".join(" " if c.isspace() else c for c in text[first : column + 30])
        raise ValueError(
            f"{what} {problem}\n    {excerpt}\n    {' ' * (column - first)}^"
        ) from None


def declare(given: list[Any]) -> list[str]:
    """Check the names of variables, parameters and parts."""
    seen = set()
    for name in given:
        if not (isinstance(name, str | sp.Symbol) and NAME.fullmatch(str(name))):
            raise ValueError(
                f"{name!r} cannot be a name. Use letters, digits and _, with a letter first."
            )
        if (spelling := checks.canonical(str(name))) in seen:
            raise ValueError(
                f"{name!r} is declared twice, as variable, parameter or part. Rename one."
            )
        seen.add(spelling)
    return list(map(str, given))


def read(
    equations: Mapping[Any, Any], params: Collection[Any], where: Mapping[Any, Any]
) -> tuple[Source, dict[str, sp.Expr]]:
    """What the user gave to `Map`, as written and as equations to compute with."""
    if not equations:
        raise ValueError('A map needs an equation, such as {"x": "r*x*(1 - x)"}.')
    checks.whole_number(len(equations), "The number of variables", 1, MAX_DIMENSION)
    declared = declare([*equations, *params, *where])
    source = Source(
        {str(name): _tree(f, declared, str(name)) for name, f in equations.items()},
        {str(name): _tree(f, declared, str(name)) for name, f in where.items()},
    )
    return source, source.rounded(
        {str(k): str(f) for k, f in {**equations, **where}.items() if isinstance(f, str)}
    )


def _tree(formula: Any, declared: list[str], name: str) -> Node:
    what = f"The formula for {name}"
    if isinstance(formula, int | float):
        formula = repr(checks.finite_number(formula, what))
    if isinstance(formula, str):
        with pointing(formula, what):
            return parse(formula, declared, what)
    if not isinstance(formula, sp.Expr):
        raise TypeError(f"{what} must be a string or a SymPy expression, not {formula!r}.")
    _require_small([formula], what)
    if unknown := sorted({str(s) for s in formula.free_symbols} - set(declared)):
        raise ValueError(
            f"{what} uses the undeclared name {unknown[0]!r}. Give it a value in params."
            + checks.suggestion(unknown[0], declared)
        )
    return Node("given", formula.xreplace({s: symbol(str(s)) for s in formula.free_symbols}))


def _require_small(level: list[sp.Expr], what: str) -> None:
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

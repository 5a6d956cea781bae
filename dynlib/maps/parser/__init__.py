"""Read a model as its authors write it. Nothing here evaluates Python.

SymPy's own parsers end in `eval` and reserve names such as S, N and gamma, and Python's rejects
`lambda`. So a text passes through these steps, one to a file:

    notation    LaTeX and other tools' signs become one plain notation
    tokens      which is cut into numbers, words and signs
    equations   whole equations lose their left-hand sides, which declare the variables
    scope       each word becomes a name, a delay, a function or a product of them
    grammar     the tokens become a tree, with the help of `cursor` and `cases`
    doubts      what is probably not as meant is warned of, or refused
"""

import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import sympy as sp

from .. import checks
from ..limits import MAX_DIMENSION, MAX_LENGTH
from ..source import Source, declare, require_small
from ..tree import Node, literal, names, pointed, pointing, symbol
from .doubts import find_doubts
from .equations import Equation, split, trimmed
from .grammar import Grammar
from .scope import Clock, Scope
from .tokens import Reading, Token, scan


class FormulaWarning(UserWarning):
    """A formula was read, but perhaps not as it was meant. The message says how to be sure."""


def read(
    given: Mapping[Any, Any] | Sequence[str] | str,
    params: Collection[Any],
    where: Mapping[Any, Any],
) -> tuple[Source, dict[str, sp.Expr]]:
    """What the user gave to `Map`, as written and as equations to compute with."""
    if not given:
        raise ValueError('A map needs an equation, such as {"x": "r*x*(1 - x)"}.')
    if not isinstance(given, str):
        _require_dimension(len(given))
    others = declare([*params, *where])
    if isinstance(given, Mapping):
        formulas, clock = list(given.items()), Clock()
    else:
        texts = [given] if isinstance(given, str) else given
        # The variables are among the names that decide how a word is cut, so they are found first.
        found = _whole(texts, others + [e.variable for e in _whole(texts, others)])
        formulas, clock = [(e.variable, e) for e in found], _clock(found)
    count = len(formulas)
    declared = declare([*(name for name, _ in formulas), *others])
    scope = Scope(declared[:count], others[: len(params)], others[len(params) :], clock)
    trees, readings = {}, {}
    for name, formula in [*formulas, *where.items()]:
        trees[str(name)], readings[str(name)] = _tree(str(name), formula, scope)
    source = _assembled(trees, scope)
    typed = {name: reading.text for name, reading in readings.items()}
    folded = source.rounded(typed | {scope.spare(f"{x}_next"): typed[x] for x in scope.ahead})
    for name, reading in readings.items():
        for column, problem, meaning in reading.doubts:
            if not reading.plain:
                raise ValueError(pointed(reading.text, column, f"The formula for {name} {problem}"))
            if meaning:
                message = f"The formula for {name} {problem} It is read as {meaning}."
                warnings.warn(pointed(reading.text, column, message), FormulaWarning, stacklevel=3)
    return source, folded


def _require_dimension(count: int) -> None:
    checks.whole_number(count, "The number of variables", 1, MAX_DIMENSION)


def _require_short(length: int, what: str, most: int = MAX_LENGTH) -> None:
    if length > most:
        raise ValueError(
            f"{what} has {length:,} characters, and the limit is {most:,}. "
            "Shorten it, with named parts in where."
        )


def _whole(texts: Sequence[str], declared: list[str]) -> list[Equation]:
    found = []
    for text in texts:
        if not isinstance(text, str):
            raise TypeError(f"Each equation in a list must be a string, not {text!r}.")
        _require_short(len(text), "The text", MAX_LENGTH * min(max(text.count("="), 1), 10))
        reading = Reading(text, plain=False)
        with pointing(text, "The text"):
            found += split(scan(reading, declared), reading, declared)
        _require_dimension(len(found))
    return found


def _clock(found: list[Equation]) -> Clock:
    """The way of writing time that all the left-hand sides share."""
    first = max(found, key=lambda e: bool(e.clock.letter))
    for e in found:
        if e.clock.lead != first.clock.lead or e.clock.letter not in ("", first.clock.letter):
            problem = (
                f"The equations for {first.variable} and {e.variable} are for different times. "
                "Give all left-hand sides one index. A quantity within a step goes in where."
            )
            raise ValueError(pointed(e.reading.text, e.column, problem))
    return first.clock._replace(brackets=any(e.clock.brackets for e in found))


def _tree(name: str, formula: Any, scope: Scope) -> tuple[Node, Reading]:
    what, declared = f"The formula for {name}", list(scope.declared.values())
    if isinstance(formula, int | float):
        return literal(checks.finite_number(formula, what)), Reading("")
    if not isinstance(formula, str | Equation):
        return _given(formula, declared, what), Reading("")
    if isinstance(formula, str):
        _require_short(len(formula), what)
        reading = Reading(formula, plain=name not in scope.parts)
        with pointing(formula, what):
            tokens = trimmed(scan(reading, declared), reading)
    else:
        reading, tokens = Reading(formula.reading.text, plain=False), formula.tokens
        _require_short(sum(len(token.text) for token in tokens), what)
    with pointing(reading.text, what):
        end = Token("end", "", tokens[-1].column + len(tokens[-1].text) if tokens else 0)
        tokens = [*scope.resolve(tokens, reading), end]
        reading.doubts += find_doubts(tokens, reading, scope.variables, declared)
        tree = Grammar(tokens, reading, scope.parts).whole()
    reading.plain &= set(scope.parts).isdisjoint(names(tree))
    return tree, reading


def _given(formula: Any, declared: list[str], what: str) -> Node:
    if not isinstance(formula, sp.Expr):
        raise TypeError(f"{what} must be a string or a SymPy expression, not {formula!r}.")
    require_small([formula], what)
    if unknown := sorted({str(s) for s in formula.free_symbols} - set(declared)):
        raise ValueError(
            f"{what} uses the undeclared name {unknown[0]!r}. Give it a value in params."
            + checks.suggestion(unknown[0], declared)
        )
    return Node("given", formula.xreplace({s: symbol(str(s)) for s in formula.free_symbols}))


def _assembled(trees: dict[str, Node], scope: Scope) -> Source:
    """Add a variable for each step of delay, and a part for each new value that is used at once."""
    steps, delays = {x: trees[x] for x in scope.variables}, {}
    for x in scope.variables:
        later = x
        for k in range(scope.delays.get(x, 0)):
            earlier = scope.spare(f"{x}_lag{k + 1}")
            steps[earlier], delays[earlier], later = Node("name", later), x, earlier
    _require_dimension(len(steps))
    parts = {name: trees[name] for name in scope.parts}
    parts |= {scope.spare(f"{x}_next"): trees[x] for x in scope.variables if x in scope.ahead}
    return Source(steps, parts, delays)

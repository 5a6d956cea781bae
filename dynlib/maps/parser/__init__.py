"""Read a model as its authors write it. Nothing here evaluates Python.

SymPy's own parsers end in `eval` and reserve names such as S, N and gamma, and Python's rejects
`lambda`. So a text passes through these steps:

    notation    LaTeX and other tools' signs become one plain notation, by `latex` and `variants`
    tokens      which is cut into numbers, words and signs
    braces      braces that only lay out the page are dropped
    equations   whole equations lose their `left_sides`, which declare the variables.
                A map of a pair is first parted by `vectors`
    endings     punctuation, labels and conditions are cut from each formula's end
    scope       each word becomes a name, a delay, a function or a product of them.
                `words` lists the spellings, `marks` joins on an index or a star, and `hints`
                explains a word that is none of these
    bars        the bars of absolute values are paired
    grammar     the tokens become a tree, with the help of `cursor`, `cases` and `functions`

What has a reading, but perhaps not the one meant, is noted in the text's `Reading`. It is looked
for by `doubts`, `letters`, `flattened`, `products` and `brackets`.
"""

import warnings
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import sympy as sp

from .. import checks
from ..limits import MAX_DIMENSION, MAX_LENGTH
from ..source import Source, declare, require_small
from ..tree import Node, literal, names, pointed, pointing, symbol
from .bars import with_bars_paired
from .braces import without_layout_braces
from .doubts import find_doubts
from .endings import trimmed
from .equations import Equation, split
from .flattened import note_flattened, with_powers_of_ten
from .grammar import Grammar
from .letters import Shapes
from .marks import with_marks_joined
from .reading import Reading
from .scope import Scope
from .tokens import Token, scan
from .words import Clock

_EQUATIONS_AT_FULL_LENGTH = 10  # one text may be as long as so many formulas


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
    if isinstance(given, str):
        given = [given]
    _require_dimension(len(given))
    others = declare([*params, *where])
    all_text = _all_text(given, where)

    if isinstance(given, Mapping):
        formulas = list(given.items())
        clock = Clock()
    else:
        # The variables are among the names that decide how a word is cut, so they are found first.
        variables = [equation.variable for equation in _equations(given, others, all_text)]
        equations = _equations(given, others + variables, all_text)
        formulas = [(equation.variable, equation) for equation in equations]
        clock = _shared_clock(equations)

    declared = declare([*(name for name, _ in formulas), *others])
    scope = Scope(
        variables=declared[: len(formulas)],
        params=others[: len(params)],
        parts=others[len(params) :],
        clock=clock,
    )
    reader = _FormulaReader(scope, all_text)
    for name, formula in [*formulas, *where.items()]:
        reader.read(str(name), formula)

    source = reader.source()
    folded = source.rounded(reader.texts())
    for name, reading in reader.readings.items():
        _refuse_doubts(name, reading)
    for name, reading in reader.readings.items():
        for message in _warnings(name, reading):
            warnings.warn(message, FormulaWarning, stacklevel=3)
    return source, folded


def _all_text(given: Mapping[Any, Any] | Sequence[str], where: Mapping[Any, Any]) -> str:
    formulas = given.values() if isinstance(given, Mapping) else given
    return "\n".join(text for text in [*formulas, *where.values()] if isinstance(text, str))


def _require_dimension(count: int) -> None:
    checks.whole_number(count, "The number of variables", 1, MAX_DIMENSION)


def _require_short(length: int, what: str, most: int = MAX_LENGTH) -> None:
    if length > most:
        raise ValueError(
            f"{what} has {length:,} characters, and the limit is {most:,}. "
            "Shorten it, with named parts in where."
        )


def _tokens(reading: Reading, declared: list[str]) -> list[Token]:
    return without_layout_braces(scan(reading, declared), reading, declared)


def _equations(texts: Sequence[str], declared: list[str], all_text: str) -> list[Equation]:
    """The whole equations in `texts`."""
    found = []
    for text in texts:
        if not isinstance(text, str):
            raise TypeError(f"Each equation in a list must be a string, not {text!r}.")
        count = min(max(text.count("="), 1), _EQUATIONS_AT_FULL_LENGTH)
        _require_short(len(text), "The text", count * MAX_LENGTH)
        reading = Reading(text, all_text, plain=False)
        with pointing(text, "The text"):
            found += split(_tokens(reading, declared), reading, declared)
        _require_dimension(len(found))
    return found


def _shared_clock(equations: list[Equation]) -> Clock:
    """The way of writing time that all the left-hand sides share."""
    indexed = [equation for equation in equations if equation.clock.letter]
    model = indexed[0] if indexed else equations[0]
    for equation in equations:
        same_lead = equation.clock.lead == model.clock.lead
        same_letter = equation.clock.letter in ("", model.clock.letter)
        if not (same_lead and same_letter):
            problem = (
                f"The equations for {model.variable} and {equation.variable} are for different "
                "times. Give all left-hand sides one index. A quantity within a step goes in where."
            )
            raise ValueError(pointed(equation.reading.text, equation.column, problem))
    brackets = any(equation.clock.brackets for equation in equations)
    return model.clock._replace(brackets=brackets)


class _FormulaReader:
    """Reads the formulas of one map in turn, and keeps the tree and the `Reading` of each."""

    def __init__(self, scope: Scope, all_text: str) -> None:
        self.scope = scope
        self.all_text = all_text
        self.declared = list(scope.declared.values())
        self.shapes = Shapes(self.declared)
        self.trees: dict[str, Node] = {}
        self.readings: dict[str, Reading] = {}

    def read(self, name: str, formula: Any) -> None:
        what = f"The formula for {name}"
        if isinstance(formula, str):
            _require_short(len(formula), what)
            reading = Reading(formula, self.all_text, plain=name not in self.scope.parts)
            with pointing(reading.text, what):
                tokens = _tokens(reading, self.declared)
                tokens = trimmed(tokens, reading, self.declared, self.scope.variables)
                tree = self._parsed(tokens, reading)
        elif isinstance(formula, Equation):
            _require_short(sum(len(token.text) for token in formula.tokens), what)
            reading = Reading(formula.reading.text, self.all_text, plain=False)
            with pointing(reading.text, what):
                tree = self._parsed(formula.tokens, reading)
        else:
            reading = Reading("", self.all_text)
            tree = _given(formula, self.declared, what)
        self.trees[name] = tree
        self.readings[name] = reading

    def _parsed(self, tokens: list[Token], reading: Reading) -> Node:
        scope = self.scope
        end_column = tokens[-1].column + len(tokens[-1].text) if tokens else 0
        tokens = with_marks_joined(tokens, reading, scope)
        tokens = scope.resolve(tokens, reading)
        tokens = with_powers_of_ten(tokens, reading)
        tokens = with_bars_paired(tokens, reading)
        tokens.append(Token("end", "", end_column))

        reading.doubts += find_doubts(tokens, reading, scope.variables, self.declared)
        self.shapes.note(tokens, reading)
        note_flattened(tokens, reading, scope.params)

        tree = Grammar(tokens, reading, scope).whole()
        if any(name in scope.parts for name in names(tree)):
            reading.plain = False
        return tree

    def source(self) -> Source:
        """The trees, with a variable for each step of delay and a part for each new value used."""
        scope = self.scope
        equations = {name: self.trees[name] for name in scope.variables}
        delays = {}
        for variable in scope.variables:
            later = variable
            for delay in range(1, scope.delays.get(variable, 0) + 1):
                earlier = scope.earlier_name(variable, delay)
                equations[earlier] = Node("name", later)
                delays[earlier] = variable
                later = earlier
        _require_dimension(len(equations))

        parts = {name: self.trees[name] for name in scope.parts}
        for variable in scope.variables:
            if variable in scope.ahead:
                parts[scope.next_name(variable)] = self.trees[variable]
        return Source(equations, parts, delays)

    def texts(self) -> dict[str, str]:
        """The text that each equation and each part was read from."""
        texts = {name: reading.text for name, reading in self.readings.items()}
        for variable in self.scope.ahead:
            texts[self.scope.next_name(variable)] = texts[variable]
        return texts


def _given(formula: Any, declared: list[str], what: str) -> Node:
    """The tree of a formula that is a number or a SymPy expression."""
    if isinstance(formula, int | float):
        return literal(checks.finite_number(formula, what))
    if not isinstance(formula, sp.Expr):
        raise TypeError(f"{what} must be a string or a SymPy expression, not {formula!r}.")
    require_small([formula], what)
    own_symbols = {theirs: symbol(str(theirs)) for theirs in formula.free_symbols}
    unknown = sorted(set(map(str, own_symbols)) - set(declared))
    if unknown:
        raise ValueError(
            f"{what} uses the undeclared name {unknown[0]!r}. Give it a value in params."
            + checks.suggestion(unknown[0], declared)
        )
    return Node("given", formula.xreplace(own_symbols))


def _refuse_doubts(name: str, reading: Reading) -> None:
    if reading.doubts and not reading.plain:
        doubt = reading.doubts[0]
        message = f"The formula for {name} {doubt.problem}"
        raise ValueError(pointed(reading.text, doubt.column, message))


def _warnings(name: str, reading: Reading) -> list[str]:
    messages = []
    for doubt in reading.doubts + reading.cautions:
        if doubt.meaning:
            message = f"The formula for {name} {doubt.problem} It is read as {doubt.meaning}."
            messages.append(pointed(reading.text, doubt.column, message))
    return messages

"""Cut a text into whole equations."""

import re
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

from ..tree import Misread
from .endings import OPERATOR_SIGNS, PUNCTUATION, trimmed
from .latex import ROW, WIDE
from .left_sides import FORMS, LeftSide, left_side, pdf_hint, solved, variable_and_clock
from .reading import Reading
from .tokens import VECTOR_ENVIRONMENTS, Token, outside_cases
from .vectors import in_components
from .words import SPELLINGS, Clock, time_in_brackets, timed


class Equation(NamedTuple):
    variable: str
    clock: Clock
    tokens: list[Token]  # of the formula for the next value
    reading: Reading
    column: int


def split(tokens: list[Token], reading: Reading, declared: Collection[str]) -> list[Equation]:
    """The equations among `tokens`, which may be laid out in any of LaTeX's environments."""
    tokens = list(_without_layout(in_components(tokens)))
    while tokens and tokens[0].is_sign(ROW):
        del tokens[0]
    if not any(token.is_sign("=", "↦") for token in tokens):
        raise Misread(0, f"is not an equation. {FORMS} Right-hand sides alone go in dictionaries.")
    sides = _left_sides(tokens, reading)
    if 0 not in sides:
        problem = f"has a left-hand side that is not a next value. {pdf_hint(reading)}{FORMS}"
        raise Misread(tokens[0].column, problem)

    found = []
    for start, end in pairwise([*sides, len(tokens)]):
        side = sides[start]
        variable, clock = variable_and_clock(side, reading)
        right = tokens[start + side.length : end]
        if end < len(tokens) and tokens[end - 1].text == "and":
            right = right[:-1]
        right = trimmed(right, reading, declared, [other.name for other in sides.values()])
        right = _formula_of_chain(right, [variable, *declared])
        if side.by_delta:
            _refuse_backward_difference(side, right)
        found.append(Equation(variable, clock, solved(side, right), reading, tokens[start].column))
    _refuse_shared_mod(found, reading)
    return found


def _without_layout(tokens: list[Token]) -> Iterator[Token]:
    """Drop the & of alignments, and the environments that hold equations and not cases."""
    holds_cases: list[bool] = []  # for each open environment
    previous = Token("sign", ROW, 0)
    open_brackets = 0
    space = ""  # that a dropped & leaves to the next token
    for token in tokens:
        if token.is_sign(r"\begin"):
            within_formula = any(holds_cases) or not previous.is_sign(*PUNCTUATION)
            holds_cases.append(within_formula or token.spelt in VECTOR_ENVIRONMENTS)
        in_cases = any(holds_cases)
        if token.is_sign(r"\end") and holds_cases:
            holds_cases.pop()

        if not in_cases:
            if token.is_sign("(", "["):
                open_brackets += 1
            elif token.is_sign(")", "]"):
                open_brackets -= 1
            elif token.is_sign("&", "&&") and open_brackets == 0:
                space = WIDE
                continue
            elif token.is_sign(r"\begin", r"\end"):
                previous = token._replace(text=ROW)
                yield previous
                continue
        previous = token._replace(space=space + token.space)
        space = ""
        yield previous


def _left_sides(tokens: list[Token], reading: Reading) -> dict[int, LeftSide]:
    """Each left-hand side, under the place where it begins."""
    sides = {}
    end = 0  # of the last one found
    for index in outside_cases(tokens):
        if index >= end and _may_open_equation(tokens, index):
            side = left_side(tokens, index, reading)
            if side:
                sides[index] = side
                end = index + side.length
    return sides


def _may_open_equation(tokens: list[Token], index: int) -> bool:
    if index == 0:
        return True
    before = tokens[index - 1]
    if before.is_sign(*PUNCTUATION) or before.text == "and":
        return True
    spaced = tokens[index].apart or "\n" in tokens[index].space
    return spaced and not before.is_sign("=", *OPERATOR_SIGNS)


def _formula_of_chain(tokens: list[Token], declared: Collection[str]) -> list[Token]:
    """Of the members of a chain such as … = r x (1 − x) = f(x), the one that is a formula."""
    signs = [index for index in outside_cases(tokens) if tokens[index].is_sign("=")]
    if not signs:
        return tokens
    members = [tokens[sign + 1 : end] for sign, end in pairwise([-1, *signs, len(tokens)])]
    formulas = [member for member in members if not _only_names_the_map(member, declared)]
    if len(formulas) != 1:
        mend = "Give each equation a line of its own, and named parts in where."
        raise Misread(tokens[signs[0]].column, f"has a second '='. {mend}")
    return formulas[0]


def _only_names_the_map(member: list[Token], declared: Collection[str]) -> bool:
    """Whether this is like f(x) or F_1(x_n, y_n), with a function that means nothing else."""
    text = " ".join(token.text for token in member)
    function = r"\w(?:_?\w|_\{\w+\})?"
    argument = r"(?:[\w{}]+|\{ [\w{}]+ \})"
    match = re.fullmatch(rf"({function}) \( {argument}(?: [,;] {argument})* \)", text)
    return match is not None and match[1] not in (*declared, *SPELLINGS)


def _refuse_backward_difference(side: LeftSide, formula: list[Token]) -> None:
    """Δx_t is x_{t+1} − x_t. But beside earlier values only, it may well be x_t − x_{t−1}."""
    shifts = []
    for index, token in enumerate(formula):
        time = time_in_brackets(formula[index + 1 :])
        written = time if time else timed(token.text)
        if token.kind == "word" and written and side.clock and written.letter == side.clock.letter:
            shifts.append(written.shift)
    if shifts and max(shifts) < 0:
        problem = "has a Δ that may look forward or back. Write out the difference on the left."
        raise Misread(side.word.column, problem)


def _refuse_shared_mod(equations: list[Equation], reading: Reading) -> None:
    """A (mod 1) at the end of a line of several equations may belong to the last, or to all."""
    for earlier, later in pairwise(equations):
        between = reading.text[earlier.column : later.column]
        if re.search(r"\n|\\\\|\\cr", between):
            continue
        if any(token.text == "mod" for token in earlier.tokens):
            continue
        for token in later.tokens:
            set_off = token.apart or reading.text.startswith(r"\pmod", token.column)
            if token.text == "mod" and set_off:
                mend = "Write Mod(a, b) in each that it applies to."
                raise Misread(token.column, f"has one mod after several equations. {mend}")

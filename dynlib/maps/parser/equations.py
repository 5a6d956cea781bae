"""Cut a text into whole equations, and read their left-hand sides."""

import re
from collections.abc import Collection, Iterator
from itertools import pairwise
from typing import NamedTuple

from ..checks import NAME
from ..spelling import GREEK
from ..tree import Misread
from .notation import ROW, WIDE
from .scope import SPELLINGS, Clock, time_in_brackets, timed
from .tokens import Reading, Token

_PUNCTUATION = (",", ".", ";", ROW)
_OPERATORS = ("+", "-", "*", "/", "^", "**")
_FORMS = "Begin it with x_{n+1} =, x(t+1) =, x[n+1] = or x' =."


class Equation(NamedTuple):
    variable: str
    clock: Clock
    tokens: list[Token]  # of the right-hand side
    reading: Reading
    column: int


def split(tokens: list[Token], reading: Reading, declared: Collection[str]) -> list[Equation]:
    """The equations among `tokens`, which may be laid out in any of LaTeX's environments."""
    tokens = list(_without_layout(tokens))
    while tokens and tokens[0].is_sign(ROW):
        del tokens[0]
    if not any(token.is_sign("=", "↦") for token in tokens):
        problem = f"is not an equation. {_FORMS} Right-hand sides alone go in dictionaries."
        raise Misread(0, problem)
    starts = [i for i in _outside_cases(tokens) if _opens(tokens, i)]
    if starts[:1] != [0]:
        raise Misread(tokens[0].column, f"has a left-hand side that is not a next value. {_FORMS}")
    found = []
    for start, end in pairwise([*starts, len(tokens)]):
        name, clock, used = _left_side(tokens[start : start + 7], reading)
        end -= end < len(tokens) and tokens[end - 1].text == "and"
        right = _without_labels(trimmed(tokens[start + used : end], reading), declared, name)
        found.append(Equation(name, clock, right, reading, tokens[start].column))
    _refuse_shared_mod(found, reading)
    return found


def _without_layout(tokens: list[Token]) -> Iterator[Token]:
    """Drop the & of alignments, and the environments that hold equations and not cases."""
    cases: list[bool] = []
    last, space, depth = Token("sign", ROW, 0), "", 0
    for token in tokens:
        depth += token.is_sign("(", "[") - token.is_sign(")", "]") if not any(cases) else 0
        if token.is_sign(r"\begin"):
            cases.append(not last.is_sign(*_PUNCTUATION) or any(cases))
        inside = any(cases)
        if token.is_sign(r"\begin", r"\end") and not inside:
            last = token._replace(text=ROW)
            yield last
        elif token.is_sign("&", "&&") and not inside and not depth:
            space = WIDE
        else:
            last, space = token._replace(space=space + token.space), ""
            yield last
        if token.is_sign(r"\end") and cases:
            cases.pop()


def _outside_cases(tokens: list[Token]) -> Iterator[int]:
    depth = 0
    for i, token in enumerate(tokens):
        depth += token.is_sign(r"\begin") - token.is_sign(r"\end")
        if not depth:
            yield i


def _opens(tokens: list[Token], i: int) -> bool:
    """Whether an equation begins at `i`: after a break, a word, its time if any, and a sign."""
    before = tokens[i - 1]
    parted = before.is_sign(*_PUNCTUATION) or before.text == "and"
    parted |= (tokens[i].apart or "\n" in tokens[i].space) and not before.is_sign("=", *_OPERATORS)
    if tokens[i].kind != "word" or not (i == 0 or parted):
        return False
    rest = tokens[i + 1 : i + 7]
    time = time_in_brackets(rest)
    used = time[2] if time else sum(token.is_sign("'") for token in rest[:1])
    return any(token.is_sign("=", "↦") for token in rest[used : used + 1])


def _left_side(tokens: list[Token], reading: Reading) -> tuple[str, Clock, int]:
    """The variable, how its time is written, and the number of tokens up to the right-hand side."""
    name, clock, used = tokens[0].text, None, 2
    if time := time_in_brackets(tokens[1:]):
        clock, used = Clock(time[0], time[1], brackets=True), time[2] + 2
    elif tokens[1].is_sign("'"):
        clock, used = Clock(), 3
    elif subscript := timed(name):
        name, clock = subscript[0], Clock(*subscript[1:])
    if tokens[used - 1].is_sign("↦"):
        clock = (clock or Clock())._replace(lead=1) if not clock or clock.lead == 0 else None
    if clock and (clock.letter == name or (clock.lead == 0 and clock.letter not in "ntkijm")):
        clock = None  # as in f(x) = … or K_c = …
    name = re.sub(r"_\{(\w+)\}", r"_\1", name)
    if clock is None or not NAME.fullmatch(name):
        problem = (
            f"gives {name} no next value. {_FORMS} Named parts go in where, numbers in params."
        )
        raise Misread(tokens[0].column, problem)
    if reading.text[tokens[0].column] == "\\":
        name = {letter: word for word, letter in GREEK.items()}.get(name[0], name[0]) + name[1:]
    return name, clock, used


def trimmed(tokens: list[Token], reading: Reading) -> list[Token]:
    """A right-hand side without its breaks of row, final punctuation and number."""
    kept = list(tokens)
    while kept:
        if kept[-1].is_sign(*_PUNCTUATION):
            kept.pop()
        elif tag := _tag(kept):
            del kept[-tag:]
        else:
            break
    if kept and not reading.plain and kept[-1].kind == "number":
        kept[-1] = kept[-1]._replace(text=kept[-1].text.removesuffix("."))
    # A row goes on where exactly one side of the break has an operator.
    for i in reversed(list(_outside_cases(kept))):
        operators = [token.is_sign(*_OPERATORS, "=") for token in kept[i - 1 : i + 2 : 2]]
        if kept[i].is_sign(ROW) and sum(operators) == 1:
            del kept[i]
    reading.plain &= len(kept) == len(tokens)
    return kept


def _tag(tokens: list[Token]) -> int:
    """The number of tokens in a final (7) or (2.1a) that stands apart from the formula."""
    for count in range(3, min(len(tokens), 7)):
        before, tag = tokens[-count - 1], tokens[-count:]
        if re.fullmatch(r"\((?:[A-Z]\.?)?[1-9][0-9.]*[a-f]?\)", "".join(t.text for t in tag)):
            operand = before.kind != "sign" or before.is_sign(*")]}|⟧⌋⌉'", r"\end")
            apart = tag[0].apart and before.text not in SPELLINGS
            apart &= WIDE in tag[0].space or tag[-2].kind == "number"  # (2a) may be a factor
            return count if before.is_sign(*_PUNCTUATION) or (operand and apart) else 0
    return 0


def _without_labels(tokens: list[Token], declared: Collection[str], variable: str) -> list[Token]:
    """Of the members of a chain such as … = r x (1 − x) = f(x), the one that is a formula."""
    signs = [i for i in _outside_cases(tokens) if tokens[i].is_sign("=")]
    if not signs:
        return tokens
    members = [tokens[i + 1 : j] for i, j in pairwise([-1, *signs, len(tokens)])]
    formulas = []
    for member in members:
        text = " ".join(token.text for token in member)
        label = re.fullmatch(r"(\w(?:_?\w|_\{\w+\})?) \( [\w{}]+(?: [,;] [\w{}]+)* \)", text)
        if not label or label[1] in (variable, *declared, *SPELLINGS):
            formulas.append(member)
    if len(formulas) != 1:
        problem = (
            "has a second '='. Give each equation a line of its own, and named parts in where."
        )
        raise Misread(tokens[signs[0]].column, problem)
    return formulas[0]


def _refuse_shared_mod(found: list[Equation], reading: Reading) -> None:
    """A (mod 1) at the end of a line of several equations may belong to the last, or to all."""
    for earlier, last in pairwise(found):
        mods = [t for t in last.tokens if t.text == "mod"]
        mods = [t for t in mods if t.apart or reading.text.startswith(r"\pmod", t.column)]
        one_line = not re.search(r"\n|\\\\|\\cr", reading.text[earlier.column : last.column])
        if one_line and mods and all(t.text != "mod" for t in earlier.tokens):
            mend = "Write Mod(a, b) in each that it applies to."
            raise Misread(mods[0].column, f"has one mod after several equations. {mend}")

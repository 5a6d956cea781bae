"""Read the left-hand side of an equation: a next value, or a difference."""

import re
from typing import NamedTuple

from ..checks import NAME
from ..spelling import GREEK
from ..tree import Misread
from .braces import is_bare_brace
from .reading import Reading
from .tokens import Token, token_at
from .words import INDEX_LETTERS, Clock, time_in_brackets, timed

FORMS = "Begin it with x_{n+1} =, x(t+1) =, x[n+1] = or x' =."
_LONGEST_SIDE = 40  # tokens, braces included


class LeftSide(NamedTuple):
    """What stands before the = or ↦ of one equation."""

    word: Token  # that names the variable
    name: str
    clock: Clock | None  # None if no time is written
    sign: Token
    length: int  # in tokens, with the sign
    # For a difference (x_{n+1} - x_n)/h, the tokens of x_n and of h.
    present: tuple[Token, ...] = ()
    step: tuple[Token, ...] = ()
    by_delta: bool = False


class _Value(NamedTuple):
    """A variable at some time, such as x, x', x_{n+1} or x(t), in `length` tokens."""

    name: str
    clock: Clock | None
    length: int


def left_side(tokens: list[Token], start: int, reading: Reading) -> LeftSide | None:
    """The left-hand side that begins at `start`, if there is one."""
    ahead = tokens[start : start + _LONGEST_SIDE]
    signs = [index for index, token in enumerate(ahead) if token.is_sign("=", "↦")]
    if not signs:
        return None
    sign = ahead[signs[0]]
    length = signs[0] + 1
    side = [token for token in ahead[: signs[0]] if not is_bare_brace(token, reading)]

    present = _after_delta(side, reading)
    value = _value(present)
    if value and value.length == len(present) and sign.text == "=":
        if value.clock is None:
            return LeftSide(present[0], value.name, Clock(), sign, length, tuple(present))
        if value.clock.lead == 0:
            clock = value.clock._replace(lead=1)
            return LeftSide(
                present[0], value.name, clock, sign, length, tuple(present), by_delta=True
            )

    value = _value(side)
    if value and value.length == len(side):
        return LeftSide(side[0], value.name, value.clock, sign, length)
    return _difference(side, sign, length) if sign.text == "=" else None


def _value(tokens: list[Token]) -> _Value | None:
    """The variable and the time that `tokens` begin with."""
    if token_at(tokens, 0).kind != "word":
        return None
    word = tokens[0].text
    time = time_in_brackets(tokens[1:])
    if time:
        return _Value(word, Clock(time.letter, time.shift, brackets=True), 1 + time.length)
    if token_at(tokens, 1).is_sign("'"):
        return _Value(word, Clock(), 2)
    subscript = timed(word)
    if subscript:
        return _Value(subscript.name, Clock(subscript.letter, subscript.shift), 1)
    return _Value(word, None, 1)


def _after_delta(side: list[Token], reading: Reading) -> list[Token]:
    """The x_n of Δx_n, or nothing. A Δx that the map uses again is a variable of that name."""
    first = token_at(side, 0)
    if first.kind != "word" or not first.text.startswith("Δ"):
        return []
    if first.text == "Δ":
        return side[1:]
    stem, _, _ = first.text.partition("_")
    if stem == "Δ" or reading.all_text.count(stem) > 1:
        return []
    return [first._replace(text=first.text[1:], column=first.column + 1), *side[1:]]


def _difference(side: list[Token], sign: Token, length: int) -> LeftSide | None:
    r"""x_{n+1} - x_n, perhaps over a step: \frac{x_{n+1} - x_n}{h} or (x_{n+1} - x_n)/h."""
    opening = token_at(side, 0)
    rest = side[1:] if opening.is_sign(r"\frac", "(") else side
    new = _value(rest)
    if not new or not token_at(rest, new.length).is_sign("-"):
        return None
    word = rest[0]
    rest = rest[new.length + 1 :]
    old = _value(rest)
    if not old or not _is_one_step_before(old, new):
        return None
    present = rest[: old.length]
    step = rest[old.length :]

    if opening.is_sign("("):
        if [token.text for token in step[:2]] != [")", "/"]:
            return None
        step = step[2:]
    divided = opening.kind == "sign"
    if divided != bool(step) or any(token.kind not in ("word", "number") for token in step):
        return None
    return LeftSide(word, new.name, new.clock, sign, length, tuple(present), tuple(step))


def _is_one_step_before(old: _Value, new: _Value) -> bool:
    if old.name != new.name or new.clock is None:
        return False
    if not new.clock.letter:  # x' - x
        return old.clock is None
    return old.clock == new.clock._replace(lead=new.clock.lead - 1)


def variable_and_clock(side: LeftSide, reading: Reading) -> tuple[str, Clock]:
    """The variable that `side` declares, and how it writes the next time."""
    name = re.sub(r"_\{(\w+)\}", r"_\1", side.name)
    clock = _next_time(side)
    if clock is None or not NAME.fullmatch(name):
        mend = f"{FORMS} Named parts go in where, numbers in params."
        raise Misread(side.word.column, f"gives {name} no next value. {pdf_hint(reading)}{mend}")
    if reading.typed(side.word.column) == "\\":  # \theta is named theta
        spelt = {letter: word for word, letter in GREEK.items()}
        name = spelt.get(name[0], name[0]) + name[1:]
    return name, clock


def _next_time(side: LeftSide) -> Clock | None:
    clock = side.clock
    if side.sign.text == "↦":  # the present value stands on its left
        if clock is None:
            return Clock()
        if clock.lead != 0:
            return None
        clock = clock._replace(lead=1)
    if clock is None or clock.letter == side.name:
        return None
    if clock.lead == 0 and clock.letter not in INDEX_LETTERS:  # as in f(x) = … or K_c = …
        return None
    return clock


def solved(side: LeftSide, formula: list[Token]) -> list[Token]:
    """The formula for the next value. For a difference, that is the present value plus the rest."""
    if not side.present or not formula:
        return formula

    def sign(text: str) -> Token:
        return Token("sign", text, side.sign.column, " ")

    if side.step:
        formula = [*side.step, sign("*"), sign("("), *formula, sign(")")]
    first = formula[0]._replace(space=" ")
    if first.is_sign("+", "-"):
        return [*side.present, first, *formula[1:]]
    return [*side.present, sign("+"), first, *formula[1:]]


def pdf_hint(reading: Reading) -> str:
    """A sentence for text such as xn+1 = … or xn = rxn−1, and otherwise nothing."""
    forward = r"[^\W_] ?[ntk] ?\+ ?1\s*="
    backward = r"\b([^\W\d_][ntk])\s*=.*\1[-−]1"
    if not re.search(f"{forward}|{backward}", reading.text):
        return ""
    return (
        "It looks like text from a PDF, which has lost its subscripts, exponents and fractions. "
        "Type them again, or copy the LaTeX. "
    )

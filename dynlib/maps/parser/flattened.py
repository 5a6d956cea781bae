"""Text that was copied from a page, and has lost its superscripts or repeats a sign at a break.

On a page, a minus between two terms has a space on each side, and a minus in an exponent has none.
That difference is all that is left of (1 + ax)⁻ᵇ when it is copied as (1 + ax)−b.
"""

import re
from collections.abc import Collection

from .reading import Reading
from .tokens import POWER_SIGNS, Token, closing_of, opening_of, outermost, token_at

_TIMES = ("×", "·", "⋅")


def with_powers_of_ten(tokens: list[Token], reading: Reading) -> list[Token]:
    """`tokens`, with 2 × 10−3 as 2 × 10^{-3}. Nobody writes 2 × 10 for 20."""
    found: list[Token] = []
    for index, token in enumerate(tokens):
        if token.is_whole_number and _is_exponent_of_ten(tokens, index, reading):
            minus = found.pop()
            power, opening, closing = (minus._replace(text=text) for text in "^{}")
            found += [power, opening, minus, token, closing]
        else:
            found.append(token)
    return found


def _is_exponent_of_ten(tokens: list[Token], index: int, reading: Reading) -> bool:
    """Whether this number is the 3 of 2 × 10−3."""
    minus = token_at(tokens, index - 1)
    if not minus.is_sign("-") or minus.space or tokens[index].space or reading.has_commands:
        return False
    ten = index - 2
    return _is_ten_after_times(tokens, ten, reading) and token_at(tokens, ten - 2).kind == "number"


def note_flattened(tokens: list[Token], reading: Reading, params: Collection[str]) -> None:
    """Look through `tokens`, whose names are resolved."""
    doubted = {doubt.column for doubt in reading.doubts}
    for index, token in enumerate(tokens):
        if token.kind == "number":
            _note_positive_power_of_ten(tokens, index, reading)
        if not token.is_sign("-"):
            continue
        before = token_at(tokens, index - 1)
        if before.is_sign("-") and "\n" in token.space:
            problem = "has a minus on each side of a line break. If it is one minus, write it once."
            reading.caution(token.column, problem, "two, which make a plus")
        elif before.column not in doubted and _may_be_exponent(tokens, index, reading, params):
            problem = (
                "has a minus with no space after it, as a flattened exponent has. "
                "Write ^(-...) for an exponent, or put spaces round the sign."
            )
            reading.caution(token.column, problem, "a difference")


def _note_positive_power_of_ten(tokens: list[Token], index: int, reading: Reading) -> None:
    """2 × 103, for 2 × 10³."""
    number = tokens[index]
    if not re.fullmatch("10([2-9]|1[0-9])", number.text) or reading.has_commands:
        return
    if _follows_times(tokens, index, reading) and token_at(tokens, index - 2).kind == "number":
        problem = f"has × {number.text}. Write 10^{number.text[2:]} for a power, or * for the sign."
        reading.caution(number.column, problem, f"the number {number.text}")


def _follows_times(tokens: list[Token], index: int, reading: Reading) -> bool:
    sign = token_at(tokens, index - 1)
    typed = reading.typed(sign.column) in _TIMES or reading.text.startswith(r"\times", sign.column)
    return sign.is_sign("*") and typed


def _is_ten_after_times(tokens: list[Token], index: int, reading: Reading) -> bool:
    return token_at(tokens, index).text == "10" and _follows_times(tokens, index, reading)


def _may_be_exponent(
    tokens: list[Token], minus: int, reading: Reading, params: Collection[str]
) -> bool:
    """Whether the minus at this place may have been raised."""
    sign = tokens[minus]
    base = token_at(tokens, minus - 1)
    following = token_at(tokens, minus + 1)
    if following.space or not following.starts_operand:
        return False
    if _is_ten_after_times(tokens, minus - 1, reading) and following.is_whole_number:
        return True

    # A hyphen is typed by hand, and then spaces mean little. A true minus comes from a page.
    pasted = reading.typed(sign.column) in ("−", "–")
    tight = not sign.space and not reading.has_commands
    if base.is_sign(")", "]"):
        opening = opening_of(tokens, minus - 1)
        if token_at(tokens, opening - 1).kind == "function":
            return False
        spaced = _has_spaced_sign(_level_around(tokens, minus))
        if _looks_like_a_divisor(tokens, opening, minus, params):
            return pasted or (tight and spaced and "*" not in reading.text)
        return pasted and tight and spaced

    if not (pasted and tight) or any(token.is_sign(*POWER_SIGNS) for token in tokens):
        return False  # a text that has an exponent has not lost the others
    if base.kind == "name" and base.text == "e" and token_at(tokens, minus - 2).ends_operand:
        return True
    may_be_base = base.kind == "name" or base.text == "10"
    return may_be_base and _has_spaced_sign(_level_around(tokens, minus))


def _level_around(tokens: list[Token], index: int) -> list[Token]:
    """All that the innermost bracket around this token holds."""
    opening = opening_of(tokens, index)
    if opening < 0:
        return tokens
    return tokens[opening + 1 : closing_of(tokens, opening)]


def _has_spaced_sign(tokens: list[Token]) -> bool:
    for index, token in enumerate(tokens):
        between_terms = token.is_sign("+", "-") and token_at(tokens, index - 1).ends_operand
        if between_terms and token.space and token_at(tokens, index + 1).space:
            return True
    return False


def _looks_like_a_divisor(
    tokens: list[Token], opening: int, minus: int, params: Collection[str]
) -> bool:
    """Whether this is like the (1 + ax)−b of λx(1 + ax)−b: a growing sum, and one constant."""
    inside = tokens[opening + 1 : minus - 1]
    signs = {inside[index].text for index in outermost(inside)} & {"+", "-"}
    varies = any(token.kind == "name" and token.text not in params for token in inside)
    exponent = tokens[minus + 1]
    constant = exponent.kind == "number" or exponent.text in params
    after = token_at(tokens, minus + 2)
    alone = not after.starts_operand and not after.is_sign("*", *POWER_SIGNS)
    is_factor = token_at(tokens, opening - 1).ends_operand
    return signs == {"+"} and varies and constant and alone and is_factor

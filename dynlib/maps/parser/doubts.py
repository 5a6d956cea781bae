"""Text that has a reading, but probably not the one that its author meant."""

import re
from collections.abc import Collection, Iterator

from ..checks import twin
from .reading import Doubt, Reading
from .tokens import BRACKETS, POWER_SIGNS, Token, bracketed, joined, token_at
from .words import USUAL_TIMES

_TOKENS_AHEAD = 5  # that any doubt looks at


def find_doubts(
    tokens: list[Token], reading: Reading, variables: Collection[str], declared: Collection[str]
) -> Iterator[Doubt]:
    """Look through `tokens`, whose names are resolved and which end with an "end"."""
    padded = tokens + [tokens[-1]] * _TOKENS_AHEAD
    for index, token in enumerate(tokens):
        rest = padded[index + 1 : index + 1 + _TOKENS_AHEAD]
        if token.kind == "name":
            before = tokens[max(index - 2, 0) : index]
            yield from _exponential(token, rest)
            yield from _star(token, rest, reading)
            yield from _lost_subscript(before, token, rest, reading, variables)
            _note_exponential_in_braces(token, padded[index + 1 :], reading)
        elif token.is_sign("^"):
            yield from _exponent(token, rest, reading)
            _note_positive_part(token_at(tokens, index - 1), token, rest, reading, variables)
        elif token.kind == "number":
            yield from _raised_point(token, rest, reading)
            yield from _scientific(token, reading, declared)
        elif token.kind == "function" and rest[0].is_sign(*BRACKETS):
            inside = bracketed(tokens, index + 1)
            yield from _base_of_log(token, rest[0], inside, variables)
            yield from _decimal_comma(token, inside)


def _exponential(name: Token, rest: list[Token]) -> Iterator[Doubt]:
    """e^(…) with a declared e. Its square is taken on trust, and so is E to a plain name."""
    letter = name.text
    if letter not in ("e", "E") or not rest[0].is_sign(*POWER_SIGNS):
        return
    if rest[1].is_sign(*BRACKETS):
        exponent, after = rest[2:4]
        alone = after.is_sign(*BRACKETS.values())
    else:
        exponent, after = rest[1:3]
        alone = bool(after.space) or after.kind != "name"
    simple = exponent.text.isdigit() or (letter == "E" and exponent.kind == "name")
    if not (alone and simple):
        problem = (
            f"has a power of {letter}, and {letter} is declared. "
            f"Write exp(...) for the exponential, or ({letter})^(...) for a power of {letter}."
        )
        yield Doubt(name.column, problem, f"a power of the declared {letter}")


def _note_exponential_in_braces(name: Token, rest: list[Token], reading: Reading) -> None:
    """{e}^{…} with a declared e."""
    if name.text != "e" or not rest[0].is_sign("}") or not reading.braces_are_unseen:
        return
    while rest[0].is_sign("}"):
        rest = rest[1:]
    reading.cautions += _exponential(name, rest)


def _is_sign_alone(sign: Token, following: Token) -> bool:
    """Whether the sign after a ^ has no operand beside it."""
    return following.is_sign("+", "-") or following.space > sign.space


def _exponent(sign: Token, rest: list[Token], reading: Reading) -> Iterator[Doubt]:
    """What is raised but may be no exponent, or only the beginning of one."""
    first, second = rest[:2]
    if re.match(r"\{\(\d+\)\}", joined(rest)):
        problem = (
            "has a raised number in brackets. For a power, leave them out. "
            "If it labels a variable, make it a subscript."
        )
        yield Doubt(sign.column, problem)
    elif first.is_sign("+", "-") and _is_sign_alone(first, second):
        problem = (
            f"has ^{first.text} and no exponent beside it. "
            "Write Max(x, 0) for the positive part of x, or put the exponent in brackets."
        )
        yield Doubt(sign.column, problem, "a power")
    elif first.text == "1" and second.is_sign("/"):
        problem = "has ^1 before a division. For a root, put the whole exponent in brackets."
        yield Doubt(sign.column, problem, "a first power, then divided")
    elif reading.typed(sign.column) == "." and second.is_sign("^"):
        problem = "has two powers in a row, whose order differs from tool to tool. Add brackets."
        yield Doubt(sign.column, problem)


def _note_positive_part(
    base: Token, sign: Token, rest: list[Token], reading: Reading, variables: Collection[str]
) -> None:
    """(x - a)^+(1 - x). An exponent seldom has a plus before it, unless it is a number."""
    plus, following = rest[:2]
    if not plus.is_sign("+") or following.kind == "number" or _is_sign_alone(plus, following):
        return
    if base.is_sign(*BRACKETS.values()) or base.text in variables:
        problem = "has ^+. Write Max(x, 0) for the positive part of x, or drop the plus."
        reading.caution(sign.column, problem, "a power")


def _raised_point(number: Token, rest: list[Token], reading: Reading) -> Iterator[Doubt]:
    """0·5, as older journals print a decimal. But 2·10³ is surely a product."""
    dot, second, after = rest[:3]
    if re.match(r"\d+[·⋅]\d", reading.text[number.column :]) and not after.is_sign(*POWER_SIGNS):
        left = number.text
        right = second.text
        mend = f"Write {left}.{right} for a decimal, or {left}*{right} for a product."
        yield Doubt(dot.column, f"has {left}·{right}. {mend}", "a product")


def _star(name: Token, rest: list[Token], reading: Reading) -> Iterator[Doubt]:
    """x* − x, for the distance from a fixed point. Only a*-b and a * -b are surely products."""
    star, sign, after = rest[:3]
    if not (star.is_sign("*") and sign.is_sign("+", "-")):
        return
    typed = reading.typed(star.column)
    spaced_as_a_term = after.space or (sign.space and not star.space)
    odd = sign.text == "+" or spaced_as_a_term or after.text == name.text
    if typed == "∗" or (typed == "*" and odd):
        problem = (
            f"has {name.text}{typed} before a sign. If the star is part of a name, declare a plain "
            f"name such as {name.text}_star. For a product, write {name.text}*({sign.text}...)."
        )
        yield Doubt(star.column, problem, "a product")


def _lost_subscript(
    before: list[Token],
    name: Token,
    rest: list[Token],
    reading: Reading,
    variables: Collection[str],
) -> Iterator[Doubt]:
    """xn−1, which is what a PDF makes of a delay."""
    sign, number = rest[:2]
    tight = sign.is_sign("+", "-") and not sign.space and not number.space
    if not (tight and number.kind == "number" and re.fullmatch("[1-9]", number.text)):
        return
    time = name.spelt[-1]
    stem = _stem_before_time(name, variables)
    if time not in USUAL_TIMES or not stem:
        return
    if reading.latex and name.spelt[-2] == "_" and not _is_out_of_place(before, sign, reading):
        return  # x_n-1 is good LaTeX
    shift = sign.text + number.text
    problem = (
        f"has {name.spelt}{shift}. If that is a shift in time, write the equation as "
        f"{stem}_{{{time}+1}} = ... with {stem}_{{{time}{shift}}}. "
        "If not, put spaces round the sign."
    )
    yield Doubt(name.column, problem, f"{name.spelt} {sign.text} {number.text}")


def _stem_before_time(name: Token, variables: Collection[str]) -> str:
    """The x of a name that is spelt like xn or x_n, where x or the whole is a variable."""
    time = name.spelt[-1]
    for variable in variables:
        if name.spelt.endswith((f"{variable}{time}", f"{variable}_{time}")):
            return variable
    if name.text not in variables:
        return ""
    if name.spelt.endswith(f"_{time}") and not name.text.endswith(f"_{time}"):
        return name.text  # spelt as its twin
    stem = name.text[:-1].rstrip("_0123456789")
    return stem if len(twin(stem)) == 1 else ""  # declared with its index


def _is_out_of_place(before: list[Token], sign: Token, reading: Reading) -> bool:
    """Whether x_n-1 is unlikely to be x_n less 1, as in 1 - x_n-1."""
    if sign.text == "+" or not before or before[-1].is_sign(*BRACKETS):
        return False
    after_constant = len(before) == 2 and before[0].kind == "number" and before[1].is_sign("+", "-")
    other_signs_are_spaced = re.search(r"\s[-+−]\s", reading.text) is not None
    return after_constant or other_signs_are_spaced


def _scientific(number: Token, reading: Reading, declared: Collection[str]) -> Iterator[Doubt]:
    """2e-1 with a declared e, or 2e1 with e1. Nobody writes a product as 1e-3 or 2e-05."""
    match = re.fullmatch(r"([\d.]+)([eE])([-+]?)([1-9]\d*)", number.text)
    if not match:
        return
    factor, letter, sign, digits = match.groups()
    name = letter if sign else letter + digits
    if twin(name) in map(twin, declared) and float(factor) != 1:
        product = f"{factor}*{letter} {sign} {digits}" if sign else f"{factor}*{name}"
        problem = (
            f"has {number.text}, and {name} is declared. "
            f"Write ({factor}*10^({sign}{digits})) for the number, or {product}."
        )
        yield Doubt(number.column, problem, "one number")


def _commas(inside: list[Token]) -> list[int]:
    return [k for k in range(1, len(inside) - 1) if inside[k].is_sign(",")]


def _may_be_decimal(inside: list[Token], comma: int) -> bool:
    left, sign, right = inside[comma - 1 : comma + 2]
    return left.text.isdigit() and right.text.isdigit() and not sign.space and not right.space


def _is_constant(tokens: list[Token]) -> bool:
    return all(token.kind != "name" and not token.is_sign(*BRACKETS) for token in tokens)


def _base_of_log(
    function: Token, opening: Token, inside: list[Token], variables: Collection[str]
) -> Iterator[Doubt]:
    """A logarithm whose base may come first, or whose comma may be a decimal one."""
    commas = _commas(inside)
    if function.text not in ("log", "ln") or len(commas) != 1:
        return
    if function.spelt == "Log" and opening.text == "[":  # surely Mathematica's
        return
    first = inside[: commas[0]]
    second = inside[commas[0] + 1 : -1]
    base_varies = any(token.text in variables for token in second)
    base_looks_first = _is_constant(first) and not _is_constant(second)
    foreign = opening.text != "(" or function.spelt == "Log"
    if base_varies or base_looks_first or foreign or _may_be_decimal(inside, commas[0]):
        problem = (
            "has a log of two arguments, whose order differs from tool to tool. "
            "Write log(a)/log(b) for the log of a to base b. A decimal takes a point."
        )
        yield Doubt(function.column, problem, "the log of the first, to the second as base")


def _decimal_comma(function: Token, inside: list[Token]) -> Iterator[Doubt]:
    """Max(0, 1,5): a comma between digits, where the other commas have a space."""
    if function.text not in ("Min", "Max"):
        return
    commas = _commas(inside)
    decimals = [comma for comma in commas if _may_be_decimal(inside, comma)]
    if decimals and any(inside[comma + 1].space for comma in commas):
        problem = "has a comma between digits. Write a point for a decimal, or add a space."
        yield Doubt(inside[decimals[0]].column, problem, "the end of an argument")

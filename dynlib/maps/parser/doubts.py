"""Text that has a reading, but probably not the one that its author meant."""

import re
from collections.abc import Collection, Iterator

from ..checks import twin
from .tokens import BRACKETS, Doubt, Reading, Token, bracketed

_POWERS = ("^", "**", "raised")


def find_doubts(
    tokens: list[Token], reading: Reading, variables: Collection[str], declared: Collection[str]
) -> Iterator[Doubt]:
    """Look through `tokens`, whose names are resolved and which end with an "end"."""
    for i, token in enumerate(tokens):
        rest = [*tokens[i + 1 : i + 6], *[tokens[-1]] * 5]
        if token.kind == "name":
            yield from _exponential(token, rest)
            yield from _star(token, rest, reading)
            yield from _lost_subscript(tokens[max(i - 2, 0) : i], token, rest, reading, variables)
        elif token.is_sign("^"):
            yield from _exponent(token, rest, reading)
        elif token.kind == "number":
            yield from _raised_point(token, rest, reading)
            yield from _scientific(token, reading, declared)
        elif token.kind == "function" and rest[0].is_sign(*BRACKETS):
            yield from _commas(token, rest[0], bracketed(tokens, i + 1), variables)


def _exponential(name: Token, rest: list[Token]) -> Iterator[Doubt]:
    """e^(…) with a declared e. Its square is taken on trust, and so is E to a plain name."""
    if name.text not in ("e", "E") or not rest[0].is_sign(*_POWERS):
        return
    enclosed = rest[1].is_sign(*BRACKETS)
    exponent, after = rest[1 + enclosed], rest[2 + enclosed]
    alone = after.is_sign(*BRACKETS.values()) if enclosed else after.space or after.kind != "name"
    simple = exponent.text.isdigit() or (name.text == "E" and exponent.kind == "name")
    if not (alone and simple):
        e = name.text
        problem = f"has a power of {e}, and {e} is declared. "
        problem += f"Write exp(...) for the exponential, or ({e})^(...) for a power of {e}."
        yield Doubt(name.column, problem, f"a power of the declared {e}")


def _exponent(sign: Token, rest: list[Token], reading: Reading) -> Iterator[Doubt]:
    """What is raised but may be no exponent, or only the beginning of one."""
    first, second = rest[:2]
    if re.match(r"\{\(\d+\)\}", "".join(token.text for token in rest[:5])):
        problem = "has a raised number in brackets. For a power, leave them out. If it labels "
        yield Doubt(sign.column, problem + "a variable, make it a subscript.")
    elif first.is_sign("+", "-") and (second.is_sign("+", "-") or second.space > first.space):
        problem = f"has ^{first.text} and no exponent beside it. Write Max(x, 0) for the positive "
        yield Doubt(sign.column, problem + "part of x, or put the exponent in brackets.", "a power")
    elif first.text == "1" and second.is_sign("/"):
        problem = "has ^1 before a division. For a root, put the whole exponent in brackets."
        yield Doubt(sign.column, problem, "a first power, then divided")
    elif reading.text[sign.column] == "." and second.is_sign("^"):
        problem = "has two powers in a row, whose order differs from tool to tool. Add brackets."
        yield Doubt(sign.column, problem)


def _raised_point(number: Token, rest: list[Token], reading: Reading) -> Iterator[Doubt]:
    """0·5, as older journals print a decimal. But 2·10³ is surely a product."""
    dot, after, power = rest[:3]
    if re.match(r"\d+[·⋅]\d", reading.text[number.column :]) and not power.is_sign(*_POWERS):
        a, b = number.text, after.text
        problem = f"has {a}·{b}. Write {a}.{b} for a decimal, or {a}*{b} for a product."
        yield Doubt(dot.column, problem, "a product")


def _star(name: Token, rest: list[Token], reading: Reading) -> Iterator[Doubt]:
    """x* − x, for the distance from a fixed point. Only a*-b and a * -b are surely products."""
    star, sign, after = rest[:3]
    if not (star.is_sign("*") and sign.is_sign("+", "-")):
        return
    typed, x = reading.text[star.column], name.text
    odd = sign.text == "+" or after.space or (sign.space and not star.space) or after.text == x
    if typed == "∗" or (typed == "*" and odd):
        problem = f"has {x}{typed} before a sign. If the star is part of a name, declare a plain "
        problem += f"name such as {x}_star. For a product, write {x}*({sign.text}...)."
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
    n = name.spelt[-1]
    stems = [x for x in variables if name.spelt.endswith((f"{x}{n}", f"{x}_{n}"))]
    if name.text in variables and name.spelt.endswith(f"_{n}") and not name.text.endswith(f"_{n}"):
        stems.append(name.text)  # spelt as its twin
    elif name.text in variables and len(twin(stem := name.text[:-1].rstrip("_0123456789"))) == 1:
        stems.append(stem)  # declared with its index
    if n not in "ntk" or not stems:
        return
    if reading.latex and name.spelt[-2] == "_":  # x_n-1 is good LaTeX, unless it looks out of place
        opens = not before or before[-1].is_sign(*BRACKETS)
        constant = len(before) == 2 and before[0].kind == "number" and before[1].is_sign("+", "-")
        if sign.text == "+" or opens or not (constant or re.search(r"\s[-+−]\s", reading.text)):
            return
    x, shift = stems[0], sign.text + number.text
    problem = f"has {name.spelt}{shift}. If that is a shift in time, write the equation as "
    problem += f"{x}_{{{n}+1}} = ... with {x}_{{{n}{shift}}}. If not, put spaces round the sign."
    yield Doubt(name.column, problem, f"{name.spelt} {sign.text} {number.text}")


def _scientific(number: Token, reading: Reading, declared: Collection[str]) -> Iterator[Doubt]:
    """2e-1 with a declared e, or 2e1 with e1. Nobody writes a product as 1e-3 or 2e-05."""
    if match := re.fullmatch(r"([\d.]+)([eE])([-+]?)([1-9]\d*)", number.text):
        factor, e, sign, digits = match.groups()
        name = e if sign else e + digits
        if twin(name) in map(twin, declared) and float(factor) != 1:
            product = f"{factor}*{e} {sign} {digits}" if sign else f"{factor}*{name}"
            problem = f"has {number.text}, and {name} is declared. "
            problem += f"Write ({factor}*10^({sign}{digits})) for the number, or {product}."
            yield Doubt(number.column, problem, "one number")


def _commas(
    function: Token, opening: Token, inside: list[Token], variables: Collection[str]
) -> Iterator[Doubt]:
    """A decimal comma among arguments, or a logarithm whose base may come first."""
    commas = [k for k in range(1, len(inside) - 1) if inside[k].is_sign(",")]
    decimal = [
        k
        for k in commas
        if inside[k - 1].text.isdigit() and inside[k + 1].text.isdigit()
        if not inside[k].space and not inside[k + 1].space
    ]
    if function.text in ("log", "ln") and len(commas) == 1:
        first, second = inside[: commas[0]], inside[commas[0] + 1 : -1]
        constant = [
            all(t.kind != "name" and not t.is_sign(*BRACKETS) for t in part)
            for part in (first, second)
        ]
        moving = any(t.text in variables for t in second) or (constant[0] and not constant[1])
        if decimal or moving or opening.text != "(" or function.spelt == "Log":
            problem = "has a log of two arguments, whose order differs from tool to tool. Write "
            problem += "log(a)/log(b) for the log of a to base b. A decimal takes a point."
            yield Doubt(function.column, problem, "the log of the first, to the second as base")
    elif function.text in ("Min", "Max") and decimal and any(inside[k + 1].space for k in commas):
        problem = "has a comma between digits. Write a point for a decimal, or add a space."
        yield Doubt(inside[decimal[0]].column, problem, "the end of an argument")

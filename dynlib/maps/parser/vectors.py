"""Write a map of a pair, or of more, as one equation for each variable."""

from itertools import pairwise
from typing import NamedTuple

from ..tree import Misread
from .endings import PUNCTUATION
from .latex import ROW
from .tokens import BRACKETS, Token, closing_of, outermost, token_at


class _Column(NamedTuple):
    """The entries of a vector, and the place after its end."""

    entries: list[list[Token]]
    end: int


def in_components(tokens: list[Token]) -> list[Token]:
    """`tokens`, with (x, y) ↦ (f, g) written as x ↦ f, y ↦ g, and likewise for columns."""
    found: list[Token] = []
    index = 0
    while index < len(tokens):
        start = index
        if tokens[index].kind == "word" and token_at(tokens, index + 1).is_sign(":"):
            start += 2  # past the map's own name, as in F: (x, y) ↦ …
        left = _vector(tokens, start) if _follows_a_break(tokens, index) else None
        if left and token_at(tokens, _past_alignment(tokens, left.end)).is_sign("=", "↦"):
            equations, index = _equations(tokens, left)
            found += equations
        else:
            found.append(tokens[index])
            index += 1
    return found


def _follows_a_break(tokens: list[Token], index: int) -> bool:
    return index == 0 or tokens[index - 1].is_sign(*PUNCTUATION, r"\begin", "&")


def _past_alignment(tokens: list[Token], index: int) -> int:
    while token_at(tokens, index).is_sign("&"):
        index += 1
    return index


def _vector(tokens: list[Token], opening: int) -> _Column | None:
    """The vector of two or more entries that opens here, if one does."""
    if not token_at(tokens, opening).is_sign(*BRACKETS, r"\begin"):
        return None
    closing = closing_of(tokens, opening)
    if closing == len(tokens):
        return None
    inside = tokens[opening + 1 : closing]
    if token_at(inside, 0).is_sign(r"\begin") and closing_of(inside, 0) == len(inside) - 1:
        inside = inside[1:-1]  # an array in brackets
    if token_at(inside, len(inside) - 1).is_sign(ROW):
        inside = inside[:-1]

    outer = list(outermost(inside))
    if any(inside[index].is_sign("&") for index in outer):  # a matrix, or cases
        return None
    cuts = [index for index in outer if inside[index].is_sign(ROW)]
    if not cuts:
        cuts = [index for index in outer if inside[index].is_sign(",", ";")]
    entries = [inside[cut + 1 : end] for cut, end in pairwise([-1, *cuts, len(inside)])]
    if len(entries) < 2 or not all(entries):
        return None
    return _Column(entries, closing + 1)


def _equations(tokens: list[Token], left: _Column) -> tuple[list[Token], int]:
    """The tokens of an equation for each entry of `left`, and the place after those read."""
    sign_index = _past_alignment(tokens, left.end)
    sign = tokens[sign_index]
    right = _vector(tokens, _past_alignment(tokens, sign_index + 1))
    count = len(left.entries)
    problem = (
        f"has {count} variables on the left, but not just a list of {count} formulas on the right. "
        "Write out any sum of vectors, or product with a matrix."
    )
    if right is None or len(right.entries) != count:
        raise Misread(sign.column, problem)

    remainder, end = _shared_remainder(tokens, right.end)
    following = token_at(tokens, end)
    finished = end == len(tokens) or following.is_sign(*PUNCTUATION, r"\end", "&", "(")
    if not (finished or following.apart or following.kind == "word"):
        raise Misread(following.column, problem)

    # The last comma keeps whatever follows from joining the last formula.
    comma = Token("sign", ",", tokens[end - 1].column)
    equations = []
    for variable, formula in zip(left.entries, right.entries, strict=True):
        equations += [*variable, sign, *formula, *remainder, comma]
    return equations, end


def _shared_remainder(tokens: list[Token], start: int) -> tuple[list[Token], int]:
    """A mod L after a vector, which applies to each entry, and the place after it."""
    mod = start + 1 if token_at(tokens, start).is_sign(",") else start
    if token_at(tokens, mod).text != "mod":
        return [], start
    end = min(mod + 2, len(tokens))
    while end < len(tokens):
        if tokens[end].apart or "\n" in tokens[end].space:
            break
        if tokens[end].is_sign(*PUNCTUATION, r"\end", "&"):
            break
        end += 1
    return tokens[mod:end], end

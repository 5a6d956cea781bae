"""Cut from a formula what belongs to the page: punctuation, a label, a condition, a break."""

import re
from collections.abc import Collection
from itertools import pairwise

from ..checks import twin
from .latex import ROW, WIDE
from .reading import Reading
from .tokens import (
    COMPARISONS,
    NOTHING,
    Token,
    closing_of,
    joined,
    outermost,
    outside_cases,
    token_at,
)
from .words import KEYWORDS, SPELLINGS, timed

PUNCTUATION = (",", ".", ";", ROW)
OPERATOR_SIGNS = ("+", "-", "*", "/", "^", "**")

# An equation's label, without its brackets: 7, 2.1a, 3-1, A.2 or 4'.
NUMBERED_LABEL = re.compile(
    r"(?P<appendix>[A-Z]\.?)?(?P<section>[1-9][0-9.]*-)?(?P<number>[1-9][0-9.]*)"
    r"(?P<letter>[a-h])?(?P<mark>['*])?"
)
LETTERED_LABEL = re.compile(r"[a-d]|i{1,3}|iv|\*")
_LONGEST_LABEL = 8  # tokens, brackets included

_RELATIONS = (*COMPARISONS, "∈", "≠")
_LINKING_WORDS = ("for", "all", "where", "with", "and", "forall")


def trimmed(
    tokens: list[Token], reading: Reading, declared: Collection[str], variables: Collection[str]
) -> list[Token]:
    """A right-hand side without its breaks of row, and without what follows the formula."""
    kept = list(tokens)
    while kept:
        length = 1 if kept[-1].is_sign(*PUNCTUATION) else _length_of_label(kept, reading, declared)
        if length == 0:
            length = _length_of_conditions(kept, variables)
        if length == 0:
            break
        del kept[-length:]
    if kept and not reading.plain and kept[-1].kind == "number":  # a full stop is not its point
        kept[-1] = kept[-1]._replace(text=kept[-1].text.removesuffix("."))
    _join_rows(kept)
    if len(kept) != len(tokens):
        reading.plain = False
    return kept


def _join_rows(tokens: list[Token]) -> None:
    """A row goes on where exactly one side of the break has an operator."""
    for index in reversed(list(outside_cases(tokens))):
        if index == 0 or not tokens[index].is_sign(ROW):
            continue
        ends_in_operator = tokens[index - 1].is_sign(*OPERATOR_SIGNS, "=")
        opens_with_operator = token_at(tokens, index + 1).is_sign(*OPERATOR_SIGNS, "=")
        if ends_in_operator != opens_with_operator:
            del tokens[index]


def _length_of_label(tokens: list[Token], reading: Reading, declared: Collection[str]) -> int:
    """The number of tokens in a final bracket that is surely a label and no factor, or else 0."""
    reach = range(max(1, len(tokens) - _LONGEST_LABEL), len(tokens))
    openings = [index for index in reach if tokens[index].is_sign("(")]
    if not openings or not tokens[-1].is_sign(")"):
        return 0
    before = tokens[openings[-1] - 1]
    label = tokens[openings[-1] :]
    if before.is_sign(*PUNCTUATION):
        set_off = True
    elif _ends_formula(before):
        set_off = label[0].apart and WIDE in label[0].space
    else:
        return 0
    return len(label) if _is_label(label, set_off, reading, declared) else 0


def _ends_formula(token: Token) -> bool:
    if token.text in SPELLINGS:
        return False
    return token.ends_operand or token.kind == "library" or token.is_sign("|")


def _is_label(
    label: list[Token], set_off: bool, reading: Reading, declared: Collection[str]
) -> bool:
    """Whether this final bracket is no factor. It is `set_off` by punctuation or a wide space."""
    text = joined(label[1:-1])
    match = NUMBERED_LABEL.fullmatch(text)
    if not match:
        return set_off and LETTERED_LABEL.fullmatch(text) is not None
    if set_off and not (match["section"] and match["letter"]):  # (1-2a) is a likely factor
        return True
    if not is_written_as_one(label, reading):
        return label[0].apart and not match["section"] and not match["letter"]

    twins = set(map(twin, declared))
    space = label[0].space
    if match["letter"]:
        if match["number"] == "1":  # nobody writes 1a for a
            return True
        return bool(space) and match["letter"] not in twins and not match["section"]
    if label[0].apart or match["mark"] == "*" or (match["mark"] and space):
        return True
    if match["appendix"]:
        return bool(space) and twin(text) not in twins and not match["section"]
    if match["section"]:  # nobody writes (3-1) for 2, but (3 - 1) may be a sum
        hyphenated = not any(token.space for token in label[2:-1])
        return bool(space) and hyphenated and "." not in text
    return "\n" in space and "." not in text


def is_written_as_one(label: list[Token], reading: Reading) -> bool:
    """Whether no space shows within this bracket. LaTeX shows none of those that are typed."""
    return reading.has_commands or not any(token.space for token in label[2:-1])


def _length_of_conditions(tokens: list[Token], variables: Collection[str]) -> int:
    r"""The number of tokens in final conditions such as , \quad 0 < r \le 4, or else 0."""
    if not any(token.is_sign(*_RELATIONS) for token in tokens):
        return 0
    start = len(tokens)
    for first, clause in reversed(_clauses(tokens)[1:]):
        # A lone name belongs to the list before a relation, as in a, b > 0.
        listed = len(clause) == 1 and clause[0].kind == "word" and start < len(tokens)
        if listed and not tokens[start].is_sign(","):
            break
        if clause and not listed and not _is_condition(clause):
            break
        start = first

    # A new line alone may be within a formula, and so may a wide space after an operator.
    while start < len(tokens) and not _parts_clauses(tokens, start):
        start += 1
    ending = tokens[start:]
    if not any(token.is_sign(*_RELATIONS) for token in ending) or _may_be_cases(ending, variables):
        return 0
    return len(ending)


def _is_link(token: Token) -> bool:
    return token.is_sign(*PUNCTUATION) or token.text in _LINKING_WORDS


def _parts_clauses(tokens: list[Token], index: int) -> bool:
    token = tokens[index]
    return _ends_formula(tokens[index - 1]) and (_is_link(token) or token.apart)


def _clauses(tokens: list[Token]) -> list[tuple[int, list[Token]]]:
    """Cut at punctuation, linking words and gaps. Give each clause's place, link included."""
    starts = [0]
    for index in outermost(tokens):
        token = tokens[index]
        gap = token.apart or "\n" in token.space
        continues = token.is_sign(*_RELATIONS) or tokens[index - 1].is_sign(*_RELATIONS)
        if index > 0 and (_is_link(token) or (gap and not continues)):
            starts.append(index)
    clauses = []
    for start, end in zip(starts, [*starts[1:], len(tokens)], strict=True):
        first = start + 1 if _is_link(tokens[start]) else start
        clauses.append((start, tokens[first:end]))
    return clauses


def _is_condition(clause: list[Token]) -> bool:
    if clause[0].is_sign("(") and closing_of(clause, 0) == len(clause) - 1:
        clause = clause[1:-1]
    for token, following in pairwise([*clause, NOTHING]):
        if token.is_sign("<") and following.is_sign("-") and not following.space:  # R's <-
            return False
        if token.is_sign("=", "↦", "%", "%%", r"\begin") or token.text in KEYWORDS:
            return False
    has_relation = any(clause[index].is_sign(*_RELATIONS) for index in outermost(clause))
    return has_relation and not clause[-1].is_sign(*_RELATIONS)


def _may_be_cases(ending: list[Token], variables: Collection[str]) -> bool:
    """Whether a variable comes twice, as when cases have lost their rows: 2x, x < 1, b, x > 1."""
    mentioned = []
    for token in ending:
        time = timed(token.text)
        mentioned.append(twin(time.name if time else token.text))
    return any(mentioned.count(twin(variable)) > 1 for variable in variables)

"""Join a word to the index or the star after it, where together they spell a declared name."""

import re
from typing import Literal

from ..checks import canonical, twin
from .reading import Reading
from .scope import Scope
from .tokens import CLOSINGS, NOTHING, Token, closing_of, joined, token_at
from .words import SPELLINGS, time_in_brackets, timed

# [1], [1,2] or [i], R's and Mathematica's [[1]], and MATLAB's (1).
_INDEX = re.compile(r"\[(\d+(,\d+)?|[a-z])\]|\[\[\d+(,\d+)?\]\]|\(\d+\)")
_LONGEST_INDEX = 7  # tokens, as in [[1, 2]]

_Star = Literal["name", "product", "either"]


def with_marks_joined(tokens: list[Token], reading: Reading, scope: Scope) -> list[Token]:
    """`tokens`, with a[1] as a_{1} and x∗ as x_{star}, if that is surely what they mean."""
    found = []
    index = 0
    while index < len(tokens):
        token = tokens[index]
        subscript = ""
        length = 0
        if token.kind == "word" and token_at(tokens, index + 1).is_sign("*"):
            if _is_starred(tokens, index, reading, scope):
                subscript = "star"
                length = 1
        elif token.kind == "word":
            subscript, length = _index(tokens, index, reading, scope)
        if subscript:
            reading.plain = False
            token = token._replace(text=f"{token.text}_{{{subscript}}}")
        found.append(token)
        index += 1 + length
    return found


def _stem(word: str, subscript: str, scope: Scope) -> str:
    """The longest ending of `word` that makes a declared name with `subscript`, or nothing."""
    word = canonical(word)
    is_one_name = word in SPELLINGS or scope.find(word)
    for start in range(1 if is_one_name else len(word)):
        if word[start].isalpha() and scope.find(f"{word[start:]}_{subscript}"):
            return word[start:]
    return ""


def _index(tokens: list[Token], index: int, reading: Reading, scope: Scope) -> tuple[str, int]:
    """The subscript that the brackets after a word stand for, and their number of tokens."""
    word = tokens[index]
    after = tokens[index + 1 : index + 1 + _LONGEST_INDEX]
    if not after or not after[0].is_sign("[", "("):
        return "", 0
    if after[0].space and word.text not in SPELLINGS:
        return "", 0
    length = closing_of(after, 0) + 1
    text = joined(after[:length])
    if not _INDEX.fullmatch(text):
        return "", 0

    subscript = re.sub(r"\W", "", text)
    stem = _stem(word.text, subscript, scope)
    if subscript.isalpha():
        # A declared letter may be a factor or an argument, and a variable's letter is its time.
        usable = not scope.find(subscript) and scope.find(stem) not in (
            *scope.variables,
            *scope.parts,
        )
    else:
        usable = text.startswith("[")
    if stem and usable:
        return subscript, length

    family = rf"{re.escape(twin(word.text))}_(\d+|{subscript})"
    relatives = [name for name in scope.declared.values() if re.fullmatch(family, twin(name))]
    if relatives and word.text in SPELLINGS:
        problem = (
            f"has {word.text}{text}, and {relatives[0]} is declared. Write a name as it is "
            f"declared, or math.{word.text}(...) for the function."
        )
        reading.caution(word.column, problem, "the function")
    return "", 0


def _is_starred(tokens: list[Token], index: int, reading: Reading, scope: Scope) -> bool:
    """Whether the star after this word is part of a name. If it only may be, that is noted."""
    word = tokens[index]
    star = tokens[index + 1]
    typed = reading.typed(star.column)
    if timed(word.text):
        return False
    if typed in ("∗", "⋆"):  # which is what a PDF makes of x^*
        verdict = _raised_star(tokens, index, scope)
    elif typed == "*" and not star.space:
        verdict = _typed_star(tokens, index, reading, scope)
    else:
        return False

    before_sign = token_at(tokens, index + 2).is_sign("+", "-")  # which `doubts` looks at
    if verdict == "either" and not before_sign:
        problem = (
            f"has {word.text}{typed}. If the star is part of a name, write {word.text}_star. "
            "For a product, write * with a space before it."
        )
        reading.caution(star.column, problem, "a product")
    return verdict == "name"


def _raised_star(tokens: list[Token], index: int, scope: Scope) -> _Star:
    word = tokens[index].text
    stem = _stem(word, "star", scope)
    name = scope.find(stem if stem else word)
    untimed = _lacks_its_time(name, tokens, scope)
    following = token_at(tokens, index + 2)
    if stem and _ends_factor(following):
        return "name"
    if tokens[index + 1].space:
        return "either" if stem and untimed else "product"

    before_term = following.is_sign("+", "-") and bool(token_at(tokens, index + 3).space)
    if stem and following.kind != "number" and (untimed or before_term or not name):
        return "name"
    return "either" if stem or untimed else "product"


def _typed_star(tokens: list[Token], index: int, reading: Reading, scope: Scope) -> _Star:
    word = tokens[index].text
    stem = _stem(word, "star", scope)
    if not stem:
        return "product"
    if _ends_factor(token_at(tokens, index + 2)):
        return "name"
    # In a x*(1 - x), the author writes one product with no star, so the other needs none.
    in_implied_product = token_at(tokens, index - 1).ends_operand or stem != word
    name_is_unused = not re.search(r"star|\^\{?\s*(\*|\\ast)", reading.all_text)
    untimed = _lacks_its_time(scope.find(stem), tokens, scope)
    return "either" if in_implied_product and (name_is_unused or untimed) else "product"


def _ends_factor(following: Token) -> bool:
    """Whether a star before this token would multiply nothing."""
    return following is NOTHING or following.is_sign(*CLOSINGS, ",", "/", "^")


def _lacks_its_time(name: str | None, tokens: list[Token], scope: Scope) -> bool:
    """Whether `name` is a variable, in a formula that elsewhere writes them with their time."""
    if name not in scope.variables:
        return False
    for index, token in enumerate(tokens):
        if token.kind != "word" or scope.find(token.text) in scope.params:
            continue
        time = time_in_brackets(tokens[index + 1 :])
        written = time if time else timed(token.text)
        if written and written.letter == scope.clock.letter:
            return True
    return False

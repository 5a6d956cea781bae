"""Say why a word cannot be read, and how to mend it."""

import re
from collections.abc import Collection

from ..checks import twin
from ..meaning import KNOWN_FUNCTIONS
from ..spelling import GREEK
from .words import SPELLINGS, Clock


def unknown_word(
    word: str, called: bool, variables: Collection[str], declared: Collection[str], clock: Clock
) -> str:
    """The problem with a word that is nothing known. It is `called` if a bracket follows."""
    if called and len(word) > 1:
        offer = _same_letters(word, SPELLINGS)
        if offer:
            return f"calls the unknown function {word!r}.{offer}"

    stem, _, subscript = word.partition("_")
    if not stem:
        return "has a subscript on no name. Write log(x)/log(b) for a base, Max(x, 0) for (x)₊."
    shown = re.sub(r"\{(\w+)\}", r"\1", word)
    problem = f"uses the undeclared name {shown!r}."
    if word in SPELLINGS:
        return f"{problem} Write {word}(...), or declare it in params."
    if word == clock.letter:
        return f"uses the time {word} itself. Add a variable that counts the steps."

    shifted = re.match(r"\{([a-z])[-+]", subscript)
    if shifted and clock.may_be(shifted[1]) and twin(stem) in map(twin, variables):
        return f"has {word}. A delay must be a whole number, as in {stem}_{{{shifted[1]}-2}}."
    time = word[-1]
    for variable in variables:
        if clock.may_be(time) and word.endswith(variable + time):
            return (
                f"{problem} If a subscript was lost, restore it, as in {variable}_{time} or "
                f"{variable}_{{{time}-1}}. If not, declare it in params."
            )

    problem += " Give it a value in params."
    offer = _same_letters(word, declared)
    if offer:
        return problem + offer
    if word in ("e", "E"):
        return f"{problem} For the exponential, write exp(...)."
    if len(word) == 1 or word in GREEK:
        return problem
    if called:
        return f"{problem} It is no function either. Those are {', '.join(KNOWN_FUNCTIONS)}."
    if word.isalpha():
        return f"{problem} If it is a product, declare each factor."
    return problem


def _same_letters(word: str, known: Collection[str]) -> str:
    """Offer a name with the very same letters. One that is merely near may be another model."""
    same = [
        name
        for name in known
        if set(name.lower()) == set(word.lower())
        and re.findall(r"\d", name) == re.findall(r"\d", word)
    ]
    if not same:
        return ""
    nearest = min(same, key=lambda name: (abs(len(name) - len(word)), name[0] != word[0]))
    return f" Did you mean {nearest!r}?"

"""The words that mean something in every map, and the ways of writing a variable's time."""

import re
from typing import NamedTuple

from ..meaning import KNOWN_FUNCTIONS
from ..primitives import INVERSES
from .tokens import Token, token_at

# Each spelling of a function, and its own name.
SPELLINGS = {name: name for name in KNOWN_FUNCTIONS}
SPELLINGS |= {
    "abs": "Abs",
    "fabs": "Abs",
    "min": "Min",
    "max": "Max",
    "minimum": "Min",
    "maximum": "Max",
    "mod": "Mod",
    "ceil": "ceiling",
    "sgn": "sign",
    "Γ": "gamma",
    "power": "pow",
    "arctan2": "atan2",
    "pmin": "Min",
    "pmax": "Max",
    "where": "where",
    "ifelse": "where",
    "If": "where",
    "Piecewise": "Piecewise",
}
SPELLINGS |= {f"arc{name[1:]}": name for name in INVERSES}
# Mathematica's, such as Exp and ArcTan.
SPELLINGS |= {name.title(): name for name in KNOWN_FUNCTIONS if name.islower()}
SPELLINGS |= {f"Arc{name[1:].title()}": name for name in INVERSES}

# Each keyword, and the sign that it stands for.
KEYWORDS = {
    "mod": "mod",
    "and": "and",
    "or": "or",
    "if": "if",
    "for": "if",
    "when": "if",
    "True": "True",
    "otherwise": "True",
    "else": "True",
    "elsewhere": "True",
}

USUAL_TIMES = "ntk"  # taken for the time where no left-hand side names it
INDEX_LETTERS = "ntkijm"  # these may count the steps


class Clock(NamedTuple):
    """How the left-hand sides write the time: x(t+1) has the index t, a lead of 1, and brackets."""

    letter: str = ""
    lead: int = 1
    brackets: bool = False

    def may_be(self, letter: str) -> bool:
        """Whether this letter is the time, or could be where no letter is settled."""
        return letter == self.letter if self.letter else letter in USUAL_TIMES


class Timed(NamedTuple):
    """A name at the time `letter` + `shift`."""

    name: str
    letter: str
    shift: int


class BracketedTime(NamedTuple):
    """The time `letter` + `shift`, written in `length` tokens."""

    letter: str
    shift: int
    length: int
    shift_first: bool  # as in [-1 + n], which is how Mathematica prints it


MAX_TIME_TOKENS = 6  # as in [-1 + n]
_TIME = re.compile(
    r"(?:(?P<before>(?:- ?)?[0-9]{1,9}) ?\+ ?)?(?P<letter>[a-z]) ?(?P<after>[-+] ?[0-9]{1,9})?"
)
_TIMED_WORD = re.compile(
    r"(?P<stem>.+?)_(?:(?P<bare>[a-z])|\{(?:(?P<label>\w+),)?(?P<time>[-+\w]+)\})"
)


def _shift(time: re.Match[str]) -> int:
    return sum(int(part.replace(" ", "")) for part in time.group("before", "after") if part)


def timed(word: str) -> Timed | None:
    """The name and the time in x_n, x_{n-1} or x_{2,n+1}."""
    match = _TIMED_WORD.fullmatch(word)
    if not match:
        return None
    time = _TIME.fullmatch(match["bare"] or match["time"])
    if not time:
        return None
    name = f"{match['stem']}_{match['label']}" if match["label"] else match["stem"]
    return Timed(name, time["letter"], _shift(time))


def time_in_brackets(tokens: list[Token]) -> BracketedTime | None:
    """The time in an opening (t), (t - 1), [n + 1] or [-1 + n]."""
    if not token_at(tokens, 0).is_sign("(", "["):
        return None
    for end, token in enumerate(tokens[:MAX_TIME_TOKENS]):
        if token.is_sign(")", "]"):
            time = _TIME.fullmatch(" ".join(inner.text for inner in tokens[1:end]))
            if not time:
                return None
            return BracketedTime(time["letter"], _shift(time), end + 1, bool(time["before"]))
    return None

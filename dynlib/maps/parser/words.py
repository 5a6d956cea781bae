"""The words that mean something in every map, and the ways of writing a variable's time."""

import re
from typing import NamedTuple

from ..meaning import KNOWN_FUNCTIONS
from ..primitives import INVERSES
from .tokens import Token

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


_SHIFT = "[-+][0-9]{1,9}"
_TIMED_WORD = re.compile(
    r"(?P<stem>.+?)_"
    rf"(?:(?P<bare>[a-z])|\{{(?:(?P<label>\w+),)?(?P<letter>[a-z])(?P<shift>{_SHIFT})?\}})"
)


def timed(word: str) -> Timed | None:
    """The name and the time in x_n, x_{n-1} or x_{2,n+1}."""
    match = _TIMED_WORD.fullmatch(word)
    if not match:
        return None
    if match["bare"]:
        return Timed(match["stem"], match["bare"], 0)
    name = f"{match['stem']}_{match['label']}" if match["label"] else match["stem"]
    shift = int(match["shift"]) if match["shift"] else 0
    return Timed(name, match["letter"], shift)


def time_in_brackets(tokens: list[Token]) -> BracketedTime | None:
    """The time in an opening (t), (t - 1) or [n + 1]."""
    text = " ".join(token.text for token in tokens[:5])
    unshifted = re.match(r"[(\[] ([a-z]) [)\]]", text)
    if unshifted:
        return BracketedTime(unshifted[1], 0, length=3)
    shifted = re.fullmatch(r"[(\[] ([a-z]) ([-+]) ([0-9]{1,9}) [)\]]", text)
    if shifted:
        return BracketedTime(shifted[1], int(shifted[2] + shifted[3]), length=5)
    return None

"""Find what each word stands for: a name, a variable at some time, a function, or a product."""

import re
from collections.abc import Collection, Iterator
from typing import NamedTuple

from ..checks import canonical, twin
from ..limits import MAX_DIMENSION
from ..meaning import KNOWN_FUNCTIONS
from ..spelling import GREEK
from ..tree import Misread
from .tokens import BRACKETS, RAISED, Doubt, Reading, Token

_ALIASES = """abs:Abs fabs:Abs min:Min max:Max minimum:Min maximum:Max mod:Mod ceil:ceiling sgn:sign
    Γ:gamma power:pow arctan2:atan2 pmin:Min pmax:Max where:where ifelse:where If:where"""
# Each spelling of a function. The capitals are Mathematica's.
SPELLINGS = {name: name for name in KNOWN_FUNCTIONS} | dict(a.split(":") for a in _ALIASES.split())
SPELLINGS |= {f"arc{f[1:]}": f for f in ("asin", "acos", "atan", "asinh", "acosh", "atanh")}
SPELLINGS |= {f.title(): f for f in KNOWN_FUNCTIONS if f.islower()} | {"Piecewise": "Piecewise"}
_KEYWORDS = {w: w for w in ("mod", "and", "or", "if", "True")} | {"for": "if", "when": "if"}
_KEYWORDS |= dict.fromkeys(("otherwise", "else", "elsewhere"), "True")
# Functions that other tools have. They are never taken for a product of their letters.
_FOREIGN = {"frac", "round", "int", "fix", "rem", "fmod", "sinc", "step", "lg", "tg", "cosec"}
_INDICES = "ntk"  # taken for the time where no left-hand side names it
_NOTHING = Token("sign", "", 0)  # what follows the last token
_LONGEST = 20  # characters that a subscript or a Greek letter's name may add to a declared name

TIMED = re.compile(r"(?P<stem>.+?)_(?:\{(?:(\w+),)?([a-z])([-+][0-9]{1,9})?\}|([a-z]))")


class Clock(NamedTuple):
    """How the left-hand sides write the time: x(t+1) has the index t, a lead of 1, and brackets."""

    letter: str = ""
    lead: int = 1
    brackets: bool = False


def timed(word: str) -> tuple[str, str, int] | None:
    """The name, index and shift in x_n, x_{n-1} or x_{2,n+1}."""
    if not (match := TIMED.fullmatch(word)):
        return None
    stem, label, index, shift, bare = match.groups()
    return f"{stem}_{label}" if label else stem, index or bare, int(shift or 0)


def time_in_brackets(tokens: list[Token]) -> tuple[str, int, int] | None:
    """The index, shift and number of tokens of an opening (t), (t - 1) or [n + 1]."""
    for count in (3, 5):
        text = " ".join(token.text for token in tokens[:count])
        if match := re.fullmatch(r"[(\[] ([a-z])(?: ([-+]) ([0-9]{1,9}))? [)\]]", text):
            return match[1], int(match[2] + match[3]) if match[2] else 0, count
    return None


class Scope:
    """The names of one map. It gathers the earlier and the new values that formulas ask for."""

    def __init__(
        self, variables: list[str], params: list[str], parts: list[str], clock: Clock
    ) -> None:
        self.variables, self.parts, self.clock = variables, parts, clock
        self.declared = {canonical(name): name for name in [*variables, *params, *parts]}
        self.twins: dict[str, list[str]] = {}
        for name in self.declared.values():
            self.twins.setdefault(twin(name), []).append(name)
        self.delays: dict[str, int] = {}
        self.ahead: set[str] = set()
        for name in [*params, *parts] if clock.letter else []:
            if name.endswith(f"_{clock.letter}") and self.find(name[:-2]) in variables:
                raise ValueError(
                    f"{name!r} is declared twice, as it is also a variable. Rename it."
                )

    def spare(self, name: str) -> str:
        while twin(name) in self.twins:
            name += "x"
        return name

    def find(self, word: str) -> str | None:
        """The declared name that `word` spells, or whose only twin it is."""
        flat = re.sub("[{},]", "", canonical(word))
        twins = self.twins.get(twin(flat), [])
        twins = [name for name in twins if len(twins) == 1 or not name.startswith("var")]
        found = self.declared.get(flat) or (twins[0] if len(twins) == 1 else None)
        return found or self.declared.get(re.sub(r"(?<=.)_(?=.)", "", flat))

    def resolve(self, tokens: list[Token], reading: Reading) -> list[Token]:
        """`tokens` with each word replaced by names, constants, functions or a keyword."""
        found: list[Token] = []
        i = 0
        while i < len(tokens):
            token, rest = tokens[i], [*tokens[i + 1 : i + 6], _NOTHING, _NOTHING]
            i += 1
            if token.kind == "library":
                reading.plain = False
                found.append(_library(token))
            elif token.kind != "word":
                found.append(token)
            else:
                found += self._word(token, rest, reading)
                if found[-1].kind == "name":
                    found[-1], used = self._suffix(found[-1], rest, reading)
                    i += used
        return found

    def _word(self, token: Token, rest: list[Token], reading: Reading) -> Iterator[Token]:
        word = canonical(token.text)
        after = rest[0].text if rest[0].kind == "sign" else ""
        called = after in BRACKETS
        if name := self.declared.get(word):
            if called and word in SPELLINGS:
                others = [n for n, f in SPELLINGS.items() if f == SPELLINGS[word] and n != word]
                other = min(others, key=lambda n: not n.isascii(), default=f"np.{word}")
                mend = f"Write {word}*(...), or {other}(...) for the function."
                raise Misread(token.column, f"calls the declared name {word!r}. {mend}")
            if token.text != name and any(c in RAISED for c in token.text):
                problem = f"has {token.text}. Write {name} for that name, or ^ for a power."
                reading.doubts.append(Doubt(token.column, problem, f"the name {name}"))
            yield token._replace(kind="name", text=name, spelt=word)
        elif (
            word in ("pi", "π")
            or (word == "Pi" and not self.find(word))
            or (called and word in SPELLINGS)
        ):
            self._doubt_builtin(token, word, reading)
            yield _library(token._replace(text=word))
        elif word in _KEYWORDS:
            reading.plain &= word == "True"
            yield token._replace(kind="sign", text=_KEYWORDS[word])
        else:
            reading.plain = False
            done = 0
            for piece in self._factors(token, word, after, rest):
                space = "" if done else token.space
                part = Token("name", piece, token.column + done, space, word[: done + len(piece)])
                done += len(piece)
                if time := self._timed(piece):
                    yield part._replace(text=self._at(part, *time))
                else:
                    yield part._replace(text=name) if (name := self.find(piece)) else _library(part)

    def _doubt_builtin(self, token: Token, word: str, reading: Reading) -> None:
        what = "function" if word in SPELLINGS else "constant"
        reading.plain &= word != "Pi"
        if other := self.find("pi" if word == "Pi" else word):
            mend = (
                f"{other} for that name" if what == "constant" else f"{other}*(...) for a product"
            )
            problem = f"has {word}, and {other} is declared. Write {mend}, or "
            problem += f"math.{_library(token._replace(text=word)).text} for the {what}."
            reading.doubts.append(Doubt(token.column, problem, f"the {what}"))
        elif self.find(word[0]) and (word[1:] in SPELLINGS or (word[1:] == "i" and self.find("i"))):
            mend = f"{word[0]}*{word[1:]} for a product, or math.{word} for the {what}"
            reading.doubts.append(Doubt(token.column, f"has {word}. Write {mend}."))

    def _timed(self, word: str) -> tuple[str, str, int] | None:
        time = None if re.sub("[{}]", "", word) in self.declared else timed(word)
        if time and time[1] in (self.clock.letter or _INDICES):
            name = self.find(time[0])
            if name in self.variables or name in self.parts:
                return str(name), time[1], time[2]
        return None

    def _factors(self, token: Token, word: str, after: str, rest: list[Token]) -> list[str]:
        """The one way to cut `word` into names. The last may be a function, or the e of e^x."""

        def known(piece: str, last: bool) -> bool:
            if self._timed(piece) or self.find(piece) or piece in ("pi", "π"):
                return True
            applied = after in BRACKETS or (piece == word and _takes_bare_argument(piece, rest))
            power = piece == "e" and after in ("^", "**", "raised")
            return last and (power or (applied and piece in SPELLINGS))

        if known(word, True):
            return [word]
        ways: dict[int, list[list[str]]] = {len(word): [[]]}
        longest = max(map(len, self.declared)) + _LONGEST
        if word not in GREEK and word not in SPELLINGS and not (after == "(" and word in _FOREIGN):
            for i in reversed(range(len(word))):
                if word[i].isalpha():
                    ends = [j for j in range(i + 1, i + longest) if ways.get(j)]
                    ends = [j for j in ends if known(word[i:j], j == len(word))]
                    ways[i] = [[word[i:j], *way] for j in ends for way in ways[j]][:2]
        if not ways.get(0):
            raise Misread(token.column, self._unknown(word, after in BRACKETS))
        readings = ["*".join(way) for way in ways[0]]
        first = ways[0][0]
        for k in range(1, len(first)):
            if first[k] == self.clock.letter and self.find(first[k - 1]) in self.variables:
                readings.append(
                    "*".join([*first[: k - 1], "_".join(first[k - 1 : k + 1]), *first[k + 1 :]])
                )
        for f in SPELLINGS:  # as in expx, where e, x and p are all declared
            if len(f) > 1 and word.startswith(f) and known(word[len(f) :], False):
                readings.append(f"{f}({word[len(f) :]})")
        if len(readings) > 1:
            problem = f"has {word}, which reads in two ways. Write {readings[0]} or {readings[1]}."
            raise Misread(token.column, problem)
        return first

    def _unknown(self, word: str, called: bool) -> str:
        if called and len(word) > 1 and (hint := _misspelt(word, SPELLINGS)):
            return f"calls the unknown function {word!r}.{hint}"
        shown, time = re.sub(r"\{(\w+)\}", r"\1", word), self.clock.letter or _INDICES
        problem = f"uses the undeclared name {shown!r}."
        stem, _, subscript = word.partition("_")
        if not stem:
            return "has a subscript on no name. Write log(x)/log(b) for a base, Max(x, 0) for (x)₊."
        if word in SPELLINGS:
            return f"{problem} Write {word}(...), or declare it in params."
        if word == self.clock.letter:
            return f"uses the time {word} itself. Add a variable that counts the steps."
        if self.find(stem) in self.variables and re.match(rf"\{{[{time}][-+]", subscript):
            return f"has {word}. A delay must be a whole number, as in {stem}_{{{subscript[1]}-2}}."
        for x in self.variables:
            if (n := word[-1]) in time and word[:-1].endswith(x):
                mend = f"restore it, as in {x}_{n} or {x}_{{{n}-1}}. If not, declare it in params."
                return f"{problem} If a subscript was lost, {mend}"
        problem += " Give it a value in params."
        if hint := _misspelt(word, self.declared):
            return problem + hint
        if word in ("e", "E"):
            return f"{problem} For the exponential, write exp(...)."
        if called and len(word) > 1 and word not in GREEK:
            return f"{problem} It is no function either. Those are {', '.join(KNOWN_FUNCTIONS)}."
        several = len(shown) > 1 and word.isalpha() and word not in GREEK
        return problem + (" If it is a product, declare each factor." if several else "")

    def _suffix(self, token: Token, rest: list[Token], reading: Reading) -> tuple[Token, int]:
        """Read the (t - 1), [n] or prime after a variable. Say how many tokens that took."""
        name, spelt = token.text, token.spelt
        if rest[0].is_sign("'") and name in self.variables:
            reading.plain = False
            return token._replace(text=self._at(token, name, self.clock.letter, self.clock.lead)), 1
        index, shift, used = time_in_brackets(rest) or ("?", 0, 0)
        if name not in self.variables and name not in self.parts:
            if self.clock.brackets and index == self.clock.letter:
                mend = "Drop the time, or give it an equation. A product needs its *."
                raise Misread(token.column, f"gives the constant {name} a time. {mend}")
            return token, 0
        if (
            (time := timed(spelt))
            and time[1] in (self.clock.letter or _INDICES)
            and not self.find(spelt)
        ):
            return token, 0
        if index in (self.clock.letter or _INDICES):
            if self.find(index) and not self.clock.brackets:
                if not self.clock.letter and shift and rest[0].is_sign("("):
                    return token, 0
                mend = f"{name}*(...) for a product, or a subscript for the time"
                raise Misread(token.column, f"has {index} as a name and as a time. Write {mend}.")
            reading.plain = False
            return token._replace(text=self._at(token, name, index, shift)), used
        opens = self.clock.brackets and rest[0].is_sign("(", "[")
        if opens and (name in self.variables or rest[1].text == self.clock.letter):
            problem = f"has {name} at a time that is not {self.clock.letter} less a whole number."
            raise Misread(token.column, f"{problem} Give such a time, or put * for a product.")
        if self.clock.lead != 1:
            raise Misread(token.column, f"has {name} with no time. Give it one, as on the left.")
        return token, 0

    def _at(self, token: Token, name: str, index: str, shift: int) -> str:
        """The name that stands for the value of `name` at the time `index` + `shift`."""
        self.clock = self.clock._replace(letter=index)
        delay = self.clock.lead - 1 - shift
        if delay == 0:
            return name
        if name in self.parts:
            raise Misread(token.column, f"shifts the part {name} in time. Write it out instead.")
        if delay == -1:
            self.ahead.add(name)
            return self.spare(f"{name}_next")
        if not 0 < delay < MAX_DIMENSION:
            problem = f"has {name} later than the left-hand side, or {MAX_DIMENSION} steps before."
            raise Misread(token.column, f"{problem} Check the index.")
        self.delays[name] = max(delay, self.delays.get(name, 0))
        return self.spare(f"{name}_lag{delay}")


def _library(token: Token) -> Token:
    """The constant or function that `token` spells, whatever is declared."""
    if token.text in ("pi", "π", "Pi", "PI", "e", "E"):
        return token._replace(kind="constant", text="e" if token.text in "eE" else "pi")
    if token.text in SPELLINGS:
        return token._replace(kind="function", text=SPELLINGS[token.text], spelt=token.text)
    problem = f"has the unknown command or function {token.text!r}."
    raise Misread(
        token.column, f"{problem} Rewrite it with + - * / ^ or {', '.join(KNOWN_FUNCTIONS)}."
    )


def _takes_bare_argument(word: str, rest: list[Token]) -> bool:
    """Whether this is the sin of sin x or sin²(x). A lone gamma is more likely a lost parameter."""
    follows = rest[0].kind != "sign" or rest[0].is_sign("^", "raised", "|")
    return follows and word.lower() not in GREEK and word != "Γ"


def _misspelt(word: str, known: Collection[str]) -> str:
    """Offer a name with the very same letters. One that is merely near may be another model."""
    same = [k for k in known if set(k.lower()) == set(word.lower())]
    same = [k for k in same if re.findall(r"\d", k) == re.findall(r"\d", word)]
    best = min(same, key=lambda k: (abs(len(k) - len(word)), k[0] != word[0]), default=None)
    return f" Did you mean {best!r}?" if best else ""

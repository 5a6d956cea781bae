"""Find what each word stands for: a name, a variable at some time, a function, or a product."""

import re
from collections.abc import Iterator

from ..checks import canonical, twin
from ..limits import MAX_DIMENSION
from ..meaning import KNOWN_FUNCTIONS
from ..spelling import GREEK
from ..tree import Misread
from .hints import unknown_word
from .reading import Doubt, Reading
from .tokens import BRACKETS, NOTHING, POWER_SIGNS, RAISED, Token
from .words import KEYWORDS, MAX_TIME_TOKENS, SPELLINGS, Clock, Timed, time_in_brackets, timed

# Functions that other tools have. They are never taken for a product of their letters.
_FOREIGN = {"frac", "round", "int", "fix", "rem", "fmod", "sinc", "step", "lg", "tg", "cosec"}
_ADDED_LENGTH = 20  # characters that a subscript or a Greek letter's name may add to a name


class Scope:
    """The names of one map. It gathers the earlier and the new values that formulas ask for."""

    def __init__(
        self, variables: list[str], params: list[str], parts: list[str], clock: Clock
    ) -> None:
        self.variables = variables
        self.params = params
        self.parts = parts
        self.clock = clock
        self.declared = {canonical(name): name for name in [*variables, *params, *parts]}
        self.twins: dict[str, list[str]] = {}
        for name in self.declared.values():
            self.twins.setdefault(twin(name), []).append(name)
        self.delays: dict[str, int] = {}  # the longest of each variable
        self.ahead: set[str] = set()  # the variables whose next values are used

        for name in [*params, *parts]:
            stem, _, subscript = name.rpartition("_")
            if subscript and subscript == clock.letter and self.find(stem) in variables:
                raise ValueError(
                    f"{name!r} is declared twice, as it is also a variable. Rename it."
                )

    def earlier_name(self, variable: str, delay: int) -> str:
        return self._unused(f"{variable}_lag{delay}")

    def next_name(self, variable: str) -> str:
        return self._unused(f"{variable}_next")

    def _unused(self, name: str) -> str:
        while twin(name) in self.twins:
            name += "x"
        return name

    def find(self, word: str) -> str | None:
        """The declared name that `word` spells, or whose only twin it is."""
        flat = re.sub("[{},]", "", canonical(word))
        if flat in self.declared:
            return self.declared[flat]
        twins = self.twins.get(twin(flat), [])
        if len(twins) > 1:  # θ is theta, and not vartheta
            twins = [name for name in twins if not name.startswith("var")]
        if len(twins) == 1:
            return twins[0]
        run_together = re.sub(r"(?<=.)_(?=.)", "", flat)
        return self.declared.get(run_together)

    def resolve(self, tokens: list[Token], reading: Reading) -> list[Token]:
        """`tokens` with each word replaced by names, constants, functions or a keyword."""
        found: list[Token] = []
        index = 0
        while index < len(tokens):
            token = tokens[index]
            index += 1
            if token.kind == "library":
                reading.plain = False
                found.append(_builtin(token))
            elif token.kind == "word":
                rest = [*tokens[index : index + MAX_TIME_TOKENS], NOTHING, NOTHING]
                found += self._word(token, rest, reading)
                if found[-1].kind == "name":
                    found[-1], used = self._with_time(found[-1], rest, reading)
                    index += used
            else:
                found.append(token)
        return found

    def _word(self, token: Token, rest: list[Token], reading: Reading) -> list[Token]:
        word = canonical(token.text)
        called = rest[0].is_sign(*BRACKETS)
        if word in self.declared:
            return [self._declared_name(token, called, reading)]

        is_pi = word in ("pi", "π") or (word == "Pi" and not self.find(word))
        if is_pi or (called and word in SPELLINGS):
            self._doubt_builtin(token, word, reading)
            return [_builtin(token._replace(text=word))]

        if word != "True":
            reading.plain = False
        if word in KEYWORDS:
            return [token._replace(kind="sign", text=KEYWORDS[word])]
        return list(self._product(token, word, rest))

    def _declared_name(self, token: Token, called: bool, reading: Reading) -> Token:
        word = canonical(token.text)
        name = self.declared[word]
        if called and word in SPELLINGS:
            mend = f"Write {word}*(...), or {_other_spelling(word)}(...) for the function."
            raise Misread(token.column, f"calls the declared name {word!r}. {mend}")
        if token.text != name and any(character in RAISED for character in token.text):
            problem = f"has {token.text}. Write {name} for that name, or ^ for a power."
            reading.doubts.append(Doubt(token.column, problem, f"the name {name}"))
        return token._replace(kind="name", text=name, spelt=word)

    def _doubt_builtin(self, token: Token, word: str, reading: Reading) -> None:
        """Note a function or a constant that could also be a declared name, or a product."""
        if word == "Pi":
            reading.plain = False
        what = "function" if word in SPELLINGS else "constant"
        name = self.find("pi" if word == "Pi" else word)
        if name:
            mend = f"{name} for that name" if what == "constant" else f"{name}*(...) for a product"
            builtin = _builtin(token._replace(text=word)).text
            problem = f"has {word}, and {name} is declared. "
            problem += f"Write {mend}, or math.{builtin} for the {what}."
            reading.doubts.append(Doubt(token.column, problem, f"the {what}"))
            return

        first = word[0]
        tail = word[1:]
        if self.find(first) and (tail in SPELLINGS or (tail == "i" and self.find("i"))):
            mend = f"{first}*{tail} for a product, or math.{word} for the {what}"
            reading.doubts.append(Doubt(token.column, f"has {word}. Write {mend}."))

    def _product(self, token: Token, word: str, rest: list[Token]) -> Iterator[Token]:
        """A token for each factor of a word that is not declared as it stands."""
        start = 0
        for piece in self._factors(token, word, rest):
            end = start + len(piece)
            space = token.space if start == 0 else ""
            factor = Token("name", piece, token.column + start, space, spelt=word[:end])
            start = end

            time = self._timed(piece)
            name = self._name_at(time, factor.column) if time else self.find(piece)
            yield factor._replace(text=name) if name else _builtin(factor)

    def _timed(self, word: str) -> Timed | None:
        """The variable or the part, and its time, if `word` spells them."""
        time = timed(word)
        if not time or not self.clock.may_be(time.letter):
            return None
        if re.sub("[{}]", "", word) in self.declared:
            return None
        name = self.find(time.name)
        if name in self.variables or name in self.parts:
            return time._replace(name=str(name))
        return None

    def _is_value(self, piece: str) -> bool:
        return bool(self._timed(piece) or self.find(piece) or piece in ("pi", "π"))

    def _may_end_word(self, piece: str, rest: list[Token]) -> bool:
        """Whether a word may end in `piece`: a value, a function, or the e of e^x."""
        if self._is_value(piece):
            return True
        if piece == "e":
            outside_braces = [token for token in rest if not token.is_sign("}")]
            return outside_braces[0].is_sign(*POWER_SIGNS)
        return piece in SPELLINGS and rest[0].is_sign(*BRACKETS)

    def _factors(self, token: Token, word: str, rest: list[Token]) -> list[str]:
        """The one way to cut `word` into factors."""
        if self._may_end_word(word, rest) or _is_builtin_alone(word, rest):
            return [word]
        foreign = word in _FOREIGN and rest[0].is_sign("(")
        ways = [] if foreign or word in GREEK or word in SPELLINGS else self._cuts(word, rest)
        if not ways:
            called = rest[0].is_sign(*BRACKETS)
            problem = unknown_word(word, called, self.variables, self.declared, self.clock)
            raise Misread(token.column, problem)

        readings = ["*".join(way) for way in ways] + self._other_readings(word, ways[0])
        if len(readings) > 1:
            problem = f"has {word}, which reads in two ways. Write {readings[0]} or {readings[1]}."
            raise Misread(token.column, problem)
        return ways[0]

    def _cuts(self, word: str, rest: list[Token]) -> list[list[str]]:
        """The ways to cut `word` into factors. Two are enough to know that it is ambiguous."""
        longest = max(map(len, self.declared)) + _ADDED_LENGTH
        # For each place, the ways to cut what follows it. They are found from the end backwards.
        ways_from: dict[int, list[list[str]]] = {len(word): [[]]}
        for start in reversed(range(len(word))):
            if not word[start].isalpha():
                continue
            ways = []
            for end in range(start + 1, start + longest):
                if not ways_from.get(end):
                    continue
                piece = word[start:end]
                last = end == len(word)
                known = self._may_end_word(piece, rest) if last else self._is_value(piece)
                if known:
                    ways += [[piece, *way] for way in ways_from[end]]
            ways_from[start] = ways[:2]
        return ways_from.get(0, [])

    def _other_readings(self, word: str, pieces: list[str]) -> list[str]:
        """What else a word that is a product may be: xn for x_n, or expx for exp(x)."""
        readings = []
        for k in range(1, len(pieces)):
            if pieces[k] == self.clock.letter and self.find(pieces[k - 1]) in self.variables:
                subscripted = f"{pieces[k - 1]}_{pieces[k]}"
                readings.append("*".join([*pieces[: k - 1], subscripted, *pieces[k + 1 :]]))
        for function in SPELLINGS:
            argument = word.removeprefix(function)
            if len(function) > 1 and argument != word and self._is_value(argument):
                readings.append(f"{function}({argument})")
        return readings

    def _with_time(self, token: Token, rest: list[Token], reading: Reading) -> tuple[Token, int]:
        """Read the (t - 1), [n] or prime after a name. Say how many tokens that took."""
        name = token.text
        clock = self.clock
        if rest[0].is_sign("'") and name in self.variables:
            reading.plain = False
            next_value = self._name_at(Timed(name, clock.letter, clock.lead), token.column)
            return token._replace(text=next_value), 1

        time = time_in_brackets(rest)
        if time and time.shift_first and not clock.brackets:
            is_product = rest[0].is_sign("(") or self.find(time.letter)  # as x(1 + k) mostly is
            if is_product:
                time = None
        if name not in self.variables and name not in self.parts:
            if time and clock.brackets and time.letter == clock.letter:
                mend = "Drop the time, or give it an equation. A product needs its *."
                raise Misread(token.column, f"gives the constant {name} a time. {mend}")
            return token, 0

        subscript = timed(token.spelt)
        if subscript and clock.may_be(subscript.letter) and not self.find(token.spelt):
            return token, 0  # it has its time already
        if not time or not clock.may_be(time.letter):
            self._require_no_time(token, rest)
            return token, 0

        if self.find(time.letter) and not clock.brackets:
            if not clock.letter and time.shift and rest[0].is_sign("("):
                return token, 0  # x(n - 1) is a product, where n is declared and is not the time
            mend = f"{name}*(...) for a product, or a subscript for the time"
            raise Misread(token.column, f"has {time.letter} as a name and as a time. Write {mend}.")
        reading.plain = False
        value = self._name_at(Timed(name, time.letter, time.shift), token.column)
        return token._replace(text=value), time.length

    def _require_no_time(self, token: Token, rest: list[Token]) -> None:
        """Refuse a variable or a part that has a time which cannot be read, or that needs one."""
        name = token.text
        letter = self.clock.letter
        opens = self.clock.brackets and rest[0].is_sign("(", "[")
        if opens and (name in self.variables or rest[1].text == letter):
            problem = f"has {name} at a time that is not {letter} less a whole number."
            raise Misread(token.column, f"{problem} Give such a time, or put * for a product.")
        if self.clock.lead != 1:
            raise Misread(token.column, f"has {name} with no time. Give it one, as on the left.")

    def _name_at(self, time: Timed, column: int) -> str:
        """The name that stands for a variable's value at this time."""
        name = time.name
        self.clock = self.clock._replace(letter=time.letter)
        present = self.clock.lead - 1
        delay = present - time.shift
        if delay == 0:
            return name
        if name in self.parts:
            raise Misread(column, f"shifts the part {name} in time. Write it out instead.")
        if delay == -1:
            self.ahead.add(name)
            return self.next_name(name)
        if not 0 < delay < MAX_DIMENSION:
            problem = f"has {name} later than the left-hand side, or {MAX_DIMENSION} steps before."
            raise Misread(column, f"{problem} Check the index.")
        self.delays[name] = max(delay, self.delays.get(name, 0))
        return self.earlier_name(name, delay)


def _builtin(token: Token) -> Token:
    """The constant or function that `token` spells, whatever is declared."""
    if token.text in ("e", "E"):
        return token._replace(kind="constant", text="e")
    if token.text in ("pi", "π", "Pi", "PI"):
        return token._replace(kind="constant", text="pi")
    if token.text in SPELLINGS:
        return token._replace(kind="function", text=SPELLINGS[token.text], spelt=token.text)
    problem = f"has the unknown command or function {token.text!r}."
    mend = f"Rewrite it with + - * / ^ or {', '.join(KNOWN_FUNCTIONS)}."
    raise Misread(token.column, f"{problem} {mend}")


def _other_spelling(word: str) -> str:
    """Another way to write the function `word`, in ASCII if there is one."""
    others = [
        spelling
        for spelling, function in SPELLINGS.items()
        if function == SPELLINGS[word] and spelling != word
    ]
    return min(others, key=lambda spelling: not spelling.isascii(), default=f"np.{word}")


def _is_builtin_alone(word: str, rest: list[Token]) -> bool:
    """Whether this is the sin of sin x or sin²(x), or the E of Mathematica's E^(…).

    A lone gamma, and the E of E^2 or E^{a}, is more likely a parameter that was not declared.
    """
    if word == "E":
        return rest[0].is_sign("^") and rest[1].kind != "number" and not rest[1].is_sign("{")
    if word not in SPELLINGS or word.lower() in GREEK or word == "Γ":
        return False
    return rest[0].kind != "sign" or rest[0].is_sign("^", "raised", "|")

"""Warn where two shapes of a letter, such as θ and ϑ, may be meant as two names."""

import re
import unicodedata
from collections.abc import Collection

from ..checks import canonical, twin
from .reading import Reading
from .tokens import Token
from .variants import VARIANTS

# Words in the Unicode name of a letter that looks unlike the one that it is folded into.
_OTHER_ALPHABETS = {"SYMBOL", "SCRIPT", "FRAKTUR", "BLACK-LETTER", "DOUBLE-STRUCK", "BOLD"}


class Shapes:
    """The shapes in which each name of one map has been typed."""

    def __init__(self, declared: Collection[str]) -> None:
        self.declared = declared
        # A command and a character are not compared: \phi and φ are often typed for each other.
        self.first_command: dict[str, str] = {}
        self.first_character: dict[str, str] = {}

    def note(self, tokens: list[Token], reading: Reading) -> None:
        """Warn where two shapes are read as one name, or one shape could be two names."""
        warned = set()
        for token in tokens:
            if token.kind not in ("name", "constant") or token.text in warned:
                continue
            shape = _shape(token, reading)
            if not shape:
                continue
            problem = self._problem(token.text, shape, reading)
            if problem:
                reading.caution(token.column, problem, f"the name {token.text}")
                warned.add(token.text)

    def _problem(self, name: str, shape: str, reading: Reading) -> str:
        seen = self.first_command if shape.startswith("\\") else self.first_character
        first = seen.setdefault(name, shape)
        if shape != first:
            return (
                f"has {shape} where the map also has {first}. If they differ, declare two names, "
                "such as phi and varphi. If not, write both alike."
            )
        for spelt, variant in VARIANTS.items():
            if shape != variant.shapes[0] or spelt in reading.all_text or name.startswith(shape):
                continue
            for rival in self.declared:
                if rival != name and rival.startswith(spelt) and twin(rival) == twin(name):
                    return f"has {shape}, and {name} and {rival} are declared. Spell it out."
        return ""


def _shape(token: Token, reading: Reading) -> str:
    """The character or the command that a name's first letter was typed as, if it was one."""
    match = re.match(r"\\([a-zA-Z]+)|.", reading.text[token.column :])
    if not match:
        return ""
    letter = twin(match[1] if match[1] else match[0])
    if letter != twin(token.text)[0]:
        return ""
    if match[1]:
        return match[0]

    character = match[0]
    words = unicodedata.name(character, "").split()
    if "ITALIC" in words and "BOLD" not in words:  # which is how any letter is set in a formula
        character = chr(int(unicodedata.decomposition(character).split()[-1], 16))
        words = unicodedata.name(character, "").split()
    return canonical(character) if _OTHER_ALPHABETS.isdisjoint(words) else character

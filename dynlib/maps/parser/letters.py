"""Letters that have two shapes, such as θ and ϑ.

To most authors the two are one letter, and so they are to Unicode. Some use them for two things.
"""

import re
import unicodedata
from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

from ..checks import canonical, twin
from .reading import Reading

if TYPE_CHECKING:
    from .latex import Rule
    from .tokens import Token


class Variant(NamedTuple):
    """The second shape of a letter, upright and italic, and the Greek name of the first."""

    shapes: str
    ordinary: str = ""
    # Outside LaTeX, φ and ε are the usual shapes. They are variants only beside these.
    only_beside: str = ""


VARIANTS = {
    "varepsilon": Variant("ε𝜀", "epsilon", only_beside="ϵ𝜖"),
    "varphi": Variant("φ𝜑", "phi", only_beside="ϕ𝜙"),
    "vartheta": Variant("ϑ𝜗", "theta"),
    "varrho": Variant("ϱ𝜚", "rho"),
    "varsigma": Variant("ς𝜍", "sigma"),
    "varkappa": Variant("ϰ𝜘", "kappa"),
    "varpi": Variant("ϖ𝜛"),
    "ell": Variant("ℓ"),
}
# Words in the Unicode name of a letter that looks unlike the one that it is folded into.
_OTHER_ALPHABETS = {"SYMBOL", "SCRIPT", "FRAKTUR", "BLACK-LETTER", "DOUBLE-STRUCK", "BOLD"}


def is_set_apart(variant: str, declared: Collection[str]) -> bool:
    """Whether the declared names give this variant a meaning of its own."""
    if not VARIANTS[variant].ordinary:
        return variant in declared
    with_variant = {twin(name) for name in declared if name.startswith(variant)}
    return any(twin(name) in with_variant for name in declared if not name.startswith(variant))


def variant_rules(reading: Reading, declared: Collection[str]) -> list["Rule"]:
    """The rules that spell out each variant that has a meaning of its own."""
    rules: list[Rule] = []
    for name, variant in VARIANTS.items():
        shape = f"[{variant.shapes}]"
        if not re.search(shape, reading.text) or not is_set_apart(name, declared):
            continue
        if re.search(shape, "".join(declared)):  # a name is declared in this very shape
            continue
        if variant.only_beside and not re.search(f"[{variant.only_beside}]", reading.all_text):
            continue
        rules.append((rf"(?<=[^\W_]){shape}", r" \g<0>"))
        rules.append((rf"{shape}(?=[^\W\d_₀-ₜ])", f"{name} "))
        rules.append((shape, name))
    return rules


class Shapes:
    """The shapes in which each name of one map has been typed."""

    def __init__(self, declared: Collection[str]) -> None:
        self.declared = declared
        # A command and a character are not compared: \phi and φ are often typed for each other.
        self.first_command: dict[str, str] = {}
        self.first_character: dict[str, str] = {}

    def note(self, tokens: list["Token"], reading: Reading) -> None:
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


def _shape(token: "Token", reading: Reading) -> str:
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

"""Letters that have two shapes, such as θ and ϑ.

To most authors the two are one letter, and so they are to Unicode. Some use them for two things.
"""

import re
from collections.abc import Collection
from typing import NamedTuple

from ..checks import twin
from .reading import Reading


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


def is_set_apart(variant: str, declared: Collection[str]) -> bool:
    """Whether the declared names give this variant a meaning of its own."""
    if not VARIANTS[variant].ordinary:
        return variant in declared
    with_variant = {twin(name) for name in declared if name.startswith(variant)}
    return any(twin(name) in with_variant for name in declared if not name.startswith(variant))


def variant_rules(reading: Reading, declared: Collection[str]) -> list[tuple[str, str]]:
    """The rules that spell out each variant that has a meaning of its own."""
    rules = []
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

"""Jury's criterion in words, for a theorem in starred coordinates."""

from collections.abc import Sequence

import sympy as sp

from ...maps.tree import symbol
from .algebra import has_minus
from .inequalities import NEVER, Less
from .jury import flip_test, pair_test
from .names import Names
from .prose import Words, inline, joined, listed, words
from .stability import Group, StarredTheorem


def meanings(groups: Sequence[Group], names: Names) -> list[Words]:
    """Sentences that say what the names of the groups stand for."""
    sentences = []
    for group in groups:
        if len(group.names) > 1:
            block = words("Its block for ", _variables(group.variables))
            subject = block if len(groups) > 1 else words("It")
            sentences.append(words(subject, " has ", _invariants(group, names), "."))
    scalars = [group for group in groups if len(group.names) == 1]
    variables = _variables([group.variables[0] for group in scalars])
    multipliers = listed([inline(group.names[0]) for group in scalars])
    if len(scalars) == 1:
        entry = words("The diagonal entry for ", variables)
        sentences.append(words(entry, " is a multiplier, ", multipliers, "."))
    elif scalars:
        entries = words("The diagonal entries for ", variables)
        sentences.append(words(entries, " are multipliers, ", multipliers, "."))
    return sentences


def _variables(variables: Sequence[str]) -> Words:
    return listed([inline(symbol(x)) for x in variables])


def _invariants(group: Group, names: Names) -> Words:
    if len(group.names) == 2:
        trace, det = map(inline, group.names)
        return words("trace ", trace, " and determinant ", det)
    z = names.fresh("lambda", "mu", "z", "xi")
    a1, a2, a3 = group.names
    cubic = inline(z**3, " + ", a1, " ", z**2, " + ", a2, " ", z, " + ", a3)
    return words("the characteristic polynomial ", cubic)


def stability_sentence(point: sp.Symbol, theorem: StarredTheorem) -> Words:
    """When the point is stable."""
    conditions = theorem.stable.conditions
    if conditions == NEVER:
        invariants = [[theorem.parts[name] for name in group.names] for group in theorem.groups]
        never = words(inline(point), " is never asymptotically stable.")
        return joined([never, *neutral_multipliers(invariants)], " ")
    if not conditions:
        return words(inline(point), " is always stable.")
    needed = listed(_as_inequalities([clause[0] for clause in conditions]))
    sentence = words(inline(point), " is stable if and only if ", needed, ".")
    granted = _as_inequalities(theorem.granted)
    if len(granted) == 1:
        return words(sentence, " Jury's other condition, ", granted[0], ", always holds.")
    if granted:
        return words(sentence, " Jury's other conditions, ", listed(granted), ", always hold.")
    return sentence


def neutral_multipliers(invariants: Sequence[Sequence[sp.Expr]]) -> list[Words]:
    """A sentence on multipliers that cannot leave the unit circle inwards, if there are any.

    `invariants` are those of each diagonal block. The last is its determinant, up to the sign.
    """
    for block in invariants:
        if not block or block[-1] not in (1, -1):
            continue
        if len(block) == 1:
            return [words("It always has the multiplier ", inline(block[0]), ".")]
        if len(block) == 2 and block[-1] == 1:
            text = (
                "Two multipliers have the product 1. Where their sum lies between −2 and 2, they "
                "are on the unit circle, as at a centre. Otherwise one is outside, as at a saddle."
            )
        else:
            text = (
                f"The product of {len(block)} multipliers has modulus 1, so either they all lie "
                "on the unit circle, or one is outside it."
            )
        return [words(text)]
    return []


def condition_for(kind: str) -> Words:
    """The equation of a bifurcation of this kind, where no short one in the parameters is known."""
    if kind == "neimark-sacker":
        return words("The critical value is where two complex multipliers have the product 1.")
    sign = "+" if kind == "flip" else "−"
    return words(f"The critical value solves det(J {sign} I) = 0, with J the point's Jacobian.")


def _as_inequalities(inequalities: Sequence[Less]) -> list[Words]:
    """Jury's conditions, which have no alternatives and need no further names."""
    items = []
    for low, high in inequalities:
        if low == -1 and Less(high, 1) in inequalities:
            items.append(inline(abs(high), " < 1"))
        elif low.is_number:
            items.append(inline(*_ordered_terms(high), " > ", low))
        elif Less(-1, low) not in inequalities:
            items.append(inline(low, " < ", high))
    return items


def _ordered_terms(test: sp.Expr) -> list[str | sp.Expr]:
    """One of Jury's tests, with its terms in the customary order: 1 − T + D, 1 − a₁ + a₂ − a₃."""

    def order(term: sp.Expr) -> tuple[int, list[tuple[bool, str]]]:
        names = [(not z.name.startswith("T"), z.name) for z in term.free_symbols]
        return sp.total_degree(term), sorted(names)

    first, *rest = sorted(sp.Add.make_args(test), key=order)
    pieces = [first]
    for term in rest:
        pieces += [" − ", -term] if has_minus(term) else [" + ", term]
    return pieces


def bifurcation_sentences(theorem: StarredTheorem) -> list[Words]:
    """When the point has the multipliers of a flip, and of a Neimark–Sacker bifurcation."""
    flips = []
    pairs = []
    for group in theorem.groups:
        if len(group.names) == 1:
            if Less(-1, group.names[0]) not in theorem.granted:
                flips.append(inline(group.names[0], " = ", sp.Integer(-1)))
            continue
        flips.append(inline(*_ordered_terms(flip_test(group.names)), " = 0"))
        left, right, twice_cosine = pair_test(group.names)
        on_circle = inline(*_ordered_terms(left), " = ", right)
        pairs.append(words(on_circle, " and ", inline(abs(twice_cosine), " < 2")))
    sentences = []
    if flips:
        flip = "It has the multiplier −1, as at a flip, if and only if "
        sentences.append(words(flip, listed(flips, " or "), "."))
    if pairs:
        pair = (
            "It has a pair of complex multipliers on the unit circle, as at a Neimark–Sacker "
            "bifurcation, if and only if "
        )
        sentences.append(words(pair, joined(pairs, ", or "), "."))
    return sentences

"""What a report says of its fixed points and its bifurcations."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...local.normal_forms import Bifurcation, sentence
from ...local.points import Cycle
from ...maps.display import Table, label, number
from ..derivation.onset import Onset
from ..prove.enclosures import bracketed

# The terms that a normal form leaves out are about this share, at onset's distances.
_SIZES_AGREE = 0.05


def without_nan(table: Table) -> Table:
    """The table, with a word in place of each cell whose numbers do not exist."""

    def shown(cell: Any) -> Any:
        numbers = np.asarray(cell)
        if numbers.dtype.kind in "fc" and not np.isfinite(numbers).all():
            return "undefined"
        return cell

    return Table(table.header, [list(map(shown, row)) for row in table.rows], table.notes)


def census(points: Sequence[Cycle], proof: Any) -> str:
    """Whether the fixed points that were found are proved to be all."""
    if not proof.proved:
        where = ", since some of the box is left open" if proof.open else ""
        return f"That there are no others is not proved{where}. {proof.reason}"
    if sorted(cycle.kind for cycle in proof.cycles) == sorted(point.kind for point in points):
        return "Proved: this box holds no other fixed point, and each is of the kind shown."
    return f"The proof overrules this table. {' '.join(proof.lines())}"


def bifurcation_table(
    bifurcations: Sequence[Bifurcation], proofs: Sequence[Any], notes: Sequence[str]
) -> Table:
    """One row for each. A report stored by release 0.1.0 has no proofs, and no column for them."""
    name = label(bifurcations[0].parameter)
    header = ["kind", name, "state", "multipliers", "coefficient", "transversality"]
    rows = [
        [b.kind, number(b.value, 10), b.state, b.multipliers, b.coefficient, b.transversality]
        for b in bifurcations
    ]
    if proofs:
        header.append("proved")
        rows = [[*row, bool(proof)] for row, proof in zip(rows, proofs, strict=True)]
    return without_nan(Table(header, rows, notes))


def bifurcation_sentences(b: Bifurcation, check: Onset | str, proof: Any) -> list[str]:
    """What is born, whether that is proved, and how its size compares with the normal form's."""
    return [text for text in (sentence(b), _proved(b, proof), _checked(b, check)) if text]


def _proved(b: Bifurcation, proof: Any) -> str:
    if proof is None or b.kind == "branch":  # which is never proved, as the table shows
        return ""
    if not proof.proved:
        return f"This is not proved. {proof.reason}"
    where = f"{label(b.parameter)} in {bracketed(proof.value.rounded(12))}"
    if (proof.supercritical, proof.side) == (b.supercritical, b.side):
        return f"The bifurcation is proved, with {where}."
    kind = {True: "supercritical", False: "subcritical", None: "a fold"}[proof.supercritical]
    side = "above" if proof.side > 0 else "below"
    return f"The proof overrules this: it is {kind}, with {where}, and what is born lies {side}."


def _checked(b: Bifurcation, check: Onset | str) -> str:
    if isinstance(check, str):
        return check
    settled = ~np.broadcast_to(check.capped, check.values.shape)
    k = settled.argmax() if settled.any() else -1  # the nearest value that settled, or the farthest
    predicted = check.predicted[k]
    observed = check.observed[k]
    at = f"At {label(b.parameter)} = {number(check.values[k], 8)}"
    opening = f"{at} its predicted size is {number(predicted, 4)}"
    method = f"{check.method}," if "," in check.method else check.method
    if abs(observed / predicted - 1) < _SIZES_AGREE:
        return f"{opening}, and {method} gives {number(observed, 4)}. They agree."
    if not settled.any():
        return f"{opening}, but orbits settle too slowly there for iteration to check it."
    if not np.isfinite(observed):
        return f"{opening}, and {method} finds none."
    return f"{opening}, and {method} gives {number(observed, 4)}. They do not agree."

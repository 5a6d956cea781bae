"""The theorem of a fixed point in its own coordinates x*, y*, …, as a paper states it.

No formula for the point is needed. Its equations simplify the Jacobian, and Jury's conditions are
stated in the trace and determinant, or in the coefficients of the characteristic polynomial.
"""

from itertools import product

import numpy as np
import sympy as sp

from ... import linalg
from ...maps.map import calculus, units
from .algebra import is_undefined, is_zero, size, unsigned
from .compact import compact
from .confirm import evaluate_conditions, evaluate_map, rescaled
from .effort import Declined, NotSmooth
from .explicit import balanced
from .inequalities import NEVER, Conditions, Less
from .jury import conditions_in, diagonal_blocks, invariants
from .locus import Locus, divided
from .stability import Group, StarredTheorem, Statement, evaluated
from .values import Values

# Sizes count names and numbers.
_WIDEST_ROW = 28  # of a matrix that fits a page. The entries of a wider one are named
_LONGEST_UNNAMED = 3  # an entry up to this size is never named
_LONGEST_COEFFICIENT = 26  # a longer one is given in terms of the entries
_LARGEST_GROUP = 3
_AGREEMENT = 1e-5  # relative; a false simplification misses by far more
_MAX_NORM = 1e3  # the largest Jacobian whose formulas keep enough digits to be compared

_ZERO = sp.S.Zero


def starred_theorem(locus: Locus) -> StarredTheorem:
    """The theorem of every point of the locus. Raises `Declined` if it fails its check."""
    family = locus.piece.family
    raw, exponents = locus.piece.jacobian(locus.absent)
    if max(map(len, diagonal_blocks(raw))) > _LARGEST_GROUP:
        raise Declined("more than three of its variables act on one another")
    assumed = _assumptions(locus, exponents)
    jacobian = sp.Matrix(raw.rows, raw.cols, lambda i, j: _entry(locus, raw, int(i), int(j)))
    # The diagonal blocks are named in order of size, so that the largest gets the plainest letters.
    groups = sorted(diagonal_blocks(jacobian), key=lambda group: (-len(group), group))
    blocks = [jacobian.extract(group, group) for group in groups]
    coefficients = [_shortened_coefficients(locus, block) for block in blocks]

    parts = {unsigned(z): compact(f, locus.at) for z, f in family.parts.items()}
    widest = max(sum(map(size, row)) for row in jacobian.tolist())
    shown = jacobian
    if widest > _WIDEST_ROW or None in coefficients:
        shown = _with_named_entries(locus, jacobian, parts)
    named_groups = []
    conditions: Conditions = []
    granted = []
    for group, block, short in zip(groups, blocks, coefficients, strict=True):
        names = _names(locus, len(group))
        formulas = invariants(shown.extract(group, group)) if short is None else short
        parts |= dict(zip(names, formulas, strict=True))
        named_groups.append(Group(tuple(family.map.variables[k] for k in group), names))
        meanings = dict(zip(names, invariants(block), strict=True))
        for less in conditions_in(names):
            sign = _proved_sign(locus, less, meanings)
            if sign > 0:
                granted.append(less)
            else:
                conditions.append((less,) if sign == 0 else ())

    theorem = StarredTheorem(
        family.signs,
        parts,
        tuple(unsigned(locus.stars.get(x, _ZERO)) for x in family.state),
        locus.if_positive,
        list(dict.fromkeys(map(locus.equation, locus.relations))),
        shown.tolist(),
        [name for name, entry in zip(shown, jacobian, strict=True) if name != entry],
        named_groups,
        Statement(assumed, NEVER if () in conditions else conditions),
        granted,
    )
    _confirm(theorem, locus)
    return theorem


def _assumptions(locus: Locus, exponents: list[sp.Expr]) -> list[Less]:
    """What the theorem must suppose: the side of each corner, and that the map is real."""
    piece = locus.piece
    provisos = [*piece.side_provisos, *exponents, *piece.domain(locus.absent)]
    at_point = list(dict.fromkeys(map(locus.starred, provisos)))
    if any(is_undefined(proviso) or is_zero(proviso) for proviso in at_point):
        raise NotSmooth
    unproved = [proviso for proviso in at_point if locus.signs(proviso) <= 0]
    return list(dict.fromkeys(balanced(Less(_ZERO, proviso), locus.at) for proviso in unproved))


def _entry(locus: Locus, raw: sp.Matrix, i: int, j: int) -> sp.Expr:
    """An entry of the Jacobian, made short by the equations of the point."""
    state = locus.piece.family.state
    x = state[i]
    image = locus.piece.image[i]
    identity = int(i == j)
    forms = [raw[i, j].xreplace(locus.stars)]
    if forms[0] != 0 and x in locus.stars:
        # If x' = x·g, then g = 1 at the point, and the slope is that of x plus x times that of g.
        growth = divided(image, x)
        slope = growth.diff(state[j])
        forms.append(locus.starred(identity + x * slope))
        # And the slope of g is that of log g, which turns a product into a sum.
        slope = sp.Add(*(_logarithmic_slope(f, state[j]) for f in sp.Mul.make_args(growth)))
        forms.append(locus.starred(identity + x * slope))
    defined = [form for form in dict.fromkeys(forms) if not is_undefined(form)]
    return locus.shortest(defined, identity)


def _logarithmic_slope(factor: sp.Expr, x: sp.Symbol) -> sp.Expr:
    base, exponent = factor.as_base_exp()
    return exponent.diff(x) * sp.log(base) + exponent * base.diff(x) / base


def _shortened_coefficients(locus: Locus, block: sp.Matrix) -> list[sp.Expr] | None:
    """The `invariants` of a block in the stars and the parameters, unless one is too long."""
    if block.rows == 1:
        return [block[0, 0]]
    pairs = list(zip(invariants(block), invariants(sp.eye(block.rows)), strict=True))
    found = []
    for coefficient, of_identity in reversed(pairs):  # the determinant is the likeliest to be long
        short = locus.shortest([locus.signed(coefficient)], int(of_identity))
        if size(short) > _LONGEST_COEFFICIENT:
            return None
        found.append(short)
    return found[::-1]


def _with_named_entries(
    locus: Locus, jacobian: sp.Matrix, parts: dict[sp.Symbol, sp.Expr]
) -> sp.Matrix:
    """The matrix with names such as J₁₂ for its longer entries. They are added to `parts`."""
    names = locus.piece.family.names
    stem = names.unused_stem("JMGLN")
    named = jacobian.copy()
    for i, j in product(range(jacobian.rows), repeat=2):
        if size(jacobian[i, j]) > _LONGEST_UNNAMED:
            named[i, j] = names.fresh(f"{stem}{i + 1}{j + 1}")
            parts[named[i, j]] = jacobian[i, j]
    return named


def _names(locus: Locus, variables: int) -> tuple[sp.Symbol, ...]:
    names = locus.piece.family.names
    if variables == 1:
        return (names.numbered("lambda"),)
    if variables == 2:
        return tuple(names.together("T", "D"))
    stem = names.unused_stem("abcpquvw")
    return tuple(names.fresh(f"{stem}{k}") for k in (1, 2, 3))


def _proved_sign(locus: Locus, less: Less, meanings: dict[sp.Symbol, sp.Expr]) -> int:
    """+1 if the inequality is proved to hold at every point of the locus, −1 if at none, else 0."""
    if less.low.has(sp.Abs):
        return 0
    margin = locus.signed((less.high - less.low).xreplace(meanings))
    values = locus.at(margin)
    if (values > 0).any() and (values < 0).any():
        return 0
    reduced = locus.reduced(margin)
    if reduced is None:
        return 0
    if is_zero(reduced):
        return -1
    sign = locus.signs(reduced)
    return sign if sign else locus.signs(margin)


@np.errstate(all="ignore")
def _confirm(theorem: StarredTheorem, locus: Locus) -> None:
    """Test the theorem, as it will be printed, against the map at the samples of the locus."""
    family = locus.piece.family
    m = family.map
    at = evaluated(Values, locus.samples, theorem.parts)
    states = np.transpose([at(coordinate) for coordinate in theorem.state])
    seen = evaluate_map(family, locus.samples, states)
    scales = np.where(states == 0, units(m), np.abs(states))
    true = calculus(m).jet(states, [locus.samples[name] for name in m.params], 1)[1]
    true = rescaled(true, scales)
    printed = np.array([list(map(at, row)) for row in theorem.jacobian]).transpose(2, 0, 1)
    norms = np.maximum(np.abs(true).max(axis=(1, 2)), 1)

    wrong = ~seen.fixed
    wrong |= ~(np.abs(rescaled(printed, scales) - true).max(axis=(1, 2)) < _AGREEMENT * norms)
    for left, right in theorem.equations:
        terms = [at(term) for term in sp.Add.make_args(left - right)]
        wrong |= ~(np.abs(sum(terms)) <= _AGREEMENT * sum(map(np.abs, terms)))
    for group in theorem.groups:
        indices = [m.variables.index(x) for x in group.variables]
        block = true[:, indices][:, :, indices]
        for name, value in zip(group.names, _numerical_coefficients(block), strict=True):
            wrong |= ~(np.abs(at(name) - value) < _AGREEMENT * norms ** len(indices))
    met, borderline = evaluate_conditions(theorem.stable.conditions, at)
    wrong |= (met != (seen.radius < 1)) & ~borderline & (seen.radius != 1)

    assumed, near_assumption = evaluate_conditions([(less,) for less in theorem.stable.assumed], at)
    applies = assumed & ~near_assumption & ~(norms > _MAX_NORM) & at.moderate()
    if not applies.any() or (wrong & applies).any():
        raise Declined("its conditions in starred coordinates failed a numerical check")


def _numerical_coefficients(blocks: np.ndarray) -> list[np.ndarray]:
    """`invariants` for many numerical blocks, by Newton's identities."""
    trace = np.trace(blocks, axis1=1, axis2=2)
    if blocks.shape[1] == 1:
        return [trace]
    minors = (trace**2 - np.trace(blocks @ blocks, axis1=1, axis2=2)) / 2
    if blocks.shape[1] == 2:
        return [trace, minors]
    return [-trace, minors, -linalg.det(blocks)]

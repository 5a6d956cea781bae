"""The equations that define a fixed point, kept as they are, and what they simplify."""

from collections.abc import Iterator

import numpy as np
import sympy as sp

from ... import linalg
from ...maps.checks import Array
from .algebra import Freezer, factorize, factors, is_zero, linear_root, polynomial, size, unsigned
from .compact import compact, split_by_sign
from .confirm import Samples, far_samples
from .effort import Declined
from .equations import Witness, at_zero, vanishing, vanishing_factors
from .family import magnitude, signed
from .names import is_starred, starred
from .pieces import Piece
from .ring import Ratio, Ring, factored
from .signs import Signs

_PROJECTIONS = 25
_DIFFERENCE = 1e-7  # the step of a difference quotient, about the root of a double's rounding
_ON_LOCUS = 1e-11  # the relative distance within which a sample solves the equations
_LOCUS_SAMPLES = 300
_FARTHEST = 1e4  # the factor by which a sample may differ from the witness and keep its digits
_SHORT_ENOUGH = 3  # a formula of this size is not worth shortening
_LONGEST_REDUCED = 600  # nor is one of this size, when it stands over one denominator
_LONGEST_SHOWN = 60  # and one that is still larger than this does not regroup into a line


def absent_variables(piece: Piece) -> list[sp.Symbol]:
    """The variables that are zero at the witness, and that stay zero while all of them are."""
    state = piece.family.state
    images = dict(zip(state, piece.image, strict=True))
    absent = list(filter(piece.witness.vanishes, state))
    while True:
        staying = [x for x in absent if is_zero(at_zero(images[x], absent, piece.witness)[0])]
        if staying == absent:
            return absent
        absent = staying


def defining_factors(piece: Piece) -> dict[sp.Symbol, sp.Expr]:
    """For each variable that is present, the factor of its equation that vanishes."""
    absent = absent_variables(piece)
    present = [x for x in piece.family.state if x not in absent]
    found = {}
    for x, residual in zip(piece.family.state, piece.residuals, strict=True):
        residual = at_zero(residual, absent, piece.witness)[0]
        if x in absent or is_zero(residual):
            continue
        candidates = vanishing(residual, present, piece.witness)
        if len(candidates) != 1:
            raise Declined("it is not isolated, or lies where branches cross")
        found[x] = candidates[0]
    return found


class Locus:
    """All the solutions of the equations that the witness solves, in starred coordinates.

    Attributes:
        absent: The variables that are zero.
        stars: The starred symbol of each other variable. It is positive if `if_positive`.
        relations: For each of those variables, a formula in the stars that vanishes.
        samples: Values of the parameters and the stars that solve the equations, the witness first.
        at: The same, ready to evaluate formulas.
    """

    def __init__(self, piece: Piece, if_positive: bool) -> None:
        family = piece.family
        self.piece = piece
        self.absent = absent_variables(piece)
        self.if_positive = if_positive
        present = [x for x in family.state if x not in self.absent]
        self.stars = {x: signed(starred(x).name, int(if_positive)) for x in present}
        self._witness: Witness = piece.witness.with_copies(self.stars)
        self.relations = {x: f.xreplace(self.stars) for x, f in defining_factors(piece).items()}
        self.samples = self._sampled()
        self.at = family.values(self.samples)
        self.signs = Signs(self.at, family.parts, [])
        self._freeze = Freezer()
        self._rules = list(self._substitutions())

    def starred(self, expr: sp.Expr) -> sp.Expr:
        """A formula in the variables, at the point."""
        return at_zero(expr, self.absent, self._witness)[0].xreplace(self.stars)

    def signed(self, expr: sp.Expr) -> sp.Expr:
        """A formula in plain symbols, back in those that know their signs."""
        family = self.piece.family
        symbols = [*family.symbols.values(), *family.parts, *self.stars.values()]
        return expr.xreplace({unsigned(z): z for z in symbols})

    def equation(self, x: sp.Symbol) -> tuple[sp.Expr, sp.Expr]:
        """The two sides of x's relation, as nearly in the author's own form as can be."""
        relation = self.relations[x]
        star = self.stars[x]
        image = self.starred(self.piece.image[self.piece.family.state.index(x)])
        unknowns = [z for z in self.stars.values() if relation.has(z)]
        if len(unknowns) == 1:
            value = linear_root(relation, unknowns[0])
            if value is not None:
                return unsigned(unknowns[0]), compact(value, self.at)
        forms = [(star, image), (divided(image, star), sp.S.One)]
        for total in sp.preorder_traversal(sp.factor_terms(image - star)):
            if total.is_Add:
                forms += [split_by_sign(total), split_by_sign(divided(total, star))]
        equivalent = [form for form in forms if self._same_zeros(form[0] - form[1], relation)]
        left, right = split_by_sign(relation)
        cleared = (compact(left, self.at), compact(right, self.at))
        own = min(equivalent, key=self._reading_cost, default=cleared)
        # The form with no fractions must be much the shorter, since the reader has not seen it.
        if self._reading_cost(cleared) + _SHORT_ENOUGH < self._reading_cost(own):
            return cleared
        return unsigned(own[0]), unsigned(own[1])

    def _reading_cost(self, equation: tuple[sp.Expr, sp.Expr]) -> int:
        """Its size, and more for each division by a coordinate."""
        both = sp.Tuple(*equation)
        divisions = sum(both.count(1 / star) for star in self.stars.values())
        return size(both) + _SHORT_ENOUGH * divisions

    def _same_zeros(self, expr: sp.Expr, relation: sp.Expr) -> bool:
        """Whether `expr` vanishes at the witness, and nowhere that the relation does not."""
        quotient = expr / relation
        if any(self._witness.vanishes(factor) for factor, _ in factors(quotient)[1]):
            return False
        return self._never_zero(quotient)

    def _never_zero(self, expr: sp.Expr) -> bool:
        constant, parts = factors(expr)
        numerator = [factor for factor, power in parts if power > 0]
        return constant != 0 and all(f in self.stars.values() or self.signs(f) for f in numerator)

    def _substitutions(self) -> Iterator[tuple[sp.Symbol, sp.Expr]]:
        """Each relation, solved for each symbol or kernel in which it is linear."""
        relations = list(self.relations.values())
        for residual in map(self.starred, self.piece.residuals):  # with eᵍ = c as it stands
            relations += vanishing_factors(residual, list(self.stars.values()), self._witness)
        for relation in dict.fromkeys(relations):
            body = self._freeze(relation)
            for z in sorted(body.free_symbols, key=lambda z: z.name):
                line = polynomial(body, z)
                if line is None or line.degree != 1:
                    continue
                # az + b = 0 says nothing of z where a = b = 0, as on the diagonal of two patches.
                a, b = line.coefficients
                thawed = [c.xreplace(self._freeze.kernels) for c in (a, b)]
                if any(map(self._never_zero, thawed)):
                    yield z, factorize(-b / a)

    def reduced(self, expr: sp.Expr) -> sp.Expr | None:
        """`expr`, factored, after whatever substitutions from the relations make it shorter.

        It is None if the result is still too long to be worth writing down.
        """
        body = self._freeze(expr)
        symbols = sp.Tuple(body, *(side for rule in self._rules for side in rule)).free_symbols
        ring = Ring(symbols, self._freeze.kernels)
        rules = [(z, ring.ratio(value)) for z, value in self._rules]
        best = ring.ratio(body)
        length = _length(best, ring)
        while _SHORT_ENOUGH < length < _LONGEST_REDUCED:
            tries = [ring.substituted(best, z, value) for z, value in rules if ring.holds(best, z)]
            lengths = [_length(ratio, ring) for ratio in tries]
            if not tries or min(lengths) >= length:
                break
            length = min(lengths)
            best = tries[lengths.index(length)]
        if length > _LONGEST_SHOWN:
            return None
        constant, parts = factored(best)
        return sp.Mul(constant, *(ring.thawed(factor) ** power for factor, power in parts))

    def shortest(self, forms: list[sp.Expr], whole: int = 0) -> sp.Expr:
        """The shortest way found to write a quantity that has each of these `forms`.

        A map that takes small steps has entries near the identity's, so the quantity is also tried
        as `whole` plus the rest.
        """
        candidates = []
        for constant in dict.fromkeys((0, whole)):
            rests = [form - constant for form in forms]
            reduced = [form for form in map(self.reduced, rests) if form is not None]
            as_written = min(map(_common_factors_out, rests), key=size)
            if reduced:
                candidates.append(constant + compact(min(reduced, key=size), self.at))
            candidates.append(constant + unsigned(as_written))
        return min(candidates, key=size)

    @np.errstate(all="ignore")
    def _sampled(self) -> Samples:
        """Random parameters and coordinates, projected on to the locus by Gauss–Newton steps."""
        family = self.piece.family
        symbols = [*family.symbols.values(), *self.stars.values()]
        nominal = {z.name: self._witness(z) for z in symbols}
        signs = {z.name: -1 if z.is_negative else 1 for z in symbols if z.is_nonzero}
        far = far_samples(family, nominal, signs)
        points = np.array([far[name][:_LOCUS_SAMPLES] for name in nominal]).T
        centre = np.array(list(nominal.values()))
        magnitudes = np.array(list(map(magnitude, centre)))
        # Halve each start's distance in decades, since Newton's method fails from farther off.
        points = np.sign(points) * np.sqrt(np.abs(points) * magnitudes)
        points[0] = centre
        keeps_sign = np.array([name in signs for name in nominal])
        distance = np.zeros(len(points))
        for _ in range(_PROJECTIONS if self.relations else 0):
            scales = np.where(keeps_sign, np.abs(points), np.abs(points) + magnitudes)
            steps = self._newton_steps(list(nominal), points, scales)
            distance = np.abs(steps).max(axis=1)
            # No value changes by more than half its scale, so none loses its sign.
            points = points - scales * steps / np.maximum(2 * distance, 1)[:, None]
        # A coordinate that has run to zero belongs to another point.
        never_zero = keeps_sign | np.array([is_starred(z) for z in symbols])
        remoteness = np.abs(np.log(np.abs(points) / magnitudes))
        moderate = (remoteness < np.log(_FARTHEST))[:, never_zero].all(axis=1)
        kept = (distance < _ON_LOCUS) & moderate
        if kept.sum() < _LOCUS_SAMPLES / 10:
            raise Declined("its equations could not be checked at other values")
        return dict(zip(nominal, points[kept].T, strict=True))

    def _newton_steps(self, names: list[str], points: Array, scales: Array) -> Array:
        """For each point, the least step to the locus in units of `scales`, or else NaN."""
        nudges = _DIFFERENCE * np.eye(len(names) + 1, len(names), -1)  # the first row is zero
        nudged = points[:, None, :] + nudges * scales[:, None, :]
        at = self.piece.family.values(
            dict(zip(names, nudged.reshape(-1, len(names)).T, strict=True))
        )
        relations = dict.fromkeys(self.relations.values())
        values = np.stack([at(f).reshape(len(points), -1) for f in relations], axis=1)
        slopes = (values[..., 1:] - values[..., :1]) / _DIFFERENCE
        lengths = np.linalg.norm(slopes, axis=2, keepdims=True)
        slopes = slopes / lengths
        residuals = values[..., :1] / lengths
        usable = np.isfinite(slopes).all(axis=(1, 2)) & np.isfinite(residuals).all(axis=(1, 2))
        normal = slopes[usable] @ slopes[usable].mT + _ON_LOCUS * np.eye(len(relations))
        steps = np.full(points.shape, np.nan)
        steps[usable] = (slopes[usable].mT @ linalg.solve(normal, residuals[usable]))[..., 0]
        return steps


def divided(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """expr/x, taken into each sum whose terms it shortens, as one divides by hand."""
    if expr.is_Add:
        return sp.Add(*(divided(term, x) for term in expr.args))
    ways = [expr / x]
    if expr.is_Mul:
        ways += [expr / total * divided(total, x) for total in expr.args if total.is_Add]
    return min(ways, key=size)


def _common_factors_out(expr: sp.Expr) -> sp.Expr:
    return min(expr, sp.factor_terms(expr), key=size)


def _length(ratio: Ratio, ring: Ring) -> int:
    """About the size that the ratio has when it is factored and thawed."""
    if len(ratio.top) + len(ratio.bottom) > _LONGEST_REDUCED:
        return _LONGEST_REDUCED
    sizes = np.array([*map(size, ring.meanings), 0])  # the last generator is the spare one
    length = 0
    for factor, _ in factored(ratio)[1]:
        held = np.array(factor.monoms(), int) > 0
        length += int(np.maximum(held @ sizes, 1).sum())
    return length

"""The theorems of one report, in words."""

from collections.abc import Sequence

import sympy as sp

from ...maps.angles import circles
from ...maps.map import Map
from . import criterion
from .algebra import is_undefined, size
from .closed_forms import ClosedForm
from .inequalities import NEVER
from .names import Names, is_starred, starred
from .notation import LONGEST, LONGEST_UNNAMED, Notation
from .prose import Words, definitions, inline, joined, listed, matrix, paragraph, words
from .stability import StarredTheorem, Statement, Theorem, formulas_of, own_names
from .thresholds import Threshold, is_fit_to_print

_CONVENTIONS = (
    "Stability is judged by the multipliers alone: a point is called asymptotically stable, or "
    "stable for short, if they all lie inside the unit circle. Borderline cases are left aside. "
    "Each statement was derived by algebra, and checked against the map at random values of the "
    "parameters."
)


class Sentences:
    """Writes the theorems and the thresholds of one report, and keeps their names apart."""

    def __init__(
        self,
        m: Map,
        parameter: str,
        forms: Sequence[ClosedForm],
        by_equations: Sequence[StarredTheorem],
        thresholds: Sequence[Threshold | None],
    ) -> None:
        self._map = m
        self._forms = forms
        self._by_equations = by_equations
        self._thresholds = [threshold.written for threshold in thresholds if threshold]
        self._theorems: list[Theorem | StarredTheorem] = [f.theorem for f in forms if f.theorem]
        self._theorems += [form.starred for form in forms if form.starred]
        self._theorems += by_equations
        self._names = Names(m, [name for theorem in self._theorems for name in theorem.parts])
        signs = self._theorems[0].signs if self._theorems else {}
        positive = [m.symbols[name] for name, sign in signs.items() if sign > 0]
        self._notation = Notation(m.symbols[parameter], positive, self._names)
        self._stem = self._names.unused_stem("EPQFZ")  # of the points' names
        self._points: dict[int, sp.Symbol] = {}  # by the index of the closed form
        self._stated: list[tuple[sp.Symbol, StarredTheorem]] = []

    def theorems(self) -> list[Words]:
        """The standing assumptions, and then a theorem for each fixed point."""
        blocks = self._preamble() if self._theorems else []
        for k, form in enumerate(self._forms):
            if form.starred in self._by_equations:
                continue
            self._points[k] = self._names.numbered(self._stem)
            if form.theorem:
                blocks += self._explicit(self._points[k], form, form.theorem)
            else:
                blocks += self._without_theorem(k)
        for theorem in self._by_equations:
            blocks += self._implicit(self._names.numbered(self._stem), theorem)
        return blocks

    def threshold(self, threshold: Threshold, kind: str) -> tuple[Words, list[Words]]:
        """A sentence that gives this critical value, and the definitions that must follow it."""
        if not is_fit_to_print(threshold):
            return self._threshold_equation(threshold, kind)
        notation = self._notation
        owner = words()
        if any(map(is_starred, threshold.written.free_symbols)):
            point = self._points[[form.theorem for form in self._forms].index(threshold.theorem)]
            notation.begin_point(point, [])
            owner = words(", in the notation of ", inline(point))
        value = inline(notation.parameter, " = ", notation.bound(threshold.written))
        ending = ", where" if notation.pending else "."
        if not threshold.formula.free_symbols:
            sentence = words("The critical value is exactly ", value, ending)
        else:
            sentence = words("As a formula, the critical value is ", value, owner, ending)
        return sentence, notation.take_definitions()

    def _threshold_equation(self, threshold: Threshold, kind: str) -> tuple[Words, list[Words]]:
        """The equation that a critical value solves, in place of its formula."""
        pointer = "" if threshold.only_nearby else "A closed form is in `.thresholds`. "
        left = threshold.equation
        if left is None or max(map(size, sp.Add.make_args(left))) > LONGEST:
            return words(pointer, criterion.condition_for(kind)), []
        return words(pointer, "The critical value is a root of"), self._notation.equation(left)

    def _preamble(self) -> list[Words]:
        first = self._theorems[0]
        signs = []
        for sign, word in ((1, "positive"), (-1, "negative")):
            some = [inline(self._map.symbols[p]) for p, s in first.signs.items() if s == sign]
            if some:
                signs.append(words(listed(some), " is " if len(some) == 1 else " are ", word))
        sentences: list[str | Words] = [_CONVENTIONS]
        if signs:
            sentences.insert(0, words("Suppose that ", listed(signs, ", and that "), "."))
        shown = [formula for theorem in self._theorems for formula in formulas_of(theorem)]
        shown += [formula for theorem in self._theorems for formula in theorem.parts.values()]
        used = sp.Tuple(*shown, *self._thresholds)
        constants = [(z, first.parts[z]) for z in self._constants() if used.has(z)]
        if not constants:
            return [paragraph(joined(sentences, " "))]
        return [paragraph(joined([*sentences, "Write"], " ")), definitions(constants)]

    def _constants(self) -> list[sp.Symbol]:
        """The names that belong to the map, and not to one point."""
        local = set()
        for theorem in self._theorems:
            if isinstance(theorem, StarredTheorem):
                local |= set(own_names(theorem))
        return [z for z in self._theorems[0].parts if not is_starred(z) and z not in local]

    def _explicit(self, name: sp.Symbol, form: ClosedForm, theorem: Theorem) -> list[Words]:
        """The theorem of a point in closed form."""
        stability = form.starred
        notation = self._notation
        notation.begin_point(name, formulas_of(theorem))
        notation.pending = {z: f for z, f in theorem.parts.items() if is_starred(z)}
        subject = words("The fixed point ", _point(name, self._coordinates(theorem.state)))
        sentences = []
        for claim, statement in self._claims(theorem, with_stability=stability is None):
            sentences.append(self._sentence(subject, claim, statement))
            if statement.conditions and (claim == "exists" or theorem.if_positive):
                subject = words(f"Where it {claim}, it")
            elif len(sentences) == 1:
                subject = words("It")
        if stability is None and theorem.stable.conditions == NEVER:
            formulas = list(form.stability.values())
            invariants = [[f] for f in formulas] if "λ1" in form.stability else [formulas]
            sentences += criterion.neutral_multipliers(invariants)
        if notation.pending:
            sentences.append(words("Here"))
        blocks = [paragraph(joined(sentences, " "), lead="Theorem."), *notation.take_definitions()]
        if stability is None:
            return blocks
        claim = _sign_of(theorem.state) if stability.if_positive else "exists"
        where = words("Where ", inline(name), f" {claim}")
        return blocks + self._stability(name, stability, where)

    def _coordinates(self, state: Sequence[sp.Expr]) -> list[sp.Expr]:
        """The short coordinates as they are, and a starred name for each of the others."""
        shown = []
        for x, formula in zip(self._map.variables, state, strict=True):
            if size(formula) > LONGEST_UNNAMED:
                self._notation.pending[starred(x)] = formula
                formula = starred(x)
            shown.append(formula)
        return shown

    def _claims(self, theorem: Theorem, with_stability: bool) -> list[tuple[str, Statement]]:
        """What is worth saying of a point, and the statement for each."""
        claims = []
        is_population = any(theorem.state) and not circles(self._map).any()
        if any(theorem.positive) or is_population:
            claims.append((_sign_of(theorem.state), theorem.positive))
        if with_stability:
            claims.append(("is stable", theorem.stable))
        if theorem.exists.conditions or not claims:
            return [("exists", theorem.exists), *claims]
        # To call it a fixed point says that it exists, so only the assumptions are left to state.
        claim, first = claims[0]
        claims[0] = (claim, first._replace(assumed=theorem.exists.assumed + first.assumed))
        return claims

    def _sentence(self, subject: Words, claim: str, statement: Statement) -> Words:
        verb, _, adjective = claim.partition(" ")
        if statement.conditions and statement.conditions != NEVER:
            conditions = self._notation.conditions(statement.conditions)
            predicate = words(f"{claim} if and only if ", conditions)
        else:
            adverb = "never" if statement.conditions else "always"
            if statement.conditions and adjective == "stable":  # a centre is stable, but not so
                adjective = "asymptotically stable"
            predicate = words(f"{verb} {adverb} {adjective}" if adjective else f"{adverb} {verb}")
        if not statement.assumed:
            return words(subject, " ", predicate, ".")
        assumed = listed(list(map(self._notation.inequality, statement.assumed)))
        return words("Suppose for this point that ", assumed, ". ", subject, " ", predicate, ".")

    def _implicit(self, name: sp.Symbol, theorem: StarredTheorem) -> list[Words]:
        """The theorem of a point that is given by its equations."""
        self._notation.begin_point(name, formulas_of(theorem))
        stars = [inline(star) for star in theorem.state if star != 0]
        kind = "positive" if theorem.if_positive else "non-zero real"
        numbers = f"a {kind} number" if len(stars) == 1 else f"{kind} numbers"
        opening = paragraph("Let ", listed(stars), f" be {numbers} such that", lead="Theorem.")
        conclusion = words("Then ", _point(name, theorem.state), " is a fixed point")
        if theorem.stable.assumed:
            assumed = listed(list(map(self._notation.inequality, theorem.stable.assumed)))
            conclusion = words("Suppose also that ", assumed, ". ", conclusion)
        indices = [k for k, form in enumerate(self._forms) if form.starred == theorem]
        self._points |= dict.fromkeys(indices, name)
        remark = "The theorem does not say that there is such a point. One was found numerically."
        if indices:
            remark += f" Its formula is in `.closed_forms[{indices[0]}]`."
        return [
            opening,
            definitions(theorem.equations),
            *self._stability(name, theorem, conclusion, assumptions_stated=True),
            paragraph(remark),
        ]

    def _stability(
        self,
        name: sp.Symbol,
        theorem: StarredTheorem,
        opening: Words,
        assumptions_stated: bool = False,
    ) -> list[Words]:
        """The Jacobian in starred coordinates, and what Jury's criterion says of it."""
        notation = self._notation
        if assumptions_stated:
            opening = words(opening, ", and")
        elif theorem.stable.assumed:
            assumed = listed(list(map(notation.inequality, theorem.stable.assumed)))
            opening = words(opening, " and ", assumed, ",")
        else:
            opening = words(opening, ",")
        for earlier, stated in self._stated:
            if stated == theorem:  # as for two roots of one quadratic
                same = words(" the conditions given for ", inline(earlier), " apply to it too.")
                return [paragraph(opening, same), *notation.take_definitions()]
        self._stated.append((name, theorem))
        notation.pending |= {z: theorem.parts[z] for z in own_names(theorem)}
        if len(theorem.state) == 1:
            blocks = [paragraph(opening, " its multiplier is")]
        else:
            meanings = criterion.meanings(theorem.groups, self._names)
            blocks = [
                paragraph(opening, " its Jacobian is"),
                matrix(theorem.jacobian),
                paragraph(joined([*meanings, "Here"], " ")),
            ]
        blocks += notation.take_definitions(in_order=True)
        sentences = [criterion.stability_sentence(name, theorem)]
        sentences += criterion.bifurcation_sentences(theorem)
        return [*blocks, paragraph(joined(sentences, " "))]

    def _without_theorem(self, k: int) -> list[Words]:
        """A point with no theorem: its formula, and those that decide its stability."""
        form = self._forms[k]
        name = self._points[k]
        why = f" No theorem is stated, since {form.reason}." if form.reason else ""
        if sum(map(size, form.state)) > LONGEST or sp.Tuple(*form.state).has(sp.I):
            where = f" has a formula that is too long to show. See `.closed_forms[{k}]`.{why}"
            return [paragraph("The fixed point ", inline(name), where)]
        notation = self._notation
        notation.begin_point(name, [])
        opening = words("A fixed point is ", _point(name, self._coordinates(form.state)), ".")
        usable = [size(f) <= LONGEST and not is_undefined(f) for f in form.stability.values()]
        rule = self._rule(form) if usable and all(usable) and form.smooth else words()
        here = " Here" if notation.pending else ""
        return [paragraph(opening, rule, why, here), *notation.take_definitions(in_order=True)]

    def _rule(self, form: ClosedForm) -> Words:
        """How the formulas in `form.stability` decide stability. They join the definitions."""
        count = len(form.stability)
        if "tr" in form.stability:
            names = self._names.together("T", "D")
            what = "The trace and determinant of its Jacobian are "
        elif "a1" in form.stability:
            stem = self._names.unused_stem("abcpquvw")
            names = [self._names.numbered(stem) for _ in range(count)]
            what = "After the leading 1, the coefficients of its characteristic polynomial are "
        else:
            names = [self._names.numbered("lambda") for _ in range(count)]
            what = "Its multiplier is " if count == 1 else "Its multipliers are "
        self._notation.pending |= dict(zip(names, form.stability.values(), strict=True))
        return words(" ", what, listed(list(map(inline, names))), ".")


def _point(name: sp.Symbol, state: Sequence[sp.Expr]) -> Words:
    """E₁ = (x*, 0)."""
    if len(state) == 1:
        return inline(name, " = ", state[0])
    coordinates = [piece for coordinate in state for piece in (", ", coordinate)]
    return inline(name, " = (", *coordinates[1:], ")")


def _sign_of(state: Sequence[sp.Expr]) -> str:
    return "is non-negative" if 0 in state else "is positive"

"""Closed forms, set out as a paper would: short conditions, then the names that they use."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import count

import sympy as sp

from ...maps.angles import circles
from ...maps.display import label
from ...maps.map import Map, named_parts
from .algebra import factors, size
from .closed_forms import ClosedForm
from .inequalities import Conditions, Less
from .prose import Words, definitions, inline, listed, paragraph, words
from .stability import Statement, Theorem, starred
from .thresholds import Threshold

# Sizes count names and numbers.
_BOUND = 4  # a larger critical value gets a name
_INLINE = 12  # a larger formula does not fit in a sentence on a phone
_SAVING = 2  # what naming a repeated part must save
_LONGEST = 55  # a larger formula would run off a page: it stays in the data, but is not shown


class Notation:
    """Writes the theorems of one report, and keeps their names apart."""

    def __init__(
        self,
        m: Map,
        parameter: str,
        forms: Sequence[ClosedForm],
        thresholds: Sequence[Threshold | None],
    ) -> None:
        self._written = [threshold.written for threshold in thresholds if threshold]
        self.map, self.parameter, self.forms = m, m.symbols[parameter], forms
        self._theorems = [form.theorem for form in forms if form.theorem]
        names = [*m.symbols, *named_parts(m), *(z.name for t in self._theorems for z in t.parts)]
        self._taken = set(map(label, names))
        self._names: dict[sp.Expr, sp.Symbol] = {}  # by formula in the parameters alone
        self._theorem: Theorem | None = None  # whose x* is meant
        self._new: dict[sp.Symbol, sp.Expr] = {}  # named, and not yet shown
        self._points = [self._fresh("E", numbered=True) for _ in forms]

    def theorems(self) -> list[Words]:
        """The standing assumptions, and then a paragraph for each fixed point."""
        blocks = self._preamble(self._theorems[0]) if self._theorems else []
        for k, (name, form) in enumerate(zip(self._points, self.forms, strict=True)):
            self._theorem = form.theorem
            blocks += self._stated(name, form.theorem) if form.theorem else self._bare(k)
        return blocks

    def threshold(self, threshold: Threshold) -> tuple[Words, list[Words]]:
        """A sentence that gives this critical value, and the definitions that must follow it."""
        self._theorem = threshold.theorem
        if size(threshold.written) > 3 * _LONGEST:
            return words("Its formula is too long to show: see .thresholds."), []
        value = inline(self.parameter, " = ", self._side(threshold.written, bound=True))
        if not threshold.formula.free_symbols:
            return words("The critical value is exactly ", value, "."), self._definitions()
        owner = words()
        if any(_is_star(z) for z in threshold.written.free_symbols):
            point = self._points[[f.theorem for f in self.forms].index(threshold.theorem)]
            owner = words(", in the notation of ", inline(point))
        ending = ", where" if self._new else "."
        sentence = words("As a formula, the critical value is ", value, owner, ending)
        return sentence, self._definitions()

    def _preamble(self, theorem: Theorem) -> list[Words]:
        signs = []
        for sign, word in ((1, "positive"), (-1, "negative")):
            if some := [inline(self.map.symbols[p]) for p, s in theorem.signs.items() if s == sign]:
                signs.append(words(listed(some), " is " if len(some) == 1 else " are ", word))
        used = sp.Tuple(*(f for t in self._theorems for f in _formulas(t)), *self._written)
        constants = [(z, f) for z, f in theorem.parts.items() if not _is_star(z) and used.has(z)]
        opening = paragraph(
            words("Suppose that ", listed(signs, ", and that "), ". ") if signs else "",
            "A point is called stable if all its multipliers lie inside the unit circle, and ",
            "borderline cases are left aside. Each statement was derived by algebra, and checked ",
            "against the map at random values of the parameters.",
            " Write" * bool(constants),
        )
        return [opening, definitions(constants)] if constants else [opening]

    def _stated(self, name: sp.Symbol, theorem: Theorem) -> list[Words]:
        self._new = {z: f for z, f in theorem.parts.items() if _is_star(z)}
        state = []
        for x, f in zip(self.map.variables, theorem.state, strict=True):
            if size(f) > _BOUND:
                self._new[starred(x)], f = f, starred(x)
            state += [", ", f]
        point = ["(", *state[1:], ")"] if len(theorem.state) > 1 else state[1:]
        claims = [("exists", theorem.exists)] * any(theorem.exists)
        positive = "is non-negative" if 0 in theorem.state else "is positive"
        if any(theorem.positive) or (any(theorem.state) and not circles(self.map).any()):
            claims.append((positive, theorem.positive))
        subject, sentences = words("The fixed point ", inline(name, " = ", *point)), []
        for claim, statement in [*claims, ("is stable", theorem.stable)]:
            sentences.append(self._sentence(subject, claim, statement))
            if statement.conditions and (claim == "exists" or theorem.if_positive):
                subject = words(f"Where it {claim}, it")
            elif subject.text.startswith("The"):
                subject = words("It")
        body = [piece for sentence in sentences for piece in (sentence, " ")][:-1]
        return [paragraph(*body, " Here" * bool(self._new), lead="Theorem."), *self._definitions()]

    def _sentence(self, subject: str | Words, claim: str, statement: Statement) -> Words:
        verb, _, adjective = claim.partition(" ")
        if statement.conditions == [()]:
            predicate = words(f"{verb} never {adjective}" if adjective else f"never {verb}")
        elif not statement.conditions:
            predicate = words(f"{verb} always {adjective}" if adjective else f"always {verb}")
        else:
            predicate = words(f"{claim} if and only if ", self._conditions(statement.conditions))
        if not statement.assumed:
            return words(subject, " ", predicate, ".")
        assumed = listed([self._inequality(less) for less in statement.assumed])
        return words("Suppose for this point that ", assumed, ". ", subject, " ", predicate, ".")

    def _conditions(self, conditions: Conditions) -> Words:
        """Those on the other parameters, then the parameter's own range, then the alternatives."""
        z, single = self.parameter, [clause[0] for clause in conditions if len(clause) == 1]
        lows, highs = ([s for s in single if self._solved(s) and s[k] == z] for k in (1, 0))
        items = [self._inequality(less) for less in single if not self._solved(less)]
        if lows and highs:
            low, high = self._side(lows.pop(0).low, True), self._side(highs.pop(0).high, True)
            items.append(inline(low, " < ", z, " < ", high))
        items += map(self._inequality, lows + highs)
        for clause in (clause for clause in conditions if len(clause) > 1):
            items.append(words("either ", listed([*map(self._inequality, clause)], " or ")))
        return listed(items, ", and " if len(single) < len(conditions) else " and ")

    def _solved(self, less: Less) -> bool:
        return self.parameter in less and not all(side.has(self.parameter) for side in less)

    def _inequality(self, less: Less) -> Words:
        z, solved = self.parameter, self._solved(less)
        if not solved:
            for radicand in _radicands(_formulas(self._theorem) if self._theorem else ()):
                ratio, rest = factors((less.high - less.low) / radicand)
                if not rest:
                    return inline(self._named(radicand, "Delta"), " > 0" if ratio > 0 else " < 0")
        low, high = (self._side(side, solved) for side in less)
        # The parameter comes first, and a number last.
        turned = high == z or (low.is_number and not high.is_number)
        return inline(high, " > ", low) if turned else inline(low, " < ", high)

    def _side(self, expr: sp.Expr, bound: bool) -> sp.Expr:
        if size(expr) <= (_BOUND if bound else _INLINE):
            return expr
        return self._named(expr, self.parameter.name if bound else "A")

    def _named(self, expr: sp.Expr, stem: str) -> sp.Symbol:
        key = self._key(expr)
        if key not in self._names:
            self._names[key] = self._fresh(stem, numbered=stem != "Delta")
            self._new[self._names[key]] = expr
        return self._names[key]

    def _key(self, expr: sp.Expr) -> sp.Expr:
        """A formula in x* means something else at each point."""
        if self._theorem and any(_is_star(z) for z in expr.free_symbols):
            return sp.Tuple(expr, *self._theorem.parts.values())
        return expr

    def _fresh(self, stem: str, numbered: bool) -> sp.Symbol:
        if not stem.isalpha():  # it has a subscript already
            stem = "c"
        names = (f"{stem}{k or ''}" for k in count(numbered))
        name = next(name for name in names if label(name) not in self._taken)
        self._taken.add(label(name))
        return sp.Symbol(name, real=True)

    def _definitions(self) -> list[Words]:
        """Show the names that are waiting, after naming their radicands and repeated parts."""
        while part := next(iter(_radicands(self._new.values())), None) or self._repeated():
            radicand = part in _radicands(self._new.values())
            name = self._named(part, "Delta" if radicand else "A")
            self._new = {
                z: f if z == name else f.xreplace({part: name}) for z, f in self._new.items()
            }
        used = sp.Tuple(*self._new.values())  # x* first, and the names within names last
        rows = dict(sorted(self._new.items(), key=lambda r: not _is_star(r[0]) and used.has(r[0])))
        self._new = {}
        long = [z for z, f in rows.items() if size(f) > _LONGEST]
        shown = [(z, f) for z, f in rows.items() if z not in long]
        blocks = [definitions(shown)] if shown else []
        if long:
            see = ". See .closed_forms and .thresholds."
            blocks.append(paragraph("Too long to show: ", listed([*map(inline, long)]), see))
        return blocks

    def _repeated(self) -> sp.Expr | None:
        """The sum or function whose naming would save most, if that is enough."""
        parts = Counter(
            part
            for f in self._new.values()
            for part in sp.preorder_traversal(f)
            if part != f and (part.is_Add or part.is_Function)
        )
        saving = {
            part: (n - 1) * (size(part) - 1) - 1 for part, n in parts.items() if size(part) > 2
        }
        best = max(saving, key=lambda part: saving[part], default=None)
        return best if saving and saving[best] >= _SAVING else None

    def _bare(self, k: int) -> list[Words]:
        """A point with no theorem: its formula, and those that decide its stability."""
        name, form = self._points[k], self.forms[k]
        why = f" No theorem is stated, since {form.reason}." if form.reason else ""
        if sum(map(size, form.state)) > _LONGEST or sp.Tuple(*form.state).has(sp.I):
            where = f" is too unwieldy to show: see .closed_forms[{k}].{why}"
            return [paragraph("The fixed point ", inline(name), where)]
        if "tr" in form.stability:
            rule = "the Jacobian has |tr| < 1 + det < 2"
        elif "a1" in form.stability:
            rule = "all roots of λⁿ + a₁λⁿ⁻¹ + … have |λ| < 1"
        else:
            rule = "each multiplier has |λ| < 1"
        short = [(key, f) for key, f in form.stability.items() if size(f) <= _LONGEST]
        whole = len(short) == len(form.stability)
        rest = "" if whole else f" See .closed_forms[{k}] for the longer formulas."
        rows = [*zip((f"{x}*" for x in self.map.variables), form.state, strict=True), *short]
        self._new = {sp.Symbol(key): f for key, f in rows}
        text = f" is stable where {rule}.{why}{rest} Here"
        return [paragraph("The fixed point ", inline(name), text), *self._definitions()]


def _is_star(symbol: sp.Symbol) -> bool:
    return bool(symbol.name.endswith("*"))


def _formulas(theorem: Theorem) -> list[sp.Expr]:
    """Everything that a theorem shows."""
    statements = theorem.exists, theorem.positive, theorem.stable
    clauses = [clause for s in statements for clause in (s.assumed, *s.conditions)]
    stars = [f for z, f in theorem.parts.items() if _is_star(z)]
    return [*theorem.state, *stars, *(side for c in clauses for less in c for side in less)]


def _radicands(formulas: Iterable[sp.Expr]) -> list[sp.Expr]:
    """What stands under a square root and is long enough to name, innermost first."""
    powers = (e for f in formulas for e in sp.postorder_traversal(f) if e.is_Pow)
    roots = (e.base for e in powers if e.exp.is_Rational and e.exp.q == 2)
    return list(dict.fromkeys(base for base in roots if size(base) > _BOUND))

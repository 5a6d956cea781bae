"""Factor formulas, and evaluate them at many parameter values at once.

A formula is taken as a ratio of polynomials in its kernels: its symbols, and whatever else is not
a sum, product or whole power, such as eˣ or √Δ. FLINT factors those far faster than SymPy does.
"""

from collections import Counter
from collections.abc import Mapping
from functools import cache, reduce
from itertools import zip_longest
from typing import Any

import flint
import numpy as np
import sympy as sp

from ...maps.checks import Array
from ...maps.tree import symbol

_IMAGINARY = 1e-9  # relative; a smaller imaginary part is the rounding of a real formula
_LONGEST_REGROUPED = 60  # terms; a longer polynomial is unreadable however it is grouped


class Values:
    """Arrays of values for some symbols. Calling it evaluates a formula: NaN where not real."""

    def __init__(self, values: Mapping[sp.Symbol, Any]) -> None:
        # A symbol goes by its name, whatever sign it is known to have.
        self._known = {z.name: np.atleast_1d(v).astype(complex) for z, v in values.items()}
        self._size = max(map(len, self._known.values()))

    def define(self, z: sp.Symbol, formula: sp.Expr) -> None:
        self._known[z.name] = self._complex(formula)

    @np.errstate(all="ignore")
    def __call__(self, expr: sp.Expr) -> Array:
        z = np.broadcast_to(self._complex(expr), self._size)
        return np.where(np.isfinite(z) & (abs(z.imag) <= _IMAGINARY * abs(z)), z.real, np.nan)

    @np.errstate(all="ignore")
    def _complex(self, expr: sp.Expr) -> Array:
        if expr.is_Symbol:
            return self._known[expr.name]
        if expr not in self._known:
            if expr.is_number:
                z = np.array([_number(expr)])
            elif expr.is_Add or expr.is_Mul:
                z = reduce(np.add if expr.is_Add else np.multiply, map(self._complex, expr.args))
            else:
                # Adding 0j clears a negative zero, which would choose the other branch of a root.
                z = _function(expr.func)(*(self._complex(a) + 0j for a in expr.args))
            self._known[expr] = z
        return self._known[expr]


def _function(func: Any) -> Any:
    from scipy.special import gamma

    known = {sp.exp: np.exp, sp.log: np.log, sp.Pow: np.power, sp.gamma: gamma, sp.Abs: np.abs}
    known |= {sp.sin: np.sin, sp.cos: np.cos, sp.asin: np.arcsin, sp.acos: np.arccos}
    return known.get(func) or np.vectorize(lambda *v: _number(func(*v)), otypes=[complex])


def _number(expr: sp.Expr) -> complex:
    try:
        return complex(expr)
    except (TypeError, OverflowError):
        return complex(np.nan)


def _is_rational(expr: sp.Expr) -> bool:
    """Whether the outermost operation is a sum, a product or a whole power."""
    return bool(expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer))


def is_root(expr: sp.Expr) -> bool:
    """Whether this is a square root."""
    return bool(expr.is_Pow and expr.exp == sp.S.Half)


@cache
def _settled(expr: sp.Expr) -> sp.Expr:
    """The same formula with each kernel's arguments in one form, so that equal kernels match."""
    if expr.is_Atom:
        return expr
    if _is_rational(expr):
        return expr.func(*map(_settled, expr.args))
    args = [tidy(a) if isinstance(a, sp.Expr) else a for a in expr.args]
    if isinstance(expr, sp.exp) and args[0].has(sp.log):
        return sp.exp(sp.expand_mul(args[0]))
    if isinstance(expr, sp.log) and sp.numer(args[0]) == 1:
        return -sp.log(1 / args[0])
    if expr.is_Pow and args[0].is_Pow and not args[0].exp.is_Integer:  # real, so its base is > 0
        return _settled(args[0].base ** (args[0].exp * args[1]))
    if expr.is_Pow and expr.exp.is_Rational:  # as a product, SymPy would split it
        return sp.expand_mul(sp.expand_multinomial(args[0])) ** expr.exp
    return expr.func(*args)


@cache
def frozen(expr: sp.Expr) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """`expr` as a rational function of symbols, and the kernel that each new symbol stands for."""
    symbols: dict[sp.Expr, sp.Symbol] = {}

    def named(kernel: sp.Expr) -> sp.Symbol:
        return kernel if kernel.is_Symbol else symbols.setdefault(kernel, sp.Dummy(real=True))

    def freeze(e: sp.Expr) -> sp.Expr:
        if e.is_Rational:
            return e
        if _is_rational(e):
            return e.func(*map(freeze, e.args))
        if not (e.is_Pow or isinstance(e, sp.exp)):
            return named(e)
        base, power = e.as_base_exp()
        whole = sp.expand_mul(power).as_coeff_Add()[0]
        whole = int(whole) if e.is_Pow else 0
        times, rest = (tidy(power - whole) if whole else power).as_content_primitive()
        if rest == -1 or base ** (-rest / times.q) in symbols:
            times, rest = -times, -rest
        return (freeze(base) ** whole if whole else 1) * named(base ** (rest / times.q)) ** times.p

    return freeze(_settled(expr)), {z: kernel for kernel, z in symbols.items()}


@cache
def factors(expr: sp.Expr) -> tuple[sp.Rational, tuple[tuple[sp.Expr, int], ...]]:
    """A rational constant, and the irreducible factors with their positive or negative powers."""
    body, kernels = frozen(expr)
    symbols = sorted(body.free_symbols, key=lambda z: z.xreplace(kernels).sort_key())
    ring = flint.fmpz_mpoly_ctx.get(("z", len(symbols) + 1), "lex")
    generators, one = dict(zip(symbols, ring.gens(), strict=False)), ring.constant(1)

    def ratio(e: sp.Expr) -> tuple[Any, Any]:
        if e.is_Rational:
            return one * int(e.p), one * int(e.q)
        if e.is_Symbol:
            return generators[e], one
        if e.is_Pow:
            top, bottom = ratio(e.base)[:: 1 if e.exp > 0 else -1]
            return top ** abs(int(e.exp)), bottom ** abs(int(e.exp))
        top, bottom = ratio(e.args[0])
        for a, b in map(ratio, e.args[1:]):
            top, bottom = top * b + a * bottom if e.is_Add else top * a, bottom * b
            common = top.gcd(bottom)
            top, bottom = top / common, bottom / common
        return top, bottom

    def thawed(polynomial: Any) -> sp.Expr:
        meanings = [kernels.get(z, z) for z in symbols]
        return sp.Add(
            *(
                sp.Mul(int(c), *(z ** int(k) for z, k in zip(meanings, powers, strict=False)))
                for powers, c in polynomial.terms()
            )
        )

    (a, above), (b, below) = (side.factor() for side in ratio(body))
    if not b:
        raise ZeroDivisionError("a formula divides by zero")
    found = [(thawed(f), int(k)) for f, k in above] + [(thawed(f), -int(k)) for f, k in below]
    # Thawing turns (√Δ)² into Δ, after which a factor may split again.
    constant, powers = sp.Rational(int(a), int(b)), Counter[sp.Expr]()
    for (f, k), (polynomial, _) in zip(found, above + below, strict=True):
        degrees = zip(symbols, polynomial.degrees(), strict=False)
        squared = any(d > 1 and is_root(kernels.get(z, z)) for z, d in degrees)
        c, parts = factors(f) if squared else (1, ((f, 1),))
        constant *= sp.S(c) ** k
        for part, times in parts:
            powers[part] += k * times
    return constant, tuple((f, k) for f, k in powers.items() if k and constant)


def tidy(expr: sp.Expr) -> sp.Expr:
    """`expr`, over one denominator and factored."""
    constant, parts = factors(expr)
    return sp.Mul(constant, *(f**k for f, k in parts))


@cache
def polynomial(expr: sp.Expr, *moving: sp.Symbol) -> tuple[sp.Expr, list[sp.Expr]] | None:
    """If one kernel holds all the `moving` symbols, it and the coefficients, highest first.

    They are those of the numerator, should the kernel also divide.
    """
    body, kernels = frozen(expr)
    held = [z for z in body.free_symbols if kernels.get(z, z).has(*moving)]
    if len(held) != 1:
        return None
    top = body if body.is_polynomial(*held) else body.as_numer_denom()[0]
    coefficients = _coefficients(top, held[0])[::-1]
    while len(coefficients) > 1 and not factors(coefficients[0])[0]:
        del coefficients[0]
    return kernels.get(held[0], held[0]), [c.xreplace(kernels) for c in coefficients]


def _coefficients(e: sp.Expr, z: sp.Symbol) -> list[sp.Expr]:
    """Those of 1, z, z², …. Unlike SymPy's, they are not multiplied out."""
    if not e.has(z) or e == z:
        return [sp.S.Zero, sp.S.One] if e == z else [e]
    series = [_coefficients(a, z) for a in ([e.base] * int(e.exp) if e.is_Pow else e.args)]
    if e.is_Add:
        return [sp.Add(*column) for column in zip_longest(*series, fillvalue=0)]
    product = np.array([sp.S.One])
    for terms in series:
        product = np.convolve(product, np.array(terms, object))
    return list(product)


def quadratic(a: sp.Expr, b: sp.Expr, c: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The centre, scale and radicand of the roots of az² + bz + c: centre ± scale·√radicand."""
    constant, parts = factors(b**2 - 4 * a * c)
    outside, inside = sp.sqrt(abs(constant)).as_coeff_Mul()
    radicand = sp.Mul(sp.sign(constant), inside**2, *(f for f, k in parts if k % 2))
    scale = sp.Mul(outside, *(f ** (k // 2) for f, k in parts)) / (2 * a)
    return tidy(-b / (2 * a)), tidy(scale), sp.expand_mul(radicand)


def with_root(f: sp.Expr, root: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """Write the sum f as a + b√Δ, where `root` is √Δ. Returns a, b and a² − b²Δ."""
    a, rest = f.as_independent(root, as_Add=True)
    b = sp.Add(*(term / root for term in sp.Add.make_args(rest)))
    return a, b, a**2 - b**2 * root.base


def plain(expr: sp.Expr) -> sp.Expr:
    """`expr` in symbols that are merely real, as a map's own are."""
    return expr.xreplace({z: symbol(z.name) for z in expr.free_symbols})


def compact(expr: sp.Expr, at: Values) -> sp.Expr:
    """`expr` as a paper would write it: factored, long sums regrouped, no minus sign to spare.

    A difference is turned so as to be positive at the first sample. The symbols come back plain.
    """
    if expr.is_Atom:
        return plain(expr)
    constant, parts = factors(expr)
    written: list[tuple[sp.Expr, int]] = []
    turnable = []
    for f, k in parts:
        signs = {term.as_coeff_Mul()[0] > 0 for term in sp.Add.make_args(f)}
        if len(signs) > 1 and at(f)[0] < 0:
            constant, f = constant * (-1) ** abs(k), -f
        elif isinstance(f, sp.log) and sp.denom(f.args[0]).free_symbols and at(f)[0] < 0:
            constant, f = constant * (-1) ** abs(k), sp.log(1 / f.args[0])
        turnable += [len(written)] * (len(signs) > 1 and k % 2)
        written.append((f, k))
    if constant < 0 and turnable:
        f, k = written[turnable[0]]
        constant, written[turnable[0]] = -constant, (-f, k)
    return sp.Mul(constant, *(_regrouped(f, at) ** k for f, k in written))


def _regrouped(f: sp.Expr, at: Values) -> sp.Expr:
    if not f.is_Add:
        if f.is_Pow and f.exp.could_extract_minus_sign() and sp.denom(f.base) != 1:
            return compact(1 / f.base, at) ** compact(-f.exp, at)
        whole = f.func(*(compact(a, at) for a in f.args)) if f.args else plain(f)
        if f.is_Pow and f.base.is_Add and not whole.is_Pow:  # a root is kept whole, to be named
            return _regrouped(f.base, at) ** plain(f.exp)
        return whole
    splits = set()
    if 2 < len(f.args) <= _LONGEST_REGROUPED:
        held = {term: {p.as_base_exp()[0] for p in sp.Mul.make_args(term)} for term in f.args}
        roots = {kernel.base for kernel in frozen(f)[1].values() if is_root(kernel)}
        kernels = set().union(*held.values())
        for kernel in kernels & roots or kernels:  # a + b√Δ is parted at its root first
            holding = sp.Add(*(term for term in f.args if kernel in held[term]))
            if holding != f and not kernel.is_Number:
                splits.add((holding, f - holding))
    best = min(
        splits, key=lambda pair: (sum(size(tidy(p)) for p in pair), pair[0].sort_key()), default=()
    )
    groupings = [
        sp.Add(*(compact(term, at) for term in terms)) for terms in (best, f.args) if terms
    ]
    return min(groupings, key=size)


@cache
def size(expr: sp.Basic) -> int:
    """The number of names and numbers that a reader meets, not counting minus signs."""
    return sum(map(size, expr.args)) if expr.args else int(expr != -1)

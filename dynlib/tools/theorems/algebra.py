"""Factor formulas.

A formula is taken as a ratio of polynomials in its kernels: its symbols, and whatever else is not
a sum, product or whole power, such as eˣ or √Δ. FLINT factors those far faster than SymPy does.
"""

from collections import Counter
from functools import cache
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import sympy as sp

from ...maps.tree import symbol
from .effort import spend
from .ring import LARGEST_COUNT, Ring, factored, terms_of_power

Factors = tuple[tuple[sp.Expr, int], ...]


@cache
def size(expr: sp.Basic) -> int:
    """The number of names and numbers that a reader meets, not counting minus signs."""
    if expr.args:
        return sum(map(size, expr.args))
    return 0 if expr == -1 else 1


def unsigned(expr: sp.Expr) -> sp.Expr:
    """`expr` in symbols that are merely real, as a map's own are."""
    return expr.xreplace({z: symbol(z.name) for z in expr.free_symbols})


def is_root(expr: sp.Expr) -> bool:
    """Whether this is a square root."""
    return bool(expr.is_Pow and expr.exp == sp.S.Half)


def is_undefined(expr: sp.Basic) -> bool:
    """Whether a substitution has left 0/0 or 1/0 in this formula."""
    return bool(expr.has(sp.nan, sp.zoo, sp.oo, -sp.oo))


def has_minus(term: sp.Expr) -> bool:
    """Whether this term of a sum is written with a minus sign."""
    return bool(term.as_coeff_Mul()[0] < 0)


def _is_rational(expr: sp.Expr) -> bool:
    """Whether the outermost operation is a sum, a product or a whole power."""
    return bool(expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer))


@cache
def _canonical(expr: sp.Expr) -> sp.Expr:
    """The same formula with each kernel's arguments in one form, so that equal kernels match."""
    if expr.is_Atom or isinstance(expr, sp.Piecewise):
        return expr
    if _is_rational(expr):
        return expr.func(*map(_canonical, expr.args))
    arguments = [factorize(argument) for argument in expr.args]
    first = arguments[0]
    if isinstance(expr, sp.exp) and first.has(sp.log):
        return sp.exp(sp.expand_mul(first))
    if isinstance(expr, sp.log) and sp.numer(first) == 1:
        return -sp.log(1 / first)
    if expr.is_Pow and first.is_Pow and not first.exp.is_Integer:
        # The inner power is real, so its base is positive and the exponents multiply.
        return _canonical(first.base ** (first.exp * arguments[1]))
    if expr.is_Pow and expr.exp.is_Rational:
        # SymPy would split the root of a product, so the product is multiplied out.
        spend(_terms_at_most(first))
        return sp.expand_mul(sp.expand_multinomial(first)) ** expr.exp
    return expr.func(*arguments)


def _terms_at_most(expr: sp.Expr) -> int:
    """A bound on the number of terms that SymPy handles when it multiplies `expr` out."""
    if not _is_rational(expr):
        return 1
    counts = [_terms_at_most(argument) for argument in expr.args]
    if expr.is_Add:
        return sum(counts)
    if expr.is_Pow:
        return terms_of_power(counts[0], abs(int(expr.exp)))
    return int(min(np.prod(counts, dtype=float), LARGEST_COUNT))


class Freezer:
    """Writes formulas as rational functions of symbols, with one new symbol for each kernel."""

    def __init__(self) -> None:
        self._symbols: dict[sp.Expr, sp.Symbol] = {}

    @property
    def kernels(self) -> dict[sp.Symbol, sp.Expr]:
        """The kernel that each new symbol stands for."""
        return {z: kernel for kernel, z in self._symbols.items()}

    def __call__(self, expr: sp.Expr) -> sp.Expr:
        return self._freeze(_canonical(expr))

    def _freeze(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Rational:
            return expr
        if _is_rational(expr):
            return expr.func(*map(self._freeze, expr.args))
        if expr.is_Pow or isinstance(expr, sp.exp):
            return self._power(expr)
        return self._named(expr)

    def _power(self, expr: sp.Expr) -> sp.Expr:
        """Split off whole powers, so that x^(1 − 2a) is x/(xᵃ)² and shares the kernel xᵃ."""
        base, exponent = expr.as_base_exp()
        whole = int(sp.expand_mul(exponent).as_coeff_Add()[0]) if expr.is_Pow else 0
        if whole:
            exponent = factorize(exponent - whole)
        times, rest = exponent.as_content_primitive()
        if rest == -1 or base ** (-rest / times.q) in self._symbols:
            times = -times
            rest = -rest
        outside = self._freeze(base) ** whole if whole else 1
        return outside * self._named(base ** (rest / times.q)) ** times.p

    def _named(self, kernel: sp.Expr) -> sp.Symbol:
        if kernel.is_Symbol:
            return kernel
        # No map has a name with a space in it. SymPy's own dummies are numbered at random.
        return self._symbols.setdefault(kernel, symbol(f"kernel {len(self._symbols)}"))


@cache
def frozen(expr: sp.Expr) -> tuple[sp.Expr, dict[sp.Symbol, sp.Expr]]:
    """`expr` as a rational function of symbols, and the kernel that each new symbol stands for."""
    freeze = Freezer()
    body = freeze(expr)
    return body, freeze.kernels


def kernels_of(expr: sp.Expr) -> list[sp.Expr]:
    """The kernels of `expr` that are not symbols."""
    return list(frozen(expr)[1].values())


@cache
def factors(expr: sp.Expr) -> tuple[sp.Rational, Factors]:
    """A rational constant, and the irreducible factors with their positive or negative powers."""
    spend(size(expr))
    body, kernels = frozen(expr)
    ring = Ring(body.free_symbols, kernels)
    constant, irreducibles = factored(ring.ratio(body))
    powers = Counter[sp.Expr]()
    for irreducible, power in irreducibles:
        factor = ring.thawed(irreducible)
        if not any(map(is_root, ring.squared_in(irreducible))):
            powers[factor] += power
            continue
        # Thawing has turned (√Δ)² into Δ, after which the factor may split again.
        inner_constant, inner_factors = factors(factor)
        constant *= inner_constant**power
        for part, times in inner_factors:
            powers[part] += power * times
    if constant == 0:
        return constant, ()
    return constant, tuple((factor, power) for factor, power in powers.items() if power)


@cache
def factorize(expr: sp.Expr) -> sp.Expr:
    """`expr`, over one denominator and factored."""
    constant, parts = factors(expr)
    return sp.Mul(constant, *(factor**power for factor, power in parts))


def is_zero(expr: sp.Expr) -> bool:
    """Whether `expr` is zero whatever its kernels are."""
    return not is_undefined(expr) and factors(expr)[0] == 0


class Polynomial(NamedTuple):
    """The `coefficients`, highest first, of the powers of `kernel`."""

    kernel: sp.Expr
    coefficients: list[sp.Expr]

    @property
    def degree(self) -> int:
        return len(self.coefficients) - 1


@cache
def polynomial(expr: sp.Expr, *varying: sp.Symbol) -> Polynomial | None:
    """`expr` in powers of the one kernel that holds all the `varying` symbols, if there is one.

    The coefficients are those of the numerator, should the kernel also divide.
    """
    body, kernels = frozen(expr)
    placeholders = [z for z in body.free_symbols if kernels.get(z, z).has(*varying)]
    if len(placeholders) != 1:
        return None
    (placeholder,) = placeholders
    top = body if body.is_polynomial(placeholder) else body.as_numer_denom()[0]
    coefficients = coefficients_of(top, placeholder)[::-1]
    while len(coefficients) > 1 and is_zero(coefficients[0]):
        del coefficients[0]
    kernel = kernels.get(placeholder, placeholder)
    return Polynomial(kernel, [c.xreplace(kernels) for c in coefficients])


def linear_root(expr: sp.Expr, z: sp.Symbol) -> sp.Expr | None:
    """The z at which `expr` vanishes, if its numerator is linear in z."""
    found = polynomial(expr, z)
    if found is None or found.kernel != z or found.degree != 1:
        return None
    slope, constant = found.coefficients
    return factorize(-constant / slope)


def coefficients_of(expr: sp.Expr, z: sp.Symbol) -> list[sp.Expr]:
    """Those of 1, z, z², … in a polynomial. Unlike SymPy's, they are not multiplied out."""
    if expr == z:
        return [sp.S.Zero, sp.S.One]
    if not expr.has(z):
        return [expr]
    operands = [expr.base] * int(expr.exp) if expr.is_Pow else expr.args
    spend(len(operands))
    series = [coefficients_of(operand, z) for operand in operands]
    if expr.is_Add:
        return [sp.Add(*column) for column in zip_longest(*series, fillvalue=0)]
    product = np.array([sp.S.One])
    for terms in series:
        spend(len(product) * len(terms) / 4)
        product = np.convolve(product, np.array(terms, object))
    return list(product)


def quadratic(a: sp.Expr, b: sp.Expr, c: sp.Expr) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    """The centre, scale and radicand of the roots of az² + bz + c: centre ± scale·√radicand."""
    constant, parts = factors(b**2 - 4 * a * c)
    # Squares leave the root, and odd powers leave one factor under it.
    outside, inside = sp.sqrt(abs(constant)).as_coeff_Mul()
    odd = [factor for factor, power in parts if power % 2]
    radicand = sp.Mul(sp.sign(constant), inside**2, *odd)
    scale = sp.Mul(outside, *(factor ** (power // 2) for factor, power in parts)) / (2 * a)
    spend(_terms_at_most(radicand))
    return factorize(-b / (2 * a)), factorize(scale), sp.expand_mul(radicand)


def with_root(expr: sp.Expr, root: sp.Expr) -> tuple[sp.Expr, sp.Expr] | None:
    """The a and b for which `expr` is a + b√Δ, where the kernel `root` is √Δ; else None."""
    body, kernels = frozen(expr)
    placeholder = next(z for z, kernel in kernels.items() if kernel == root)
    if not body.is_polynomial(placeholder):
        return None
    coefficients = coefficients_of(body, placeholder)
    if len(coefficients) != 2:
        return None
    return coefficients[0].xreplace(kernels), coefficients[1].xreplace(kernels)

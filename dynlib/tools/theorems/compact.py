"""Write a formula as a paper would: factored, long sums regrouped, no minus sign to spare."""

import sympy as sp

from .algebra import factorize, factors, has_minus, is_root, kernels_of, size, unsigned
from .values import Values

_LONGEST_REGROUPED = 60  # terms; a longer polynomial is unreadable however it is grouped


def compact(expr: sp.Expr, at: Values) -> sp.Expr:
    """`expr` made short. The symbols come back plain.

    The terms of a difference are ordered so that it is positive at the first sample.
    """
    if expr.is_Atom or isinstance(expr, sp.Piecewise):
        return unsigned(expr)
    constant, parts = factors(expr)
    written = []
    for factor, power in parts:
        negated = _negated(factor)
        if negated is not None and at(factor)[0] < 0:
            constant *= (-1) ** abs(power)
            factor = negated
        written.append((factor, power))
    if constant < 0:
        # A leading minus sign goes into the first difference that can take it.
        for k, (factor, power) in enumerate(written):
            if power % 2 and _is_difference(factor):
                constant = -constant
                written[k] = (-factor, power)
                break
    return sp.Mul(constant, *(_regrouped(factor, at) ** power for factor, power in written))


def split_by_sign(expr: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The terms that `expr` adds, and those that it subtracts."""
    subtracted = -sp.Add(*filter(has_minus, sp.Add.make_args(expr)))
    return expr + subtracted, subtracted


def _is_difference(expr: sp.Expr) -> bool:
    return len(set(map(has_minus, sp.Add.make_args(expr)))) > 1


def _negated(factor: sp.Expr) -> sp.Expr | None:
    """The negative of `factor`, if that can be written with no leading minus sign."""
    if _is_difference(factor):
        return -factor
    if isinstance(factor, sp.log) and sp.denom(factor.args[0]).free_symbols:
        return sp.log(1 / factor.args[0])
    return None


def _regrouped(factor: sp.Expr, at: Values) -> sp.Expr:
    """An irreducible factor: as it stands or as the sum of two compact parts, if shorter."""
    if not factor.is_Add:
        return _kernel(factor, at)
    groupings = [factor.args]
    splits = _splits(factor)
    if splits:
        groupings.insert(0, min(splits, key=_cost))
    sums = [sp.Add(*(compact(term, at) for term in terms)) for terms in groupings]
    return min(sums, key=size)


def _kernel(kernel: sp.Expr, at: Values) -> sp.Expr:
    """A kernel with compact arguments."""
    if kernel.is_Atom or isinstance(kernel, sp.Piecewise):
        return unsigned(kernel)
    if kernel.is_Pow and kernel.exp.could_extract_minus_sign() and sp.denom(kernel.base) != 1:
        return compact(1 / kernel.base, at) ** compact(-kernel.exp, at)
    whole = kernel.func(*(compact(argument, at) for argument in kernel.args))
    if kernel.is_Pow and kernel.base.is_Add and not whole.is_Pow:
        # SymPy has split the root of a product. It is kept whole, so that it can be named.
        return _regrouped(kernel.base, at) ** unsigned(kernel.exp)
    return whole


def _splits(total: sp.Expr) -> list[tuple[sp.Expr, sp.Expr]]:
    """The ways to part a sum into the terms that hold some kernel, and the rest."""
    if not 2 < len(total.args) <= _LONGEST_REGROUPED:
        return []
    bases = {
        term: {factor.as_base_exp()[0] for factor in sp.Mul.make_args(term)} for term in total.args
    }
    candidates = set().union(*bases.values())
    radicands = {kernel.base for kernel in kernels_of(total) if is_root(kernel)}
    if candidates & radicands:  # a + b√Δ is parted at its root first
        candidates &= radicands
    splits = set()
    for base in candidates:
        holding = sp.Add(*(term for term in total.args if base in bases[term]))
        if holding != total and not base.is_Number:
            splits.add((holding, total - holding))
    return sorted(splits, key=lambda split: split[0].sort_key())


def _cost(split: tuple[sp.Expr, sp.Expr]) -> int:
    return sum(size(factorize(part)) for part in split)

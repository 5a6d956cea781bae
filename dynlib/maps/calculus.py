"""Exact derivatives of a map and of its iterates."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import permutations
from typing import Any

import numpy as np
import sympy as sp
from sympy.utilities.iterables import multiset_partitions

from .checks import Array
from .primitives import finite_at_zero
from .program import numpy_function, write

# Under the key (i, (j, k)) stands the derivative of formula i by the variables j and k.
_Derivatives = dict[tuple[int, tuple[int, ...]], sp.Expr]


def placeholders(letter: str, count: int) -> tuple[sp.Symbol, ...]:
    """The symbols x0, x1, ... or p0, p1, ... that stand for the user's names in generated code."""
    return tuple(sp.Symbol(f"{letter}{i}") for i in range(count))


class Calculus:
    """What is derived from the formulas alone, kept for every map that has those formulas."""

    def __init__(self, formulas: tuple[sp.Expr, ...], parameter_count: int) -> None:
        self.formulas = formulas
        self.state = placeholders("x", len(formulas))
        self.parameters = placeholders("p", parameter_count)
        self.kernels: dict[Any, Any] = {}  # filled by the simulation layer
        self._evaluators: dict[Any, Callable[..., list[Array]]] = {}

    def jacobian(self) -> list[list[sp.Expr]]:
        """The matrix of first derivatives by the state."""
        return [[finite_at_zero(f.diff(x)) for x in self.state] for f in self.formulas]

    def jet(
        self,
        state: Array,
        values: Sequence[Any] | Array,
        order: int,
        free: tuple[int, ...] = (),
        period: int = 1,
    ) -> list[Array]:
        """The iterate f^period and its derivatives up to `order`.

        Derivatives are by the n state variables and then the parameters numbered `free`: with N
        such variables, the k-th has the shape (..., n) + (N,) * k. Leading axes of `state` run
        over many points, and each of the parameters' `values` may be an array over them.
        """
        if (order, free) not in self._evaluators:
            self._evaluators[order, free] = self._evaluator(order, free)
        evaluate = self._evaluators[order, free]
        jet = evaluate(state, values)
        for _ in range(period - 1):
            jet = _compose(evaluate(jet[0], values), jet)
        return jet

    def _evaluator(self, order: int, free: tuple[int, ...]) -> Callable[..., list[Array]]:
        """Compile the function that gives one step and its derivatives."""
        expressions, layouts = self._derivatives(order, free)
        program = write([*expressions, sp.S.Zero], self.state)
        function = numpy_function(
            self.state + self.parameters, program.constants + program.steps, program.results
        )

        def evaluate(state: Array, values: Sequence[Any]) -> list[Array]:
            if state.ndim == 1:
                flat = np.array(function(*state, *values))
            else:
                results = function(*np.moveaxis(state, -1, 0), *values)
                flat = np.empty((*state.shape[:-1], len(results)))
                for j, result in enumerate(results):
                    flat[..., j] = result
            return [flat[..., layout] for layout in layouts]

        return evaluate

    def _derivatives(self, order: int, free: tuple[int, ...]) -> tuple[list[sp.Expr], list[Array]]:
        """The formulas and their distinct derivatives in one list, and a layout for each order.

        A layout has the shape of its derivative, and holds each entry's place in the list. An
        entry that vanishes has the place −1, for the caller to end the list with a zero.
        """
        variables = [*self.state, *(self.parameters[k] for k in free)]
        n = len(self.state)
        expressions = list(self.formulas)
        layouts: list[Array] = [np.arange(n)]
        derivatives: _Derivatives = {(i, ()): formula for i, formula in enumerate(self.formulas)}
        for k in range(1, order + 1):
            derivatives = _differentiated(derivatives, variables)
            layout = np.full((n,) + (len(variables),) * k, -1)
            for (i, by), derivative in derivatives.items():
                for arrangement in permutations(by):
                    layout[i, *arrangement] = len(expressions)
                expressions.append(finite_at_zero(derivative))
            layouts.append(layout)
        return expressions, layouts


def _differentiated(derivatives: _Derivatives, variables: Sequence[sp.Symbol]) -> _Derivatives:
    """The derivatives of the next order that do not vanish.

    Mixed derivatives commute, so each is found once, with its variables in rising order.
    """
    found: _Derivatives = {}
    for (i, by), expr in derivatives.items():
        first = by[-1] if by else 0
        for j in range(first, len(variables)):
            derivative = expr.diff(variables[j])
            if derivative != 0:
                found[i, (*by, j)] = derivative
    return found


@lru_cache(maxsize=256)
def calculus_of(formulas: tuple[sp.Expr, ...], parameter_count: int) -> Calculus:
    """The shared `Calculus` of these formulas."""
    return Calculus(formulas, parameter_count)


@np.errstate(all="ignore")
def _compose(outer: list[Array], inner: list[Array]) -> list[Array]:
    """The jet of f∘g from those of f and g, by the chain rule.

    With A, B, C the derivatives of f, and g′, g″, g‴ those of g, the derivatives of f∘g are
    A g′, then B(g′, g′) + A g″, then C(g′, g′, g′) + 3 B(g″, g′) + A g‴. Searches ask for these
    very often, so they are written out.
    """
    order = len(outer) - 1
    if order == 0:
        return outer

    # Free parameters pass through g unchanged, so g′ gains rows of the identity for them.
    # Their higher derivatives vanish, so g″ and g‴ meet only the state's columns.
    *points, n, size = inner[1].shape
    passed_through = np.broadcast_to(np.eye(size)[n:], (*points, size - n, size))
    g1 = np.concatenate([inner[1], passed_through], axis=-2)
    jet = [outer[0], outer[1] @ g1]
    if order == 1:
        return jet

    a_by_state = outer[1][..., :n]
    b_g1 = np.einsum("...iab,...bk->...iak", outer[2], g1)
    b_g1_g1 = np.einsum("...iak,...aj->...ijk", b_g1, g1)
    a_g2 = np.einsum("...ia,...ajk->...ijk", a_by_state, inner[2])
    jet.append(b_g1_g1 + a_g2)
    if order == 2:
        return jet

    c_g1_g1_g1 = np.einsum(
        "...iabc,...aj,...bk,...cl->...ijkl", outer[3], g1, g1, g1, optimize=True
    )
    b_g2_g1 = np.einsum("...ial,...ajk->...ijkl", b_g1[..., :n, :], inner[2])
    a_g3 = np.einsum("...ia,...ajkl->...ijkl", a_by_state, inner[3])
    # The 3 stands for three terms: each of the three indices in turn goes with g′.
    jet.append(c_g1_g1_g1 + b_g2_g1 + b_g2_g1.swapaxes(-1, -2) + b_g2_g1.swapaxes(-1, -3) + a_g3)
    return jet + [_faa_di_bruno(outer, inner, g1, k) for k in range(4, order + 1)]


def _faa_di_bruno(outer: list[Array], inner: list[Array], g1: Array, order: int) -> Array:
    """One derivative of f∘g. It has a term for each partition of its indices into blocks.

    In that term f is differentiated once for each block, and g by the indices in the block.
    """
    *points, n, size = inner[1].shape
    indices = list(range(1, order + 1))  # for einsum; 0 is the equation, and the blocks come last
    total = np.zeros((*points, n) + (size,) * order)
    for blocks in multiset_partitions(indices):
        factors = [g1 if len(block) == 1 else inner[len(block)] for block in blocks]
        rows: Any = [slice(size if len(block) == 1 else n) for block in blocks]
        summed = range(order + 1, order + 1 + len(blocks))
        operands: list[Any] = [outer[len(blocks)][..., *rows], [..., 0, *summed]]
        for factor, index, block in zip(factors, summed, blocks, strict=True):
            operands += [factor, [..., index, *block]]
        total += np.einsum(*operands, [..., 0, *indices], optimize=True)
    return total

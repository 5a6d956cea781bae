"""Exact derivatives of a map and of its iterates."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import permutations
from typing import Any

import numpy as np
import sympy as sp

from .checks import Array
from .primitives import finite_at_zero
from .program import numpy_function, write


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
        """The iterate f^period and its derivatives up to `order` (at most 3).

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
        variables = [*self.state, *(self.parameters[k] for k in free)]
        n = len(self.state)
        expressions, layouts = list(self.formulas), [np.arange(n)]
        level: dict[tuple[int, ...], sp.Expr] = {(i,): f for i, f in enumerate(self.formulas)}
        for k in range(order):
            # Mixed derivatives commute: find each once, under its sorted indices, and skip zeros.
            level = {
                (*index, j): derivative
                for index, expr in level.items()
                for j in range(index[-1] if k else 0, len(variables))
                if (derivative := expr.diff(variables[j])) != 0
            }
            layouts.append(np.full((n,) + (len(variables),) * (k + 1), -1))  # -1: the final zero
            for (i, *by), expr in level.items():
                for arrangement in permutations(by):
                    layouts[-1][i, *arrangement] = len(expressions)
                expressions.append(finite_at_zero(expr))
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


@lru_cache(maxsize=256)
def calculus_of(formulas: tuple[sp.Expr, ...], parameter_count: int) -> Calculus:
    """The shared `Calculus` of these formulas."""
    return Calculus(formulas, parameter_count)


@np.errstate(all="ignore")
def _compose(outer: list[Array], inner: list[Array]) -> list[Array]:
    """The chain rule to third order. Free parameters pass through a step unchanged."""
    if len(outer) == 1:
        return outer
    n, size = inner[1].shape[-2:]
    passed = np.broadcast_to(np.eye(size)[n:], (*inner[1].shape[:-2], size - n, size))
    first, a = np.concatenate([inner[1], passed], axis=-2), outer[1][..., :n]
    jet = [outer[0], outer[1] @ first]
    if len(outer) > 2:
        half = np.einsum("...iab,...bk->...iak", outer[2], first)
        jet.append(
            np.einsum("...iak,...aj->...ijk", half, first)
            + np.einsum("...ia,...ajk->...ijk", a, inner[2])
        )
    if len(outer) > 3:
        mixed = np.einsum("...ial,...ajk->...ijkl", half[..., :n, :], inner[2])
        jet.append(
            np.einsum("...iabc,...aj,...bk,...cl->...ijkl", outer[3], *[first] * 3, optimize=True)
            + mixed
            + mixed.swapaxes(-1, -2)
            + mixed.swapaxes(-1, -3)
            + np.einsum("...ia,...ajkl->...ijkl", a, inner[3])
        )
    return jet

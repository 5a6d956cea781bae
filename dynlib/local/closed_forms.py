"""Fixed points and their stability in closed form, where SymPy finds one in time.

SymPy cannot be interrupted from a thread, so it works in a child process. The child reports after
each step, and whatever it has reported by the deadline is kept.
"""

import io
import itertools
import os
import pickle
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from ..maps.map import Map


@dataclass(frozen=True)
class ClosedForm:
    """A fixed point as a formula in the parameters.

    Attributes:
        state: One expression for each variable.
        stability: By name, the multipliers λ1, λ2, … if the Jacobian is triangular; else the
            trace tr and determinant det of a planar map; else the coefficients a1, a2, … of the
            characteristic polynomial λⁿ + a1·λⁿ⁻¹ + ….
    """

    state: tuple[sp.Expr, ...]
    stability: dict[str, sp.Expr]


def closed_forms(m: Map, seconds: float) -> tuple[list[ClosedForm], bool]:
    """The fixed points that SymPy finds within `seconds`, and whether it finished."""
    command = [sys.executable, "-c", f"from {__name__} import _serve; _serve()"]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    try:
        child = subprocess.run(
            command, input=pickle.dumps(m), capture_output=True, timeout=seconds, env=environment
        )
        output, finished = child.stdout, child.returncode == 0
    except subprocess.TimeoutExpired as late:
        output, finished = late.stdout or b"", False
    stream, forms = io.BytesIO(output), []
    with suppress(EOFError, pickle.UnpicklingError):
        while True:
            forms = pickle.load(stream)
    return forms, finished


def _serve() -> None:
    for forms in _solve(pickle.load(sys.stdin.buffer)):
        pickle.dump(forms, sys.stdout.buffer)
        sys.stdout.flush()


def _solve(m: Map) -> Iterator[list[ClosedForm]]:
    state = [m.symbols[x] for x in m.variables]
    image = sp.Matrix([sp.nsimplify(f, rational=True) for f in m.equations.values()])
    jacobian = image.jacobian(state)
    # Population maps factor: x·(…) = 0. Each choice of factors is a far easier system.
    choices = [_factors(f - x, state) for f, x in zip(image, state, strict=True)]
    forms: list[ClosedForm] = []
    for system in sorted(itertools.product(*choices), key=sp.count_ops):
        with suppress(NotImplementedError):
            for solution in sp.solve(system, state, dict=True, simplify=False):
                point = tuple(sp.factor(solution.get(x, x)) for x in state)
                if not sp.Tuple(*point).has(*state) and all(point != f.state for f in forms):
                    at_point = jacobian.xreplace(dict(zip(state, point, strict=True)))
                    forms.append(ClosedForm(point, _stability(at_point)))
                    yield forms
    for form in forms:
        for name, expr in form.stability.items():
            form.stability[name] = min(expr, sp.simplify(expr), key=sp.count_ops)
            yield forms


def _factors(residual: sp.Expr, state: list[sp.Symbol]) -> list[sp.Expr]:
    """Expressions, one of which vanishes wherever `residual` does."""
    factors = []
    for factor in sp.Mul.make_args(sp.factor_terms(sp.together(residual).as_numer_denom()[0])):
        constant, rest = factor.as_independent(*state, as_Add=True)
        scale, growth = rest.as_independent(*state, as_Add=False)
        if isinstance(growth, sp.exp) and constant != 0:
            factors.append(growth.args[0] - sp.log(-constant / scale))
        else:
            factors += sp.Mul.make_args(sp.factor(factor))
    roots = (f.base if f.is_Pow else f for f in factors if not (f.is_Pow and f.exp.is_negative))
    return [f for f in roots if f.has(*state) and not isinstance(f, sp.exp)]


def _stability(jacobian: sp.Matrix) -> dict[str, sp.Expr]:
    jacobian = jacobian.replace(sp.exp, lambda power: sp.exp(sp.factor(power)))
    if jacobian.is_upper or jacobian.is_lower:
        return {f"λ{k}": value for k, value in enumerate(jacobian.diagonal(), start=1)}
    if jacobian.rows == 2:
        return {"tr": jacobian.trace(), "det": jacobian.det(method="berkowitz")}
    return {f"a{k}": a for k, a in enumerate(jacobian.charpoly().all_coeffs()[1:], start=1)}

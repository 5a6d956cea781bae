"""Helpers for exact algebra, for the usual figure of a chapter, and for keeping its claims.

The chapters of release 0.2.0 import `only` and `coexistence` from here, and also `value` and
`present`, which are not public.
"""

import os
import pickle
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import sympy as sp
from IPython.display import Math
from numpy.typing import ArrayLike

from ...local.branches import Branch
from ...maps.map import Map
from ...simulation.exponents import lyapunov
from ...simulation.orbits import orbit_diagram
from .. import plot
from ..claims.claim import Claim
from ..claims.claims import Claims
from .lookup import ROUNDED_ZERO
from .lookup import coexistence as coexistence
from .lookup import only as only


def show(equations: Mapping[str, sp.Basic]) -> Math:
    """Typeset {left-hand side in LaTeX: expression}, one equation a line."""
    lines = (f"{left} &= {sp.latex(right)}" for left, right in equations.items())
    return Math(r"\begin{aligned}" + r" \\[4pt] ".join(lines) + r"\end{aligned}")


def same(a: Any, b: Any) -> bool:
    """Whether two expressions, or two lists or matrices of them, are shown equal for all values."""
    pairs = list(zip(_entries(a), _entries(b), strict=True))
    return all(_vanishes(sp.sympify(left) - right) for left, right in pairs)


def _entries(given: Any) -> list[Any]:
    if isinstance(given, list | tuple | sp.MatrixBase):
        return list(given)
    return [given]


def _vanishes(expr: sp.Expr) -> bool:
    numerator = sp.numer(sp.together(expr))
    if sp.expand(numerator) == 0:  # far quicker than simplifying, and usually enough
        return True
    return bool(sp.simplify(expr) == 0)


def exact(expr: Any, m: Map) -> Any:
    """`expr` with each parameter of `m`, matched by name, set to the fraction that it spells."""
    named = (s for s in expr.free_symbols if s.name in m.params)
    return expr.xreplace({s: sp.Rational(repr(m.params[s.name])) for s in named})


def value(expr: sp.Expr, m: Map) -> float:
    """An expression in the parameters of `m`, at their values. Symbols are matched by name."""
    return float(expr.subs({s: m.params[s.name] for s in expr.free_symbols}))


def present(point: Any) -> tuple[bool, ...]:
    """For each variable of a point, whether it is positive and not a rounded zero."""
    return tuple(bool(x > ROUNDED_ZERO) for x in point.state)


def diagrams(
    m: Map,
    start: ArrayLike,
    over: Mapping[str, ArrayLike],
    branches: Sequence[Branch] = (),
    *,
    transient: int = 2000,
    limits: Mapping[str, tuple[float, float]] | None = None,
) -> Any:
    """An orbit diagram of each variable above the largest exponent. Returns the axes."""
    diagram = orbit_diagram(m, start, over, transient=transient)
    rates = lyapunov(m, start, over, transient=transient, count=1)
    n = m.dimension
    heights = [2] * n + [1.2]
    _, panels = plt.subplots(n + 1, figsize=(7, 2.4 + 1.8 * n), sharex=True, height_ratios=heights)
    for k, name in enumerate(m.variables):
        ends = limits.get(name) if limits else None
        if k < n - 1:
            plot.orbit_diagram(diagram, name, panels[k], branches=branches, limits=ends)
        else:  # the last variable brings the exponent beneath it
            plot.orbit_diagram(
                diagram, name, panels[k:], branches=branches, limits=ends, exponents=rates
            )
        panels[k].set_xlabel("")
        if k > 0 and panels[k].get_legend():
            panels[k].get_legend().remove()
    return panels


def record(chapter: str, claims: Claims, headlines: Sequence[Claim] = ()) -> Claims:
    """Hand back `claims`. When the book is built, also keep them for the pages that sum up.

    `chapter` is the notebook's name, and `headlines` are its claims for the front page.
    """
    folder = os.environ.get("DYNLIB_RECORDS")
    if not folder:
        return claims
    Path(folder).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        draft = Path(scratch, chapter)
        draft.write_bytes(pickle.dumps((claims, list(headlines))))
        draft.replace(Path(folder, f"{chapter}.pickle"))  # at once, as another page may be reading
    return claims

"""Lyapunov exponents, from the exact Jacobian."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..maps.checks import Array, whole_number
from ..maps.display import Table, number
from ..maps.map import Map
from .ensemble import Batch, Ensemble
from .orbits import Sweep
from .sweep import Grid

STRETCHES = 16  # the orbit is cut into so many, and their spread gives the error


@dataclass(frozen=True, repr=False, eq=False)
class Lyapunov(Sweep):
    """The result of `lyapunov`, with the fields of a `Sweep`.

    Attributes:
        exponents: Per step and largest first, of shape (*grid, count). They are NaN where the
            orbit escaped or met a point with no finite derivative.
        error: The standard error of each, from its spread over 16 stretches of the orbit.
    """

    exponents: Array
    error: Array

    def table(self) -> Table:
        notes = self._notes()
        if blind := np.sum(np.isnan(self.exponents).any(axis=-1) & ~np.asarray(self.escaped)):
            notes.append(f"{blind} orbit(s) met a point where the derivative is not finite.")
        values, errors = (a.reshape(-1, a.shape[-1]).T for a in (self.exponents, self.error))
        rows = [
            [
                k,
                *([np.fmin.reduce(v), np.fmax.reduce(v)] if self.over else v),
                number(np.fmax.reduce(e), 2),
            ]
            for k, (v, e) in enumerate(zip(values, errors, strict=True), start=1)
        ]
        header = ["least", "greatest", "largest error"] if self.over else ["value", "error"]
        return Table(["exponent", *header], rows, notes)


@np.errstate(all="ignore")
def measure(ensemble: Ensemble, steps: int) -> tuple[Array, Array, Array]:
    """The exponents, their errors, and their values over the second half of the orbit alone.

    Each has the shape (points, count).
    """
    lengths = np.diff(np.linspace(0, steps, min(STRETCHES, steps) + 1).round().astype(int))
    growth = ensemble.growth(lengths)
    rates = np.diff(growth, axis=0) / lengths[:, None, None]
    rates[np.isneginf(growth[1:])] = -np.inf
    if ensemble.layout.volume:
        last = rates[:, -1]
        rates[:, -1] = np.where(np.isneginf(last), last, last - rates[:, :-1].sum(axis=1))
    rates[..., ensemble.escaped] = np.nan
    mean = (rates * (lengths / steps)[:, None, None]).sum(axis=0)
    error = np.sqrt(((rates - mean) ** 2).sum(axis=0) / (len(rates) * (len(rates) - 1)))
    error[np.isneginf(mean)] = 0.0
    order = np.argsort(-mean, axis=0, kind="stable")
    late = rates[len(rates) // 2 :].mean(axis=0)
    mean, error, late = (np.take_along_axis(a, order, axis=0).T for a in (mean, error, late))
    return mean, error, late


def lyapunov(
    m: Map,
    start: ArrayLike,
    over: Mapping[str, ArrayLike] | None = None,
    transient: int = 1000,
    steps: int = 5000,
    count: int | None = None,
    *,
    threads: int | None = None,
) -> Lyapunov:
    """The exponents λᵢ = lim (1/k) ln σᵢ(Df^k), along the orbit of `start`.

    `count` asks for the largest few, and by default the whole spectrum is found. They are measured
    over `steps` steps, after `transient` more. The other arguments are those of `orbit_diagram`.

    >>> henon = dl.Map({"x": "1 - a*x^2 + y", "y": "b*x"}, params={"a": 1.4, "b": 0.3})
    >>> dl.lyapunov(henon, [0.1, 0.1], steps=1_000_000).exponents.round(2)
    array([ 0.42, -1.62])
    """
    grid = Grid(m, start, over)
    transient, steps = whole_number(transient, "transient", 0), whole_number(steps, "steps", 1)
    wanted = m.dimension if count is None else whole_number(count, "count", 1)
    if wanted > m.dimension:
        raise ValueError(f"count is {count}, but this map has only {m.dimension} exponent(s).")
    grid.reserve(2 * wanted + m.dimension + 1)
    exponents, error = np.empty((2, grid.size, wanted))
    escaped, underflow = np.empty((2, grid.size), bool)
    final = np.empty((grid.size, m.dimension))

    def job(points: slice, batch: Batch) -> None:
        # Early steps may flatten a tangent onto an axis for good. So tangents join for the last
        # third of the transient, which leaves them time to turn to the directions of growth.
        ensemble = Ensemble(batch)
        ensemble.advance(transient - transient // 3)
        ensemble = ensemble.carried_on(wanted)
        ensemble.advance(transient // 3)
        exponents[points], error[points], _ = measure(ensemble, steps)
        escaped[points], underflow[points] = ensemble.escaped, ensemble.underflow
        final[points] = ensemble.states

    grid.run(job, threads, transient + steps)
    grid.warn_of_false_extinction(underflow, final)
    return Lyapunov(m, grid.over, *map(grid.shaped, (escaped, underflow, exponents, error)))

"""Plots of one orbit, as `dl.orbit` returns it. Slice the array to drop a transient."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from ...local.points import Cycle
from ...maps.angles import circles
from ...maps.checks import Array, finite_number, interval
from ...maps.display import label
from ...maps.map import Map, require_map
from .arguments import many, two_names
from .figures import BLUE, INK, SKY, axes, broken, column, legend, notice

_SERIES = (BLUE, INK, SKY, "0.6")  # for so few variables, which then need no bifurcation's colour
_JOINED = 150  # steps; the lines between more of them would merge into a block
_RUNAWAY = 10  # an escaping orbit is drawn until it is this many times as large as at its start
_JUMP_HALVINGS = 40  # of an interval, after which only a jump still shows a rise


def _states(m: Map, orbit: ArrayLike, ax: Axes) -> Array:
    """The orbit, cut where it runs away. The axes say so if it does."""
    require_map(m)
    try:
        states = np.asarray(orbit, float)
    except (TypeError, ValueError):
        states = np.empty(0)
    if states.ndim != 2 or states.shape[1] != m.dimension or not len(states):
        raise ValueError(f"Give an orbit from dl.orbit, of shape (steps, {m.dimension}).")
    if np.isfinite(states).all():
        return states
    notice(ax, "the orbit escapes")
    size = np.abs(states).max(axis=1)
    in_view = size <= _RUNAWAY * (size[0] + 1)
    return states[: np.argmin(in_view)]


def phase_portrait(
    m: Map,
    orbit: ArrayLike,
    variables: Sequence[str] | None = None,
    ax: Axes | None = None,
    *,
    points: Iterable[Cycle] = (),
) -> Axes:
    """An orbit in the plane of two variables, by default the first two.

    `points` are fixed points or cycles to mark: a sink is filled, and any other is open.
    """
    require_map(m)
    if m.dimension == 1 and variables is None:
        raise ValueError("A phase portrait needs two variables. For one, use cobweb.")
    names = two_names(m.variables[:2] if variables is None else variables, "variables")
    points = many(points, Cycle, "dl.fixed_points or dl.cycles")
    if any(len(point.state) != m.dimension for point in points):
        raise ValueError(f"The points must have the map's {m.dimension} variables.")
    ax = axes(ax, (4.5, 4))
    states = _states(m, orbit, ax)
    pair = [column(m.variables, name) for name in names]
    ax.plot(*states[:, pair].T, ".", color=BLUE, ms=_dot_size(states), mew=0, rasterized=True)
    for point in points:
        face = INK if point.kind == "sink" else "white"
        ax.plot(*point.states[:, pair].T, "o", mec=INK, mfc=face, ms=5, label=point.kind)
    ax.set(xlabel=label(names[0]), ylabel=label(names[1]))
    ax.locator_params(nbins=4)
    return ax


def _dot_size(states: Array) -> float:
    """Large dots for a cycle, and fine ones for a cloud."""
    distinct = len(np.unique(states.round(6), axis=0))
    if distinct <= 64:
        return 6
    if distinct <= 1000:
        return 2.8
    return 2 if distinct <= 5000 else 1.4


def time_series(
    m: Map,
    orbit: ArrayLike,
    variable: str | None = None,
    ax: Axes | None = None,
    *,
    first: float = 0,
) -> Axes:
    """One variable, or by default all, against the step. `first` numbers the first row.

    The points of a short orbit are joined, and those of a long one are not.
    """
    first = finite_number(first, "first")
    ax = axes(ax, (7, 2.6))
    states = _states(m, orbit, ax)
    chosen = range(m.dimension) if variable is None else [column(m.variables, variable)]
    names = [label(m.variables[i]) for i in chosen]
    for i, name in zip(chosen, names, strict=True):
        colour = _SERIES[i] if 1 < len(names) <= len(_SERIES) else None
        points = np.column_stack([first + np.arange(len(states)), states[:, i]])
        if len(states) <= _JOINED:
            cuts = broken(states[:, i], circles(m)[i])
            points = np.insert(points, cuts, np.nan, axis=0)
            ax.plot(*points.T, ".-", lw=0.7, ms=4, color=colour, label=name)
        else:
            size = 3.5 if len(states) <= 1000 else 2
            ax.plot(*points.T, ".", ms=size, mew=0, color=colour, label=name, rasterized=True)
    ax.set(xlabel="step", ylabel=", ".join(names))
    if len(names) > 1:
        legend(ax)
    return ax


def cobweb(
    m: Map, orbit: ArrayLike, ax: Axes | None = None, *, limits: tuple[float, float] | None = None
) -> Axes:
    """The graph of a 1-D map, the diagonal, and the orbit's path between the two."""
    require_map(m)
    if m.dimension != 1:
        raise ValueError("A cobweb needs a map of one variable. For more, use phase_portrait.")
    ax = axes(ax, (4.2, 4))
    path = _states(m, orbit, ax)[:, 0]
    if limits is None:
        limits = _cobweb_limits(m, path)
    grid = np.linspace(*interval(limits, "limits"), 400)
    ax.plot(grid, grid, color="0.6", lw=0.8)
    ax.plot(*_graph(m, grid), color=INK, lw=1.3)
    doubled = path.repeat(2)  # the corners are (x₀, x₀), (x₀, x₁), (x₁, x₁), …
    ax.plot(doubled[:-1], doubled[1:], color=BLUE, lw=0.7, alpha=0.85)
    ax.plot(path[:1], path[:1], "*", color=INK, ms=8)
    name = label(m.variables[0])
    ax.set(xlabel=name, ylabel=f"next {name}", xlim=limits, ylim=limits)
    return ax


def _cobweb_limits(m: Map, path: Array) -> tuple[float, float]:
    """The whole circle for an angle, and otherwise the orbit's range with a margin."""
    (length,) = circles(m)
    if length:
        return 0, length
    if len(path):
        low = path.min()
        high = path.max()
    else:
        low, high = m.domain[m.variables[0]]
    margin = max(0.15 * (high - low), 0.05 * abs(high))
    if margin == 0:
        margin = 0.1
    return low - margin, high + margin


@np.errstate(invalid="ignore")
def _graph(m: Map, grid: Array) -> tuple[Array, Array]:
    """The graph of a 1-D map, cut at each jump: a rise that does not shrink with its interval."""

    def f(x: Array) -> Array:
        return m(x[:, None])[:, 0]

    left = grid[:-1]
    right = grid[1:]
    for _ in range(_JUMP_HALVINGS):  # close in on the steeper half
        middle = (left + right) / 2
        in_left = np.abs(f(middle) - f(left)) > np.abs(f(right) - f(middle))
        left = np.where(in_left, left, middle)
        right = np.where(in_left, middle, right)
    visible = 1e-3 * (grid[-1] - grid[0])
    cuts = 1 + np.flatnonzero(np.abs(f(right) - f(left)) > visible)
    return np.insert(grid, cuts, np.nan), np.insert(f(grid), cuts, np.nan)

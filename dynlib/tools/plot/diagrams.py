"""Plots against one parameter."""

from collections.abc import Iterable, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from ...local.branches import Branch
from ...maps.checks import Array, interval
from ...maps.display import label, number
from ...simulation.exponents import Lyapunov
from ...simulation.orbits import OrbitDiagram, Sweep
from ..derivation.onset import Onset
from .arguments import many, one
from .figures import BLUE, INK, MARKINGS, SKY, axes, broken, column, legend, notice, stretches

_ROWS = 420  # of a density picture
_COLUMNS = 1000  # the most that it has
_FEW_CELLS = 16  # a column with no more inked cells than this holds a cycle
_ESCAPE_SHADE = "#FBE3D2"


def _axis(result: Sweep, kind: type) -> tuple[str, Array]:
    """The name and the values of the one parameter."""
    if not isinstance(result, kind) or len(result.over) != 1:
        raise ValueError(f"This plot needs a {kind.__name__} result computed `over` one parameter.")
    return next(iter(result.over.items()))


def branches(found: Iterable[Branch], variable: str | None = None, ax: Axes | None = None) -> Axes:
    """Branches, solid where stable and dashed where not, with their bifurcations marked."""
    found = many(found, Branch, "dl.branches")
    ax = axes(ax)
    for branch in found:
        i = column(branch.variables, variable)
        _draw_lines(ax, branch, i)
        for point in branch.bifurcations:
            name, colour, marker = MARKINGS[point.kind]
            values = [point.value] * point.period
            heights = point.states[:, i]
            ax.plot(values, heights, marker, color=colour, mec=INK, mew=0.6, label=name, zorder=4)
        ax.set(xlabel=label(branch.parameter), ylabel=label(branch.variables[i]))
    legend(ax)
    return ax


def _draw_lines(ax: Axes, branch: Branch, i: int) -> None:
    """Variable i along a branch, with a line for each point of its cycle."""
    heights = np.unique(branch.cycles[..., i], axis=1)  # dashes drawn twice can look solid
    circle = np.array(branch.circles[i] if branch.circles else 0)
    stable_segments = branch.stable[:-1] | branch.stable[1:]
    for is_stable, part in stretches(stable_segments):
        cuts = broken(heights[part], circle)
        x = np.insert(branch.values[part], cuts, np.nan)
        y = np.insert(heights[part], cuts, np.nan, axis=0)
        style = "-" if is_stable else "--"
        name = "stable" if is_stable else "unstable"
        ax.plot(x, y, style, color=BLUE, lw=1.2, label=name)


def exponents(result: Lyapunov, ax: Axes | None = None) -> Axes:
    """Lyapunov exponents against the parameter, each in a band of two standard errors."""
    parameter, values = _axis(result, Lyapunov)
    ax = axes(ax, (7, 2.5))
    ax.axhline(0, color="0.5", lw=0.7)
    order = np.argsort(values)
    finite = np.where(np.isfinite(result.exponents), result.exponents, np.nan)
    series = finite[order].T
    for k, (rate, error) in enumerate(zip(series, result.error[order].T, strict=True)):
        name = f"exponent {k + 1}" if len(series) > 1 else None
        colour = (INK, BLUE, SKY)[k] if k < 3 else "0.6"
        ax.plot(values[order], rate, lw=0.9, label=name, color=colour)
        band = (rate - 2 * error, rate + 2 * error)
        ax.fill_between(values[order], *band, color=colour, alpha=0.2, lw=0)
    if np.isfinite(series).any():
        ax.set_ylim(_exponent_range(series))
        deepest = np.nanmin(result.exponents)
        if deepest < ax.get_ylim()[0]:
            _notice_dip(ax, deepest)
    ax.set(xlabel=label(parameter), ylabel="exponent")
    legend(ax)
    return ax


def _exponent_range(series: Array) -> tuple[float, float]:
    """A range that holds 0. A superstable dip would flatten all the rest, so it is left out."""
    low = min(np.nanquantile(series, 0.02), 0)
    high = max(np.nanmax(series), 0)
    lowest = np.nanmin(series)
    if lowest > low - 0.5 * (high - low):  # a shallow dip is kept
        low = min(lowest, 0)
    margin = 0.1 * (high - low)
    return low - margin - 1e-6, high + margin + 1e-6  # never of height 0


def _notice_dip(ax: Axes, deepest: float) -> None:
    for text in list(ax.texts):  # an earlier series on these axes may have dipped too
        if text.get_text().startswith("dips"):
            text.remove()
    drawn = [np.nanmin(line.get_ydata(), initial=0) for line in ax.lines]
    depth = "−∞" if np.isinf(deepest) else number(min(deepest, *drawn), 2)
    notice(ax, f"dips to {depth}, below the frame")


# For `orbit_diagram`, which has arguments of these names.
_draw_branches = branches
_draw_exponents = exponents


def orbit_diagram(
    diagram: OrbitDiagram,
    variable: str | None = None,
    ax: Axes | Sequence[Axes] | None = None,
    *,
    branches: Iterable[Branch] = (),
    exponents: Lyapunov | None = None,
    limits: tuple[float, float] | None = None,
) -> Any:
    """An orbit diagram, darker where orbits spend more time, and shaded where they escape.

    `branches` are drawn over it, and `limits` sets the vertical range. With `exponents`, a second
    panel goes beneath; `ax` and the result are then a pair of axes.
    """
    parameter, values = _axis(diagram, OrbitDiagram)
    i = column(diagram.map.variables, variable)
    branches = many(branches, Branch, "dl.branches")
    panels = _panels(ax, 1 if exponents is None else 2)
    top = axes(panels[0])
    order = np.argsort(values)
    values = values[order]
    states = diagram.states[order, :, i]
    low, high = _range(states) if limits is None else interval(limits, "limits")
    _density(top, values, states, low, high)
    _notice_off_frame(top, states, low, high)
    if np.any(diagram.escaped):
        _shade_escapes(top, values, diagram.escaped[order])
    _draw_branches(branches, variable, top)
    top.set(xlabel=label(parameter), ylabel=label(diagram.map.variables[i]), ylim=(low, high))
    if values[0] < values[-1]:
        top.set_xlim(values[0], values[-1])
    _unlabel_unseen_marks(top, (values[0], values[-1]), (low, high))
    legend(top)
    if exponents is None:
        return top
    bottom = _draw_exponents(exponents, panels[1])
    bottom.set_xlim(top.get_xlim())
    top.set_xlabel("")
    for branch in branches:
        for point in branch.bifurcations:
            if low <= point.state[i] <= high:
                bottom.axvline(point.value, color=MARKINGS[point.kind].colour, lw=0.8, ls=":")
    return panels


def _panels(given: Any, count: int) -> Array:
    """An array of so many axes: those given, or else new ones."""
    if given is None and count == 1:
        given = axes(None)
    elif given is None:
        _, given = plt.subplots(
            2, figsize=(7, 5), sharex=True, height_ratios=(3, 1.2), layout="constrained"
        )
    panels = np.ravel(np.array(given, object))
    if len(panels) != count:
        raise ValueError("Give one axes, or a pair of them together with `exponents`.")
    return panels


def _range(states: Array) -> tuple[float, float]:
    """The range of the states, less the far excursions of orbits about to escape."""
    finite = states[np.isfinite(states)]
    if not finite.size:
        return 0.0, 1.0
    inner_low, inner_high = np.quantile(finite, [0.005, 0.995])
    reach = inner_high - inner_low
    low = max(finite.min(), inner_low - reach)
    high = min(finite.max(), inner_high + reach)
    if high - low > 1e-9 * abs(high):
        margin = 0.04 * (high - low)
    elif high != 0:  # the states are all one, but for rounding
        margin = 0.1 * abs(high)
    else:
        margin = 0.1
    return low - margin, high + margin


def _density(ax: Axes, values: Array, states: Array, low: float, high: float) -> None:
    """Count the states in a grid of cells, and shade each by its count."""
    columns = min(len(values), _COLUMNS)
    column_of_value = np.arange(len(values)) * columns // len(values)
    seen = (states >= low) & (states < high)
    column_of_state = np.broadcast_to(column_of_value[:, None], states.shape)[seen]
    levels = (states[seen] - low) / (high - low)
    row_of_state = (levels * _ROWS).astype(int).clip(max=_ROWS - 1)
    cells = row_of_state * columns + column_of_state
    hits = np.bincount(cells, minlength=_ROWS * columns).reshape(_ROWS, columns)
    centres = np.bincount(column_of_value, values) / np.bincount(column_of_value)
    heights = low + (np.arange(_ROWS) + 0.5) * (high - low) / _ROWS
    shades = _shades(hits)
    ax.pcolormesh(centres, heights, shades, cmap="Greys", vmin=-0.5, vmax=1.9, rasterized=True)


def _shades(hits: Array) -> Array:
    """A darkness up to 2 for each cell, and a mask over the empty ones."""
    inked = hits > 0
    inked_per_column = inked.sum(axis=0)
    # Each column is scaled to its own typical count, so that cycles and chaos both show. That is
    # a geometric mean, since one crowded cell would raise the plain mean and make the rest pale.
    logs = np.log(np.maximum(hits, 1))
    typical = np.exp(logs.sum(axis=0) / np.maximum(inked_per_column, 1))
    shades = np.minimum(hits / typical, 3) ** 0.6
    # A cycle is drawn black and two cells thick, since one alone is too thin.
    on_cycle = inked & (inked_per_column <= _FEW_CELLS)
    on_cycle[1:] |= on_cycle[:-1].copy()
    return np.ma.masked_equal(np.where(on_cycle, 2.0, shades), 0)


def _notice_off_frame(ax: Axes, states: Array, low: float, high: float) -> None:
    beyond = np.count_nonzero((states < low) | (states > high))
    if beyond:
        share = beyond / np.isfinite(states).sum()
        percent = float(f"{100 * share:.2g}")
        notice(ax, f"{number(percent)}% of the points lie off the frame")


def _shade_escapes(ax: Axes, values: Array, escaped: Array) -> None:
    """A band over the full height of the axes, wherever the orbit escapes."""
    ax.fill_between(
        values,
        0,
        1.0 * escaped,
        color=_ESCAPE_SHADE,
        label="escapes",
        transform=ax.get_xaxis_transform(),
        step="mid",
        lw=0,
    )


def _unlabel_unseen_marks(ax: Axes, across: tuple[float, float], up: tuple[float, float]) -> None:
    """Keep a bifurcation that lies out of view out of the legend."""
    for line in ax.lines:
        x, y = np.asarray(line.get_xydata()).T
        in_view = (x >= across[0]) & (x <= across[1]) & (y >= up[0]) & (y <= up[1])
        is_mark = np.ptp(x) == 0
        if is_mark and not in_view.any():
            line.set_label("_hidden")


def onset(check: Onset, ax: Axes | None = None) -> Axes:
    """The size that the normal form predicts, drawn over the sizes observed."""
    point = one(check, Onset, "dl.onset").bifurcation
    ax = axes(ax, (5, 3.2))
    # The prediction is a parabola on its side, from the bifurcation to the farthest value.
    farthest = check.predicted.argmax()
    fraction = np.linspace(0, 1, 200)
    values = point.value + (check.values[farthest] - point.value) * fraction**2
    sizes = check.predicted[farthest] * fraction
    ax.plot(check.values, check.observed, "o", color=BLUE, ms=4, label="observed", zorder=3)
    ax.plot(values, sizes, color=MARKINGS[point.kind].colour, label="normal form")
    ax.axvline(point.value, color="0.5", lw=0.7, ls=":")
    ax.set(xlabel=label(point.parameter), ylabel="size along the eigenvector")
    ax.locator_params(axis="x", nbins=5)
    legend(ax)
    return ax

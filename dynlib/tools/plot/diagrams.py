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
from .figures import BLUE, INK, KINDS, VERMILION, axes, broken, column, legend, notice, stretches

_ROWS, _COLUMNS = 420, 1000  # the most cells of a density picture


def _axis(result: Sweep, kind: type) -> tuple[str, Array]:
    if not isinstance(result, kind) or len(result.over) != 1:
        raise ValueError(f"This plot needs a {kind.__name__} result computed `over` one parameter.")
    return next(iter(result.over.items()))


def branches(found: Iterable[Branch], variable: str | None = None, ax: Axes | None = None) -> Axes:
    """Branches, solid where stable and dashed where not, with their bifurcations marked."""
    found, ax = many(found, Branch, "dl.branches"), axes(ax)
    for branch in found:
        i = column(branch.variables, variable)
        heights = np.unique(branch.cycles[..., i], axis=1)  # dashes drawn twice can look solid
        for is_stable, part in stretches(branch.stable[:-1] | branch.stable[1:]):
            style, name = ("-", "stable") if is_stable else ("--", "unstable")
            cuts = broken(heights[part], np.array(branch.circles[i] if branch.circles else 0))
            ax.plot(
                np.insert(branch.values[part], cuts, np.nan),
                np.insert(heights[part], cuts, np.nan, axis=0),
                style,
                color=BLUE,
                lw=1.2,
                label=name,
            )
        for point in branch.bifurcations:
            name, colour, marker = KINDS[point.kind]
            values = [point.value] * point.period
            ax.plot(
                values,
                point.states[:, i],
                marker,
                color=colour,
                mec=INK,
                mew=0.6,
                label=name,
                zorder=4,
            )
        ax.set(xlabel=label(branch.parameter), ylabel=label(branch.variables[i]))
    legend(ax, above=True)
    return ax


def exponents(result: Lyapunov, ax: Axes | None = None) -> Axes:
    """Lyapunov exponents against the parameter, each in a band of two standard errors."""
    parameter, values = _axis(result, Lyapunov)
    ax, order = axes(ax, (7, 2.5)), np.argsort(values)
    ax.axhline(0, color="0.5", lw=0.7)
    series = np.where(np.isfinite(result.exponents), result.exponents, np.nan)[order].T
    for k, (rate, error) in enumerate(zip(series, result.error[order].T, strict=True)):
        name = f"exponent {k + 1}" if len(series) > 1 else None
        (line,) = ax.plot(values[order], rate, lw=0.9, label=name, color=None if k else INK)
        band = (rate - 2 * error, rate + 2 * error)
        ax.fill_between(values[order], *band, color=line.get_color(), alpha=0.2, lw=0)
    if np.isfinite(series).any():  # a superstable dip would flatten all the rest
        low, high = min(np.nanquantile(series, 0.02), 0), max(np.nanmax(series), 0)
        if np.nanmin(series) > low - 0.5 * (high - low):
            low = min(np.nanmin(series), 0)
        ax.set_ylim(low - 0.1 * (high - low) - 1e-6, high + 0.1 * (high - low) + 1e-6)
        if (deepest := np.nanmin(result.exponents)) < ax.get_ylim()[0]:
            for text in list(ax.texts):  # an earlier series on these axes may have dipped too
                if text.get_text().startswith("dips"):
                    text.remove()
            drawn = (np.nanmin(line.get_ydata(), initial=0) for line in ax.lines)
            depth = "−∞" if np.isinf(deepest) else number(min(deepest, *drawn), 2)
            notice(ax, f"dips to {depth}, below the frame", (0.99, 0.03))
    ax.set(xlabel=label(parameter), ylabel="exponent")
    legend(ax)
    return ax


_draw_branches, _draw_exponents = branches, exponents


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
    i, branches = column(diagram.map.variables, variable), many(branches, Branch, "dl.branches")
    if ax is None and exponents is not None:
        options: dict[str, Any] = {
            "sharex": True,
            "height_ratios": (3, 1.2),
            "layout": "constrained",
        }
        ax = plt.subplots(2, figsize=(7, 5), **options)[1]
    panels = np.ravel(np.array(axes(None) if ax is None else ax, object))
    if len(panels) != 1 + (exponents is not None):
        raise ValueError("Give one axes, or a pair of them together with `exponents`.")
    top, order = axes(panels[0]), np.argsort(values)
    values, states = values[order], diagram.states[order, :, i]
    low, high = _range(states) if limits is None else interval(limits, "limits")
    _density(top, values, states, low, high)
    if beyond := np.count_nonzero((states < low) | (states > high)):
        share = beyond / np.isfinite(states).sum()
        notice(top, f"{number(float(f'{100 * share:.2g}'))}% of the points lie off the frame")
    if np.any(diagram.escaped):
        span: dict[str, Any] = {"transform": top.get_xaxis_transform(), "step": "mid", "lw": 0}
        top.fill_between(
            values, 0, 1.0 * diagram.escaped[order], color="#FBE3D2", label="escapes", **span
        )
    _draw_branches(branches, variable, top)
    top.set(xlabel=label(parameter), ylabel=label(diagram.map.variables[i]), ylim=(low, high))
    if values[0] < values[-1]:
        top.set_xlim(values[0], values[-1])
    for line in top.lines:  # keep what lies out of view out of the legend
        x, y = np.asarray(line.get_xydata()).T
        if (
            not ((x >= values[0]) & (x <= values[-1]) & (y >= low) & (y <= high)).any()
            and np.ptp(x) == 0
        ):
            line.set_label("_hidden")
    legend(top, above=True)
    if exponents is None:
        return top
    _draw_exponents(exponents, panels[1]).set_xlim(top.get_xlim())
    top.set_xlabel("")
    for point in (point for branch in branches for point in branch.bifurcations):
        if low <= point.state[i] <= high:
            panels[1].axvline(point.value, color=KINDS[point.kind][1], lw=0.8, ls=":")
    return panels


def _range(states: Array) -> tuple[float, float]:
    """The range of the states, less the far excursions of orbits about to escape."""
    finite = states[np.isfinite(states)]
    if not finite.size:
        return 0.0, 1.0
    inner_low, inner_high = np.quantile(finite, [0.005, 0.995])
    reach = inner_high - inner_low
    low, high = max(finite.min(), inner_low - reach), min(finite.max(), inner_high + reach)
    pad = 0.04 * (high - low) if high - low > 1e-9 * abs(high) else 0.1 * abs(high) or 0.1
    return low - pad, high + pad


def _density(ax: Axes, values: Array, states: Array, low: float, high: float) -> None:
    count = min(len(values), _COLUMNS)
    group = np.arange(len(values)) * count // len(values)
    seen = (states >= low) & (states < high)
    rows = ((states[seen] - low) / (high - low) * _ROWS).astype(int).clip(max=_ROWS - 1)
    cells = rows * count + np.broadcast_to(group[:, None], states.shape)[seen]
    hits = np.bincount(cells, minlength=_ROWS * count).reshape(_ROWS, count)
    # Each column is scaled to its own typical count, so that cycles and chaos both show.
    typical = hits.sum(axis=0) / np.maximum((hits > 0).sum(axis=0), 1)
    shade = np.minimum(hits / np.maximum(typical, 1), 3) ** 0.6
    lines = (hits > 0) & ((hits > 0).sum(axis=0) <= 16)  # a cycle: one cell alone is too thin
    lines[1:] |= lines[:-1].copy()
    shade = np.ma.masked_equal(np.where(lines, 2.0, shade), 0)
    centres = np.bincount(group, values) / np.bincount(group)
    heights = low + (np.arange(_ROWS) + 0.5) * (high - low) / _ROWS
    ax.pcolormesh(centres, heights, shade, cmap="Greys", vmin=-0.2, vmax=1.9, rasterized=True)


def onset(check: Onset, ax: Axes | None = None) -> Axes:
    """The size that the normal form predicts, drawn over the sizes observed."""
    point, ax = one(check, Onset, "dl.onset").bifurcation, axes(ax, (5, 3.2))
    far, fraction = check.predicted.argmax(), np.linspace(0, 1, 200)
    values = point.value + (check.values[far] - point.value) * fraction**2
    ax.plot(check.values, check.observed, "o", color=BLUE, ms=4, label="observed")
    ax.plot(values, check.predicted[far] * fraction, color=VERMILION, label="normal form")
    ax.axvline(point.value, color="0.5", lw=0.7, ls=":")
    ax.set(xlabel=label(point.parameter), ylabel="size along the eigenvector")
    ax.locator_params(axis="x", nbins=5)
    legend(ax)
    return ax

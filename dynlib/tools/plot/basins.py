"""The basins of attraction, with their attractors."""

from collections import Counter
from itertools import cycle, islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, to_rgb
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from ...maps.angles import circles, gap
from ...maps.checks import Array, switch
from ...maps.display import label, number
from ..attractors.basins import Basin, Basins
from .arguments import one
from .figures import (
    BLUE,
    CRASHED_COLOUR,
    ESCAPED_COLOUR,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    UNDECIDED_COLOUR,
    YELLOW,
    axes,
    legend,
    sorted_picture,
)

_BROWN = "#A8622F"  # not orange, in which a fixed point would look like a Neimark–Sacker point
_HUES = [BLUE, _BROWN, GREEN, PURPLE, YELLOW, SKY, ORANGE]
_HATCH = "////"
_STRIP = (-0.5, 0.5)  # the vertical range for a grid in one variable
_ROUNDED_ZERO = 1e-9  # a coordinate below this share of the grid's size is named as 0


def basins(
    result: Basins,
    ax: Axes | None = None,
    *,
    negative: bool = False,
    target: ArrayLike | None = None,
) -> Axes:
    """Each start tinted by the attractor that it reaches, with the attractors on top.

    With `negative`, the starts from which some variable turns negative on the way are hatched.
    Colours go by share. Given a `target` state, blue is kept for its basin, so that panels agree.
    A grid in one variable is drawn as a strip.
    """
    result = one(result, Basins, "dl.basins")
    negative = switch(negative, "negative")
    names = [name for name, values in result.starts.items() if len(values) > 1]
    if not names:
        names = list(result.starts)[:1]
    strip = len(names) == 1
    ax = axes(ax, (7, 1.9) if strip else (5.4, 4.8))
    xs = result.starts[names[0]]
    ys = np.array(_STRIP) if strip else result.starts[names[1]]

    def picture(field: Array) -> tuple[Array, Array, Array]:
        """A value for each start as Matplotlib takes it, after the two sorted axes."""
        grid = np.broadcast_to(field.reshape(len(xs), -1), (len(xs), len(ys)))
        return sorted_picture(xs, ys, grid)

    hues = _hues(result, target)
    tints = [_paler(hue) for hue in hues]
    # Attractors are labelled from 0, escape −1 and undecided −2. A crash is put at −3.
    colours = ListedColormap([CRASHED_COLOUR, UNDECIDED_COLOUR, ESCAPED_COLOUR, *tints])
    mesh = ax.pcolormesh(*picture(result.labels - result.crashed), cmap=colours, rasterized=True)
    mesh.set_clim(-3.5, len(tints) - 0.5)
    xlim = ax.get_xlim()
    ylim = _STRIP if strip else ax.get_ylim()
    for attractor, hue in zip(result.attractors, hues, strict=True):
        x = _placed(result, attractor, names[0])
        y = 0 * x if strip else _placed(result, attractor, names[1])
        inside = _within(x, xlim) & _within(y, ylim)
        style = _style(attractor, hue, strip)
        # Unclipped, so that a point on an edge is shown whole.
        ax.plot(x[inside], y[inside], ls="", zorder=3, clip_on=False, **style)

    hatched = negative and bool(result.negative.any())
    if hatched:
        marked = picture(result.negative.astype(float))
        lines = ax.contourf(*marked, [0.5, 1.5], colors="none", hatches=[_HATCH])
        lines.set(edgecolor="0.25", linewidth=0)
    _key(ax, result, _distinct_names(result, names), tints, hatched)
    ax.set(xlabel=label(names[0]), ylabel="" if strip else label(names[1]), xlim=xlim, ylim=ylim)
    if strip:
        ax.set_yticks([])
        ax.spines["left"].set_visible(False)
    return ax


def _paler(hue: str) -> Any:
    return tuple(0.6 + 0.4 * np.array(to_rgb(hue)))


def _darker(hue: str) -> Any:
    return tuple(0.6 * np.array(to_rgb(hue)))


def _style(attractor: Basin, hue: str, strip: bool) -> dict[str, Any]:
    """Discs for the points of a cycle, and fine dark dots for a curve or chaos."""
    if attractor.period:
        size = 6 if attractor.period <= 16 else 3
        return {"color": hue, "marker": "o", "ms": size, "mec": INK, "mew": 0.8}
    dot = 6 if strip else 1.5
    return {"color": _darker(hue), "marker": ".", "ms": dot, "mew": 0, "rasterized": True}


def _placed(result: Basins, attractor: Basin, name: str) -> Array:
    """One variable of the attractor's states; an angle goes on the turn that the grid covers."""
    i = result.map.variables.index(name)
    values = result.starts[name]
    middle = (values.min() + values.max()) / 2
    return middle + gap(attractor.states[:, i], middle, circles(result.map)[[i]])


def _key(ax: Axes, result: Basins, names: list[str], tints: list[Any], hatched: bool) -> None:
    """A legend above the axes, with each fate's share of the starts."""
    shown = list(zip(names, result.attractors, tints, strict=True))[: len(_HUES)]
    entries = [(name, attractor.share, tint) for name, attractor, tint in shown]
    entries += [
        ("escaped", result.escaped.mean(), ESCAPED_COLOUR),
        ("deep crash", result.crashed.mean(), CRASHED_COLOUR),
        ("undecided", (result.undecided & ~result.crashed).mean(), UNDECIDED_COLOUR),
    ]
    key = [
        Patch(fc=colour, ec="0.4", lw=0.5, label=f"{name}: {_percent(share)}")
        for name, share, colour in entries
        if share
    ]
    more = len(result.attractors) - len(shown)
    if more:
        key.append(Patch(fc="none", label=f"and {more} more, in the same colours"))
    if hatched:
        text = f"negative on the way: {_percent(result.negative.mean())}"
        key.append(Patch(fc="none", ec="0.25", lw=0.5, hatch=_HATCH, label=text))
    legend(ax, key)


def _hues(result: Basins, target: ArrayLike | None) -> list[str]:
    if target is None:
        return list(islice(cycle(_HUES), len(result.attractors)))
    wanted = set(result.labels[result.leads_to(target)].tolist())
    others = cycle(_HUES[1:])
    return [BLUE if k in wanted else next(others) for k in range(len(result.attractors))]


def _within(values: Array, limits: tuple[float, float]) -> Array:
    slack = 0.01 * (limits[1] - limits[0])
    return (limits[0] - slack <= values) & (values <= limits[1] + slack)


def _distinct_names(result: Basins, drawn: list[str]) -> list[str]:
    """A name for each attractor. Namesakes differ by their rightmost points, or by number."""
    names = [_name(result, attractor) for attractor in result.attractors]
    counts = Counter(names)
    for k, attractor in enumerate(result.attractors):
        if counts[names[k]] > 1:
            states = np.column_stack([_placed(result, attractor, name) for name in drawn])
            names[k] += f" through {_place(result, states[states[:, 0].argmax()])}"
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name}, no. {k + 1}" for k, name in enumerate(names)]


def _name(result: Basins, attractor: Basin) -> str:
    """An attractor's entry in the key. A fixed point is named by its state, if that is short."""
    if attractor.period > 1:
        return f"{attractor.period}-cycle"
    state = attractor.states[0]
    if attractor.period == 0 or len(state) > 3:
        return attractor.kind
    return f"point {_place(result, state)}"


def _place(result: Basins, state: Array) -> str:
    size = max(np.abs(values).max() for values in result.starts.values())
    state = np.where(np.abs(state) < _ROUNDED_ZERO * size, 0.0, state)
    return number(state if len(state) > 1 else state[0], 3)


def _percent(share: float) -> str:
    return "< 0.1%" if share < 0.001 else f"{share:.1%}"

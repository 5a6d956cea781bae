"""The basins of attraction, with their attractors."""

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
    CRASHED,
    ESCAPED,
    GREEN,
    INK,
    ORANGE,
    PURPLE,
    SKY,
    UNDECIDED,
    VERMILION,
    YELLOW,
    axes,
)

_HUES = [BLUE, ORANGE, GREEN, PURPLE, VERMILION, SKY, YELLOW]
_HATCH = "////"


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
    result, negative = one(result, Basins, "dl.basins"), switch(negative, "negative")
    names = [x for x, values in result.starts.items() if len(values) > 1] or [*result.starts][:1]
    flat = len(names) == 1
    ax = axes(ax, (7, 1.9) if flat else (5.4, 4.8))
    ticks = [result.starts[x] for x in names] + [np.array([-0.5, 0.5])] * flat
    order = np.ix_(*map(np.argsort, ticks))
    xs, ys = map(np.sort, ticks)

    def picture(field: Array) -> Array:
        return np.broadcast_to(field.reshape(len(xs), -1), (len(xs), len(ys)))[order].T

    hues: list[Any] = _hues(result, target)
    tints: list[Any] = [tuple(0.6 + 0.4 * np.array(to_rgb(hue))) for hue in hues]
    colours = ListedColormap([CRASHED, UNDECIDED, ESCAPED, *tints])
    mesh = ax.pcolormesh(
        xs, ys, picture(result.labels - result.crashed), cmap=colours, rasterized=True
    )
    mesh.set_clim(-3.5, len(tints) - 0.5)
    frame = {"xlim": ax.get_xlim(), "ylim": (-0.5, 0.5) if flat else ax.get_ylim()}
    for attractor, hue in zip(result.attractors, hues, strict=True):
        x, *other = (_placed(result, attractor, name) for name in names)
        style: dict[str, Any]
        if attractor.period:
            style = {
                "marker": "o",
                "ms": 6 if attractor.period <= 16 else 3,
                "mec": INK,
                "mew": 0.8,
            }
        else:
            style = {"marker": ".", "ms": 6 if flat else 1.5, "mew": 0, "rasterized": True}
            hue = tuple(0.6 * np.array(to_rgb(hue)))
        y = 0 * x if flat else other[0]
        inside = _within(x, frame["xlim"]) & _within(y, frame["ylim"])  # shown whole on an edge
        ax.plot(x[inside], y[inside], ls="", color=hue, zorder=3, clip_on=False, **style)

    hatched = negative and result.negative.any()
    if hatched:
        marked = picture(result.negative).astype(float)
        lines = ax.contourf(xs, ys, marked, [0.5, 1.5], colors="none", hatches=[_HATCH])
        lines.set(edgecolor="0.25", linewidth=0)
    _key(ax, result, tints, bool(hatched))
    ax.set(xlabel=label(names[0]), ylabel="" if flat else label(names[1]), **frame)
    if flat:
        ax.set_yticks([])
        ax.spines["left"].set_visible(False)
    return ax


def _placed(result: Basins, attractor: Basin, name: str) -> Array:
    """One variable of the attractor's states; an angle goes on the turn that the grid covers."""
    i, values = result.map.variables.index(name), result.starts[name]
    middle = (values.min() + values.max()) / 2
    return middle + gap(attractor.states[:, i], middle, circles(result.map)[[i]])


def _key(ax: Axes, result: Basins, tints: list[Any], hatched: bool) -> None:
    shown = list(zip(result.attractors, tints, strict=True))[: len(_HUES)]
    entries = [(_name(result, attractor), attractor.share, tint) for attractor, tint in shown]
    entries += [
        ("escaped", result.escaped.mean(), ESCAPED),
        ("deep crash", result.crashed.mean(), CRASHED),
        ("undecided", (result.undecided & ~result.crashed).mean(), UNDECIDED),
    ]
    key = [
        Patch(fc=colour, ec="0.4", lw=0.5, label=f"{name}: {_percent(share)}")
        for name, share, colour in entries
        if share
    ]
    if more := len(result.attractors) - len(shown):
        key.append(Patch(fc="none", label=f"and {more} more, in the same colours"))
    if hatched:
        text = f"negative on the way: {_percent(result.negative.mean())}"
        key.append(Patch(fc="none", ec="0.25", lw=0.5, hatch=_HATCH, label=text))
    inches = ax.bbox.width / ax.figure.dpi
    ax.legend(
        handles=key,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=max(int(inches / 2), 1),
        frameon=False,
        fontsize="small",
        columnspacing=1.0,
        borderaxespad=0.2,
    )


def _hues(result: Basins, target: ArrayLike | None) -> list[str]:
    if target is None:
        return list(islice(cycle(_HUES), len(result.attractors)))
    wanted, others = set(result.labels[result.leads_to(target)].tolist()), cycle(_HUES[1:])
    return [_HUES[0] if k in wanted else next(others) for k in range(len(result.attractors))]


def _within(values: Array, limits: tuple[float, float]) -> Array:
    slack = 0.01 * (limits[1] - limits[0])
    return (limits[0] - slack <= values) & (values <= limits[1] + slack)


def _name(result: Basins, attractor: Basin) -> str:
    if attractor.period != 1:
        return f"{attractor.period}-cycle" if attractor.period else attractor.kind
    state = attractor.states[0]
    if len(state) > 3:
        return attractor.kind
    size = max(np.abs(values).max() for values in result.starts.values())
    state = np.where(np.abs(state) < 1e-9 * size, 0.0, state)
    return f"point {number(state if len(state) > 1 else state[0], 3)}"


def _percent(share: float) -> str:
    return "< 0.1%" if share < 0.001 else f"{share:.1%}"

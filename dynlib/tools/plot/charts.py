"""Plots over two parameters."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, TwoSlopeNorm
from numpy.typing import ArrayLike

from ...control.gains import Triangle, as_gains
from ...maps.checks import Array
from ...maps.display import label, number
from ...simulation.exponents import Lyapunov
from ..attractors.attractors import Attractor
from ..curves.curves import Curve
from .arguments import many, one, two_names
from .figures import (
    CRASHED_COLOUR,
    ESCAPED_COLOUR,
    INK,
    MARKINGS,
    UNDECIDED_COLOUR,
    axes,
    legend,
    sorted_picture,
    stretches,
)

# Pale, so that curves show on top; they differ in lightness as well as in hue.
_REGIONS = {
    "fixed point": "#DCEBF5",
    "period 2": "#8FC4E8",
    "period 3": "#5FBF9F",
    "period 4": "#3C86BE",
    "period 5–8": "#DDA6C6",
    "period > 8": "#96608F",
    "invariant curve": "#FBF6D0",
    "chaos": "#33333D",
    "deep crash": CRASHED_COLOUR,
    "undecided": UNDECIDED_COLOUR,
    "escaped": ESCAPED_COLOUR,
}
_LONGEST_PERIODS = (1, 2, 3, 4, 8)  # in each of the first of those regions
_ABBREVIATIONS = {
    "chenciner": "CH",
    "generalized-flip": "GF",
    "cusp": "CP",
    "fold-flip": "FF",
    "fold-ns": "FN",
    "flip-ns": "PN",
    "double-ns": "NN",
    "branch-flip": "BF",
    "branch-ns": "BN",
    "branch-R1": "BR1",
    "branch-cusp": "BC",
}
_OWNER_MARKERS = ("", "s", "^", "D", "P", "X")  # along the curves of one kind
_SUBCRITICAL_SIGN = {"flip": -1, "neimark-sacker": 1}  # of the coefficient
# The side opposite each corner of the triangle of gains: its bifurcation, its name and its line.
_SIDES = (
    ("neimark-sacker", "det = 1", "-"),
    ("fold", "multiplier +1", "--"),
    ("flip", "multiplier −1", "-."),
)
_OVERHANG = 0.12  # of a side's length, by which its line passes each corner
_EXTRA = ("#C9A58F", "#4F6D4F", "#E8C9A0", "#7A7FB8")  # for regions that the caller names
_HALO = [patheffects.withStroke(linewidth=3, foreground="white")]
# A dark edge shows on the pale regions, and the colour within it on the dark ones.
_EDGE = [patheffects.withStroke(linewidth=2.3, foreground=INK)]


def curves(
    found: Iterable[Curve], ax: Axes | None = None, *, parameters: Sequence[str] = ()
) -> Axes:
    """Bifurcation curves, dashed where subcritical, with their special points.

    The legend names each curve's `owner`, and markers tell apart the curves of one kind.
    The points are labelled R1 to R4, CH (Chenciner), GF (generalized flip), CP (cusp), FF
    (fold-flip), FN (fold-NS), PN (flip-NS) and NN (double NS). Where the multiplier +1 is a branch
    point they are BF, BN, BR1 and BC. `parameters` gives the order of the two axes, by
    default the curves' own.
    """
    found = many(found, Curve, "dl.bifurcation_curves")
    is_default = isinstance(parameters, tuple | list) and len(parameters) == 0
    if not is_default:
        parameters = two_names(parameters, "parameters")
    ax = axes(ax, (6, 4.5))
    labelled: set[str] = set()
    markers = {kind: cycle(_OWNER_MARKERS) for kind in MARKINGS}
    for curve, owner in zip(found, _owners(found), strict=True):
        names = curve.parameters if is_default else parameters
        if set(names) != set(curve.parameters):
            raise ValueError(f"The curves lie in {curve.parameters}, not in {tuple(names)}.")
        order = [curve.parameters.index(name) for name in names]
        _draw_line(ax, curve, order, owner, next(markers[curve.kind]) if owner else "")
        _mark_points(ax, curve, order, labelled)
        ax.set(xlabel=label(names[0]), ylabel=label(names[1]))
    legend(ax)
    return ax


_draw_curves = curves  # for `chart`, which has an argument of that name


def _owners(found: list[Curve]) -> list[str]:
    """Each curve's owner. Curves of one kind and owner are told apart by their states midway."""
    counts = Counter((curve.kind, curve.owner) for curve in found)
    owners = []
    for curve in found:
        owner = curve.owner
        midway = curve.states[len(curve.states) // 2]
        if owner and counts[curve.kind, owner] > 1:
            owner += f" near {number(midway[:3].round(9) if len(midway) > 1 else midway[0], 2)}"
        owners.append(owner)
    return owners


def _draw_line(ax: Axes, curve: Curve, order: list[int], owner: str, marker: str) -> None:
    name, colour, _ = MARKINGS[curve.kind]
    if owner:
        name += f" of {owner}"
    look: dict[str, Any] = {
        "color": colour,
        "lw": 1.5,
        "marker": marker,
        "ms": 3.5,
        "mew": 0,
        "markevery": (0.05, 0.14),
    }
    signs = np.sign(np.nan_to_num(curve.coefficients))
    known = np.flatnonzero(signs)
    if known.size:  # a point with no coefficient, as where a curve ends, goes with its neighbours
        signs = np.interp(np.arange(len(signs)), known, signs[known])
    segment_signs = signs[:-1] + signs[1:]
    subcritical = _SUBCRITICAL_SIGN.get(curve.kind, 0) * segment_signs > 0
    for dashed, run in stretches(subcritical):
        style = "--" if dashed else "-"
        text = f"{name}, subcritical" if dashed else name
        part = curve.values[run, order]
        ax.plot(*part.T, linestyle=style, label=text, path_effects=_EDGE, **look)


def _mark_points(ax: Axes, curve: Curve, order: list[int], labelled: set[str]) -> None:
    """Mark the special points. Curves meet at them, so `labelled` gathers those already marked."""
    for point in curve.points:
        x, y = point.values[order]
        text = _ABBREVIATIONS.get(point.name, point.name)
        key = f"{text} {x:.4g} {y:.4g}"
        if key in labelled:
            continue
        labelled.add(key)
        ax.plot(x, y, "o", mfc="white", mec=INK, ms=5, zorder=4)
        offset = (5, -11) if _rises(curve, point.values) else (5, 5)  # clear of the curve
        ax.annotate(
            text, (x, y), offset, textcoords="offset points", size="small", path_effects=_HALO
        )


def _rises(curve: Curve, values: Array) -> bool:
    """Whether both parameters grow together along the curve, near the point with these values."""
    k = np.abs(curve.values - values).sum(axis=1).argmin()
    near = curve.values[max(k - 2, 0) : k + 3]
    return bool(np.prod(near[-1] - near[0]) > 0)


def chart(
    result: Attractor | Lyapunov,
    ax: Axes | None = None,
    *,
    curves: Iterable[Curve] = (),
    regions: Mapping[str, ArrayLike] | None = None,
) -> Axes:
    """Periods and chaos over two parameters, or the largest exponent, with `curves` on top.

    The first parameter of `over` runs along the horizontal axis. `regions` gives up to four
    named parts of a chart of attractors a colour of their own, as in {"extinct": mask}.
    """
    if not isinstance(result, Attractor | Lyapunov) or len(result.over) != 2:
        raise ValueError("A chart needs dl.attractor or dl.lyapunov `over` two parameters.")
    masks = _masks(result, regions)
    ax = axes(ax, (7, 4.8))
    if isinstance(result, Lyapunov):
        _draw_largest_exponent(ax, result)
    else:
        _draw_regions(ax, result, masks)
    across, up = result.over
    xlim = ax.get_xlim()
    ylim = ax.get_ylim()
    _draw_curves(curves, ax, parameters=(across, up))
    ax.set(xlabel=label(across), ylabel=label(up), xlim=xlim, ylim=ylim)
    return ax


def _draw_largest_exponent(ax: Axes, result: Lyapunov) -> None:
    """Red above 0 and blue below. The deepest 2% would take all the blue, and share the darkest."""
    largest = result.exponents[..., 0]
    finite = np.append(largest[np.isfinite(largest)], 0)
    low = min(np.quantile(finite, 0.02), -0.01)
    high = max(finite.max(), 0.01)
    xs, ys = result.over.values()
    picture = sorted_picture(xs, ys, np.maximum(largest, low))
    mesh = ax.pcolormesh(*picture, cmap="RdBu_r", norm=TwoSlopeNorm(0, low, high), rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label="largest exponent")


def _draw_regions(ax: Axes, result: Attractor, masks: dict[str, Array]) -> None:
    """A colour for each fate that occurs, and a key to them."""
    names = np.array(list(_REGIONS))
    by_period = names[np.searchsorted(_LONGEST_PERIODS, result.period)]
    fates = np.where(np.asarray(result.period) > 0, by_period, result.kind)
    for name, mask in {"deep crash": result.crashed, **masks}.items():
        fates = np.where(mask, name, fates)
    palette = dict(zip(masks, _EXTRA, strict=False)) | _REGIONS
    present = [name for name in palette if (fates == name).any()]
    numbered = np.argmax([fates == name for name in present], axis=0)
    colours = ListedColormap([palette[name] for name in present])
    xs, ys = result.over.values()
    mesh = ax.pcolormesh(*sorted_picture(xs, ys, numbered), cmap=colours, rasterized=True)
    count = len(present)
    mesh.set_clim(-0.5, count - 0.5)
    key = ax.figure.colorbar(
        mesh, ax=ax, drawedges=True, shrink=0.08 * count + 0.1, aspect=2 * count
    )
    key.set_ticks(range(count), labels=present, size="small")
    key.ax.invert_yaxis()


def _masks(result: Attractor | Lyapunov, regions: Any) -> dict[str, Array]:
    """The caller's `regions`, checked."""
    if regions is None:
        return {}
    few = isinstance(regions, Mapping) and len(regions) <= len(_EXTRA)
    if few and isinstance(result, Attractor):
        masks = {str(name): np.asarray(mask) for name, mask in regions.items()}
        shape = result.escaped.shape
        if all(mask.dtype == bool and mask.shape == shape for mask in masks.values()):
            return masks
    raise ValueError(
        f"regions takes up to {len(_EXTRA)} names, each with a boolean array of the grid's shape, "
        "for a result of dl.attractor."
    )


def triangle(
    stable: Triangle,
    ax: Axes | None = None,
    *,
    gains: ArrayLike | None = None,
    names: Sequence[str] = ("k1", "k2"),
) -> Axes:
    """The three marginal lines and the stable gains between them, with `gains` marked."""
    corners = one(stable, Triangle, "dl.control.linearise(...).triangle()").vertices
    names = two_names(names, "names")
    ax = axes(ax, (5.5, 4))
    ax.fill(*corners.T, color="0.93", lw=0, label="stable")
    for k, (kind, name, style) in enumerate(_SIDES):
        a, b = np.delete(corners, k, axis=0)
        ends = np.array([a + _OVERHANG * (a - b), b + _OVERHANG * (b - a)])
        ax.plot(*ends.T, color=MARKINGS[kind].colour, ls=style, label=name)
    if gains is not None:
        ax.plot(*as_gains(gains, 2), "*", color=INK, ms=9, label="chosen gains")
    ax.set(xlabel=label(names[0]), ylabel=label(names[1]))
    legend(ax)
    return ax

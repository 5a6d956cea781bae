"""Plots over two parameters."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, TwoSlopeNorm
from numpy.typing import ArrayLike

from ...control.gains import Triangle, as_gains
from ...maps.checks import Array
from ...maps.display import label
from ...simulation.exponents import Lyapunov
from ..attractors.attractors import Attractor
from ..curves.curves import Curve
from .arguments import many, one, two_names
from .figures import CRASHED, ESCAPED, GREEN, INK, KINDS, UNDECIDED, axes, legend, stretches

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
    "deep crash": CRASHED,
    "undecided": UNDECIDED,
    "escaped": ESCAPED,
}
_SHORT = {"chenciner": "CH", "generalized-flip": "GF", "cusp": "CP", "fold-flip": "FF"}
_SHORT |= {"fold-ns": "FN", "flip-ns": "PN", "double-ns": "NN"}
_SHORT |= {"branch-flip": "BF", "branch-ns": "BN", "branch-R1": "BR1", "branch-cusp": "BC"}
_EXTRA = ("#C9A58F", "#4F6D4F", "#E8C9A0", "#7A7FB8")  # for regions that the caller names
_HALO = [patheffects.withStroke(linewidth=3, foreground="white")]
# A dark edge shows on the pale regions, and the colour within it on the dark ones.
_EDGE = [patheffects.withStroke(linewidth=3.1, foreground=INK)]


def curves(
    found: Iterable[Curve], ax: Axes | None = None, *, parameters: Sequence[str] = ()
) -> Axes:
    """Bifurcation curves, dashed where subcritical, with their special points.

    The points are labelled R1 to R4, CH (Chenciner), GF (generalized flip), CP (cusp), FF
    (fold-flip), FN (fold-NS), PN (flip-NS) and NN (double NS). Where the multiplier +1 is a branch
    point they are BF, BN, BR1 and BC. `parameters` gives the order of the two axes, by
    default the curves' own.
    """
    found = many(found, Curve, "dl.bifurcation_curves")
    parameters = (
        ()
        if isinstance(parameters, tuple | list) and not parameters
        else two_names(parameters, "parameters")
    )
    ax, labelled = axes(ax, (6, 4.5)), set()
    for curve in found:
        if parameters and set(parameters) != set(curve.parameters):
            raise ValueError(f"The curves lie in {curve.parameters}, not in {tuple(parameters)}.")
        order = [curve.parameters.index(p) for p in parameters or curve.parameters]
        name, colour, _ = KINDS[curve.kind]
        signs = np.sign(np.nan_to_num(curve.coefficients))
        subcritical = {"flip": -1, "neimark-sacker": 1}.get(curve.kind, 0) * (
            signs[:-1] + signs[1:]
        ) > 0
        for dashed, run in stretches(subcritical):
            part = curve.values[run, order]
            text = f"{name}, subcritical" if dashed else name
            ax.plot(
                *part.T,
                "--" if dashed else "-",
                color=colour,
                lw=1.9,
                label=text,
                path_effects=_EDGE,
            )
        for point in curve.points:
            where, text = tuple(point.values[order]), _SHORT.get(point.name, point.name)
            if (key := (text, f"{where[0]:.4g} {where[1]:.4g}")) not in labelled:
                labelled.add(key)
                ax.plot(*where, "o", mfc="white", mec=INK, ms=5, zorder=4)
                ax.annotate(
                    text,
                    where,
                    (5, 5),
                    textcoords="offset points",
                    size="small",
                    path_effects=_HALO,
                )
        ax.set(xlabel=label(curve.parameters[order[0]]), ylabel=label(curve.parameters[order[1]]))
    legend(ax, above=True)
    return ax


_draw_curves = curves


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
    xs, ys = result.over.values()
    order = np.ix_(np.argsort(xs), np.argsort(ys))
    if isinstance(result, Lyapunov):
        top = result.exponents[..., 0]
        finite = np.append(top[np.isfinite(top)], 0)
        norm = TwoSlopeNorm(0, min(np.quantile(finite, 0.02), -0.01), max(finite.max(), 0.01))
        picture = np.maximum(top, norm.vmin or 0)[order].T
        mesh = ax.pcolormesh(
            np.sort(xs), np.sort(ys), picture, cmap="RdBu_r", norm=norm, rasterized=True
        )
        ax.figure.colorbar(mesh, ax=ax, label="largest exponent")
    else:
        names = np.array(list(_REGIONS))
        by_period = names[np.searchsorted([1, 2, 3, 4, 8], result.period)]
        fates = np.where(np.asarray(result.period) > 0, by_period, result.kind)
        for name, mask in {"deep crash": result.crashed, **masks}.items():
            fates = np.where(mask, name, fates)
        palette = dict(zip(masks, _EXTRA, strict=False)) | _REGIONS
        present = [name for name in palette if (fates == name).any()]
        picture = np.argmax([fates == name for name in present], axis=0)[order].T
        colours = ListedColormap([palette[name] for name in present])
        mesh = ax.pcolormesh(np.sort(xs), np.sort(ys), picture, cmap=colours, rasterized=True)
        mesh.set_clim(-0.5, len(present) - 0.5)
        key = ax.figure.colorbar(
            mesh, ax=ax, drawedges=True, shrink=0.08 * len(present) + 0.1, aspect=2 * len(present)
        )
        key.set_ticks(range(len(present)), labels=present, size="small")
        key.ax.invert_yaxis()
    frame = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    _draw_curves(curves, ax, parameters=list(result.over))
    ax.set(**dict(zip(("xlabel", "ylabel"), map(label, result.over), strict=True)), **frame)
    return ax


def _masks(result: Attractor | Lyapunov, regions: Any) -> dict[str, Array]:
    if regions is None:
        return {}
    if (
        isinstance(result, Attractor)
        and isinstance(regions, Mapping)
        and len(regions) <= len(_EXTRA)
    ):
        masks = {str(name): np.asarray(mask) for name, mask in regions.items()}
        if all((m.dtype, m.shape) == (bool, result.escaped.shape) for m in masks.values()):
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
    names, ax = two_names(names, "names"), axes(ax, (5.5, 4))
    ax.fill(*corners.T, color=GREEN, alpha=0.15, lw=0, label="stable")
    sides = (("neimark-sacker", "det = 1"), ("fold", "multiplier +1"), ("flip", "multiplier −1"))
    for k, (kind, name) in enumerate(sides):
        a, b = np.delete(corners, k, axis=0)
        ends = np.array([a + 0.12 * (a - b), b + 0.12 * (b - a)])
        ax.plot(*ends.T, color=KINDS[kind][1], ls=("-", "--", "-.")[k], label=name)
    if gains is not None:
        ax.plot(*as_gains(gains, 2), "*", color=INK, ms=9, label="chosen gains")
    ax.set(xlabel=label(names[0]), ylabel=label(names[1]))
    legend(ax)
    return ax

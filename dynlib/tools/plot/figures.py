"""The style that all plots share, and figures with captions."""

import base64
import html
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

from ...maps.checks import Array, known_name
from ...maps.spelling import html_text, printable

# The colour-blind-safe palette of Okabe and Ito.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#CC79A7"
ORANGE = "#E69F00"
SKY = "#56B4E9"
YELLOW = "#F0E442"
INK = "#1A1A1A"
# For orbits that reach no attractor, in charts and basins alike.
CRASHED_COLOUR = "#7A5C4A"
UNDECIDED_COLOUR = "#ABABAB"
ESCAPED_COLOUR = "#FFFFFF"

_DPI = 150  # of a captioned picture
_PAGE_SCALE = 0.7  # the pixels of a page that one of the picture's takes


class Marking(NamedTuple):
    """How one kind of bifurcation is drawn."""

    name: str
    colour: str
    marker: str


MARKINGS = {
    "fold": Marking("fold", GREEN, "s"),
    "branch": Marking("branch point", PURPLE, "D"),
    "flip": Marking("flip", VERMILION, "v"),
    "neimark-sacker": Marking("Neimark–Sacker", ORANGE, "o"),
}

STYLE: dict[Any, Any] = {
    "axes.prop_cycle": plt.cycler(color=[BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY, INK]),
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "axes.formatter.useoffset": False,
    "figure.constrained_layout.use": True,
    "figure.figsize": (7, 3.8),
    "font.size": 10,
    "legend.fontsize": "small",
    "legend.framealpha": 0.85,
    "legend.edgecolor": "none",
    "lines.linewidth": 1.4,
}


def axes(ax: Axes | None, size: tuple[float, float] = (7, 3.8)) -> Axes:
    """`ax`, or the axes of a new figure."""
    if not isinstance(ax, Axes | None):
        raise TypeError(f"ax must be one Matplotlib Axes, not a {type(ax).__name__}.")
    if ax is None:
        _, ax = plt.subplots(figsize=size, layout="constrained")
    return ax


def broken(states: Array, lengths: Array) -> Array:
    """Where a line through `states` must be cut, because an angle passes its seam."""
    jumps = (lengths > 0) & (np.abs(np.diff(states, axis=0)) > lengths / 2)
    by_step = jumps.reshape(len(jumps), states[:1].size)
    return 1 + np.flatnonzero(by_step.any(axis=1))


def sorted_picture(xs: Array, ys: Array, field: Array) -> tuple[Array, Array, Array]:
    """field[i, j] at (xs[i], ys[j]), as Matplotlib takes it: sorted axes, and a row for each y."""
    order = np.ix_(np.argsort(xs), np.argsort(ys))
    return np.sort(xs), np.sort(ys), field[order].T


def notice(ax: Axes, text: str) -> None:
    """Say what the picture leaves out. It stands beneath the axis label, clear of the data."""
    beneath = (ax.transAxes, ax.xaxis.label)
    ax.annotate(text, (1, 0), xycoords=beneath, size="small", color="0.25", ha="right", va="top")


def column(variables: tuple[str, ...], variable: str | None) -> int:
    """The position of `variable`, by default the first."""
    if variable is None:
        return 0
    return variables.index(known_name(variable, variables, "variable"))


def stretches(flags: Iterable[Any]) -> Iterator[tuple[Any, slice]]:
    """Given a flag for each segment of a line, each run of equal flags and its points."""
    first = 0
    for flag, run in groupby(flags):
        last = first + len(list(run))
        yield flag, slice(first, last + 1)
        first = last


def legend(ax: Axes, above: bool = False) -> None:
    """A legend with each label once."""
    handles, labels = ax.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if not entries:
        return
    place: dict[str, Any] = {}
    if above:
        place = {
            "loc": "lower left",
            "bbox_to_anchor": (0, 1),
            "ncols": 5,
            "columnspacing": 1.0,
            "handlelength": 1.6,
            "frameon": False,
        }
    ax.legend(entries.values(), entries, fontsize="small", **place)


@dataclass(frozen=True, repr=False)
class Captioned:
    """A figure as a picture with its caption, which a notebook and a web page show alike."""

    png: bytes
    label: str
    caption: str
    alt: str

    def __repr__(self) -> str:
        return printable(f"{self.label}. {self.caption}")

    def _repr_png_(self) -> bytes:
        """The picture alone, for what cannot show HTML, such as an export to LaTeX."""
        return self.png

    def _repr_html_(self) -> str:
        label = html_text(self.label)
        caption = html_text(self.caption)
        alt = html.escape(self.alt)
        anchor = re.sub(r"\W+", "-", self.label.lower()).strip("-")
        width = Image.open(io.BytesIO(self.png)).width * _PAGE_SCALE
        return (
            f'<figure id="{anchor}" style="margin:.6em 0;text-align:center"><img alt="{alt}" '
            f'style="width:{width:.0f}px;max-width:100%;background:white" '
            f'src="data:image/png;base64,{base64.b64encode(self.png).decode()}">'
            '<figcaption style="font-size:.88rem;text-align:left;max-width:48rem;margin:.4em auto">'
            f"<b>{label}.</b> {caption}</figcaption></figure>"
        )


def captioned(figure: Figure | Axes | Any, label: str, caption: str, alt: str) -> Captioned:
    """Finish a figure, or the figure of some axes, with a label, a caption and alt text.

    The three are plain text. The figure is closed, so that a notebook shows it only once.
    """
    parts = np.ravel(np.array(figure, object))
    whole = getattr(parts[0], "figure", None) if len(parts) else None
    if not whole:
        raise TypeError(f"Give a Matplotlib figure or its axes, not a {type(figure).__name__}.")
    if not all(isinstance(text, str) for text in (label, caption, alt)):
        raise TypeError("The label, the caption and the alt text must be strings.")
    full = io.BytesIO()
    whole.savefig(full, format="png", dpi=_DPI, facecolor="white", pil_kwargs={"compress_level": 0})
    plt.close(whole)
    # A palette of 256 colours looks the same, at a third of the size.
    picture = Image.open(full).convert("RGB")
    small = io.BytesIO()
    picture.quantize(method=Image.Quantize.MAXCOVERAGE).save(small, "png", dpi=(_DPI, _DPI))
    return Captioned(small.getvalue(), label, caption, alt)

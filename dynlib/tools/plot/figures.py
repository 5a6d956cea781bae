"""The style that all plots share, and figures with captions."""

import base64
import html
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.transforms import Bbox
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

_HANDLE_INCHES = 0.4  # the width of a legend's entry, less its label
_LETTER_INCHES = 0.062
_SPREAD = 1.12  # by about this factor axes widen when their figure is laid out
_DPI = 150  # of a captioned picture
_PAGE_SCALE = 0.7  # the pixels of a page that one of the picture's takes


class Marking(NamedTuple):
    """How one kind of bifurcation is drawn."""

    name: str
    colour: str
    marker: str


# These four colours are kept for the bifurcations. Orbits and points are blue or black.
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


def legend(ax: Axes, handles: Sequence[Artist] | None = None) -> None:
    """A legend above the axes and their title, with each label once, in as few rows as fit."""
    if handles is None:
        handles, _ = ax.get_legend_handles_labels()
    entries = {str(handle.get_label()): handle for handle in handles}
    if not entries:
        return
    key = ax.legend(
        entries.values(),
        entries,
        loc="lower left",
        ncols=_columns(list(entries), _SPREAD * ax.bbox.width / ax.figure.dpi),
        fontsize="small",
        frameon=False,
        borderaxespad=0.2,
        columnspacing=1.0,
        handlelength=1.8,
    )
    # Matplotlib asks for the anchor whenever it draws, so a title that is set later is cleared too.
    key.get_bbox_to_anchor = partial(_top_edge, ax)  # type: ignore[method-assign]


def _columns(labels: list[str], inches: float) -> int:
    """The number of columns that needs the fewest rows within this width."""
    widths = _HANDLE_INCHES + _LETTER_INCHES * np.array([len(text) for text in labels])
    for rows in range(1, len(labels)):
        count = math.ceil(len(labels) / rows)
        if sum(part.max() for part in np.array_split(widths, count)) <= inches:
            return count
    return 1


def _top_edge(ax: Axes) -> Bbox:
    """The upper edge of the axes, raised over any title and over a scale such as 1e−5."""
    titles = [text for text in ax.get_children() if isinstance(text, Text) and text not in ax.texts]
    written = [text for text in [*titles, ax.yaxis.get_offset_text()] if text.get_text()]
    top = max([ax.bbox.y1, *(text.get_window_extent().y1 for text in written)])
    return Bbox([[ax.bbox.x0, top], [ax.bbox.x1, top]])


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

"""What the two ways of counting turns share: their result, and the reasons for having none."""

from typing import NamedTuple

import numpy as np

from ...maps.checks import Array

WHOLE = 1e-6  # turns; a number this close to a whole one is whole
CLEAR_CUT = 0.25  # turns; if the steps avoid an arc so long, it is plain which way each went

_WHY_NONE = {
    "counted": "",
    "escaped": "The orbit overflowed or left the domain of the formulas.",
    "crash": "The orbit crashes below 2.2e-308, and its turns cannot be counted there.",
    "shape": "The map has no angle, written Mod(…, L), and is not planar.",
    "degree": "The angle's map does not wind once around its circle.",
    "seam": "The angle gains whole turns from another angle, which fills its circle.",
    "jumps": "The angle's formula jumps by whole turns, at places that the other variables hide.",
    "point": "The orbit settles on a fixed point, and so goes around none.",
    "centre": (
        "No closed curve shows, and the orbit surrounds no fixed point that was found to turn its "
        "neighbourhood."
    ),
    "erratic": "The orbit steps both ways around its fixed point, so its turns cannot be counted.",
}
WHY = {name: code for code, name in enumerate(_WHY_NONE)}
WHY_TEXTS = np.array(list(_WHY_NONE.values()), object)


class Turns(NamedTuple):
    """How far some orbits turn."""

    steps: Array  # the turn at each step, of shape (points, steps)
    why: Array  # for each orbit, a code in `WHY`
    doubt: Array | float = 0.0  # an error that the scatter of the steps does not show


def widest_gap(turns: Array) -> tuple[Array, Array]:
    """The middle and the width of the longest arc that each row of `turns` leaves empty."""
    ordered = np.sort(turns % 1, axis=1)
    widths = np.diff(ordered, axis=1, append=ordered[:, :1] + 1)
    widest = (np.arange(len(turns)), widths.argmax(axis=1))
    return ordered[widest] + widths[widest] / 2, widths[widest]

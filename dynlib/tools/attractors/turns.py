"""What the two ways of counting turns share: their result, and the reasons for having none."""

from enum import IntEnum, auto
from typing import NamedTuple

import numpy as np

from ...maps.checks import Array

WHOLE_WITHIN = 1e-6  # turns; a number this close to a whole one is whole
WIDE_GAP = 0.25  # turns; if the steps avoid an arc so long, it is plain which way each went


class Status(IntEnum):
    """Whether an orbit's turns were counted, and if not, why."""

    COUNTED = 0
    ESCAPED = auto()
    CRASH = auto()
    NOT_PLANAR = auto()
    NOT_DEGREE_ONE = auto()
    COUPLED_ANGLES = auto()
    HIDDEN_JUMPS = auto()
    FIXED_POINT = auto()
    NO_CENTRE = auto()
    BOTH_WAYS = auto()


_REASONS = {
    Status.COUNTED: "",
    Status.ESCAPED: "The orbit overflowed or left the domain of the formulas.",
    Status.CRASH: ("The orbit crashes below 2.2e-308, and its turns cannot be counted there."),
    Status.NOT_PLANAR: "The map has no angle, written Mod(…, L), and is not planar.",
    Status.NOT_DEGREE_ONE: "The angle's map does not wind once around its circle.",
    Status.COUPLED_ANGLES: (
        "The angle gains whole turns from another angle, which fills its circle."
    ),
    Status.HIDDEN_JUMPS: (
        "The angle's formula jumps by whole turns, at places that the other variables hide."
    ),
    Status.FIXED_POINT: "The orbit settles on a fixed point, and so goes around none.",
    Status.NO_CENTRE: (
        "No closed curve shows, and the orbit surrounds no fixed point that was found to turn its "
        "neighbourhood."
    ),
    Status.BOTH_WAYS: (
        "The orbit steps both ways around its fixed point, so its turns cannot be counted."
    ),
}
REASONS = np.array([_REASONS[status] for status in Status], object)


class Turns(NamedTuple):
    """How far some orbits turn."""

    steps: Array  # the turn at each step, of shape (points, steps)
    status: Array  # for each orbit, a `Status`
    extra_error: Array | float = 0.0  # an error that the scatter of the steps does not show


def widest_gap(turns: Array) -> tuple[Array, Array]:
    """The middle and the width of the longest arc that each row of `turns` leaves empty."""
    ordered = np.sort(turns % 1, axis=1)
    widths = np.diff(ordered, axis=1, append=ordered[:, :1] + 1)
    widest = (np.arange(len(turns)), widths.argmax(axis=1))
    return ordered[widest] + widths[widest] / 2, widths[widest]

"""The tolerances of `dl.attractor`, for the scripts that apply the same tests in the browser.

Each is set, and explained, in the module that it comes from.
"""

from ...simulation import logarithms, repetition
from ..attractors import clocks, criteria, inspection, residents, shapes, swings

# The scripts know this table as RULES.
RULES = {
    "verdict": {
        "spread": criteria.SPREAD,
        "chaos": inspection.CHAOS,
        "coarsestNoise": inspection.COARSEST_NOISE,
        "oneDimension": shapes.ONE_DIMENSION,
    },
    "clock": {
        "same": repetition.SAME,
        "reset": clocks.RESET,
        "longestPeriod": clocks.LONGEST_PERIOD,
    },
    "curve": {
        "slightGrowth": inspection.SLIGHT_GROWTH,
        "encore": inspection.ENCORE,
    },
    "screen": {
        "parts": criteria.PARTS,
        "creeping": criteria.CREEPING,
        "alike": criteria.ALIKE,
    },
    "look": {
        "lengths": criteria.LOOKS,
        "pieces": criteria.PIECES,
        "longestPiece": criteria.LONGEST_PIECE,
        "mostRecords": criteria.MOST_RECORDS,
        "finest": criteria.FINEST,
        "still": criteria.STILL,
        "settled": criteria.SETTLED,
        "crash": criteria.CRASH,
        "recovered": criteria.RECOVERED,
        "vanishing": criteria.VANISHING,
        "abyss": logarithms.ABYSS,
    },
    "trial": {
        "unfinished": inspection.UNFINISHED,
        "nudge": criteria.NUDGE,
        "left": criteria.LEFT,
        "copies": criteria.COPIES,
        "longest": criteria.LONGEST_TRIAL,
        "curved": criteria.CURVED_TRIAL,
        "far": criteria.FAR,
        "window": criteria.TRIAL_WINDOW,
        "stride": criteria.STRIDE,
        "noThickness": shapes.NO_THICKNESS,
        "probes": shapes.PROBES,
    },
    "swings": {
        "spans": swings.SPANS,
        "samples": swings.SAMPLES,
        "deeper": swings.DEEPER,
        "crash": swings.DEEP_CRASH,
    },
    "residents": {
        "rare": residents.RARE,
        "waning": inspection.WANING,
        "goneFromACycle": residents.GONE_FROM_A_CYCLE,
        "goneFromChaos": residents.GONE_FROM_CHAOS,
        "noFall": residents.NO_FALL,
        "clearFall": residents.CLEAR_FALL,
        "shortestQuarter": residents.SHORTEST_QUARTER,
        "longestQuarter": residents.LONGEST_QUARTER,
        "residue": residents.RESIDUE,
        "nearZero": residents.NEAR_ZERO,
    },
}

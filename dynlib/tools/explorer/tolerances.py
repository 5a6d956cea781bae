"""The tolerances of `dl.attractor`, for the scripts that apply the same tests in the browser.

Each is set, and explained, in the module that it comes from.
"""

from ...simulation import logarithms, repetition
from ..attractors import clocks, criteria, inspection, residents, shapes, swings

# The scripts know this table as RULES.
RULES = {
    "verdict": {
        "spread": criteria._SPREAD,
        "chaos": inspection._CHAOS,
        "coarsestNoise": inspection._COARSEST_NOISE,
        "oneDimension": shapes._ONE_DIMENSION,
    },
    "clock": {
        "same": repetition.SAME,
        "reset": clocks._RESET,
        "longestPeriod": clocks._LONGEST_PERIOD,
    },
    "curve": {
        "slightGrowth": inspection._SLIGHT_GROWTH,
        "encore": inspection._ENCORE,
    },
    "screen": {
        "parts": criteria._PARTS,
        "creeping": criteria._CREEPING,
        "alike": criteria._ALIKE,
    },
    "look": {
        "lengths": criteria._LOOKS,
        "pieces": criteria._PIECES,
        "longestPiece": criteria._LONGEST_PIECE,
        "mostRecords": criteria._MOST_RECORDS,
        "finest": criteria._FINEST,
        "still": criteria._STILL,
        "settled": criteria._SETTLED,
        "crash": criteria._CRASH,
        "recovered": criteria._RECOVERED,
        "vanishing": criteria._VANISHING,
        "abyss": logarithms.ABYSS,
    },
    "trial": {
        "unfinished": inspection._UNFINISHED,
        "nudge": criteria._NUDGE,
        "left": criteria._LEFT,
        "copies": criteria._COPIES,
        "longest": criteria._LONGEST_TRIAL,
        "curved": criteria._CURVED_TRIAL,
        "far": criteria._FAR,
        "window": criteria._TRIAL_WINDOW,
        "stride": criteria._STRIDE,
        "noThickness": shapes._NO_THICKNESS,
        "probes": shapes._PROBES,
    },
    "swings": {
        "spans": swings._SPANS,
        "samples": swings._SAMPLES,
        "deeper": swings._DEEPER,
        "crash": swings._CRASH,
    },
    "residents": {
        "rare": residents._RARE,
        "waning": inspection._WANING,
        "goneFromACycle": residents._GONE_FROM_A_CYCLE,
        "goneFromChaos": residents._GONE_FROM_CHAOS,
        "noFall": residents._NO_FALL,
        "clearFall": residents._CLEAR_FALL,
        "shortestQuarter": residents._SHORTEST_QUARTER,
        "longestQuarter": residents._LONGEST_QUARTER,
        "residue": residents._RESIDUE,
        "nearZero": residents._NEAR_ZERO,
    },
}

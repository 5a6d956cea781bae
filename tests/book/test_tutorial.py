"""A reader types another model into the tutorial's `parameters` cell, and runs all its cells.

Two quick models are tried, or all of them with $DYNLIB_EVERY_PARAMETER set. The cells run in this
process, as far as the section that has a map of its own.
"""

import os
from itertools import takewhile
from typing import NamedTuple

import matplotlib.pyplot as plt
import nbformat
import pytest
from IPython.display import Markdown

import dynlib as dl

from book._ext.runs import BOOK


class Model(NamedTuple):
    """What the reader types; the bifurcation known by hand; words of each step that is left out."""

    equations: str | dict
    params: dict
    domain: dict | None
    ranges: dict
    start: list
    bifurcation: tuple | None
    left_out: list


NO_CONTROL = ["no cycle", "no target", *3 * ["no feedback"]]
QUICK = {
    # The slope at the positive point is 1 − r − log s.
    "one variable": Model(
        "N_{t+1} = s N_t e^{r (1 - N_t)}",
        {"r": 2.0, "s": 1.0},
        {"N": (0, 5)},
        {"r": (1.5, 3.1), "s": (0.7, 1.2)},
        [0.4],
        ("flip", 2),
        ["No special point", "only for two variables"],
    ),
    "always steady, one parameter": Model(
        {"fish": "R*fish/(1 + fish)"},
        {"R": 2},
        {"fish": (0, 9)},
        {"R": (1.5, 4)},
        [0.5],
        None,
        ["no threshold", "no fold", "no bifurcation", "two parameters", "No special", *NO_CONTROL],
    ),
}
SLOW = {
    # Hénon's map flips at μ = 3(1 − ν)²/4.
    "no domain, negative states": Model(
        {"p": "1 - μ*p^2 + q", "q": "ν*p"},
        {"μ": 1.4, "ν": 0.3},
        None,
        {"μ": (0.1, 1.4), "ν": (0.1, 0.4)},
        [0.1, 0.1],
        ("flip", 0.3675),
        ["No special point"],
    ),
    # With a delay of two steps, λ³ − λ² + r = 0 reaches the circle at r = 2 cos(2π/5).
    "three variables, by delay": Model(
        r"P_{t+1} = P_t \exp(r (1 - P_{t-2}/K))",
        {"r": 0.5, "K": 100},
        {"P": (0, 1000)},
        {"r": (0.3, 0.9), "K": (50, 150)},
        [60, 60, 60],
        ("neimark-sacker", (5**0.5 - 1) / 2),
        ["No special point", "only for two variables"],
    ),
    # The top predator w dies out. In the plane of u and v, det J = μ(1 − 2/β).
    "a food chain": Model(
        {"u": "μ*u*(1 - u - v - w)", "v": "β*v*(u - w)", "w": "γ*v*w"},
        {"μ": 2.1, "β": 3.5, "γ": 2},
        {"u": (0, 1), "v": (0, 1), "w": (0, 1)},
        {"μ": (1.2, 3), "β": (3, 4)},
        [0.3, 0.1, 0.02],
        ("neimark-sacker", 7 / 3),
        ["No special point", "only for two variables"],
    ),
    "a corner": Model(
        {"n": "Min(g*n, c*(1 - n))"},
        {"g": 1.6, "c": 1.5},
        {"n": (0, 1)},
        {"g": (1.2, 1.9), "c": (1.2, 1.9)},
        [0.3],
        None,
        ["no threshold", "no fold", "no bifurcation", "No special point", "only for two variables"],
    ),
    # The two fixed points meet where the harvest is r/4.
    "a fold, and then escape": Model(
        {"B": "B + r*B*(1 - B) - H"},
        {"H": 0.1, "r": 1.2},
        {"B": (0, 2)},
        {"H": (0.05, 0.4), "r": (0.8, 1.6)},
        [0.8],
        ("fold", 0.3),
        ["No special point", *NO_CONTROL],
    ),
}
MODELS = QUICK | SLOW if os.environ.get("DYNLIB_EVERY_PARAMETER") else QUICK


def run_with(model):
    """The names that the tutorial binds, and all that it displays."""
    cells = nbformat.read(BOOK / "tutorial.ipynb", as_version=4).cells
    general = takewhile(lambda cell: "## Checking a paper" not in cell.source, cells)
    shown = []
    scope = {}
    for cell in general:
        if "parameters" in cell.metadata.get("tags", []):
            scope["m"] = dl.Map(model.equations, model.params, model.domain)
            scope["ranges"] = model.ranges
            scope["start"] = model.start
            scope["display"] = lambda *things: shown.extend(things)
        elif cell.cell_type == "code":
            exec(cell.source, scope)
    return scope, shown


@pytest.mark.filterwarnings("ignore::dynlib.SearchWarning")
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
def test_each_step_follows_the_readers_model_or_says_that_it_does_not_apply(model):
    with plt.rc_context():
        scope, shown = run_with(model)
    texts = [thing.data for thing in shown if isinstance(thing, Markdown)]
    excuses = [text for text in texts if "does not apply" in text]
    assert len(excuses) == len(model.left_out), excuses
    assert all(words in text for words, text in zip(model.left_out, excuses, strict=True)), excuses
    assert scope["explorer"].map == scope["m"]
    if model.bifurcation:
        kind, value = model.bifurcation
        (proof,) = [thing for thing in shown if hasattr(thing, "proved")]
        assert (scope["chosen"].kind, float(proof.value)) == (kind, pytest.approx(value))
    if "no target" not in model.left_out:
        assert scope["reached"] and scope["captured"].any()

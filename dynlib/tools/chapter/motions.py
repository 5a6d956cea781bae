"""Presets for an explorer, chosen by what the orbit really does."""

import re
from collections.abc import Mapping, Sequence
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike

from ...maps.checks import finite_array
from ...maps.map import Map, parameter_name
from ..attractors.attractors import Attractor, attractor

_MOTION = r"steady|(?!1-)[1-9]\d*-cycle|invariant curve|chaos"


def presets(
    m: Map, start: ArrayLike, over: Mapping[str, ArrayLike], labels: Sequence[str]
) -> dict[str, dict[str, float]]:
    """For each label, settings for `explore` at which the orbit of `start` does what it says.

    `over` holds the values of one parameter to try, and `start` is one state or one for each
    value. The middle of the longest run of values that fits a label is taken. A label that fits
    none is left out. Join the results of several calls with `|`.

    A label is "steady", "2-cycle" (or any other period), "invariant curve" or "chaos", which mean
    that every population persists and none is negative on the attractor. Otherwise it goes on as
    in "chaos, no y" or "2-cycle, negative". The last two labels are "extinction" and "escape".

    >>> m = dl.Map({"x": "r*x*(1 - x)"}, params={"r": 2}, domain={"x": (0, 1)})
    >>> dl.chapter.presets(m, [0.3], {"r": [0.5, 3.1, 3.2, 3.3]}, ["2-cycle", "chaos"])
    {'2-cycle': {'r': 3.2, 'x': 0.3}}
    """
    if len(over) != 1:
        raise ValueError('Give the values of one parameter, as in {"r": np.linspace(3, 4, 100)}.')
    for text in labels:
        _check_label(m, text)
    ((name, given),) = over.items()
    name = parameter_name(m, name)
    # Short numbers read better in the explorer, and it is these that must be tried.
    values = [float(f"{value:.4g}") for value in finite_array(given, f"The values of {name}")]
    fates = attractor(m, start, {name: values}, rounds=2)
    starts = np.broadcast_to(np.asarray(start, float), fates.state.shape)

    runs: dict[str, list[list[int]]] = {}
    for text, run in groupby(range(len(values)), lambda k: _label(fates, k)):
        runs.setdefault(text, []).append(list(run))
    chosen = {}
    for text in labels:
        if text in runs:
            longest = max(runs[text], key=len)
            middle = longest[len(longest) // 2]
            state = dict(zip(m.variables, starts[middle].tolist(), strict=True))
            chosen[text] = {**m.params, name: values[middle], **state}
    return chosen


def _check_label(m: Map, text: str) -> None:
    """Refuse a label that no orbit could have, since it would be left out in silence."""
    losses = "".join(f"(, no {re.escape(name)})?" for name in m.variables)
    if not re.fullmatch(f"({_MOTION}){losses}(, negative)?|extinction|escape", text):
        raise ValueError(
            f'{text!r} names no motion. Use "steady", "2-cycle", "invariant curve" or "chaos", '
            f'perhaps with ", no {m.variables[-1]}" or ", negative", or "extinction" or "escape".'
        )


def _label(fates: Attractor, k: int) -> str:
    """What the k-th orbit does."""
    kind = str(np.asarray(fates.kind)[k])
    if kind == "escaped":
        return "escape"
    if not fates.present[k].any():
        return "extinction"
    renamed = {"fixed point": "steady", "cycle": f"{np.asarray(fates.period)[k]}-cycle"}
    words = [renamed.get(kind, kind)]
    for name, present in zip(fates.map.variables, fates.present[k], strict=True):
        if not present:
            words.append(f"no {name}")
    if np.asarray(fates.negative)[k]:
        words.append("negative")
    return ", ".join(words)

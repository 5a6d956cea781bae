"""Checks of what users pass in. Each error names the cause and the mend."""

import difflib
import math
import numbers
import re
import unicodedata
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .spelling import GREEK

Array = NDArray[Any]

# Letters, digits and _, with no digit first. Python counts a raised digit among the letters.
NAME = re.compile(r"[^\W\d⁰¹²³⁴⁵⁶⁷⁸⁹][^\W⁰¹²³⁴⁵⁶⁷⁸⁹]*")


def canonical(name: str) -> str:
    """Fold the spellings of a name that look alike, such as H₁ and H1, into one."""
    return unicodedata.normalize("NFKC", name)


def twin(name: str) -> str:
    """Fold further, for a name that is not declared as it is spelt: alpha1 and α_1 are twins."""
    # Final digits are a subscript, whether or not a _ comes before them.
    subscripted = re.sub(r"(?<=[^\W\d_])(?=\d+$)", "_", canonical(name))
    parts = subscripted.split("_")
    return "_".join(GREEK.get(part.removeprefix("var"), part) for part in parts)


def suggestion(name: str, known: Collection[str]) -> str:
    """A sentence that offers the known name nearest to a misspelt one, or nothing."""
    close = [other for other in known if other.lower() == name.lower()]
    if not close:
        close = difflib.get_close_matches(name, list(known), n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def known_name(name: object, known: Collection[str], what: str) -> str:
    """Return the member of `known` that `name` spells."""
    for fold in (canonical, twin):
        folded = fold(str(name))
        found = [other for other in known if fold(other) == folded]
        if len(found) == 1:
            return found[0]
    choices = f"Choose from {', '.join(known)}." if known else "It has none."
    raise ValueError(
        f"{name!r} is not a {what} of this map.{suggestion(str(name), known)} {choices}"
    )


def finite_array(values: Any, what: str) -> Array:
    """Return `values` as a new array of finite floats."""
    try:
        given = np.asarray(values)
        # NumPy would quietly turn complex numbers, text, booleans and None into floats.
        if given.dtype.kind in "cUSb" or values is None:
            raise TypeError
        array = given.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise TypeError(f"{what} must be given as real numbers, not {values!r}.") from None
    if not np.isfinite(array).all():
        bad = "NaN" if np.isnan(array).any() else "an infinity"
        raise ValueError(f"{what} holds {bad}. Give finite numbers.")
    return array


def finite_number(value: Any, what: str) -> float:
    """Return `value` as one finite float."""
    array = finite_array(value, what)
    if array.ndim:
        raise TypeError(f"{what} must be one number. To try many values, pass them as `over`.")
    return float(array)


def interval(pair: Any, what: str) -> tuple[float, float]:
    """Return `pair` as (low, high)."""
    ends = finite_array(pair, what)
    if ends.shape != (2,) or not ends[0] < ends[1]:
        raise ValueError(f"{what} must be a pair (low, high) with low < high, not {pair!r}.")
    return float(ends[0]), float(ends[1])


def whole_number(value: Any, what: str, least: int, most: float = math.inf) -> int:
    """Return `value` as an integer from `least` to `most`; 1e6 counts as one."""
    real = isinstance(value, numbers.Real) and not isinstance(value, bool)
    whole = real and abs(value) < math.inf and value == int(value)
    if not whole or value < least:
        raise ValueError(f"{what} must be a whole number, {least} or more, not {value!r}.")
    if value > most:
        raise ValueError(f"{what} is {value}, and the limit is {most:,}. Ask for less.")
    return int(value)


def switch(value: Any, what: str) -> bool:
    """Check an option that is on or off."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{what} must be True or False, not a {type(value).__name__}.")
    return bool(value)

"""The kernels' own elementary functions, against mpmath and NumPy."""

import os
import subprocess
import sys

import mpmath
import numpy as np
import pytest
import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from dynlib.maps.calculus import Calculus, placeholders
from dynlib.simulation.ensemble import Batch, Ensemble

SAMPLES = int(os.environ.get("DYNLIB_SAMPLES", 250))  # of each kind of argument
NAMES = ["exp", "expm1", "log", "log1p", "power"]
NAMES += ["sin", "cos", "tan", "atan", "sinh", "cosh", "tanh"]
INF, MAX, TINY = np.inf, sys.float_info.max, sys.float_info.min
SPECIAL = [0, 5e-324, 1e-310, TINY, 1e-200, 0.5, 1 - 2**-53, 1, 1 + 2**-52, 1.5, 2, 3, 709.9, 711]
SPECIAL += [746, 1075, 2**23, 1e15 + 0.5, 2**52 + 1, 2**53 - 1, 2**53, 1e22, MAX, INF, np.nan]
SPECIAL = np.concatenate([SPECIAL, np.negative(SPECIAL, dtype=float)])


def _all_functions():
    """One map whose variable number k takes function number k of itself, or of the last two."""
    x = placeholders("x", len(NAMES) + 1)
    named = {"expm1": expm1, "log1p": log1p, "power": lambda base: base ** x[-1]}
    formulas = [(named.get(name) or getattr(sp, name))(x[k]) for k, name in enumerate(NAMES)]
    return Calculus((*formulas, x[-1]), 0)


CALCULUS = _all_functions()


def computed(name, x, y=1.0):
    """The kernel's values, as recorded before subnormals are flushed."""
    states, k = np.ones((len(x), len(NAMES) + 1)), NAMES.index(name)
    states[:, k], states[:, -1] = x, y
    record = np.empty_like(states)[:, None].copy()
    units = np.ones_like(states)
    batch = Batch(CALCULUS, states, np.empty((0, len(x))), units, np.zeros_like(states[0]))
    Ensemble(batch).advance(1, record)
    return record[:, 0, k]


def arguments(name):
    rng = np.random.default_rng(NAMES.index(name))

    def between(low, high):
        return rng.uniform(low, high, SAMPLES)

    def sizes(low, high):
        return 2 ** between(low, high) * rng.choice([-1, 1], SAMPLES)

    if name == "power":
        bases = [abs(sizes(-1074, 1024)), between(0, 4), between(0.69, 0.73), between(1.39, 1.43)]
        x = np.concatenate([*bases, 1 + sizes(-52, -1)])
        # The result's size is spread over the whole range, where the logarithm matters most.
        y = rng.uniform(-746, 710, len(x)) / np.log(x)
        x = np.concatenate([x, between(0, 10), -between(0, 10), sizes(-1074, -1022)])
        return x, np.concatenate([y, between(-6, 6), between(-200, 200).round(), between(-1, 1)])
    x = [sizes(-1074, 1024), sizes(-60, 4), between(-1, 1), between(-4, 4), between(-40, 40)]
    if name in ("sin", "cos", "tan"):
        # The doubles nearest to multiples of π/2, with the two nearest of all below 2²³.
        turns = [*abs(sizes(0, 26)).astype(int), 29, 204551]
        with mpmath.workprec(200):
            x += [sizes(0, 26), [float(int(k) * mpmath.pi / 2) for k in turns]]
    elif name.startswith("log"):
        x += [1 + sizes(-53, -1), -1 + abs(sizes(-53, 0)), sizes(-1074, -1020)]
    else:
        x += [between(-750, 750), between(706, 711), between(-746, -706)]
    return (np.concatenate(x),)


def worst_error(name):
    """In units of the last place of the exact value."""
    given, worst = arguments(name), 0.0
    with np.errstate(all="ignore"):
        values, numpy = computed(name, *given), getattr(np, name)(*given)
    finite = np.isfinite(numpy)
    np.testing.assert_array_equal(values[~finite], numpy[~finite])
    assert np.isfinite(values[finite]).all() and finite.sum() > 3 * SAMPLES
    with mpmath.workprec(120):
        for value, *point in zip(*(a[finite].tolist() for a in (values, *given)), strict=True):
            exact = getattr(mpmath, name)(*map(mpmath.mpf, point))
            worst = max(worst, float(abs(value - exact) / np.spacing(abs(float(exact)))))
    return worst


@pytest.mark.parametrize("name", NAMES)
def test_within_four_ulp_over_the_whole_range(name):
    assert worst_error(name) < 4


@pytest.mark.parametrize("name", NAMES)
def test_special_values_are_numpys(name):
    given = [a.ravel() for a in np.meshgrid(SPECIAL, SPECIAL)] if name == "power" else [SPECIAL]
    with np.errstate(all="ignore"):
        values, expected = computed(name, *given), getattr(np, name)(*given)
    np.testing.assert_allclose(values, expected, rtol=1e-15, atol=5e-324)
    exact = np.isin(abs(expected), [0, INF]) | (np.isin(given[0], [0, 1]) & (expected == 1))
    assert values[exact].tobytes() == expected[exact].tobytes()  # the signs of zeros too


@pytest.mark.parametrize("name", NAMES)
def test_a_value_does_not_depend_on_its_neighbours(name):
    given = np.array(arguments(name))[:, :: SAMPLES // 25]
    given[0, ::5] = np.resize(SPECIAL, given[0, ::5].shape)
    alone = [computed(name, *point[:, None])[0] for point in given.T]
    np.testing.assert_array_equal(computed(name, *given), alone)


def test_bounded_functions_keep_their_bounds_and_whole_powers_are_exact():
    """A sine of 1 + 2⁻⁵² would throw an orbit of r·sin πx out of the unit interval."""
    near = np.linspace(-3e-8, 3e-8, 2001)
    for name, peak in (("sin", np.pi / 2), ("cos", 0), ("cos", np.pi), ("tanh", 19)):
        assert np.abs(computed(name, peak + near)).max() <= 1
    k = np.arange(-1000.0, 1000)
    np.testing.assert_array_equal(computed("power", np.full(len(k), 2.0), k), 2**k)


def test_a_processor_without_fused_multiply_add_is_as_accurate():
    """numba's generic x86 has SSE2 alone. On ARM, it is the baseline that every such chip has."""
    environment = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    command = [sys.executable, "-W", "error::RuntimeWarning", __file__]
    subprocess.run(command, env=environment, check=True, timeout=300)


if __name__ == "__main__":
    for name in NAMES:
        test_special_values_are_numpys(name)
        print(f"{name}: {(error := worst_error(name)):.2f} ulp")
        assert error < 4

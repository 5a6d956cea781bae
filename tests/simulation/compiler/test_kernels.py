"""What a kernel computes, wherever an orbit falls in it and however it was compiled."""

import os
import subprocess
import sys
from contextlib import nullcontext
from functools import partial

import numba
import numpy as np
import pytest
from llvmlite import binding, ir
from numba.core import codegen, compiler, cpu
from numba.core.compiler_lock import global_compiler_lock
from scipy import special

import dynlib as dl
from dynlib.maps.calculus import Calculus
from dynlib.maps.map import calculus
from dynlib.simulation.compiler import driver, entry, fallback
from dynlib.simulation.compiler.codegen import generate
from dynlib.simulation.ensemble import Batch, Ensemble

FORMULAS = {
    "x": "Mod(r*sin(3*x) + tanh(y) + erf(z), 2)",
    "y": "Abs(x - 1)^1.3 - 0.4*log(1 + y^2)",
    "z": "Max(0.2, exp(-r*x*y))*z/(1 + z) + 0.1",
}
MIXED = dl.Map(FORMULAS, {"r": 1})


def fresh(m):
    """The map's calculus, with no kernel in memory."""
    return Calculus(calculus(m).formulas, len(m.params))


def ensemble_of(derived, starts, values, exponents=0):
    return Ensemble(
        Batch(derived, starts, values[None], np.ones_like(starts), np.zeros_like(starts[0])),
        exponents,
    )


def test_a_remainder_never_reaches_the_modulus():
    m = dl.Map({"x": "Mod(x, L)"}, {"L": 1})
    for length in (1, 0.1, 2 * np.pi, -0.7):
        seams = length * np.arange(-300, 300)
        near = [np.nextafter(seams, -np.inf), seams, np.nextafter(seams, np.inf), [-1e-20, 1e-20]]
        x = np.concatenate([*near, seams + 0.3 * length])[:, None]
        compiled = dl.orbit_diagram(m, x, {"L": np.full(len(x), length)}, 0, 1).states[:, 0]
        for image in (m.at(L=length)(x), compiled):
            turns = image / length
            assert (turns >= 0).all() and (turns < 1).all()
            assert np.abs(np.sin(np.pi * (turns - x / length))).max() < 1e-12
    assert m([-1e-20]) == 0 and dl.orbit(m, [-1e-20], 1)[1] == 0


def test_an_orbit_is_the_same_in_any_lane_and_at_any_width(monkeypatch):
    rng = np.random.default_rng(0)
    starts, values = rng.uniform(0, 2, (131, 3)), rng.uniform(1, 3, 131)
    starts[::7], starts[3::11, 0] = [1e9, 0, -1], 1  # huge angles, escapes, and zero to a power

    def run(derived, points):
        ensemble = ensemble_of(derived, starts[points], values[points], 2)
        return np.vstack([ensemble.log_lengths(np.array([200]))[-1], ensemble.states.T])

    together = run(calculus(MIXED), slice(None))
    assert (together[0] > 20).sum() > 50  # chaos magnifies any difference in the last bit
    for points in (slice(1, 2), slice(7, 10), slice(30, 69), slice(None, None, -1)):
        np.testing.assert_array_equal(run(calculus(MIXED), points), together[:, points])
    monkeypatch.setattr(driver, "widths_for", lambda step: [4])
    np.testing.assert_array_equal(run(fresh(MIXED), slice(None)), together)


@pytest.mark.parametrize("exponents", [0, 2, 3])
def test_numpy_takes_the_same_step_as_the_machine_code(exponents, monkeypatch):
    rng = np.random.default_rng(1)
    starts, values = rng.uniform(0, 2, (70, 3)), rng.uniform(0.1, 0.3, 70)
    starts[5, 2] = -1

    def run(derived):
        ensemble, record = ensemble_of(derived, starts, values, exponents), np.zeros((70, 40, 3))
        if exponents:
            record = ensemble.log_lengths(np.array([3, 37]))[..., 6:]
        else:
            ensemble.advance(37, record)
        return record, ensemble.states, ensemble.escaped, ensemble.underflow

    compiled = run(calculus(MIXED))
    monkeypatch.setattr(entry, "compiled", lambda step: partial(fallback.interpret, step))
    assert np.flatnonzero(compiled[2]).tolist() == [5]
    for ours, theirs in zip(run(fresh(MIXED)), compiled, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-8)


@pytest.mark.parametrize("count", [1, 37])
def test_functions_that_are_called_one_orbit_at_a_time(count):
    calls = "asin(a) acos(b) atan2(c,-d) asinh(d) acosh(1+e) atanh(f) erf(g) erfc(h) gamma(k)"
    m = dl.Map(dict(zip("abcdefghk", calls.split(), strict=True)), {"unused": 0})
    starts = np.random.default_rng(2).uniform(0.1, 0.9, (count, 9))
    ensemble = ensemble_of(calculus(m), starts, np.zeros(count))
    ensemble.advance(1)
    assert ensemble.states == pytest.approx(m(starts), rel=1e-14)


@pytest.mark.parametrize(
    ("formula", "slope"),
    [
        ("a*tanh(x)", lambda x: 25 / np.cosh(x) ** 2),
        ("25*tanh(x) - 0.3*tanh(2*x)", lambda x: 25 / np.cosh(x) ** 2 - 0.6 / np.cosh(2 * x) ** 2),
        ("x/2 + 10*tanh(x)", lambda x: 0.5 + 10 / np.cosh(x) ** 2),
    ],
)
def test_a_saturated_neuron_keeps_its_slope(formula, slope):
    m = dl.Map({"x": formula}, {"a": 25})
    for x in (0.1, 12, -60):
        assert m.jacobian([x])[0, 0] == pytest.approx(slope(x), rel=1e-14, abs=0)
    rest = dl.orbit(m, [1], 100)[-1, 0]
    assert dl.lyapunov(m, [1]).exponents[0] == pytest.approx(np.log(slope(rest)), rel=1e-12)


def test_the_slope_of_gamma():
    x = np.concatenate([np.linspace(-7.9, 30, 200), [1e-8, 150]])
    m = dl.Map({"x": "r*gamma(x)"}, {"r": 1})
    growth = ensemble_of(calculus(m), x[:, None], np.ones(len(x)), 1).log_lengths(np.array([1]))[
        :, 0
    ]
    exact = special.gammaln(x) + np.log(np.abs(special.digamma(x)))
    assert growth[1] - growth[0] == pytest.approx(exact, abs=1e-11)


def test_a_record_that_does_not_fit_is_refused(logistic):
    ensemble = ensemble_of(calculus(logistic), np.full((3, 1), 0.3), np.full(3, 4.0))
    strided, single = np.empty((3, 20, 1))[:, ::2], np.empty((3, 10, 1), np.float32)
    for record in (np.empty((2, 10, 1)), np.empty((3, 9, 1)), strided, single):
        with pytest.raises(ValueError, match="contiguous array that fits"):
            ensemble.advance(10, record)


def test_the_kernel_compiles_for_arm_with_no_call_but_for_huge_angles():
    m = dl.Map({"x": "x^1.3 + log(x) + tanh(x) + sin(x) + exp(x) + Mod(x, 0.7)"})
    module, double = ir.Module(), ir.DoubleType()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [ir.IntType(64)] * 6), "kernel")
    builder = ir.IRBuilder(function.append_basic_block())
    outside = ir.Function(module, ir.FunctionType(double, [double]), "outside")
    step = generate(calculus(m), 0)
    driver.emit(step, [2], lambda _, x: builder.call(outside, [x]), builder, function.args)
    builder.ret_void()
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    try:
        target = binding.Target.from_triple("aarch64-unknown-linux-gnu")
    except RuntimeError:
        pytest.skip("this LLVM was built without ARM")
    lines = target.create_target_machine().emit_assembly(binding.parse_assembly(str(module)))
    words = [line.split() for line in lines.splitlines() if line.strip()]
    assert {w[1] for w in words if w[0] == "bl"} == {"outside"}
    assert sum(w[0] == "fmla" for w in words) > 40


def _refuse_private_options(patch):
    njit = numba.njit
    patch.setattr(numba, "njit", lambda *a, _nrt=True, **k: njit(*a, **k) if _nrt else {}["_nrt"])


def _no_private_imports(patch):
    """Imports of ours fail, while numba's own go on working."""
    real = __import__

    def choosy(name, scope=None, *rest, **options):
        if name.startswith("numba.core") and (scope or {}).get("__name__", "").startswith("dynlib"):
            raise ImportError(name)
        return real(name, scope, *rest, **options)

    patch.setattr("builtins.__import__", choosy)


CHANGES = {
    "imports": _no_private_imports,
    "magic_tuple": lambda patch: patch.delattr(codegen.CPUCodegen, "magic_tuple"),
    "_reduce": lambda patch: patch.delattr(compiler.CompileResult, "_reduce"),
    "_rebuild": lambda patch: patch.delattr(compiler.CompileResult, "_rebuild"),
    "_rebuild's result": lambda patch: patch.setattr(compiler.CompileResult, "_rebuild", slice),
    "options": _refuse_private_options,
    "lowering": lambda patch: patch.setattr(cpu.CPUContext, "get_function", None),
}


def settles_on_the_root_of_cos():
    ensemble = ensemble_of(fresh(dl.Map({"x": "r*cos(x)"}, {"r": 1})), np.ones((1, 1)), np.ones(1))
    ensemble.advance(200)
    return abs(ensemble.states[0, 0] - 0.7390851332151607) < 1e-15


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    """A cache that holds the kernel."""
    folder = tmp_path_factory.mktemp("cache")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DYNLIB_CACHE", str(folder))
        assert settles_on_the_root_of_cos() and any(folder.iterdir())
    return folder


@pytest.mark.parametrize("change", CHANGES)
def test_a_change_in_numba_costs_time_only(change, monkeypatch, stored, tmp_path):
    reading = change in ("imports", "_rebuild", "_rebuild's result")
    monkeypatch.setenv("DYNLIB_CACHE", str(stored if reading else tmp_path))
    CHANGES[change](monkeypatch)
    # Short of the last change the kernel is still compiled. Any warning would be an error.
    slow = pytest.warns(RuntimeWarning, match="NumPy will iterate")
    with slow if change == "lowering" else nullcontext():
        assert settles_on_the_root_of_cos()


def test_a_kernel_is_rebuilt_under_the_compiler_lock(monkeypatch, stored):
    monkeypatch.setenv("DYNLIB_CACHE", str(stored))
    rebuild, locked = compiler.CompileResult._rebuild, []

    def watched(*arguments):
        locked.append(global_compiler_lock.is_locked())
        return rebuild(*arguments)

    monkeypatch.setattr(compiler.CompileResult, "_rebuild", watched)
    assert settles_on_the_root_of_cos() and locked == [True]


WITHOUT_LLVM = """
import sys
sys.modules["llvmlite"] = sys.modules["llvmlite.binding"] = None
import dynlib as dl
print(dl.orbit(dl.Map({"x": "2*x*(1 - x)"}), [0.25], 2)[-1, 0])
"""


def test_numpy_takes_over_if_llvm_does_not_load():
    command = [sys.executable, "-c", WITHOUT_LLVM]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.stdout == "0.46875\n" and "NumPy will iterate" in done.stderr


WITHOUT_JIT = """
import dynlib as dl, numpy as np
m = dl.Map({"x": "r*x*(1 - x)"}, {"r": 3.2})
found = dl.lyapunov(m, [0.3], {"r": [2.5, 3.2, 4.5]}, 300, 400)
np.testing.assert_allclose(found.exponents[:, 0], [np.log(0.5), np.log(0.4), np.nan], rtol=1e-9)
assert dl.attractor(m, [0.3]).period == 2 and dl.orbit(m, [0.5], 1)[1] == 0.8
"""


def test_numba_can_be_switched_off():
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", WITHOUT_JIT]
    subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True, timeout=120)

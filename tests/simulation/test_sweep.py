"""Threads, progress, interrupts and the kernel cache."""

import _thread
import os
import pickle
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

import dynlib as dl
from dynlib import progress
from dynlib.simulation.compiler import entry

ORBIT = """
import dynlib as dl, numba
real, numba.njit = numba.njit, lambda *a, **k: ("_nrt" in k and print("compiled")) or real(*a, **k)
m = dl.Map({"x": "r*x*exp(-x)"}, {"r": 2})
print(round(dl.orbit(m, [1], 200)[-1, 0], 9), round(dl.orbit(m.at(r=3), [1], 200)[-1, 0], 9))
"""
ANSWER = ["0.693147181", "1.098612289"]


def launch(folder):
    environment = os.environ | {"DYNLIB_CACHE": str(folder)}
    return subprocess.Popen(
        [sys.executable, "-c", ORBIT], env=environment, stdout=subprocess.PIPE, text=True
    )


def output(process):
    return process.communicate(timeout=120)[0].split()


def test_the_cache_is_shared_reused_and_repaired(tmp_path):
    assert [output(p)[-2:] for p in [launch(tmp_path), launch(tmp_path)]] == [ANSWER] * 2
    assert output(launch(tmp_path)) == ANSWER
    (kernel,) = tmp_path.iterdir()
    damaged = bytearray(kernel.read_bytes())
    damaged[500:520] = bytes(range(20))
    kernel.write_bytes(damaged)
    assert output(launch(tmp_path)) == ["compiled", *ANSWER]
    assert output(launch(tmp_path)) == ANSWER


def test_an_unwritable_cache_costs_time_only(tmp_path):
    (tmp_path / "file").touch()
    assert output(launch(tmp_path / "file" / "cache")) == ["compiled", *ANSWER]


def test_other_parameter_values_never_recompile(henon, monkeypatch):
    dl.lyapunov(henon, [0, 0])
    monkeypatch.setattr(entry, "compiled", None)
    assert dl.lyapunov(henon.at(a=0.1), [0, 0], {"b": [0.1, 0.2]}).exponents.max() < 0


def test_results_do_not_depend_on_threads(henon):
    over = {"a": np.linspace(1, 1.45, 700), "b": [0.2, 0.3, 0.31]}
    for compute, field in (
        (dl.lyapunov, "exponents"),
        (dl.orbit_diagram, "states"),
        (dl.attractor, "exponent"),
    ):
        one, many = (getattr(compute(henon, [0, 0], over, threads=k), field) for k in (1, 5))
        np.testing.assert_array_equal(one, many)


def test_an_interrupt_stops_an_endless_sweep(logistic):
    dl.orbit(logistic, [0.3])
    before = set(threading.enumerate())
    timer = threading.Timer(0.3, _thread.interrupt_main)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        dl.orbit_diagram(logistic, [0.3], {"r": np.linspace(3, 4, 500)}, transient=10**11)
    timer.join()
    assert set(threading.enumerate()) <= before


@pytest.mark.parametrize("setting", ["1", "0"])
def test_progress_is_shown_unless_switched_off(logistic, monkeypatch, capsys, setting):
    monkeypatch.setattr(progress, "DELAY", 0)
    monkeypatch.setenv("DYNLIB_PROGRESS", setting)
    dl.orbit_diagram(logistic, [0.3], {"r": np.linspace(3, 4, 500)}, transient=4 * 10**6)
    assert ("%|" in capsys.readouterr().err) == (setting == "1")


def test_marks_that_a_released_pickle_lacks_have_the_shape_of_its_grid():
    stored = pickle.loads((Path(__file__).parents[1] / "stored/version1.pickle").read_bytes())
    assert stored["attractors"].crashed.tolist() == [False, False]
    assert stored["lyapunov"].exponents[~stored["lyapunov"].parked].shape == (2, 2)
    assert stored["attractor"].crashed is stored["attractor"].logarithms is False

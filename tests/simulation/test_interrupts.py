"""Ctrl-C stops a call, whatever its kernel is doing."""

import _thread
import threading
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import dynlib as dl
from dynlib.maps.calculus import Calculus
from dynlib.maps.map import calculus
from dynlib.simulation import ensemble
from dynlib.simulation.compiler import entry, fallback
from dynlib.simulation.compiler.codegen import generate
from dynlib.simulation.compiler.layout import LANES
from dynlib.simulation.ensemble import Batch, Ensemble

ENDLESS = 10**11
OVER = {"r": [3.7, 3.8]}
CALLS = {
    "orbit": lambda m: dl.orbit(m, [0.3], 10**7),
    "diagram": lambda m: dl.orbit_diagram(m, [0.3], OVER, ENDLESS),
    "followed": lambda m: dl.orbit_diagram(m, [0.3], OVER, ENDLESS, follow=True),
    "lyapunov": lambda m: dl.lyapunov(m, [0.3], OVER, steps=ENDLESS),
}


@pytest.mark.parametrize("call", CALLS)
def test_an_interrupt_stops_numpy_within_a_call_of_its_kernel(call, logistic, monkeypatch):
    once = threading.Lock()

    def interrupted(step, *arguments):
        if once.acquire(blocking=False):
            _thread.interrupt_main()
        fallback.interpret(step, *arguments)

    monkeypatch.setattr(calculus(logistic), "kernels", {})
    monkeypatch.setattr(entry, "compiled", lambda step: partial(interrupted, step))
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        CALLS[call](logistic)
    for thread in set(threading.enumerate()) - before:
        thread.join(20)  # the call that it is in would take minutes
        assert not thread.is_alive()


@pytest.mark.parametrize("call", ["orbit", "lyapunov"])
def test_an_interrupt_does_not_wait_for_the_compiler(call, logistic, monkeypatch):
    returned, waited = threading.Event(), []

    def stuck(step):
        _thread.interrupt_main()
        waited.append(returned.wait(60))
        return partial(fallback.interpret, step)

    monkeypatch.setattr(calculus(logistic), "kernels", {})
    monkeypatch.setattr(entry, "compiled", stuck)
    before = set(threading.enumerate())
    with pytest.raises(KeyboardInterrupt):
        CALLS[call](logistic)
    returned.set()
    for thread in set(threading.enumerate()) - before:
        thread.join()
    assert waited == [True]


@pytest.mark.parametrize("cost", [10**4, 10**5, 10**6, 10**8])
def test_a_long_step_is_taken_in_short_calls_with_the_same_result(cost, henon, monkeypatch):
    starts = np.random.default_rng(0).uniform(0, 0.1, (1000, 2))
    batch = Batch(
        calculus(henon), starts, np.tile([[1.4], [0.3]], 1000), np.ones_like(starts), np.zeros(2)
    )
    whole, in_parts = np.empty((2, 1000, 70, 2))
    Ensemble(batch).advance(70, whole)
    kernel, sizes = calculus(henon).kernels[0], []

    def watched(blocks, count, steps, *rest):
        sizes.append(count * steps)
        kernel.run(blocks, count, steps, *rest)

    monkeypatch.setitem(calculus(henon).kernels, 0, replace(kernel, run=watched, cost=cost))
    Ensemble(batch).advance(70, in_parts)
    np.testing.assert_array_equal(in_parts, whole)
    assert max(sizes) <= max(ensemble._LONGEST_CALL // cost, LANES) and sum(sizes) == 70_000


def test_the_cost_of_a_step_counts_its_orthogonalising():
    """Taking k vectors out of one another needs about 2nk² operations."""
    ring = dl.Map({f"x{i}": f"x{(i + 1) % 20}^2" for i in range(20)})
    assert generate(Calculus(calculus(ring).formulas, 0), 20).cost > 2 * 20**3

"""FLINT's one precision, under threads and under Ctrl-C."""

import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import pytest
import sympy as sp
from flint import ctx

import dynlib as dl
from dynlib.tools.prove import balls


@pytest.fixture
def proofs(logistic):
    """Calls that each work at a precision of their own."""
    (flip,) = dl.bifurcations(logistic, "r", (2, 3.2))
    return [
        partial(dl.prove.bifurcation, flip),
        partial(dl.prove.bifurcation(flip).rescaled, "x", "2*exp(r)"),
        partial(dl.prove.cycles, logistic, 2),
        partial(dl.prove.chaos, logistic, [0.3], budget=3000),
    ]


@pytest.fixture(autouse=True)
def own_precision():
    with ctx.workprec(77):
        yield


def test_proofs_on_threads_equal_those_made_alone(proofs):
    alone = [prove() for prove in proofs]
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            together = list(pool.map(lambda prove: prove(), proofs * 3))
    finally:
        sys.setswitchinterval(interval)
    assert all(alone) and together == alone * 3 and ctx.prec == 77


def test_ctrl_c_ends_a_proof_and_gives_back_the_precision(proofs, monkeypatch):
    for prove in proofs:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
            patch.setitem(balls._RULES, sp.Mul, lambda *_: signal.raise_signal(signal.SIGINT))
            prove()
        assert ctx.prec == 77
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(proofs[0]).result(timeout=60)

"""The helpers that the chapters import."""

import pickle

import numpy as np
import pytest
import sympy as sp

import dynlib as dl
from dynlib.chapter import diagrams, exact, record, same, show

x = sp.Symbol("x")


def test_same_tells_identities_from_near_misses():
    assert same([(x + 1) ** 2, sp.sin(x) ** 2], sp.Matrix([x**2 + 2 * x + 1, 1 - sp.cos(x) ** 2]))
    assert not same(x, x + sp.Rational(1, 10**30))
    with pytest.raises(ValueError, match="shorter"):
        same([x, 1], [2])


def test_exact_takes_a_parameter_as_the_decimal_that_it_spells(delayed):
    assert exact(sp.Symbol("r") * x, delayed) == sp.Rational(9, 5) * x


def test_show_sets_one_equation_a_line():
    assert show({"a": x**2, "b": x}).data.count("&=") == 2


def test_diagrams_have_a_panel_for_each_variable_and_the_exponent(delayed):
    panels = diagrams(delayed, [0.4, 0.4], {"r": np.linspace(1.5, 2.2, 20)}, limits={"y": (0, 2)})
    assert [ax.get_ylabel() for ax in panels] == ["x", "y", "exponent"]
    assert panels[1].get_ylim() == (0, 2)


def test_claims_are_kept_only_for_the_book(monkeypatch, tmp_path):
    claims = dl.Claims("An example")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("DYNLIB_RECORDS", raising=False)
    assert record("page", claims) is claims
    assert list(tmp_path.iterdir()) == []
    monkeypatch.setenv("DYNLIB_RECORDS", str(tmp_path))
    record("page", claims)
    kept, headlines = pickle.loads((tmp_path / "page.pickle").read_bytes())
    assert (kept.source, headlines) == ("An example", [])

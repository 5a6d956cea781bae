import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special

import dynlib as dl


def test_henon(henon):
    result = dl.lyapunov(henon, [0.1, 0.1], steps=20_000_000)
    assert result.exponents == pytest.approx([0.4192, -1.6232], abs=4e-4)
    assert result.exponents.sum() == pytest.approx(np.log(0.3), abs=1e-10)
    assert result.escaped is False and (result.error < 2e-4).all()


def test_the_error_is_the_spread_between_orbits(henon):
    starts = np.random.default_rng(0).uniform(-0.1, 0.1, (400, 2))
    result = dl.lyapunov(henon, starts, {"b": np.full(400, 0.3)}, count=1)
    assert result.exponents.shape == (400, 1)
    assert result.error.mean() == pytest.approx(result.exponents.std(), rel=0.2)


def test_logistic(logistic):
    result = dl.lyapunov(logistic, [0.3], {"r": [4, 2.5, 2, 1 + 5**0.5, 4.5]})
    expected = [np.log(2), np.log(0.5), -np.inf, -np.inf, np.nan]
    assert result.exponents[:, 0] == pytest.approx(expected, abs=1e-3, nan_ok=True)
    assert result.escaped.tolist() == [False] * 4 + [True]


def test_a_critical_point_in_the_transient_does_not_count(logistic):
    assert dl.lyapunov(logistic.at(r=2.5), [0.5]).exponents[0] == pytest.approx(np.log(0.5))


@pytest.mark.parametrize("count", [1, 2])
@pytest.mark.parametrize("rate", [1.0, 0.1, -60.0])
def test_the_exponent_across_an_invariant_axis(rate, count):
    """On y = 0 the chaotic x has mean ½, so the transverse exponent is exactly `rate`."""
    m = dl.Map({"x": "4*x*(1 - x) - x*y", "y": "y*exp(c + x - 0.5)"}, {"c": rate})
    expected = sorted([np.log(2), rate], reverse=True)[:count]
    assert dl.lyapunov(m, [0.3, 0], steps=10**5, count=count).exponents == pytest.approx(
        expected, abs=5e-3
    )


@pytest.mark.parametrize("n", [2, 3, 5])
@settings(max_examples=10)
@given(st.integers(0, 1000))
def test_a_linear_map_has_the_logarithms_of_its_eigenvalues(n, seed):
    rng = np.random.default_rng(seed)
    sizes = 2.0 ** -np.cumsum(rng.uniform(0.3, 2, n)) * 4
    basis = np.linalg.qr(rng.normal(size=(n, n)))[0] @ (np.eye(n) + np.triu(np.ones((n, n)), 1))
    matrix = basis @ np.diag(sizes * rng.choice([-1, 1], n)) @ np.linalg.inv(basis)
    equations = {f"x{i}": "+".join(f"a{i}{j}*x{j}" for j in range(n)) for i in range(n)}
    m = dl.Map(equations, {f"a{i}{j}": a for (i, j), a in np.ndenumerate(matrix)})
    for count in (n - 1, n):
        found = dl.lyapunov(m, np.zeros(n), count=count).exponents
        assert found == pytest.approx(np.log(sizes[:count]), abs=1e-8)


@pytest.mark.parametrize("n", [2, 3, 4])
def test_a_singular_jacobian_gives_minus_infinity(n):
    m = dl.Map({"x0": "x0/2 + 1"} | {f"x{i}": "3" for i in range(1, n)})
    assert dl.lyapunov(m, np.ones(n)).exponents == pytest.approx(
        [np.log(0.5)] + [-np.inf] * (n - 1)
    )


@pytest.mark.parametrize("x", [0.3, 40.0, -1.3])
def test_gamma_of_the_state(x):
    m = dl.Map({"x": "gamma(x)/g"}, {"g": special.gamma(x)})
    found = dl.lyapunov(m, [x], transient=0, steps=1).exponents[0]
    assert found == pytest.approx(np.log(abs(special.digamma(x))), abs=1e-12)


def test_count_is_checked(henon):
    with pytest.raises(ValueError, match="only 2"):
        dl.lyapunov(henon, [0, 0], count=3)


@pytest.mark.parametrize(
    ("formula", "slope"), [("0.5*x/(1 + sqrt(x))", 0.5), ("0.7*x - 9 + 1/(2 + 3*exp(-900*x))", 0.7)]
)
def test_a_finite_slope_with_infinite_parts(formula, slope):
    assert dl.lyapunov(dl.Map({"x": formula}), [0.3]).exponents[0] == pytest.approx(np.log(slope))


def test_the_growth_of_an_orbit_is_not_passed_off_as_chaos(logistic, henon):
    """Nicholson and Bailey's host climbs out of one crash, at the rate ln R, for all the steps."""
    m = dl.Map({"H": "R*H*exp(-P)", "P": "H*(1 - exp(-P))"}, {"R": 1.2})
    for steps in (2000, 5000):
        found = dl.lyapunov(m, [2, 1], steps=steps)
        assert found.exponents[0] == pytest.approx(np.log(1.2))
        assert found.growing is True and "no sign of chaos" in repr(found)
    linear = dl.lyapunov(henon.at(a=0), [1, 1], {"b": [0.5, -1.02, 1.02]})
    assert linear.growing.tolist() == [False, True, True]
    assert not dl.lyapunov(logistic, [0.3], {"r": np.linspace(0, 4, 400)}).growing.any()
    assert not dl.lyapunov(henon, [0.1, 0.1], {"a": np.linspace(1, 1.4, 400)}).growing.any()

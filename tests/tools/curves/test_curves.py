import pickle

import numpy as np
import pytest

import dynlib as dl


def special(curves):
    return {(curve.kind, p.kind): p.values for curve in curves for p in curve.points}


def test_the_henon_map_has_every_strong_resonance():
    """For x' = y, y' = a − bx − y², the fixed point has trace −2y and determinant b."""
    m = dl.Map({"x": "y", "y": "a - b*x - y^2"}, {"a": 0, "b": 0})
    curves = pickle.loads(pickle.dumps(dl.bifurcation_curves(m, {"a": (-2, 4), "b": (-1.5, 1.5)})))
    fold, flip, torus = curves
    assert [curve.kind for curve in curves] == ["fold", "flip", "neimark-sacker"]
    assert fold.values[:, 0] == pytest.approx(-((1 + fold.values[:, 1]) ** 2) / 4, abs=1e-9)
    assert flip.values[:, 0] == pytest.approx(3 * (1 + flip.values[:, 1]) ** 2 / 4, abs=1e-9)
    assert torus.values[:, 1] == pytest.approx(1)
    assert sorted(torus.values[[0, -1], 0]) == pytest.approx([-1, 3])  # it ends at R1 and R2
    expected = {
        ("fold", "R1"): (-1, 1),
        ("fold", "fold-flip"): (0, -1),
        ("flip", "fold-flip"): (0, -1),
        ("flip", "R2"): (3, 1),
        ("neimark-sacker", "R1"): (-1, 1),
        ("neimark-sacker", "R4"): (0, 1),
        ("neimark-sacker", "R3"): (1.25, 1),
        ("neimark-sacker", "R2"): (3, 1),
    }
    assert special(curves) == {key: pytest.approx(at, abs=1e-9) for key, at in expected.items()}
    assert sum(len(curve.points) for curve in curves) == len(expected)
    assert not any(point.branch for curve in curves for point in curve.points)


GROWTH = "(1 + (a - b/3) + (b - 0.03)*(u^2 + v^2))"


@pytest.mark.parametrize(
    ("curve", "point", "formulas"),
    [
        ("fold", "cusp", ["u + (a - 0.01) + (b - 0.03)*u - u^3", "0.5*v + u^2"]),
        ("flip", "generalized-flip", ["-(1 + a - b/3)*u + (b - 0.03)*u^3", "0.5*v + u^2"]),
        (
            "neimark-sacker",
            "chenciner",
            [f"{GROWTH}*(0.6*u - 0.8*v)", f"{GROWTH}*(0.8*u + 0.6*v)", "w/3 + u*v"],
        ),
    ],
)
def test_planted_degenerate_points(disguise, curve, point, formulas):
    m, origin, _ = disguise(formulas, {"a": 0, "b": 0}, 3)
    (found,) = dl.bifurcation_curves(m, {"a": (-0.05, 0.06), "b": (-0.1, 0.1)}, lines=1)
    (located,) = found.points
    assert (found.kind, located.kind) == (curve, point)
    assert located.values == pytest.approx([0.01, 0.03], abs=1e-9)
    assert located.state == pytest.approx(origin, abs=1e-7)


def test_a_closed_curve_and_the_order_of_the_box():
    m = dl.Map({"x": "-(1.25 - (a - 2)^2 - b^2)*x + x^3"}, {"a": 0, "b": 0}, {"x": (-0.1, 0.1)})
    (circle,) = dl.bifurcation_curves(m, {"b": (-1, 1), "a": (1, 3)})
    assert np.hypot(*(circle.values - [0, 2]).T) == pytest.approx(0.5)
    assert np.ptp(circle.values, axis=0) == pytest.approx([1, 1], abs=1e-2)


def test_the_flip_curve_of_a_cycle(henon):
    (curve,) = dl.bifurcation_curves(henon, {"a": (0.7, 1.3), "b": (0.1, 0.4)}, period=2, lines=0)
    a, b = curve.values.T
    assert a == pytest.approx((1 - b) ** 2 + (1 + b) ** 2 / 4)


def test_the_box_needs_two_parameters(henon):
    with pytest.raises(ValueError, match="two parameters"):
        dl.bifurcation_curves(henon, {"a": (0, 1)})


@pytest.mark.parametrize("size", [1, 1e6])
def test_a_flip_curve_that_ends_on_an_invariant_axis(size):
    equations = {"x": "a*x*(1 - x/K) - x*y/K", "y": "b*x*y/K"}
    m = dl.Map(equations, {"a": 2, "b": 2, "K": size}, {"x": (0, 2 * size), "y": (0, 10 * size)})
    curves = dl.bifurcation_curves(m, {"a": (0.5, 10), "b": (0.5, 5)}, lines=1)
    inner = [c for c in curves if c.kind == "flip" and c.states[:, 1].max() > 0.1 * size]
    assert special(inner)["flip", "fold-flip"] == pytest.approx([3, 1.5])


def named(curves):
    return {(curve.kind, p.name): p.values for curve in curves for p in curve.points}


def test_a_pair_meets_a_real_multiplier():
    """The characteristic polynomial λ³ + 2zλ² + λ/2 − B has the factor λ ∓ 1 and a unit pair."""
    m = dl.Map({"x": "y", "y": "z", "z": "a + B*x - y/2 - z^2"}, {"a": 0, "B": 0})
    found = named(dl.bifurcation_curves(m, {"a": (-0.3, 0.9), "B": (-1.1, 1.1)}, lines=0))
    for curve in ("flip", "neimark-sacker"):
        assert found[curve, "flip-ns"] == pytest.approx([0.6875, -1], abs=1e-9)
    for curve in ("fold", "neimark-sacker"):
        assert found[curve, "fold-ns"] == pytest.approx([-0.0625, 1], abs=1e-9)


def test_one_delayed_population_feeding_another():
    """Each oscillates where its growth rate is 2, and the second's is s + x/10."""
    equations = {"x": "r*x*(1 - y)", "y": "x", "u": "s*u*(1 - v) + x*u/10", "v": "u"}
    domain = {"x": (0.1, 1), "y": (0.1, 1), "u": (0, 1), "v": (0, 1)}
    m = dl.Map(equations, {"r": 2, "s": 2}, domain)
    curves = dl.bifurcation_curves(m, {"r": (1.8, 2.2), "s": (0.8, 2.2)}, lines=0, branch=True)
    doubles = [p.values for c in curves for p in c.points if p.kind == "double-ns"]
    # Two curves cross here, so their equation has a double root, which is known to √ε.
    assert doubles == [pytest.approx([2, 1.95], abs=1.5e-8)] * 2
    assert named(curves)["branch", "branch-ns"] == pytest.approx([2, 0.95], abs=1e-9)


def test_the_threshold_of_invasion_is_a_curve_of_branch_points():
    """The predator invades where b(1 − 1/a) = 1, and the prey where a = 1."""
    m = dl.Map(
        {"x": "a*x*(1 - x) - x*y", "y": "b*x*y"}, {"a": 2, "b": 2}, dict.fromkeys("xy", (0, 4))
    )
    box = {"a": (0.5, 3.5), "b": (1.2, 3)}
    curves = pickle.loads(pickle.dumps(dl.bifurcation_curves(m, box, lines=0, branch=True)))
    prey, predator = sorted((c for c in curves if c.kind == "branch"), key=lambda c: c.states.max())
    assert prey.values[:, 0] == pytest.approx(1) and np.ptp(prey.values[:, 1]) == pytest.approx(1.8)
    a, b = predator.values.T
    assert b * (1 - 1 / a) == pytest.approx(1) and (a.min(), a.max()) == pytest.approx((1.5, 3.5))
    corners = [p for curve in curves for p in curve.points if p.kind == "fold-flip"]
    assert len(corners) == 3 and all(p.name == "branch-flip" for p in corners)


def test_a_crossing_is_no_fold_where_the_parameters_reach_it_only_through_the_prey():
    """Imran's predator invades where 4.5 x² = 1 + x², whatever h and r may be."""
    box = {"h": (2.5, 3), "r": (2.2, 2.5)}
    curves = dl.bifurcation_curves(dl.models.imran(), box, lines=0)
    points = [p for curve in curves for p in curve.points]
    assert [p.name for p in points] == ["branch-flip"] * 2
    assert [p.values[0] for p in points] == pytest.approx([2 * 3.5**0.5 - 1] * 2)


def test_a_crossing_that_turns_backward_on_a_curved_branch():
    m = dl.Map(
        {"x": "x + (x - sin(a))*(a - b^2 + b*(x - sin(a)) - (x - sin(a))^2)/2"}, {"a": 1, "b": 1}
    )
    box = {"a": (-0.5, 0.5), "b": (-0.5, 0.6)}
    _, crossing = curves = dl.bifurcation_curves(m, box, lines=0, branch=True)
    a, b = crossing.values.T
    assert a == pytest.approx(b**2, abs=1e-10) and crossing.coefficients == pytest.approx(b / 2)
    assert named(curves) == {("branch", "branch-cusp"): pytest.approx([0, 0], abs=1e-9)}


def test_an_arnold_tongue_across_the_seam():
    m = dl.Map({"x": "Mod(x + w - K/(2*pi)*sin(2*pi*x), 1)"}, {"w": 0, "K": 1})
    *folds, flip = dl.bifurcation_curves(m, {"w": (-0.2, 0.2), "K": (0.5, 2.3)}, lines=0)
    assert len(folds) == 2
    assert all(2 * np.pi * abs(c.values[:, 0]) == pytest.approx(c.values[:, 1]) for c in folds)
    w, K = flip.values.T
    assert np.hypot(2, 2 * np.pi * w) == pytest.approx(K) and w.min() == pytest.approx(-w.max())
    assert ((flip.states >= 0) & (flip.states < 1)).all()


@pytest.mark.parametrize("unit", [1, 2])
def test_a_backward_crossing_is_found_whichever_way_the_eigenvector_points(unit):
    """x invades (0, 1) at a = 1 along (1, −b/2), and grows by the factor 1 + (b/2 − 1)x."""
    equations = {"x": "x*exp(1 - x - a*k*y)", "y": "y*exp(0.5*(1 - (k*y)^2 - b*x))"}
    m = dl.Map(equations, {"a": 1, "b": 1, "k": unit}, {"x": (0, 0.1), "y": (0.3, 1.2)})
    curves = dl.bifurcation_curves(m, {"a": (0.8, 1.3), "b": (1.7, 2.4)}, lines=0, branch=True)
    assert named(curves) == {("branch", "branch-cusp"): pytest.approx([1, 2], abs=1e-9)}


@pytest.mark.parametrize(
    ("equations", "kind"),
    [
        ({"j": "f*a", "a": "s*j/(1 + 0.1*j + a)"}, "flip"),
        ({"j": "f*a", "y": "s*j/(1 + j)", "a": "y"}, "neimark-sacker"),
    ],
)
def test_age_classes_begin_to_oscillate_just_where_they_can_invade(equations, kind):
    """With n classes the multipliers at the origin are the n-th roots of fs."""
    m = dl.Map(equations, {"f": 2, "s": 0.5}, dict.fromkeys(equations, (0, 1)))
    (curve,) = dl.bifurcation_curves(m, {"f": (1.5, 3), "s": (0.4, 0.6)}, lines=0)
    assert curve.kind == kind and curve.values.prod(axis=1) == pytest.approx(1, abs=1e-10)
    assert sorted(curve.values[[0, -1], 1]) == pytest.approx([0.4, 0.6])
    assert curve.points == [] and np.isnan(curve.coefficients).all()


def test_a_curve_that_cannot_be_followed_is_warned_of():
    m = dl.Map(
        {v: f"a*b*{v}*(1 - {v})" for v in "xy"}, {"a": 1, "b": 1}, {"x": (0, 1), "y": (0, 1)}
    )
    with pytest.warns(dl.SearchWarning, match="branch point at .* could not be followed"):
        dl.bifurcation_curves(m, {"a": (0.9, 1.2), "b": (0.95, 1)}, lines=0, branch=True)

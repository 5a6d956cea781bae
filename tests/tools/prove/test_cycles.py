"""Proved lists of cycles: known counts, roots on edges, and what must be left open."""

import pickle
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, ctx, fmpq

import dynlib as dl
from dynlib.tools.prove.balls import Unproved, function_of
from dynlib.tools.prove.census import Census


def line(formula, low, high, period=1, **options):
    return dl.prove.cycles(dl.Map({"x": formula}, domain={"x": (low, high)}), period, **options)


def states(proof):
    return np.array([[[float(x) for x in s] for s in c.states] for c in proof.cycles])


@pytest.mark.parametrize(("period", "count"), [(1, 2), (2, 1), (3, 2), (4, 3), (6, 9)])
def test_the_full_logistic_map(logistic, period, count):
    proof = dl.prove.cycles(logistic, period)
    assert proof.proved and proof.open == () and len(proof.cycles) == count
    for cycle, points in zip(proof.cycles, states(proof), strict=True):
        assert cycle.kind == "source" and cycle.period == period and points.argmin() == 0
        assert logistic(points) == pytest.approx(np.roll(points, -1, axis=0), abs=1e-14)
        (z,) = cycle.multipliers
        assert 2**period in z.real or -(2**period) in z.real or cycle.state == ((0, 0),)


def test_henon(henon):
    henon = henon.within(x=(-2, 2), y=(-1, 1))
    found = [dl.prove.cycles(henon, period) for period in (1, 2, 3, 4)]
    assert all(found) and [len(proof.cycles) for proof in found] == [2, 1, 0, 1]
    assert {c.kind for proof in found for c in proof.cycles} == {"saddle"}
    assert states(found[0])[:, 0, 0] == pytest.approx(np.sort(np.roots([1.4, 0.7, -1])))
    assert "holds no cycle of period 3." in repr(found[2]) and "a = 1.4, b = 0.3, exactly" in repr(
        found[2]
    )
    assert pickle.loads(pickle.dumps(found[3])) == found[3]


@pytest.mark.parametrize("name", dl.models.__all__)
def test_the_models_have_fixed_points_on_edges_and_corners(name):
    m = getattr(dl.models, name)()
    proof, numerical = dl.prove.cycles(m), dl.fixed_points(m)
    assert proof.proved and proof.cycles[0].state == ((0, 0),) * m.dimension
    assert [c.kind for c in proof.cycles] == [c.kind for c in numerical]
    assert states(proof)[:, 0] == pytest.approx(np.array([c.state for c in numerical]), abs=1e-12)


def test_planted_roots_and_kinds():
    rng = np.random.default_rng(0)
    for _ in range(5):
        roots = sorted(int(k) for k in rng.choice(21, 4, replace=False))
        product = "*".join(f"(x - {k}/10)" for k in roots)
        proof = line(f"x + {product}/9", 0.5, 1.5)
        inside = [k for k in roots if 5 <= k <= 15]
        assert proof.proved and len(proof.cycles) == len(inside)
        for k, cycle in zip(inside, proof.cycles, strict=True):
            assert Fraction(k, 10) in cycle.state[0]
            assert cycle.kind == ("source" if roots.index(k) % 2 else "sink")


@pytest.mark.parametrize(
    ("formula", "low", "high", "period", "count"),
    [
        ("2.5*x*(1 - x)", 0, 0.6, 1, 2),
        ("2.5*x*(1 - x)", 0.6, 1, 1, 1),
        ("2.5*x*(1 - x)", 1e-40, 0.5999999999999999, 1, 0),
        ("2*x - 0.3 - 1e-40", 0, 0.3, 1, 0),
        ("2*x - 0.3 + 1e-40", 0, 0.3, 1, 1),
        ("2*x - 0.3 + 1e-40", 0.3, 1, 1, 0),
        ("x + (x - 0.3)*(x - 0.3 - 1e-15)", 0, 1, 1, 2),
        ("x + (x - 0.3)^2 + 1e-30", 0, 1, 1, 0),
        ("2*x - 1.234567890123e-10", 1.234567890123e-10, 1, 1, 1),
        ("x^2 - 1", -1, 0, 2, 1),
        ("x^2 - 1", -1, -0.001, 2, 0),
        ("x - log(x)/2", 1e-12, 9, 1, 1),
    ],
)
def test_what_doubles_cannot_tell(formula, low, high, period, count):
    proof = line(formula, low, high, period)
    assert proof.proved and len(proof.cycles) == count


def test_a_solution_on_an_edge_that_is_not_invariant():
    m = dl.Map({"x": "1 - 2.6*x^2 + y", "y": "0.3*x"}, domain={"x": (0, 0.5)})
    (point,) = dl.prove.cycles(m).cycles
    assert [(str(x.low), str(x.high)) for x in point.state] == [("0.5", "0.5"), ("0.15", "0.15")]


def test_a_multiple_multiplier_still_has_a_kind():
    (origin,) = dl.prove.cycles(dl.Map({"x": "x/2 + y", "y": "y/2 + z", "z": "z/2"})).cycles
    assert origin.kind == "sink" and all(0.5 in z.real for z in origin.multipliers)


@pytest.mark.parametrize(
    ("formula", "period", "where", "reason", "count"),
    [
        ("x + (x - 0.3)^2", 1, 0.3, "multiplier of 1", 0),
        ("x + (x - 0.3)*(x - 0.3 - 1e-30)", 1, 0.3, "multiplier of 1", 0),
        ("x", 1, 0.123, "budget", 0),
        ("3*x*(1 - x)", 2, Fraction(2, 3), "budget", 0),
        ("0.1/(x - 0.3)", 1, 0.3, "pole", 1),
        ("x^3/x", 1, 0, "pole", 1),
        ("1.5*Min(x, 1 - x)", 1, 0.5, "corner", 2),
        ("sqrt(x)", 1, 0, "not smooth", 1),
        ("Mod(2*x, 1)", 1, 0.5, "angle", 0),
        ("x/2", 61, 0.5, "limit", 0),
        ("x + sin(pi*x)/4 - 1e-200*exp(x)", 1, 1, "edge", 0),
        ("x + sin(pi*x)/4 + 1e-200*exp(x - 1)*(x - 1)", 1, 1, "edge", 0),
    ],
)
def test_what_is_left_open(formula, period, where, reason, count):
    proof = line(formula, 0, 1, period, budget=600)
    assert not proof.proved and reason in proof.reason and len(proof.cycles) == count
    assert any(where in box[0] for box in proof.open) and "Left open" in repr(proof)


def test_a_solution_a_hair_off_the_edge_is_not_pinned_to_it():
    square = {"x": (0, 1), "y": (0, 1)}
    m = dl.Map({"x": "cos(x)", "y": "y/2 + 1e-200*(x - cos(x) - 1e-200)"}, domain=square)
    assert not dl.prove.cycles(m).cycles


def test_a_multiplier_on_the_circle_leaves_the_kind_undecided(logistic):
    proof = dl.prove.cycles(logistic.at(r=3))
    assert not proof.proved and [c.kind for c in proof.cycles] == ["source", "undecided"]
    assert dl.prove.cycles(logistic.at(r=3 - 1e-15)).cycles[1].kind == "sink"
    assert dl.prove.cycles(logistic.at(r=3 + 1e-15)).cycles[1].kind == "source"
    assert line("-x", -1, 1).cycles[0].kind == "undecided"


def test_the_checker_trusts_no_speck():
    def census(formulas, period):
        f = function_of(dl.Map(dict(zip("xy", formulas, strict=False))))
        return Census(f, period, [(fmpq(-1), fmpq(1))] * len(formulas), 0)

    with ctx.workdps(90):
        with pytest.raises(Unproved, match="Krawczyk"):
            census(["x/2"], 1).settle([arb(1e-10)])

        for end in (-1, 1):  # the cube's solution is a hair outside
            beyond = census([f"2*x - ({end})*(1 + 1e-40)"], 1)
            beyond.settle([arb(end)])
            assert beyond.found == []

        # A second solution that can be neither told from the first nor shown to be it.
        twice = census(["x/2"], 1)
        twice.cubes, twice.solutions = [[arb(1)]], [[arb(0, 1e-30)]]
        with pytest.raises(Unproved, match="tell apart"):
            twice.settle([arb(0)])

        # Nor is a fixed point taken for a 2-cycle, when its turn just misses the cube.
        short = census(["x/2"], 2)
        short.contract = lambda _: [arb(0, 2.0**-60), arb(0)]
        with pytest.raises(Unproved, match="tell apart"):
            short.settle([arb(0, 2.0**-59), arb(0)])

        # The line y = 0 is invariant, but this cube's solution is (0.5, 0.001).
        axis = census(["x/2 + 0.25 + 100*(y - 0.001)", "y*(1 + x - 0.5)"], 1)
        axis.domain[1] = (fmpq(0), fmpq(1))
        root = [arb(0.5, 0.002), arb(0.001, 0.002)]
        for cube in ([arb(0.5, 0.01), arb(0.001, 0.01)], [arb(0.3, 0.01), arb(0.001, 0.0001)]):
            assert axis.pinned(root, cube) is root


def test_the_theorem_compiles(pdflatex):
    latex = dl.prove.cycles(dl.models.panigoro()).to_latex()
    assert "exactly 3 fixed points" in latex
    pdflatex(latex)


def test_bad_arguments(logistic):
    with pytest.raises(TypeError, match="Map"):
        dl.prove.cycles("x")
    for arguments in ({"period": 0}, {"period": 1.5}, {"budget": 0}):
        with pytest.raises(ValueError, match="whole number"):
            dl.prove.cycles(logistic, **arguments)


@pytest.mark.parametrize(("denominator", "pole"), [("0.1 + y^2", False), ("y^2 - 0.1", True)])
def test_a_pole_is_suspected_only_where_a_speck_fails(denominator, pole):
    m = dl.Map({"x": f"x/2 + 1/({denominator})", "y": "y + sin(x)"})
    reason = dl.prove.cycles(m, budget=5).reason
    assert ("pole" in reason) == pole and ("5 boxes" in reason) != pole

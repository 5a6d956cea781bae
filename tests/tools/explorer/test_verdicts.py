"""The explorer asks of an attractor what `dl.attractor` asks, and says what it sees."""

import numpy as np
import pytest
from playwright.sync_api import expect

import dynlib as dl
from dynlib.tools.attractors.residents import remarks

READOUT = """({ spec, values, start }) => {
  const system = compile(spec)(values);
  const orbit = follow(system, new Space(spec, system), start);
  const known = finish(withPopulations(finish(examine(orbit))));
  const residents = describeResidents(known, spec.variables);
  return { kind: known.kind, residents, text: describeOrbit(known, spec.variables) };
}"""

BAILEY = dl.Map({"H": "R*H*exp(-P)", "P": "H*(1 - exp(-P))"}, {"R": 1.2})
RIVALS = dl.Map(
    {x: f"{x}*exp(r*(1 - {x} - 0.8*{y} - b*{z}))" for x, y, z in ("xyz", "yzx", "zxy")},
    {"r": 0.5, "b": 1.6},
)
# On the diagonal, a difference grows at the rate 0.496 + ln|1 − 2e|.
PATCHES = dl.Map(
    {"x": "(1 - e)*u + e*v", "y": "(1 - e)*v + e*u"},
    {"e": 0.16, "r": 3.9},
    where={"u": "r*x*(1 - x)", "v": "r*y*(1 - y)"},
)
# Chaos in x, whose mean is 1/2, beside a variable that drifts, diffuses or converges.
PASSENGER = dl.Map(
    {"x": "1 - 1.999999*Abs(x - 0.5)", "y": "g*y + c + d*(x - 0.5)"},
    {"g": 1, "c": 0, "d": 0},
    {"y": (0, 5)},
)
# The host's mean is 1, so a rare parasitoid cannot grow if a < 1.
PARASITISED = dl.Map(
    {"H": "H*exp(r*(1 - H) - a*P)", "P": "H*(1 - exp(-a*P))"},
    {"r": 3, "a": 0.8},
    {"H": (0, 9), "P": (0, 9)},
)
SEASONAL = dl.Map(
    {"x": "(r + a*t)*x*(1 - y)", "y": "x", "t": "Mod(t + 1, 2)"}, {"r": 1.8, "a": 0.02}
)


@pytest.fixture
def read(scripts):
    def readout(m, start):
        explorer = dl.explore(m, start, {name: (-9, 9) for name in list(m.params)[:1]})
        state = {"spec": explorer.spec, "values": dict(m.params), "start": explorer.start}
        return scripts.evaluate(READOUT, state)

    return readout


CASES = {
    "swings that grow": (BAILEY, [2, 1], "undecided", "each swing is larger"),
    "swings that grow slowly": (BAILEY.at(R=1.005), [2, 1], "undecided", "Undecided"),
    "heteroclinic cycle": (RIVALS, [0.1, 0.2, 0.3], "undecided", "crash in turn"),
    "with chaotic stays": (RIVALS.at(r=2.9, b=1.3), [0.1, 0.2, 0.3], "undecided", "crash in turn"),
    "crashes that recur": (RIVALS.at(r=2.9, b=1.19), [0.1, 0.2, 0.3], "chaos", "chaos"),
    "weak chaos": (dl.models.berkal().at(S=0.1589), [0.2, 0.7], "chaos", "exponent: 0.004"),
    "diagonal that repels": (PATCHES, [0.3, 0.3], "undecided", "set that repels"),
    "diagonal that attracts": (PATCHES.at(e=0.21), [0.3, 0.3], "chaos", "chaos"),
    "bursts from it": (PATCHES.at(e=0.193), [0.3, 0.6], "chaos", "chaos"),
    "caught by rounding": (PATCHES, [0.5, 0.5 + 1e-9], "cycle", "nudged off"),
    "drift": (PASSENGER.at(c=-1e-8), [0.3, 1], "undecided", "new extremes"),
    "diffusion": (PASSENGER.at(d=0.01), [0.3, 1], "undecided", "new extremes"),
    "axis that repels": (PASSENGER.at(g=1.01), [0.3, 0], "undecided", "set that repels"),
    "slow decline": (PASSENGER.at(g=0.9999), [0.3, 2], "chaos", "y is gone."),
    "slow convergence": (PASSENGER.at(g=0.9999, c=1e-4), [0.3, 2], "chaos", "steps. Largest"),
    "negative": (PASSENGER.at(g=0.5, d=1), [0.3, 2], "chaos", "y goes below zero."),
    "lost parasitoid": (PARASITISED, [0.5, 0.3], "chaos", "P is gone."),
    "lost at rest": (PARASITISED.at(r=1, a=0.99), [0.5, 0.3], "fixed point", "P is gone."),
    "both lost": (PARASITISED.at(r=-1), [0.5, 0.3], "fixed point", "H and P are gone."),
    "rare parasitoid": (PARASITISED.at(r=1, a=1.01), [0.5, 0.3], "fixed point", "1). Largest"),
    "forced cycle": (SEASONAL, [0.3, 0.4, 0], "cycle", "period 2"),
    "forced curve": (SEASONAL.at(r=2.1), [0.3, 0.4, 0], "invariant curve", "curve"),
}


@pytest.mark.parametrize(("m", "start", "kind", "words"), CASES.values(), ids=CASES)
def test_the_verdict_is_pythons(read, m, start, kind, words):
    said = read(m, start)
    found = dl.attractor(m, start)
    assert said["kind"] == found.kind == kind
    assert words in said["text"]
    if kind != "undecided":
        assert said["residents"].rstrip(".") == remarks(m, found.present, found.least).item()
        assert "underflowed" not in said["text"]


def test_a_curved_set_that_repels(read, scripts):
    """y = exp(x) is invariant to the last bit, and the offset from it has the slope k."""
    parts = {"f": "3.9*x*(1 - x)"}
    m = dl.Map({"x": "f", "y": "exp(f) + tanh(k*(y - exp(x)))"}, {"k": 2}, where=parts)
    start = [0.3, scripts.evaluate("Math.exp(0.3)")]
    assert "set that repels" in read(m, start)["text"]
    assert read(m.at(k=0.5), start)["kind"] == "chaos"


def test_chaos_that_escapes_later_is_no_attractor(read):
    """The second variable drifts below zero at step 10,001, where its root is lost."""
    m = dl.Map({"x": "r*x*(1 - x)", "y": "y - 1 + sqrt(y)/1e30"}, {"r": 3.9})
    assert read(m, [0.3, 9999.5])["text"] == "The orbit escapes at step 10001."


@pytest.mark.parametrize(
    "prey", ["x*exp(r*(1 - x) - 1.9*y/(x + y))", "x + 0.3*(r*x*(1 - x) - 1.9*x*y/(x + y))"]
)
def test_a_collapse_onto_a_singularity_is_no_escape(read, prey):
    m = dl.Map({"x": prey, "y": "y*exp(1.3*x/(x + y) - 0.5)"}, {"r": 0.5})
    said = read(m, [0.6, 0.3])
    assert said["kind"] == "undecided" and "not defined" in said["text"]
    assert read(m.at(r=1.9), [0.6, 0.3])["kind"] == "fixed point"


def test_the_page_takes_a_singularity_for_no_fixed_point_and_no_escape(show):
    m = dl.Map(
        {"x": "x*exp(0.5*(1 - x) - a*y/(x + y))", "y": "y*exp(1.3*x/(x + y) - 0.5)"}, {"a": 0.82}
    )
    page = show(dl.explore(m, [0.6, 0.3], {"a": (0.2, 2.5)}))
    expect(page.get_by_text("Where it is blank")).not_to_contain_text("escapes")
    expect(page.get_by_role("status")).not_to_contain_text("(0, 0)")


def test_a_predator_under_a_root_dies_out(read):
    formulas = {"x": "x*exp(1 - x - sqrt(y))", "y": "y*exp(c*x - 0.5)"}
    said = read(dl.Map(formulas, {"c": 0.2}, {"y": (0, 5)}), [0.6, 0.3])
    assert (said["kind"], said["residents"]) == ("fixed point", "y is gone.")


def test_an_unstable_driver_is_no_clock(read):
    m = dl.Map({"x": "a*x + t", "t": "Mod(3*t, 1)"}, {"a": 0.5})
    assert "unstable cycle of period 2" in read(m, [0, 0.25])["text"]


def test_basins_list_no_set_that_repels(scripts):
    fates = """({ spec, values, starts }) => {
      const system = compile(spec)(values);
      const basins = new Basins({ system, space: new Space(spec, system), points: [] });
      return starts.map((start) => finish(basins.fate(start)).name);
    }"""
    explorer = dl.explore(PATCHES, [0.3, 0.6], {"e": (0, 1)})
    line = np.linspace(0.05, 0.9, 4).tolist()
    starts = [[x, y] for x in line for y in line]
    state = {"spec": explorer.spec, "values": explorer.values, "starts": starts}
    assert scripts.evaluate(fates, state) == [
        "undecided" if x == y else "2-cycle" for x, y in starts
    ]


def test_the_readout_waits_for_the_test_and_drops_one_that_is_out_of_date(show):
    page = show(dl.explore(PATCHES, [0.3, 0.3], {"e": (0, 0.5)}))
    readout = page.get_by_role("status")
    expect(readout).to_contain_text("set that repels")
    slide = """(couplings) => {
      const app = document.querySelector(".dynlib-explorer").explorer;
      return couplings.map((e) => {
        app.change({ e });
        return [app.readout.ariaBusy, app.orbitLine.textContent.split(".")[0]];
      });
    }"""
    assert page.evaluate(slide, [0.1, 0.4]) == [
        ["true", "No period shows"],
        ["false", "The orbit shows chaos over 6000 steps"],
    ]

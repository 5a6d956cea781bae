"""A reader makes a bold change in a chapter's `parameters` cell, and runs all its cells.

Either the run finishes, with all its figures and with presets that do what their labels say. Or the
next cell raises the error of `locate` or `coexistence`, and a wider search by another method agrees
that the point is not there.

The changes are each parameter at ±30%, and each value that the chapter names. Those are found, and
not declared: `name = number` counts, for any parameter, wherever it stands in a Markdown cell or in
a comment of the `parameters` cell. A change is made in all the maps of that cell at once, and if
that is refused, in each of them alone.

By default each chapter takes the former in a seeded order until one run finishes. With
$DYNLIB_EVERY_PARAMETER set it takes them all. Select with `-k imran`, or `-k "imran and r-times"`.
The cells run in this process, and figures are inspected and not painted. Cells that the change
cannot reach, such as checks of the paper's own map, are left to nbmake.
"""

import os
import random
import re
from itertools import pairwise
from typing import NamedTuple

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest

import dynlib as dl
from dynlib.tools.chapter.lookup import NotFoundError
from tests.book.names import bound_and_borrowed

from book._ext.runs import CHAPTERS

pytestmark = pytest.mark.filterwarnings(
    "ignore::dynlib.SearchWarning", "ignore::dynlib.UnderflowWarning"
)
EVERY_PARAMETER = bool(os.environ.get("DYNLIB_EVERY_PARAMETER"))
# Labels that name a setting, and promise no motion.
SETTING = r"no control|(the paper's|our) \w+|Example \d|\S+ = [\d.]+"


class Change(NamedTuple):
    name: str
    how: str  # "times" or "at"
    number: float

    def made_in(self, m):
        value = self.number if self.how == "at" else self.number * m.params[self.name]
        return m.at(**{self.name: round(value, 12)})

    def __str__(self):
        return f"{self.name}-{self.how}-{self.number:g}"


def named_values(text, names):
    """Each (name, value) that the text spells as `name = number`, in LaTeX or in code."""
    plain = re.sub(r"(?<=\w)_\{?(\d)\}?", r"\1", text)
    # The name must open the formula or clause, and the number must close it.
    equation = r"(?:^|[$`(]|[,a-z#] )\\?(\w+) ?= ?(\d+(?:\.\d+)?)(?=[$`),;]|\.?$|\.? [A-Za-z]{2})"
    found = re.findall(equation, plain, re.MULTILINE)
    return sorted({(name, float(value)) for name, value in found if name in names})


def test_named_values_are_found():
    text = r"At $b = 2.5$, $H_2 = 1$ or $\alpha = 0.5$, but not $b = 1 + s$, $2b = 3$ or $s = 4$."
    names = ["b", "H2", "alpha"]
    assert named_values(text, names) == [("H2", 1), ("alpha", 0.5), ("b", 2.5)]
    assert named_values("# try b=2.6 or H2=1.2", names) == [("H2", 1.2), ("b", 2.6)]


def sources(path, cell_type):
    return [c.source for c in nbformat.read(path, as_version=4).cells if c.cell_type == cell_type]


def changes(path):
    model = getattr(dl.models, path.stem)()
    comments = re.findall("#.*", sources(path, "code")[1])
    named = named_values("\n".join(sources(path, "markdown") + comments), model.params)
    bold = [Change(name, "times", factor) for name in model.params for factor in (0.7, 1.3)]
    return bold + [Change(name, "at", value) for name, value in named]


def reached(cells, changed):
    """The cells that depend on the `changed` names, and those whose results they need."""
    scopes = [bound_and_borrowed(source) for source in cells]
    changed = set(changed)
    for bound, borrowed in scopes:
        if borrowed & changed:
            changed |= bound
    needed = set()
    kept = []
    for source, (bound, borrowed) in reversed(list(zip(cells, scopes, strict=True))):
        if borrowed & changed or bound & needed:
            needed |= borrowed
            kept.insert(0, source)
    return kept


def test_only_cells_that_a_change_cannot_reach_are_skipped():
    cells = ["a = 1", "b = 2", "c = m + a", "print(b)", "print(c)"]
    assert reached(cells, {"m"}) == ["a = 1", "c = m + a", "print(c)"]


def points_without(absent, m):
    """The fixed points at which just these variables are zero, in a domain five times as large."""
    roomy = m.within(**{name: (0, 5 * high) for name, (_, high) in m.domain.items()})
    wanted = [name not in absent for name in m.variables]
    return [point for point in dl.fixed_points(roomy) if list(point.state > 1e-7) == wanted]


def kinds_by_bisection(m, parameter, interval, absent):
    """How sinks end, seen without continuation and over a wider interval."""

    def sinks(value):
        points = points_without(absent, m.at(**{parameter: value}))
        return [point for point in points if point.kind == "sink"]

    # A fractional order cannot exceed 1.
    top = interval[1] if parameter == "alpha" else 4 * interval[1]
    samples = [(value, bool(sinks(value))) for value in np.geomspace(top / 4000, top, 40)]
    kinds = set()
    for (inside, stable), (outside, next_stable) in pairwise(samples):
        if stable == next_stable:
            continue
        if next_stable:
            inside, outside = outside, inside
        for _ in range(12):
            middle = (inside + outside) / 2
            if sinks(middle):
                inside = middle
            else:
                outside = middle
        last = sinks(inside)[0]
        leading = last.multipliers[0]
        if leading.imag:
            kinds.add("neimark-sacker")
        elif leading.real < 0:
            kinds.add("flip")
        else:  # at a branch point a population dwindles to zero, and at a fold none does
            dwindles = ((last.state > 1e-7) & (last.state < 1e-2)).any()
            kinds.add("branch" if dwindles else "fold")
    return kinds


def test_bisection_sees_beyond_the_interval(delayed):
    assert kinds_by_bisection(delayed, "r", (0.5, 1.5), ()) == {"branch", "neimark-sacker"}


def checked_locate(m, kind, parameter, interval, absent=()):
    try:
        return dl.chapter.locate(m, kind, parameter, interval, absent)
    except NotFoundError as error:
        assert kind not in kinds_by_bisection(m, parameter, interval, absent), error
        error.confirmed = True
        raise


def checked_coexistence(m):
    try:
        return dl.chapter.coexistence(m)
    except NotFoundError as error:
        assert len(points_without((), m)) != 1, error
        error.confirmed = True
        raise


def does_what_it_says(label, m, start):
    if re.fullmatch(SETTING, label):
        return True
    radii = {"threshold": 1, "both multipliers zero": 0}
    if label in radii:
        largest = [abs(point.multipliers[0]) for point in points_without((), m)]
        return np.isclose(largest, radii[label], atol=1e-3).any()
    fate = dl.attractor(m, start)
    if label == "escape" or fate.escaped:
        return label == "escape" and fate.escaped
    if label == "extinction":
        return not fate.present.any()
    motion, *remarks = label.split(", ")
    true_motion = {"fixed point": "steady", "cycle": f"{fate.period}-cycle"}.get(
        fate.kind, fate.kind
    )
    true_remarks = [f"no {name}" for name in np.array(m.variables)[~fate.present]]
    if fate.negative:
        true_remarks.append("negative")
    return motion == true_motion and remarks == true_remarks


def check_presets(explorer):
    for case in explorer.spec["cases"][1:]:
        there = explorer.map.at(**case["values"])
        assert does_what_it_says(case["name"], there, case["start"]), case
        for slider in explorer.spec["sliders"]:
            in_range = slider["low"] <= case["values"][slider["name"]] <= slider["high"]
            assert in_range or explorer.spec["triangle"], (case, slider)


@pytest.fixture
def drawn(monkeypatch):
    """The labels of the figures that are finished with something in them. Presets are checked."""
    labels = []
    explore = dl.explore

    def captioned(axes, label, caption, alt):
        figure = np.ravel(np.array(axes, object))[0].figure
        if any(ax.has_data() for ax in figure.axes):
            labels.append(label)
        plt.close(figure)

    def checked_explore(*arguments, **options):
        explorer = explore(*arguments, **options)
        check_presets(explorer)
        return explorer

    monkeypatch.setattr(dl.plot, "captioned", captioned)
    monkeypatch.setattr(dl, "explore", checked_explore)
    monkeypatch.delenv("DYNLIB_RECORDS", raising=False)
    with plt.rc_context():
        yield labels


def play(path, change, drawn, keys=None):
    """Run the chapter with the change in the maps named by `keys`, or in all of them.

    Returns the cells that ran and their names, or None if the change is rightly refused.
    """
    imports, parameters, search, *rest = sources(path, "code")
    scope = {}
    exec(imports, scope)
    exec(parameters, scope)
    scope.update(locate=checked_locate, coexistence=checked_coexistence)
    typed, _ = bound_and_borrowed(parameters)
    if keys is None:
        keys = sorted(key for key in typed if isinstance(scope[key], dl.Map))
    for key in keys:
        scope[key] = change.made_in(scope[key])

    try:
        exec(search, scope)
    except NotFoundError as error:
        assert getattr(error, "confirmed", False), error
        print(f"{change} in {', '.join(keys)}: {error}")
        if len(keys) == 1:
            return None
        runs = [play(path, change, drawn, [key]) for key in keys]
        return next(filter(None, runs), None)

    cells = reached(rest, typed | bound_and_borrowed(search)[0])
    drawn.clear()
    for source in cells:
        exec(source, scope)
    assert len(drawn) == sum(source.count("captioned(") for source in cells) > 0
    return cells, scope


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_changed_chapter_runs_and_its_cells_run_again(path, drawn):
    order = [change for change in changes(path) if change.how == "times"]
    random.Random(path.stem).shuffle(order)
    runs = (play(path, change, drawn) for change in order)
    cells, scope = next(filter(None, runs))

    # Backwards, each cell meets the names as all the later ones left them. The drawings are slow,
    # and `test_form` shows that none of their names is rebound.
    for source in reversed(cells):
        if "captioned(" not in source:
            exec(source, scope)


if EVERY_PARAMETER:
    CASES = [
        pytest.param(path, change, id=f"{path.stem}-{change}")
        for path in CHAPTERS
        for change in changes(path)
    ]

    @pytest.mark.parametrize(("path", "change"), CASES)
    def test_every_change_finishes_or_is_rightly_refused(path, change, drawn):
        play(path, change, drawn)

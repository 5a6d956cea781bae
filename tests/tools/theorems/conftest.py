"""The child's steps, taken in the test's own process, where an error is not forgiven."""

import pytest

import dynlib as dl
from dynlib.local.branches import distinct_bifurcations
from dynlib.local.points import find_cycles
from dynlib.tools.theorems.closed_forms import sampled
from dynlib.tools.theorems.family import Family
from dynlib.tools.theorems.search import Search
from dynlib.tools.theorems.sentences import Sentences


def finished(m, parameter, interval, points, branches, with_theorems):
    samples = sampled(m, parameter, points, branches)
    bifurcations = distinct_bifurcations(branches) if branches else []
    search = Search(Family(m, parameter, interval), interval, samples, bifurcations)
    for step in search.steps(with_theorems):
        step()
    return search


@pytest.fixture
def searched():
    """The search along the branches over an interval."""

    def search(m, parameter, interval, with_theorems=True):
        branches = dl.branches(m, parameter, interval)
        return finished(m, parameter, interval, [], branches, with_theorems)

    return search


@pytest.fixture
def stated():
    """What is found from the fixed points at the map's own values alone, and the printed text."""

    def state(m, parameter):
        value = m.params[parameter]
        interval = tuple(sorted((0.9 * value, 1.1 * value)))
        found = finished(m, parameter, interval, find_cycles(m, 1), [], True).found
        blocks = Sentences(m, parameter, found.forms, found.starred, []).theorems()
        return found, "\n".join(block.text for block in blocks)

    return state

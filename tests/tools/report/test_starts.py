"""A report's orbits find the attractor with the most species."""

import numpy as np
import pytest

import dynlib as dl
from dynlib.tools.report import long_run
from dynlib.tools.report.starts import beside_fixed_points, improved_starts

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def allee():
    """The positive sink lasts until a = 2.4(1 − x)(0.29 + x)/0.29 peaks, at 3.443."""
    return dl.Map({"x": "x*exp(2.4*(1 - x) - 0.29*a/(0.29 + x))"}, {"a": 1}, {"x": (0, 10)})


def test_the_start_is_beside_the_sink_and_not_the_threshold(allee):
    values = np.linspace(0.51, 4.2, 600)
    starts = beside_fixed_points(allee, dl.branches(allee, "a", (0.51, 4.2)), values)
    found = dl.attractor(allee, starts, {"a": values})
    assert found.present[:, 0].tolist() == (values < 2.4 * 0.645**2 / 0.29).tolist()
    assert "period 2 (0.51 to 0.93" in long_run.attractor_table(found, "a").notes[-1]


def test_a_loss_is_tried_again_from_where_a_neighbour_ended(allee):
    """The start 0.2 lies below the Allee threshold from a = 3.244 on."""
    values = np.linspace(3.2, 3.6, 90)
    starts = np.full((90, 1), 0.2)
    first = dl.attractor(allee, starts, {"a": values})
    assert first.present.sum() < 12
    found = dl.attractor(allee, improved_starts(first, starts, []), {"a": values})
    assert found.present[:, 0].tolist() == (values < 3.443).tolist()


def test_so_is_an_escape():
    """The sink x = 1 has the basin (0, 1 + 1/r), which holds the start 2 only for r < 1."""
    m = dl.Map({"x": "x + r*x*(1 - x)"}, {"r": 1})
    values = np.linspace(1.9, 0.5, 60)
    starts = np.full((60, 1), 2.0)
    first = dl.attractor(m, starts, {"r": values})
    assert first.escaped.sum() > 30
    found = dl.attractor(m, improved_starts(first, starts, []), {"r": values})
    assert found.state[:, 0] == pytest.approx(1)

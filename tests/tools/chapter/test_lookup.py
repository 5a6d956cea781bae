"""Picking out a result."""

import pytest

import dynlib as dl
from dynlib.chapter import coexistence, locate, only

# The multipliers are 2 − r and 2 − 2r/3 at (1 − 1/r, 1 − 3/(2r)), so y flips only after x has.
PAIR = dl.Map(
    {"x": "r*x*(1 - x)", "y": "2*r*y*(1 - y)/3"}, {"r": 2}, domain={"x": (0, 1), "y": (0, 1)}
)


def test_locate_takes_the_fixed_point_with_the_right_species():
    point = locate(PAIR, "flip", "r", (0.5, 5))
    assert point.value == pytest.approx(3)
    assert point.state == pytest.approx([2 / 3, 1 / 2])
    assert locate(PAIR, "branch", "r", (0.5, 5), absent=["y"]).value == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("kind", "interval", "instead"),
    [
        ("neimark-sacker", (2, 5), "there is only a flip at r = 3."),
        ("flip", (3.5, 5), "no fixed point with those signs is stable there."),
        ("flip", (2, 2.5), "the fixed point is stable wherever it has those signs."),
        ("flip", (0.5, 1.2), "the map's domain holds no fixed point with those signs."),
    ],
)
def test_locate_says_what_was_sought_where_and_what_there_is(kind, interval, instead):
    with pytest.raises(LookupError) as error:
        locate(PAIR, kind, "r", interval)
    where = "with x > 0 and y > 0 was sought for {} ≤ r ≤ {}, but ".format(*interval)
    assert str(error.value).endswith(where + instead)


def test_a_misspelt_request_is_not_taken_for_a_missing_point():
    with pytest.raises(ValueError, match="hopf"):
        locate(PAIR, "hopf", "r", (2, 5))
    with pytest.raises(ValueError, match="z"):
        locate(PAIR, "flip", "r", (2, 5), absent=["z"])


def test_only_and_coexistence_refuse_none_and_several(delayed):
    points = dl.fixed_points(delayed)
    assert only(points, kind="sink").state == pytest.approx([4 / 9, 4 / 9])
    assert coexistence(delayed).state == pytest.approx([4 / 9, 4 / 9])
    with pytest.raises(LookupError, match=r"2 were found: a fixed point at \(0, 0\) and a"):
        only(points)
    with pytest.raises(LookupError, match="with kind 'source' was sought, but there is no match"):
        only(points, kind="source")
    with pytest.raises(LookupError, match="none to choose from"):
        only([])
    with pytest.raises(LookupError, match=r"has only a fixed point at \(0, 0\)\.$"):
        coexistence(PAIR.at(r=0.5))


def test_jupyter_is_given_the_sentence_in_place_of_a_traceback():
    with pytest.raises(LookupError) as error:
        only([1, 2])
    sentence = "One result was sought, but 2 were found: 1 and 2."
    assert error.value._render_traceback_() == [sentence]

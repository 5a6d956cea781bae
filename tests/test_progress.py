"""The progress bar, on a clock that the test sets."""

import io
import sys
from unittest import mock

import IPython
import pytest
import tqdm.std

from dynlib import progress


@pytest.fixture
def shown(monkeypatch):
    """What a cp1252 console shows for these pairs of time and work done."""

    def run(total, reports):
        console = io.TextIOWrapper(io.BytesIO(), "cp1252")
        monkeypatch.setattr(sys, "stderr", console)
        monkeypatch.delenv("DYNLIB_PROGRESS", raising=False)
        clock = [0]
        monkeypatch.setattr(tqdm.std, "time", lambda: clock[0])
        with progress.Progress(total) as bar:
            for now, done in reports:
                clock[0] = now
                bar.update(done, "λ ≈ 1")
        console.flush()
        return console.buffer.getvalue().decode("cp1252")

    return run


def test_a_compile_before_quick_work_shows_nothing(shown):
    assert shown(100, [(0, 0), (5, 0), (5.1, 30), (5.2, 60), (5.3, 100)]) == ""


def test_work_that_is_nearly_over_shows_nothing(shown):
    assert shown(100, [(0, 1), (2.5, 95), (2.7, 100)]) == ""


def test_the_first_estimate_leaves_out_the_compile(shown):
    text = shown(100, [(0, 0), (60, 10), (63, 20)])
    assert "20%|#" in text and "00:24 left" in text and "? left" not in text


def test_work_of_unknown_length_shows_the_time_spent(shown):
    assert "00:07 so far" in shown(None, [(0, 1), (7, 2)])


def test_in_a_notebook_the_bar_is_an_output_that_is_emptied_and_stderr_gets_nothing(shown):
    with (
        mock.patch.object(IPython, "get_ipython"),
        mock.patch("IPython.display.display") as display,
    ):
        assert shown(100, [(0, 10), (3, 20), (6, 30)]) == ""
    (first,) = display.call_args_list
    second, last = display.return_value.update.call_args_list
    assert "20%|█" in first.args[0]["text/plain"] and "30%" in second.args[0]["text/plain"]
    assert not any(last.args[0].values())

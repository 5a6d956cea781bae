"""Settings for all tests, the docstrings' examples and the notebooks among them."""

import os
from unittest import mock

import matplotlib
import matplotlib.pyplot as plt
import pytest
from hypothesis import settings

import dynlib

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


def pytest_configure(config):
    """Keep each run that nbmake makes, so that the book is built without running it again."""
    if not config.getoption("nbmake", False):
        return
    from nbmake.nb_run import NotebookRun

    from book._ext import runs

    execute = NotebookRun.execute

    def execute_and_keep(run):
        if (path := run.filename.resolve()) not in runs.NOTEBOOKS:
            return execute(run)
        with mock.patch.dict(os.environ, runs.environment(path)):
            result = execute(run)
        if result.error is None and not run.find_import_errors:
            runs.keep(runs.kept(path), result.nb)
        return result

    NotebookRun.execute = execute_and_keep


def pytest_collection_modifyitems(items):
    """The long notebooks go first, and what reads their runs goes last, so that no core waits."""

    def turn(item):
        if item.path.suffix == ".ipynb":
            return 2 if item.path.stem == "findings" else 0
        return 3 if item.path.name == "test_pages.py" else 1

    items.sort(key=turn)


@pytest.fixture(autouse=True)
def _surroundings(doctest_namespace):
    doctest_namespace["dl"] = dynlib
    yield
    plt.close("all")

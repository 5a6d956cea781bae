"""Settings for all tests, the docstrings' examples among them."""

import matplotlib
import matplotlib.pyplot as plt
import pytest
from hypothesis import settings

import dynlib

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=25)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _surroundings(doctest_namespace):
    doctest_namespace["dl"] = dynlib
    yield
    plt.close("all")

"""A reader changes a parameter, runs the chapter, and then runs its cells again.

Each chapter is tried with its first parameter lowered. With $DYNLIB_EVERY_PARAMETER set, each
parameter in turn is lowered and raised, which takes far longer. The cells run in this process, and
their figures are inspected and not painted, since nbmake pays for a kernel and for the painting.
"""

import os

import matplotlib.pyplot as plt
import nbformat
import numpy as np
import pytest

import dynlib as dl

from book._ext.runs import CHAPTERS

EVERY_PARAMETER = bool(os.environ.get("DYNLIB_EVERY_PARAMETER"))


def changes():
    for path in CHAPTERS:
        names = list(getattr(dl.models, path.stem)().params)
        moves = [(name, factor) for name in names for factor in (0.96, 1.04)]
        for name, factor in moves if EVERY_PARAMETER else moves[:1]:
            yield pytest.param(path, name, factor, id=f"{path.stem}-{name}-{factor}")


@pytest.fixture
def drawn(monkeypatch):
    """The labels of the figures that are finished with something in them."""
    labels = []

    def captioned(axes, label, caption, alt):
        figure = np.ravel(np.array(axes, object))[0].figure
        if any(ax.has_data() for ax in figure.axes):
            labels.append(label)
        plt.close(figure)

    monkeypatch.setattr(dl.plot, "captioned", captioned)
    monkeypatch.delenv("DYNLIB_RECORDS", raising=False)
    with plt.rc_context():
        yield labels


@pytest.mark.filterwarnings("ignore::dynlib.SearchWarning", "ignore::dynlib.UnderflowWarning")
@pytest.mark.parametrize(("path", "name", "factor"), list(changes()))
def test_a_changed_chapter_runs_and_its_cells_run_again(path, name, factor, drawn):
    cells = [cell for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    imports, parameters, *rest = [cell.source for cell in cells]
    scope = {}
    exec(imports, scope)
    before = set(scope)
    exec(parameters, scope)
    # A chapter with several sets of values defines a map for each.
    maps = {key: scope[key] for key in set(scope) - before if isinstance(scope[key], dl.Map)}
    assert "m" in maps
    for key, m in maps.items():
        scope[key] = m.at(**{name: factor * m.params[name]})

    for source in rest:
        exec(source, scope)
    assert len(drawn) == sum(source.count("captioned(") for source in rest) > 0

    # Backwards, each cell meets the names as all the later ones left them. The drawings are slow,
    # and are left to the long run; `test_form` shows that none of their names is rebound.
    for source in reversed(rest):
        if EVERY_PARAMETER or "captioned(" not in source:
            exec(source, scope)

"""A reader changes a parameter, runs the chapter, and then runs its cells again.

Each chapter is tried with its first parameter raised. With $DYNLIB_EVERY_PARAMETER set, each
parameter in turn is raised and lowered, which takes far longer.
"""

import os

import nbformat
import pytest
from nbclient import NotebookClient

import dynlib as dl

from book._ext.runs import CHAPTERS

# A chapter with several sets of values defines a map for each in its cell of parameters.
MOVE = """
for _name, _map in list(globals().items()):
    if isinstance(_map, dl.Map) and _name not in _before:
        globals()[_name] = _map.at({name}={factor} * _map.params["{name}"])
"""


def changes():
    for path in CHAPTERS:
        names = list(getattr(dl.models, path.stem)().params)
        moves = [(name, factor) for name in names for factor in (1.04, 0.96)]
        if not os.environ.get("DYNLIB_EVERY_PARAMETER"):
            moves = moves[:1]
        for k, (name, factor) in enumerate(moves):
            yield pytest.param(path, name, factor, k == 0, id=f"{path.stem}-{name}-{factor}")


def figures(cell):
    return sum("image/png" in output.get("data", {}) for output in cell.outputs)


@pytest.mark.parametrize(("path", "name", "factor", "again"), list(changes()))
def test_a_changed_chapter_runs_and_any_cell_runs_again(path, name, factor, again, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    for cell in code:
        if "parameters" in cell.metadata.get("tags", []):
            move = MOVE.format(name=name, factor=factor)
            cell.source = f"_before = set(globals())\n{cell.source}\n{move}"
    # Backwards, every cell meets the names as all the later cells left them. The first cell
    # starts the list of claims afresh, and the parameters would not be moved a second time.
    repeats = [nbformat.v4.new_code_cell(cell.source) for cell in reversed(code[2:]) if again]
    notebook.cells = code + repeats
    environment = os.environ | {"DYNLIB_PROGRESS": "0", "DYNLIB_RECORDS": ""}
    NotebookClient(notebook, timeout=600).execute(cwd=tmp_path, env=environment)
    drawing = [cell for cell in notebook.cells if "captioned(" in cell.source]
    assert drawing and all(figures(cell) for cell in drawing)

"""The notebooks as they are stored, and the README's example."""

import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

ROOT = Path(__file__).parents[2]
NOTEBOOKS = [*ROOT.glob("book/*.ipynb"), *ROOT.glob("book/chapters/*.ipynb")]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_has_no_outputs_and_no_directives(path):
    cells = nbformat.read(path, as_version=4).cells
    assert not any(cell.get("outputs") for cell in cells), "clear the outputs before committing"
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert re.findall(r"```\{|:::|\{[a-z:]+\}`", prose) == []


def test_the_readme_example_runs(tmp_path):
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    run = subprocess.run([sys.executable, "-c", example], cwd=tmp_path, capture_output=True)
    assert run.returncode == 0, run.stderr
    assert b"neimark-sacker" in run.stdout and list(tmp_path.glob("*.html"))

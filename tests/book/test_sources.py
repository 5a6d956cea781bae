"""The notebooks as they are stored, and the README's example."""

import os
import re
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from book._ext.runs import BOOK, NOTEBOOKS, SUMMARIES

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_has_no_outputs_and_no_directives(path):
    cells = nbformat.read(path, as_version=4).cells
    assert not any(cell.get("outputs") for cell in cells), "clear the outputs before committing"
    prose = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    assert re.findall(r"```\{|:::|\{[a-z:]+\}`", prose) == []


def test_the_markdown_pages_have_no_directives_either():
    assert [page.name for page in BOOK.glob("*.md") if "```{" in page.read_text("utf-8")] == []


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_cells_are_short_and_need_no_file_beside_them(path):
    cells = [c.source for c in nbformat.read(path, as_version=4).cells if c.cell_type == "code"]
    assert [cell[:60] for cell in cells if len(cell.splitlines()) > 30] == []
    imported = set(re.findall(r"^\s*(?:from|import) (\w+)", "\n".join(cells), re.M))
    beside = {file.stem for file in [*BOOK.iterdir(), *path.parent.iterdir()]}
    assert imported & beside == ({"_ext"} if path in SUMMARIES else set())


def test_the_readme_example_runs_on_a_windows_console(tmp_path):
    example = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text("utf-8"), re.S)[1]
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONIOENCODING": "cp1252"}}
    run = subprocess.run([sys.executable, "-c", example], capture_output=True, **options)
    assert run.returncode == 0, run.stderr
    assert b"neimark-sacker" in run.stdout and list(tmp_path.glob("*.html"))

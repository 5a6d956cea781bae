"""The form that every notebook keeps: labelled folds, and cells that can be run again."""

import ast
import re
from collections import Counter
from itertools import pairwise

import matplotlib.pyplot as plt
import nbformat
import pytest

import dynlib as dl
from tests.book.names import bound_and_borrowed

from book._ext.runs import AUDITS, CHAPTERS, NOTEBOOKS


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def cells_of(path):
    return nbformat.read(path, as_version=4).cells


def code_of(path):
    return [cell for cell in cells_of(path) if cell.cell_type == "code"]


def tags(cell):
    return set(cell.metadata.get("tags", []))


def folded(cell):
    return bool(tags(cell) & {"hide-input", "hide-cell"})


def rebound(sources):
    """The names that pass from one cell to another, and that more than one cell binds."""
    scopes = [bound_and_borrowed(source) for source in sources]
    bindings = Counter(name for bound, _ in scopes for name in bound)
    return {name for _, borrowed in scopes for name in borrowed if bindings[name] > 1}


def test_rebinding_is_noticed():
    assert rebound(["a = 1", "print(a)", "a = 2"]) == {"a"}
    assert rebound(["a = 1", "a += 1"]) == {"a"}
    assert rebound(["a = 1\ndef f(): return a", "for a in [2]: pass"]) == {"a"}
    assert rebound(["a = 1\nprint(a)", "a = 2\nprint([a for _ in 'xy'])"]) == set()


@each(NOTEBOOKS)
def test_no_cell_rebinds_a_name_that_another_needs(path):
    assert rebound(cell.source for cell in cells_of(path) if cell.cell_type == "code") == set()


@each(NOTEBOOKS)
def test_a_fold_says_what_it_holds_on_the_page_and_in_jupyterlab(path):
    for cell in filter(folded, cells_of(path)):
        label = cell.metadata.get("mystnb", {}).get("code_prompt_show")
        assert cell.source.splitlines()[0] == f"# {label}"
        assert cell.metadata["jupyter"]["source_hidden"]


@each(NOTEBOOKS)
def test_folds_are_not_stacked(path):
    stacked = [b.source[:60] for a, b in pairwise(cells_of(path)) if folded(a) and folded(b)]
    assert stacked == []


@each(NOTEBOOKS)
def test_no_drawing_cell_asserts(path):
    drawing = [c.source for c in cells_of(path) if re.search(r"captioned\(|explore\(", c.source)]
    assert [cell[:60] for cell in drawing if re.search(r"\bassert\b|\bclaims\.", cell)] == []


@each(NOTEBOOKS)
def test_our_equations_are_not_numbered_as_the_papers_number_theirs(path):
    assert re.findall(r"\\tag\{\d.*?\}", "".join(cell.source for cell in cells_of(path))) == []


@each(CHAPTERS + AUDITS)
def test_only_public_names_are_imported(path):
    code = "\n".join(cell.source for cell in cells_of(path))
    assert set(re.findall(r"(?:from|import) (dynlib\.[\w.]+)", code)) <= {"dynlib.chapter"}


@each(CHAPTERS)
def test_a_chapter_types_the_papers_map_and_then_locates_its_bifurcations(path):
    imports, parameters, search, *rest = code_of(path)
    assert "parameters" in tags(parameters) and not folded(parameters)
    assert re.search(r"^m = dl\.Map\(", parameters.source, re.MULTILINE)
    assert "locate(" in search.source
    assert not any("parameters" in tags(cell) for cell in rest)
    scope = {}
    with plt.rc_context():
        exec(imports.source, scope)
    exec(parameters.source, scope)
    model = getattr(dl.models, path.stem)()
    assert scope["m"].at(**model.params) == model


def unexplained(cells):
    """The names that a visible cell takes from a fold, and that no earlier prose gives as `name`.

    What is imported needs no introduction.
    """
    hidden = set()
    known = set()
    found = set()
    for cell in cells:
        if cell.cell_type == "markdown":
            known |= set(re.findall(r"`(\w+)[^`]*`", cell.source))
            continue
        bound, borrowed = bound_and_borrowed(cell.source)
        aliases = [node for node in ast.walk(ast.parse(cell.source)) if isinstance(node, ast.alias)]
        known |= {alias.asname or alias.name for alias in aliases}
        if folded(cell):
            hidden |= bound
        else:
            known |= bound - borrowed
            found |= (borrowed & hidden) - known
    return found


def test_a_name_from_a_fold_is_noticed():
    fold = nbformat.v4.new_code_cell("import os\na = b = 1", metadata={"tags": ["hide-input"]})
    prose = nbformat.v4.new_markdown_cell("Here `b` is 1, and so is a.")
    use = nbformat.v4.new_code_cell("print(os, a, b)")
    assert unexplained([fold, prose, use]) == {"a"}
    assert unexplained([fold, use, prose]) == {"a", "b"}


@each(CHAPTERS)
def test_visible_code_can_be_read_without_the_folds(path):
    assert unexplained(cells_of(path)) == set()


@each(CHAPTERS)
def test_a_chapter_shows_how_one_figure_is_drawn(path):
    assert any("captioned(" in cell.source and not folded(cell) for cell in code_of(path))


@each(CHAPTERS)
def test_a_chapter_ends_with_worked_exercises_whose_checks_are_silent(path):
    cells = cells_of(path)
    (start,) = [k for k, cell in enumerate(cells) if "## Exercises" in cell.source]
    assert not any("hide-cell" in tags(cell) for cell in cells[:start])
    exercises = cells[start::2]
    checks = cells[start + 1 :: 2]
    assert len(exercises) >= 2
    for number, (exercise, check) in enumerate(zip(exercises, checks, strict=True), 1):
        solution = r"<details><summary>Solution</summary>\n\n.+\n\n</details>"
        assert re.search(solution, exercise.source, re.DOTALL)
        assert "hide-cell" in tags(check)
        assert check.source.startswith(f"# Check the solution to exercise {number}\n")
        assert re.search(r"\bassert\b", check.source)
        assert not re.search(r"\b(print|display)\(", check.source)
        assert not isinstance(ast.parse(check.source).body[-1], ast.Expr)

"""The form that every notebook keeps: labelled folds, and cells that can be run again."""

import ast
import re
import symtable
from collections import Counter
from itertools import pairwise

import nbformat
import pytest

from book._ext.runs import AUDITS, CHAPTERS, NOTEBOOKS


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def cells_of(path):
    return nbformat.read(path, as_version=4).cells


def tags(cell):
    return set(cell.metadata.get("tags", []))


def folded(cell):
    return bool(tags(cell) & {"hide-input", "hide-cell"})


def globals_read(table):
    """The global names that a scope reads, with those that the scopes inside it read."""
    names = {s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced()}
    return names.union(*map(globals_read, table.get_children()))


def bound_and_borrowed(source):
    """The names that a cell binds, and those whose values it needs to stay as they are."""
    bound = set()
    borrowed = set()
    for statement in ast.parse(source).body:
        table = symtable.symtable(ast.unparse(statement), "cell", "exec")
        binds = {s.get_name() for s in table.get_symbols() if s.is_assigned() or s.is_imported()}
        reads = globals_read(table)
        if isinstance(statement, ast.AugAssign):
            reads |= binds
        if isinstance(statement, ast.For | ast.While | ast.With | ast.If | ast.Try):
            reads -= binds
        # A function looks its names up when it is called, which may be from a later cell.
        borrowed |= reads if isinstance(statement, ast.FunctionDef) else reads - bound
        bound |= binds
    return bound, borrowed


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
def test_a_chapter_opens_with_its_parameters_and_ends_with_exercises(path):
    cells = cells_of(path)
    code = [cell for cell in cells if cell.cell_type == "code"]
    (parameters,) = [cell for cell in code if "parameters" in tags(cell)]
    assert parameters in code[:2] and not folded(parameters)
    assert "m" in bound_and_borrowed(parameters.source)[0]
    (start,) = [k for k, cell in enumerate(cells) if "## Exercises" in cell.source]
    solutions = [cell for cell in cells[start:] if "hide-cell" in tags(cell)]
    assert len(solutions) in (2, 3)
    assert solutions == [cell for cell in cells if "hide-cell" in tags(cell)]

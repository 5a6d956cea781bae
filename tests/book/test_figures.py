"""The legends that notebooks make themselves stand outside the axes, as those of `dl.plot` do."""

import ast

import nbformat
import pytest

from book._ext.runs import NOTEBOOKS


def legends_on_data(source):
    """The calls of `legend` that do not put it beside the axes, or on a blank panel."""
    calls = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
    found = []
    for call in calls:
        if getattr(call.func, "attr", "") != "legend":
            continue
        owner = ast.unparse(call.func.value)
        options = {keyword.arg: ast.unparse(keyword.value) for keyword in call.keywords}
        above = (options.get("loc"), options.get("bbox_to_anchor")) == ("'lower left'", "(0, 1)")
        in_margin = owner == "figure" and ("outside" in options.get("loc", "") or "top=" in source)
        if not (above or in_margin or f'{owner}.axis("off")' in source):
            found.append(ast.unparse(call))
    return found


def test_a_legend_within_the_axes_is_found():
    for source in ["ax.legend()", "ax.legend(loc='lower left')", "figure.legend()"]:
        assert legends_on_data(source) == [source]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_no_legend_lies_on_data(path):
    cells = nbformat.read(path, as_version=4).cells
    sources = [cell.source for cell in cells if cell.cell_type == "code"]
    assert [call for source in sources for call in legends_on_data(source)] == []

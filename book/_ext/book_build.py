"""The book's Sphinx hooks: run the notebooks first, and trim the site last."""

import re
from pathlib import Path
from typing import Any

# A first import builds the font cache and says so, which inside a page would fail the build.
import matplotlib.font_manager  # noqa: F401

from . import runs, search

# The pages load tex-chtml.js. These are MathJax's other bundles, its speech rules for other
# languages, and what only a debugger or a long-retired browser would ask for.
UNUSED = (
    "mathjax/mml-*.js",
    "mathjax/tex-chtml-*.js",
    "mathjax/tex-mml-*.js",
    "mathjax/tex-svg*.js",
    "mathjax/node-main.js",
    "mathjax/input/mml/extensions/*",
    "mathjax/sre/mathmaps/[!be]*.json",
    "mathjax/sre/mathmaps/es.json",
    "vendor/**/*.ttf",
    "**/*.map",
)
# A line of the reference. A class with () shows no arguments, and "with" limits its members.
LISTED = re.compile(r"^- `(dynlib\.[\w.]+(?:\(\))?)`(?:, with `(\w+)`)?$", re.MULTILINE)


def source_of(app: Any, page: str) -> Path:
    return Path(app.env.doc2path(page)).resolve()


def run_notebooks(app: Any, env: Any, pages: list[str]) -> None:
    sources = {source_of(app, page) for page in pages}
    runs.run(path for path in runs.NOTEBOOKS if path in sources)


def read_run(app: Any, page: str, text: list[str]) -> None:
    """Render a notebook's run in place of its bare source, which is what gets downloaded."""
    path = source_of(app, page)
    if path in runs.NOTEBOOKS:
        text[0] = runs.kept(path).read_text(encoding="utf-8")


def expand_reference(app: Any, page: str, text: list[str]) -> None:
    """Put a docstring in place of each listed name. JupyterLab would show a directive raw."""
    if page == "book/reference":
        text[0] = LISTED.sub(directive_for, text[0])


def directive_for(listed: re.Match[str]) -> str:
    name, member = listed.groups()
    if name.count(".") == 2:  # so that it shows with its namespace, as prove.cycles
        name = name.replace(".", "::", 1)
    if name.rpartition(".")[2].islower():
        lines = [f".. autofunction:: {name}"]
    elif member:
        lines = [f".. autoclass:: {name}", f"   :members: {member}"]
    else:
        lines = [
            f".. autoclass:: {name}",
            "   :members:",
            "   :exclude-members: row, table",
        ]
    return "\n".join(["```{eval-rst}", *lines, "```"])


def jupyterlab_anchor(heading: str) -> str:
    """A heading's anchor by JupyterLab's rule, so that one link works there and in the book."""
    return heading.replace(" ", "-")


def accept_page_anchors(app: Any, tree: Any) -> None:
    """Let a link also name a section by its anchor in the built page, which is in lower case."""
    sections = app.env.metadata[app.env.docname].get("myst_slugs", {})
    for line, anchor, heading in list(sections.values()):
        sections.setdefault(anchor, (line, anchor, heading))


def mend_page(app: Any, page: str, template: str, context: Any, tree: Any) -> None:
    # The book runs no remote kernel, and thebe's script would be declared twice.
    scripts = context["script_files"]
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename}{s.attributes}"]
    if tree is not None and source_of(app, page) in runs.SUMMARIES:
        # These pages import from this folder, so they are not offered for download.
        for group in context["header_buttons"]:
            buttons = group.get("buttons", [])
            buttons[:] = [b for b in buttons if b["label"] != "download-source-button"]
        context["sourcename"] = ""
        context["body"] = re.sub(
            r'(href="[\w/-]+)\.ipynb\b', r"\1.html", context["body"]
        )


def escape_maths(
    app: Any, what: str, name: str, obj: Any, options: Any, lines: list[str]
) -> None:
    """In a docstring, |λ| and x* are mathematics and not markup. Examples are left alone."""
    for k, line in enumerate(lines):
        if line.startswith(">>>"):
            break
        lines[k] = line.replace("|", r"\|").replace("*", r"\*")


def index_pages(app: Any, error: Exception | None) -> None:
    if error is None:
        built = [page for page in runs.PAGES if page in app.env.found_docs]
        search.write_index(Path(app.outdir), built)


def trim(app: Any, error: Exception | None) -> None:
    for pattern in UNUSED:
        for file in Path(app.outdir, "_static").glob(pattern):
            file.unlink()


def setup(app: Any) -> dict[str, bool]:
    app.connect("env-get-outdated", lambda app, env, *changes: env.found_docs)
    app.connect("env-before-read-docs", run_notebooks)
    app.connect("source-read", read_run)
    app.connect("source-read", expand_reference)
    app.connect("doctree-read", accept_page_anchors)
    app.connect("html-page-context", mend_page, priority=900)
    app.connect("autodoc-process-docstring", escape_maths, priority=100)
    app.connect("build-finished", index_pages)
    app.connect("build-finished", trim, priority=900)
    return {"parallel_read_safe": False}

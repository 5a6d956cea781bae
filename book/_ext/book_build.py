"""The book's Sphinx hooks. Every build runs every page, with the findings last."""

import os
from typing import Any

# A first import builds the font cache and says so, which inside a page would fail the build.
import matplotlib.font_manager  # noqa: F401


def drop_thebe(app: Any, page: str, template: str, context: Any, tree: Any) -> None:
    """The book runs no remote kernel, and thebe's script would be declared twice."""
    scripts = context["script_files"]
    scripts[:] = [s for s in scripts if "thebe" not in f"{s.filename}{s.attributes}"]


def escape_maths(
    app: Any, what: str, name: str, obj: Any, options: Any, lines: list[str]
) -> None:
    """In a docstring, |λ| and x* are mathematics and not markup. Examples are left alone."""
    for k, line in enumerate(lines):
        if line.startswith(">>>"):
            break
        lines[k] = line.replace("|", r"\|").replace("*", r"\*")


def setup(app: Any) -> dict[str, bool]:
    os.environ["DYNLIB_PROGRESS"] = "0"  # the kernels inherit it, and draw no bars
    app.connect("env-get-outdated", lambda app, env, *changes: env.found_docs)
    app.connect(
        "env-before-read-docs",
        lambda app, env, pages: pages.sort(key=lambda page: page.endswith("findings")),
    )
    app.connect("html-page-context", drop_thebe, priority=900)
    app.connect("autodoc-process-docstring", escape_maths, priority=100)
    return {"parallel_read_safe": False}

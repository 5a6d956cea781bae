"""Make every build run every page, the findings last, and with no progress bars."""

import os
from typing import Any

# A first import builds the font cache and says so, which inside a page would fail the build.
import matplotlib.font_manager  # noqa: F401


def setup(app: Any) -> dict[str, bool]:
    os.environ["DYNLIB_PROGRESS"] = "0"  # the kernels inherit it
    app.connect("env-get-outdated", lambda app, env, *changes: env.found_docs)
    app.connect(
        "env-before-read-docs",
        lambda app, env, pages: pages.sort(key=lambda page: page.endswith("findings")),
    )
    return {"parallel_read_safe": False}

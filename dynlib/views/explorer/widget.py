"""The explorer as an ipywidget, and as HTML that needs no kernel."""

import html
import json
import uuid
from os import PathLike
from pathlib import Path
from typing import Any

import anywidget
import traitlets

from ...maps.map import Map, as_state

_FOLDER = Path(__file__).parent
# The scripts share one module scope, in this order, so that no build step is needed.
_SCRIPT = "\n".join(
    (_FOLDER / f"{name}.js").read_text(encoding="utf-8")
    for name in ("numerics", "canvas", "diagram", "panels", "explorer")
)
_STYLE = (_FOLDER / "explorer.css").read_text(encoding="utf-8")


class Explorer(anywidget.AnyWidget):
    """The result of `explore`.

    Attributes:
        values: Every parameter's current value. Assign a dictionary to move some of the sliders.
        start: The current start. It can be assigned too.
    """

    _esm = _SCRIPT
    _css = _STYLE
    spec: Any = traitlets.Dict().tag(sync=True)
    values: Any = traitlets.Dict().tag(sync=True)
    start: Any = traitlets.Any().tag(sync=True)

    def __init__(self, m: Map, **traits: Any) -> None:
        self._map = m
        super().__init__(**traits)

    @traitlets.validate("values")
    def _check_values(self, proposal: Any) -> dict[str, float]:
        self._map = self._map.at(**proposal["value"])
        return dict(self._map.params)

    @traitlets.validate("start")
    def _check_start(self, proposal: Any) -> list[float]:
        return as_state(self._map, proposal["value"], "The start").tolist()

    @property
    def map(self) -> Map:
        """The map at the current slider values."""
        return self._map

    def _html(self) -> str:
        state = json.dumps({"spec": self.spec, "values": self.values, "start": self.start})
        state = state.replace("<", "\\u003c")
        element = f"dynlib-{uuid.uuid4().hex}"
        return (
            f'<style>{_STYLE}</style><div id="{element}">'
            "<noscript>The explorer needs JavaScript.</noscript></div>"
            f'<script type="module">{_SCRIPT}\n'
            f'mount(document.getElementById("{element}"), {state});</script>'
        )

    def _repr_mimebundle_(self, **kwargs: Any) -> Any:
        data, metadata = super()._repr_mimebundle_(**kwargs) or ({}, {})
        return {**data, "text/plain": repr(self), "text/html": self._html()}, metadata

    def __repr__(self) -> str:
        return f"Explorer({self.map!r}, start={self.start})"

    def save(self, path: str | PathLike[str]) -> Path:
        """Write the explorer, as it now stands, to one HTML file that needs nothing else."""
        title = html.escape(self.spec["title"] or "Explorer")
        page = (
            f'<!doctype html><html lang="en"><meta charset="utf-8"><title>{title}</title>'
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            '<meta name="color-scheme" content="light dark"><link rel="icon" href="data:,">'
            '<body style="max-width:60rem;margin:1rem auto;padding:0 .5rem;font-family:sans-serif">'
            f"{self._html()}</body></html>"
        )
        Path(path).write_text(page, encoding="utf-8")
        return Path(path)
